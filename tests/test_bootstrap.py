"""The bootstrap, its draws and its scan."""

import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ar_data, needs_pandas_3, noted
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import chowlit as cl
from chowlit.resampling import process
from chowlit.resampling.process import find_feedback
from chowlit.resampling.setup import fitted_process

Y, X = ar_data(3, 120, 2)
LEVELS = pd.DataFrame({"y": signal.lfilter([1], [1, -0.9], Y), "x": X[:, 0]})
DYNAMIC = {  # the row and the polynomial of each lag
    "y ~ lag(y) + x": [(1, [0, 1])],
    "y ~ x + lag(y, 4)": [(2, [0, 0, 0, 0, 1])],
    "y ~ lag(y) + lag(diff(y))": [(1, [0, 1]), (2, [0, 1, -1])],
    "diff(y) ~ lag(y) + lag(diff(y), 2)": [(1, [0, 1]), (2, [0, 0, 1, -1])],
    "y ~ I(lag(y).round(2))": [(1, [0, 1])],
    "y ~ lag(x)": [],
    "I(y > 3) ~ I(x > 2)": [],
}


def listed(feedback):
    return [(link.row, link.polynomial.tolist()) for link in feedback]


@pytest.mark.parametrize("formula", DYNAMIC)
def test_lags_of_the_response_are_rebuilt(formula):
    kept = cl.chow_test(formula, data=LEVELS, break_index=50, method="classical")._evidence
    drawn = fitted_process(kept.model.fit(kept.breaks))
    assert listed(drawn.feedback) == DYNAMIC[formula]
    y, regressors = next(drawn.samples(np.random.default_rng(1), 3))
    if drawn.feedback:
        moved = regressors[0] - drawn.regressors  # free of any rounding in the sample's own lag
        assert listed(find_feedback(y[0] - drawn.y, moved)) == DYNAMIC[formula]
        assert not np.allclose(y[0], y[1])


def test_a_dropped_row_does_not_hide_a_lag():
    data = LEVELS.assign(past=LEVELS.y.shift(), x=LEVELS.x.mask(LEVELS.index == 40))
    kept = cl.chow_test("y ~ past + x", data=data, break_index=50, missing="drop")._evidence
    assert listed(fitted_process(kept.model.fit(kept.breaks)).feedback) == [(1, [0, 1])]


@pytest.mark.parametrize("root", [1.0, 1.05])
def test_an_explosive_root_gives_a_stable_process(root):
    data = pd.DataFrame({"y": signal.lfilter([1], [1, -root], Y)})
    for formula in ("y ~ lag(y)", "diff(y) ~ lag(y)"):
        assert 0 < cl.chow_test(formula, data=data, break_index=60).bootstrap().pvalue <= 1


@pytest.mark.parametrize(
    "options", [{}, {"trend": 1}, {"fixed": "x"}, {"break_index": [40, 80]}]
)
def test_intervals_with_rebuilt_regressors_match_the_test(options):
    call = {"y": "y ~ lag(y) + x", "data": LEVELS, "break_index": 50, "method": "bootstrap"}
    result = cl.chow_test(**call | options, restriction="lag(y)")
    table = result.tidy(rows="restrictions")
    assert (table.conf_low < table.change).all() and (table.change < table.conf_high).all()
    if len(table) == 1 and "trend" not in options:
        assert table.pvalue.item() == pytest.approx(result.pvalue)


@given(st.integers(0, 999), st.floats(-3, 3), st.floats(-1e3, 1e3), st.sampled_from([0, 1]))
@settings(max_examples=10)
def test_units_do_not_matter(seed, log_scale, origin, trend):
    y, x = ar_data(seed, 70, 2)
    for test, where in [(cl.chow_test, {"break_index": 30}), (cl.scan_test, {})]:
        plain, moved = (
            test(a, b, method=cl.Bootstrap(reps=49), trend=trend, **where)
            for a, b in [(y, x), (y * 10**log_scale + origin + x[:, 0], x * 7 + origin)]
        )
        assert_allclose([moved.statistic, moved.pvalue], [plain.statistic, plain.pvalue], 1e-5)


@pytest.mark.parametrize("functional", ["sup", "ave", "exp"])
@pytest.mark.parametrize("options", [{}, {"fixed": "x2"}, {"restriction": "x1"}, {"trend": 1}])
def test_the_scan_finds_a_clear_break(functional, options):
    y = Y + 4 * X[:, 0] * (np.arange(120) >= 70)
    scan = cl.scan_test(y, X, method="bootstrap", functional=functional, reps=99, **options)
    assert scan.pvalue <= 0.03 and abs(scan.break_index - 70) <= 2
    assert scan.statistic > scan.critical_value and scan.reps == 99


def test_the_scan_ignores_a_break_in_an_untested_coefficient():
    y = Y + 4 * X[:, 1] * (np.arange(120) >= 70)
    assert cl.scan_test(y, X, method="bootstrap", restriction="x1").pvalue > 0.05


def test_the_scan_is_the_robust_one():
    scans = [
        cl.scan_test(Y, X, method="bootstrap", reps=49, rng=1),
        cl.scan_test(Y, X, method=cl.Bootstrap(8, reps=49, rng=1)),
        cl.scan_test(Y, X, method=cl.Robust(reps=49, rng=1)),
    ]
    assert len({(scan.statistic, scan.pvalue, scan.critical_value) for scan in scans}) == 1
    assert [noted(scan, "K had no effect") for scan in scans] == [False, True, False]


def test_every_draw_is_made_whatever_the_block(monkeypatch):
    monkeypatch.setattr(process, "BLOCK", 1)
    assert cl.scan_test(Y, X, method="bootstrap", reps=19).reps == 19


@pytest.mark.parametrize("T", [6, 9, 15])
def test_tiny_samples(T):
    assert 0 < cl.chow_test(Y[:T], X[:T, 0], break_index=3, method="bootstrap").pvalue <= 1
    assert 0 < cl.scan_test(Y[:T], X[:T, 0], method="bootstrap").pvalue <= 1


@pytest.mark.parametrize(
    ("test", "where"), [(cl.chow_test, {"break_index": 50}), (cl.scan_test, {})]
)
def test_a_default_result_still_offers_the_bootstrap(test, where):
    call = {"fixed": "x2", "restriction": "x1", **where}
    result, asked = test(Y, X, **call), test(Y, X, **call, method="bootstrap")
    assert result.bootstrap().to_dict() == asked.to_dict()
    assert result.to_dict()["bootstrap_pvalue"] == asked.pvalue
    assert pickle.loads(pickle.dumps(result)).bootstrap().pvalue == asked.pvalue
    classical = test(Y, X, **call, method="classical").to_dict()["bootstrap_pvalue"]
    assert classical == (asked.pvalue if test is cl.chow_test else None)


@needs_pandas_3
def test_results_stored_without_the_bootstrap():
    for result, _ in pickle.loads((ROOT / "tests/data/results-0.1.pickle").read_bytes()):
        if isinstance(result, cl.ChowResult):
            assert result.bootstrap().method == "bootstrap"
        else:
            with pytest.raises(ValueError, match="Run scan_test again"):
                result.bootstrap()


@pytest.mark.parametrize("method", ["series", "classical", "hc1"])
def test_a_short_scan_warns(method):
    assert noted(cl.scan_test(*ar_data(0, 30, 4, 0), method=method), "short for a scan")
    assert not noted(cl.scan_test(*ar_data(0, 100, 1, 0), method=method), "short")
