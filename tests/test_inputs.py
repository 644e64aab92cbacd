"""Ordinary data in all their forms must give one answer."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import ar_data, noted
from numpy.testing import assert_allclose

import chowlit as cl

QUARTERS = pd.period_range("1975Q1", periods=80, freq="Q")
ENDS = QUARTERS.to_timestamp(how="end")
INDEXES = {
    "periods": QUARTERS,
    "starts": QUARTERS.to_timestamp(),
    "last days": ENDS.normalize(),
    "last instants": ENDS,
    "Tokyo": QUARTERS.to_timestamp().tz_localize("Asia/Tokyo"),
    "New York": ENDS.normalize().tz_localize("America/New_York"),
    "quarter strings": QUARTERS.astype(str),
    "ISO strings": QUARTERS.to_timestamp().strftime("%Y-%m-%d"),
    "day-first strings": ENDS.strftime("%d/%m/%Y"),
    "colon strings": QUARTERS.strftime("%Y:%q"),
    "categories": pd.CategoricalIndex(QUARTERS.astype(str)),
    "date objects": pd.Index(QUARTERS.to_timestamp().date),
    "decimal years": pd.Index(1975 + np.arange(80) / 4),
    "yyyymm": pd.Index(QUARTERS.to_timestamp().strftime("%Y%m").astype(int)),
    "years": pd.RangeIndex(1948, 2028),
    "year strings": pd.Index(map(str, range(1948, 2028))),
    "months": pd.period_range("1981-01", periods=80, freq="M"),
}
DATES = [
    *(
        "1984Q1",
        "1984q1",
        "1984-01",
        "1984:1",
        "1984m1",
        "Jan 1984",
        "1984-01-01",
        "1984",
        1984,
    ),
    *(pd.Period("1984Q1"), pd.Timestamp("1984-01-01"), pd.Timestamp("1984-01-01", tz="UTC")),
    *(datetime.date(1984, 1, 1), np.datetime64("1984-01-01"), np.int64(1984)),
]


@pytest.mark.parametrize("kind", INDEXES)
def test_every_date_on_every_index(kind):
    y = pd.Series(ar_data(0, 80, 0)[0], INDEXES[kind])
    for date in [*DATES, y.index[36]]:
        result = cl.chow_test(y, break_date=date)
        assert (result.break_index, result.break_date) == (36, y.index[36]), date
        assert not noted(result, "gap")


def test_a_step_and_both_spans():
    y = pd.Series(np.repeat([0, 1], 5) + 0.01 * ar_data(0, 10, 0)[0], range(2001, 2011))
    result = cl.chow_test(y, break_date=2006)
    assert result.break_index == 5
    assert "2001 to 2005" in str(result) and "2006 to 2010" in str(result)


def test_a_sunday_means_monday():
    y = pd.Series(ar_data(0, 60, 0)[0], pd.bdate_range("2020-01-01", periods=60))
    result = cl.chow_test(y, break_date="2020-02-02")
    assert result.break_date == pd.Timestamp("2020-02-03")
    assert (
        "2020-02-03" in str(result) and noted(result, "2020-02-02") and not noted(result, "gap")
    )


def test_hours_across_a_clock_change():
    hours = pd.date_range("2021-10-30", periods=80, freq="h", tz="Europe/Berlin")
    y = pd.Series(ar_data(0, 80, 0)[0], hours)
    for date in (hours[40], hours[40].tz_convert("UTC"), "2021-10-31 15:00"):
        result = cl.chow_test(y, break_date=date)
        assert result.break_index == 40 and not noted(result, "gap")


def test_labels_that_are_not_dates():
    y = ar_data(0, 40, 0)[0]
    pairs = pd.MultiIndex.from_product([range(1990, 2000), range(1, 5)])
    assert cl.chow_test(pd.Series(y, pairs), break_date=(1995, 1)).break_index == 20
    named = pd.Series(y, [f"wave {i}" for i in range(40)])
    assert cl.chow_test(named, break_date="wave 12").break_index == 12
    assert (
        cl.chow_test(pd.Series(y)[::-1], break_index=9).pvalue
        == cl.chow_test(y[::-1], break_index=9).pvalue
    )


@pytest.mark.parametrize(
    "dtype", ["int64", "uint8", "float32", "Int64", "Float64", "object", "int64[pyarrow]"]
)
def test_containers_and_types(dtype):
    rng = np.random.default_rng(0)
    y, x, flag = rng.integers(0, 200, 60), rng.integers(0, 200, 60), rng.random(60) < 0.5
    expected = cl.chow_test(y * 1.0, np.column_stack([x, flag]) * 1.0, break_index=25).pvalue
    frame = pd.DataFrame({"y": y, "x": x}).astype(dtype).assign(flag=pd.array(flag, "boolean"))
    before, X = frame.copy(), frame[["x", "flag"]]
    for response in (list(y), y, y[:, None], frame.y, frame[["y"]], pl.Series(y)):
        for regressors in (X, X.to_numpy().tolist(), pl.DataFrame({"x": x, "flag": flag})):
            assert_allclose(
                cl.chow_test(response, regressors, break_index=25).pvalue, expected, 1e-12
            )
    assert_allclose(
        cl.chow_test("y ~ x + flag", data=frame, break_index=25).pvalue, expected, 1e-12
    )
    pd.testing.assert_frame_equal(frame, before)


def test_the_result_does_not_follow_later_edits():
    y, X = ar_data(0, 50, 1)
    kept = y.copy(), X.copy()
    result = cl.chow_test(y, X, break_index=20)
    assert_allclose(np.column_stack([y, X]), np.column_stack(kept), rtol=0)
    y[:] = 0
    assert_allclose(result.plot().lines[0].get_ydata(), kept[0], rtol=0)


def test_frames_without_an_index(okun, macro):
    expected = cl.chow_test(**okun).pvalue
    columns = {name: macro[name].to_numpy() for name in ("dunemp", "gdp_growth")}
    days = macro.index.to_timestamp()
    for data in (
        pl.DataFrame({"when": days.date.tolist(), **columns}),
        pl.DataFrame(
            {"when": days.tz_localize("Asia/Tokyo").to_pydatetime().tolist(), **columns}
        ),
        pl.DataFrame({**columns, "quarter": macro.index.astype(str).tolist()}),
        {"date": days, **columns},
        macro.reset_index(),
        macro.reset_index(drop=True),
    ):
        result = cl.chow_test(**okun | {"data": data})
        assert (result.pvalue, result.break_index) == (expected, 99)
    counted = {"t": np.arange(202) + 1, **columns}
    assert (
        cl.chow_test(**okun | {"data": counted, "break_date": 100}, time="t").pvalue == expected
    )


def test_formula_terms(macro):
    data = macro.rename(columns={"realgdp": "real gdp"})
    formula = "dunemp ~ np.log(`real gdp`) + gdp_growth * infl + C(quarter)"
    terms = {"fixed": ["C(quarter)", "np.log(real gdp)"], "restriction": "gdp_growth:infl"}
    result = cl.chow_test(formula, data=data, break_index=99, **terms)
    seasons = [macro.quarter == q for q in (2, 3, 4)]
    X = np.column_stack(
        [
            macro.gdp_growth,
            macro.infl,
            macro.gdp_growth * macro.infl,
            np.log(macro.realgdp),
            *seasons,
        ]
    )
    by_hand = cl.chow_test(
        macro.dunemp, X, break_index=99, fixed=["x4", "x5", "x6", "x7"], restriction="x3"
    )
    assert_allclose(result.pvalue, by_hand.pvalue, rtol=1e-9)


def test_a_formula_sees_local_functions_and_decides_the_intercept(okun):
    def twice(x):
        return 2 * x

    doubled = cl.chow_test(**okun | {"y": "dunemp ~ twice(gdp_growth)"})
    assert_allclose(doubled.pvalue, cl.chow_test(**okun).pvalue)
    assert list(cl.chow_test(**okun | {"y": "dunemp ~ gdp_growth - 1"}).tidy().index) == [
        "gdp_growth"
    ]


def test_a_constant_column_is_not_doubled():
    y, X = ar_data(0, 50, 1)
    plain, own = (
        cl.chow_test(y, x, break_index=20) for x in (X, np.column_stack([X, np.full(50, 2.0)]))
    )
    assert_allclose(own.pvalue, plain.pvalue)
    assert_allclose(own.tidy().before, plain.tidy().before[::-1] / [1, 2])


def test_statsmodels_results(okun, macro):
    expected = cl.chow_test(**okun)
    X = sm.add_constant(macro.gdp_growth)
    for fitted in (
        smf.ols(okun["y"], macro).fit(),
        sm.OLS(macro.dunemp, X).fit(cov_type="HC1"),
    ):
        assert_allclose(cl.chow_test(fitted, break_date="1984Q1").pvalue, expected.pvalue)
    bare = sm.OLS(macro.dunemp.to_numpy(), X.to_numpy()).fit()
    assert_allclose(cl.chow_test(bare, break_index=99).tidy(), expected.tidy())
    seasonal = "dunemp ~ gdp_growth + C(quarter)"
    options = {"break_index": 99, "fixed": "C(quarter)"}
    assert_allclose(
        cl.chow_test(smf.ols(seasonal, macro).fit(), **options).pvalue,
        cl.chow_test(seasonal, data=macro, **options).pvalue,
    )


def test_a_dropped_row_does_not_move_the_break(nile):
    nile = nile.astype(float)
    nile.iloc[4] = np.nan
    fitted = [
        smf.ols("volume ~ 1", nile).fit(),
        sm.OLS(nile.to_numpy(), np.ones(100), missing="drop").fit(),
    ]
    masked = np.ma.masked_invalid(nile.volume.to_numpy())
    calls = [(y, {"break_index": 28}) for y in (nile, masked, *fitted)]
    calls += [
        (nile, {"break_date": 1899}),
        (nile, {"break_fraction": 0.28}),
        (nile[::-1], {"break_date": 1899}),
    ]
    for y, where in calls:
        result = cl.chow_test(y, **where, missing="drop", method="classical")
        assert (round(result.statistic, 1), result.nobs, result.break_index) == (72.0, 99, 28)
        assert noted(result, "ropped")


def test_missing_ends_are_trimmed(macro):
    macro["lagged"], macro["lead"] = macro.infl.shift(2), macro.infl.shift(-1)
    result = cl.chow_test("infl ~ lagged + lead", data=macro, break_date="1984Q1")
    clean = cl.chow_test("infl ~ lagged + lead", data=macro.dropna(), break_date="1984Q1")
    assert (result.pvalue, result.nobs) == (clean.pvalue, 199)
    assert macro.index[result.break_index] == result.break_date and noted(result, "trimmed")


def test_reversed_dates_are_sorted_before_lags_are_taken(macro):
    forward, backward = (
        cl.chow_test("infl ~ lag(infl)", data=data, break_date="1984Q1")
        for data in (macro, macro[::-1])
    )
    assert backward.pvalue == forward.pvalue and noted(backward, "reverse")


@pytest.mark.parametrize("kind", INDEXES)
def test_a_gap_is_noted(kind):
    y = pd.Series(ar_data(0, 79, 0)[0], INDEXES[kind].delete(10))
    result = cl.chow_test(y, break_date="1984Q1")
    assert noted(result, "gap") and result.break_index == 35


def test_fractions_are_decimal():
    y = ar_data(0, 100, 0)[0]
    assert [cl.chow_test(y, break_fraction=k / 100).break_index for k in range(2, 99)] == list(
        range(2, 99)
    )


@pytest.mark.parametrize("method", ["series", "welch", "classical", "hc3", "newey-west"])
def test_extreme_scales_and_origins(method):
    y, X = ar_data(0, 120, 2)
    y, X = (y + 1e9) - 1e9, (X + 1e7) - 1e7  # so that the shifts below lose no digits
    expected = cl.chow_test(y, X, break_index=50, method=method).pvalue
    for response, regressors, tolerance in [
        (y + 1e9, X, 1e-10),
        (y * 1e-30, X * [1e6, 1e-6], 1e-10),
        (y, X + 1e7, 1e-6),
    ]:
        assert_allclose(
            cl.chow_test(response, regressors, break_index=50, method=method).pvalue,
            expected,
            tolerance,
        )
