"""Each notebook runs, and reads well in Jupyter, on a code host and on the site."""

import ast
import json
import multiprocessing
import re
import sys

import pytest
from conftest import NOTEBOOKS, ROOT
from notebook_runner import run_notebook

each_notebook = pytest.mark.parametrize(
    "page", NOTEBOOKS, ids=lambda page: page.relative_to(ROOT / "nbs").as_posix()
)

# A page gets a process of its own, as it would a kernel. The imports are paid for once.
PROCESSES = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
PROCESSES.set_forkserver_preload(
    [
        "chowlit",
        "formulaic",
        "matplotlib.pyplot",
        "nbdev.test",
        "pandas.io.formats.style",
        "scipy.signal",
        "scipy.stats",
        "statsmodels.api",
    ]
)


def cells_of(page):
    cells = json.loads(page.read_bytes())["cells"]
    return [cell | {"source": "".join(cell["source"])} for cell in cells]


@each_notebook
def test_it_runs(page, tmp_path):
    log = tmp_path / "traceback.txt"
    process = PROCESSES.Process(target=run_notebook, args=(page, ROOT, log))
    process.start()
    process.join()
    assert process.exitcode == 0, log.read_text(encoding="utf-8")


@each_notebook
def test_its_stored_outputs_are_clean(page):
    outputs = [output for cell in cells_of(page) for output in cell.get("outputs", [])]
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert page.stat().st_size < 1_000_000


@each_notebook
def test_no_reader_loses_a_part_of_it(page):
    title, *cells = cells_of(page)
    assert re.fullmatch(r"# .*(\n\n> .*)?", title["source"]), "nbdev drops all but the title"
    for cell in cells:
        if cell["cell_type"] == "markdown":
            prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", cell["source"])
            assert not re.search(r":::|(?<!\w)@\w|\{[#.]\w+[ }]|\{\{<", prose), (
                "Quarto's markup"
            )
        elif cell["source"].startswith("#| export\n"):
            kinds = {type(node) for node in ast.parse(cell["source"]).body}
            assert kinds <= {ast.Import, ast.ImportFrom, ast.If}, "the site hides `#| export`"
