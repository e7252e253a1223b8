"""Warnings that point at the user's own line, however deep in the package they arise."""

import contextlib
import contextvars
import inspect
import warnings
from collections.abc import Iterator

Withheld = list[tuple[str, type[Warning]]]

_withheld = contextvars.ContextVar[Withheld | None]("withheld", default=None)


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, from the nearest caller outside skbnp and scikit-learn."""
    if (withheld := _withheld.get()) is not None:
        withheld.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("skbnp", "sklearn"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def withholding() -> Iterator[Withheld]:
    """List this thread's warnings, so that a worker can send them to the user's process."""
    withheld: Withheld = []
    token = _withheld.set(withheld)
    try:
        yield withheld
    finally:
        _withheld.reset(token)
