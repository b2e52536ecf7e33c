"""Trades, which single moves miss: one gate saves more than timing allows, and others make up for it at less cost."""

from __future__ import annotations

import numpy as np

from vlsi_tct.sizing.closure import hasten
from vlsi_tct.sizing.recovery import save
from vlsi_tct.sizing.workbench import Workbench

_ROUNDS = 3  # of making up for one saving
_LEAST_SWEEPS = 4  # one trade takes about the work of a sweep, and most fail: with less, none is tried


def trade(bench: Workbench, work: float) -> None:
    """On a design that meets the clock, try savings in the order of their price, until `work` more is done."""
    until = bench.budget.work + work
    is_fruitful = work > _LEAST_SWEEPS * bench.budget.sweep and bench.standing().is_closed
    while is_fruitful:
        bench.price()
        moves = bench.moves(np.arange(len(bench.market.picks)), cheaper=True)
        moves = moves[moves["cost"] < 0]
        is_fruitful = False
        for decision, option in moves[np.argsort(moves["price"] / -moves["cost"], kind="stable")][
            ["decision", "option"]
        ]:
            if bench.budget.is_spent(until):
                return
            is_fruitful |= option < bench.market.picks[decision] and _try(bench, decision, option)


def _try(bench: Workbench, decision: int, option: int) -> bool:
    before, cost = bench.market.picks.copy(), bench.choices.cost(bench.market.picks)
    forced = before.copy()
    forced[decision] = option
    bench.take(forced)
    for _ in range(_ROUNDS):
        if bench.end_slacks().min() >= 0 or not hasten(bench, but=decision):
            break
    if bench.standing().is_closed:
        save(bench, doubt=0.5)
        bench.timer.balance()
        if (after := bench.standing()).is_closed and after.cost < cost:
            bench.note("recovery")
            return True
    bench.take(before)
    return False
