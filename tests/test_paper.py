"""The package against the plain code of the theory pages, on every route."""

import numpy as np
import pytest
from conftest import ar_data, plain_basis
from numpy.testing import assert_allclose
from scipy import fft, linalg, optimize, stats

import chowlit as cl
from chowlit.engine import moments
from chowlit.engine.regression import fit_design, make_design
from chowlit.theory.f_test import f_test, standard_errors, t_test
from chowlit.theory.fixed import partial_out
from chowlit.theory.four_tests import chi2_test, normal_test
from chowlit.theory.kernel import gram_schmidt
from chowlit.theory.limits import star_factor
from chowlit.theory.regression import change_and_scores, contrast, split_design
from chowlit.theory.variance import phi_tilde
from chowlit.theory.whole_test import sun_wang_test


def wiggles(T, K):
    """A basis that is neither orthonormal nor nested."""
    r = np.arange(1, T + 1)[:, None] / T
    return (1 + r) * np.cos(np.pi * (np.arange(1, K + 1) + 1 / (K + 1)) * r)


def plain_estimate(y, X, Z, n, script_R):
    X_tilde = partial_out(split_design(X, n), Z)
    return change_and_scores(partial_out(y, Z), X_tilde, contrast(script_R))


ROUTES = {  # basis, range of T, range of K
    "few Fourier bases": ("fourier", (30, 200), (4, 24)),
    "few cosine bases": ("cosine", (30, 200), (4, 24)),
    "FFT and Cholesky": ("fourier", (500, 700), (70, 160)),
    "DCT and Cholesky": ("cosine", (500, 700), (70, 160)),
    "FFT and conjugate gradients": ("fourier", (400, 700), (161, 390)),
    "DCT and conjugate gradients": ("cosine", (400, 700), (161, 390)),
    "Legendre": ("legendre", (60, 200), (4, 20)),
    "a user's": (wiggles, (60, 200), (4, 20)),
}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("route", ROUTES)
def test_random_problems(route, seed):
    basis, lengths, counts = ROUTES[route]
    rng = np.random.default_rng([seed, len(route)])
    T, K, m, fixed = (int(rng.integers(*span)) for span in (lengths, counts, (1, 5), (0, 3)))
    n = int(np.clip(T * rng.uniform(0.05, 0.95), m + 3, T - m - 3))
    y, columns = ar_data(seed, T, m + fixed - 1)
    X, Z = np.column_stack([np.ones(T), 1 + columns[:, : m - 1]]), columns[:, m - 1 :]
    R = rng.normal(size=(rng.integers(1, m + 1), m)) if seed % 3 else np.eye(m)
    Phi = plain_basis(basis, T, K)
    Phi_star = gram_schmidt(Phi, n)
    held = [f"x{m + j + 1}" for j in range(fixed)]

    def run(method, **options):
        options = {"restriction": R if seed % 3 else None, "fixed": held, **options}
        return cl.chow_test(y, np.hstack([X, Z]), break_index=n, method=method, **options)

    (delta, v), (each_delta, each_v) = (plain_estimate(y, X, Z, n, r) for r in (R, np.eye(m)))
    for method, vectors, joint, single, law in [
        (cl.SeriesF(K, basis), Phi_star, f_test, t_test, stats.t(K)),
        (cl.SeriesChi2(K, basis, transform=True), Phi_star, chi2_test, normal_test, stats.norm),
        (cl.SeriesChi2(K, basis), Phi, chi2_test, normal_test, stats.norm),
        (cl.SeriesSimulated(K, basis, reps=19), Phi, chi2_test, normal_test, None),
    ]:
        result, expected = run(method), joint(delta, v, vectors, n)
        assert_allclose(result.wald, chi2_test(delta, v, vectors, n).statistic, rtol=1e-9)
        assert_allclose(result.statistic, expected.statistic, rtol=1e-9)
        root_g_bar = np.sqrt(star_factor(vectors, n) * T**2 / (n * (T - n)))
        tested, each = (standard_errors(s, vectors, n) / root_g_bar for s in (v, each_v))
        table = result.tidy()
        assert_allclose(table[["change", "std_error"]].T, [each_delta, each], rtol=1e-9)
        assert_allclose(result.tidy(rows="restrictions").std_error, tested, rtol=1e-9)
        rose = run(method, restriction=R[:1], alternative="greater")
        first = single(delta[:1], v[:, :1], vectors, n)
        assert_allclose([rose.statistic, rose.tvalue], first.statistic, rtol=1e-9)
        if law:
            assert_allclose([result.pvalue, rose.pvalue], [expected.pvalue, first.pvalue], 1e-9)
            assert_allclose(table.conf_high - table.change, law.ppf(0.975) * each, rtol=1e-9)


