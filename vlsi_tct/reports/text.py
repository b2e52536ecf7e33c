"""The text report."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from tabulate import tabulate

from vlsi_tct.reports import sections
from vlsi_tct.reports.blocks import Result, Section

_WIDTH = 116


def summary(result: Result) -> str:
    """The verdict, what qualifies it, and the main table."""
    opening = sections.opening(result)
    caveats = (line for note in (f"Design: {result.top}", *opening.caveats) for line in _wrapped(note))
    return "\n".join([opening.verdict.text, *caveats, *_lines(opening.summary), ""])


def report(result: Result) -> str:
    return summary(result) + "".join(f"{line}\n" for section in sections.details(result) for line in _lines(section))


def _wrapped(note: str) -> list[str]:
    return textwrap.wrap(
        note, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def table(header: Sequence[str], align: str, rows: Sequence[Sequence[str]]) -> str:
    """`align` has a < or a > for each column."""
    sides = ["right" if side == ">" else "left" for side in align]
    return tabulate(rows, header, colalign=sides, disable_numparse=True, preserve_whitespace=True)


def _lines(section: Section) -> Iterator[str]:
    yield from ("", section.title)
    for note in section.notes:
        yield from _wrapped(note)
    if section.rows:
        rows = section.rows[: section.limit]
        yield from (f"  {line}".rstrip() for line in table(section.header, section.align, rows).split("\n"))
        if left := len(section.rows) + section.unlisted - len(rows):
            listed = f"; --json lists the first {len(section.rows):,}"
            yield f"  ... and {left:,} more{listed if section.unlisted else ', which --json lists'}"
