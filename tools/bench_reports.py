"""Time what a user does, a call and its report, beside the same job in other packages."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import ruptures
import statsmodels.api as sm
import statsmodels.formula.api as smf
from timing import RNG, new_problem, race, seconds_each

import chowlit as cl

ROOT = Path(__file__).parents[1]
LIMIT = 60  # seconds for one call in R
MOST_FOR_RUPTURES = 2000  # rows; its table of segments grows with their square
VERSION_0_3 = "6dfeeaa"
Row = tuple[
    str, int, float, str, float
]  # the call, its rows and seconds; a rival and its seconds
Job = Callable[[np.ndarray, np.ndarray, int], object]


def statsmodels_report(y: np.ndarray, x: np.ndarray, n: int, model: type = sm.OLS) -> str:
    later = np.arange(len(y)) >= n
    lags = {"maxlags": int(4 * (len(y) / 100) ** (2 / 9))}
    X = np.column_stack([np.ones(len(y)), x])
    X = np.hstack([X, X * later[:, None]])
    fit = model(y, X).fit(cov_type="HAC", cov_kwds=lags)
    changes = np.eye(X.shape[1])[X.shape[1] // 2 :]
    return f"{fit.summary()}{fit.wald_test(changes, scalar=True)}"


def ruptures_dates(y: np.ndarray, x: np.ndarray, n: int) -> list[list[int]]:
    search = ruptures.Dynp(model="linear", min_size=15 * len(y) // 100, jump=1)
    search.fit(np.column_stack([y, x**0, x]))
    return [search.predict(count) for count in range(1, 6)]


OURS: dict[str, Job] = {
    "chow_test": lambda y, x, n: str(cl.chow_test(y, x, break_index=n)),
    "scan_test": lambda y, x, n: str(cl.scan_test(y, x)),
    "find_breaks": lambda y, x, n: str(cl.find_breaks(y, x)),
}
IN_R = {
    "chow_test": ("sctest", "sctest(V1 ~ V2, data = d, type = 'Chow', point = nrow(d) %/% 2)"),
    "scan_test": ("Fstats, NeweyWest", "sctest(Fstats(V1 ~ V2, data = d, vcov. = NeweyWest))"),
    "find_breaks": ("breakpoints", "summary(breakpoints(V1 ~ V2, data = d))"),
}


def task(job: Job, T: int, standard_errors: float = 0) -> Callable[[], object]:
    y, x, n = new_problem(T)
    y[n:] += standard_errors * 3 / T**0.5
    return partial(job, y, x, n)


def median_seconds(job: Job, T: int, standard_errors: float, rounds: int) -> float:
    prepare = partial(task, job, T, standard_errors)
    return float(np.median([seconds_each(prepare, 1) for _ in range(rounds)]))


def strucchange_seconds(call: str, T: int) -> float:
    """Return infinity if R takes too long, and NaN if it cannot run the call."""
    if not shutil.which("Rscript"):
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "sample.txt"), np.column_stack(new_problem(T)[:2]))
        program = (
            f"suppressMessages(library(strucchange)); d <- read.table('{path}');"
            f"start <- Sys.time(); shown <- capture.output(print({call}));"
            "cat(as.numeric(Sys.time() - start, units = 'secs'))"
        )
        try:
            run = subprocess.run(["Rscript", "-e", program], capture_output=True, timeout=LIMIT)
        except subprocess.TimeoutExpired:
            return np.inf
    return np.nan if run.returncode else float(run.stdout)


def reports() -> Iterator[Row]:
    for name, job in OURS.items():
        job(*new_problem(100))  # the imports are paid once in a session
        for T, rounds in [(200, 15), (2000, 7), (20_000, 3)]:
            mine = median_seconds(job, T, 0, rounds)
            yield f"{name}, with a break", T, median_seconds(job, T, 8, rounds), "", np.nan
            rival, call = IN_R[name]
            yield name, T, mine, f"strucchange {rival}", strucchange_seconds(call, T)
            if name == "chow_test":
                tasks = (partial(task, each, T) for each in (job, statsmodels_report))
                own, theirs, _ = race(*tasks, 3 * rounds)
                yield name, T, own, "statsmodels HAC summary", theirs
            if name == "find_breaks" and T <= MOST_FOR_RUPTURES:
                yield name, T, mine, "ruptures Dynp", median_seconds(ruptures_dates, T, 0, 1)


def counts(ours: bool, T: int) -> Callable[[], object]:
    noise, x, n = new_problem(T)
    y = RNG.poisson(np.exp(2 + 0.2 * x + 0.1 * noise))
    if not ours:
        model = partial(sm.GLM, family=sm.families.Poisson())
        return partial(statsmodels_report, y, x, n, model)
    data = pd.DataFrame({"y": y, "x": x})
    return lambda: str(cl.chow_test("y ~ x", data=data, family="poisson", break_index=n))


def ten_coefficients(ours: bool, T: int) -> Callable[[], object]:
    y, _, n = new_problem(T)
    X = np.transpose([new_problem(T)[1] for _ in range(9)])
    return partial(OURS["chow_test"] if ours else statsmodels_report, y, X, n)


def controls(ours: bool, T: int) -> Callable[[], object]:
    """Forty entities, of which five are treated. The rival has dummies, and sums by date too."""
    dates = T // 40
    entity, date = np.divmod(np.arange(T), dates)
    y, x, _ = new_problem(T)
    n = int(dates * RNG.uniform(0.3, 0.7))
    data = pd.DataFrame({"y": y, "x": x, "entity": entity, "year": 1900 + date})
    if ours:
        policy = {"entity": "entity", "treated": range(5), "break_index": n}
        return lambda: str(cl.chow_test("y ~ x", data=data, **policy))
    data["policy"] = 1.0 * (entity < 5) * (date >= n)
    formula = "y ~ policy + x + C(entity) + C(year)"
    errors = {"cov_type": "hac-groupsum", "cov_kwds": {"time": date, "maxlags": 3}}
    return lambda: str(smf.ols(formula, data).fit(**errors).t_test("policy"))


def other_models() -> Iterator[Row]:
    for name, prepare, sizes in [
        ("a count model", counts, (200, 20_000)),
        ("ten coefficients", ten_coefficients, (200, 20_000)),
        ("a panel with controls", controls, (2000,)),
    ]:
        for T in sizes:
            own, theirs, _ = race(partial(prepare, True, T), partial(prepare, False, T), 9)
            yield name, T, own, "statsmodels HAC summary", theirs
    y, X = np.split(RNG.normal(size=(140, 11)), [1], axis=1)
    for name, step in {"no break": 0, "a break": 2}.items():
        shifted = y[:, 0] + step * (np.arange(140) >= 70)
        seconds = seconds_each(lambda y=shifted: partial(OURS["find_breaks"], y, X, 0), 1)
        yield f"find_breaks, 11 coefficients, {name}", 140, seconds, "", np.nan


COLD_RIVAL = (
    "import statsmodels.api as sm, statsmodels.formula.api as smf;"
    "nile = sm.datasets.nile.load_pandas().data;"
    "fit = smf.ols('volume ~ I(year >= 1899)', nile).fit(cov_type='HAC', cov_kwds={'maxlags': 4});"
    "print(fit.summary())"
)


def cold_start() -> Iterator[Row]:
    def process(*words: object) -> Callable[[], Callable[[], object]]:
        return lambda: partial(subprocess.check_output, words)

    command = Path(sys.executable).with_name("chowlit")
    own, theirs, _ = race(
        process(command, "nile", "volume ~ 1", "--break", "1899"),
        process(sys.executable, "-c", COLD_RIVAL),
        5,
    )
    yield "the command, from a cold start", 100, own, "statsmodels HAC summary", theirs


def beside_the_robust_test() -> Iterator[Row]:
    def robust(y: np.ndarray, x: np.ndarray, n: int) -> object:
        return cl.chow_test(y, x, break_index=n, method="robust")

    mine, theirs, _ = race(
        partial(task, OURS["chow_test"], 200), partial(task, robust, 200), 41
    )
    yield "chow_test", 200, mine, "its own robust test, unprinted", theirs


SAME_DRAWS = [  # a call, its rows and its slopes
    ("chow_test(y, X, break_fraction=0.4, method=cl.Robust(299))", 200, 1),
    ("chow_test(y, X, break_fraction=0.4, method=cl.Robust(199))", 5000, 3),
    ("scan_test(y, X, method=cl.Robust(299))", 200, 1),
    ("scan_test(y, X, method=cl.Robust(199))", 2000, 1),
    ("find_breaks(y, X{draws})", 5000, 3),
]
PROGRAM = """
import time, numpy as np, chowlit as cl
from scipy.signal import lfilter
rng, seconds = np.random.default_rng({seed}), []
for _ in range(max(3, 2000 // {T})):
    y, *X = lfilter([1], [1, -0.3], rng.normal(size=({slopes} + 1, {T})))
    X, start = np.transpose(X), time.perf_counter()
    cl.{call}
    seconds.append(time.perf_counter() - start)
print(np.median(seconds))
"""


def beside_version_0_3() -> Iterator[Row]:
    """Each version runs in its own process, from its own folder. It needs the git history."""
    archive = subprocess.run(
        ["git", "archive", VERSION_0_3, "chowlit"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        return
    with tempfile.TemporaryDirectory() as old:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(old, filter="data")
        for call, T, slopes in SAME_DRAWS:
            calls = {ROOT: call.format(draws=", reps=199"), old: call.format(draws="")}
            seconds = []
            for seed in range(3):
                for folder, own in calls.items():
                    program = PROGRAM.format(seed=seed, T=T, slopes=slopes, call=own)
                    printed = subprocess.check_output(
                        [sys.executable, "-c", program], cwd=folder
                    )
                    seconds.append(float(printed))
            name = f"robust {call.partition('(')[0]}, {slopes + 1} coefficients"
            yield name, T, np.median(seconds[::2]), "version 0.3", np.median(seconds[1::2])


def main() -> None:
    rows = []
    for part in (reports, other_models, cold_start, beside_the_robust_test, beside_version_0_3):
        for row in part():
            print("{:36}{:>7,}{:9.3f} s   {:34}{:9.3f} s".format(*row), flush=True)
            rows.append(row)
    if "--save" in sys.argv:
        table = pd.DataFrame(rows, columns=["call", "T", "seconds", "rival", "rival_seconds"])
        table.to_csv(ROOT / "nbs/measured/reports.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
