"""On real series a report tells one story, and its advice changes the answer."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import chowlit as cl
from chowlit.command.main import respond
from chowlit.command.options import EXAMPLES
from chowlit.results.words import verdict

DATA = {name: cl.load_dataset(name) for name in ("macro", "nile", "longley")}
NO_SERIES = {"year", "quarter", "YEAR"}
MODELS = [
    *(
        (name, f"{column} ~ 1")
        for name, data in DATA.items()
        for column in data.select_dtypes("number")
        if column not in NO_SERIES
    ),
    ("macro", "infl ~ lag(infl) + unemp"),
    ("macro", "tbilrate ~ lag(tbilrate) + infl + unemp"),
    ("macro", "dunemp ~ gdp_growth"),
]


def answer(result):
    """What a user would write down: the dates if the test rejects, and otherwise none."""
    return tuple(np.atleast_1d(result.break_date)) if result.pvalue <= 0.05 else ()


def follow(note, test, formula, data):
    (advice,) = note.advice
    if note.kind == "outlier":
        date = data.index[data.index.astype(str) == note.facts["date"]]
        data = (
            data.drop(date)
            if "lag" not in formula
            else data.mask(pd.Series(data.index.isin(date), data.index), axis=0)
        )
    test = getattr(cl, advice.function) if advice.function else test
    return test(formula, data=data, **advice.arguments)


@pytest.mark.parametrize(("name", "formula"), MODELS)
def test_a_report_agrees_with_itself_and_its_advice_works(name, formula):
    data = DATA[name]
    middle = {"break_index": len(data) // 2}
    for test, where in [(cl.chow_test, middle), (cl.scan_test, {}), (cl.find_breaks, {})]:
        result = test(formula, data=data, **where)
        report = result._report()
        said = dict(report.facts)["Verdict"]
        assert said.endswith(verdict(result.pvalue)) or (
            result.pvalue > 0.05 and "not rejected" in said
        )
        assert len(report.notes) <= 3 and "(s)" not in str(result)
        advised = [note for note in result.notes if note.advice]
        assert len(advised) <= 1
        for note in advised:
            assert answer(follow(note, test, formula, data)) != answer(result), note


def help_examples():
    lines = EXAMPLES.replace("\\\n", "").splitlines()
    commands = [re.sub(r"  +\(.*", "", line) for line in lines if line.startswith("  chowlit ")]
    return [shlex.split(command)[1:] for command in commands]


@pytest.fixture
def example_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, noise = np.random.default_rng(0).normal(size=(2, 240))
    firms = pd.MultiIndex.from_product([range(8), range(1995, 2025)], names=["firm", "year"])
    pd.DataFrame({"sales": x + noise, "price": x}, firms).to_csv("firms.csv")
    people = {
        "wage": x + noise,
        "school": x,
        "region": np.tile(["N", "S"], 120),
        "firm": np.arange(240) // 6,
    }
    pd.DataFrame(people).to_csv("wages.csv", index=False)
    months = pd.date_range("2005-01-01", periods=240, freq="MS", name="month")
    pd.DataFrame({"Net sales": x + noise, "price": x}, months).to_excel("sales.xlsx")


@pytest.mark.parametrize("words", help_examples(), ids=" ".join)
def test_the_examples_in_the_help_show_the_product_at_work(words, example_files):
    printed, status = respond(words)
    assert status == (3 if "--exit-on-alarm" in words else 0)
    assert "unconfirmed" not in printed and " Try " not in printed
    if "--find-breaks" in words or "--scan" in words:
        assert "Verdict   evidence of a break" in printed


def test_the_readmes_commands_find_their_breaks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nile, tobacco = re.findall(
        r"(?m)^chowlit .*", (ROOT / "README.md").read_text(encoding="utf-8")
    )
    for command in (nile, tobacco):
        assert "Verdict   evidence of a break" in respond(shlex.split(command)[1:])[0]
    assert nile.removeprefix("chowlit") in (ROOT / "Makefile").read_text("utf-8")


def test_a_variance_search_finds_calm_and_rough_years():
    rng = np.random.default_rng(0)
    clusters = np.exp(pd.Series(rng.normal(size=3000)).ewm(halflife=15).mean() * 1.5)
    returns = rng.standard_t(6, 3000) * clusters * np.repeat([1.4, 0.7, 1.7], 1000)
    found = cl.find_breaks(returns.to_numpy(), change="variance", reps=99)
    assert found.count == 2 and np.allclose(found.break_index, [1000, 2000], atol=100)
    assert "may change" not in str(found)


def test_a_variance_ratio_lies_inside_its_interval_despite_an_outlier():
    y = np.random.default_rng(1).normal(size=160) * np.repeat([1, 3], 80)
    y[10] = 12
    row = cl.chow_test(y, break_index=80, change="variance").standard_deviations().iloc[1]
    assert 1.1 * row.conf_low < row.ratio < row.conf_high / 1.1


def test_a_step_in_a_quiet_stretch_is_dated_there():
    samples = np.random.default_rng(2).normal(size=(20, 300)) * np.repeat([3, 1], [180, 120])
    found = [cl.find_breaks(y + (np.arange(300) >= 240), reps=39, max_count=1) for y in samples]
    near = [abs(one.candidate_index[0] - 240) <= 15 for one in found]
    plain = [abs(one.table.break_index[1][0] - 240) <= 15 for one in found]
    assert np.mean(near) >= 0.85 > np.mean(plain)
