"""The clock that every long step looks at."""

from __future__ import annotations

import math
import time


class Clock:
    """Counts down a time limit in seconds. None is no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def share(self, fraction: float) -> Clock:
        """A clock for one part of the work."""
        return Clock(self.left() * fraction)
