"""The signals of a design, and the steps by which each follows from others. See propagation.py."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, Records, joined, new_records
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction, Expression
from vlsi_tct.power.diagrams import Diagram, TooComplexError
from vlsi_tct.power.propagation import Rule, SignalRow, StepRow, propagate

_STATE_SIGNALS = 4  # for each flip-flop or latch of a cell: its data, its clock and its two variables
_FALSE: Expression = ("const", 0)


class _CellStep(NamedTuple):
    """Signals are the cell's own: its pins, and then those of its state."""

    rule: Rule
    target: int
    inputs: tuple[int, ...]
    function: Expression | None = None


def state_signal_count(cell: Cell) -> int:
    return _STATE_SIGNALS * len(cell.storage)


def state_variables(cell: Cell) -> dict[str, int]:
    """The place of each among the state signals."""
    return {
        name: _STATE_SIGNALS * number + place
        for number, storage in enumerate(cell.storage)
        for place, name in enumerate(storage.variables[:2], 2)
    }


def _cell_steps(cell: Cell) -> Iterator[_CellStep]:
    """An output has none if the library does not say what it does."""
    states = {name: len(cell.pins) + place for name, place in state_variables(cell).items()}
    inputs = {pin.name: index for index, pin in enumerate(cell.pins) if pin.direction & Direction.INPUT}
    known = cell.pin_index | states | inputs  # an output may share its name with the variable that it shows

    def gate(target: int, function: Expression | None) -> Iterator[_CellStep]:
        if function and names(function) <= known.keys():
            yield _CellStep(Rule.GATE, target, tuple(known[name] for name in sorted(names(function))), function)

    roles = {pin.clock_gate_role: ("pin", pin.name) for pin in cell.pins}
    for index, pin in enumerate(cell.pins):
        if pin.clock_gate_role == "out" and {"clock", "enable"} <= roles.keys():
            yield from gate(index, ("and", roles["clock"], roles["enable"]))
        elif pin.direction != Direction.INPUT:
            yield from gate(index, pin.function or pin.state_function)
    for number, storage in enumerate(cell.storage):
        first = len(cell.pins) + _STATE_SIGNALS * number
        data, clock, state, inverse = range(first, first + _STATE_SIGNALS)
        yield from gate(data, storage.data or _FALSE)
        yield from gate(clock, storage.clock or _FALSE)
        yield _CellStep(Rule.LATCH if storage.is_latch else Rule.FLIP_FLOP, state, (data, clock))
        yield _CellStep(Rule.GATE, inverse, (state,), ("not", ("pin", "state")))


class Network:
    """Collects the steps of a design's instances, cell by cell."""

    def __init__(self) -> None:
        self._steps = [new_records(StepRow, 0)]
        self._inputs: list[Ints] = [np.zeros(0, np.int32)]
        self._input_count = 0
        self._nodes: list[tuple[int, int, int]] = []
        self._roots: list[int] = []
        self._diagrams: dict[Expression | None, tuple[int, int, int]] = {None: (0, 0, 0)}

    def add(self, cell: Cell, signals: Ints) -> None:
        """`signals` has a row for each instance of `cell`, with the design's number for each of the cell's signals."""
        for step in _cell_steps(cell):
            rows = new_records(StepRow, len(signals))
            try:
                rows["first_node"], rows["node_count"], rows["first_root"] = self._diagram(step.function)
            except TooComplexError:
                continue
            rows["rule"], rows["target"], rows["input_count"] = step.rule, signals[:, step.target], len(step.inputs)
            rows["first_input"] = self._input_count + len(step.inputs) * np.arange(len(signals))
            self._steps.append(rows)
            self._inputs.append(signals[:, list(step.inputs)].ravel())
            self._input_count += len(self._inputs[-1])

    def _diagram(self, function: Expression | None) -> tuple[int, int, int]:
        if function not in self._diagrams:
            assert function is not None
            diagram, variables = Diagram(), sorted(names(function))
            root = diagram.add(function)
            roots = [root, *(diagram.difference(root, name) for name in variables)]
            self._diagrams[function] = (len(self._nodes), len(diagram.nodes), len(self._roots))
            self._nodes += [(0, 0, 0), (0, 1, 1)]
            self._nodes += [
                (variables.index(diagram.variables[own]), low, high) for own, low, high in diagram.nodes[2:]
            ]
            self._roots += roots
        return self._diagrams[function]

    def solve(self, signals: Records[SignalRow], is_given: Bools, rank: Ints) -> None:
        """Set each signal that is not given and that a step leads to. Signals of a lower `rank` are set first."""
        steps = joined(*self._steps)
        targets, first = np.unique(steps["target"], return_index=True)  # one driver speaks for a net that has several
        is_free = ~is_given[targets]
        steps = steps.take(first[is_free][np.argsort(rank[targets[is_free]], kind="stable")])
        signals["density"][steps["target"]] = signals["duty"][steps["target"]] = 0.0
        inputs, nodes = np.concatenate(self._inputs).astype(np.int32), np.array(self._nodes, np.int32).reshape(-1, 3)
        chance = np.arange(steps["node_count"].max(initial=2), dtype=float)
        propagate(signals, steps, inputs, nodes, np.array(self._roots, np.int32), chance)
