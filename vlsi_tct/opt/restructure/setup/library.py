"""The library as the engine sees it: a model for each output of each plain gate, in families by truth table."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, Records, joined, new_records, records_of
from vlsi_tct.core.units import LATE
from vlsi_tct.design.logic import is_combinational
from vlsi_tct.formats.liberty.expressions import truth_word
from vlsi_tct.formats.liberty.grids import resample
from vlsi_tct.formats.liberty.records import Cell, Direction, Table
from vlsi_tct.opt.restructure.kernels.truth import TRUE, VARIABLES
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.matching import depends_on_all, matches, symmetries
from vlsi_tct.opt.restructure.setup.models import ArcKey, InputPin, ModelList, worst_layer
from vlsi_tct.opt.restructure.state.constants import BUFFER, INVERTER, MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.library import FamilyRow, MatchRow, SwapRow
from vlsi_tct.timing.delay.tables import Layer
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Models, Setting
from vlsi_tct.timing.graph.roles import Role

_ALL = int(TRUE)
_SAME, _INVERTED, _NAND = int(VARIABLES[0]), int(~VARIABLES[0]), int(~(VARIABLES[0] & VARIABLES[1]))
_AREA_SHARE = 1e-3  # of the unit: where cells cost the same or nothing, the smaller wins


class Output(NamedTuple):
    """One output of a cell."""

    cell: int
    pin: int
    inputs: tuple[int, ...]  # the cell's pins, in the order of the model's
    truth: int


class Rules(NamedTuple):
    """The limits of the constraints that hold for every gate."""

    slew: float
    load: float
    fanout: float


class Library:
    """`model_of[cell, output pin]` is a model, for the cells of the design and those that may come in."""

    families: Records[FamilyRow]

    def __init__(self, circuit: Circuit, request: Request, rules: Rules, activity: float, models: ModelList) -> None:
        """`activity` is a typical net's, in transitions a second."""
        self._cells, self._request, self._rules, self._models = circuit.design.cells, request, rules, models
        self._activity = activity
        self.counts_area = np.array_equal(request.costs, [cell.area for cell in self._cells])  # as the cost
        self.outputs: list[Output] = []  # of each of the first models
        self.model_of: dict[tuple[int, int], int] = {}
        self.arc_counts = np.full(len(self._cells), NONE)  # of a cell's instances, if nothing disables an arc
        outputs = self._time(circuit, list(self._find_outputs(set(circuit.design.instance_cell.tolist()))))
        self._costs, self.surcharges, self.unit = self._scaled_costs(outputs, circuit.design.instance_cell)
        self._families: list[dict[str, float]] = []
        self._swaps: list[tuple[tuple[int, ...], int, int]] = []
        self._matches = [new_records(MatchRow, 0)]
        self._family_of: dict[tuple[int, int], int] = {}  # by inputs and truth table, if any member may come in
        single = [output for output in outputs if _output_count(self._cells[output.cell]) == 1]
        single.sort(key=lambda o: (self._family_key(o), not self._is_allowed(o), self._costs[o.cell], o.cell))
        for _, members in itertools.groupby(single, key=self._family_key):
            self._add_family(list(members))
        self._lay_out()
        for _, pair in itertools.groupby((o for o in outputs if _output_count(self._cells[o.cell]) == 2), _cell_of):
            self._add_adder(*pair)

    def family(self, inputs: int, truth: int) -> int:
        return self._family_of.get((inputs, truth), NONE)

    @property
    def repeaters(self) -> tuple[int, int]:
        """The families of buffers and of inverters."""
        return self.family(1, _SAME), self.family(1, _INVERTED)

    def add_sizes(self, first: int, count: int) -> int:
        """A family of models that are no plain logic. Returns its number."""
        family = new_records(FamilyRow, 1)
        family["first"], family["end"], family["cost"], family["complement"] = first, first + count, np.inf, NONE
        self.families = joined(self.families, family)
        return len(self.families) - 1

    def _family_key(self, output: Output) -> tuple[int, int, int]:
        """Without remapping, a gate keeps the names of its pins."""
        keeps_pins = len(output.inputs) > 1 and not self._request.remaps
        return len(output.inputs), output.truth, self._request.classes[output.cell] if keeps_pins else NONE

    def _is_allowed(self, output: Output) -> bool:
        cell = self._cells[output.cell]
        is_plain = _output_count(cell) == 1 and not any("[" in pin.name for pin in cell.pins)
        return is_plain and bool(self._request.allowed[output.cell])

    def _find_outputs(self, used: set[int]) -> Iterator[Output]:
        for index, cell in enumerate(self._cells):
            inputs = tuple(place for place, pin in enumerate(cell.pins) if pin.direction == Direction.INPUT)
            is_wanted = index in used or (self._request.allowed[index] and _output_count(cell) == 1)
            fits = 0 < len(inputs) <= MOST_INPUTS and _output_count(cell) <= 1 + self._request.remaps
            if is_wanted and fits and is_combinational(cell):
                columns = {cell.pins[pin].name: int(VARIABLES[place]) for place, pin in enumerate(inputs)}
                functions = [(place, pin.function) for place, pin in enumerate(cell.pins) if pin.function]
                outputs = [Output(index, pin, inputs, truth_word(f, columns, _ALL)) for pin, f in functions]
                if all(depends_on_all(output.truth, len(inputs)) for output in outputs):
                    yield from outputs

    def _time(self, circuit: Circuit, outputs: list[Output]) -> list[Output]:
        """Read the tables as the timer would. Returns the outputs of the cells whose every input is timed."""
        self._arcs: dict[Output, dict[ArcKey, Layer]] = {}
        if not outputs:
            return []
        timed = Models(circuit.design, circuit.constraints, circuit.wiring.derates, LATE)
        kinds = {cell: timed.kinds[timed.of_instance(cell, (cell,), Setting())] for cell in map(_cell_of, outputs)}
        rows, _, tables, pool = timed.arrays()
        for cell, its_outputs in itertools.groupby(outputs, _cell_of):
            first, cell_arcs = int(rows["first_table"][kinds[cell].base]), kinds[cell].cell_arcs
            layers = {
                (arc.source, arc.source_edge, arc.target, arc.target_edge): worst_layer(tables[first + place], pool)
                for place, arc in enumerate(cell_arcs)
                if arc.role == Role.LOGIC and arc.timed
            }
            found = {output: _arcs_to(output, self._cells[cell], layers) for output in its_outputs}
            if len(layers) == len(cell_arcs) and all(map(_is_complete, found, found.values())):
                self._arcs |= found
                self.arc_counts[cell] = len(cell_arcs)
        return list(self._arcs)

    def _scaled_costs(self, outputs: list[Output], instance_cell: Ints) -> tuple[Floats, Floats, float]:
        """The cost of each cell, the part of that which is not the objective's, and their unit.

        That is the cost of the cheapest NAND, or else of a cheap gate. Within a budget, cost is there to be spent. But
        area on a placed design is not: it takes room, wire and power. So there it has a price in any case.
        """
        costs, areas = self._request.costs.astype(float), np.array([cell.area for cell in self._cells])
        loads = np.array([sum(pin.capacitance[LATE][0] for pin in cell.pins) for cell in self._cells])
        gates = sorted({output.cell for output in outputs})
        beside = np.zeros(len(costs))
        if power := self._request.dynamic_power:
            internal = costs if self._request.counts_dynamic_power else beside
            internal[gates] += [self._activity * power.cell_energy(cell) for cell in gates]
        if self._request.placed and self._request.max_cost and not self.counts_area:
            share = self._request.tuning.wires.area_share
            beside += areas * share * self._request.max_cost / (areas[instance_cell].sum() or 1.0)
        whole = costs + beside + (self._activity * power.load_energy * loads if power else 0.0)
        nands = [o.cell for o in outputs if (len(o.inputs), o.truth) == (2, _NAND) and self._is_allowed(o)]

        def unit_of(values: Floats) -> float:
            known = [value for value in values[nands] if value > 0] or [2 * v for v in values[gates] if v > 0]
            return float(min(known, default=1.0))

        unit = unit_of(whole)
        tie_break = areas / unit_of(areas) * (_AREA_SHARE if whole[gates].any() else 1.0)
        surcharges = beside / unit + tie_break + self._request.tuning.limits.unwanted_cell * self._request.unwanted
        return costs / unit + surcharges, surcharges, unit

    def _add_model(self, output: Output, cost: float, **fields: object) -> int:
        cell, request, arcs = self._cells[output.cell], self._request, self._arcs[output]
        pin, power = cell.pins[output.pin], request.dynamic_power
        pins = [
            InputPin(each.capacitance[LATE], min(each.max_transition, self._rules.slew), max(each.fanout_load, 1.0))
            for each in (cell.pins[place] for place in output.inputs)
        ]
        self.outputs.append(output)
        return self._models.add(
            pins,
            arcs,
            cost=cost,
            truth=output.truth,
            slew_limit=min(pin.max_transition, self._rules.slew),
            load_limit=min(pin.max_capacitance, self._rules.load),
            fanout_limit=min(pin.max_fanout, request.max_fanout) if request.repairs_fanout else np.inf,
            most_fanout=min(pin.max_fanout, self._rules.fanout),
            output_load=sum(pin.capacitance[LATE]) / 2,
            drive=sum(_drive(delay) for delay, _ in arcs.values()) / len(arcs),
            energy=self._activity * power.cell_energy(output.cell) / self.unit if power else 0.0,
            **fields,
        )

    def _add_family(self, members: list[Output]) -> None:
        """`members` have one truth table, and the allowed ones come first, by cost."""
        number, first, head = len(self._families), len(self.outputs), members[0]
        inputs, allowed = len(head.inputs), sum(map(self._is_allowed, members))
        polarity = {_SAME: BUFFER, _INVERTED: INVERTER}[head.truth] if inputs == 1 else NONE
        for output in members:
            fields = {"family": number, "polarity": polarity, "allowed": self._is_allowed(output)}
            self.model_of[output.cell, output.pin] = self._add_model(output, self._costs[output.cell], **fields)
        pairs, groups = symmetries(head.truth, inputs)
        first_swap, delays = len(self._swaps), _pin_delays(self._arcs[head], inputs)
        for fast, slow in sorted((sorted(pair, key=delays.__getitem__) for pair in pairs), key=lambda p: delays[p[0]]):
            self._swaps.append((tuple({fast: slow, slow: fast}.get(p, p) for p in range(MOST_INPUTS)), fast, slow))
        self._swaps += [((*order, *range(inputs, MOST_INPUTS)), NONE, NONE) for order in groups]
        self._families.append(
            {
                "first": first,
                "end": first + allowed,
                "inputs": inputs,
                "cost": self._costs[head.cell] if allowed else np.inf,
                "first_swap": first_swap,
                "end_pair_swap": first_swap + len(pairs),
                "end_swap": len(self._swaps),
            }
        )
        if allowed:
            self._family_of[inputs, head.truth] = number
            self._matches += [matches(head.truth, inputs, number)] if self._request.remaps and inputs > 1 else []

    def _lay_out(self) -> None:
        self.families, self.swaps = new_records(FamilyRow, len(self._families)), records_of(SwapRow, self._swaps)
        for index, row in enumerate(self._families):
            head = self.outputs[int(row["first"])]
            may_change = self._request.remaps or len(head.inputs) == 1
            row["complement"] = self.family(len(head.inputs), head.truth ^ _ALL) if may_change else NONE
            for field, value in row.items():
                self.families[field][index] = value
        found = joined(*self._matches)
        self.matches = found[np.lexsort((self.families["cost"][found["family"]], found["truth"]))]

    def _add_adder(self, *outputs: Output) -> None:
        """Each output of two is worth what the cell costs beyond a gate for the other. Such a cell never comes in."""
        cost = self._costs[outputs[0].cell]
        for output, other in (outputs, outputs[::-1]):
            is_match = np.isin(self.matches["truth"], np.array([other.truth, other.truth ^ _ALL], np.uint64))
            rest = self.families["cost"][self.matches["family"][is_match]].min(initial=2.0 * len(other.inputs))
            alone = self._add_model(output, cost)
            self.model_of[output.cell, output.pin] = self._add_model(output, max(cost - rest, 0.0), alone=alone)


