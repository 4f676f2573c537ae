import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import growinv as gi
from growinv.plugin import load_parameters, models
from tests.market.cases import FARM, MARGINS

EXAMPLE = Path(__file__).parents[2] / "examples" / "sector"
CROPS = ["carrot", "celery", "cucumber", "pepper"]


def run(data="", **overrides):
    return gi.run("sector-risk", data=str(data), **{"curve_points": 0} | overrides)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "sector")


def edit(folder, name, old, new):
    path = folder / f"{name}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def workbook(tmp_path):
    """Hazell's farm."""
    resources = ["land", "labour", "rotation"]
    usage = dict(zip(resources, FARM["usage"], strict=True))
    sheets = {
        "activities": {"activity": CROPS, "yield": 1, "cost": 0, **usage},
        "resources": {"resource": resources, "limit": FARM["limits"]},
        "demand": {"product": CROPS, "price": FARM["intercept"]},
        "history": {"year": range(6), **dict(zip(CROPS, MARGINS.T, strict=True))},
    }
    with pd.ExcelWriter(tmp_path / "farm.xlsx", engine="xlsxwriter") as writer:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)
    return tmp_path / "farm.xlsx"


def test_the_example_is_marked_and_compares_both_equilibria():
    report = gi.run("sector-risk", curve_points=4)
    summary, markets = report.summary, report.tables["markets"].set_index("product")
    assert "illustrative" in report.notes[0]
    assert summary["income_sd"] < summary["income_sd_neutral"]
    assert markets.at["tomato", "price"] > markets.at["tomato", "price_neutral"]
    assert_allclose(report.tables["marginal_costs"]["total"], markets["price"])
    assert set(report.figures) == {"plan", "prices", "marginal_costs", "frontier", "supply"}
    assert not {"activities", "resources", "demand", "history"} & set(report.tables)
    for _, curve in report.tables["supply"].groupby("case"):
        assert (np.diff(curve["output"]) > -1e-6).all()


@pytest.mark.parametrize(("method", "objective"), [("conic", 59200.81), ("linear", 60801.39)])
def test_hazells_farm_from_a_workbook(workbook, method, objective):
    summary = run(workbook, trend="none", method=method, curve_points=2).summary
    assert summary["objective"] == pytest.approx(objective, abs=0.005)
    assert summary["objective_neutral"] == pytest.approx(77958.17, abs=0.005)


def test_csv_files_give_the_sector_written_out_by_hand():
    history = pd.read_csv(EXAMPLE / "history.csv").to_numpy()[:, [1, 2, 4, 1, 3, 4]]
    mirrored = 0.1 * 240 * 22000 / (200 * 7000)
    intercept, slope = gi.market.linear_demand(
        [240, 200, 190], [22000, 7000, 14000], [[-0.7, 0.1, 0], [mirrored, -1, 0], [0, 0, -1.2]]
    )
    sector = gi.market.Sector(
        yields=[[4, 6, 0, 3, 0, 0], [0, 0, 0, 0, 3.2, 0], [0, 0, 22, 0, 0, 18]],
        costs=[450, 700, 2500, 350, 280, 1900],
        intercept=intercept,
        slope=slope,
        usage=[[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 4, 6, 0, 0, 7]],
        limits=[3000, 5000, 9000],
        revenue_history=gi.market.detrend(history),
        groups=[0, 0, 0, 1, 1, 1],
        risk_aversion=[0.5, 1],
    )
    report = run(EXAMPLE, risk_aversion=0.5, relative_aversion={"south": 2})
    assert_allclose(report.tables["plan"]["level"], gi.market.solve(sector).levels, atol=1e-6)


def test_long_history_and_demand_lines_give_the_same_sector(folder):
    expected = run(folder)
    wide = pd.read_csv(folder / "history.csv")
    long = wide.melt("year", var_name="activity", value_name="revenue")
    long.sample(frac=1, random_state=0).to_csv(folder / "history.csv", index=False)
    sector = expected.problem
    lines = {"product": sector.product_names, "intercept": sector.intercept}
    lines |= {"slope": sector.slope.diagonal(), "barley": [sector.slope[0, 1], None, None]}
    pd.DataFrame(lines).to_csv(folder / "demand.csv", index=False)
    assert_allclose(run(folder).solution.levels, expected.solution.levels, rtol=1e-8)


@pytest.mark.parametrize("bound", ["min", "exact"])
def test_a_minimum_has_a_negative_shadow_price(folder, bound):
    edit(folder, "resources", ",water,9000,max", f",water,25000,{bound}")
    water = run(folder).tables["shadow_prices"].iloc[-1]
    assert water["used"] == pytest.approx(25000)
    assert water["shadow_price"] < 0


