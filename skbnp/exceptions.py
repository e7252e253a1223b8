"""The package's own warnings and errors."""

__all__ = ["GroupLabelWarning", "MissingGroupsWarning", "TooLargeError"]


class MissingGroupsWarning(UserWarning):
    """Warns that an estimator got no groups where it expected some.

    Without groups, ``fit`` treats all rows as one group, and a prediction treats them as a new
    group. If you did pass ``groups``, a scikit-learn search or pipeline may have dropped them
    silently. Put the groups in a column of X and set ``group_column``, or call
    ``sklearn.set_config(enable_metadata_routing=True)``.

    Examples
    --------
    To make sure that groups are never lost, turn the warning into an error.

    >>> import warnings
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.exceptions import MissingGroupsWarning
    >>> with warnings.catch_warnings(action="error", category=MissingGroupsWarning):
    ...     PlaidAtomsMixture().fit([[1.2], [3.4], [5.1]])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
        ...
    skbnp.exceptions.MissingGroupsWarning: fit got no groups, so all rows are one group. ...
    """


class GroupLabelWarning(UserWarning):
    """Warns that two group labels, or two categories of a column, look like the same one.

    They differ only by case, spaces, encoding or type, as ``"North"`` and ``"north "`` do, or ``1``
    and ``"1"``. They are treated as different. If they are meant to be the same, clean the labels
    and fit again.

    Examples
    --------
    To stop at such labels, turn the warning into an error.

    >>> import warnings
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.exceptions import GroupLabelWarning
    >>> X, groups = [[1.2], [3.4]], ["North", "north"]
    >>> with warnings.catch_warnings(action="error", category=GroupLabelWarning):
    ...     PlaidAtomsMixture().fit(X, groups=groups)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
        ...
    skbnp.exceptions.GroupLabelWarning: ...'North' and 'north'...
    """


class TooLargeError(MemoryError, ValueError):
    """Raised when a request would need more than half of the memory that the process may use.

    It is raised before the memory is taken. The message gives the size, and says what to ask for
    instead. It can be caught as a ``MemoryError`` or as a ``ValueError``.

    Examples
    --------
    Comparing every pair of a million rows is refused.

    >>> import numpy as np
    >>> from skbnp.metrics import normalized_frobenius_distance
    >>> labels = np.zeros(1_000_000)
    >>> normalized_frobenius_distance(labels, labels)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
        ...
    skbnp.exceptions.TooLargeError: Comparing 1,000,000 rows would need 32,000.0 GB, ...
    """