def _cell_of(output: Output) -> int:
    return output.cell


def _output_count(cell: Cell) -> int:
    return sum(pin.direction != Direction.INPUT for pin in cell.pins)


def _drive(delay: Table) -> float:
    return float(delay.values[0, -1] - delay.values[0, 0]) / float(delay.y[-1] - delay.y[0])


def _pin_delays(arcs: dict[ArcKey, Layer], inputs: int) -> list[float]:
    delays = [0.0] * inputs
    for key, (delay, _) in arcs.items():
        delays[key.place] += float(delay.values[len(delay.x) // 3, len(delay.y) // 3])
    return delays


def _is_complete(output: Output, arcs: dict[ArcKey, Layer]) -> bool:
    return len({(key.place, key.output_edge) for key in arcs}) == 2 * len(output.inputs)


def _arcs_to(output: Output, cell: Cell, layers: dict[tuple[int, int, int, int], Layer]) -> dict[ArcKey, Layer]:
    """`layers` are by source pin and edge, then target pin and edge. A path through the other output counts too."""
    into = {key[:2] + key[3:]: layer for key, layer in layers.items() if key[2] == output.pin}
    arcs = {ArcKey(output.inputs.index(s), a, b): layer for (s, a, b), layer in into.items() if s in output.inputs}
    typical_load = np.array([2 * max(pin.capacitance[LATE][0] for pin in cell.pins)])
    for (source, before, middle, between), first in layers.items():
        for edge in range(2):
            if source in output.inputs and (second := into.get((middle, between, edge))):
                key = ArcKey(output.inputs.index(source), before, edge)
                arcs[key] = _in_series(first, typical_load, second, arcs.get(key))
    return arcs


def _in_series(first: Layer, load: Floats, second: Layer, direct: Layer | None) -> Layer:
    """The worse of two arcs one after the other, with `load` between them, and of a `direct` one."""
    x, y = first[0].x, second[0].y
    lead, slews = (resample(table, x, load) for table in first)
    values = [lead + resample(second[0], slews[:, 0], y), resample(second[1], slews[:, 0], y)]
    if direct:
        values = [np.maximum(value, resample(table, x, y)) for value, table in zip(values, direct, strict=True)]
    return Table(x, y, values[0].astype(float)), Table(x, y, values[1].astype(float))
