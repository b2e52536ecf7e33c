"""Which net of a DEF supplies a pin of a new cell."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence

from vlsi_tct.formats.lefdef.def_records import EVERY_COMPONENT, PORT, Def, NetStatement
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES
from vlsi_tct.physical.model import Floorplan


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

    def near(self, pin: str, points: Sequence[tuple[int, int]]) -> list[str]:
        """For each point, the net on this pin of the nearest core cell that has it connected. Empty if none has."""
        nets, floorplan = self._connected.get(pin, {}), self._floorplan
        if len(distinct := set(nets.values())) < 2:
            return [min(distinct, default="")] * len(points)
        from scipy.spatial import KDTree  # slow to import, and only a design with several supplies needs it

        by_wildcard = nets.get(EVERY_COMPONENT, "")
        known = [
            (component, nets.get(component.name, by_wildcard))
            for component, macro in zip(floorplan.source.components, floorplan.match.macros, strict=True)
            if macro.kind == "CORE" and pin in macro.pins and (by_wildcard or component.name in nets)
        ]
        if not known:
            return [by_wildcard] * len(points)
        nearest = KDTree([(component.x, component.y) for component, _ in known]).query(points, p=1)[1]
        return [known[place][1] for place in nearest]
