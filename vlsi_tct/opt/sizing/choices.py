"""The decisions that sizing makes, laid out for the kernels."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, Records, new_records, offsets, spans, starts
from vlsi_tct.opt.permissions import FREE
from vlsi_tct.opt.sizing.kernels.arrays import (
    NO_OPTION,
    DecisionRow,
    NodePrice,
    OptionRow,
    PriceParts,
    SignalPrice,
    SizingState,
    weighted,
)
from vlsi_tct.opt.sizing.options import OptionLists, find_families
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.graph.levels import group
from vlsi_tct.timing.scenes.joint import JointTimer

__all__ = ["Choices", "find_families"]


class Choices:
    """The design's decisions that are free and have more than one option. The state starts at the input's cells."""

    def __init__(self, timer: JointTimer, lists: OptionLists, frozen: Ints) -> None:
        self.timer, self.frozen, self._lists = timer, frozen, lists
        design, graph, options = timer.design, timer.graph, lists.rows.copy()
        instances, first_instance = group(design.instance_decision, len(design.decision_cell))
        sizes, uses = np.diff(lists.first)[lists.of_decision], np.diff(first_instance)
        free = np.flatnonzero((sizes > 1) & (frozen == FREE) & (uses > 0))
        homes = _homes(graph, instances[first_instance[free]])
        self.decisions = free = free[np.argsort(homes, kind="stable")]  # the design's number for each
        numbers = lists.of_decision[free]
        self.uses, self.option_cell = uses[free], options["cell"].copy()
        self.instance_count = int(self.uses.sum())
        self.original = lists.original[numbers].astype(np.int32)
        total = weighted(options["cost"][lists.first[numbers]], self.uses)
        self.unit = total / self.instance_count if total > 0 else 1.0  # of cost, in that of the objective
        options["cost"] /= self.unit
        decisions, gates = _lay_out(timer, instances[spans(first_instance[free], self.uses)], self.uses)
        decisions["first_option"][:-1], decisions["end_option"][:-1] = lists.first[numbers], lists.first[numbers + 1]
        self.state = _new_state(timer, decisions, gates, options, self.original.copy())
        self.gate_decision = np.full(len(graph.gates), -1, np.int32)
        self.gate_decision[gates] = np.repeat(np.arange(len(free)), np.diff(decisions["first_gate"]))
        self._costs, self._objectives = options["cost"].copy(), options["objective"].copy()
        self._fixed_cost = lists.objective.total - weighted(self._objectives[self.original], self.uses)
        least = np.minimum.reduceat(self._objectives, lists.first[:-1])
        self.floor = self._fixed_cost + weighted(least[numbers], self.uses)  # the objective, if timing did not count

    def measure(self) -> bool:
        """Correct estimated costs by what the present picks really cost. Returns whether that is above the input's.

        The first scene must be exact.
        """
        objective = self._lists.objective
        if (measured := objective.measure()) is None:
            return False
        error = measured - self.objective(self.state.picks)
        self._fixed_cost, self.floor = self._fixed_cost + error, max(self.floor + error, 0.0)
        return measured > objective.total

    def on(self, timer: JointTimer) -> Choices:
        """The same choices, laid out for other scenes."""
        if timer.graph is self.timer.graph:
            return self
        other = Choices(timer, self._lists, self.frozen)
        other.start_from(other.picks_like(self, self.original))
        return other

    def start_from(self, picks: Ints) -> None:
        """Take `picks`, which the graph must hold, for the input's."""
        self.original, self.state.picks[:] = picks.astype(np.int32), picks

    def picks_like(self, other: Choices, picks: Ints) -> Ints:
        """`picks`, which are in the order of the `other` layout, in that of this one."""
        by_decision = np.zeros(len(self.frozen), np.int32)
        by_decision[other.decisions] = picks
        return by_decision[self.decisions]

    def cells(self, picks: Ints) -> Ints:
        """The cell of each of the design's decisions."""
        cells = self.timer.design.decision_cell.copy()
        cells[self.decisions] = self.option_cell[picks]
        return cells

    def input_cost(self, instance: int) -> float:
        lists = self._lists
        return float(self._objectives[lists.original[lists.of_decision[self.timer.design.instance_decision[instance]]]])

    def cost(self, picks: Ints) -> float:
        """What the search minimises."""
        return weighted(self._costs.take(picks), self.uses)

    def objective(self, picks: Ints) -> float:
        """The whole design's area, leakage or estimated power."""
        return self._fixed_cost + weighted(self._objectives.take(picks), self.uses)


def _lay_out(timer: JointTimer, instances: Ints, uses: Ints) -> tuple[Records[DecisionRow], Ints]:
    """The decisions, still without options, and their gates. `instances` has the `uses` of each in turn."""
    graph, scenes = timer.graph, len(timer.timers)
    gates = np.array([places.gates[instances] for places in timer.places])
    homes = _homes(graph, gates[:, offsets(uses)[:-1]])
    is_simple = _are_simple(graph, gates[:, offsets(uses)[:-1]], homes)
    is_simple &= (homes >= homes[0]) & (homes < homes[0] + timer.copies[homes[0]])
    decisions = new_records(DecisionRow, len(uses) + 1)
    decisions["first_gate"], used = offsets(uses * scenes), decisions[:-1]
    used["uses"], used["first_early_gate"] = uses, used["first_gate"] + uses * len(timer.late)
    used["home"], used["is_simple"] = homes[0], is_simple.all(axis=0) & (uses == 1)
    owners = np.tile(np.repeat(np.arange(len(uses)), uses), scenes)
    return decisions, gates.ravel()[np.argsort(owners, kind="stable")]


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
    timer: JointTimer, decisions: Records[DecisionRow], gates: Ints, options: Records[OptionRow], picks: Ints
) -> SizingState:
    graph = timer.graph
    nodes = new_records(NodePrice, len(graph.nodes))
    nodes["edge"] = timer.node_signals % 2
    return SizingState(
        decisions=decisions,
        first_decision=starts(decisions["home"][:-1], len(graph.nets) - 1),
        copies=timer.copies,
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
