"""The calls whose answers version 0.3 stored; see data/README.md."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from conftest import ar_data

import chowlit as cl
from chowlit.models.estimator import linearised

T = 72


class White:
    """A user's method."""

    def infer(self, fit):
        T = fit.design.T
        return cl.f_inference(fit, fit.scores @ fit.scores.T / T**2, T - 4, tuning={"T": T})


class Clipped:
    """A user's estimator."""

    def estimate(self, problem):
        return linearised(problem, problem.regressors, np.clip(problem.y, -2, 4))


def frame(seed, shift):
    u, X = ar_data(seed, T, 4)
    x, z, w, other = X.T
    later = np.arange(T) >= 30
    y = x + u * (1 + shift * later / 2) + shift * later
    columns = {"y": y, "x": x, "z": z + 2 * x, "w": np.exp(w / 2), "other": other}
    counts = {"yes": 1 * (y > np.median(y) + other), "n": np.floor(np.exp(y / 3 + 1))}
    return pd.DataFrame(columns | counts, pd.period_range("1990Q1", periods=T, freq="Q"))


def models(shift):
    """Return the arguments of each kind of model, on data with a shift of this size."""
    data = frame(0, shift)
    line = {"y": "y ~ x", "data": data}
    firms = pd.concat({j: frame(j, shift) for j in range(3)}, names=["firm", "date"])
    return {
        "mean": {"y": data.y},
        "line": line,
        "fixed": {"y": "y ~ x + other", "data": data, "fixed": "other"},
        "restricted": line | {"restriction": "x"},
        "lagged": {"y": "y ~ lag(y)", "data": data},
        "trend": {"y": data.y, "trend": 1},
        "bend": {"y": data.y.cumsum() / 20 + data.other, "trend": 1, "joined": True},
        "variance": line | {"change": "variance"},
        "weights": line | {"weights": "w"},
        "instruments": {"y": "y ~ [x ~ z]", "data": data},
        "logit": {"y": smf.logit("yes ~ 1", data).fit(disp=0)},
        "poisson": {"y": smf.poisson("n ~ x", data).fit(disp=0)},
        "panel": {"y": "y ~ x", "data": firms.iloc[5:], "entity": "firm"},
        "estimator": line | {"estimator": Clipped()},
    }


def questions():
    known = partial(cl.chow_test, break_index=30)
    scan = partial(cl.scan_test, reps=39)
    methods = ("series", "robust", "classical", "hc3", "newey-west", "welch", "chi2")
    return {
        **{f"chow {name}": partial(known, method=name) for name in methods},
        "chow own": partial(known, method=White()),
        "chow twice": partial(cl.chow_test, break_index=[22, 50]),
        "compare": partial(cl.compare, break_index=30, methods=["series", "hc0"]),
        **{f"scan {name}": partial(scan, method=name) for name in methods[:3]},
        "scan ave": partial(scan, method="newey-west", functional="ave"),
        "scan robust exp": partial(scan, method="robust", functional="exp"),
        "scan own": partial(cl.scan_test, method=White(), reps=19, trim=0.4),
        "breaks": cl.find_breaks,
        "breaks bic": partial(cl.find_breaks, select="bic", max_count=2),
        "breaks sequential": partial(cl.find_breaks, select="sequential"),
        "breaks count": partial(cl.find_breaks, count=2, trim=0.2),
        "stability": cl.stability_test,
        "nyblom": partial(cl.stability_test, method="nyblom", robust=False),
        "forecast": partial(cl.forecast_test, last=3),
        "monitor": partial(cl.monitor, history=28),
        "groups": partial(cl.group_test, groups=np.arange(T) // 24, reps=99),
    }


def calls(shift):
    """Return each question of each model, by name."""
    pairs = product(questions().items(), models(shift).items())
    return {f"{q}, {name}": partial(ask, **model) for (q, ask), (name, model) in pairs}


def fields_of(result):
    if isinstance(result, pd.DataFrame):
        return {"pvalue": result.pvalue.tolist(), "statistic": result.statistic.tolist()}
    return result.to_dict()


COMMANDS = [
    ["nile", "volume ~ 1", *flags.split(), "--json"]
    for flags in (
        "--break 1899",
        "--break 1899 --compare",
        "--break 1899 --change variance",
        "--break 1899 --trend 1 --joined",
        "--scan --date-intervals bai",
        "--find-breaks",
        "--stability cusum",
        "--last 3",
        "--monitor --history 25",
    )
] + [
    ["macro", "infl ~ 1", "unemp ~ 1", "--break", "1984Q1", "--adjust", "holm", "--json"],
    ["macro", "infl ~ 1", "--groups", "quarter", "--json"],
]
