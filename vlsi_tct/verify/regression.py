"""Never worse: the one comparison of a result with the input."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.timing import rules
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.timer import Timer

RULES = ("slew", "load", "fanout")
_ROUNDING = 1e-7  # in ns: what the order of a sum can change
_GROWTH = 1e-4  # the share by which a violation may seem to grow, likewise
_GROWTH_ON_ESTIMATES = 1e-2  # a wire from positions changes when a cell on it has its pins a little elsewhere


class Lateness(NamedTuple):
    """Negative slack, as a positive number."""

    worst: float
    total: float

    @classmethod
    def of(cls, slacks: Floats) -> Lateness:
        late = -np.minimum(slacks, 0.0)
        return cls(float(late.max(initial=0.0)), float(late.sum()))

    def is_within(self, other: Lateness, rounding: float = 0.0) -> bool:
        return self.worst <= other.worst + rounding and self.total <= other.total + rounding


class Measurements:
    """All that is compared, copied from scenes that are exact for the cells of `design`. Mappings are by corner."""

    def __init__(
        self, design: LinkedDesign, scenes: Scenes, is_placed: bool, guarded: Callable[[Timer], Bools] | None
    ) -> None:
        """`guarded` picks the endpoints whose hold slack counts, if that is not all."""
        self.design, self.growth = design, _GROWTH_ON_ESTIMATES if is_placed else _GROWTH
        self.setup_slacks = {corner: slack_by_pin(timer) for corner, timer in scenes.late.items()}
        self.hold_slacks = {corner: slack_by_pin(timer) for corner, timer in scenes.early.items()}
        if guarded:
            for corner, timer in scenes.early.items():
                self.hold_slacks[corner][timer.circuit.endpoints[~guarded(timer)]] = np.inf
        fanouts = rules.fanouts(scenes.first, design.instance_cell)
        self.ratios = {  # by rule and pin: the value over its limit
            corner: np.array([_ratios(rule) for rule in (rules.slews(timer), rules.loads(timer), fanouts)])
            for corner, timer in scenes.late.items()
        }
        self.cell_inputs = _cell_inputs(design)

    def broken(self) -> Bools:
        """By rule and pin, at any corner."""
        return np.any([ratios > 1 for ratios in self.ratios.values()], axis=0)

    def broken_nets(self) -> Bools:
        """A last entry, for NEW, is false."""
        return np.bincount(self.design.pin_net[self.broken().any(axis=0)], minlength=self.design.net_count + 1) > 0


def slack_by_pin(timer: Timer) -> Floats:
    """Infinite where no path ends."""
    slacks = np.full(len(timer.circuit.design.pin_net), np.inf)
    slacks[timer.circuit.endpoints] = timer.end_slacks()
    return slacks


def _ratios(rule: rules.Rule) -> Floats:
    return rule.values / np.maximum(rule.limits, 1e-12).astype(float)


def _cell_inputs(design: LinkedDesign) -> Ints:
    """How many are on each net. Literals count for nothing: they are no nets until layout gives them tie cells."""
    is_input = design.pin_role[: design.first_port] == Direction.INPUT
    counts = np.bincount(design.pin_net[: design.first_port][is_input], minlength=design.net_count)
    return np.where(design.net_value == NO_VALUE, counts, 0)


class Comparison:
    """How a result stands to the input."""

    def __init__(self, before: Measurements, after: Measurements) -> None:
        self._before, self._after, self.id_map = before, after, IdMap(before.design, after.design)

    def regression(self, max_fanout: int | None, may_lose_setup: bool = False) -> str | None:
        """One way in which the result is worse, as the end of a sentence."""
        names = self._after.design.names
        if self.loses_setup() and not may_lose_setup:
            return "has less slack than the input"
        if len(worse := np.argwhere(np.any(list(self.worse_violations().values()), axis=0))):
            rule, pin = worse[0].tolist()
            return f"adds a {RULES[rule]} violation, or makes one grow, at {names.pin(pin)}"
        if len(lost := self.lost_hold()):
            return f"loses hold slack at {names.pin(int(lost[0]))}"
        if max_fanout is not None and (inputs := self._crowded_net(max_fanout)):
            return f"has a new net with {inputs} cell inputs, over the limit of {max_fanout}"
        return None

    def loses_setup(self) -> bool:
        before, after = self._before.setup_slacks, self._after.setup_slacks
        return not all(Lateness.of(after[corner]).is_within(Lateness.of(before[corner]), _ROUNDING) for corner in after)

    def worse_violations(self) -> dict[str, Bools]:
        """By corner, rule and pin: the violations that are new, or have grown."""
        return {
            corner: np.array([self._worse(old, new) for old, new in zip(self._before.ratios[corner], own, strict=True)])
            for corner, own in self._after.ratios.items()
        }

    def _worse(self, old: Floats, new: Floats) -> Bools:
        """A new pin may take over the violation of its net's old pins, as long as no more pins have one than before."""
        if not np.any(new > 1):
            return new > 1
        pins, design = self.id_map.pins, self._before.design
        of_net = np.zeros(design.net_count + 1)  # the last is for NEW
        if np.sum(new > 1) <= np.sum(old > 1):
            np.maximum.at(of_net, design.pin_net, old)
        had = np.where(pins == NEW, of_net[self.id_map.nets[self._after.design.pin_net]], old[pins])
        return new > np.where(had > 1, had * (1 + self._after.growth), 1.0)

    def lost_hold(self) -> Ints:
        """The endpoints whose hold slack is below both zero and what it was."""
        lost = np.zeros(len(self._after.design.pin_net), bool)
        for corner, slacks in self._after.hold_slacks.items():
            floors = np.minimum(np.append(self._before.hold_slacks[corner], 0.0)[self.id_map.pins], 0.0)
            lost |= slacks < floors - _ROUNDING * (floors < 0)
        return np.flatnonzero(lost)

    def _crowded_net(self, limit: int) -> int | None:
        """Nets over the limit are paired by size, as a buffer may have taken over a net's loads under another name."""
        sides = (side.cell_inputs for side in (self._before, self._after))
        crowded = (np.sort(counts[counts > limit])[::-1].tolist() for counts in sides)
        return next((now for was, now in itertools.zip_longest(*crowded, fillvalue=limit) if now > was), None)
