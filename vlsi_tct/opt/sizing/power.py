"""Total power as the objective."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, Records, spans
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.sizing.kernels.arrays import OptionRow
from vlsi_tct.power.activities import find_activities
from vlsi_tct.power.model import PowerModel
from vlsi_tct.power.sources import ActivitySource
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.graph.levels import group
from vlsi_tct.timing.incremental import library_pin_of
from vlsi_tct.timing.propagate import arcs_of_gate, pins_of, trial_delay
from vlsi_tct.timing.timer import Timer


class PowerObjective:
    """A cell costs what it draws, what its drivers spend on its inputs, and what its slew adds to its loads' power.

    All of that is taken at the slews and loads that the timer holds when this is made.
    """

    differs_by_instance = True

    def __init__(self, timer: Timer, source: ActivitySource) -> None:
        self._timer, self._activities = timer, find_activities(timer, source)
        self._model, design = PowerModel(timer, self._activities), timer.circuit.design
        power = self._model.total()
        self.total = sum(power)
        self.second_costs, leakage = np.array([(cell.area, cell.leakage) for cell in design.cells]).reshape(-1, 2).T
        per_area = (power.internal + power.switching) / (self.second_costs[design.instance_cell].sum() or 1.0)
        self.cell_costs = leakage + per_area * self.second_costs

    def costs(self, decisions: Ints, options: Records[OptionRow]) -> Floats:
        """The mean over a decision's uses."""
        circuit, design = self._timer.circuit, self._timer.circuit.design
        grouped, first = group(design.instance_decision, len(design.decision_cell))
        uses = np.diff(first)[decisions]
        instances, rows = grouped[spans(first[decisions], uses)], np.repeat(np.arange(len(options)), uses)
        per_load, per_slew = np.zeros((2, len(circuit.number)))
        nets = circuit.number[: design.net_count]
        per_load[nets], per_slew[nets] = self._model.per_load, self._model.per_slew
        power = self._model.instance_power(instances, options["cell"][rows])
        _add_neighbours(circuit.graph, instances, options["member"][rows], per_load, per_slew, power)
        return np.bincount(rows, power, len(options)) / np.maximum(uses, 1)

    def measure(self) -> float:
        return sum(PowerModel(self._timer, self._activities).total())


@inline
def _input_power(graph: Graph, gate: int, model: int, per_load: Floats, per_slew: Floats) -> float:
    """More load costs a net's driver, and through the slew, all of its loads."""
    total = 0.0
    for pin in pins_of(graph, gate):
        net, load = graph.pins[pin].net, library_pin_of(graph, gate, model, pin).load
        rise, fall = graph.signals[2 * net], graph.signals[2 * net + 1]
        total += per_load[net] * (load[0] if rise.load >= fall.load else load[1])
        total += per_slew[net] * (rise.slew_per_load * load[0] + fall.slew_per_load * load[1]) / 2
    return total


@inline
def _slew_power(graph: Graph, gate: int, model: int, per_slew: Floats) -> float:
    shift = graph.models[model].first_table - graph.models[graph.gates[gate].model].first_table
    total, target, worst = 0.0, -1, 0.0
    for index in arcs_of_gate(graph, gate):
        arc = graph.arcs[index]
        if arc.target != target:
            target, worst = arc.target, 0.0
        slew = trial_delay(graph, index, arc.table + shift, arc.input_slew)[1]
        if slew > worst:
            total, worst = total + per_slew[target // 2] * (slew - worst) / 2, slew
    return total


@kernel
def _add_neighbours(
    graph: Graph, gates: Ints, members: Ints, per_load: Floats, per_slew: Floats, power: Floats
) -> None:
    """Add to `power` what each gate would make its neighbours draw, as that member of its family."""
    for row, gate in enumerate(gates):
        model = graph.gates[gate].base + members[row]
        power[row] += _input_power(graph, gate, model, per_load, per_slew) + _slew_power(graph, gate, model, per_slew)
