"""Litter parameters by maximum likelihood.

Culling that looks only at recorded litters leaves the likelihood of those litters as it is. So the
estimates are those of unselected sows, provided that the file has the culled sows too, each from
her first litter.
"""

from typing import Any

import numpy as np
import pandas as pd

import growinv as gi
from growinv.bayes import DLM
from growinv.plugin import Chart, Floats, Records, Report

from ._litters import litter_dlm
from ._parameters import Litter, SowParameters, by_parity
from ._records import histories, record_notes

_ENOUGH = 50  # litters for a parity's own mean, and sows with two litters for the variances
_BOUNDS = {
    "permanent_variance": (0.0, 50.0),
    "passing_variance": (0.0, 50.0),
    "autocorrelation": (0.0, 0.95),
    "residual_variance": (0.5, 100.0),
}


class _Likelihood:
    """The litter model at given variances, with the parities' means by generalised least squares.

    A parity with few litters moves with the nearest one that has enough, along the given curve.
    """

    def __init__(self, litter: Litter, born_alive: Floats) -> None:
        known, parities = np.isfinite(born_alive), born_alive.shape[1]
        self.litter, self.enough = litter, known.sum(0) >= _ENOUGH
        self.curve = by_parity(litter.means, max(parities, len(litter.means)))
        distance = np.arange(len(self.curve))[:, None] - np.flatnonzero(self.enough)
        self.shifts = np.eye(self.enough.sum())[np.abs(distance).argmin(1)]
        # Sows with the same litters on record share one inverse.
        self.patterns, kind, self.counts = np.unique(
            known, axis=0, return_inverse=True, return_counts=True
        )
        self.sums = np.zeros(self.patterns.shape)
        np.add.at(self.sums, kind.ravel(), np.nan_to_num(born_alive - self.curve[:parities]))
        self.lags = np.abs(np.subtract.outer(np.arange(parities), np.arange(parities)))

    def means(self, litter: Litter) -> tuple[Floats, Floats]:
        """The means and their standard errors."""
        cov = (
            litter.permanent_variance + litter.passing_variance * litter.autocorrelation**self.lags
        )
        cov = cov + litter.residual_variance * (self.lags == 0)
        both = self.patterns[:, :, None] & self.patterns[:, None, :]
        precisions = np.linalg.inv(np.where(both, cov, self.lags == 0)) * both
        shifts = self.shifts[: len(cov)]
        errors = np.linalg.inv(shifts.T @ np.tensordot(self.counts, precisions, 1) @ shifts)
        found = errors @ shifts.T @ np.einsum("kij,kj->i", precisions, self.sums)
        return self.curve + self.shifts @ found, self.shifts @ np.sqrt(np.diag(errors))

    def dlm(self, **variances: float) -> DLM:
        litter = self.litter.model_copy(update=variances)
        litter = litter.model_copy(update={"means": tuple(self.means(litter)[0])})
        return litter_dlm(litter, len(self.lags))


def fit(p: SowParameters, records: Records) -> Report:
    herd = histories(records)
    from_first = np.isfinite(herd.born_alive[:, 0])
    born_alive = herd.born_alive[from_first]
    known = np.isfinite(born_alive)
    repeated = int((known.sum(1) >= 2).sum())
    if repeated < _ENOUGH:
        raise gi.ModelError(
            f"{records.source}: fit needs {_ENOUGH} sows with their first litter and a later one, "
            f"and found {repeated}"
        )
    if np.nanmax(born_alive) == np.nanmin(born_alive):
        raise gi.ModelError(f"{records.source}: every litter has the same size")
    likelihood = _Likelihood(p.litter, born_alive)
    start = {name: getattr(Litter(), name) for name in _BOUNDS}
    found = gi.bayes.fit(likelihood.dlm, born_alive[..., None], start, bounds=_BOUNDS)
    means, errors = likelihood.means(p.litter.model_copy(update=found.parameters))
    if means.min() < 0.01 or means.max() > 40:
        raise gi.ModelError(
            f"{records.source}: the fitted litter sizes run from {means.min():.1f} to "
            f"{means.max():.1f}; is {records.headers.get('born_alive')!r} the piglets born alive?"
        )
    estimates: dict[str, Any] = {name: round(v, 4) for name, v in found.parameters.items()}
    summary = {"sows": len(born_alive), "litters": int(known.sum()), **estimates}
    estimates["means"] = tuple(means.round(3).tolist())
    mortality = _mortality(records)
    if mortality is not None:
        summary["mortality"], estimates["mortality"] = mortality, (mortality,)
    litter = Litter.model_validate(p.litter.model_dump() | estimates)

    shared = litter.permanent_variance + litter.autocorrelation * litter.passing_variance
    correlation = shared / litter.variance
    count = known.shape[1]
    parities = pd.DataFrame(
        {
            "parity": np.arange(1, count + 1),
            "litters": known.sum(0),
            "recorded_mean": pd.DataFrame(born_alive).mean(),
            "fitted_mean": means[:count],
            "standard_error": np.where(likelihood.enough, errors[:count], np.nan),
        }
    )
    variances = pd.DataFrame(
        {
            "parameter": list(_BOUNDS),
            "estimate": list(found.parameters.values()),
            "standard_error": np.array(list(found.standard_errors.values()), float),
        }
    )
    notes = [
        "The file must hold the culled sows as well. With the present herd alone, the means come "
        "out too high and the permanent variance too low.",
        "Records separate the three variances poorly, but the correlation between litters, which "
        "drives the decisions, well. Reproduction, losses and prices are not fitted.",
    ]
    late = int((~from_first & (herd.parity > 0)).sum())
    if late:
        notes.append(
            f"Sows left out because their first litter is unknown: {late:,}. They survived "
            "culling on litters that the file does not show."
        )
    if not likelihood.enough.all() or len(means) > count:
        notes.append(
            f"A parity with under {_ENOUGH} litters keeps its given distance from the nearest "
            "parity with enough."
        )
    chart = Chart(
        "Litter size of the survivors, and of unselected sows",
        parities.dropna(subset="recorded_mean"),
        x="parity",
        y=("recorded_mean", "fitted_mean"),
        x_label="Litter number",
        y_label="Born alive",
    )
    return Report(
        headline=(
            f"In {known.sum():,} litters of {len(born_alive):,} sows, one litter correlates "
            f"{correlation:.2f} with the next."
        ),
        summary=summary | {"correlation": correlation, "loglik": found.loglik},
        tables={"parities": parities, "variances": variances},
        charts={"parities": chart},
        units=dict.fromkeys(("recorded_mean", "fitted_mean"), "piglets"),
        notes=(*notes, *record_notes(records)),
        solution=found,
        parameters=p.model_copy(update={"litter": litter}),
    )


def _mortality(records: Records) -> float | None:
    """Over the whole herd, since fostering moves piglets between litters."""
    if not {"born_alive", "weaned"} <= {*records.frame}:
        return None
    litters = records.frame[["born_alive", "weaned"]].dropna()
    born_alive, weaned = litters.sum()
    if len(litters) < _ENOUGH or not born_alive:
        return None
    if weaned > born_alive:
        raise gi.ModelError(
            f"{records.source}: {weaned:,.0f} piglets were weaned, but only {born_alive:,.0f} "
            "were born alive"
        )
    return round(float(1 - weaned / born_alive), 4)
