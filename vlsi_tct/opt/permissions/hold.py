"""What a run does about short paths, and the logic that restructuring leaves alone for their sake."""

from __future__ import annotations

import enum

import numpy as np

from vlsi_tct.constraints.records import ExceptionKind
from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.opt.permissions.cones import Arcs
from vlsi_tct.opt.permissions.masks import marked
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.timer import Timer

_THIN_HOLD_SLACK = 0.5  # in typical gate delays


class HoldPolicy(enum.Enum):
    IGNORE = enum.auto()
    MIN_DELAYS = enum.auto()  # hold does not count, but a set_min_delay needs no clock tree to mean something
    GUARD = enum.auto()
    REPAIR = enum.auto()


def hold_policy(session: Session, settings: Settings) -> HoldPolicy:
    """What `settings.hold` means for this design."""
    constraints = session.constraints
    if settings.hold == "repair":
        return HoldPolicy.REPAIR
    if settings.hold == "auto" and session.has_propagated_clock and settings.restructure != "none":
        return HoldPolicy.REPAIR
    is_wanted = session.is_post_layout or session.has_corners or settings.hold_margin > 0
    if settings.hold == "guard" or (settings.hold == "auto" and is_wanted):
        return HoldPolicy.GUARD
    is_stated = any(exception.kind == ExceptionKind.MIN_DELAY for exception in constraints.for_hold().exceptions)
    return HoldPolicy.MIN_DELAYS if is_stated else HoldPolicy.IGNORE


def min_delay_endpoints(early: Timer) -> Bools:
    """For each endpoint of a hold scene, whether a set_min_delay applies to a path to it."""
    circuit = early.circuit
    return marked(len(circuit.endpoints), circuit.row_endpoint[circuit.required_times["is_path_delay"]])


def thin_hold_nets(flows: Arcs, scenes: Scenes, policy: HoldPolicy) -> Bools:
    """The nets with next to no slack on their short paths. Under REPAIR, padding makes up for what is lost."""
    design, thin = flows.design, np.zeros(flows.design.net_count, bool)
    for timer in scenes.early.values() if policy != HoldPolicy.REPAIR else ():
        delays = np.abs(timer.graph.arcs["delay"])
        own = net_slacks(timer) < _THIN_HOLD_SLACK * (np.median(delays[delays > 0]) if delays.any() else 0.0)
        if policy == HoldPolicy.MIN_DELAYS:
            ends = design.pin_net[timer.circuit.endpoints[min_delay_endpoints(timer)]]
            own &= flows.backward(marked(design.net_count, ends))
        thin |= own
    return thin


def net_slacks(timer: Timer) -> Floats:
    timer.backward()
    circuit, nodes = timer.circuit, timer.graph.nodes
    slacks = np.full(len(circuit.number), np.inf)
    np.fmin.at(slacks, circuit.labels["signal"] // 2, nodes["required"] - nodes["arrival"])
    return slacks[circuit.number[: circuit.design.net_count]]
