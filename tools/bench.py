"""Time chowlit beside statsmodels, and beside R's strucchange where it is installed."""

import importlib.util
import itertools
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from timing import (
    RNG,
    Task,
    chow_task,
    fresh_python,
    new_problem,
    race,
    seconds_each,
    table_task,
)

import chowlit as cl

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
    yield against_statsmodels(
        "chow_test, with a break, T = 200", chow_task(200, shift=0.7), 200
    )
    yield against_statsmodels("Welch, T = 1,000,000", chow_task(10**6, "welch"), 10**6)
    yield against_statsmodels("bootstrap, 999 draws, T = 200", chow_task(200, "bootstrap"), 200)
    yield against_statsmodels("robust, T = 200", chow_task(200, "robust"), 200)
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


def robust_scan() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "sample.txt"), np.column_stack(new_problem(200)[:2]))
        theirs = np.median(
            [strucchange(path, ", vcov. = sandwich::NeweyWest") for _ in range(3)]
        )

    def prepare() -> Callable[[], object]:
        y, x, _ = new_problem(200)
        return lambda: cl.scan_test(y, x, method="robust")

    row = against_statsmodels("robust scan, beside one test, T = 200", prepare, 200, rounds=15)
    yield row
    yield "robust scan, T = 200", row[1], "R Fstats, NeweyWest", theirs, theirs / row[1]


