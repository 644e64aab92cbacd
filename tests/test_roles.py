"""Which columns are lags and trends, and what an effect, a report and a forecast make of them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import ar_data, noted
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy import signal, stats

import chowlit as cl
from chowlit.api.model import read_model
from chowlit.resampling.setup import fitted_process

T, N = 120, 70
U, X = ar_data(11, T, 2, 0)
MONTHS = pd.date_range("2000-01-01", periods=T, freq="MS")
Y = 9 + signal.lfilter([1], [1, -0.6], U + X[:, 0] + 2 * (np.arange(T) >= N))
DATA = pd.DataFrame({"y": Y, "x": X[:, 0], "z": X[:, 1], "q": np.arange(T) % 4}, MONTHS)
DATA = DATA.assign(past=DATA.y.shift(), logged=np.log(Y), growth=100 * np.log(DATA.y).diff())
QUICK = {"break_index": N, "method": "classical"}


def kinds(*arguments, **options):
    return [role.kind for role in read_model(*arguments, **options).roles.columns[1:]]


@pytest.mark.parametrize(("lag", "length", "unit"), [(12, 400, "M"), (168, 2000, "h")])
@pytest.mark.parametrize("term", ["lag(y, {})", "past"])
def test_an_effect_passes_through_a_long_lag_and_absent_dates(lag, length, unit, term):
    def carried(phi, shifts):
        return signal.lfilter([1], np.r_[1, np.zeros(lag - 1), -phi], shifts)

    later = np.arange(length) >= length // 2
    dates = pd.period_range("1980-01-01", periods=length, freq=unit)
    full = pd.DataFrame({"y": carried(0.7, 3 * later + ar_data(1, length, 0, 0)[0])}, dates)
    data = full.assign(past=full.y.shift(lag)).drop(dates[17::31])
    call = {"break_date": dates[length // 2], "breaking": "Intercept", "method": "hc0"}
    result = cl.chow_test(f"y ~ {term.format(lag)}", data=data, **call)
    shift, phi = result.tidy().change.item(), result.coefficients.before.iloc[1]
    effect = result.effect().effect
    assert_allclose(effect, pd.Series(carried(phi, shift * later), dates)[effect.index])
    assert_allclose(result.average_effect().long_run, shift / (1 - phi))


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        (DATA.y.shift(3), "lag"),
        (100 * DATA.y.shift() - 5, "lag"),
        (DATA.y.shift().round(2), "lag"),
        (DATA.y.shift().astype(np.float32), "lag"),
        (DATA.y.shift(2).rolling(7).mean().round(4), "lag"),
        (DATA.y.diff(12).shift(), "lag"),
        (DATA.y.shift() + DATA.z * 1e-5, "feedback"),
        (np.exp(DATA.y / 50).shift(), "feedback"),
        (DATA.y.shift().mask(DATA.index == "2005-01-01", 1), "feedback"),
        (np.round(2000 + np.arange(T) / 12, 2), "trend"),
        (np.arange(T) ** 2, "trend"),
        (np.arange(T) + DATA.z / 1000, "other"),
        (DATA.q == 1, "other"),
    ],
)
def test_a_plain_column_counts_only_if_it_is_exact(column, kind):
    data = DATA.assign(c=column)
    assert kinds("y ~ c", data=data) == kinds(Y, data.c.to_numpy(float)) == [kind]
    assert kinds("y ~ c", data=data, weights=np.exp(DATA.z)) == [kind]


@pytest.mark.parametrize(
    "time",
    [(MONTHS - MONTHS[0]).days, MONTHS.year, MONTHS.year + (MONTHS.day_of_year - 1) / 365.25],
)
def test_time_may_follow_the_calendar(time):
    assert kinds("y ~ time + I(time > 2004)", data=DATA.assign(time=time)) == ["trend", "other"]


def test_an_average_may_be_rounded_as_its_terms_are():
    data = DATA.assign(y=Y.round(1), mean=lambda d: d.y.shift().rolling(3).mean().round(1))
    assert kinds("y ~ mean", data=data) == ["lag"]


def test_unrelated_counts_and_dummies_are_no_lags():
    rng = np.random.default_rng(0)
    for draw in (lambda: rng.integers(2, size=60), lambda: rng.poisson(0.4, 60)):
        assert {kind for _ in range(40) for kind in kinds(draw(), draw())} == {"other"}


def test_a_lag_made_before_rows_were_dropped_is_found_by_their_numbers():
    data = DATA.reset_index(drop=True).drop([0, 40, 41])
    assert kinds("y ~ past", data=data) == ["lag"]
    assert kinds(data.y.to_numpy(), data.past.to_numpy()) == ["feedback"]


def test_a_variable_that_both_sides_share_is_no_lag():
    assert kinds("I(y - z) ~ I(x - z) + lag(z)", data=DATA) == ["other", "other"]
    assert kinds("I(y - z) ~ I(x - z) + lag(y)", data=DATA) == ["other", "lag"]


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ I(lag(y)**2)",
        "y ~ lag(y) + lag(y):x",
        "log(y) ~ lag(y)",
        "y ~ I(y.shift(1).rolling(3).max())",
        "y ~ C(lag(y) > 10)",
        "y ~ past + I(past**2)",
        "log(y) ~ past",
        "logged ~ lag(y)",
        "y ~ lag(logged)",
        "growth ~ lag(y - x)",
    ],
)
def test_an_effect_says_what_it_cannot_carry_forward(formula, command):
    result = cl.chow_test(formula, data=DATA, **QUICK)
    average = result.average_effect()
    assert "long_run" not in average or average.long_run.isna().all()
    for shown in (
        str(average),
        str(result.effect()),
        average.to_latex(),
        average._repr_html_(),
    ):
        assert "carried forward" in " ".join(shown.split())
    file = DATA.rename_axis("date").to_csv()
    assert "carried forward" in str(
        command(file, formula, "--break-index", N, "--effect", "--json")
    )


def test_a_fitted_model_has_the_roles_of_its_formula():
    own = cl.chow_test("y ~ lag(y) + x", data=DATA, **QUICK).average_effect()
    for terms in ("y.shift(1) + x", "past + x"):
        assert_allclose(
            cl.chow_test(smf.ols(f"y ~ {terms}", DATA).fit(), **QUICK).average_effect(), own
        )
    assert kinds(smf.ols("y ~ np.log(y.shift(1))", DATA).fit()) == ["feedback"]


def test_an_effect_says_what_it_filled_in():
    data = DATA.drop(MONTHS[90])
    seasonal = cl.chow_test("y ~ lag(y) + C(q)", data=data, fixed="lag(y)", **QUICK)
    assert not seasonal.effect().attrs["notes"]
    table = seasonal.coefficients
    change = table.after - table.before
    shifts = change["Intercept"] + np.append(0, change.filter(like="q"))[DATA.q[N:]]
    path = pd.Series(signal.lfilter([1], [1, -table.before["lag(y)"]], shifts), MONTHS[N:])
    assert_allclose(seasonal.effect().effect, path.drop(MONTHS[90:92]))
    (note,) = cl.chow_test("y ~ lag(y) + x", data=data, **QUICK).effect().attrs["notes"]
    assert "2 periods" in note and "lag(y), x" in note


def test_the_long_run_is_where_the_regimes_settle():
    plain = cl.chow_test("y ~ lag(y)", data=DATA, **QUICK).average_effect()
    for formula in (
        "y ~ 2:lag(y)",
        "y ~ center(lag(y))",
        "y ~ I(3 * lag(y) - 40)",
        "I(y + 1e9) ~ lag(y + 1e9)",
    ):
        assert_allclose(cl.chow_test(formula, data=DATA, **QUICK).average_effect(), plain, 0.01)
    bend = cl.chow_test("y ~ lag(y)", data=DATA, trend=1, joined=True, **QUICK)
    turn, phi = bend.tidy().change.item(), bend.coefficients.before["lag(y)"]
    assert_allclose(bend.average_effect().long_run, turn * (T - N + 1) / 2 / (1 - phi))


def test_a_difference_has_no_long_run_if_the_slope_of_its_level_may_turn():
    call = {"y": "diff(y) ~ lag(y)", "data": DATA, **QUICK}
    assert cl.chow_test(**call).average_effect().long_run.item() == 0
    assert (
        cl.chow_test(**call, trend=1, breaking="Intercept").average_effect().long_run.item()
        == 0
    )
    assert cl.chow_test(**call, trend=1).average_effect().long_run.isna().all()


def test_the_draws_rebuild_a_lag_in_elapsed_time_under_weights():
    data = DATA.drop(MONTHS[[30, 31, 80]])
    model = read_model("y ~ lag(y, 4) + x", data=data, weights=np.exp(data.z))
    responses, regressors = next(
        fitted_process(model.fit((60,))).samples(np.random.default_rng(0), 2)
    )
    for y, (root, lag, _) in zip(responses, regressors):
        drawn = pd.DataFrame({"y": y / root, "lag": lag / root}, model.sample.timeline.labels)
        drawn = drawn.reindex(MONTHS).assign(own=lambda d: d.y.shift(4)).dropna()
        assert len(drawn) > 90 and not np.allclose(drawn.y, DATA.y[drawn.index])
        assert_allclose(drawn.lag, drawn.own)


@pytest.mark.parametrize("method", ["classical", "robust"])
@pytest.mark.parametrize(("terms", "degree"), [("Year", 1), ("Year + I(Year**2)", 2)])
def test_a_users_own_time_gets_the_jump(method, terms, degree):
    data = pd.DataFrame({"Year": np.delete(np.arange(1900, 1901 + T), 50), "y": Y})
    call = {"data": data, "break_date": 1971, "method": method}
    own = cl.chow_test(f"y ~ {terms}", **call)
    theirs = cl.chow_test("y ~ 1", trend=degree, **call).to_dict()["jumps"][0]
    assert own.to_dict()["jumps"][0] == {
        name: value if isinstance(value, str) else pytest.approx(value, 1e-4)
        for name, value in theirs.items()
    }
    assert "level at the break" in str(own) and "Year is a linear trend" in str(own)
    assert own.tidy().index[0] == own.to_dict()["changes"][0]["coefficient"] == "Intercept"


def test_other_models_get_the_jump_too():
    since = np.arange(T) - N
    counts = stats.poisson.ppf(stats.norm.cdf(U), np.exp(3 + since / 100 - 0.3 * (since >= 0)))
    for fit, options in [(sm.Poisson, {"disp": 0}), (sm.OLS, {})]:
        ours = fit(counts, sm.add_constant(since + 2000.0)).fit(**options)
        split = fit(counts, np.c_[since**0, since, since >= 0, since * (since >= 0)]).fit(
            **options
        )
        (jump,) = cl.chow_test(ours, break_index=N).to_dict()["jumps"]
        assert_allclose(jump["change"], split.params[2], 1e-5)
    panel = pd.concat(
        {j: DATA.assign(y=Y + j * DATA.z, t=since + 500) for j in range(3)},
        names=["unit", "date"],
    )
    far, near = (
        cl.chow_test(f"y ~ {t}", data=panel[4:], entity="unit", break_index=N)
        for t in ("t", "I(t - 500)")
    )
    assert_allclose(far.to_dict()["jumps"][0]["change"], near.tidy().change["Intercept"])


def test_a_report_names_what_it_recognised():
    for call in (cl.scan_test, cl.find_breaks, cl.stability_test):
        assert "past is lag 1 of y" in str(call("y ~ past", data=DATA))
    result = cl.chow_test("y ~ past + lag(y, 2)", data=DATA, **QUICK)
    assert result.to_dict()["recognised"] == {"past": "lag 1 of y"}


def test_a_panel_forecasts_each_entity_by_its_own_past():
    units = {j: DATA.assign(y=np.roll(Y, 9 * j) + j) for j in range(3)}
    panel = (
        pd.concat(units, names=["unit", "date"])
        .reset_index()
        .assign(past=lambda d: d.groupby("unit").y.shift())
    )
    early = panel.date < MONTHS[-3]
    for term in ("lag(y)", "past"):
        result = cl.chow_test(
            f"y ~ {term} + x", data=panel[early], entity="unit", break_index=N
        )
        assert noted(result, "fixed effects")
        with pytest.raises(ValueError, match="dates in 'date' are missing"):
            result.predict(panel.assign(date=panel.date.mask(panel.index == 2)))
        one_step = result.predict(panel).set_axis(
            pd.MultiIndex.from_frame(panel[["unit", "date"]])
        )
        assert_allclose(one_step[result.fittedvalues.index], result.fittedvalues)
        errors = (panel.y.to_numpy() - one_step)[~early.to_numpy()].to_numpy().reshape(3, 3)
        carried = signal.lfilter([1], [1, -result.coefficients.after[term]], errors).ravel()
        assert_allclose(
            result.predict(panel[~early].drop(columns=["y", "past"])), panel.y[~early] - carried
        )


def test_a_forecast_from_arrays_and_across_skipped_dates():
    result = cl.chow_test(Y[1:], Y[:-1], **QUICK)
    level, phi = result.coefficients.after
    path = level / (1 - phi) + phi ** np.arange(1, 7) * (Y[-1] - level / (1 - phi))
    assert_allclose(result.predict(np.full(6, np.nan)), path)
    dated = cl.chow_test("y ~ lag(y)", data=DATA, break_index=N + 1)
    future = pd.DataFrame(index=pd.date_range("2010-01-01", periods=6, freq="MS"))
    assert_allclose(dated.predict(future[4:]), path[4:])
    assert dated.predict(future[4:].assign(y=1.0)).isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="cannot be forecast, since I"):
        cl.chow_test("y ~ I(lag(y)**2)", data=DATA, **QUICK).predict(future)


def test_rows_with_no_dates_follow_the_sample_unless_they_are_its_own():
    for data in (DATA, DATA.reset_index(drop=True)):
        result = cl.chow_test("y ~ x", data=data, trend=1, **QUICK)
        following = result.coefficients.after @ [1, 0, T + 1]
        for count in (1, T - 1, T):
            assert_allclose(result.predict({"x": np.zeros(count)}).iloc[0], following)
        assert_allclose(result.predict({"x": X[:, 0]}), result.fittedvalues)
    arrays = cl.chow_test(Y, X, trend=1, **QUICK)
    assert_allclose(arrays.predict(X), arrays.fittedvalues)
    fresh = pd.DataFrame({"x": np.zeros(5)})[2:]
    undated = cl.chow_test("y ~ x", data=data, **QUICK)
    assert_allclose(undated.predict(fresh), undated.coefficients.after["Intercept"])


def test_the_samples_own_rows_are_known_in_any_container():
    holed = np.where(np.arange(T) == 30, np.nan, Y)
    dummy = pd.DataFrame({"y": Y, "up": 1 * (X[:, 0] > 0)})
    for result, rows, wanted in [
        (cl.chow_test(Y, **QUICK), Y, slice(None)),
        (cl.chow_test(sm.OLS(holed, X, missing="drop").fit(), **QUICK), X, ~np.isnan(holed)),
        (cl.chow_test("y ~ up", data=dummy, **QUICK), dummy[["up"]][:90], slice(None)),
        (cl.chow_test(DATA.y[::-1], X[::-1], **QUICK), X[::-1], slice(None, None, -1)),
    ]:
        predicted = result.predict(rows).to_numpy()[wanted]
        assert_allclose(predicted, result.fittedvalues[: len(predicted)])


def test_a_date_between_two_has_the_regime_of_the_first():
    result = cl.chow_test("y ~ 1", data=DATA, **QUICK)
    days = pd.DataFrame(index=MONTHS[N] + pd.to_timedelta([-20, -1, 0, 1], "D"))
    assert_allclose(result.predict(days), result.coefficients.iloc[0].repeat(2))


def test_a_clock_change_after_the_sample_moves_no_forecast():
    days = pd.date_range("2021-05-15", periods=200, tz="Europe/London").tz_convert("UTC")
    line = pd.DataFrame({"y": np.arange(200) + np.resize(U, 200) / 1000}, days)
    result = cl.chow_test("y ~ 1", data=line[:160], trend=1, **QUICK)
    assert_allclose(result.predict(line[160:]), line.y[160:], atol=0.01)


@pytest.mark.parametrize("end", [220, 221, 230])
def test_later_holidays_take_no_time(end):
    market = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    data = pd.DataFrame(
        {"y": np.arange(300) + ar_data(0, 300, 0)[0] / 1000},
        pd.date_range("2019-01-02", periods=300, freq=market),
    )
    result = cl.chow_test("y ~ 1", data=data[:end], break_index=110, trend=1)
    assert_allclose(result.predict(data[end:]), data.y[end:], atol=0.01)


def test_a_recipe_keeps_the_callers_names():
    def fit():
        power, outside = 2, X[:110, 1]

        def zscore(values):
            return (values - values.mean()) / values.std()

        assert power and len(outside) and zscore
        return cl.chow_test("y ~ I(x**power) + outside + zscore(x)", data=DATA[:110], **QUICK)

    result = fit()
    x = DATA.x
    rows = np.c_[x**0, x**2, DATA.z, (x - x[:110].mean()) / x[:110].std()]
    new = DATA.rename(columns={"z": "outside"})[110:]
    assert_allclose(result.predict(new), rows[110:] @ result.coefficients.after)
    stored = pickle.loads(pickle.dumps(result))
    assert_allclose(stored.predict(DATA[:110]), result.fittedvalues)
    with pytest.raises(ValueError, match="zscore"):
        stored.predict(new)

    def zscore(values):  # now the caller has it again
        return stats.zscore(values, ddof=1)

    assert_allclose(stored.predict(new), result.predict(new))
    with pytest.raises(ValueError, match="changes when rows are added"):
        cl.chow_test("y ~ x.rank()", data=DATA[:110], **QUICK).predict(DATA[110:])


def test_a_glm_with_an_offset_predicts_its_own_rows():
    fitted = smf.poisson("n ~ x", DATA.assign(n=np.abs(Y.round())), offset=DATA.z / 10).fit(
        disp=0
    )
    result = cl.chow_test(fitted, break_index=N)
    assert_allclose(result.predict(DATA), result.fittedvalues)


def test_editing_a_table_changes_no_result():
    model = {"y": "y ~ x", "data": DATA}
    for result in (
        cl.find_breaks(**model),
        cl.scan_test(**model, reps=19),
        cl.chow_test(**model, **QUICK),
        cl.stability_test(**model, robust=False),
        cl.monitor(**model, history=60),
        cl.group_test(**model, groups="q", reps=19),
    ):
        names = (name for name in dir(result) if not name.startswith("_"))
        tables = [
            name
            for name in names
            if isinstance(getattr(result, name), (pd.DataFrame, pd.Series))
        ]
        assert tables
        for name in tables:
            before = getattr(result, name).copy()
            table = getattr(result, name)
            table.iloc[0] = before.iloc[-1]
            assert getattr(result, name).equals(before), name


def test_leads_in_a_range_and_dummies_of_the_date():
    leads = cl.chow_test(
        "y ~ lag(diff(x), -2:2)", data=DATA, fixed="lag(diff(x), -2:2)", **QUICK
    )
    columns = pd.concat({j: DATA.x.diff().shift(j) for j in range(-2, 3)}, axis=1)
    assert_allclose(
        leads.pvalue, cl.chow_test(DATA.y, columns, breaking="Intercept", **QUICK).pvalue
    )
    with pytest.raises(ValueError, match=r"C\(month\) has another category in each row"):
        cl.chow_test("y ~ C(month)", data=DATA.reset_index(names="month"), **QUICK)


@pytest.mark.parametrize("method", ["welch", "chi2", "simulated"])
def test_a_scan_with_a_trend_draws_its_pvalue(method):
    time = np.arange(1.0, 61)
    y = U[:60] + time / 5 + 6 * (time > 30)
    scan = cl.scan_test(y, trend=1, method=method, reps=39)
    plain = cl.chow_test(y, time, break_index=30, method=method)
    assert (scan.break_index, scan.pvalue) == (30, 1 / 40)
    assert_allclose(scan.path[30], plain.wald)
    assert_allclose(scan.tidy().change, plain.tidy().change)
    assert "bootstrap p-value" in str(scan)
