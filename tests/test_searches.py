"""`find_breaks`, `stability_test` and `forecast_test`, against data/dating.json and bad input."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import ROOT, ar_data, noted, peak_memory
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.search.partitions import best_partitions, plain_partition
from chowlit.search.stability import FLUCTUATIONS

DATING = json.loads((ROOT / "tests/data/dating.json").read_text("utf-8"))
Y, X = ar_data(5, 90, 2, 0.2)
STEPS = Y + np.repeat([0, 4, 0], 30)


@pytest.fixture(params=DATING)
def case(request):
    known = DATING[request.param]
    folder = "tests/data" if "changes" in known["file"] else "chowlit/data"
    formula = f"{known['response']} ~ {' + '.join(['1', *known['regressors']])}"
    call = {"y": formula, "data": pd.read_csv(ROOT / folder / known["file"])}
    return call, known, 1e-6 if request.param == "longley" else 1e-8


def test_partitions(case):
    call, known, rtol = case
    result, known = cl.find_breaks(**call, select="bic"), known["bai_perron"]
    assert (result.count, result.shortest) == (known["bic_picks"], known["h"])
    assert result.table.break_index.tolist() == [tuple(m["breaks"]) for m in known["by_m"]]
    for column in ("rss", "bic", "sup_wald"):
        assert_allclose(
            result.table[column], [m.get(column, np.nan) for m in known["by_m"]], rtol
        )
    sequential = [step["statistic"] or np.nan for step in known["sequential"]]
    assert_allclose(result.table.sequential[: len(sequential)], sequential, rtol)


def test_bai_intervals(case):
    call, known, _ = case
    for fit in known["bai_perron"]["by_m"][1:]:
        found = cl.find_breaks(**call, count=fit["m"]).date_intervals(method="bai")
        for row, expected in zip(found.itertuples(), fit["interval95"], strict=True):
            if expected["lower"] is not None:
                ends = np.clip([expected["lower"], expected["upper"]], 1, known["T"] - 1)
                assert [row.low_index, row.high_index] == ends.tolist()


@pytest.mark.parametrize(
    ("method", "key"),
    list(zip(FLUCTUATIONS, ["ols_cusum", "rec_cusum", "cusum_squares", "nyblom_hansen"])),
)
def test_textbook_stability(case, method, key):
    call, known, rtol = case
    result = cl.stability_test(**call, method=method, robust=False)
    for name in {"statistic", "pvalue"} & set(expected := known["fluctuation"][key]):
        assert_allclose(getattr(result, name), expected[name], rtol, atol=1e-14)
    assert cl.stability_test(**call, method=method).statistic == result.statistic


@pytest.mark.parametrize("last", [1, 4, 8])
def test_forecasts(case, last):
    call, known, rtol = case
    result, expected = (
        cl.forecast_test(**call, last=last, method="chow"),
        known["chow_forecast"][str(last)],
    )
    assert_allclose(
        [result.statistic, result.pvalue], [expected["statistic"], expected["pvalue"]], rtol
    )
    assert (result.break_index, list(result.df)) == (expected["break_index"], expected["df"])
    if (expected := known["andrews"][str(last)])["pvalue"] is None:
        with pytest.raises(ValueError, match="at most the last"):
            cl.forecast_test(**call, last=last)
        return
    result = cl.forecast_test(**call, last=last)
    expected = expected | {"pvalue": expected["pvalue"] or 1 / (expected["windows"] + 1)}
    assert_allclose(
        [result.statistic, result.pvalue, result.critical_value, result.windows],
        [expected[name] for name in ("statistic", "pvalue", "critical_5", "windows")],
        rtol,
    )


@given(
    st.integers(0, 9999),
    st.integers(12, 36),
    st.integers(1, 3),
    st.integers(1, 5),
    st.booleans(),
)
@settings(max_examples=40)
def test_the_partitions_are_the_plain_ones(seed, T, k, spare, sparse):
    rng = np.random.default_rng(seed)
    rows = np.vstack([np.ones(T), rng.normal(size=(k - 1, T)) * 10.0 ** rng.integers(-6, 6)])
    if sparse:
        rows[1:, : T // 2] = 0
    y, h = rng.normal(size=T), min(k + spare, T // 2)
    most = min(3, T // h - 1)
    assert best_partitions(y, rows, h, most) == [
        plain_partition(y, rows, h, m)[1] for m in range(most + 1)
    ]


@given(st.floats(-40, 40), st.floats(-1e6, 1e6))
@settings(max_examples=8)
def test_units_do_not_matter(log_scale, origin):
    y, x = (STEPS + origin) * 10**log_scale, X * 1e3 + origin
    plain, moved = cl.find_breaks(STEPS, X), cl.find_breaks(y, x)
    assert moved.date_intervals().equals(plain.date_intervals()) and plain.break_index == (
        30,
        60,
    )
    assert_allclose(moved.table.robust, plain.table.robust, atol=1e-4)
    assert cl.forecast_test(y, x, last=5).pvalue == cl.forecast_test(STEPS, X, last=5).pvalue
    for method in FLUCTUATIONS:
        a, b = (
            cl.stability_test(*data, method=method, robust=False)
            for data in [(y, x), (STEPS, X)]
        )
        assert_allclose(a.path, b.path, atol=1e-5)


@pytest.mark.parametrize("select", ["robust", "bic", "sequential"])
@pytest.mark.parametrize(
    "options", [{}, {"fixed": ["x1", "x2"]}, {"trend": 1, "fixed": "trend"}, {"trend": 1}]
)
def test_clear_breaks_are_found(select, options):
    result = cl.find_breaks(
        STEPS + np.repeat([0, 4, 18], 30), X, select=select, trim=0.2, **options
    )
    assert result.break_index == (30, 60)
    assert noted(result, "not certain") == ("fixed" in options)
    same = cl.chow_test(STEPS + np.repeat([0, 4, 18], 30), X, break_index=[30, 60], **options)
    assert_allclose(result.coefficients, same.coefficients)
    assert_allclose(result.tidy().estimate, same.coefficients.T.stack())


def test_steps_with_no_noise():
    result = cl.find_breaks(np.repeat([0.1, 0.7, 0.3], 20))
    assert result.break_index == (20, 40) and "20" in str(result)
    assert result.date_intervals(method="bai").low_index.tolist() == [20, 40]


def test_a_regressor_that_some_regimes_lack():
    late = np.column_stack([X[:, 0], np.arange(90) % 7 * (np.arange(90) > 70)])
    result = cl.find_breaks(STEPS, late)
    assert result.break_index == (30, 60) and noted(result, "'x2'")
    assert result.coefficients.loc["x2"].isna().tolist() == [True, True, False]
    for method in FLUCTUATIONS:
        assert 0 < cl.stability_test(Y, late, method=method).pvalue <= 1


def test_lagged_responses():
    call = {"y": "y ~ lag(y)", "data": pd.DataFrame({"y": Y + np.repeat([0, 6], 45)})}
    assert cl.find_breaks(**call).break_index == (45,)
    for method in FLUCTUATIONS:
        assert 0 < cl.stability_test(**call, method=method).pvalue <= 1


def test_positions_count_the_rows_as_given():
    series = pd.Series(STEPS, pd.period_range("1990Q1", periods=90, freq="Q"))
    series.iloc[[0, 10]] = np.nan
    result = cl.find_breaks(series[::-1], missing="drop")
    assert result.break_index == (30, 60) and result.break_date == tuple(series.index[[30, 60]])
    for table in (
        result.date_intervals(),
        cl.scan_test(series, missing="drop").date_intervals(),
    ):
        assert series.index[table.low_index].tolist() == table.low_date.tolist()
        assert (table.low_index <= table.break_index).all() and (
            table.break_index <= table.high_index
        ).all()


def test_an_outlier_is_not_a_break():
    x, y = X[:, 0].copy(), Y.copy()
    x[70:73], y[70:73] = [-6, -12, 10], [9, -30, 6]
    assert cl.find_breaks(y, x, select="bic").count > 0 == cl.find_breaks(y, x).count


def test_a_dummy_for_one_date_does_not_upset_the_bootstrap():
    impulse = np.arange(90) == 12
    assert cl.find_breaks(STEPS, impulse, fixed="x1").count == 2
    persistent = ar_data(6, 90, 0, 0.7)[0]
    plain, held = (
        cl.scan_test(persistent, *dummy, fixed=fixed, method="bootstrap").critical_value
        for dummy, fixed in [([], None), ([impulse], "x1")]
    )
    assert 0.7 < held / plain < 1.4


def test_a_huge_shift_is_instability():
    assert cl.stability_test(Y + 1000 * (np.arange(90) >= 45), method="nyblom").pvalue < 0.01


def test_an_interval_is_not_exact_for_want_of_candidates():
    assert cl.find_breaks(Y[:4], count=1).date_intervals().iloc[0, :3].tolist() == [2, 1, 3]


def test_the_textbook_tests_state_their_assumptions():
    assert noted(cl.stability_test(Y, np.arange(90), robust=False), "trends")
    assert noted(
        cl.stability_test(Y, X, method="cusum", robust=False, constant=False), "intercept"
    )


def test_memory_is_linear():
    peak = peak_memory(lambda: cl.find_breaks(*ar_data(0, 5000, 1), select="bic"))
    assert peak < 5000**2 * 8 / 4


@pytest.mark.parametrize(
    ("test", "options", "kinds"),
    [
        (cl.find_breaks, {}, ["regimes", "criterion"]),
        (cl.find_breaks, {"count": 0}, ["regimes"]),
        (cl.stability_test, {"method": "nyblom"}, ["path", "recursive", "rolling"]),
        (cl.monitor, {"history": 40}, ["path", "fit"]),
        (cl.monitor, {"history": 89}, []),
        (cl.forecast_test, {"last": 1}, []),
        (cl.forecast_test, {"last": 15, "method": "chow"}, []),
    ],
)
@pytest.mark.parametrize("dated", [False, True])
def test_every_result_shows_itself(test, options, kinds, dated):
    columns = pd.DataFrame(X, pd.date_range("2020", periods=90), ["<b>$a", "b_%"])
    result = test(STEPS, columns if dated else X, **options)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["nobs"] == 90
    assert (
        "<b>" not in result._repr_html_() + result.to_markdown()
        and "b_%" not in result.to_latex()
    )
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    for kind in [[], *([kind] for kind in kinds)]:
        ax = result.plot(*kind, ax=Figure().subplots())
        ax.figure.draw_without_rendering()
        assert ax.lines


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cl.find_breaks(Y, count=6), "at most 5 break"),
        (lambda: cl.find_breaks(Y, max_count=9, trim=0.25), "at most 3 break"),
        (lambda: cl.find_breaks(Y, count=-1), "count must be"),
        (lambda: cl.find_breaks(Y, select="aic"), "select must be"),
        (lambda: cl.find_breaks(Y, trim=0.6), "trim must"),
        (lambda: cl.find_breaks(Y[:3]), "at least 4 observations"),
        (lambda: cl.find_breaks(np.ones(50)), "is constant"),
        (lambda: cl.find_breaks(np.arange(100_001) % 7), "limit is 100,000"),
        (lambda: cl.find_breaks(Y).date_intervals(95), "confidence_level"),
        (lambda: cl.find_breaks(Y).date_intervals(method="hpd"), "method must be"),
        (lambda: cl.stability_test(Y, X[:, [0, 0]]), "'x2' is collinear"),
        (lambda: cl.stability_test(X[:, 0], X), "perfect fit"),
        (lambda: cl.stability_test(Y, robust="no"), "robust must be"),
        (
            lambda: cl.stability_test(Y, robust=False).plot("rolling", window=91),
            "at most the 90",
        ),
        (lambda: cl.forecast_test(Y), "exactly one"),
        (lambda: cl.forecast_test(Y, last=0), "last must be"),
        (lambda: cl.forecast_test(Y, last=46), "at most the last 45"),
        (lambda: cl.forecast_test(Y, np.arange(90) > 87, last=3), "'x1' is always zero"),
        (lambda: cl.chow_test(Y, X, break_index=88), "use forecast_test"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_the_command(command, macro, tmp_path):
    def fields(*flags):
        return command("macro", "realint ~ 1", *flags, "--json", "--plot", tmp_path / "a.png")

    call = {"y": "realint ~ 1", "data": macro}
    found = fields(
        "--find-breaks", "--count", 2, "--date-intervals", "bai", "--plot-kind", "criterion"
    )
    expected = cl.find_breaks(**call, count=2).date_intervals(method="bai")
    assert [row["low_index"] for row in found["date_intervals"]] == expected.low_index.tolist()
    assert (
        fields("--stability", "cusum", "--textbook")
        == cl.stability_test(**call, method="cusum", robust=False).to_dict()
    )
    assert (
        fields("--forecast", "--break", "2009Q1")
        == fields("--last", 3)
        == cl.forecast_test(**call, last=3).to_dict()
    )
    assert "Interval" in command(
        "nile", "volume ~ 1", "--scan", "--date-intervals", "likelihood"
    )
    assert "go with --find-breaks" in command("nile", "volume ~ 1", "--scan", "--count", 2)
    assert "use --forecast" in command("nile", "volume ~ 1", "--break", 1970)


def test_the_ols_cusum_equals_statsmodels():
    residuals = sm.OLS(Y, sm.add_constant(X)).fit().resid
    result = cl.stability_test(Y, X, robust=False)
    assert_allclose(
        [result.statistic, result.pvalue],
        sm.stats.diagnostic.breaks_cusumolsresid(residuals, ddof=3)[:2],
    )
