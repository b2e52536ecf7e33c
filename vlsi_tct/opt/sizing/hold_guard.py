"""The hold guard: the least hold slack that each endpoint may be left with."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.timing.timer import Timer

HoldFloors = Mapping[
    str, Mapping[str, float]
]  # by corner and endpoint, in ns, for those that have a floor of their own

# In ns, the slack that is kept for other timers: they round differently, and their wires differ more.
_SPARE, _SPARE_UNDER_RC = 1e-5, 1e-3
_ROUNDING = 1e-9
_NO_FLOOR = 1e9  # so far below zero; it is finite, since kernels subtract it from required times


def spare_hold_slack(rc: bool) -> float:
    return _SPARE_UNDER_RC if rc else _SPARE


class HoldGuard:
    """An endpoint's *floor* is a little above zero, or its slack in the input if that is less."""

    def __init__(
        self,
        early: Mapping[str, Timer],
        rc: bool,
        given: HoldFloors | None,
        *,
        margin: float = 0.0,
        guarded: Callable[[Timer], Bools] | None = None,
    ) -> None:
        """The timers hold the input, unless the floors are `given` by the design that this one was made from.

        `margin` is hold slack to keep. If there is a `guarded`, only the endpoints that it picks have floors.
        """
        spare = margin + spare_hold_slack(rc)
        self.named: dict[str, Mapping[str, float]] = {}
        self._floors: dict[Timer, Floats] = {}
        for corner, timer in early.items():
            name, pins = timer.circuit.design.names.pin, timer.circuit.endpoints
            if given is None:
                floors = np.minimum(timer.end_slacks(), spare)
                low = np.flatnonzero(floors < spare)
                self.named[corner] = dict(zip(map(name, pins[low].tolist()), floors[low].tolist(), strict=True))
            else:
                own = self.named[corner] = given.get(corner, {})
                floors = np.array([own.get(name(pin), spare) for pin in pins.tolist()])
            self._floors[timer] = np.where(guarded(timer) if guarded else True, floors - _ROUNDING, -_NO_FLOOR)

    def floors(self, timers: Sequence[Timer]) -> list[Floats]:
        return [self._floors[timer] for timer in timers]

    def reached_floors(self, timers: Sequence[Timer]) -> list[Floats]:
        """Lower where the present design is below them."""
        return [np.minimum(self._floors[timer], timer.end_slacks() - _ROUNDING) for timer in timers]

    def room(self, timer: Timer) -> Floats:
        """By how much each endpoint's hold slack may still fall."""
        return timer.end_slacks() - self._floors[timer]

    def shortfall(self, timers: Sequence[Timer]) -> float:
        return -sum(float(np.minimum(self.room(timer), 0.0).sum()) for timer in timers)
