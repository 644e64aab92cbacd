"""Files as agencies publish them, through `read_data` and through the command."""

import io

import numpy as np
import pandas as pd
import pytest
from conftest import noted
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import (
    FORMATS,
    LAYOUTS,
    PANELS,
    beside,
    body,
    csv,
    flat,
    long,
    longer,
    opened,
    panel,
    scaled,
    stacked_frequencies,
    stata,
    table,
    xlsx,
    yearly,
)
from numpy.testing import assert_allclose, assert_array_equal

import chowlit as cl
from chowlit.files import cells

DATA = table()
EXPECTED = cl.chow_test("y ~ x", data=DATA, break_date="2003-01")
UNREMARKABLE = ("plain", "zip", "header behind", "empty last rows")
NEED_NAMES = (
    "other table above",
    "a table for",
    "a sheet for",
    "long, by date",
    "long, in para",
)
PANEL = panel()
AS_PANEL = cl.chow_test("y ~ x", data=PANEL, entity="country", break_date=1999)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    contents = LAYOUTS[layout](DATA)
    frame = cl.read_data(opened(contents), "y ~ x" if layout.startswith(NEED_NAMES) else None)
    result = cl.chow_test("y ~ x", data=frame, break_date="2003-01")
    assert (result.pvalue, result.break_index, result.nobs) == (EXPECTED.pvalue, 24, 48)
    assert not noted(result, "gap") and set(frame.attrs["notes"]) <= set(result.notes)
    assert frame.attrs["notes"] or layout.startswith(UNREMARKABLE)


@pytest.mark.parametrize("layout", PANELS)
def test_panels(layout, command):
    printed = command(
        PANELS[layout](PANEL), "y ~ x", "--entity", "country", "--break", 1999, "--json"
    )
    assert_allclose(printed["pvalue"], AS_PANEL.pvalue)
    assert set(printed["notes"]) - set(AS_PANEL.notes)


def test_a_slip_in_a_name_is_pointed_out():
    text = flat(PANEL).replace("Corvia,1995", "Corvja,1995")
    assert "one row: 'Corvja'" in cl.read_data(opened(text), labels="country").attrs["notes"][0]


def test_short_codes_of_groups_stay_apart():
    text = flat(DATA.assign(grade=["A", "A*", "Aa", "AA", "North", "NORTH"] * 8))
    assert cl.read_data(opened(text), labels="grade").grade.nunique() == 5


@pytest.mark.parametrize("labels", [None, "zone"])
def test_holidays_put_pairs_out_of_step(labels):
    days = DATA.set_axis(pd.bdate_range("2021-01-04", periods=48))
    y, x = days[["y"]].assign(zone="a").drop(days.index[5]), days[["x"]].drop(days.index[30])
    text = beside(
        y.rename_axis("Trade day").to_csv(date_format="%d-%b-%y"),
        x.rename_axis("As of").to_csv(date_format="%Y-%m-%d 17:30"),
    )
    frame = cl.read_data(opened(text), labels=labels)
    assert_array_equal(frame[["y", "x"]], days.drop(days.index[[5, 30]]))


def test_two_columns_of_dates(command):
    y, x = csv(DATA[["y"]]), longer(DATA, 2)
    doubtful = beside(y, csv(x, name="stamp"))
    assert "'date', 'stamp'" in command(doubtful) and "--time" in command(doubtful)
    assert_array_equal(cl.read_data(opened(doubtful), time="date").x, x.x[:48])
    numbered = beside(y, csv(x, name="date2"))
    assert_array_equal(cl.read_data(opened(numbered), time="date2")[["y", "x"]], DATA)
    released = beside(y, csv(DATA[["x"]].set_axis(DATA.index + 1), name="release_date"))
    assert_array_equal(cl.read_data(opened(released))[["y", "x"]], DATA)


@pytest.mark.parametrize(
    "units", [{"K": 1e3, "M": 1e6}, {"M": 1e6, "": 1}, {" Mio.": 1e6, " bn": 1e9}], ids=str
)
def test_multipliers(units):
    frame = cl.read_data(opened(csv(scaled(DATA, **units))))
    assert_allclose(frame.x, 1e6 * DATA.x)
    assert "Multiplied" in frame.attrs["notes"][0]


