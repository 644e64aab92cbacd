"""Tables for a paper: their options, their footnotes, and whether they fit the page."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import chowlit as cl
from chowlit.core.notes import Note

MACRO = cl.load_dataset("macro")
WHEN = {"data": MACRO, "break_date": "1984Q1"}
SEASONAL = "infl ~ unemp + C(quarter)"


@pytest.fixture(scope="module")
def tables():
    wide = {"y": "dunemp ~ lag(gdp_growth, 0:10)", "data": MACRO}
    series = ["infl", "realint", "gdp_growth", "dunemp", "tbilrate", "unemp", "realgovt"]
    results = [
        cl.chow_test(f"{name} ~ log(realinv) + diff(log(m1))", **WHEN) for name in series
    ]
    mixed = [
        *results[:3],
        cl.scan_test("infl ~ lag(infl) + unemp", data=MACRO),
        cl.find_breaks("realint ~ 1", data=MACRO, trim=0.1),
        results[0].robust(),
    ]
    return {
        "twelve coefficients": cl.chow_test(**wide, break_date="1984Q1"),
        "twelve by GLS": cl.chow_test(**wide, break_date="1984Q1", method=cl.Robust(39)),
        "twelve in three regimes": cl.find_breaks(**wide, count=2, reps=19),
        "six models": cl.tabulate(results[:6], adjust="holm"),
        "six of several kinds": cl.tabulate(mixed),
        "seven models": cl.tabulate(results, adjust="fdr"),
        "two breaks in a trend": cl.chow_test(
            "infl ~ unemp", data=MACRO, trend=1, break_index=[60, 99]
        ),
        "effects": cl.chow_test("infl ~ lag(infl)", **WHEN).average_effect(),
        "methods": cl.compare("infl ~ unemp", **WHEN),
        "a search with a note": cl.find_breaks("realint ~ 1", data=MACRO),
    }


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and booktabs")
def test_they_compile_and_fit_the_page(tables, tmp_path):
    body = "\n\\clearpage\n".join(table.to_latex() for table in tables.values())
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    source = preamble + body + r"\end{document}"
    (tmp_path / "tables.tex").write_text(source, encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "tables"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout
    assert not re.findall("Overfull.*|Float too large.*", run.stdout)


def test_a_footnote_has_no_advice_on_arguments(tables):
    assert "trim=" in str(tables["a search with a note"])
    for name, table in tables.items():
        for text in (table.to_latex(), table.to_markdown()):
            assert not re.search(r"[a-z]=|Try |find.?_breaks|Power", text), name
    assert "Sun-Wang" in tables["twelve coefficients"].to_latex()
    assert "(89 observations)" in tables["twelve coefficients"].to_latex()


def test_the_options():
    result = cl.chow_test(SEASONAL, **WHEN, method="classical")
    row = result.tidy().loc["Intercept"]
    options = {
        "caption": "A & B",
        "label": "tab:a_b",
        "digits": 1,
        "drop": "C(quarter)",
        "rename": {"unemp": "u_t"},
    }
    latex = result.to_latex(**options, stars=[0.5, 1e-9], notes="Ours, 100%.")
    assert r"\caption{A \& B}\label{tab:a_b}" in latex and r"{u\_t}" in latex
    assert "quarter" not in latex and "unemp" not in latex and "Chow (1960)" not in latex
    assert r"Ours, 100\%." in latex
    stars = "{}^{*}" * bool(row.pvalue <= 0.5)
    assert f"& ${row.change:.1f}{stars}$ & ${row.std_error:.1f}$" in latex
    assert "parbox" not in cl.chow_test("gdp_growth ~ 1", **WHEN).to_latex(notes=False)


def test_the_options_of_a_table_of_results():
    results = {
        "short": cl.chow_test("realint ~ unemp", **WHEN),
        "long": cl.chow_test(SEASONAL, **WHEN),
    }
    text = cl.tabulate(results).to_markdown(
        drop=r"^C\(", rename={"long": "(2)"}, digits=2, stars=True
    )
    rows = [line.split(" | ") for line in text.splitlines() if line.startswith("| ")]
    rows = [row for row in rows if "[" not in "".join(row)]  # no calibrated intervals
    assert [row[0][2:] for row in rows[1:6]] == ["Intercept", "", "unemp", "", "test"]
    assert rows[0][2] == "(2) |"
    slope = results["short"].tidy().loc["unemp"]
    stars = r"\*" * int(np.sum(slope.pvalue <= np.array([0.1, 0.05, 0.01])))
    assert [rows[3][1], rows[4][1]] == [
        f"{slope.change:.2f}{stars}",
        f"({slope.std_error:.2f})",
    ]


def test_no_footnote_hides_an_unconfirmed_verdict(tables):
    assert "unconfirmed" in cl.scan_test("infl ~ lag(infl) + unemp", data=MACRO).to_latex(
        notes="Ours."
    )


@pytest.mark.parametrize(
    "options",
    [
        {"digits": -1},
        {"drop": "nothing"},
        {"stars": "yes"},
        {"rename": ["a"]},
        {"label": "}%"},
        {"colour": 1},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        cl.chow_test(SEASONAL, **WHEN).to_latex(**options)


def test_pandas_keeps_its_own_options(tables):
    table = tables["methods"]
    assert table.to_latex(float_format="%.1f") == pd.DataFrame(table).to_latex(
        float_format="%.1f"
    )


def test_a_columns_name_cannot_hide_a_caution():
    data = MACRO.rename(columns={"realgdp": "gdp, 2005=100"})
    result = cl.chow_test("infl ~ `gdp, 2005=100`", data=data, break_date="1984Q1")
    caution = Note("trending regressor", "{name} trends.", name="gdp, 2005=100")
    summary = replace(result.summary(), notes=[caution])
    assert summary.for_paper({}).notes == ["gdp, 2005=100 trends."]


@pytest.mark.parametrize("seed", range(4))
def test_a_rate_at_its_floor_is_shown_as_zero(seed):
    y = np.append(5 + np.random.default_rng(seed).normal(size=40), np.zeros(40))
    known = cl.chow_test(y, break_index=40, method="classical")
    scan = cl.scan_test(y, method="classical")
    assert known.summary().rows[0][2] == scan.summary().rows[0][2] == 0
    assert cl.find_breaks(y).summary().rows[1][2] == 0
