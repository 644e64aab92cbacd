"""pandas 2 gives what pandas 3 does, but for one refusal. `make test-lowest` runs this on 2."""

import datetime

import numpy as np
import pandas as pd
import pytest
from conftest import PANDAS_2, ar_data, noted
from numpy.testing import assert_allclose

import chowlit as cl

T = 60
Y = ar_data(0, T, 0)[0] + 2 * (np.arange(T) >= 30)
PVALUE = cl.chow_test(Y, break_index=30).pvalue


def days_from(first, step=1):
    return np.datetime64(first) + step * np.arange(T)


def csv_of(**columns):
    return pd.DataFrame(columns | {"y": Y}).to_csv(index=False)


def far(date):
    return pytest.raises(ValueError, match=rf"The date {date} is outside .*1677.*pandas>=3")


def assert_refused_only_by_pandas_2(call, date):
    if PANDAS_2:
        with far(date):
            call()
    else:
        assert_allclose(call().pvalue, PVALUE)


SPELLINGS = {
    "iso": lambda day: day.isoformat(),
    "words": lambda day: f"{day.day} {day:%B} {day.year}",
    "day first": lambda day: f"{day:%d/%m}/{day.year}",
    "packed": lambda day: int(day.isoformat().replace("-", "")),
    "date": lambda day: day,
    "numpy": lambda day: np.datetime64(day, "s"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("place", ["index", "column", "file"])
@pytest.mark.parametrize(
    ("first", "named"), [("1600-02-13", "1600-02-13"), ("2262-03-13", "2262-04-12")]
)
def test_far_dates_of_rows(first, named, place, spelling, tmp_path):
    dates = np.array(list(map(SPELLINGS[spelling], days_from(first).tolist())))

    def call():
        data = pd.DataFrame({"date": dates, "y": Y})
        if place == "file":
            data.to_csv(tmp_path / "data.csv", index=False)
            data = cl.read_data(tmp_path / "data.csv")
        data = data.set_index("date") if place == "index" else data
        return cl.chow_test("y ~ 1", data=data, break_date=str(days_from(first)[30]))

    assert_refused_only_by_pandas_2(call, named)


def test_far_dates_in_a_long_column_a_panel_and_the_command(command):
    long = pd.Series(
        np.resize(Y, 900), (np.datetime64("2260-01-01") + np.arange(900)).astype(str)
    )
    firms = pd.DataFrame(
        {"date": np.tile(days_from("1650-01-01").astype(str), 2), "y": np.r_[Y, Y**2]}
    )
    firms["firm"] = np.repeat([0, 1], T)
    calls = {
        "2262-04-12": lambda: cl.chow_test(long, break_index=30),
        "1650-01-01": lambda: cl.chow_test("y ~ 1", data=firms, entity="firm", break_index=30),
    }
    for date, call in calls.items():
        if PANDAS_2:
            with far(date):
                call()
        else:
            assert call().break_index == 30
    for text in (
        csv_of(date=days_from("1650-01-01").astype(str)),
        csv_of(year=1650, doy=range(1, T + 1)),
    ):
        printed = command(text, "y ~ 1", "--break-index", 30, "--method", "classical")
        assert ("The date 1650-01-01 is outside" if PANDAS_2 else "1650-01-31") in printed


@pytest.mark.parametrize(
    "date", ["1600-05-01", datetime.date(1600, 5, 1), np.datetime64("1600-05-01")], ids=repr
)
@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_a_far_date_as_an_argument(date, zone):
    y = pd.Series(Y, pd.date_range("2000", periods=T, tz=zone))
    for call in (lambda: cl.chow_test(y, break_date=date), lambda: cl.monitor(y, history=date)):
        outside = pytest.raises(ValueError, match="1600-05-01 is outside the sample")
        with far("1600-05-01") if PANDAS_2 else outside:
            call()


@pytest.mark.parametrize(
    ("labels", "date"),
    [
        (pd.Index(range(1600, 1660), name="year"), "1630-01-01"),
        (pd.period_range("1659Q1", periods=T, freq="Q"), "1666-07-01"),
        (pd.period_range("1659Q1", periods=T, freq="Q").astype(str), "1666.3"),
        (pd.period_range("1659-01", periods=T, freq="M").astype(str), "1661:7"),
        (pd.period_range("1659-01-01", periods=T, freq="D"), "1659-01-31"),
        (pd.Index([f"{1650 + j // 52}W{j % 52 + 1}" for j in range(T)]), "1650W31"),
    ],
)
def test_years_and_periods_have_no_limit(labels, date):
    result = cl.chow_test(pd.Series(Y, labels), break_date=date, trend=1)
    assert_allclose(result.pvalue, cl.chow_test(Y, break_index=30, trend=1).pvalue)


def test_a_far_date_that_dates_no_row_does_no_harm(command):
    expiry = ["9999-12-31", "2001-01-01"] * (T // 2)
    text = csv_of(date=days_from("2000-01-01").astype(str), expiry=expiry)
    assert_allclose(command(text, "y ~ 1", "--break", "2000-01-31", "--json")["pvalue"], PVALUE)


def test_dates_may_span_more_than_nanoseconds_can_count(command):
    dates = [f"{year}-06-30" for year in range(1700, 2020)]
    text = pd.DataFrame({"date": dates, "y": np.resize(Y, 320)}).to_csv(index=False)
    flags = ("--frequency", "annual", "--break", 1900, "--method", "classical", "--json")
    assert command(text, "y ~ 1", *flags)["break_index"] == 200


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_the_unit_of_time_does_not_matter(unit):
    hours = np.cumsum([16] * 30 + [8] * 30)
    dates = (pd.Timestamp("2020") + pd.to_timedelta(hours, "h")).as_unit(unit)
    y = pd.Series(hours + Y / 1000, dates)
    result = cl.chow_test(y[:50], trend=1, break_date=str(dates[30]))
    assert result.break_index == 30 and not noted(result, "taken to mean")
    assert_allclose(
        result.predict(y[50:].to_frame().set_axis(dates[50:].as_unit("s"))),
        hours[50:],
        atol=0.02,
    )


def test_a_result_and_its_data_do_not_share_their_numbers():
    data = pd.DataFrame(
        {"y": Y, "x": np.cos(np.arange(T))}, pd.period_range("1990", periods=T, freq="Q")
    )
    original, new = data.copy(), data[-4:].set_axis(data.index[-4:] + 4).copy()

    def results(data):
        return [
            cl.chow_test("y ~ lag(y) + center(x)", data=data, break_index=30),
            cl.chow_test(data.y, data[["x"]], break_index=30),
        ]

    kept = results(data)
    assert data.equals(original)
    data.iloc[:] = np.sin(data.to_numpy())
    for result, fresh in zip(kept, results(original)):
        for table in (
            result.effect(),
            result.estimates(),
            result.average_effect(),
            result.fittedvalues,
        ):
            table.iloc[:] = 0.0
        assert_allclose(result.predict(new), fresh.predict(new))
        assert_allclose(result.effect(), fresh.effect())
        assert_allclose(result.estimates(), fresh.estimates())
        assert_allclose(result.resid, fresh.resid)
