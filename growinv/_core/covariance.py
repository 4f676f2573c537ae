"""Stacks of small covariance matrices, checked by factoring them."""

import numpy as np

from .._kernels.bayes import kalman
from .checks import Floats, place
from .errors import ModelError


def factored(name: str, cov: Floats) -> Floats:
    """For each covariance, the columns of W and then the weights w of W diag(w) W'."""
    *stack, n, _ = cov.shape
    if n > 1:
        scale = np.sqrt(np.abs(np.diagonal(cov, axis1=-2, axis2=-1)))
        uneven = np.abs(cov - cov.mT) > 1e-9 * scale[..., None] * scale[..., None, :]
        if uneven.any():
            raise ModelError(f"{place(name, np.argwhere(uneven)[0, :-2])} is not symmetric")
    factors = np.empty((*stack, n + 1, n))
    bad = kalman.factor(cov.reshape(-1, n, n), factors.reshape(-1, n + 1, n))
    if bad >= 0:
        where = place(name, np.unravel_index(bad, stack))
        raise ModelError(f"{where} is not positive semidefinite: it implies a negative variance")
    return factors
