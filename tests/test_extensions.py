"""Welch, the bootstrap, several breaks, trends and scans, against independent calculations."""

import numpy as np
import pytest
import statsmodels.api as sm
from conftest import KNOWN_DATE_METHODS, ar_data, peak_memory, plain_basis
from numpy.testing import assert_allclose
from scipy import linalg, stats

import chowlit as cl
from chowlit.engine.regression import fit_design, make_design
from chowlit.search.null_distribution import null_draws
from chowlit.simulation.scans import Scanned


def split(X, breaks):
    return linalg.block_diag(*np.split(X, breaks))


@pytest.mark.parametrize("method", KNOWN_DATE_METHODS)
def test_a_list_of_one_is_the_single_break(okun, method):
    single, listed = (
        cl.chow_test(**okun | {"break_date": d}, method=method) for d in ("1984Q1", ["1984Q1"])
    )
    assert listed.to_dict() == single.to_dict()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("hc2", {"cov_type": "HC2"}),
        (cl.NeweyWest(7), {"cov_type": "HAC", "cov_kwds": {"maxlags": 7}}),
    ],
)
def test_familiar_tests_with_a_restriction_against_statsmodels(method, options):
    y, X = ar_data(0, 120, 3)
    R = np.array([[0, 1, -1], [1, 0, 2]])
    result = cl.chow_test(y, X, break_index=[40, 75], fixed="x3", restriction=R, method=method)
    fitted = sm.OLS(
        y, np.column_stack([split(sm.add_constant(X[:, :2]), [40, 75]), X[:, 2]])
    ).fit(**options)
    steps = np.diff(np.eye(3), axis=0)
    wald = fitted.wald_test(
        np.pad(np.kron(steps, R), [(0, 0), (0, 1)]), use_f=True, scalar=True
    )
    assert_allclose([result.statistic, result.pvalue], [wald.statistic, wald.pvalue], rtol=1e-9)
    each = fitted.t_test(np.pad(np.kron(steps, np.eye(3)), [(0, 0), (0, 1)]))
    assert_allclose(result.tidy()[["change", "std_error"]].T, [each.effect, each.sd], rtol=1e-9)
    assert_allclose(result.coefficients.iloc[:3].T.to_numpy().ravel(), fitted.params[:9])
    assert_allclose(result.coefficients.loc["x3"], fitted.params[9])


@pytest.mark.parametrize(
    ("K", "basis"), [(11, "fourier"), (201, "fourier"), (180, "cosine"), (9, "legendre")]
)
def test_several_breaks_against_dense_manova(K, basis):
    (y, x), T, breaks = ar_data(1, 400, 2), 400, [70, 190, 300]
    result = cl.chow_test(y, x, break_index=breaks, fixed="x2", method=cl.SeriesF(K, basis))
    W = np.column_stack([split(sm.add_constant(x[:, 0]), breaks), x[:, 1]])
    weights, sizes = np.linalg.pinv(W)[:8].reshape(4, 2, T), np.diff([0, *breaks, T])
    w = np.array([-T / (70 + 110), T / (120 + 100)] * 2)
    scores = np.tensordot(w * sizes, weights, 1) * (y - W @ np.linalg.pinv(W) @ y)
    phi = plain_basis(basis, T, K)
    seen = np.vstack(
        [a * (part - part.mean(axis=0)) for a, part in zip(w, np.split(phi, breaks))]
    )
    E = scores @ phi @ np.linalg.solve(seen.T @ seen, (scores @ phi).T)
    spread = weights @ y - sizes @ (weights @ y) / T
    H = spread.T * sizes @ spread
    wilks = np.linalg.det(E) / np.linalg.det(E + H)
    assert_allclose(result.statistic, (wilks**-0.5 - 1) * (K - 1) / 3, rtol=1e-9)
    assert_allclose(
        [result.wald, *result.df], [K * np.trace(np.linalg.solve(E, H)), 6, 2 * (K - 1)], 1e-9
    )


def test_welch_against_dense_formulas():
    y, x = ar_data(2, 150, 1)
    result = cl.chow_test(y, x, break_index=50, method=cl.Welch(15))
    parts, estimates = [], []
    for response, X, K in zip(np.split(y, [50]), np.split(sm.add_constant(x), [50]), (5, 10)):
        fitted, n = sm.OLS(response, X).fit(), len(X)
        corrected = fitted.resid * (1 - 1 / n) / (1 - fitted.get_influence().hat_matrix_diag)
        z = np.linalg.pinv(X) * corrected @ cl.cosine_basis(n, K)
        parts.append(z @ z.T / K)
        estimates.append(fitted.params)
    change = estimates[1] - estimates[0]
    assert_allclose(result.wald, change @ np.linalg.solve(sum(parts), change), rtol=1e-9)
    a, b = (part[1, 1] * (1 + 4 / K) for part, K in zip(parts, (5, 10)))
    t, df = change[1] / np.sqrt(sum(parts)[1, 1]), (a + b) ** 2 / (a**2 / 5 + b**2 / 10)
    assert_allclose(result.tidy().pvalue["x1"], 2 * stats.t.sf(abs(t), df), rtol=1e-9)


