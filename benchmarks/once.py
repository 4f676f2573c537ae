"""Runs every asv benchmark once at its smallest size, to show that it works.

asv would start a process for each benchmark and size, which takes ten minutes.
"""

from .suites import cases, names, suites


def run(suite):
    kept = (suite().setup_cache(),) if hasattr(suite, "setup_cache") else ()
    chosen = names(suite, "time_", "peakmem_")
    for case in cases(suite, smallest=True):
        benchmark = suite()
        for name in ("setup", *chosen, "teardown"):
            if hasattr(benchmark, name):
                getattr(benchmark, name)(*kept, *case)
    return len(chosen)


if __name__ == "__main__":
    print(f"{sum(run(suite) for _, suite in suites())} benchmarks ran")
