"""Recovery: cheaper cells wherever exact timing allows."""

from __future__ import annotations

import numpy as np

from vlsi_tct.sizing.trials import Aim
from vlsi_tct.sizing.workbench import Workbench

_DOUBT = (0.0, 0.5)  # by how much of its delay a move's estimate may miss, for it to be tried all the same
_WORTHWHILE = 1e-5  # the share of the cost that a pass must save for the next to be worth it


def recover(bench: Workbench, passes: int) -> None:
    """The multipliers say which savings use the least of the slack that others could use, and those come first."""
    for doubt in _DOUBT:
        for _ in range(passes):
            if bench.is_out_of_time():
                return
            cost = bench.choices.cost(bench.market.picks)
            bench.price()
            moves = bench.moves(np.arange(len(bench.market.picks)), cheaper=True)
            harm = moves["late_after"] - moves["late_before"]
            moves = moves[(harm <= doubt * np.abs(moves["delay"])) & (moves["excess"] <= doubt / 10) & (moves["cost"] < 0)]
            order = np.lexsort((moves["cost"], (moves["price"] - moves["cost"]) / -moves["cost"]))
            if not bench.attempt(moves[order], Aim.SAVE):
                break
            bench.timer.balance()
            bench.note("recovery")
            if bench.choices.cost(bench.market.picks) > (1 - _WORTHWHILE) * cost:
                break
