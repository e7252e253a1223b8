"""The command line of the papers' scripts."""

import argparse


def study_parser(description, studies, repeats):
    """A parser for the folder of data, the number of repeats, and which studies to run."""
    names = [study.__name__ for study in studies]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", help="the folder of the csv files")
    parser.add_argument("--repeats", type=int, default=repeats, help="seeds for each figure")
    parser.add_argument("--studies", nargs="+", choices=names, default=names)
    return parser


def run_studies(studies, options):
    by_name = {study.__name__: study for study in studies}
    for name in options.studies:
        by_name[name](options)