def peer_seconds(package: str, y: np.ndarray, x: np.ndarray) -> float:
    """Time a peer's exact search for five breaks, if it is installed."""
    if importlib.util.find_spec(package) is None:
        return np.nan
    peer, data = importlib.import_module(package), np.column_stack([y, x**0, x])
    start = time.perf_counter()
    search = peer.Dynp(model="linear", min_size=15 * len(y) // 100, jump=1).fit(data)
    search.predict(5)
    return time.perf_counter() - start


def several_breaks() -> Iterator[Row]:
    for T, peers in [(2000, ["ruptures", "rustures"]), (10_000, ["rustures"])]:
        y, x, n = new_problem(T)
        y[n:] += 1
        mine = {
            label: np.median(
                [
                    seconds_each(partial(partial, cl.find_breaks, y, x, **given), 1)
                    for _ in range(5)
                ]
            )
            for label, given in [("", {}), (", count=5", {"count": 5})]
        }
        for peer in peers:
            theirs = peer_seconds(peer, y, x)
            for label, own in mine.items():
                name = f"find_breaks{label}, T = {T:,}, beside {peer}"
                yield name, own, f"Dynp of {peer}", theirs, theirs / own


def panel() -> Iterator[Row]:
    from linearmodels import PanelOLS

    index = pd.MultiIndex.from_product([range(5000), range(1801, 2001)], names=["firm", "year"])

    def new_panel() -> pd.DataFrame:
        return pd.DataFrame(RNG.normal(size=(len(index), 2)), index, ["y", "x"])

    def mine() -> Callable[[], object]:
        data = new_panel().reset_index()
        return partial(cl.chow_test, "y ~ x", data=data, entity="firm", break_date=1881)

    def dated() -> Callable[[], object]:
        data = new_panel().reset_index()
        return partial(cl.find_breaks, "y ~ x", data=data, entity="firm", count=1)

    def theirs() -> Callable[[], object]:
        data = new_panel().assign(later=1.0 * (index.get_level_values("year") >= 1881))
        y, X = data.pop("y"), data.assign(both=data.later * data.x)
        return lambda: PanelOLS(y, X, entity_effects=True).fit(cov_type="driscoll-kraay")

    own, other, ratio = race(mine, theirs, 3)
    yield "panel, 5,000 entities by 200 dates", own, "linearmodels PanelOLS", other, ratio
    own, other, ratio = race(dated, mine, 3)
    yield "find_breaks, count=1, on that panel", own, "its chow_test", other, ratio


def printed_panel() -> Iterator[Row]:
    from linearmodels import PanelOLS

    index = pd.MultiIndex.from_product([range(1000), range(1801, 2001)], names=["firm", "year"])
    firms, years = (index.get_level_values(name) for name in index.names)

    def new_panel() -> pd.DataFrame:
        return pd.DataFrame(RNG.normal(size=(len(index), 2)), index, ["y", "x"])

    def mine(**options: object) -> Callable[[], object]:
        data = new_panel().reset_index()
        return lambda: str(
            cl.chow_test("y ~ x", data=data, entity="firm", break_date=1881, **options)
        )

    def theirs(two_way: bool) -> Callable[[], object]:
        data = new_panel().assign(
            later=1.0 * (years >= 1881) * (firms < (100 if two_way else 1000))
        )
        y = data.pop("y")
        X = data if two_way else data.assign(both=data.later * data.x)
        # Its default for two effects is many times slower on a panel of this size.
        return lambda: PanelOLS(y, X, entity_effects=True, time_effects=two_way).fit(
            low_memory=True
        )

    for name, options in {"": {}, ", with 100 treated": {"treated": range(100)}}.items():
        own, other, ratio = race(partial(mine, **options), partial(theirs, bool(options)), 7)
        yield f"printed panel, 1,000 by 200{name}", own, "linearmodels PanelOLS", other, ratio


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


def wide_scans() -> Iterator[Row]:
    for T, k, method in [
        (200_000, 20, "classical"),
        (200_000, 60, "classical"),
        (2000, 20, "series"),
        *((T, 2, method) for method in ("hc1", "newey-west") for T in (20_000, 200_000)),
    ]:
        setup = f"data = np.random.default_rng(0).normal(size=({T}, {k + 1}))"
        seconds, peak = fresh_python(
            setup, f"cl.scan_test(data[:, 0], data[:, 1:], method={method!r})"
        )
        name = f"{method} scan, T = {T:,}, {k} regressors, peak memory {peak:.2f} GB"
        yield name, seconds, "", np.nan, np.nan


def growth() -> Iterator[Row]:
    """Calls whose cost could outgrow their data, each beside a yardstick."""

    def first_call(T: int, k: int, call: str) -> float:
        setup = f"y, X = np.split(np.random.default_rng(0).normal(size=({T}, {k + 1})), [1], 1)"
        return fresh_python(f"{setup}; y = y[:, 0]", call)[0]

    fits = first_call(5000, 20, "[np.linalg.lstsq(X, y) for _ in range(3500)]")
    for name in ("scan_test", "find_breaks"):
        mine = first_call(5000, 20, f"cl.{name}(y, X)")
        yield f"{name}, 5,000 by 20", mine, "3,500 lstsq fits", fits, fits / mine
    for T in (5000, 50_000):
        mine = first_call(T, 3, "cl.find_breaks(y, X)")
        yield f"find_breaks, {T:,} by 3", mine, "", np.nan, np.nan
    for count in (20, 100, 500):
        mine = first_call(20_000, 1, f"cl.group_test(y, X, groups=np.arange(20_000) % {count})")
        yield f"group_test, 20,000 rows in {count} groups", mine, "", np.nan, np.nan
    for name, options in [("bends", "trend=1, joined=True"), ("variance", "change='variance'")]:
        for T in (500, 5000, 50_000):
            mine = first_call(T, 0, f"str(cl.find_breaks(y, {options}, reps=199))")
            yield f"find_breaks for {name}, T = {T:,}, 199 draws", mine, "", np.nan, np.nan
    data = RNG.normal(size=(50_000, 21))
    tracemalloc.start()
    cl.forecast_test(data[:, 0], data[:, 1:], last=4)
    times = tracemalloc.get_traced_memory()[1] / data.nbytes
    tracemalloc.stop()
    mine = first_call(50_000, 20, "cl.forecast_test(y, X, last=4)")
    name = f"forecast_test, 50,000 by 20, peak memory {times:.1f} times the data"
    yield name, mine, "", np.nan, np.nan


def large_file() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "large.csv"))
        write = (
            "import pandas as pd; values = np.random.default_rng(0).normal(size=(1_700_000, 4));"
            "dates = pd.date_range('2000', periods=len(values), freq='min', name='date');"
            f"pd.DataFrame(values.round(7), dates, list('yabc')).to_csv({path!r})"
        )
        fresh_python("pass", write)
        command = f"main([{path!r}, 'y ~ a + b + c', '--break', '2001-06-01'])"
        by_hand = (
            f"data = pd.read_csv({path!r}, index_col=0, parse_dates=True);"
            "cl.chow_test('y ~ a + b + c', data=data, break_date='2001-06-01')"
        )
        mine, peak = fresh_python("from chowlit.command.main import main", command)
        theirs, _ = fresh_python("import pandas as pd", by_hand)
        size = os.path.getsize(path) / 1e6
    name = f"the command on a {size:.0f} MB CSV, peak memory {peak:.2f} GB"
    yield name, mine, "read_csv and chow_test", theirs, theirs / mine


def main() -> None:
    rows = []
    # Fresh processes go first: a child's peak memory starts from its parent's.
    for row in itertools.chain(
        large_samples(),
        wide_scans(),
        large_file(),
        growth(),
        known_date(),
        scans(),
        robust_scan(),
        several_breaks(),
        panel(),
        printed_panel(),
    ):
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
