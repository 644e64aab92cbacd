"""The simulation tools, and the freshness of the stored studies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from joblib import parallel_config
from scipy import stats

import chowlit as cl
from chowlit.simulation import Scenario, paper_design, power_study, size_study
from chowlit.simulation.runner import adjusted_power
from chowlit.simulation.studies import STUDIES, run_study


def study(**options):
    scenarios = [
        paper_design(400, 0.5),
        Scenario(lambda rng, T: (rng.normal(size=T), None), 60),
    ]
    methods = ["series", cl.SeriesSimulated(reps=500), cl.Bootstrap(reps=19), "hc1"]
    return power_study(scenarios, methods, shifts=[0.3], reps=300, **{"rng": 4} | options)


@pytest.fixture(scope="module")
def serial():
    return study()


def test_workers_do_not_change_the_numbers(serial):
    pd.testing.assert_frame_equal(study(n_jobs=2), serial, check_exact=True)
    assert not study(rng=5).equals(serial)


def test_a_dask_cluster_does_not_change_the_numbers(serial):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    addresses = {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options, **addresses) as cluster, Client(cluster) as client:
        with parallel_config(backend="dask"):
            remote = study(n_jobs=-1)
        assert (
            sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
        )
    pd.testing.assert_frame_equal(remote, serial, check_exact=True)


@pytest.mark.parametrize(
    ("method", "test"),
    [
        ("series", {"fixed": ["x1"], "restriction": "x2", "alternative": "less"}),
        ("series", {"trend": 1, "fixed": "trend", "break_fraction": [0.3, 0.6]}),
        ("series", {"constant": False, "break_fraction": [0.3, 0.6]}),
        ("welch", {"break_fraction": [0.3, 0.6], "fixed": "Intercept"}),
        *[(name, {}) for name in ("chi2", "classical", "hc3", "newey-west")],
    ],
)
def test_a_study_is_chow_test_repeated(method, test):
    samples = []

    def generate(rng, T):
        samples.append((rng.normal(size=T), rng.normal(size=(T, 2))))
        return samples[-1]

    scenario = Scenario(generate, 90, **test)
    size_study(scenario, method, reps=21)
    pvalues = [
        cl.chow_test(*s, **{"break_fraction": 0.4} | test, method=method).pvalue
        for s in samples
    ]
    for rank in (2, 10, 18):
        cut = sorted(pvalues)[rank]
        sizes = [
            size_study(scenario, method, reps=21, alpha=cut + gap)["size"].item()
            for gap in (-1e-9, 1e-9)
        ]
        assert sizes == [rank / 21, (rank + 1) / 21]


def test_a_method_that_handles_one_sample():
    @dataclass(frozen=True)
    class Plain:
        def infer(self, fit):
            T = len(fit.residuals)
            return cl.f_inference(fit, fit.scores @ fit.scores.T / T**2, T - 4, dimension=1)

    sizes = size_study(paper_design(50), [Plain(), "hc0"], reps=300, alpha=0.3)
    assert sizes.method.tolist() == ["Plain", "hc0"] and sizes["size"].nunique() == 1


def test_the_error_of_adjusted_power_is_honest():
    z = np.random.default_rng(0).normal(size=(400, 2, 2000))
    power, error = np.transpose(
        [adjusted_power(stats.norm.sf(2 * a), stats.norm.sf(2 * (b + 2)), 0.05) for a, b in z]
    )
    assert abs(power.mean() - stats.norm.sf(stats.norm.isf(0.05) - 2)) < 4 * power.std() / 20
    assert abs(error.mean() / power.std() - 1) < 4 / np.sqrt(2 * 400)


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        (lambda rng, T: rng.normal(size=T), "pair"),
        (lambda rng, T: (rng.normal(size=T + 1), None), "T=30 rows"),
        (lambda rng, T: (np.full(T, np.nan), None), "NaN"),
    ],
)
def test_a_faulty_generator(generate, message):
    with pytest.raises((ValueError, TypeError), match=message):
        size_study(Scenario(generate, 30), reps=5)


@pytest.mark.parametrize("name", STUDIES)
def test_stored_studies_are_current(name):
    stored, small = (
        pd.read_csv(ROOT / f"{d}/{name}.csv") for d in ("nbs/measured", "tests/data/studies")
    )
    planned = {(s.name, part.reps) for part in STUDIES[name] for s in part.scenarios}
    assert set(zip(stored.scenario, stored.reps)) == planned
    pd.testing.assert_frame_equal(
        run_study(name, small=True), small, check_dtype=False, atol=1e-5
    )


def test_the_multiprocessing_backend(serial):
    with parallel_config(backend="multiprocessing"):
        pd.testing.assert_frame_equal(study(n_jobs=2), serial, check_exact=True)


def test_a_generator_that_refills_its_arrays():
    y, x = np.empty(50), np.empty(50)

    def refill(rng, T):
        return rng.standard_normal(out=y), rng.standard_normal(out=x)

    def fresh(rng, T):
        return rng.standard_normal(T), rng.standard_normal(T)

    first, second = (size_study(Scenario(g, 50), reps=400) for g in (refill, fresh))
    pd.testing.assert_frame_equal(first, second)
