"""Closure: the d/2 algorithm on the late paths, and single moves for what it leaves.

Each round builds a time-cost model from the timer. The gates on late paths are its jobs, and each cell that would
make a gate faster is a (time, cost) pair, with its effect on the drivers and on slew counted in the time.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.opt.sizing.kernels.arrays import Move
from vlsi_tct.opt.sizing.kernels.trials import Aim
from vlsi_tct.opt.sizing.sizer import Sizer
from vlsi_tct.opt.sizing.stages.design_rules import repair_limits
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing.walks import walk_through


class Round(NamedTuple):
    """Costs are in the state's unit, above those of the cheapest options."""

    jobs: int
    paths: int
    depth: int
    bound: float
    cost: float


def close(sizer: Sizer, work: float) -> list[Round]:
    """Work towards no negative slack and no violation, until rounds gain little or `work` more is done."""
    done: list[Round] = []
    idle, until = 0, sizer.budget.work + work
    while not sizer.metrics().is_closed and idle < TUNING.idle_rounds and not sizer.budget.is_spent(until):
        repair_limits(sizer, Aim.REPAIR_LIMITS)
        before = _lateness(sizer)
        done += _round(sizer)
        if _lateness(sizer) > TUNING.lateness_left * before:
            repair_setup(sizer, thorough=idle > 0)
        sizer.timer.balance()
        sizer.note("closure")
        idle = idle + 1 if _lateness(sizer) > (1 - TUNING.round_progress) * before else 0
    return done


def _lateness(sizer: Sizer) -> float:
    return float(np.square(np.minimum(sizer.end_slacks(), 0.0)).sum())


def _late_paths(sizer: Sizer) -> list[tuple[list[int], float]]:
    """The decisions and slack of the worst path through each late node that no worse path has passed."""
    graph = sizer.graph
    slacks = graph.nodes["required"] - graph.nodes["arrival"]
    late = np.flatnonzero(slacks < 0)
    late = late[~graph.nets["is_early"][sizer.timer.node_signals[late] // 2]]
    paths, passed = [], set()
    for node in late[np.argsort(slacks[late], kind="stable")].tolist():
        if node not in passed:
            nodes, arcs = walk_through(sizer.graph, sizer.timer.node_signals, node)
            passed.update(nodes.tolist())
            decisions = sizer.choices.gate_decision[graph.arcs["gate"][arcs]]
            paths.append((list(dict.fromkeys(decisions[decisions >= 0].tolist())), float(slacks[node])))
            if len(paths) == TUNING.paths:
                break
    return paths


def _round(sizer: Sizer) -> list[Round]:
    sizer.price()
    late = _late_paths(sizer)
    moves = sizer.moves(np.array(sorted({decision for path, _ in late for decision in path}), np.int64))
    moves = moves[(moves["delay"] < 0) & (moves["late_after"] < moves["late_before"]) & (moves["excess"] <= 0)]
    if not len(moves):
        return []
    decisions, first = np.unique(moves["decision"], return_index=True)
    job_of = {decision: job for job, decision in enumerate(decisions.tolist())}
    gains = (-np.minimum.reduceat(moves["delay"].astype(float), first)).tolist()  # also the time that each job has now
    options = [
        _options(gain, moves["delay"][start:end].tolist(), moves["cost"][start:end].tolist())
        for gain, start, end in zip(gains, first, [*first[1:], len(moves)], strict=True)
    ]
    paths = []
    for path, slack in late:
        jobs = [job_of[decision] for decision in path if decision in job_of]
        time = sum(gains[job] for job in jobs)
        paths.append((jobs, max(time + slack, time / 2 if slack < -TUNING.far * sizer.span else 0.0)))
    from vlsi_tct.tct.paths import cover_paths  # it brings the LP solver

    cover = cover_paths(options, _layers(len(options), [jobs for jobs, _ in paths]), paths)
    sizer.budget.pay_for_rounding(sum(len(jobs) for jobs, _ in paths))
    choice = np.array(cover.choice)
    _apply(sizer, moves[(first + choice - 1)[choice > 0]])
    return [Round(len(options), len(paths), cover.depth, float(cover.lower_bound), float(cover.cost))]


def _options(gain: float, delays: list[float], costs: list[float]) -> list[tuple[float, float]]:
    """The present cell, and then the moves."""
    base = min(0.0, *costs)
    return [(gain, -base), *((gain + delay, cost - base) for delay, cost in zip(delays, costs, strict=True))]


def _layers(count: int, paths: list[list[int]]) -> list[int]:
    """Each job in turn takes the first layer that none of its paths has used.

    Jobs come in the order of their levels, so there are no more layers than levels, unless a module is used twice.
    """
    on_paths = defaultdict(list)
    for number, jobs in enumerate(paths):
        for job in jobs:
            on_paths[job].append(number)
    layers, used = [], [0] * len(paths)  # a bit for each layer
    for job in range(count):
        taken = 0
        for number in on_paths[job]:
            taken |= used[number]
        free = ~taken & (taken + 1)
        for number in on_paths[job]:
            used[number] |= free
        layers.append(free.bit_length() - 1)
    return layers


def _apply(sizer: Sizer, moves: Records[Move]) -> None:
    """All the moves if the timer agrees that they help together, else those that help one by one."""
    picks, lateness, before = sizer.state.picks.copy(), _lateness(sizer), sizer.metrics()
    chosen = picks.copy()
    chosen[moves["decision"]] = moves["option"]
    sizer.take(chosen)
    after = sizer.metrics()
    is_worse = after.wns < before.wns or after.tns < min(before.tns, sizer.input.tns) or after.excess > before.excess
    if is_worse or _lateness(sizer) >= lateness or sizer.spare_cost() < 0:
        sizer.take(picks)
        sizer.attempt(_best_first(moves), Aim.REPAIR_SETUP)


def _best_first(moves: Records[Move]) -> Records[Move]:
    """By what they are thought to gain for their cost."""
    gain = (moves["late_before"] - moves["late_after"]).astype(float)
    return moves[
        np.argsort(-np.where(gain > 0, gain / np.maximum(moves["cost"], TUNING.least_move_cost), gain), kind="stable")
    ]


def first_of_each_decision(moves: Records[Move]) -> Records[Move]:
    """In the order that they had."""
    return moves[np.sort(np.unique(moves["decision"], return_index=True)[1])]


def repair_setup(sizer: Sizer, thorough: bool = False, but: int = -1) -> int:
    """Single moves beside late paths, such as lightening a late net's other loads. Returns how many were made.

    To be `thorough` is to distrust the estimates. Decision `but` is left as it is.
    """
    sizer.price()
    moves = sizer.moves(np.setdiff1d(np.flatnonzero(sizer.survey()[0] < 0), but))
    if thorough:
        return sizer.attempt(_best_first(moves), Aim.REPAIR_SETUP)
    moves = _best_first(moves[(moves["late_after"] < moves["late_before"]) & (moves["excess"] <= 0)])
    return sizer.attempt(first_of_each_decision(moves), Aim.REPAIR_SETUP)
