"""The Steiner trees of many nets at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Float64, Floats, Int32, Ints, Record, Records, new_records
from vlsi_tct.core.jit import kernel
from vlsi_tct.wires.steiner.tree import NO_NODE, TreeNode, add_steiner_points, steiner_tree, tree_workspace
from vlsi_tct.wires.steiner.wide import spanning_parents

WIDE_NET = 3000  # pins, from which the k-d tree is the faster way


class Branch(Record):
    """A node of a tree, with the edge to its parent."""

    parent: Int32  # counted from the tree's first node; NO_NODE at the driver
    point: Int32  # which of the given points is here; NO_NODE at a Steiner point
    width: Float64  # the edge's horizontal and vertical extent
    height: Float64


class Forest(NamedTuple):
    first_branch: Ints  # of each tree, and then the end of the last
    branches: Records[Branch]  # each comes after its parent


def steiner_forest(points: Floats, first_point: Ints) -> Forest:
    """Tree `i` joins `points[first_point[i] : first_point[i + 1]]`: one or more rows of x and y, driver first."""
    points, first_point = np.ascontiguousarray(points, np.float64), first_point.astype(np.int64)
    counts = np.diff(first_point)
    parents = np.full(len(points), NO_NODE)
    for tree in np.flatnonzero(counts >= WIDE_NET).tolist():
        own = slice(first_point[tree], first_point[tree + 1])
        parents[own] = spanning_parents(points[own])
    forest = Forest(np.zeros(len(first_point), np.int64), new_records(Branch, 2 * len(points)))
    _build(points, first_point, parents, tree_workspace(int(counts.max(initial=0))), forest)
    return Forest(forest.first_branch, forest.branches[: forest.first_branch[-1]])


@kernel
def _build(points: Floats, first_point: Ints, parents: Ints, nodes: Records[TreeNode], forest: Forest) -> None:
    """`parents` has the spanning trees of the wide nets."""
    for tree in range(len(first_point) - 1):
        first, pin_count = first_point[tree], first_point[tree + 1] - first_point[tree]
        for pin in range(pin_count):
            node = nodes[pin]
            node.x, node.y, node.parent = points[first + pin, 0], points[first + pin, 1], parents[first + pin]
        count = add_steiner_points(nodes, pin_count) if pin_count >= WIDE_NET else steiner_tree(nodes, pin_count)
        start = forest.first_branch[tree]
        forest.first_branch[tree + 1] = start + count
        forest.branches[start].parent, listed = NO_NODE, start + 1
        for place in range(count):  # `order` has each node's children side by side, as they are linked
            index, branch = nodes[place].order, forest.branches[start + place]
            branch.point = first + index if index < pin_count else NO_NODE
            child = nodes[index].first_child
            while child != NO_NODE:
                edge = forest.branches[listed]
                edge.parent = place
                edge.width, edge.height = abs(nodes[child].x - nodes[index].x), abs(nodes[child].y - nodes[index].y)
                listed, child = listed + 1, nodes[child].next_sibling
