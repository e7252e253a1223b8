"""Run the Python blocks of the manual's pages, and write their outputs and pictures in.

A page's blocks run in order, as one script. What a block prints, and any warning that it raises,
goes into a `text` block straight after it. The figures that it draws are saved, in order, to the
image links that follow. Write those links yourself, since each needs a name and a description.
"""

import argparse
import contextlib
import io
import re
import textwrap
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from skbnp.exceptions import MissingGroupsWarning

ROOT = Path(__file__).parents[1]
FOLDERS = ("doc", "doc/studies", "doc/models")
PAGES = [ROOT / "README.md", *(page for at in FOLDERS for page in sorted(ROOT.glob(f"{at}/*.md")))]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>(?s:.*?))^```\n"
    r"(?P<output>\n```text\n(?s:.*?)^```\n)?"
    r"(?P<pictures>(?:\n!\[.*\]\(.*\)\n)*)",
    re.MULTILINE,
)
LINE_WIDTH = 100
DOTS_PER_INCH = 80  # enough to read, and keeps a picture to some tens of kilobytes


class Result(NamedTuple):
    printed: str
    warned: list[str]
    figures: dict[Path, Figure]


def run_example(example: re.Match, page: Path, names: dict) -> Result:
    """Run one block among the names that the page's earlier blocks defined."""
    lines_before = "\n" * example.string.count("\n", 0, example.start("code"))  # for tracebacks
    plt.switch_backend("agg")
    plt.close("all")
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("error", MissingGroupsWarning)
        exec(compile(lines_before + example["code"], page, "exec"), names)
    figures = [plt.figure(number) for number in plt.get_fignums()]
    plt.close("all")
    paths = [page.parent / link for link in re.findall(r"\]\((.*)\)", example["pictures"])]
    if len(figures) != len(paths):
        raise ValueError(
            f"The block at line {len(lines_before)} of {page} draws {len(figures)} figures, but "
            f"{len(paths)} image links follow it. Give each figure a link, after the output."
        )
    warned = [f"{each.category.__name__}: {each.message}" for each in caught]
    figures = dict(zip(paths, figures, strict=True))
    return Result(printed.getvalue(), list(dict.fromkeys(warned)), figures)


def refresh(page: Path) -> None:
    """Rewrite a page's outputs and pictures. If a block fails, nothing is written."""
    names, figures = {"__name__": "__main__"}, {}

    def refreshed(example: re.Match) -> str:
        result = run_example(example, page, names)
        figures.update(result.figures)
        lines = [line for each in result.warned for line in textwrap.wrap(each, LINE_WIDTH)]
        lines += [line.rstrip() for line in result.printed.rstrip().splitlines()]
        output = "\n```text\n" + "\n".join(lines) + "\n```\n" if lines else ""
        return f"```python\n{example['code']}```\n{output}{example['pictures']}"

    page.write_text(EXAMPLE.sub(refreshed, page.read_text("utf-8")), "utf-8")
    for path, figure in figures.items():
        figure.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight", metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m doc.refresh", description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="all, by default")
    for page in parser.parse_args().pages:
        if EXAMPLE.search(page.read_text("utf-8")):
            began = time.process_time()
            refresh(page)
            print(f"{time.process_time() - began:5.1f} s of CPU  {page.name}", flush=True)


if __name__ == "__main__":
    main()
