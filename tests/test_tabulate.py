"""`tabulate`: every kind of result, the adjustments, the formats, bad input and the command."""

import dataclasses
import html
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ar_data, needs_pandas_3
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

import chowlit as cl
from chowlit.command.main import main
from chowlit.results.summary import Result

Y, X = ar_data(0, 80, 1)
ONE = cl.chow_test(Y, X, break_index=40)


@pytest.fixture(scope="module")
def every_kind():
    return {
        "known": cl.chow_test(Y, X, break_index=[30, 55], restriction="x1"),
        "scan": cl.scan_test(Y, X, method="classical", reps=99),
        "breaks": cl.find_breaks(Y + 3 * (np.arange(80) > 30), X),
        "stable": cl.stability_test(Y, X, robust=False),
        "end": cl.forecast_test(Y, X, last=2),
        "groups": cl.group_test(Y, X, groups=np.arange(80) % 3, reps=99),
        "watched": cl.monitor(Y, X, history=40),
    }


def kinds_of(result):
    for kind in result.__subclasses__():
        yield from kinds_of(kind) if kind.__subclasses__() else [kind]


def formats(table):
    return str(table), table._repr_html_(), table.to_latex(), table.to_markdown()


def test_each_entry_says_what_its_own_report_says(every_kind):
    assert set(map(type, every_kind.values())) == set(kinds_of(Result))
    table = cl.tabulate(every_kind)
    for (label, result), row in zip(every_kind.items(), table.tidy().itertuples()):
        own = result._report()
        assert (row.Index, row.pvalue, row.nobs) == (label, result.pvalue, result.nobs)
        assert row.model == dict(own.facts)["Model"]
        assert row.null == dict(own.facts).get("Null", row.null)
        assert own.source == cl.tabulate([result])._report().source
        assert all(
            any(note in shown for shown in table.notes) for note in result.summary().notes
        )


@pytest.mark.parametrize("count", [1, 5, 7])
def test_both_layouts_in_every_format(every_kind, count):
    chosen = dict(list(every_kind.items())[:count])
    table = cl.tabulate(chosen, adjust="holm")
    for text in formats(table):
        assert all(label in text for label in chosen) and "nan" not in text
        assert all(f"{p:.4f}" in text for p in table.tidy().adjusted_pvalue)
    report = table._report()
    assert {len(row) for row in report.rows} == {len(report.header)}
    assert (report.header[1:] == list(chosen)) == (count <= 5)
    assert len(json.loads(json.dumps(table.to_dict(), allow_nan=False))["tests"]) == count
    assert formats(pickle.loads(pickle.dumps(table))) == formats(table)
    assert len(table.plot(ax=Figure().subplots()).lines[0].get_xdata()) == count
    with pytest.raises(dataclasses.FrozenInstanceError):
        table.adjust = "fdr"


@pytest.mark.parametrize(("adjust", "theirs"), [("holm", "holm"), ("fdr", "fdr_bh")])
@pytest.mark.parametrize("count", [1, 2, 25])
def test_adjustments_equal_statsmodels(adjust, theirs, count):
    shifts = np.random.default_rng(count).integers(0, 12, count) / 8  # with ties
    results = [cl.chow_test(Y + s * (np.arange(80) >= 40), break_index=40) for s in shifts]
    expected = multipletests([result.pvalue for result in results], method=theirs)[1]
    assert_allclose(cl.tabulate(results, adjust=adjust).tidy().adjusted_pvalue, expected)
    assert "adjusted_pvalue" not in cl.tabulate(results).tidy()


