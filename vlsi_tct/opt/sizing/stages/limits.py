"""Sizing within a limit on the cost, or on the number of instances that change."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Ints, Records
from vlsi_tct.opt.sizing.kernels.arrays import Move
from vlsi_tct.opt.sizing.kernels.trials import Aim
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.closure import first_of_each_decision
from vlsi_tct.opt.sizing.stages.design_rules import revert_violations
from vlsi_tct.opt.sizing.stages.relax import weigh_critical_paths

_MOST_SHEDDINGS = 40
_SHED_SHARE = 0.6  # of what is over the budget, in one step: the swaps of a step do not know of each other
_BATCH_SHARE = 0.2  # of the changes that are left, likewise
_TRIES_PER_CHANGE = 4


def shed_cost(sizer: Sizer, safe: Ints) -> None:
    """Take the cheaper cells that slow the paths least for what they save, until the cost is within its limit."""
    for number in range(_MOST_SHEDDINGS):
        if (over := -sizer.spare_cost()) <= 0:
            return
        sizer.price()
        moves = sizer.moves(np.arange(len(sizer.state.picks)), cheaper=True)
        moves = moves[(moves["cost"] < 0) & (moves["excess"] <= 0)]
        moves = first_of_each_decision(moves[np.argsort(moves["price"] / -moves["cost"], kind="stable")])
        if not len(moves):
            return
        wanted = over * (_SHED_SHARE if number < _MOST_SHEDDINGS // 4 else 1.0 + number / _MOST_SHEDDINGS)
        moves = moves[: np.searchsorted(np.cumsum(-moves["cost"]), wanted) + 1]
        before, picks = sizer.state.picks.copy(), sizer.state.picks.copy()
        picks[moves["decision"]] = moves["option"]
        sizer.take(picks)
        revert_violations(sizer, before if number else safe)
        sizer.note("budget")


def change_few(sizer: Sizer, recovery: bool) -> None:
    """Spend the changes that are allowed on the swaps that gain most: for slack, then for limits, then for cost."""
    while sizer.metrics().wns < 0 and not sizer.budget.is_spent():
        weigh_critical_paths(sizer)
        moves = sizer.moves(np.flatnonzero(sizer.survey()[0] < 0))
        moves = moves[(moves["late_after"] < moves["late_before"]) & (moves["excess"] <= 0)]
        if not _attempt_best(sizer, moves[np.argsort(moves["price"] - moves["cost"], kind="stable")], Aim.REPAIR_SETUP):
            break
        sizer.note("closure")
    while sizer.metrics().excess and not sizer.budget.is_spent():
        sizer.price()
        moves = sizer.moves(np.flatnonzero(sizer.survey()[1] > 0))
        moves = moves[moves["excess"] < 0]
        if not _attempt_best(sizer, moves[np.argsort(moves["excess"], kind="stable")], Aim.REPAIR_LIMITS_IN_TIME):
            break
        sizer.note("repair")
    while recovery and not sizer.budget.is_spent():
        sizer.price()
        moves = sizer.moves(np.arange(len(sizer.state.picks)), cheaper=True)
        moves = moves[(moves["cost"] < 0) & (moves["excess"] <= 0) & (moves["late_after"] <= moves["late_before"])]
        if not _attempt_best(sizer, moves[np.argsort(moves["cost"], kind="stable")], Aim.SAVE):
            break
        sizer.note("recovery")


def _attempt_best(sizer: Sizer, moves: Records[Move], aim: Aim) -> int:
    """Try a few moves at a time from the front, until some stay. Returns how many."""
    left = sizer.spare_changes()
    moves = first_of_each_decision(moves[sizer.changes_of(moves) <= left])
    size = max(math.ceil(_BATCH_SHARE * left), 1)
    for first in range(0, min(len(moves), _TRIES_PER_CHANGE * max(int(sizer.max_changes), 25)), size):
        batch = moves[first : first + size]
        if kept := sizer.attempt(batch[np.cumsum(sizer.changes_of(batch)) <= left], aim):
            sizer.timer.balance()
            return kept
    return 0
