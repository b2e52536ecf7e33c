"""The methods that choose options, and the one place where a choice is checked and becomes a result."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.cover import bracket_cover
from vlsi_tct.tct.covering.primal_dual import primal_dual
from vlsi_tct.tct.covering.row_generation import EXACT
from vlsi_tct.tct.instance import Instance, number, whole
from vlsi_tct.tct.names import METHODS, ROUNDINGS
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.programs.hull import round_times, solve_hull
from vlsi_tct.tct.programs.program import Program
from vlsi_tct.tct.recovery import slow_down
from vlsi_tct.tct.results import TOLERANCE, FrozenMap, Solution, Status
from vlsi_tct.tct.rounding.matching import Point
from vlsi_tct.tct.rounding.roundings import round_point

# The most options on which a part is run.
_HULL_SIZE = 60_000  # HiGHS on the hull LP, in `hull`
_AUTO_HULL_SIZE = 10_000
_AUTO_COVER_SIZE = 400  # the cover LP, if the ratio is certified without it
_AUTO_SHALLOW_SIZE = 20_000  # the same up to depth 4, where that LP is quick and gives the better bound
_AUTO_MILP_SIZE = 400
_AUTO_NODES = 500
_LAST_POLISH = 0.2  # seconds for reverse delete when time is up; it can halve the cost of a rounding


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    rounding: str = "knapsack",
    seed: int = 0,
    time_limit: float | None = None,
) -> Solution:
    """Choose an option for each job so that no path is late, at a cost near the least, and bound that least cost.

    Parameters
    ----------
    method
        Every method ends with `reverse_delete`. The guarantees are on the cost above base, for depth d.

        - "auto": the best choice and the best bound of the methods below that the size allows. It turns to the cover
          LP whenever the others leave the ratio max(1, d/2) unproved.
        - "lp-rounding": the d/2 algorithm. It rounds `cover_lp`, and costs at most max(1, d/2) times that LP, unless
          the instance is too large to solve the LP that closely, or `rounding` promises less.
        - "primal-dual": Bar-Yehuda and Even. At most d times the cover LP, and by far the quickest.
        - "hull": rounds `hull_lp`. No ratio is promised, but the one proved is usually small.
        - "exact": branch and bound, which can take exponential time.
    rounding, seed
        How the cover LP is rounded; see `round_cover`.
    time_limit
        Seconds after which the best choice so far is returned. It is on time, and its bound holds. Without a limit,
        equal calls give equal results.

    Returns
    -------
    Solution
        Its `ratio` is what this run proved, and `certified` says whether that is within max(1, d/2).

    References
    ----------
    S. Daboul, S. Held and J. Vygen, "Approximating the discrete time-cost tradeoff problem with bounded depth".

    Examples
    --------
    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=6)
    >>> solution = solve(instance)
    >>> solution.status.value, solution.choice, solution.cost
    ('optimal', {'dig': 1, 'pour': 0}, 7.0)
    """
    one_of(method, "the method", METHODS)
    one_of(rounding, "the rounding", ROUNDINGS)
    seed, clock = whole(seed, "the seed", 0), start_clock(time_limit)
    if not instance._problem.on_time(instance._problem.options.fastest):
        return infeasible(instance)
    search = _Solver(instance._problem, clock)
    if not search.settled:
        if method == "lp-rounding":
            search.round_cover_lp(rounding, seed)
        else:
            search.charge_paths()
        if method == "hull":
            search.round_hull_lp(_HULL_SIZE)
        elif method == "exact":
            search.round_hull_lp(_AUTO_HULL_SIZE)
            search.branch(math.inf)
        elif method == "auto":
            search.finish_by_size(rounding, seed)
    return conclude(instance, search.problem, search.pick, search.forced + search.bound)


class _Solver:
    """The best on-time pick and the best bound so far, for the trimmed problem. Each method tries to better them."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.forced = problem.trimmed()
        self.clock, self.bound, options = clock, 0.0, self.problem.options
        self.pick = options.cheapest if self.problem.on_time(options.cheapest) else options.fastest

    @property
    def cost(self) -> float:
        return self.problem.options.above_base(self.pick)

    @property
    def settled(self) -> bool:
        return self.cost <= self.bound * (1 + TOLERANCE)

    @property
    def open(self) -> bool:
        return not self.settled and self.clock.left() > 0

    def offer(self, pick: Ints, bound: float) -> None:
        self.bound, options = max(self.bound, bound), self.problem.options
        if self.problem.on_time(pick):
            pick = slow_down(options, self.problem.network, pick, Clock(max(self.clock.left(), _LAST_POLISH)))
            self.pick = min(self.pick, pick, key=options.above_base)

    def charge_paths(self) -> None:
        self.offer(*primal_dual(self.problem, self.clock.share(0.9)))

    def round_cover_lp(self, rounding: str, seed: int) -> None:
        options, network, layer, _ = self.problem
        # Only the knapsack rounding, from depth 4, is so far below d/2 that the LP need not be exact.
        gap = 1 / (128 * len(options.job)) if rounding == "knapsack" and network.depth >= 4 else EXACT
        lp = bracket_cover(self.problem, "auto", gap, self.clock.share(0.8))
        rounding = "matching" if rounding == "knapsack" and self.clock.left() == 0 else rounding
        bought = round_point(Point(layer[options.job], options.price, lp.cover, network.depth), rounding, seed)
        self.offer(options.slowest_of(~bought), lp.bound)
        if not self.certified:  # on a very deep graph the LP's searches prove less than this does
            self.bound = max(self.bound, primal_dual(self.problem, self.clock)[1])

    @property
    def certified(self) -> bool:
        return self.cost <= max(1, self.problem.network.depth / 2) * self.bound * (1 + TOLERANCE)

    def round_hull_lp(self, size: int) -> None:
        if self.open:
            exactly = len(self.problem.options.job) <= size
            time, bound = solve_hull(self.problem, self.cost, exactly, self.clock.share(0.8))
            for pick in round_times(self.problem, time, self.clock):
                self.offer(pick, bound)

    def branch(self, nodes: float) -> None:
        if self.open:
            self.offer(*Program(self.problem, self.cost).search(self.pick, nodes, self.clock))

    def finish_by_size(self, rounding: str, seed: int) -> None:
        size = len(self.problem.options.job)
        self.round_hull_lp(_AUTO_HULL_SIZE)
        cover_size = _AUTO_SHALLOW_SIZE if self.problem.network.depth <= 4 else _AUTO_COVER_SIZE
        if self.open and (size <= cover_size or not self.certified):
            self.round_cover_lp(rounding, seed)
        if size <= _AUTO_MILP_SIZE:
            self.branch(_AUTO_NODES)


