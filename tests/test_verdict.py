"""A report's second opinion, its verdict, and the change that it could have found."""

import numpy as np
import pandas as pd
import pytest
from conftest import ar_data
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import chowlit as cl
from chowlit.methods import bootstrap
from chowlit.results.words import verdict

Y, X = ar_data(3, 120, 2)


def facts(result):
    return dict(result._report().facts)


@pytest.mark.parametrize("method", ["series", "classical"])
@pytest.mark.parametrize(
    ("test", "where"), [(cl.chow_test, {"break_index": 50}), (cl.scan_test, {})]
)
def test_a_report_has_its_check(test, where, method):
    call = {"fixed": ["x1", "x2"], **where}
    result, asked = test(Y, X, **call, method=method), test(Y, X, **call, method="robust")
    assert result.robust().pvalue == result.to_dict()["robust_pvalue"] == asked.pvalue
    shown = facts(result)
    name, check = ("calibrated", result.bootstrap()) if where else ("robust", asked)
    assert shown["Check"].startswith(f"the {name} test agrees, with p = {check.pvalue:.4f}")
    assert (
        shown["Verdict"].replace(" at this date", "") == verdict(result.pvalue)
        and result.confirmed
    )
    assert "Power" in shown and "Table" in shown


def test_the_second_opinion_runs_only_on_display_and_only_once(monkeypatch):
    runs, real = [], bootstrap.resample
    monkeypatch.setattr(bootstrap, "resample", lambda *given: runs.append(1) or real(*given))
    result = cl.chow_test(Y, X, break_index=50)
    assert (result.notes, len(result.tidy()), runs) == ((), 3, [])
    assert str(result) == str(result) and len(runs) == 1

    large = cl.chow_test(*ar_data(0, 50_000, 1), break_index=20_000)
    assert "method='bootstrap'" in str(large) and "run find_breaks" in facts(large)["Verdict"]
    assert large.to_dict()["bootstrap_pvalue"] is large.to_dict()["robust_pvalue"] is None
    assert len(runs) == 1


def test_a_verdict_that_the_check_denies_is_marked_everywhere():
    result = cl.chow_test(ar_data(0, 100, 0, 0.95)[0], break_index=50, method="classical")
    assert result.pvalue < 0.01 and result.bootstrap().pvalue > 0.1
    assert facts(result)["Verdict"] == f"(unconfirmed) {verdict(result.pvalue)}"
    assert f"would reject {result.actual_size:.0%} of the time" in facts(result)["Check"]
    table = cl.tabulate([result])
    for each in (result, table):
        for text in (str(each), each._repr_html_(), each.to_latex(), each.to_markdown()):
            assert "unconfirmed" in text and f"{result.bootstrap().pvalue:.4f}" in text
    for fields in (result.to_dict(), *table.to_dict()["tests"]):
        assert (
            fields["confirmed"] is False and fields["robust_pvalue"] == result.robust().pvalue
        )


def test_a_scan_that_misses_an_episode_is_marked():
    result = cl.scan_test(Y + 4 * (abs(np.arange(120) - 59.5) < 20))
    assert result.pvalue > 0.05 and "unconfirmed" in facts(result)["Verdict"]
    assert "2 breaks, at row 40, row 80" in facts(result)["Check"]


def test_a_search_shows_its_unconfirmed_dates():
    found = cl.find_breaks(ar_data(0, 100, 0, 0.95)[0])
    assert found.count == 0 and found.confirmed is False
    assert (
        found.candidate_index == found.table.robust_index[1 + found.table.robust[1:].argmin()]
    )
    assert f"(unconfirmed) {len(found.candidate_index)} break" in facts(found)["Best fit"]
    drawn = [
        line
        for line in found.plot(ax=Figure().subplots()).lines
        if line.get_linestyle() == "-."
    ]
    assert tuple(line.get_xdata()[0] for line in drawn) == found.candidate_index
    assert drawn[0].get_label() == "unconfirmed date"


