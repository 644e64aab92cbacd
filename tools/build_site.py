"""Build the site offline with Sphinx, from _quarto.yml and the notebooks' stored outputs.

The notebooks use only Markdown that Jupyter shows well. A result is a heading such as
"### Lemma 3.1", and a source is a heading on the references page. Every mention of one becomes a
link here. A mention with no target, a broken link or a page outside the sidebar fails the build.
"""

import ast
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import yaml
from sphinx.cmd.build import build_main

import chowlit

ROOT = Path(__file__).parents[1]
REFERENCES = Path("reference/03_references.ipynb")
NAME = r"(?:van\sder\s)?[A-Z]\w+(?:-[A-Z]\w+)?"
WORK = rf"{NAME}(?:\sand\s{NAME}|\set\sal\.)?\s\(\d{{4}}[a-z]?\)"
LABEL = (
    r"(?:Assumptions?|Lemma|Theorem|Proposition|Corollary)\s[A-Z]?\d+(?:\.\d+)?(?:\s\([a-z]\))?"
    rf"|{WORK}"
)
NOT_PROSE = r"(?m:^#.*$)|(?s:```.*?```)|`[^`]*`|\[[^\]$]*\]\([^)]*\)"


def anchor(title: str) -> str:
    """Name a heading's anchor as Jupyter does, so that one link works in both."""
    return title.replace(" ", "-")


def markdown(text: str) -> dict:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def find_labels(pages: dict[Path, dict]) -> dict[str, Path]:
    """Map each result and source to the page that states it."""
    labels = {}
    for page, notebook in pages.items():
        for cell in notebook["cells"]:
            for label in re.findall(rf"(?m)^### ({LABEL})$", "".join(cell["source"])):
                if label in labels:
                    sys.exit(f"{label} is stated in both {labels[label]} and {page}.")
                labels[label] = page
    return labels


def link_mentions(text: str, page: Path, labels: dict[str, Path]) -> str:
    def link(match: re.Match) -> str:
        if not match["label"]:
            return match[0]
        label = " ".join(match["label"].replace("\n>", " ").split())
        # "Lemma 3.1" finds its first part, and "Theorem 5.1 (a)" the whole theorem.
        name = label.replace("Assumptions", "Assumption")
        forms = (name, f"{name} (a)", re.sub(r" \([a-z]\)$", "", name))
        if not (target := next((form for form in forms if form in labels), None)):
            sys.exit(f"{page} mentions {label}, which no page states.")
        return f"[{label}](<{os.path.relpath(labels[target], page.parent)}#{anchor(target)}>)"

    return re.sub(rf"{NOT_PROSE}|(?P<label>{LABEL})", link, text)


def is_preamble(code: str) -> bool:
    """Say whether a cell only imports, and perhaps seeds a generator."""
    return all(
        isinstance(node, ast.Import | ast.ImportFrom) or ast.unparse(node).startswith("rng = ")
        for node in ast.parse(code).body
    )


def joined_imports(cells: list[dict]) -> list[dict]:
    """Fold a module's imports and those of its checks behind one prompt."""
    joined: list[dict] = []
    for cell in cells:
        prompt = cell["metadata"].get("mystnb")
        if (
            prompt
            and not cell["outputs"]
            and joined
            and joined[-1]["metadata"].get("mystnb") == prompt
        ):
            joined[-1]["source"] += "\n\n# For this page's checks\n" + cell["source"]
        else:
            joined.append(cell)
    return joined


def site_cell(cell: dict, page: Path, labels: dict[str, Path]) -> dict | None:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return markdown(link_mentions(source, page, labels))
    directives = re.findall(r"(?m)^#\| *(.*)$", source)
    code = re.sub(r"(?m)^#\|.*\n?", "", source)
    if "hide" in directives:
        return None
    if directives and directives[0].startswith("default_exp"):
        module = f"chowlit.{directives[0].split()[1]}".removesuffix(".__init__")
        return markdown(
            f"*The cells with a blue edge on this page are the source of `{module}`.*"
        )
    metadata: dict = {
        "tags": ["exported"] * ("exports" in directives or "export" in directives)
    }
    only_imports = is_preamble(code) and page.parent.name != "guide"
    only_draws = "plt.subplots" in code and not re.search(r"assert|check_", code)
    if "echo: false" in directives:
        metadata["tags"].append("remove-input")
    elif only_imports or only_draws:
        prompt = "the imports" if only_imports else "the drawing code"
        metadata["tags"].append("hide-input")
        metadata["mystnb"] = {
            "code_prompt_show": f"Show {prompt}",
            "code_prompt_hide": f"Hide {prompt}",
        }
    return {**cell, "source": code, "metadata": metadata}


