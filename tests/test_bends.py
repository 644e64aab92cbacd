"""A trend that bends and does not jump."""

import pickle
from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.kinds.bends import Bend, Bends
from chowlit.search.stepwise import Trimming, stepwise

BEND = {"trend": 1, "joined": True}


def ols(y, dates, *others):
    t = np.arange(len(y))
    columns = [t**0, t, *others, *(np.maximum(t - n + 1, 0) for n in dates)]
    return sm.OLS(y, np.transpose(columns), missing="drop").fit()


def bent(seed, T, *bends):
    t = np.arange(T)
    y = sum(size * np.maximum(t - n + 1, 0) for n, size in bends)
    return y + np.random.default_rng(seed).normal(size=T)


@pytest.mark.parametrize("dates", [[25], [20, 45]])
def test_the_classical_test_is_that_of_the_added_terms(dates):
    y, x = np.random.default_rng(0).normal(size=(2, 70))
    y[[0, 19, 24, 50]] = np.nan
    result = cl.chow_test(y, x, break_index=dates, method="classical", missing="drop", **BEND)
    theirs = ols(y, dates, x)
    test = theirs.f_test(np.eye(3 + len(dates))[3:])
    assert_allclose([result.statistic, result.pvalue], [test.fvalue, test.pvalue])
    assert_allclose(result.tidy().change, theirs.params[3:])
    drawn = [line.get_ydata() for line in result.plot().lines[1 : len(dates) + 2]]
    assert_allclose(np.concatenate(drawn), theirs.fittedvalues)


@pytest.mark.parametrize("method", ["series", "robust", "bootstrap", "hc3", "newey-west"])
def test_every_method_sees_a_bend_and_estimates_it(method):
    result = cl.chow_test(bent(1, 100, (40, 0.2)), break_index=40, method=method, **BEND)
    row = result.tidy(0.999 if method in ("series", "hc3", "newey-west") else 0.99).iloc[0]
    assert result.pvalue < 0.01 and row.conf_low < 0.2 < row.conf_high < 0.3


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 3), st.booleans())
def test_dates_are_those_of_brute_force(seed, count, regressor):
    y, x = np.random.default_rng(seed).normal(size=(2, 30))
    allowed = [d for d in combinations(range(5, 26), count) if np.diff(d).min(initial=5) >= 5]
    errors = [ols(y, dates, *[x] * regressor).ssr for dates in allowed]
    found = cl.find_breaks(y, x if regressor else None, count=count, trim=5, **BEND)
    assert found.break_index == allowed[np.argmin(errors)] and found.table.certain.all()
    assert_allclose(found.table.rss[count], min(errors))


def test_the_stepwise_search_adds_hinges():
    y, t = bent(2, 50, (20, 0.1)), np.arange(1.0, 51)
    frame = np.linalg.qr(np.c_[t, t**0]).Q.T[None]
    (dates,), (Z,) = stepwise(y[None], frame, 1, Trimming(range(7, 44), 7, 3), Bend())
    room = [n for n in range(7, 44) if np.abs(n - dates[:2]).min() >= 7]
    assert dates[2] == min(room, key=lambda n: ols(y, [*dates[:2], n]).ssr)
    assert_allclose(Z @ y @ Z, ols(y, dates).fittedvalues)
    assert_allclose(
        Bends(y, np.array([t, t**0]), 1, None).fit(20).squared_error,
        ols(y, [20]).ssr,
    )


def test_the_calls_agree_on_plain_bends():
    y = bent(3, 120, (70, 0.3))
    found, scan = cl.find_breaks(y, **BEND), cl.scan_test(y, reps=99, **BEND)
    assert found.break_index == (scan.break_index,) and abs(scan.break_index - 70) <= 3
    assert scan.pvalue <= 0.01 and scan.robust().pvalue == found.pvalue
    assert scan.date_intervals().equals(found.date_intervals())
    classical = cl.scan_test(y, method="classical", reps=19, **BEND)
    assert_allclose(classical.path[50], ols(y, [50]).tvalues[-1] ** 2)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_long_zigzag_is_counted_and_says_that_it_is_not_certain():
    bends = [(100, 0.3), (200, -0.6), (300, 0.6), (410, -0.5)]
    found = cl.find_breaks(bent(4, 500, *bends), **BEND)
    assert_allclose(found.break_index, [n for n, _ in bends], atol=2)
    assert any("too many partitions" in note for note in found.notes)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"trend": 0}, "needs trend=1"),
        ({"trend": 2}, "needs trend=1"),
        ({"fixed": "trend"}, "out of fixed"),
        ({"select": "sequential"}, "no critical values"),
        ({"joined": "yes"}, "joined"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cl.find_breaks(bent(0, 60), **BEND | given)


@pytest.mark.parametrize("size", [1, 100])
def test_bends_that_a_stepwise_search_misplaces_are_found(size):
    found = cl.find_breaks(bent(5, 150, (50, size), (90, -2 * size), (120, 1.5 * size)), **BEND)
    assert_allclose(found.break_index, [50, 90, 120], atol=1)
    assert found.pvalue < 0.01 and not found.notes
