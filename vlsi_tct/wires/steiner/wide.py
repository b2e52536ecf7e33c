"""The same spanning tree as `tree.steiner_tree` grows, in about linear time, for nets with thousands of pins.

The cheapest pin for a tree node to take is the nearest one that still waits. So each tree node makes one offer, kept
in a heap, and looks for another when its pin has been taken (Bentley and Friedman, 1978).

The pins that wait are in a k-d tree of bounding boxes. Box 1 holds them all, box k holds boxes 2k and 2k + 1, and the
second half of the array has a box for each pin. Coordinates are x + y and x - y, in which the Manhattan distance is
the larger of two differences, and a tree that grows from one point fills a square.
"""

from __future__ import annotations

import heapq

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel, inline
from vlsi_tct.wires.steiner.tree import NO_NODE, PATH_WEIGHT

_MOST_LEVELS = 64


def spanning_parents(points: Floats) -> Ints:
    """The parent of each of `points`, which are rows of x and y. The first is the driver."""
    count = len(points)
    turned = np.column_stack([points[:, 0] + points[:, 1], points[:, 0] - points[:, 1]])
    levels = (count - 1).bit_length()
    order = np.arange(count)
    for level in range(levels, 0, -1):
        order = order[np.lexsort((turned[order, level % 2], np.arange(count) >> level))]
    # A box is its two lower bounds and its two upper bounds negated, so that the minimum joins boxes.
    boxes = np.full((2 << levels, 4), np.inf)
    boxes[1 << levels :][:count] = np.hstack([turned, -turned])[order]
    for level in reversed(range(levels)):
        boxes[1 << level : 2 << level] = boxes[2 << level : 4 << level].reshape(-1, 2, 4).min(axis=1)
    parents = np.full(count, NO_NODE)
    parent_places = _grow(turned[order], boxes, int(order.argmin()))
    parents[order] = np.append(order, NO_NODE)[parent_places]
    return parents


@inline
def _distance(boxes: Floats, box: int, u: float, v: float) -> float:
    return max(boxes[box, 0] - u, boxes[box, 1] - v, boxes[box, 2] + u, boxes[box, 3] + v, 0.0)


@inline
def _remove(boxes: Floats, place: int) -> None:
    box = len(boxes) // 2 + place
    for side in range(4):
        boxes[box, side] = np.inf
    while box > 1:
        box //= 2
        for side in range(4):
            boxes[box, side] = min(boxes[2 * box, side], boxes[2 * box + 1, side])


@inline
def _nearest(boxes: Floats, stack: Ints, u: float, v: float) -> tuple[float, int]:
    """The distance to the nearest pin that waits, and its place."""
    least, nearest, depth = np.inf, NO_NODE, 1
    stack[0] = 1
    while depth:
        depth -= 1
        box = stack[depth]
        distance = _distance(boxes, box, u, v)
        if distance >= least:
            continue
        if box >= len(boxes) // 2:
            least, nearest = distance, box - len(boxes) // 2
        else:
            nearer = 2 * box + (_distance(boxes, 2 * box + 1, u, v) < _distance(boxes, 2 * box, u, v))
            stack[depth], stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
    return least, nearest


@allocating_kernel
def _grow(turned: Floats, boxes: Floats, driver: int) -> Ints:
    """The parents, with pins numbered by their places in the k-d tree. This empties `boxes`."""
    count = len(turned)
    parents, paths, stack = np.full(count, NO_NODE), np.zeros(count), np.zeros(_MOST_LEVELS, np.int64)
    _remove(boxes, driver)
    distance, pin = _nearest(boxes, stack, turned[driver, 0], turned[driver, 1])
    offers = [(distance, count, driver, pin, distance)]  # among equal costs, the newest node's comes first
    waiting = count - 1
    while waiting:
        _, age, node, pin, distance = heapq.heappop(offers)
        if parents[pin] == NO_NODE:
            parents[pin], paths[pin] = node, paths[node] + distance
            _remove(boxes, pin)
            waiting -= 1
            distance, further = _nearest(boxes, stack, turned[pin, 0], turned[pin, 1])
            heapq.heappush(offers, (PATH_WEIGHT * paths[pin] + distance, waiting, pin, further, distance))
        distance, pin = _nearest(boxes, stack, turned[node, 0], turned[node, 1])
        heapq.heappush(offers, (PATH_WEIGHT * paths[node] + distance, age, node, pin, distance))
    return parents
