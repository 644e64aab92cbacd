"""The book is one course, its sources are real entries, and its examples run."""

import doctest
import inspect
import json
import os
import re
from configparser import ConfigParser
from itertools import pairwise

import matplotlib.pyplot as plt
import pytest
import yaml
from conftest import NOTEBOOKS, ROOT
from pybtex.database import parse_file

import chowlit as cl
from chowlit.methods.names import METHODS

PUBLIC = {name: getattr(cl, name) for name in cl.__all__ if name != "simulation"}
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]
SIDEBAR = yaml.safe_load((ROOT / "_quarto.yml").read_bytes())["website"]["sidebar"]["contents"]
_, *SECTIONS, REFERENCE_PART, SOURCE_PART = SIDEBAR
YEAR = r"\(((?:19|20)\d\d[a-z]?)\)"


def cells(path, kind):
    notebook = json.loads(path.read_bytes())
    return ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == kind]


def pages_of(section):
    return sorted(ROOT.glob(f"nbs/{section['contents']}.ipynb"))


def works():
    entries = parse_file(ROOT / "nbs/references.bib").entries
    for key, entry in entries.items():
        names = [" ".join(p.prelast_names + p.last_names) for p in entry.persons["author"]]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        yield f"{who} ({re.search('[0-9]+.?$', key)[0]})", entry.fields


WORKS = dict(works())


