"""Laws that hold for any mix of terms, dates and options."""

import numpy as np
import pandas as pd
from conftest import ar_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.api.model import read_model

T = 110
MONTHS = pd.date_range("2001-01-01", periods=T, freq="MS")
DATINGS = {  # each puts dates on a frame, and names any column that the call must be told of
    "months": lambda d: (d.set_axis(MONTHS), None),
    "periods": lambda d: (d.set_axis(MONTHS.to_period("M")), None),
    "a zone": lambda d: (d.set_axis(MONTHS.tz_localize("Australia/Sydney")), None),
    "years": lambda d: (d.assign(year=1901 + d.index), None),
    "year and month": lambda d: (d.assign(year=MONTHS.year, month=MONTHS.month), None),
    "packed": lambda d: (d.assign(date=MONTHS.year * 100 + MONTHS.month), None),
    "text": lambda d: (d.assign(date=MONTHS.strftime("%d/%m/%Y")), None),
    "waves": lambda d: (d.assign(wave=40 + 2 * d.index), "wave"),
    "none": lambda d: (d, None),
}
ROW_BY_ROW = ["x", "C(q)", "lag(x, 3)", "diff(z)", "z.abs()", "{x**2}", "x:z", "lag(y, 2)", "t"]
WITH_STATE = ["center(w)", "bs(w, df=3)", "poly(w, 2)", "I((w - w.mean())**2)", "scale(w)"]

seeds = st.integers(0, 10**6)
absences = st.sets(st.integers(6, T - 16), max_size=4).map(sorted)
options = st.sampled_from(
    [
        {},
        {"trend": 1},
        {"trend": 2, "breaking": ["Intercept", "trend2"]},
        {"trend": 1, "joined": True},
        {"weights": "w"},
        {"breaking": "Intercept"},
        {"fixed": "Intercept", "trend": 1},
    ]
)
break_rows = st.sampled_from([[50], [35, 68]])


def frame(seed):
    u, X = ar_data(seed, T, 3, 0.6)
    t = np.arange(T)
    y = np.exp((u + X[:, 0] / 2 + 2 * (t >= 50)) / 10)
    w = np.append([0.5, 2], 1 + np.sin(X[2:, 2]) / 2)  # the first two span all the others
    return pd.DataFrame({"y": y, "x": X[:, 0], "z": X[:, 1], "w": w, "q": t % 3, "t": 7 + t})


def formula_of(response, terms, more):
    return f"{response} ~ " + " + ".join(
        ["1", *(t for t in terms if t != "t" or "trend" not in more)]
    )


@settings(max_examples=60)
@given(
    seeds,
    st.sampled_from(["y", "diff(log(y))"]),
    st.lists(st.sampled_from(ROW_BY_ROW), max_size=3, unique=True),
    st.lists(st.sampled_from(WITH_STATE), max_size=1),
    st.sampled_from(list(DATINGS)),
    absences,
    options,
    break_rows,
    st.booleans(),
)
def test_predict_on_the_sample_is_the_fit(
    seed, response, terms, stateful, dating, absent, more, rows, backward
):
    data, time = DATINGS[dating](frame(seed))
    data = data.drop(data.index[absent])
    order = slice(None, None, -1 if backward and dating != "none" else 1)
    formula = formula_of(response, terms + stateful, more)
    call = {"time": time, "method": "classical", "break_index": rows, **more}
    result = cl.chow_test(formula, data=data[:-8][order], **call)
    fitted = result.fittedvalues
    # Later rows make it code the sample afresh, and must change nothing.
    for new in (data[:-8], data, data[40:]):
        predicted = result.predict(new[order])
        shared = fitted.index.intersection(predicted.index)
        assert len(shared) >= len(fitted) - 40
        assert_allclose(predicted[shared], fitted[shared], atol=1e-9)
    if not stateful and "joined" not in more:
        whole = read_model(formula, data=data, time=time, trend=more.get("trend", 0)).sample
        last = result.coefficients.iloc[:, -1][whole.names]
        assert_allclose(result.predict(data.iloc[-8:]), last @ whole.X[:, -8:], atol=1e-9)
        assert_allclose(result.predict(data.iloc[[-8]]), last @ whole.X[:, [-8]], atol=1e-9)


# For each formula: the state s, the response's weight on s[t], the rest of the response, the lags.
DYNAMIC = {
    "y ~ lag(y)": (lambda y: y, 1, lambda s, t: 0, lambda s, t: [s[t - 1]]),
    "y ~ lag(y, 4) + lag(diff(y))": (
        lambda y: y,
        1,
        lambda s, t: 0,
        lambda s, t: [s[t - 4], s[t - 1] - s[t - 2]],
    ),
    "log(y) ~ I((log(lag(y)) + lag(log(y), 2)) / 2)": (
        np.log,
        1,
        lambda s, t: 0,
        lambda s, t: [(s[t - 1] + s[t - 2]) / 2],
    ),
    "I(100 * diff(log(y))) ~ lag(log(y))": (
        np.log,
        100,
        lambda s, t: -100 * s[t - 1],
        lambda s, t: [s[t - 1]],
    ),
    "diff(y) ~ lag(diff(y))": (
        lambda y: y,
        1,
        lambda s, t: -s[t - 1],
        lambda s, t: [s[t - 1] - s[t - 2]],
    ),
    "diff(y) ~ lag(y - t / 500) + lag(diff(y))": (
        lambda y: y,
        1,
        lambda s, t: -s[t - 1],
        lambda s, t: [s[t - 1] - (6 + t) / 500, s[t - 1] - s[t - 2]],
    ),
}


