"""States that are backed up four at a time, against the Bellman equation worked out by SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp

import growinv as gi

ACTIONS = 3
# The columns that a state reaches, counted from its own place in the next stage.
SHAPES = {
    "four": lambda _: np.arange(4),
    "seven": lambda _: np.arange(7),
    "twenty-one": lambda _: np.arange(21),
    "uneven": lambda place: np.arange(5 + place % 3),
    "gapped": lambda _: 3 * np.arange(6),
}


def stages(shape, n_stages=9, width=103):
    """Synthetic. Every action goes on a stage, or back to the start with a chance of its own."""
    rng, n = np.random.default_rng(0), 1 + n_stages * width
    state, action = np.divmod(np.arange(ACTIONS * n), ACTIONS)
    kinds = rng.dirichlet(np.ones(21), ACTIONS)
    rows, columns, chances = [], [], []
    for pair in range(state.size):
        stage, place = divmod(state[pair] - 1, width)
        reached = SHAPES[shape](place)
        reached = 1 + (stage + 1) * width + min(place, width - 21) + reached
        going = 0.9 - 0.2 * action[pair] - 0.1 * place / width
        spread = kinds[action[pair], : reached.size]
        if stage == n_stages - 1:
            reached, going, spread = reached[:0], 0, spread[:0]
        rows += [pair] * (reached.size + 1)
        columns += [0, *reached]
        chances += [1 - going, *(going * spread / spread.sum())]
    # Runs of states that agree on the action, and runs that do not.
    reward = rng.random(state.size) + (action == state // 10 % 5)
    return state, action, reward, sp.csr_array((chances, (rows, columns)), (state.size, n))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("average", [False, True])
def test_the_solution_satisfies_its_equations(shape, timed, average):
    state, action, reward, transitions = stages(shape)
    reward[::7] = -np.inf
    duration = 1 + timed * np.random.default_rng(1).random(reward.size)
    mdp = gi.MDP.from_pairs(state, action, reward, transitions, duration)
    found = gi.solve(mdp, gi.Average() if average else gi.Discounted(0.95))
    assert found.method == "renewal"
    assert mdp._structure.schedule.fours is not None
    ahead = transitions @ found.values
    worth = reward + (ahead - found.gain * duration if average else 0.95**duration * ahead)
    worth = worth.reshape(-1, ACTIONS)
    np.testing.assert_allclose(found.values, worth.max(axis=1), rtol=0, atol=1e-8)
    np.testing.assert_array_equal(found.policy, worth.argmax(axis=1))


def test_a_tie_goes_to_the_lowest_action():
    state, action, _, transitions = stages("seven")
    mdp = gi.MDP.from_pairs(state, action, np.full(state.size, 0.1), transitions)
    found = gi.solve(mdp, gi.Discounted(0.95))
    assert not found.policy.any()
    np.testing.assert_allclose(found.values, 2)


def test_a_given_policy_is_worth_what_a_dense_solve_says():
    *_, reward, transitions = problem = stages("seven")
    mdp = gi.MDP.from_pairs(*problem)
    policy = np.arange(mdp.n_states) // 6 % ACTIONS
    pairs = mdp.pair_index(np.arange(mdp.n_states), policy)
    system = np.eye(mdp.n_states) - 0.95 * transitions[pairs].toarray()
    found = gi.evaluate(mdp, policy, gi.Discounted(0.95))
    np.testing.assert_allclose(found.values, np.linalg.solve(system, reward[pairs]), atol=1e-8)


def test_threads_do_not_change_a_bit():
    mdp = gi.MDP.from_pairs(*stages("seven", n_stages=4, width=10_003))
    one, *others = (gi.solve(mdp, gi.Discounted(0.95), threads=n) for n in (1, 2, 3))
    assert mdp._structure.schedule.fours is not None
    for other in others:
        np.testing.assert_array_equal(one.values, other.values)
