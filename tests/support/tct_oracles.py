"""Small random tradeoff instances, and their true values by enumeration. None of this uses the solvers."""

import graphlib
import itertools
import math
import random

import numpy as np
from scipy.optimize import linprog

from vlsi_tct import tct


def random_instance(seed):
    """A feasible instance of 2 to 7 jobs, in no order, with dominated and repeated options and transitive arcs."""
    rng = random.Random(seed)
    count, density = rng.randint(2, 7), rng.choice([0.3, 0.6, 0.9])
    jobs = {}
    for job in rng.sample(range(count), count):
        times = sorted(rng.randint(0, 9) for _ in range(rng.choice([1, 2, 2, 3, 3])))
        costs = sorted((rng.choice([rng.randint(0, 9), rng.uniform(0, 9)]) for _ in times), reverse=rng.random() < 0.9)
        jobs[job] = rng.sample(list(zip(times, costs, strict=True)), len(times))
    arcs = [pair for pair in itertools.combinations(range(count), 2) if rng.random() < density]
    loose = tct.Instance(jobs, arcs, 0)
    fast, slow = (length(loose, {job: its.index(pick(its)) for job, its in jobs.items()}) for pick in (min, max))
    return tct.Instance(jobs, arcs + arcs[:1], fast + int(rng.uniform(0, 0.9) * (slow - fast)))


def _before(instance):
    before = {job: set() for job in instance.jobs}
    for first, second in instance.precedence:
        before[second].add(first)
    return {job: before[job] for job in graphlib.TopologicalSorter(before).static_order()}


def length(instance, choice, before=None):
    finish = {}
    for job, others in (before or _before(instance)).items():
        finish[job] = instance.jobs[job][choice[job]][0] + max((finish[other] for other in others), default=0)
    return max(finish.values(), default=0)


def total_cost(instance, choice):
    return math.fsum(options[choice[job]][1] for job, options in instance.jobs.items())


def optimum(instance):
    before, picks = _before(instance), itertools.product(*(range(len(its)) for its in instance.jobs.values()))
    choices = (dict(zip(instance.jobs, pick, strict=True)) for pick in picks)
    limit = instance.deadline * (1 + 1e-12)
    return min(total_cost(instance, choice) for choice in choices if length(instance, choice, before) <= limit)


def paths(instance):
    """Those that start at a job without a predecessor."""
    ending = {}
    for job, others in _before(instance).items():
        ending[job] = [(*path, job) for other in others for path in ending[other]] or [(job,)]
    return [path for found in ending.values() for path in found]


def chain_rows(instance):
    """The steps of every late chain, as sorted indices into `instance.steps`."""
    offered = {job: [(min(options)[0], ())] for job, options in instance.jobs.items()}
    for index, step in enumerate(instance.steps):
        offered[step.job].append((instance.jobs[step.job][step.option][0], (index,)))
    chains = (chain for path in paths(instance) for chain in itertools.product(*(offered[job] for job in path)))
    late = (chain for chain in chains if sum(time for time, _ in chain) > instance.deadline)
    return {tuple(sorted(step for _, steps in chain for step in steps)) for chain in late}


def cover_optimum(instance):
    rows = [[-float(step in row) for step in range(len(instance.steps))] for row in chain_rows(instance)]
    costs = [step.cost for step in instance.steps]
    return instance.base + (linprog(costs, rows, [-1] * len(rows), bounds=(0, 1)).fun if rows else 0)


def hull_optimum(instance):
    """With a row for each path, and without the options that can never be on time."""
    fastest = {job: options.index(min(options)) for job, options in instance.jobs.items()}
    columns = [
        (job, *option)
        for job, options in instance.jobs.items()
        for at, option in enumerate(options)
        if length(instance, {**fastest, job: at}) <= instance.deadline
    ]
    rows = [[time * (job in path) for job, time, _ in columns] for path in paths(instance)]
    shares = [[float(job == owner) for job, _, _ in columns] for owner in instance.jobs]
    costs = [cost for _, _, cost in columns]
    return linprog(costs, rows, [instance.deadline] * len(rows), shares, np.ones(len(shares))).fun
