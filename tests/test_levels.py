"""Data in levels: cointegration, trends whose errors wander, and the notes on both."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import signal, stats

import chowlit as cl
from chowlit.command.main import run
from chowlit.engine.cointegration import _Relation
from chowlit.engine.whitening import _Arma, _Weighed
from chowlit.theory.cointegration import f_on_cosines

MACRO = cl.load_dataset("macro")


def levels(seed, T=160, rho=0.5):
    """Two walks with drift, whose shocks are tied to the errors; a season; and a covariate."""
    rng = np.random.default_rng(seed)
    a, b, e, w = rng.normal(size=(4, T))
    data = pd.DataFrame(
        {
            "a": (a + 0.2).cumsum(),
            "b": b.cumsum(),
            "w": w,
            "t": np.arange(T),
            "q": np.arange(T) % 4,
        },
        pd.period_range("1970Q1", periods=T, freq="Q"),
    )
    return data.assign(y=1 + data.a + data.b + signal.lfilter([0.7], [1, -rho], a + e))


def known(data, formula="y ~ a + b", **options):
    return cl.chow_test(
        formula, data=data, **{"break_index": 80, "cointegrated": True} | options
    )


def kinds(result):
    return [note.kind for note in result.notes]


DATA = levels(0)


# The columns that may break and are tested, then the others that may, then those that are held.
@pytest.mark.parametrize(
    ("options", "tested", "free", "held"),
    [
        ({}, "1 a b", "", ""),
        ({"fixed": "b"}, "1 a", "", "b"),
        ({"breaking": "Intercept"}, "1", "", "a b"),
        ({"restriction": ["a", "b"]}, "a b", "1", ""),
        ({"trend": 1}, "1 a b t", "", ""),
        ({"trend": 1, "fixed": "trend"}, "1 a b", "", "t"),
        ({"break_index": [50, 110]}, "1 a b", "", ""),
    ],
)
def test_the_library_is_the_plain_regression_on_cosines(
    options, tested, free, held, monkeypatch
):
    monkeypatch.setattr(_Relation, "weighed", lambda *_: _Weighed(0, _Arma(0.6, 0)))
    result = known(DATA, method=cl.SeriesF(30), **options)
    data = DATA.assign(**{"1": 1.0})
    dates = np.atleast_1d(options.get("break_index", 80))

    def later(names):
        return np.hstack(
            [data[names.split()].to_numpy() * (data[["t"]].to_numpy() >= n) for n in dates]
        )

    def filtered(z):
        return z[2:] - 0.6 * z[1:-1]

    whole = np.hstack([data[f"{tested} {free} {held}".split()], later(free)])
    changes = np.diff(data[["a", "b"]], axis=0)
    others = np.hstack([filtered(whole), changes[1:], changes[:-1]])
    F, df = f_on_cosines(filtered(data.y.to_numpy()), others, filtered(later(tested)), 30)
    assert_allclose(result.statistic, F)
    assert result.df[1] == df and result.K == 30


@given(st.integers(0, 10**6), st.floats(1e-3, 1e3), st.floats(-1e4, 1e4), st.floats(-5, 5))
@settings(max_examples=10)
def test_units_origins_and_a_common_slope_change_nothing(seed, scale, origin, slope):
    data = levels(seed)
    moved = data.assign(y=scale * (data.y + slope * data.b) + origin, a=data.a / scale + origin)
    assert_allclose(known(moved).statistic, known(data).statistic, 1e-5)


@pytest.mark.parametrize("size", [15, 1e3, 1e7])
def test_large_breaks_are_found_and_dated(size):
    once = DATA.assign(y=DATA.y + size * (DATA.t >= 80))
    result = known(once)
    assert result.pvalue < 1e-6 and result.confirmed and not result.notes
    assert (result.K, result.tuning) == (known(DATA).K, known(DATA).tuning)
    effect = result.average_effect().iloc[0]
    assert effect.conf_low < size < effect.conf_high
    scan = cl.scan_test("y ~ a + b", data=once, cointegrated=True)
    assert scan.break_index == 80 and scan.pvalue < 0.01 and scan.confirmed
    thrice = DATA.assign(y=DATA.y + size * (DATA.t // 40 % 2))
    found = cl.find_breaks("y ~ a + b", data=thrice, cointegrated=True)
    assert found.break_index == (40, 80, 120) and not found.notes


def test_K_falls_as_the_errors_grow_persistent():
    calm, slow = (known(levels(1, rho=rho)) for rho in (0, 0.8))
    assert calm.K > slow.K + 10 and calm.tuning["AR"] < 0.3 < 0.6 < slow.tuning["AR"]


def test_the_level_and_the_coverage_hold_with_seasons_and_a_covariate():
    truth = pd.Series({"Intercept": 1, "a": 1, "b": 1, "w": 2, "C(q)[T.2]": 2})
    rejected, covered = [], []
    for seed in range(150):
        data = levels(seed, rho=0.7)
        result = known(
            data.assign(y=data.y + data.q + 2 * data.w), "y ~ a + b + w + C(q)", fixed="w"
        )
        table = result.estimates().loc[1].loc[truth.index]
        rejected.append(result.pvalue <= 0.05)
        covered.append((table.conf_low <= truth) & (truth <= table.conf_high))
    assert result.df[0] == 3 and table.std_error["w"] < 0.1
    most = stats.binom.isf(0.001, 150, 0.05)
    assert sum(rejected) <= most and (150 - np.sum(covered, axis=0)).max() <= most
    calibrated = result.bootstrap().estimates().loc[1].loc[truth.index]
    assert_allclose(*(each.conf_high - each.conf_low for each in (calibrated, table)), 0.25)


def test_only_dummies_and_seasons_are_held_unasked():
    data = DATA.assign(wave=np.sin(DATA.t * np.pi / 6), law=DATA.t >= 30)
    result = known(data, "y ~ a + b + w + wave + law + C(q)")
    assert list(result.tidy().index) == ["Intercept", "a", "b", "w"]
    (note,) = result.notes
    assert "'w' looks stationary" in note and note.advice[0].arguments == {"fixed": "w"}
    assert "Verdict" in str(result)  # whose search passes the dummy's own date
    assert list(known(data, "y ~ a + b + wave", breaking="wave").tidy().index) == ["wave"]


def test_a_bend_in_a_cointegrating_relation():
    data = DATA.assign(y=DATA.y + 0.5 * np.maximum(DATA.t - 79, 0))
    bend = {"trend": 1, "joined": True, "cointegrated": True}
    row = known(data, **bend).tidy().loc["trend"]
    assert 0.4 < row.conf_low < 0.5 < row.conf_high < 0.6
    (date,) = cl.find_breaks("y ~ a + b", data=data, **bend).break_index
    assert abs(date - 80) <= 4


@pytest.mark.parametrize("test", [cl.chow_test, cl.scan_test, cl.find_breaks])
def test_every_result_is_whole_and_checks_its_residuals(test):
    call = {"cointegrated": True} | ({"break_index": 80} if test is cl.chow_test else {})
    data = DATA.assign(y=DATA.y + 0.5 * DATA.a * (DATA.t >= 80))
    result = test("y ~ a + b", data=data, **call)
    assert result.to_dict()["cointegration"]["pvalue"] <= 0.05 and not result.notes
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert "Hwang and Sun (2018)" in result.to_latex()
    assert_allclose(result.predict(data), result.fittedvalues)
    assert abs(result.resid.mean()) < 1e-9
    slopes = result.estimates().xs("a", level="coefficient")
    assert (slopes.conf_low < [1, 1.5]).all() and (slopes.conf_high > [1, 1.5]).all()
    assert result.plot("effect", ax=Figure().subplots()).lines

    unrelated = test("y ~ a + b", data=DATA.assign(y=DATA.w.cumsum()), **call)
    assert "not cointegrated" in kinds(unrelated) and "do not bear out" in str(unrelated)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("y ~ t", {}, "some regressor must have a unit root"),
        ("y ~ a + lag(y)", {}, "a lag of the response"),
        ("y ~ a + lag(a)", {}, "own lags and differences"),
        ("y ~ a + diff(a)", {}, "own lags and differences"),
        ("y ~ a + C(q) - 1", {}, "keep the intercept"),
        ("y ~ [a ~ b]", {}, "one series, by least squares"),
        ("y ~ a", {"weights": DATA.t + 1}, "no weights"),
        ("y ~ a", {"change": "variance"}, "change= is not supported"),
        ("y ~ a", {"method": "newey-west"}, "does not allow for unit roots"),
        ("y ~ a", {"method": cl.SeriesF(6)}, "K between 7 and 158"),
        ("y ~ a", {"method": cl.SeriesF("paper")}, "K must be a number"),
        ("y ~ a", {"cointegrated": "yes"}, "True or False"),
    ],
)
def test_refusals_name_their_cause(formula, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        known(DATA, formula, **options)


def test_the_command_follows_its_own_advice():
    words = ["macro", "log(realcons) ~ log(realdpi)", "--break", "1984Q1"]
    assert "try --cointegrated." in " ".join(run(words).split())
    fields = json.loads(run([*words, "--cointegrated", "--json"]))
    call = {"data": MACRO, "break_date": "1984Q1", "cointegrated": True}
    assert fields["pvalue"] == pytest.approx(cl.chow_test(words[1], **call).pvalue)
    table = cl.compare(words[1], **call)
    assert_allclose(table.pvalue, [fields["pvalue"], fields["bootstrap_pvalue"]])


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("log(realcons) ~ log(realdpi)", {}, "try cointegrated=True"),
        ("log(realcons) ~ log(realdpi)", {"method": "robust"}, "try cointegrated=True"),
        ("log(realcons) ~ lag(log(realcons)) + log(realdpi)", {}, "long-run relation alone"),
        ("log(realgdp) ~ 1", {"trend": 1}, "Try method='bootstrap'"),
        ("log(realgdp) ~ 1", {"trend": 1, "method": "bootstrap"}, "The test allows for that"),
        ("log(m1 / cpi) ~ 1", {}, "Test the differences"),
    ],
)
def test_levels_get_one_note_that_names_the_call(formula, options, words):
    result = cl.chow_test(formula, data=MACRO, break_date="1984Q1", **options)
    (note,) = (note for note in result.notes if "unit root" in note)
    assert words in note and not {"persistence", "trending regressor"} & set(kinds(result))


def test_slow_columns_with_no_unit_root_get_no_such_note():
    data = DATA.assign(law=DATA.t >= 30, wave=np.sin(DATA.t * np.pi / 26), line=DATA.t + DATA.q)
    result = cl.chow_test(
        "w ~ law + wave + t + I(t**2)", data=data, break_index=80, breaking="Intercept"
    )
    assert "unit root" not in str(result)
    assert "unit root" not in str(cl.chow_test("w ~ line", data=data, break_index=80))


def test_a_random_walk_with_drift_is_not_a_bend():
    walks = np.random.default_rng(0).normal(0.3, size=(300, 200)).cumsum(axis=1)
    bend = {"trend": 1, "joined": True, "break_index": 100}
    pvalues = [
        cl.chow_test(y, **bend, method=cl.Bootstrap(reps=39, rng=seed)).pvalue
        for seed, y in enumerate(walks)
    ]
    assert np.sum(np.array(pvalues) <= 0.05) <= stats.binom.isf(0.001, 300, 0.05)
    for y in walks[:3] + 2 * np.maximum(np.arange(200) - 99, 0):
        assert cl.chow_test(y, **bend, method="robust").pvalue < 0.01


def test_global_temperature_bends_three_times():
    data = pd.read_csv(ROOT / "tests/data/global_temperature.csv", index_col="Year")
    found = cl.find_breaks(data.Anomaly, trend=1, joined=True)
    assert found.break_date == (1918, 1944, 1971) and found.pvalue < 0.01


def test_three_bends_do_not_pass_for_persistence():
    year = np.arange(1850, 2024)
    slope = np.select([year < 1915, year < 1943, year < 1971], [-0.0025, 0.013, -0.0025], 0.019)
    shocks = [np.random.default_rng(seed).normal(size=224) for seed in range(8)]
    samples = slope.cumsum() + signal.lfilter([0.09], [1, -0.45], shocks)[:, 50:]
    assert sum(cl.find_breaks(y, trend=1, joined=True).count == 0 for y in samples) <= 1
