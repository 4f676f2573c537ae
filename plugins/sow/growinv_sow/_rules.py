"""The simpler rules that the Bayesian policy is measured against, each at its best."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtr

import growinv as gi
from growinv.bayes import DLM, Beliefs
from growinv.plugin import Floats

from ._litters import Integers, Knowledge, litter_dlm
from ._parameters import SowParameters, by_parity
from ._process import CULL, KEEP, Process, build, criterion, values_over_gilt, yearly_worth

_MOST_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Rule:
    """`matings[parity, last litter]` are allowed; the last column stands for larger litters too."""

    matings: Integers
    mdp: gi.MDP
    solution: gi.Solution

    def allowed(self, born_alive: Floats, parity: int) -> Integers:
        last = born_alive[:, parity - 1] if parity else np.zeros(len(born_alive))
        return self.matings[parity].take(last.astype(int), mode="clip")


def fixed_parity(p: SowParameters) -> Rule:
    """The best policy that ignores litter size: it goes by parity and returns alone."""
    process = _on_parity(p.unpriced()).priced(p)
    solution = gi.solve(process.mdp, criterion(p))
    matings = [[solution.policy[[s.start for s in stages]].argmax()] for stages in process.open]
    return Rule(np.array(matings), process.mdp, solution)


def last_litter(p: SowParameters, start: Rule) -> Rule:
    """Cutoffs on the last litter, for each parity and number of returns.

    Earlier litters still predict later ones, so the last is no Markov state. The process here holds
    the sow's true effects beside her last litter, and the rule may look only at the litter. Each
    round values the rule, then decides each litter size by the sows that arrive with it.
    """
    process, unselected = _on_effects_and_litters(p.unpriced())
    process, sizes = process.priced(p), unselected[0].shape[1]
    # By parity, returns and last litter. Deciding unreached returns too avoids a local optimum.
    keeps = np.zeros((p.max_parity + 1, p.reproduction.max_matings + 1, sizes), bool)
    keeps |= np.arange(keeps.shape[1])[:, None] < start.matings[:, None]
    tried: dict[bytes, Rule] = {}
    while keeps.tobytes() not in tried and len(tried) < _MOST_ROUNDS:
        policy = np.full(process.mdp.n_states, KEEP)
        for parity, stages in enumerate(process.open):
            for states, keep in zip(stages, keeps[parity], strict=False):
                policy[states] = np.resize(np.where(keep, KEEP, CULL), states.stop - states.start)
        solution = gi.evaluate(process.mdp, policy, criterion(p))
        tried[keeps.tobytes()] = Rule(keeps.argmin(1), process.mdp, solution)

        over_gilt = values_over_gilt(p, process.mdp, solution)
        arriving = process.mdp.long_run(policy).probabilities
        keeps[0, 1:] = [[over_gilt[states.start] > 0] for states in process.open[0][1:]]
        for parity, stages in enumerate(process.open[1:-1], 1):
            # Where the rule lets no sow arrive, unselected sows decide.
            mix = arriving[stages[0]].reshape(-1, sizes) + 1e-12 * unselected[parity - 1]
            for returns, states in enumerate(stages[:-1]):
                keeps[parity, returns] = (mix * over_gilt[states].reshape(mix.shape)).sum(0) > 0
    return max(tried.values(), key=lambda rule: yearly_worth(p, rule.solution))


@functools.lru_cache(maxsize=1)
def _on_parity(p: SowParameters) -> Process:
    certain = np.ones((1, 1))
    means = by_parity(p.litter.means, p.max_parity)
    return build(p, [Knowledge(certain, np.array([mean]), certain) for mean in means])


@functools.lru_cache(maxsize=1)
def _on_effects_and_litters(p: SowParameters) -> tuple[Process, list[Floats]]:
    """The process, and each parity's chances of (true effects, litter size) without culling."""
    dlm, means = litter_dlm(p.litter, p.max_parity), by_parity(p.litter.means, p.max_parity)
    seen_exactly = DLM(
        dlm.transition, np.eye(2), dlm.state_cov, np.zeros((2, 2)), dlm.mean, dlm.cov
    )
    sizes = int(means.max() + 2 * np.sqrt(np.trace(dlm.cov) + p.litter.residual_variance)) + 1
    edges = np.r_[-np.inf, np.arange(sizes - 1) + 0.5, np.inf]
    knowledge, unselected, carried = [], [], sp.csr_array(np.ones((1, 1)))
    for mean, truth in zip(means, Beliefs(seen_exactly, p.max_parity, points=(15, 7)), strict=True):
        gaps = edges - mean - truth.means.sum(1, keepdims=True)
        litters = np.diff(ndtr(gaps / np.sqrt(p.litter.residual_variance)))
        effects = np.repeat(np.arange(truth.size), sizes)
        drawn = sp.csr_array((litters.ravel(), (effects, np.arange(litters.size))))
        knowledge.append(Knowledge(carried, mean + truth.expected.sum(1), truth.arrival @ drawn))
        unselected.append(truth.probabilities[:, None] * litters)
        carried = sp.csr_array((np.ones(litters.size), (np.arange(litters.size), effects)))
    return build(p, knowledge), unselected
