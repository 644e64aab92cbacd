"""What a search reports: its intervals, its table for a paper, and when it cannot tell."""

import numpy as np
import pandas as pd
import pytest
from conftest import ar_data
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import signal
from test_calibration import KINDS

import chowlit as cl
from chowlit.api.model import read_model
from chowlit.search.selection import _past_threshold
from chowlit.search.stepwise import Trimming
from chowlit.simulation.processes import _held


def lengths(table):
    return (table.conf_high - table.conf_low).to_numpy()


def test_the_hole_gives_exact_coverage_in_a_normal_model():
    """Two changes are estimated, and a third quantity is correlated with them."""
    rng, critical, V = np.random.default_rng(0), 12, np.array([[1, 0.3], [0.3, 1]])
    C = np.array([0.8, 0.1])
    errors = rng.multivariate_normal(np.zeros(3), np.block([[V, C[:, None]], [C, 1]]), 30_000)
    changes = errors[:, :2] + [1.5, 0]
    walds = np.vecdot(changes @ np.linalg.inv(V), changes)
    shown = np.flatnonzero(walds > critical)
    below = [
        _past_threshold(
            np.full((2, 1), 1.96), C[None], V, changes[j], critical / walds[j], 0.95
        )[0, 0]
        for j in shown
    ]
    assert np.mean(errors[shown, 2] > 1.96) > 0.3
    assert abs(np.mean(errors[shown, 2] > below) - 0.025) < 3 * np.sqrt(
        0.025 * 0.975 / len(shown)
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "variance"])
def test_every_kind_of_scan_has_intervals_that_hold_the_known_date_ones(kind):
    method = "welch" if kind == "trend" else "hc1"
    scan = cl.scan_test(**KINDS[kind](2), method=method, trim=0.3, reps=19)
    own = "series" if kind == "trend" else method
    known = cl.chow_test(**KINDS[kind](2), method=own, break_index=scan.break_index)
    for name in ("tidy", "estimates", "average_effect"):
        after, plain = getattr(scan, name)(), getattr(known, name)()
        assert_allclose(after.std_error, plain.std_error)
        slack = 1e-9 * plain.std_error
        assert (after.conf_low <= plain.conf_low + slack).all()
        assert (after.conf_high >= plain.conf_high - slack).all()
        assert "allow for the search" in str(after)


def test_a_huge_break_pays_nothing_for_the_search():
    y, X = ar_data(0, 120, 1)
    y = y + 50 * (np.arange(120) >= 50) - 80 * (np.arange(120) >= 90)
    found, known = cl.find_breaks(y, X), cl.chow_test(y, X, break_index=[50, 90]).bootstrap()
    for name in ("estimates", "effect"):
        assert_allclose(lengths(getattr(found, name)()), lengths(getattr(known, name)()), 1e-3)
    assert (found.date_intervals().low_index == found.date_intervals().high_index).all()


def test_a_break_that_was_only_asked_for_has_an_interval_that_holds_zero():
    for y in np.random.default_rng(0).normal(size=(6, 80)):
        found = cl.find_breaks(y, count=1)
        effect = found.average_effect().iloc[0]
        assert found.confirmed or effect.conf_low < 0 < effect.conf_high


def test_the_table_for_a_paper():
    found = cl.find_breaks(cl.load_dataset("nile") / 1e6 - 0.001)
    latex, usual = found.to_latex(digits=2), found.bai_perron()
    assert "-0.00" not in latex and "$(0.00)$" in latex
    ends = found.date_intervals().iloc[0]
    for part in (f"{ends.low_date} to {ends.high_date}", "Test: robust", "UDmax", "HAC"):
        assert part in latex
    assert f"{usual.hac_statistic['sup-F(1)']:.2f}" in latex and "UDmax" not in str(found)


@pytest.mark.parametrize("entities", [1, 20])
def test_a_search_that_had_no_chance_cannot_tell(entities):
    rng = np.random.default_rng(0)

    def search(common):
        unit, year = np.divmod(np.arange(60 * entities), 60)
        data = pd.DataFrame({"unit": unit, "year": 1960 + year})
        data["y"] = common[year] + rng.normal(size=len(data)) / 3
        return cl.find_breaks("y ~ 1", data=data, entity="unit" if entities > 1 else None)

    swinging = search(signal.lfilter([1], [1, -1.5, 0.55], rng.normal(size=160))[100:])
    assert swinging.count == 0 and "Verdict   cannot tell" in str(swinging)
    assert "cannot tell" in swinging.to_markdown()
    assert "Cannot tell" in swinging.plot(ax=Figure().subplots()).get_title("left")
    assert "no clear evidence" in str(search(rng.normal(size=60)))


def test_a_series_that_is_held_for_spells():
    Y, X = _held(0.25, 0.9, np.random.default_rng(0), 240, 150)
    searches = (read_model(y, x).regression for y, x in zip(Y, X))
    trimming = Trimming(range(36, 205), 36, 5)
    pvalues = np.array([each.search(trimming).pvalue(19, j) for j, each in enumerate(searches)])
    assert np.mean(pvalues <= 0.05) <= 0.12
    assert cl.find_breaks(Y[0], X[0], reps=19).notes[0].kind == "held series"
    (y,), _ = _held(0.25, 0.5, np.random.default_rng(0), 240, 1, step=10)
    (date,) = cl.find_breaks(y).break_index
    assert 96 <= date < 110


def test_a_fixed_lag_hides_no_step_from_the_sequential_count():
    shocks = np.random.default_rng(0).normal(size=160) + 5 * (np.arange(160) >= 90)
    data = {"y": signal.lfilter([1], [1, -0.6], shocks)}
    found = cl.find_breaks("y ~ lag(y)", data=data, breaking="Intercept", select="sequential")
    assert found.table.sequential[0] == found.table.sup_wald[1] and 90 in found.break_index
    assert found.bai_perron()["count"]["sequential"] == found.count
