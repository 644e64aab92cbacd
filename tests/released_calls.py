"""Calls whose results each release stores; see data/README.md."""

import numpy as np
import pandas as pd
from conftest import KNOWN_DATE_METHODS, ar_data

import chowlit as cl


def known_date_calls():
    """Yield the arguments of `chow_test` for every method, route and kind of hypothesis."""
    methods = [
        *KNOWN_DATE_METHODS,
        *(cl.SeriesF(K, b) for K in ("paper", "testing", 9) for b in ("fourier", "cosine")),
        cl.SeriesF(8, "legendre"),
        cl.SeriesChi2(transform=True),
    ]
    hypotheses = [
        {},
        {"fixed": "x2", "restriction": [[0, 1]], "alternative": "less"},
        {"break_fraction": [0.3, 0.6]},
        {"trend": 1},
    ]
    for T, rho in [(61, 0.7), (200, 0.2), (3000, 0.4)]:
        y, X = ar_data(T, T, 2, rho)
        for method in methods:
            for hypothesis in hypotheses:
                yield {"y": y, "X": X, "break_fraction": 0.27, "method": method} | hypothesis


def numbers(call):
    try:
        result = cl.chow_test(**call)
    except ValueError:
        return None
    return [result.statistic, result.pvalue, result.K or 0, *result.tidy().iloc[-1, 2:5]]


def later_objects():
    """Return the kinds of result that version 0.2 added."""
    macro = cl.load_dataset("macro").iloc[60:130]
    okun, when = {"y": "dunemp ~ gdp_growth", "data": macro}, {"break_date": "1984Q1"}
    stacked = pd.concat({"a": macro, "b": macro * 2 + macro.shift()}, names=["unit"])
    return [
        cl.chow_test(**okun, **when),
        cl.chow_test(**okun, **when, method=cl.Bootstrap(reps=19)),
        cl.chow_test(
            "dunemp ~ [gdp_growth ~ lag(gdp_growth)]", data=macro, **when, weights="unemp"
        ),
        cl.chow_test(okun["y"], data=stacked, **when, entity="unit"),
        cl.scan_test(**okun, reps=19),
        cl.scan_test(**okun, method="bootstrap", reps=19),
        cl.find_breaks(**okun, count=2),
        cl.stability_test(**okun, method="cusum", robust=False),
        cl.forecast_test(**okun, last=3),
        cl.group_test(**okun, groups=macro.index.quarter, cluster=macro.index.year),
    ]


def objects():
    """Return one of each kind of thing that a user might pickle."""
    macro = cl.load_dataset("macro").iloc[60:130]
    okun = {"y": "dunemp ~ gdp_growth", "data": macro}
    days = pd.Series(ar_data(0, 40, 0)[0], pd.date_range("2020-01-01", periods=40, tz="UTC"))
    holes = np.where(np.arange(40) == 5, np.nan, days)
    methods = [
        *(cl.SeriesF(6, basis) for basis in (cl.fourier_basis, cl.legendre_basis)),
        *(cl.SeriesChi2(), cl.SeriesSimulated(reps=19), cl.Welch(), cl.Bootstrap(reps=19)),
        *(cl.Classical(), cl.HC(), cl.NeweyWest()),
    ]
    return [
        *(cl.chow_test(**okun, break_date="1984Q1", method=method) for method in methods),
        cl.chow_test(**okun, break_date=["1980Q1", "1985Q1"], trend=1, fixed="trend"),
        cl.chow_test(days, break_date="2020-01-20", alternative="less"),
        cl.chow_test(holes, break_index=20, missing="drop"),
        cl.scan_test(**okun, reps=19),
        cl.scan_test(days.to_numpy(), method="hc1", functional="ave", reps=19),
        cl.compare(**okun, break_date="1984Q1"),
        cl.simulation.paper_design(50, 0.5),
    ]
