"""The hull LP by dual ascent, in a fixed number of linear passes, and the bound that any flow proves.

The dual sends flow along paths. A job that carries F pays cost + F * time for its best option, and each unit of flow
earns the deadline back. Here a path's flow is proportional to the exponential of its jobs' weights, which one pass
each way adds up over all paths. A job's weight rises with its time, so the flow moves to the longest paths.
"""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.network import Lists
from vlsi_tct.tct.options import Options
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.programs.highs import scaled_cost
from vlsi_tct.tct.sums import dot

_ROUNDS = 200
_STRIDE = 0.15  # a weight's rise for a job of the mean time on a longest path
_MOMENTUM = 0.8
_SETTLING = 20  # rounds in which the total flow may change quickly
_ROUNDOFF = 1e-14  # of the sums in a bound


def ascend(problem: Problem, known: float, clock: Clock) -> tuple[Floats, float]:
    """Mean times that are nearly on time and nearly optimal, and a lower bound. Some solution costs `known` > 0."""
    options, network = problem.options, problem.network
    tails, heads, sources = network.before.item, network.before.owner, np.diff(network.before.start) == 0
    fastest, slowest = (network.slack(options.time[pick]).min() for pick in (options.fastest, options.cheapest))
    unit = min(network.limit[0], 2 * (fastest - slowest))  # of time; with that of cost, it keeps all flow near 1
    scaled, deadline = _in_units(options, known, unit), network.limit[0] / unit
    stride = _STRIDE * network.depth
    weight, rise, mean = np.zeros((3, len(sources)))
    total, best, flow = 0.0, 0.0, np.zeros(len(tails))  # `total` is the logarithm of all flow
    for done in range(_ROUNDS):
        lead, trail = _soft_longest(network.before, weight, False), _soft_longest(network.after, weight, True)
        lead += weight - np.logaddexp.reduce((weight + trail)[sources])
        share = np.exp(np.minimum(lead + trail, 0))
        # At first the flow lies on short paths too, and would dwindle if it were let.
        span = (max(total - 1, -1), total + 1) if done < _SETTLING else (total - 0.1, total + 0.1)
        total, pick = _balance(scaled, share, deadline, *span)
        time = scaled.time[pick]
        value = scaled.above_base(pick) + math.exp(total) * (dot(share, time) - deadline)
        if value > best:
            best, flow = value, np.exp(total + np.minimum(lead[tails] + (weight + trail)[heads], 0))
        elif value < 0.97 * best and done >= _SETTLING:  # the flow swings to and fro
            stride *= 0.95
        rise = _MOMENTUM * rise + time
        weight += stride * min(1, 2 - 2 * done / _ROUNDS) * rise
        mean += (time - mean) * 3 / (done + 3)  # late rounds count most
        if clock.left() == 0:
            break
    return mean * unit, flow_bound(problem, flow, known, unit)


def flow_bound(problem: Problem, flow: Floats, cost_unit: float, time_unit: float) -> float:
    """What any flows >= 0 on the arcs prove, above base. Where they do not balance, paths start or end."""
    options, network = problem.options, problem.network
    inflow, outflow = (
        np.bincount(ends, flow, len(network.job)) for ends in (network.before.owner, network.before.item)
    )
    carried = np.maximum(inflow, outflow)
    scaled = _in_units(options, cost_unit, time_unit)
    pick = _respond(scaled, carried.astype(np.float64))
    earned = (carried - inflow).sum() * (network.limit[0] / time_unit) * (1 + _ROUNDOFF)
    return max(0.0, float(scaled.above_base(pick) + dot(carried, scaled.time[pick]) - earned) * cost_unit)


def _in_units(options: Options, cost_unit: float, time_unit: float) -> Options:
    return options._replace(time=options.time / time_unit, extra=scaled_cost(options.extra, cost_unit))


def _balance(options: Options, share: Floats, deadline: float, low: float, high: float) -> tuple[float, Ints]:
    """The total from `low` to `high` at which the mean path just meets the deadline, and the jobs' response to it."""
    for _ in range(6):
        total = (low + high) / 2
        pick = _respond(options, share * math.exp(total))
        low, high = (total, high) if dot(share, options.time[pick]) > deadline else (low, total)
    return total, pick


@allocating_kernel
def _respond(options: Options, carried: Floats) -> Ints:
    """Each job's option of least cost + carried * time."""
    pick = np.empty(len(carried), np.int64)
    for job in range(len(carried)):
        pick[job], least = options.start[job], np.inf
        for entry in range(options.start[job], options.start[job + 1]):
            if options.extra[entry] + carried[job] * options.time[entry] < least:
                pick[job], least = entry, options.extra[entry] + carried[job] * options.time[entry]
    return pick


@allocating_kernel
def _soft_longest(neighbours: Lists, weight: Floats, backward: bool) -> Floats:
    """For each job the logarithm of the sum of exp(weight of the path) over the paths before (or after) it."""
    longest = np.zeros(len(weight))
    for step in range(len(weight)):
        job = len(weight) - 1 - step if backward else step
        most, total = -np.inf, 0.0
        for arc in range(neighbours.start[job], neighbours.start[job + 1]):
            reach = longest[neighbours.item[arc]] + weight[neighbours.item[arc]]
            if reach > most:
                most, total = reach, total * math.exp(most - reach) + 1
            else:
                total += math.exp(reach - most)
        if total > 0:
            longest[job] = most + math.log(total)
    return longest
