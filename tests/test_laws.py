"""Laws that hold across combinations of calls, methods and kinds of model."""

import pickle
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from conftest import ar_data
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from released_grid import Clipped, White, frame

import chowlit as cl
from chowlit.core.notes import Call, Note
from chowlit.kinds.model import Model
from chowlit.resampling.errors import ErrorModel
from chowlit.search import robust as robust_search


@dataclass(frozen=True)
class Inherited(cl.SeriesF):
    """A user's subclass, which loses its parent's shortcuts."""

    def infer(self, fit):
        return super().infer(fit)


@st.composite
def frames(draw):
    """Data with no break, a step or an episode, and with regressors that may trend."""
    T = draw(st.integers(50, 90))
    u, X = ar_data(draw(st.integers(0, 10**6)), T, 4, draw(st.sampled_from([0, 0.4, 0.8])))
    t = np.arange(T)
    path = draw(st.sampled_from([0 * t, 3 * (t >= 0.4 * T), 4 * (3 * t // T == 1)]))
    a, b, z, w = X.T
    a = a + draw(st.sampled_from([0, 0.1])) * t
    columns = {"y": u + a + path, "a": a, "b": b, "z": a + z / 2, "w": np.exp(w / 3)}
    return pd.DataFrame(columns, pd.RangeIndex(1901, 1901 + T, name="year"))


hypotheses = st.sampled_from(
    [
        {"y": "y ~ 1"},
        {"y": "y ~ a"},
        {"y": "y ~ a + b", "fixed": "b"},
        {"y": "y ~ a + b", "fixed": ["a", "b"]},
        {"y": "y ~ lag(y)"},
    ]
)
restricted = hypotheses | st.just({"y": "y ~ a + b", "restriction": "a"})
KINDS = {
    "plain": {},
    "trend": {"trend": 1},
    "weights": {"weights": "w"},
    "estimator": {"estimator": Clipped()},
    "variance": {"change": "variance"},
    "bend": {"trend": 1, "joined": True},
    "panel": {"entity": "unit"},
}
kinds = st.sampled_from(list(KINDS))


def known(methods):
    return st.builds(
        lambda method, share: (cl.chow_test, {"method": method, "break_fraction": share}),
        st.sampled_from(methods),
        st.sampled_from([0.3, 0.5, [0.3, 0.7]]),
    )


def scans(methods):
    return st.builds(
        lambda method, how: (cl.scan_test, {"method": method, "functional": how, "reps": 39}),
        st.sampled_from(methods),
        st.sampled_from(["sup", "ave"]),
    )


searches = st.sampled_from([{}, {"count": 2}, {"select": "bic"}]).map(
    lambda options: (cl.find_breaks, options)
)
METHODS = ["series", "robust", "classical", "hc1", "newey-west"]
calls = known([*METHODS, "welch", White()]) | scans(METHODS) | searches


def two_entities(data):
    other = pd.DataFrame(np.roll(data, 7, axis=0), data.index, data.columns)
    return pd.concat({"p": data, "q": other}, names=["unit"])


def ask(call, data, *options):
    """Return a result, and drop the example if its options do not go together."""
    test, arguments = call
    for more in options:
        arguments = arguments | more
    if "entity" in arguments and "unit" not in data.index.names:
        data = two_entities(data)
    try:
        return test(data=data, **arguments)
    except ValueError as error:
        assume("support" not in str(error))
        raise


def assert_same(first, second, rtol=1e-6):
    """Two results' fields are equal, numbers up to rounding."""
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for name in first:
            assert_same(first[name], second[name], rtol)
    elif isinstance(first, list):
        for pair in zip(first, second, strict=True):
            assert_same(*pair, rtol)
    else:
        assert second == (
            pytest.approx(first, rtol, 1e-9) if isinstance(first, float) else first
        )


@given(frames(), calls, hypotheses, st.sampled_from([1.0, 7.5]))
@settings(max_examples=60)
def test_equal_weights_are_no_weights(data, call, hypothesis, weight):
    plain = ask(call, data, hypothesis)
    weighted = ask(call, data, hypothesis, {"weights": np.full(len(data), weight)})
    fields = [result.to_dict() for result in (plain, weighted)]
    for (
        each
    ) in fields:  # the advice on a unit root differs, as cointegrated=True takes no weights
        each["notes"] = [note.partition("a unit root")[0] for note in each["notes"]]
    assert_same(*fields)
    assert dict(plain.summary().facts)["Verdict"] == dict(weighted.summary().facts)["Verdict"]


@given(
    frames(),
    known(["series", "hc1", "newey-west", "welch", White()]) | scans(["hc1", "newey-west"]),
    restricted,
)
@settings(max_examples=40)
def test_a_panel_of_one_entity_is_the_series(data, call, hypothesis):
    alone = pd.concat({"p": data}, names=["unit"])
    series, panel = ask(call, data, hypothesis), ask(call, alone, hypothesis, KINDS["panel"])
    assert (series.break_date, series.K, series.nobs) == (panel.break_date, panel.K, panel.nobs)
    assert_allclose([panel.statistic, panel.pvalue], [series.statistic, series.pvalue], 1e-6)
    assert_allclose(panel.coefficients, series.coefficients, 1e-6, 1e-9)


@pytest.mark.parametrize("method", ["hc1", "welch"])
def test_one_entity_has_the_leverages_of_its_series(method):
    data = frame(0, 3)
    call = {"y": "y ~ x + other", "fixed": "other", "break_index": 30, "method": method}
    panel = cl.chow_test(**call, data=pd.concat({"p": data}, names=["unit"]), entity="unit")
    assert_allclose(panel.statistic, cl.chow_test(**call, data=data).statistic)


@given(frames(), hypotheses, st.integers(1, 2))
@settings(max_examples=15)
def test_a_panel_of_one_entity_has_the_series_dates(data, hypothesis, count):
    alone, call = pd.concat({"p": data}, names=["unit"]), (cl.find_breaks, {"count": count})
    series, panel = ask(call, data, hypothesis), ask(call, alone, hypothesis, KINDS["panel"])
    assert panel.table.rss[count] <= series.table.rss[count] * (1 + 1e-9)
    if series.table.certain[count]:
        assert panel.break_date == series.break_date
        # The default intervals also depend on each search's own p-value.
        limits = (
            each._model.date_limits(each._breaks, 0.95, "likelihood")
            for each in (panel, series)
        )
        assert next(limits) == next(limits)


@given(
    frames(),
    st.sampled_from([cl.SeriesF(8), "classical", "hc3", "newey-west", White(), Inherited(8)]),
    restricted | st.just({"y": "y ~ [a ~ z]"}),
    st.sampled_from([name for name in KINDS if name != "bend"]),
)
@settings(max_examples=60)
def test_a_path_is_the_test_at_each_date(data, method, hypothesis, kind):
    options = (hypothesis, KINDS[kind], {"method": method})
    scan = ask((cl.scan_test, {"reps": 19, "trim": 0.45}), data, *options)
    walds = [
        ask((cl.chow_test, {"break_date": at}), data, *options).wald for at in scan.path.index
    ]
    assert_allclose(scan.path, walds, 1e-6)


@given(frames(), calls, kinds, st.lists(st.floats(-4, 4), min_size=4, max_size=4))
@settings(max_examples=50)
def test_units_and_the_order_of_columns_change_nothing(data, call, kind, powers):
    assume(kind != "estimator")  # that one clips at fixed values
    scaled = data.assign(**{name: data[name] * 10**p for name, p in zip("yabw", powers)})
    first = ask(call, data, {"y": "y ~ a + b"}, KINDS[kind])
    second = ask(call, scaled[scaled.columns[::-1]], {"y": "y ~ b + a"}, KINDS[kind])
    assert first.break_date == second.break_date
    assert [note.kind for note in first.notes] == [note.kind for note in second.notes]
    assert_allclose(second.pvalue, first.pvalue, 1e-5)
    assert_allclose(getattr(second, "statistic", 0), getattr(first, "statistic", 0), 1e-5)


@pytest.mark.parametrize("options", [{}, {"fixed": "Intercept"}])
def test_a_panel_search_ignores_the_order_of_correlated_slopes(options):
    u, X = ar_data(3, 60, 2, 0.3)
    series = pd.DataFrame({"y": u, "a": 2 + X[:, 0], "b": X.sum(axis=1)})
    data = two_entities(series.set_axis(pd.RangeIndex(1951, 2011, name="year")))
    first, second = (
        cl.scan_test(formula, data=data, entity="unit", method="robust", **options)
        for formula in ["y ~ a + b", "y ~ I(100 * b) + a"]
    )
    assert_allclose([second.statistic, second.pvalue], [first.statistic, first.pvalue], 1e-6)


def everything_shown(result):
    table = cl.tabulate([result])
    return str(result), result.to_latex(), result._repr_html_(), result.to_dict(), str(table)


@given(frames(), calls, hypotheses, kinds, st.booleans())
@settings(max_examples=40)
def test_a_result_equals_its_pickle(data, call, hypothesis, kind, shown_first):
    result = ask(call, data, hypothesis, KINDS[kind])
    if shown_first:
        everything_shown(result)
    stored = pickle.loads(pickle.dumps(result))
    assert everything_shown(stored) == everything_shown(result)
    assert [vars(note) for note in stored.notes] == [vars(note) for note in result.notes]
    assert len(set(result.notes)) == len(result.notes)


NOISE, REGRESSORS = ar_data(5, 150, 1, 0)
EVERY_RESULT = {
    "known": lambda: cl.chow_test(NOISE, REGRESSORS, break_index=60),
    "variance": lambda: cl.chow_test(NOISE, break_index=60, change="variance", method="robust"),
    "scan": lambda: cl.scan_test(NOISE, REGRESSORS),
    "breaks": lambda: cl.find_breaks(NOISE, REGRESSORS, count=1),
    "stability": lambda: cl.stability_test(NOISE),
    "forecast": lambda: cl.forecast_test(NOISE, last=5),
    "groups": lambda: cl.group_test(NOISE, groups=np.arange(150) % 3),
    "monitor": lambda: cl.monitor(NOISE, history=60),
}


@pytest.mark.parametrize("name", EVERY_RESULT)
def test_what_was_shown_is_in_the_pickle(name, monkeypatch):
    result = EVERY_RESULT[name]()
    shown = everything_shown(result)
    stored = pickle.dumps(result)

    def computes(*arguments, **options):
        raise AssertionError("a stored result computed something again")

    for owner, function in [
        (np.random, "default_rng"),
        (robust_search, "stepwise"),
        (Model, "date_limits"),
    ]:
        monkeypatch.setattr(owner, function, computes)
    opened = pickle.loads(stored)
    assert everything_shown(opened) == shown
    assert opened.plot(ax=Figure().subplots()).lines


def test_a_scan_makes_each_search_and_each_set_of_draws_once(monkeypatch):
    searched, drawn = [], []
    stepwise, draws = robust_search.stepwise, ErrorModel.draws

    def counted_search(y, frame, m, trimming, form):
        if len(y) == 1 and np.allclose(np.diff(y[0]), np.diff(NOISE)):
            searched.append(trimming)
        return stepwise(y, frame, m, trimming, form)

    def counted_draws(self, rng, reps, size):
        drawn.append((self.known, reps))
        return draws(self, rng, reps, size)

    monkeypatch.setattr(robust_search, "stepwise", counted_search)
    monkeypatch.setattr(ErrorModel, "draws", counted_draws)
    result = cl.scan_test(NOISE, REGRESSORS)
    everything_shown(result), everything_shown(result), result.robust(), result.bootstrap()
    assert len(searched) == len(set(searched)) == 2  # as asked, and with wider limits
    # The robust test, the Power line's test at mid-sample, and the JSON field bootstrap_pvalue.
    totals = [
        sum(reps for _, reps in run) for _, run in groupby(drawn, key=lambda pair: pair[0])
    ]
    middle = cl.chow_test(NOISE, REGRESSORS, break_index=75, method="robust")._draws()
    assert totals == [result.robust().reps, middle, 999]


def test_weights_of_one_do_not_deny_an_episode():
    y = NOISE + 3 * (np.arange(150) // 50 == 1)
    result = cl.chow_test(y, break_index=75, weights=np.ones(150))
    assert "find_breaks finds 2 breaks" in dict(result.summary().facts)["Verdict"]


def test_a_trend_is_noted_in_a_regressor_and_not_in_the_weights():
    trending, weights = REGRESSORS[:, 0] + np.arange(150) / 10, np.linspace(1, 2, 150)
    for x, expected in [(trending, ["x1"]), (REGRESSORS, [])]:
        notes = cl.chow_test(NOISE, x, break_index=75, weights=weights).notes
        assert [n.facts["name"] for n in notes if n.kind == "trending regressor"] == expected


@pytest.mark.parametrize("method", ["chi2", "simulated", "welch"])
def test_a_known_date_refuses_the_methods_that_have_no_version_for_a_trend(method):
    with pytest.raises(ValueError, match="trend="):
        cl.chow_test(NOISE, break_index=60, trend=1, method=method)


def test_a_panel_rerun_says_each_thing_once():
    data = two_entities(pd.DataFrame({"y": NOISE[:30]}, pd.RangeIndex(1990, 2020, name="year")))
    again = cl.scan_test("y ~ 1", data=data, entity="unit").robust()
    assert [note.kind for note in again.notes].count("few dates") == 1


@pytest.mark.parametrize(
    ("kind", "option"),
    [(kind, {"change": "variance"}) for kind in ("weights", "panel", "bend")],
)
def test_every_call_refuses_an_option_in_the_same_words(kind, option):
    data = pd.DataFrame({"y": NOISE, "w": 2.0}, pd.RangeIndex(1851, 2001, name="year"))
    data, messages = two_entities(data) if kind == "panel" else data, set()
    where = {"break_index": 60}
    for test, own in [
        (cl.chow_test, where),
        (cl.compare, where),
        (cl.scan_test, {}),
        (cl.find_breaks, {}),
    ]:
        with pytest.raises(ValueError, match="is not supported for this model") as refusal:
            test("y ~ 1", data=data, **own, **KINDS[kind], **option)
        messages.add(str(refusal.value))
    assert len(messages) == 1


@pytest.mark.parametrize(
    ("change", "cause"), [(Model, "Model.of"), (lambda model: None, "must return a Model")]
)
def test_a_bad_kind_is_refused(change, cause):
    with pytest.raises(TypeError, match=cause):
        cl.chow_test(NOISE, break_index=60, change=change)


def test_a_note_holds_the_call_that_it_advises(command):
    y = NOISE + 6 * (np.arange(150) >= 138)
    (note,) = cl.find_breaks(y).notes
    assert isinstance(note, Note) and note.kind == "beyond the limits"
    assert note.advice == [Call("find_breaks", trim=8)]
    assert cl.find_breaks(y, **note.advice[0].arguments).break_index == (138,)
    printed = command(
        pd.DataFrame({"y": y}).to_csv(index=False), "y ~ 1", "--find-breaks", "--json"
    )
    assert printed["notes"][0].endswith("Try --find-breaks --trim 8.")