def test_a_report_shows_the_three_weightiest_notes():
    y = pd.Series(
        Y + 6 * (np.arange(120) >= 110), pd.period_range("2000-01", periods=120, freq="M")
    )
    y.iloc[[0, 30]] = np.nan
    found = cl.find_breaks(y[::-1], missing="drop", select="bic", trim=0.2)
    shown = found._report().notes
    assert len(found.notes) > len(shown) == 3 and "rules out a better fit" in shown[0]
    assert found.to_dict()["notes"] == list(found.notes) and "more" in facts(found)["Notes"]


def test_routine_facts_are_not_notes():
    days = pd.bdate_range("2020-01-01", periods=126).delete([11, 12, 40, 41, 42, 90])
    data = pd.DataFrame({"y": Y, "x": X[:, 0]}, days).assign(
        last=lambda frame: frame.y.shift(2)
    )
    for formula in ("y ~ lag(x, 4)", "diff(y) ~ lag(diff(x))", "y ~ last"):
        assert cl.chow_test(formula, data=data, break_index=60, method="hc1").notes == ()
    late = data.assign(x=data.x.where(np.arange(120) >= 9))
    assert "9 at the start" in cl.chow_test("y ~ x", data=late, break_index=60).notes[0]
    assert "10 at the start" in cl.chow_test("y ~ lag(x)", data=late, break_index=60).notes[0]
    assert "gap" in cl.chow_test(data.y.drop(days[70:80]), break_index=60).notes[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda y: cl.chow_test(y, break_index=60),
        lambda y: cl.chow_test(y, break_index=60, method="robust"),
        lambda y: cl.forecast_test(y, last=2),
        lambda y: cl.scan_test(y, X[:, 0], restriction="x1"),
    ],
)
def test_no_report_denies_what_find_breaks_finds(call):
    y = Y + 8 * (abs(np.arange(120) - 59.5) < 20)
    assert "find_breaks finds 2 breaks, at row 40, row 80" in facts(call(y))["Verdict"]


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_detectable_is_the_textbook_sample_size_formula(alternative):
    from statsmodels.stats.power import TTestIndPower

    result = cl.chow_test(Y, break_index=40, method="classical", alternative=alternative)
    sd = np.sqrt((39 * Y[:40].var(ddof=1) + 79 * Y[40:].var(ddof=1)) / 118)
    side = alternative.replace("greater", "larger")
    assert_allclose(
        TTestIndPower().power(
            result.detectable(0.9).item() / sd, 40, 0.05, 2, alternative=side
        ),
        0.9,
    )


def test_detectable_in_a_joint_test():
    result = cl.chow_test(
        Y, X, break_index=[40, 80], restriction=["x1", "x2"], method="classical"
    )
    rows, time = np.c_[np.ones(120), X], np.arange(120)[:, None]
    null = np.c_[rows, time >= 40, time >= 80]
    Z = np.c_[null, X * (time >= 40), X * (time >= 80)]
    variance = np.linalg.lstsq(Z, Y)[1].item() / 111
    for step, size in zip(Z.T[5:], result.detectable()):
        noncentrality = size**2 * np.linalg.lstsq(null, step)[1].item() / variance
        assert_allclose(stats.ncf.sf(stats.f.isf(0.05, 4, 111), 4, 111, noncentrality), 0.8)


@pytest.mark.parametrize("method", [cl.SeriesF(12), cl.Robust(39)])
def test_a_detectable_change_is_detected_that_often(method):
    samples, after = [ar_data(seed, 200, 1, 0.3) for seed in range(200)], np.arange(200) >= 80

    def run(y, x):
        return cl.chow_test(y, x, break_index=80, method=method)

    size = np.median([run(y, x).detectable()["x1"] for y, x in samples[:40]])
    power = np.mean([run(y + size * x[:, 0] * after, x).pvalue <= 0.05 for y, x in samples])
    assert abs(power - 0.8) < 4 * np.sqrt(0.8 * 0.2 / 200)


def test_power_must_exceed_the_level():
    with pytest.raises(ValueError, match="power must"):
        cl.chow_test(Y, break_index=40).detectable(0.05)
