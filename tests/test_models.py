"""Weights, instruments, likelihoods, panels and groups."""

import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import ROOT, noted
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import IV2SLS, IVGMM, PanelOLS
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.models import likelihood

DATING = json.loads((ROOT / "tests/data/dating.json").read_text("utf-8"))
KNOWN = DATING["okun"]["extensions"] | DATING["taylor"]["extensions"]
DATA = pd.read_csv(ROOT / "tests/data/macrodata_extensions.csv")
DATED = DATA.set_axis(pd.PeriodIndex(DATA.date, freq="Q")).drop(columns="date")
RULE = "tbilrate ~ 1 + [infl ~ infl_lag1 + infl_lag2] + unemp"
LOGIT, COUNT = "unemp_rose ~ gdp_growth", "tenths_moved ~ gdp_growth"
OKUN, WHEN = "dunemp ~ gdp_growth", {"break_date": "1984Q1"}
ROUTES = [
    ("wls", {"y": OKUN, "data": DATA, "weights": "weight"}),
    ("wls", {"y": OKUN, "data": DATED[::-1], "weights": DATED.weight}),
    ("wls", {"y": OKUN, "data": DATA, "weights": DATED.weight[::-1]}),
    (
        "wls",
        {
            "y": DATED.dunemp[::-1],
            "X": DATED.gdp_growth[::-1],
            "weights": DATA.weight.to_numpy()[::-1],
        },
    ),
    ("wls", {"y": smf.wls(OKUN, DATA[::-1], weights=DATA.weight[::-1]).fit()}),
    ("iv_exact", {"y": "dunemp ~ [gdp_growth ~ gdp_growth_lag1]", "data": DATA}),
    ("iv_overidentified", {"y": RULE, "data": DATA[::-1]}),
    ("iv_overidentified", {"y": IV2SLS.from_formula(RULE, DATED).fit()}),
    ("logit", {"y": smf.logit(LOGIT, DATA).fit(disp=0)}),
    ("logit", {"y": smf.glm(LOGIT, DATA, family=sm.families.Binomial()).fit()}),
    ("poisson", {"y": smf.poisson(COUNT, DATA[::-1]).fit(disp=0)}),
]


@pytest.mark.parametrize(("name", "call"), ROUTES)
def test_reference_values(name, call):
    known = KNOWN[name]
    for key, method in [("hc0", "hc0"), ("nw", cl.NeweyWest(known["nw_lag"]))]:
        result = cl.chow_test(**call, break_date=known["break_date"], method=method)
        table = result.tidy().loc[["Intercept", *known["regressors"]]]
        assert result.break_index == known["break_index"]
        assert_allclose(result.wald, known[key]["wald"], 1e-8)
        assert_allclose(
            table.T.loc[["before", "change", "std_error"]],
            [known["before"], known["change"], known[key]["std_error"]],
            1e-8,
        )


@pytest.mark.parametrize(("name", "call"), ROUTES[::2] + ROUTES[-1:])
def test_what_each_model_supports(name, call):
    result = cl.chow_test(**call, **WHEN)
    assert "Check     the calibrated test" in str(result)
    assert result.to_dict()["bootstrap_pvalue"] == result.bootstrap().pvalue
    for kind in ("fit", "changes", "K"):
        assert pickle.loads(pickle.dumps(result)).plot(kind, ax=Figure().subplots()).lines
    for method in ("series", "welch", "hc3"):
        several = cl.chow_test(**call, break_date=["1975Q1", "1990Q1"], method=method)
        sided = cl.chow_test(
            **call, **WHEN, restriction="Intercept", alternative="less", method=method
        )
        assert len(several.tidy()) == 2 * len(result.tidy()) and (sided.pvalue < 0.5) == (
            sided.tvalue < 0
        )
    assert "bootstrap" in cl.compare(**call, **WHEN).index
    refused = [lambda: cl.chow_test(**call, **WHEN, trend=1, method="welch")]
    refused += [lambda: cl.stability_test(**call)] * ("weights" not in call)
    refused += [result.robust] * (name != "wls")
    for attempt in refused:
        with pytest.raises(ValueError, match="not supported"):
            attempt()


