"""Checks a written DEF against the one that was read. It works on boxes, and shares nothing with the map of sites."""

from __future__ import annotations

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import spans
from vlsi_tct.core.errors import InternalError
from vlsi_tct.formats.lefdef.def_records import FLIP_Y, TRANSPOSE, Box, Component, Def, Status
from vlsi_tct.formats.lefdef.geometry import NO_HALO, covered_boxes
from vlsi_tct.formats.lefdef.lef_records import Lef, Macro
from vlsi_tct.physical.model import NO_REGION
from vlsi_tct.physical.regions import Regions


class Fault(NamedTuple):
    message: str
    components: tuple[str, ...]


class _Strip(NamedTuple):
    """A row."""

    site: str
    left: int
    right: int
    step: int
    height: int
    is_flipped: bool


def check_legal(lef: Lef, old: Def, new: Def) -> list[str]:
    """Raise InternalError if something fixed has changed, or if a component that changed is not legal.

    Returns the other faults. They are the input's, among components that may not move.
    """
    faults = list(_changes_to_fixed_things(old, new))
    before = {component[:6] for component in old.components}  # all but its place in the text
    changed = {component.name for component in new.components if component[:6] not in before}
    found = illegalities(lef, new)
    faults += [fault.message for fault in found if not changed.isdisjoint(fault.components)]
    if faults:
        raise InternalError(f"the placement is not legal: {'; '.join(faults[:3])}")
    return [fault.message for fault in found]


def illegalities(lef: Lef, layout: Def) -> list[Fault]:
    """What is wrong with the core cells that are PLACED."""
    return list(_Checker(lef, layout).faults())


def _changes_to_fixed_things(old: Def, new: Def) -> Iterator[str]:
    for name in "rows", "pins", "regions":
        if [item[:-1] for item in getattr(old, name)] != [item[:-1] for item in getattr(new, name)]:
            yield f"the {name} have changed"
    if (old.units, old.die, old.blockages) != (new.units, new.die, new.blockages):
        yield "the units, the die or the blockages have changed"
    now = {component.name: component[:6] for component in new.components}
    if len(now) < len(new.components):
        yield f"two components are named {Counter(c.name for c in new.components).most_common(1)[0][0]}"
    for component in old.components:
        if component.status != Status.PLACED and now.get(component.name) != component[:6]:
            yield f"the fixed component {component.name} has changed"


