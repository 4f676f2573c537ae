"""Hochman and Lee's (1972) Tables 3 to 8 and A-1: growinv's figures beside the printed ones.

A star marks a row in which they differ by more than 1 in the last digit shown.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

import growinv as gi
from growinv import stopping

NORMAL = (stopping.Normal(1.425, math.sqrt(0.0861)), stopping.Normal(1.818, math.sqrt(0.1255)))
UNIFORM = (stopping.Uniform(0.978, 2.046), stopping.Uniform(1.223, 2.488))


class Row(NamedTuple):
    label: str
    ours: np.ndarray
    printed: np.ndarray
    digits: int = 2


def numbers(text):
    return np.array(text.split(), float)


def solve(prices, **changes):
    """The basic model on the paper's grid of 20 prices."""
    stock = gi.run("broiler", preset="hochman-lee", **changes).problem
    return stopping.solve(stock, prices, method="grid")


def policy(label, solution, printed):
    return Row(label, solution.keep_probability[:5], numbers(printed))


def table_3():
    """Chance of keeping at weeks 7 to 11"""
    return [
        policy("season 1, normal", solve(NORMAL[0]), ".85 .70 .60 .50 .35"),
        policy("season 2, normal", solve(NORMAL[1]), ".55 .50 .45 .40 .30"),
        policy("season 1, uniform", solve(UNIFORM[0]), ".75 .65 .55 .50 .40"),
        policy("season 2, uniform", solve(UNIFORM[1]), ".55 .50 .45 .40 .35"),
    ]


def table_4():
    """Wider uniform prices"""
    rows = []
    for low, high, gain, keep, ages in (
        (1.245, 1.779, ".1667", ".90 .65 .55 .45 .35", ".3331 .2998 .1949 .1072 .0482"),
        (0.978, 2.046, ".2293", ".70 .60 .55 .45 .40", ".3980 .2786 .1671 .0919 .0460"),
        (0.711, 2.313, ".2965", ".65 .60 .55 .50 .40", ".4159 .2703 .1622 .0892 .0446"),
    ):
        solution = solve(stopping.Uniform(low, high))
        rows += [
            Row(f"{low}-{high}: gain", np.array([solution.gain]), numbers(gain), 4),
            policy(f"{low}-{high}: H", solution, keep),
            Row(f"{low}-{high}: q", solution.age_probability[:5], numbers(ages), 4),
        ]
    return rows


# The parameter, its value, and the rows of Tables 5 and 6.
SENSITIVITY = (
    ("g", 75, ".60 .55 .45 .40 .30", ".50 .50 .45 .40 .35"),
    ("g", 80, ".70 .60 .55 .45 .35", ".60 .55 .50 .45 .35"),
    ("g", 85, ".80 .70 .60 .50 .35", ".70 .60 .55 .45 .40"),
    ("g", 90, ".90 .75 .65 .55 .40", ".80 .70 .60 .50 .40"),
    ("g", 95, ".95 .85 .70 .60 .40", ".90 .75 .65 .55 .40"),
    ("g", 100, ".95 .85 .75 .60 .45", "1.0 .80 .65 .55 .45"),
    ("feed.maintenance", 0.35, ".75 .65 .55 .45 .35", ".65 .55 .50 .45 .35"),
    ("feed.maintenance", 0.40, ".80 .65 .55 .50 .35", ".70 .60 .55 .45 .35"),
    ("feed.maintenance", 0.45, ".80 .70 .60 .50 .35", ".70 .60 .55 .50 .40"),
    ("feed.maintenance", 0.50, ".85 .75 .60 .50 .35", ".75 .65 .55 .50 .40"),
    ("feed.maintenance", 0.55, ".90 .75 .65 .55 .40", ".80 .70 .60 .50 .40"),
    ("quality.peak_age", 42, ".70 .55 .45 .35 .25", ".60 .50 .45 .35 .30"),
    ("quality.peak_age", 49, ".75 .68 .50 .40 .30", ".65 .55 .45 .40 .35"),
    ("quality.peak_age", 56, ".80 .65 .55 .45 .35", ".70 .60 .50 .45 .35"),
    ("quality.peak_age", 63, ".85 .70 .60 .50 .35", ".75 .65 .55 .50 .40"),
    ("quality.peak_age", 70, ".90 .85 .75 .65 .50", ".80 .70 .60 .50 .40"),
    ("feed_price", 0.20, ".75 .65 .55 .45 .35", ".65 .60 .55 .45 .35"),
    ("feed_price", 0.25, ".85 .70 .60 .50 .35", ".70 .65 .55 .50 .40"),
    ("feed_price", 0.30, ".85 .75 .65 .50 .40", ".75 .65 .60 .50 .40"),
    ("feed_price", 0.35, ".90 .75 .65 .55 .40", ".85 .70 .60 .50 .40"),
)


