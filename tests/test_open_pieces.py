"""A user's method or estimator works wherever the built-in ones do."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import ar_data
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import linalg

import chowlit as cl
from chowlit.methods.names import METHODS
from chowlit.models.estimator import linearised
from chowlit.simulation import Scanned, paper_design, power_study, size_study


class White:
    """HC0 in the user's units, with nothing but infer."""

    def infer(self, fit):
        own, T = fit.in_units(), fit.design.T
        df = T - fit.coordinates.shape[-1]
        return cl.f_inference(own, own.scores @ own.scores.T / T**2, df, 1, tuning={"lag": 0})


class Ordinary:
    def estimate(self, problem):
        return linearised(problem, problem.regressors, problem.y)


@dataclass
class Huber:
    scale: float = 1.0

    def estimate(self, problem):
        X, y = problem.split, problem.y
        fitted = X @ np.linalg.lstsq(X, y)[0]
        for _ in range(60):
            psi = np.clip(y - fitted, -1.345 * self.scale, 1.345 * self.scale)
            fitted += X @ np.linalg.solve(X.T @ X, X.T @ psi)
        slope = np.mean(abs(y - fitted) < 1.345 * self.scale)
        return linearised(problem, problem.regressors, fitted + psi / slope)


def panel():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [list("abcd"), range(1950, 2000)], names=["firm", "year"]
    )
    return pd.DataFrame(rng.normal(size=(200, 2)), index, ["y", "x"]).reset_index()


Y, X = ar_data(0, 60, 2)
X = X * [1e7, 1e-3] + [3e8, 0]  # units in which a covariance looks singular
KNOWN = {
    "plain": {"y": Y, "X": X, "break_index": 25},
    "one-sided": {
        "y": Y,
        "X": X,
        "break_index": 25,
        "restriction": "x2",
        "alternative": "less",
    },
    "several": {"y": Y, "X": X, "break_index": [20, 41], "restriction": [[0, 1e7, 2]]},
    "weights": {"y": Y, "X": X, "break_index": 25, "weights": 1 + np.arange(60) % 3},
    "panel": {"y": "y ~ x", "data": panel(), "break_date": 1970, "entity": "firm"},
}


@pytest.mark.parametrize("call", KNOWN.values(), ids=KNOWN)
def test_a_method_in_its_own_units_equals_the_built_in(call):
    own, built_in = (cl.chow_test(**call, method=method) for method in (White(), "hc0"))
    assert_allclose([own.statistic, own.pvalue], [built_in.statistic, built_in.pvalue], 1e-6)
    assert_allclose(own.tidy(), built_in.tidy(), 1e-6)
    assert own.tuning == own.to_dict()["tuning"] == {"lag": 0} and "lag = 0" in str(own)


def test_changes_and_scores_come_in_the_users_units():
    seen = []

    class Spy(White):
        def infer(self, fit):
            seen.append(fit.in_units())
            return super().infer(fit)

    y, x = ar_data(1, 60, 1)
    result = cl.chow_test(y, 100 * x, break_index=25, method=Spy())
    W = linalg.block_diag(*np.split(sm.add_constant(100 * x), [25]))
    weights, residuals = np.linalg.pinv(W), sm.OLS(y, W).fit().resid
    assert_allclose(seen[0].change, result.tidy().change)
    assert_allclose(seen[0].scores, 60 * (weights[2:] - weights[:2]) * residuals, atol=1e-10)


def test_a_name_decides_nothing(monkeypatch):
    monkeypatch.setitem(METHODS, "white", White())
    assert cl.chow_test(**KNOWN["panel"], method="white").tuning
    for name in ("robust", "classical", "series", "bootstrap"):
        impostor = type("Impostor", (White,), {"name": name})()
        assert cl.chow_test(**KNOWN["panel"], method=impostor).tuning
        assert "Check     the calibrated test" in str(
            cl.chow_test(**KNOWN["plain"], method=impostor)
        )