def test_a_percentage_as_text_among_formatted_cells():
    shares = (DATA / 100).round(4)
    rows = [[str(month), y, x] for month, y, x in shares.itertuples()]
    rows[7][1] = f"{DATA.y.iloc[7]}%*"
    frame = cl.read_data(opened(xlsx(Data=[["date", "y", "x"], *rows])))
    assert_allclose(frame, shares)
    assert "Divided by 100" in frame.attrs["notes"][-1]


@pytest.mark.parametrize("kind", FORMATS)
def test_999_may_name_a_group(kind):
    contents = FORMATS[kind](PANEL.assign(country=np.repeat([1, 2, 999], 16)))
    frame = cl.read_data(opened(contents), labels="country")
    assert frame.country.value_counts().to_dict() == {"1": 16, "2": 16, "999": 16}


def test_999_may_name_a_category():
    text = csv(DATA.assign(zone=[1, 2, 999] * 16))
    assert cl.read_data(opened(text), "y ~ x + x:C(zone)").zone.nunique() == 3
    assert cl.read_data(opened(text), "y ~ C(x) + zone").zone.isna().sum() == 16


@pytest.mark.parametrize(
    ("names", "formula", "meant", "note"),
    [
        (["none"], "y ~ k", "y ~ k", "as numbers"),
        (["no", "yes", "both"], "y ~ k", "y ~ C(k)", "as categories"),
        (["no", "yes", "both"], "k ~ x", "k ~ x", "as numbers"),
        (["0", "1.5", "6"], "y ~ k", "y ~ I(1.5 * k**2)", None),
    ],
)
def test_value_labels(names, formula, meant, note):
    data = DATA.assign(k=np.arange(48) % 3).reset_index().astype({"date": str})
    frame = cl.read_data(
        opened(stata(data, value_labels={"k": dict(enumerate(names))})), formula
    )
    result = cl.chow_test(formula, data=frame, break_index=24)
    assert_allclose(result.pvalue, cl.chow_test(meant, data=data, break_index=24).pvalue)
    assert note is None or noted(result, note)


def test_a_stack_is_never_tested_as_one_series():
    rows = (
        long(DATA).assign(date=[*range(1961, 2009)] * 2).rename(columns={"date": "TIME_PERIOD"})
    )
    with pytest.raises(ValueError, match="holds several series: 'y', 'x'"):
        cl.read_data(opened(flat(rows)), "value ~ 1")


def test_stacked_series_of_one_name():
    rows = pd.concat([long(DATA).assign(kind="SA"), long(DATA + 1).assign(kind="NSA")])
    with pytest.raises(ValueError, match="called 'y': y SA, y NSA"):
        cl.read_data(opened(flat(rows)), "y ~ x")
    assert_array_equal(cl.read_data(opened(flat(rows)), "`y NSA` ~ 1")["y NSA"], DATA.y + 1)


def test_a_change_of_unit_in_a_stack_is_pointed_out():
    for first, told in [(24, True), (48, False)]:
        rows = long(DATA).assign(UNIT_MULT=3 * (np.arange(96) < first))
        notes = cl.read_data(opened(flat(rows)), "y ~ x").attrs["notes"]
        assert any("'UNIT_MULT'" in note for note in notes) == told


@pytest.mark.parametrize(("unit", "cell"), [("%", "375 bp"), ("", "375 bp"), ("", "3.75 Cr")])
def test_a_unit_is_not_dropped_as_a_flag(unit, cell):
    cells = (DATA.y.astype(str) + unit).mask(np.arange(48) == 7, cell)
    with pytest.raises(ValueError, match=f"'{cell}' in row 2001-08"):
        cl.chow_test(
            "y ~ x", data=cl.read_data(opened(csv(DATA.assign(y=cells)))), break_index=24
        )


