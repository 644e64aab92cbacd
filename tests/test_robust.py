"""The robust test: against its plain version, exact identities, and breaks that anyone can see."""

import numpy as np
import pandas as pd
import pytest
from conftest import ar_data, noted
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats

import chowlit as cl
from chowlit.engine.factorisations import span_of
from chowlit.engine.paths import Regression
from chowlit.engine.regression import fit_design, make_design, split_regressors
from chowlit.resampling import errors, plain, spectra
from chowlit.resampling.setup import fitted_process
from chowlit.search.partitions import gains_of_one, total_error
from chowlit.search.robust import RobustSearch, trimming_for, usual_dates
from chowlit.search.steps import Steps, date_limits
from chowlit.search.stepwise import Trimming
from chowlit.simulation.processes import scaled_errors

Y, X = ar_data(8, 120, 2, 0.3)
TIME = np.arange(120)
QUICK = cl.Robust(99)


def prior_for(seasonal, T):
    """The coarse grid's spectra, from SciPy's frequency responses."""
    grid, at = spectra.arma_grid(T, spectra.COARSE), np.pi * np.r_[0.5, 1:T] / T
    responses = [
        signal.freqz(
            np.convolve(seasonal.b, [1, theta]),
            np.convolve(seasonal.a, np.poly([phi, psi])),
            at,
        )[1]
        for phi, theta, psi, _ in grid.T
    ]
    return np.abs(responses) ** 2, grid[-1]


def search_of(y, rows):
    regression = Regression(y, rows, len(rows), None)
    return RobustSearch(regression, trimming_for(regression, usual_dates(len(y), len(rows))))


@given(st.integers(0, 999), st.sampled_from([[25], [15, 40]]), st.sampled_from([1, 2]))
@settings(max_examples=8)
def test_known_dates_against_the_plain_version(seed, dates, m):
    y, x = ar_data(seed, 60, 1, 0.5)
    result = cl.chow_test(
        y, x, break_index=dates, fixed=None if m == 2 else "x1", method=cl.Robust(19)
    )
    if result.notes:  # the rare fallback
        return
    rows = np.c_[np.ones(60), x]
    fit = fit_design(make_design(rows.T, tuple(dates), m), y)
    f, log_prior = prior_for(fitted_process(fit).errors.posterior.likeliest_filter, 60)
    Z = plain.split(rows, m, dates)
    full, null = (plain.evidence(y, columns, 2, f, log_prior) for columns in (Z, rows))
    assert_allclose(result.statistic, full - null, atol=1e-7)

    whiten = [
        plain.fft.dct(np.c_[Z, y], norm="ortho", axis=0) / np.sqrt(row)[:, None] for row in f
    ]
    each = [np.linalg.lstsq(A[:, :-1], A[:, -1])[0][2:] for A in whiten]
    weights = plain.special.softmax(log_prior + plain.log_likelihoods(y, Z, 2, f))
    table = result.tidy()
    assert_allclose([table.change, table.after - table.before], [weights @ each] * 2, atol=1e-8)


@given(st.integers(0, 999), st.sampled_from([0, 3]))
@settings(max_examples=6)
def test_the_search_against_the_plain_version(seed, size):
    y, x = ar_data(seed, 60, 1, 0.3)
    y, rows = y + size * (abs(np.arange(60) - 30) < 10), np.c_[np.ones(60), x]
    search = search_of(y, rows.T)
    statistic, dates = plain.statistic(
        y, rows, [], 1 / search.spectra.precision, search.spectra.log_prior
    )
    assert search.observed == (pytest.approx(statistic), tuple(sorted(dates)))


