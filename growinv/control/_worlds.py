"""Random true systems, drawn from what a problem believes."""

import numpy as np

from .._core.checks import Floats
from ._packed import Packed
from ._shapes import root


def draw(packed: Packed, paths: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """For each path: the uncertain coefficients, and each period's x and disturbance."""
    (horizon, q), n = packed.x.shape, len(packed.y0)
    noise_root = root("noise_cov", packed.noise)
    noise_root = noise_root[:, noise_root.any(axis=0)]
    rank = noise_root.shape[1]
    errors = rng.standard_normal((paths, len(packed.row))) @ root("param_cov", packed.cov).T
    x = packed.x + np.einsum(
        "tij,ptj->pti", packed.x_root, rng.standard_normal((paths, horizon, q))
    )
    shocks = rng.standard_normal((paths, horizon, rank))
    if packed.observations and rank:
        stretch = _inverse_wishart_roots(packed.observations, rank, paths, rng)
        shocks = shocks @ stretch.mT
        if packed.conjugate:  # Gamma follows Omega
            noisy = noise_root[np.unique(packed.row)]
            by_equation = errors.reshape(paths, len(noisy), -1)
            errors = (noisy @ stretch @ np.linalg.pinv(noisy) @ by_equation).reshape(paths, -1)
    disturbances = (shocks @ noise_root.T).reshape(paths, horizon, n)
    return packed.D.flat[packed.uncertain] + errors, np.ascontiguousarray(x), disturbances


def _inverse_wishart_roots(
    observations: float, size: int, paths: int, rng: np.random.Generator
) -> Floats:
    """R such that R R' is inverse Wishart with mean I, by Bartlett's decomposition."""
    lower = np.tril(rng.standard_normal((paths, size, size)), -1)
    diagonal = np.arange(size)
    freedom = observations + size + 1 - diagonal
    lower[:, diagonal, diagonal] = np.sqrt(rng.chisquare(freedom, (paths, size)))
    return np.sqrt(observations) * np.linalg.inv(lower).mT
