"""What safety rests on, for one design as it is timed. Each fact is worked out when it is first asked for."""

from __future__ import annotations

import copy
import functools

import numpy as np

from vlsi_tct.core.arrays import Bools
from vlsi_tct.design.cell_classes import slow_buffers
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.logic import Logic, is_combinational
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.opt.permissions.cones import Arcs, BufferTrees, flows
from vlsi_tct.opt.permissions.domains import CellKind, Domains, find_domains, usual_kind
from vlsi_tct.opt.permissions.glitches import Glitches, clock_pins_of, find_glitches
from vlsi_tct.opt.permissions.hold import net_slacks
from vlsi_tct.opt.permissions.loops import Loops, find_loops
from vlsi_tct.opt.permissions.masks import instances_where, marked, nets_of, owners, pins_of, pins_where, used_cells
from vlsi_tct.opt.permissions.pulses import Pulses
from vlsi_tct.opt.permissions.written import Spelling, SupplyNets
from vlsi_tct.session import Session
from vlsi_tct.timing.clocks.gating import clock_network
from vlsi_tct.timing.scenes import Scenes


class Facts:
    """Marks are by instance, unless their name says pins or nets."""

    def __init__(self, session: Session, scenes: Scenes, as_read: Facts | None = None) -> None:
        """For a design that was edited, `as_read` are the facts of the input."""
        self._as_read = as_read
        self.session, self.scenes, self.circuit = session, scenes, scenes.first.circuit
        self.design, self.constraints, self.placement = session.design, session.constraints, session.placement

    def without_timing(self) -> Facts:
        """A copy with the facts that are known by now, and those that need only the design."""
        kept = copy.copy(self)
        del kept.scenes, kept.circuit
        return kept

    @functools.cached_property
    def _id_map(self) -> IdMap:
        assert self._as_read
        return IdMap(self._as_read.design, self.design)

    @functools.cached_property
    def spelling(self) -> Spelling:
        return Spelling.of(self.design)

    @functools.cached_property
    def supplies(self) -> SupplyNets:
        if self._as_read:
            return self._as_read.supplies.carried(self._id_map)
        return SupplyNets.of(self.design)

    @functools.cached_property
    def kind(self) -> CellKind:
        return self._as_read.kind if self._as_read else usual_kind(self.design)

    @functools.cached_property
    def domains(self) -> Domains:
        return find_domains(self.design, self.kind, self.supplies)

    @functools.cached_property
    def logic(self) -> Logic:
        return Logic(self.design)

    @functools.cached_property
    def flows(self) -> Arcs:
        return Arcs.of(self.design, flows)

    @functools.cached_property
    def trees(self) -> BufferTrees:
        return BufferTrees(self.design)

    @functools.cached_property
    def loops(self) -> Loops:
        return find_loops(self.flows, self.circuit)

    @functools.cached_property
    def glitches(self) -> Glitches:
        return find_glitches(self.flows, self.trees, self.scenes.first)

    @functools.cached_property
    def registers(self) -> Bools:
        return instances_where(self.design, lambda cell: cell.storage or cell.state_tables)

    @functools.cached_property
    def clock_network(self) -> Bools:
        """With the gates that only load it, to balance it."""
        design, found = self.design, clock_network(self.circuit.wiring, self.circuit.clocks)
        is_gate = instances_where(design, is_combinational)
        if self.placement is not None:  # the constraints may leave out a clock whose tree has been built
            on_tree = self.placement.is_clock_net[design.pin_net] & (design.pin_role == Direction.OUTPUT)
            found |= owners(design, on_tree) & is_gate
        loads = owners(design, self.circuit.clocks.reached()) & is_gate
        is_read = np.bincount(design.pin_net, minlength=design.net_count) > 1
        return found | loads & ~owners(design, is_read[design.pin_net] & (design.pin_role == Direction.OUTPUT))

    @functools.cached_property
    def clock_nets(self) -> Bools:
        """Also those before a clock pin that no clock reaches: their skew is not timed, and so could be anything."""
        design = self.design
        clocked = nets_of(design, self.circuit.clocks.reached())
        marks = False if self.placement is None else self.placement.is_clock_net
        return clocked | marks | self.flows.backward(nets_of(design, pins_where(design, clock_pins_of)) & ~clocked)

    @functools.cached_property
    def floating_nets(self) -> Bools:
        """Those with a three-state, open-drain or open-source driver, a keeper or a pull resistor."""
        pins = pins_where(self.design, lambda cell: (place for place, pin in enumerate(cell.pins) if pin.can_float))
        return nets_of(self.design, pins)

    @functools.cached_property
    def supply_drivers(self) -> Bools:
        design = self.design
        return owners(design, self.supplies.is_supply[design.pin_net] & (design.pin_role == Direction.OUTPUT))

    @functools.cached_property
    def diodes(self) -> Bools:
        return instances_where(self.design, _is_diode)

    @functools.cached_property
    def protected_pins(self) -> Bools:
        """Diodes, and the cell inputs on their nets. A netlist does not say which diode protects which of them."""
        design = self.design
        nets = nets_of(design, pins_of(design, self.diodes))
        return nets[design.pin_net] & (design.pin_role == Direction.INPUT) & (design.pin_instance >= 0)

    @functools.cached_property
    def spares(self) -> Bools:
        """Gates that lead to nothing."""
        design, is_gate = self.design, instances_where(self.design, is_combinational)
        ends = nets_of(design, ~pins_of(design, is_gate) & (design.pin_role & Direction.INPUT != 0))
        is_needed = self.flows.backward(ends | self.supplies.is_supply)
        return is_gate & ~owners(design, is_needed[design.pin_net] & (design.pin_role == Direction.OUTPUT))

    @functools.cached_property
    def delay_cells(self) -> Bools:
        design = self.design
        return marked(len(design.cells), slow_buffers(design.cells, used_cells(design)))[design.instance_cell]

    @functools.cached_property
    def pulse_delays(self) -> Bools:
        """The cells whose delay sets the width of a pulse. Only the input shows what is meant."""
        if self._as_read:
            known = self._as_read.pulse_delays
            return np.append(known, False)[self._id_map.instances] if known.any() else np.zeros_like(self.registers)
        pulses = Pulses(self.flows, self.trees)
        found = pulses.at_one_gate() | pulses.around_chains()
        if self.delay_cells.any():
            found |= self.delay_cells & owners(self.design, self.loops.pins)
            found |= pulses.around(np.flatnonzero(self.delay_cells & ~found), self._shows_pulses.__getitem__)
        return found

    @functools.cached_property
    def _shows_pulses(self) -> Bools:
        """By net: a pulse would reach a pin that reacts to it, or an output whose timing gives no cause for change."""
        design = self.design
        ports = nets_of(design, (design.pin_instance < 0) & (design.pin_role & Direction.INPUT != 0))
        return self.glitches.nets | self.flows.backward(ports) & (net_slacks(self.scenes.first) >= 0)

    @functools.cached_property
    def port_buffer_pins(self) -> Bools:
        """On a placed design, the pins by which a buffer is alone with a port. It shields from what lies outside."""
        design, trees = self.design, self.trees
        if self.placement is None:
            return np.zeros(len(design.pin_net), bool)
        pin_counts = np.bincount(design.pin_net, minlength=design.net_count)
        is_alone = nets_of(design, design.pin_instance < 0) & (pin_counts == 2)
        inverts = trees.is_inverted != trees.is_inverted[trees.parent]
        is_buffer = trees.is_repeater & ~marked(len(trees.is_repeater), trees.repeater[inverts])
        return is_alone[design.pin_net] & pins_of(design, is_buffer)

    @functools.cached_property
    def extracted_nets(self) -> Bools:
        """Those that a SPEF file describes, where there are no positions from which to estimate a changed one."""
        return np.any([corner.wires.is_frozen for corner in self.session.corners], axis=0)

    @functools.cached_property
    def in_shared_modules(self) -> Bools:
        """Those that are written once, for several uses."""
        decisions = self.design.instance_decision
        return (np.bincount(decisions) > 1)[decisions]

    @functools.cached_property
    def unwritten_pins(self) -> Bools:
        """A bit of a bus has no connection of its own in the text, and an internal pin has none at all."""
        return pins_where(
            self.design,
            lambda cell: (
                i for i, pin in enumerate(cell.pins) if "[" in pin.name or pin.direction == Direction.INTERNAL
            ),
        )


def _is_diode(cell: Cell) -> bool:
    """It loads a net, and drives none."""
    is_passive = all(pin.direction & Direction.INPUT and not (pin.function or pin.can_float) for pin in cell.pins)
    return bool(cell.pins) and is_passive and not (cell.is_macro or cell.storage or cell.state_tables)
