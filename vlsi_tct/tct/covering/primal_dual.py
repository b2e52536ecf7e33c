"""The algorithm of Bar-Yehuda and Even: charge the steps of a late path equally, and buy those that are paid off."""

from __future__ import annotations

import heapq

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.options import Options
from vlsi_tct.tct.problem import Problem

_STAGE = 0.8  # a pass leaves this share of the worst lateness, so that paths are not made fast at each other's expense
_LAST_STAGE = 0.005  # the share of the first lateness that goes all at once
_VISITS = 4  # the paths of one timing pass hold this many times as many jobs as there are
_PASSES = 200  # are always allowed
_WORK = 5e7  # allows more passes, counted in the jobs and arcs that they time


def primal_dual(problem: Problem, clock: Clock) -> tuple[Ints, float]:
    """An on-time pick and a lower bound D on the cover LP. Above base the pick costs at most d D, unless cut short."""
    options = problem.options
    passes = _PASSES + int(_WORK / (len(problem.place) + len(problem.network.before.item)))
    return speed_up(problem, options.cheapest, options.price[options.cheapest], passes, clock)


def speed_up(problem: Problem, pick: Ints, residual: Floats, passes: int, clock: Clock) -> tuple[Ints, float]:
    """Put `pick` on time, given what is left to pay of each job's next step. Also return the sum of the charges.

    If time or timing passes run out, the jobs that are still late take their fastest options.
    """
    options, network = problem.options, problem.network
    pick, residual, limit = pick.copy(), residual.copy(), network.limit[0]
    charged, worst = 0.0, 0.0
    for _ in range(passes):
        time = options.time[pick]
        (lead, back), (trail, onward) = network.longest(time), network.longest(time, backward=True)
        if (lead + time).max() <= limit:
            return pick, charged
        if clock.left() == 0:
            break
        length = lead + time + trail
        lateness = length.max() - limit
        worst = max(worst, lateness)
        target = limit + _STAGE * lateness
        if lateness <= _LAST_STAGE * worst or lateness <= 1e-9 * limit:  # roundoff could swallow a smaller stage
            target = limit
        late = np.flatnonzero(length > target)
        late = late[np.argsort(-length[late], kind="stable")]
        charged += _charge_paths(options, target, late, back, onward, pick, residual)
    pick = np.where(network.slack(options.time[pick]) < 0, options.fastest, pick)
    return pick if problem.on_time(pick) else options.fastest, charged


@allocating_kernel
def _charge_paths(
    options: Options, limit: float, late: Ints, back: Ints, onward: Ints, pick: Ints, residual: Floats
) -> float:
    """Cut to `limit` the longest path through each `late` job that no earlier path held. Return the charges."""
    path, seen = np.empty(len(pick), np.int64), np.zeros(len(pick), np.bool_)
    charged, visits = 0.0, 0
    for job in late:
        if not seen[job] and visits < _VISITS * len(pick):
            count = _trace(job, back, onward, path, seen)
            charged += _charge(options, limit, path[:count], pick, residual)
            visits += count
    return charged


@allocating_kernel
def _trace(job: int, back: Ints, onward: Ints, path: Ints, seen: Bools) -> int:
    """Write to `path` the longest path through `job`, first job first, mark it `seen`, and return its size."""
    count, other = 0, back[job]
    while other >= 0:
        count, other = count + 1, back[other]
    other = job
    for at in range(count - 1, -1, -1):
        other = back[other]
        path[at], seen[other] = other, True
    while job >= 0:
        path[count], seen[job] = job, True
        count, job = count + 1, onward[job]
    return count


@allocating_kernel
def _charge(options: Options, limit: float, path: Ints, pick: Ints, residual: Floats) -> float:
    """Raise the charge on one path until it is within `limit`, and return it. Overwrites `pick` and `residual`."""
    length = 0.0
    for job in path:
        length += options.time[pick[job]]
    if length <= limit:
        return 0.0
    due = [(residual[job], job) for job in path if pick[job] > options.start[job]]  # the charge that pays each off
    heapq.heapify(due)
    charge, floor = 0.0, max(limit, length / 2)
    while due and length > limit:
        charge, job = heapq.heappop(due)
        pick[job] -= 1
        length -= options.time[pick[job] + 1] - options.time[pick[job]]
        if pick[job] > options.start[job]:
            heapq.heappush(due, (charge + options.price[pick[job]], job))
        if length <= floor:  # subtracting has lost digits, so add up again
            length = 0.0
            for other in path:
                length += options.time[pick[other]]
            floor = max(limit, length / 2)
    for paid_at, job in due:
        residual[job] = paid_at - charge
    return charge
