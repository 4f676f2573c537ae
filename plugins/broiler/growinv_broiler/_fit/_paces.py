"""One curve for many flocks, each of which runs along it at its own pace.

A flock of pace s is at age x where the common curve is at s x, so all share a start and an
asymptote. In Hochman and Lee's curves this is their flock effect (8): g / s in place of g. Log
paces are random effects, whose variance is estimated, so a flock with few records is drawn toward
the rest.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from growinv.plugin import Floats

Curve = Callable[[Floats, Any, Floats], Floats]


class Fitted(NamedTuple):
    """The mean flock's coefficients, and how far each record lies above its own flock's curve."""

    coefficients: Floats
    pace: Floats
    misfit: Floats
    at_limit: bool


def fit_paces(
    curve: Curve, age: Floats, value: Floats, flock: Any, start: Floats, bounds: tuple[Any, Any]
) -> Fitted:
    """Least squares for `curve(age, pace, coefficients)`; `flock` numbers the flocks from 0."""
    flocks = flock.max() + 1
    effect, coefficients = np.zeros(flocks), start
    # Paces cannot be told from noise unless flocks are recorded more than once.
    varying = flocks > 1 and np.count_nonzero(age) >= flocks + len(start) + 1

    def misfit(coefficients: Floats, effect: Floats) -> Floats:
        return curve(age, np.exp(effect)[flock], coefficients) - value

    def paces(coefficients: Floats, shrink: float) -> tuple[Floats, Any]:
        """Gauss-Newton for every flock's effect at once, and the information on each."""
        found = effect
        for _ in range(50):
            slope = (misfit(coefficients, found + 1e-5) - misfit(coefficients, found - 1e-5)) / 2e-5
            information = np.bincount(flock, slope**2) + shrink
            pull = np.bincount(flock, slope * misfit(coefficients, found)) + shrink * found
            step = (pull / information).clip(-0.2, 0.2)
            found = found - step
            if np.abs(step).max() < 1e-9:
                break
        return found, information

    def residuals(coefficients: Floats, shrink: float) -> Floats:
        if not shrink:
            return misfit(coefficients, effect)
        found = paces(coefficients, shrink)[0]
        return np.append(misfit(coefficients, found), np.sqrt(shrink) * found)

    def solve(errors: Callable[..., Floats], *args: float) -> Any:
        return least_squares(
            errors, coefficients, bounds=bounds, x_scale=start, args=args, gtol=1e-12
        )

    shrink, floor = 0.0, 1e-8 * float(np.mean(value**2))
    for _ in range(30):
        result = solve(residuals, shrink)
        coefficients = result.x
        if not varying:
            break
        if not shrink:
            shrink = (np.mean(result.fun**2) + floor) / 0.1**2
            continue
        # The ratio of the noise variance to that of the effects, each over its degrees of freedom.
        effect, information = paces(coefficients, shrink)
        freedom = (1 - shrink / information).sum()
        noise = (misfit(coefficients, effect) ** 2).sum() / (len(age) - freedom) + floor
        previous, shrink = shrink, noise / max((effect**2).sum() / freedom, 1e-8)
        if abs(np.log(shrink / previous)) < 0.02:
            break
    misfits = -misfit(coefficients, effect)
    if varying:
        # The curve is not linear in the pace, so the mean flock is not the flock of mean pace.
        ages = np.linspace(age.min(), age.max(), 30)
        mean = curve(ages, np.exp(effect)[:, None], coefficients).mean(0)
        centre = minimize_scalar(
            lambda s: np.sum((curve(ages, np.exp(s), coefficients) - mean) ** 2), (-0.01, 0.01)
        ).x
        shifted, effect = curve(ages, np.exp(centre), coefficients), effect - centre
        coefficients = solve(lambda c: curve(ages, 1.0, c) - shifted).x
    at_limit = np.isclose(coefficients, bounds, rtol=1e-3).any()
    return Fitted(coefficients, np.exp(effect), misfits, bool(at_limit))
