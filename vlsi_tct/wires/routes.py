"""The shapes of a placed design's wires, which all corners share, and their resistors and capacitors at one corner."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, Records, joined, offsets, spans
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import ArcKind, Direction
from vlsi_tct.physical.model import Placement
from vlsi_tct.physical.pins import pin_layers, pin_positions
from vlsi_tct.wires.records import NONE, RcTrees
from vlsi_tct.wires.steiner.forest import Branch, steiner_forest
from vlsi_tct.wires.unchanged import Unchanged
from vlsi_tct.wires.unit_rc import WireRC


@dataclass(frozen=True, eq=False)
class Routes:
    """A Steiner tree for each net that has a driver and another pin. The `point` of a branch is a pin of the design."""

    design: LinkedDesign
    placement: Placement
    positions: Floats  # of the pins
    first_branch: Ints  # of each net, and then the end of the last
    branches: Records[Branch]

    @functools.cached_property
    def branch_net(self) -> Ints:
        return np.repeat(np.arange(self.design.net_count), np.diff(self.first_branch))

    @functools.cached_property
    def length(self) -> Floats:
        """Of each net, in micrometres."""
        lengths = self.branches["width"] + self.branches["height"]
        return np.bincount(self.branch_net, lengths, self.design.net_count).astype(float)

    @functools.cached_property
    def is_clock_trunk(self) -> Bools:
        """For each net, whether it is a clock's and reaches the clock pin of no register."""
        design, used = self.design, set(np.unique(self.design.instance_cell).tolist())
        is_clock: list[bool] = []
        for index, cell in enumerate(design.cells):
            clocks = {arc.source for arc in cell.arcs if arc.kind is ArcKind.LAUNCH} if index in used else ()
            is_clock += [pin in clocks for pin in range(len(cell.pins))]
        pins = np.flatnonzero(np.array(is_clock, bool)[design.library_pins(design.instance_cell)])
        return self.placement.is_clock_net & (np.bincount(design.pin_net[pins], minlength=design.net_count) == 0)

    def rc_trees(self, wire_rc: WireRC) -> RcTrees:
        """Each branch is a resistor with half its capacitance at each end, and each pin hangs on a via.

        A net's nodes are its driver's pin, then its branches, then its other pins.
        """
        branches, net, kinds = self.branches, self.branch_net, (wire_rc.signal, wire_rc.clock)
        kind = self.is_clock_trunk[net].astype(int)
        extents = np.column_stack([branches["width"], branches["height"]])
        ohms = (extents * np.array([own.resistance for own in kinds])[kind]).sum(axis=1)
        halves = (extents * np.array([own.capacitance for own in kinds])[kind]).sum(axis=1) / 2
        layers = pin_layers(self.design, self.placement)[branches["point"]]
        vias = np.array([own.via_resistance for own in kinds])[kind, layers]

        is_root, place = branches["parent"] == NONE, np.arange(len(branches)) - self.first_branch[net]
        parents = np.where(is_root, np.arange(len(branches)), self.first_branch[net] + branches["parent"])
        capacitance = halves + np.bincount(parents, halves, len(branches))
        drivers, sinks = np.flatnonzero(is_root), np.flatnonzero(~is_root & (branches["point"] != NONE))
        trees = RcTrees(
            net=np.concatenate([net[drivers], net, net[sinks]]),
            parent=np.concatenate([np.full(len(drivers), NONE), branches["parent"] + 1, place[sinks] + 1]),
            pin=np.concatenate([branches["point"][drivers], np.full(len(net), NONE), branches["point"][sinks]]),
            resistance=_pairs(np.zeros(len(drivers)), np.where(is_root, vias, ohms), vias[sinks]),
            capacitance=_pairs(np.zeros(len(drivers)), capacitance, np.zeros(len(sinks))),
        )
        return trees.take(np.argsort(trees.net, kind="stable"))


def _pairs(*parts: Floats) -> Floats:
    return np.repeat(np.concatenate(parts)[:, None], 2, axis=1)


def route(design: LinkedDesign, placement: Placement) -> Routes:
    positions = pin_positions(design, placement)
    counts, branches = _new_trees(design, positions, np.ones(design.net_count, bool))
    return Routes(design, placement, positions, offsets(counts), branches)


def reroute(old: Routes, unchanged: Unchanged, design: LinkedDesign, placement: Placement, positions: Floats) -> Routes:
    """What `route` would give, with trees built only for the nets that changed."""
    is_kept = unchanged.old_net != NONE
    counts, built = _new_trees(design, positions, ~is_kept)
    first, old_nets = offsets(counts)[:-1], unchanged.old_net[is_kept]
    first[is_kept], counts[is_kept] = len(built) + old.first_branch[old_nets], np.diff(old.first_branch)[old_nets]
    kept = old.branches.copy()
    kept["point"] = unchanged.new_pin[kept["point"]]
    return Routes(design, placement, positions, offsets(counts), joined(built, kept).take(spans(first, counts)))


def _new_trees(design: LinkedDesign, positions: Floats, is_wanted: Bools) -> tuple[Ints, Records[Branch]]:
    """The number of branches of each net, and the branches. Pins are sorted by position: their numbers play no part."""
    drives = design.pin_role & Direction.OUTPUT != 0
    pin_counts = np.bincount(design.pin_net, minlength=design.net_count)
    has_tree = is_wanted & (pin_counts > 1) & (np.bincount(design.pin_net[drives], minlength=design.net_count) > 0)
    pins = np.flatnonzero(has_tree[design.pin_net])
    pins = pins[np.lexsort((positions[pins, 1], positions[pins, 0], ~drives[pins], design.pin_net[pins]))]
    first_branch, branches = steiner_forest(positions[pins], offsets(pin_counts[has_tree]))
    branches["point"] = np.append(pins, NONE)[branches["point"]]
    counts = np.zeros(design.net_count, np.int64)
    counts[has_tree] = np.diff(first_branch)
    return counts, branches
