"""Restructuring, from a timed design to its edits."""

from __future__ import annotations

import time

from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.edits import find_edits
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.schedule import Sweeps
from vlsi_tct.opt.restructure.setup.assembly import set_up
from vlsi_tct.timing.timer import Timer


def propose(timer: Timer, protection: Protection, request: Request) -> Edits:
    """Edits that lower cost plus the price of delay, for the design that `timer` has timed for setup.

    They keep its function, what `protection` asks, and a legal placement. Its slack is the timer's to judge.
    """
    stop_at = time.monotonic() + request.seconds
    setup = set_up(timer, protection, request)
    sweeps = Sweeps(setup, Endpoints(setup, timer, request), timer.circuit.design, request, stop_at)
    best = sweeps.run()
    if faults := int(setup.engine.work.state["faults"][0]):
        raise InternalError(f"{faults} moves of restructuring would have changed a truth table")
    return find_edits(best, setup, timer.circuit.design, request)
