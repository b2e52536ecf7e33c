"""Regions and fences: which sites they hold, and which components belong to them."""

from __future__ import annotations

import functools
import re

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.lefdef.def_records import Box, Def, Region
from vlsi_tct.physical.model import BLOCKED, NO_REGION
from vlsi_tct.physical.rows import RowPlan

MAX_REGIONS = 30_000
_MOST_BOXES_JOINED = 256  # in a region of more, the sites on the seams go unused


class Regions:
    """A guide is only a preference, so its members belong to no region."""

    def __init__(self, source: Def) -> None:
        self._source = source
        if len(source.regions) > MAX_REGIONS:
            raise source.text.error(f"the regions are over the limit of {MAX_REGIONS:,}", source.regions[0].offset)
        signs = {"FENCE": 1, "GUIDE": 0, "": -1}
        self.numbers = {region.name: signs[region.kind] * place for place, region in enumerate(source.regions, 1)}

    def statement(self, number: int) -> Region:
        return self._source.regions[abs(number) - 1]

    def _number(self, name: str, owner: str, offset: int) -> int:
        if name not in self.numbers:
            raise self._source.text.error(f"{owner} is in region {name}, which is not among the REGIONS", offset)
        return self.numbers[name]

    @functools.cached_property
    def _members(self) -> tuple[dict[str, int], list[tuple[re.Pattern[str], int]]]:
        """The region of each plain name that a group lists, and of each pattern."""
        names, patterns = {}, []
        for group in (group for group in self._source.groups if group.region):
            number = self._number(group.region, f"group {group.name}", group.start)
            for member in map(self._source.spelling.plain, group.members):
                if "*" in member or "%" in member:
                    patterns.append((re.compile(_translated(member)), number))
                else:
                    names[member] = number
        return names, patterns

    def by_name(self, plain_name: str) -> int:
        """The region that the groups give a component."""
        names, patterns = self._members
        if plain_name in names:
            return names[plain_name]
        return next((number for pattern, number in patterns if pattern.fullmatch(plain_name)), NO_REGION)

    def of_components(self) -> NDArray[np.int16]:
        components, plain = self._source.components, self._source.spelling.plain
        regions = np.zeros(len(components), np.int16)
        if any(self._members):
            regions[:] = [self.by_name(plain(component.name)) for component in components]
        for number, name in self._source.component_regions.items():
            regions[number] = self._number(name, f"component {components[number].name}", components[number].start)
        return regions

    def mark_sites(self, plan: RowPlan, site_region: NDArray[np.int16], sites: NDArray[np.int32]) -> InputError | None:
        """Fill in `site_region`, block the `sites` that a fence's edge cuts, and say if two regions overlap."""
        for region in self._source.regions:
            if (number := self.numbers[region.name]) == NO_REGION:
                continue
            for span in plan.slices_under(_with_seams(region.boxes), wholly=True):
                if len(others := np.setdiff1d(site_region[span], [NO_REGION, number])):
                    message = f"regions {self.statement(others[0]).name} and {region.name} overlap"
                    return self._source.text.error(f"{message}, and cells cannot be placed in such", region.offset)
                site_region[span] = number
        for region in (region for region in self._source.regions if region.kind == "FENCE"):
            for span in plan.slices_under(region.boxes):
                sites[span][site_region[span] != self.numbers[region.name]] = BLOCKED
        return None


def _translated(pattern: str) -> str:
    """`*` is any characters, and `%` any one. Each star commits to its first fit, so that matching stays linear."""
    first, *others = (re.escape(part).replace("%", ".") for part in pattern.split("*"))
    if not others:
        return first
    return first + "".join(f"(?>.*?{part})" for part in others[:-1]) + f".*{others[-1]}"


def _with_seams(boxes: list[Box]) -> list[Box]:
    """The boxes, and more that span their seams, so that a site which two boxes share lies wholly inside one."""
    if len(boxes) > _MOST_BOXES_JOINED:
        return boxes
    seams = []
    for a in boxes:
        for b in (b for b in boxes if b != a):
            left, bottom, right, top = (
                max(a.left, b.left),
                max(a.bottom, b.bottom),
                min(a.right, b.right),
                min(a.top, b.top),
            )
            if a.left < b.left <= a.right < b.right and bottom < top:
                seams.append(Box(a.left, bottom, b.right, top))
            if a.bottom < b.bottom <= a.top < b.top and left < right:
                seams.append(Box(left, a.bottom, right, b.top))
    return boxes + seams