def equation(formula, result, more, x, regime, starts):
    """Return the fit of one regime at a date, as a function of the state so far."""
    lags = DYNAMIC[formula][3]
    table = result.coefficients
    names = result._evidence.sample.names
    bends = np.diff(table.loc["trend"]) if "joined" in more else 0 * starts

    def fit(state, t):
        values = [1, *lags(state, t), x[t], t + 1, (t + 1) ** 2]
        return (
            table.iloc[:, regime][names] @ values[: len(names)]
            - bends[:regime] @ starts[:regime]
        )

    return fit


@settings(max_examples=60)
@given(seeds, st.sampled_from(list(DYNAMIC)), absences, options, break_rows)
def test_an_effect_is_a_simulation_of_both_regimes(seed, formula, absent, more, rows):
    full = frame(seed).set_axis(MONTHS)
    data = full.drop(MONTHS[absent])
    result = cl.chow_test(f"{formula} + x", data=data, break_index=rows, method="hc1", **more)
    to_state, weight, known, _ = DYNAMIC[formula]
    starts = MONTHS.get_indexer(np.atleast_1d(result.break_date))
    x = data.x.reindex(MONTHS).interpolate().to_numpy()
    fits = [equation(formula, result, more, x, j, starts) for j in range(len(rows) + 1)]
    actual = to_state(data.y.reindex(MONTHS).to_numpy()).copy()
    unbroken = actual.copy()
    effects = np.zeros(T)
    for t in range(6, T):
        fit = fits[np.searchsorted(starts, t, "right")](actual, t)
        if np.isnan(actual[t]):  # an absent month has no shock
            actual[t] = (fit - known(actual, t)) / weight
        shock = weight * actual[t] + known(actual, t) - fit
        effects[t] = fit - fits[0](unbroken, t)
        unbroken[t] = (fit - effects[t] + shock - known(unbroken, t)) / weight
    found = result.effect().effect
    assert_allclose(found, pd.Series(effects, MONTHS)[found.index], 1e-6, 1e-9)


@settings(max_examples=30)
@given(seeds, st.sampled_from(list(DYNAMIC)), absences, options, st.booleans())
def test_a_forecast_is_the_recursion(seed, formula, absent, more, as_holes):
    full = frame(seed).set_axis(MONTHS)
    data = full[:-8].drop(MONTHS[absent])
    result = cl.chow_test(f"{formula} + x", data=data, break_index=50, method="hc1", **more)
    to_state, weight, known, _ = DYNAMIC[formula]
    starts = MONTHS.get_indexer([result.break_date])
    fit = equation(formula, result, more, full.x.to_numpy(), 1, starts)
    state = to_state(full.y.to_numpy()).copy()
    expected = []
    for t in range(T - 8, T):
        expected.append(fit(state, t))
        state[t] = (expected[-1] - known(state, t)) / weight
    new = full[-8:].assign(y=np.nan) if as_holes else full[-8:].drop(columns="y")
    assert_allclose(result.predict(new), expected, 1e-6, 1e-9)


@settings(max_examples=40)
@given(
    seeds,
    st.lists(st.sampled_from(["x + lag(x)", "C(q)", "t", "nearly"]), max_size=3, unique=True),
    st.sampled_from([0.003, 1]),
    st.integers(0, 9),
    options,
)
def test_a_model_with_no_lag_has_no_long_run(seed, terms, noise, gap, more):
    data = frame(seed).set_axis(MONTHS)
    data["y"] = data.t / 5 + data.x * ("x + lag(x)" in terms) + data.q + noise * data.z
    data["nearly"] = data.y.shift().fillna(0) + data.w / 1000
    data = data.drop(MONTHS[50 : 50 + gap])
    result = cl.chow_test(
        formula_of("y", terms, more), data=data, break_index=50, method="hc1", **more
    )
    average = result.average_effect()
    assert list(average) == ["effect", "std_error", "conf_low", "conf_high"]
    assert all("nearly" in note for note in average.attrs["notes"])
    if more == {"breaking": "Intercept"}:
        assert_allclose(average.effect, result.tidy().change)


@settings(max_examples=25)
@given(
    seeds,
    st.sampled_from(["y ~ lag(y) + x", "diff(y) ~ lag(y) + x", "y ~ past + x", "y ~ x + t"]),
    absences,
    options.filter(lambda more: "fixed" not in more),
    st.sampled_from([1e-6, -3, 1e5]),
    st.sampled_from(["UTC", "America/Los_Angeles", "Asia/Kolkata"]),
)
def test_units_and_a_time_zone_change_nothing_else(seed, formula, absent, more, unit, zone):
    formula = formula.removesuffix(" + t") if "trend" in more else formula
    data = frame(seed).set_axis(MONTHS.tz_localize("Europe/London"))
    other = data.assign(
        y=unit * (data.y + 20), x=data.x / 1000, t=1990 + data.t / 12, w=5 * data.w
    )
    frames = [
        d.assign(past=d.y.shift()).drop(d.index[absent]) for d in (data, other.tz_convert(zone))
    ]
    first, second = (
        cl.chow_test(formula, data=d[:-4], break_index=50, method=cl.Robust(19), **more)
        for d in frames
    )
    assert_allclose([second.statistic, second.pvalue], [first.statistic, first.pvalue], 1e-5)
    for column in {"effect", "long_run"} & set(first.average_effect()):
        assert_allclose(
            second.average_effect()[column] / unit, first.average_effect()[column], 1e-5
        )
    assert_allclose(
        second.average_effect().std_error / abs(unit), first.average_effect().std_error, 1e-3
    )
    forecasts = [
        r.predict(d[-4:].drop(columns=["y", "past"])) for r, d in zip((first, second), frames)
    ]
    assert np.isfinite(forecasts).all()
    assert_allclose(
        forecasts[1] / unit - 20 * formula.startswith("y"), forecasts[0], 1e-5, 1e-8
    )
