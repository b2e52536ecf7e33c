"""Turns the ROW statements of a DEF into rows that do not overlap, and finds the sites under a box."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlsi_tct.core.arrays import Int8, Int32, Int64, Ints, Record, Records, new_records, offsets, spans, starts
from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.lefdef.def_records import FLIP_Y, TRANSPOSE, Def, RowStatement
from vlsi_tct.formats.lefdef.lef_records import Lef

MAX_SITES = 200_000_000
MAX_SITE_KINDS = 62
_LEVEL_PITCH = np.int64(1 << 36)  # more than any width, so that the levels can be laid end to end and searched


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

    def has_rows_for(self, site: str, height: int) -> bool:
        """Whether rows, one or several on top of each other, are as high as a cell."""
        heights = np.unique(self.rows["height"]).tolist()
        pairs = (low + high for low, high in itertools.combinations(heights, 2))
        return height > 0 and (site in self.kinds or any(height % each == 0 for each in (*heights, *pairs)))

    def spans_under(self, boxes: ArrayLike, wholly: bool = False) -> tuple[Ints, Ints, Ints]:
        """The runs of sites that boxes touch, or that lie wholly inside them: the box, first site and end of each."""
        left, bottom, right, top = np.asarray(boxes, np.int64).reshape(-1, 4).T
        rows, level_y = self.rows, self.rows["y"][self.level_rows[:-1]]
        low, high = level_y.searchsorted(bottom - rows["height"].max(initial=0) + 1), level_y.searchsorted(top)
        box, level = _pairs(low, np.where((left < right) & (bottom < top), high, low))
        row_ends = rows["x"] + (rows["end_site"] - rows["first_site"]) * rows["step"]
        first_row = (rows["level"] * _LEVEL_PITCH + row_ends).searchsorted(level * _LEVEL_PITCH + left[box], "right")
        end_row = (rows["level"] * _LEVEL_PITCH + rows["x"]).searchsorted(level * _LEVEL_PITCH + right[box])
        pair, number = _pairs(first_row, end_row)
        box, row = box[pair], rows[number]
        start, stop, step = left[box] - row["x"], right[box] - row["x"], row["step"]
        if wholly:
            start, stop = -(-start // step), stop // step
            is_level = (bottom[box] <= row["y"]) & (row["y"] + row["height"] <= top[box])
        else:
            start, stop, is_level = start // step, -(-stop // step), bottom[box] < row["y"] + row["height"]
        first, end = row["first_site"] + np.maximum(start, 0), np.minimum(row["first_site"] + stop, row["end_site"])
        kept = is_level & (first < end)
        return box[kept], first[kept], end[kept]

    def slices_under(self, boxes: ArrayLike, wholly: bool = False) -> list[slice]:
        _, first, end = self.spans_under(boxes, wholly)
        return list(map(slice, first.tolist(), end.tolist()))

    def sites_touched(self, boxes: ArrayLike) -> tuple[Ints, Ints]:
        """Pairs of a box and a site that it touches."""
        box, first, end = self.spans_under(boxes)
        span, sites = _pairs(first, end)
        return box[span], sites


def _pairs(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Each index, with each number from its `first` up to its `end`."""
    counts = np.maximum(end - first, 0)
    return np.repeat(np.arange(len(counts)), counts), spans(first, counts)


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

    It hands its kind to the rows that start at its y, if they are on its grid and reach no farther than its kind.
    """
    rows = rows[np.lexsort((rows["x"], rows["y"]))]
    x, y, step, height = (rows[name] for name in ("x", "y", "step", "height"))
    right = x + rows["end_site"] * step
    nearby = zip(y.searchsorted(y - height.max() + 1).tolist(), y.searchsorted(y + height).tolist(), strict=True)
    near, kept = list(itertools.starmap(slice, nearby)), np.zeros(len(rows), bool)
    own_kinds = rows["kinds"].copy()
    extents = {kind: (x[own_kinds == kind].min(), right[own_kinds == kind].max()) for kind in np.unique(own_kinds)}
    for row in np.argsort(height, kind="stable").tolist():
        span = near[row]
        under = kept[span] & (x[span] < right[row]) & (x[row] < right[span]) & (y[row] < y[span] + height[span])
        if not under.any():
            kept[row] = True
            continue
        heirs = under & (y[span] == y[row]) & (step[span] == step[row]) & ((x[span] - x[row]) % step[row] == 0)
        first_x, last_x = extents[own_kinds[row]]
        heirs &= (first_x <= x[span]) & (right[span] <= last_x) & (rows["kinds"][span] & own_kinds[row] == 0)
        rows["kinds"][span][heirs] |= rows["kinds"][row]
        rows["flipped_kinds"][span][heirs] |= rows["flipped_kinds"][row]
    return rows[kept]
