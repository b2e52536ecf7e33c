"""What each kind of change would do in one scene, to first order in the loads and slews around it.

Each function takes a row for every use of a change. It returns the effects on arcs, and whether the row keeps the slew
and load limits. A limit that is already passed may not be passed further.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets, spans
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.hold.chains import Chain, DelayCells
from vlsi_tct.opt.hold.scenes import ArcEffects, Scene, look_up_all
from vlsi_tct.opt.hold.sites import PadSite
from vlsi_tct.session import Session
from vlsi_tct.timing.delay.loads import wire_estimate

_ROWS_TO_A_NEIGHBOUR = 2  # the length of a wire to a new cell, in heights of a row
# On a net with more loads, what one pin does to the driver is left to the next round. Else every path through the net
# would depend on the changes at all its pins.
_WIDE_NET = 16


class WireGuess:
    """The capacitance of the wires that edits would make."""

    def __init__(self, scene: Scene, session: Session) -> None:
        circuit, self._wire_cap = scene.circuit, session.wire_cap
        self._circuit, design, wire_rc = circuit, circuit.design, circuit.wires.wire_rc
        self.fanouts = np.bincount(design.pin_net[design.pin_role & Direction.INPUT != 0], minlength=design.net_count)
        if session.placement and wire_rc:
            row_height = session.placement.floorplan.row_height / session.placement.floorplan.units
            self.short = _ROWS_TO_A_NEIGHBOUR * row_height * wire_rc.signal.mean_capacitance
        else:
            self.short = float(wire_estimate(circuit.constraints, self._wire_cap, np.ones(1))[0])

    def to_loads(self, nets: Ints, counts: Ints) -> Floats:
        """Of a wire to so many of the loads of each of these nets of the design. It is a column, to add to pairs."""
        circuit = self._circuit
        if circuit.wires.wire_rc is None:
            return wire_estimate(circuit.constraints, self._wire_cap, counts.astype(float))[:, None]
        share = np.maximum(counts - 1, 0) / np.maximum(self.fanouts[nets], 1)
        return (self.short + share * circuit.wires.capacitance[nets, circuit.side])[:, None]


class PinLists(NamedTuple):
    first: Ints
    pins: Ints

    @staticmethod
    def of(lists: Sequence[Sequence[int]]) -> PinLists:
        return PinLists(offsets([len(own) for own in lists]), np.array([p for own in lists for p in own], np.int64))

    @property
    def counts(self) -> Ints:
        return np.diff(self.first)

    def reduced(self, ufunc: np.ufunc, by_pin: Floats, initial: float) -> Floats:
        found = np.full((len(self.counts), *by_pin.shape[1:]), initial)
        ufunc.at(found, np.repeat(np.arange(len(found)), self.counts), by_pin[self.pins])
        return found

    def arcs(self, scene: Scene, lists: Ints) -> tuple[Ints, Ints]:
        """The arcs that read the pins of each of these `lists`: its place among them, and the arc."""
        counts = self.counts[lists]
        places, arcs = scene.arcs_from(self.pins[spans(self.first[lists], counts)])
        return np.repeat(np.arange(len(lists)), counts)[places], arcs


class SiteTable:
    """Sites as columns."""

    def __init__(self, design: LinkedDesign, sites: Sequence[PadSite]) -> None:
        self.pin = np.array([site.pins[0] for site in sites], np.int64)
        self.net, self.is_at_driver = design.pin_net[self.pin], np.array([s.driver is not None for s in sites], bool)
        self.listed = PinLists.of([site.loads for site in sites])
        self.delayed = PinLists.of([site.delayed_pins(design) for site in sites])

    def loads(self, scene: Scene, wires: WireGuess) -> tuple[Floats, Floats]:
        """What a chain would drive, and what the net's driver would be left with besides the chain's input."""
        listed, counts = self.listed.reduced(np.add, scene.pin_loads, 0.0), self.listed.counts
        fanouts, wire = wires.fanouts[self.net], functools.partial(wires.to_loads, self.net)
        own = listed + wire(counts + self.is_at_driver)
        rest = (
            scene.loads[scene.pin_net[self.pin]] - listed - wire(fanouts) + wire(fanouts - counts + ~self.is_at_driver)
        )
        rest, is_at_driver = np.maximum(rest, 0.0), self.is_at_driver[:, None]
        return np.where(is_at_driver, rest, own), np.where(is_at_driver, own, rest)


def of_chains(
    scene: Scene,
    wires: WireGuess,
    cells: DelayCells,
    table: SiteTable,
    sites: Ints,
    menu: Sequence[Chain],
    chains: Ints,
) -> tuple[ArcEffects, Bools]:
    """Row `i` has `menu[chains[i]]` at `sites[i]`."""
    nets, (behind, kept) = scene.pin_net[table.pin[sites]], table.loads(scene, wires)
    added = kept[sites] + cells.input_loads[[chain[0] for chain in menu]][chains] - scene.loads[nets]
    slews = _slews_after(scene, nets, added)
    passage = cells.passage(menu, chains, slews, behind[sites])
    limits = table.delayed.reduced(np.minimum, scene.graph.pins["slew_limit"], np.inf)[sites]
    is_legal = passage.is_legal & _bears(scene, nets, added) & _within(passage.slews, scene.slews[nets], limits)
    added[((wires.fanouts[table.net] > _WIDE_NET) & (table.delayed.counts == 1))[sites]] = 0.0
    delays = passage.delays - scene.counted_twice(nets, added)
    behind_chain = scene.of_new_input(*table.delayed.arcs(scene, sites), delays, passage.slews)
    return ArcEffects.joined(scene.of_added_load(nets, added), behind_chain), is_legal


def of_swaps(scene: Scene, wires: WireGuess, instances: Ints, members: Ints) -> tuple[ArcEffects, Bools]:
    """Each instance takes that member of its cell's family."""
    graph, design = scene.graph, scene.circuit.design
    old, new = graph.models[graph.gates["model"][instances]], graph.models[graph.gates["base"][instances] + members]
    rows, arcs = scene.arcs_of(instances)
    own = graph.arcs[arcs]
    point = (own["input_slew"], graph.signals["load"][own["target"]])
    before = look_up_all(graph, own["table"], *point)
    after = look_up_all(graph, own["table"] + (new["first_table"] - old["first_table"])[rows], *point)
    slower = np.where(own["slew"] == graph.signals["slew"][own["target"]], after[1] - before[1], 0.0)
    direct = ArcEffects(rows, arcs, after[0] - before[0] + slower * scene.per_slew[own["target"]])
    is_legal = np.ones(len(instances), bool)
    slew_limits = graph.nets["slew_limit"][own["target"] // 2]
    is_legal[rows[(after[1] > before[1]) & (own["slew"] + after[1] - before[1] > slew_limits)]] = False

    counts = np.diff(design.first_pin)[instances]
    owners, pins = np.repeat(np.arange(len(instances)), counts), spans(design.first_pin[instances], counts)
    nets, new_pins = scene.pin_net[pins], graph.library_pins[spans(new["first_library_pin"], counts)]
    added = new_pins["load"] - scene.pin_loads[pins]
    fits = _bears(scene, nets, added) & ~(added.any(axis=1) & _is_timed_clock(scene)[pins])
    for values, limit in (scene.loads, "load_limit"), (scene.slews, "slew_limit"):
        fits &= (values[nets].max(axis=1) <= new_pins[limit]) | (new_pins[limit] >= graph.pins[limit][pins])
    is_legal[owners[~fits]] = False
    added[wires.fanouts[design.pin_net[pins]] > _WIDE_NET] = 0.0
    by_load = scene.of_added_load(nets, added)
    return ArcEffects.joined(direct, by_load._replace(rows=owners[by_load.rows])), is_legal


def of_removals(scene: Scene, wires: WireGuess, inputs: Ints, outputs: Ints) -> tuple[ArcEffects, Bools]:
    """The buffers with these pins go."""
    graph, design = scene.graph, scene.circuit.design
    nets, behind = scene.pin_net[inputs], scene.pin_net[outputs]
    added = scene.loads[behind] - scene.pin_loads[inputs] - wires.short
    slews = _slews_after(scene, nets, added)
    is_legal = _bears(scene, nets, added) & _within(slews, scene.slews[behind], graph.nets["slew_limit"][behind])
    rows, arcs = scene.arcs_from(inputs)
    own = ArcEffects(rows, arcs, -graph.arcs["delay"][arcs].astype(float))
    readers = PinLists.of([PadSite(pin, ()).delayed_pins(design) for pin in outputs.tolist()])
    fed = scene.of_new_input(*readers.arcs(scene, np.arange(len(outputs))), -scene.counted_twice(nets, added), slews)
    return ArcEffects.joined(scene.of_added_load(nets, added), own, fed), is_legal


def _is_timed_clock(scene: Scene) -> Bools:
    """By pin. Another load there would move the clock of other registers, which no effect here describes."""
    return scene.circuit.clocks.reached() & ~scene.circuit.clocks.is_ideal


def _slews_after(scene: Scene, nets: Ints, added: Floats) -> Floats:
    return np.maximum(scene.slews[nets] + scene.slew_per_load[nets] * added, 0.0)


def _bears(scene: Scene, nets: Ints, added: Floats) -> Bools:
    """Whether each net stays within its limits with this much more load."""
    limits, loads = scene.graph.nets[nets], scene.loads[nets]
    has_slew = _within(_slews_after(scene, nets, added), scene.slews[nets], limits["slew_limit"])
    return has_slew & _within(loads + added, loads, limits["load_limit"])


def _within(values: Floats, before: Floats, limits: Floats) -> Bools:
    return values.max(axis=1) <= np.maximum(limits, before.max(axis=1))
