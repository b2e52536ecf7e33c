"""Which net of a DEF supplies a pin of a new cell."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vlsi_tct.formats.lefdef.def_records import EVERY_COMPONENT, PORT, Def, NetStatement
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES
from vlsi_tct.physical.model import Floorplan
from vlsi_tct.physical.regions import Regions

_BETWEEN_REGIONS = 1 << 34  # farther than any two points


def supply_statements(source: Def) -> list[NetStatement]:
    return [net for net in source.nets if net.is_special or net.use in SUPPLY_USES]


class SupplyNets:
    def __init__(self, floorplan: Floorplan) -> None:
        self._floorplan = floorplan

    @functools.cached_property
    def _connected(self) -> dict[str, dict[str, str]]:
        """For each name of a pin, the net that it is on in each component."""
        found: dict[str, dict[str, str]] = defaultdict(dict)
        for net in supply_statements(self._floorplan.source):
            for component, pin in zip(net.components, net.pins, strict=True):
                if component != PORT:
                    found[pin][component] = net.name
        return found

    def near(self, pin: str, places: Sequence[tuple[int, int, int]]) -> list[str]:
        """For each x, y and region: the net on this pin of the nearest core cell, of that region if it has any.

        Empty if no cell has the pin connected.
        """
        nets, source = self._connected.get(pin, {}), self._floorplan.source
        if len(distinct := set(nets.values())) < 2:
            return [min(distinct, default="")] * len(places)
        from scipy.spatial import KDTree  # slow to import, and only a design with several supplies needs it

        by_wildcard, regions = nets.get(EVERY_COMPONENT, ""), Regions(source).of_components().tolist()
        known = {
            (component.x, component.y, region): nets.get(component.name, by_wildcard)
            for component, macro, region in zip(source.components, self._floorplan.match.macros, regions, strict=True)
            if macro.kind == "CORE" and pin in macro.pins and (by_wildcard or component.name in nets)
        }
        if not known:
            return [by_wildcard] * len(places)
        scale, names = np.array([1, 1, _BETWEEN_REGIONS]), list(known.values())
        return [names[place] for place in KDTree(np.array(list(known)) * scale).query(np.array(places) * scale, p=1)[1]]
