"""Recovery: cheaper cells wherever exact timing allows."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from vlsi_tct.opt.sizing.kernels.trials import Aim
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.tuning import TUNING


def recover(sizer: Sizer, work: float) -> None:
    """Save in passes, until little is left to save or `work` more is done."""
    until = sizer.budget.work + work
    for doubt in (0.0, TUNING.doubt):
        while not sizer.budget.is_spent(until):
            cost = sizer.choices.cost(sizer.state.picks)
            with _lateness_forgiven(sizer):
                if not save(sizer, doubt):
                    break
            sizer.timer.balance()
            if sizer.note("recovery").cost > (1 - TUNING.worthwhile) * cost:
                break


def save(sizer: Sizer, doubt: float) -> int:
    """One pass. The multipliers say which savings use least of the slack that others could use: those come first."""
    sizer.price()
    moves = sizer.moves(np.arange(len(sizer.state.picks)), cheaper=True)
    is_in_time = moves["late_after"] - moves["late_before"] <= doubt * np.abs(moves["delay"])
    moves = moves[is_in_time & (moves["excess"] <= doubt * TUNING.doubt_of_limits) & (moves["cost"] < 0)]
    order = np.lexsort((moves["cost"], (moves["price"] - moves["cost"]) / -moves["cost"]))
    return sizer.attempt(moves[order], Aim.SAVE)


@contextlib.contextmanager
def _lateness_forgiven(sizer: Sizer) -> Iterator[None]:
    """Let each late endpoint be just as late as it is. Then a cell that buys it no slack shows as spare."""
    required, nodes = sizer.graph.nodes["required"], sizer.timer.required_nodes
    lateness = -np.minimum(sizer.timer.end_slacks(), 0.0)[sizer.timer.row_endpoint]
    required_times = required[nodes]
    required[nodes] = np.maximum(required_times + lateness, sizer.graph.nodes["arrival"][nodes])
    yield
    required[nodes] = required_times
