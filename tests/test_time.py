"""Elapsed time: trends, bends, lags and forecasts on uneven dates, and numbers that may be years."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from conftest import ar_data, noted
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import chowlit as cl
from chowlit.dates import spacing
from chowlit.dates.spacing import spacing_of

START = pd.Timestamp("2015-01-04")
RANDOM_DAYS = np.random.default_rng(3).integers(1, 30, 120).cumsum()
ABSENT = np.delete(np.arange(126), range(60, 66))
UNEVEN = {  # each with its times, in any unit
    "16 days, then 8": np.cumsum([16] * 60 + [8] * 60),
    "16 days, then 12": np.cumsum([16] * 90 + [12] * 30),
    "six weeks absent": 7 * ABSENT,
    "one day absent": np.delete(np.arange(121), 60),
    "at random": RANDOM_DAYS,
}
UNEVEN = {name: (START + pd.to_timedelta(days, "D"), days) for name, days in UNEVEN.items()}
UNEVEN |= {
    "years": (pd.Index(1850 + ABSENT, name="year"), ABSENT),
    "early years": (pd.Index(851 + ABSENT, name="year"), ABSENT),
    "months": (pd.date_range("1990", periods=126, freq="ME")[ABSENT], ABSENT),
    "quarters": (pd.period_range("1980Q1", periods=126, freq="Q")[ABSENT], ABSENT),
    "decimal years": (pd.Index(1990 + RANDOM_DAYS / 365, name="time"), RANDOM_DAYS),
    "minutes": (START + pd.to_timedelta(RANDOM_DAYS, "min"), RANDOM_DAYS),
    "durations": (pd.to_timedelta(RANDOM_DAYS, "s"), RANDOM_DAYS),
}
HOURS = pd.date_range("2024-03-04", periods=700, freq="h", tz="America/New_York")
EVEN = {
    "trading days": pd.bdate_range("2001-06-01", periods=127).delete(
        [22, 66, 72, 73, 74, 75, 99]
    ),
    "a six-day week": pd.bdate_range("1930", periods=120, freq="C", weekmask="1111110"),
    "month ends": pd.date_range("1990", periods=120, freq="BME"),
    "half months": pd.date_range("1990", periods=120, freq="SMS"),
    "trading hours": HOURS[(HOURS.day_of_week < 5) & HOURS.hour.isin(range(9, 16))][:120],
    "across daylight saving": pd.date_range("2024-02", periods=120, tz="Europe/Paris"),
    "rounded years": pd.Index(np.round(1990 + np.arange(120) / 12, 2), name="time"),
    "numbered months": pd.Index(
        [100 * (80 + j // 12) + j % 12 + 1 for j in range(120)], name="time"
    ),
    "row numbers": pd.Index(np.delete(np.arange(126), range(60, 66))),
}
NOISE = ar_data(0, 120, 0, 0)[0]


@pytest.mark.parametrize("kind", UNEVEN)
def test_a_trend_runs_in_elapsed_time(kind):
    dates, time = UNEVEN[kind]
    y = pd.Series(5.0 * time + NOISE, dates)
    test = {"break_index": 60, "method": "classical"}
    result = cl.chow_test(y, trend=1, **test)
    assert_allclose(result.pvalue, cl.chow_test(y.to_numpy(), time, **test).pvalue, rtol=1e-5)
    assert "elapsed time" in " ".join(str(result).split())
    assert cl.find_breaks(y, trend=1, reps=59).count == 0


@pytest.mark.parametrize("kind", ["16 days, then 8", "six weeks absent", "at random"])
def test_bends_and_forecasts_run_in_elapsed_time(kind):
    dates, time = UNEVEN[kind]
    line = time + 2.0 * np.maximum(time - time[79], 0)
    y = pd.Series(line + NOISE / 100, dates)
    bent = cl.find_breaks(y[:110], trend=1, joined=True, count=1)
    assert abs(bent.break_index[0] - 80) <= 1
    split = cl.chow_test(y[:110], trend=1, break_index=80)
    assert_allclose(split.predict(y[110:].to_frame()), line[110:], atol=0.05)


@pytest.mark.parametrize(
    "kind", ["a six-day week", "month ends", "trading hours", "numbered months"]
)
def test_a_forecast_does_not_depend_on_the_other_new_rows(kind):
    data = pd.DataFrame({"y": np.arange(120) + NOISE / 1000}, EVEN[kind])
    result = cl.chow_test(
        "y ~ 1", data=data[:90], trend=1, break_index=40, time=data.index.name
    )
    for row in (90, 91, 93, 97, 98, 119):
        assert_allclose(result.predict(data.iloc[[row]]), row, atol=0.01)


@pytest.mark.parametrize("kind", EVEN)
def test_even_calendars_count_rows(kind):
    data = pd.DataFrame({"y": NOISE.cumsum()})
    test = {"trend": 1, "break_index": 60}
    dated = cl.chow_test("diff(y) ~ lag(y)", data=data.set_axis(EVEN[kind]), **test)
    assert dated.pvalue == cl.chow_test("diff(y) ~ lag(y)", data=data, **test).pvalue
    assert not noted(dated, "uneven")


@settings(max_examples=25)
@given(st.sets(st.integers(3, 95), min_size=1, max_size=8), st.integers(0, 1))
def test_an_absent_date_is_a_row_of_missing_values(absent, trend):
    y, X = ar_data(1, 100, 1)
    data = pd.DataFrame({"y": y, "x": X[:, 0]}, pd.period_range("1901", periods=100, freq="Y"))
    present = ~np.isin(np.arange(100), list(absent))
    test = {"break_date": "1950", "trend": trend, "method": "hc1"}
    formula = "diff(y) ~ lag(diff(x)) + lag(y, 2)"
    short = cl.chow_test(formula, data=data[present], **test)
    holed = cl.chow_test(
        formula, data=data[present].reindex(data.index), missing="drop", **test
    )
    assert_allclose(short.pvalue, holed.pvalue)
    assert noted(short, "absent date")


def test_a_value_that_is_missing_beside_a_gap_is_still_refused():
    y = pd.Series(NOISE, UNEVEN["years"][0], name="y")
    assert noted(cl.chow_test("diff(y) ~ 1", data=y, break_index=40), "1 row whose lag")
    with pytest.raises(ValueError, match="missing .NaN. in row 1950"):
        cl.chow_test("diff(y) ~ 1", data=y.mask(y.index == 1950), break_index=40)


def test_with_no_usual_step_a_lag_is_the_row_before_and_is_counted():
    y = pd.Series(NOISE, UNEVEN["16 days, then 8"][0], name="y")
    result = cl.chow_test("y ~ lag(y)", data=y, break_index=40)
    assert result.nobs == 119 and noted(result, "For 59 dates that is not the usual step")


def test_a_lag_in_a_panel_does_not_cross_absent_years():
    years = np.delete(np.arange(1970, 2001), 10)
    index = pd.MultiIndex.from_product([range(6), years], names=["firm", "year"])
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(180, 2)), index, ["y", "x"])
    result = cl.chow_test("y ~ lag(x)", data=data.reset_index(), entity="firm", break_date=1990)
    assert result.nobs == 6 * 28 and not noted(result, "12 rows")


def test_a_fit_that_dropped_rows_has_the_trend_of_its_frame():
    for dates in (EVEN["trading days"], UNEVEN["six weeks absent"][0]):
        data = pd.DataFrame({"y": NOISE}, dates)
        data.iloc[[0, 30, 31, 90]] = np.nan
        test = {"trend": 1, "break_index": 70}
        fitted = cl.chow_test(smf.ols("y ~ 1", data).fit(), **test)
        framed = cl.chow_test("y ~ 1", data=data, missing="drop", **test)
        assert_allclose(fitted.coefficients, framed.coefficients)


@pytest.mark.parametrize("kind", UNEVEN)
def test_a_monitor_follows_a_line_through_uneven_dates(kind):
    dates, time = UNEVEN[kind]
    assert (
        cl.monitor(pd.Series(5.0 * time + NOISE, dates), trend=1, history=50).alarm_index
        is None
    )


def test_later_dates_never_change_the_time_of_earlier_ones():
    dates = pd.date_range("2000", periods=70, freq="MS").append(
        pd.date_range("2006", periods=200)
    )
    y = pd.Series(ar_data(2, 270, 0)[0], dates, name="y")
    early, late = (cl.monitor("y ~ lag(y)", data=y[:T], trend=1, history=50) for T in (70, 270))
    assert_array_equal(early.path, late.path[: len(early.path)])


@pytest.mark.parametrize(
    ("index", "history", "taken"),
    [
        (pd.period_range("1795-01", periods=2200, freq="M"), 2000, "a number of rows"),
        (pd.period_range("1795-01", periods=2600, freq="M"), 2000, "the year"),
        (pd.date_range("1999", periods=2400), 2001, "a number of rows"),
        (pd.Index(range(622, 1922), name="year"), 800, "a number of rows"),
        (pd.Index(range(1001, 2901), name="year"), 1500, "the year"),
    ],
)
def test_a_history_that_could_be_rows_or_a_year_says_how_to_write_each(index, history, taken):
    y = pd.Series(np.resize(NOISE, len(index)), index)
    result = cl.monitor(y, history=history, horizon=5)
    (note,) = (note for note in result.notes if note.kind == "rows or a year")
    assert f"taken as {taken}" in note
    by_rows = cl.monitor(y, history=note.facts["date"], horizon=5)
    assert by_rows.history == history and not noted(by_rows, "taken as")
    if taken == "the year":
        assert cl.monitor(y, history=f"{history}-01-01", horizon=5).history == result.history


def test_a_history_with_one_meaning_gets_no_note(nile):
    for history in (25, 1896):
        assert not noted(cl.monitor(nile, history=history), "taken as")


ZONES = [
    *("America/New_York", "America/Sao_Paulo", "Europe/London", "Europe/Berlin", "Asia/Tokyo"),
    *("Asia/Kolkata", "Australia/Sydney", "Australia/Lord_Howe", "Pacific/Auckland"),
]
HALF_HOURS = tuple(range(570, 960, 30))
TIMETABLES = [  # the days, and the minutes after local midnight
    *((days, (0,)) for days in ("D", "B", "W-MON", "MS", "ME", "BMS", "BME", "QS")),
    *((days, (540,)) for days in ("D", "B", "BMS", "BME")),
    *((days, HALF_HOURS) for days in ("D", "B")),
    ("B", (540, 600, 660, 780, 840, 900)),
    ("B", tuple(range(240, 1200, 60))),
]


def timetabled(zone, start, count, days="B", minutes=HALF_HOURS):
    dates = pd.date_range(start, periods=count, freq=days).to_numpy()
    wall = pd.DatetimeIndex((dates[:, None] + np.array(minutes, "m8[m]")).ravel())
    return wall.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


@settings(max_examples=30)
@given(
    st.sampled_from(ZONES),
    st.just("UTC") | st.sampled_from([*ZONES, "Pacific/Honolulu"]),
    st.sampled_from(TIMETABLES),
    st.dates(pd.Timestamp("2000").date(), pd.Timestamp("2024").date()),
    st.integers(20, 150),
    st.sets(st.integers(1, 18), max_size=3),
)
@example("Europe/London", "UTC", ("D", (0,)), "2021-02-01", 300, {5})
@example("Europe/London", "UTC", ("MS", (0,)), "2021-02-01", 40, set())
@example("Australia/Sydney", "UTC", ("B", (0,)), "2021-02-01", 200, set())
@example("Australia/Sydney", "UTC", ("B", HALF_HOURS), "2021-01-04", 30, set())
@example("Asia/Tokyo", "UTC", ("BMS", (0,)), "2021-02-01", 40, set())
def test_the_same_instants_have_the_same_steps_in_any_zone(
    zone, shown_in, timetable, start, count, absent
):
    local = timetabled(zone, start, count, *timetable).delete(sorted(absent))
    wall = local.tz_localize(None)  # with no zone to search for, this is the independent answer
    for clock in (local, local.tz_convert(shown_in)):
        for complete in (True, False):
            assert_allclose(
                spacing_of(clock).steps(clock, complete), spacing_of(wall).steps(wall, complete)
            )


@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Sydney"])
def test_market_bars_in_utc_give_the_local_results(zone):
    bars = timetabled(zone, "2021-02-01", 60)
    y = np.arange(780) / 50 + ar_data(0, 780, 0, 0)[0]

    def answers(dates):
        data = pd.DataFrame({"y": y}, dates)
        result = cl.chow_test("y ~ lag(y)", data=data[:700], trend=1, break_index=390)
        watched = cl.monitor(
            "y ~ 1", data=data, trend=1, history=260
        )  # before the clocks change
        assert not noted(result, "gap")
        return np.r_[result.pvalue, result.predict(data[700:]), watched.path]

    assert_allclose(answers(bars.tz_convert("UTC")), answers(bars))
    assert_allclose(answers(bars), answers(bars.tz_localize(None)))


def test_decades_of_summer_time_tell_one_zone_from_its_neighbours():
    for zone in ("Europe/Berlin", "Asia/Jerusalem", "America/Mexico_City"):
        bars = timetabled(zone, "1995", 7000, minutes=(600, 660, 720, 780))
        kept = np.random.default_rng(0).random(len(bars)) > 0.03
        utc, wall = bars[kept].tz_convert("UTC"), bars[kept].tz_localize(None)
        assert_allclose(spacing_of(utc).steps(utc), spacing_of(wall).steps(wall))


def test_no_zone_is_searched_for_where_none_could_help(monkeypatch):
    monkeypatch.setattr(spacing, "_walls", None)
    hours = pd.date_range("2021", periods=9000, freq="h", tz="UTC")
    random = hours[0] + pd.to_timedelta(
        np.random.default_rng(0).exponential(3, 200).cumsum(), "D"
    )
    local = timetabled("Europe/London", "2021", 200)
    for clock in (
        hours,
        hours.delete(range(5, 9000, 97)),
        random,
        local,
        local.normalize().unique(),
    ):
        assert spacing_of(clock).zone == clock.tz


def test_a_spacing_stored_without_a_zone_measures_dates_as_they_are_shown():
    bars = timetabled("America/New_York", "2021-02-01", 60)
    stored = spacing_of(bars)
    del vars(stored)["zone"]
    assert (stored.steps(bars) == 1).all()


def test_untidy_times_of_day_keep_their_own_zone():
    late = pd.to_timedelta(np.random.default_rng(0).integers(3, size=200), "h")
    readings = timetabled("Asia/Tokyo", "2021", 200, minutes=(540,)) + late
    assert spacing_of(readings).zone == readings.tz
