"""The same data, in any container, row order, format or zone, gives one result or a refusal."""

import inspect
from functools import cache, partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from conftest import noted
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import FORMATS, opened
from linearmodels import IV2SLS
from numpy.testing import assert_allclose

import chowlit as cl

QUARTERS = pd.date_range("1994-01-01", periods=60, freq="QS", name="date")
WHEN = {"break_date": "2004-04-01"}
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(60, 3)), columns=["y", "x", "z"]).assign(
    x=lambda data: data.x + data.z,
    w=RNG.uniform(0.2, 5, 60),
    g=RNG.choice(["a", "b"], 60),
    c=RNG.integers(0, 12, 60),
    date=QUARTERS,
)
DATA.loc[0, "x"] = DATA.loc[59, "y"] = np.nan
PANEL = pd.concat(
    [DATA.assign(g=g, y=RNG.normal(size=60), x=RNG.normal(size=60)) for g in "abc"],
    ignore_index=True,
).drop(index=[70, 150])

ZONES = ["Europe/Berlin", "America/New_York", "Pacific/Auckland", "Asia/Kolkata", "UTC"]
CLOCKS = {
    "zoned": lambda dates: dates,
    "naive": lambda dates: dates.dt.tz_localize(None),
    "text": lambda dates: dates.map(lambda date: date.isoformat(timespec="minutes")),
    "offsets": lambda dates: pd.Series(
        [pd.Timestamp(date.isoformat()).to_pydatetime() for date in dates], dates.index, object
    ),
}
CONTAINERS = {
    "frame": lambda data: data,
    "renumbered": lambda data: data.reset_index(drop=True),
    "indexed": lambda data: data.set_index("date"),
    "nullable": lambda data: data.convert_dtypes(),
    "lists": lambda data: {name: data[name].tolist() for name in data},
    "series": lambda data: dict(data.set_index("date").items()),
    "polars": lambda data: pl.DataFrame({name: data[name].tolist() for name in data}),
}
LAGGED = "y ~ x + I(lag (y))"
GROUPS = partial(cl.group_test, reps=99)
CALLS = {  # a function, its formula, and its arguments that have a value for each row
    "chow_test": (partial(cl.chow_test, **WHEN), LAGGED, {"weights": "w"}),
    "instruments": (partial(cl.chow_test, **WHEN), "y ~ [x ~ z + lag(z)]", {"weights": "w"}),
    "compare": (partial(cl.compare, **WHEN, methods=["hc3"]), LAGGED, {"weights": "w"}),
    "scan_test": (partial(cl.scan_test, method="classical", reps=99), LAGGED, {"weights": "w"}),
    "find_breaks": (partial(cl.find_breaks, count=1), LAGGED, {"weights": "w"}),
    "variance": (partial(cl.chow_test, **WHEN, change="variance"), LAGGED, {}),
    "bend": (partial(cl.chow_test, **WHEN, trend=1, joined=True), LAGGED, {}),
    "stability_test": (partial(cl.stability_test, robust=False), LAGGED, {}),
    "forecast_test": (partial(cl.forecast_test, break_date="2007-04-01"), LAGGED, {}),
    "monitor": (partial(cl.monitor, history="2004-04-01"), LAGGED, {}),
    "lagged groups": (GROUPS, LAGGED, {"groups": "g"}),
    "groups": (partial(GROUPS, missing="drop"), "y ~ x", {"groups": "g", "cluster": "c"}),
    "panel": (partial(cl.chow_test, **WHEN), LAGGED, {"entity": "g"}),
}


def numbers(result):
    if isinstance(result, pd.DataFrame):
        return result.statistic.tolist()
    if isinstance(result, cl.BreaksResult):
        return [*result.break_index, *np.ravel(result.coefficients)]
    return [result.statistic, result.pvalue, result.nobs, getattr(result, "break_index", 0)]


@cache
def clean_numbers(call):
    test, formula, by_row = CALLS[call]
    return numbers(test(formula, data=PANEL if call == "panel" else DATA, **by_row))


@pytest.mark.parametrize("call", CALLS)
@given(
    container=st.sampled_from(list(CONTAINERS)),
    zone=st.sampled_from(ZONES),
    clock=st.sampled_from(list(CLOCKS)),
    order=st.sampled_from(["newest first", "shuffled", "oldest first"]),
    companion=st.sampled_from(["array", "series", "name"]),
)
@settings(max_examples=12)
def test_any_container_order_and_zone(call, container, zone, clock, order, companion):
    test, formula, by_row = CALLS[call]
    data = PANEL if call == "panel" else DATA
    data = data.assign(date=CLOCKS[clock](data.date.dt.tz_localize(zone)))
    if order != "oldest first":
        data = data.sample(frac=1, random_state=1) if order == "shuffled" else data[::-1]
    if container == "polars" and clock == "offsets":  # polars would move these to UTC itself
        container = "lists"
    if container == "series" and call == "panel":  # its dates repeat, and so align nothing
        container = "indexed"
    if companion == "series" and container == "frame":
        by_row = {key: data[name].sort_index() for key, name in by_row.items()}
    elif companion != "name":
        by_row = {key: data[name].to_numpy() for key, name in by_row.items()}
    run = partial(test, formula, data=CONTAINERS[container](data), **by_row)
    if order == "shuffled" and call not in ("groups", "panel"):
        with pytest.raises(ValueError, match="out of order"):
            run()
    else:
        assert_allclose(numbers(run()), clean_numbers(call), rtol=1e-9)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("call", CALLS)
