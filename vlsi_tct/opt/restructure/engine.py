"""Restructuring, from a timed design to its edits."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.permissions import Protection
from vlsi_tct.opt.restructure.edits import find_edits
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.moves.sweep import foresee_remapping
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.schedule import Found, Sweeps
from vlsi_tct.opt.restructure.setup.assembly import Setup, set_up
from vlsi_tct.timing.timer import Timer

_SEED_STEP = 1000  # rounds have the seeds below this


def propose(timer: Timer, protection: Protection, request: Request) -> Edits:
    """Edits that lower cost plus the price of delay, for the design that `timer` has timed for setup.

    They keep its function, what `protection` asks, and a legal placement. Its slack is the timer's to judge.
    """
    design, stop_at = timer.circuit.design, time.monotonic() + request.seconds
    waiting = _with_each_seed(request, len(design.instance_cell))
    best: tuple[Found, Setup] | None = None
    while waiting:
        now, waiting = waiting[: request.threads], waiting[request.threads :]
        setups, sweeps = [set_up(timer, protection, each) for each in now], []
        if request.remaps:
            foresee_remapping(setups[0].engine)
        until = time.monotonic() + (stop_at - time.monotonic()) * len(now) / (len(now) + len(waiting))
        for setup, each in zip(setups, now, strict=True):
            each = dataclasses.replace(each, threads=request.threads // len(now))
            sweeps.append(Sweeps(setup, Endpoints(setup, timer, each), design, each, until))
        for found, setup in zip(_run_side_by_side(sweeps), setups, strict=True):
            if best is None or found.score < best[0].score:
                best = found, setup
    assert best is not None
    return find_edits(best[0].structure, best[1], design, request)


def _with_each_seed(request: Request, instances: int) -> list[Request]:
    """At high effort there are several, of which the first is logged. Their number does not depend on the threads."""
    schedule = request.tuning.schedule
    if request.effort != "high" or request.is_repair:
        return [request]
    quiet = dataclasses.replace(request, progress=Request.progress, statistics=Request.statistics)
    count = min(schedule.most_seeds, schedule.seeded_instances // max(instances, 1))
    return [request, *(dataclasses.replace(quiet, seed=request.seed + _SEED_STEP * n) for n in range(1, count))]


def _run_side_by_side(sweeps: Sequence[Sweeps]) -> list[Found]:
    """The first runs on this thread. An error or an interrupt there stops the others."""
    with ThreadPoolExecutor(len(sweeps)) as pool:
        others = [pool.submit(each.run) for each in sweeps[1:]]
        try:
            return [sweeps[0].run(), *(other.result() for other in others)]
        finally:
            for each in sweeps:
                each.stop()
