"""The d/2 algorithm on a list of paths, each with its own deadline. This is what the gate sizer calls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from vlsi_tct.core.arrays import offsets
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.chains import first_cover
from vlsi_tct.tct.covering.labels import LabelSearch
from vlsi_tct.tct.covering.row_generation import EXACT, Effort, generate_rows
from vlsi_tct.tct.network import Network, time_limit
from vlsi_tct.tct.options import Options, normalise
from vlsi_tct.tct.recovery import slow_down
from vlsi_tct.tct.rounding.matching import Point, round_by_matching

_LABELS = 64  # a node
_ROUNDS = 40
_NODE_VISITS = 150_000  # by all the searches of one call
_WORK = 1e8


@dataclass(frozen=True)
class PathCover:
    """A choice that puts every path on time. The costs are above base, the cost of the cheapest options.

    If the LP was solved to the end, `rounded_cost` is at most max(1, depth / 2) times `lower_bound`.
    """

    choice: tuple[int, ...]  # for each job, an index into its list as given
    depth: int
    rows: int  # LP rows generated
    lower_bound: float
    rounded_cost: float  # before reverse delete
    cost: float


def cover_paths(
    options: Sequence[Sequence[tuple[float, float]]],
    layers: Sequence[int],
    paths: Sequence[tuple[Sequence[int], float]],
) -> PathCover:
    """Choose one (time, cost) option for each job so that each path, a pair (jobs, deadline), is on time.

    No path may have two jobs of one layer. A path that is late even at its fastest is made its fastest. The effort is
    bounded by counts and not by a clock, so equal calls give equal results.
    """
    table = normalise(options)
    names, layer = np.unique(np.asarray(layers, np.int64), return_inverse=True)
    network = _lay_out(table, [path for path in paths if len(path[0])])
    if network.on_time(table.time[table.cheapest]):
        return PathCover(tuple(table.given[table.cheapest].tolist()), len(names), 0, 0.0, 0.0, 0.0)
    effort = Effort(EXACT, min(_ROUNDS, 2 + _NODE_VISITS // len(network.job)), _WORK, Clock())
    lp = generate_rows(table, [LabelSearch(table, network, _LABELS)], first_cover(table, network), effort)
    rounded = table.slowest_of(~round_by_matching(Point(layer[table.job], table.price, lp.cover, len(names))))
    if not network.on_time(table.time[rounded]):
        raise ValueError("a path has two jobs of one layer")
    pick = slow_down(table, network, rounded, Clock())
    choice = tuple(table.given[pick].tolist())
    return PathCover(choice, len(names), lp.rows, lp.bound, table.above_base(rounded), table.above_base(pick))


def _lay_out(options: Options, paths: Sequence[tuple[Sequence[int], float]]) -> Network:
    """The paths side by side, sharing jobs but no nodes."""
    length = np.array([len(jobs) for jobs, _ in paths], np.int64)
    job = np.fromiter(chain.from_iterable(jobs for jobs, _ in paths), np.int64)
    path, depth = np.repeat(np.arange(len(paths)), length), int(length.max(initial=0))
    fastest = np.bincount(path, options.time[options.fastest][job], len(paths))
    limit = time_limit(np.maximum([deadline for _, deadline in paths], fastest), options, depth)
    heads = np.delete(np.arange(len(job)), offsets(length)[:-1])
    return Network.build(job, len(options.start) - 1, heads - 1, heads, limit[path], depth)
