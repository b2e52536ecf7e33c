"""The properties of a list of objects, held by column, so that a filter tests each distinct value once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.constraints.queries.objects import Object
from vlsi_tct.constraints.queries.patterns import NameList, Pattern
from vlsi_tct.core.arrays import Bools, Ints

# No command changes these, so their columns serve for the next filter too.
_LASTING = frozenset({"name", "full_name", "ref_name", "direction", "lib_pin_name", "lib_cell", "object_class", "area"})
_UNREAD = -1


class Comparison(NamedTuple):
    """One test of one property."""

    name: str
    test: Callable[[object], bool]
    pattern: Pattern | None = None  # if set, a string passes just if this matches it


class _Column:
    def __init__(self, length: int) -> None:
        self.codes = np.full(length, _UNREAD, np.int32)  # for each object, an index into `values`
        self.values: list[object] = []
        self.names: NameList | None = None  # the values, if they all are strings
        self._numbers: dict[object, int] = {}

    def fill(self, rows: Ints, value_at: Callable[[int], object]) -> None:
        if unread := rows[self.codes[rows] == _UNREAD].tolist():
            numbers = self._numbers
            self.codes[unread] = [numbers.setdefault(value_at(row), len(numbers)) for row in unread]
            self.values = list(numbers)
            texts = [value for value in self.values if isinstance(value, str)]
            self.names = NameList(texts) if len(texts) == len(self.values) else None


class Columns:
    def __init__(self, items: Sequence[Object], property_of: Callable[[Object, str], object]) -> None:
        self.items = items
        self._property_of = property_of
        self._columns: dict[str, _Column] = {}

    def passes(self, comparison: Comparison, rows: Ints) -> Bools:
        """Only the objects at `rows` are asked for the property, which others may lack."""
        name = comparison.name
        column = self._columns.get(name) or _Column(len(self.items))
        if name in _LASTING or (name.startswith("is_") and name != "is_propagated"):
            self._columns[name] = column
        column.fill(rows, lambda row: self._property_of(self.items[row], name))
        codes, accepted = column.codes[rows], np.zeros(len(column.values), bool)
        if comparison.pattern and column.names:
            accepted[comparison.pattern.select(column.names)] = True
        else:
            present = np.flatnonzero(np.bincount(codes, minlength=len(accepted))).tolist()
            accepted[present] = [comparison.test(column.values[code]) for code in present]
        return accepted[codes]
