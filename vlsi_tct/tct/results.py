"""What the solvers return. Every cost and bound of an instance includes its base."""

from __future__ import annotations

import enum
from collections.abc import ItemsView, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")

TOLERANCE = 1e-8  # the share by which costs may differ and still count as equal


class FrozenMap(Mapping[Any, Value]):
    """A dictionary that cannot be changed. Unlike a mapping proxy it can be hashed and pickled."""

    def __init__(self, items: Iterable[tuple[Any, Value]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def items(self) -> ItemsView[Any, Value]:
        return self._items.items()  # much quicker than the inherited one

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class Status(enum.StrEnum):
    OPTIMAL = "optimal"  # proved by the lower bound
    FEASIBLE = "feasible"  # but not proved optimal
    INFEASIBLE = "infeasible"  # a path is late even at its fastest
    LATE = "late"  # the choice misses a deadline that can be met; only `bicriteria` returns this


@dataclass(frozen=True)
class Solution:
    """A choice of options, and what is proved about it.

    Attributes
    ----------
    status
        If INFEASIBLE, `choice` is empty, `cost`, `lower_bound` and `ratio` are infinite, and `schedule`, `length` and
        `critical_path` are those of the fastest options.
    choice
        For each job, an index into its list of options as given.
    schedule
        For each job its earliest (start, finish).
    length, critical_path
        The time and the jobs of a longest path.
    cost, lower_bound
        The optimum lies between them, unless the status is LATE.
    base, depth
        Those of the instance.
    ratio
        (cost - base) / (lower_bound - base): above base, the cost is at most this many times the optimum.
    """

    status: Status
    choice: Mapping[Any, int]
    schedule: Mapping[Any, tuple[float, float]]
    length: float
    critical_path: tuple[Any, ...]
    cost: float
    lower_bound: float
    base: float
    depth: int
    ratio: float

    @property
    def certified(self) -> bool:
        """Whether the choice is on time and the ratio proved is at most max(1, depth / 2)."""
        return self.status != Status.LATE and self.ratio <= max(1, self.depth / 2) * (1 + TOLERANCE)


@dataclass(frozen=True)
class CoverLP:
    """A feasible point `x` of the cover LP, with a number for each of `Instance.steps`, and its `value`.

    The LP's optimum lies between `lower_bound` and `value`, and the status is OPTIMAL if they meet. If it is
    INFEASIBLE, both are infinite and `x` is empty.
    """

    status: Status
    x: tuple[float, ...]
    value: float
    lower_bound: float


@dataclass(frozen=True)
class HullLP:
    """A feasible point of the hull LP, as a `mean_time` for each job, and its `value`. The rest is as in `CoverLP`."""

    status: Status
    mean_time: Mapping[Any, float]
    value: float
    lower_bound: float


@dataclass(frozen=True)
class Cover:
    """A vertex cover: the rising indices of the vertices `bought`, and their `cost`."""

    bought: tuple[int, ...]
    cost: float
