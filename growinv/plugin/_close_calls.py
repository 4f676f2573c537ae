"""Decisions that a modest change of price would reverse."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ._model import P
from ._progress import track

_CHANGES = {"cheaper": 0.9, "dearer": 1.1}


def close_calls(
    parameters: P, prices: Mapping[str, str], actions: ArrayLike, decide: Callable[[P], ArrayLike]
) -> np.ndarray:
    """Find the decisions that a 10% change in one price would reverse.

    Parameters
    ----------
    parameters : Parameters
    prices : mapping of str to str
        The main prices by name, each with its words in a remark: ``{"milk_price": "milk is"}``.
    actions : array_like, shape (animals,)
        The decisions at `parameters`.
    decide : callable
        Gives the decisions at other parameters. It is called twice for each price.

    Returns
    -------
    ndarray of str, shape (animals,)
        A remark that names a change which reverses the decision, or "".

    Examples
    --------
    >>> from growinv.plugin import Parameters
    >>> class Market(Parameters):
    ...     price: float = 1.0
    >>> cutoffs = np.array([0.5, 1.05])
    >>> close_calls(Market(), {"price": "birds are"}, [True, False], lambda p: p.price > cutoffs)
    array(['', 'close call if birds are dearer'], dtype=object)
    """
    actions = np.asarray(actions)
    remarks = np.full(len(actions), "", object)
    for name, way in track([(name, way) for name in prices for way in _CHANGES], "Other prices"):
        changed = parameters.model_copy(update={name: getattr(parameters, name) * _CHANGES[way]})
        turns = (np.asarray(decide(changed)) != actions) & (remarks == "")
        remarks[turns] = f"close call if {prices[name]} {way}"
    return remarks
