"""The text report."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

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


def _lines(section: Section) -> Iterator[str]:
    yield from ("", section.title)
    for note in section.notes:
        yield from _wrapped(note)
    if section.rows:
        rows = section.rows[: section.limit]
        widths = [max(map(len, column)) for column in zip(section.header, *rows, strict=True)]
        rule = [("-" if name else " ") * width for name, width in zip(section.header, widths, strict=True)]
        for row in (section.header, rule, *rows):
            cells = (f"{cell:{align}{width}}" for cell, align, width in zip(row, section.align, widths, strict=True))
            yield f"  {'  '.join(cells)}".rstrip()
        if left := len(section.rows) + section.unlisted - len(rows):
            listed = f"; --json lists the first {len(section.rows):,}"
            yield f"  ... and {left:,} more{listed if section.unlisted else ', which --json lists'}"