def test_routes_are_the_ones_named(monkeypatch):
    calls = []
    for name in ("_gram_factor", "iterative_moments", "transform_basis"):
        real = getattr(moments, name)
        monkeypatch.setattr(moments, name, lambda *a, n=name, f=real: calls.append(n) or f(*a))
    for method in (cl.SeriesF(160), cl.SeriesF(161), cl.SeriesF(9, "legendre")):
        cl.chow_test(ar_data(0, 400, 0)[0], break_index=90, method=method)
    assert calls == ["_gram_factor", "iterative_moments", "transform_basis"]


@pytest.mark.parametrize("rho", [-0.5, 0, 0.6, 0.995])
@pytest.mark.parametrize("slopes", [0, 1, 3, 11])
def test_the_whole_plain_test(rho, slopes):
    y, columns = ar_data(slopes, 300, slopes + 1, rho)
    X, Z = np.column_stack([np.ones(300), columns[:, 1:]]), columns[:, :1]
    result = cl.chow_test(y, columns, break_index=110, fixed="x1", method=cl.SeriesF("paper"))
    expected = sun_wang_test(y, X, 110, np.eye(slopes + 1), Z)
    assert_allclose([result.statistic, result.pvalue], expected, rtol=1e-7)


@pytest.mark.parametrize("basis", ["fourier", "cosine", "legendre", wiggles])
@pytest.mark.parametrize("K", [9, "auto", "paper", "testing"])
@pytest.mark.parametrize(("T", "m"), [(90, 3), (600, 2)])
def test_a_stack_equals_its_members(basis, K, T, m):
    draws = np.random.default_rng(T).normal(size=(9, 3, T))
    y, X = (
        draws[:, 0] + np.roll(draws[:, 0], 1, axis=1) * np.linspace(0, 1, 9)[:, None],
        draws.copy(),
    )
    X[:, 0] = 1
    stack = fit_design(make_design(X, (T // 3,), m), y)
    for method in (cl.SeriesF(K, basis), cl.SeriesChi2(K, basis)):
        together = method.infer(stack)
        for i in range(0, 9, 2):
            fixed = ["x3"] * (m == 2)
            alone = cl.chow_test(y[i], X[i].T, break_index=T // 3, fixed=fixed, method=method)
            assert np.broadcast_to(together.K, 9)[i] == alone.K
            assert_allclose(together.pvalue[i], alone.pvalue, rtol=1e-8)


def test_a_stack_with_conjugate_gradients_equals_its_members():
    scores, K = np.random.default_rng(0).normal(size=(3, 2, 3000)), np.array([1100, 30, 1100])
    together = moments.transformed_moments(scores, "fourier", (900,), K)
    for i in range(3):
        alone = moments.transformed_moments(scores[i], "fourier", (900,), int(K[i]))
        assert_allclose(together[i], alone, rtol=1e-9)


@pytest.mark.parametrize("p", [1, 2])
def test_simulated_pvalue_against_the_papers_recipe(p):
    y, X = ar_data(3, 1000, p - 1)
    y[300:] += 0.3
    result = cl.chow_test(y, X, break_index=300, method=cl.SeriesSimulated(5, reps=200_000))
    dW = np.random.default_rng(0).normal(size=(10_000, p, 1000)) / np.sqrt(1000)
    seen, w = (
        phi_tilde(cl.fourier_basis(1000, 5), 300),
        np.repeat([-1 / 0.3, 1 / 0.7], [300, 700]),
    )
    top, eta = dW @ w, dW @ seen
    forms = np.einsum("bi,bij,bj->b", top, np.linalg.inv(eta @ eta.mT / 5), top)
    draws = 0.3 * 0.7 * np.mean(seen**2) * forms
    expected = np.mean(draws >= result.statistic)
    assert 0.01 < expected < 0.5
    assert abs(result.pvalue - expected) < 4 * np.sqrt(expected * (1 - expected) * 1.05e-4)


@pytest.mark.parametrize("T", [21, 22, 401, 402])
@pytest.mark.parametrize("basis", ["fourier", "cosine"])
def test_the_largest_K_is_where_the_gram_matrix_loses_rank(T, basis):
    y = ar_data(0, T, 0)[0]
    for n in (2, 7, 8, T // 2 - 1, T // 2):
        seen = phi_tilde(plain_basis(basis, T, T - 2), n)
        top = next(
            K for K in range(T - 2, 0, -1) if np.linalg.matrix_rank(seen[:, :K], 1e-7) == K
        )
        result = cl.chow_test(y, break_index=n, method=cl.SeriesF(top, basis))
        if top == T - 2:
            assert_allclose(
                result.statistic, stats.ttest_ind(y[:n], y[n:]).statistic ** 2, 1e-9
            )
        with pytest.raises(ValueError, match=f"between 1 and {top} "):
            cl.chow_test(y, break_index=n, method=cl.SeriesF(top + 1, basis))


@pytest.mark.parametrize("rho", [-0.6, 0.2, 0.7])
def test_rules_for_K_against_their_formulas(rho):
    y, x = ar_data(5, 400, 1, rho)
    X, T, p = np.column_stack([np.ones(400), 2 + x]), 400, 2
    _, v = plain_estimate(y, X, X[:, :0], 160, np.eye(2))
    A = np.linalg.lstsq(v[:-1], v[1:])[0].T
    gamma = linalg.solve_discrete_lyapunov(A, np.cov((v[1:] - v[:-1] @ A.T).T, ddof=0))
    lags = [np.linalg.matrix_power(A, h) @ gamma for h in range(1, 300)]
    omega = gamma + sum(g + g.T for g in lags)
    B = -(np.pi**2) / 6 * sum(h**2 * (g + g.T) for h, g in enumerate(lags, 1))
    mse = ((omega.trace() ** 2 + np.sum(omega**2)) / (4 * np.sum(B**2))) ** 0.2 * T**0.8
    b, c = np.trace(B @ np.linalg.inv(omega)) / p, stats.chi2.ppf(0.95, p)
    d = optimize.brentq(lambda d: stats.ncx2.sf(c, p, d) - 0.75, 1, 50)
    if b <= 0:
        testing = T * (0.15 * 0.05 / (-b * c * stats.chi2.pdf(c, p))) ** 0.5
    else:
        testing = (
            T**2 * d * stats.ncx2.pdf(c, p + 2, d) / (4 * b * stats.ncx2.pdf(c, p, d))
        ) ** (1 / 3)
    for rule, K in [("paper", 2 * np.ceil(mse / 4)), ("testing", max(testing, p + 4) // 2 * 2)]:
        assert cl.chow_test(y, X, break_index=160, method=cl.SeriesF(rule)).K == K


def test_building_blocks():
    phi, scores = wiggles(57, 6), ar_data(1, 57, 2)[1]
    centring = linalg.block_diag(*((np.eye(k) - 1 / k) * 57**3 / k**2 for k in (20, 37)))
    assert_allclose(cl.ct_matrix(57, 20), centring, rtol=1e-12)
    assert_allclose(cl.inner_product(phi, scores, 20), phi.T @ centring @ scores / 57**2)
    assert_allclose(cl.orthonormalize(phi, 20), gram_schmidt(phi, 20), atol=1e-9)
    sums = [phi[:, j] @ scores for j in range(6)]
    assert_allclose(
        cl.series_variance(scores, phi), sum(np.outer(s, s) for s in sums) / (6 * 57)
    )
    waves = np.sqrt(2) * np.roll(linalg.dft(57).conj(), -1, axis=0)[:, 1:6]
    assert_allclose(cl.fourier_basis(57, 9), waves.copy().view(float)[:, :9], atol=1e-12)
    assert_allclose(cl.cosine_basis(57, 9), fft.dct(np.eye(57))[:, 1:10] / 2**0.5, atol=1e-12)


@pytest.mark.parametrize("n", [5, 400, 80_000, 199_990])
def test_a_long_sample_against_a_dense_factorisation(n):
    y, x = ar_data(2, 200_000, 1)
    quick, dense = (
        cl.chow_test(y, x, break_index=n, method=cl.SeriesF(170, basis))
        for basis in ("fourier", cl.fourier_basis)
    )
    assert_allclose(quick.statistic, dense.statistic, rtol=1e-9)
