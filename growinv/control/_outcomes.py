"""Random integration rules for the measurements that the strategy m foresees.

Each rule is unbiased, so the spread of independent rules measures the whole error.
"""

from typing import NamedTuple

import numpy as np

from .._core.checks import Floats, whole
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.control.strategies import LANES
from ._packed import Packed

_TRIALS = 6  # controls tried at a node of the tree, typically
_LIMIT = 2e13  # multiplications for one rule


class Outcomes(NamedTuple):
    """Shaped (rules, measurements, groups), then (lane), (random state, lane) and (exogenous)."""

    weight: Floats
    shock: Floats
    x_shock: Floats


def depth_of(packed: Packed, measurements: int) -> int:
    """The measurements that can be foreseen and can tell anything."""
    depth = min(whole("measurements", measurements, 0), len(packed.x) - 1)
    return depth if len(packed.row) else 0


def effort(packed: Packed, depth: int, samples: int) -> float:
    """Roughly the multiplications of one decision on one rule."""
    n, p = packed.D.shape
    leaf = len(packed.x) * (len(packed.row) ** 2 / 4 + n * p * p + 100)
    return float(leaf * 10 ** min(depth * np.log10(_TRIALS * float(samples)), 200))


def sample_count(packed: Packed, depth: int, samples: int | None, budget: float) -> int:
    """`samples`, or what `budget` multiplications allow, rounded up to a whole rule."""
    size = len(packed.random)
    if samples is None:
        affordable = (budget / effort(packed, 0, 1)) ** (1 / depth) / _TRIALS
        samples = int(np.clip(affordable - 2 * size, 1, 2048))
    wanted = min(whole("samples", samples, 1), 10**15)
    if size == 1:
        return max(-(-wanted // LANES), 2) * LANES
    return max(-(-(wanted - 1) // (2 * size)), 1) * 2 * size + 1


def draw(
    packed: Packed, depth: int, samples: int, rules: int, rng: np.random.Generator
) -> Outcomes:
    """Independent rules of `samples` points, for each measurement."""
    if effort(packed, depth, samples) > _LIMIT:
        raise ModelError(
            f"looking {depth} measurements ahead with {samples} samples each would take hours or "
            "more: ask for fewer measurements or samples"
        )
    size, q, groups = len(packed.random), packed.x.shape[1], -(-samples // LANES)
    count = rules * depth
    require_memory(32 * count * groups * LANES * (size + q + 1), "this many samples")
    weight, shock = np.zeros((count, groups * LANES)), np.zeros((count, groups * LANES, size))
    weight[:, :samples], shock[:, :samples] = (
        _grid(count, samples, rng) if size == 1 else _spheres(count, samples // 2, size, rng)
    )
    x_shock = rng.standard_normal((rules, depth, groups, q))
    x_shock[:, :, 1::2] = -x_shock[:, :, 0 : groups - 1 : 2]
    shape = (rules, depth, groups, LANES)
    return Outcomes(weight.reshape(shape), shock.reshape(*shape, size).mT.copy(), x_shock)


def _grid(count: int, samples: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The trapezoid rule at a random offset, in an order that makes each group a coarser one."""
    span = min(np.sqrt(np.pi * samples / 2), 7.5)
    order = np.arange(samples).reshape(LANES, -1).T.ravel()
    points = span * (2 * (order + rng.random((count, 1))) / samples - 1)
    density = np.exp(-(points**2) / 2) / np.sqrt(2 * np.pi)
    return density * 2 * span / samples, points[..., None]


def _spheres(count: int, pairs: int, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Opposite points on randomly turned axes, and the centre: a rule that is exact for cubics.

    Squared radii are stratified draws from chi-square with size + 2 degrees of freedom, whose
    density is that of a normal point's squared radius, times squared / size.
    """
    from scipy.special import gammaincinv

    turns = np.linalg.qr(rng.standard_normal((count, pairs // size, size, size))).Q
    strata = rng.permuted(np.broadcast_to(np.arange(pairs), (count, pairs)), axis=1)
    levels = np.maximum((strata + rng.random(strata.shape)) / pairs, 1e-12)
    squared = 2 * gammaincinv(size / 2 + 1, levels)
    points = turns.mT.reshape(count, pairs, size) * np.sqrt(squared)[..., None]
    points = np.stack([points, -points], axis=2).reshape(count, 2 * pairs, size)
    weight = np.repeat(size / (2 * pairs * squared), 2, axis=1)
    centre = 1 - weight.sum(axis=1, keepdims=True)
    return np.hstack([weight, centre]), np.pad(points, ((0, 0), (0, 1), (0, 0)))
