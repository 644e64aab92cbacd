"""Rerun the stored simulation studies: all of them, or those named on the command line."""

import sys
from pathlib import Path

from chowlit.simulation.studies import STUDIES, run_study

ROOT = Path(__file__).parents[1]


def main(names: list[str]) -> None:
    if unknown := set(names) - set(STUDIES):
        sys.exit(
            f"No study is named {', '.join(unknown)}. The studies are {', '.join(STUDIES)}."
        )
    for name in names or STUDIES:
        # Both runs finish before either is saved, so the pair always comes from the same code.
        full, small = run_study(name, n_jobs=-1), run_study(name, small=True)
        full.to_csv(ROOT / f"nbs/measured/{name}.csv", index=False)
        small.to_csv(ROOT / f"tests/data/studies/{name}.csv", index=False)


if __name__ == "__main__":
    main(sys.argv[1:])
