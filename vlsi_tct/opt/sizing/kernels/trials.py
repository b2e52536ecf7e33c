"""Estimating many swaps at once, and trying them with exact incremental timing."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.threads import Worker, share
from vlsi_tct.opt.sizing.kernels.arrays import NO_OPTION, Move, SizingState
from vlsi_tct.opt.sizing.kernels.estimates import cost_of, effect_of, excess_at, gates_of, options_of, price_of, take
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.incremental import Frontier, retime, schedule
from vlsi_tct.timing.propagate import net_excess, net_slack, net_violation, pins_of, update_delays

_NOISE = 1e-12


class Aim(enum.IntEnum):
    """What a swap must achieve to stay."""

    SAVE = 0  # cost, with no more negative slack and no more violation
    REPAIR_SETUP = 1  # less negative slack, the worst counting most, with no more violation
    REPAIR_LIMITS = 2  # less violation, whatever the timing
    REPAIR_LIMITS_IN_TIME = 3  # less violation, with no more negative slack


class Terms(NamedTuple):
    aim: int
    floor: float  # no endpoint's slack may fall below this
    spare: float  # how much negative slack may be added in all, by moves that speed up the worst paths
    work: int  # after which to stop


@kernel
def survey(graph: Graph, state: SizingState, slacks: Floats, excesses: Floats, worker: Worker) -> None:
    """The least setup slack and the greatest violation on the nets that each decision touches."""
    for decision in share(len(state.picks), worker):
        slack, excess = np.inf, 0.0
        for gate in gates_of(state, decision):
            for pin in pins_of(graph, gate):
                net = graph.pins[pin].net
                slack = slack if graph.nets[net].is_early else min(slack, net_slack(graph, net))
                excess = max(excess, excess_at(graph, net))
        slacks[decision], excesses[decision] = slack, excess


@kernel
def total_excess(graph: Graph) -> float:
    total = 0.0
    for net in range(len(graph.nets) - 1):
        total += net_violation(graph, net)
    return total


@kernel
def estimate(graph: Graph, state: SizingState, moves: Records[Move], worker: Worker) -> None:
    for index in share(len(moves), worker):
        move = moves[index]
        present = state.picks[move.decision]
        effect = effect_of(graph, state, move.decision, move.option)
        move.late_before, move.late_after, move.excess, _, move.delay = effect
        move.cost = cost_of(state, move.decision, move.option) - cost_of(state, move.decision, present)
        move.price = price_of(graph, state, move.decision, move.option, np.inf)
        move.price -= price_of(graph, state, move.decision, present, np.inf)


@kernel
def _take(graph: Graph, state: SizingState, frontier: Frontier, decision: int, option: int) -> None:
    take(graph, state, decision, option)
    for gate in gates_of(state, decision):
        schedule(graph, frontier, gate)


@inline
def _is_worth_trying(graph: Graph, state: SizingState, move: Move, aim: int) -> bool:
    """Earlier swaps may have done the move's job, or used up its slack."""
    present = state.picks[move.decision]
    if move.option == present or (aim == Aim.SAVE and move.option > present):
        return False
    if aim != Aim.SAVE:
        return True
    effect = effect_of(graph, state, move.decision, move.option)
    return effect.late_after - effect.late_before <= max(move.late_after - move.late_before, 0.0) + _NOISE


@inline
def _succeeded(frontier: Frontier, terms: Terms, spare: float) -> bool:
    change = frontier.change[0]
    if terms.aim == Aim.REPAIR_LIMITS:
        return change.excess < -_NOISE
    if change.worst < terms.floor:
        return False
    if terms.aim == Aim.REPAIR_SETUP:
        return change.worsened == 0 and change.squared < -(_NOISE**2) and change.lateness <= spare
    return change.worsened == 0 and change.lateness <= 0 and (terms.aim == Aim.SAVE or change.excess < -_NOISE)


@kernel
def try_moves(graph: Graph, state: SizingState, frontier: Frontier, moves: Records[Move], terms: Terms) -> int:
    """Try the moves in order and undo those that fail. Returns how many stay.

    Savings mostly succeed, so they are tried in batches, which double on success and halve on failure.
    """
    first, size, kept, spare = 0, 1, 0, terms.spare
    while first < len(moves) and frontier.change[0].work < terms.work:
        batch, made = moves[first : first + size], 0
        for move in batch:
            move.undo = NO_OPTION
            if _is_worth_trying(graph, state, move, terms.aim):
                move.undo = state.picks[move.decision]
                _take(graph, state, frontier, move.decision, move.option)
                made += 1
        if made:
            retime(graph, frontier, terms.floor)
        if not made or _succeeded(frontier, terms, spare):
            first, kept, spare = first + size, kept + made, spare - (frontier.change[0].lateness if made else 0.0)
            size *= 2 if made and terms.aim == Aim.SAVE else 1
            continue
        for move in batch[::-1]:
            if move.undo != NO_OPTION:
                _take(graph, state, frontier, move.decision, move.undo)
        retime(graph, frontier, -np.inf)
        first, size = first + (size == 1), max(size // 4, 1)
    return kept


@kernel
def least_excess(graph: Graph, state: SizingState, decision: int, net: int) -> float:
    """The least violation of `net` that any option of its driver leaves. The graph ends as it was."""
    present, least = state.picks[decision], np.inf
    for option in options_of(state, decision):
        take(graph, state, decision, option)
        update_delays(graph, net)
        least = min(least, net_excess(graph, net))
    take(graph, state, decision, present)
    update_delays(graph, net)
    return least
