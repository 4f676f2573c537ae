"""Revenue risk, from history or from moments."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array, choice
from .._core.errors import ModelError
from .._core.memory import require_memory
from ._matrices import full, leading_vector, numeric, square, vector
from ._roots import root

_TRENDS = ("none", "linear", "quadratic")


def detrend(
    history: ArrayLike,
    *,
    trend: Literal["none", "linear", "quadratic"] = "linear",
    years: ArrayLike | None = None,
) -> Array:
    """The deviations of each column of `history`, (years, activities), from its own trend.

    The trend is fitted by least squares; "none" removes only the mean. `years` dates the rows,
    which are otherwise evenly spaced. Pass the result to `Sector` as `revenue_history`.
    """
    choice("trend", trend, _TRENDS)
    values, terms = numeric("history", history), _TRENDS.index(trend) + 1
    if values.ndim not in (1, 2):
        raise ModelError(f"history needs a row per year, not shape {values.shape}")
    count = len(values)
    if count <= terms:
        raise ModelError(
            f"trend={trend!r} needs at least {terms + 1} years of history, not {count}"
        )
    time = np.arange(count) if years is None else vector("years", years, count, "row of history")
    distinct, repeats = np.unique(time, return_counts=True)
    if distinct.size < count:
        raise ModelError(f"years holds {distinct[repeats.argmax()]:g} more than once")
    basis, _ = np.linalg.qr(np.vander((time - time.mean()) / np.ptp(time), terms))
    values = values - values[0]
    return values - basis @ (basis.T @ values)


def revenue_covariance(
    *,
    prices: ArrayLike,
    price_cov: ArrayLike,
    yields: ArrayLike,
    yield_cov: ArrayLike,
    products: ArrayLike | None = None,
) -> Array:
    """The covariance of revenues p e, for prices p independent of yields e (the paper's Omega).

        (cov(p_i, p_j) + E p_i E p_j) cov(e_i, e_j) + E e_i E e_j cov(p_i, p_j)

    `prices` are means per product and `yields` means per activity; each covariance is a matrix or
    its diagonal. `products` numbers each activity's product, unless each has its own.
    """
    price = leading_vector("prices", prices, "product")
    mean = leading_vector("yields", yields, "activity")
    require_memory(40.0 * max(mean.size, price.size) ** 2, "the covariance of revenues")
    of_prices = square("price_cov", price_cov, price.size, "product")
    of_yields = square("yield_cov", yield_cov, mean.size, "activity")
    root(of_prices, "price_cov")
    root(of_yields, "yield_cov")
    if products is None and price.size != mean.size:
        raise ModelError(f"{price.size} prices and {mean.size} yields need products to match them")
    sold = (
        np.arange(mean.size)
        if products is None
        else vector("products", products, mean.size, "activity")
    )
    if not (known := np.isin(sold, np.arange(price.size))).all():
        j = known.argmin()
        raise ModelError(f"products[{j}] is {sold[j]:g}, not a number from 0 to {price.size - 1}")
    sold = sold.astype(int)
    price, of_prices = price[sold], full(of_prices)[np.ix_(sold, sold)]
    return (of_prices + np.outer(price, price)) * full(of_yields) + np.outer(mean, mean) * of_prices
