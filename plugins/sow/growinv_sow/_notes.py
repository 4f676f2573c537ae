"""What the reader of a report should know."""

import numpy as np
import pandas as pd

from ._parameters import SowParameters, by_parity
from ._policy import Policy
from ._process import yearly_worth
from ._records import Histories


def cautions(p: SowParameters, policy: Policy) -> tuple[str, ...]:
    notes = ["Margins are over feed, matings and gilts. A sow-year is a year of one sow place."]
    if p.criterion == "discounted":
        notes.append(
            "Worth per year is the steady income with the present value of a vacant place."
        )
    if yearly_worth(p, policy.solution) < 0:
        notes.append(
            "The place loses money at these prices, and the model cannot leave it empty. "
            "Check their units: feed_price is for one kg."
        )
    if p.slaughter_price * p.weights[0] > p.gilt_price:
        notes.append("A gilt fetches more at slaughter than she costs: check both prices.")
    if min(p.litter.means) < 2 * p.litter.variance**0.5:
        notes.append("Litter size is taken as normal, which fits badly with means this near zero.")
    if max(stage.grid_error for stage in policy.beliefs) > 0.2:
        notes.append("The grid of beliefs is coarse for these variances: raise grid_points.")
    return tuple(notes)


def record_cautions(p: SowParameters, herd: Histories) -> list[str]:
    notes, means = [], by_parity(p.litter.means, herd.born_alive.shape[1])
    deviations = pd.DataFrame(herd.born_alive - means).mean(axis=1).dropna()
    level = deviations.mean()
    if len(deviations) >= 10 and abs(level) > max(
        1, 3 * np.sqrt(np.var(deviations) / len(deviations))
    ):
        notes.append(
            f"These sows average {level:+.1f} piglets a litter against litter.means, so each is "
            "compared with the wrong gilt. Run fit, or set litter.means, before acting."
        )
    incomplete = (np.isfinite(herd.born_alive).sum(1) < herd.parity) & ~herd.removed
    if incomplete.any():
        notes.append(
            f"Sows with unknown litters, judged on the rest: {incomplete.sum():,}, such as "
            f"{herd.sows[incomplete][0]!r}."
        )
    return notes
