"""One lazy value for each partition of the rows, and the ways to work on them."""

import functools
import uuid
from collections.abc import Callable, Iterable
from typing import Any

from skbnp._engines.travel import writable

_FAN_IN = 8  # results that one task combines; no worker then holds those of all the partitions


class Shards:
    """Work is a function of its inputs alone, so Dask can repeat any that a lost worker held."""

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts = list(parts)  # `Delayed` objects

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Shards":
        """From values that are at hand."""
        return cls(map(_constant, values))

    def take(self, positions: Iterable[int]) -> "Shards":
        """Some of the partitions."""
        return Shards(self.parts[position] for position in positions)

    def map(self, work: Callable[..., Any], *others: "Shards") -> "Shards":
        """`work` of each value, and of those beside it. `work` travels once to each worker."""
        from dask import delayed

        shared, rows = _constant(work), zip(self.parts, *(o.parts for o in others), strict=True)
        name = getattr(getattr(work, "func", work), "__name__", "work").strip("_")
        # The scheduler learns how long tasks take by their names.
        keys = (f"{name}-{uuid.uuid4().hex}" for _ in self.parts)
        return Shards(delayed(_call)(shared, *row, dask_key_name=next(keys)) for row in rows)

    def together(self) -> "Shards":
        """One value: the list of all. It is built on one worker."""
        from dask import delayed

        return Shards([delayed(list, pure=False)(self.parts)])

    def reduce(self, combine: Callable[[Any, Any], Any]) -> Any:
        """The values combined, always in the same order, whichever worker has them."""
        shards = self
        while (n_parts := len(shards.parts)) > 1:
            runs = (range(at, min(at + _FAN_IN, n_parts)) for at in range(0, n_parts, _FAN_IN))
            lists = Shards(shards.take(run).together().parts[0] for run in runs)
            shards = lists.map(functools.partial(functools.reduce, combine))
        return shards.compute()[0]

    def persist(self) -> "Shards":
        """The same values, kept where they are made. A cluster spills them to disk if it must."""
        import dask

        return Shards(dask.persist(*self.parts))

    def compute(self) -> list[Any]:
        """Bring the values to this process."""
        import dask

        return list(writable(dask.compute(*self.parts)))


def _constant(value: Any) -> Any:
    from dask import delayed

    return delayed(_Boxed(value), pure=False, traverse=False).value


class _Boxed:
    """Dask would look for tasks and keys inside a bare tuple, list or string."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(work: Callable[..., Any], *values: Any) -> Any:
    return writable(work)(*values)
