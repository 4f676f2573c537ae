"""Timing and memory measurement shared by the targets."""

import subprocess
import sys
import time

import numpy as np


def best_time(work, repeats=5):
    """Seconds of the fastest of `repeats` calls, after one call to warm up."""
    work()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def best_in_turns(works, rounds):
    """Each one's best warm time. In turns, so that a drift in speed falls on all alike."""
    return np.min([[best_time(work, 1) for work in works] for _ in range(rounds)], axis=0)


def csr_bytes(matrix):
    return matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes


def peak_megabytes(code):
    """Peak resident memory of a new interpreter that runs `code` (Linux)."""
    # ru_maxrss would inherit this process's peak across the fork.
    probe = "\nprint([x for x in open('/proc/self/status') if 'VmHWM' in x][0].split()[1])"
    done = subprocess.run(
        [sys.executable, "-c", code + probe], check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def show(name, measured, *, at_least=None, at_most=None, detail=""):
    """Print a measured figure beside its target."""
    met = measured >= at_least if at_most is None else measured <= at_most
    target = f">= {at_least:g}" if at_most is None else f"<= {at_most:g}"
    verdict = "met" if met else "MISSED"
    print(f"{name:<58} {measured:>9.4g}  {target:<8} {verdict:<6} {detail}", flush=True)