def test_any_file_format(call, kind):
    test, formula, by_row = CALLS[call]
    rng = np.random.default_rng([*call.encode(), *kind.encode()])
    data = (PANEL if call == "panel" else DATA)[:: rng.choice([1, -1])]
    dates = data.date.dt.tz_localize(rng.choice(ZONES))
    data = data.assign(date=dates if kind == "parquet" else CLOCKS["text"](dates))
    labels = [name for key, name in by_row.items() if key != "weights"] or None
    frame = cl.read_data(opened(FORMATS[kind](data)), formula, labels=labels)
    assert_allclose(
        numbers(test(formula, data=frame, **by_row)), clean_numbers(call), rtol=1e-9
    )


def test_every_function_that_takes_data_is_among_the_calls():
    functions = filter(inspect.isfunction, (getattr(cl, name) for name in cl.__all__))
    takers = {f for f in functions if "data" in inspect.signature(f).parameters}
    assert takers == {test.func for test, _, _ in CALLS.values()}


@pytest.mark.parametrize("call", [call for call in CALLS if call not in ("groups", "panel")])
def test_notes_reach_every_report(call):
    test, formula, by_row = CALLS[call]
    result = test(formula, data=DATA[::-1], **by_row)
    for report in (repr(result), result._repr_html_(), result.to_markdown(), result.to_latex()):
        assert "reverse order" in report


DATED = DATA.set_index("date").dropna()


@pytest.mark.parametrize("step", [1, -1])
def test_arrays_and_fits_keep_their_weights(step):
    expected, data = cl.chow_test("y ~ x", data=DATED, weights="w", **WHEN), DATED[::step]
    for arguments in [
        {"y": data.y, "X": data[["x"]], "weights": DATED.w},
        {"y": data.y.to_numpy(), "X": {"x": data.x}, "weights": data.w.tolist()},
        {"y": {"y": data.y}, "X": data.x.to_numpy(), "weights": data.w.to_numpy()},
        {"y": smf.wls("y ~ x", data, weights=data.w).fit()},
        {"y": IV2SLS.from_formula("y ~ 1 + x", data, weights=data.w).fit()},
    ]:
        assert_allclose(numbers(cl.chow_test(**arguments, **WHEN)), numbers(expected))


def test_a_summer_offset_leaves_the_local_date():
    texts = [date.isoformat() for date in QUARTERS.tz_localize("Europe/Berlin")]
    assert texts[40:42] == ["2004-01-01T00:00:00+01:00", "2004-04-01T00:00:00+02:00"]
    for typed in ["2004Q2", "2004-04", "2004-04-01", "2004-04-01T00:00+02:00"]:
        result = cl.chow_test("z ~ 1", data=DATA.assign(date=texts), break_date=typed)
        assert result.break_index == 41


def test_an_hour_that_the_clocks_repeat():
    hours = pd.date_range("2004-10-30", periods=60, freq="h", tz="Europe/Berlin")
    data = DATA.assign(date=[hour.isoformat() for hour in hours])
    for typed, row in [("2004-10-31T02:00+01:00", 27), ("2004-11-01", 49)]:
        assert cl.chow_test("z ~ 1", data=data, break_date=typed).break_index == row


@pytest.mark.parametrize("formula", ["y ~ 0 + [x ~ C(c)]", "y ~ 1 + w + [x ~ z + z:w]"])
def test_instruments_are_coded_as_in_linearmodels(formula):
    data = DATED.assign(c=np.arange(len(DATED)) % 3)
    expected = cl.chow_test(IV2SLS.from_formula(formula, data).fit(), **WHEN)
    assert_allclose(numbers(cl.chow_test(formula, data=data, **WHEN)), numbers(expected))


def test_exp10_is_a_power_of_ten():
    results = [cl.chow_test(f"y ~ {x}", data=DATA, **WHEN) for x in ("exp10(z)", "I(10**z)")]
    assert_allclose(*map(numbers, results))


@pytest.mark.parametrize("term", ["log(w, z)", "log(w, 10)", "exp10(w, z)", "np.abs(w, out=z)"])
def test_a_function_cannot_overwrite_a_further_argument(term):
    with pytest.raises(ValueError, match="takes 1 argument"):
        cl.chow_test(f"y ~ {term}", data=DATA, **WHEN)


