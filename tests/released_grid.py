"""The calls whose answers versions 0.3 and 0.4 stored; see data/README.md."""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from conftest import ar_data

import chowlit as cl
from chowlit.models.estimator import linearised

T = 72
AHEAD = 4  # rows to predict, straight after the sample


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


def panel(shift, count):
    return pd.concat({j: frame(j, shift) for j in range(count)}, names=["firm", "date"])


def models(shift):
    """Return the arguments of each kind of model, on data with a shift of this size."""
    data = frame(0, shift)
    line = {"y": "y ~ x", "data": data}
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
        "panel": {"y": "y ~ x", "data": panel(shift, 3).iloc[5:], "entity": "firm"},
        "estimator": line | {"estimator": Clipped()},
    }


def with_lags(y):
    """Return a response beside its last two values and the mean of its last four."""
    past = pd.concat({f"y{k}": y.shift(k) for k in (1, 2, 3, 4)}, axis=1)
    return past.assign(y=y, mean=past.mean(axis=1, skipna=False)).dropna()


def models_since_0_4(shift):
    data = frame(0, shift)
    lags = with_lags(data.y)
    firms = panel(shift, 8).iloc[5:]
    return {
        "differences": {"y": "diff(y) ~ lag(y) + lag(diff(y))", "data": data},
        "array lags": {"y": lags.y.to_numpy(), "X": lags[["y1", "y2"]].to_numpy()},
        "mean of lags": {"y": "y ~ y1 + mean", "data": lags},
        "clusters": {"y": "y ~ x", "data": firms, "entity": "firm", "cluster": "firm"},
    }


def rows_ahead(model, shift):
    """Return the rows that follow a model's sample, in the form that it was given."""
    dates = pd.period_range("1990Q1", periods=T + AHEAD, freq="Q")[T:]
    rows = frame(9, shift)[-AHEAD:].set_axis(dates)
    lags = with_lags(pd.concat([frame(0, shift).y, rows.y]))[-AHEAD:]
    firms = pd.concat({2: rows, 0: rows + 1}, names=["firm", "date"])
    special = {"array lags": lags[["y1", "y2"]].to_numpy(), "mean of lags": lags}
    return (special | {"panel": firms, "clusters": firms}).get(model, rows)


def questions():
    known = partial(cl.chow_test, break_index=30)
    scan = partial(cl.scan_test, reps=39)
    methods = ("series", "robust", "classical", "hc3", "newey-west", "welch", "chi2")
    return {
        **{f"chow {name}": partial(known, method=name) for name in methods},
        "chow bootstrap": partial(known, method="bootstrap"),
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


# The questions whose results also stored their tables. They and a few more are asked of the
# models that 0.4 added.
TABULATED = ("chow series", "chow robust", "chow hc3", "chow bootstrap", "chow twice", "breaks")
SINCE_0_4 = (*TABULATED, "scan series", "scan robust", "stability", "forecast", "monitor")


@cache
def calls(shift):
    """Return the calls of the grid, by question and model."""
    asked = questions()
    pairs = [
        *product(asked, models(shift).items()),
        *product(SINCE_0_4, models_since_0_4(shift).items()),
    ]
    return {(q, name): partial(asked[q], **model) for q, (name, model) in pairs}


def fields_of(result):
    if isinstance(result, pd.DataFrame):
        return {"pvalue": result.pvalue.tolist(), "statistic": result.statistic.tolist()}
    return result.to_dict()


TABLES = ("estimates", "effect", "average_effect", "predict")


def table_of(result, name, new_rows):
    """Return one of a result's TABLES as lists: its labels, and each column by name."""
    table = (
        result.predict(new_rows).to_frame() if name == "predict" else getattr(result, name)()
    )
    columns = {column: table[column].astype(float).tolist() for column in table}
    levels = [table.index.get_level_values(j) for j in range(table.index.nlevels)]
    return {"labels": [list(map(str, level)) for level in levels], **columns}


def pickled_calls():
    """Return the calls whose results 0.4 pickled, by name, each with some rows to predict."""
    data, ahead = (
        rows.assign(season=np.array(list("abcd"))[rows.index.quarter - 1])
        for rows in (frame(0, 3), rows_ahead("line", 3))
    )
    holes = data.assign(x=data.x.mask(np.isin(np.arange(T), [0, 11, 47])))
    known = partial(cl.chow_test, break_date="1997Q3")
    every_term = "y ~ C(season) + center(x) + lag(other)"
    seasonal = {"data": data, "fixed": "C(season)"}
    dated = {
        "categories": partial(known, "y ~ x + C(season)", **seasonal),
        "centred": partial(known, "y ~ center(x) + np.log(w)", data=data, method="robust"),
        "lagged": partial(known, "y ~ lag(y) + lag(x, 1:2)", data=data),
        "trend": partial(known, "y ~ x", data=data, trend=1),
        "dropped": partial(known, "y ~ center(x)", data=holes, missing="drop", trend=1),
        "gaps": partial(
            known, "y ~ lag(x)", data=data.drop(data.index[[9, 50]]), missing="drop"
        ),
        "every term": partial(known, every_term, **seasonal, trend=1),
        "scan": partial(cl.scan_test, every_term, **seasonal, reps=39),
        "search": partial(cl.find_breaks, "y ~ center(x) + lag(y)", data=holes, missing="drop"),
        "statsmodels": lambda: known(smf.ols("y ~ x + other", data).fit()),
        "statsmodels poisson": lambda: known(smf.poisson("n ~ x", data).fit(disp=0)),
    }
    kinds = ("bend", "weights", "instruments", "panel", "clusters", "array lags")
    return {name: (call, ahead) for name, call in dated.items()} | {
        name: (calls(3)["chow series", name], rows_ahead(name, 3)) for name in kinds
    }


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
        "--break 1899 --effect",
        "--break 1899 --trend 1 --effect each",
        "--break 1899 --method bootstrap",
        "--find-breaks --effect",
    )
] + [
    ["macro", "infl ~ 1", "unemp ~ 1", "--break", "1984Q1", "--adjust", "holm", "--json"],
    ["macro", "infl ~ 1", "--groups", "quarter", "--json"],
    ["macro", "infl ~ lag(infl)", "--break", "1984Q1", "--effect", "--json"],
]
