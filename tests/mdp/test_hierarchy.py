import numpy as np
import pytest
import scipy.sparse as sp

import growinv as gi
from tests.mdp.brute_force import METHODS, Flat, assert_optimal


def kristensen():
    """The example of Kristensen (1993), section 3.4."""
    keep = np.array([[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]])
    output = {"item": np.array([5.0, 6, 7])}
    model = gi.Hierarchy(actions=("keep", "replace"))
    main = model.stage(3, merit=np.arange(3))
    entries = {}
    for merit in range(3):
        asset = model.subprocess(merit=merit)
        stages = [asset.stage(3, age=age, level=["bad", "normal", "good"]) for age in (1, 2, 3, 4)]
        entries[stages[0]] = np.outer(np.arange(3) == merit, keep[merit])
        for age, stage in enumerate(stages, 1):
            reward = output["item"] + 3 + merit - age
            if age < 4:
                stage.action("keep", reward, {stages[age]: keep}, quantities=output)
            stage.action("replace", reward - 2, {main: np.full(3, 1 / 3)}, quantities=output)
    main.action("keep", 0, entries, duration=0)
    return model.build()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("criterion", "policy", "worth"),
    [
        (
            gi.Discounted(rate=0.1),
            "RRR RRR RRR  RKK RRR RRR  KKK RKK RRR",
            [79.559809, 81.455334, 84.531098],
        ),
        (gi.Average(), "RRR RRR RRR  RKK RRR RRR  KKK RKK RRR", 7.7446619),
        (gi.Average(per="item"), "RRR RRR RRR  KKK RRR RRR  KKK KKK RRR", 1.2749141),
    ],
)
def test_kristensens_example(criterion, policy, worth, method):
    mdp = kristensen()
    solution = gi.solve(mdp, criterion, method=method)
    decided = solution.policy[mdp.labels["age"] < 4]
    assert "".join("KR"[action] for action in decided) == policy.replace(" ", "")
    np.testing.assert_allclose(solution.gain or solution.values[:3], worth, rtol=5e-8)


def random_hierarchy(seed):
    """A small hierarchy, and the same model flattened without the builder."""
    rng = np.random.default_rng(seed)
    model = gi.Hierarchy(actions=("keep", "replace"))
    n_main = int(rng.integers(1, 3))
    processes = [
        [
            model.subprocess(main=main).stage(int(rng.integers(1, 3)))
            for _ in range(rng.integers(1, 4))
        ]
        for main in range(n_main)
    ]
    n = processes[-1][-1].states.stop
    entry, entries = model.chance(n_main), np.zeros((n_main, n))
    for main, (first, *_) in enumerate(processes):
        entries[main, first.states] = rng.dirichlet(np.ones(first.size))
    entry.lead({first: entries[:, first.states] for first, *_ in processes})

    pairs = []
    for stages in processes:
        leave, onward = model.chance(), rng.dirichlet(np.ones(n_main))
        leave.lead({entry: onward})
        for stage, following in zip(stages, [*stages[1:], None], strict=True):
            for number, name in enumerate(("keep", "replace")):
                reward, (duration, output) = (
                    rng.normal(size=stage.size),
                    rng.uniform(0.5, 2, (2, stage.size)),
                )
                exits, where, to = np.ones(stage.size), np.ones(stage.size, bool), {}
                rows = np.zeros((stage.size, n))
                if name == "keep":
                    if following is None:
                        continue
                    exits, where = rng.uniform(0, 0.3, stage.size), rng.random(stage.size) < 0.8
                    kept = rng.dirichlet(np.ones(following.size), stage.size) * (1 - exits[:, None])
                    to[following] = rows[:, following.states] = kept
                    duration[rng.random(stage.size) < 0.3] = 0
                rows += np.outer(exits, onward @ entries)
                stage.action(
                    name, reward, {**to, leave: exits},
                    duration=duration, quantities={"output": output}, where=where,
                )  # fmt: skip
                pairs += [
                    (stage.states.start + i, number, reward[i], rows[i], duration[i], output[i])
                    for i in np.flatnonzero(where)
                ]
    pairs.sort(key=lambda pair: pair[:2])
    return model.build(), Flat(*map(np.array, zip(*pairs, strict=True)))


@pytest.mark.parametrize("seed", range(25))
def test_random_hierarchies_agree_with_brute_force(seed):
    mdp, flat = random_hierarchy(seed)
    state, action, reward, transitions = mdp.to_pairs()
    np.testing.assert_array_equal([state, action, reward], [flat.state, flat.action, flat.reward])
    np.testing.assert_allclose(transitions.toarray(), flat.transitions, atol=1e-15)
    for criterion in (gi.Discounted(rate=0.1), gi.Average(), gi.Average(per="output")):
        optimum = flat.optimum(criterion)
        for method in METHODS:
            solution = gi.solve(mdp, criterion, tol=1e-8, method=method)
            assert_optimal(solution, flat, criterion, optimum, 1e-8)
        assert gi.solve(mdp, criterion, method="renewal").method == "renewal"
    best = gi.solve(mdp, gi.Average())
    long_run = mdp.long_run(best.policy)
    chain = flat.transitions[flat.pairs(best.policy)]
    np.testing.assert_allclose(long_run.probabilities @ chain, long_run.probabilities, atol=1e-12)
    assert long_run.rate("reward") == pytest.approx(best.gain)
    horizon = gi.FiniteHorizon(5, 0.9)
    np.testing.assert_allclose(gi.solve(mdp, horizon).values, gi.solve(flat.mdp(), horizon).values)


