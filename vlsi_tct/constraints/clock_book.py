"""The clocks of a running script, and what can be settled about them only at its end."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from vlsi_tct.constraints.exception_list import is_empty
from vlsi_tct.constraints.records import Clock, Constraints, Corners, PathException, Points, PortDelay
from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.units import EARLY, LATE

_Value = TypeVar("_Value")
Target = tuple[int | None, int | None]  # a pin, a clock, or a clock at a pin
Delays = dict[int, dict[tuple[int | None, int, int], PortDelay]]  # by pin, then clock, its edge and the data's edge


class ClockBook:
    """A clock keeps its number while the script runs, even when another has replaced it."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self.numbers: dict[str, int] = {}  # the clocks in force
        self.groups: list[list[list[int]]] = []  # each set_clock_groups
        self.source_latency: dict[Target, tuple[Corners, Corners]] = {}  # under -min and under -max
        self.input_delays: Delays = {}
        self.output_delays: Delays = {}
        self.reached: dict[int, dict[int, int]] = {}  # each clock's network, once a query has needed it
        self._at_pin: dict[int, set[int]] = {}

    def define(self, clock: Clock, add: bool) -> list[str]:
        """A clock of the same name keeps its other settings. Returns the clocks that lose their last pin."""
        clocks = self._constraints.clocks
        self.reached.clear()
        number = self.numbers.setdefault(clock.name, len(clocks))
        if number == len(clocks):
            clocks.append(clock)
        old = clocks[number]
        old.place, old.period, old.waveform, old.derivation = (
            clock.place,
            clock.period,
            clock.waveform,
            clock.derivation,
        )
        old.pins = clock.pins
        rivals = {other for pin in clock.pins for other in self._at_pin.get(pin, ())} - {number}
        for pin in clock.pins:
            self._at_pin.setdefault(pin, set()).add(number)
        replaced = []
        for rival in (clocks[other] for other in sorted(rivals) if not add and clocks[other].pins):
            rival.pins = tuple(sorted(set(rival.pins) - set(clock.pins)))
            if not rival.pins:
                replaced.append(rival.name)
                del self.numbers[rival.name]
        return replaced

    def finish(self, warnings: Warnings) -> None:
        constraints = self._constraints
        clock_pins = {pin for clock in constraints.clocks for pin in clock.pins}
        constraints.input_delays = _listed(delays for pin, delays in self.input_delays.items() if pin not in clock_pins)
        constraints.output_delays = _listed(self.output_delays.values())
        for groups in self.groups:
            rest = [[number for number in self.numbers.values() if number not in groups[0]]] * (len(groups) == 1)
            for ours, theirs in itertools.permutations(groups + rest, 2):
                constraints.unrelated_clocks.update((a, b) for a in ours for b in theirs if a != b)
        self._settle_source_latency()
        if len(self.numbers) < len(constraints.clocks):
            _Renumbering(sorted(self.numbers.values())).apply(constraints, warnings)

    def _settle_source_latency(self) -> None:
        constraints = self._constraints
        for (pin, clock), (least, most) in self.source_latency.items():
            sides = {LATE: most, EARLY: least if constraints.on_chip_variation else most}
            values = {key: value for side in sides for key, value in sides[side].items() if key[0] == side}
            if pin is not None:
                constraints.pin_source_latency[pin, clock] = values
            elif clock is not None:
                constraints.clocks[clock].source_latency = values


def _listed(tables: Iterable[dict[tuple[int | None, int, int], PortDelay]]) -> list[PortDelay]:
    return [delay for table in tables for delay in table.values()]


class _Renumbering:
    """Closes the gaps that replaced clocks leave, and drops what was said of those."""

    def __init__(self, kept: list[int]) -> None:
        self._new = {old: new for new, old in enumerate(kept)}

    def apply(self, constraints: Constraints, warnings: Warnings) -> None:
        new, clocks = self._new, constraints.clocks
        for clock in (clocks[old] for old in new):
            if clock.derivation and (master := clock.derivation.master) is not None:
                if master not in new:
                    raise InputError(f"{clocks[master].name}, the master of {clock.name}, was replaced", *clock.place)
                clock.derivation = replace(clock.derivation, master=new[master])
        for delays in (constraints.input_delays, constraints.output_delays):
            for lost in sorted({delay.clock for delay in delays if delay.clock is not None} - new.keys()):
                message = f"clock {clocks[lost].name} was replaced, and the port delays relative to it are dropped"
                warnings.add("replaced clocks", message, *clocks[lost].place)
            delays[:] = [replace(each, clock=self._of(each.clock)) for each in delays if self._keeps(each.clock)]
        constraints.clocks = [clocks[old] for old in new]
        constraints.exceptions = list(filter(None, map(self._exception, constraints.exceptions)))
        constraints.unrelated_clocks = {
            (new[a], new[b]) for a, b in constraints.unrelated_clocks if {a, b} <= new.keys()
        }
        constraints.pair_uncertainty = {
            (new[a], a_edge, new[b], b_edge): value
            for (a, a_edge, b, b_edge), value in constraints.pair_uncertainty.items()
            if {a, b} <= new.keys()
        }
        senses = constraints.clock_senses
        senses[:] = [replace(each, clock=self._of(each.clock)) for each in senses if self._keeps(each.clock)]
        for rule in (constraints.max_transition, constraints.max_capacitance):
            rule.clocks = [replace(limit, clock=new[limit.clock]) for limit in rule.clocks if limit.clock in new]
        constraints.pin_latency = self._by_pin(constraints.pin_latency)
        constraints.pin_source_latency = self._by_pin(constraints.pin_source_latency)
        constraints.gating_checks = self._by_kind(constraints.gating_checks)
        constraints.max_borrow = self._by_kind(constraints.max_borrow)

    def _keeps(self, clock: int | None) -> bool:
        return clock is None or clock in self._new

    def _of(self, clock: int | None) -> int | None:
        return None if clock is None else self._new[clock]

    def _by_pin(self, table: dict[tuple[int, int | None], Corners]) -> dict[tuple[int, int | None], Corners]:
        return {(pin, self._of(clock)): value for (pin, clock), value in table.items() if self._keeps(clock)}

    def _by_kind(self, table: dict[tuple[str, int], _Value]) -> dict[tuple[str, int], _Value]:
        return {
            (kind, self._new[number] if kind == "clock" else number): value
            for (kind, number), value in table.items()
            if kind != "clock" or number in self._new
        }

    def _exception(self, exception: PathException) -> PathException | None:
        start, end = (points and self._points(points) for points in (exception.start, exception.end))
        if any(points and is_empty(points) for points in (start, end)):
            return None
        return replace(exception, start=start, end=end)

    def _points(self, points: Points) -> Points:
        return replace(points, clocks=frozenset(self._new[clock] for clock in points.clocks if clock in self._new))