def uncited(text):
    """The mentions of a year in brackets that end no known work."""
    text = " ".join(text.split())
    found = (text[: match.end()] for match in re.finditer(rf"[a-z.] {YEAR}", text))
    return [mention[-40:] for mention in found if not mention.endswith(tuple(WORKS))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_examples_and_neighbours(name):
    text = inspect.getdoc(PUBLIC[name])
    assert "\nExamples\n---" in text and ">>> " in text
    others = re.search(r"(?s)See Also\n-+\n(.*?)\n\n", text)[1]
    for line in others.splitlines():
        assert all(other.split(".")[0] in PUBLIC for other in line.split(" : ")[0].split(", "))
    if name.endswith("_test") or name in ("find_breaks", "compare", "monitor", "tabulate"):
        assert re.search(rf"References\n-+\n.*{YEAR}", text)


def test_the_examples_run():
    runner, tried = doctest.DocTestRunner(), 0
    simulation = {name: getattr(cl.simulation, name) for name in cl.simulation.__all__}
    for name, item in (PUBLIC | simulation).items():
        for example in doctest.DocTestFinder().find(item, name, globs={}):
            tried += runner.run(example).attempted
    assert not runner.failures and tried > 2 * len(FUNCTIONS)


def test_citations_match_the_bibliography():
    code = "\n".join(path.read_text("utf-8") for path in (ROOT / "chowlit").rglob("*.py"))
    prose = "\n".join(text for page in NOTEBOOKS for text in cells(page, "markdown"))
    assert uncited("as in Nobody (1999)") and not uncited(code) and not uncited(prose)
    everything = " ".join((code + prose).split())
    assert not [work for work in WORKS if work not in everything]
    in_full = re.findall(rf"(?m)^    (\S.* {YEAR}), (.*) (\d+), (\d+)-(\d+)\.$", code)
    for work, _, journal, volume, first, last in in_full:
        known = [WORKS[work][name] for name in ("journal", "volume", "pages")]
        assert known == [journal, volume, f"{first}--{last}"]
    assert len(in_full) > 10


def test_a_latex_table_names_its_source():
    flow = cl.load_dataset("nile").volume
    results = [
        *(cl.chow_test(flow, break_index=28, method=method) for method in METHODS),
        *(cl.scan_test(flow, method=m, reps=99) for m in ("series", "robust", "classical")),
        *(cl.stability_test(flow, method=m, robust=False) for m in ("ols-cusum", "nyblom")),
        cl.monitor(flow, history=25),
        cl.tabulate([cl.chow_test(flow, break_index=28)], adjust="fdr"),
        cl.compare(flow, break_index=28, methods=["classical", "hc0"]),
        cl.find_breaks(flow),
        cl.forecast_test(flow, last=2),
        cl.group_test(flow.to_numpy(), groups=flow.index % 2),
    ]
    for result in results:
        source = result.to_latex().partition("Source of the method: ")[2]
        assert any(work in source for work in WORKS) and not uncited(source)
    assert "Chow (1960); White (1980)" in results[-4].to_latex()


def test_each_page_of_the_course_leads_to_the_next():
    assert [part["section"] for part in SECTIONS[:2]] == ["Guide", "The paper"]
    assert all(0 < len(pages_of(part)) <= 8 for part in SECTIONS if part is not SECTIONS[1])
    for page, following in pairwise(page for part in SECTIONS for page in pages_of(part)):
        last = cells(page, "markdown")[-1]
        link = os.path.relpath(following, page.parent).replace(os.sep, "/")
        assert last.startswith("## Read next") and last.endswith(f"]({link})"), page
        assert page.parent.name in ("1_guide", "8_cases") or re.search(YEAR, last), page


def test_the_folders_are_the_table_of_contents():
    parts = [*SECTIONS, REFERENCE_PART]
    folders = sorted(ROOT.glob("nbs/[0-9]_*"))
    assert [part["contents"] for part in parts] == [f"{folder.name}/*" for folder in folders]
    listed = {page for part in parts + SOURCE_PART["contents"] for page in pages_of(part)}
    assert {page.name for page in set(NOTEBOOKS) - listed} == {"index.ipynb"}


def test_the_printed_book_has_the_first_three_parts_whole():
    _, *parts = yaml.safe_load((ROOT / "nbs/_quarto-print.yml").read_bytes())["book"][
        "chapters"
    ]
    printed = [[ROOT / "nbs" / name for name in part["chapters"]] for part in parts]
    assert printed == [pages_of(part) for part in SECTIONS[:3]]


API = ROOT / "nbs/9_reference/01_api.ipynb"


@pytest.fixture(scope="module")
def api():
    """The API page's names, and each entry as stored and as it would be made now."""
    names, entries = {}, []
    for cell in json.loads(API.read_bytes())["cells"]:
        source = "".join(cell["source"])
        if cell.get("outputs"):
            stored = "".join(cell["outputs"][0]["data"]["text/markdown"])
            entries.append((stored, eval(source, names)._repr_markdown_()))
        elif cell["cell_type"] == "code":
            exec(source, names)
    return names, entries


def test_the_api_page_shows_every_public_name_as_it_is(api):
    assert all(stored == made for stored, made in api[1]), f"run `make export NB={API}`"
    headings = re.findall(r"(?m)^## (.*)", "\n".join(stored for stored, _ in api[1]))
    assert {*PUBLIC, *cl.simulation.__all__, "tidy (member)", "trim (argument)"} <= {*headings}
    assert len({heading.lower() for heading in headings}) == len(headings)


def documented(api):
    names = api[0]
    return [*names["PUBLIC"].values(), *(m for each in names["MEMBERS"].values() for m in each)]


def test_every_argument_is_described(api):
    names = api[0]
    for item in set(documented(api)) - {cl.Method, names["Table"], names["MonitorResult"]}:
        sections = names["sections_of"](item)[1]
        text = sections.get("Parameters", "") + "\n" + sections.get("Attributes", "")
        heads = " ".join(head for head, _ in names["entries_of"](text))
        for name, parameter in inspect.signature(item).parameters.items():
            skipped = (
                name == "self" or name[0] == "_" or parameter.kind is parameter.VAR_KEYWORD
            )
            assert skipped or name in re.findall(r"\w+", heads), (item, name)


def test_every_entry_links_to_the_notebook_that_defines_it(api):
    for item in documented(api):
        page = API.parent / re.search(r"\((.*)\)", api[0]["source_of"](item))[1]
        assert re.search(rf"(def|class) {item.__name__}\b", "\n".join(cells(page, "code"))), (
            item
        )


def test_every_plot_has_alternative_text():
    for page in NOTEBOOKS:
        for cell in json.loads(page.read_bytes())["cells"]:
            if any("image/png" in each.get("data", ()) for each in cell.get("outputs", ())):
                assert "#| fig-alt: " in "".join(cell["source"]), page


def test_a_chapter_has_short_cells():
    for page in (page for part in SECTIONS for page in pages_of(part)):
        assert max((len(code.splitlines()) for code in cells(page, "code")), default=0) <= 60, (
            page
        )


def test_the_sliders_move_the_picture(monkeypatch):
    monkeypatch.setattr(plt, "show", plt.close)
    page = {}
    exec("\n".join(cells(ROOT / "nbs/1_guide/06_sliders.ipynb", "code")), page)
    sliders = page["sliders"]
    rho, K, shift, _ = sliders.children
    rho.value, K.value, shift.value = 0, 2, 4
    chow, _, chi_square, F = sliders.result.itertuples()
    assert (
        chow.size < 0.08
        and F.size < 0.08 < chi_square.size
        and F.mean_K == 2
        and F.power > 0.95
    )


def test_the_citation_file_has_the_version():
    settings = ConfigParser()
    settings.read(ROOT / "settings.ini")
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert citation["version"] == settings["chowlit"]["version"]
