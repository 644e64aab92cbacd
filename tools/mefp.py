"""Store what strucchange's monitors do on samples of the monitoring study. It needs R."""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import chowlit as cl
from chowlit.simulation.monitoring import (
    DELAY_SHARE,
    HISTORY,
    median_delay,
    monitored_samples,
    with_step,
)
from chowlit.simulation.studies import STUDIES

ROOT = Path(__file__).parents[1]
QUIET = 50  # rows before the step
HARDER = ("mean, rho=0.8", "mean, AR(2) with 0.5 and 0.3", "error scaled by |x|")


def alarms(y: np.ndarray, X: np.ndarray) -> pd.DataFrame:
    """Return the rows watched up to the alarm, by sample and type of monitor."""
    samples = np.concatenate([y[:, None], X[:, 1:]], axis=1)
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(path := Path(folder, "samples"))
        sizes = map(str, (*samples.shape[:0:-1], HISTORY))
        printed = subprocess.check_output(["Rscript", ROOT / "tools/mefp.R", path, *sizes])
    return pd.read_csv(io.BytesIO(printed))


def german_m1() -> pd.DataFrame:
    """Return each monitor's alarm for German money demand, watched from the monetary union."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "m1.csv")
        printed = subprocess.check_output(["Rscript", ROOT / "tools/german_m1.R", path])
        data = pd.read_csv(path)
    data.index = pd.period_range("1961Q1", periods=len(data), freq="Q")
    rows = pd.read_csv(io.BytesIO(printed)).iloc[0]
    found = [
        {"method": name, "alarm": data.index[int(row) - 1]}
        for name, row in rows.dropna().items()
    ]
    found += [{"method": name} for name in rows.index[rows.isna()]]
    ours = cl.monitor(
        "dm ~ dy2 + dR + dR1 + dp + `ecm.res` + season", data=data, history="1990Q3"
    )
    return pd.DataFrame(
        [{"method": "chowlit", "alarm": ours.alarm_date, "pvalue": ours.pvalue}, *found]
    )


def main() -> None:
    german_m1().to_csv(ROOT / "nbs/measured/german_m1.csv", index=False, float_format="%.3g")
    study, tables = STUDIES["monitoring"][0], []
    harder = [s for s in STUDIES["monitoring"][1].scenarios if s.name.endswith(HARDER)]
    for scenario in [*study.scenarios, *harder]:
        y, X = monitored_samples(scenario, study.reps)
        table = {"scenario": scenario.name, "reps": study.reps}
        table["size"] = np.isfinite(alarms(y, X)).mean()
        y, X = y[: study.reps // DELAY_SHARE], X[: study.reps // DELAY_SHARE]
        for what in ("level", "slope")[: X.shape[1]]:
            stepped = alarms(with_step(y, X, what, QUIET), X)
            table[f"{what} after {QUIET}"] = stepped.apply(median_delay, quiet=QUIET)
        tables.append(pd.DataFrame(table))
    pd.concat(tables).to_csv(ROOT / "nbs/measured/mefp.csv", index_label="method")


if __name__ == "__main__":
    main()