def test_what_a_method_needs_is_matched_with_the_model():
    needy = type("Needy", (White,), {"needs": ("leverages",)})()
    assert cl.chow_test(**KNOWN["weights"], method=needy).tuning
    with pytest.raises(ValueError, match="needs leverages"):
        cl.chow_test(**KNOWN["panel"], method=needy)
    with pytest.raises(ValueError, match="needs time order"):
        cl.group_test("y ~ x", data=panel(), groups="firm", method=cl.SeriesF())


def test_groups_and_compare():
    groups = {"y": "y ~ x", "data": panel(), "groups": "firm"}
    own, built_in = (cl.group_test(**groups, method=method) for method in (White(), "hc0"))
    assert_allclose(own.tidy(), built_in.tidy())
    assert own.pvalue == pytest.approx(built_in.pvalue) and "lag = 0" in str(own)
    with pytest.raises(ValueError, match="cluster="):
        cl.group_test(**groups, method=White(), cluster="year")
    table = cl.compare(**KNOWN["plain"], methods=[White(), "hc0"])
    assert table.pvalue.White == pytest.approx(table.pvalue.hc0)
    assert list(table.tuning) == ["lag = 0", ""] and "lag = 0" in table.to_latex()


def test_a_scan_refits_and_bootstraps():
    y = Y + 4 * (np.arange(60) >= 35)
    own, built_in = (cl.scan_test(y, X, method=m, reps=39, trim=20) for m in (White(), "hc0"))
    assert_allclose(own.path, built_in.path, 1e-6)
    assert (own.break_index, own.pvalue, own.tuning) == (35, 1 / 40, {"lag": 0})
    assert "bootstrap p-value" in str(own) and own.plot(ax=Figure().subplots()).lines


def test_a_scan_uses_a_fast_path_and_refits_what_it_leaves():
    calls = []

    class Quick(White):
        scan_null = "chi2"

        def infer(self, fit):
            calls.append(fit.design.breaks)
            return super().infer(fit)

        def path(self, regression, dates):
            return np.where(np.array(dates) == 12, np.nan, cl.HC(0).path(regression, dates))

    own, built_in = (cl.scan_test(Y, method=method, reps=99) for method in (Quick(), "hc0"))
    assert_allclose(own.path, built_in.path)
    assert own.pvalue == built_in.pvalue and calls == [(12,), (own.break_index,)]


def test_a_subclass_does_not_inherit_a_path_for_another_statistic():
    class Doubled(cl.Classical):
        def infer(self, fit):
            return cl.f_inference(fit, 2 * super().infer(fit).covariance, 50, 1)

    own, parent = (cl.scan_test(Y, method=m, reps=19) for m in (Doubled(), "classical"))
    assert_allclose(2 * own.path, parent.path)


@pytest.mark.parametrize("method", ["welch", "chi2", cl.SeriesSimulated(8, reps=99)])
@pytest.mark.parametrize("lagged", [False, True])
def test_every_built_in_method_scans(method, lagged):
    y = Y + 6 * (np.arange(60) >= 30)
    data = {"y": y[1:], "X": y[:-1] if lagged else None}
    scan = cl.scan_test(**data, method=method, reps=19, trim=27)
    walds = [cl.chow_test(**data, break_index=n, method=method).wald for n in scan.path.index]
    assert_allclose(scan.path, walds)
    assert lagged or scan.pvalue == 1 / 20


def test_the_bootstrap_scan_keeps_its_level_and_has_power():
    class Naive(cl.Classical):  # its usual limit rejects half the time on these data
        broadcasts = True
        infer, path = cl.Classical.infer, cl.Classical.path

    methods = {"own": Scanned(Naive(), reps=19), "limit": Scanned("classical")}
    study = power_study(paper_design(60, 0.6), methods, shifts=[3], reps=150, progress=False)
    own, limit = study.itertuples()
    assert own.size < 0.05 + 3 * (0.05 * 0.95 / 150) ** 0.5 < 0.3 < limit.size
    assert own.power > 0.7