def test_a_restricted_search_keeps_the_untested_step():
    rows = np.c_[np.ones(120), X[:, 0]]
    y = Y + (3 + X[:, 0]) * (TIME >= 55)
    search = RobustSearch(
        Regression(y, rows.T, 2, np.array([[0.0, 1]])), Trimming(range(40, 81), 41, 1)
    )
    (statistic, dates), f = search.observed, 1 / search.spectra.precision
    full, null = (
        plain.evidence(y, plain.split(rows, m, dates), 2, f, search.spectra.log_prior)
        for m in (2, 1)
    )
    assert_allclose(statistic, (full - null) * (1 - 1 / 118))


def test_a_lag_is_averaged_over_the_regimes():
    y = signal.lfilter([1], [1, -0.5], Y + 5 * (TIME > 40))
    process = fitted_process(
        fit_design(make_design(np.array([np.ones(119), y[:-1]]), (40,)), y[1:])
    )
    before, after = (
        np.polyfit(y[:-1][r], y[1:][r], 1)[0] for r in (slice(40), slice(40, None))
    )
    assert_allclose(process.phi, (40 * before + 79 * after) / 119)


def test_the_posterior_is_the_restricted_likelihood_of_each_regime():
    y = ar_data(1, 80, 0, 0.8)[0]
    posterior = fitted_process(
        fit_design(make_design(np.ones((1, 80)), (30,)), y)
    ).errors.posterior
    for part, weights in zip((y[:30], y[30:]), posterior.apart[:, 0]):
        f = spectra.arma_spectra(posterior.grid, spectra.frequencies_of(len(part)))
        logs = posterior.grid[-1] + plain.log_likelihoods(part, np.ones((len(part), 1)), 1, f)
        assert_allclose(weights, plain.special.softmax(logs), atol=1e-9)


def test_a_draw_is_the_plain_one():
    """With one spectrum, every draw must be a sign flip of the same innovations."""
    grid = np.array([[0.7], [-0.2], [0.45], [0.0]])
    only = spectra.Posterior(
        [spectra.NO_FILTER], grid, (), np.array([[1.0, 0]]), np.ones((1, 1, 1))
    )
    f = spectra.arma_spectra(grid, spectra.frequencies_of(120))[0]
    (drawn,) = errors.ErrorModel(only, Y, (), np.ones(120), np.ones(1)).draws(
        np.random.default_rng(0), 200, 200
    )
    signs = errors.filtered(drawn, f**-0.5) / errors.filtered(Y, f**-0.5)
    assert_allclose(drawn, [plain.draw(Y, f, np.sign(row)) for row in signs], atol=1e-9)
    assert abs(signs.mean()) < 4 / np.sqrt(signs.size)


def test_leverage_factors_are_hc2_times_hc4():
    rows = np.array([np.ones(120), X[:, 0] + 6 * (TIME == 7)])
    split = split_regressors(rows, 2, (30,))
    own, whole = (np.diag(A.T @ np.linalg.solve(A @ A.T, A)) for A in (split, rows))
    squares = 1 / (1 - own) / (1 - whole) ** np.minimum(4, 120 * whole / 2)
    assert_allclose(errors.leverage_factors(span_of(split), span_of(rows)) ** 2, squares)


