"""Beliefs as the states of a decision process: Kristensen (1993), section 4.

The posterior covariance depends only on which observations were made, so the posterior mean m is
a sufficient state. It moves as m' = transition m + revision, where the revision is normal, with
the covariance that the observation takes off the prior's.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.checks import Floats, finite, whole
from .._core.covariance import factored
from .._core.errors import ModelError
from .._core.memory import require_memory
from ._dlm import DLM
from ._stacks import shaped

if TYPE_CHECKING:
    import scipy.sparse as sp

    from ._grid import Grid


@dataclass(frozen=True, eq=False, repr=False)
class BeliefStage:
    """The beliefs that can be held after one stage's observation.

    `means` has a row per point, and `cov` is the posterior covariance at all of them. `arrival`
    and `expected` have a row per point of the stage before, or one row at stage 0: the
    probabilities of this stage's points, and the forecast of this stage's observation.
    """

    means: Floats
    cov: Floats
    arrival: sp.csr_array
    expected: Floats
    revision_cov: Floats
    probabilities: Floats
    grid_error: float
    _grid: Grid

    @property
    def size(self) -> int:
        return len(self.means)

    def weights(self, means: ArrayLike, *, cov: ArrayLike | None = None) -> sp.csr_array:
        """Interpolation weights on the points for each row of `means`.

        With `cov`, the probabilities that a belief drawn from N(mean, cov) is at each point.
        """
        n = self.means.shape[1]
        noise = np.zeros((n, n)) if cov is None else shaped("cov", cov, (n, n), 0)
        factored("cov", noise)
        return self._grid.spread(shaped("means", means, (n,), 1).reshape(-1, n), noise)

    def __repr__(self) -> str:
        return f"BeliefStage(size={self.size}, grid_error={self.grid_error:.2g})"


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """Where histories lie on the grid of `stage`, a row per animal.

    `means` and `covs` are the exact posterior. `points` are the nearest points, `weights`
    interpolate between points, and `outside` marks beliefs that were moved in to the edge.
    """

    stage: int
    means: Floats
    covs: Floats
    points: NDArray[np.int64]
    weights: sp.csr_array
    outside: NDArray[np.bool_]

    def __repr__(self) -> str:
        return f"Placement({len(self.points)} animals at stage {self.stage})"


class Beliefs:
    """A `BeliefStage` for each of the first `stages` times of `dlm`: `beliefs[t]`.

    `points` is the number of points per axis, or one number per state of `dlm`. `observed` says
    which observations are made, as (stages,) or (stages, obs). With `shared_grid`, all stages
    have the same points.
    """

    def __init__(
        self,
        dlm: DLM,
        stages: int,
        *,
        points: int | Sequence[int] = 21,
        observed: ArrayLike | None = None,
        shared_grid: bool = False,
    ) -> None:
        if not isinstance(dlm, DLM):
            raise ModelError(f"dlm must be a DLM, not {type(dlm).__name__}")
        stages = whole("stages", stages, 1)
        require_memory(stages * 5000, "the grid of beliefs")
        counts: Any = points if np.ndim(points) else [points] * dlm.n_states
        if len(counts) != dlm.n_states:
            raise ModelError(f"points must be one number, or {dlm.n_states}: one for each state")
        made = np.ones(stages, bool) if observed is None else np.asarray(observed)
        if made.dtype != bool or made.shape not in ((stages,), (stages, dlm.n_obs)):
            raise ModelError(
                f"observed must be booleans of shape ({stages},) or ({stages}, {dlm.n_obs})"
            )
        self._dlm, self._shared_grid = dlm, shared_grid
        self._points = tuple(whole("points", count, 3) for count in counts)
        self._observed = np.broadcast_to(made.reshape(stages, -1), (stages, dlm.n_obs)).copy()
        self._onset = 0
        self._stages = self._extend(())

    @property
    def dlm(self) -> DLM:
        return self._dlm

    def __len__(self) -> int:
        return len(self._stages)

    def __getitem__(self, stage: int) -> BeliefStage:
        return self._stages[stage]

    def __iter__(self) -> Iterator[BeliefStage]:
        return iter(self._stages)

    def __repr__(self) -> str:
        sizes, error = sum(s.size for s in self), max(s.grid_error for s in self)
        return f"Beliefs({len(self)} stages, {sizes:,} points, grid_error up to {error:.2g})"

    def place(self, y: ArrayLike) -> Placement:
        """Place histories of equal length, shaped as for `DLM.filter`, at their last stage."""
        seen = self._dlm._observations(y)
        stage = seen.shape[-2] - 1
        if stage >= len(self):
            raise ModelError(f"y has {stage + 1} times, but the beliefs have {len(self)} stages")
        last = self._dlm._run(seen.reshape(-1, *seen.shape[-2:]), None, kept=1)
        grid, n = self[stage]._grid, len(self[stage].cov)
        means, covs = last.means[:, 0, :n], last.covs[:, 0, :n, :n]
        points, outside = grid.nearest(means)
        return Placement(stage, means, covs, points, self[stage].weights(means), outside)

    def damaged(
        self,
        onset: int,
        *,
        mean: float,
        variance: float,
        effect: ArrayLike | None = None,
        length: int | None = None,
        points: int | None = None,
    ) -> Beliefs:
        """The beliefs about an animal that a disease damages from stage `onset` on: eq. (17).

        A new last state, the damage X2 ~ N(mean, variance), is subtracted from the observations
        from `onset` on, times `effect`: (obs,), or (stages since onset, obs). Earlier stages are
        this object's own, so the result's `[onset].arrival` leads from `self[onset - 1]`.
        `length` caps the stages from `onset` on, and `points` is for the new axis.
        """
        onset, dlm = whole("onset", onset, self._onset), self._dlm
        if onset >= len(self):
            raise ModelError(f"onset is {onset}, but the last stage is {len(self) - 1}")
        stop = len(self) if length is None else min(len(self), onset + whole("length", length, 1))
        if shaped("variance", variance, (1,), 0) < 0:
            raise ModelError(f"variance must not be negative, but is {variance}")
        loading = np.ones(dlm.n_obs) if effect is None else finite("effect", effect)
        loading = np.atleast_2d(loading)
        if loading.shape[1:] != (dlm.n_obs,) or 1 < len(loading) < stop - onset:
            raise ModelError(
                f"effect must have shape ({dlm.n_obs},) or ({stop - onset}, {dlm.n_obs})"
            )
        design = np.zeros((stop, dlm.n_obs, dlm.n_states + 1))
        design[:, :, :-1] = dlm._during("design", 0, stop)[0]
        design[onset:, :, -1] = -loading[: stop - onset]
        branch = copy.copy(self)
        branch._dlm = DLM(
            _bordered(dlm.transition, 1.0),
            design,
            _bordered(dlm.state_cov, 0.0),
            dlm.obs_cov,
            np.append(dlm.mean, shaped("mean", mean, (1,), 0)),
            _bordered(dlm.cov, variance),
            offset=dlm.offset,
        )
        count = self._points[-1] if points is None else whole("points", points, 3)
        branch._points, branch._observed = (*self._points, count), self._observed[:stop]
        branch._onset = onset
        branch._stages = branch._extend(self._stages[:onset])
        return branch

    def _extend(self, earlier: tuple[BeliefStage, ...]) -> tuple[BeliefStage, ...]:
        from ._grid import covering

        dlm, first = self._dlm, len(earlier)
        course = _Course(dlm, self._observed)
        centres, spreads = course.centres[first:], course.spreads[first:]
        # The state that changes least gets an axis to itself, so that no other drags it off.
        change = np.einsum("tii->i", course.revisions[first:])
        total = np.einsum("tii->i", spreads)
        order = np.argsort(change / np.where(total > 0, total, 1), kind="stable").tolist()
        if self._shared_grid:
            grids = [covering(centres, spreads, order, self._points)] * len(centres)
        else:
            pairs = zip(centres[:, None], spreads[:, None], strict=True)
            grids = [covering(*pair, order, self._points) for pair in pairs]
        # Rows hold about as many entries as the longest axis has points, twice for each other.
        entries = sum(g.size * max(g.shape, default=1) * 2.0 ** len(g.shape) for g in grids)
        require_memory(8 * entries, "the transitions between beliefs")

        stages = list(earlier)
        source, reached = np.array(dlm.mean, ndmin=2), np.ones(1)
        if earlier:
            known, reached = earlier[-1].means, earlier[-1].probabilities
            source = np.repeat(source, len(known), axis=0)
            source[:, : known.shape[1]] = known
        for t, grid in enumerate(grids, first):
            predicted = source @ course.transitions[t].T
            arrival = grid.spread(predicted, course.revisions[t])
            source, reached = grid.points(), reached @ arrival
            stages.append(
                BeliefStage(
                    means=source,
                    cov=course.covs[t],
                    arrival=arrival,
                    expected=course.offsets[t] + predicted @ course.designs[t].T,
                    revision_cov=course.revisions[t],
                    probabilities=reached,
                    grid_error=_grid_error(source - course.centres[t], reached, course.spreads[t]),
                    _grid=grid,
                )
            )
        return tuple(stages)


class _Course:
    """What is known in advance of each stage: the model, and the moments of the posterior mean."""

    def __init__(self, dlm: DLM, observed: NDArray[np.bool_]) -> None:
        stages, n = len(observed), dlm.n_states
        try:
            dlm._kernel_arrays(1, stages)
        except ModelError as error:
            raise ModelError(f"beliefs need one model for {stages} stages: {error}") from None

        def each(name: str, count: int) -> Floats:
            array = dlm._during(name, 0, count)[0]
            return np.broadcast_to(array, (count, *array.shape[1:]))

        self.transitions = np.concatenate([np.eye(n)[None], each("transition", stages - 1)])
        self.designs, self.offsets = each("design", stages), each("offset", stages)
        self.centres = dlm.filter(np.full(observed.shape, np.nan)).means
        forecasts = self.offsets + np.einsum("tpn,tn->tp", self.designs, self.centres)
        self.covs = dlm.filter(np.where(observed, forecasts, np.nan)).covs

        before = np.concatenate([np.zeros((1, n, n)), self.covs[:-1]])
        noise = np.concatenate([dlm.cov.reshape(1, n, n), each("state_cov", stages - 1)])
        priors = self.transitions @ before @ self.transitions.mT + noise
        # prior - posterior would lose a small revision to roundoff.
        designs = self.designs * observed[:, :, None]
        cross = designs @ priors
        errors = cross @ designs.mT + each("obs_cov", stages) * _outer(observed)
        scale = np.sqrt(np.maximum(np.einsum("tii->ti", errors), 0))
        scale[scale == 0] = 1
        cross /= scale[:, :, None]
        inverse = np.linalg.pinv(errors / _outer(scale), rcond=1e-12, hermitian=True)
        self.revisions = cross.mT @ inverse @ cross
        self.spreads = self.revisions.copy()
        for t in range(1, stages):
            self.spreads[t] += self.transitions[t] @ self.spreads[t - 1] @ self.transitions[t].T


def _outer(rows: NDArray[Any]) -> NDArray[Any]:
    return rows[:, :, None] * rows[:, None, :]


def _bordered(matrices: Floats, corner: float) -> Floats:
    larger = np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, 1), (0, 1)])
    larger[..., -1, -1] = corner
    return larger


def _grid_error(deviations: Floats, probabilities: Floats, exact: Floats) -> float:
    """The largest error in the covariance of the posterior mean, as a share of the variances."""
    scale = np.sqrt(np.maximum(np.diag(exact), 0))
    scale[scale == 0] = np.inf
    errors = (deviations.T * probabilities) @ deviations - exact
    return float(np.abs(errors / scale / scale[:, None]).max())
