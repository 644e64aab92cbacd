"""A result is a fitted model: its fit, estimates, predictions and effects, against other tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import ar_data
from linearmodels import PanelOLS
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from released_grid import models

import chowlit as cl

T, N = 96, 56
U, X = ar_data(5, T, 3)
AFTER = np.arange(T) >= N
DATA = pd.DataFrame(X, pd.period_range("1990Q1", periods=T, freq="Q"), ["x", "z", "w"]).assign(
    y=lambda d: 1 + d.x + d.z + U + AFTER * (3 + d.x), q=list("abcd") * 24, later=1.0 * AFTER
)
KINDS = models(3)
FITTED = [name for name in KINDS if name != "variance"]
COVARIANCES = {
    "classical": ("nonrobust", {}),
    "hc0": ("HC0", {}),
    "hc1": ("HC1", {}),
    "hc3": ("HC3", {}),
    "newey-west": ("HAC", {"maxlags": 3}),
}


@pytest.mark.parametrize("method", COVARIANCES)
def test_estimates_and_effects_equal_statsmodels(method):
    kind, options = COVARIANCES[method]
    split = np.c_[~AFTER, DATA.x * ~AFTER, AFTER, DATA.x * AFTER, DATA.z]
    theirs = sm.OLS(DATA.y.to_numpy(), split).fit(cov_type=kind, cov_kwds=options, use_t=True)
    result = cl.chow_test("y ~ x + z", data=DATA, break_index=N, fixed="z", method=method)
    expected = np.c_[theirs.params, theirs.bse, theirs.conf_int(0.1)][[0, 1, 4, 2, 3, 4]]
    assert_allclose(result.estimates(0.9), expected)
    assert_allclose(result.fittedvalues, theirs.fittedvalues)
    rows = np.c_[-split[N:, 2:4], split[N:, 2:4], np.zeros(T - N)]
    each, mean = theirs.t_test(rows), theirs.t_test(rows.mean(axis=0))
    assert_allclose(result.effect().iloc[:, 2:], np.c_[each.effect, each.conf_int()])
    assert_allclose(result.average_effect(), np.c_[mean.effect, mean.sd, mean.conf_int()])


@pytest.mark.parametrize("kind", FITTED)
@pytest.mark.parametrize("call", ["known", "twice", "scan", "search"])
def test_every_kind_is_a_fitted_model(kind, call):
    arguments = KINDS[kind]
    if call == "search" and kind in (
        "restricted",
        "instruments",
        "logit",
        "poisson",
        "estimator",
    ):
        pytest.skip("find_breaks does not take this kind")
    result = {
        "known": lambda: cl.chow_test(**arguments, break_index=30),
        "twice": lambda: cl.chow_test(**arguments, break_index=[22, 50]),
        "scan": lambda: cl.scan_test(
            **arguments, method="series" if "trend" not in arguments else "robust", reps=19
        ),
        "search": lambda: cl.find_breaks(**arguments, count=1, reps=19),
    }[call]()
    effect, regimes = result.effect(), result.regimes
    later = regimes > 1
    assert len(regimes) == result.nobs and effect.index.equals(regimes.index[later])
    assert_allclose(effect.observed, (result.fittedvalues + result.resid)[later], atol=1e-9)
    assert_allclose(
        effect.effect, result.fittedvalues[later] - effect.counterfactual, atol=1e-9
    )
    assert_allclose(
        result.average_effect().effect, effect.effect.groupby(regimes[later]).mean()
    )
    for table in (effect, result.average_effect(), result.estimates()):
        assert (table.conf_low < table.conf_high).all()
        assert ("allow for the search" in str(table)) == (call in ("scan", "search"))
    again = pickle.loads(pickle.dumps(result))
    assert again.effect().equals(effect) and len(again.tidy())
    assert again.plot("effect", ax=Figure().subplots()).collections


def test_a_variance_has_regimes_but_no_fit():
    result = cl.chow_test(**KINDS["variance"], break_index=30)
    assert result.regimes.value_counts().to_dict() == {1: 30, 2: 42}
    for use in (
        lambda: result.resid,
        result.effect,
        result.estimates,
        lambda: result.predict(DATA),
    ):
        with pytest.raises(ValueError, match="not supported for this model"):
            use()


def test_a_temporary_measure_shows_what_remained():
    y = U / 100 + np.repeat([0, 5, 1], 32)
    assert_allclose(cl.find_breaks(y).average_effect().effect, [5, 1], atol=0.02)
    assert cl.find_breaks(U).average_effect().empty and len(cl.find_breaks(U).estimates()) == 1


@pytest.mark.parametrize("method", ["classical", "series", "robust"])
def test_a_trend_reports_its_jump(method):
    y = U + np.arange(T) / 10 + AFTER * (np.arange(T) - N) / 5
    result = cl.chow_test(y, trend=1, break_index=N, method=method)
    (name, *_, jump, error, _, interval), slope = (row[:7] for row in result.summary().rows)
    assert (name, slope[0]) == ("level at the break", "trend")
    if method == "robust":  # whose table is by GLS, and whose effect is not
        assert result.effect().equals(result.bootstrap().effect())
    else:
        assert_allclose([jump, *interval], result.effect().iloc[0, 2:])
    assert (
        result.tidy().change["Intercept"] < -5 < jump == result.to_dict()["jumps"][0]["change"]
    )
    if method == "classical":
        since = np.arange(T) - N
        theirs = sm.OLS(y, np.c_[since**0, since, AFTER, AFTER * since]).fit()
        assert_allclose([jump, error], [theirs.params[2], theirs.bse[2]])


@pytest.mark.parametrize("model", [smf.logit, smf.poisson])
def test_a_glm_has_effects_on_the_response_scale(model):
    data = DATA.assign(n=1 * (U + DATA.x + AFTER > 0.5))
    result = cl.chow_test(model("n ~ x", data).fit(disp=0), break_index=N, method="hc0")
    theirs = model("n ~ x * later", data).fit(disp=0, cov_type="HC0")
    rows = [theirs.model.exog[N:], theirs.model.exog[N:] * [1, 1, 0, 0]]

    def effect(b):
        with_it, without = (theirs.model.predict(b, each) for each in rows)
        return np.mean(with_it - without)

    gradient = sm.tools.numdiff.approx_fprime(theirs.params.to_numpy(), effect, centered=True)
    expected = [
        effect(theirs.params.to_numpy()),
        np.sqrt(gradient @ theirs.cov_params() @ gradient),
    ]
    assert_allclose(result.average_effect().iloc[0, :2], expected, rtol=1e-5)
    assert_allclose(result.predict(data[N:]), theirs.predict(data[N:]), rtol=1e-6)


def test_a_counterfactual_has_its_own_lags():
    result = cl.chow_test("y ~ lag(y, 1:2) + x", data=DATA, break_index=N)
    first, second = result.coefficients.to_numpy().T
    path = DATA.y.to_numpy().copy()
    for t in range(N, T):
        path[t] = (
            first @ [1, path[t - 1], path[t - 2], DATA.x.iloc[t]] + result.resid.iloc[t - 2]
        )
    assert_allclose(result.effect().counterfactual, path[N:] - result.resid[N - 2 :])
    levels = [(b[0] + b[3] * DATA.x[N:].mean()) / (1 - b[1] - b[2]) for b in (first, second)]
    average = result.average_effect().iloc[0]
    assert_allclose(
        [average.impact, average.long_run],
        [result.effect().effect.iloc[0], levels[1] - levels[0]],
    )
    assert average.long_run_low < average.long_run < average.long_run_high


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x + C(q)",
        "y ~ scale(x) + poly(z, 2)",
        "y ~ lag(x, 2) + lag(y)",
        "y ~ . - q - later",
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_predictions_equal_a_fit_to_the_last_regime(formula, dated):
    data = DATA if dated else DATA.reset_index(drop=True)
    result = cl.chow_test(formula, data=data[:90], break_index=N, trend=1)
    plain = formula.replace("scale(x) + poly(z, 2)", "x + z + I(z**2)").replace(
        ". - q - later", "x + z + w"
    )
    known = data.assign(t=np.arange(T), x2=data.x.shift(2), y1=data.y.shift())
    theirs = smf.ols(plain.replace("lag(x, 2) + lag(y)", "x2 + y1") + " + t", known[N:90]).fit()
    for rows in (slice(90, None), slice(70, 93)):
        new = data[rows] if "lag" in formula else data[rows].drop(columns="y")
        assert_allclose(result.predict(new), theirs.predict(known[rows]))
    assert result.predict(data[90:]).index.equals(data.index[90:])


def test_predictions_from_arrays_and_of_a_bend():
    result = cl.chow_test(DATA.y.to_numpy(), X, break_index=N)
    assert_allclose(result.predict(X[-3:]), result.fittedvalues[-3:])
    bend = cl.chow_test(DATA.y, trend=1, joined=True, break_index=[30, N])
    future = pd.DataFrame(index=pd.period_range("2015Q1", periods=2, freq="Q"))
    slope = bend.coefficients.iloc[0, -1]
    assert_allclose(bend.predict(future), bend.fittedvalues.iloc[-1] + slope * np.array([5, 6]))


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (DATA[["q"]], "lacks the column 'x'"),
        (DATA[-2:].assign(q="e"), "category"),
        (DATA[:0], "empty"),
    ],
)
def test_rows_that_cannot_be_predicted(new, message):
    with pytest.raises(ValueError, match=message):
        cl.chow_test("y ~ x + C(q)", data=DATA, break_index=N).predict(new)


def test_a_missing_regressor_gives_a_missing_prediction():
    new = DATA[-3:].assign(x=[1, np.nan, 2])
    result = cl.chow_test("y ~ x + C(q)", data=DATA, break_index=N)
    assert result.predict(new).isna().tolist() == [False, True, False]


def short_panel():
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([range(40), range(2000, 2006)], names=["firm", "year"])
    data = pd.DataFrame(rng.normal(size=(240, 2)), index, ["y", "x"]).drop(index[[3, 50, 51]])
    later = 1.0 * (data.index.get_level_values("year") >= 2003)
    return data.assign(later=later, slope=later * data.x, region=data.index.codes[0] // 4)


@pytest.mark.parametrize("cluster", ["firm", "region"])
def test_clustered_errors_equal_linearmodels(cluster):
    data = short_panel()
    result = cl.chow_test("y ~ x", data=data, entity="firm", cluster=cluster, break_date=2003)
    clusters = data.reset_index()[cluster].set_axis(data.index)
    model = PanelOLS.from_formula("y ~ 1 + x + later + slope + EntityEffects", data)
    theirs = model.fit(
        cov_type="clustered",
        clusters=clusters,
        group_debias=True,
        count_effects=False,
        auto_df=False,
    )
    table = result.tidy()
    assert_allclose(table.change, theirs.params[["later", "slope"]])
    assert_allclose(table.std_error, theirs.std_errors[["later", "slope"]])
    assert_allclose(result.resid.reindex(data.index), theirs.resids, atol=1e-12)
    last = data.xs(2005, level="year", drop_level=False)
    assert_allclose(result.predict(last), result.fittedvalues.reindex(last.index))


def test_a_fitted_panel_is_the_formula():
    data = short_panel()
    fitted = PanelOLS.from_formula("y ~ x + EntityEffects", data).fit()
    for options in ({}, {"cluster": "firm"}):
        own = cl.chow_test("y ~ x", data=data, entity="firm", break_date=2003, **options)
        assert_allclose(cl.chow_test(fitted, break_date=2003, **options).tidy(), own.tidy())
    with pytest.raises(ValueError, match="entity effects and no others"):
        cl.chow_test(PanelOLS.from_formula("y ~ x + TimeEffects", data).fit(), break_date=2003)


def test_few_dates_point_to_clusters_which_need_only_two():
    call = {"y": "y ~ x", "data": short_panel(), "entity": "firm", "break_date": 2003}
    (advice,) = cl.chow_test(**call).notes[0].advice
    assert cl.chow_test(**call, **advice.arguments).method == "cluster"
    two = call["data"].query("2002 <= year <= 2003")
    assert cl.chow_test(**call | {"data": two}, cluster="firm").df[1] > 10
    with pytest.raises(ValueError, match="leave out method"):
        cl.chow_test(**call, cluster="firm", method="hc1")
    with pytest.raises(ValueError, match="needs a panel"):
        cl.chow_test("y ~ x", data=DATA, break_index=N, cluster="q")


@pytest.mark.parametrize(
    ("call", "where"),
    [
        (cl.chow_test, {"break_index": N}),
        (cl.scan_test, {}),
        (cl.find_breaks, {}),
        (cl.group_test, {"groups": "later"}),
    ],
)
def test_breaking_is_the_complement_of_fixed(call, where):
    model = {"y": "y ~ x + C(q)", "data": DATA, **where}
    assert str(call(**model, breaking=["x", "Intercept"])) == str(call(**model, fixed="C(q)"))
    with pytest.raises(ValueError, match="not both"):
        call(**model, breaking="x", fixed="C(q)")


@pytest.mark.parametrize("lags", ["1:3", "range(1, 4)", "[1, 2, 3]"])
def test_a_range_of_lags(lags):
    each = [f"lag(x, {j})" for j in (1, 2, 3)]
    short = cl.chow_test(
        f"y ~ lag(x, {lags})", data=DATA, break_index=N, fixed=f"lag(x, {lags})"
    )
    assert str(short) == str(
        cl.chow_test(f"y ~ {' + '.join(each)}", data=DATA, break_index=N, fixed=each)
    )


def test_a_trend_in_a_monitor_and_a_forecast_test():
    y, time = U + np.arange(T) / 5, np.arange(1.0, T + 1)
    assert cl.monitor(y, history=70, trend=1).alarm_index is None
    assert cl.monitor(y + 8 * (np.arange(T) >= 75), history=70, trend=1).alarm_index >= 75
    assert_allclose(
        cl.monitor(y, history=50, trend=1).path, cl.monitor(y, time, history=50).path
    )
    assert (
        cl.forecast_test(y, last=3, trend=1).pvalue
        == cl.forecast_test(y, time, last=3).pvalue
        > 0.05
    )


@pytest.mark.parametrize("method", ["andrews", "chow"])
def test_a_forecast_pvalue_is_never_zero(method):
    assert (
        0
        < cl.forecast_test(U + 1e9 * (np.arange(T) == T - 1), last=1, method=method).pvalue
        < 0.02
    )


def test_every_axis_is_in_the_users_units():
    model = {"y": "y ~ x", "data": DATA.assign(x=DATA.x * 50)}
    stability = cl.stability_test(**model, robust=False)
    panels = stability.plot("rolling", window=30, ax=Figure().subplots()).figure.axes
    for panel, (name, path) in zip(panels, stability.coefficient_path(30).items(), strict=True):
        assert panel.get_ylabel() == name
        assert_allclose(panel.lines[0].get_ydata(), path)
    result = cl.chow_test(**model, break_index=N)
    _, slope = result.plot("coefficients", ax=Figure().subplots()).figure.axes
    assert_allclose(
        [line.get_ydata()[0] for line in slope.lines[:2]], result.coefficients.loc["x"]
    )
    _, slope = result.plot("changes", ax=Figure().subplots()).figure.axes
    assert_allclose(slope.lines[0].get_xdata(), result.tidy().change["x"])
    scan = cl.scan_test(**model, method="robust", reps=19)
    assert scan.plot(ax=Figure().subplots()).get_ylabel() == "likelihood ratio"


def test_the_command_writes_the_effect(command, tmp_path):
    call = ("nile", "volume ~ 1", "--break", 1899)
    average = cl.chow_test(cl.load_dataset("nile"), break_date=1899).average_effect()
    assert command(*call, "--effect", "--json")[
        "average_effect"
    ] == average.reset_index().to_dict("records")
    assert (
        len(
            command("nile", "volume ~ 1", "--find-breaks", "--effect", "each", "--json")[
                "effect"
            ]
        )
        == 72
    )
    assert "Average effect on volume" in command(*call, "--effect")
    assert r"\caption{Flow}" in command(
        *call, "--effect", "--latex", "--caption", "Flow", "--digits", 0
    )
    for kind, words in {"effect": "an estimated date", "coefficients": "the search"}.items():
        command(
            "nile",
            "volume ~ 1",
            "--scan",
            "--plot",
            tmp_path / f"{kind}.svg",
            "--plot-kind",
            kind,
        )
        assert words in (tmp_path / f"{kind}.svg").read_text("utf-8")


def test_the_power_line_turns_a_trend_at_the_break():
    y = np.random.default_rng(1).normal(size=T) + np.arange(T) / 10
    since = np.arange(T) - N
    ours = cl.chow_test(y, trend=1, break_index=N, method="classical")
    centred = cl.chow_test(y, since, break_index=N, method="classical")
    jump, slope = centred.detectable()
    line = dict(ours.summary().facts)["Power"]
    assert line.endswith(f"{jump:.3g} in level at the break, {slope:.3g} in trend")
    assert ours.detectable()["trend"] < slope / 1.5
