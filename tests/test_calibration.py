"""The calibrated test for every kind of model, and the check that it gives a report."""

import json
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from conftest import ar_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import chowlit as cl
from chowlit.api.model import read_model
from chowlit.core.checks import _check_level
from chowlit.models.estimator import linearised
from chowlit.simulation.real_regressors import _Huber, _regressors

MACRO = cl.load_dataset("macro")
OKUN = {"y": "dunemp ~ gdp_growth", "data": MACRO, "break_date": "1984Q1"}
MONEY = _regressors("money demand")


def frame(seed=0, shift=0.0, T=80):
    rng = np.random.default_rng(seed)
    u, x, z, v = rng.normal(size=(4, T))
    step = shift * (np.arange(T) >= 35)
    data = pd.DataFrame(
        {"y": u + step, "x": x, "z": z, "e": z + (u + v) / 3, "w": np.exp(v / 2)}
    )
    data["bent"] = u + step * (np.arange(T) - 34) / 10
    data["loud"] = u * (1 + 3 * step)
    data["n"] = rng.poisson(np.exp(1.5 + x / 4 + step / 3))
    data["b"] = 1 * (rng.logistic(size=T) < step - shift / 2)
    return data


def panel(seed=0, shift=0.0, N=6, T=80):
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(N * T), T)
    u, x, z = rng.normal(size=(3, N * T))
    y = u + rng.normal(size=T)[year] + shift * (year >= 35) * (1 + x + firm)
    return pd.DataFrame({"y": y, "x": x + firm, "z": z, "firm": firm, "year": 1900 + year})


KINDS = {
    "least squares": lambda s: {"y": "y ~ x", "data": frame(shift=s)},
    "weights": lambda s: {"y": "y ~ x", "data": frame(shift=s), "weights": "w"},
    "instruments": lambda s: {
        "y": "y ~ lag(y) + [e ~ z]",
        "data": frame(shift=s),
        "weights": "w",
    },
    "counts": lambda s: {"y": smf.poisson("n ~ x", frame(shift=s)).fit(disp=0)},
    "logit": lambda s: {"y": smf.logit("b ~ 1", frame(shift=s)).fit(disp=0)},
    "panel": lambda s: {
        "y": "y ~ x",
        "data": panel(shift=s).sample(400, random_state=0),
        "entity": "firm",
    },
    "trend": lambda s: {"y": "y ~ x", "data": frame(shift=s), "trend": 1},
    "bend": lambda s: {"y": "bent ~ x", "data": frame(shift=s), "trend": 1, "joined": True},
    "estimator": lambda s: {"y": "y ~ x", "data": frame(shift=s), "estimator": _Huber()},
    "variance": lambda s: {"y": "loud ~ x", "data": frame(shift=s), "change": "variance"},
}


def facts(result):
    return dict(result._report().facts)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_checked_by_its_own_statistic(kind):
    result = cl.chow_test(**KINDS[kind](4), break_index=35)
    calibrated = result.bootstrap()
    assert (calibrated.statistic, calibrated.K) == (result.statistic, result.K)
    assert calibrated.pvalue <= 0.01 and result.confirmed and 0 < result.actual_size < 0.3
    assert f"calibrated test agrees, with p = {calibrated.pvalue:.4f}" in facts(result)["Check"]
    fields = json.loads(json.dumps(result.to_dict()))
    assert (fields["bootstrap_pvalue"], fields["actual_size"]) == (
        calibrated.pvalue,
        result.actual_size,
    )
    assert fields["calibrated_changes"] == calibrated.to_dict()["changes"]
    assert pickle.loads(pickle.dumps(result)).actual_size == result.actual_size
    stable = cl.chow_test(**KINDS[kind](0), break_index=[25, 50], method=cl.Bootstrap(reps=99))
    assert stable.pvalue > 0.01


def test_the_check_keeps_a_series_tests_settings():
    result = cl.chow_test(**OKUN, method=cl.SeriesF(6, "legendre"))
    assert result.bootstrap().statistic == result.statistic and result.bootstrap().K == 6


def test_the_level_on_real_regressors_where_the_table_fails():
    design = read_model(np.zeros(140), MONEY)
    found = []
    for seed, y in enumerate(np.random.default_rng(0).normal(size=(350, 140))):
        fit = type(design.regression)(y, design.regression.regressors, 10, None).fit(118)
        found.append(
            [test.infer(fit).pvalue for test in (cl.SeriesF(), cl.Bootstrap(reps=19, rng=seed))]
        )
    table, calibrated = np.transpose(found) <= 0.1
    assert table.mean() > 0.6
    _check_level(calibrated, 0.1, "calibrated")


def test_the_actual_size_is_the_tables_true_size():
    samples = np.random.default_rng(1).normal(size=(400, 140))
    results = [cl.chow_test(y, MONEY, break_index=118) for y in samples]
    truth = np.mean([result.pvalue <= 0.05 for result in results])
    reported = [result.actual_size for result in results[:8]]
    error = np.hypot(np.sqrt(truth * (1 - truth) / 400), stats.sem(reported))
    assert abs(np.mean(reported) - truth) < 3 * error


@pytest.mark.parametrize("seed", [0, 1])
def test_a_large_actual_size_is_shown_whatever_the_verdict(seed):
    result = cl.chow_test(np.random.default_rng(seed).normal(size=140), MONEY, break_index=118)
    assert (result.pvalue <= 0.05) == (seed == 0) and result.confirmed == (seed == 1)
    low = f"{result.bootstrap().tidy().conf_low['x1']:#.4g}"
    table = cl.tabulate([result])
    for text in (str(result), result.to_latex(), result.to_markdown(), result._repr_html_()):
        assert f"{100 * result.actual_size:.0f}" in text and low in text
        assert "One regime is very short" in " ".join(text.split())
    assert low in str(table) and f"{result.actual_size:.1%}" in str(table)
    (row,) = table.to_dict()["tests"]
    assert (
        row["actual_size"] == result.actual_size
        and row["robust_pvalue"] == result.robust().pvalue
    )
    assert_allclose(
        row["changes"][1]["calibrated_interval"],
        result.bootstrap().confidence_interval().loc["x1"],
    )


