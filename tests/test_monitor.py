"""`monitor`: its promise about later rows, its rates, its notes, bad input and the command."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import ROOT, ar_data, noted, peak_memory
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import chowlit as cl
from chowlit.command.main import main

Y, X = ar_data(0, 300, 2)
LATER = np.arange(300) >= 150
STEP = Y + 3 * LATER


@pytest.mark.parametrize("options", [{}, {"horizon": 120}, {"constant": False, "level": 0.01}])
def test_more_rows_never_change_the_earlier_path(options):
    whole = cl.monitor(STEP + 2 * X[:, 0] * LATER, X, history=100, **options)
    assert whole.alarm_index is not None
    for T in (101, 102, 133, whole.alarm_index, whole.alarm_index + 1, 299):
        part = cl.monitor((STEP + 2 * X[:, 0] * LATER)[:T], X[:T], history=100, **options)
        assert_array_equal(part.path, whole.path[: T - 100])
        assert_array_equal(part.boundary, whole.boundary[: T - 100])
        assert part.alarm_index == (whole.alarm_index if whole.alarm_index < T else None)
        assert part.pvalue >= whole.pvalue


def test_the_alarm_is_the_first_crossing_and_agrees_with_the_pvalue():
    dates = pd.period_range("1990-01", periods=300, freq="M")
    result = cl.monitor(pd.Series(Y + 1.5 * LATER, dates), history=100)
    assert result.alarm_date == (result.path > result.boundary).idxmax()
    assert result.alarm_date == dates[result.alarm_index] and result.alarm_index >= 150
    assert result.statistic > result.critical_value
    for factor in (0.999, 1.001):
        again = cl.monitor(Y + 1.5 * LATER, history=100, level=result.pvalue * factor)
        assert (again.alarm_index is not None) == (factor > 1) and again.alarm_date is None


def test_units_origins_and_order_do_not_matter():
    plain = cl.monitor(STEP, X, history=100)
    moved = cl.monitor(1e6 - 1e-2 * STEP + X[:, 0], X[:, ::-1] * [1e8, -1e-3] + 50, history=100)
    assert_allclose(moved.path, plain.path, rtol=1e-5)
    fitted = cl.monitor(sm.OLS(STEP, sm.add_constant(X)).fit(), history=100)
    assert_allclose(fitted.path, plain.path)


def test_a_change_in_a_slope_is_seen_and_named():
    result = cl.monitor(Y + 2 * X[:, 1] * LATER, X, history=100)
    assert 150 <= result.alarm_index < 185 and "the coefficient of x2" in str(result)
    history = sm.OLS(Y[:100], sm.add_constant(X[:100])).fit().params
    assert_allclose(result.tidy().history, history)


@pytest.mark.parametrize(("rho", "slopes", "horizon"), [(0.6, 1, 200), (-0.6, 0, 1)])
def test_false_alarms_and_delays(rho, slopes, horizon):
    samples = [ar_data([5, seed], 300, slopes, rho) for seed in range(300)]
    call = {"history": 100, "horizon": horizon}
    false = [cl.monitor(*sample, **call).alarm_index is not None for sample in samples]
    assert np.mean(false) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300)
    step = 2 / np.sqrt(1 - rho**2) * LATER
    found = [cl.monitor(y + step, x, history=100).alarm_index or 300 for y, x in samples[:100]]
    assert 1 <= np.median(found) - 149 <= 25 + 3  # the median's error is about one row


@pytest.mark.parametrize("errors", ["rho=0.8", "AR(2)", "scaled by x"])
def test_false_alarms_with_harder_errors(errors):
    alarms = []
    for seed in range(300):
        u, x = ar_data([6, seed], 400, 1, 0.8 if errors == "rho=0.8" else 0.5)
        u = signal.lfilter([1, -0.5], [1, -0.5, -0.3], u) if errors == "AR(2)" else u
        y, x = (u * x[:, 0], x[100:]) if errors == "scaled by x" else (u, None)
        alarms.append(cl.monitor(y[100:], x, history=100).alarm_index is not None)
    assert np.mean(alarms) < 0.1


@pytest.mark.parametrize("rows", [[30], [0], [120], [120, 121], [110, 135]])
@pytest.mark.parametrize("value", [-999, 1e9])
def test_a_wild_value_is_named_and_does_not_blind_the_monitor(rows, value):
    wild = np.isin(np.arange(300), rows)
    quiet = cl.monitor(np.where(wild, value, Y), X, history=100)
    assert quiet.alarm_index is None and noted(quiet, f"wild value at row {rows[0]}")
    result = cl.monitor(np.where(wild, value, STEP), X, history=100)
    assert 150 <= result.alarm_index <= cl.monitor(STEP, X, history=100).alarm_index + 10
    assert result.tidy().abs().max().max() < 10 and not noted(result, "Volatility")


def test_a_wild_regressor_is_named_and_raises_no_alarm():
    regressors = np.where(np.arange(300)[:, None] == 120, -999, X)
    quiet = cl.monitor(Y + X.sum(axis=1), regressors, history=100)
    assert quiet.alarm_index is None and noted(quiet, "wild value at row 120")
    assert 150 <= cl.monitor(STEP + X.sum(axis=1), regressors, history=100).alarm_index < 175


def test_a_vast_break_is_an_alarm_and_not_a_wild_value():
    for y in (Y + 500 * LATER, Y + 500 * LATER * X[:, 0]):
        result = cl.monitor(y, X, history=100)
        assert 150 <= result.alarm_index < 162 and not result.notes


@pytest.mark.parametrize(("ratio", "words"), [(3, "false alarm"), (1 / 3, "slower")])
def test_a_change_in_volatility_is_reported(ratio, words):
    assert noted(cl.monitor(Y * np.where(LATER, ratio, 1), X, history=100), words)


def test_taming_rows_does_not_look_ahead():
    y = np.where(np.arange(300) == 140, -999, Y * X[:, 0] + 3 * LATER)
    whole = cl.monitor(y, X, history=100)
    for T in (101, 119, 141, 142, 200):
        assert_array_equal(cl.monitor(y[:T], X[:T], history=100).path, whole.path[: T - 100])


def test_the_stored_study_meets_its_targets():
    study, theirs = (
        pd.read_csv(ROOT / f"nbs/measured/{n}.csv") for n in ("monitoring", "mefp")
    )
    plain = study[(study.kind == "plain") & study.scenario.str.startswith("T=300,")]
    assert (
        plain["size"].max() <= 0.075 and plain.filter(regex="after (0|50)$").max().max() <= 25
    )
    assert plain.found.min() >= 0.95
    promised = study[study.scenario.str.contains(r"rho=0.8|AR\(2\)|\|x\||x\^2|exp\(x")]
    assert len(promised) >= 20 and promised["size"].max() <= 0.1
    assert set(zip(theirs.scenario, theirs.reps)) >= set(zip(plain.scenario, plain.reps))


def test_memory_is_linear():
    y, x = ar_data(0, 40_000, 1)
    cl.monitor(Y, history=100)  # the boundary's draws are made once
    peak = peak_memory(cl.monitor, y, x, history=100)
    assert peak < 1000 * len(y)


def test_notes_on_the_history():
    assert not cl.monitor(STEP, X, history=100).notes
    assert noted(cl.monitor(*ar_data(0, 150, 1, 0.9), history=100), "too persistent")
    assert noted(cl.monitor(STEP, X, history=250), "seems to break at row 150")
    episode = np.random.default_rng(0).normal(size=150) + 2 * (abs(np.arange(150) - 50) < 15)
    assert noted(cl.monitor(episode, history=100), "not stable")
    assert not noted(cl.monitor(Y, np.arange(300), history=100), "not stable")
    long = ar_data(1, 40_001, 0)[0]
    assert not cl.monitor(long, history=40_000).notes
    assert noted(cl.monitor(long + (np.arange(40_001) > 9000), history=40_000), "not stable")
    assert noted(cl.monitor(*ar_data(0, 40, 12), history=25), "not checked")


def test_rows_beyond_the_horizon_are_not_watched():
    result = cl.monitor(STEP, history=100, horizon=40)
    assert (len(result.path), result.alarm_index) == (40, None) and noted(result, "160 later")
    assert (result.boundary < cl.monitor(STEP[:140], history=100).boundary).all()


def test_positions_count_the_rows_as_given():
    holed = np.where(np.isin(np.arange(300), [0, 50, 120]), np.nan, STEP)
    result = cl.monitor(holed, history=100, missing="drop")
    assert (result.history, result.path.index[0]) == (98, 100)
    assert result.alarm_index == cl.monitor(holed[~np.isnan(holed)], history=98).alarm_index + 3


@pytest.mark.parametrize(
    ("index", "history", "rows"),
    [
        (pd.Index(range(1701, 2001), name="year"), 1801, 100),
        (pd.Index(range(1701, 2001), name="year"), 100, 100),
        (pd.period_range("1950Q1", periods=300, freq="Q"), 1975, 100),
        (pd.period_range("1950Q1", periods=300, freq="Q"), "1975Q2", 101),
        (pd.period_range("1850-01", periods=2400, freq="M"), 1900, 600),
        (pd.date_range("1999", periods=2400), 2001, 2001),
        (pd.date_range("1999", periods=2400), pd.Timestamp("2000"), 365),
        (pd.Index(range(1, 2401), name="t"), 1500, 1500),
        (pd.RangeIndex(50, 350), np.int64(100), 100),
    ],
)
def test_history_is_a_count_or_a_date(index, history, rows):
    result = cl.monitor(pd.Series(np.resize(Y, len(index)), index), history=history, horizon=5)
    assert result.history == rows and result.path.index[0] == index[rows]


def test_extreme_new_rows_leave_a_finite_path():
    for size in (1e3, 1e12, 1e40):
        assert 150 <= cl.monitor(Y + size * LATER, X, history=100).alarm_index < 175
    later = LATER[:, None]
    for regressors in (X + 5e4 * later, X * ~later, X + 5e4 * (X > 2) * later):
        assert np.isfinite(cl.monitor(Y, regressors, history=100).path).all()


def test_the_result_is_frozen_and_survives_a_pickle():
    result = cl.monitor(*ar_data(0, 150, 1, 0.9), history=100)
    for _ in range(2):  # before the notes are first read, and after
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    for name in ("alarm_index", "notes"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, 1)


NILE = cl.load_dataset("nile")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"history": 300}, "nothing to watch"),
        ({"history": 10**30}, "nothing to watch"),
        ({"history": 14}, "need at least 15"),
        ({"history": -5}, "history must be at least 1"),
        *(({"history": bad}, "history must be a whole") for bad in (0.5, None, True)),
        ({"history": "1990"}, "history needs data with dates"),
        ({"y": NILE, "X": None, "history": "1990"}, "history 1990 is outside"),
        ({"y": NILE, "X": None, "history": [1896]}, "history must be a date"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 2.5}, "horizon must be a whole"),
        *(({"level": bad}, "level must") for bad in (5, 0, 1e-9, "0.05", np.nan)),
        ({"X": LATER}, "'x1' is always zero from row 0 to row 99"),
        ({"X": X + np.outer(LATER, [0, 1e12])}, "At row 150, column 'x2' is more than"),
        ({"y": Y * LATER}, "is constant from row 0 to row 99"),
        ({"y": np.where(np.arange(300) == 200, np.nan, Y)}, "missing"),
        ({"y": sm.WLS(Y, X, 1 + LATER).fit(), "X": None}, "only for plain least squares"),
        ({"y": np.resize(Y, 7000), "X": np.eye(7000, 100), "history": 500}, "fewer regressors"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cl.monitor(**{"y": Y, "X": X, "history": 100} | arguments)


def test_the_command(command, capsys, tmp_path):
    flags = ["--monitor", "--history", 1896, "--horizon", 50, "--level", 0.1, "--json"]
    printed = command("nile", "volume ~ 1", *flags, "--plot", tmp_path / "a.png")
    expected = cl.monitor(NILE, history=25, horizon=50, level=0.1)
    assert printed == expected.to_dict() and (tmp_path / "a.png").stat().st_size
    job = ["nile", "volume ~ 1", "--history", "25", "--exit-on-alarm", "--json"]
    for more, status in [([], 3), (["--horizon", "4"], 0)]:
        assert main(job + more) == status
        assert (json.loads(capsys.readouterr().out)["alarm_date"] is None) == (status == 0)
    assert command("macro", "infl ~ 1", "--history", "1984Q1", "--json")["history"] == 99
    for flags, message in [
        (["--monitor"], "needs --history"),
        (["--history", 100], "--history 100 leaves nothing"),
        (["--history", 25, "--scan"], "exactly one"),
        (["--scan", "--exit-on-alarm"], "only go with --monitor"),
    ]:
        assert message in command("nile", "volume ~ 1", *flags)


@pytest.mark.parametrize("sign", [1, -1])
def test_epidemic_waves_are_an_alarm(sign):
    t = np.arange(197)
    alarms = []
    for seed in range(20):
        y = 5 * np.cos(2 * np.pi * t / 12) + np.random.default_rng(seed).normal(size=197)
        y[[171, 172, 179, 180, 181]] += [15, 4, 4, 7, 4]
        y[186:192] += 2
        data = pd.DataFrame({"y": 100 + sign * y, "t": t, "m": t % 12})
        alarms.append(cl.monitor("y ~ t + C(m)", data=data, history=168))
    assert np.mean([each.alarm_index is not None for each in alarms]) >= 0.85
    early = [each for each in alarms if each.alarm_index == 172]
    assert len(early) >= 8 and not noted(early[0], "wild value")
    assert f"far {'above' if sign > 0 else 'below'} the" in " ".join(str(early[0]).split())


def test_a_wild_value_does_not_hide_a_later_wave():
    y = Y.copy()
    y[110] = -999
    y[140:144] += 9 * Y.std()
    assert 140 < cl.monitor(y, X, history=100).alarm_index < 144
