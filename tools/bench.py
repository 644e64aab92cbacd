"""Time chowlit beside statsmodels, and beside R's strucchange where it is installed.

Rivals are timed in alternation, and a ratio is the median over rounds, so that a busy machine
slows both alike.
"""

import itertools
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import chowlit as cl
from chowlit.simulation.scenarios import draw
from chowlit.simulation.studies import four_tests

ROOT = Path(__file__).parents[1]
Call = Callable[[], object]
Row = tuple[str, float, str, float, float]  # task, seconds, rival, its seconds, speed-up


def samples(T: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cycle through AR(1) samples with rho = 0.3, so that K varies from call to call."""
    count = max(2, min(50, 200_000 // T))
    y, X = draw(cl.simulation.paper_design(T, 0.3), np.random.default_rng(T), count)
    return itertools.cycle([(response, x[0].copy()) for response, x in zip(y, X)])


def statsmodels_test(T: int) -> Call:
    """OLS, HAC covariance and the Wald test. Building the split design is not charged."""
    options, later = {"maxlags": int(4 * (T / 100) ** (2 / 9))}, np.arange(T) >= 0.4 * T
    drawn = itertools.islice(samples(T), 2 if T > 10**5 else 20)
    data = itertools.cycle(
        [(y, np.column_stack([x**0, x, later, later * x])) for y, x in drawn]
    )
    R = np.eye(4)[2:]
    return lambda: (
        sm.OLS(*next(data))
        .fit(cov_type="HAC", cov_kwds=options)
        .wald_test(R, scalar=True)
        .pvalue
    )


def chowlit_test(T: int, method: str = "series", dates: int = 1) -> Call:
    data, breaks = samples(T), itertools.cycle(range(int(0.4 * T) - dates // 2, T)[:dates])
    return lambda: cl.chow_test(*next(data), break_index=next(breaks), method=method).pvalue


def race(task: str, ours: Call, T: int, per_call: int = 1, rounds: int = 21) -> Row:
    calls, numbers = (ours, statsmodels_test(T)), []
    for call in calls:
        numbers.append(max(1, int(0.15 / min(timeit.repeat(call, number=1, repeat=2)))))
    times = np.array(
        [
            [timeit.timeit(c, number=n) / n for c, n in zip(calls, numbers)]
            for _ in range(rounds)
        ]
    )
    times[:, 0] /= per_call
    mine, theirs = np.median(times, axis=0)
    return task, mine, "statsmodels HAC test", theirs, np.median(times[:, 1] / times[:, 0])


def known_date() -> Iterator[Row]:
    for T in (200, 10**4, 10**6):
        yield race(f"chow_test, T = {T:,}", chowlit_test(T), T, rounds=21 if T < 10**6 else 7)
    yield race("chow_test, T = 200, a new date each call", chowlit_test(200, dates=60), 200)
    yield race("Welch, T = 1,000,000", chowlit_test(10**6, "welch"), 10**6, rounds=5)
    yield race("bootstrap, 999 draws, T = 200", chowlit_test(200, "bootstrap"), 200)
    designs, seeds = cl.simulation.table1_designs()[8:16], itertools.count()

    def table() -> None:  # a new seed each time, so the simulated critical values are charged
        cl.simulation.size_study(designs, four_tests("paper"), rng=next(seeds), progress=False)

    yield race("one Table 1 replication, T = 200, four tests", table, 200, 80_000, rounds=7)


def fresh_python(setup: str, statement: str) -> tuple[float, float]:
    """Return the seconds of a first call in a new process, and that process's peak GB."""
    program = (
        f"import resource, time, numpy as np, chowlit as cl; {setup}\n"
        f"start = time.perf_counter(); {statement}; print(time.perf_counter() - start)\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    seconds, peak = map(float, subprocess.check_output([sys.executable, "-c", program]).split())
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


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
        np.savetxt(path := Path(folder, "sample.txt"), np.column_stack(next(samples(2000))))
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
        table.to_csv(ROOT / "nbs/results/bench.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
