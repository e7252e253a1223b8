"""Telling a column of categories from other text: numbers, dates, names and IDs."""

import re
import unicodedata
from typing import Any

import numpy as np

from skbnp._input.cells import Cells, is_number, is_time
from skbnp._input.warn import warn_user

# Fewer distinct values than this can be the levels of a short table, or bins such as "5 years".
_MANY = 10
# In a column of names, few repeat. A level that is seen about once says nothing of any cluster.
_SHARE_DISTINCT = 0.75
# So many distinct values show what a column holds; a million would take seconds to look at.
_MOST_EXAMINED = 2000

# What people and programs write in an empty cell. "None" and "unknown" are often real answers.
_GAP_MARKS = {"?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "."}
# Among numbers these are no answers either.
_NOT_NUMBERS = _GAP_MARKS | {"-", "--", "–", "—", "..", "*", "none", "missing", "unknown", "nd"}

_DIGITS = r"[-+−(]?[$€£¥]? ?[-−]?(\d+([ ,.'’]\d+)*[.,]?|[.,]\d+)(e[-+]?\d+)?\)?"
_NUMBER = re.compile(rf"'?{_DIGITS} ?[%$€£¥]?|[-+]?inf(inity)?")
_MEASUREMENT = re.compile(rf"[<>≤≥~]?=? ?{_DIGITS} ?[^\d]{{0,10}}")  # "<0.5", "12 kg"
_FRACTION = re.compile(r"\d[.,]\d")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{{4}})"
    rf"|\d\d?[-. ]+{_MONTH}[-, ]+\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t]{_CLOCK})?|{_CLOCK}"
)


def require_categories(cells: Cells, name: Any) -> None:
    """Raise unless the labels are plausibly the levels of a category. Warn of marks for gaps."""
    labels = (cells.labels or [])[:_MOST_EXAMINED]
    texts = [_spelling(label) for label in labels]
    otherwise = f"If they are categories, say so: kernel={{{name!r}: 'categorical'}}."
    if cells.declared is None:
        _refuse_dates(cells, name, labels, texts, otherwise)
        _refuse_numbers(cells, name, texts, otherwise)
    n_distinct, n_seen = len(cells.labels or []), np.count_nonzero(~cells.gaps)
    if cells.declared != "ordinal" and n_distinct >= max(_MANY, _SHARE_DISTINCT * n_seen):
        label, row = _first(cells, [True])
        raise ValueError(
            f"Column {name!r} of X looks like names or IDs: it has {n_distinct:,} distinct values "
            f"in {n_seen:,} rows, such as {label!r} (row {row}). Drop it, or make it the index. "
            + otherwise
        )
    if any(marks := [text in _GAP_MARKS for text in texts]):
        label, row = _first(cells, marks)
        warn_user(
            f"Column {name!r} of X holds {label!r} (first at row {row}), which counts as a level. "
            f"If it marks a gap, replace it with NaN (na_values in read_csv). {otherwise}"
        )


def refuse_as_numbers(cells: Cells, name: Any, kind: str) -> None:
    """Raise the error for labels that are not numbers, in a column whose kind needs numbers."""
    labels = cells.labels or []
    texts = [isinstance(label, str | bytes) for label in labels]
    if not any(texts):
        label, row = cells.first([not is_number(label) for label in labels])
        raise ValueError(
            f"Column {name!r} of X holds {label!r} (row {row}), which is not a real number. "
            "Convert the column to numbers, or drop it."
        )
    label, row = _most_telling_text(cells)
    raise ValueError(
        f"Column {name!r} of X holds text, such as {label!r} (row {row}), but its kind, {kind!r}, "
        "needs numbers. If these are numbers, convert them (a decimal comma needs decimal=',' in "
        f"read_csv). If they are categories, fit with kernel={{{name!r}: 'categorical'}}. If they "
        f"define the groups, use group_column={name!r}. Otherwise drop the column."
    )


def _refuse_dates(
    cells: Cells, name: Any, labels: list[Any], texts: list[str], otherwise: str
) -> None:
    times = [is_time(label) for label in labels]
    written = [bool(_DATE.fullmatch(text)) for text in texts]
    if any(times) or 2 * sum(written) > sum(text not in _NOT_NUMBERS for text in texts):
        label, row = _first(cells, times if any(times) else written)
        raise ValueError(
            f"Column {name!r} of X holds dates or times, such as {str(label)!r} (row {row}), and "
            "that is not a real number. Convert them to numbers, such as days since a start, or "
            f"drop the column. {otherwise}"
        )


def _refuse_numbers(cells: Cells, name: Any, texts: list[str], otherwise: str) -> None:
    answers = [text for text in texts if text not in _NOT_NUMBERS]
    plain = [text for text in answers if _NUMBER.fullmatch(text)]
    n_measurements = sum(bool(_MEASUREMENT.fullmatch(text)) for text in answers)
    # "2", "3" and "4 or more" are levels; "0.52", "1.3" and "trace" are not.
    if (
        0 < len(plain) == len(answers)
        or (2 * len(plain) > len(answers) and any(map(_FRACTION.search, plain)))
        or (2 * n_measurements > len(answers) and n_measurements >= _MANY)
    ):
        label, row = _most_telling_text(cells)
        raise ValueError(
            f"Column {name!r} of X holds text, such as {label!r} (row {row}), but looks like "
            "numbers. Convert it to numbers, with NaN for a gap: read_csv takes decimal=',', "
            f"thousands and na_values. {otherwise}"
        )


def _most_telling_text(cells: Cells) -> tuple[Any, int]:
    """The first text that does not read as a number, or else the first text."""
    labels = cells.labels or []
    texts = [not is_number(label) for label in labels]
    unreadable = [text and not _reads(label) for text, label in zip(texts, labels, strict=True)]
    return cells.first(unreadable if any(unreadable) else texts)


def _reads(text: Any) -> bool:
    try:
        float(text)
    except (TypeError, ValueError):
        return False
    return True


def _first(cells: Cells, marked: list[bool]) -> tuple[Any, int]:
    """`Cells.first`, from marks on the leading labels; the others are marked like the last."""
    return cells.first(np.pad(marked, (0, len(cells.labels or []) - len(marked)), mode="edge"))


def _spelling(label: Any) -> str:
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    return unicodedata.normalize("NFKC", text[:100]).strip().casefold()
