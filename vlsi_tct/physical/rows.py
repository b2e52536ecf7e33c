"""Turns the ROW statements of a DEF into rows that do not overlap, and finds the sites under a box."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Int8, Int32, Int64, Record, Records, new_records, offsets, starts
from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.lefdef.def_records import FLIP_Y, TRANSPOSE, Box, Def, RowStatement
from vlsi_tct.formats.lefdef.lef_records import Lef

MAX_SITES = 200_000_000
MAX_SITE_KINDS = 62


class Row(Record):
    """Sites side by side. Rows do not overlap, and are sorted from the bottom up, then from left to right."""

    x: Int64
    y: Int64
    step: Int64  # the width of a site
    height: Int64
    first_site: Int64  # the sites of all rows are numbered in the rows' order
    end_site: Int64
    level: Int32  # rows at one y share a level
    orientation: Int8
    kinds: Int64  # a bit for each kind of site whose cells may have their lower edge here
    flipped_kinds: Int64  # those of them that then stand upside down


@dataclass(frozen=True, eq=False)
class RowPlan:
    rows: Records[Row]
    level_rows: NDArray[np.int64]  # the first row of each level, and then the number of rows
    kinds: dict[str, int]  # the bit of each site that has rows
    refusal: InputError | None  # why cells cannot be placed on them

    @property
    def site_count(self) -> int:
        return int(self.rows["end_site"][-1]) if len(self.rows) else 0

    @functools.cached_property
    def _levels(self) -> tuple[NDArray[np.int64], int]:
        """The y of each level, and the greatest height of a row."""
        return self.rows["y"][self.level_rows[:-1]], int(self.rows["height"].max(initial=0))

    @functools.cached_property
    def _tuples(self) -> list[tuple[int, ...]]:
        return self.rows[["x", "y", "step", "height", "first_site", "end_site"]].tolist()

    def has_rows_for(self, site: str, height: int) -> bool:
        """Whether rows, one or several on top of each other, are as high as a cell."""
        heights = np.unique(self.rows["height"]).tolist()
        pairs = (low + high for low, high in itertools.combinations(heights, 2))
        return height > 0 and (site in self.kinds or any(height % each == 0 for each in (*heights, *pairs)))

    def sites_under(self, box: Box, wholly: bool = False) -> Iterator[slice]:
        """The sites that a box touches, or those that lie wholly inside it."""
        left, bottom, right, top = box
        level_y, highest = self._levels
        first, end = self.level_rows[level_y.searchsorted([bottom - highest + 1, top])]
        for x, y, step, height, first_site, end_site in self._tuples[first:end]:
            if wholly and bottom <= y and y + height <= top:
                start, stop = -((x - left) // step), (right - x) // step
            elif not wholly and bottom < min(top, y + height) and left < right:
                start, stop = (left - x) // step, -((x - right) // step)
            else:
                continue
            if max(start, 0) < min(stop, end_site - first_site):
                yield slice(first_site + max(start, 0), min(first_site + stop, end_site))


def plan_rows(source: Def, lef: Lef) -> RowPlan:
    """Where rows of tall sites lie over lower ones, the lower hold the sites, and the tall say where cells start."""
    statements = [row for row in source.rows if row.columns > 0 and not _is_for_pads(row, lef)]
    refusal = next(filter(None, (_fault(row, source, lef) for row in statements)), None)
    names = list(dict.fromkeys(row.site for row in statements))
    if not statements:
        refusal = InputError("the DEF has no ROW, so there is nowhere to place a cell", source.text.file)
    elif len(names) > MAX_SITE_KINDS or sum(row.columns for row in statements) > MAX_SITES:
        message = f"the rows are over the limit of {MAX_SITES:,} sites, of {MAX_SITE_KINDS} kinds"
        refusal = InputError(message, source.text.file)
    if refusal:
        return RowPlan(new_records(Row, 0), np.zeros(1, np.int64), {}, refusal)
    kinds = {name: 1 << bit for bit, name in enumerate(names)}
    rows = new_records(Row, len(statements))
    rows["x"], rows["y"] = [row.x for row in statements], [row.y for row in statements]
    rows["step"] = [round(lef.sites[row.site].width * source.units) for row in statements]
    rows["height"] = [round(lef.sites[row.site].height * source.units) for row in statements]
    rows["end_site"] = [row.columns for row in statements]
    rows["orientation"], rows["kinds"] = [row.orientation for row in statements], [kinds[r.site] for r in statements]
    rows["flipped_kinds"] = np.where(rows["orientation"] & FLIP_Y, rows["kinds"], 0)
    rows = _without_overlaps(rows)
    ends = offsets(rows["end_site"])
    rows["first_site"], rows["end_site"] = ends[:-1], ends[1:]
    levels, rows["level"] = np.unique(rows["y"], return_inverse=True)
    return RowPlan(rows, starts(rows["level"], len(levels)).astype(np.int64), kinds, None)


def _is_for_pads(row: RowStatement, lef: Lef) -> bool:
    return row.site in lef.sites and lef.sites[row.site].is_pad


def _fault(row: RowStatement, source: Def, lef: Lef) -> InputError | None:
    if row.site not in lef.sites:
        return source.text.error(f"row {row.name} has site {row.site}, which no LEF file defines", row.offset)
    site = lef.sites[row.site]
    width = round(site.width * source.units)
    if row.lines != 1 or row.orientation & TRANSPOSE:
        return source.text.error(f"row {row.name} is vertical; cells are placed in horizontal rows only", row.offset)
    if min(width, round(site.height * source.units)) < 1 or (row.columns > 1 and row.step not in (0, width)):
        message = f"row {row.name} has a STEP of {row.step}, but its site {row.site} is {width} wide"
        return source.text.error(message, row.offset)
    return None


def _without_overlaps(rows: Records[Row]) -> Records[Row]:
    """Sorted. A row that overlaps a lower or an earlier one is left out. `end_site` is still each row's length.

    It hands its kind to the rows that start at its y, if their sites are on its grid.
    """
    rows = rows[np.lexsort((rows["x"], rows["y"]))]
    x, y, step, height = (rows[name] for name in ("x", "y", "step", "height"))
    right = x + rows["end_site"] * step
    nearby = zip(y.searchsorted(y - height.max() + 1).tolist(), y.searchsorted(y + height).tolist(), strict=True)
    near, kept = list(itertools.starmap(slice, nearby)), np.zeros(len(rows), bool)
    for row in np.argsort(height, kind="stable").tolist():
        span = near[row]
        under = kept[span] & (x[span] < right[row]) & (x[row] < right[span]) & (y[row] < y[span] + height[span])
        if not under.any():
            kept[row] = True
            continue
        heirs = under & (y[span] == y[row]) & (step[span] == step[row]) & ((x[span] - x[row]) % step[row] == 0)
        heirs &= rows["kinds"][span] & rows["kinds"][row] == 0
        rows["kinds"][span][heirs] |= rows["kinds"][row]
        rows["flipped_kinds"][span][heirs] |= rows["flipped_kinds"][row]
    return rows[kept]
