"""The slack of each endpoint over all corners, and of groups of endpoints."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.results import PathGroup
from vlsi_tct.timing.paths import slacks_by_clock, slacks_by_kind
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

    def named(timer: Timer) -> dict[str, Floats]:
        clocks = timer.circuit.constraints.clocks
        return {"" if clock is None else clocks[clock].name: part for clock, part in slacks_by_clock(timer).items()}

    return _groups(timers, named)


def by_kind(timers: Iterable[Timer]) -> tuple[PathGroup, ...]:
    return _groups(timers, slacks_by_kind)


def _groups(timers: Iterable[Timer], split: Callable[[Timer], Mapping[str, Floats]]) -> tuple[PathGroup, ...]:
    parts = defaultdict(list)
    for timer in timers:
        for name, slacks in split(timer).items():
            parts[name].append((timer.circuit.endpoints, slacks))
    return tuple(least(part).group(name) for name, part in parts.items())
