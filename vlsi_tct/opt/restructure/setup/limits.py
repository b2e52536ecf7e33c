"""Tightening the engine's limits of slew and load, where the timer finds a violation that the engine's wires hide."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.timing import rules
from vlsi_tct.timing.timer import Timer

_LEAST_SHARE = 0.7  # of a limit: a net that seems further below it has some other cause


def tighten_limits(engine: Engine, timer: Timer) -> None:
    """For an engine that has timed the design. All nets get the same share, as moves pass limits from net to net."""
    library, netlist, count = engine.library, engine.netlist, len(timer.graph.nets) - 1
    nets, timing = netlist.nets[:count], engine.timing.nets[:count]
    slews, loads = np.hypot(timing["slew"].max(axis=1), timing["wire_slew"]), nets["load"].max(axis=1)
    share = _share(engine, timer, rules.slews(timer), slews / nets["slew_limit"])
    for rows in (library.models, library.model_pins, netlist.nets, netlist.pins):
        rows["slew_limit"] *= share
    share = _share(engine, timer, rules.loads(timer), loads / nets["load_limit"])
    for rows in (library.models, netlist.nets):
        rows["load_limit"] *= share


def _share(engine: Engine, timer: Timer, rule: rules.Rule, own_ratios: Floats) -> float:
    """Of the limit, at which the engine finds each hidden violation as large as the timer does."""
    pins = np.flatnonzero(rule.values > rule.limits)
    nets = timer.graph.pins["net"][pins]
    shares = own_ratios[nets] * rule.limits[pins] / rule.values[pins]
    is_hidden = (own_ratios[nets] <= 1) & (shares >= _LEAST_SHARE) & ~engine.netlist.nets["is_locked"][nets]
    return float(shares[is_hidden].min(initial=1.0))