@pytest.mark.parametrize(
    "fit",
    [
        lambda right, data: smf.glm(
            f"unemp_rose ~ {right}",
            data,
            family=sm.families.Binomial(sm.families.links.Probit()),
        ),
        lambda right, data: smf.glm(
            f"unemp ~ {right}",
            data,
            family=sm.families.Gamma(sm.families.links.Log()),
            var_weights=data.weight,
        ),
        lambda right, data: smf.poisson(
            f"tenths_moved ~ {right}", data, exposure=data.unemp, offset=data.weight
        ),
        lambda right, data: smf.glm(
            f"tenths_moved + I(20 - tenths_moved) ~ {right}",
            data,
            family=sm.families.Binomial(),
        ),
        lambda right, data: smf.probit(f"unemp_rose ~ {right}", data),
    ],
)
def test_likelihoods_with_a_fixed_regressor(fit):
    data = DATA.assign(later=1.0 * (DATA.index >= 97))
    result = cl.chow_test(fit("gdp_growth + infl", data).fit(disp=0), **WHEN, fixed="infl")
    interacted = fit("gdp_growth * later + infl", data).fit(disp=0, tol=1e-12).params
    assert_allclose(result.tidy().change, interacted[["later", "gdp_growth:later"]], 1e-5)


def test_weak_instruments_get_a_note():
    noise = np.random.default_rng(0).normal(size=200)
    data = DATA.assign(z=np.where(DATA.index < 97, DATA.gdp_growth + noise, noise))
    result = cl.chow_test("dunemp ~ [gdp_growth ~ z]", data=data, **WHEN)
    first_stage = smf.ols("gdp_growth ~ z", data[97:]).fit().fvalue
    assert noted(
        result, f"weak in regime 2 (1984Q1 to 2009Q3): the first-stage F is {first_stage:.2g}"
    )
    assert not noted(result, "weak in regime 1")


def test_separation_and_divergence_name_the_regime(monkeypatch):
    late = DATA.index >= 97
    clean = DATA.assign(
        unemp_rose=DATA.unemp_rose.mask(late, 1 * (DATA.gdp_growth < 2)),
        tenths_moved=DATA.tenths_moved * late,
    )
    with pytest.raises(ValueError, match="separation in regime 2 .1984Q1"):
        cl.chow_test(smf.logit(LOGIT, clean).fit(disp=0), **WHEN)
    with pytest.raises(ValueError, match="separation in regime 1"):
        cl.chow_test(smf.poisson(COUNT, clean).fit(disp=0), **WHEN)
    monkeypatch.setattr(likelihood, "MOST_STEPS", 2)
    with pytest.raises(ValueError, match="not converge in regime 1"):
        cl.chow_test(smf.logit(LOGIT, DATA).fit(disp=0), **WHEN)


def panel(seed=0, dates=50):
    rng = np.random.default_rng(seed)
    frame = pd.MultiIndex.from_product(
        [list("abcdef"), range(1961, 1961 + dates)], names=["firm", "year"]
    ).to_frame(index=False)
    frame[["y", "x"]] = rng.normal(size=(len(frame), 2)) + np.repeat(
        rng.normal(size=(6, 2)), dates, axis=0
    )
    return frame.sample(frac=0.85, random_state=seed)


PANEL = {"y": "y ~ x", "data": panel(), "entity": "firm", "break_date": 1981}


