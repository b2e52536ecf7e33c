"""How many passes the ascent makes, and when the certificate judges it."""

from __future__ import annotations

import contextlib
import time
from typing import NamedTuple

import numpy as np

from vlsi_tct.bound.arrays import Relaxation
from vlsi_tct.bound.ascent.climb import TUNING, Ascent
from vlsi_tct.bound.certificate import Certificate, certify
from vlsi_tct.bound.snapshot import Hints
from vlsi_tct.bound.workers import Workers


class Found(NamedTuple):
    certificate: Certificate | None  # the best; None if there was no time, or the multipliers ran away
    timed_out: bool


def ascend(relaxation: Relaxation, hints: Hints, workers: Workers, effort: float, deadline: float) -> Found:
    """Seek the greatest cost bound, or the greatest period bound if nothing costs anything.

    The work is fixed by the size of the design and by `effort`, unless the `deadline`, on the monotonic clock, is near.
    """
    climbs = effort * np.clip(TUNING.work / max(len(relaxation.gates.arc_tables), 1), *TUNING.climbs)
    found: list[Certificate] = []

    def check() -> None:
        with contextlib.suppress(ValueError):
            found.append(certify(relaxation, ascent.multipliers(), workers))

    if time.monotonic() >= deadline:
        return Found(None, True)
    with np.errstate(all="ignore"):  # the certificate refuses what overflows
        ascent = Ascent(relaxation, hints, workers)
        warming = _Stage(TUNING.warm_passes, deadline, TUNING.time_shares[0])
        while warming.advance():
            ascent.warm(warming.progress)
        climbing, is_checked = _Stage(round(climbs), deadline, TUNING.time_shares[1]), False
        while climbing.advance():
            ascent.climb(climbing.progress)
            if climbing.progress >= 0.5 and not is_checked and not climbing.was_hurried:  # in case it diverges later
                is_checked = True
                check()
        cooling = _Stage(TUNING.cool_passes, deadline, TUNING.time_shares[2])
        while cooling.advance():
            ascent.cool(cooling.progress)
    check()
    has_costs = relaxation.gates.costs.any()
    best = max(found, key=lambda each: each.value / (1.0 if has_costs else each.slope), default=None)
    return Found(best, any(stage.was_hurried for stage in (warming, climbing, cooling)))


class _Stage:
    """Progress from 0 to 1 in so many passes, or faster if that would overrun a share of the time that is left."""

    def __init__(self, passes: int, deadline: float, share: float) -> None:
        self.progress, self.was_hurried = 0.0, False
        self._passes, self._done, self._started = passes, 0, time.monotonic()
        self._seconds = share * (deadline - self._started)

    def advance(self) -> bool:
        """Whether to make another pass."""
        if self.progress >= 1:
            return False
        used = (time.monotonic() - self._started) / self._seconds if self._seconds > 0 else 1.0
        self._done += 1
        by_count, by_clock = self._done / self._passes, 2 * used - 1  # the clock has no say in the first half
        self.was_hurried |= by_clock > by_count
        self.progress = min(max(by_count, by_clock), 1.0)
        return used < 1
