"""Path exceptions in the order written, where a later one replaces an earlier one between the same points."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from vlsi_tct.constraints.records import ExceptionKind, PathException, Points

_START, _END = -1, -2  # the slots of -from and -to; a -through's is its position


def _slots(exception: PathException) -> dict[int, Points]:
    slots = {_START: exception.start, **dict(enumerate(exception.through)), _END: exception.end}
    return {slot: points for slot, points in slots.items() if points is not None}


def _with_slots(exception: PathException, slots: dict[int, Points]) -> PathException:
    through = tuple(points for slot, points in slots.items() if slot >= 0)
    return dataclasses.replace(exception, start=slots.get(_START), through=through, end=slots.get(_END))


def _keys(slot: int, points: Points) -> Iterator[tuple[int, int, int]]:
    for group, members in enumerate((points.pins, points.instances, points.clocks)):
        yield from ((slot, group, member) for member in members)


def is_empty(points: Points) -> bool:
    return not (points.pins or points.instances or points.clocks)


def _common(a: Points, b: Points) -> Points:
    return Points(a.pins & b.pins, a.instances & b.instances, a.clocks & b.clocks, a.edges, a.net_drivers)


def _without(a: Points, b: Points) -> Points:
    return Points(a.pins - b.pins, a.instances - b.instances, a.clocks - b.clocks, a.edges, a.net_drivers)


def _remainder(old: PathException, taken: dict[int, Points]) -> list[PathException]:
    """`old` stands for every combination of its points. These pieces stand for those that `taken` does not."""
    slots, pieces = _slots(old), []
    for slot, points in taken.items():
        if not is_empty(rest := _without(slots[slot], points)):
            pieces.append(_with_slots(old, {**slots, slot: rest}))
        slots[slot] = _common(slots[slot], points)
    return pieces


class ExceptionList:
    def __init__(self) -> None:
        self._pieces: list[list[PathException]] = []  # what is left of each command
        self._mentions: dict[tuple[int, int, int], list[int]] = {}  # the commands that name each point

    def __iter__(self) -> Iterator[PathException]:
        return (piece for pieces in self._pieces for piece in pieces)

    def add(self, exception: PathException) -> None:
        if exception.kind is not ExceptionKind.FALSE:  # which has no value to replace
            self._remove(exception, same_shape=True)
        for slot, points in _slots(exception).items():
            for key in _keys(slot, points):
                self._mentions.setdefault(key, []).append(len(self._pieces))
        self._pieces.append([exception])

    def reset(self, exception: PathException) -> None:
        """Remove what was said of these points, by exceptions of any kind, and by more specific ones too."""
        self._remove(exception, same_shape=False)

    def _remove(self, new: PathException, *, same_shape: bool) -> None:
        taken = _slots(new)

        def overlaps(old: PathException) -> bool:
            slots = _slots(old)
            if same_shape and ((old.kind, old.for_both) != (new.kind, new.for_both) or slots.keys() != taken.keys()):
                return False
            return set(old.end_edges) <= set(new.end_edges) and all(
                slot in slots and set(slots[slot].edges) <= set(mine.edges) and not is_empty(_common(slots[slot], mine))
                for slot, mine in taken.items()
            )

        for index in self._candidates(taken):
            self._pieces[index] = [
                piece for old in self._pieces[index] for piece in (_remainder(old, taken) if overlaps(old) else [old])
            ]

    def _candidates(self, slots: dict[int, Points]) -> set[int]:
        """The commands that share a point with the least mentioned of these lists."""
        if not slots:
            return set(range(len(self._pieces)))
        mentions = ([self._mentions.get(key, ()) for key in _keys(*item)] for item in slots.items())
        return set().union(*min(mentions, key=lambda lists: sum(map(len, lists))))
