"""Files, calendars and fits that other programs made, each against its right answer."""

import contextlib
import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import chowlit as cl
from chowlit.command.main import main


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("typed", ["2015-16", "2015/16", "2015-2016"])
@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.period_range("1990", periods=40, freq="Y-JUN"), "2016"),
        (pd.period_range("2005Q1", periods=60, freq="Q-MAR"), "2016Q1"),
        (pd.date_range("1990", periods=40, freq="YE-JUN"), "2016-06-30"),
        (pd.date_range("1990", periods=40, freq="YS-JUL"), "2015-07-01"),
    ],
)
def test_a_span_of_two_years_is_the_fiscal_year_that_it_covers(index, first, typed):
    y = pd.Series(noise(len(index)), index)
    assert str(cl.chow_test(y, break_date=typed).break_date).startswith(first)
    saved = cl.read_data(io.StringIO(y.rename("y").rename_axis("date").to_csv()))
    if isinstance(index, pd.DatetimeIndex):
        found = cl.chow_test("y ~ 1", data=saved, break_date=typed)
        assert str(index[found.break_index]).startswith(first)


def workbook(frame):
    frame.to_excel(file := io.BytesIO(), engine="openpyxl")
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("start", ["1871", "1700"])
def test_a_workbook_with_dates_before_1900_is_refused_with_the_cause(start):
    dates = pd.date_range(start, periods=150, freq="YS", name="date")
    with pytest.raises(ValueError, match="Line 2 .* before 1900"):
        cl.read_data(workbook(pd.DataFrame({"y": noise(150)}, dates)))


def test_times_of_day_beside_negative_numbers_are_no_early_dates():
    from openpyxl import Workbook

    sheet = (book := Workbook()).active
    sheet.append(["year", "opens", "y"])
    for year in range(1950, 1990):
        sheet.append([year, datetime.time(0), -year])
        sheet.cell(sheet.max_row, 3).number_format = "0.00"
    book.save(file := io.BytesIO())
    assert cl.read_data(io.BytesIO(file.getvalue())).y.iloc[-1] == -1989


def stata(frame, old=b"", new=b"", **options):
    frame.to_stata(file := io.BytesIO(), write_index=False, version=118, **options)
    raw = file.getvalue()
    assert not old or old.ljust(12, b"\0") in raw
    return cl.read_data(io.BytesIO(raw.replace(old.ljust(12, b"\0"), new.ljust(12, b"\0"), 1)))


def test_stata_counts_days_from_1960_unless_it_has_a_calendar_of_its_own():
    frame = pd.DataFrame({"date": np.arange(21915, 21975, dtype="int32"), "y": noise(60)})
    plain = stata(frame)
    assert plain.index[0] == pd.Timestamp("2020-01-01") and "Stata" in plain.attrs["notes"][0]
    assert stata(frame, b"%12.0g", b"%tbnyse").index[0] == 21915


@pytest.mark.parametrize(
    ("day", "leaps"), [("1970", 0), ("1980", 9), ("1999", 22), ("2020", 27)]
)
def test_stata_leap_seconds_are_taken_out(day, leaps):
    true = pd.date_range(day, periods=60, freq="s")
    frame = pd.DataFrame({"t": true + pd.Timedelta(seconds=leaps), "y": noise(60)})
    assert list(stata(frame, b"%tc", b"%tC", convert_dates={"t": "tc"}).index) == list(true)


def test_text_that_starts_as_parquet_does_is_text():
    text = "PAR1,year\n" + "".join(f"{row},{1950 + row}\n" for row in range(30))
    assert cl.read_data(io.StringIO(text)).PAR1.tolist() == list(range(30))


@pytest.fixture
def table(tmp_path):
    frame = pd.DataFrame({"year": range(1950, 2010), "y": noise(60), "Δp": noise(60, 1)})
    frame.to_csv(path := tmp_path / "data.svg", index=False)
    return path


@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
def test_a_plot_never_overwrites_the_data(table, link, capsys):
    before = table.read_bytes()
    picture = table.with_name("picture.png") if link else table
    if link:
        getattr(picture, link)(table)
    assert main([str(table), "y ~ 1", "--break", "1980", "--plot", str(picture)]) == 2
    assert "the data file itself" in capsys.readouterr().err and table.read_bytes() == before


@pytest.mark.parametrize("flags", [["--latex"], ["--markdown"], []])
def test_redirected_output_is_utf8_whatever_the_code_page(table, flags):
    with contextlib.redirect_stdout(out := io.TextIOWrapper(io.BytesIO(), "cp1252")):
        main([str(table), "y ~ Δp", "--break", "1980", *flags])
    assert re.search(r"Δ|\\Delta", out.buffer.getvalue().decode())


def test_the_project_reads_no_text_in_the_machines_own_encoding():
    paths = [
        path for name in ("chowlit", "tests", "tools") for path in ROOT.glob(f"{name}/**/*.py")
    ]
    assert not [path for path in paths if re.search(r"read_text\(\)", path.read_text("utf-8"))]


def test_a_panel_fit_need_not_write_its_constant():
    from linearmodels import PanelOLS

    index = pd.MultiIndex.from_product([range(12), range(1980, 2020)], names=["id", "year"])
    groups = pd.Categorical(np.digitize(noise(480, 2), [-0.5, 0.5]))
    panel = pd.DataFrame({"x": noise(480), "y": noise(480, 1), "g": groups}, index)
    written, implied = (
        cl.chow_test(PanelOLS.from_formula(formula, panel).fit(), break_date=2000).statistic
        for formula in ("y ~ 1 + x + g + EntityEffects", "y ~ x + g + EntityEffects")
    )
    assert implied == pytest.approx(written)


def test_a_model_that_only_shares_a_name_is_refused():
    from statsmodels.sandbox.regression.gmm import IV2SLS

    z = np.column_stack([np.ones(100), noise(100)])
    with pytest.raises(TypeError, match="statsmodels IV2SLS .* linearmodels"):
        cl.chow_test(IV2SLS(noise(100, 2), z + [0, 1] * z**2, z).fit(), break_index=50)


@pytest.mark.parametrize(("period", "T", "trend"), [(12, 48, 1), (12, 60, 1), (52, 208, 1)])
def test_breaks_that_come_with_a_season_are_called_seasonal(period, T, trend):
    t = np.arange(T)
    found = cl.find_breaks(0.5 * t + 12 * (t % period) / period + noise(T), trend=trend)
    assert found.count > 1 and found.notes[0].kind == "season"
    assert f"about {period} observations" in found.notes[0]


def test_evenly_spaced_steps_are_not_seasonal():
    for levels in ([0, 4, 0, 4], [0, 3, 6, 9]):
        found = cl.find_breaks(np.repeat(levels, 24) + noise(96))
        assert found.count == 3 and "season" not in str(found)


@pytest.mark.parametrize(("step", "length", "count"), [(3, 60, 8), (-6, 24, 10)])
def test_a_staircase_with_more_steps_than_the_search_allows_is_not_seasonal(
    step, length, count
):
    y = np.repeat(step * np.arange(count), length) + noise(length * count)
    (note,) = cl.find_breaks(y).notes
    assert note.kind == "beyond the limits" and len(note.facts["breaks"]) == count - 1