@pytest.mark.parametrize(("basis", "K"), [("fourier", 9), ("cosine", 14), ("legendre", 8)])
@pytest.mark.parametrize("fixed", [None, "trend"])
def test_trends_against_dense_projections(basis, K, fixed):
    y, X = ar_data(3, 90, 0)[0], sm.add_constant(np.arange(1.0, 91))
    result = cl.chow_test(y, break_index=35, trend=1, fixed=fixed, method=cl.SeriesF(K, basis))
    both = split(X, [35])
    psi = linalg.orth(
        (np.eye(90) - both @ np.linalg.pinv(both)) @ plain_basis(basis, 90, K), 1e-8
    )
    W = both if fixed is None else np.column_stack([both[:, [0, 2]], X[:, 1]])
    q, gain = W.shape[1] - 2, sm.OLS(y, X).fit().ssr - sm.OLS(y, W).fit().ssr
    assert result.df == (q, psi.shape[1])
    assert_allclose(result.statistic, gain / q / np.mean((y @ psi) ** 2), rtol=1e-9)


def test_a_trend_absorbs_any_line_in_the_data():
    (y, x), line = ar_data(4, 120, 1), np.arange(120.0)
    first, second = (
        cl.chow_test(y + a * line, x + b * line[:, None], break_index=50, trend=1)
        for a, b in [(0, 0), (9, -4)]
    )
    assert_allclose(second.pvalue, first.pvalue, rtol=1e-8)


def test_the_bootstrap_repeats_and_keeps_the_statistic(okun):
    def pvalue(rng):
        result = cl.chow_test(**okun, method=cl.Bootstrap(rng=rng))
        assert result.statistic == cl.chow_test(**okun).statistic
        return result.pvalue

    assert pvalue(None) == pvalue(None) and pvalue(1) == pvalue(1)
    generator = np.random.default_rng(0)
    assert len({pvalue(generator) for _ in range(4)}) > 1


def test_the_bootstrap_has_bounded_memory():
    y, x = ar_data(5, 20_000, 1)
    peak = peak_memory(
        cl.chow_test, y, x, break_fraction=0.4, method=cl.Bootstrap(K=40, reps=999)
    )
    assert peak < 999 * 20_000 * 8 / 2  # half of what the errors alone would take


@pytest.mark.parametrize(
    "method", ["classical", "hc3", cl.NeweyWest(3), cl.SeriesF(7, "cosine")]
)
@pytest.mark.parametrize(
    "test", [{}, {"fixed": ["Intercept", "x2"]}, {"restriction": [[0, 1, 1]]}]
)
def test_a_scan_is_chow_test_at_each_date(method, test):
    y, X = ar_data(6, 70, 2)
    y, X = 1e6 + y + (np.arange(70) > 40), X * [1e5, 1] + 30
    scan = cl.scan_test(y, X, trim=(0.1, 0.3), method=method, reps=99, **test)
    walds = [
        cl.chow_test(y, X, break_index=n, method=method, **test).wald for n in range(7, 50)
    ]
    assert_allclose(scan.path, walds, rtol=1e-8, atol=1e-10)
    dater = "classical" if scan.method == "series" else method
    peak = cl.scan_test(y, X, trim=(0.1, 0.3), method=dater, reps=99, **test).path.idxmax()
    assert (scan.break_index, scan.statistic) == (peak, scan.path.max())


def test_the_classical_scan_keeps_its_digits():
    y = 1e-7 * ar_data(7, 100, 0)[0] + (np.arange(100) >= 30)
    scan = cl.scan_test(y, method="classical")
    assert_allclose(scan.statistic, stats.ttest_ind(y[:30], y[30:]).statistic ** 2, rtol=1e-7)
    longley = {
        "y": "TOTEMP ~ GNP + POP + YEAR",
        "data": cl.load_dataset("longley"),
        "method": "classical",
    }
    scan = cl.scan_test(**longley)
    assert_allclose(
        scan.path, [cl.chow_test(**longley, break_date=d).wald for d in scan.path.index], 1e-8
    )
    assert any("widened" in note for note in scan.notes)


@pytest.mark.parametrize("functional", ["sup", "ave", "exp"])
@pytest.mark.parametrize("method", ["classical", cl.SeriesF(10)])
def test_scan_pvalues_fall_as_the_statistic_rises(functional, method):
    y = ar_data(8, 80, 0, rho=0)[0]
    scans = [
        cl.scan_test(y + s * (np.arange(80) >= 30), functional=functional, method=method)
        for s in (0, 0.3, 0.6, 1, 2, 1000)
    ]
    ordered = [scan.pvalue for scan in sorted(scans, key=lambda scan: scan.statistic)]
    assert ordered == sorted(ordered, reverse=True) and ordered[-1] == 1 / (scans[0].reps + 1)
    assert all(
        (scan.statistic > scan.critical_value) == (scan.pvalue <= 0.05) for scan in scans
    )


def test_the_scan_used_in_studies_is_scan_test():
    y, x = np.random.default_rng(9).normal(size=(2, 3, 60))
    fit = fit_design(make_design(np.stack([x**0, x], axis=1), (25,)), y)
    for method in (cl.SeriesF(), cl.Classical()):
        singly = [
            cl.scan_test(a, b, method=method, functional="exp").pvalue for a, b in zip(y, x)
        ]
        assert_allclose(Scanned(method, "exp").infer(fit).pvalue, singly)


@pytest.mark.parametrize(("p", "K", "T"), [(1, 3, 2000), (2, 4, 1000), (4, 6, 700)])
def test_the_scan_keeps_its_level_with_few_bases(p, K, T):
    setting = (T, range(15 * T // 100, T - 15 * T // 100 + 1), p, K)
    quick = null_draws(*setting, "fourier", 20_000, 1)
    full = null_draws(*setting, cl.fourier_basis, 20_000, 2)
    for functional, draws in full.items():
        level = np.mean(draws > np.quantile(quick[functional], 0.95))
        assert abs(level - 0.05) < 4 * np.sqrt(0.05 * 0.95 * 2 / 20_000), functional
