"""The objective, measured so that netlists of different structure compare, and in the terms of the engine."""

from __future__ import annotations

import functools

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.opt.restructure.request import DynamicPower
from vlsi_tct.opt.sizing.problem import Problem
from vlsi_tct.power.activities import Activities, find_activities
from vlsi_tct.power.model import PowerModel
from vlsi_tct.session import Session

_PER_NS, _PICO = 1e9, 1e-12


class CellCosts:
    """Area or leakage."""

    def __init__(self, problem: Problem) -> None:
        self.by_cell: Floats = problem.cell_costs
        self._problem = problem

    @property
    def floor(self) -> float:
        """No sizing of this structure costs less."""
        return self._problem.choices.floor

    def total(self, cells: Ints) -> float:
        """`cells` are those of the instances, and the problem's scenes are timed on them."""
        return float(self.by_cell[cells].sum())

    def dynamic_power(self) -> DynamicPower | None:
        return None


class PowerCosts(CellCosts):
    """`by_cell` is the leakage."""

    def __init__(self, session: Session, problem: Problem) -> None:
        self.by_cell = np.array([cell.leakage for cell in session.design.cells])
        self._session, self._timer = session, problem.scenes.first

    @property
    def floor(self) -> float:
        return 0.0

    @functools.cached_property
    def _activities(self) -> Activities:
        return find_activities(self._timer, self._session.activity)

    def _model(self) -> PowerModel:
        return PowerModel(self._timer, self._activities)

    def total(self, cells: Ints) -> float:
        return sum(self._model().total())

    def leakage_by_states(self) -> float:
        """With each cell's states weighted by their probability."""
        return self._model().total().leakage

    def dynamic_power(self, weight: float = 1.0) -> DynamicPower:
        """With `weight` for each W. Internal energies are taken at the design's median slew and load."""
        design, model, graph, activities = self._session.design, self._model(), self._timer.graph, self._activities
        signals = graph.signals[2 * self._timer.circuit.number[: design.net_count]]
        slew, load = (_median(signals[name][signals["load"] > 0]) for name in ("slew", "load"))
        rates, per_load = activities.density[: design.net_count] * _PER_NS, model.switching_per_load
        return DynamicPower(
            toggle_rates=rates,
            duties=None if self._has_one_rate else activities.duty[: design.net_count],
            is_propagated=activities.origin in ("propagated", "sdc") and not self._has_one_rate,
            load_energy=weight * _median(per_load[per_load > 0] / rates[per_load > 0]),
            cell_energy=functools.cache(lambda cell: weight * model.typical_energy(cell, slew, load) * _PICO),
            register_power=lambda instance, cell: model.instance_power(np.array([instance]), np.array([cell])).item(),
        )

    @property
    def _has_one_rate(self) -> bool:
        return self._activities.origin == "global" or self._session.constraints.activities.everywhere is not None


def power_beside(session: Session, problem: Problem, worth: float) -> DynamicPower | None:
    """Beside another objective, at a price that makes all of the design's power `worth` so much."""
    costs = PowerCosts(session, problem)
    total = costs.total(session.design.instance_cell)
    return costs.dynamic_power(worth / total) if total > 0 else None


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else 0.0


def costs_of(session: Session, problem: Problem) -> CellCosts:
    return PowerCosts(session, problem) if problem.settings.objective == "power" else CellCosts(problem)
