"""The parts of a report, which the text and the page lay out each in its own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    good: bool
    text: str


@dataclass(frozen=True)
class Section:
    """A title, lines of prose, then a table, if there are rows. `align` has a < or a > for each column."""

    title: str
    notes: Sequence[str] = ()
    header: Sequence[str] = ()
    align: str = ""
    rows: Sequence[Sequence[str]] = ()
    limit: int | None = None  # how many rows the text shows
