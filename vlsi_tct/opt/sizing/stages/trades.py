"""Trades, which single moves miss: one gate saves more than timing allows, and others make up for it at less cost."""

from __future__ import annotations

import numpy as np

from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.closure import repair_setup
from vlsi_tct.opt.sizing.stages.recovery import save
from vlsi_tct.opt.sizing.tuning import TUNING


def trade(sizer: Sizer, work: float) -> None:
    """On a design that meets the clock, try savings in the order of their price, until `work` more is done."""
    until = sizer.budget.work + work
    is_fruitful = work > TUNING.least_trade_sweeps * sizer.budget.sweep and sizer.metrics().is_closed
    while is_fruitful:
        sizer.price()
        moves = sizer.moves(np.arange(len(sizer.state.picks)), cheaper=True)
        moves = moves[moves["cost"] < 0]
        is_fruitful = False
        moves = moves[np.argsort(moves["price"] / -moves["cost"], kind="stable")]
        for decision, option in zip(moves["decision"], moves["option"], strict=True):
            if sizer.budget.is_spent(until):
                return
            is_fruitful |= option < sizer.state.picks[decision] and _try(sizer, decision, option)


def _try(sizer: Sizer, decision: int, option: int) -> bool:
    before, cost = sizer.state.picks.copy(), sizer.choices.cost(sizer.state.picks)
    forced = before.copy()
    forced[decision] = option
    sizer.take(forced)
    for _ in range(TUNING.trade_rounds):
        if sizer.end_slacks().min() >= 0 or not repair_setup(sizer, but=decision):
            break
    if sizer.metrics().is_closed:
        save(sizer, TUNING.doubt)
        sizer.timer.balance()
        if (after := sizer.metrics()).is_closed and after.cost < cost:
            sizer.note("recovery")
            return True
    sizer.take(before)
    return False
