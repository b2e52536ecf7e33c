"""What hold slack is worth, and the engine's times for hold, set to agree with the timers'."""

from __future__ import annotations

import numpy as np

from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.netlist import Netlist
from vlsi_tct.opt.restructure.state.constants import NEVER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.timing.timer import Timer


def early_scale(timer: Timer, request: Request) -> float:
    """A typical delay at the fastest corner that is timed for hold, over that of `timer`."""
    return min((_typical_delay(early) / _typical_delay(timer) for early in request.early_timers), default=1.0)


def _typical_delay(timer: Timer) -> float:
    delays = np.abs(timer.graph.arcs["delay"])
    return float(np.median(delays[delays > 0])) if delays.any() else 1.0


def hold_price(timer: Timer, request: Request) -> float:
    """For each ns. If padding follows, it is about the cost of that: a small gate for each gate's delay."""
    if not request.early_timers:
        return 0.0
    limits = request.tuning.limits
    per_delay = limits.padding_cost if request.repairs_hold else limits.lost_hold_cost
    return per_delay / (early_scale(timer, request) * _typical_delay(timer))


def set_hold_starts(engine: Engine, netlist: Netlist, timer: Timer, request: Request) -> None:
    """For an engine that has its delays. Paths start so that the nets behind the starts arrive as in the timer."""
    circuit = timer.circuit
    early = min(request.early_timers, key=lambda each: each.end_slacks().min(initial=np.inf))
    negated = np.full(len(early.circuit.number), -NEVER)
    np.maximum.at(negated, early.circuit.labels["signal"] // 2, early.graph.nodes["arrival"])
    arrivals, count = np.full(len(engine.netlist.nets), NEVER), circuit.design.net_count
    arrivals[circuit.number[:count]] = -negated[early.circuit.number[:count]]
    numbers = np.unique(netlist.arc_pin[netlist.arc_pin != NONE])
    sources = engine.netlist.nets[engine.netlist.pins["net"][numbers]]
    numbers = numbers[engine.library.models["inputs"][sources["model"]] == 0]
    pins, delays = engine.netlist.pins[numbers], engine.timing.pins["delay"][numbers]
    least = engine.timing.early_scale * np.where(delays > -NEVER / 2, delays, NEVER).min(axis=1, initial=NEVER)
    is_live = least < engine.timing.early_scale * NEVER / 2
    np.minimum.at(engine.timing.nets["earliest"], pins["net"][is_live], (arrivals[pins["owner"]] - least)[is_live])


def set_hold_checks(engine: Engine, netlist: Netlist, timer: Timer, request: Request) -> None:
    """For an engine that has its earliest arrivals. Each endpoint gets the slack that it has at its worst corner.

    Where hold is only guarded, what falls short already is no reason for a move, and some slack is kept in reserve.
    """
    slacks = np.full(len(timer.circuit.design.pin_net), np.inf)
    for early in request.early_timers:
        np.minimum.at(slacks, early.circuit.endpoints, early.end_slacks() - request.hold_margin)
    if not request.repairs_hold:
        slacks = np.maximum(slacks - request.tuning.limits.hold_reserve * _typical_delay(timer), 0.0)
    rows, nets, slacks = engine.timing.nets, netlist.terminal_nets, slacks[netlist.terminals]
    is_checked = np.isfinite(slacks) & (rows["earliest"][nets] < NEVER / 10)
    rows["hold_check"][nets[is_checked]] = (rows["earliest"][nets] - slacks)[is_checked]
