"""The Steiner tree of one net, in a workspace that the caller owns. Nothing here allocates.

A spanning tree is grown from the driver by the Prim-Dijkstra rule (Alpert, Hu, Huang, Kahng and Karger, 1995), which
trades total length against the length of the path to each pin. Then, wherever two edges leave a node in the same
direction, they are made to share that stretch, longest stretch first.

The workspace is an array of `TreeNode`, two for each pin. Node 0 is the driver, the other pins follow, and the
Steiner points come after them. Distances are Manhattan, in micrometres.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vlsi_tct.core.arrays import Float64, Int32, Record, Records, new_records
from vlsi_tct.core.jit import inline, kernel

NO_NODE = -1
PATH_WEIGHT = 0.3  # of the path back to the driver, in the cost of joining a pin
_LEAST_GAIN = 1e-6


class TreeNode(Record):
    x: Float64
    y: Float64
    # The result.
    length: Float64  # of the edge to the parent
    parent: Int32  # NO_NODE at the driver
    order: Int32  # `nodes[k].order` is the k-th node of a walk that visits each parent before its children
    first_child: Int32
    next_sibling: Int32
    # While the spanning tree grows.
    cost: Float64  # of joining this pin to `parent`
    path: Float64  # the length of the tree from the driver to here
    # The best Steiner point for two of this node's edges: where it is, the length that it saves, and the edges' ends.
    fork_x: Float64
    fork_y: Float64
    gain: Float64
    first_end: Int32
    second_end: Int32
    winner: Int32  # an entry of the tournament that finds the node with the largest gain: see `_winner`


def tree_workspace(most_pins: int) -> Records[TreeNode]:
    return new_records(TreeNode, 2 * max(most_pins, 1))


@inline
def _distance(node: TreeNode, other: TreeNode) -> float:
    return abs(node.x - other.x) + abs(node.y - other.y)


@inline
def _median(first: float, second: float, third: float) -> float:
    return max(min(first, second), min(max(first, second), third))


@inline
def _span(nodes: Records[TreeNode], pin_count: int) -> None:
    """Give each pin a parent. `order` lists the pins that have joined, and then those that wait."""
    for pin in range(pin_count):
        node = nodes[pin]
        node.order, node.parent, node.cost, node.path = pin, NO_NODE, np.inf, 0.0
    for joined in range(1, pin_count):
        newest, cheapest, least = nodes[joined - 1].order, joined, np.inf
        for place in range(joined, pin_count):
            waiting = nodes[nodes[place].order]
            cost = PATH_WEIGHT * nodes[newest].path + _distance(nodes[newest], waiting)
            if cost <= waiting.cost:  # on a tie, pins at one point form a chain, and no node gets many edges
                waiting.cost, waiting.parent = cost, newest
            if waiting.cost < least:
                cheapest, least = place, waiting.cost
        nodes[joined].order, nodes[cheapest].order = nodes[cheapest].order, nodes[joined].order
        node = nodes[nodes[joined].order]
        node.path = nodes[node.parent].path + _distance(nodes[node.parent], node)


@inline
def _attach(nodes: Records[TreeNode], child: int, parent: int) -> None:
    nodes[child].parent, nodes[child].next_sibling = parent, nodes[parent].first_child
    nodes[parent].first_child = child


@inline
def _detach(nodes: Records[TreeNode], child: int) -> None:
    parent = nodes[nodes[child].parent]
    if parent.first_child == child:
        parent.first_child = nodes[child].next_sibling
        return
    before = parent.first_child
    while nodes[before].next_sibling != child:
        before = nodes[before].next_sibling
    nodes[before].next_sibling = nodes[child].next_sibling


@inline
def _try_fork(nodes: Records[TreeNode], node: TreeNode, first: int, second: int) -> None:
    x, y = _median(node.x, nodes[first].x, nodes[second].x), _median(node.y, nodes[first].y, nodes[second].y)
    gain = abs(node.x - x) + abs(node.y - y)
    if (gain, x, y) > (node.gain, node.fork_x, node.fork_y):
        node.gain, node.fork_x, node.fork_y, node.first_end, node.second_end = gain, x, y, first, second


@kernel
def _find_fork(nodes: Records[TreeNode], index: int) -> None:
    """`second_end` is always a child. `first_end` is another, or the parent."""
    node = nodes[index]
    node.gain, node.fork_x, node.fork_y = 0.0, node.x, node.y
    child = node.first_child
    while child != NO_NODE:
        if node.parent != NO_NODE:
            _try_fork(nodes, node, node.parent, child)
        sibling = nodes[child].next_sibling
        while sibling != NO_NODE:
            _try_fork(nodes, node, sibling, child)
            sibling = nodes[sibling].next_sibling
        child = nodes[child].next_sibling


@inline
def _winner(nodes: Records[TreeNode], room: int, entry: int) -> int:
    """Entry `room + i` is node i. Each entry k below those holds the better of entries 2k and 2k + 1."""
    return entry - room if entry >= room else nodes[entry].winner


@inline
def _play(nodes: Records[TreeNode], room: int, entry: int) -> None:
    first, second = _winner(nodes, room, 2 * entry), _winner(nodes, room, 2 * entry + 1)
    one, other = nodes[first], nodes[second]
    is_first = (one.gain, one.fork_x, one.fork_y) > (other.gain, other.fork_x, other.fork_y)
    nodes[entry].winner = first if is_first else second


@inline
def _insert_fork(nodes: Records[TreeNode], index: int, fork: int) -> None:
    node = nodes[index]
    nodes[fork].x, nodes[fork].y, nodes[fork].first_child = node.fork_x, node.fork_y, NO_NODE
    is_above = node.first_end == node.parent
    _attach(nodes, fork, node.parent if is_above else index)
    child: Any
    for child in (index if is_above else np.int64(node.first_end), np.int64(node.second_end)):
        _detach(nodes, child)
        _attach(nodes, child, fork)


@inline
def _set_order_and_lengths(nodes: Records[TreeNode], count: int) -> None:
    nodes[0].order, nodes[0].length, listed = 0, 0.0, 1
    for place in range(count):
        parent = nodes[nodes[place].order]
        child = parent.first_child
        while child != NO_NODE:
            nodes[listed].order, nodes[child].length = child, _distance(parent, nodes[child])
            listed, child = listed + 1, nodes[child].next_sibling


@kernel
def add_steiner_points(nodes: Records[TreeNode], pin_count: int) -> int:
    """Finish a spanning tree, of which each pin has its position and `parent`. Returns the number of nodes."""
    count, room = pin_count, 2 * pin_count
    for index in range(room):
        nodes[index].first_child, nodes[index].gain = NO_NODE, 0.0
    for pin in range(1, pin_count):
        _attach(nodes, pin, nodes[pin].parent)
    for pin in range(pin_count):
        _find_fork(nodes, pin)
    for entry in range(room - 1, 0, -1):
        _play(nodes, room, entry)
    while count < room and nodes[nodes[1].winner].gain > _LEAST_GAIN:
        best: Any = np.int64(nodes[1].winner)
        _insert_fork(nodes, best, count)
        changed: Any
        for changed in (np.int64(nodes[best].first_end), np.int64(nodes[best].second_end), best, count):
            _find_fork(nodes, changed)
            entry = (room + changed) // 2
            while entry > 0:
                _play(nodes, room, entry)
                entry //= 2
        count += 1
    _set_order_and_lengths(nodes, count)
    return count


@kernel
def steiner_tree(nodes: Records[TreeNode], pin_count: int) -> int:
    """Join the first `pin_count` nodes, whose `x` and `y` are set, and return the number of nodes of the tree.

    There must be at least one pin, and room for `2 * pin_count` nodes. Time grows with the square of `pin_count`.
    """
    _span(nodes, pin_count)
    return add_steiner_points(nodes, pin_count)
