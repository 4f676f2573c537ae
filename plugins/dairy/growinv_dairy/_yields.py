"""What the cow model needs to know about yield, whichever way yield is made a state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import scipy.sparse as sp

from growinv.plugin import Floats

from ._biology import Integers
from ._estimates import Posterior
from ._parameters import DairyParameters


@dataclass(frozen=True, eq=False)
class Step:
    """The yield states of one month.

    `deviation` is the month's expected yield above the curve, as a share of the mean yield.
    `transition` leads to the next month's yield states, and `untested` does so where that month
    begins with no test day. `cases` are the expected cases of mastitis, if it is modelled.
    """

    labels: dict[str, Floats]
    deviation: Floats
    transition: sp.csr_array
    untested: sp.csr_array
    cases: Floats | None = None


class Estimate(NamedTuple):
    """Each cow's `weights` on a full set of yield states: (cows, `Yields.size`).

    `beyond` is the part of this month's expected deviation that lies outside the states' range.
    """

    weights: sp.csr_array
    beyond: Floats


class Yields(ABC):
    """A Markov chain of yield states. `start` gives their probabilities for a fresh heifer."""

    start: Floats

    @abstractmethod
    def __init__(self, parameters: DairyParameters) -> None: ...

    @staticmethod
    @abstractmethod
    def size(parameters: DairyParameters) -> int:
        """The most yield states in any month."""

    @abstractmethod
    def step(self, lactation: int, month: int) -> Step:
        """The yield states so many months after calving."""

    @abstractmethod
    def place(self, known: Posterior) -> Estimate:
        """Place cows by what their test days say."""

    def within(self, lactation: Integers, month: Integers, full: Integers) -> Integers:
        """The state of a month that stands for each one of a full set."""
        return full
