"""All that the files say of wires, from which the input and every edited design of it get theirs."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import LATE
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.lef_records import Lef
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.spef.reader import Parasitics
from vlsi_tct.physical.model import Placement
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.wires.corners import Corner
from vlsi_tct.wires.fanout_model import fanout_model
from vlsi_tct.wires.parasitics import annotate
from vlsi_tct.wires.rc_trees import rc_trees
from vlsi_tct.wires.records import NONE, NetWires, RcTrees, WireOrigin
from vlsi_tct.wires.routes import Routes, reroute, route
from vlsi_tct.wires.unchanged import Unchanged, find_unchanged
from vlsi_tct.wires.unit_rc import WireRC

# A very short net may be extracted at many times its estimate, or at nothing. That says little of the wire that it
# gains, which is scaled within these bounds.
_GROWTH_SCALES = (0.5, 3.0)
_ALIKE = 0.75  # a net that has this share of its ancestor's pins, and not many more, is routed much as that was


class WireSource:
    """A net has the SPEF's wire until an edit touches it, else one from its pins' positions, else one by its fanout.

    The wires of a design depend on how it differs from the input, and not on the edits that led there.
    """

    def __init__(
        self,
        designs: Mapping[str, LinkedDesign],
        warnings: Warnings,
        *,
        spefs: Mapping[str, Parasitics],
        placement: Placement | None,
        lef: Lef | None,
        wire_rcs: Mapping[str, WireRC],
        delay_model: str,
    ) -> None:
        """The mappings are by corner, and `designs` has the input at each."""
        self._designs, self._wire_rcs = designs, wire_rcs
        self._input = design = next(iter(designs.values()))
        has_resistors = placement is not None or any(spef.has_resistors for spef in spefs.values())
        self.rc = has_resistors if delay_model == "auto" else delay_model == "rc"  # or else wires are lumped loads
        self._routes = route(design, placement) if placement else None
        by_file = {spef: self._read(spef, warnings) for spef in dict.fromkeys(spefs.values())}
        self._extracted = {corner: by_file[spef] for corner, spef in spefs.items()}
        self._estimated = {
            corner: _totals(self._routes.rc_trees(wire_rcs[corner]), design.net_count)
            for corner in spefs
            if self._routes
        }
        self._wire_loads = {
            corner: fanout_model(design, lef, wire_rc) for corner, wire_rc in wire_rcs.items() if lef and not placement
        }

    def corners(self, design: LinkedDesign, placement: Placement | None) -> tuple[Corner, ...]:
        """`design` at every corner. It is the input, an edited design of it, or its written text, at the first."""
        routes, unchanged, id_map = None, None, IdMap(self._input, design)
        if self._routes:
            assert placement is not None, "the input is placed"
            positions = pin_positions(design, placement)
            unchanged = find_unchanged(id_map, (positions != self._routes.positions[id_map.pins]).any(axis=1))
            routes = reroute(self._routes, unchanged, design, placement, positions)
        elif self._extracted:
            unchanged = find_unchanged(id_map, np.zeros(len(design.pin_net), bool))
        corners: list[Corner] = []
        for name, own in self._designs.items():
            wires = NetWires.unknown(design.net_count)
            if unchanged and name in self._extracted:
                old_nets = unchanged.old_net if routes else _named_alike(id_map, unchanged)
                wires = _carried(self._extracted[name], old_nets, unchanged)
            if unchanged and routes:
                wires = self._with_estimates(name, wires, routes, unchanged.ancestor)
            wires = dataclasses.replace(wires, wire_load=self._wire_loads.get(name))
            there = dataclasses.replace(design, libraries=own.libraries, cells=own.cells) if corners else design
            corners.append(Corner(name, there, wires))
        return tuple(corners)

    def _read(self, spef: Parasitics, warnings: Warnings) -> NetWires:
        capacitance = annotate(self._input, spef, warnings)
        origin = np.where(np.isnan(capacitance[:, LATE]), WireOrigin.FANOUT, WireOrigin.SPEF).astype(np.int8)
        trees = rc_trees(self._input, spef, warnings) if self.rc else RcTrees.none()
        return NetWires(origin=origin, capacitance=capacitance, trees=trees)

    def _with_estimates(self, corner: str, known: NetWires, routes: Routes, ancestor: Ints) -> NetWires:
        """Every net without a SPEF wire gets one from `routes`."""
        design, wire_rc = routes.design, self._wire_rcs[corner]
        trees, origin = routes.rc_trees(wire_rc), np.full(design.net_count, WireOrigin.POSITIONS, np.int8)
        resistance, plain = _totals(trees, design.net_count)
        capacitance = plain
        if extracted := self._extracted.get(corner):
            old_resistance, old_capacitance = self._estimated[corner]
            measured = extracted.trees.net_totals(extracted.trees.resistance, len(old_resistance))
            by_resistance = _scales(np.where(measured > 0, measured, np.nan), old_resistance, resistance, ancestor)
            if (alike := np.flatnonzero(self._is_alike(design, ancestor) & ~known.is_extracted)).size:
                by_resistance[alike] *= self._shape_scales[corner][ancestor[alike]]
            by_capacitance = _scales(extracted.capacitance, old_capacitance, plain, ancestor)
            trees = dataclasses.replace(
                trees,
                resistance=trees.resistance * by_resistance[trees.net],
                capacitance=trees.capacitance * by_capacitance[trees.net],
            )
            capacitance = np.where(known.is_extracted[:, None], known.capacitance, plain * by_capacitance)
            origin[np.append(extracted.is_extracted, True)[ancestor]] = WireOrigin.SCALED
            origin[known.is_extracted] = WireOrigin.SPEF
        # A tree has one root, so a net with several drivers is a lumped load.
        drivers = np.bincount(design.pin_net, design.pin_role & Direction.OUTPUT != 0, design.net_count)
        has_tree = ~known.is_extracted & (drivers == 1) & self.rc
        return NetWires(
            origin=origin,
            capacitance=capacitance,
            trees=known.trees.joined(trees.take(has_tree[trees.net])),
            length=routes.length,
            scale=_ratios(capacitance, plain)[:, LATE],
            wire_rc=wire_rc,
        )

    def _is_alike(self, design: LinkedDesign, ancestor: Ints) -> Bools:
        """The nets that branch, and have about as many pins as their ancestors."""
        pins = np.bincount(design.pin_net, minlength=design.net_count)
        old_pins = np.bincount(self._input.pin_net, minlength=self._input.net_count + 1)[ancestor]
        return (pins > 2) & (np.minimum(pins, old_pins) >= _ALIKE * np.maximum(pins, old_pins))

    @functools.cached_property
    def _shape_scales(self) -> dict[str, Floats]:
        """By corner and net of the input, a factor on resistance for how near the router has put the farthest pin.

        The shortest tree to many pins meanders, and may have twice the delay of a route of about its length.
        """
        routes, count = self._routes, self._input.net_count
        assert routes is not None
        return {
            corner: _ratios(_depths(wires.trees, count), _depths(routes.rc_trees(self._wire_rcs[corner]), count))
            for corner, wires in self._extracted.items()
        }


def _totals(trees: RcTrees, net_count: int) -> tuple[Floats, Floats]:
    return trees.net_totals(trees.resistance, net_count), trees.net_totals(trees.capacitance, net_count)


def _depths(trees: RcTrees, net_count: int) -> Floats:
    """The delay of each net's farthest pin, over the net's whole resistance. NaN if it has none."""
    totals = trees.net_totals(trees.resistance, net_count)
    return trees.farthest(net_count) / np.where(totals > 0, totals, np.nan)


def _named_alike(id_map: IdMap, unchanged: Unchanged) -> Ints:
    """Without positions, a changed net has nothing better than the capacitance of the input's net of its name."""
    return np.where(unchanged.old_net != NONE, unchanged.old_net, np.where(id_map.nets == NEW, NONE, id_map.nets))