def sensitivity(prices, column):
    rows = []
    for name, value, *printed in SENSITIVITY:
        names = ("weight.growth", "feed.growth") if name == "g" else (name,)
        solution = solve(prices, **dict.fromkeys(names, value))
        rows.append(policy(f"{name} {value}", solution, printed[column]))
    return rows


def table_5():
    """One parameter changed, normal prices"""
    return sensitivity(NORMAL[0], 0)


def table_6():
    """One parameter changed, uniform prices"""
    return sensitivity(UNIFORM[0], 1)


def table_7():
    """The analytic iteration: H at weeks 7 to 11, then the gain"""
    stock, rows = gi.run("broiler", preset="hochman-lee").problem, []
    for iteration, printed in enumerate(
        (
            ".500 .500 .500 .500 .500 .2146",
            ".771 .660 .575 .497 .393 .2296",
            ".736 .637 .561 .494 .384 .2300",
            ".733 .634 .557 .490 .384 .2293",
        )
    ):
        with warnings.catch_warnings(action="ignore", category=gi.ConvergenceWarning):
            solution = stopping.solve(stock, UNIFORM[0], max_iterations=iteration)
        ours = np.append(solution.keep_probability[:5], solution.gain)
        rows.append(Row(f"iteration {iteration}", ours, numbers(printed), 3))
    return rows


def table_8():
    """Two seasons"""
    keep = gi.run("broiler", preset="hochman-lee-seasonal").solution.keep_probability[:, :5]
    return [
        Row(f"weeks {first}-{last}", ours, numbers(printed))
        for first, last, printed in (
            (1, 19, ".85 .70 .60 .50 .35"),
            (20, 20, ".85 .75 .65 .50 .40"),
            (21, 21, ".80 .70 .60 .50 .40"),
            (22, 22, ".80 .65 .60 .50 .35"),
            (23, 23, ".85 .70 .55 .45 .35"),
            (24, 24, ".85 .75 .60 .40 .30"),
            (25, 25, ".90 .85 .75 .65 .30"),
            (26, 26, ".95 .90 .85 .85 .75"),
            (27, 50, ".55 .50 .45 .40 .30"),
            (51, 51, ".50 .45 .40 .35 .30"),
            (52, 52, ".40 .25 .20 .15 .10"),
        )
        for ours in np.unique(keep[first - 1 : last].round(9), axis=0)
    ]


def table_a1():
    """The price grids: normal in seasons 1 and 2, then uniform"""
    printed = numbers("""
        0.850 1.124 1.005 1.255   1.003 1.308 1.058 1.318   1.088 1.411 1.112 1.381
        1.149 1.485 1.165 1.444   1.202 1.549 1.218 1.508   1.249 1.605 1.272 1.571
        1.298 1.659 1.325 1.634   1.331 1.705 1.379 1.698   1.369 1.751 1.432 1.761
        1.407 1.797 1.485 1.824   1.443 1.839 1.539 1.887   1.481 1.885 1.592 1.950
        1.519 1.931 1.646 2.014   1.557 1.977 1.699 2.077   1.601 2.031 1.752 2.140
        1.648 2.087 1.806 2.203   1.701 2.151 1.859 2.267   1.762 2.225 1.913 2.330
        1.842 2.328 1.966 2.393   2.000 2.512 2.019 2.456
    """).reshape(20, 4)
    ours = np.column_stack([stopping.price_grid(prices) for prices in NORMAL + UNIFORM])
    return [Row(f"price {k + 1}", ours[k], printed[k], 3) for k in range(20)]


def main():
    for table in (table_3, table_4, table_5, table_6, table_7, table_8, table_a1):
        name = table.__name__.removeprefix("table_").replace("a", "A-")
        print(f"\nTable {name}. {table.__doc__}\n{'':<24}{'growinv':<38}printed")
        for label, *sides, digits in table():
            ours, printed = (" ".join(f"{x:.{digits}f}" for x in side) for side in sides)
            differs = np.abs(sides[0] - sides[1]).max() > 10.0**-digits
            print(f"{label:<24}{ours:<38}{printed}{' *' if differs else ''}")


if __name__ == "__main__":
    main()
