"""A fitted model gives the test of its own rows, or is refused with the cause."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import noted
from linearmodels import IV2SLS
from numpy.testing import assert_allclose

import chowlit as cl
from chowlit.inputs.reading import read_sample

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")
WHEN = {"break_date": 1980}
POISSON = sm.families.Poisson()


def table():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(80, 3)), columns=["y", "x", "z"])
    counts = {"n": rng.poisson(3, 80), "f": rng.integers(1, 4, 80), "b": rng.integers(0, 2, 80)}
    return data.assign(**counts, x=data.x + data.z, year=range(1941, 2021))


DATA = table()
FITS = {
    "ols": lambda data: smf.ols("y ~ x", data).fit(),
    "mean": lambda data: smf.ols("y ~ 1", data).fit(),
    "transformed": lambda data: smf.ols("np.exp(y) ~ I(x**2) + C(b)", data).fit(),
    "wls": lambda data: smf.wls("y ~ x", data, weights=data.f).fit(),
    "logit": lambda data: smf.logit("b ~ x", data).fit(disp=0),
    "counts": lambda data: smf.glm("n ~ 1", data, family=POISSON, exposure=data.f).fit(),
}
EDITS = {
    "sorted": lambda data: data.sort_values("z", inplace=True),
    "reversed": lambda data: data.sort_values("year", ascending=False, inplace=True),
    "shortened": lambda data: data.drop(index=data.index[:5], inplace=True),
    "renumbered": lambda data: data.sort_values(
        "year", ascending=False, inplace=True, ignore_index=True
    ),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("fit", FITS)
def test_a_frame_that_is_edited_after_the_fit(fit, edit):
    expected = cl.chow_test(FITS[fit](DATA), **WHEN)
    fitted = FITS[fit](data := table())
    EDITS[edit](data)
    if edit in ("shortened", "renumbered"):
        with pytest.raises(ValueError, match="after the fit"):
            cl.chow_test(fitted, **WHEN)
    else:
        result = cl.chow_test(fitted, **WHEN)
        assert (result.break_index, result.pvalue) == (39, expected.pvalue)


@pytest.mark.parametrize("edit", EDITS)
def test_dates_in_the_index_outlast_any_edit(edit):
    fitted = FITS["wls"](data := table().set_index("year"))
    EDITS[edit](data)
    assert cl.chow_test(fitted, **WHEN).pvalue == cl.chow_test(FITS["wls"](DATA), **WHEN).pvalue


def emptied():
    fitted = FITS["ols"](DATA)
    fitted.remove_data()
    return fitted


def overwritten():
    fitted = sm.OLS(y := DATA.y.to_numpy().copy(), sm.add_constant(DATA.x.to_numpy())).fit()
    y += DATA.x.to_numpy()
    return fitted


def glm(**options):
    return smf.glm("n ~ x", DATA, family=POISSON, **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: glm(freq_weights=DATA.f).fit(), "freq_weights"),
        (lambda: glm().fit_regularized(alpha=0.1, refit=True), "fit_regularized"),
        (lambda: glm().fit_constrained("x = 0.2"), "constraints"),
        (lambda: smf.ols("y ~ x + z", DATA).fit_regularized(alpha=0.1), "fit_regularized"),
        (lambda: smf.ols("y ~ x", DATA).fit_regularized(alpha=0.1, refit=True), "regularized"),
        (lambda: smf.logit("b ~ x", DATA).fit_regularized(alpha=1, disp=0), "fit_regularized"),
        (lambda: smf.logit("b ~ x", DATA).fit([3, 3], "nm", 2, disp=0), "does not reproduce"),
        (overwritten, "does not reproduce"),
        (emptied, "remove_data"),
        (lambda: sm.OLS(DATA.y.shift(), sm.add_constant(DATA.x)).fit(), "missing values"),
        (lambda: sm.OLS(DATA[["y", "z"]], sm.add_constant(DATA.x)).fit(), "2 responses"),
        (lambda: smf.ols("y ~ x", DATA), r"Call \.fit"),
        (type("Feols", (), {"__module__": "pyfixest.estimation.feols_"}), "pyfixest"),
    ],
)
def test_refusals(fit, cause):
    fitted = fit()
    for test in (lambda y: cl.chow_test(y, break_index=40), cl.scan_test, cl.find_breaks):
        with pytest.raises((ValueError, TypeError), match=cause):
            test(fitted)


@pytest.mark.parametrize("search", ["newton", "bfgs", "lbfgs"])
def test_any_search_that_has_converged_is_accepted(search):
    fitted = smf.poisson("n ~ x", DATA).fit(method=search, disp=0)
    assert_allclose(*(cl.chow_test(y, **WHEN).pvalue for y in (fitted, glm().fit())), 1e-7)


def test_a_covariance_type_is_not_ignored_in_silence():
    dated = DATA.set_index("year")
    for model, kind in [
        (smf.ols("y ~ x", dated), "HC3"),
        (IV2SLS.from_formula("y ~ 1 + [x ~ z]", dated), "kernel"),
    ]:
        assert noted(cl.chow_test(model.fit(cov_type=kind), **WHEN), f"cov_type={kind!r}")
        assert not noted(cl.chow_test(model.fit(), **WHEN), "cov_type")


def test_linearmodels_cannot_see_a_column_of_dates():
    for data, told in [(DATA[::-1], True), (DATA.set_index("year"), False)]:
        fitted = IV2SLS.from_formula("y ~ 1 + [x ~ z]", data).fit()
        assert noted(cl.chow_test(fitted, break_index=40), "order given") == told


def test_groups_follow_the_rows_that_a_fit_kept():
    data = DATA.assign(x=DATA.x.mask(DATA.index == 7))[::-1]
    fitted = smf.glm("n ~ x", data, family=POISSON, offset=data.z).fit()
    expected = data.dropna().sort_values(["b", "x"])
    for groups in ("b", DATA.b):
        sample = read_sample(fitted, groups=groups)
        found = np.array([sample.groups, sample.y, sample.X[1], sample.extra[1]], float)
        assert_allclose(found.T[np.lexsort(found[[2, 0]])], expected[["b", "n", "x", "z"]])
