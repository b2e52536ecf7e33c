"""The slack of each endpoint over all corners, and of groups of endpoints."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.arrays import Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.results import PathGroup
from vlsi_tct.timing.clocks.network import NONE
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.timer import Timer


class Slacks(NamedTuple):
    """Of constrained endpoints, worst first."""

    pins: Ints
    values: Floats

    @property
    def worst(self) -> float:
        return float(self.values.min(initial=np.inf))

    @property
    def total_negative(self) -> float:
        return float(self.values[self.values < 0].sum())

    @property
    def failing(self) -> int:
        return int((self.values < 0).sum())

    def group(self, name: str) -> PathGroup:
        counts = {"endpoints": len(self.pins), "late_endpoints": self.failing}
        return PathGroup(name=name, wns_ns=self.worst, tns_ns=self.total_negative, **counts)


def least(parts: Iterable[tuple[Ints, Floats]]) -> Slacks:
    """Each endpoint's least slack in any of `parts`, which are pins and their slacks."""
    pins, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(values, kind="stable")[: np.count_nonzero(values < np.inf)]
    kept = order[np.sort(np.unique(pins[order], return_index=True)[1])]
    return Slacks(pins[kept], values[kept])


def of_scene(timer: Timer) -> Slacks:
    return least([(timer.circuit.endpoints, timer.end_slacks())])


class NamedSlacks(Mapping[str, float]):
    """Names are made on first use, since a large design has many endpoints and few runs ask for them."""

    def __init__(self, design: LinkedDesign, slacks: Slacks) -> None:
        self._design, self._slacks = design, slacks

    @functools.cached_property
    def _named(self) -> dict[str, float]:
        named: dict[str, float] = {}
        for pin, slack in zip(self._slacks.pins.tolist(), self._slacks.values.tolist(), strict=True):
            named.setdefault(self._design.names.pin(pin), slack)  # without escapes, two pins can have one name
        return named

    def __getitem__(self, name: str) -> float:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return repr(self._named)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._named,)


def by_clock(timers: Iterable[Timer]) -> tuple[PathGroup, ...]:
    """By the clock that captures. Paths that none captures are in a group without a name."""
    parts: dict[str, list[tuple[Ints, Floats]]] = {}
    for timer in timers:
        circuit, rows = timer.circuit, timer.circuit.deadlines
        pins, slacks = circuit.endpoints[circuit.deadline_endpoint], _row_slacks(timer)
        names = [*(clock.name for clock in circuit.constraints.clocks), ""]
        of_state = [len(names) - 1 if state == NONE else r.clock for state, r in enumerate(circuit.clocks.reaches)]
        clocks = np.array([*of_state, len(names) - 1])[rows["state"]]
        for clock in np.unique(clocks).tolist():
            parts.setdefault(names[clock], []).append((pins[clocks == clock], slacks[clocks == clock]))
    return _groups(parts)


def _row_slacks(timer: Timer) -> Floats:
    """Of each deadline. Several can share a node, whose required time is then the earliest of theirs."""
    nodes = timer.circuit.deadlines["node"]
    ends, earliest = timer.graph.nodes.take(nodes), np.full(len(timer.graph.nodes), np.inf)
    np.minimum.at(earliest, nodes, timer.deadlines)
    return ends["required"] - ends["arrival"] + (timer.deadlines - earliest[nodes])


def by_kind(timers: Iterable[Timer]) -> tuple[PathGroup, ...]:
    parts: dict[str, list[tuple[Ints, Floats]]] = {}
    for timer in timers:
        pins = timer.circuit.endpoints
        is_port = pins >= timer.circuit.design.first_port
        for start, slacks in zip(("input", "register"), _slacks_by_start(timer), strict=True):
            for end, chosen in (("register", ~is_port), ("output", is_port)):
                parts.setdefault(f"{start} to {end}", []).append((pins[chosen], slacks[chosen]))
    return _groups(parts)


def _slacks_by_start(timer: Timer) -> list[Floats]:
    circuit, arrival = timer.circuit, timer.graph.nodes["arrival"]
    starts, kept, found = circuit.starts["node"], arrival.copy(), []
    is_input = circuit.virtuals["role"][circuit.labels["signal"][starts] // 2] == Role.ENTRY
    for chosen in (is_input, ~is_input):
        arrival[starts] = np.where(chosen, kept[starts], -np.inf)
        timer.forward()
        found.append(timer.end_slacks())
    arrival[:] = kept
    return found


def _groups(parts: Mapping[str, list[tuple[Ints, Floats]]]) -> tuple[PathGroup, ...]:
    return tuple(group for name, part in parts.items() if (group := least(part).group(name)).endpoints)
