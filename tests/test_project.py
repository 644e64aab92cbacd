"""The notebooks run, the generated files match them, and the package installs."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from configparser import ConfigParser
from pathlib import Path

import nbformat
import pytest
from conftest import ROOT

SCRIPTS = Path(sysconfig.get_path("scripts"))
NOTEBOOKS = sorted(
    p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts
)
SOURCES = ("settings.ini", "setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")


def run(*command, cwd=ROOT, **environment):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_project(target, folder):
    for name in SOURCES:
        shutil.copy(ROOT / name, target)
    shutil.copytree(
        ROOT / folder, target / folder, ignore=shutil.ignore_patterns(".*", "__pycache__")
    )


def modules(root):
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in (root / "chowlit").rglob("*.py")
    }


def test_every_notebook_runs():
    # One thread each, since nbdev runs a notebook on every core.
    assert "Success" in run(SCRIPTS / "nbdev-test", OPENBLAS_NUM_THREADS="1", MPLBACKEND="")


def test_modules_match_the_notebooks(tmp_path):
    copy_project(tmp_path, "nbs")
    run(SCRIPTS / "nbdev-export", cwd=tmp_path)
    fresh, present = modules(tmp_path), modules(ROOT)
    stale = [
        path for path in fresh.keys() | present.keys() if fresh.get(path) != present.get(path)
    ]
    assert not stale, "run `make export`, and delete any module that no notebook exports"


def test_readme_matches_its_notebook():
    for path, contents in runpy.run_path(ROOT / "tools/readme.py")["render"]().items():
        assert (ROOT / path).read_bytes() == contents, "run `make export`"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_are_clean(path):
    outputs = [
        o for cell in json.loads(path.read_bytes())["cells"] for o in cell.get("outputs", [])
    ]
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < 1_000_000


def test_the_wheel_works_outside_the_checkout(tmp_path):
    (source := tmp_path / "source").mkdir()
    copy_project(source, "chowlit")
    run(sys.executable, "-m", "build", "--outdir", tmp_path, source)  # by way of the sdist
    (wheel,) = tmp_path.glob("*.whl")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        tmp_path / "site",
        wheel,
    )
    program = (
        "import sys; sys.modules.update(nbdev=None, fastcore=None, statsmodels=None)\n"
        "import chowlit as cl; from chowlit.command.main import main\n"
        "print(cl.__file__, cl.__version__)\n"
        "main(['macro', 'dunemp ~ gdp_growth', '--break', '1984Q1'])"
    )
    printed = run(
        sys.executable, "-c", program, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site")
    )
    settings = ConfigParser()
    settings.read(ROOT / "settings.ini")
    assert (
        f"{tmp_path / 'site/chowlit/__init__.py'} {settings['chowlit']['version']}" in printed
    )
    assert "1984Q1 to 2009Q3" in printed and list((tmp_path / "site").glob("*/chowlit*"))


def test_export_reruns_only_what_changed_and_keeps_what_fails(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "nbs").mkdir()
    (orphan := tmp_path / "chowlit/gone.py").parent.mkdir()
    orphan.touch()

    def write(name, *sources):
        cells = list(map(nbformat.v4.new_code_cell, sources))
        nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / f"nbs/{name}.ipynb")

    def export(*arguments):
        command = [sys.executable, ROOT / "tools/export.py", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, sorted(re.findall(r"ran nbs.(\w+)", done.stdout))

    write("index", "print(6 * 7)")
    write("a", "#| default_exp a", "#| export\nX = 1")
    write("b", "1 / 0")
    broken = (tmp_path / "nbs/b.ipynb").read_bytes()
    assert export() == (1, ["a", "index"]) and (tmp_path / "nbs/b.ipynb").read_bytes() == broken
    assert "42" in (tmp_path / "README.md").read_text() and not orphan.exists()
    write("a", "#| default_exp a", "#| export\nX = 2")
    assert (
        export("nbs/a.ipynb") == (0, ["a"])
        and "X = 2" in (tmp_path / "chowlit/a.py").read_text()
    )
    write("b", "1 / 1")
    assert export() == (0, ["b"])