def test_a_panel_equals_linearmodels():
    data = panel().assign(later=lambda d: 1.0 * (d.year >= 1981)).set_index(["firm", "year"])
    theirs = PanelOLS.from_formula("y ~ x * later + EntityEffects", data).fit(
        cov_type="kernel", bandwidth=3, debiased=False
    )
    result = cl.chow_test(**PANEL, method=cl.NeweyWest(3))
    assert (result.nobs, result.break_index) == (len(data), 20)
    assert_allclose(result.tidy().change, theirs.params[["later", "x:later"]])
    assert_allclose(
        result.tidy().std_error,
        theirs.std_errors[["later", "x:later"]] * np.sqrt(1 - 6 / len(data)),
    )  # less its factor for the effects


@given(st.integers(0, 99), st.sampled_from(["columns", "index", "text", "parts", "named"]))
@settings(max_examples=15)
def test_a_panel_in_any_form(seed, form):
    data = panel(seed)
    full = data.set_index(["firm", "year"]).unstack(0).sort_index()
    by_hand = (
        pd.concat({"dy": full.y.diff(), "past": full.x.shift(2)}, axis=1).stack().reset_index()
    )
    expected = cl.chow_test("dy ~ past", data=by_hand, entity="firm", break_index=20)
    quarters = pd.PeriodIndex.from_ordinals(data.year, freq="Q") - 1961
    data, time = {
        "columns": (data, None),
        "index": (data.set_index(["firm", "year"]), None),
        "text": (data.drop(columns="year").assign(date=quarters.strftime("Q%q %Y")), None),
        "parts": (data.assign(year=quarters.year, quarter=quarters.quarter), None),
        "named": (data.rename(columns={"year": "wave"}), "wave"),
    }[form]
    result = cl.chow_test(
        "diff(y) ~ lag(x, 2)", data=data, entity="firm", time=time, break_index=20
    )
    assert result.nobs == expected.nobs
    assert_allclose(result.pvalue, expected.pvalue)


def test_a_panel_with_effects_for_dates_too():
    result = cl.chow_test(
        **PANEL | {"y": "y ~ x + C(year)"}, fixed=["Intercept", "C(year)"], method="welch"
    )
    dummies = smf.ols("y ~ x + I(x * (year >= 1981)) + C(year) + C(firm)", panel()).fit()
    assert_allclose(result.tidy().change, dummies.params.iloc[-1])


def test_few_dates_get_a_note():
    assert noted(
        cl.chow_test(**PANEL | {"data": panel(dates=25), "break_date": 1973}), "only 25 dates"
    )
    assert not noted(cl.chow_test(**PANEL), "dates")


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (
            {"data": panel().assign(y=lambda d: d.y.mask(d.year == 1990))},
            "gap between 1989 and 1991",
        ),
        ({"y": "y ~ lag(y) + lag(C(x > 0))"}, "lag of the response"),
        ({"data": panel().query("year > 1975 or firm == 'a'")}, "grows or shrinks"),
        ({"data": panel().assign(year=lambda d: d.year + (d.firm > "c") / 2)}, "seldom have"),
    ],
)
def test_doubtful_panels_get_a_note(change, word):
    assert noted(cl.chow_test(**PANEL | change), word)


def test_rare_events_get_a_note():
    assert noted(
        cl.chow_test(smf.logit("I(1 * (dunemp > 0.4)) ~ infl", DATA).fit(disp=0), **WHEN),
        "rarer outcome",
    )


def share_noted(draw, words):
    """Return the share of 40 samples that get the note, among those that have an estimate."""
    rng, found = np.random.default_rng(0), []
    while len(found) < 40:
        try:
            found.append(noted(cl.chow_test(**draw(rng), break_fraction=0.2), words))
        except ValueError as error:
            assert "separation" in str(error)
    return np.mean(found)


@pytest.mark.parametrize(
    ("family", "rare", "ordinary"),
    [
        (sm.families.Poisson(), 0.05, 0.7),
        (sm.families.Binomial(sm.families.links.Probit()), 0.05, 0.5),
    ],
)
def test_only_rare_events_get_the_advice(family, rare, ordinary):
    def draw(mean, rng):
        x = rng.normal(size=400)
        mu = family.link.inverse(family.link(mean) + 0.3 * x)
        y = rng.poisson(mu) if isinstance(family, sm.families.Poisson) else rng.binomial(1, mu)
        return {"y": sm.GLM(y, sm.add_constant(x), family).fit()}

    assert share_noted(partial(draw, rare), "Try a longer sample") >= 0.9
    assert share_noted(partial(draw, ordinary), "Try a longer sample") <= 0.05


