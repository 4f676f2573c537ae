"""Learning from observations, (30)-(31)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, finite
from .._core.errors import ModelError
from ._packed import Packed
from ._problem import Problem
from ._shapes import root, shaped, share

_PER_PERIOD = {"K": 3, "H": 3, "x_cov": 3, "k": 2, "h": 2, "x": 2}  # axes, with one for time


def update(
    problem: Problem,
    *,
    u: ArrayLike,
    y: ArrayLike,
    x: ArrayLike | None = None,
    forgetting: float = 1.0,
    advance: bool = True,
) -> Problem:
    """The problem that remains after control `u` led to state `y`, with what that taught.

    `u`, `y` and `x` are one period's, or have a row per period. `x` is by default the forecast.
    Before each observation, the weight of all earlier ones is multiplied by `forgetting`.
    `advance` drops the periods gone from the horizon; otherwise it rolls forward as it is.
    """
    packed, forgetting = Packed(problem), share("forgetting", forgetting)
    (n, m), q = problem.B.shape, problem.C.shape[1]
    periods = max(finite("y", y).size // n, 1)
    if advance and periods >= problem.horizon:
        raise ModelError(
            f"no period of the horizon of {problem.horizon} is left after {periods}: pass "
            "advance=False to learn without using it up"
        )
    if x is None and problem.x.ndim == 2 and periods > problem.horizon:
        raise ModelError(
            f"x is needed, as the forecasts cover {problem.horizon} of {periods} periods"
        )
    if x is None:
        x = problem.x[:periods] if problem.x.ndim == 2 else np.tile(problem.x, (periods, 1))

    def rows(name: str, value: ArrayLike, size: int) -> Floats:
        return shaped(name, value, (periods, size))

    states = rows("y", y, n)
    before = np.vstack([problem.y0, states[:-1]])
    z = np.hstack([before, rows("u", finite("u", u), m), rows("x", x, q)])
    with packed.workspace() as space:
        done, D, W, left, noise, observations = space.learn(z, states, forgetting)
    if done < periods:
        raise ModelError(
            f"y in period {done + 1} cannot be learnt from: it contradicts an equation without "
            "noise, or the numbers overflow"
        )
    spread = W @ root("param_cov", left)  # a square stays semidefinite under roundoff
    changes: dict[str, Any] = {}
    if advance:
        varying = [
            name for name, axes in _PER_PERIOD.items() if getattr(problem, name).ndim == axes
        ]
        changes = {name: getattr(problem, name)[periods:] for name in varying}
        changes["horizon"] = problem.horizon - periods
    return replace(
        problem,
        A=D[:, :n],
        B=D[:, n : n + m],
        C=D[:, n + m :],
        param_cov=packed.expanded(spread @ spread.T),
        noise_cov=noise,
        noise_observations=observations or None,
        y0=states[-1],
        **changes,
    )
