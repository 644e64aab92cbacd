"""Store what strucchange's monitors do on the plain samples of the monitoring study. It needs R."""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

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


def alarms(y: np.ndarray, X: np.ndarray) -> pd.DataFrame:
    """Return the rows watched up to the alarm, by sample and type of monitor."""
    samples = np.concatenate([y[:, None], X[:, 1:]], axis=1)
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(path := Path(folder, "samples"))
        sizes = map(str, (*samples.shape[:0:-1], HISTORY))
        printed = subprocess.check_output(["Rscript", ROOT / "tools/mefp.R", path, *sizes])
    return pd.read_csv(io.BytesIO(printed))


def main() -> None:
    study, tables = STUDIES["monitoring"][0], []
    for scenario in study.scenarios:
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
