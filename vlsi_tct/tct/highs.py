"""The few calls that this package makes to HiGHS, and the clock that limits them."""

from __future__ import annotations

import math
import time

import highspy
import numpy as np

from vlsi_tct.tct.arrays import Floats, Ints

_MAX_COST = 1e12  # after scaling; a lower cost only weakens a lower bound


class Clock:
    """Counts down a time limit in seconds. None is no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def share(self, fraction: float) -> Clock:
        """A clock for one part of the work."""
        return Clock(self.left() * fraction)


class Program:
    """A linear program that is minimised silently on one thread. Variables are >= 0; costs are in units of `unit`."""

    def __init__(self, unit: float) -> None:
        self.highs, self.unit = highspy.Highs(), unit
        self.set(output_flag=False, threads=1)

    def set(self, **settings: float | str) -> None:
        for name, value in settings.items():
            self.highs.setOptionValue(name, value)

    def add_columns(self, cost: Floats, upper: Floats) -> None:
        scaled, none = np.minimum(cost, _MAX_COST * self.unit) / self.unit, np.zeros(0, np.int32)
        self.highs.addCols(len(cost), scaled, np.zeros(len(cost)), upper, 0, none, none, np.zeros(0))

    def add_rows(self, lower: Floats, upper: Floats, start: Ints, columns: Ints, values: Floats) -> None:
        """Row i has the terms start[i] to start[i + 1] - 1."""
        first, index = start[:-1].astype(np.int32), columns.astype(np.int32)
        self.highs.addRows(len(lower), lower, upper, len(columns), first, index, values)

    def run(self, clock: Clock) -> bool:
        """Solve, from the last basis if there is one, and say whether the optimum was reached."""
        self.set(time_limit=self.highs.getRunTime() + clock.left())
        if self.highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses a thread count other than that of its first run on this thread, which may be our caller's.
            self.set(threads=0, parallel="off")
            self.highs.run()
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
