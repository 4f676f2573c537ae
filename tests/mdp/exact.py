"""Small synthetic models that are hard on rounding, and their answers in exact fractions."""

import itertools
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

import growinv as gi

exact = np.vectorize(Fraction, otypes=[object])


def solved(matrix, right):
    table = np.column_stack([matrix, right])
    for k in range(len(table)):
        row = k + np.flatnonzero(table[k:, k])[0]
        table[[k, row]] = table[[row, k]]
        table[k] /= table[k, k]
        for other in np.flatnonzero(table[:, k]):
            if other != k:
                table[other] -= table[other, k] * table[k]
    return table[:, len(table) :]


def unit(n):
    return exact(np.eye(n))


def closed_classes(P):
    """Each closed class's stationary distribution, and each state's chance of ending there."""
    n = len(P)
    reach = np.linalg.matrix_power((P != 0) + np.eye(n), n) > 0
    recurrent = (reach <= reach.T).all(1)
    leaving = unit(n) - P * ~recurrent[:, None]
    for members in {tuple(row) for row in reach[recurrent]}:
        members, shares = np.array(members), exact(np.zeros(n))
        balance = (unit(n) - P)[members][:, members].T
        balance[0] = Fraction(1)
        shares[members] = solved(balance, unit(len(balance))[0])[:, 0]
        yield shares, solved(leaving, exact(members * 1.0))[:, 0]


@dataclass
class Hard:
    leak: float
    state: np.ndarray
    action: np.ndarray
    reward: np.ndarray
    rows: np.ndarray
    duration: np.ndarray
    cost: np.ndarray

    def mdp(self):
        arrays = self.state, self.action, self.reward, self.rows, self.duration
        return gi.MDP.from_pairs(*arrays, {"cost": self.cost})

    @cached_property
    def P(self):
        rows = exact(self.rows)
        return rows / rows.sum(1, keepdims=True)

    def policies(self):
        """Each as a matrix of shares, from state to pair."""
        options = [np.flatnonzero(self.state == s) for s in range(self.rows.shape[1])]
        return (np.eye(len(self.state), dtype=int)[list(p)] for p in itertools.product(*options))

    def shares(self, policy):
        """Of an action per state, or of a float per pair."""
        own = self.state == np.arange(self.rows.shape[1])[:, None]
        if policy.dtype.kind == "i":
            return own * (self.action == policy[:, None]) * 1
        weights = exact(own * policy)
        return weights / weights.sum(1, keepdims=True)

    def class_rates(self, policy, amounts):
        """Each closed class's rate, and each state's chance of ending there."""
        for shares, ending in closed_classes(policy @ self.P):
            flow = shares @ policy
            yield flow @ exact(amounts) / (flow @ exact(self.duration)), ending

    def worth(self, policy, criterion, amounts=None):
        """Per state. A total is -inf where the policy may never rest."""
        amounts, n = self.reward if amounts is None else amounts, len(policy)
        if isinstance(criterion, gi.Average):
            return sum(rate * ending for rate, ending in self.class_rates(policy, amounts))
        reward, P = policy @ exact(amounts), policy @ self.P
        if isinstance(criterion, gi.Discounted):
            factor = np.array([Fraction(criterion.factor) ** int(time) for time in self.duration])
            return solved(unit(n) - policy @ (factor[:, None] * self.P), reward)[:, 0]
        goes_on, lost = np.ones(n, bool), np.zeros(n, bool)
        for shares, ending in closed_classes(P):
            goes_on &= shares == 0
            lost |= (ending > 0) & reward[shares > 0].any()
        values = solved(unit(n) - P * goes_on[:, None], reward * goes_on)[:, 0]
        return np.where(lost, -np.inf, values)

    def optimum(self, criterion):
        if not isinstance(criterion, gi.FiniteHorizon):
            return np.max([self.worth(policy, criterion) for policy in self.policies()], axis=0)
        values = exact(np.zeros(self.rows.shape[1]))
        for _ in range(criterion.stages):
            pairs = exact(self.reward) + self.P @ values
            values = np.array([pairs[self.state == s].max() for s in range(len(values))])
        return values

    def points(self, criterion):
        """The (reward, cost) of every policy from state 0, or else of every closed class."""
        both = np.column_stack([self.reward, self.cost])
        if isinstance(criterion, gi.Average):
            return {tuple(r) for p in self.policies() for r, _ in self.class_rates(p, both)}
        return {tuple(self.worth(p, criterion, x)[0] for x in both.T) for p in self.policies()}


def best_within(points, limit):
    within = [point for point in points if point[1] <= limit]
    over = [point for point in points if point[1] > limit]
    mixed = [r + (R - r) * (limit - c) / (C - c) for r, c in within for R, C in over]
    return max([r for r, _ in within] + mixed)


def hard_model(seed):
    """Leaks down to 1e-12, absorbing states, cycles that earn nothing, and rewards of any size."""
    rng = np.random.default_rng(seed)
    n, smallest = int(rng.integers(2, 7)), int(rng.integers(3, 13))
    counts = rng.choice([1, 2, 3], n, p=[0.45, 0.45, 0.1])
    state = np.repeat(np.arange(n), counts)
    rows = np.zeros((state.size, n))
    for row, own in zip(rows, state, strict=True):
        one, other = own if rng.random() < 0.35 else rng.integers(n), rng.integers(n)
        leak = 10.0 ** -rng.integers(3, smallest + 1)
        chance = rng.choice([0, leak, rng.uniform(0.1, 0.9)], p=[0.35, 0.45, 0.2])
        row[one] += 1 - chance
        row[other] += chance
    reward = rng.normal(size=state.size).round(2) * (rng.random(state.size) < 0.7)
    if rng.random() < 0.5:
        reward *= 10.0 ** rng.integers(-3, 7, state.size)
    duration = rng.integers(1, 4, state.size) if rng.random() < 0.3 else np.ones(state.size)
    cost = rng.random(state.size).round(2) * 10.0 ** rng.choice([0, 0, 0, 9], state.size)
    action = np.concatenate([np.arange(count) for count in counts])
    return Hard(rows[rows > 0].min(), state, action, reward, rows, duration * 1.0, cost)
