"""Large requests get an answer in bounded memory, or a refusal that states the limit."""

import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ar_data
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.core import progress
from chowlit.search import paths

Y, X = ar_data(0, 20_000, 20)
FRAME = pd.DataFrame(X).add_prefix("v").assign(y=Y)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cl.Bootstrap(reps=10**12),
        lambda: cl.SeriesSimulated(reps=10**12),
        lambda: cl.scan_test(Y, reps=10**12),
        lambda: cl.simulation.size_study(cl.simulation.paper_design(50), reps=10**12),
        lambda: cl.chow_test("y ~ C(v0)", data=FRAME, break_index=9000),
        lambda: cl.chow_test("y ~ C(v0.round(1)):C(v1.round(1))", data=FRAME, break_index=9000),
        lambda: cl.chow_test("y ~ (.)**20", data=FRAME, break_index=9000),
        lambda: cl.chow_test(
            "y ~ " + "*".join(FRAME.columns[:20]), data=FRAME, break_index=9000
        ),
        lambda: cl.chow_test(Y, break_index=range(10, 20_000, 10)),
        lambda: cl.chow_test(Y, X, break_index=range(100, 20_000, 100)),
        lambda: cl.scan_test(Y, trim=1e-9),
    ],
)
def test_refusals_state_the_limit(call):
    with pytest.raises(ValueError, match=r"limit (of|is) \d"):
        call()


def test_the_classical_scan_has_bounded_memory():
    tracemalloc.start()
    cl.scan_test(Y, X, method="classical", reps=99)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * X.nbytes


@pytest.mark.parametrize("method", ["classical", "hc0", "hc1", "newey-west", "series"])
def test_a_scan_does_not_refit_each_date(method, monkeypatch):
    fits, real = [], paths.Regression.fit
    monkeypatch.setattr(
        paths.Regression, "fit", lambda self, n: fits.append(n) or real(self, n)
    )
    y = Y[:5000] + (np.arange(5000) > 2000)
    scan = cl.scan_test(y, X[:5000, :2], method=method, reps=99)
    assert len(fits) <= 2
    method = cl.SeriesF(scan.K) if method == "series" else method
    for n in scan.path.index[::700]:
        assert_allclose(
            scan.path[n], cl.chow_test(y, X[:5000, :2], break_index=n, method=method).wald, 1e-8
        )


@pytest.mark.parametrize("method", ["hc0", cl.NeweyWest(30)])
def test_a_kernel_scan_keeps_its_digits(method):
    y = 1e-6 * Y[:100] + (np.arange(100) >= 30)
    scan = cl.scan_test(y, X[:100, 0], method=method, reps=99)
    walds = [
        cl.chow_test(y, X[:100, 0], break_index=n, method=method).wald for n in scan.path.index
    ]
    assert_allclose(scan.path, walds, rtol=1e-7)


def test_a_slow_scan_shows_a_progress_bar(monkeypatch, capsys):
    cl.scan_test(Y[:300], rng=1, reps=3000)
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "PATIENCE", 0)
    cl.scan_test(Y[:300], rng=2, reps=3000)
    assert "null distribution" in capsys.readouterr().err


def test_the_papers_rule_with_many_regressors():
    y, columns = ar_data(1, 3000, 150)
    assert cl.chow_test(y, columns, break_index=1400, method=cl.SeriesF("paper")).K > 151


def test_an_early_interrupt_is_quiet():
    program = (
        "import signal, sys\n"
        "class Interrupt:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == 'pandas': signal.raise_signal({int(signal.SIGINT)})\n"
        "sys.meta_path.insert(0, Interrupt()); sys.argv[0] = 'chowlit'; import chowlit"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