def reverse_delete(instance: Instance, choice: Mapping[Any, int]) -> Solution:
    """Make an on-time `choice` cheaper, by slowing one job at a time, best saving per added time first.

    Afterwards no job can take a cheaper option without making a path late. The only lower bound is the base.

    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=6)
    >>> reverse_delete(instance, {"dig": 0, "pour": 0}).choice
    {'dig': 1, 'pour': 0}
    """
    options, network, _, place = problem = instance._problem
    for job in choice.keys() ^ instance.jobs.keys():
        raise InputError(f"the choice names an unknown job, {job!r}" if job in choice else f"job {job!r} has no choice")
    jobs = instance.jobs.items()
    time = np.array(
        [given[whole(choice[job], f"the choice of job {job!r}", 0, len(given) - 1)][0] for job, given in jobs]
    )
    if not network.on_time(time[place]):
        raise InputError("the choice misses the deadline, so there is no slack to give back")
    pick = options.slowest_of(options.time <= time[place][options.job])
    return conclude(instance, problem, slow_down(options, network, pick, Clock()), 0.0)


def one_of(value: str, what: str, allowed: Collection[str]) -> None:
    if value not in allowed:
        raise InputError(f"{what} must be one of {', '.join(allowed)}, not {value!r}")


def start_clock(time_limit: float | None) -> Clock:
    return Clock(None if time_limit is None else number(time_limit, "the time limit"))


def by_name(instance: Instance, values: Floats | Ints) -> FrozenMap[Any]:
    """The solvers' `values` for each job, in the instance's order. A row of values becomes a tuple."""
    listed = values[np.argsort(instance._problem.place)].tolist()
    return FrozenMap(zip(instance.jobs, map(tuple, listed) if values.ndim > 1 else listed, strict=True))


def _timing(instance: Instance, problem: Problem, pick: Ints) -> tuple[FrozenMap[Any], float, tuple[Any, ...]]:
    """The schedule, the length and a longest path."""
    time, names = problem.options.time[pick], list(instance.jobs)
    start, path = problem.network.lead(time), problem.place[problem.longest_path(pick)].tolist()
    schedule = by_name(instance, np.stack((start, start + time), axis=1))
    return schedule, float((start + time).max(initial=0)), tuple(names[job] for job in path)


def infeasible(instance: Instance) -> Solution:
    timing, inf = _timing(instance, instance._problem, instance._problem.options.fastest), math.inf
    return Solution(Status.INFEASIBLE, FrozenMap(), *timing, inf, inf, instance.base, instance.depth, inf)


def conclude(instance: Instance, problem: Problem, pick: Ints, bound: float) -> Solution:
    """The result for a pick of `problem`, which may be trimmed, and a `bound` above the instance's base."""
    options, untrimmed = problem.options, instance._problem.options
    extra, cost = (
        untrimmed.above_base(pick - options.fastest + untrimmed.fastest),
        math.fsum(options.cost[pick].tolist()),
    )
    status, lower_bound = Status.FEASIBLE, min(instance.base + bound, cost)
    ratio = extra / bound if bound > 0 else math.inf if extra > 0 else 1.0
    if not problem.on_time(pick):
        status = Status.LATE
    elif extra <= bound * (1 + TOLERANCE):
        status, lower_bound, ratio = Status.OPTIMAL, cost, 1.0
    choice, timing = by_name(instance, options.given[pick]), _timing(instance, problem, pick)
    return Solution(status, choice, *timing, cost, lower_bound, instance.base, instance.depth, ratio)
