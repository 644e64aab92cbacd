"""What versions 0.3 and 0.4 gave, printed as JSON and stored still holds; see data/README.md."""

import gzip
import importlib
import json
import pickle
import re
from functools import cache

import numpy as np
import pytest
from conftest import ROOT, needs_pandas_3, variance_cost
from matplotlib.figure import Figure
from released_grid import (
    COMMANDS,
    TABLES,
    calls,
    fields_of,
    pickled_calls,
    questions,
    rows_ahead,
    table_of,
)

import chowlit as cl
from chowlit.command.main import run

DATA = ROOT / "tests/data"
VERSIONS = ("0.3", "0.4")
NAMES = {v: json.loads((DATA / f"names-{v}.json").read_text("utf-8")) for v in VERSIONS}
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
    "chowlit.simulation.effects": "searched_effect_designs",
    "chowlit.simulation.scans": "robust_search",
}
# Helpers that guessed lags or coded new rows, and constants that the table of them replaced.
RETIRED |= {
    "chowlit.inputs.new_rows": "new_panel_rows new_regressors",
    "chowlit.inputs.panels": "FEW_ENTITIES LONGEST_LAG",
    "chowlit.resampling.process": "LEAST_PROBES MATCH MOST_ROWS ROUGH_MATCH SEARCH_PROBES "
    "carried_forward lag_polynomial long_run_multiplier make_process",
    "chowlit.resampling.spectra": "CLUSTERING OVERLAPS",
    "chowlit.resampling.stopping": "LEAST_FOR_TAIL",
    "chowlit.search.robust": "posterior_at",
}


@cache
def stored(name):
    contents = gzip.decompress((DATA / f"{name}.gz").read_bytes())
    return json.loads(contents) if name.endswith("json") else pickle.loads(contents)


