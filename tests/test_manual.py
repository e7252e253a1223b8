"""The examples in the README and the manual run, and the pages' links lead somewhere."""

import re

import pytest

from doc import refresh
from doc.refresh import EXAMPLE, PAGES, ROOT

TEXTS = {page: page.read_text("utf-8") for page in [*PAGES, ROOT / "CONTRIBUTING.md"]}


def case(page):
    marks = [pytest.mark.slow] if "<!-- slow -->" in TEXTS[page].splitlines() else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if EXAMPLE.search(TEXTS[page])])
def test_the_code_runs_and_shows_an_output(page):
    """The figures themselves are not compared, since they vary with the processor."""
    names = {"__name__": "__main__"}
    for example in EXAMPLE.finditer(TEXTS[page]):
        result = refresh.run_example(example, page, names)
        assert example["output"] or not result.printed, f"Run: make outputs PAGES={page}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", TEXTS[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_work_on_a_code_host():
    for page, text in TEXTS.items():
        prose = re.sub(r"```.*?```|`.*?`", "", text, flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)


def test_refreshing_writes_outputs_warnings_and_pictures(tmp_path):
    first = "```python\nimport warnings\nn = 2\nwarnings.warn('Mind')\nprint(n)\n```\n"
    second = "```python\nimport matplotlib.pyplot as plt\nplt.plot([n])\n```\n"
    stale, link = "\n```text\nstale\n```\n", "\n![A line](line.png)\n"
    page = tmp_path / "page.md"
    page.write_text(f"{first}\nProse.\n\n{second}{stale}{link}")
    for _ in range(2):
        refresh.refresh(page)
        output = "\n```text\nUserWarning: Mind\n2\n```\n"
        assert page.read_text() == f"{first}{output}\nProse.\n\n{second}{link}"
    assert (tmp_path / "line.png").exists()


def test_a_figure_with_no_link_is_refused_and_the_page_kept(tmp_path):
    text = "```python\nimport matplotlib.pyplot as plt\nprint(plt.figure())\n```\n"
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(ValueError, match="Give each figure a link"):
        refresh.refresh(page)
    assert page.read_text() == text
