"""The clocks of a running script, and what can be settled about them only at its end."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from vlsi_tct.constraints.exception_list import is_empty
from vlsi_tct.constraints.records import (
    Activities,
    Activity,
    Clock,
    Constraints,
    Corners,
    PathException,
    Points,
)
from vlsi_tct.core.errors import InputError, Warnings

_Value = TypeVar("_Value")


class ClockGroups(NamedTuple):
    """One set_clock_groups."""

    name: str | None
    relations: frozenset[str]  # such as "-asynchronous"
    groups: list[list[int]]
    allows_paths: bool  # they are timed all the same


class ClockBook:
    """A clock keeps its number while the script runs, even when it is replaced or deleted."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self.numbers: dict[str, int] = {}  # the clocks in force
        self.groups: list[ClockGroups] = []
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

    def delete(self, numbers: Iterable[int]) -> None:
        self.reached.clear()
        for number in numbers:
            clock = self._constraints.clocks[number]
            clock.pins = ()
            if self.numbers.get(clock.name) == number:
                del self.numbers[clock.name]

    def pairs(self, *, allow_paths: bool) -> set[tuple[int, int]]:
        """The clocks that groups with or without -allow_paths set apart. A lone group is set against all others."""
        pairs: set[tuple[int, int]] = set()
        for groups in (each.groups for each in self.groups if each.allows_paths == allow_paths):
            rest = [list(set(self.numbers.values()).difference(groups[0]))] if len(groups) == 1 else []
            for ours, theirs in itertools.permutations(groups + rest, 2):
                pairs.update((a, b) for a in ours for b in theirs if a != b)
        return pairs

    def renumber(self, constraints: Constraints, warnings: Warnings) -> None:
        """Leave only the clocks in force. This replaces the fields of `constraints`, whose values may be shared."""
        if len(self.numbers) < len(constraints.clocks):
            _Renumbering(sorted(self.numbers.values())).apply(constraints, warnings)


class _Renumbering:
    """Closes the gaps that replaced and deleted clocks leave, and drops what was said of those."""

    def __init__(self, kept: list[int]) -> None:
        self._new = {old: new for new, old in enumerate(kept)}

    def apply(self, constraints: Constraints, warnings: Warnings) -> None:
        new, clocks = self._new, constraints.clocks
        for clock in (clocks[old] for old in new):
            if clock.derivation and (master := clock.derivation.master) is not None:
                if master not in new:
                    message = f"{clocks[master].name}, the master of {clock.name}, was replaced or deleted"
                    raise InputError(message, *clock.place)
                clock.derivation = replace(clock.derivation, master=new[master])
        for delays in (constraints.input_delays, constraints.output_delays):
            for lost in sorted({delay.clock for delay in delays if delay.clock is not None} - new.keys()):
                message = f"clock {clocks[lost].name} is gone, and the port delays relative to it are dropped"
                warnings.add("replaced clocks", message, *clocks[lost].place)
            delays[:] = [replace(each, clock=self._of(each.clock)) for each in delays if self._keeps(each.clock)]
        constraints.clocks = [clocks[old] for old in new]
        constraints.exceptions = list(filter(None, map(self._exception, constraints.exceptions)))
        constraints.unrelated_clocks = self._pairs(constraints.unrelated_clocks)
        constraints.asynchronous_clocks = self._pairs(constraints.asynchronous_clocks)
        constraints.pair_uncertainty = {
            (new[a], a_edge, new[b], b_edge): value
            for (a, a_edge, b, b_edge), value in constraints.pair_uncertainty.items()
            if {a, b} <= new.keys()
        }
        senses, checks, activities = constraints.clock_senses, constraints.data_checks, constraints.activities
        constraints.clock_senses = [replace(one, clock=self._of(one.clock)) for one in senses if self._keeps(one.clock)]
        constraints.data_checks = [replace(one, clock=self._of(one.clock)) for one in checks if self._keeps(one.clock)]
        constraints.activities = Activities(
            activities.everywhere and self._activity(activities.everywhere),
            activities.inputs and self._activity(activities.inputs),
            {pin: self._activity(activity) for pin, activity in activities.pins.items()},
        )
        for rule in (constraints.max_transition, constraints.max_capacitance):
            rule.clocks = [replace(limit, clock=new[limit.clock]) for limit in rule.clocks if limit.clock in new]
        constraints.pin_latency = self._by_pin(constraints.pin_latency)
        constraints.pin_source_latency = self._by_pin(constraints.pin_source_latency)
        constraints.gating_checks = self._by_kind(constraints.gating_checks)
        constraints.max_borrow = self._by_kind(constraints.max_borrow)

    def _pairs(self, pairs: set[tuple[int, int]]) -> set[tuple[int, int]]:
        return {(self._new[a], self._new[b]) for a, b in pairs if a in self._new and b in self._new}

    def _keeps(self, clock: int | None) -> bool:
        return clock is None or clock in self._new

    def _of(self, clock: int | None) -> int | None:
        return None if clock is None else self._new[clock]

    def _activity(self, activity: Activity) -> Activity:
        return replace(activity, clock=self._of(activity.clock) if self._keeps(activity.clock) else None)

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
