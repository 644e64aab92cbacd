"""Time the engine with and without each of its devices."""

import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Task, chow_task, new_problem, race, table_task

import chowlit as cl
from chowlit.engine import moments
from chowlit.theory.whole_test import sun_wang_test

ROOT = Path(__file__).parents[1]
ENGINE = [module for name, module in sys.modules.items() if name.startswith("chowlit.engine.")]


def numpy_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    frame, upper = np.linalg.qr(rows.T)
    return upper.T, frame.T


WRAPPERS = {
    "solve": np.linalg.solve,
    "invert_lower": np.linalg.inv,
    "orthonormal_rows": numpy_rows,
    "product": np.matmul,
}
TASKS = {
    "one test, T = 200": chow_task(200),
    "one test, T = 10,000": chow_task(10**4),
    "bootstrap, T = 5,000": chow_task(5000, cl.Bootstrap(reps=99)),
    "Table 1 at T = 200": table_task(3000),
    "bootstrap, T = 199": chow_task(199, "bootstrap"),
}
SHORT, MIDDLING, LONG, TABLE, BOOTSTRAP = TASKS
DEVICES = [  # its name, its task, and the values that switch it off
    ("LAPACK without NumPy's wrappers", SHORT, WRAPPERS),
    ("Cholesky for small K", SHORT, {"MOST_FACTORED": 0}),
    ("conjugate gradients for large K", MIDDLING, {"MOST_FACTORED": math.inf}),
    ("small bases as a matrix", BOOTSTRAP, {"SMALL_BASIS": 0}),
    ("keeping a stack's factor", LONG, {"_projector": moments._projector.__wrapped__}),
    ("one solve for a stack's VARs", TABLE, {"MOST_UNROLLED": 0}),
]


def without(task: Task, values: dict[str, object]) -> Task:
    """Return the task with some of the engine's names rebound while it runs."""
    places = [(vars(m), name) for m in ENGINE for name in values if name in vars(m)]
    if {name for _, name in places} != set(values):
        sys.exit(f"The engine lacks one of {list(values)}.")

    def prepare() -> Callable[[], object]:
        call = task()

        def rebound() -> None:
            kept = [names[name] for names, name in places]
            for names, name in places:
                names[name] = values[name]
            call()
            for (names, name), value in zip(places, kept):
                names[name] = value

        return rebound

    return prepare


def plain_task(T: int) -> Task:
    def prepare() -> Callable[[], object]:
        y, x, n = new_problem(T)
        X = np.column_stack([np.ones(T), x])
        return lambda: sun_wang_test(y, X, n, np.eye(2))

    return prepare


def slowdowns() -> Iterator[tuple[str, str, float]]:
    for T in (200, 5000):
        ratio = race(chow_task(T, cl.SeriesF("paper")), plain_task(T), 9)[2]
        yield "the whole engine, against the plain code", f"one test, T = {T:,}", ratio
    for device, task, values in DEVICES:
        yield device, task, race(TASKS[task], without(TASKS[task], values), 15)[2]


def main() -> None:
    table = pd.DataFrame(slowdowns(), columns=["device", "task", "slowdown"])
    print(table.round(2).to_string(index=False))
    if "--save" in sys.argv:
        table.to_csv(ROOT / "nbs/measured/engine.csv", index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
