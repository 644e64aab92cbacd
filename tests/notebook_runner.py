"""What a notebook's own process runs. It imports nothing that the notebook should import."""

import os
import sys


def run_notebook(page, root, log):
    os.environ.pop("MPLBACKEND", None)
    with open(log, "w", encoding="utf-8") as sys.__stderr__:  # where nbdev reports a failure
        from nbdev.test import test_nb

        passed, _ = test_nb(page, basepath=root)
    sys.exit(not passed)
