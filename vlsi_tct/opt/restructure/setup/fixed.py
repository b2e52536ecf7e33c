"""The models of FIXED nets: the arcs that the timer has into them, and other sizes for a register."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.library import Library
from vlsi_tct.opt.restructure.setup.models import ArcKey, InputPin, ModelList, worst_layer
from vlsi_tct.opt.restructure.setup.segments import Segments
from vlsi_tct.timing.timer import Timer


class FixedArc(NamedTuple):
    is_live: bool  # it passes paths, and does not only set a slew
    place: int
    input_edge: int
    output_edge: int
    table: int


class FixedModels:
    """Nets with the same tables at the same pins share a model."""

    def __init__(self, timer: Timer, library: Library, models: ModelList, request: Request, segments: Segments) -> None:
        self._graph, self._circuit = timer.graph, timer.circuit
        self._library, self._models, self._request, self._segments = library, models, request, segments
        self._fanout_limit = request.max_fanout if request.repairs_fanout else np.inf
        self._known: dict[tuple[object, ...], int] = {}
        self.cell_of: dict[int, int] = {}  # for the models that are sizes of a register

    def model(self, arcs: tuple[FixedArc, ...], pin: int) -> int:
        """`pin` is the design's that drives the net, or negative if the net is locked or virtual."""
        limits = self._graph.pins[pin] if pin >= 0 else None
        slew_limit = np.inf if limits is None else float(limits["slew_limit"])
        is_sizable = self._is_sizable(arcs, pin)
        only_for_timing = is_sizable and bool(self._segments.only_for_timing[self._circuit.design.pin_instance[pin]])
        if (key := (arcs, slew_limit, is_sizable, only_for_timing)) not in self._known:
            self._known[key] = self._add_sizes(arcs, pin) if is_sizable else self._add(arcs, 0, slew_limit=slew_limit)
        return self._known[key]

    def _is_sizable(self, arcs: tuple[FixedArc, ...], pin: int) -> bool:
        """Whether the delays of the instance of `pin` go from one pin to one, and its cost is its cell's."""
        design = self._circuit.design
        instance = int(design.pin_instance[pin]) if pin >= 0 else -1
        if instance < 0 or self._segments.is_frozen[instance]:
            return False
        outputs = sum(pin.direction != Direction.INPUT for pin in design.cells[design.instance_cell[instance]].pins)
        return outputs == 1 and {arc.place for arc in arcs} == {0}

    def _add(self, arcs: tuple[FixedArc, ...], shift: int, **fields: object) -> int:
        tables, pool = self._graph.tables, self._graph.pool
        layers = {
            ArcKey(arc.place, arc.input_edge, arc.output_edge): worst_layer(tables[arc.table + shift], pool)
            for arc in sorted(arcs)  # of two between the same edges, a live one comes last
        }
        inputs = [InputPin()] * len({arc.place for arc in arcs})
        return self._models.add(inputs, layers, fanout_limit=self._fanout_limit, **fields)

    def _add_sizes(self, arcs: tuple[FixedArc, ...], pin: int) -> int:
        """A family of the cells that may replace the instance of `pin`. Returns the model of its own."""
        graph, design, wiring = self._graph, self._circuit.design, self._circuit.wiring
        instance = int(design.pin_instance[pin])
        own, kind = int(design.instance_cell[instance]), wiring.models.kinds[wiring.gate_kind[instance]]
        first_table: Ints = graph.models["first_table"]
        power = self._request.dynamic_power if self._request.counts_dynamic_power else None
        costs = {
            (member, cell): (power.register_power(instance, cell) if power else self._request.costs[cell])
            / self._library.unit
            for member, cell in enumerate(self._circuit.families[own])
            if cell == own or (kind.fits[member] and self._request.allowed[cell])
        }
        if self._segments.only_for_timing[instance]:
            own_cost = next(cost for (_, cell), cost in costs.items() if cell == own)
            toll = self._request.tuning.limits.clocked_change
            costs = {key: max(cost, own_cost) + (0.0 if key[1] == own else toll) for key, cost in costs.items()}
        first, family = len(self._models.rows), self._library.add_sizes(len(self._models.rows), len(costs))
        for member, cell in sorted(costs, key=costs.__getitem__):
            output = design.cells[cell].pins[pin - design.first_pin[instance]]
            model = self._add(
                arcs,
                int(first_table[kind.base + member] - first_table[graph.gates["model"][instance]]),
                cost=costs[member, cell] - min(costs.values()),
                family=family,
                slew_limit=min(output.max_transition, graph.pins["slew_rule"][pin]),
                load_limit=min(output.max_capacitance, graph.pins["load_rule"][pin]),
            )
            self.cell_of[model] = cell
        return next(model for model in range(first, first + len(costs)) if self.cell_of[model] == own)
