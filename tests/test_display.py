"""Tables and plots."""

import json
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import ar_data
from matplotlib.figure import Figure

import chowlit as cl

NAMES = ["<b>x</b>", "a_b%", r"$\oops{|&#$"]


@pytest.fixture
def awkward():
    y, X = ar_data(0, 60, 3)
    return {"y": pd.Series(y, name="$y^$<i>"), "X": pd.DataFrame(X, columns=NAMES)}


def test_names_stay_text_in_html(awkward):
    for result in (
        cl.chow_test(**awkward, break_index=30),
        cl.scan_test(**awkward, method="hc0", reps=99),
    ):
        parser, texts, tags = HTMLParser(), [], []
        parser.handle_data, parser.handle_starttag = (
            texts.append,
            lambda tag, _, tags=tags: tags.append(tag),
        )
        parser.feed(result._repr_html_())
        assert set(NAMES) <= set(texts) and not {"b", "i"} & set(tags)


def test_names_stay_text_in_latex_and_markdown(awkward):
    for result in (
        cl.chow_test(**awkward, break_index=30),
        cl.compare(**awkward, break_index=30),
    ):
        latex, markdown = result.to_latex(), result.to_markdown()
        assert r"a\_b\%" in latex and r"\$\textbackslash{}oops\{\textbar{}\&\#\$" in latex
        assert "<" not in latex + markdown and r"a\_b%" in markdown
        rows = [line for line in markdown.splitlines() if line.startswith("|")]
        assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1


@pytest.mark.parametrize("kind", ["fit", "changes", "K"])
@pytest.mark.parametrize(
    "test", [{}, {"break_index": [20, 40]}, {"restriction": NAMES[2], "alternative": "less"}]
)
def test_plots_use_the_axes_given(awkward, kind, test):
    ax, open_figures = Figure().subplots(), plt.get_fignums()
    assert cl.chow_test(**awkward, **{"break_index": 30} | test).plot(kind, ax=ax) is ax
    ax.figure.draw_without_rendering()  # fails if a name is read as mathematics
    assert ax.lines and plt.get_fignums() == open_figures


def test_plots_mark_the_date_and_the_chosen_K(okun):
    result = cl.chow_test(**okun)
    assert result.plot().lines[-1].get_xdata()[0] == np.datetime64("1984-01-01")
    assert result.plot("K").lines[1].get_xydata().tolist() == [[result.K, result.pvalue]]
    scan = cl.scan_test(okun["y"], data=okun["data"], method="classical")
    assert scan.plot().lines[1].get_ydata()[0] == scan.critical_value
    plt.close("all")


def test_a_tiny_pvalue_is_printed_with_its_digits(nile):
    result = cl.chow_test(nile, break_date=1899, method="classical")
    assert "F(1, 98) = 75.93, p = 7.4e-14" in str(result)
    assert r"7.4\times10^{-14}" in result.to_latex()


def test_an_open_interval_is_valid_json(okun):
    fields = cl.chow_test(**okun, restriction="gdp_growth", alternative="greater").to_dict()
    assert json.loads(json.dumps(fields, allow_nan=False))["changes"][1]["conf_high"] is None


def test_compare_names_what_it_leaves_out(okun):
    table = cl.compare(**okun, trend=1)
    assert list(table.index) == [
        "classical",
        "hc3",
        "newey-west",
        "series",
        "bootstrap",
        "robust",
    ]
    assert sum("left out" in note for note in table.attrs["notes"]) == 3
    with pytest.raises(ValueError, match="trend"):
        cl.compare(**okun, trend=1, methods=["welch"])


def test_a_simulated_pvalue_at_its_floor_says_so(nile, okun):
    method, floor = cl.Bootstrap(reps=19), "smallest that 19 draws"
    assert floor in str(cl.chow_test(nile, break_date=1899, method=method))
    assert floor in cl.compare(nile, break_date=1899, methods=[method]).to_markdown()
    assert floor in str(cl.scan_test(nile, method="classical", reps=19))
    assert floor not in str(cl.chow_test(**okun, method=method))


def test_a_scan_warns_that_a_second_break_can_hide_the_first():
    y = np.repeat([5.0, 8, 4], 40) + np.random.default_rng(0).normal(size=120)
    assert any("more than one break" in note for note in cl.scan_test(y, reps=99).notes)
