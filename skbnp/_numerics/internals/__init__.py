"""All that touches llvmlite or numba's private modules. `plain.py` has the same names without them.

Only `backend.py` imports this package, and it is ready for that to fail.
"""

from typing import Any

from numba.core.cpu import CPUTargetOptions

from skbnp._numerics.internals.deferred import inner_options
from skbnp._numerics.internals.events import watch_compiling
from skbnp._numerics.internals.linking import link_on_call
from skbnp._numerics.internals.prefetch import prefetch
from skbnp._numerics.internals.references import by_reference
from skbnp._numerics.internals.vectors import (
    WIDTH,
    largest,
    load,
    maximum,
    power_of_two,
    spread,
    store,
    total,
    where_above,
)

#: No reference counting, and no wrapper for callers in C, for as long as numba has these options.
OPTIONS: dict[str, Any] = {
    name: value
    for name, value in {"_nrt": False, "no_cfunc_wrapper": True}.items()
    if hasattr(CPUTargetOptions, name)
}

__all__ = [
    "OPTIONS",
    "WIDTH",
    "by_reference",
    "inner_options",
    "largest",
    "link_on_call",
    "load",
    "maximum",
    "power_of_two",
    "prefetch",
    "spread",
    "store",
    "total",
    "watch_compiling",
    "where_above",
]
