"""Sun and Wang (2019), formula by formula, with dense matrices and explicit inverses.

Nothing here is shared with the package, and nothing is made fast or stable.
"""

import numpy as np
from numpy.linalg import inv
from scipy import stats


def fourier(T, K):
    r = np.arange(1, T + 1) / T
    waves = [(np.cos, np.sin)[k % 2](2 * (k // 2 + 1) * np.pi * r) for k in range(K)]
    return np.sqrt(2) * np.column_stack(waves)


def cosine(T, K):
    r = (np.arange(1, T + 1) - 0.5) / T
    return np.sqrt(2) * np.column_stack([np.cos(j * np.pi * r) for j in range(1, K + 1)])


def legendre(T, K):
    """Orthonormal polynomials on the grid; sound only for K below a few times sqrt(T)."""
    values = np.polynomial.legendre.legvander(np.linspace(-1, 1, T), K)
    return np.sqrt(T) * np.linalg.qr(values).Q[:, 1:]


def kernel(T, n):
    lam = n / T
    i, j = np.meshgrid(np.arange(1, T + 1), np.arange(1, T + 1))
    first = (T * (i == j) - 1 / lam) * ((i <= n) & (j <= n)) / lam**2
    second = (T * (i == j) - 1 / (1 - lam)) * ((i > n) & (j > n)) / (1 - lam) ** 2
    return first + second


def gram_schmidt(phi, n):
    T = len(phi)
    U = np.linalg.cholesky(phi.T @ kernel(T, n) @ phi / T**2).T
    return phi @ inv(U)


def phi_tilde(phi, n):
    lam = n / len(phi)
    first = (phi[:n] - phi[:n].mean(axis=0)) / lam
    return np.vstack([first, -(phi[n:] - phi[n:].mean(axis=0)) / (1 - lam)])


def regression(y, X, Z, n):
    """Return beta-hat, Q-hat, and the rows X_{z,t} u-hat_t."""
    T = len(y)
    t = np.arange(1, T + 1)[:, None]
    X_tilde = np.hstack([X * (t <= n), X * (t >= n + 1)])
    M_Z = np.eye(T) - Z @ inv(Z.T @ Z) @ Z.T
    X_z = M_Z @ X_tilde
    beta = inv(X_tilde.T @ M_Z @ X_tilde) @ X_tilde.T @ M_Z @ y
    return beta, X_z.T @ X_z / T, X_z * (M_Z @ y - X_z @ beta)[:, None]


def chow(y, X, Z, n, script_R, phi, transform):
    """Return the paper's statistics, with t and the change turned to after minus before."""
    (T, K), p, lam = phi.shape, len(script_R), n / len(y)
    phi = gram_schmidt(phi, n) if transform else phi
    beta, Q, moments = regression(y, X, Z, n)
    R = np.hstack([script_R, -script_R])
    sums = [phi[:, j] @ moments / np.sqrt(T) for j in range(K)]
    Omega = sum(np.outer(s, s) for s in sums) / K
    V = R @ inv(Q) @ Omega @ inv(Q) @ R.T
    F_T = T * (R @ beta) @ inv(V) @ (R @ beta)
    t_T = np.sqrt(T) * (R @ beta) / np.sqrt(np.diag(V))
    factor = lam * (1 - lam) * (1 if transform else np.sum(phi_tilde(phi, n) ** 2) / (K * T))
    F = (K - p + 1) / (K * p) * factor * F_T
    return {
        "wald": factor * F_T,
        "F": F,
        "F_pvalue": stats.f.sf(F, p, K - p + 1),
        "chi2_pvalue": stats.chi2.sf(factor * F_T, p),
        "t": -np.sqrt(factor) * t_T,
        "change": -R @ beta,
        "std_error": np.sqrt(np.diag(V) / (T * factor)),
    }


def nonstandard_limit(basis, K, lam, p, reps, rng):
    """Draw F*_infinity as the paper does, from partial sums of 1,000 normals."""
    n = round(1000 * lam)
    tilde = phi_tilde(basis(1000, K), n)
    tilde_0 = np.where(np.arange(1000) < n, 1 / lam, -1 / (1 - lam))
    dW = rng.normal(size=(reps, p, 1000)) / np.sqrt(1000)
    top, eta = dW @ tilde_0, dW @ tilde
    F_infinity = np.einsum("bi,bij,bj->b", top, inv(eta @ eta.mT / K), top)
    return lam * (1 - lam) * np.mean(tilde**2) * F_infinity