def _carried(wires: NetWires, old_nets: Ints, unchanged: Unchanged) -> NetWires:
    return NetWires(
        origin=np.append(wires.origin, WireOrigin.FANOUT).astype(np.int8)[old_nets],
        capacitance=np.vstack([wires.capacitance, [np.nan, np.nan]])[old_nets],
        trees=unchanged.carried(wires.trees),
    )


def _ratios(values: Floats, bases: Floats) -> Floats:
    """One where there is no telling."""
    return np.divide(values, bases, out=np.ones(np.shape(values)), where=(bases > 0) & ~np.isnan(values))


def _scales(extracted: Floats, old_estimate: Floats, estimate: Floats, ancestor: Ints) -> Floats:
    """The factor on each net's `estimate`. The first two arguments are by net of the input; all are pairs.

    A net takes its ancestor's ratio of the extracted to the estimated value. One without takes the whole design's.
    """
    is_known = ~np.isnan(extracted)
    overall = _ratios(np.sum(extracted, axis=0, where=is_known), np.sum(old_estimate, axis=0, where=is_known))
    ratios = np.vstack([_ratios(extracted, old_estimate), overall])[ancestor]
    kept = np.minimum(estimate, np.vstack([old_estimate, [np.inf, np.inf]])[ancestor])
    return _ratios(kept * ratios + (estimate - kept) * np.clip(ratios, *_GROWTH_SCALES), estimate)
