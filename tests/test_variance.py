"""A break in the errors' variance, at known and unknown dates."""

import json
import pickle
from itertools import combinations

import numpy as np
import pytest
from conftest import variance_cost
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chowlit as cl

VARIANCE = {"change": "variance"}


def noise(seed, *spans):
    deviations, lengths = zip(*spans)
    return np.random.default_rng(seed).normal(size=sum(lengths)) * np.repeat(
        deviations, lengths
    )


def test_the_calls_agree_on_the_great_moderation():
    growth = cl.load_dataset("macro").gdp_growth
    known = cl.chow_test(growth, break_date="1984Q1", **VARIANCE)
    scan, found = cl.scan_test(growth, **VARIANCE), cl.find_breaks(growth, **VARIANCE)
    assert max(known.pvalue, scan.pvalue, found.pvalue) < 0.05
    assert found.break_date == (scan.break_date,) and "1983" < str(scan.break_date) < "1985"
    assert scan.robust().pvalue == found.pvalue
    by_hand = [growth[:"1983Q4"].std(), growth["1984Q1":].std()]
    assert_allclose(known.standard_deviations().std_dev, by_hand, rtol=0.01)
    for result in (known, scan, found):
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result) and "Levene (1960)" in result.to_latex()
        assert json.loads(json.dumps(copy.to_dict()))["standard_deviations"][1]["conf_high"] < 1
        assert result.plot().has_data()


@pytest.mark.parametrize(
    "spans", [[(1, 40), (50, 160)], [(20, 150), (1, 50)], [(1, 70), (6, 60), (1, 70)]]
)
def test_a_large_change_is_found_and_dated(spans):
    found = cl.find_breaks(noise(1, *spans), **VARIANCE)
    assert_allclose(found.break_index, np.cumsum([n for _, n in spans])[:-1], atol=4)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.floats(1e-3, 1e3), st.sampled_from([60, 25, 170]))
def test_units_and_a_huge_break_in_the_mean_do_not_matter(seed, unit, date):
    y = noise(seed, (1, 60), (1.5, 140))
    results = [
        cl.chow_test(scale * (y + size * (np.arange(200) >= date)), break_index=60, **VARIANCE)
        for scale, size in [(1, 50), (unit, -5000)]
    ]
    assert_allclose(results[0].pvalue, results[1].pvalue, rtol=1e-5)


@pytest.mark.parametrize("method", ["series", "robust", "welch", "newey-west"])
def test_the_interval_agrees_with_the_test(method):
    for seed in range(3):
        result = cl.chow_test(
            noise(seed, (1, 50), (1.6, 70)), break_index=50, method=method, **VARIANCE
        )
        row = result.standard_deviations().loc["after"]
        assert row.conf_low <= row.ratio <= row.conf_high
        assert (row.conf_low > 1) == (result.pvalue <= 0.05)


def test_a_direction_is_that_of_the_variance():
    y = noise(2, (1, 100), (2, 100))
    rose, fell = (
        cl.chow_test(y, break_index=100, alternative=way, **VARIANCE)
        for way in ("greater", "less")
    )
    assert rose.pvalue < 0.01 and fell.pvalue > 0.99
    assert rose.standard_deviations().conf_high["after"] == np.inf


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"change": "varience"}, "change"),
        ({"restriction": "Intercept"}, "restriction="),
        ({"weights": np.arange(1.0, 61)}, "weighted least squares"),
        ({"trend": 1, "joined": True}, "joined=True"),
        ({"y": np.tile([1.0, -1], 30)}, "all of one size"),
        ({"y": np.repeat([1.0, 2], 30)}, "all of one size"),
        ({"y": np.ones(60)}, "constant"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(ValueError, match=cause):
        cl.chow_test(**{"y": noise(0, (1, 60)), "break_index": 30} | VARIANCE | given)


def test_a_test_of_coefficients_has_no_ratio():
    with pytest.raises(ValueError, match="change='variance'"):
        cl.chow_test(noise(0, (1, 60)), break_index=30).standard_deviations()


@pytest.mark.parametrize("calm", [0, 0.001])
def test_a_peg_keeps_its_own_tiny_deviation(calm):
    found = cl.find_breaks(noise(3, (calm, 40), (1, 60)), **VARIANCE)
    assert found.break_index == (40,)
    assert_allclose(found.standard_deviations().std_dev, [calm, 1], rtol=0.4, atol=1e-12)


def test_skewed_errors_keep_the_level():
    samples = np.random.default_rng(4).lognormal(size=(150, 120))
    pvalues = [cl.chow_test(y, break_index=60, **VARIANCE).pvalue for y in samples]
    assert np.mean(np.array(pvalues) <= 0.05) < 0.05 + 3 * (0.05 * 0.95 / 150) ** 0.5


@pytest.mark.parametrize("seed", range(12))
def test_the_dates_are_the_best_of_all_partitions(seed):
    y = noise(seed, (1, 20), (3, 20), (1, 20))
    found = cl.find_breaks(y, count=3, trim=9, select="bic", **VARIANCE)
    allowed = (b for b in combinations(range(9, 52), 3) if min(np.diff(b)) >= 9)
    assert found.break_index == min(allowed, key=lambda breaks: variance_cost(found, breaks))
    assert found.table.certain.all()
