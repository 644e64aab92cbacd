"""Fitted models and official files that are easy to misread."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import xlwt
from conftest import noted
from layouts import opened
from linearmodels import IV2SLS, OLS
from numpy.testing import assert_allclose

import chowlit as cl

RNG = np.random.default_rng(27)
MONTHS = pd.period_range("2015-01", periods=96, freq="M")
DATA = pd.DataFrame(RNG.normal(size=(96, 3)).round(3), columns=["y", "x", "z"])
DATA = DATA.assign(q=[1, 2, 3, 4] * 24, date=MONTHS.to_timestamp(), z=DATA.x + DATA.z)
AT = {"break_index": 40}
EXPECTED = cl.chow_test("y ~ x", data=DATA, **AT)


@pytest.mark.parametrize("dropped", ["C(q)[T.2]", "C(q)[T.4]", "z"])
def test_terms_are_right_after_drop_cols(dropped):
    fit = smf.ols("y ~ C(q) + z + x", DATA, drop_cols=[dropped]).fit()
    result = cl.chow_test(fit, fixed="C(q)", **AT)
    assert list(result.tidy().index) == [name for name in fit.params.index if "C(" not in name]


@pytest.mark.parametrize("term", ["C(q)", "C(q, levels=[4, 3, 2, 1])", "bins", "C(q):z"])
def test_terms_of_a_linearmodels_fit(term):
    data = DATA.assign(bins=pd.cut(DATA.q, [0, 1, 2, 4]))
    fit = IV2SLS.from_formula(f"y ~ 1 + {term} + x", data).fit()
    assert list(cl.chow_test(fit, fixed=term, **AT).tidy().index) == ["Intercept", "x"]


def test_linearmodels_own_ols():
    fit = OLS(DATA.y, sm.add_constant(DATA.x)).fit()
    assert_allclose(cl.chow_test(fit, **AT).pvalue, EXPECTED.pvalue)


@pytest.mark.parametrize(
    "formula", ["scale(y) ~ scale(x)", "center(y) ~ 1", "standardize(y) ~ C(q)", "s + f ~ 1"]
)
def test_a_fit_with_transformed_columns_keeps_its_dates(formula):
    data = DATA.assign(s=RNG.integers(1, 9, 96), f=RNG.integers(1, 9, 96))
    family = sm.families.Binomial() if "s + f" in formula else None
    fit = smf.glm(formula, data, family=family).fit()
    assert cl.chow_test(fit, break_date="2018-05").break_index == 40
    for name in ("y", "x", "s", "f"):  # as after a sort in place that renumbers the rows
        data[name] = data[name].to_numpy()[::-1]
    data["q"] = data.q.to_numpy()[::-1]
    with pytest.raises(ValueError, match="sorted or changed"):
        cl.chow_test(fit, break_date="2018-05")


def test_a_comparison_can_be_tabulated_alone():
    comparison = cl.compare("y ~ x", data=DATA, methods=["series", "hc1"], **AT)
    assert_allclose(cl.tabulate(comparison).tidy().pvalue, comparison.pvalue)


def test_a_year_before_1000():
    years = pd.PeriodIndex.from_ordinals(np.arange(950, 1046) - 1970, freq="Y")
    assert cl.chow_test(DATA.y.set_axis(years), break_date=999).break_index == 49


@pytest.mark.parametrize(
    ("spelling", "encoding"),
    [
        ("{0.year}年{0.month}月", "gbk"),
        ("{0.year}年{0.month:02}月份", "utf-8"),
        ("{0.year}年{0.month}月1日", "cp932"),
        ("{0.year}年{0.month}月", "big5"),
        ("{0.year}년 {0.month}월", "cp949"),
        ("{0.year}년 {0.month}월 1일", "utf-8"),
    ],
)
def test_east_asian_dates_newest_first(spelling, encoding):
    frame = DATA[["y", "x"]].set_axis(pd.Index(map(spelling.format, MONTHS), name="日期"))
    read = cl.read_data(io.BytesIO(frame[::-1].to_csv().encode(encoding)))
    for date in ("2018-05", spelling.format(MONTHS[40])):
        assert cl.chow_test("y ~ x", data=read, break_date=date).pvalue == EXPECTED.pvalue


@pytest.mark.parametrize("spelling", ["{}年第{}季度", "{}년 {}분기", "{}年第{}四半期"])
def test_east_asian_quarters(spelling):
    labels = [spelling.format(1990 + j // 4, 1 + j % 4) for j in range(96)]
    assert cl.chow_test(DATA.y.set_axis(labels), break_date="2000Q1").break_index == 40


@pytest.mark.parametrize(
    "spelling", ["{0.year} m. {0.month} mėn.", "tháng {0.month} năm {0.year}"]
)
def test_unread_dates_are_refused_only_if_they_fall(spelling):
    frame = DATA[["y", "x"]].set_axis(pd.Index(map(spelling.format, MONTHS), name="when"))
    for read in (
        lambda f: f,
        pd.DataFrame.reset_index,
        lambda f: cl.read_data(opened(f.to_csv())),
    ):
        assert cl.chow_test("y ~ x", data=read(frame), **AT).pvalue == EXPECTED.pvalue
        with pytest.raises(ValueError, match="look like dates with the newest first"):
            cl.chow_test("y ~ x", data=read(frame[::-1]), **AT)


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_can_mean_zero(dash, command):
    cells = DATA.y.astype(str).str.replace(".", ",")
    cells[[10, 20, 30]], cells[95] = dash, "."
    text = "Jahr;y\n" + "".join(f"{1920 + j};{cell}\n" for j, cell in enumerate(cells))
    refusal = command(text, "y ~ 1", "--break", 1960)
    assert "'-' in 3 cells, '.' in 1 cell" in refusal and "--zero-values" in refusal
    right = cl.chow_test(DATA.y.mask(DATA.index.isin([10, 20, 30]), 0)[:95], **AT)
    printed = command(text, "y ~ 1", "--break", 1960, "--zero-values", "-", "--json")
    assert printed["pvalue"] == right.pvalue
    with pytest.raises(ValueError, match="both na_values and zero_values"):
        cl.read_data(opened(text), na_values=["-"], zero_values="-")


@pytest.mark.parametrize(
    "levels", [DATA.q, DATA.q / 2, DATA.q.mask(DATA.index == 0).astype("Int64")]
)
def test_parquet_keeps_categories_of_numbers(levels):
    frame = DATA.assign(q=levels.astype("category"))
    read, saved = (
        cl.chow_test("y ~ q", data=data, **AT)
        for data in (cl.read_data(io.BytesIO(frame.to_parquet())), frame)
    )
    assert read.pvalue == saved.pvalue and list(read.tidy().index) == list(saved.tidy().index)


def workbook(kind, rows):
    stream = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(stream)
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("data")
        for (i, j), cell in np.ndenumerate(np.array(rows, object)):
            error = str(cell).startswith("#")
            sheet.row(i).set_cell_error(j, 0x2A) if error else sheet.write(i, j, cell)
        book.save(stream)
    else:  # as LibreOffice writes an error
        pd.DataFrame(rows).to_excel(
            plain := io.BytesIO(), engine="odf", header=False, index=False
        )
        error = b'office:string-value="" calcext:value-type="error"'
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(stream, "w") as new:
            for name in old.namelist():
                part = old.read(name)
                for mark in (b"#N/A", b"#NUM!"):
                    part = part.replace(b'office:string-value="%s"' % mark, error)
                    part = part.replace(b'office:value="%s"' % mark, b"")
                new.writestr(name, part)
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize(("row", "mark"), [(0, "#N/A"), (0, "#NUM!"), (20, "#N/A")])
def test_a_row_of_error_cells_is_a_missing_row(kind, row, mark):
    rows = DATA[["y", "x"]].to_numpy().tolist()
    rows[row] = [mark, mark]
    read = cl.read_data(workbook(kind, [["y", "x"], *rows]))
    assert_allclose(read, DATA[["y", "x"]].drop(row).reindex(DATA.index))


def test_a_stata_response_with_value_labels():
    frame = DATA.assign(y=(DATA.y > 0).astype("int8"))[["y", "x"]]
    frame.to_stata(
        stream := io.BytesIO(), write_index=False, value_labels={"y": {0: "yes", 1: "no"}}
    )
    read = cl.read_data(io.BytesIO(stream.getvalue()))
    theirs, ours = (cl.chow_test("y ~ x", data=data, **AT).tidy() for data in (frame, read))
    assert_allclose(ours.change, theirs.change)


def test_rows_of_metadata_do_not_name_the_columns(command):
    about = {
        "": ("Wages ; Private", "Prices ; All groups"),
        "Unit": ("Index", "Index"),
        "Series Type": ("Original", "Original"),
        "Data Type": ("INDEX", "INDEX"),
        "Frequency": ("Quarter", "Quarter"),
        "Collection Month": ("3", "3"),
        "Series Start": ("Jan-2015", "Jan-2015"),
        "Series End": ("Dec-2022", "Dec-2022"),
        "No. Obs": ("96", "96"),
        "Series ID": ("A2603039T", "A2325846C"),
    }
    text = "".join(f"{name},{a},{b}\n" for name, (a, b) in about.items())
    text += DATA[["date", "y", "x"]].to_csv(header=False, index=False)
    assert "`Wages ; Private`" in command(text)
    printed = command(text, "A2603039T ~ A2325846C", "--break", "2018-05", "--json")
    assert printed["pvalue"] == EXPECTED.pvalue


def test_a_part_of_a_long_name_is_suggested():
    name = "Daily Sterling overnight index average (SONIA) rate [a] [b] IUDSOIA"
    data = DATA.rename(columns={"x": name})
    for call in ({"y": "y ~ IUDSOIA"}, {"y": "y ~ 1", "weights": "iudsoia"}):
        with pytest.raises(ValueError, match="Did you mean `Daily Sterling"):
            cl.chow_test(**call, data=data, **AT)
    with pytest.raises(ValueError, match="no column `rate`. The columns"):
        cl.chow_test("y ~ rate", data=data.assign(**{"Bank rate": 1}), **AT)


def test_the_names_of_version_0_2_work_beside_the_new():
    lines = [["unit,item\\time", *map(str, range(1920, 2016))]]
    lines += [[f"PC,{name}", *map(str, DATA[name])] for name in ("y", "x")]
    text = "".join("\t".join(line) + "\n" for line in lines)
    for formula in ("`PC,y` ~ `PC,x`", "y ~ x", "`PC,y` ~ x"):
        for hint in (formula, None):
            frame = cl.read_data(opened(text), hint)
            assert cl.chow_test(formula, data=frame, **AT).pvalue == EXPECTED.pvalue
    dotted = cl.chow_test("y ~ .", data=frame.drop(columns="date", errors="ignore"), **AT)
    assert dotted.pvalue == EXPECTED.pvalue and not noted(dotted, "PC,")