class _Checker:
    def __init__(self, lef: Lef, layout: Def) -> None:
        self._lef, self._layout = lef, layout
        self._strips: dict[int, list[_Strip]] = defaultdict(list)
        for row in layout.rows:
            site = lef.sites[row.site]
            step, height = round(site.width * layout.units), round(site.height * layout.units)
            strip = _Strip(row.site, row.x, row.x + row.columns * step, step, height, bool(row.orientation & FLIP_Y))
            self._strips[row.y].append(strip)
        self._row_sites = {row.site for row in layout.rows}
        self._macros = [lef.macros[layout.spelling.plain(component.macro)] for component in layout.components]
        self._boxes = list(map(self._box, layout.components, self._macros))

    def _box(self, component: Component, macro: Macro) -> Box:
        width, height = round(macro.width * self._layout.units), round(macro.height * self._layout.units)
        if component.orientation & TRANSPOSE:
            width, height = height, width
        return Box(component.x, component.y, component.x + width, component.y + height)

    def faults(self) -> Iterator[Fault]:
        layout = self._layout
        on_rows: list[int] = []
        others = [("a blockage", box) for each in layout.blockages if each.kind == "HARD" for box in each.boxes]
        for number, (component, macro, box) in enumerate(
            zip(layout.components, self._macros, self._boxes, strict=True)
        ):
            if component.status == Status.UNPLACED:
                yield Fault(f"{component.name} is not placed", (component.name,))
            elif component.status != Status.PLACED or macro.kind != "CORE" or number in layout.halos:
                covered = covered_boxes(component, macro, layout.units, layout.halos.get(number, NO_HALO))
                others += [(component.name, each) for each in covered]
            elif self._is_on_sites(component, macro, box):
                on_rows.append(number)
            else:
                yield Fault(f"{component.name} is off its row's sites, or the wrong way up", (component.name,))
        yield from self._overlaps([(layout.components[number].name, self._boxes[number]) for number in on_rows], others)
        if layout.regions:
            yield from self._region_faults(on_rows)

    def _strips_under(self, box: Box, y: int) -> list[_Strip]:
        strips = self._strips.get(y, ())
        return [s for s in strips if s.left <= box.left and box.right <= s.right and (box.left - s.left) % s.step == 0]

    def _is_stack(self, box: Box, y: int) -> bool:
        """Whether rows fill the box from y to its top."""
        while y < box.top and (strips := self._strips_under(box, y)):
            y += min(strip.height for strip in strips)
        return y == box.top

    def _is_on_sites(self, component: Component, macro: Macro, box: Box) -> bool:
        strips = self._strips_under(box, box.bottom)
        if macro.site in self._row_sites:
            strips = [strip for strip in strips if strip.site == macro.site]
        height, is_flipped = box.top - box.bottom, bool(component.orientation & FLIP_Y)
        if component.orientation & TRANSPOSE or not strips:
            return False
        strip = min(strips, key=lambda strip: strip.height)
        if strip.height == height:
            return strip.is_flipped == is_flipped
        if height % (2 * strip.height):
            return strip.is_flipped == is_flipped and self._is_stack(box, box.bottom)
        has_usual_rail = not (macro.bottom_supply and self._usual_rail) or macro.bottom_supply == self._usual_rail
        return has_usual_rail != strip.is_flipped and self._is_stack(box, box.bottom)

    @functools.cached_property
    def _usual_rail(self) -> str:
        """The supply at the lower edge of an upright row."""
        heights = {strip.height for strips in self._strips.values() for strip in strips}
        macros = (macro for macro in self._lef.macros.values() if round(macro.height * self._layout.units) in heights)
        return next((rail for rail, _ in Counter(macro.bottom_supply for macro in macros).most_common() if rail), "")

    def _overlaps(self, cells: list[tuple[str, Box]], others: list[tuple[str, Box]]) -> Iterator[Fault]:
        """Cut all boxes into bands at the rows' edges, and sweep each band from left to right."""
        if not cells:
            return
        names, boxes = zip(*cells, *others, strict=True)
        left, bottom, right, top = np.array(boxes, np.int64).T
        edges = np.unique([edge for y, strips in self._strips.items() for s in strips for edge in (y, y + s.height)])
        first = edges.searchsorted(bottom, "right")
        counts = np.where((left < right) & (bottom < top), edges.searchsorted(top) - first + 1, 0)
        owner, band = np.repeat(np.arange(len(boxes)), counts), spans(first, counts)
        order = np.lexsort((left[owner], band))
        owner, shift = owner[order], band[order] * (right.max() - left.min() + 1) - left.min()  # bands end to end
        starts, ends, is_cell = left[owner] + shift, right[owner] + shift, owner < len(cells)
        pairs: dict[tuple[str, str], None] = {}
        for earlier, later in (is_cell, np.ones_like(is_cell)), (~is_cell, is_cell):
            reached = np.maximum.accumulate(np.where(earlier, ends, -1))
            for piece in np.flatnonzero(later[1:] & (starts[1:] < reached[:-1])).tolist():
                pairs[names[owner[reached.searchsorted(reached[piece])]], names[owner[piece + 1]]] = None
        yield from (Fault(f"{one} overlaps {other}", (one, other)) for one, other in pairs)

    def _region_faults(self, cells: list[int]) -> Iterator[Fault]:
        regions, components = Regions(self._layout), self._layout.components
        members = regions.of_components()[cells]
        left, bottom, right, top = np.array([self._boxes[cell] for cell in cells], np.int64).reshape(-1, 4).T
        for region in self._layout.regions:
            if (number := regions.numbers[region.name]) == NO_REGION:
                continue
            touches = np.zeros(len(cells), bool)
            for box in region.boxes if region.kind == "FENCE" else ():
                touches |= (left < box.right) & (box.left < right) & (bottom < box.top) & (box.bottom < top)
            for place in np.flatnonzero(touches | (members == number)).tolist():
                name = components[cells[place]].name
                if members[place] != number:
                    yield Fault(f"{name} is inside the fence {region.name}", (name,))
                elif not _is_covered(self._boxes[cells[place]], region.boxes):
                    yield Fault(f"{name} is outside its region {region.name}", (name,))


def _is_covered(box: Box, by: list[Box]) -> bool:
    """Each piece into which the edges of the others cut the box must lie in one of them."""
    xs = sorted({box.left, box.right, *(x for other in by for x in other[::2] if box.left < x < box.right)})
    ys = sorted({box.bottom, box.top, *(y for other in by for y in other[1::2] if box.bottom < y < box.top)})
    corners = itertools.product(xs[:-1], ys[:-1])
    return all(any(o.left <= x < o.right and o.bottom <= y < o.top for o in by) for x, y in corners)
