"""What earlier releases gave, exported and stored still works; see data/README.md."""

import importlib
import inspect
import json
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from conftest import ROOT, needs_pandas_3
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from released_calls import known_date_calls, numbers

import chowlit as cl
from chowlit.results.report import as_markdown

DATA = ROOT / "tests/data"
NAMES = json.loads((DATA / "names-0.1.json").read_text("utf-8"))


def test_chow_test_gives_the_released_numbers():
    released = json.loads((DATA / "numbers-0.1.json").read_text("utf-8"))
    for call, expected in zip(known_date_calls(), released, strict=True):
        if expected is not None:
            found = numbers(call)
            if call["method"] == "bootstrap":  # its p-values have been corrected since
                found, expected = ([v[0], *v[2:-1]] for v in (found, expected))
            assert_allclose(found, expected, rtol=1e-9, err_msg=str(call["method"]))


@pytest.mark.parametrize("path", NAMES)
def test_released_paths_keep_their_names_and_arguments(path):
    module = importlib.import_module(path)
    for name, arguments in NAMES[path].items():
        item, released = getattr(module, name), arguments.split()
        if released:
            assert list(inspect.signature(item).parameters)[: len(released)] == released, name


def test_a_released_path_can_be_the_first_import():
    program = (
        "from chowlit.interface.command import main; from chowlit.beyond.welch import *\n"
        "import chowlit.interface.result as result, chowlit\n"
        "assert Welch is chowlit.Welch and result.ChowResult is chowlit.ChowResult\n"
        "main(['nile', 'volume ~ 1', '--break', '1899'])"
    )
    assert b"Verdict" in subprocess.check_output([sys.executable, "-c", program], cwd=ROOT)


def test_the_module_paths_of_version_0_2():
    from chowlit.resampling.world import find_feedback, refit
    from chowlit.search import bootstrap_scan

    assert callable(find_feedback) and callable(refit) and bootstrap_scan.RobustSearch


def test_a_path_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("chowlit.beyond.nothing")
    with pytest.raises(ImportError, match="nothing"):
        from chowlit.beyond.fast import nothing  # noqa: F401


@needs_pandas_3
def test_pickled_results_keep_their_fields():
    for result, fields in pickle.loads((DATA / "results-0.1.pickle").read_bytes()):
        shown = result.to_dict()
        assert {name: shown[name] for name in ("pvalue", "K", "notes")} == {
            name: fields[name] for name in ("pvalue", "K", "notes")
        }
        table = "changes" if "changes" in fields else "path"
        pd.testing.assert_frame_equal(pd.DataFrame(shown[table]), pd.DataFrame(fields[table]))
        assert "Verdict" in str(result) and result.plot(ax=Figure().subplots()).lines


@needs_pandas_3
def test_pickled_objects_open_print_and_plot():
    *results, (table, markdown), (scenario, name) = pickle.loads(
        (DATA / "objects-0.1.pickle").read_bytes()
    )
    assert as_markdown(table._report()) == markdown
    assert cl.simulation.size_study(scenario, reps=5).scenario.item() == name
    for result, markdown in results:
        shown = as_markdown(result._report()).splitlines()
        for line in markdown.splitlines():  # a table may gain a column of calibrated intervals
            assert "Verdict" in line or any(now.startswith(line) for now in shown), line
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
        kinds = [()] if isinstance(result, cl.ScanResult) else [("fit",), ("changes",)]
        for kind in kinds + [("K",)] * (len(kinds) > 1 and result.K is not None):
            assert result.plot(*kind, ax=Figure().subplots()).lines


@needs_pandas_3
def test_results_of_version_0_2_open_print_and_plot():
    for result, fields in pickle.loads((DATA / "results-0.2.pickle").read_bytes()):
        shown = result.to_dict()
        fields.pop("bootstrap_pvalue", None)  # computed on display, and not stored
        if "date_intervals" in fields:  # also computed on display, and corrected since
            for old, new in zip(
                fields.pop("date_intervals"), shown["date_intervals"], strict=True
            ):
                assert new.keys() == old.keys() and new["break_date"] == old["break_date"]
                assert new["low_index"] <= old["break_index"] <= new["high_index"]
        assert rounded({name: shown[name] for name in fields}) == rounded(fields)
        assert str(result) and result.plot(ax=Figure().subplots()).lines


@needs_pandas_3
def test_a_stored_bootstrap_scan_is_still_called_a_wald_test():
    stored = pickle.loads((DATA / "results-0.2.pickle").read_bytes())
    (scan,) = (r for r, _ in stored if isinstance(r, cl.ScanResult) and r.method == "bootstrap")
    assert "sup-Wald" in str(scan)


def rounded(fields):
    return json.loads(json.dumps(fields), parse_float=lambda number: f"{float(number):.7g}")
