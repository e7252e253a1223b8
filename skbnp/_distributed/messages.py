"""Errors and warnings from a worker, which sees only some rows, as the user should read them."""

import contextlib
import re
from collections.abc import Callable, Iterator

from skbnp._input.warn import Withheld, warn_user, withholding

_ROW = re.compile(r"(?:(?<=\(row )|(?<= at row ))\d+")


@contextlib.contextmanager
def renumbering(position: Callable[[int], int]) -> Iterator[Withheld]:
    """Name rows by their `position` in all of X. The list that it gives gets the warnings."""

    def renumbered(message: str) -> str:
        return _ROW.sub(lambda row: str(position(int(row[0]))), message)

    with withholding() as withheld:
        try:
            yield withheld
        except (ValueError, TypeError) as error:
            if type(error) not in (ValueError, TypeError) or not _ROW.search(str(error)):
                raise
            note = "Any count here is of a part of X, and other parts may hold more."
            raise type(error)(f"{renumbered(str(error))} {note}") from None
    withheld[:] = [(renumbered(message), category) for message, category in withheld]


def release(withheld: Withheld) -> None:
    """Give a worker's warnings in this process."""
    for message, category in withheld:
        warn_user(message, category)
