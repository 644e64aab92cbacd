"""Export the modules, then rerun and store the notebooks that have changed.

All the work is done in a copy of the project, and a file comes back only when it is finished. So
a run that fails or is stopped leaves nothing half done, and the next one goes on from there.
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import readme
from fastcore.nbio import nb2str
from nbdev.clean import clean_nb
from nbdev.test import test_nb

STAMP = "last_run"  # in a notebook's metadata; pyproject.toml tells nbdev to keep it


def fingerprint(notebook: dict, root: Path) -> str:
    """Digest a notebook's code, its outputs, and the stored data that the code names."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    code = "\n".join("".join(cell["source"]) for cell in cells)
    digest = hashlib.sha256(
        json.dumps([code, [c["outputs"] for c in cells]], sort_keys=True).encode()
    )
    for path in sorted([*root.glob("nbs/*/*.csv"), *root.glob("nbs/*.bib")]):
        if path.suffix in code and re.search(rf"\b{path.stem}\b", code):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def is_current(path: Path, root: Path) -> bool:
    notebook = json.loads(path.read_bytes())
    return notebook["metadata"].get(STAMP) == fingerprint(notebook, root)


def store(path: Path, contents: bytes) -> None:
    """Replace a file in one step, if it differs."""
    if not (path.exists() and path.read_bytes() == contents):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        try:
            partial.write_bytes(contents)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def export_modules(root: Path, stage: Path) -> None:
    """Bring the package into line with the notebooks, and delete what none of them exports."""
    subprocess.run([Path(sysconfig.get_path("scripts"), "nbdev-export")], cwd=stage, check=True)
    fresh = {path.relative_to(stage) for path in stage.glob("chowlit/**/*.py")}
    for path in fresh:
        store(root / path, (stage / path).read_bytes())
    for path in root.glob("chowlit/**/*.py"):
        if path.relative_to(root) not in fresh:
            path.unlink()


def store_run(page: Path, root: Path, stage: Path) -> None:
    """Bring back a notebook's copy, clean and stamped."""
    clean_nb(notebook := json.loads((stage / page).read_bytes()))
    notebook = json.loads(nb2str(notebook))
    notebook["metadata"][STAMP] = fingerprint(notebook, stage)
    store(root / page, nb2str(notebook).encode())


def rerun(pages: list[Path], root: Path, stage: Path) -> list[Path]:
    """Run the notebooks' copies, store those that pass, and return the others."""
    originals, failed = {page: (stage / page).read_bytes() for page in pages}, []
    pool = ProcessPoolExecutor(max(1, min(len(pages), os.cpu_count() or 1)))
    try:
        runs = {pool.submit(test_nb, stage / p, basepath=root, save=True): p for p in pages}
        for run in as_completed(runs):
            page, (passed, seconds) = runs[run], run.result()
            if (
                passed and (root / page).read_bytes() == originals[page]
            ):  # else keep the newer edit
                store_run(page, root, stage)
            failed += [page] * (not passed)
            print(f"ran {page} in {seconds:.1f} s" if passed else f"FAILED {page}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return failed


def choose(root: Path, named: list[Path], everything: bool) -> list[Path]:
    """Return the notebooks to run."""
    pages = [
        p for p in sorted(root.glob("nbs/**/*.ipynb")) if ".ipynb_checkpoints" not in p.parts
    ]
    for path in named:
        if path.resolve() not in pages:
            sys.exit(f"{path} is not a notebook under nbs/.")
    chosen = [p.resolve() for p in named] or [
        p for p in pages if everything or not is_current(p, root)
    ]
    return [path.relative_to(root) for path in chosen]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="rerun these, and no others")
    parser.add_argument("--all", action="store_true", help="rerun every notebook")
    options, root = parser.parse_args(), Path.cwd().resolve()
    pages = choose(root, options.notebooks, options.all)
    os.environ.update(
        TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1"
    )  # a notebook runs on each core
    with tempfile.TemporaryDirectory() as folder:
        stage = Path(folder).resolve()
        shutil.copy(root / "pyproject.toml", stage)
        shutil.copytree(root / "nbs", stage / "nbs", ignore=shutil.ignore_patterns(".*"))
        export_modules(root, stage)
        failed = rerun(pages, root, stage)
    for path, contents in readme.render(root).items():
        store(root / path, contents)
    print(f"Exported the modules, and ran {len(pages)} notebook(s).")
    if failed:
        print("These failed, and are unchanged:", *failed, sep="\n  ")
    return int(bool(failed))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Stopped. Run it again to go on from here.")
