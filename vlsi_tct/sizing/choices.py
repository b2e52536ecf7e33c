"""Which cells each instance may take, and at what cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from vlsi_tct.arrays import spans, starts
from vlsi_tct.design.equivalence import same_footprint
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell
from vlsi_tct.sizing.frozen import FREE
from vlsi_tct.sizing.layout import DECISION, NO_OPTION, NODE_PRICE, OPTION, SIGNAL_PRICE, SizingState, weighted
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.timing.graph.levels import group
from vlsi_tct.timing.graph.models import Family
from vlsi_tct.timing.layout import Array
from vlsi_tct.timing.timer import Timer

_SECOND_COST = 1e-4  # of a family's cheapest cell: between equal areas the lesser leakage wins, and the reverse
_ANY_CHANGE = 1e-7  # likewise: between cells that are equal in both, the one that was there
_UNWANTED_CHANGE = 0.25  # likewise, where a cell should change only for timing or a design rule


def _costs(cell: Cell, objective: str) -> tuple[float, float]:
    return (cell.area, cell.leakage) if objective == "area" else (cell.leakage, cell.area)


def find_families(design: LinkedDesign, classes: Sequence[int], barred: Collection[int]) -> list[Family]:
    """For each cell, those that can replace it and are either allowed or already in the design."""
    used, members = set(design.decision_cell.tolist()), defaultdict(list)
    for index, cell in enumerate(design.cells):
        if index in used or not (cell.dont_use or index in barred):
            members[classes[index]].append(index)
    families = {number: tuple(cells) for number, cells in members.items()}
    return [families[number] if cell in used else (cell,) for cell, number in enumerate(classes)]


class Choices:
    """Builds the state for a timer that holds the input."""

    def __init__(self, timer: Timer, frozen: Array, barred: Collection[int], settings: Settings) -> None:
        self._circuit = circuit = timer.circuit
        self._barred, self._settings, self.frozen = barred, settings, frozen
        design = circuit.design
        self._gates, self._first_gate = group(design.instance_decision, len(design.decision_cell))
        lists, numbers = self._option_lists(timer)
        sizes = np.array([len(options) for options in lists], np.int32)
        chosen = np.flatnonzero((sizes[numbers] > 1) & (frozen == FREE) & (np.diff(self._first_gate) > 0))
        homes = self._homes(self._gates[self._first_gate[chosen]])
        self.decisions = chosen = chosen[np.argsort(homes, kind="stable")]  # the design's number for each
        rows = [row for options in lists for row in options]
        self.option_cell = np.array([row[0] for row in rows], np.int32)
        options, first = np.array([row[1:-1] for row in rows], OPTION), (np.cumsum(sizes) - sizes)[numbers[chosen]]
        self.original = np.flatnonzero([row[-1] for row in rows])[numbers[chosen]].astype(np.int32)
        self.uses = np.diff(self._first_gate)[chosen]
        total = weighted(options["cost"][first], self.uses)
        self.unit = total / int(self.uses.sum()) if total > 0 else 1.0  # of cost, in that of the objective
        options["cost"] /= self.unit
        self.state = self._state(options, first, sizes[numbers[chosen]], np.sort(homes))
        self._costs, self._objectives = options["cost"].copy(), options["objective"].copy()
        self.gate_decision = np.full(len(circuit.graph.gates), -1, np.int32)
        self.gate_decision[self.state.gates] = np.repeat(np.arange(len(chosen)), self.uses)
        whole = np.array([self.cell_cost(cell) for cell in design.cells])[design.instance_cell].sum()
        self._fixed_cost = float(whole) - weighted(options["objective"][self.original], self.uses)
        least = np.minimum.reduceat(options["objective"], np.cumsum(sizes) - sizes)
        self.floor = self._fixed_cost + weighted(least[numbers[chosen]], self.uses)

    def cells(self, picks: Array) -> Array:
        """The cell of each of the design's decisions."""
        cells = self._circuit.design.decision_cell.copy()
        cells[self.decisions] = self.option_cell[picks]
        return cells

    def cell_cost(self, cell: Cell) -> float:
        return _costs(cell, self._settings.objective)[0]

    def cost(self, picks: Array) -> float:
        """What the search minimises."""
        return weighted(self._costs.take(picks), self.uses)

    def objective(self, picks: Array) -> float:
        """The whole design's area or leakage."""
        return self._fixed_cost + weighted(self._objectives.take(picks), self.uses)

    def _option_lists(self, timer: Timer) -> tuple[list[list[tuple]], Array]:
        """The distinct lists of (cell, *OPTION, whether it is the input's), and the number of each decision's."""
        design, kinds = self._circuit.design, self._circuit.wiring.gate_kind
        count = len(design.decision_cell)
        is_held = np.full(count, not self._settings.recovery)
        is_held[design.instance_decision[~_timed_instances(timer) | _on_propagated_clock(timer)]] = True
        kind_sets, fits = self._kind_sets(kinds[: len(design.instance_cell)])
        key = ((kind_sets.astype(np.int64) * len(design.cells) + design.decision_cell) * 2 + is_held) * 2
        _, first, numbers = np.unique(key + design.decision_positional, return_index=True, return_inverse=True)
        return [self._options(d, fits[kind_sets[d]], bool(is_held[d])) for d in first.tolist()], numbers

    def _kind_sets(self, kinds: Array) -> tuple[Array, list[Sequence[bool]]]:
        """For each decision a number, and for each number the members that fit every use of such a decision."""
        owners = self._circuit.design.instance_decision
        fits: list[Sequence[bool]] = [kind.fits for kind in self._circuit.wiring.models.kinds]
        numbers = np.full(len(self._first_gate) - 1, len(fits))
        fits.append(())  # for a decision in a module that is never used
        numbers[owners] = kinds
        known: dict[frozenset[int], int] = {}
        for decision in np.unique(owners[numbers[owners] != kinds]).tolist():
            mixed = frozenset(kinds[self._gates[self._first_gate[decision] : self._first_gate[decision + 1]]].tolist())
            if mixed not in known:
                known[mixed] = len(fits)
                fits.append(np.all([fits[kind] for kind in mixed], axis=0).tolist())
            numbers[decision] = known[mixed]
        return numbers, fits

    def _legal(self, decision: int, fits: Sequence[bool]) -> Iterator[tuple[int, int]]:
        """The (member, cell) of each cell that `decision` may take."""
        design = self._circuit.design
        own = int(design.decision_cell[decision])
        for member, index in enumerate(self._circuit.families[own]):
            old, new = design.cells[own], design.cells[index]
            allowed = bool(fits) and fits[member] and not new.dont_use and index not in self._barred
            allowed &= not self._settings.same_footprint or same_footprint(old, new)
            allowed &= not design.decision_positional[decision] or old.port_order == new.port_order
            if allowed or index == own:
                yield member, index

    def _options(self, decision: int, fits: Sequence[bool], is_held: bool) -> list[tuple]:
        design = self._circuit.design
        members, cells = map(np.array, zip(*self._legal(decision, fits), strict=True))
        first, second = np.array([_costs(design.cells[cell], self._settings.objective) for cell in cells]).T
        is_own = cells == design.decision_cell[decision]
        unit = first[first > 0].min(initial=np.inf) if first.any() else _typical_cost(design, self._settings.objective)
        cost = first + unit * (_SECOND_COST * second / (second.max() or 1.0) + _ANY_CHANGE * ~is_own)
        if is_held:
            cost = np.maximum(cost, cost[is_own]) + unit * _UNWANTED_CHANGE * ~is_own
        return [(cells[i], members[i], cost[i], first[i], is_own[i]) for i in np.argsort(cost, kind="stable")]

    def _homes(self, gates: Array) -> Array:
        graph = self._circuit.graph
        first = graph.gates["first_arc"][gates]
        driven = graph.arcs["target"][np.append(graph.gate_arcs, 0)[first]] // 2
        has_arcs = graph.gates["first_arc"][gates + 1] > first
        return np.where(has_arcs, driven, graph.pins["net"][graph.gates["first_pin"][gates]])

    def _are_simple(self, gates: Array, homes: Array) -> Array:
        graph, design = self._circuit.graph, self._circuit.design
        home = np.zeros(len(graph.gates), np.int32)
        home[gates] = homes
        level_start = graph.levels[np.searchsorted(graph.levels, home, side="right") - 1]
        owners, nets = design.pin_instance[: design.first_port], graph.pins["net"][: design.first_port]
        is_complex = np.diff(graph.gates["first_arc"], append=0) == 0
        is_complex[owners[(nets >= level_start[owners]) & (nets != home[owners])]] = True
        arcs = graph.arcs[:-1]
        is_complex[arcs["gate"][arcs["target"] // 2 != home[arcs["gate"]]]] = True
        return ~is_complex[gates] & (self.uses == 1)

    def _state(self, options: Array, first: Array, sizes: Array, homes: Array) -> SizingState:
        graph = self._circuit.graph
        decisions = np.zeros(len(homes) + 1, DECISION)
        decisions["first_gate"][1:] = np.cumsum(self.uses)
        gates, used = self._gates[spans(self._first_gate[self.decisions], self.uses)], decisions[:-1]
        used["first_option"], used["end_option"], used["home"] = first, first + sizes, homes
        used["is_simple"] = self._are_simple(gates[used["first_gate"]], homes)
        nodes = np.zeros(len(graph.nodes), NODE_PRICE)
        nodes["edge"] = self._circuit.labels["signal"] % 2
        return SizingState(
            decisions=decisions,
            first_decision=starts(homes, len(graph.nets) - 1),
            gates=gates,
            options=options,
            picks=self.original.copy(),
            proposals=np.full(len(homes), NO_OPTION, np.int32),
            last_price_parts=np.zeros((len(homes), 2), np.float32),
            shares=np.ones(len(graph.tagged_arcs), np.float32),
            slew_shares=np.zeros(len(graph.arcs), np.float32),
            weights=np.zeros(len(graph.arcs), np.float32),
            nodes=nodes,
            signals=np.zeros(len(graph.signals), SIGNAL_PRICE),
        )


def _typical_cost(design: LinkedDesign, objective: str) -> float:
    """Stands in for the cost of a family whose cells all cost nothing."""
    return min(filter(None, (_costs(cell, objective)[0] for cell in design.cells)), default=1.0)


def _on_propagated_clock(timer: Timer) -> Array:
    """Swapping such a register shifts the skew that the clock tree was built for, which no saving is worth."""
    design, clocks = timer.circuit.design, timer.circuit.clocks
    taps = [tap for (tap, _), states in clocks.states.items() if any(reach.propagated for reach in states)]
    return np.isin(np.arange(len(design.instance_cell)), design.pin_instance[np.isin(clocks.tap, taps)])


def _timed_instances(timer: Timer) -> Array:
    """Whether a constrained path runs through each instance."""
    timer.backward()
    graph = timer.graph
    is_timed = np.isfinite(graph.nodes["required"])[graph.tagged_arcs["target"]]
    gates = np.repeat(graph.arcs["gate"][:-1], np.diff(graph.arcs["first_tagged_arc"]))
    return np.bincount(gates[is_timed], minlength=len(graph.gates))[: len(timer.circuit.design.instance_cell)] > 0
