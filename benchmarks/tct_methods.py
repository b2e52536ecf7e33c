"""Compare the methods of `vlsi_tct.tct.solve` on random layered projects, and print a Markdown table.

Times are CPU seconds with warm kernels. The exit status is 1 if a target is missed.
"""

import argparse
import math
import os
import random
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from vlsi_tct import tct

Result = TypeVar("Result")

DEPTHS = {60: 6, 200: 10, 1_000: 20, 10_000: 40, 50_000: 60}
LARGEST_FOR_HIGHS = 10_000  # beyond it HiGHS takes minutes, and the bound of `auto` stands in
TIME_LIMITS = {"auto": None, "hull": None, "primal-dual": None, "lp-rounding": None, "exact": 20}


def random_project(jobs: int, depth: int, seed: int, fraction: float = 0.3) -> tct.Instance:
    """Equal layers, with a deadline `fraction` of the way from all-fastest to all-slowest."""
    rng, width = random.Random(seed), jobs // depth
    options, arcs = {}, []
    for job in range(width * depth):
        slowest, cheapest, count = rng.uniform(10_000, 50_000), rng.uniform(1, 4), rng.randint(3, 6)
        shares = [step / (count - 1) for step in range(count)]
        options[job] = [
            (int(slowest * (0.6 + 0.4 * s)), cheapest * 5 ** (1 - s) * rng.uniform(0.9, 1.1)) for s in shares
        ]
        layer = job // width
        for number in range(rng.randint(2, 3) if layer else 0):
            back = 1 if number == 0 or rng.random() < 0.7 else rng.randint(1, min(5, layer))
            arcs.append(((layer - back) * width + (job + rng.randint(-20, 20)) % width, job))
    fast, slow = (tct.solve(tct.Instance(options, arcs, deadline)).length for deadline in (0, 50_000 * depth))
    return tct.Instance(options, arcs, int(fast + fraction * (slow - fast)))


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result, and the CPU time of this process and its children."""
    start, result = sum(os.times()[:4]), work()
    return result, sum(os.times()[:4]) - start


def hull_bound(instance: tct.Instance) -> tuple[float, float]:
    """The hull LP above base, and the time that HiGHS alone takes for it. This shares no code with the package."""
    jobs = len(instance.jobs)
    owner, time, cost = np.array([(job, *option) for job, its in instance.jobs.items() for option in its]).T
    shares = sparse.csr_array((np.ones(len(owner)), (owner.astype(int), np.arange(len(owner)))))
    tails, heads = np.array(instance.precedence).T
    finish, times = sparse.eye_array(jobs, format="csr"), (shares * (time * instance.depth / instance.deadline)).tocsr()
    first = np.setdiff1d(np.arange(jobs), heads)
    order = sparse.block_array([[times[heads], finish[tails] - finish[heads]], [times[first], -finish[first]]])
    one_option = sparse.hstack([shares, sparse.csr_array((jobs, jobs))])
    bounds = [(0, None)] * len(cost) + [(0, instance.depth)] * jobs
    program = np.pad(cost, (0, jobs)), order, np.zeros(order.shape[0]), one_option, np.ones(jobs), bounds
    result, seconds = timed(lambda: linprog(*program, method="highs-ipm"))
    return result.fun - instance.base, seconds


def compare(jobs: int, seed: int) -> list[str]:
    """Print one row of the table, and return the targets that it misses."""
    instance = random_project(jobs, DEPTHS[jobs], seed)
    if jobs <= LARGEST_FOR_HIGHS:
        bound, highs_seconds = hull_bound(instance)
        hull = f"{bound:,.1f}, {highs_seconds:.2f} s"
    else:
        bound, highs_seconds = tct.solve(instance).lower_bound - instance.base, math.inf
        hull = f"at least {bound:,.1f}"
    cells, excess, seconds = [], {}, {}
    for method, limit in TIME_LIMITS.items():
        solution, seconds[method] = timed(partial(tct.solve, instance, method=method, time_limit=limit))
        excess[method] = (solution.cost - instance.base) / bound - 1
        cells.append(f"{excess[method]:.1%}, {solution.ratio:.2f}, {seconds[method]:.2f} s")
    row = [f"{len(instance.jobs):,}", str(instance.depth), hull, *cells]
    print(f"| {' | '.join(row)} |", flush=True)
    missed = {
        "auto within 9% of the hull bound": jobs == 10_000 and excess["auto"] > 0.09,
        "auto within three times the time of HiGHS": jobs == 10_000 and seconds["auto"] > 3 * highs_seconds,
        "primal-dual in under 3 s": jobs == 50_000 and seconds["primal-dual"] >= 3,
    }
    return [f"Missed at {jobs:,} jobs: {target}" for target in missed if missed[target]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, nargs="+", choices=DEPTHS, default=list(DEPTHS))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warm_up = random_project(30, 5, 0)
    tct.solve(warm_up)
    tct.cover_lp(warm_up, method="weights")
    print(f"| Jobs | d | Hull LP | {' | '.join(f'`{method}`' for method in TIME_LIMITS)} |")
    print("|---" * (3 + len(TIME_LIMITS)) + "|")
    missed = [target for jobs in arguments.jobs for target in compare(jobs, arguments.seed)]
    print(*missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