def test_upper_levels_decide_at_any_depth():
    """A farm picks a breed, the breed a ration, and each ration is fed for some months."""
    farm = gi.Hierarchy()
    top = farm.stage()
    for breed, price in (("plain", 1.0), ("fine", 4.0)):
        animal = farm.subprocess(breed=breed)
        choice = animal.stage()
        top.action(f"buy {breed}", -price, {choice: 1}, duration=0)
        for ration, months, income in (("lean", 3, 1.0), ("rich", 2, 0.9 * price)):
            stages = [animal.subprocess(ration=ration).stage(month=m) for m in range(months)]
            choice.action(f"feed {ration}", 0, {stages[0]: 1}, duration=0)
            for stage, following in zip(stages, [*stages[1:], top], strict=True):
                stage.action("wait", income, {following: 1})
    solution = gi.solve(farm.build(), gi.Average())
    assert solution.gain == pytest.approx((2 * 3.6 - 4) / 2)
    frame = solution.to_frame()
    assert list(frame.columns) == ["breed", "ration", "month", "action", "value"]
    assert frame.action[frame.ration == ""].tolist() == ["buy fine", "feed rich", "feed rich"]


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.coo_matrix])
def test_kronecker_factors_mean_their_product(form):
    rng = np.random.default_rng(0)
    factors = [rng.dirichlet(np.ones(columns), rows) for rows, columns in ((2, 3), (2, 1), (3, 6))]
    factors[2][0] = [0.5, 0, 0.2, 0, 0, 0.3 + 1e-6]
    model = gi.Hierarchy()
    first, second = model.stage(12), model.stage(18)
    first.action("go", 1, {second: tuple(map(form, factors))}, where=np.arange(12) >= 0)
    second.action("go", 1, {first: np.full(12, 1 / 12)})
    product = np.kron(np.kron(factors[0], factors[1]), factors[2])
    found = model.build().to_pairs()[3].toarray()[:12, 12:]
    np.testing.assert_allclose(found, product / product.sum(1, keepdims=True), rtol=1e-14)


def test_a_stage_may_lead_to_itself():
    model = gi.Hierarchy()
    machine = model.stage(3)
    machine.action("run", [3, 2, 0], {machine: [[0.7, 0.3, 0], [0, 0.5, 0.5], [0, 0, 1]]})
    machine.action("renew", -1, {machine: [1, 0, 0]})
    solution = gi.solve(model.build(), gi.Average(), method="renewal")
    early, late = (3 / 0.3 - 1) / (1 / 0.3 + 1), (3 / 0.3 + 2 / 0.5 - 1) / (1 / 0.3 + 1 / 0.5 + 1)
    assert solution.gain == pytest.approx(max(early, late))


def test_the_builder_copies_what_it_is_given():
    model, buffer, row = gi.Hierarchy(), np.array([1.0, 2.0]), np.array([0.5, 0.5])
    stage = model.stage(2, weight=buffer)
    stage.action("go", buffer, {stage: row}, quantities={"q": buffer})
    buffer[:], row[:] = np.nan, 7
    mdp = model.build()
    assert gi.solve(mdp, gi.Average()).gain == pytest.approx(1.5)
    assert mdp.labels["weight"].tolist() == mdp.quantities["q"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda h, s: s.action("go", 0, {s: [0.5, 0.4]}), r"'go' of stage 0 \(age=3\).*sum to 0.9"),
        (lambda h, s: s.action("go", 0, {s: [1.5, -0.5]}), "probability -0.5"),
        (lambda h, s: s.action("go", 0, {h.chance(): [1, np.nan]}), "include nan, in row 1"),
        (lambda h, s: s.action("go", [0, np.nan], {s: np.eye(2)}), "reward .* nan for its state 1"),
        (lambda h, s: s.action("go", 0, {s: np.eye(2)}, duration=-1), "duration"),
        (lambda h, s: s.action("go", 0, {s: np.eye(3)}), r"expected \(2, 2\)"),
        (lambda h, s: s.action("go", 0, {s: 1}), "expected a row of 2"),
        (lambda h, s: s.action("go", 0, {s: np.eye(2)}, where=[0, 1]), "boolean"),
        (lambda h, s: s.action("go", 0, {gi.Hierarchy().stage(): 1}), "not part of this"),
        (lambda h, s: s.action("og", 0, {s: np.eye(2)}), "not one of go"),
        (lambda h, s: [s.action("go", 0, {s: np.eye(2)}) for _ in "ab"], "given twice"),
        (
            lambda h, s: s.action("go", 0, {s: np.eye(2)}, where=[True, False]),
            "state 1 .* no action",
        ),
        (lambda h, s: s.action("go", 0, {h.chance(): 1}), "leads nowhere"),
        (lambda h, s: (c := h.chance()).lead({c: 1}), "leads back to itself"),
        (lambda h, s: h.stage(2, age=[1, 2, 3]), "label 'age'"),
        (lambda h, s: h.stage(10**13), "GB of memory"),
    ],
)
def test_mistakes_are_named(mistake, message):
    def build():
        model = gi.Hierarchy(actions=["go"])
        mistake(model, model.stage(2, age=3))
        model.build()

    with pytest.raises(gi.ModelError, match=message):
        build()