def test_a_short_regime_of_large_counts_is_not_called_rare():
    y = np.random.default_rng(0).poisson(20, 50)
    model = sm.GLM(y, np.ones(50), sm.families.Poisson()).fit()
    assert not noted(cl.chow_test(model, break_index=45), "so rare")


def test_only_many_instruments_get_the_advice():
    def draw(count, rng):
        z, (u, v) = rng.normal(size=(count, 500)), rng.normal(size=(2, 500))
        x = 2.5 * z.sum(axis=0) / np.sqrt(count) + 0.8 * u + 0.6 * v
        columns = {f"z{i}": row for i, row in enumerate(z)}
        data = pd.DataFrame(columns | {"x": x, "y": x + u})
        return {"y": f"y ~ [x ~ {' + '.join(columns)}]", "data": data}

    assert share_noted(partial(draw, 30), "only the few") >= 0.9
    assert share_noted(partial(draw, 5), "only the few") <= 0.05


def test_labels_in_a_file_stay_as_written(command):
    text = (
        panel()
        .assign(code=lambda d: d.firm.map(dict(zip("abcdef", ["1.1", "1.10", "NA"] * 2))))
        .to_csv(index=False)
    )
    assert command(text, "y ~ x", "--groups", "code", "--json")["groups"] == [
        "1.1",
        "1.10",
        "NA",
    ]
    assert "firm" in command(text) and "--entity" in command(text)


PEOPLE = panel(3).assign(
    g=lambda d: d.firm.map(dict(zip("abcdef", "uvwuvw"))), z=lambda d: d.x**2
)


@pytest.mark.parametrize("method", ["classical", "hc0", "hc1", "hc2", "hc3", "cluster"])
@pytest.mark.parametrize("options", [{}, {"fixed": "z"}, {"restriction": "x"}])
def test_groups_equal_statsmodels(method, options):
    cluster = "year" if method == "cluster" else None
    result = cl.group_test(
        "y ~ x + z", data=PEOPLE, groups="g", method=method, cluster=cluster, **options
    )
    theirs = smf.ols("y ~ x * g + z" + " * g" * ("fixed" not in options), PEOPLE).fit(
        cov_type={"classical": "nonrobust", "cluster": "cluster"}.get(method, method.upper()),
        cov_kwds=cluster and {"groups": PEOPLE.year},
        use_t=True,
    )
    tested = theirs.params.index.str.contains("x:g" if "restriction" in options else "g\\[")
    test = theirs.f_test(np.eye(len(tested))[tested])
    assert_allclose(
        [result.statistic, result.pvalue, *result.df],
        [test.fvalue, test.pvalue, test.df_num, test.df_denom],
    )
    row = result.tidy().loc["w", "x"]
    assert_allclose(
        [row.change, row.conf_low],
        [theirs.params["x:g[T.w]"], theirs.conf_int()[0]["x:g[T.w]"]],
    )


