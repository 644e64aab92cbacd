"""Counts, control groups and options in combination, against other tools and plain dummies."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import IV2SLS, PanelOLS
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.command.main import run

DATE = 1991


def panel(seed=0, entities=7, dates=50, kept=0.85, effect=1.0):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(entities), 1961 + np.arange(dates)])
    data = index.to_frame(index=False, name=["unit", "year"])
    u, v, z = rng.normal(size=(3, len(data)))
    data = data.assign(z=z, x=z + (u + v) / 2, w=rng.uniform(0.5, 2, len(data)))
    data["t"] = data.year - 1960
    data["D"] = 1 * (data.unit < 3)
    data["post"] = 1 * (data.year >= DATE)
    data["hinge"] = np.maximum(data.year - DATE + 1, 0)
    data["policy"] = data.D * data.post
    common = np.tile(rng.normal(size=dates), entities) / 3 + data.unit / 5
    data["y"] = 10 + common + data.x / 2 + u + 2 * effect * data.policy
    data["n"] = rng.integers(50, 150, len(data))
    odds = np.exp(common / 3 + z / 5 - 1.5 + effect / 2 * data.policy)
    data["cases"] = rng.poisson(data.n * odds * rng.gamma(30, 1 / 30, len(data)))
    data["wins"] = rng.binomial(data.n, odds / (1 + odds))
    return data.sample(frac=kept, random_state=seed)


PANEL = panel()
SERIES = panel(entities=1, dates=70, kept=1).sort_index().drop(columns="unit")
TREATED = {"data": PANEL, "entity": "unit", "treated": "D", "break_date": DATE}
ESTIMATORS = {
    "least squares": {"y": "y ~ z"},
    "weights": {"y": "y ~ z", "weights": "w"},
    "instruments": {"y": "y ~ [x ~ z]", "weights": "w"},
    "poisson": {"y": "cases ~ z", "family": "poisson", "exposure": "n", "weights": "w"},
    "negative binomial": {"y": "cases ~ z", "family": "negative-binomial", "exposure": "n"},
    "probit": {"y": "wins ~ z", "family": "probit", "exposure": "n"},
}
SHAPES = {
    "series": ({"data": SERIES}, "1", ""),
    "panel": ({"data": PANEL, "entity": "unit"}, "C(unit)", ""),
    "treated": ({"data": PANEL, "entity": "unit", "treated": "D"}, "C(unit) + C(year)", "D:"),
}
# The options, the terms that are held, and those that a break adds.
FORMS = {
    "step": ({"breaking": "Intercept"}, [], ["post"]),
    "trend": ({"trend": 1, "breaking": ["Intercept", "trend"]}, ["t"], ["post", "post:t"]),
    "bend": ({"trend": 1, "joined": True}, ["t"], ["hinge"]),
}


def with_dummies(estimator, right, data):
    """Return another tool's coefficients, its fitted values and what it minimised."""
    if estimator == "instruments":
        # A series has a first stage for each regime.
        own = "" if "unit" in right else " + z:post" + " + post" * ("hinge" in right)
        formula = f"y ~ 1 + {right.removeprefix('1 + ')} + [x ~ z{own}]"
        fit = IV2SLS.from_formula(formula, data, weights=data.w).fit()
        return fit.params, fit.fitted_values.squeeze(), None
    if estimator in ("least squares", "weights"):
        fit = smf.wls(
            f"y ~ {right} + z", data, weights=data.w ** (estimator == "weights")
        ).fit()
        return fit.params, fit.fittedvalues, fit.ssr
    if estimator == "negative binomial":
        model = smf.negativebinomial(f"cases ~ {right} + z", data, exposure=data.n)
        fit = model.fit(model.fit(disp=0, maxiter=999).params, "newton", disp=0)
        return fit.params, pd.Series(fit.predict(), data.index), -fit.llf
    if estimator == "poisson":
        options = {"family": sm.families.Poisson(), "exposure": data.n, "var_weights": data.w}
        fit = smf.glm(f"cases ~ {right} + z", data, **options).fit(tol=1e-12)
        return fit.params, fit.fittedvalues, fit.deviance
    family = sm.families.Binomial(sm.families.links.Probit())
    fit = smf.glm(f"wins + I(n - wins) ~ {right} + z", data, family=family).fit(tol=1e-12)
    return fit.params, fit.fittedvalues * data.n, fit.deviance