@pytest.mark.parametrize("lag", ["lag(y)", "I(lag(y))", "I(2 * lag (y, 2))", "x:lag(y)"])
def test_a_dynamic_panel_gets_its_note_in_every_report(lag):
    call = {"data": PANEL, "entity": "g", **WHEN}
    assert noted(cl.chow_test(f"y ~ {lag}", **call), "biased")
    assert not noted(cl.chow_test(f"y ~ {lag.replace('y', 'x')}", **call), "biased")
    table = cl.compare(f"y ~ {lag}", **call, methods=["series"])
    for report in (repr(table), table._repr_html_(), table.to_markdown(), table.to_latex()):
        assert "biased" in report


@pytest.mark.parametrize("term", ["x.shift()", "np.cumsum(z)", "np.roll(z, 1)"])
def test_a_term_that_would_mix_unrelated_rows_is_refused(term):
    with pytest.raises(ValueError, match="order of the rows"):
        cl.chow_test(f"y ~ I({term})", data=PANEL, entity="g", **WHEN)
    with pytest.raises(ValueError, match="order of the rows"):
        cl.group_test(f"y ~ I({term})", data=DATA, groups="g")


FITTED = smf.ols("y ~ x", DATED).fit()
CHOW = partial(cl.chow_test, break_index=30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(CHOW, "y ~ x", PANEL[["z"]], data=PANEL, entity="g"), "no X"),
        (partial(CHOW, "y ~ x", DATA[["z"]], data=DATA), "no X"),
        (partial(GROUPS, "y ~ x", DATA[["z"]], data=DATA, groups="g"), "no X"),
        (partial(GROUPS, "y ~ x", data=DATA, groups="g", time="date"), "time="),
        (partial(GROUPS, DATA.y, DATA.x, groups=DATA.g, time="date"), "time="),
        (partial(CHOW, DATA.y, DATA.x, data=DATA), "data="),
        (partial(CHOW, DATA.y, DATA.x, time="date"), "time="),
        (partial(CHOW, "y ~ x", data=DATA, constant=False), "constant=False"),
        (partial(CHOW, FITTED, constant=False), "constant=False"),
        (partial(CHOW, FITTED, DATED.z), "leave out X"),
        (partial(CHOW, FITTED, data=DATED), "data="),
        (partial(CHOW, FITTED, weights=DATED.w), "weights="),
        (partial(CHOW, FITTED, entity="g"), "entity="),
        (partial(CHOW, "y ~ x", data=PANEL, entity="g", exposure="x"), "exposure="),
        (partial(CHOW, "y ~ x", data=DATA, treated="g"), "treated="),
        (partial(CHOW, FITTED, family="poisson"), "family="),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_polars_column_that_numpy_cannot_hold():
    data = pl.DataFrame({"y": DATA.z.tolist(), "id": pl.Series([2**100] * 60, dtype=pl.Int128)})
    assert CHOW("y ~ 1", data=data).pvalue == CHOW(DATA.z).pvalue


def test_a_level_of_the_index_is_a_variable():
    panel = PANEL.assign(year=PANEL.date.dt.year)
    call = partial(CHOW, "y ~ x + C(year)", entity="g", fixed=["Intercept", "C(year)"])
    assert call(data=panel.set_index(["g", "year", "date"])).pvalue == call(data=panel).pvalue


def test_years_and_numbers_are_written_plainly():
    data = DATED.reset_index(drop=True).assign(year=np.arange(1920.0, 1978))
    report = str(cl.chow_test("y ~ x", data=data, break_date=1945))
    assert "1945" in report and "1945.0" not in report
    groups = GROUPS("y ~ x", data=data, groups=1945.0 + (data.g == "a"))
    assert "1946" in str(groups) and "1946.0" not in str(groups)
    ten = np.float64(10)
    for arguments in [{"path": ten}, {"path": "nile", "sheet": ten}]:
        with pytest.raises(TypeError, match=r"not 10"):
            cl.read_data(**arguments)
    for options in [
        *({name: ten} for name in ("trend", "fixed", "time", "weights", "missing", "method")),
        *({name: ten} for name in ("constant", "alternative", "entity", "estimator")),
        {"break_index": ten},
        {"break_index": [np.int64(10)] * 2},
    ]:
        with pytest.raises((ValueError, TypeError), match="10") as refusal:
            CHOW("y ~ x", data=data, **options)
        assert "np." not in str(refusal.value)


def test_a_bad_cell_in_a_panel_is_named_with_its_date():
    with pytest.raises(ValueError, match="row 62, at 1994-07-01"):
        CHOW("y ~ x", data=PANEL.assign(x=PANEL.x.mask(PANEL.index == 62, np.inf)), entity="g")
