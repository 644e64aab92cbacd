"""Time chowlit beside statsmodels, and beside R's strucchange where it is installed."""

import itertools
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from timing import Task, chow_task, fresh_python, new_problem, race, table_task

ROOT = Path(__file__).parents[1]
Row = tuple[str, float, str, float, float]  # task, seconds, rival, its seconds, speed-up


def statsmodels_task(T: int) -> Task:
    """OLS, HAC covariance and the Wald test. Building the split design is not charged."""
    options, R = {"maxlags": int(4 * (T / 100) ** (2 / 9))}, np.eye(4)[2:]

    def prepare() -> Callable[[], object]:
        y, x, n = new_problem(T)
        later = np.arange(T) >= n
        X = np.column_stack([x**0, x, later, later * x])
        return lambda: (
            sm.OLS(y, X).fit(cov_type="HAC", cov_kwds=options).wald_test(R, scalar=True)
        )

    return prepare


def against_statsmodels(name: str, task: Task, T: int, rounds: int = 41, tests: int = 1) -> Row:
    mine, theirs, ratio = race(task, statsmodels_task(T), rounds if T < 10**6 else 11)
    return name, mine / tests, "statsmodels HAC test", theirs, ratio * tests


def known_date() -> Iterator[Row]:
    for T in (200, 10**4, 10**6):
        yield against_statsmodels(f"chow_test, T = {T:,}", chow_task(T), T)
    for T in (200, 10**4, 10**6):
        yield against_statsmodels(f"chow_test, white noise, T = {T:,}", chow_task(T, rho=0), T)
    yield against_statsmodels("Welch, T = 1,000,000", chow_task(10**6, "welch"), 10**6)
    yield against_statsmodels("bootstrap, 999 draws, T = 200", chow_task(200, "bootstrap"), 200)
    name = "one Table 1 replication, T = 200, four tests"
    yield against_statsmodels(name, table_task(10_000), 200, rounds=7, tests=80_000)


def strucchange(path: Path, covariance: str) -> float:
    program = (
        f"suppressMessages(library(strucchange)); d <- read.table('{path}');"
        f"cat(system.time(sctest(Fstats(V1 ~ V2, data = d{covariance})))[['elapsed']])"
    )
    if not shutil.which("Rscript"):
        return np.nan
    run = subprocess.run(["Rscript", "-e", program], capture_output=True, text=True)
    return np.nan if run.returncode else float(run.stdout)


def scans() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "sample.txt"), np.column_stack(new_problem(2000)[:2]))
        for method, rival, covariance in [
            ("classical", "R Fstats", ""),
            ("series", "R Fstats, NeweyWest", ", vcov. = sandwich::NeweyWest"),
        ]:
            setup, call = (
                f"y, x = np.loadtxt({str(path)!r}).T",
                f"cl.scan_test(y, x, method={method!r})",
            )
            mine = np.median([fresh_python(setup, call)[0] for _ in range(3)])
            theirs = strucchange(path, covariance)
            yield f"{method} scan, T = 2,000, first call", mine, rival, theirs, theirs / mine


def large_samples() -> Iterator[Row]:
    for T, name, call in [
        (10**5, "classical scan", "cl.scan_test(y, x, method='classical')"),
        (10**6, "classical scan", "cl.scan_test(y, x, method='classical')"),
        (10**7, "chow_test", "cl.chow_test(y, x, break_fraction=0.4)"),
    ]:
        setup = (
            "from scipy.signal import lfilter\n"
            f"y, x = lfilter([1], [1, -0.3], np.random.default_rng(0).normal(size=(2, {T})))"
        )
        seconds, peak = fresh_python(setup, call)
        yield f"{name}, T = {T:,}, peak memory {peak:.2f} GB", seconds, "", np.nan, np.nan


def main() -> None:
    rows = []
    # Fresh processes go first: a child's peak memory starts from its parent's.
    for row in itertools.chain(large_samples(), known_date(), scans()):
        task, mine, rival, theirs, ratio = row
        beside = f"{rival}: {theirs * 1e3:,.3f} ms, speed-up {ratio:.3g}" if theirs > 0 else ""
        print(f"{task:56}{mine * 1e3:11,.3f} ms   {beside}", flush=True)
        rows.append(row)
    if "--save" in sys.argv:
        table = pd.DataFrame(
            rows, columns=["task", "seconds", "rival", "rival_seconds", "speedup"]
        )
        versions = f"Python {platform.python_version()}, NumPy {np.__version__}, "
        versions += f"statsmodels {sm.__version__}"
        table["setting"] = (
            f"{os.cpu_count()} {platform.machine()} cores, {platform.system()}, {versions}"
        )
        table.to_csv(ROOT / "nbs/measured/bench.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
