"""The ways to bracket the cover LP of an instance, and the choice among them."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.chains import first_cover
from vlsi_tct.tct.covering.grid import MAX_CELLS, Grid
from vlsi_tct.tct.covering.labels import LabelSearch
from vlsi_tct.tct.covering.row_generation import Bracket, Effort, generate_rows
from vlsi_tct.tct.covering.weights import multiply_weights
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.sums import dot

_FIRST_LABELS = 64  # a job
_MAX_LABELS = 1 << 25  # in all
_AUTO_LABELS = 1 << 21
_SEARCH_WORK = 1e7  # for `auto`: options and arcs, times the rounds that search them
_SIMPLEX_WORK = 4e9  # for `auto`, as `Effort` counts it
_ROW_GENERATION_SIZE = 30_000  # options times (depth - 3), beyond which `auto` goes straight to weights
_CLOSE = 0.005  # a gap that weights will not narrow


def bracket_cover(problem: Problem, method: str, gap: float, clock: Clock) -> Bracket:
    """Bracket the LP of a feasible instance to within 1 + gap, or as closely as `method` and the clock allow."""
    options, network = problem.options, problem.network
    if problem.on_time(options.cheapest):
        return Bracket(np.zeros(len(options.job)), 0.0, 0)
    cover, unlimited = first_cover(options, network), Effort(gap, sys.maxsize, math.inf, clock)
    if method == "exact":
        return generate_rows(options, label_searches(problem, _MAX_LABELS), cover, unlimited)
    if method == "grid":
        return generate_rows(options, _grids(problem, grid_width(problem, gap)), cover, unlimited)
    if method == "weights":
        return multiply_weights(problem, cover, gap, clock)
    found = Bracket(cover, 0.0, 0)
    if len(options.job) * (network.depth - 3) <= _ROW_GENERATION_SIZE:
        rounds = int(_SEARCH_WORK / (len(options.job) + len(network.before.item))) + 20
        effort = Effort(gap, rounds, _SIMPLEX_WORK, clock.share(0.6))
        found = generate_rows(options, label_searches(problem, _AUTO_LABELS), cover, effort)
    if dot(options.price, found.cover) <= found.bound * (1 + max(gap, _CLOSE)):
        return found
    weighed = multiply_weights(problem, found.cover, gap, clock)
    return Bracket(weighed.cover, max(found.bound, weighed.bound), found.rows + weighed.rows)


def label_searches(problem: Problem, labels: int = _MAX_LABELS) -> Iterator[LabelSearch]:
    """Searches that keep ever more labels, up to about `labels` in all."""
    width = _FIRST_LABELS
    while width == _FIRST_LABELS or width * len(problem.place) <= labels:
        yield LabelSearch(problem.options, problem.network, width)
        width *= 4


def grid_width(problem: Problem, eps: float) -> int:
    """The width at which a point without a violated row is feasible when multiplied by 1 + eps."""
    least = 2 * problem.network.depth / (MAX_CELLS // max(len(problem.place), 1))
    if eps < least:
        raise InputError(f"a grid for this instance fits in memory only if eps is at least {least * 1.01:.3g}")
    return math.ceil(2 * problem.network.depth / eps)


def _grids(problem: Problem, width: int) -> Iterator[Grid]:
    """Coarse grids find the first rows sooner."""
    return (Grid(problem, coarse) for coarse in (width // 16, width // 4, width) if coarse >= min(width, 256))
