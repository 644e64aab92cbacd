"""Large requests get an answer in bounded memory, or a refusal that states the limit."""

import itertools
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ar_data, peak_memory
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.core import progress
from chowlit.search import costs, partitions, paths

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
    peak = peak_memory(cl.scan_test, Y, X, method="classical", reps=99)
    assert peak < 15 * X.nbytes


@pytest.mark.parametrize("method", ["classical", "hc0", "hc1", "newey-west", "series"])
def test_a_scan_does_not_refit_each_date(method, monkeypatch):
    fits, real = [], paths.Regression.fit
    monkeypatch.setattr(
        paths.Regression, "fit", lambda self, n: fits.append(n) or real(self, n)
    )
    y = Y[:5000] + (np.arange(5000) > 2000)
    scan = cl.scan_test(y, X[:5000, :2], method=method, reps=99)
    assert len(set(fits)) <= 2 and len(fits) <= 4  # at mid-sample, and at the estimated date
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
    monkeypatch.setattr(progress, "PATIENCE", 0)
    cl.scan_test(Y[:300], rng=1, reps=3000)
    cl.simulation.size_study(cl.simulation.paper_design(50, 0), reps=10)
    assert not capsys.readouterr().err  # as in a pipe
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    cl.scan_test(Y[:300], rng=2, reps=3000)
    assert "null distribution" in capsys.readouterr().err
    monkeypatch.setattr(progress, "PATIENCE", 1e9)
    cl.scan_test(Y[:300], rng=3, reps=3000)
    assert not capsys.readouterr().err


def test_the_wait_for_a_bar_counts_from_the_start_of_the_call(monkeypatch, capsys):
    ticks = itertools.count(1, 0.3)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    def short_loops():
        for _ in range(4):
            list(progress.progress_bar(range(3), "loop"))

    short_loops()
    assert not capsys.readouterr().err
    progress.timed(short_loops)()
    assert "loop" in capsys.readouterr().err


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


def test_screening_by_bounds_leaves_the_best_partitions(monkeypatch):
    y, X = np.split(np.random.default_rng(0).normal(size=(9, 400)), [1])
    screened = partitions.grid_partitions(y[0], X, 60, 5)
    monkeypatch.setattr(costs, "SCREENED_FROM", 99)
    assert screened == partitions.grid_partitions(y[0], X, 60, 5)


def test_a_long_search_says_that_it_was_coarse():
    y = np.random.default_rng(1).normal(size=12_000) + np.repeat([0, 4, 0], [4001, 3002, 4997])
    found = cl.find_breaks(y, count=2)
    assert found.break_index == (4001, 7003) and "coarse grid" in found.notes[-1]


def test_a_large_search_finds_a_step_between_its_grid_dates():
    rng = np.random.default_rng(2)
    X, step = rng.normal(size=(2500, 8)), np.arange(2500) >= 1013
    found = cl.find_breaks(rng.normal(size=2500) + 30 * step, X)
    assert found.break_index == (1013,) and "feasible GLS" in found.notes[0]


def test_a_forecast_test_needs_little_more_memory_than_its_data():
    data = np.random.default_rng(3).normal(size=(20_000, 21))
    peak = peak_memory(cl.forecast_test, data[:, 0], data[:, 1:], last=4)
    assert peak < 20 * data.nbytes
