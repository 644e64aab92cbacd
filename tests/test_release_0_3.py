"""What version 0.3 gave, printed as JSON and stored still holds; see data/README.md."""

import gzip
import importlib
import json
import pickle
import re
from functools import cache

import pytest
from conftest import ROOT, variance_cost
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


# The fields whose method was corrected, as the page on upgrading lists them: each pattern is for
# the name of a call and then of a field.
DRAWN = "pvalue|pvalue_error|critical_value|band"
CORRECTED = [
    r"\.(robust|bootstrap)_pvalue$",
    r"(?<!bai --json)\.date_intervals\.(low|high)_",
    r"\.standard_deviations\.conf_",
    rf"^(chow|scan) robust.*\.({DRAWN}|tvalue|std_error|conf_low|conf_high)$",
    r"^(chow|scan) robust.*(variance, shift 0|shift 3)\.(statistic|wald|path|changes|coefficients)",
    r"^(breaks|.*--find-breaks).*\.pvalue$",
    r"^breaks.*(variance, shift 0|shift 3)\.table\.robust$",
    r"^breaks, (variance|weights), shift 3\.(count|break_|coefficients|date_intervals|standard_dev)",
    rf"^(scan own|stability), lagged.*\.({DRAWN})$",
    r"^(monitor|.*--history).*\.(path|boundary|statistic|pvalue|critical_value|K|alarm_|coefficients)",
    r"--compare.*\.robust\.pvalue$",
]
VARIANCE_TABLE = r"^breaks.*, variance, .*\.table$"  # compared row by row, in a test of its own
# These are drawn in single precision, so their sixth digit depends on the processor.
SINGLE_PRECISION = r"^scan series.*\.critical_value$"


def assert_holds(old, new, place, corrected=CORRECTED):
    """Every old field is still there, with its value unless that was corrected. Wording may change."""
    if any(re.search(pattern, place) for pattern in corrected):
        return
    if isinstance(old, dict):
        place += ".robust" * (old.get("method") == "robust" and "--compare" in place)
        for name in old.keys() - {"notes"}:
            assert_holds(old[name], new[name], f"{place}.{name}", corrected)
    elif isinstance(old, list):
        for one, other in zip(old, new, strict=True):
            assert_holds(one, other, place, corrected)
    elif isinstance(old, float):
        tolerance = 1e-4 if re.search(SINGLE_PRECISION, place) else 1e-6
        assert new == pytest.approx(old, tolerance, 1e-9), place
    else:
        assert new == old, place


@pytest.mark.parametrize("question", questions())
def test_the_grid_gives_the_released_numbers(question):
    released, compared = stored("numbers-0.3.json"), 0
    exempt = [*CORRECTED, VARIANCE_TABLE]
    for shift in (0, 3):
        for name, call in calls(shift).items():
            old = released.get(f"{name}, shift {shift}")
            if name.startswith(f"{question},") and old:
                assert_holds(old, fields_of(call()), f"{name}, shift {shift}", exempt)
                compared += 1
    assert compared >= 6


@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("question", [q for q in questions() if q.startswith("breaks")])
def test_dates_in_variance_differ_only_where_they_fit_better(question, shift):
    name = f"{question}, variance, shift {shift}"
    result = calls(shift)[f"{question}, variance"]()
    released = stored("numbers-0.3.json")[name]["table"]
    for old, new in zip(released, fields_of(result)["table"], strict=True):
        if new["break_index"] == old["break_index"]:
            assert_holds(old | {"certain": True}, new, f"{name}.table")
        else:
            before, after = (variance_cost(result, row["break_index"]) for row in (old, new))
            assert not old["certain"] and after < before


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_the_command_prints_the_released_fields(words):
    new = json.loads(run(words))
    assert_holds(stored("commands-0.3.json")[" ".join(words)], new, " ".join(words))
    assert all(isinstance(note, str) for note in new["notes"])


def test_stored_results_open_whole():
    for name, (result, fields) in stored("results-0.3.pickle")["results"].items():
        again = pickle.loads(pickle.dumps(result))
        for each in (result, again):
            assert_holds(fields, fields_of(each), name, CORRECTED[:3])  # what 0.3 did not store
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
