"""The package against answers computed by other tools; see data/README.md."""

import pandas as pd
import pytest
from conftest import REFERENCE, ROOT
from numpy.testing import assert_allclose

import chowlit as cl

DATA = {"nile": "nile", "okun": "macro", "taylor": "macro", "longley": "longley"}


def model(name):
    case = REFERENCE[name]
    formula = f"{case['response']} ~ {' + '.join(['1', *case['regressors']])}"
    return {"y": formula, "data": cl.load_dataset(DATA[name])}


def method_for(name, key):
    return cl.NeweyWest(REFERENCE[name]["nw_lag"]) if key == "nw" else key


def cases(section):
    return [(name, key) for name in REFERENCE for key in REFERENCE[name].get(section, {})]


@pytest.mark.parametrize(("name", "variant"), cases("series"))
def test_series(name, variant):
    case, fixed = REFERENCE[name], None if variant == "full" else "Intercept"
    for expected in case["series"][variant]:
        method = cl.SeriesF(expected["K"])
        result = cl.chow_test(
            **model(name), break_date=case["break_date"], fixed=fixed, method=method
        )
        assert (result.break_index, list(result.df)) == (case["break_index"], expected["df"])
        for field in ("statistic", "pvalue"):
            assert_allclose(getattr(result, field), expected[field], rtol=1e-9)
        for column in ("change", "std_error"):
            assert_allclose(result.tidy()[column], expected[column], rtol=1e-9)


@pytest.mark.parametrize("key", ["classical", "hc0", "hc1", "hc3", "nw"])
@pytest.mark.parametrize(("name", "variant"), cases("known_date"))
def test_known_date(name, variant, key):
    case = REFERENCE[name]["known_date"][variant]
    fixed = {"Intercept", *REFERENCE[name]["regressors"]} - set(case["breaking"])
    options = {"break_index": case["break_index"], "fixed": sorted(fixed)}
    result = cl.chow_test(**model(name), **options, method=method_for(name, key))
    for field, expected in case[key].items():
        assert_allclose(
            getattr(result, field), expected, rtol=1e-6 if name == "longley" else 1e-9
        )


@pytest.mark.parametrize("functional", ["sup", "ave", "exp"])
@pytest.mark.parametrize(("name", "key"), cases("unknown_date"))
def test_unknown_date(name, key, functional):
    case, data = REFERENCE[name]["unknown_date"][key], model(name)
    result = cl.scan_test(**data, functional=functional, method=method_for(name, key))
    assert result.break_index == case["break_index"]
    assert result.path.index.equals(data["data"].index[case["first"] : case["last"] + 1])
    assert_allclose(result.statistic, case[functional]["statistic"], rtol=1e-8)
    if case[functional]["p"] < 1:  # R reports 1 for very large exp statistics
        assert abs(result.pvalue - case[functional]["p"]) < 0.02
    else:
        assert result.pvalue < 0.001


def test_bundled_changes(macro):
    expected = pd.read_csv(ROOT / "tests/data/macrodata_changes.csv", index_col="date")
    assert macro.index.astype(str).tolist() == expected.index.tolist()
    assert_allclose(macro[expected.columns], expected, atol=1e-11)
