"""The two linear relaxations and what rounds them, as parts for those who build their own methods."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.chains import VIOLATED
from vlsi_tct.tct.covering.cover import bracket_cover, grid_width, label_searches
from vlsi_tct.tct.covering.grid import Grid
from vlsi_tct.tct.covering.primal_dual import primal_dual
from vlsi_tct.tct.covering.row_generation import EXACT
from vlsi_tct.tct.instance import Instance, number, whole
from vlsi_tct.tct.names import COVER_METHODS, ROUNDINGS
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.programs.hull import NOISE, mixed_cost, shrink, solve_hull
from vlsi_tct.tct.results import Cover, CoverLP, FrozenMap, HullLP, Solution, Status
from vlsi_tct.tct.rounding.matching import Point
from vlsi_tct.tct.rounding.roundings import RESOLUTION, round_point
from vlsi_tct.tct.solver import by_name, conclude, infeasible, one_of, start_clock
from vlsi_tct.tct.sums import dot

_SOLVED = 1e-7  # the gap that an LP solver's tolerances leave
_MAX_RESOLUTION = 10**7


def cover_lp(instance: Instance, *, method: str = "auto", eps: float = 0.0, time_limit: float | None = None) -> CoverLP:
    """Solve the cover LP, or bracket its optimum between a feasible point and a lower bound.

    A *late chain* is a path with an option for each of its jobs, whose times add up to more than the deadline. One of
    those jobs must run faster, so one of those options' steps must be bought. The LP gives each step an x in [0, 1]
    and minimises base + sum of cost * x, such that the x of every late chain add up to at least 1. Its optimum is at
    most that of the instance, and equal to it at depth 1 or 2.

    Parameters
    ----------
    method
        - "exact": row generation with exact separation. That is NP-hard, so this can take exponential time.
        - "grid": row generation with separation on a grid, which is polynomial in 1 / eps and needs eps > 0.
        - "weights": multiplicative weights, for a bounded number of rounds. For large instances; the gap is what it is.
        - "auto": "exact" for a bounded amount of work, then "weights" if a gap is left.
    eps
        From 0 to 1. Stop once the value, above base, is within 1 + eps of the bound.
    time_limit
        Seconds. However early the work stops, the point is feasible and the bound holds.

    Examples
    --------
    >>> from vlsi_tct.tct import gap_instance
    >>> round(cover_lp(gap_instance(3, 2)).value, 6)
    2.25
    """
    one_of(method, "the method", COVER_METHODS)
    problem, eps, clock = instance._problem, number(eps, "eps", 1), start_clock(time_limit)
    if not problem.on_time(problem.options.fastest):
        return CoverLP(Status.INFEASIBLE, (), math.inf, math.inf)
    cover, bound, _ = bracket_cover(problem, method, max(eps, EXACT), clock)
    x, value = tuple(cover[problem.steps].tolist()), dot(problem.options.price, cover)
    return CoverLP(_status(value, bound), x, instance.base + value, instance.base + min(bound, value))


def violated_chain(instance: Instance, x: Iterable[float], *, eps: float = 0.0) -> tuple[int, ...] | None:
    """Separation: the steps, as indices into `instance.steps`, of a late chain whose `x` add up to less than 1.

    None means that (1 + eps) x is feasible in the cover LP, to within 1e-8. With eps = 0 the search is exact, and
    raises MemoryError if the chains to compare are too many. Otherwise it uses a grid, and is polynomial in 1 / eps.
    An infeasible instance has a late chain without steps, so test the result with `is None`.

    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=6)
    >>> violated_chain(instance, [0.5, 0.25]), violated_chain(instance, [0.5, 0.5])
    ((0, 1), None)
    """
    problem, eps, values = instance._problem, number(eps, "eps", 1), _numbers(x, "x")
    options, steps = problem.options, problem.steps
    if len(values) != len(steps):
        raise InputError(f"x must have a number for each of the {len(steps)} steps, not {len(values)}")
    if problem.on_time(options.cheapest):
        return None
    if not problem.on_time(options.fastest):
        return ()
    given, index = np.zeros(len(options.job)), np.zeros(len(options.job), np.int64)
    given[steps], index[steps] = values, np.arange(len(steps))
    chain = _separate(problem, options.monotone(given), eps)
    if chain is None:
        return None
    # The searches lowered each x to that of a slower option, and with that option the chain is late too.
    lightest = [entry + given[entry : options.start[options.job[entry] + 1]].argmin() for entry in chain[chain > 0]]
    return tuple(sorted(index[lightest].tolist()))


def _separate(problem: Problem, x: Floats, eps: float) -> Ints | None:
    for search in [Grid(problem, grid_width(problem, eps))] if eps else label_searches(problem):
        chains, cover = search(x)
        if len(chains):
            return chains[x[chains].sum(axis=1).argmin()]
        if eps or (cover * VIOLATED <= x).all():
            return None
    raise MemoryError("exact separation has too many chains to compare; give an eps above 0")


def round_cover(
    layers: Iterable[int],
    costs: Iterable[float],
    x: Iterable[float],
    *,
    rounding: str = "knapsack",
    seed: int = 0,
    resolution: int = RESOLUTION,
) -> Cover:
    """Round a fractional vertex cover of a d-partite hypergraph to a whole one, without seeing the hyperedges.

    Parameters
    ----------
    layers, costs, x
        For each of the N vertices a whole number, a cost >= 0 and a value >= 0; d is the number of different layers.
        The result covers every set that has at most one vertex a layer and whose x add up to at least 1 - 1e-9.
    rounding
        With V the sum of cost * x, and d >= 2 (one layer costs at most V), the cost is at most:

        - "knapsack": (d/2) V, and (d/2 - d/(128 N)) V for d >= 4. The second holds at least while d N <= 4000;
          where the table that it needs is too large, a coarser one is used.
        - "matching": (d/2) V.
        - "randomised": (d/2) V in expectation.
        - "slack": (d/2) V in expectation, and (d/2 - d/(64 N)) V for d >= 4.
        - "lovasz": d/(2C - 1) times the sum of cost * ceil(C x), where C is the `resolution`.
        - "threshold": d V. It buys the vertices with x >= 1/d.
    seed
        Of "randomised" and "slack".

    Examples
    --------
    >>> round_cover([1, 1, 2, 2, 3, 3], [1] * 6, [0, 0.5, 0, 0.5, 0, 0.5], rounding="matching").cost
    2.0
    """
    one_of(rounding, "the rounding", ROUNDINGS)
    names, layer = np.unique([whole(each, "a layer", 0, 2**63 - 1) for each in layers], return_inverse=True)
    point = Point(layer, _numbers(costs, "a cost"), np.minimum(_numbers(x, "x"), 1.0), len(names))
    if not len(layer) == len(point.cost) == len(point.x):
        raise InputError(f"there are {len(layer)} layers, {len(point.cost)} costs and {len(point.x)} values of x")
    seed, resolution = whole(seed, "the seed", 0), whole(resolution, "the resolution", 2, _MAX_RESOLUTION)
    bought = np.flatnonzero(round_point(point, rounding, seed, resolution))
    return Cover(tuple(bought.tolist()), math.fsum(point.cost[bought].tolist()))


def hull_lp(instance: Instance, *, time_limit: float | None = None) -> HullLP:
    """Solve the LP in which each job mixes its options, and takes their mean time at their mean cost.

    Options that are late even when all other jobs are fastest are left out, which can only raise the bound. If the
    `time_limit`, in seconds, stops the work, the mean times are still on time and the bound holds.

    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=7.5)
    >>> round(hull_lp(instance).lower_bound, 6)
    6.0
    """
    clock = start_clock(time_limit)
    if not instance._problem.on_time(instance._problem.options.fastest):
        return HullLP(Status.INFEASIBLE, FrozenMap(), math.inf, math.inf)
    problem, forced = instance._problem.trimmed()
    time, bound = _mean_times(problem, clock)
    value, base = mixed_cost(problem.options, time), instance.base + forced
    return HullLP(_status(value, bound), by_name(instance, time), base + value, base + min(bound, value))


def bicriteria(instance: Instance, mu: float, *, time_limit: float | None = None) -> Solution:
    """Skutella's rounding of `hull_lp`, which trades a missed deadline for a bounded cost. 0 < mu < 1.

    Each job takes its cheapest option whose time is at most its mean time / mu. The length is then at most
    deadline / mu, and above base the cost is at most the hull LP's value / (1 - mu). If the deadline is missed, the
    status is LATE.

    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=7.5)
    >>> solution = bicriteria(instance, 0.5)
    >>> solution.status.value, solution.length, solution.cost
    ('late', 9.0, 5.0)
    """
    mu, clock = number(mu, "mu"), start_clock(time_limit)
    if not 0 < mu < 1:
        raise InputError(f"mu must lie strictly between 0 and 1, not {mu:g}")
    if not instance._problem.on_time(instance._problem.options.fastest):
        return infeasible(instance)
    problem, forced = instance._problem.trimmed()
    options, (time, bound) = problem.options, _mean_times(problem, clock)
    pick = options.slowest_of(options.time * mu <= time[options.job] * (1 + NOISE))
    return conclude(instance, problem, pick, forced + bound)


def _mean_times(problem: Problem, clock: Clock) -> tuple[Floats, float]:
    options = problem.options
    if problem.on_time(options.cheapest):
        return options.time[options.cheapest], 0.0
    time, bound = solve_hull(problem, options.above_base(primal_dual(problem, clock.share(0.3))[0]), True, clock)
    return shrink(problem, time), bound


def _numbers(values: Iterable[float], what: str) -> Floats:
    return np.array([number(value, what) for value in values], np.float64)


def _status(value: float, bound: float) -> Status:
    return Status.OPTIMAL if value <= bound * (1 + _SOLVED) else Status.FEASIBLE
