import json
import os
import subprocess
import sysconfig
import tracemalloc
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from scipy import signal

import chowlit as cl
from chowlit.command.main import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
SCRIPTS = Path(sysconfig.get_path("scripts"))
NOTEBOOKS = sorted(
    p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts
)
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text("utf-8"))
KNOWN_DATE_METHODS = [
    *("series", "chi2", "simulated", "welch", "bootstrap"),
    *("classical", "hc0", "hc1", "hc2", "hc3", "newey-west"),
]
PANDAS_2 = pd.__version__.startswith("2.")
needs_pandas_3 = pytest.mark.skipif(
    PANDAS_2, reason="pandas 2 cannot open what pandas 3 pickled"
)


def run(*command, cwd=ROOT, **environment):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def ar_data(seed, T, k, rho=0.4):
    """Return a response and k regressors, all AR(1) and unrelated."""
    series = signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=(k + 1, T)))
    return series[0], series[1:].T


def peak_memory(call, *arguments, **options):
    """Return the most bytes that a call holds at once."""
    tracemalloc.start()
    try:
        call(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def variance_cost(result, breaks):
    """Return minus the log likelihood that a search for breaks in variance gives some dates."""
    regimes = np.split(result._model.sample.y**2, breaks)
    return sum(len(sizes) * np.log(sizes.mean()) for sizes in regimes)


def plain_basis(basis, T, K):
    """Return a basis without the engine. The polynomials are sound below a few sqrt(T)."""
    if basis == "legendre":
        values = np.polynomial.legendre.legvander(np.linspace(-1, 1, T), K)
        return np.sqrt(T) * np.linalg.qr(values).Q[:, 1:]
    return {"fourier": cl.fourier_basis, "cosine": cl.cosine_basis}.get(basis, basis)(T, K)


@pytest.fixture
def macro():
    return cl.load_dataset("macro")


@pytest.fixture
def nile():
    return cl.load_dataset("nile")


@pytest.fixture
def okun(macro):
    return {"y": "dunemp ~ gdp_growth", "data": macro, "break_date": "1984Q1"}


@pytest.fixture
def command(capsys, tmp_path):
    """Run the command on a path, or on a file's contents. Return its output or its error."""

    def run(data, *arguments):
        if isinstance(data, bytes) or "\n" in str(data):
            (path := tmp_path / "data.csv").write_bytes(
                data if isinstance(data, bytes) else data.encode()
            )
            data = path
        status = main([str(data), *map(str, arguments)])
        out, error = capsys.readouterr()
        if status:
            assert (status, out, error.count("\n")) == (2, "", 1)
            return error
        return json.loads(out) if "--json" in arguments else out

    return run


def noted(result, word):
    return any(word in note for note in result.notes)
