"""The endpoints at which a result does not meet both hold and setup, and why."""

from __future__ import annotations

import functools

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.editing.id_map import NEW
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.hold.scenes import Scene
from vlsi_tct.opt.permissions import NO_PADDING
from vlsi_tct.opt.run import Run
from vlsi_tct.results import HoldConflict
from vlsi_tct.timing.timer import Timer
from vlsi_tct.timing.walks import walk_back
from vlsi_tct.verify.regression import Comparison


def hold_conflicts(run: Run, result: Candidate) -> tuple[HoldConflict, ...]:
    """Those that still miss hold, and those that met it only at the cost of setup. The worst come first."""
    if not run.goals.repairs_hold:
        return ()
    design, now, margin = result.session.design, result.measurements, run.settings.hold_margin
    comparison, slacks = Comparison(run.before, now), np.array(list(now.hold_slacks.values()))
    before = np.append(np.min(list(run.before.hold_slacks.values()), axis=0), np.inf)[comparison.id_map.pins]
    pins = np.flatnonzero((slacks.min(axis=0) < margin) | ((before < run.goals.hold_margin) & comparison.loses_setup()))
    if not len(pins):
        return ()
    scenes, no_aims = result.problem.scenes, np.zeros(len(design.pin_net))
    setup = functools.reduce(np.minimum, (Scene(timer, no_aims).pin_slacks for timer in scenes.late.values()))
    old = comparison.id_map.instances
    is_changed = np.append((old == NEW) | (design.instance_cell != run.before.design.instance_cell[old]), False)
    short_paths, found = [_ShortPaths(timer) for timer in scenes.early.values()], []
    for pin in pins.tolist():
        corner = int(slacks[:, pin].argmin())
        path, hold = short_paths[corner].load_pins(pin), float(slacks[corner, pin])
        padded = path[is_changed[design.pin_instance[path]] & (setup[path] < 0)]
        if hold < margin:
            at, reason = int(path[setup[path].argmax()]), _why_unrepaired(run, result, path)
        elif len(padded):
            at = int(padded[setup[padded].argmin()])
            reason = f"its short path was slowed at {design.names.pin(at)}, which a path that misses setup passes too"
        else:
            continue
        name = design.names.pin(pin)
        found.append(HoldConflict(endpoint=name, hold_slack_ns=hold, setup_slack_ns=float(setup[at]), reason=reason))
    return tuple(sorted(found, key=lambda each: (each.hold_slack_ns, each.endpoint)))


def _why_unrepaired(run: Run, result: Candidate, path: Ints) -> str:
    design, permissions = result.session.design, result.problem.permissions
    if run.settings.restructure == "none":
        return "slower sizes do not give enough delay, and --restructure allows no new cells"
    if not permissions.cells.for_padding.any():
        return "the libraries have no buffer that may be used"
    pins = np.concatenate([design.net_pins(net) for net in design.pin_net[path].tolist()])
    pins = np.append(path, pins[design.pin_role[pins] & Direction.OUTPUT != 0])
    if (permissions.padding[pins] == NO_PADDING).all():
        return "no pin on its short path may be given a delay cell"
    if run.timed_out:
        return "the time limit ended the repair"
    if run.settings.max_changes is not None or run.settings.max_cost:
        return "more padding does not fit the limit on cost or on changes"
    return "no more delay cells fit on its short path, within the design rules and the free sites"


class _ShortPaths:
    def __init__(self, timer: Timer) -> None:
        self._circuit, self._graph, nodes = timer.circuit, timer.graph, timer.circuit.required_times["node"]
        ends = timer.graph.nodes[nodes]
        worst_last = np.argsort(ends["arrival"] - ends["required"], kind="stable")
        pins = timer.circuit.endpoints[timer.circuit.row_endpoint]
        self._worst_node = dict(zip(pins[worst_last].tolist(), nodes[worst_last].tolist(), strict=True))
        self._signals = timer.circuit.labels["signal"]

    def load_pins(self, endpoint: int) -> Ints:
        """On the shortest path to it, which is the last of them."""
        circuit, arcs = self._circuit, walk_back(self._graph, self._signals, self._worst_node[endpoint])[1]
        pin_arcs = circuit.wiring.pin_arcs[circuit.pin_arc_of[arcs]]
        inner = pin_arcs["source_pin"][pin_arcs["source_net"] < circuit.design.net_count]
        return np.append(inner[inner != endpoint], endpoint)
