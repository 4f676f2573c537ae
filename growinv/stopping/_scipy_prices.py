"""Any SciPy distribution as a distribution of prices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import Floats
from .._core.errors import ModelError
from .._core.memory import require_memory
from ._distributions import Distribution, Empirical, Law, tabulated

# Quantiles that leave out 2e-12 of each tail.
_PROBABILITIES = 1 / (1 + np.exp(np.linspace(27, -27, 55)))
_CHANCE_ERROR = 1e-8


@dataclass(frozen=True)
class _Continuous(Distribution):
    source: Any

    def _quantile(self, probability: Floats) -> Floats:
        return _inverse(self.source)(probability)

    def _law(self) -> Law:
        """Halve each gap between prices until the kernel's parabola matches the distribution."""
        above = getattr(self.source, "sf", None) or self.source.ccdf
        nodes, weights = np.polynomial.legendre.leggauss(4)
        nodes, weights = (nodes + 1) / 2, weights / 2
        prices, mean = np.unique(self._quantile(_PROBABILITIES)), float(self.source.mean())
        for _ in range(50):
            width, chance = np.diff(prices), above(prices)
            start, end = chance[:-1, None], chance[1:, None]
            inside = above(prices[:-1, None] + width[:, None] * nodes)
            level = inside @ weights
            bulge = 6 * (level[:, None] - (start + end) / 2)
            parabola = start + nodes * (end - start + bulge * (1 - nodes))
            error = np.abs(parabola - inside).max(1)
            if not np.isfinite(error).all() or len(prices) > 100_000:
                break
            rough = (error > _CHANCE_ERROR) & (width > 1e-12 * np.abs(prices[1:]))
            if not (rough & (error * width > 1e-16 * abs(mean))).any():
                return tabulated(prices, chance[:-1], chance[1:], level * width, mean)
            prices = np.union1d(prices, (prices[:-1] + width / 2)[rough])
        raise ModelError("prices: the distribution function is too irregular; use Empirical")


def _inverse(source: Any) -> Any:
    return getattr(source, "ppf", None) or getattr(source, "icdf", None)


def _is_discrete(source: Any) -> bool:
    """SciPy's newer distributions have both `pmf` and `pdf`."""
    if not hasattr(source, "pmf"):
        return False
    return not hasattr(source, "pdf") or source.pmf(source.median()) > 0


def as_distribution(source: Any) -> Distribution:
    if isinstance(source, Distribution):
        return source
    if _inverse(source) is None:
        raise ModelError(
            "prices must be Normal, Lognormal, Uniform, Empirical or a SciPy distribution, not "
            f"{source!r:.60}; for observed prices use Empirical(prices)"
        )
    try:
        mean = source.mean()
    except TypeError as error:
        raise ModelError(f"prices: the SciPy distribution lacks its parameters ({error})") from None
    if np.ndim(mean) or not np.isfinite(mean):
        raise ModelError(f"prices: the distribution must have one finite mean, not {mean}")
    family = getattr(source, "dist", source)
    if hasattr(family, "xk"):
        return Empirical(family.xk + source.support()[0] - family.xk[0], weights=family.pk)
    if _is_discrete(source):
        low, high = _inverse(source)(_PROBABILITIES[[0, -1]])
        require_memory(100 * (high - low), "the discrete distribution of prices")
        prices = low + np.arange(round(high - low) + 1)
        if not low % 1:
            return Empirical(prices, weights=source.pmf(prices))
        # With a fractional `loc`, rounding makes `pmf` miss some of the prices.
        below = source.cdf(np.append(low - 1, prices) + 0.5)
        return Empirical(prices, weights=np.diff(below).clip(0))
    return _Continuous(source)
