"""Writes the synthetic records that the manual's examples read: python make.py [FOLDER].

No figure here was measured. The cows and the beef market follow the models' own defaults.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import growinv as gi
from growinv.plugin import load_parameters

MARK = "Synthetic: made by examples/records/make.py"


def daily_milk(random, lactation, days):
    """A row of test days for each cow: her lactation's curve, her merit, and passing yield."""
    milk = load_parameters("dairy").milk
    a, b, c = np.array([milk.wood_a, milk.wood_b, milk.wood_c])[:, np.minimum(lactation, 3) - 1]
    passing = random.normal(0, milk.passing_sd, days.shape)
    for test in range(1, days.shape[1]):
        passing[:, test] *= np.sqrt(1 - milk.persistence**2)
        passing[:, test] += milk.persistence * passing[:, test - 1]
    merit = random.normal(0, milk.permanent_sd, (len(days), 1))
    deviation = merit + passing + random.normal(0, milk.test_day_sd, days.shape)
    return np.maximum(a * days**b * np.exp(-c * days) + 35 * deviation, 2).round(1)


def test_days(random):
    cows = 90
    lactation, test = np.divmod(np.tile(np.arange(20), (cows, 1)), 10)
    lactation += 1 + np.arange(cows)[:, None] % 2
    days = 30 * test + random.integers(6, 30, (cows, 1))
    table = {"id": np.repeat(101 + np.arange(cows), 20), "lactation": lactation}
    table |= {"days_in_milk": days, "milk": daily_milk(random, lactation, days)}
    return pd.DataFrame({name: column.ravel() for name, column in table.items()})


def herd(random, cows=120):
    lactation = np.minimum(random.geometric(0.4, (cows, 1)), 5)
    days = random.integers(5, 340, (cows, 1))
    conceived = 60 + 21 * (random.geometric(0.3, (cows, 1)) - 1)
    table = {"id": 101 + np.arange(cows), "lactation": lactation, "days_in_milk": days}
    table["days_pregnant"] = np.clip(days - conceived, 0, 205)
    table["milk"] = daily_milk(random, lactation, days)
    return pd.DataFrame({name: column.ravel() for name, column in table.items()})


def export(random):
    """A herd list in another language, with two rows of headers and two milkings."""
    cows = herd(random)
    status = np.select(
        [cows["days_pregnant"] > 35, cows["days_pregnant"] > 0], ["Drægtig", "Løbet"], "Tom"
    )
    table = {
        "Ko nr": cows["id"],
        "Kælvning nr": cows["lactation"],
        "Dage i-mælk": cows["days_in_milk"],
    }
    table |= {"Status ": status, "Dage løbet": cows["days_pregnant"].replace(0, "--")}
    table |= {
        "Mælk morgen": (0.55 * cows["milk"]).round(1),
        " aften": (0.45 * cows["milk"]).round(1),
    }
    return pd.DataFrame({tuple(name.split(" ")): column for name, column in table.items()})


def _farm(random):
    """Monthly test days to 2025-06-20, each cow's last service, and a few exits."""
    cows, last = herd(random), pd.Timestamp("2025-06-20")
    back = 30 * np.arange(10)[::-1]
    days = cows[["days_in_milk"]].to_numpy() - back
    milk = daily_milk(random, cows[["lactation"]].to_numpy(), days.clip(1))
    cow, test = np.nonzero(days >= 5)
    calved = last - pd.to_timedelta(cows["days_in_milk"], "D")
    tests = {"cow": cows["id"][cow].to_numpy(), "parity": cows["lactation"][cow].to_numpy()}
    tests |= {
        "calved": calved[cow].to_numpy(),
        "test date": last - pd.to_timedelta(back[test], "D"),
    }
    served = cows[cows["days_pregnant"] > 0]
    dates = last - pd.to_timedelta(served["days_pregnant"], "D")
    return (
        pd.DataFrame(tests | {"milk": milk[cow, test]}),
        pd.DataFrame({"cow": served["id"], "service date": dates}),
        pd.DataFrame({"cow": cows["id"][::30], "date out": "2025-06-25"}),
    )


def recording(random):
    return _farm(random)[0]


def services(random):
    return _farm(random)[1]


def exits(random):
    return _farm(random)[2]


def litters(random, sows=150):
    litter, rows = load_parameters("sow").litter, []
    for sow in range(sows):
        merit, last = random.normal(0, np.sqrt(litter.permanent_variance)), random.integers(1, 8)
        for parity in range(1, last + 1):
            born = random.normal(litter.means[parity - 1] + merit, 3.3)
            is_open = "yes" if parity == last and sow % 12 == 0 else ""
            rows.append((501 + sow, parity, max(round(born), 0), is_open))
    return pd.DataFrame(rows, columns=["sow", "parity", "born_alive", "open"])


