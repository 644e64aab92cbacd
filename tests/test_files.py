"""Files as agencies publish them, through `read_data` and through the command."""

import numpy as np
import pandas as pd
import pytest
from conftest import noted
from layouts import LAYOUTS, body, csv, opened, stacked_frequencies, table, yearly
from numpy.testing import assert_allclose, assert_array_equal

import chowlit as cl
from chowlit.files import cells

DATA = table()
EXPECTED = cl.chow_test("y ~ x", data=DATA, break_date="2003-01")
UNREMARKABLE = ("plain", "zip", "header behind")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, command):
    contents = LAYOUTS[layout](DATA)
    printed = command(contents, "y ~ x", "--break", "2003-01", "--json")
    assert (printed["pvalue"], printed["break_index"], printed["nobs"]) == (
        EXPECTED.pvalue,
        24,
        48,
    )
    frame = cl.read_data(opened(contents), None if layout != "other table above" else "y ~ x")
    result = cl.chow_test("y ~ x", data=frame, break_date="2003-01")
    assert result.pvalue == EXPECTED.pvalue and not noted(result, "gap")
    assert frame.attrs["notes"] or layout.startswith(UNREMARKABLE)
    assert set(frame.attrs["notes"]) <= set(result.notes)


@pytest.mark.parametrize(
    "mark",
    [
        "ND",
        "…",
        ":",
        ": c",
        "(NA)",
        "(D)",
        "[x]",
        "x",
        "n.d.",
        "***",
        "#DIV/0!",
        "-999",
        "-99.99",
        "9999.9",
    ],
)
def test_missing_marks(mark):
    text = csv(DATA.assign(y=DATA.y.astype(str).mask(DATA.index.month == 5, mark), state="ND"))
    frame = cl.read_data(opened(text))
    assert_array_equal(frame.y, DATA.y.mask(DATA.index.month == 5))
    assert (frame.state == "ND").all() and repr(mark) in frame.attrs["notes"][0]


def test_codes_count_only_when_they_stand_apart():
    spread = DATA.assign(
        y=np.linspace(-999, 500, 48), x=DATA.x.mask(DATA.index.month == 5, -999)
    )
    assert cl.read_data(opened(csv(spread))).isna().sum().tolist() == [0, 4]
    assert cl.read_data(opened(csv(spread)), na_values=[]).notna().all(axis=None)
    assert cl.read_data(opened(csv(spread)), na_values=[500]).isna().sum().tolist() == [1, 0]


def test_labels_with_letters_are_not_flagged_numbers():
    frame = cl.read_data(opened(csv(DATA.assign(zone=["1a", "1b", "2a"] * 16))))
    assert frame.zone.nunique() == 3


def test_options_pick_a_frequency_or_a_table(command):
    stacked = stacked_frequencies(table(years=12))
    assert [
        len(cl.read_data(opened(stacked), frequency=f)) for f in ("annual", "quarterly")
    ] == [12, 48]
    assert command(stacked, "y ~ 1", "--break", "2006Q1", "--json")["nobs"] == 48
    assert "12 annual" in command(stacked, "--frequency", "daily")
    both = LAYOUTS["same dates below"](DATA)
    assert "Another table follows" in command(both)
    assert_allclose(cl.read_data(opened(both), table=2), DATA + 1)
    assert "only 2" in command(both, "--table", 3)
    assert (
        len(cl.read_data(opened(LAYOUTS["annual table below"](DATA)), frequency="annual")) == 4
    )


@pytest.mark.parametrize(
    "names",
    [
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
        range(1, 13),
    ],
)
@pytest.mark.parametrize("sep", [",", " "])
def test_a_column_for_each_month(names, sep, command):
    wide = pd.DataFrame(
        DATA.y.to_numpy().reshape(4, 12), pd.Index(range(2001, 2005), name="Year"), names
    )
    text = wide.assign(Annual=yearly(DATA).y).to_csv(sep=sep) + sep.join(["2005", "4.5"]) + "\n"
    printed = command(text, "rain ~ 1", "--break", "2003-01", "--json")
    assert_allclose(printed["pvalue"], cl.chow_test([*DATA.y, 4.5], break_index=24).pvalue)
    assert "named 'rain'" in printed["notes"][0]


def test_seasonal_dummies_are_not_a_column_for_each_quarter():
    dummies = pd.get_dummies(DATA.index.quarter, prefix="Q", prefix_sep="", dtype=int)
    text = dummies.assign(year=range(1951, 1999), y=DATA.y.to_numpy()).to_csv(index=False)
    assert cl.read_data(opened(text)).shape == (48, 6)


def test_years_across_the_page():
    years = DATA.set_axis([f"{year} [YR{year}]" for year in range(1961, 2009)])
    for data in (years, years.set_axis(range(1961, 2009))):
        frame = cl.read_data(opened(data.T.rename_axis("Series").to_csv()))
        assert frame.index.tolist() == list(range(1961, 2009))
        assert_array_equal(frame[["y", "x"]], DATA)


def test_a_short_line_among_spaces_is_refused():
    text = "date y x\n" + body(DATA.assign(y=DATA.y.mask(DATA.index.month == 5)), sep=" ")
    with pytest.raises(ValueError, match="Line 6 has 2 cells"):
        cl.read_data(opened(text))


def test_a_missing_row_of_an_undated_file_is_not_a_blank_line():
    frame = cl.read_data(opened("y\nNA\n1.5\n\n2.5\nNA\n4\n5\n6\n"))
    assert_array_equal(frame.y, [np.nan, 1.5, 2.5, np.nan, 4, 5, 6])


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M"])
def test_the_slow_search_looks_only_at_the_edges(monkeypatch, pattern):
    hours, calls = pd.date_range("2001-01-01", periods=120_000, freq="h", name="date"), []
    data = pd.DataFrame(
        np.random.default_rng(0).normal(size=(len(hours), 2)).round(3), hours, ["y", "x"]
    )
    real = cells.digits_of
    monkeypatch.setattr(cells, "digits_of", lambda text: calls.append(1) or real(text))
    frame = cl.read_data(
        opened("A title\n" + data.to_csv(date_format=pattern) + "Total,1,2\nSource: us\n")
    )
    assert frame.index.equals(hours) and np.array_equal(frame, data) and len(calls) < 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": 3}, "path must be"),
        ({"sep": ";;"}, "one character"),
        ({"decimal": "dot"}, "decimal must be"),
        ({"table": 0}, "table must be"),
        ({"dayfirst": "no"}, "dayfirst must be"),
        ({"encoding": "nothing"}, "not text"),
        ({"path": opened(csv(DATA, "%m/28/%Y")), "dayfirst": True}, "do not exist"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cl.read_data(**{"path": opened(csv(DATA))} | options)