def test_least_squares_as_a_users_estimator():
    for call in (KNOWN[name] for name in ("plain", "one-sided", "several")):
        own, plain = cl.chow_test(**call, estimator=Ordinary()), cl.chow_test(**call)
        assert_allclose(own.tidy(), plain.tidy(), 1e-6)
    for method in ("series", "newey-west", White()):
        call = {"y": Y, "X": X[:, 1], "method": method, "reps": 19, "trim": 25}
        own, plain = cl.scan_test(**call, estimator=Ordinary()), cl.scan_test(**call)
        assert_allclose([own.pvalue, *own.path], [plain.pvalue, *plain.path], 1e-6)
    methods = {"known": "series", "own": White(), "scan": Scanned("hc1", reps=99)}
    own, plain = (
        size_study(paper_design(30, 0.3), methods, reps=20, alpha=0.4, estimator=estimator)
        for estimator in (Ordinary(), None)
    )
    pd.testing.assert_frame_equal(own, plain)
    assert own.mean_tuning[1] == 0


def test_huber_against_statsmodels_and_outliers():
    y, x = ar_data(2, 80, 1, rho=0)
    y = y + 2 * (np.arange(80) >= 50) + 40 * np.isin(np.arange(80), [14, 15])
    W = linalg.block_diag(*np.split(sm.add_constant(x), [50]))
    theirs = sm.RLM(y, W).fit(tol=1e-12, conv="coefs")
    result = cl.chow_test(y, x, break_index=50, estimator=Huber(theirs.scale))
    assert_allclose(result.coefficients.T.to_numpy().ravel(), theirs.params, atol=1e-6)
    scan = cl.scan_test(y, estimator=Huber(), reps=999)
    assert abs(scan.break_index - 50) <= 2 and scan.pvalue < 0.05 and "Huber" in str(scan)
    assert cl.scan_test(y, reps=999).break_index == 16


def test_a_result_outlives_an_estimator_that_cannot_be_pickled():
    class Local(Ordinary):
        source = "Someone (2026) & co"

    for result in (
        cl.chow_test(Y, break_index=30, estimator=Local()),
        cl.scan_test(Y, estimator=Local(), reps=99),
    ):
        again = pickle.loads(pickle.dumps(result))
        assert str(again) == str(result) and again.plot(ax=Figure().subplots()).lines
        assert r"Someone (2026) \& co" in again.to_latex()


def estimator(estimate):
    return type("Own", (), {"estimate": staticmethod(estimate)})()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimator": Huber}, r"write Huber\(\)"),
        ({"estimator": "huber"}, "estimate"),
        ({"estimator": estimator(lambda problem: problem.y)}, "must return an Estimate"),
        (
            {"estimator": estimator(lambda p: linearised(p, p.regressors, p.y * np.nan))},
            "finite",
        ),
        (
            {"estimator": Huber(), "weights": np.ones(60)},
            "estimator= is not supported .*weighted",
        ),
        ({"estimator": Huber(), "trend": 1, "joined": True}, "joined= is not supp.*Huber"),
        ({"estimator": Huber(), "method": "robust"}, "needs plain least squares"),
        ({"estimator": Huber(), "X": np.arange(60) // 50}, "'x1' is always zero"),
    ],
)
def test_bad_estimators_are_refused(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cl.chow_test(Y, break_index=30, **options)


def test_an_estimator_cannot_spoil_the_sample():
    def spoil(problem):
        found = Ordinary().estimate(problem)
        problem.y[:] = 0
        return found

    own = cl.scan_test(Y, method="hc0", estimator=estimator(spoil), reps=99)
    assert_allclose(own.path, cl.scan_test(Y, method="hc0", reps=99).path)
