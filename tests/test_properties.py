"""Properties that must hold for any data."""

import dataclasses
import inspect
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import KNOWN_DATE_METHODS, ar_data
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose

import chowlit as cl

QUICK = {"simulated": cl.SeriesSimulated(reps=199), "bootstrap": cl.Bootstrap(reps=199)}
methods = st.sampled_from(KNOWN_DATE_METHODS).map(lambda name: QUICK.get(name, name))


@st.composite
def problems(draw):
    T, k = draw(st.integers(40, 250)), draw(st.integers(1, 3))
    y, X = ar_data(draw(st.integers(0, 10**6)), T, k, draw(st.floats(-0.6, 0.9)))
    return y, X, draw(st.integers(12, T - 12))


@given(
    problems(),
    methods,
    st.lists(st.floats(-8, 8), min_size=4, max_size=4),
    st.floats(-500, 500),
)
def test_units_origins_and_column_order(problem, method, powers, origin):
    y, X, n = problem
    units = 10.0 ** np.array(powers) * [1, -1, 1, -1]
    moved = (y + origin) * units[-1], ((X + origin) * units[: X.shape[1]])[:, ::-1]
    first, second = (
        cl.chow_test(*data, break_index=n, method=method) for data in ((y, X), moved)
    )
    assert first.K == second.K
    assert_allclose(second.statistic, first.statistic, rtol=1e-7)
    if first.method != "bootstrap" or units[-1] < 0:  # mirrored draws give the same p-value too
        assert_allclose(second.pvalue, first.pvalue, rtol=1e-6)


@given(problems(), methods)
@settings(max_examples=30)
def test_input_forms_agree(problem, method):
    y, X, n = problem
    frame = pd.DataFrame(X, pd.period_range("1950-01", periods=len(y), freq="M")).add_prefix(
        "v"
    )
    date, formula = frame.index[n], "y ~ " + " + ".join(frame)
    results = [
        cl.chow_test(y.tolist(), X.tolist(), break_index=[n], method=method),
        cl.chow_test(
            y, X, break_fraction=n / len(y), restriction=np.eye(X.shape[1] + 1), method=method
        ),
        cl.chow_test(pd.Series(y, frame.index), frame, break_date=date, method=method),
        cl.chow_test(
            formula, data=frame.assign(y=y)[::-1], break_date=[str(date)], method=method
        ),
    ]
    for result in results:
        assert result.break_index == n
        assert_allclose(result.tidy(), results[0].tidy(), rtol=1e-8)
        assert_allclose(result.pvalue, results[0].pvalue, rtol=1e-8)


@given(
    problems(),
    methods,
    st.sampled_from(["two-sided", "greater", "less"]),
    st.floats(0.02, 0.9),
    st.booleans(),
)
def test_intervals_agree_with_pvalues(problem, method, alternative, alpha, hold):
    y, X, n = problem
    fixed = ["Intercept"] * hold
    weights = np.arange(1.0, X.shape[1] + 2 - hold) * -1
    options = {"fixed": fixed, "restriction": weights, "alternative": alternative}
    result = cl.chow_test(y, X, break_index=n, method=method, **options)
    row = result.tidy(1 - alpha, rows="restrictions").iloc[0]
    assert_allclose(
        [row.pvalue, row.change / row.std_error], [result.pvalue, result.tvalue], 1e-8
    )
    assert_allclose(row.change, weights @ result.tidy().change, atol=1e-10)
    if abs(result.pvalue - alpha) > 1e-8:
        assert (result.pvalue < alpha) == (not row.conf_low <= 0 <= row.conf_high)


@given(problems(), methods)
@settings(max_examples=30)
def test_a_break_moves_the_change_and_nothing_else(problem, method):
    y, X, n = problem
    broken = y + 50 * X[:, 0] * (np.arange(len(y)) >= n)
    first, second = (
        cl.chow_test(response, X, break_index=n, method=method).tidy()
        for response in (y, broken)
    )
    moved = 50.0 * (first.index == "x1")
    assert_allclose(
        second.iloc[:, [2, 5, 6]].sub(moved, axis=0), first.iloc[:, [2, 5, 6]], atol=1e-8
    )


@pytest.mark.parametrize("method", KNOWN_DATE_METHODS)
def test_results_are_frozen_and_picklable(okun, method):
    result = cl.chow_test(**okun, method=method)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_result_with_a_lambda_basis_is_picklable(okun):
    result = cl.chow_test(**okun, method=cl.SeriesF(8, lambda T, K: cl.cosine_basis(T, K)))
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


junk = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-3, 40),
    st.floats(),
    st.text("y~x12 Q:-/.`(+", max_size=8),
    st.dates(),
    st.sampled_from(
        ["x1", "Intercept", "1984Q1", "drop", "less", pd.NaT, pd.NA, {}, b"x", 10**30, 1990]
    ),
)
junk = junk | st.lists(junk | st.lists(st.integers(-1, 2), max_size=3), max_size=3)
ARGUMENTS = list(inspect.signature(cl.chow_test).parameters)
FRAME = pd.DataFrame(np.column_stack(ar_data(0, 30, 1)), range(1975, 2005), ["y", "x1"])
CALLS = [
    {"y": FRAME.y.to_numpy(), "X": FRAME.x1.to_numpy(), "break_index": 12},
    {"y": "y ~ x1", "data": FRAME, "break_date": 1990},
    {
        "y": "y ~ x1",
        "data": FRAME.set_axis(pd.date_range("1975", periods=30, freq="YS")),
        "break_date": 1990,
    },
    {"y": FRAME.y.set_axis(pd.period_range("1975", periods=30, freq="Y")), "break_date": 1990},
]


def answers_or_refuses(**call):
    try:
        result = cl.chow_test(**call)
        printed = json.dumps(result.to_dict(), allow_nan=False)
    except (ValueError, TypeError) as error:
        assert not isinstance(error, np.linalg.LinAlgError)
        assert str(error).endswith("."), f"not one of our messages: {error!r}"
    else:
        assert 0 <= result.pvalue <= 1 and np.isfinite(result.statistic), printed


@given(st.sampled_from(CALLS), st.sampled_from(ARGUMENTS), junk)
@settings(max_examples=1500)
def test_junk_arguments(call, name, value):
    answers_or_refuses(**call | {name: value})


cells = st.sampled_from(
    [0.0, 1.0, -1.0, 2.5, 1e-200, 1e40, 1e300, np.nan, np.inf]
) | st.integers(-3, 3)


@given(
    arrays.arrays(float, st.tuples(st.integers(0, 14), st.integers(1, 3)), elements=cells),
    methods,
    st.integers(2, 7),
    st.integers(0, 1),
)
@settings(max_examples=1000)
def test_degenerate_data(table, method, n, trend):
    answers_or_refuses(
        y=table[:, 0], X=table[:, 1:], break_index=n, missing="drop", method=method, trend=trend
    )
