"""Numbers that are typed with a unit, as prices are quoted: "$18.80/cwt", "42 c/L", "1600 lb"."""

import re

from .._core import units
from .._core.errors import ModelError
from ._fields import Slot

_QUOTED = re.compile(
    r"(?P<sign>[^\d\s.,+-]*) ?(?P<number>[-+]?\d[\d.,]*|\.\d+) ?(?P<unit>[^\d\s.,:+*-].{0,30})?"
)


def quoted_value(slot: Slot, text: str, name: str) -> tuple[float, str] | None:
    """The number in the parameter's own unit, and the currency that it names or "".

    None if `text` is no number with a unit.
    """
    parts, wanted = _QUOTED.fullmatch(text.strip()), slot.mark("unit")
    if not (parts and wanted and slot.allows((int, float))):
        return None
    sign, unit = parts["sign"], (parts["unit"] or "").strip()
    if not (sign or unit) or (sign and not units.currency(sign)) or re.match(r"e[-+]?\d|to ", unit):
        return None
    if "," in parts["number"] or parts["number"].count(".") > 1:
        raise ModelError(f"{name} is {text!r}; use a decimal point, and no thousands separator")
    if (
        re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", parts["number"])
        and units.currency(sign or unit)
        and not (sign and unit)
    ):
        raise ModelError(
            f"{name} is {text!r}, which may be thousands; leave out the point or the sign"
        )
    if not unit or re.match(r"/|per |a ", unit):
        unit = f"{sign or wanted.partition('/')[0]} {unit}".replace(" /", "/").strip()
    elif sign:
        raise ModelError(f"{name} is {text!r}; write a price as in '{sign}{parts['number']}/kg'")
    # A rate of interest is a share of the sum, so 6% is 0.06 a year.
    target = wanted.replace("1/", "fraction/", 1) if wanted.startswith("1/") else wanted
    size = units.factor(unit, target, slot.mark("conversions") or {}, exact=True)
    if size is None:
        doubt = f"; {units.doubt(unit)}" if units.doubt(unit) else ""
        raise ModelError(f"{name} is {text!r}: cannot convert {unit!r} to {wanted}{doubt}")
    currency = units.currency(re.split(r"/| per | a ", unit)[0].strip())
    if re.match(r"p/|p per |ppl$|pence", unit):
        currency = "£"
    return float(f"{float(parts['number']) * size:.12g}"), currency
