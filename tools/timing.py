"""Time two tasks against each other, on new data and with cold caches.

The tasks run in alternation, and a ratio is the median over rounds, so that a busy machine slows
both alike. A task is a function that prepares one call, off the clock, and returns it.
"""

import functools
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import signal

import chowlit as cl
from chowlit.simulation.studies import four_tests

Task = Callable[[], Callable[[], object]]
ROUND_SECONDS = 0.05
RNG = np.random.default_rng(0)
CACHES = {
    item
    for name, module in list(sys.modules.items())
    if name.startswith("chowlit")
    for item in vars(module).values()
    if hasattr(item, "cache_clear") and item.__module__.startswith("chowlit")
}


def new_problem(T: int, rho: float = 0.3) -> tuple[np.ndarray, np.ndarray, int]:
    """Draw AR(1) data, and a break anywhere in the middle 70% of them."""
    y, x = signal.lfilter([1], [1, -rho], RNG.normal(size=(2, T)))
    return y, x, int(T * RNG.uniform(0.15, 0.85))


def chow_task(T: int, method: object = "series", rho: float = 0.3, shift: float = 0) -> Task:
    def prepare() -> Callable[[], object]:
        y, x, n = new_problem(T, rho)
        y[n:] += shift
        return lambda: cl.chow_test(y, x, break_index=n, method=method).pvalue

    return prepare


def table_task(reps: int) -> Task:
    """The T = 200 rows of Table 1. Drawing the data and the critical values is charged."""
    designs, study = cl.simulation.table1_designs()[8:16], cl.simulation.size_study
    return lambda: functools.partial(
        study, designs, four_tests("paper"), reps=reps, rng=RNG, progress=False
    )


def seconds_each(task: Task, count: int) -> float:
    total = 0.0
    for call in [task() for _ in range(count)]:
        for cache in CACHES:
            cache.cache_clear()
        start = time.perf_counter()
        call()
        total += time.perf_counter() - start
    return total / count


def race(first: Task, second: Task, rounds: int) -> tuple[float, float, float]:
    """Return the median seconds of each task, and of the second's over the first's."""
    tasks = (first, second)
    counts = [
        max(1, int(ROUND_SECONDS / min(seconds_each(task, 1) for _ in range(2))))
        for task in tasks
    ]
    times = np.array([list(map(seconds_each, tasks, counts)) for _ in range(rounds)])
    return *np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])


def fresh_python(setup: str, statement: str) -> tuple[float, float]:
    """Return the seconds of a first call in a new process, and that process's peak GB."""
    program = (
        f"import resource, time, numpy as np, chowlit as cl; {setup}\n"
        f"start = time.perf_counter(); {statement}; print(time.perf_counter() - start)\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program])
    seconds, peak = map(float, printed.split()[-2:])
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