def test_pairs_of_two_frequencies():
    text = beside(csv(DATA[["y"]]), yearly(DATA)[["x"]].to_csv())
    with pytest.raises(ValueError, match="'y' is monthly.*'x' is annual"):
        cl.read_data(opened(text), "y ~ x")
    assert_array_equal(cl.read_data(opened(text), frequency="annual").x, yearly(DATA).x)


def test_the_formula_picks_the_code_page():
    contents = (
        csv(DATA.rename(columns={"y": "Cena zboží"})).replace("x", "měna").encode("cp1250")
    )
    assert list(cl.read_data(opened(contents), "`Cena zboží` ~ log(měna)")) == [
        "Cena zboží",
        "měna",
    ]


def test_what_stata_means_by_labels_and_weeks():
    weeks = [
        pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=k)
        for year in (2004, 2005)
        for k in range(52)
    ]
    y, hours = np.random.default_rng(0).integers(0, 9, (2, len(weeks)))
    contents = stata(
        pd.DataFrame({"week": weeks, "y": y, "hours": hours}),
        convert_dates={"week": "tw"},
        value_labels={"hours": {0: "none"}},
    )
    result = cl.chow_test("y ~ hours", data=cl.read_data(opened(contents)), break_date="2005w9")
    assert result.break_index == 60
    assert_allclose(result.pvalue, cl.chow_test(y, hours, break_index=60).pvalue)


@given(
    st.integers(0, 99),
    st.sampled_from(["%Y-%m", "%Y-%m-%d", "%b %Y", "%d.%m.%Y"]),
    st.sampled_from([None, np.nan, -999, -1, "ND", "?!"]),
    st.sampled_from([None, [-1], ["?!"]]),
    st.sampled_from(["plain", "scaled", "long", "capitals", "total"]),
    st.booleans(),
)
@settings(max_examples=10)
def test_every_format_gives_one_result(seed, pattern, mark, na_values, shape, backward):
    clean = table(seed)
    data = clean.copy() if shape != "scaled" else scaled(clean, K=1e3, M=1e6)
    hole = np.arange(len(data)) == 5 + seed % 30
    if mark is not None:
        data["y"] = (data.y.astype(str) if isinstance(mark, str) else data.y).mask(hole, mark)
    data = data.reset_index().assign(date=clean.index.strftime(pattern))[
        :: -1 if backward else 1
    ]
    if shape == "long":
        data = data.melt("date", var_name="series")
        data = data.astype({"value": str}) if isinstance(mark, str) else data
    elif shape == "capitals":
        data = data.rename(columns=str.upper)
    elif shape == "total":
        data = pd.concat([data, data[:1].assign(date="Total")])
    # A number is a code if it is named, or if it is -999 and none are named.
    if mark in (-1, -999) and na_values != [mark] and (mark, na_values) != (-999, None):
        clean["y"] = clean.y.mask(hole, mark)
    elif mark is not None:
        clean["y"] = clean.y.mask(hole)
    options = {"break_date": "2003-01", "missing": "drop"}
    expected = cl.chow_test("y ~ x", data=clean, **options).pvalue
    for write in FORMATS.values():
        frame = cl.read_data(opened(write(data)), "y ~ x", na_values=na_values)
        assert_allclose(cl.chow_test("y ~ x", data=frame, **options).pvalue, expected)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("csv", {"sheet": "Data"}),
        ("csv", {"frequency": "annual"}),
        ("csv", {"decimal": "comma"}),
        ("xlsx", {"sep": ";"}),
        ("xlsx", {"encoding": "cp1250"}),
        ("xlsx", {"decimal": "comma"}),
        ("stata", {"table": 1}),
        ("parquet", {"sheet": "Data"}),
        ("parquet", {"labels": "firm"}),
    ],
    ids=str,
)
def test_an_option_that_cannot_apply_is_refused(kind, options):
    contents = FORMATS[kind](DATA.reset_index().astype({"date": str}))
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        cl.read_data(opened(contents), **options)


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
        ({"path": io.StringIO(csv(DATA)), "encoding": "cp1250"}, "already open as text"),
        ({"path": opened(csv(DATA, "%m/28/%Y")), "dayfirst": True}, "do not exist"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cl.read_data(**{"path": opened(csv(DATA))} | options)
