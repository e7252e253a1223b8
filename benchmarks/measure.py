"""Timing, and tables in Markdown."""

import contextlib
import io
import sys
import time
from pathlib import Path

import numpy as np

MANUAL = Path(__file__).parents[1] / "doc"
OPENING, CLOSING = "<!-- measured: {} -->", "<!-- end of measured -->"


def record(name, run, options):
    """Put what `run` prints between the markers of that name, in whichever page has them.

    The pages are those under `options.output`. A failed run keeps the old figures.
    """
    find_place(name, options.output)  # fail now, and not after an hour of measuring
    printed = Echo(sys.stdout)
    with contextlib.redirect_stdout(printed):
        run(options)
    page, before, after = find_place(name, options.output)  # the page may have been edited since
    page.write_text(f"{before}\n\n{printed.getvalue().strip()}\n\n{after}", "utf-8")


def find_place(name, folder):
    """The page that holds these figures, and its text before and after them."""
    opening = OPENING.format(name)
    texts = {page: page.read_text("utf-8") for page in folder.rglob("*.md")}
    pages = [page for page, text in texts.items() for _ in range(text.count(opening))]
    if len(pages) != 1:
        raise LookupError(f"{opening} must stand once under {folder}, not {len(pages)} times.")
    before, rest = texts[pages[0]].split(opening)
    figures, closing, after = rest.partition(CLOSING)
    if not closing or "<!--" in figures:
        raise LookupError(f"{opening} in {pages[0]} needs {CLOSING} after it.")
    return pages[0], before + opening, closing + after


class Echo(io.StringIO):
    """Keeps what is printed, and shows it too, so that a long run can be watched."""

    def __init__(self, screen):
        super().__init__()
        self.screen = screen

    def write(self, text):
        print(text, end="", file=self.screen, flush=True)
        return super().write(text)


def print_picture(picture, name, description, options):
    """Save a matplotlib figure among the manual's pictures, and print the link to it."""
    picture.savefig(options.output / f"pictures/{name}.png", dpi=80)
    print(f"![{description}](pictures/{name}.png)\n")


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