def test_each_method_has_its_own_actual_size():
    y = ar_data(0, 200, 0, 0.8)[0]
    sizes = [
        cl.chow_test(y, break_index=90, method=m).actual_size
        for m in ("classical", "newey-west", "series")
    ]
    assert sizes[0] > 0.4 and sizes == sorted(sizes, reverse=True)


def test_a_shock_at_the_date_leaves_the_robust_test_unconfirmed():
    from scipy import signal

    shocks = np.random.default_rng(0).normal(size=120) + 8 * (np.arange(120) == 50)
    result = cl.chow_test(
        signal.lfilter([1], [1, -0.9], shocks), break_index=50, method="robust"
    )
    assert (
        result.pvalue < 0.01
        and result.confirmed is False
        and "one shock" in facts(result)["Check"]
    )
    assert "does not use the std. error" in facts(result)["Table"]


def test_an_effect_is_that_of_least_squares_whatever_the_method():
    call = {"y": "realint ~ 1", "data": MACRO, "break_date": "1980Q4"}
    robust = cl.chow_test(**call, method="robust")
    means = MACRO.realint.groupby(MACRO.index >= "1980Q4").mean()
    assert robust.tidy().change.item() > 1.5 * means.diff().iloc[1]
    assert_allclose(robust.average_effect().effect, means.diff().iloc[1])
    assert_allclose(robust.effect().counterfactual, means[False])
    assert_allclose(robust.effect(), cl.chow_test(**call, method="bootstrap").effect())


@given(st.integers(0, 999), st.floats(-3, 3), st.floats(-100, 100))
@settings(max_examples=4)
def test_a_panels_units_and_order_do_not_matter(seed, log_scale, origin):
    data = panel(seed, T=40)
    moved = data.assign(y=data.y * 10**log_scale + data.firm, x=data.x * 3 + origin)
    plain, other = (
        cl.chow_test(
            f, data=d, entity="firm", break_index=15, method=cl.Bootstrap(reps=49)
        ).pvalue
        for f, d in [("y ~ x + z", data), ("y ~ z + x", moved.sample(frac=1, random_state=0))]
    )
    assert plain == other


def test_a_panel_with_a_dummy_for_each_date():
    call = {"y": "y ~ x + C(year)", "entity": "firm", "breaking": "x", "break_index": 35}
    stable, broken = (
        cl.chow_test(**call, data=panel(shift=s, T=50)).bootstrap() for s in (0, 1)
    )
    assert broken.pvalue < 0.01 < stable.pvalue


def test_what_cannot_be_calibrated_says_so():
    clustered = cl.chow_test(
        "y ~ x", data=panel(), entity="firm", cluster="firm", break_index=35
    )
    assert clustered.confirmed is clustered.actual_size is None
    with pytest.raises(ValueError, match="cluster= has only"):
        clustered.bootstrap()


def test_like_notes_are_merged_and_no_doubt_is_cut():
    rule = "tbilrate ~ unemp + [infl ~ lag(infl, 9:16)]"
    result = cl.chow_test(rule, data=MACRO, break_date="1979Q4")
    assert sum("instruments" in note for note in result.notes) == 1

    @dataclass(frozen=True)
    class Wordy:
        def estimate(self, problem):
            found = linearised(problem, problem.regressors, problem.y)
            return found._replace(notes=tuple(f"Doubt {j}." for j in range(5)))

    assert "Doubt 4." in str(cl.chow_test(**OKUN, estimator=Wordy()))


@pytest.mark.parametrize(
    "options",
    [
        {"break_index": 2400},
        {"break_index": [2000, 4000]},
        {"break_index": 2400, "trend": 1},
        {"break_index": 2400, "restriction": "x1", "alternative": "greater"},
    ],
)
def test_draws_that_share_a_variance_give_what_whole_draws_give(options, monkeypatch):
    from chowlit.methods import bootstrap

    y, x = np.random.default_rng(34).standard_t(6, (2, 6000))
    method, groups = cl.Bootstrap(reps=999), []
    real = bootstrap._shared_fits
    monkeypatch.setattr(bootstrap, "_shared_fits", lambda *a: groups.append(a[-1]) or real(*a))
    shared = cl.chow_test(y, x, method=method, **options)
    size = cl.chow_test(y, x, **options).actual_size
    assert min(groups) > 1 and abs(size - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 199)
    monkeypatch.setattr(bootstrap, "_group_size", lambda fit, K: 1)
    whole = cl.chow_test(y, x, method=method, **options)
    assert abs(shared.pvalue - whole.pvalue) < 4 * np.sqrt(2 * 0.25 / 999)
    # A 95% point of 999 draws has a relative error of 3%.
    reaches = [(each.tidy().change - each.tidy().conf_low) for each in (shared, whole)]
    np.testing.assert_allclose(*reaches, rtol=4 * 0.03 * np.sqrt(2))


def test_a_report_and_its_parts_asked_for_alone_have_the_same_draws():
    y, x = np.random.default_rng(35).normal(size=(2, 150))
    printed, first, second = (cl.chow_test(y, x, break_index=60) for _ in range(3))
    str(printed)
    assert printed.bootstrap().pvalue == first.bootstrap().pvalue
    assert printed.actual_size == second.actual_size
