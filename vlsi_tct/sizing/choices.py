"""The decisions that sizing makes, laid out for the kernels."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from vlsi_tct.arrays import Bools, Ints, Records, new_records, offsets, spans, starts
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.sizing.frozen import FREE, pinned_decisions
from vlsi_tct.sizing.kernels.layout import (
    NO_OPTION,
    DecisionRow,
    NodePrice,
    OptionRow,
    PriceParts,
    SignalPrice,
    SizingState,
    weighted,
)
from vlsi_tct.sizing.options import cell_costs, find_families, option_lists
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.levels import group
from vlsi_tct.timing.layout import Graph
from vlsi_tct.timing.timer import Timer

__all__ = ["Choices", "find_families"]


class Choices:
    """The design's decisions that are free and have more than one option. The state starts at the input's cells."""

    def __init__(self, timer: Timer, frozen: Ints, barred: Collection[int], settings: Settings) -> None:
        circuit = self._circuit = timer.circuit
        self.frozen, self.cell_costs = frozen, cell_costs(circuit.design, settings.objective)[0]
        self.allowed = np.array([not (cell.dont_use or i in barred) for i, cell in enumerate(circuit.design.cells)])
        lists = option_lists(circuit, self.allowed, pinned_decisions(timer, settings.recovery), settings)
        design, graph, options = circuit.design, circuit.graph, lists.rows.copy()
        instances, first_instance = group(design.instance_decision, len(design.decision_cell))
        sizes, uses = np.diff(lists.first)[lists.of_decision], np.diff(first_instance)
        free = np.flatnonzero((sizes > 1) & (frozen == FREE) & (uses > 0))
        homes = _homes(graph, instances[first_instance[free]])
        self.decisions = free = free[np.argsort(homes, kind="stable")]  # the design's number for each
        numbers = lists.of_decision[free]
        self.uses, self.option_cell = uses[free], options["cell"].copy()
        self.original = lists.original[numbers].astype(np.int32)
        total = weighted(options["cost"][lists.first[numbers]], self.uses)
        self.unit = total / int(self.uses.sum()) if total > 0 else 1.0  # of cost, in that of the objective
        options["cost"] /= self.unit
        gates = instances[spans(first_instance[free], self.uses)]
        decisions = new_records(DecisionRow, len(free) + 1)
        decisions["first_gate"], used = offsets(self.uses), decisions[:-1]
        used["first_option"], used["end_option"] = lists.first[numbers], lists.first[numbers + 1]
        used["home"] = np.sort(homes)
        used["is_simple"] = _are_simple(graph, gates[used["first_gate"]], used["home"]) & (self.uses == 1)
        self.state = _new_state(circuit, decisions, gates, options, self.original.copy())
        self.gate_decision = np.full(len(graph.gates), -1, np.int32)
        self.gate_decision[gates] = np.repeat(np.arange(len(free)), self.uses)
        self._costs, self._objectives = options["cost"].copy(), options["objective"].copy()
        whole = float(self.cell_costs[design.instance_cell].sum())
        self._fixed_cost = whole - weighted(self._objectives[self.original], self.uses)
        least = np.minimum.reduceat(self._objectives, lists.first[:-1])
        self.floor = self._fixed_cost + weighted(least[numbers], self.uses)  # the objective, if timing did not count

    def cells(self, picks: Ints) -> Ints:
        """The cell of each of the design's decisions."""
        cells = self._circuit.design.decision_cell.copy()
        cells[self.decisions] = self.option_cell[picks]
        return cells

    def cell_cost(self, cell: Cell) -> float:
        return float(self.cell_costs[self._circuit.design.cell_index[cell.name]])

    def cost(self, picks: Ints) -> float:
        """What the search minimises."""
        return weighted(self._costs.take(picks), self.uses)

    def objective(self, picks: Ints) -> float:
        """The whole design's area or leakage."""
        return self._fixed_cost + weighted(self._objectives.take(picks), self.uses)


def _homes(graph: Graph, gates: Ints) -> Ints:
    first = graph.gates["first_arc"][gates]
    driven = graph.arcs["target"][np.append(graph.gate_arcs, 0)[first]] // 2
    has_arcs = graph.gates["first_arc"][gates + 1] > first
    return np.where(has_arcs, driven, graph.pins["net"][graph.gates["first_pin"][gates]])


def _are_simple(graph: Graph, gates: Ints, homes: Ints) -> Bools:
    """Whether each gate drives only its home, and touches no other net of that level or a later one."""
    home = np.zeros(len(graph.gates), np.int32)
    home[gates] = homes
    level_start = graph.levels[np.searchsorted(graph.levels, home, side="right") - 1]
    owners = np.repeat(np.arange(len(graph.gates) - 1), np.diff(graph.gates["first_pin"]))
    nets = graph.pins["net"][: len(owners)]
    is_complex = np.diff(graph.gates["first_arc"], append=0) == 0
    is_complex[owners[(nets >= level_start[owners]) & (nets != home[owners])]] = True
    arcs = graph.arcs[:-1]
    is_complex[arcs["gate"][arcs["target"] // 2 != home[arcs["gate"]]]] = True
    return ~is_complex[gates]


def _new_state(
    circuit: Circuit, decisions: Records[DecisionRow], gates: Ints, options: Records[OptionRow], picks: Ints
) -> SizingState:
    graph = circuit.graph
    nodes = new_records(NodePrice, len(graph.nodes))
    nodes["edge"] = circuit.labels["signal"] % 2
    return SizingState(
        decisions=decisions,
        first_decision=starts(decisions["home"][:-1], len(graph.nets) - 1),
        gates=gates,
        options=options,
        picks=picks,
        proposals=np.full(len(picks), NO_OPTION, np.int32),
        last_price_parts=new_records(PriceParts, len(picks)),
        shares=np.ones(len(graph.tagged_arcs), np.float32),
        slew_shares=np.zeros(len(graph.arcs), np.float32),
        weights=np.zeros(len(graph.arcs), np.float32),
        nodes=nodes,
        signals=new_records(SignalPrice, len(graph.signals)),
    )
