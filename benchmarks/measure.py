"""Timing, and tables in Markdown."""

import contextlib
import time
from pathlib import Path

import numpy as np

MEASURED = Path(__file__).parents[1] / "doc/measured"


def record(path, run, options):
    """Put what `run` prints in a file, and show it. A failed run keeps the old figures."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        run(options)
    print(partial.replace(path).read_text("utf-8"), flush=True)


def timed(work):
    """What the work returns, and its seconds on the clock."""
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def cpu_timed(work):
    """What the work returns, and the seconds that this process's threads ran."""
    began = time.process_time()
    return work(), time.process_time() - began


def median_seconds(work, repeats=3):
    return float(np.median([timed(work)[1] for _ in range(repeats)]))


def print_row(*cells):
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def print_table(title, columns, rows):
    """The rows may be a generator: each is printed as it comes."""
    print(f"### {title}\n")
    print_row(*columns)
    print("|---" * len(columns) + "|")
    for row in rows:
        print_row(*row)
    print()


def figure(value):
    """Three significant digits, with no exponent."""
    return (
        f"{value:,.0f}"
        if abs(value) >= 100
        else np.format_float_positional(value, 3, False, False, "-")
    )
