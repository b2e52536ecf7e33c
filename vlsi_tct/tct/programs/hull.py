"""The hull LP, in which a job may mix its options, and the picks that its mean times suggest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.primal_dual import speed_up
from vlsi_tct.tct.options import Options
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.programs.ascent import ascend
from vlsi_tct.tct.programs.program import Program

NOISE = 1e-9  # the share of a mean time by which the solver may be off
_REPAIR_PASSES = 100
_ROUND_UP = (0.5, 0.7, 0.3, NOISE)  # a job takes a slower option that is within this share of the way to it


def solve_hull(problem: Problem, known: float, exactly: bool, clock: Clock) -> tuple[Floats, float]:
    """Mean times and a lower bound for a trimmed problem that is late at its cheapest, and costs about `known`.

    The mean times may be slightly late. If HiGHS is not asked, or does not finish, they are those of dual ascent.
    """
    time, bound = ascend(problem, known, clock)
    if exactly and clock.left() > 0 and (solved := Program(problem, known).relax(clock)):
        time, bound = solved[0], max(bound, solved[1])
    options = problem.options
    return np.clip(time, options.time[options.fastest], options.time[options.cheapest]), bound


def shrink(problem: Problem, time: Floats) -> Floats:
    """Mean times that are on time: each job gives up the share of its delay that its longest path must."""
    fastest = problem.options.time[problem.options.fastest]
    lateness, room = np.maximum(-problem.network.slack(time), 0), np.maximum(problem.network.slack(fastest), 0)
    return time - (time - fastest) * np.divide(lateness, lateness + room, out=np.zeros(len(time)), where=lateness > 0)


def round_times(problem: Problem, time: Floats, clock: Clock) -> Iterator[Ints]:
    """On-time picks. The last is rounded down; the others are rounded to a near option and then repaired."""
    options = problem.options
    span = np.where(options.price > 0, np.diff(options.time, prepend=0.0), np.inf)
    beyond = np.clip(options.time - time[options.job], 0, span) / span
    for share in _ROUND_UP:
        pick = options.slowest_of(beyond <= share)
        yield speed_up(problem, pick, options.price[pick] * (1 - beyond[pick]), _REPAIR_PASSES, clock)[0]
        if clock.left() == 0:
            break


@allocating_kernel
def mixed_cost(options: Options, time: Floats) -> float:
    """The least cost above base at which the jobs have these mean times."""
    total, corner = 0.0, np.empty(len(options.job), np.int64)
    for job in range(len(time)):
        count = 0
        for entry in range(options.start[job], options.start[job + 1]):
            while count > 1:
                last = corner[count - 1]
                if options.extra[last] < _between(options, corner[count - 2], entry, options.time[last]):
                    break
                count -= 1
            corner[count], count = entry, count + 1
        for at in range(1, count):
            if time[job] < options.time[corner[at]]:
                total += _between(options, corner[at - 1], corner[at], time[job])
                break
    return total


@allocating_kernel
def _between(options: Options, fast: int, slow: int, time: float) -> float:
    """The cost of the mix of two entries that has this time."""
    share = (options.time[slow] - time) / (options.time[slow] - options.time[fast])
    return options.extra[slow] + share * (options.extra[fast] - options.extra[slow])
