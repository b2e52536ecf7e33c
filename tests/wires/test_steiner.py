"""Steiner trees against geometry, a plain spanning tree, and each other."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from vlsi_tct.core.arrays import offsets
from vlsi_tct.wires.steiner.forest import WIDE_NET, steiner_forest
from vlsi_tct.wires.steiner.tree import PATH_WEIGHT, steiner_tree, tree_workspace
from vlsi_tct.wires.steiner.wide import spanning_parents


def distances(points):
    return np.abs(points[:, None] - points).sum(axis=2)


def plain_parents(points):
    """The Prim-Dijkstra rule, by trying every pair."""
    apart, paths, parents = distances(points), np.full(len(points), np.inf), np.full(len(points), -1)
    paths[0] = 0.0
    for _ in points[1:]:
        costs = np.where(np.isinf(paths), PATH_WEIGHT * paths[:, None] + apart, np.inf)
        parent, pin = np.unravel_index(costs.argmin(), costs.shape)
        parents[pin], paths[pin] = parent, paths[parent] + apart[parent, pin]
    return parents


def tree_of(points):
    nodes = tree_workspace(len(points))
    nodes["x"][: len(points)], nodes["y"][: len(points)] = points.T
    return nodes[: steiner_tree(nodes, len(points))]


def test_three_pins_take_half_the_perimeter_of_their_box():
    for points in np.random.default_rng(0).integers(0, 6, (100, 3, 2)).astype(float):
        assert tree_of(points)["length"].sum() == np.ptp(points, axis=0).sum()


@pytest.mark.parametrize("count", [1, 2, 5, 12, 60])
def test_a_tree_joins_all_pins_and_is_no_longer_than_their_spanning_tree(count):
    for points in np.random.default_rng(count).random((10, count, 2)) * 50:
        nodes, parents = tree_of(points), plain_parents(points)
        places = np.argsort(nodes["order"])
        assert sorted(nodes["order"]) == list(range(len(nodes))) and (places[nodes["parent"][1:]] < places[1:]).all()
        at = np.column_stack([nodes["x"], nodes["y"]])
        assert np.array_equal(at[:count], points)
        assert nodes["length"][1:] == pytest.approx(np.abs(at - at[nodes["parent"]])[1:].sum(axis=1))
        spanning = np.abs(points - points[parents])[1:].sum()
        # No Steiner tree is shorter than two thirds of the shortest spanning tree (Hwang, 1976).
        assert 2 / 3 * minimum_spanning_tree(distances(points)).sum() <= nodes["length"].sum() <= spanning + 1e-9


@pytest.mark.parametrize("count", [2, 3, 17, 150])
def test_the_k_d_tree_gives_the_spanning_tree_of_the_plain_rule(count):
    rng = np.random.default_rng(count)
    points = rng.random((count, 2)) + 20 * rng.integers(0, 3, (count, 2))  # in clusters
    assert np.array_equal(spanning_parents(points), plain_parents(points))


def test_a_forest_has_the_tree_of_each_net_however_wide():
    counts = [2, WIDE_NET, 1, 7]
    points, first = np.random.default_rng(0).random((sum(counts), 2)) * 300, offsets(counts)
    first_branch, branches = steiner_forest(points, first)
    for net in range(len(counts)):
        own, alone = branches[first_branch[net] : first_branch[net + 1]], tree_of(points[first[net] : first[net + 1]])
        assert (own["width"] + own["height"]).sum() == pytest.approx(alone["length"].sum())
        assert sorted(own["point"][own["point"] >= 0]) == list(range(first[net], first[net + 1]))
        assert (own["parent"] < np.arange(len(own))).all()


def test_pins_at_one_point_have_no_wire():
    branches = steiner_forest(np.ones((WIDE_NET + 50, 2)), np.array([0, 50, WIDE_NET + 50])).branches
    assert len(branches) == WIDE_NET + 50 and not branches["width"].any() and not branches["height"].any()
    assert np.bincount(branches["parent"] + 1).max() <= 2