def test_groups_from_arrays_and_in_every_format():
    result = cl.group_test(PEOPLE.y, PEOPLE.x, groups=PEOPLE.g.sort_index().replace("u", "<b>"))
    assert_allclose(result.pvalue, cl.group_test("y ~ x", data=PEOPLE, groups="g").pvalue)
    assert (
        "<b>" not in result._repr_html_()
        and json.dumps(result.to_dict())
        and "tabular" in result.to_latex()
    )
    assert pickle.loads(pickle.dumps(result)).plot(ax=Figure().subplots()).lines


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cl.chow_test(OKUN, data=DATA, **WHEN, weights="dunemp"), "must be positive"),
        (lambda: cl.chow_test(OKUN, data=DATA, **WHEN, weights="w"), "must name one column"),
        (
            lambda: cl.chow_test(OKUN, data=DATA, **WHEN, weights=DATA.weight[1:]),
            "another index",
        ),
        (lambda: cl.chow_test(OKUN, data=DATA, **WHEN, weights=[1, 2]), "each of the 200"),
        (
            lambda: cl.chow_test("dunemp ~ [infl + unemp ~ weight]", data=DATA, **WHEN),
            "1 instrument",
        ),
        (
            lambda: cl.chow_test("dunemp ~ unemp + [infl ~ unemp]", data=DATA, **WHEN),
            "do not identify",
        ),
        (lambda: cl.chow_test(RULE, data=DATA, **WHEN, method="classical"), "not supported"),
        (lambda: cl.chow_test(IVGMM.from_formula(RULE, DATED).fit(), **WHEN), "not supported"),
        (lambda: cl.chow_test(**PANEL, method="robust"), "not supported"),
        (lambda: cl.chow_test(**PANEL | {"entity": None}), "entity="),
        (lambda: cl.chow_test(**PANEL | {"y": "y ~ I(x.shift())"}), "mix unrelated rows"),
        (
            lambda: cl.chow_test(
                **PANEL | {"y": "y ~ I(firm == 'a')", "breaking": "Intercept"}
            ),
            "does not vary within",
        ),
        (lambda: cl.chow_test(**PANEL | {"data": pd.concat([panel()] * 2)}), "several rows at"),
        (
            lambda: cl.chow_test(**PANEL | {"data": panel().drop(columns="year")}),
            "needs its dates",
        ),
        (lambda: cl.group_test("y ~ x", data=PEOPLE, groups="x"), "too few"),
        (lambda: cl.group_test("y ~ x", data=PEOPLE.assign(g=1), groups="g"), "at least 2"),
        (lambda: cl.group_test("y ~ C(firm)", data=PEOPLE, groups="g"), "within the group 'u'"),
        (lambda: cl.group_test("y ~ x", data=PEOPLE, groups="g", cluster="g"), "more clusters"),
        (
            lambda: cl.group_test("y ~ x", data=PEOPLE, groups="g", method="series"),
            "method must",
        ),
        (
            lambda: cl.group_test(
                "y ~ x", data=PEOPLE, groups=PEOPLE.firm == "a", cluster="firm"
            ),
            "one cluster",
        ),
        (
            lambda: cl.group_test("y ~ lag(x)", data=PEOPLE[["y", "x", "g"]], groups="g"),
            "need rows with dates",
        ),
        (
            lambda: cl.chow_test(
                smf.poisson(COUNT, DATA).fit_constrained("gdp_growth = 0", disp=0), **WHEN
            ),
            "constraints",
        ),
        (
            lambda: cl.chow_test("dunemp ~ [infl ~ infl]", data=DATA, **WHEN),
            "cannot be an instrument",
        ),
        (lambda: cl.group_test("y ~ x", groups="g"), "needs its table"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_the_command(command):
    text = PEOPLE.to_csv(index=False)
    for flags, expected in [
        (["--entity", "firm", "--break", 1981], cl.chow_test(**PANEL | {"data": PEOPLE})),
        (
            ["--groups", "g", "--cluster", "year"],
            cl.group_test("y ~ x", data=PEOPLE, groups="g", cluster="year"),
        ),
    ]:
        assert_allclose(command(text, "y ~ x", *flags, "--json")["pvalue"], expected.pvalue)
    assert "--entity" in command(text, "y ~ x", "--break", 1981)
    path = ROOT / "tests/data/macrodata_extensions.csv"
    printed = command(path, RULE, "--break", "1979Q4", "--weights", "weight", "--json")
    theirs = IV2SLS.from_formula(RULE, DATED, weights=DATED.weight).fit()
    assert_allclose(printed["pvalue"], cl.chow_test(theirs, break_date="1979Q4").pvalue)