def weighings(random, flocks=6):
    flock, week = np.divmod(np.arange(8 * flocks), 8)
    age = 7 * (week + 1)
    weight = 6.5 * np.exp(-4.6 * np.exp(-0.043 * age * random.normal(1, 0.02, flocks)[flock]))
    feed = weight * (0.8 + 0.017 * age)
    noise = random.normal(1, 0.01, (2, age.size))
    table = {"flock": flock + 1, "age": age, "weight": weight * noise[0], "feed": feed * noise[1]}
    return pd.DataFrame(table).round(3)


def flocks(_):
    table = {"flock": ["north", "south", "east"], "age": [35, 42, 49], "birds": 20000}
    return pd.DataFrame(table | {"price": 1.4})


def units(_):
    return pd.DataFrame({"unit": ["kiln", "mill", "press"], "size": [8, 5, 3], "age": [11, 3, 6]})


def annual(random):
    given, rows = load_parameters("beef-trade"), []
    market, start, people = given.market, given.start, 300
    supply, cows, imports, corn = start.domestic_supply, start.cows, 10.0, start.corn_price
    prices = {
        name: getattr(start, f"{name}_price") for name in ("cattle", "beef", "pork", "poultry")
    }
    for year in range(1973, 2023):
        january, before = cows, supply + imports
        supply += np.dot(market.domestic_supply.coefficients, [1, supply, cows, prices["cattle"]])
        supply += random.normal(0, market.domestic_supply.noise_sd)
        cows += np.dot(market.cows.coefficients, [1, cows, prices["cattle"], corn])
        cows += random.normal(0, 1)
        imports, corn = random.normal(10, 0.5), random.uniform(4, 6)
        for name in prices:
            equation = getattr(market, f"{name}_price")
            prices[name] += equation.coefficients[1] * (supply + imports - before)
            prices[name] += random.normal(0, equation.noise_sd / 3)
        rows.append(
            {
                "year": year,
                "population_m": people,
                "beef_disappearance_mlb": round((supply + imports) * people),
                "beef_imports_mlb": round(imports * people),
                "beef_cows_jan1_khead": round(january * people),
                "steer_heifer_usd_cwt": prices["cattle"],
                "corn_usd_bu": corn,
                "cpi_all": given.indices.price_level,
                "cpi_beef_veal": 100 * prices["beef"] / given.indices.beef,
                "cpi_pork": 100 * prices["pork"] / given.indices.pork,
                "cpi_poultry": 100 * prices["poultry"] / given.indices.poultry,
            }
        )
    return pd.DataFrame(rows).round(2)


def cow():
    """Three classes of yield, which tends to fall; a heifer may be in any."""
    keep = [[0.8, 0.2, 0], [0.4, 0.5, 0.1], [0.1, 0.5, 0.4]]
    milk = np.array([[6000, 7000], [8000, 7000], [10000, 7000]])
    return gi.MDP.from_arrays(
        [keep, np.full((3, 3), 1 / 3)], 0.3 * milk - [0, 500], quantities={"milk": milk}
    )


def machine():
    """Three years of a machine in one of four conditions. `write_hmp` would flatten the stages."""
    lines = ['<mlhmp><quantities l="net return"/><proc>']
    for year in range(4):
        lines.append(f'<g l="year {year}">')
        for wear, name in enumerate(("new", "good", "worn", "broken")):
            run = f'<q>{60 - 20 * wear}</q><p t="s">{wear} 0.6 {wear + 1} 0.4</p><d>1</d>'
            renew = '<a l="renew"><q>10</q><p t="d">0</p><d>1</d></a>'
            actions = renew + (f'<a l="run">{run}</a>' if wear < 3 else "")
            lines.append(f'<s l="{name}">{actions if year < 3 else ""}</s>')
        lines.append("</g>")
    return "\n".join([*lines, "</proc></mlhmp>\n"])


def buses(random, count=6, months=100):
    """Monthly odometer readings. An engine is the likelier to go, the further it has run."""
    odometer = random.integers(2000, 7000, (count, months)).cumsum(axis=1)
    fitted = np.zeros_like(odometer)
    for month in range(1, months):
        before, last = odometer[:, month - 1], fitted[:, month - 1]
        goes = random.random(count) < 0.1 * ((before - last) / 300_000) ** 4
        fitted[:, month] = np.where(goes, before, last)
    dates = pd.date_range("2015-01-01", periods=months, freq="MS").strftime("%Y-%m-%d")
    fleet = {"bus": np.arange(1, count + 1).repeat(months), "month": np.tile(dates, count)}
    return pd.DataFrame(fleet | {"odometer": odometer.ravel(), "engine_fitted_at": fitted.ravel()})


def write(folder):
    dairy = (test_days, herd, export, recording, services, exits)
    for table in (*dairy, litters, weighings, flocks, units, annual, buses):
        text = table(np.random.default_rng(1)).to_csv(index=False, lineterminator="\n")
        (folder / f"{table.__name__}.csv").write_text(f"# {MARK}\n{text}", "utf-8")
    gi.write_hmp(cow(), folder / "cow.hmp")
    for name, text in (("cow", (folder / "cow.hmp").read_text()), ("machine", machine())):
        (folder / f"{name}.hmp").write_text(f"{text}<!-- {MARK} -->\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
