"""Timing, and tables in Markdown."""

import time

import numpy as np


def timed(work):
    """What the work returns, and its seconds on the clock."""
    began = time.perf_counter()
    return work(), time.perf_counter() - began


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
