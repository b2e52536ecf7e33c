"""Making tables of records from Python, a row for each distinct case rather than for each item."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np

from vlsi_tct.core.arrays import Ints, Record, Records, Row, offsets, records_of, spans

Item = TypeVar("Item", bound=Hashable)


class Numbering(Generic[Item]):
    """Numbers things in the order in which they are first seen."""

    def __init__(self, *first: Item) -> None:
        self.items: list[Item] = list(first)
        self._numbers = {item: number for number, item in enumerate(first)}

    def __call__(self, item: Item) -> int:
        if item not in self._numbers:
            self._numbers[item] = len(self.items)
            self.items.append(item)
        return self._numbers[item]


def row_of(kind: type[Record], **fields: float) -> tuple[float, ...]:
    """The named fields in the order of `kind`, and zero for the others."""
    row = tuple([fields.pop(name, 0) for name in kind.dtype.names or ()])
    assert not fields
    return row


def distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """The first item with each distinct row of `columns`, in rising order of rows; and each item's place in that."""
    order = np.lexsort(columns[::-1])
    is_first = np.zeros(len(order), bool)
    is_first[:1] = True
    for column in columns:
        is_first[1:] |= np.diff(column[order]) != 0
    place = np.empty(len(order), np.int64)
    place[order] = np.cumsum(is_first) - 1
    return order[is_first], place


def tabulate(
    columns: Sequence[Ints], describe: Callable[[int], Iterable[tuple[float, ...]]], kind: type[Row]
) -> tuple[Records[Row], Ints]:
    """The rows that `describe` gives for each item, and the item of each. Items with equal `columns` ask only once."""
    first, case = distinct(*columns)
    described = [list(describe(item)) for item in first.tolist()]
    sizes = np.array([len(rows) for rows in described], np.int64)
    rows = records_of(kind, [row for rows in described for row in rows])
    return rows[spans(offsets(sizes)[case], sizes[case])], np.repeat(np.arange(len(case)), sizes[case])