def test_a_short_noisy_regime_gets_students_interval():
    noise = np.random.default_rng(3).normal(size=400) * np.repeat([0.01, 1], [394, 6])
    process = fitted_process(fit_design(make_design(np.ones((1, 400)), (394,)), noise))
    shared = process.errors.posterior.shared
    white = np.flatnonzero(~process.errors.posterior.grid[:3].any(axis=0))[0]
    shared[:] = 0
    shared[0, white] = 1
    drawn = np.vstack(list(process.errors.draws(np.random.default_rng(0), 20_000, 5000)))
    variance = np.mean(drawn[:, 394:] ** 2, axis=1) / noise[394:].var(ddof=1)
    assert stats.kstest(5 / variance, stats.chi2(5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "options",
    [
        {"restriction": "x1"},
        {"restriction": [[0, 1, -2]], "alternative": "less"},
        {"fixed": ["x1", "x2"], "alternative": "greater"},
        {"trend": 1, "restriction": "trend"},
    ],
)
def test_one_restriction_has_one_pvalue(options):
    result = cl.chow_test(Y + 0.5 * (TIME >= 50), X, break_index=50, method=QUICK, **options)
    assert result.tidy(rows="restrictions").pvalue.item() == pytest.approx(result.pvalue)


@pytest.mark.parametrize(
    "options", [{}, {"break_index": [40, 80]}, {"restriction": [[1, 1, 0]]}]
)
@pytest.mark.parametrize("level", [0.5, 0.9])
def test_an_interval_inverts_the_test(options, level):
    call = {"X": X, "break_index": 40, "method": QUICK} | options
    row = cl.chow_test(Y, **call).tidy(level).iloc[1]
    for edge, outwards in [(row.conf_low, -1e-6), (row.conf_high, 1e-6)]:
        inside, outside = (
            cl.chow_test(Y - (edge + step) * X[:, 0] * (TIME >= 40), **call)
            .tidy()
            .pvalue.iloc[1]
            for step in (-outwards, outwards)
        )
        assert outside <= 1 - level + 1e-9 < inside


def test_an_untested_change_does_not_matter():
    plain_one, moved = (
        cl.chow_test(
            Y + size * X[:, 1] * (TIME >= 50), X, break_index=50, restriction="x1", method=QUICK
        )
        for size in (0, 1e3)
    )
    assert_allclose(
        [moved.statistic, moved.pvalue], [plain_one.statistic, plain_one.pvalue], 1e-6
    )


@given(st.integers(0, 999), st.floats(-20, 20), st.floats(-1e3, 1e3))
@settings(max_examples=6)
def test_units_do_not_matter(seed, log_scale, origin):
    y, x = ar_data(seed, 70, 2)
    for test, where in [
        (cl.chow_test, {"break_index": 30}),
        (cl.scan_test, {"restriction": "x1"}),
    ]:
        one, other = (
            test(a, b, method=cl.Robust(19), **where)
            for a, b in [
                (y, x),
                ((y + origin + x[:, 0]) * 10**log_scale, x * [7, 1e6] + origin),
            ]
        )
        assert_allclose(
            [other.statistic, other.pvalue], [one.statistic, one.pvalue], 1e-5, 1e-7
        )


SHAPES = {
    "step": (TIME >= 50, (50,)),
    "episode": (abs(TIME - 59.5) < 20, (40, 80)),
    "staircase": (TIME // 30, (30, 60, 90)),
    "square wave": (TIME // 20 % 2, (20, 40, 60, 80, 100)),
    "slope": (X[:, 0] * (TIME >= 70), (70,)),
}


@pytest.mark.parametrize("size", [6, 1e4])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_call_finds_an_obvious_break(shape, size):
    (path, dates), x = SHAPES[shape], X[:, 0]
    y = Y + size * path
    found = cl.find_breaks(y, x)
    assert found.pvalue <= 0.01 and len(found.break_index) == len(dates)
    assert np.abs(np.subtract(found.break_index, dates)).max() <= 1
    assert cl.chow_test(y, x, break_index=list(dates), method=QUICK).pvalue == 0.01
    if len(dates) < 5:  # a running sum is weak against many short regimes
        assert (
            cl.stability_test(y, x, method="nyblom" if shape == "slope" else "ols-cusum").pvalue
            <= 0.05
        )


@pytest.mark.parametrize("options", [{}, {"fixed": "x1", "trim": 25}, {"trend": 1, "rng": 4}])
def test_the_scan_and_the_count_are_one_test(options):
    y = Y + 0.9 * (TIME >= 50)
    scan, found = (
        cl.scan_test(y, X[:, 0], method="robust", **options),
        cl.find_breaks(y, X[:, 0], **options),
    )
    assert scan.pvalue == found.pvalue == cl.find_breaks(y, X[:, 0], count=1, **options).pvalue
    assert (found.count > 0) == (scan.pvalue <= 0.05) == (scan.statistic > scan.critical_value)
    assert (
        scan.path.max() == pytest.approx(scan.statistic)
        and scan.path.idxmax() == scan.break_index
    )


def test_the_draws_of_a_search_ignore_its_breaks():
    """Their spectra come from the residuals with the breaks, so a step is not persistence."""
    noise = np.random.default_rng(1).normal(size=400)
    process = search_of(
        noise + 5 * (abs(np.arange(400) - 200) < 70), np.ones((1, 400))
    ).process()
    drawn, _ = next(process.samples(np.random.default_rng(0), 99))
    assert abs(np.mean(drawn[:, 1:] * drawn[:, :-1]) / np.mean(drawn**2)) < 4 / np.sqrt(400)


def test_a_forecast_over_several_periods_falls_back():
    e, v = np.random.default_rng(0).normal(size=(2, 304))
    y, x = e[1:-3] + e[2:-2] + e[3:-1] + e[4:], signal.lfilter([1], [1, -0.9], v - e)[:300]
    robust, classical = (
        cl.chow_test(y, x, break_index=120, method=m) for m in (QUICK, "classical")
    )
    assert noted(robust, "ordinary least squares") and "GLS" not in str(robust)
    assert_allclose(robust.coefficients, classical.coefficients)
    assert_allclose(robust.statistic, 298 * np.log1p(classical.wald / 296))
    assert noted(cl.scan_test(y, x, method=QUICK), "ordinary") and noted(
        cl.find_breaks(y, x), "ordinary"
    )


def test_a_lag_keeps_its_least_squares_coefficient(macro):
    call = {
        "y": "tbilrate ~ lag(tbilrate) + infl + unemp",
        "data": macro,
        "break_date": "1979Q4",
    }
    robust = cl.chow_test(**call, method=QUICK)
    plain = cl.chow_test(**call).tidy()
    assert robust.to_dict()["estimator"] == "WLS"  # GLS would trade the lag for autocorrelation
    assert_allclose(robust.to_dict()["least_squares_changes"], plain.change)
    steady = signal.lfilter([1], [1, -0.8], Y)
    lagged = {"y": steady[1:], "X": steady[:-1], "break_index": 50}
    assert_allclose(
        cl.chow_test(**lagged, method=QUICK).coefficients, cl.chow_test(**lagged).coefficients
    )


def test_date_intervals_refit_what_is_fixed():
    rows = np.array([np.ones(120), TIME])
    regression = Steps(Y + 0.2 * TIME + 3 * (TIME >= 50), rows, 1, None)
    totals = np.array([total_error(regression, (n,)) for n in range(2, 119)])
    assert_allclose(
        gains_of_one(regression, (50,), 0, 2), total_error(regression, ()) - totals, atol=1e-7
    )
    untrended = Steps(regression.y - 0.2 * TIME, rows, 1, None)
    ((low, high),) = date_limits(regression, (50,), 0.95, "likelihood")
    assert [(low, high)] == date_limits(
        untrended, (50,), 0.95, "likelihood"
    ) and 40 < low <= high < 60


def test_the_real_interest_rate(macro):
    call = {"y": "realint ~ 1", "data": macro["1961Q1":"1986Q3"]}
    found = cl.find_breaks(**call)
    assert [date.year for date in found.break_date] == [1973, 1980] and found.pvalue < 0.01
    assert "evidence of a break: the null is rejected at the 1%" in " ".join(
        str(cl.scan_test(**call)).split()
    )
    assert cl.stability_test(**call).pvalue < 0.05


@pytest.mark.parametrize("test", [cl.scan_test, cl.find_breaks])
@pytest.mark.parametrize(
    ("y", "words"),
    [
        (Y + 5 * (TIME >= 110), ["a break at 2009", "trim="]),
        (
            Y + 5 * (np.searchsorted([9, 24, 33, 55, 70, 78, 101], TIME) % 2),
            ["trim=", "max_count=7"],
        ),
        (Y + 2 * (TIME >= 50) + 100 * (TIME == 90), ["at 2007", "outlier"]),
        (Y + 5 * TIME / 120, ["smooth trend"]),
        (Y.cumsum(), ["unit root"]),
    ],
)
def test_no_silent_miss(test, y, words):
    notes = test(pd.Series(y, pd.period_range("2000-01", periods=120, freq="M"))).notes
    assert any(all(word in note for word in words) for note in notes), notes


def test_a_date_at_the_limit_gets_a_note_if_it_would_move():
    assert noted(cl.find_breaks(Y + 5 * (TIME >= 15), count=1), "sits at the limit")
    assert not cl.find_breaks(Y + 5 * (TIME >= 18), count=1).notes


def test_a_clean_break_gets_no_note():
    y = Y + 3 * (TIME >= 50)
    assert cl.find_breaks(y).notes == cl.scan_test(y, method=QUICK).notes == ()


@pytest.mark.parametrize("test", [cl.scan_test, cl.find_breaks])
def test_notes_on_data_with_no_noise(test):
    notes = test(1.0 * (TIME == 50)).notes
    assert sum("outlier" in note for note in notes) == 1
    assert not any("trend" in note or "unit root" in note for note in notes)
    assert not cl.find_breaks(1.0 * (TIME >= 40)).notes


def test_a_break_is_not_its_own_outlier():
    data = pd.DataFrame({"y": signal.lfilter([1], [1, -0.5], Y + 30 * (TIME >= 60))})
    found = cl.find_breaks("y ~ lag(y)", data=data)
    assert found.break_index == (60,) and not noted(found, "outlier")


def test_trim_counts_rows(command):
    assert cl.find_breaks(Y, trim=12, count=1).shortest == 12
    assert cl.scan_test(Y, trim=(12, 0.25), method="classical").path.index[
        [0, -1]
    ].tolist() == [12, 90]
    assert (
        command("nile", "volume ~ 1", "--find-breaks", "--trim", 12, "--json")["shortest"] == 12
    )
    for trim in (0, 61, True, 1.0):
        with pytest.raises((ValueError, TypeError), match="trim must"):
            cl.find_breaks(Y, trim=trim)


def test_the_command_words_its_notes_as_flags(command):
    rows = "".join(f"{value}\n" for value in Y + 4 * (TIME / 120) ** 2)
    printed = " ".join(command("y\n" + rows, "y ~ 1", "--find-breaks").split())
    assert "Try --find-breaks --trend 1 --fixed trend." in printed


def test_a_long_sample_does_not_blind_the_cusum():
    y = np.random.default_rng(5).normal(size=3000) + (np.arange(3000) // 1000 == 1)
    assert cl.stability_test(y).pvalue < 0.01


def test_weights_do_not_favour_a_chance_break():
    """With no break and errors that scale with x, weights must not add to the rejections."""
    changes = []
    for y, x in zip(*scaled_errors(np.random.default_rng(4), 200, 500)):
        regression = Regression(y, np.array([x**0, x]), 2, None)
        search = RobustSearch(regression, trimming_for(regression, usual_dates(200, 2)))
        if (reweighted := search.reweighted()) is not search:
            before, after = (each.pvalue(19, 0) <= 0.05 for each in (search, reweighted))
            changes.append(int(after) - int(before))
    assert len(changes) > 50
    assert np.sum(changes) <= 2 * np.count_nonzero(changes) ** 0.5


def test_confirmed_breaks_do_not_pass_for_volatility():
    """The real rate's regimes differ in noise too. Bai and Perron date one of them to 1980Q4."""
    found = cl.find_breaks("realint ~ 1", data=cl.load_dataset("macro"), trim=0.1)
    assert found.count > 1 and "1980Q4" in map(str, found.break_date)
