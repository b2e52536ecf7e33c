"""The parts of a report, which the text and the page lay out each in its own way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vlsi_tct.results import Analysis, Comparison, Sizing, Sweep, Timing

Result = Analysis | Comparison | Sweep


@dataclass(frozen=True)
class Verdict:
    good: bool
    text: str
    doubtful: bool = False  # good as far as it goes, but it leaves much out


@dataclass(frozen=True)
class Section:
    """A title, lines of prose, then a table, if there are rows. `align` has a < or a > for each column."""

    title: str
    notes: Sequence[str] = ()
    header: Sequence[str] = ()
    align: str = ""
    rows: Sequence[Sequence[str]] = ()
    limit: int | None = None  # how many rows the text shows
    unlisted: int = 0  # rows that the result does not hold
    marked: Sequence[int] = ()  # rows that the page highlights


@dataclass(frozen=True)
class Opening:
    """What every report starts with. The `caveats` stand beside the verdict, so that it can hide nothing."""

    verdict: Verdict
    caveats: Sequence[str]
    summary: Section


def states(result: Analysis) -> dict[str, Timing]:
    return {"Before": result.before, "After": result.after} if isinstance(result, Sizing) else {"Input": result.before}


def warnings(lines: Sequence[str]) -> Iterator[Section]:
    if lines:
        yield Section("Warnings", lines)
