"""The gap family, vertex deletion, the tensor product and the Partition gadget have their known values."""

import itertools
import math
import random

import networkx as nx
import pytest
from scipy.optimize import LinearConstraint, milp

from vlsi_tct import tct
from vlsi_tct.core.errors import InputError


def k_paths(graph, k):
    paths = [(vertex,) for vertex in graph]
    for _ in range(k - 1):
        paths = [(*path, vertex) for path in paths for vertex in graph.successors(path[-1])]
    return paths


def dvd(graph, k):
    """The optimum, with a row for each path."""
    rows, ones = [[vertex in path for vertex in graph] for path in k_paths(graph, k)], [1] * len(graph)
    return round(milp(ones, integrality=ones, constraints=LinearConstraint(rows, 1)).fun) if rows else 0


def random_dag(rng, count):
    graph = nx.empty_graph(rng.sample(range(count), count), nx.DiGraph)
    graph.add_edges_from(pair for pair in itertools.combinations(range(count), 2) if rng.random() < 0.5)
    return graph


@pytest.mark.parametrize(
    ("depth", "k", "best", "lp"),
    [
        (2, 3, 3, 3),
        (3, 2, 3, 9 / 4),
        (3, 3, 5, 18 / 5),
        (4, 4, 8, 40 / 9),
        (5, 4, 10, 50 / 11),
        (6, 4, 12, 60 / 13),
        (4, 8, 16, 144 / 17),
    ],
)
def test_gap_family(depth, k, best, lp):
    instance = tct.gap_instance(depth, k)
    exact, found = tct.solve(instance, method="exact"), tct.cover_lp(instance, method="exact")
    assert (exact.status, exact.cost, instance.depth) == ("optimal", best, depth)
    assert found.lower_bound == pytest.approx(lp) == found.value
    assert tct.violated_chain(instance, [step.job[1] / instance.deadline for step in instance.steps]) is None
    assert tct.solve(instance, method="lp-rounding").cost <= depth / 2 * lp


def test_the_hull_lp_is_the_weaker_on_the_gap_family():
    assert tct.hull_lp(tct.gap_instance(4, 4)).value == pytest.approx(10 / 3)


@pytest.mark.parametrize("seed", range(40))
def test_dvd_approximation_and_reduction(seed):
    rng = random.Random(seed)
    graph, k = random_dag(rng, rng.randint(1, 7)), rng.randint(1, 4)
    best, deleted = dvd(graph, k), tct.dvd_approximation(graph, k)
    assert all(deleted.intersection(path) for path in k_paths(graph, k))
    assert len(deleted) <= k * best
    instance = tct.dvd_instance(graph, k)
    solution = tct.solve(instance, method="exact")
    assert (solution.cost, instance.depth) == (best, nx.dag_longest_path_length(graph) + 1)
    fast = {job[0] for job, option in solution.choice.items() if instance.jobs[job][option][1]}
    assert all(fast.intersection(path) for path in k_paths(graph, k))


def test_no_chain_of_the_reduction_bypasses_a_vertex():
    assert tct.solve(tct.dvd_instance(nx.DiGraph(["01", "02", "12", "13", "23"]), 2)).cost == 2


@pytest.mark.parametrize("seed", range(15))
def test_tensor_product_bounds(seed):
    rng = random.Random(seed)
    graph, depth = random_dag(rng, 5), rng.randint(2, 4)
    k, product = rng.randint(2, depth), tct.tensor_product(graph, depth)
    assert nx.dag_longest_path_length(product) + 1 == min(depth, nx.dag_longest_path_length(graph) + 1)
    assert (depth + 1 - k) * dvd(graph, k) <= dvd(product, k) <= depth * dvd(graph, k)


def test_tensor_product_reaches_both_bounds():
    tournament, path = nx.DiGraph(itertools.combinations(range(5), 2)), nx.path_graph(11, nx.DiGraph)
    assert (dvd(tournament, 2), dvd(tct.tensor_product(tournament, 4), 2)) == (4, 12)
    assert (dvd(path, 3), dvd(tct.tensor_product(path, 5), 3)) == (3, 15)


@pytest.mark.parametrize("seed", range(60))
def test_separation_solves_partition(seed):
    rng = random.Random(seed)
    numbers = [rng.randint(1, rng.choice([9, 300])) for _ in range(rng.randint(1, 12))]
    sums = {sum(part) for part in itertools.product(*((0, each) for each in numbers))}
    instance, x = tct.partition_gadget(numbers)
    chain = tct.violated_chain(instance, x)
    assert (chain is not None) == (sum(numbers) / 2 in sums)
    assert chain is None or math.isclose(sum(numbers[step] for step in chain), sum(numbers) / 2)


def test_graphs_must_be_directed_and_acyclic():
    with pytest.raises(InputError, match="cycle: 0 -> 1 -> 2 -> 0"):
        tct.dvd_approximation(nx.cycle_graph(3, nx.DiGraph), 2)
    with pytest.raises(InputError, match="must be directed"):
        tct.tensor_product(nx.path_graph(3), 2)
