"""Telling the user early that a run of MCMC will take many minutes."""

import math
import time
from collections.abc import Callable

from skbnp._draws import Layout
from skbnp._input.warn import warn_user

LONG = 180.0  # seconds
_WATCHED = 3.0  # seconds of sweeps, from which their speed is judged
# About the least that a sweep takes on a fast core, with few clusters.
_SECONDS_A_ROW, _SECONDS_A_PARAMETER = 1e-7, 2e-9


class Forecast:
    """It warns once: at the start if even fast sweeps would be too slow, or else when they are."""

    def __init__(
        self, n_sweeps: int, remedy: str, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        """`n_sweeps` is over all the chains."""
        self._n_sweeps, self._remedy, self._clock = n_sweeps, remedy, clock
        self._began: float | None = None
        self._n_timed, self._is_settled = 0, False

    def judge_size(self, n_rows: int, layout: Layout, n_threads: int) -> None:
        """Before any sweep is made."""
        a_sweep = n_rows * (_SECONDS_A_ROW + _SECONDS_A_PARAMETER * layout.n_parameters)
        self._judge(self._n_sweeps * a_sweep / n_threads, "at least")

    def count(self, n_sweeps: int) -> None:
        """After some sweeps. The first ones include compiling, so the clock starts after them."""
        if self._is_settled or not n_sweeps:
            return
        if (began := self._began) is None:  # read once, as another thread may restart the clock
            self._began = self._clock()
            return
        self._n_timed += n_sweeps
        if (seconds := self._clock() - began) >= _WATCHED:
            self._judge(seconds / max(self._n_timed, n_sweeps) * self._n_sweeps, "about")
            self._is_settled = True

    def restart(self) -> None:
        """After compiling, which a later sweep may need too."""
        self._began, self._n_timed = None, 0

    def _judge(self, seconds: float, how_nearly: str) -> None:
        if seconds >= LONG:
            self._is_settled = True
            warn_user(
                f"This fit by MCMC will take {how_nearly} {math.floor(seconds / 60):,} minutes. "
                f"{self._remedy} Or lower n_draws and n_burn. Ctrl-C stops it, and verbose=True "
                "shows its progress."
            )
