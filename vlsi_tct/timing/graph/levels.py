"""Putting nets in levels, with combinational loops cut, and finding what leads where."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, spans
from vlsi_tct.core.jit import allocating_kernel

_WIDEST = 2048  # nets in a level


@allocating_kernel
def group(owners: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable counting sort: the items in order of their owners, and where each owner's start."""
    first = np.zeros(count + 2, np.int32)
    for owner in owners:
        first[owner + 2] += 1
    for owner in range(count + 1):
        first[owner + 1] += first[owner]
    order = np.empty(len(owners), np.int32)
    for item, owner in enumerate(owners):
        order[first[owner + 1]] = item
        first[owner + 1] += 1
    return order, first[:-1]


@allocating_kernel
def _search(targets: Ints, fanout: Ints, first: Ints, roots: Ints) -> tuple[Ints, Bools]:
    """A depth-first search: the nets in the order that it left them, and the arcs that close a loop."""
    count = len(first) - 1
    following = first[:-1].copy()
    seen, open_now, cut = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(len(targets), np.bool_)
    stack, finished, done = np.empty(count, np.int32), np.empty(count, np.int32), 0
    for root in roots:
        depth = 0
        if not seen[root]:
            stack[0], depth, seen[root], open_now[root] = root, 1, True, True
        while depth:
            net = stack[depth - 1]
            if following[net] == first[net + 1]:
                finished[done], open_now[net] = net, False
                depth, done = depth - 1, done + 1
                continue
            arc = fanout[following[net]]
            following[net] += 1
            target = targets[arc]
            cut[arc] = open_now[target]
            if not seen[target]:
                stack[depth], seen[target], open_now[target] = target, True, True
                depth += 1
    return finished, cut


@allocating_kernel
def _longest(targets: Ints, fanout: Ints, first: Ints, finished: Ints, cut: Bools) -> Ints:
    level = np.zeros(len(finished), np.int32)
    for net in finished[::-1]:
        for arc in fanout[first[net] : first[net + 1]]:
            if not cut[arc]:
                level[targets[arc]] = max(level[targets[arc]], level[net] + 1)
    return level


def find_levels(sources: Ints, targets: Ints, count: int) -> tuple[Ints, Bools]:
    """The level of each net, and which arcs were cut. A loop is cut where it comes back to its entrance."""
    fanout, first = group(sources, count)
    driven = np.bincount(targets, minlength=count) > 0
    finished, cut = _search(targets, fanout, first, np.argsort(driven, kind="stable"))
    return _longest(targets, fanout, first, finished, cut), cut


def narrowed(levels: Ints) -> Ints:
    """The first net of each level, once wide ones are cut evenly. What a pass reads of a level then stays in cache."""
    widths = np.diff(levels).astype(np.int64)
    cuts = -(-widths // _WIDEST)
    places = spans(np.zeros_like(cuts), cuts)
    firsts = np.repeat(levels[:-1], cuts) + places * np.repeat(widths, cuts) // np.repeat(cuts, cuts)
    return np.append(firsts, levels[-1]).astype(levels.dtype)


def reachable(sources: Ints, targets: Ints, seeds: Bools) -> Bools:
    """Which nets the `seeds` lead to, themselves included, along arcs from `sources` to `targets`."""
    reached, front = seeds.copy(), np.flatnonzero(seeds)
    order, first = group(sources.astype(np.int32), len(seeds))
    while len(front):
        found = targets[order[spans(first[front], first[front + 1] - first[front])]]
        front = np.unique(found[~reached[found]])
        reached[front] = True
    return reached


def closes_no_loop(sources: Ints, targets: Ints, level: Ints) -> Bools:
    """A set of arcs without a loop: all that lie on none, and of the rest those that rise in `level`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    joins = coo_array((np.ones(len(sources), bool), (sources, targets)), shape=(len(level), len(level)))
    loop = connected_components(joins, connection="strong")[1]
    return np.asarray((loop[sources] != loop[targets]) | (level[sources] < level[targets]))
