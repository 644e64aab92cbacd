"""The modules match the notebooks, and the package installs."""

import re
import shutil
import sys
from configparser import ConfigParser

from conftest import NOTEBOOKS, ROOT, SCRIPTS, run

SOURCES = ("settings.ini", "setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")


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


def test_export_and_clean_change_nothing(tmp_path):
    copy_project(tmp_path, "nbs")
    run(SCRIPTS / "nbdev-export", cwd=tmp_path)
    run(SCRIPTS / "nbdev-clean", cwd=tmp_path)
    for page in NOTEBOOKS:
        cleaned = tmp_path / page.relative_to(ROOT)
        assert cleaned.read_bytes() == page.read_bytes(), "run `make export`"
    fresh, present = modules(tmp_path), modules(ROOT)
    stale = [
        path for path in fresh.keys() | present.keys() if fresh.get(path) != present.get(path)
    ]
    assert not stale, "run `make export`, and delete any module that no notebook exports"


def test_the_wheel_and_the_readme_work_outside_the_checkout(tmp_path):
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

    # Here, and not in a test of its own, so that the wheel is built once.
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    examples = re.findall(r"^``` python\n((?:.*\n)*?)```\n((?:\n|    .*\n)*)", readme, re.M)
    program = "\n".join([program.splitlines()[0], *(code for code, _ in examples)])
    printed = run(
        sys.executable,
        "-c",
        program,
        cwd=tmp_path,
        PYTHONPATH=str(tmp_path / "site"),
        MPLBACKEND="Agg",
    )
    shown = "".join(output for _, output in examples).split()
    assert shown and printed.split() == shown
