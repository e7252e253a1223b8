"""A report of tables that reads well as text and as HTML."""

import html
from typing import NamedTuple


class Section(NamedTuple):
    """A titled table. The first row is its header, and the first column names the rows."""

    title: str
    rows: list[list[str]]
    words: bool = False  # whether the cells are phrases, to be set to the left, with no header


class Report(str):
    """The text, which a notebook shows as tables."""

    _html: str

    @classmethod
    def of(cls, lines: list[str], sections: list[Section]) -> "Report":
        """Lay out some opening lines, and then the sections."""
        report = cls("\n\n".join(["\n".join(lines), *map(_as_text, sections)]))
        opening = "<br>".join(map(_escape, lines))
        report._html = f"<div><p>{opening}</p>{''.join(map(_as_html, sections))}</div>"
        return report

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def _as_text(section: Section) -> str:
    # A newline or an escape code in a label must not break the table.
    rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in section.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = str.ljust if section.words else str.rjust
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join([section.title, *lines])


def _as_html(section: Section) -> str:
    def cell(text: str, header: bool) -> str:
        tag = "th" if header else "td"
        style = ' style="text-align: left"' * section.words
        return f"<{tag}{style}>{_escape(text)}</{tag}>"

    first = None if section.words else 0
    rows = "".join(
        f"<tr>{''.join(cell(text, j == 0 or i == first) for j, text in enumerate(row))}</tr>"
        for i, row in enumerate(section.rows)
    )
    return f"<p><b>{html.escape(section.title)}</b></p><table>{rows}</table>"


def _escape(text: str) -> str:
    """Text that neither the browser nor MathJax takes for markup."""
    return html.escape(text).replace("$", "<span>$</span>")
