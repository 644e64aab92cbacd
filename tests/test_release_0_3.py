"""What version 0.3 gave, printed as JSON and stored still holds; see data/README.md."""

import gzip
import importlib
import json
import pickle
from functools import cache

import pytest
from conftest import ROOT
from matplotlib.figure import Figure
from released_grid import COMMANDS, calls, fields_of, questions

import chowlit as cl
from chowlit.command.main import run

DATA = ROOT / "tests/data"
NAMES = json.loads((DATA / "names-0.3.json").read_text())
# Helpers that tested for a kind of model, or that a result's summary replaced. None was in the API.
RETIRED = {
    "chowlit.api.change": "read_change",
    "chowlit.api.estimation": "estimate set_estimator",
    "chowlit.api.groups": "OFFERED",
    "chowlit.inputs.hypothesis": "read_breaks",
    "chowlit.inputs.sample": "check_plain",
    "chowlit.results.chow": "chow_report",
    "chowlit.results.table": "ENTRIES compared",
    "chowlit.search.diagnostics": "search_notes",
    "chowlit.search.panels": "robust_search",
    "chowlit.search.stepwise": "steps",
    "chowlit.search.trace": "bend_path bootstrap_draws limit_draws robust_trace trace",
    "chowlit.simulation.scans": "robust_search",
}


@cache
def stored(name):
    contents = gzip.decompress((DATA / f"{name}.gz").read_bytes())
    return json.loads(contents) if name.endswith("json") else pickle.loads(contents)


def assert_holds(old, new, place):
    """Every old field is still there, with its value. Wording may change."""
    if isinstance(old, dict):
        for name in old.keys() - {"notes"}:
            assert_holds(old[name], new[name], f"{place}.{name}")
    elif isinstance(old, list):
        for one, other in zip(old, new, strict=True):
            assert_holds(one, other, place)
    else:
        assert new == (pytest.approx(old, 1e-6, 1e-9) if isinstance(old, float) else old), place


@pytest.mark.parametrize("question", questions())
def test_the_grid_gives_the_released_numbers(question):
    released, compared = stored("numbers-0.3.json"), 0
    for shift in (0, 3):
        for name, call in calls(shift).items():
            old = released.get(f"{name}, shift {shift}")
            if name.startswith(f"{question},") and old:
                assert_holds(old, fields_of(call()), f"{name}, shift {shift}")
                compared += 1
    assert compared >= 6


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_the_command_prints_the_released_fields(words):
    new = json.loads(run(words))
    assert_holds(stored("commands-0.3.json")[" ".join(words)], new, "")
    assert all(isinstance(note, str) for note in new["notes"])


def test_stored_results_open_whole():
    for name, (result, fields) in stored("results-0.3.pickle")["results"].items():
        again = pickle.loads(pickle.dumps(result))
        for each in (result, again):
            assert_holds(fields, fields_of(each), name)
            assert fields_of(each).get("notes") == fields.get("notes"), name
        assert str(result) == str(again) and result.to_latex() == again.to_latex()
        if name != "table":
            assert cl.tabulate([result]).tidy().pvalue.notna().all()
        if not name.startswith("compare"):
            assert result.plot(ax=Figure().subplots()).lines


def test_stored_scenarios_draw_the_same_samples():
    for scenario, K in stored("results-0.3.pickle")["scenarios"]:
        assert cl.simulation.size_study(scenario, reps=8, progress=False).mean_K.item() == K


@pytest.mark.parametrize("path", NAMES)
def test_released_paths_keep_their_names(path):
    module = importlib.import_module(path)
    missing = [name for name in NAMES[path].split() if not hasattr(module, name)]
    assert missing == RETIRED.get(path, "").split()
