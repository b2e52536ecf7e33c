"""Slew and load limits during sizing: which violations are tolerated, and how the others are repaired."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions import REASONS
from vlsi_tct.opt.sizing.kernels.sweep import repair_limits_backward
from vlsi_tct.opt.sizing.kernels.trials import Aim, least_excess, total_excess
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing import rules
from vlsi_tct.timing.incremental import reset_limits
from vlsi_tct.timing.timer import Timer

_RULES = {"slew": rules.slews, "load": rules.loads}
# How near its limit a pin may come, as other timers round differently. Under rc their slews differ by more.
_INSIDE, _SLEW_INSIDE_UNDER_RC = 1 - 2e-5, 1 - 3e-3
_ROUNDING = 1 + 2e-6  # by which a violation may seem to grow, as limits are held in single precision
_GROWTH = 1 + 5e-5  # and in a result, which is timed afresh


def limit_ratios(timer: Timer) -> Floats:
    """By rule and pin: the value over its limit."""
    measured = [measure(timer) for measure in _RULES.values()]
    return np.array([rule.values / np.maximum(rule.limits, 1e-12).astype(float) for rule in measured])


def _net_over_pin(timer: Timer) -> Floats:
    """For each pin, the slew of its net over its own. Kernels hold the net's to the limit: that of its worst pin."""
    signals, own = timer.graph.signals["slew"], rules.slews(timer).values
    return np.divide(
        np.maximum(signals[::2], signals[1::2])[timer.graph.pins["net"]], own, np.ones(len(own)), where=own > 0
    )


class Tolerance:
    """The violations of the input at each corner, and which of them may stay."""

    def __init__(self, sizer: Sizer, late: Collection[Timer]) -> None:
        self._joint, self._is_rc = sizer.timer, sizer.is_rc
        self._input = {timer: limit_ratios(timer) for timer in late}
        self._spread = {timer: _net_over_pin(timer) for timer in late if self._is_rc}
        clocks = sizer.timer.late[0].circuit.clocks
        self._is_clock, self._is_ideal = clocks.reached(), clocks.is_ideal
        self._inside = np.array([[_SLEW_INSIDE_UNDER_RC if self._is_rc else _INSIDE], [_INSIDE]])
        self.count = self.remaining(late)
        self.tolerate_all()

    def _allowances(self, timer: Timer, tolerated: Bools) -> Floats:
        """A violation that is tolerated may not grow. An ideal clock's net has no limits: layout will buffer it."""
        ratios = self._input[timer]
        present = np.where(ratios > 1, ratios * _ROUNDING, 1.0)
        allowances = np.where(tolerated & (ratios > self._inside), present, self._inside)
        if self._is_rc:  # the input must stay within what is allowed
            seen = ratios[0] * self._spread[timer] * (2 - _INSIDE)
            allowances[0] = np.where(tolerated[0] | (ratios[0] <= 1), np.maximum(allowances[0], seen), allowances[0])
        return np.where(self._is_ideal, np.inf, allowances)

    def _allow(self, tolerated: Callable[[Timer], Bools]) -> None:
        graph = self._joint.graph
        for timer, places in self._joint.scenes()[: len(self._joint.late)]:
            for name, allowance in zip(_RULES, self._allowances(timer, tolerated(timer)), strict=True):
                graph.pins[f"{name}_allowance"][places.pins] = allowance
        reset_limits(graph)

    def widest(self, timer: Timer) -> Floats:
        """By rule and pin, the share of its limit that no result passes."""
        return self._allowances(timer, np.ones_like(self._input[timer], bool))

    def tolerate_all(self) -> None:
        self._allow(lambda timer: np.ones_like(self._input[timer], bool))

    def tolerate_all_but(self, chosen: Mapping[Timer, Bools]) -> None:
        self._allow(lambda timer: ~chosen[timer])

    def tolerate_remaining(self) -> None:
        """What has been repaired must stay so."""
        self._joint.update_scenes()
        self._allow(lambda timer: limit_ratios(timer) > self._inside)

    def tolerate_none(self) -> None:
        self._allow(lambda timer: np.broadcast_to(self._is_clock, self._input[timer].shape))

    def has_new(self, timer: Timer) -> bool:
        """Whether a violation has come, or has grown."""
        return bool(self.worse_pins(timer).any())

    def worse_pins(self, timer: Timer) -> Bools:
        before = self._input[timer]
        return np.any(limit_ratios(timer) > np.where(before > 1, before * _GROWTH, 1.0), axis=0)

    def remaining(self, late: Collection[Timer]) -> int:
        """How many of the input's violations are left at any of these corners."""
        return int(np.any([(limit_ratios(timer) > 1) & (self._input[timer] > 1) for timer in late], axis=0).sum())


def repair(sizer: Sizer, tolerance: Tolerance, only: Mapping[Timer, Bools] | None = None) -> None:
    """Repair as many of the input's violations as can be, whatever the timing, and make no new one.

    `only` names those to repair, by scene, rule and pin.
    """
    start = sizer.state.picks.copy()
    if only is None:
        tolerance.tolerate_none()
    else:
        tolerance.tolerate_all_but(only)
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


def undo_growth(sizer: Sizer, tolerance: Tolerance, safe: Ints) -> None:
    """Go back to the `safe` picks around the pins that are worse than the input's. The scenes are exact, and stay so.

    Kernels hold only the worst slew of a net. Under rc another of its pins can get worse while that one does not.
    """
    design, near = sizer.timer.design, np.zeros(len(safe), bool)
    for _ in range(TUNING.repair_passes if sizer.is_rc else 0):
        pins = np.any([tolerance.worse_pins(timer) for timer in sizer.timer.late], axis=0)
        if not pins.any():
            return
        beside = _decisions_on(sizer, np.bincount(design.pin_net[pins], minlength=design.net_count) > 0)
        near = near | beside if np.any(beside & ~near) else _widened(sizer, near)
        sizer.take(np.where(near, safe, sizer.state.picks))
        sizer.timer.refresh()


def _widened(sizer: Sizer, chosen: Bools) -> Bools:
    """The `chosen` decisions, and those that share a net with one."""
    design, owners = sizer.timer.design, _pin_decisions(sizer)
    nets = design.pin_net[: design.first_port][np.append(chosen, False)[owners]]
    return _decisions_on(sizer, np.bincount(nets, minlength=design.net_count) > 0)


def _decisions_on(sizer: Sizer, nets: Bools) -> Bools:
    design, owners = sizer.timer.design, _pin_decisions(sizer)
    touching = owners[nets[design.pin_net[: design.first_port]] & (owners >= 0)]
    return np.bincount(touching, minlength=len(sizer.state.picks)) > 0


def _pin_decisions(sizer: Sizer) -> Ints:
    """For each pin of an instance, or -1 if its cell has no options."""
    design = sizer.timer.design
    return sizer.choices.gate_decision[design.pin_instance[: design.first_port]]


def explain(sizer: Sizer, was_repaired: bool, rule: str, pin: int) -> str:
    """Why `pin` still breaks `rule`."""
    design, choices = sizer.timer.design, sizer.choices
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
    nets = [int(sizer.graph.pins["net"][places.pins[pin]]) for places in sizer.timer.places[: len(sizer.timer.late)]]
    if any(least_excess(sizer.graph, sizer.state, int(decision), net) for net in nets):
        return "no allowed cell is strong enough to drive its net, which needs a buffer"
    return "a stronger driver would cost slack or break another limit"
