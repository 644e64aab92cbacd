"""A formula keeps its terms, its rows and its missing values, and names stay text."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import ar_data, noted
from numpy.testing import assert_allclose

import chowlit as cl

Y, X = ar_data(0, 80, 3)
DATA = pd.DataFrame(
    {"y": Y, "x": X[:, 0], "z": X[:, 1], "w": X[:, 2], "q": np.arange(80) % 4 + 1},
    pd.period_range("2001-01", periods=80, freq="M", name="date"),
)
HOLES = DATA.assign(w=DATA.w.mask(np.arange(80) % 20 == 7))
WHERE = {"break_date": "2004-01", "missing": "drop"}


def same(result, formula, data):
    expected = cl.chow_test(formula, data=data, **WHERE)
    assert (result.nobs, result.break_index) == (expected.nobs, expected.break_index)
    assert_allclose(result.pvalue, expected.pvalue, rtol=1e-8)


@pytest.mark.parametrize(
    ("formula", "cure"),
    [
        ("y - z ~ x", "y - z"),
        ("y - lag(y) ~ x", "y - lag(y)"),
        ("y - 1 ~ x", "y - 1"),
        ("y / z ~ x", "y / z"),
        ("-y ~ x", "-y"),
        ("y ~ x - z", "x - z"),
        ("y ~ z + (x - z)", "x - z"),
        ("y ~ (x - 1)", "x - 1"),
        ("y ~ -x", "- x"),
        ("y ~ x + x^2", "x**2"),
        ("y ~ exp(x)**2", "exp(x)**2"),
        ("y ~ x*x", "x * x"),
        ("y ~ x + x:x", "x * x"),
        ("y ~ 100*x", "100 * x"),
    ],
)
def test_a_term_that_would_vanish_is_refused(formula, cure):
    with pytest.raises(ValueError) as refusal:
        cl.chow_test(formula, data=DATA, **WHERE)
    assert f"I({cure})" in str(refusal.value)


@pytest.mark.parametrize(
    ("formula", "names", "note"),
    [
        ("y ~ x - 1", ["x"], None),
        ("y ~ 0 + x - 1", ["x"], None),
        ("y ~ . - z - q", ["Intercept", "x", "w"], None),
        ("y ~ (x + z)**2", ["Intercept", "x", "z", "x:z"], None),
        ("y ~ (x + z)**20", ["Intercept", "x", "z", "x:z"], None),
        ("y ~ x*z - z", ["Intercept", "x", "x:z"], "left out"),
        ("y ~ x + x", ["Intercept", "x"], "twice"),
        ("y ~ x / z", ["Intercept", "x", "x:z"], "I(x / z)"),
        ("y ~ x + C(q > 0)", ["Intercept", "x"], "one level"),
    ],
)
def test_operators_keep_their_meaning(formula, names, note):
    result = cl.chow_test(formula, data=DATA.reset_index(), **WHERE, method="classical")
    assert list(result.tidy().index) == names
    assert noted(result, note) if note else not result.notes


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize(
    "kind", ["array", "list", "polars", "series", "shuffled", "dated", "masked", "frame"]
)
def test_the_callers_variables_follow_their_rows(order, indexed, kind):
    data = (HOLES if indexed else HOLES.reset_index())[order]
    own = {
        "array": data.w.to_numpy(),
        "list": data.w.tolist(),
        "polars": pl.Series(data.w.to_numpy()),
        "series": data.w,
        "shuffled": data.w.sample(frac=1, random_state=0),
        "dated": HOLES.w.dropna(),
        "masked": np.ma.array(data.w.fillna(99), mask=data.w.isna()),
        "frame": data,
    }[kind]
    formula = "y ~ I(own['w']) + lag(own.w)" if own is data else "y ~ own + lag(own)"
    same(cl.chow_test(formula, data=data, **WHERE), "y ~ w + lag(w)", HOLES)


@pytest.mark.parametrize(
    "term", ["own", "I(x - own)", "np.abs(own)", "I(2 * own)", "own.abs()"]
)
def test_a_series_with_another_index_is_refused(term):
    own = pd.Series(Y, range(5, 85))  # noqa: F841
    with pytest.raises(ValueError, match="index is not that of data"):
        cl.chow_test(f"y ~ {term}", data=DATA.reset_index(), **WHERE)


def test_a_series_as_a_table():
    table = pd.Series([3.0, 1, 4, 1], [1, 2, 3, 4])
    result = cl.chow_test("y ~ I(q.map(table))", data=DATA, **WHERE)
    same(result, "y ~ v", DATA.assign(v=DATA.q.map(table)))


@pytest.mark.parametrize(
    "term",
    [
        "I(w > 0)",
        "C(w > 0)",
        "I(~(w > 0))",
        "I((w > 0) * 1)",
        "I((w > 0).astype(int))",
        "I((w > 0) & (w < 99))",
        "I(w.gt(0))",
        "np.where(w > 0, 2.0, 5.0)",
        "np.where(w > 0, 'up', 'down')",
        "np.select([w > 0], [1.0], 0.0)",
        "np.digitize(w, [0])",
        "np.logical_not(w > 0)",
        "C(pd.cut(w, [-99, 0, 99]))",
    ],
)
def test_a_missing_value_stays_missing(term):
    by_hand = HOLES.assign(v=(HOLES.w > 0).astype(float).mask(HOLES.w.isna()))
    same(cl.chow_test(f"y ~ {term}", data=HOLES, **WHERE), "y ~ v", by_hand)


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("C(lag(q))", DATA.q.shift().astype("category")),
        ("lag(x > 0)", (DATA.x > 0).astype(float).shift()),
        ("I(w.fillna(0))", HOLES.w.fillna(0)),
        ("np.where(w.isna(), 0, w)", HOLES.w.fillna(0)),
        ("center(lag(x))", DATA.x.shift()),
        ("scale(w)", HOLES.w),
        ("ln(x + 9)", np.log(DATA.x + 9)),
        ("I(up & odd)", (DATA.x > 0) & (DATA.q % 2 == 1)),
        ("I((x > 0) + (z > 0))", (DATA.x > 0) * 1 + (DATA.z > 0) * 1),
        ("np.cos(date.dt.month)", np.cos(DATA.index.month)),
        ("I(x - x[x > 0].mean())", DATA.x),
        ("I(x.apply(lambda v: v**2))", DATA.x**2),
        ("poly(x, 1)", DATA.x),
        ("Q('x')", DATA.x),
    ],
)
def test_terms_against_columns_made_by_hand(term, values):
    data = HOLES.assign(up=DATA.x > 0, odd=DATA.q % 2, v=values)
    for table in (data, data.to_timestamp().reset_index()[::-1]):
        same(cl.chow_test(f"y ~ {term}", data=table, **WHERE), "y ~ v", data)


def test_a_function_that_fills_holes_is_noted():
    def step(values):
        return np.where(values > 0, 1.0, 0.0)

    assert noted(cl.chow_test("y ~ step(w)", data=HOLES, **WHERE), "input is missing")


def test_variables_do_not_hide_functions():
    lag, C = 2, np.eye(3)  # noqa: F841
    data = DATA.rename(columns={"x": "I", "z": "np"})
    result = cl.chow_test(
        "y ~ I + I(I**2) + lag(np, lag) + np.abs(w) + C(q)", data=data, **WHERE
    )
    same(result, "y ~ x + I(x**2) + z.shift(2) + np.abs(w) + C(q)", DATA)


@pytest.mark.parametrize(
    "convert",
    [
        lambda labels: labels.astype("string"),
        lambda labels: labels.astype("string[pyarrow]"),
        lambda labels: labels.convert_dtypes(dtype_backend="pyarrow"),
        lambda labels: labels.astype("category").cat.add_categories("unused"),
    ],
)
@pytest.mark.parametrize("term", ["s", "C(s)"])
def test_text_types_and_unused_categories(convert, term):
    labels = DATA.q.map("s{}".format).astype(object)
    labels.iloc[[0, 9]] = "only in a row that the lag trims", None
    result = cl.chow_test(f"y ~ lag(x) + {term}", data=DATA.assign(s=convert(labels)), **WHERE)
    same(result, "y ~ lag(x) + C(q)", DATA.assign(q=DATA.q.mask(labels.isna())))


def test_polars_categories_of_digits():
    for dtype in (pl.Categorical, pl.Enum(["4", "3", "2", "1"])):
        table = pl.DataFrame({"y": Y, "q": pl.Series(DATA.q.astype(str).tolist(), dtype=dtype)})
        result = cl.chow_test("y ~ q", data=table, break_index=36)
        same(result, "y ~ C(q)", DATA)


def test_single_precision_behaves_as_double():
    shares = np.exp(X) / np.exp(X).sum(axis=1, keepdims=True)
    single = pd.DataFrame(shares, columns=["a", "b", "c"]).astype(np.float32)
    for call in (
        {"y": Y, "X": single.to_numpy()},
        {"y": "y ~ a + b + c", "data": single.assign(y=Y)},
    ):
        with pytest.raises(ValueError, match="'(c|x3)' is collinear"):
            cl.chow_test(**call, break_index=36)
    with pytest.raises(ValueError, match="perfect fit"):
        cl.chow_test(single.a + single.b, single[["a", "b"]], break_index=36)
    years = (np.arange(1940, 2020)[:, None] ** [1, 2]).astype(
        np.float32
    )  # exact, so no rounding
    assert (
        cl.chow_test(Y, years, break_index=36).pvalue
        == cl.chow_test(Y, years.astype(int), break_index=36).pvalue
    )


@pytest.mark.parametrize(
    "restriction",
    [
        {"z": -2, "x": 1},
        pd.Series({"z": -2, "x": 1, "Intercept": 0}),
        [{"z": -2, "x": 1}],
        {"z": [-2], "x": [1]},
        pd.DataFrame({"z": [-2], "x": [1]}),
        pd.Series([0, 1, -2]),
    ],
)
def test_labelled_restrictions(restriction):
    call = {"y": "y ~ x + z", "data": DATA, **WHERE}
    expected = cl.chow_test(**call, restriction=[0, 1, -2])
    assert cl.chow_test(**call, restriction=restriction).to_dict() == expected.to_dict()
    with pytest.raises(ValueError, match="names 'w'"):
        cl.chow_test(**call, restriction=pd.DataFrame({"w": [1], "x": [1], "z": [0]}))


HOSTILE = [
    "x` + I(1 // 0) + `z",
    "`",
    "log(x)",
    "class",
    ".",
    "a\x1b[2Jb",
    "K=5",
    "a\nb",
    "x ~ z",
]


@pytest.mark.parametrize("name", HOSTILE)
def test_a_name_is_looked_up_and_never_run(name, command):
    data = DATA.rename(columns={"w": name})
    same(cl.chow_test(name, data=data, **WHERE), "w", DATA)
    listing = command(data.to_csv()).splitlines()
    printed = command(
        data.to_csv(), f"{listing[4].strip()} ~ x", "--break", "2004-01", "--json"
    )
    assert_allclose(printed["pvalue"], cl.chow_test("w ~ x", data=DATA, **WHERE).pvalue)


def test_names_are_shown_harmlessly_and_unchanged(command, tmp_path):
    data = DATA.assign(**{"K=5": np.arange(80), "a\x1b[2J\x07": DATA.z}).to_csv()
    call = ["`a\x1b[2J\x07` ~ `K=5`", "--break", "2004-01", "--plot", tmp_path / "a.svg"]
    for shown in (command(data), command(data, *call), command(data, "y ~ nothing", *call[1:])):
        assert "K=5" in shown and "--K" not in shown and r"a\x1b[2J\x07" in shown
        assert shown.replace("\n", "").isprintable()
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")


def test_threads_leave_the_process_as_it_was():
    data = HOLES.rename(columns={"x": "real x", "z": "real_x"})

    def pvalue(_):
        return cl.chow_test(
            "y ~ log(`real x` + 9) + C(q) + I(w > 0)", data=data, **WHERE
        ).pvalue

    first = pvalue(0)  # importing a library may add filters of its own
    state = list(warnings.filters), np.geterr(), np.random.get_state()[1].tolist()  # noqa: NPY002
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(pvalue, range(200))) == {first}
    assert state == (warnings.filters, np.geterr(), np.random.get_state()[1].tolist())  # noqa: NPY002
