"""The instances that show what cannot be done: the LP's gap, the hardness of approximation, and that of separation.

DVD(k), DAG vertex deletion, asks for the fewest vertices of a DAG whose removal leaves no path with k vertices.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import combinations, product
from typing import Any

import networkx

from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.instance import Instance, whole
from vlsi_tct.tct.problem import find_layers


def gap_instance(depth: int, k: int) -> Instance:
    """An instance whose optimum, ceil(depth * k / 2), approaches depth / 2 times its cover LP as k grows.

    Job (i, j), for i = 1..depth and j = 0..k, takes time j for free or no time at cost 1. It precedes every job of
    layer i + 1, and the deadline is depth * k / 2.

    >>> gap_instance(3, 2).jobs[1, 2]
    ((0.0, 1.0), (2.0, 0.0))
    """
    depth, times = whole(depth, "the depth", 1), range(whole(k, "k", 0) + 1)
    jobs = {(i, j): [(0, 1), (j, 0)] for i in range(1, depth + 1) for j in times}
    return Instance(jobs, [((i, j), (i + 1, m)) for i, j, m in product(range(1, depth), times, times)], depth * k / 2)


def partition_gadget(numbers: Iterable[int]) -> tuple[Instance, tuple[float, ...]]:
    """An instance and a point x that has a `violated_chain` iff some of the `numbers` add up to half of their sum.

    So exact separation is NP-hard. Layer i holds the job (i, 0) of no time, and the job (i, 1) that takes number i.
    A chain misses 1 by 1 / (sum + 1), which the search can tell from roundoff for sums up to 10**7.

    >>> from vlsi_tct.tct import violated_chain
    >>> violated_chain(*partition_gadget([1, 2, 5])) is None
    True
    """
    numbers = [whole(each, "each number", 1) for each in numbers]
    total = whole(sum(numbers), "the sum of the numbers", 1)
    jobs: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for i, each in enumerate(numbers, 1):
        jobs[i, 0], jobs[i, 1] = [(0, 0)], [(0, 1), (each, 0)]
    arcs = [((i, j), (i + 1, m)) for i, j, m in product(range(1, len(numbers)), (0, 1), (0, 1))]
    return Instance(jobs, arcs, (total - 1) / 2), tuple(2 * each / (total + 1) for each in numbers)


def dvd_approximation(graph: networkx.DiGraph, k: int) -> frozenset[Any]:
    """Vertices that solve DVD(k), at most k times as many as must be: a maximal family of disjoint k-vertex paths.

    >>> sorted(dvd_approximation(networkx.path_graph(5, networkx.DiGraph), 3))
    [0, 1, 2]
    """
    k, layer = whole(k, "k", 1), _layers(graph)
    deleted: set[Hashable] = set()
    longest: dict[Hashable, int] = {}  # no path that is left has more vertices and ends here

    def deepest(vertex: Hashable) -> Hashable | None:
        return max(graph.predecessors(vertex), key=longest.__getitem__, default=None)

    for last in sorted(graph, key=layer.__getitem__):
        longest[last], path = k, [last]
        while path and len(path) < k:  # walk back, and correct the counts that deletions have left too high
            before = deepest(path[-1])
            count = 0 if before is None else longest[before]
            if count >= k - len(path):
                path.append(before)
            else:
                longest[path.pop()] = count + 1
        deleted.update(path)
        longest.update(dict.fromkeys(path, 0))
    return frozenset(deleted)


def dvd_instance(graph: networkx.DiGraph, k: int) -> Instance:
    """The instance of the same depth d whose optimum is that of DVD(k).

    Vertex v becomes a chain of jobs (v, 1) to (v, d). One of them has two options, and choosing its first, the fast
    one, deletes v.

    >>> from vlsi_tct.tct import solve
    >>> instance = dvd_instance(networkx.path_graph(3, networkx.DiGraph), 2)
    >>> [v for (v, i), option in solve(instance).choice.items() if instance.jobs[v, i][option][1] == 1]
    [1]
    """
    k, layer = whole(k, "k", 1), _layers(graph)
    depth = max(layer.values(), default=0)
    cells = list(product(graph, range(1, depth + 1)))
    jobs = {(v, i): [(0, 1), (depth + 1, 0)] if i == layer[v] else [(depth, 0)] for v, i in cells}
    arcs = [((v, i), (v, i + 1)) for v, i in cells if i < depth]
    arcs += [((v, layer[v]), (w, layer[v] + 1)) for v, w in graph.edges()]
    return Instance(jobs, arcs, depth**2 + k - 1)


def tensor_product(graph: networkx.DiGraph, depth: int) -> networkx.DiGraph:
    """The DAG on the vertices (v, 1) to (v, depth), with an arc (v, i) -> (w, j) for each arc v -> w and i < j.

    No path has more than `depth` vertices. For 2 <= k <= depth, the optimum of DVD(k) lies between depth + 1 - k and
    depth times that of `graph`.

    >>> list(tensor_product(networkx.DiGraph(["ab"]), 2).edges)
    [(('a', 1), ('b', 2))]
    """
    copies, result = range(1, whole(depth, "the depth", 1) + 1), networkx.DiGraph()
    result.add_nodes_from(product(_layers(graph), copies))
    result.add_edges_from(((v, i), (w, j)) for v, w in graph.edges() for i, j in combinations(copies, 2))
    return result


def _layers(graph: networkx.DiGraph) -> dict[Hashable, int]:
    if not graph.is_directed():
        raise InputError("the graph must be directed")
    index = {vertex: place for place, vertex in enumerate(graph)}
    return dict(zip(graph, find_layers(list(graph), ((index[v], index[w]) for v, w in graph.edges())), strict=True))
