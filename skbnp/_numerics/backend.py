"""The choice between our extensions to numba, in `internals`, and their stand-ins, in `plain`."""

import os
import warnings
from typing import Any

import numba


def _choose() -> Any:
    # A debugger needs every function whole, and the extensions exist to dissolve them.
    debugging = getattr(numba.config, "DEBUGINFO_DEFAULT", False)
    if not debugging and os.environ.get("SKBNP_PLAIN_NUMBA", "0") in ("", "0"):
        try:
            import skbnp._numerics.internals as internals

            return internals
        except Exception as error:  # private code can change in any way
            warnings.warn(
                f"skbnp's extensions do not load with numba {numba.__version__} ({error!r}), so "
                "fits will be slower. Upgrade skbnp, or install an earlier numba.",
                RuntimeWarning,
                stacklevel=2,
            )
    import skbnp._numerics.plain as plain

    return plain


backend = _choose()
