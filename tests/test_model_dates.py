"""Unknown dates, and groups, for models other than plain least squares."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from conftest import peak_memory
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chowlit as cl


def panel(seed, N=8, T=24, present=0.8, slope=0.0, at=12, common=0.5):
    rng = np.random.default_rng(seed)
    data = pd.MultiIndex.from_product([range(N), range(T)], names=["unit", "t"]).to_frame(False)
    data["x"], data["z"], u = rng.normal(size=(3, N * T))
    data["x"] += data.unit
    shocks = common * rng.normal(size=T)[data.t]
    data["y"] = data.unit + slope * (data.x - data.unit) * (data.t >= at) + u + shocks
    return data.assign(year=1950 + data.t).sample(frac=present, random_state=seed)


def dummy_error(data, dates, breaking):
    columns = np.column_stack([np.ones(len(data)), data.x, data.z])
    steps = [columns[:, breaking] * (data.t.to_numpy() >= n)[:, None] for n in dates]
    W = np.hstack([pd.get_dummies(data.unit).to_numpy(float), columns[:, 1:], *steps])
    return np.sum((data.y - W @ np.linalg.lstsq(W, data.y)[0]) ** 2)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.integers(0, 99),
    st.integers(1, 3),
    st.sampled_from([1, 0.75]),
    st.sampled_from([(None, [0, 1, 2]), ("z", [0, 1]), (["Intercept", "z"], [1])]),
)
def test_a_panels_dates_are_those_of_brute_force(seed, count, present, held):
    data, (fixed, breaking) = panel(seed, present=present), held
    call = {
        "y": "y ~ x + z",
        "data": data,
        "entity": "unit",
        "time": "year",
        "fixed": fixed,
        "trim": 5,
    }
    allowed = [d for d in combinations(range(5, 20), count) if np.diff(d).min(initial=5) >= 5]
    errors = [dummy_error(data, dates, breaking) for dates in allowed]
    found = cl.find_breaks(**call, count=count)
    assert found.break_index == allowed[np.argmin(errors)] and found.nobs == len(data)
    assert_allclose(found.table.rss[count], min(errors))
    assert cl.scan_test(**call, reps=99).break_index == found.table.break_index[1][0]


def test_a_panels_calls_agree():
    data = panel(0, N=20, T=60, slope=1, at=35).drop(columns="t")
    call = {"y": "y ~ x", "data": data, "entity": "unit", "fixed": "Intercept"}
    data["x"] -= data.unit
    found, scan = cl.find_breaks(**call), cl.scan_test(**call)
    assert found.break_date == (scan.break_date,) == (1985,) and scan.pvalue < 0.01
    assert scan.robust().pvalue == found.pvalue < 0.01
    known = cl.chow_test(**call, break_date=1985, method=cl.SeriesF(scan.K))
    assert_allclose(scan.path[1985], known.wald)
    assert_allclose(found.coefficients, known.coefficients)
    assert found.date_intervals().eval("low_date <= 1985 <= high_date <= low_date + 4").all()
    for result in (found, scan):
        assert (
            repr(pickle.loads(pickle.dumps(result))) == repr(result)
            and result.plot().has_data()
        )
        assert result.to_dict()["nobs"] == len(data)


def test_dummies_for_the_dates_may_be_held():
    data = panel(1, N=30, T=30, slope=1, at=18, common=3)
    data["x"] -= data.unit
    call = {"data": data, "entity": "unit", "time": "year", "fixed": ["Intercept", "C(t)"]}
    assert cl.find_breaks("y ~ x + C(t)", **call).break_date == (1968,)


def test_a_date_that_common_shocks_hide_gets_a_note():
    data = panel(2, N=300, T=60, slope=0.5, at=40, common=3)
    data["x"] -= data.unit
    call = {"y": "y ~ x", "data": data, "entity": "unit", "time": "year"}
    found = cl.find_breaks(**call)
    assert found.pvalue < 0.01 and any(
        "strongest for a change in 'x'" in n for n in found.notes
    )


def series(seed, T=90):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(T, 3)), columns=["x", "z", "u"])
    data["w"], data["later"] = rng.uniform(0.2, 5, T), np.arange(T) >= T // 2
    data["y"] = data.x + 1.5 * data.later + data.u / data.w**0.5
    return data.assign(count=rng.poisson(np.exp(0.5 * data.x + data.later)))


def test_weights_are_least_squares_on_weighted_rows():
    data = series(0)
    root = data.w.to_numpy() ** 0.5
    plain = {"y": data.y.to_numpy() * root, "X": np.c_[root, root * data.x], "constant": False}
    call = {"y": "y ~ x", "data": data, "weights": "w"}
    for mine in (call, {"y": smf.wls("y ~ x", data, weights=data.w).fit()}):
        found, theirs = cl.find_breaks(**mine), cl.find_breaks(**plain)
        assert (found.break_index, found.pvalue) == (theirs.break_index, theirs.pvalue)
        assert_allclose(found.coefficients, theirs.coefficients)
    for method in ("series", "robust", "classical"):
        assert_allclose(
            cl.scan_test(**call, method=method).path, cl.scan_test(**plain, method=method).path
        )


def test_a_scan_with_instruments_or_counts():
    data = series(1).assign(x=lambda d: d.x + d.z)
    counts = smf.poisson("count ~ x", series(1)).fit(disp=0)
    for call in ({"y": "y ~ [x ~ z]", "data": data}, {"y": counts}):
        scan = cl.scan_test(**call, trim=25)
        assert scan.pvalue < 0.05 and abs(scan.break_index - 45) <= 6
        known = cl.chow_test(**call, break_index=scan.break_index, method=cl.SeriesF(scan.K))
        assert_allclose(scan.coefficients, known.coefficients)
        assert np.isclose(scan.path[scan.break_index], known.wald) == ("data" in call)
        assert scan.confirmed and scan.robust().break_index == scan.break_index
        (date,) = cl.find_breaks(**call, trim=25).break_index
        assert abs(date - scan.break_index) <= 2 * ("data" in call)


def test_a_scan_leaves_out_the_dates_with_separation():
    data = series(2).assign(event=lambda d: 1 * (d.u > 0))
    data.loc[:19, "event"] = 0
    scan = cl.scan_test(smf.logit("event ~ x", data).fit(disp=0))
    assert scan.path.index[0] > 20 and "separation" in scan.notes[0]


@pytest.mark.parametrize("kind", ["logit", "probit", "poisson"])
def test_groups_of_a_fitted_model(kind):
    data = series(3, 300).assign(
        event=lambda d: 1 * (d.y > 0.7), side=lambda d: np.where(d.later, "b", "a")
    )
    data = data.sample(frac=1, random_state=0)
    data.iloc[5, 0] = np.nan
    name, fit = "count" if kind == "poisson" else "event", getattr(smf, kind)
    pooled = fit(f"{name} ~ x", data).fit(disp=0)
    full = fit(f"{name} ~ x * side", data).fit(disp=0, cov_type="HC0")
    result = cl.group_test(pooled, groups="side", method="hc0")
    assert_allclose(result.tidy().change, full.params[["side[T.b]", "x:side[T.b]"]], rtol=1e-5)
    if (
        kind != "probit"
    ):  # whose sandwich has the observed information there, and the expected here
        assert_allclose(
            result.wald, full.wald_test(np.eye(4)[[1, 3]], scalar=True).statistic, rtol=1e-5
        )
    assert (
        cl.group_test(pooled, groups="side").pvalue
        == cl.group_test(pooled, groups=data.side).pvalue
        < 0.01
    )
    with pytest.raises(ValueError, match="not supported"):
        cl.group_test(pooled, groups="side", method="classical")


def test_separation_names_the_group():
    data = series(4).assign(
        event=lambda d: 1 * (d.later & (d.u > 0)), side=lambda d: np.where(d.later, "b", "a")
    )
    with pytest.raises(ValueError, match=r"separation in group 1 \('a'\)"):
        cl.group_test(smf.logit("event ~ x", data).fit(disp=0), groups="side")


def test_the_robust_test_uses_differences_between_entities():
    data = panel(3, N=20, T=60, present=1, common=0)
    data["y"] += 0.15 * data.x * (data.t >= 30)
    assert cl.find_breaks("y ~ x", data=data, entity="unit", time="year").break_date == (1980,)


def test_a_method_of_your_own_scans_a_panel():
    class White:
        def infer(self, fit):
            return cl.f_inference(
                fit, fit.scores @ fit.scores.T / fit.design.T**2, fit.design.T
            )

    for slope, found in [(0, False), (1.5, True)]:
        data = panel(4, T=40, slope=slope, at=20).assign(x=lambda d: d.x - d.unit)
        scan = cl.scan_test(
            "y ~ x", data=data, entity="unit", time="year", method=White(), reps=39
        )
        assert (scan.pvalue <= 0.05) == found and "simulated p-value" in repr(scan)


def test_a_panels_search_needs_memory_in_proportion_to_its_rows():
    def peak(entities):
        firm, year = np.divmod(np.arange(entities * 40), 40)
        y, x = np.random.default_rng(entities).normal(size=(2, len(firm)))
        data = pd.DataFrame({"y": y, "x": x, "firm": firm, "year": 1980 + year})
        return peak_memory(
            cl.find_breaks, "y ~ x", data=data, entity="firm", time="year", reps=19
        )

    peak(10)  # pays for the imports
    assert peak(200) < 5 * peak(50)
