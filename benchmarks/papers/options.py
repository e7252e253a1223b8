"""The command line of the papers' scripts. Each study rewrites its tables in doc/papers.md."""

import argparse
import warnings
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

from benchmarks.measure import MANUAL, record


def run_studies(paper, description, studies, repeats):
    by_name = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(f"python -m benchmarks.papers.{paper}", None, description)
    parser.add_argument("--data", help="the folder of the csv files")
    parser.add_argument("--repeats", type=int, default=repeats, help="seeds for each figure")
    parser.add_argument("--studies", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--output", type=Path, default=MANUAL, help="doc, or a copy of it")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # tables show it where it matters
    for name in options.studies:
        record(f"{paper}_{name}", by_name[name], options)