# The fields whose method was corrected, as the page on upgrading lists them: each pattern is for
# the name of a call and then of a field.
DRAWN = "pvalue|pvalue_error|critical_value|band"
INTERVAL = "tvalue|std_error|conf_low|conf_high|long_run_low|long_run_high"
CORRECTED_IN_0_4 = [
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
KNOWN = r"(chow|nile.* --break |stored (?!scan|search))"
SEARCHED = r"(breaks|scan|stored (scan|search)|.*--find-breaks)"
CORRECTED_SINCE_0_4 = [
    rf"^{KNOWN}.*\.bootstrap_pvalue$",
    r"^(chow|stored (?!scan|search).*never printed).*\.confirmed$",
    r"^(chow bootstrap|.*--method bootstrap).*\.(pvalue|conf_(low|high)|long_run_(low|high))$",
    r"^chow bootstrap.*\.(estimates|average_effect)\.std_error$",
    rf"^(chow robust|stored centred).*\.(average_)?effect\.(effect|counterfactual|{INTERVAL})$",
    rf"^{SEARCHED}.*\.(effect|average_effect|estimates)\.conf_(low|high)$",
    r"^(breaks|stored search).*\.estimates\.std_error$",
    r"^breaks.*, fixed, shift.*\.table\.sequential$",
    r"^breaks.*\.date_intervals\.(low|high)_",
    # With a trend, the errors may be a random walk.
    r"(, trend,|, bend,|--trend|^stored (trend|bend|dropped|every term)).*\.robust_pvalue$",
    rf"^(scan|breaks|chow robust).*, (trend|bend), .*\.({DRAWN}|bootstrap_pvalue|confirmed)$",
    rf"^(chow|scan) robust.*, (trend|bend), .*\.(statistic|wald|path|{INTERVAL})",
    r"^chow robust, (trend|bend), .*\.(changes|jumps|coefficients|estimates|predict)",
    r"^breaks.*, (trend|bend), .*\.table\.robust$",
    # These were None.
    r"^scan.*, (instruments|logit|poisson), .*\.(robust_pvalue|bootstrap_pvalue|confirmed)$",
    rf"^(chow|scan|stored).* (logit|poisson)\b.*\.(average_)?effect\.({INTERVAL})$",
]
# These are drawn in single precision, so their sixth digit depends on the processor.
SINGLE_PRECISION = r"^scan (series|robust).*\.critical_value$"
# In 0.4, rounding decided which samples were drawn for these: they move with the BLAS kernel.
UNREPEATABLE = [rf"^(scan|breaks).*, panel, shift 0\.(robust_|bootstrap_)?({DRAWN})$"]
# It also broke ties among the spectra that are drawn from, and NumPy rounds otherwise without AVX2.
SIMD = np.show_config("dicts").get("SIMD Extensions", {})
if not {"AVX2", "X86_V3"} & {*SIMD.get("baseline", ()), *SIMD.get("found", ())}:
    UNREPEATABLE += [
        r"\.(robust_pvalue|bootstrap_pvalue|confirmed)$",
        rf"^(chow (robust|bootstrap)|scan|breaks|stability|stored|.*--json).*\.({DRAWN}|{INTERVAL})$",
    ]
EXEMPT = {
    "0.3": CORRECTED_IN_0_4 + CORRECTED_SINCE_0_4,
    "0.4": CORRECTED_SINCE_0_4 + UNREPEATABLE,
}


def assert_holds(old, new, place, corrected):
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
        assert new == pytest.approx(old, tolerance, 1e-9, nan_ok=True), place
    else:
        assert new == old, place


def assert_variance_dates_fit_better(released, result, place):
    """A row of a search in variance differs from that of 0.3 only if it fits better."""
    for old, new in zip(released, fields_of(result)["table"], strict=True):
        if new["break_index"] == old["break_index"]:
            assert_holds(old | {"certain": True}, new, f"{place}.table", EXEMPT["0.3"])
        else:
            before, after = (variance_cost(result, row["break_index"]) for row in (old, new))
            assert not old["certain"] and after < before


def assert_tables_hold(tables, result, new_rows, place):
    for name in tables:
        new = table_of(result, name, new_rows)
        assert_holds(tables[name], new, f"{place}.{name}", EXEMPT["0.4"])


@pytest.mark.parametrize("question", questions())
def test_the_grid_gives_the_released_numbers(question):
    compared = dict.fromkeys(VERSIONS, 0)
    for shift, model in [(s, model) for s in (0, 3) for q, model in calls(s) if q == question]:
        name = f"{question}, {model}, shift {shift}"
        released = {v: dict(stored(f"numbers-{v}.json").get(name) or {}) for v in VERSIONS}
        if not any(released.values()):  # the call was refused
            continue
        result = calls(shift)[question, model]()
        fields, tables = fields_of(result), released["0.4"].pop("tables", {})
        if question.startswith("breaks") and model == "variance":
            assert_variance_dates_fit_better(released["0.3"].pop("table"), result, name)
        for version, old in released.items():
            assert_holds(old, fields, name, EXEMPT[version])
            compared[version] += bool(old)
        if tables:
            assert_tables_hold(tables, result, rows_ahead(model, shift), name)
    assert compared["0.4"] >= 6 and (compared["0.3"] >= 6 or question == "chow bootstrap")


def test_no_stored_call_has_left_the_grid():
    asked = {f"{q}, {model}, shift {shift}" for shift in (0, 3) for q, model in calls(shift)}
    for version in VERSIONS:
        assert stored(f"numbers-{version}.json").keys() <= asked
        assert stored(f"commands-{version}.json").keys() <= set(map(" ".join, COMMANDS))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_the_command_prints_the_released_fields(words):
    line, new = " ".join(words), json.loads(run(words))
    assert_holds(stored("commands-0.3.json").get(line, {}), new, line, EXEMPT["0.3"])
    assert_holds(stored("commands-0.4.json")[line], new, line, EXEMPT["0.4"])
    assert all(isinstance(note, str) for note in new["notes"])


@needs_pandas_3
@pytest.mark.parametrize("state", ["printed", "never printed"])
@pytest.mark.parametrize("name", pickled_calls())
def test_a_result_stored_by_0_4_is_still_a_fitted_model(name, state):
    released, place = stored("results-0.4.pickle")[name], f"stored {name}, {state}"
    result = pickle.loads(released[state])
    assert tuple(released["tables"]) == TABLES
    assert_tables_hold(released["tables"], result, released["new rows"], place)
    assert_holds(released["fields"], fields_of(result), place, EXEMPT["0.4"])
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@needs_pandas_3
def test_results_stored_by_0_3_open_whole():
    unstored = CORRECTED_IN_0_4[:3]  # what 0.3 computed anew each time
    for name, (result, fields) in stored("results-0.3.pickle")["results"].items():
        again = pickle.loads(pickle.dumps(result))
        for each in (result, again):
            assert_holds(fields, fields_of(each), name, unstored)
            assert fields_of(each).get("notes") == fields.get("notes"), name
        assert str(result) == str(again) and result.to_latex() == again.to_latex()
        if name != "table":
            assert cl.tabulate([result]).tidy().pvalue.notna().all()
        if not name.startswith("compare"):
            assert result.plot(ax=Figure().subplots()).lines


@needs_pandas_3
def test_stored_scenarios_draw_the_same_samples():
    for scenario, K in stored("results-0.3.pickle")["scenarios"]:
        assert cl.simulation.size_study(scenario, reps=8, progress=False).mean_K.item() == K


@pytest.mark.parametrize("path", sorted(NAMES["0.3"] | NAMES["0.4"]))
def test_released_paths_keep_their_names(path):
    module = importlib.import_module(path)
    released = {name for names in NAMES.values() for name in names.get(path, "").split()}
    missing = {name for name in released if not hasattr(module, name)}
    assert missing == set(RETIRED.get(path, "").split())