def test_reprice_gives_the_summary_of_solve():
    model = models()["sector-risk"]
    parameters = load_parameters(model, risk_aversion=0.4)
    assert model.reprice(parameters, run()).summary == pytest.approx(run(risk_aversion=0.4).summary)


@pytest.mark.parametrize(("aversion", "by"), [(0.83, ["group", "activity"]), (1.7, ["activity"])])
def test_fit_recovers_the_risk_aversion(aversion, by):
    plan = run(risk_aversion=aversion).tables["plan"]
    report = gi.fit("sector-risk", plan.groupby(by, as_index=False)["level"].sum())
    summary = report.summary
    assert report.parameters.risk_aversion == pytest.approx(aversion, abs=0.001)
    assert summary["risk_aversion_low"] <= aversion <= summary["risk_aversion_high"]
    assert summary["deviation"] < 0.1 < summary["deviation_neutral"]


def test_fit_says_when_the_search_is_too_short_or_blind(workbook):
    report = gi.fit("sector-risk", run(risk_aversion=2).tables["plan"], max_risk_aversion=0.5)
    assert any("end of the search" in note for note in report.notes)
    observed = pd.DataFrame({"activity": CROPS, "level": 50})
    with pytest.raises(gi.ModelError, match="equally"):
        gi.fit("sector-risk", observed, data=str(workbook), max_risk_aversion=0.01)


def test_fit_refuses_an_activity_that_the_group_lacks():
    observed = pd.DataFrame({"group": ["hills"], "activity": ["cotton"], "level": [5]})
    with pytest.raises(gi.ModelError, match="line 1, column 'activity': this group has no such"):
        gi.fit("sector-risk", observed)


def test_simulated_prices_centre_on_the_equilibrium():
    prices = gi.simulate("sector-risk", seed=3).tables["prices"]
    assert_allclose(prices["limit"], run().solution.prices)
    assert (abs(prices["mean"] - prices["limit"]) < 4 * prices["sd"] / np.sqrt(2000)).all()
    assert not gi.simulate("sector-risk", dynamics={"supply_elasticity": 3}).summary["stable"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("activities", "south,barley,barley", "south,barley,rye", "line 6.*'rye' is not in demand"),
        ("activities", "south,barley", "south,wheat", "line 6.*also on line 5"),
        ("activities", "south,barley", ",barley", "line 6.*other activities have a group"),
        ("activities", "barley,3.2", "barley,", "line 6.*needs a yield"),
        ("activities", "barley,3.2", ",3.2", "line 6.*needs a product"),
        ("resources", "south,land", "suoth,land", "line 3.*'suoth' is not in activities"),
        ("resources", ",water,9000,max\n", "", "'water' has no limit"),
        ("resources", "water", "labour", "line 4.*'labour' is not in the columns"),
        ("resources", "9000,max", "9000,most", "line 4.*max, min or exact"),
        ("resources", "9000,max", "9e6,min", r"infeasible.*'north: land'.*'water \(at least\)'"),
        ("demand", "-1.2", "1.2", "line 4.*must be negative"),
        ("demand", "14000", "", "line 4.*'quantity'"),
        ("demand", "elasticity,barley", "elasticity,rye", "'rye' is not a product"),
        ("demand", "-0.7,0.1", "-0.7,9", "semidefinite.*'wheat', 'barley'"),
        ("demand", "onion,190", "rye,1,1,-1,\nonion,190", "line 4.*no activity yields"),
        ("history", "2018,640", "2018,", "'north: wheat' in '2018'"),
        ("history", "onion", "onions", "no revenue for the activity 'north: onion'"),
        ("history", "2018", "2017", "line 4.*also on line 3"),
        ("history", "2018", "dry", "line 4.*a trend needs a number"),
    ],
)
def test_bad_tables(folder, name, old, new, message):
    edit(folder, name, old, new)
    with pytest.raises(gi.ModelError, match=message):
        run(folder)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"relative_aversion": {"moon": 1}}, "no group 'moon'"),
        ({"relative_aversion": {"hills": -1}}, "must not be negative"),
        ({"supply_product": "rye", "curve_points": 1}, "no product 'rye'"),
        ({"data": EXAMPLE / "demand.csv"}, "the folder that holds"),
        ({"data": EXAMPLE.parent}, "activities.csv"),
    ],
)
def test_bad_parameters(overrides, message):
    with pytest.raises(gi.ModelError, match=message):
        run(**overrides)


def test_years_that_wrap_at_the_century_are_noted(folder):
    history = pd.read_csv(folder / "history.csv", comment="#")
    assert not any("in full" in note for note in run(folder).notes)
    history["year"] = [
        f"{(97 + n) % 100:02}/{(98 + n) % 100:02}" for n in pd.factorize(history["year"])[0]
    ]
    history.to_csv(folder / "history.csv", index=False)
    assert any("in full" in note for note in run(folder).notes)
