"""The benchmarks write each table into its page, between markers."""

import re
from types import SimpleNamespace

import pytest

from benchmarks.measure import CLOSING, MANUAL, OPENING, find_place, record


def marked(name, figures):
    return f"{OPENING.format(name)}\n\n{figures}\n\n{CLOSING}\n"


PAGE = f"# Times\n\n{marked('fit', 'old')}\nProse.\n\n{marked('fit_large', 'other')}"


@pytest.fixture
def page(tmp_path):
    (tmp_path / "times.md").write_text(PAGE)
    return tmp_path / "times.md"


def test_only_the_named_table_is_replaced(page, capsys):
    record("fit", lambda _: print("new \\1\n"), SimpleNamespace(output=page.parent))
    assert page.read_text() == PAGE.replace("old", "new \\1")
    assert "new" in capsys.readouterr().out


def test_a_failed_run_keeps_the_old_figures(page):
    def run(_):
        print("half a table")
        raise MemoryError

    with pytest.raises(MemoryError):
        record("fit", run, SimpleNamespace(output=page.parent))
    assert page.read_text() == PAGE


def test_an_edit_made_during_the_run_is_kept(page):
    def run(_):
        page.write_text(PAGE.replace("Prose", "Better prose"))
        print("new")

    record("fit", run, SimpleNamespace(output=page.parent))
    assert page.read_text() == PAGE.replace("Prose", "Better prose").replace("old", "new")


@pytest.mark.parametrize(
    "text", ["# Times", PAGE + PAGE, PAGE.replace(CLOSING, "", 1)], ids=["none", "two", "open"]
)
def test_faulty_markers_are_refused_before_the_run(page, text):
    page.write_text(text)
    with pytest.raises(LookupError, match="measured: fit"):
        record("fit", lambda _: pytest.fail("it ran"), SimpleNamespace(output=page.parent))


def test_the_markers_in_the_manual_are_sound():
    text = "".join(page.read_text("utf-8") for page in MANUAL.rglob("*.md"))
    names = re.findall(OPENING.format(r"(\w+)"), text)
    assert names
    for name in names:
        find_place(name, MANUAL)
