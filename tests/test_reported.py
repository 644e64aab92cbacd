"""Windows, totals, shares and functions of the coefficients, against their definitions."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from conftest import ar_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chowlit as cl

U, X = ar_data(7, 120, 2)
DATA = pd.DataFrame(X, pd.period_range("2001-01", periods=120, freq="M"), ["x", "z"])
DATA["post"] = 1 * (DATA.index >= "2007-01")
DATA["y"] = 20 + DATA.x + 2 * DATA.z + U - DATA.post * (3 + DATA.x / 2)
DATA["cases"] = np.random.default_rng(7).poisson(3 * DATA.y)
WHEN = {"data": DATA, "break_date": "2007-01"}
ENDS = ["effect", "conf_low", "conf_high"]
MODELS = [
    {"y": "y ~ x + z"},
    {"y": "y ~ z", "trend": 1, "joined": True},
    {"y": "y ~ lag(y) + z"},
    {"y": "cases ~ x", "family": "poisson"},
    {"y": "cases ~ x", "family": "poisson", "method": cl.Bootstrap(reps=99)},
    {"y": "y ~ x", "break_date": ["2007-01", "2008-07"]},
]


@pytest.mark.parametrize("model", MODELS)
def test_a_window_is_made_of_its_dates(model):
    result = cl.chow_test(**WHEN | model)
    each = result.effect().loc["2008-03":"2009-12"]
    window = {"start": "2008-03", "end": "2009"}
    total, average = result.cumulative_effect(**window), result.average_effect(**window)
    assert list(total.index) == ["2008-03 to 2009-12"]
    assert_allclose(total.effect, each.effect.sum())
    assert_allclose(total, 22 * average, 1e-5)
    share = result.average_effect(**window, relative=True)
    assert_allclose(share.effect, each.effect.sum() / each.counterfactual.sum())
    assert_allclose(result.cumulative_effect(**window, relative=True), share, 1e-5)
    one = {"start": "2008-03", "end": "2008-03"}
    for relative in (False, True):
        row = result.effect(relative=relative).loc[["2008-03"], ENDS]
        assert_allclose(result.average_effect(**one, relative=relative)[ENDS], row, 1e-5)


@pytest.mark.parametrize(
    ("response", "unit"),
    [("log(y)", 1), ("np.log(y / 3)", 1), ("log2(y)", np.log(2)), ("I(log(y) * 100)", 0.01)],
)
def test_a_logged_response_is_put_back_on_its_scale(response, unit):
    result = cl.chow_test(f"{response} ~ z", **WHEN, breaking="Intercept")
    logs = result.average_effect()[ENDS]
    assert_allclose(result.average_effect(relative=True)[ENDS], np.expm1(unit * logs), 1e-6)
    assert "sum of logs" in str(result.cumulative_effect())


@pytest.mark.parametrize("response", ["I(log(y) + log(cases))", "sqrt(log(y))"])
def test_no_other_response_passes_for_a_log(response):
    result = cl.chow_test(f"{response} ~ z", **WHEN)
    each = result.effect()
    assert_allclose(result.effect(relative=True).effect, each.effect / each.counterfactual)


def test_a_share_inverts_the_classical_test():
    result = cl.chow_test("y ~ 1", **WHEN, method="classical")
    fit = smf.ols("y ~ post", DATA).fit()
    for end in result.average_effect(relative=True)[ENDS[1:]].iloc[0]:
        assert_allclose(fit.t_test([-end, 1]).pvalue, 0.05, 1e-5)


def test_the_covariance_and_a_ratio_are_those_of_least_squares():
    result = cl.chow_test("y ~ x + z", **WHEN, fixed="z", method="hc1")
    fit = smf.ols("y ~ 0 + C(post) + C(post):x + z", DATA).fit(cov_type="HC1", use_t=True)
    order = [0, 2, 4, 1, 3, 4]
    covariance = result.cov_params()
    assert covariance.index.equals(result.estimates().index)
    assert_allclose(covariance, fit.cov_params().iloc[order, order], atol=1e-12)

    table = result.derived(lambda b: b["x"] / b["z"])
    before, after, z = fit.params.iloc[2:]
    assert_allclose(table.estimate, np.array([before, after, after - before]) / z)
    for row, top in zip(table.itertuples(), [[1, 0], [0, 1], [-1, 1]]):
        assert_allclose(row.pvalue, fit.t_test([0, 0, *top, 0]).pvalue, 1e-3)
        assert_allclose(
            row.std_error, fit.t_test([0, 0, *top, -row.estimate]).sd.item() / z, 1e-6
        )
        for end in (row.conf_low, row.conf_high):
            assert_allclose(fit.t_test([0, 0, *top, -end]).pvalue, 0.05, 1e-3)
    assert not table.attrs["notes"] and "p-value" in table.to_latex()


@settings(max_examples=6)
@given(st.floats(0.5, 0.99), st.sampled_from(["series", cl.Bootstrap(reps=199)]))
def test_a_monotone_function_moves_the_ends(level, method):
    result = cl.chow_test("y ~ x + z", **WHEN, method=method)
    ends = result.estimates(level).xs("x", level=1).drop(columns="std_error")
    table = result.derived(lambda b: np.exp(b.x), level)
    assert_allclose(table[ends.columns][:2], np.exp(ends), 1e-5)
    change = table.loc["change"]
    assert (change.pvalue <= 1 - level) == (change.conf_low * change.conf_high > 0)


@pytest.mark.parametrize("method", ["series", "bootstrap", "robust"])
def test_the_change_in_a_coefficient_is_the_test(method):
    result = cl.chow_test("y ~ x + z", **WHEN, method=method)
    columns = ["pvalue", "conf_low", "conf_high"]
    change = result.derived(lambda b: b.z).loc["change", columns]
    assert_allclose(
        change, result.tidy().loc["z", columns], atol=0.01 if method == "robust" else 1e-5
    )


def test_a_square_is_zero_where_its_root_is():
    result = cl.chow_test("I(y - 0.9 * x) ~ x + z", **WHEN, method="hc1")
    root, square = (result.derived(lambda b, p=p: b.x**p).loc["before"] for p in (1, 2))
    assert root.conf_low < 0 < root.conf_high
    assert_allclose([square.pvalue, square.conf_low], [root.pvalue, 0], atol=1e-4)


def test_an_effect_in_counts_and_its_share_agree_with_the_test():
    means = 5 * np.where(np.arange(80) < 65, 1, 0.7)
    for y in np.random.default_rng(10).poisson(means, (15, 80)):
        result = cl.chow_test(y, break_index=65, family="poisson")
        assert (result.average_effect(relative=True).conf_high.item() < 0) == (
            result.pvalue < 0.05
        )
        if not 0.03 < result.pvalue < 0.08:  # the effect's is to first order
            assert (result.average_effect().conf_high.item() < 0) == (result.pvalue < 0.05)


def test_a_denominator_near_zero_gets_a_note():
    centred = DATA.y - DATA.y[:72].mean() + 0.01
    result = cl.chow_test("y ~ 1", **WHEN | {"data": DATA.assign(y=centred)})
    share = result.average_effect(relative=True)
    assert np.isinf(share[ENDS[1:]]).all(axis=None) and "near zero" in str(share)
    table = result.derived(lambda b: 1 / b.Intercept)
    assert np.isinf(table[ENDS[1:]]).all(axis=1).tolist() == [True, False, True]
    assert "For 'before', 'change', a denominator is near zero" in str(table)
    assert "inf" in table.to_markdown()


def test_a_search_lengthens_them_and_has_no_pvalue():
    found = cl.find_breaks("y ~ x + z", data=DATA, count=1, reps=39)
    known = cl.chow_test(
        "y ~ x + z", data=DATA, break_date=found.break_date, method="bootstrap"
    )
    for ask in (
        lambda r: r.derived(lambda b: b.x / b.z),
        lambda r: r.average_effect(relative=True),
    ):
        searched, given_date = ask(found), ask(known)
        assert_allclose(searched.iloc[:, 0], given_date.iloc[:, 0])
        assert (searched.conf_low <= given_date.conf_low + 1e-9).all()
    assert found.derived(lambda b: b.x).pvalue.isna().tolist() == [False, False, True]
    none = cl.find_breaks("y ~ x + z", data=DATA, count=0)
    assert none.cumulative_effect(relative=True).empty and len(none.derived(lambda b: b.x)) == 1


def test_a_table_says_if_its_method_is_oversized():
    roads = {
        "data": cl.load_dataset("seat_belts"),
        "break_date": "1983-02",
        "family": "poisson",
    }
    result = cl.chow_test("drivers ~ C(season)", **roads, breaking="Intercept")
    total = result.cumulative_effect()
    assert (
        f"actual size of {result.actual_size:.0%}" in str(total)
        and "actual size" in total.to_latex()
    )
    assert "Note" not in str(result.bootstrap().cumulative_effect())
    assert pickle.loads(pickle.dumps(total)).equals(total)


def test_rows_serve_as_dates_for_arrays():
    result = cl.chow_test(DATA.y.to_numpy(), X, break_index=72)
    assert_allclose(
        result.cumulative_effect(start=80, end=89).effect,
        result.effect().effect.loc[80:89].sum(),
    )


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda r: r.average_effect(start="2006-12"), "start is before the break at 2007-01"),
        (lambda r: r.cumulative_effect(end=2006), "end is before the break"),
        (lambda r: r.average_effect(end=2011), "end 2011 is outside the sample"),
        (lambda r: r.average_effect(start=2009, end=2008), "from start to end"),
        (lambda r: r.effect(relative="yes"), "relative must be True or False"),
        (lambda r: r.derived("x"), "function must be a function"),
        (lambda r: r.derived(lambda b: b), "must return one number"),
        (lambda r: r.derived(lambda b: np.log(-b.x)), "nan at the estimates of regime 1"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ask(cl.chow_test("y ~ x", **WHEN))
