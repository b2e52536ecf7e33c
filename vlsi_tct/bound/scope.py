"""How far the proof reaches. An *obstacle* is a reason, for the report, why it does not cover a design."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.timer import Timer


def obstacle(timer: Timer, choices: Choices) -> str | None:
    """The proof needs delays that are tables of a slew and a sum of pin loads, and clock times that no swap moves."""
    circuit = timer.circuit
    if circuit.rc:
        return "the proof does not cover the rc delay model"
    if circuit.clocks.is_propagated:
        return "the proof does not cover propagated clocks, whose times change with the cells that they drive"
    design, held = circuit.design, timer.held_loads.nets
    pin_nets, is_virtual = timer.graph.pins["net"], circuit.virtuals["role"][held] != Role.NONE
    loaded = np.concatenate([held[~is_virtual], pin_nets[circuit.virtuals["pin"][held[is_virtual]]]])
    may_change = choices.gate_decision[design.pin_instance[: design.first_port]] >= 0
    if np.isin(pin_nets[: design.first_port][may_change], loaded).any():
        return "the proof does not cover cells that may change on a pad's net, or under set_load -subtract_pin_load"
    return None


def cost_obstacle(objective: str) -> str | None:
    if objective == "power":
        return "a cell's power depends on its slews and loads, and the proof needs a fixed cost for each"
    return None


def period_obstacle(timer: Timer) -> str | None:
    if any(clock.derivation and any(clock.derivation.edge_shifts) for clock in timer.circuit.constraints.clocks):
        return "the edge shifts of a generated clock do not scale with the period"
    return None


def covered_required_times(timer: Timer) -> Bools:
    """Those that no swap can move. Leaving out the rest admits more sizings, so the bound still holds.

    What a latch lends varies, but data must in any case meet its closing edge.
    """
    circuit, rows = timer.circuit, timer.circuit.required_times
    closes = (circuit.virtuals_at(rows["node"])["role"] == Role.LATCH_CLOSE) & ~rows["is_path_delay"]
    closes &= ~np.isin(circuit.labels["signal"][rows["node"]], timer.slews.checks.signals)
    return ~timer.moving_required_times | closes


def scope_note(timer: Timer, corner: str | None) -> str:
    note = "The proof covers every choice of allowed cells within the slew and load limits that this run was held to."
    if corner is not None:
        note += f" It was made at corner {corner}, and so holds for all corners together."
    if not covered_required_times(timer).all():
        note += " It leaves out paths through open latches, and checks that swaps can move; that only weakens it."
    return note
