"""Fails if a count that no machine changes (a `track_` benchmark) has grown.

`python -m benchmarks.counts --update` records the present counts in counts.json.
"""

import json
import sys
from pathlib import Path

from .suites import cases, names, suites

RECORD = Path(__file__).with_name("counts.json")
SLACK = 1.05  # vector levels differ in the last digit, which can move a search a little


def measure(suite):
    """Each count of an asv benchmark class, by name and parameters."""
    tracked = names(suite, "track_")
    for case in cases(suite) if tracked else ():
        benchmark = suite()
        if hasattr(benchmark, "setup"):
            benchmark.setup(*case)
        for name in tracked:
            count = getattr(benchmark, name)(*case)
            yield f"{suite.__name__}.{name}{list(case)}", float(f"{count:.6g}")


def present_counts():
    return {f"{module}.{name}": n for module, suite in suites() for name, n in measure(suite)}


def regressions(recorded, present):
    """A line for each count that grew, or that only one side has."""
    return [
        f"{name}: recorded {recorded.get(name)}, now {present.get(name)}"
        for name in sorted(recorded | present)
        if name not in recorded or name not in present or present[name] > SLACK * recorded[name]
    ]


if __name__ == "__main__":
    counts = present_counts()
    if sys.argv[1:] == ["--update"]:
        RECORD.write_text(json.dumps(counts, indent=1) + "\n")
    elif worse := regressions(json.loads(RECORD.read_text()), counts):
        sys.exit("\n".join([*worse, "If that is meant: python -m benchmarks.counts --update"]))
    print(f"{len(counts)} counts are as recorded, or lower")