def right_side(shape, form):
    _, effects, group = SHAPES[shape]
    _, held, added = FORMS[form]
    return " + ".join([effects, *(group + term for term in held + added)])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_combination_is_the_regression_on_dummies(estimator, shape, form):
    rows, _, group = SHAPES[shape]
    options, _, added = FORMS[form]
    call = ESTIMATORS[estimator] | rows | options
    result = cl.chow_test(**call, break_date=DATE, method="hc0")
    data = rows["data"]
    params, fitted, _ = with_dummies(estimator, right_side(shape, form), data)
    assert_allclose(result.tidy().change, params[[group + term for term in added]], 1e-5)
    assert_allclose(result.predict(data), fitted, 1e-5)
    assert_allclose(np.sort(result.fittedvalues), np.sort(fitted), 1e-5)


@pytest.mark.parametrize("form", ["step", "bend"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("estimator", ["weights", "poisson"])
def test_a_search_finds_the_best_fit_and_gives_it_an_interval(estimator, shape, form):
    rows = SHAPES[shape][0]
    call = ESTIMATORS[estimator] | rows | FORMS[form][0]
    found = cl.find_breaks(**call, count=1, max_count=1, trim=20, reps=19)
    data = rows["data"]

    def loss(date):
        moved = data.assign(post=1 * (data.year >= date), hinge=(data.year - date + 1).clip(0))
        return with_dummies(estimator, right_side(shape, form), moved)[2]

    (date,) = found.break_date
    near = [d for d in range(date - 2, date + 3) if 1981 <= d <= data.year.max() - 19]
    assert date == min(near, key=loss)
    (interval,) = found.date_intervals().itertuples()
    assert interval.low_date <= date <= interval.high_date


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("estimator", ["instruments", "poisson", "probit"])
def test_an_obvious_break_tells_one_story(estimator, shape):
    data = panel(1, entities=1 if shape == "series" else 7, dates=70, kept=1, effect=3)
    call = ESTIMATORS[estimator] | SHAPES[shape][0] | {"data": data.sort_index(), "trend": 1}
    known = cl.chow_test(**call, break_date=DATE)
    assert known.pvalue < 0.02 and known.method == "bootstrap" and "No F law" in str(known)
    assert known.average_effect(relative=True).conf_low.item() > 0
    assert known.cumulative_effect().conf_low.item() > 0
    found = cl.find_breaks(**call, reps=39, max_count=2)
    assert found.break_date == (DATE,) and found.average_effect().conf_low.item() > 0
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert cl.scan_test(**call, reps=39).break_date == DATE


def test_a_panel_with_instruments_that_break():
    call = {"data": PANEL, "entity": "unit", "cluster": "unit", "break_date": DATE}
    ours = cl.chow_test("y ~ [x ~ z]", **call).tidy()
    formula = "y ~ 1 + C(unit) + post + [x + post:x ~ z + post:z]"
    theirs = IV2SLS.from_formula(formula, PANEL).fit(cov_type="clustered", clusters=PANEL.unit)
    assert_allclose(ours.change, theirs.params[["post", "post:x"]])
    ratios = ours.std_error.to_numpy() / theirs.std_errors[["post", "post:x"]]
    assert_allclose(ratios, (7 / 6) ** 0.5, 0.01)  # the factor for seven clusters


def test_the_standard_error_sums_the_scores_by_date():
    theirs = PanelOLS.from_formula(
        "y ~ policy + z + EntityEffects + TimeEffects",
        indexed := PANEL.set_index(["unit", "year"]),
        weights=indexed.w,
    ).fit(
        cov_type="clustered",
        cluster_time=True,
        debiased=False,
        count_effects=False,
        auto_df=False,
    )
    ours = cl.chow_test("y ~ z", **TREATED, weights="w", method="hc0").tidy()
    assert_allclose(
        ours[["change", "std_error"]], [[theirs.params.policy, theirs.std_errors.policy]]
    )


@pytest.mark.parametrize("method", ["series", "welch", "bootstrap"])
def test_a_balanced_panel_is_its_gap(method):
    data = panel(kept=1, effect=0.2)
    means = data.pivot_table("y", "year", "D")
    gap = cl.chow_test(means[1] - means[0], break_date=DATE, method=method)
    result = cl.chow_test("y ~ 1", **TREATED | {"data": data}, method=method)
    assert_allclose(result.tidy().iloc[:, :4], gap.tidy().iloc[:, :4])
    assert_allclose(result.pvalue, gap.pvalue, atol=0.04 if method == "bootstrap" else 1e-9)


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(-1e3, 1e3))
def test_what_the_effects_absorb_changes_nothing(seed, size):
    rng = np.random.default_rng(seed)
    moved = PANEL.y + size * (rng.normal(size=7)[PANEL.unit] + rng.normal(size=51)[PANEL.t])
    data = PANEL.assign(y=moved, unit=PANEL.unit.map("firm {}".format))
    data = data.sample(frac=1, random_state=seed)
    one, other = (cl.chow_test("y ~ z", **TREATED | {"data": d}) for d in (PANEL, data))
    assert_allclose(one.tidy().iloc[:, 2:], other.tidy().iloc[:, 2:], 1e-6)


def test_a_group_may_break_with_no_treated():
    plain = {"data": PANEL, "entity": "unit", "break_date": DATE}
    two_way = cl.chow_test("y ~ 1", **TREATED).tidy().iloc[:, 2:]
    assert_allclose(
        cl.chow_test("y ~ D + C(year)", **plain, breaking="D").tidy().iloc[:, 2:], two_way
    )
    assert_allclose(cl.chow_test("y ~ D", **TREATED, breaking="D").tidy().iloc[:, 2:], two_way)
    alone = cl.chow_test("y ~ D", **plain, breaking="D")
    assert_allclose(
        alone.tidy().change, smf.ols("y ~ C(unit) + policy", PANEL).fit().params.policy
    )
    assert "use treated=" in alone.notes[0]


def test_the_report_and_the_plot_of_a_control_group():
    result = cl.chow_test("y ~ 1", **TREATED)
    assert "no clear drift" in str(result) and len(result.effect()) == PANEL.policy.sum()
    lines = {
        line.get_label(): line.get_ydata() for line in result.plot(ax=Figure().subplots()).lines
    }
    means = PANEL.pivot_table("y", "year", "D")
    assert_allclose([lines["controls"], lines["treated"]], means.T)
    assert "counterfactual" in lines
    drifting = cl.chow_test("I(y + D * t / 8) ~ 1", **TREATED)
    assert "already drifting" in str(drifting) and "trend=1" in drifting.notes[0]


def test_a_column_that_switches_at_other_dates_gets_a_note():
    call = TREATED | {"y": "y ~ 1", "treated": PANEL.policy * (PANEL.year < 2000)}
    assert "changes at 1991, 2000, and the test is at other" in cl.chow_test(**call).notes[0]
    assert "changes at" not in str(cl.chow_test(**call | {"break_date": [1991, 2000]}))


def test_few_dates_point_to_clusters_only_with_many_treated():
    data = panel(entities=40, dates=36).query("year > 1986").assign(many=lambda d: d.unit < 20)
    for treated, advised in [("many", True), ("D", False)]:
        call = TREATED | {"data": data, "treated": treated}
        assert ("cluster='unit'" in " ".join(cl.chow_test("y ~ 1", **call).notes)) == advised
        assert bool(cl.chow_test("y ~ 1", **call, cluster="unit").notes) != advised


def test_an_entity_with_no_counts_is_left_out():
    call = TREATED | {"y": "cases ~ z", "family": "poisson"}
    silent = cl.chow_test(
        **call | {"data": PANEL.assign(cases=PANEL.cases * (PANEL.unit != 5))}
    )
    assert_allclose(
        silent.tidy(), cl.chow_test(**call | {"data": PANEL.query("unit != 5")}).tidy()
    )
    assert "always zero" in silent.notes[0]


@pytest.mark.filterwarnings("ignore")
def test_fitted_models_are_their_formulas():
    fitted = smf.negativebinomial("cases ~ z", SERIES, exposure=SERIES.n).fit(disp=0)
    formula = cl.chow_test(**ESTIMATORS["negative binomial"], data=SERIES, break_date=DATE)
    assert_allclose(cl.chow_test(fitted, break_date=DATE).tidy(), formula.tidy(), 1e-6)
    indexed = PANEL.set_index(["unit", "year"])
    fitted = PanelOLS.from_formula(
        "y ~ 1 + z + EntityEffects", indexed, weights=indexed.w
    ).fit()
    formula = cl.chow_test("y ~ z", data=PANEL, entity="unit", weights="w", break_date=DATE)
    assert_allclose(cl.chow_test(fitted, break_date=DATE).tidy(), formula.tidy())


def test_new_rows_bring_their_exposure():
    result = cl.chow_test(
        "cases ~ 1", data=SERIES, family="poisson", exposure="n", break_date=DATE
    )
    later = SERIES[SERIES.post == 1]
    new = pd.DataFrame({"year": [2031, 2032], "n": [10, 1000]})
    assert_allclose(result.predict(new), new.n * later.cases.sum() / later.n.sum())


COUNTS = {"y": "cases ~ 1", "data": SERIES, "family": "poisson", "break_date": DATE}
STAGGERED = PANEL.D * (PANEL.year >= DATE + PANEL.unit)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (COUNTS | {"y": "I(cases - 30) ~ 1"}, r"in row \d{4}, but a count cannot be negative"),
        (COUNTS | {"exposure": "post"}, "'post' is 0 in row 1961, but an exposure must be pos"),
        (
            COUNTS | {"y": "I(cases * post) ~ 1"},
            r"\(1961 to 1990\): the response is always zero",
        ),
        (COUNTS | {"family": "logit"}, "give the trials as exposure="),
        (COUNTS | {"family": "logit", "exposure": "w"}, "between 0 and the number of trials"),
        (COUNTS | {"family": "gamma"}, "family must be one of"),
        (COUNTS | {"y": "cases ~ [x ~ z]"}, "only for a linear mean"),
        (
            TREATED | {"y": "y ~ 1", "treated": STAGGERED},
            "one cohort at a time against the never",
        ),
        (TREATED | {"y": "y ~ 1", "treated": PANEL.D * (DATE + PANEL.unit)}, "one cohort at a"),
        (TREATED | {"y": "y ~ 1", "treated": {0: 1991, 1: 1995}}, "one cohort at a time"),
        (TREATED | {"y": "y ~ 1", "break_date": {0: 1991, 1: 1995}}, "one cohort at a time"),
        (TREATED | {"y": "y ~ 1", "treated": [0, 70]}, "70, which is neither an entity nor"),
        (TREATED | {"y": "y ~ 1", "treated": range(7)}, "no entity is left as a control"),
        (TREATED | {"y": "y ~ 1", "treated": [0] * 5 + [1] * 2}, "their order is not known"),
        (
            TREATED | {"y": "y ~ 1", "data": PANEL.assign(D="yes")},
            "0 or 1, but 'D' is 'yes' in",
        ),
        (TREATED | {"y": "y ~ 1", "treated": True}, "a list of entities or a column"),
        (TREATED | {"y": "y ~ policy"}, "no regressor may be the treatment itself"),
        (TREATED | {"y": "y ~ z", "breaking": "z"}, "cannot break for the controls"),
        (
            TREATED | {"y": "I(cases * (1 - policy)) ~ 1", "family": "poisson"},
            "separation in regime 2",
        ),
    ],
)
def test_refusals(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cl.chow_test(**call)


def test_the_command_reaches_it_all(tmp_path):
    PANEL.to_csv(path := tmp_path / "panel.csv", index=False)
    words = [str(path), "cases ~ z", "--entity", "unit", "--break", str(DATE), "--relative"]
    words += ["--family", "poisson", "--exposure", "n", "--effect", "total", "--end", "2000"]
    words += ["--cov-params", "--derived", "exp(z) * 2"]
    result = cl.chow_test("cases ~ z", **TREATED, family="poisson", exposure="n")
    tables = {
        "cumulative_effect": result.cumulative_effect(end=2000, relative=True),
        "derived": result.derived(lambda b: np.exp(b.z) * 2),
        "cov_params": result.cov_params(),
    }
    for treated in (["D"], ["0,1", "2"]):
        fields = json.loads(run([*words, "--json", "--treated", *treated]))
        for name, table in tables.items():
            printed = pd.DataFrame(fields[name]).iloc[:, -table.shape[1] :]
            assert_allclose(printed.astype(float), table, 1e-5, 1e-12)
    assert run([*words, "--treated", "D", "--latex"]).count(r"\toprule") == 3
    with pytest.raises(ValueError, match="the coefficients D, z"):
        run([*words[:-1], "q + 1", "--treated", "D"])
