"""The slack that hold repair is to leave at each endpoint, and how far a design is from that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.opt.goals import Goals
from vlsi_tct.opt.hold.scenes import Scene
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.verify.regression import Measurements

_SPARE = 2e-4  # of the span. A round aims so much further than it must, as its effects are estimates
_ROUNDING = 1e-9


class Shortfall(NamedTuple):
    """Sums over endpoints and corners, in ns."""

    hold: float
    setup: float


class Targets:
    """Hold is to be met by its margin. Setup is to be met by its own, or else to be no worse than at the `start`.

    No hold check may end below both zero and its slack in the `original` design.
    """

    def __init__(
        self, original: Measurements, start: Measurements, goals: Goals, span: float, hold_spare: float
    ) -> None:
        """`hold_spare` is what an endpoint that needs repair gets beyond the margin, for the sake of other timers."""
        self._original, self._start, self._spare, self._goals = original, start, _SPARE * span, goals
        self._setup = {name: np.minimum(slacks, goals.margin) for name, slacks in start.setup_slacks.items()}
        self._hold = {
            name: goals.hold_margin + np.where(slacks < goals.hold_margin, hold_spare, 0.0)
            for name, slacks in start.hold_slacks.items()
        }

    def shortfall(self, now: Measurements) -> Shortfall:
        hold, setup = self._least_slacks(now)
        return Shortfall(
            sum(_lacking(now.hold_slacks[name], least) for name, least in hold.items()),
            sum(_lacking(now.setup_slacks[name], self._less_a_trifle(least)) for name, least in setup.items()),
        )

    def scenes(self, now: Measurements, timers: Scenes) -> list[Scene]:
        """The late ones first."""
        hold, setup = self._least_slacks(now)
        scenes = [Scene(timers.late[name], self._aims(now.setup_slacks[name], setup[name])) for name in setup]
        pins = IdMap(self._original.design, now.design).pins
        for name, slacks in now.hold_slacks.items():
            floors = np.append(np.minimum(self._original.hold_slacks[name], 0.0), 0.0)[pins]
            scenes.append(Scene(timers.early[name], self._aims(slacks, hold[name]), self._aims(slacks, floors)))
        return scenes

    def _less_a_trifle(self, least: Floats) -> Floats:
        """A setup check that lacks its margin at the start loses a little to any change of load on its paths."""
        lower = np.where(least < 0, least - self._spare, np.maximum(least - self._spare, 0.0))
        return np.where(least < self._goals.margin, lower, least)

    def _aims(self, slacks: Floats, least: Floats) -> Floats:
        """An endpoint that has enough is asked for no more than it has."""
        return np.where(slacks < least - _ROUNDING, least + self._spare, np.minimum(slacks, least + self._spare))

    def _least_slacks(self, now: Measurements) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """For hold and for setup, by corner and by pin of the present design."""
        pins, goals = IdMap(self._start.design, now.design).pins, self._goals
        return (
            {name: np.append(least, goals.hold_margin)[pins] for name, least in self._hold.items()},
            {name: np.append(least, goals.margin)[pins] for name, least in self._setup.items()},
        )


def _lacking(slacks: Floats, least: Floats) -> float:
    return float(np.maximum(least - _ROUNDING - slacks, 0.0).sum())
