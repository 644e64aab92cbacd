"""The README is its notebook's, the site's build stops at each kind of fault, and its search works."""

import json
import re
import shutil
import subprocess

import nbformat
import pytest
import yaml
from conftest import NOTEBOOKS, ROOT, SCRIPTS, run

pytestmark = pytest.mark.skipif(
    not shutil.which("quarto"), reason="`make quarto` installs Quarto"
)

SOUND = """
By [Lemma 3.1 (a)](b.ipynb#Lemma-3.1-(a)) and [Chow (1960)](b.ipynb "Chow1960"), $x^2$ is known.
Add `--break DATE`.

## Exercise

**Solution.** It folds.

## Afterwards
"""
FAULTS = {
    "[a page](c.ipynb)": "dead link",
    "[a lemma](b.ipynb#Lemma-3.2)": "dead anchor",
    '[Chow (1961)](b.ipynb "Chow1961")': "not in references.bib",
    "See Lemma 3.1.": "unresolved reference",
    "See @Chow1960.": "raw citation",
    "Text\n::: note": "raw markup",
    r"$\nothing{x}$": "does not parse",
}


def render(folder, text):
    config = yaml.safe_load((ROOT / "_quarto.yml").read_bytes())
    del config["website"], config["metadata-files"]
    (folder / "_quarto.yml").write_text(yaml.safe_dump(config), "utf-8")
    shutil.copytree(ROOT / "nbs/_extensions", folder / "_extensions")
    shutil.copy(ROOT / "nbs/references.bib", folder)
    for name, source in {"a": text, "b": "### Lemma 3.1 (a)"}.items():
        cells = list(map(nbformat.v4.new_markdown_cell, ["# Title", source]))
        nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")
    command = ["quarto", "render"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_sound_page_gets_its_links_citation_maths_and_fold(tmp_path):
    assert render(tmp_path, SOUND).returncode == 0
    first, second = ((tmp_path / f"_site/{name}.html").read_text("utf-8") for name in "ab")
    assert 'b.html#lemma-3.1-a"' in first and 'id="lemma-3.1-a"' in second
    assert "Econometrica" in first and "katex.min.js" in first and 'src="http' not in first
    assert '<span class="flag">--break</span>' in first and "scroll-hint" in first
    folded = first.partition('<details class="solution">')[2].partition("</details>")[0]
    assert "It folds." in folded and "Afterwards" not in folded


@pytest.mark.parametrize("text", FAULTS)
def test_a_fault_stops_the_build(tmp_path, text):
    done = render(tmp_path, text)
    assert done.returncode and FAULTS[text] in done.stderr
    quick = ["quarto", "pandoc", "lua", ROOT / "tools/check_prose.lua", tmp_path]
    done = subprocess.run(
        quick, input=str(tmp_path / "a.ipynb"), capture_output=True, text=True
    )
    assert done.returncode and FAULTS[text] in done.stderr


def test_the_readme_is_current(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    run(SCRIPTS / "nbdev-readme", cwd=tmp_path)
    for made in [tmp_path / "README.md", *tmp_path.glob("index_files/*/*")]:
        assert made.read_bytes() == (ROOT / made.relative_to(tmp_path)).read_bytes(), (
            "make readme"
        )


SEARCHED = [
    "1_guide/01_quick_start.ipynb",
    "6_other_models/05_panel.ipynb",
    "9_reference/01_api.ipynb",
    "source/models/04_panel.ipynb",
]


def small_site(folder):
    """Build a few pages as the site does. The others are there only for their links."""
    shutil.copy(ROOT / "pyproject.toml", folder)
    nbs = shutil.copytree(
        ROOT / "nbs", folder / "nbs", ignore=shutil.ignore_patterns("*.ipynb")
    )
    for name in SEARCHED:
        shutil.copy(ROOT / "nbs" / name, nbs / name)
    run(SCRIPTS / "nbdev-proc-nbs", cwd=folder)
    project = folder / "_proc"
    for page in NOTEBOOKS:
        if not (target := project / page.relative_to(ROOT / "nbs")).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(page, target)
    config = yaml.safe_load((ROOT / "_quarto.yml").read_bytes())
    config["project"]["render"] = SEARCHED
    config["website"]["sidebar"]["contents"] = SEARCHED
    (project / "_quarto.yml").write_text(yaml.safe_dump(config), "utf-8")
    run("quarto", "render", cwd=project)
    return project / "_docs"


def test_the_search_finds_every_entry_and_the_api_links_within_itself(tmp_path):
    site = small_site(tmp_path)
    html = (site / "9_reference/api.html").read_text("utf-8")
    entries = re.findall(r'<section id="([^"]*)" class="level2">\s*<h2[^>]*>(\w+)', html)
    anchors = set(re.findall(r' id="([^"]*)"', html))
    assert {f"toc-{anchor}" for anchor, _ in entries} <= anchors
    assert len(entries) > 150 and set(re.findall(r'href="#([^"]+)"', html)) <= anchors

    queries = {name for _, name in entries} | {"panel", "heteroskedasticity"}
    found = json.loads(run("quarto", "run", ROOT / "tests/site_search.js", site, *queries))
    for anchor, name in entries:
        if len(name) > 2:  # one or two letters match nearly every heading
            assert f"9_reference/api.html#{anchor}" in found[name][:5], name
    assert any(href.startswith("1_guide/") for href in found["heteroskedasticity"][:5])
    assert found["panel"] and not any(href.startswith("source/") for href in found["panel"])
