"""Bad input must raise an error that names the cause."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import KNOWN_DATE_METHODS, ar_data

import chowlit as cl

Y, X = ar_data(0, 60, 2)
FRAME = pd.DataFrame({"y": Y, "a": X[:, 0], "b": X[:, 1]}, index=range(1951, 2011))
BASE = {"y": "y ~ a + b", "data": FRAME, "break_date": 1980}


def spoilt(column, value):
    frame = FRAME.astype({column: object}) if isinstance(value, str) else FRAME.copy()
    frame.loc[1960, column] = value
    return frame


def relabelled(old, new):
    return FRAME.rename(index={old: new})


ARRAYS = {"y": Y, "X": X, "data": None, "break_date": None, "break_index": 30}
LATE = (FRAME.index >= 1990) & (FRAME.index % 2 == 0)
CASES = [
    ({"break_date": None}, "exactly one"),
    ({"break_index": 5}, "not break_date and break_index"),
    ({"break_date": 1900}, "1900 is outside.*1951 to 2010"),
    ({"break_date": "2030Q1"}, "2030Q1 is outside"),
    ({"break_date": "soon"}, "'soon' cannot be read"),
    ({"break_date": "01/02/1980"}, "day or its month first"),
    ({"break_date": 1953}, "1955 to 2007"),
    ({"break_date": [1980, 1980]}, "distinct"),
    ({"break_date": [1980, 1982]}, "at least 4 apart"),
    ({"break_date": []}, "one or more"),
    ({"data": relabelled(1960, 1961)}, "duplicates: 1961"),
    ({"data": relabelled(1960, 1940)}, "1940 follows 1959"),
    ({"data": relabelled(1960, np.nan)}, "position 9 is missing"),
    ({"data": relabelled(1960, "l960")}, "'l960'"),
    ({"data": spoilt("a", np.nan)}, "'a' is missing.*row 1960.*drop"),
    ({"data": spoilt("y", np.inf), "missing": "drop"}, "'y' is infinite.*row 1960"),
    ({"data": spoilt("b", "n.a")}, "'b' has 'n.a' in row 1960"),
    ({"data": spoilt("y", "?")}, "'y' has '.' in row 1960"),
    ({"data": spoilt("b", "x"), "y": "y ~ np.abs(b)"}, "'b' has 'x' in row 1960"),
    ({"data": spoilt("a", 1e200)}, "'a'.*Rescale"),
    ({"data": FRAME.assign(a=np.nan)}, "'a' has the most missing"),
    ({"data": FRAME.assign(b=LATE)}, r"'b'.*first regime.*1951 to 1979.*fixed=\['b'\]"),
    ({"data": FRAME.assign(b=FRAME.a * 3 - 1)}, "'b' is collinear.*whole sample"),
    ({"data": FRAME.assign(b=FRAME.index >= 1980)}, "'b'.*Remove it"),
    (
        {"data": FRAME.assign(b=FRAME.index >= 1980), "fixed": "b"},
        "'b' is collinear with the break",
    ),
    ({"data": FRAME.assign(y=0.1)}, "'y' is constant"),
    ({"data": FRAME.assign(y=1e9 + FRAME.a / 3)}, "perfect fit"),
    ({"data": FRAME.iloc[26:33]}, "at least 8 observations"),
    ({"data": FRAME.set_axis(["y", "a", "a"], axis=1), "y": "y ~ a"}, "several columns"),
    ({"data": None}, "needs its table"),
    ({"data": Y}, "data must be"),
    ({"y": "y ~ c"}, "`c`.*columns are y, a, b"),
    ({"y": "y ~ a +* b"}, "cannot be evaluated"),
    ({"y": "y + a ~ b"}, "one numeric variable"),
    ({"y": "y ~ 0"}, "No coefficient"),
    ({"fixed": "c"}, "fixed names 'c'.*Intercept, a, b"),
    ({"fixed": ["Intercept", "a", "b"]}, "No coefficient"),
    ({"fixed": "a", "restriction": "a"}, "both fixed and restriction"),
    ({"restriction": [[1, 0]]}, "3 columns"),
    ({"restriction": [[1, 1, 0], [2, 2, 0]]}, "rank 1.*between 1 and 3"),
    ({"restriction": [[0, 0, 0]]}, "rank 0"),
    ({"alternative": "greater"}, "one restriction"),
    ({"alternative": "up"}, "alternative must be"),
    ({"missing": "skip"}, "missing must be"),
    ({"constant": "no"}, "constant must be"),
    ({"trend": -1}, "trend must be"),
    ({"time": "c"}, "time='c'"),
    ({"method": "best"}, "method.*'series'"),
    ({"method": cl.SeriesF}, r"SeriesF\(\)"),
    ({"method": cl.SeriesF(2)}, "between 3 and 58"),
    ({"method": cl.SeriesF(59)}, "between 3 and 58"),
    ({"method": cl.SeriesF(57), "trend": 1}, "between 4 and 56"),
    ({"method": cl.Welch(5)}, "between 6 and 58"),
    ({"method": cl.NeweyWest(60)}, "between 0 and 59"),
    ({"method": cl.SeriesF(5, lambda T, K: np.ones((T, K)))}, "only 0 vector"),
    ({"method": cl.SeriesF(5, lambda T, K: np.ones((K, T)))}, r"shape \(60, 5\)"),
    ({"method": cl.SeriesF(5, lambda T, K: np.full((T, K), np.nan))}, "basis contains NaN"),
    *[({"method": m, "trend": 1}, "trend=") for m in ("chi2", "simulated", "welch")],
    *[
        ({"method": m, "break_date": [1970, 1990]}, "several breaks")
        for m in ("chi2", "simulated")
    ],
    (
        ARRAYS | {"y": FRAME.y, "X": FRAME.a.rename(lambda year: year + 1)},
        "y has 1951 where X has 1952",
    ),
    (ARRAYS | {"X": X[1:]}, "60 rows and X has 59"),
    (ARRAYS | {"y": X}, "single column"),
    (ARRAYS | {"y": [], "X": None}, "empty"),
    (ARRAYS | {"y": None}, "y must be"),
    (ARRAYS | {"y": Y + 1j}, "real numbers"),
    (ARRAYS | {"break_index": 0.4}, "break_index must be a whole number"),
    (ARRAYS | {"break_index": -5}, "break_index 4 to 56"),
    (ARRAYS | {"break_index": None, "break_fraction": 40}, "break_fraction must lie"),
    (ARRAYS | {"break_index": None, "break_date": 30}, "use break_index"),
]


@pytest.mark.parametrize(("change", "message"), CASES, ids=[message for _, message in CASES])
def test_chow_test(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cl.chow_test(**BASE | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trend": 1, "method": "classical"}, "does not support trend"),
        ({"alternative": "less", "restriction": "a"}, "one-sided"),
        ({"trim": 0.5}, "trim must lie"),
        ({"trim": (0.6, 0.6)}, "sum of the two"),
        ({"functional": "max"}, "functional must be"),
        ({"method": cl.SeriesF(4)}, "at least 5"),
        *[
            ({"data": FRAME.assign(b=LATE), "method": m}, "'b'.*fixed=")
            for m in ("classical", "hc0")
        ],
        ({"data": FRAME.assign(y=FRAME.index > 1970), "method": "classical"}, "perfect fit"),
    ],
)
def test_scan_test(change, message):
    with pytest.raises(ValueError, match=message):
        cl.scan_test(**{"y": "y ~ a + b", "data": FRAME} | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cl.SeriesF(K=2.5), "K must be a whole"),
        (lambda: cl.SeriesF(K="best"), "'auto'"),
        (lambda: cl.SeriesChi2(basis="haar"), "basis must be"),
        (lambda: cl.SeriesSimulated(reps=0), "reps must be"),
        (lambda: cl.Bootstrap(rng="x"), "rng"),
        (lambda: cl.HC(4), "kind must be"),
        (lambda: cl.NeweyWest(-1), "lags must be"),
        (lambda: cl.load_dataset("gdp"), "'macro'"),
        (lambda: cl.ct_matrix(10**6, 10), "limit is"),
        (lambda: cl.fourier_basis(10**7, 10**5), "limit is"),
        (lambda: cl.inner_product(Y, Y[1:], 5), "59"),
        (lambda: cl.orthonormalize(np.ones((10, 1)), 5), "at most 0"),
        (lambda: cl.chow_test(**BASE).confidence_interval(95), "confidence_level"),
        (lambda: cl.chow_test(**BASE, method="hc1").plot("K"), "needs a method with a K"),
    ],
)
def test_other_functions(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_huge_custom_basis_is_never_built():
    method = cl.SeriesF(basis=lambda T, K: pytest.fail("the basis was evaluated"))
    with pytest.raises(ValueError, match="limit is"):
        cl.chow_test(ar_data(0, 300_000, 0)[0], break_fraction=0.5, method=method)


@pytest.mark.parametrize("method", [m for m in KNOWN_DATE_METHODS if m != "classical"])
def test_a_change_measured_without_noise(method):
    blips = FRAME.assign(b=FRAME.index.isin([1960, 1990]), c=lambda frame: 1 - frame.b)
    with pytest.raises(ValueError, match="singular|leverage 1"):
        cl.chow_test(
            "y ~ b + c - 1", data=blips, break_date=1980, restriction="b", method=method
        )


def test_other_statsmodels_results():
    exog = sm.add_constant(X)
    for fitted in (
        sm.GLS(Y, exog).fit(),
        sm.RLM(Y, exog).fit(),
        sm.Logit(Y > 0, exog).fit_regularized(alpha=0.1, disp=0),
        sm.OLS(Y, exog).fit_regularized(alpha=0.1),
        sm.OLS(Y, exog),
    ):
        with pytest.raises(TypeError, match="statsmodels"):
            cl.chow_test(fitted, break_index=30)
