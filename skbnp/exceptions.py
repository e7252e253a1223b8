"""The package's own warnings and errors."""

__all__ = ["GroupLabelWarning", "MissingGroupsWarning", "TooLargeError"]


class MissingGroupsWarning(UserWarning):
    """An estimator got no groups where it expected some.

    With metadata routing off, scikit-learn's searches and pipelines drop ``groups`` silently. This
    warning is then the only sign of it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MissingGroupsWarning)
    """


class GroupLabelWarning(UserWarning):
    """Two group labels, or two levels of a column, differ only by case, spaces, encoding or type.

    They count as different.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", GroupLabelWarning)
    """


class TooLargeError(MemoryError, ValueError):
    """A request would not fit in memory. The message gives its size and a remedy.

    Examples
    --------
    >>> issubclass(TooLargeError, MemoryError)
    True
    """
