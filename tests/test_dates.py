"""Where the dates come from, and which row a typed date means."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from conftest import ar_data, noted

import chowlit as cl

MONTHS = pd.period_range("2001-01", periods=60, freq="M")


def frame(size=60, index=None, **columns):
    y, X = ar_data(size, size, 1)
    table = pd.DataFrame({"y": y, "x": X[:, 0], **columns})
    return table if index is None else table.set_axis(index)


def placed(data, date, **options):
    return cl.chow_test("y ~ x", data=data, break_date=date, **options)


@pytest.mark.parametrize("spell", [lambda days: days, lambda days: days.strftime("%d/%m/%Y")])
@pytest.mark.parametrize("name", [None, "id"])
def test_a_column_of_dates_beats_an_integer_index(spell, name):
    days = pd.date_range("2000-01-01", periods=3000)
    filtered = frame(3000, date=spell(days)).rename_axis(name)[1096:2557]
    assert placed(filtered, "2004-06-01").break_index == 517


def test_row_labels_that_start_like_years_take_no_date():
    with pytest.raises(ValueError, match="no dates"):
        placed(frame(3000)[1096:2557], "2004-06-01")


def test_a_year_column_beats_row_labels_but_a_counter_does_not_beat_years():
    assert (
        placed(frame(index=range(1990, 2050), year=range(1960, 2020)), 2000).break_index == 40
    )
    years = frame(index=range(1960, 2020), time=range(60), vintage=pd.Timestamp("2021"))
    assert placed(years, 2000).break_index == 40


def test_two_columns_of_dates():
    late = (MONTHS + 2).to_timestamp()
    result = placed(frame(released=late, Date=MONTHS), "2003-01")
    assert result.break_index == 24 and noted(result, "'Date', and not in 'released'")
    rivals = frame(released=late, measured=MONTHS)
    with pytest.raises(ValueError, match="time='released'.*time='measured'"):
        placed(rivals, "2003-01")
    assert placed(rivals, "2003-01", time="measured").break_index == 24
    ends = MONTHS.to_timestamp(how="end")
    assert placed(frame(opens=MONTHS.to_timestamp(), closes=ends), "2003-01").break_index == 24


@pytest.mark.parametrize("holes", [[], [3]])
def test_a_fitted_model_on_a_frame_with_a_repeated_index(holes):
    data = frame(index=[*range(30), *range(30)], date=MONTHS.to_timestamp())
    data.iloc[holes, 0] = np.nan
    result = cl.chow_test(smf.ols("y ~ x", data).fit(), break_date="2004-01")
    assert (result.break_index, result.nobs) == (36, 60 - len(holes))


def test_fiscal_calendars_take_their_own_labels():
    quarters = frame(index=pd.period_range("2000Q1", periods=60, freq="Q-MAR"))
    for date in ("2005Q1", "2005q1", "2005:1", "Q1 2005", quarters.index[20]):
        result = placed(quarters, date)
        assert str(result.break_date) == "2005Q1" and not noted(result, "taken to mean")
    assert noted(placed(quarters, "2005-01-15"), "starts at 2005Q4")
    with pytest.raises(ValueError, match="2005Q1 .a fiscal year. or 2005Q4"):
        placed(quarters, 2005)
    years = frame(index=pd.period_range("1960", periods=60, freq="Y-JUN"))
    assert placed(years, 1990).break_index == 30
    spans = frame(index=[f"{year}/{(year + 1) % 100:02}" for year in range(1970, 2030)])
    assert [placed(spans, d).break_index for d in ("2004/05", "2004-05", "2013-14")] == [
        34,
        34,
        43,
    ]


def test_float_labels():
    fine = frame(index=np.arange(60) * 1e-4)
    assert placed(fine, fine.index[30]).break_index == placed(fine, "0.003").break_index == 30
    days = pd.date_range("2003-11-01", periods=200)
    length = np.where(days.is_leap_year, 366, 365)
    for offset in (1, 0.5):
        daily = frame(200, np.round(days.year + (days.day_of_year - offset) / length, 4))
        result = placed(daily, "2004-02-17")
        assert result.break_index == 108 and noted(result, "taken to mean")
    rounded = frame(index=np.round(2001 + np.arange(60) / 12, 2))
    assert [placed(rounded, month).break_index for month in MONTHS[12:24]] == [*range(12, 24)]


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.strftime("%Y.%m").astype(float),
        MONTHS.strftime("%Y.%m").astype(np.float32),
        MONTHS.strftime("%Y.%m"),
        [f"{month.year}.{month.month}" for month in MONTHS],
        MONTHS.strftime("%m/01/%Y"),
        MONTHS.strftime("01/%m/%Y"),
    ],
)
def test_the_one_regular_reading_is_taken(labels):
    for date in ("2003-10", "Oct 2003", "2003.10"):
        result = placed(frame(index=labels), date)
        assert result.break_index == 33
        assert noted(result, "no regular calendar") and not noted(result, "gap")


def test_a_dotted_date_on_monthly_data():
    months = frame(index=MONTHS)
    for date, row in [("2003.10", 33), ("2003.03", 26), (2003.5, 30), ("2003.25", 27)]:
        result = placed(months, date)
        assert result.break_index == row and noted(result, "taken to mean")
    for date in (2003.1, "2003.1", "2003.08"):
        with pytest.raises(ValueError, match="could start the new regime at .* or "):
            placed(months, date)


@pytest.mark.parametrize(
    ("index", "date", "other"),
    [
        (MONTHS, "2003m1", False),
        (MONTHS.to_timestamp(how="end").normalize(), "Jan 2003", False),
        (MONTHS, 2003, True),
        (MONTHS, "2003Q2", True),
        (MONTHS, "2003-01-20", True),
        (range(1960, 2020), "1990", False),
        (range(1960, 2020), "1990Q3", True),
    ],
)
def test_another_label_gets_a_note(index, date, other):
    assert noted(placed(frame(index=index), date), "taken to mean") == other


def test_stacked_panels_are_refused():
    years, units = np.arange(1990, 2020), np.repeat(["a", "b"], 30)
    stacked = frame(year=np.tile(years, 2), country=units)
    for data in (
        stacked,
        stacked.drop(columns="country"),
        stacked.sort_values("year"),
        stacked.set_index(["country", "year"]),
        stacked.set_index("year"),
    ):
        with pytest.raises(ValueError, match="panel"):
            cl.chow_test("y ~ x", data=data, break_index=30)
    within_years = cl.chow_test("y ~ x", data=frame(year=MONTHS.year), break_index=30)
    assert noted(within_years, "repeat")


def test_a_frame_of_several_frequencies_is_refused():
    labels = [*map(str, range(2001, 2006)), *MONTHS[:55].strftime("%Y %b")]
    with pytest.raises(ValueError, match="'2001 Jan'.*one frequency"):
        cl.scan_test("y ~ x", data=frame(when=labels), method="classical")


@pytest.mark.parametrize(
    ("index", "parts", "date"),
    [
        (MONTHS, {"Year": "%Y", "Month": "%b"}, "2003-01"),
        (MONTHS, {"year": "%Y", "period": "M%m"}, "2003-01"),
        (
            pd.date_range("2020-12-01", periods=60),
            {"yr": "%Y", "mo": "%m", "day": "%d"},
            "2020-12-25",
        ),
        (
            pd.date_range("2020-09-07", periods=60, freq="7D"),
            {"year": "%G", "week": "%V"},
            "2021w8",
        ),
    ],
)
def test_a_date_in_several_columns(index, parts, date):
    data = frame(**{name: index.strftime(pattern) for name, pattern in parts.items()})
    result = placed(data, date)
    assert result.break_index == 24 and not noted(result, "gap")
