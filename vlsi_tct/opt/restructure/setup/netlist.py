"""The engine's nets and pins, from the timer's graph.

The graph's nets keep their numbers. After them come the input pins of what is fixed, the anchors and the aliases.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, new_records, offsets, spans
from vlsi_tct.design.logic import has_complementary_state
from vlsi_tct.formats.liberty.expressions import names, truth_word
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.fixed import FixedArc, FixedModels
from vlsi_tct.opt.restructure.setup.library import Library
from vlsi_tct.opt.restructure.setup.models import ModelList
from vlsi_tct.opt.restructure.setup.segments import Segments
from vlsi_tct.opt.restructure.state.constants import ALIAS, FIXED, GATE, MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.netlist import NetRow, PinRow
from vlsi_tct.timing.rules import fanouts
from vlsi_tct.timing.timer import Timer

_ROOM = 2.0  # for new gates, as a share of the nets that there are


class Netlist:
    """Its pins name their nets, but are not yet in the nets' lists or totals."""

    def __init__(self, timer: Timer, segments: Segments, library: Library, models: ModelList, request: Request) -> None:
        self._graph, self._circuit, self._design = timer.graph, timer.circuit, timer.circuit.design
        self._segments_of_nets, self._library, self._request = segments, library, request
        self.fixed = FixedModels(timer, library, models, request, segments)
        self.graph_nets = len(self._graph.nets) - 1
        self._fanout_limits = fanouts(timer, self._design.instance_cell).limits
        self._find_parts()
        self.nets = new_records(NetRow, self.net_count + int(_ROOM * self.net_count) + 1000)
        for field in ("first_sink", "move", "above", "partner", "instance", "neighbour", "bit"):
            self.nets[field][: self.net_count] = NONE
        nets = self.nets[: self.net_count]
        nets["kind"], nets["is_locked"], nets["is_named"], nets["twin"] = FIXED, True, True, np.arange(len(nets))
        nets["slew_limit"] = nets["load_limit"] = np.inf
        nets["model"] = models.add_wire()
        self._describe_drivers()
        self._describe_wires()
        self._lay_out_pins()
        self._join_twins()

    def _find_parts(self) -> None:
        """Sort the design's pins, and number the nets that they add."""
        design, segments = self._design, self._segments_of_nets
        is_free_net = ~segments.is_locked_net[design.pin_net]
        self._is_of_gate = np.append(segments.is_editable, False)[design.pin_instance]
        self._is_load = is_load = is_free_net & (design.pin_role == Direction.INPUT)
        self.drivers = np.flatnonzero(is_free_net & (design.pin_role == Direction.OUTPUT))
        self.terminals = np.flatnonzero(is_load & ~self._is_of_gate)
        self.driven = self._net_at(self.drivers)
        driver_segments = segments.pin_segment[self.drivers]
        self._anchored = self.drivers[segments.is_bound[driver_segments] & ~segments.is_pinned[self.drivers]]
        is_remote = is_load & ~segments.is_pinned & ~np.isin(segments.pin_segment, driver_segments)
        self._remote = np.flatnonzero(is_remote)[np.unique(segments.pin_segment[is_remote], return_index=True)[1]]
        first = offsets([self.graph_nets, len(self.terminals), len(self._anchored), len(self._remote)]).tolist()
        self.terminal_nets, self.anchors, self._aliases = map(np.arange, first[1:], first[2:])
        self.net_count: int = first[-1]

    def _net_at(self, pins: Ints) -> Ints:
        return self._graph.pins["net"][pins]

    def _describe_drivers(self) -> None:
        design, segments, nets, pins = self._design, self._segments_of_nets, self.nets, self.drivers
        driven, bits = self._net_at(pins), segments.pin_bit[pins]
        nets["is_locked"][driven] = segments.is_locked[segments.pin_segment[pins]]
        nets["is_named"][driven] = segments.is_pinned[pins]
        nets["bit"][driven] = np.where(segments.is_named_bit[bits], bits, NONE)
        nets["load_limit"][driven] = self._graph.pins["load_limit"][pins]
        cell_inputs = self._net_at(np.flatnonzero(self._is_load[: design.first_port]))
        nets["most_fanout"][: self.net_count] = self._request.max_fanout
        is_fixed = ~self._is_of_gate[pins]  # a gate's limit goes with its model
        nets["most_fanout"][driven[is_fixed]] = np.minimum(
            self._fanout_limits[pins[is_fixed]], self._request.max_fanout
        )
        nets["neighbour"][cell_inputs] = design.pin_instance[: design.first_port][self._is_load[: design.first_port]]
        movable = np.flatnonzero(self._is_load & ~segments.is_pinned & (design.pin_instance >= 0))
        local = movable[np.isin(segments.pin_segment[movable], segments.pin_segment[pins])]
        nets["neighbour"][self._net_at(local)] = design.pin_instance[local]  # for an input port or a macro
        inner = pins[pins < design.first_port]
        nets["instance"][self._net_at(inner)] = design.pin_instance[inner]
        inner = inner[
            segments.is_neighbour[design.pin_instance[inner]] | ~np.isin(self._net_at(inner), self._net_at(local))
        ]
        nets["neighbour"][self._net_at(inner)] = design.pin_instance[inner]
        self._gate_outputs = outputs = pins[self._is_of_gate[pins]]
        owners = design.pin_instance[outputs]
        keys = zip(design.instance_cell[owners].tolist(), (outputs - design.first_pin[owners]).tolist(), strict=True)
        nets["model"][self._net_at(outputs)] = [self._library.model_of[key] for key in keys]
        nets["kind"][self._net_at(outputs)] = GATE
        second = np.flatnonzero(np.diff(owners) == 0)
        self._pair(self._net_at(outputs[second]), self._net_at(outputs[second + 1]))
        self._pair_register_outputs()

    def _pair(self, one: Ints, other: Ints) -> None:
        self.nets["partner"][one], self.nets["partner"][other] = other, one

    def _pair_register_outputs(self) -> None:
        """QN is in the buffer tree of Q, if both are free to take sinks."""
        design, is_pinned = self._design, self._segments_of_nets.is_pinned
        for cell in np.unique(design.instance_cell).tolist():
            if pair := _complementary_outputs(design.cells[cell]):
                first = design.first_pin[:-1][design.instance_cell == cell]
                first = first[~is_pinned[first + pair[0]] & ~is_pinned[first + pair[1]]]
                true, inverted = self._net_at(first + pair[0]), self._net_at(first + pair[1])
                self._pair(true, inverted)
                self.nets["above"][inverted] = 2 * true + 1

    def _describe_wires(self) -> None:
        design, nets, bits = self._design, self.nets, self._segments_of_nets.pin_bit
        nets["kind"][self.anchors] = nets["kind"][self._aliases] = ALIAS
        nets["bit"][self.anchors], nets["bit"][self._net_at(self._anchored)] = bits[self._anchored], NONE
        nets["bit"][self._aliases], nets["is_locked"][self._aliases] = bits[self._remote], False
        nets["neighbour"][self._aliases] = design.pin_instance[self._remote]

    def _nets_of_loads(self) -> tuple[Ints, Ints]:
        """The engine's net for each of the design's load pins; and for each net, that of the sinks that must stay."""
        segments, everyone = self._segments_of_nets, np.arange(len(self._is_load))
        staying = np.arange(self.graph_nets)
        staying[self._net_at(self._anchored)] = self.anchors
        of_segment = np.full(len(segments.segment), NONE)
        of_segment[segments.pin_segment[self.drivers]] = self._net_at(self.drivers)
        of_segment[segments.pin_segment[self._remote]] = self._aliases
        return np.where(segments.is_pinned, staying[self._net_at(everyone)], of_segment[segments.pin_segment]), staying

    def _lay_out_pins(self) -> None:
        nets, count = self.nets, self.net_count
        targets, sources, self.arc_pin = self._fixed_pins()
        sizes = np.ones(count, np.int64)
        sizes[: self.graph_nets] = np.bincount(targets, minlength=self.graph_nets)
        sizes[nets["kind"][:count] == GATE] = MOST_INPUTS
        first = offsets(sizes)
        nets["first_pin"][:count], self.pin_count = first[:-1], int(first[-1])
        self.pins = pins = new_records(PinRow, self.pin_count + MOST_INPUTS * (len(nets) - count))
        pins["owner"][: self.pin_count] = np.repeat(np.arange(count), sizes)
        pins["slew_limit"][: self.pin_count] = np.inf
        fixed = first[targets] + np.arange(len(targets)) - np.searchsorted(targets, targets)
        pins["net"][fixed], pins["is_pinned"][fixed] = sources, True
        self.arc_pin = np.append(fixed, NONE)[self.arc_pin]
        self._add_fixed_models()

        load_nets, staying = self._nets_of_loads()
        anchors, aliases = first[self.anchors], first[self._aliases]
        pins["net"][anchors], pins["is_anchor"][anchors] = self._net_at(self._anchored), True
        pins["net"][aliases], pins["is_pinned"][aliases] = staying[self._net_at(self._remote)], True
        terminals, inputs = first[self.terminal_nets], self._gate_inputs()
        gate_nets = self._net_at(self._gate_outputs)
        counts = np.array([len(output.inputs) for output in self._library.outputs], int)[nets["model"][gate_nets]]
        gates = spans(first[gate_nets], counts)
        pins["gate_inputs"][gates] = np.repeat(counts, counts)
        loads, own = np.append(self.terminals, inputs), np.append(terminals, gates)
        pins["net"][own], pins["is_pinned"][own] = load_nets[loads], self._segments_of_nets.is_pinned[loads]
        pins["slew_limit"][own] = self._graph.pins["slew_limit"][loads]
        owners = nets[pins["owner"][own]]
        is_counted = (owners["kind"] != GATE) | (owners["partner"] == NONE) | (owners["partner"] > pins["owner"][own])
        pins["fanout"][own] = is_counted * self._fanout_loads()[loads]
        pins["wires"][own], pins["load"][own] = is_counted, self._pin_loads()[loads] * is_counted[:, None]
        self.connections = np.concatenate([anchors, aliases, own, fixed])
        self.port_pins = terminals[self.terminals >= self._design.first_port]

    def _gate_inputs(self) -> Ints:
        """The design's pins at the inputs of each of `_gate_outputs` in turn."""
        design, models = self._design, self.nets["model"][self._net_at(self._gate_outputs)]
        places = [output.inputs for output in self._library.outputs]
        counts, flat = np.array(list(map(len, places)), int), np.array([p for each in places for p in each], int)
        first = design.first_pin[design.pin_instance[self._gate_outputs]]
        return np.repeat(first, counts[models]) + flat[spans(offsets(counts)[models], counts[models])]

    def _fanout_loads(self) -> Floats:
        """By the design's pins."""
        design, of_ports = self._design, self._circuit.constraints.port_fanout_load
        by_library_pin = np.array([max(pin.fanout_load, 1.0) for cell in design.cells for pin in cell.pins])
        weights = np.zeros(len(design.pin_net))
        weights[: design.first_port] = by_library_pin[design.library_pins(design.instance_cell)]
        weights[list(of_ports)] = list(of_ports.values())
        return weights

    def _pin_loads(self) -> Floats:
        """By the design's pins. A port's is left for later."""
        loads = self._graph.library_pins["load"][self._circuit.library_pin_numbers(self._graph)]
        return np.concatenate([loads, np.zeros((len(self._is_load) - len(loads), 2))])

    def _fixed_pins(self) -> tuple[Ints, Ints, Ints]:
        """The target and source of each pin of a FIXED net, by rising target; and the pin of each arc."""
        arcs, pin_arcs = self._graph.arcs[:-1], self._circuit.wiring.pin_arcs[self._circuit.pin_arc_of]
        terminal = np.full(len(self._is_load), NONE)
        terminal[self.terminals] = self.terminal_nets
        is_at_pin = (pin_arcs["source_net"] < self._design.net_count) & (terminal[pin_arcs["source_pin"]] != NONE)
        sources = np.where(is_at_pin, terminal[pin_arcs["source_pin"]], arcs["source"] // 2)
        is_fixed = self.nets["kind"][arcs["target"] // 2] == FIXED
        rows = np.column_stack([arcs["target"] // 2, sources, pin_arcs["source_pin"]])[is_fixed]
        distinct, inverse = np.unique(rows, axis=0, return_inverse=True)
        arc_pin = np.full(len(arcs), NONE)
        arc_pin[is_fixed] = inverse.ravel()
        return distinct[:, 0], distinct[:, 1], arc_pin

    def _add_fixed_models(self) -> None:
        """A pin that passes no path only sets a slew."""
        graph, nets = self._graph, self.nets
        numbers = np.flatnonzero(self.arc_pin != NONE)
        arcs, pins = graph.arcs[numbers], self.arc_pin[numbers]
        is_live: Bools = np.diff(graph.arcs["first_tagged_arc"])[numbers] > 0
        self.slew_only_pins = np.setdiff1d(pins, pins[is_live])
        targets = arcs["target"] // 2
        columns = [is_live, pins - nets["first_pin"][targets], arcs["source"] % 2, arcs["target"] % 2, arcs["table"]]
        rows = list(map(FixedArc._make, np.column_stack(columns).tolist()))
        first, drivers = np.searchsorted(targets, range(len(graph.nets))).tolist(), np.full(self.graph_nets, NONE)
        drivers[self.driven] = self.drivers
        fixed = np.flatnonzero(nets["kind"][: self.graph_nets] == FIXED)
        nets["model"][fixed] = [
            self.fixed.model(tuple(rows[first[net] : first[net + 1]]), pin)
            for net, pin in zip(fixed.tolist(), drivers[fixed].tolist(), strict=True)
        ]

    def _join_twins(self) -> None:
        segments = self._segments_of_nets
        for members, keys in (
            (self._net_at(self.drivers), segments.local_pin[self.drivers]),
            (self.terminal_nets, segments.local_pin[self.terminals]),
            (self.anchors, segments.local_pin[self._anchored]),
            (self._aliases, segments.local_pin[self._remote]),
        ):
            order = np.argsort(keys, kind="stable")
            keys, members = keys[order], members[order]
            following, is_last = np.arange(1, len(keys) + 1), np.diff(keys, append=NONE) != 0
            following[is_last] = np.searchsorted(keys, keys[is_last])
            self.nets["twin"][members] = members[following]


def _complementary_outputs(cell: Cell) -> tuple[int, int] | None:
    """The pins that show a register's state and its complement."""
    if len(cell.storage) != 1 or len(cell.storage[0].variables) != 2 or not has_complementary_state(cell.storage[0]):
        return None
    state, shown = dict(zip(cell.storage[0].variables, (0b10, 0b01), strict=True)), {}
    for place, pin in enumerate(cell.pins):
        if (
            pin.direction == Direction.OUTPUT
            and pin.function
            and not pin.three_state
            and names(pin.function) <= set(state)
        ):
            shown[truth_word(pin.function, state, 0b11)] = place
    return (shown[0b10], shown[0b01]) if {0b10, 0b01} <= set(shown) else None
