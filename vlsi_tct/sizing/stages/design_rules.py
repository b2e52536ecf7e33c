"""Slew and load limits during sizing: which violations are tolerated, and how the others are repaired."""

from __future__ import annotations

import numpy as np

from vlsi_tct.arrays import Bools, Floats, Ints
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.sizing.frozen import REASONS
from vlsi_tct.sizing.kernels.sweep import repair_limits_backward
from vlsi_tct.sizing.kernels.trials import Aim, least_excess, total_excess
from vlsi_tct.sizing.sizer import Sizer
from vlsi_tct.sizing.tuning import TUNING
from vlsi_tct.timing import rules
from vlsi_tct.timing.incremental import reset_limits

_RULES = {"slew": rules.slews, "load": rules.loads}
_INSIDE = 1 - 2e-5  # of a limit, which is as near as a pin may come: other timers round differently


class Tolerance:
    """The violations of the input, and which of them may stay."""

    def __init__(self, sizer: Sizer) -> None:
        self._sizer = sizer
        self._input = self._ratios()
        self._is_clock = sizer.timer.circuit.clocks.reached()
        self.count = int((self._input > 1).sum())
        self.tolerate_all()

    def _ratios(self) -> Floats:
        """By rule and pin: the value over its limit."""
        measured = [measure(self._sizer.timer) for measure in _RULES.values()]
        return np.array([rule.values / np.maximum(rule.limits, 1e-12).astype(float) for rule in measured])

    def _allow(self, tolerated: Bools) -> None:
        """An ideal clock's net is one that layout will buffer, so there a violation may grow without bound."""
        drifted = np.where(self._is_clock, np.inf, self._input * TUNING.violation_drift)
        allowances = np.where(tolerated & (self._input > _INSIDE), np.where(self._input > 1, drifted, 1.0), _INSIDE)
        for name, allowance in zip(_RULES, allowances, strict=True):
            self._sizer.graph.pins[f"{name}_allowance"] = allowance
        reset_limits(self._sizer.graph)

    def tolerate_all(self) -> None:
        self._allow(np.ones_like(self._is_clock))

    def tolerate_remaining(self) -> None:
        """What has been repaired must stay so."""
        self._allow(self._ratios() > _INSIDE)

    def tolerate_none(self) -> None:
        self._allow(self._is_clock)

    def violations(self) -> tuple[int, int]:
        """How many of the present violations are new, and how many the input had too."""
        broken = self._ratios() > 1
        return int((broken & (self._input <= 1)).sum()), int((broken & (self._input > 1)).sum())


def repair(sizer: Sizer, tolerance: Tolerance) -> None:
    """Repair as many of the input's violations as can be, whatever the timing, and make no new one."""
    start = sizer.state.picks.copy()
    tolerance.tolerate_none()
    for _ in range(TUNING.repair_passes):
        excess = total_excess(sizer.graph)
        if not excess or sizer.budget.is_spent():
            break
        sizer.price()
        repair_limits_backward(sizer.graph, sizer.state)
        sizer.timer.balance()
        if total_excess(sizer.graph) > TUNING.excess_left * excess:
            break
    repair_limits(sizer, Aim.REPAIR_LIMITS)
    tolerance.tolerate_all()
    repair_limits(sizer, Aim.REPAIR_LIMITS)
    revert_violations(sizer, start)
    tolerance.tolerate_remaining()
    sizer.note("repair")


def repair_limits(sizer: Sizer, aim: Aim) -> None:
    """Lessen the violations by exact trials of the gates beside them, and of those that feed these."""
    for number in range(TUNING.repair_passes):
        excess = total_excess(sizer.graph)
        if not excess or sizer.budget.is_spent():
            return
        sizer.price()
        near = sizer.survey()[1] > 0
        moves = sizer.moves(np.flatnonzero(near))
        moves = moves[moves["excess"] < 0]
        if not sizer.attempt(moves[np.argsort(moves["price"], kind="stable")], aim):
            moves = sizer.moves(np.flatnonzero(_widened(sizer, near)))
            sizer.attempt(moves[np.argsort(np.abs(moves["price"]), kind="stable")], aim)
        if number and total_excess(sizer.graph) > TUNING.excess_left * excess:
            return


def revert_violations(sizer: Sizer, safe: Ints) -> None:
    """Go back to the `safe` picks around what violations there are, ever more widely, until there are none."""
    near = np.zeros(len(safe), bool)
    for _ in range(TUNING.repair_passes):
        if not total_excess(sizer.graph):
            return
        sizer.price()
        violating = sizer.survey()[1] > 0
        near = near | violating if np.any(violating & ~near) else _widened(sizer, near)
        sizer.take(np.where(near, safe, sizer.state.picks))
    if total_excess(sizer.graph):
        sizer.take(safe)


def _widened(sizer: Sizer, chosen: Bools) -> Bools:
    """The `chosen` decisions, and those that share a net with one."""
    design = sizer.timer.circuit.design
    owners, nets = sizer.choices.gate_decision[design.pin_instance[: design.first_port]], design.pin_net
    nets, owners = nets[: design.first_port][owners >= 0], owners[owners >= 0]
    touched = np.bincount(nets[chosen[owners]], minlength=design.net_count) > 0
    return np.bincount(owners[touched[nets]], minlength=len(chosen)) > 0


def explain(sizer: Sizer, was_repaired: bool, rule: str, pin: int) -> str:
    """Why `pin` still breaks `rule`."""
    design, choices = sizer.timer.circuit.design, sizer.choices
    if rule == "fanout":
        return "sizing cannot change a fanout"
    if not was_repaired:
        return "design rules were kept, not repaired"
    pins = design.net_pins(design.pin_net[pin])
    drivers = design.pin_instance[pins[design.pin_role[pins] & Direction.OUTPUT != 0]]
    if not len(drivers) or drivers[0] < 0:
        return "its net is driven from outside the design, and needs a buffer"
    if frozen := choices.frozen[design.instance_decision[drivers[0]]]:
        return f"its driver is left alone ({REASONS[frozen]})"
    if (decision := choices.gate_decision[drivers[0]]) < 0:
        return "its driver has no other allowed cell"
    if least_excess(sizer.graph, sizer.state, int(decision), int(sizer.graph.pins["net"][pin])):
        return "no allowed cell is strong enough to drive its net, which needs a buffer"
    return "a stronger driver would cost slack or break another limit"
