"""The general law: one table, in any form, gives the clean result or a clear refusal."""

import contextlib

import numpy as np
import pandas as pd
import polars as pl
from hypothesis import event, given, settings
from hypothesis import strategies as st
from layouts import LAYOUTS, csv, opened, table
from numpy.testing import assert_allclose

import chowlit as cl

PATTERNS = [
    *("%Y-%m", "%Ym%m", "%Y:%m", "%Y.%m", "%Y%m", "%b %Y", "%Y %b", "%m/%Y", "%B %Y"),
    *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%Y-%m-%dT00:00:00Z"),
]
FORMULA = "y ~ x + lag(x)"


@st.composite
def problems(draw):
    start = pd.Period(
        year=draw(st.integers(1900, 2010)), month=draw(st.integers(1, 12)), freq="M"
    )
    data = table(draw(st.integers(0, 99)), start, draw(st.integers(4, 9)))
    first, last = draw(st.integers(0, 8)), len(data) - draw(st.integers(0, 8))
    return data, slice(first, last), data.index[draw(st.integers(first + 10, last - 10))]


@contextlib.contextmanager
def may_refuse():
    try:
        yield
    except (ValueError, TypeError) as error:
        assert type(error).__module__ in ("builtins", *OWN), repr(error)
        assert str(error).endswith("."), f"not one of our messages: {error!r}"
        assert error.__context__ is None or isinstance(error.__context__, EXPECTED_CAUSES), (
            repr(error.__context__)
        )
        event("refused")


OWN = ("chowlit.formulas.design", "chowlit.engine.regression")
EXPECTED_CAUSES = (ValueError, NameError)


def agrees(data, clean, month, typed):
    X = np.column_stack([clean.x, clean.x.shift()])  # bare arrays share no code with the forms
    expected = cl.chow_test(clean.y.to_numpy(), X, break_index=clean.index.get_loc(month))
    result = cl.chow_test(FORMULA, data=data, break_date=typed)
    assert (result.break_index, result.nobs) == (expected.break_index, expected.nobs)
    assert_allclose(result.pvalue, expected.pvalue, rtol=1e-9)


@given(
    problems(),
    st.sampled_from([None, *PATTERNS]),
    st.sampled_from(["index", "column", "polars", "dict"]),
    st.sampled_from([0, 1500, 1990, 200_001]),
    st.sampled_from(["numpy", "numpy_nullable", "pyarrow", "object"]),
    st.booleans(),
    st.sampled_from(PATTERNS),
)
@settings(max_examples=150)
def test_frames(problem, pattern, holder, first_label, types, backward, typed):
    clean, rows, month = problem
    days = clean.index.to_timestamp()
    dates = days if pattern is None else days.strftime(pattern)
    with contextlib.suppress(ValueError, TypeError):
        dates = pd.to_numeric(dates) if pattern and first_label % 20 else dates
    data = clean.set_axis(first_label + np.arange(len(clean))).assign(date=dates)[rows]
    data = data[::-1] if backward else data
    if holder in ("polars", "dict"):
        data = {name: data[name].tolist() for name in data}
        data = pl.DataFrame(data) if holder == "polars" else data
    else:
        if types != "numpy":
            data = (
                data.astype(object)
                if types == "object"
                else data.convert_dtypes(dtype_backend=types)
            )
        data = data.set_index("date") if holder == "index" else data
    agrees(data, clean[rows], month, str(month))  # nothing in these forms is in doubt
    if {pattern, typed} == {"%d/%m/%Y", "%m/%d/%Y"}:
        return  # the text may then be another row's own label
    with may_refuse():
        agrees(data, clean[rows], month, month.to_timestamp().strftime(typed))


@given(problems(), st.sampled_from(list(LAYOUTS)))
@settings(max_examples=60)
def test_layouts(problem, layout):
    clean, rows, month = problem
    agrees(
        cl.read_data(opened(LAYOUTS[layout](clean[rows])), FORMULA),
        clean[rows],
        month,
        str(month),
    )


@given(
    problems(),
    st.sampled_from(PATTERNS),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ","), (" ", "."), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Données\n\n", "# a, b; c\n"]),
    st.sampled_from(["", "\nSource: none\n"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
@settings(max_examples=100)
def test_text_files(problem, pattern, marks, encoding, above, below, newline, backward):
    clean, rows, month = problem
    text = csv(clean[rows][:: -1 if backward else 1], pattern, sep=marks[0], decimal=marks[1])
    frame = cl.read_data(opened((above + text + below).replace("\n", newline).encode(encoding)))
    agrees(frame, clean[rows], month, str(month))


PIECES = [
    *("2001", "2004", "1", "02", "13", "31", "0", "9999", "200101", "1e9", "٣", "²", "10" * 12),
    *("Q", "m", "W", "H", "T", "Jan", "IV", "-", "/", ".", ":", ",", " ", "+", "Z", "(", "*"),
]
spellings = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join)
INDEXES = [
    table().index,
    table().index.to_timestamp().tz_localize("Asia/Tokyo"),
    pd.period_range("2000Q1", periods=48, freq="Q-MAR"),
    pd.period_range("2001-01-01", periods=48, freq="W"),
    pd.RangeIndex(1980, 2028),
    pd.Index(2001 + np.arange(48) / 12),
    pd.timedelta_range(0, periods=48),
]


@given(st.sampled_from(INDEXES), spellings)
@settings(max_examples=500)
def test_fuzzed_break_dates(index, typed):
    with may_refuse():
        result = cl.chow_test(table().y.set_axis(index), break_date=typed, method="classical")
        assert result.break_date == index[result.break_index]


@given(
    st.lists(spellings, min_size=1, max_size=3),
    st.sampled_from(["{}", "{}{}", "{1}{0}"]),
    st.booleans(),
)
@settings(max_examples=200)
def test_fuzzed_columns_of_dates(pieces, pattern, indexed):
    labels = [pattern.format(pieces[row % len(pieces)], 1990 + row) for row in range(12)]
    data = table()[:12].reset_index(drop=True).assign(date=labels)
    with may_refuse():
        result = cl.chow_test(
            "y", data=data.set_index("date") if indexed else data, break_index=6
        )
        assert result.nobs == 12


TEXTS = [
    text
    for make in LAYOUTS.values()
    if isinstance(text := make(table(years=2)), str) and len(text) < 9000
]
edits = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 5, 40, 400]),
    spellings
    | st.sampled_from(["", "\n", "\n\n", '"', ";", "\t", "#", "y", "NA", "\x00", "date"]),
)


@given(st.sampled_from(TEXTS), st.lists(edits, min_size=1, max_size=5), st.booleans())
@settings(max_examples=300)
def test_fuzzed_tables(text, changes, hinted):
    for place, length, insert in changes:
        start = int(place * len(text))
        text = text[:start] + insert + text[start + length :]
    with may_refuse():
        frame = cl.read_data(opened(text), "y ~ x" if hinted else None)
        assert (
            0
            <= cl.chow_test("y ~ x", data=frame, break_fraction=0.5, missing="drop").pvalue
            <= 1
        )