def api_cells() -> list[dict]:
    groups = [
        (module, [n for n in module.__all__ if n != "simulation"])
        for module in (chowlit, chowlit.simulation)
    ]
    index, entries = ["## Index"], []
    for module, names in groups:
        listed = "".join(f"   {module.__name__}.{name}\n" for name in names)
        index.append(f"```{{eval-rst}}\n.. autosummary::\n   :nosignatures:\n\n{listed}```")
        entries.append(f"## {module.__name__}")
        for name in names:
            kind = "autoclass" if isinstance(getattr(module, name), type) else "autofunction"
            entries.append(f"```{{eval-rst}}\n.. {kind}:: {module.__name__}.{name}\n```")
    return [markdown(text) for text in index + entries]


def sidebar_cells(contents: list, page: str = "index") -> dict[str, list[dict]]:
    """Return the tables of contents of each page. A section with its own page folds under it."""
    cells: dict[str, list[dict]] = {page: []}
    for section in (entry for entry in contents if isinstance(entry, dict)):
        entries, paths = section["contents"], []
        for entry in entries if isinstance(entries, list) else [entries]:
            if isinstance(entry, dict):
                cells |= sidebar_cells(entry["contents"], Path(entry["href"]).stem)
                entry = entry["href"]
            paths.append(entry.removeprefix("nbs").removesuffix(".ipynb"))
        shown = ":hidden:" if page == "index" else ":titlesonly:"
        lines = [shown, ":glob:", f':caption: "{section["section"]}"', "", *paths]
        cells[page].append(markdown("\n".join(["```{toctree}", *lines, "```"])))
    return cells


def with_references(notebook: dict) -> dict:
    """Turn the list that the references page prints into text, whose headings can be linked."""
    *cells, listing = notebook["cells"]
    return notebook | {
        "cells": [*cells, markdown("".join(listing["outputs"][0]["data"]["text/markdown"]))]
    }


def main() -> int:
    config, source = yaml.safe_load((ROOT / "_quarto.yml").read_bytes()), ROOT / "nbs"
    paths = [path for path in source.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    pages = {path.relative_to(source): json.loads(path.read_bytes()) for path in paths}
    pages[REFERENCES] = with_references(pages[REFERENCES])
    labels, output = find_labels(pages), ROOT / config["project"]["output-dir"]
    extras = sidebar_cells(config["website"]["sidebar"]["contents"]) | {"01_api": api_cells()}
    with tempfile.TemporaryDirectory() as folder:
        for page, notebook in pages.items():
            cells = [
                *filter(None, (site_cell(c, page, labels) for c in notebook["cells"])),
                *extras.get(page.stem, []),
            ]
            notebook["cells"] = [
                {**cell, "id": f"cell-{n}"} for n, cell in enumerate(joined_imports(cells))
            ]
            notebook["metadata"]["language_info"] = {"name": "python"}
            (staged := Path(folder, "pages", page)).parent.mkdir(parents=True, exist_ok=True)
            staged.write_text(json.dumps(notebook))
        title = config["website"]["title"]
        options = [
            "-q",
            "-W",
            "-c",
            str(ROOT / "tools/site"),
            "-d",
            f"{folder}/trees",
            "-D",
            f"project={title}",
            "-D",
            f"html_title={title}",
        ]
        if status := build_main([*options, f"{folder}/pages", f"{folder}/html"]):
            return status
        shutil.rmtree(output, ignore_errors=True)
        shutil.move(f"{folder}/html", output)
    print(f"Built {len(pages)} pages. Open {output / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
