"""Curves from records of growth, or the price model from a series of prices."""

from growinv.plugin import Records, Report

from .._layouts import PRICE_LAYOUTS
from .._parameters import BroilerParameters
from . import _growth
from ._prices import fit_prices


def fit(p: BroilerParameters, records: Records) -> Report:
    if records.layout in [layout.name for layout in PRICE_LAYOUTS]:
        return fit_prices(p, records)
    return _growth.fit(p, records)