def test_variances_bends_and_panels():
    y = pd.Series(Y * (1 + 3 * (np.arange(80) >= 40)), name="loss")
    frame = pd.DataFrame({"y": Y, "x": X[:, 0], "g": np.arange(80) // 40})
    panel = {"data": frame.assign(year=1950 + np.arange(80) % 40), "entity": "g"}
    results = [
        cl.chow_test(y, break_index=40, change="variance"),
        cl.scan_test(y, change="variance", reps=99),
        cl.find_breaks(y, change="variance", count=2),
        cl.chow_test(Y, break_index=40, trend=1, joined=True),
        cl.scan_test("y ~ x", **panel, reps=99),
        cl.find_breaks("y ~ x", **panel, count=1),
    ]
    for result in results:
        own, table = result._report(), cl.tabulate([result])
        assert table._report().source == own.source and table.tidy().nobs.item() == 80
        assert table.tidy().model.item() == dict(own.facts)["Model"]
    (test,) = cl.tabulate(results[:1]).to_dict()["tests"]
    assert (test["label"], test["null"]) == ("loss", "no change in the errors' variance")
    assert [row["change"] for row in test["changes"]] == [
        results[0].standard_deviations().ratio.after
    ]


def test_changes_stand_in_their_own_columns():
    mean = cl.chow_test(Y, break_index=40)
    report = cl.tabulate([mean, ONE])._report()
    rows = [row for row in report.rows if not row[2].startswith("[")]  # no calibrated intervals
    assert report.header == ["", "(1)", "(2)"] and rows[2][:2] == ["x1", ""]
    shown = [float(row[2].strip("()")) for row in rows[:4]]
    assert_allclose(shown, ONE.tidy()[["change", "std_error"]].to_numpy().ravel(), rtol=1e-3)


@pytest.mark.parametrize("copies", [1, 2])
def test_users_text_stays_text(copies):
    names = ["<b>x</b>", r"$\oops{|&#_%", "inf\x1b[2J\n"]
    y = pd.Series(Y, pd.date_range("2020", periods=80), name="<i>y_1")
    result = cl.chow_test(y, pd.DataFrame({"<u>a_b": X[:, 0]}, y.index), break_index=40)
    table = cl.tabulate({name + "'" * j: result for name in names for j in range(copies)})
    text, page, latex, markdown = formats(table)
    assert "\x1b" not in text + page + latex + markdown and not re.search("<[biu]>", page)
    assert html.escape(names[0]) in page and "<" not in latex + markdown
    assert r"\$\textbackslash{}oops\{\textbar{}\&\#\_\%" in latex and "& 2020-02-10" in latex
    assert not re.search(r"(?<!\\)[_%#]", latex)
    rows = [line for line in markdown.splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    table.plot(ax=Figure().subplots()).figure.draw_without_rendering()


def test_notes_reach_every_format_once():
    slow = cl.chow_test(np.append(Y, np.nan), break_index=40)
    table = cl.tabulate({"a": slow, "b": cl.chow_test(Y, break_index=40), "c": slow})
    assert f"For a, c: {slow.notes[0]}" in table.notes
    assert all(text.count("For a, c: " + slow.notes[0][:20]) == 1 for text in formats(table))


def test_a_pvalue_of_zero_from_windows_becomes_a_bound():
    result = cl.forecast_test(Y + 50 * (np.arange(80) == 79), last=1)
    table = cl.tabulate([result] * 3, adjust="holm")
    assert result.pvalue == 1 / (result.windows + 1) and "is a bound" in table.notes[-1]
    assert_allclose(table.tidy().adjusted_pvalue, 3 * result.pvalue)


def test_a_comparison_gives_a_result_for_each_method():
    compared = cl.compare(Y, X, break_index=40, methods=["hc3", "series"])
    frame = cl.tabulate({("a", 1): compared, 2.0: ONE}).tidy()
    assert frame.index.tolist() == ["a, 1 hc3", "a, 1 series", "2"]
    assert (
        frame.loc[:, :"pvalue"].drop(columns="nobs").iloc[1].tolist()
        == frame.loc[:, :"pvalue"].drop(columns="nobs").iloc[2].tolist()
    )


@pytest.mark.parametrize("version", ["0.1", "0.2"])
@needs_pandas_3
def test_results_stored_by_earlier_versions(version):
    stored = pickle.loads((ROOT / f"tests/data/results-{version}.pickle").read_bytes())
    results = [result for result, _ in stored]
    table = cl.tabulate(results)
    assert table.tidy().pvalue.tolist() == [r.pvalue for r in results] and all(formats(table))


@pytest.mark.parametrize(
    ("results", "adjust", "message"),
    [
        ([], None, "empty"),
        *((bad, None, "list or a dict") for bad in (ONE, "ab", None, {ONE}, ONE.tidy())),
        ([ONE, 0.03], None, r"results\[1\] is a float"),
        ({"a": [ONE]}, None, r"results\['a'\] is a list"),
        ({1: ONE, "1": ONE}, None, "2 labels that read '1'"),
        *(([ONE], bad, "'holm', 'fdr'") for bad in ("bonferroni", True)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_refusals(results, adjust, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cl.tabulate(results, adjust=adjust)


def test_the_command(command, macro, tmp_path):
    formulas, flags = (
        ["infl ~ 1", "dunemp ~ gdp_growth"],
        ["--break", "1984Q1", "--adjust", "fdr"],
    )
    results = [cl.chow_test(f, data=macro, break_date="1984Q1") for f in formulas]
    expected = cl.tabulate(results, adjust="fdr").to_dict()["tests"]
    plot = ["--plot", tmp_path / "a.png"]
    assert command("macro", *formulas, *flags, "--json", *plot)["tests"] == expected
    columns = macro[["infl", "dunemp", "gdp_growth"]]
    stacked = columns.rename_axis(columns="series").stack().rename("value").to_csv()
    read = command(stacked, formulas[0], *flags, formulas[1], "--json")["tests"]
    assert_allclose([row["pvalue"] for row in read], [r.pvalue for r in results])
    assert "Benjamini and Hochberg (1995)" in command("macro", *formulas, *flags, "--latex")
    for arguments, message in [
        ([formulas[0], *flags], "needs several formulas"),
        (["infl", "~", "unemp", *flags], "in quotes"),
        ([formulas[0], "--break", "1984Q1", "1990Q1"], "unrecognized arguments: 1990Q1"),
        ([formulas[0], "infl ~ nothing", *flags], "For 'infl ~ nothing'"),
        ([*formulas, "--scan", "--date-intervals", "bai"], "single formula"),
    ]:
        assert message in command("macro", *arguments)


def test_an_adjusted_alarm_must_clear_the_adjusted_level(nile):
    level = 1.5 * cl.monitor(nile, history=25).pvalue
    job = ["nile", "volume ~ 1", "I(-volume) ~ 1", "--history", "25", "--exit-on-alarm"]
    assert main([*job, "--level", str(level)]) == 3
    assert main([*job, "--level", str(level), "--adjust", "holm"]) == 0
    assert main([*job, "--adjust", "holm"]) == 3
