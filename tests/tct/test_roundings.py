"""The roundings cover every hyperedge that the point covers, within their stated cost."""

import itertools
import math
import random
import statistics
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from vlsi_tct import tct
from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.names import ROUNDINGS
from vlsi_tct.tct.paths import cover_paths
from vlsi_tct.tct.rounding import matching, roundings


def random_point(seed):
    """Layers, costs and exact values. Many sums are exactly 1, which is where a rounding can go wrong."""
    rng = random.Random(seed)
    depth = rng.randint(1, 7)
    parts = rng.choice([depth, 2 * depth, depth**2, 10, 997])
    layers = [*range(depth), *rng.choices(range(depth), k=rng.randint(0, 9))]
    x = [Fraction(rng.randint(0, rng.choice([parts, 2 * parts // depth])), parts) for _ in layers]
    return layers, [rng.choice([0, 1, rng.uniform(0, 9)]) for _ in layers], [min(value, 1) for value in x]


def assert_covers(layers, x, cover):
    """The heaviest set that is left, with one vertex a layer, must be no hyperedge."""
    kept, bought = {}, set(cover.bought)
    for vertex, layer in enumerate(layers):
        if vertex not in bought:
            kept[layer] = max(kept.get(layer, 0), x[vertex])
    assert sum(kept.values()) < 1


def value_of(costs, x):
    return sum(cost * share for cost, share in zip(costs, x, strict=True))


def best_thresholds(layers, costs, x):
    vertices = list(zip(layers, costs, x, strict=True))
    levels = [{0, *(share for at, _, share in vertices if at == layer)} for layer in sorted(set(layers))]
    keeps = (keep for keep in itertools.product(*levels) if sum(keep) < 1)
    return min(sum(cost for layer, cost, share in vertices if share > keep[layer]) for keep in keeps)


@pytest.mark.parametrize("seed", range(150))
def test_roundings_cover_within_their_bounds(seed):
    layers, costs, x = random_point(seed)
    depth, count, value, resolution = len(set(layers)), len(x), value_of(costs, x), 2 + seed % 40
    ceilings = {
        "matching": max(1, depth / 2) * value,
        "knapsack": (depth / 2 - depth / (128 * count) if depth >= 4 else max(1, depth / 2)) * value,
        "lovasz": max(depth, 2) / (2 * resolution - 1) * value_of(costs, [math.ceil(resolution * each) for each in x]),
        "threshold": depth * value,
    }
    for rounding in ROUNDINGS:
        cover = tct.round_cover(layers, costs, x, rounding=rounding, seed=seed, resolution=resolution)
        assert_covers(layers, x, cover)
        assert cover.cost == pytest.approx(sum(costs[vertex] for vertex in cover.bought))
        assert cover.cost <= ceilings.get(rounding, math.inf) + 1e-7
    best = best_thresholds(layers, costs, x)
    assert best - 1e-9 <= tct.round_cover(layers, costs, x).cost <= best + depth * value / (128 * count) + 1e-9


@pytest.mark.parametrize("depth", [2, 3, 4, 5, 8])
def test_the_random_roundings_buy_with_the_stated_chance(depth):
    layers, x = [*range(depth)] * 2, [Fraction(1, depth)] * depth + [Fraction(1, 3 * depth)] * depth
    means = {}
    for rounding in ("randomised", "slack"):
        covers = [tct.round_cover(layers, [1] * len(x), x, rounding=rounding, seed=seed) for seed in range(600)]
        for cover in covers:
            assert_covers(layers, x, cover)
        means[rounding] = statistics.mean(cover.cost for cover in covers)
    assert means["randomised"] == pytest.approx(depth / 2 * sum(x), rel=0.05)
    # Equal seeds draw equal thresholds, so the difference is the gain of the slack alone.
    gain = means["randomised"] - means["slack"]
    assert gain >= depth / (64 * len(x)) * sum(x) if depth >= 4 else gain == 0


@pytest.mark.parametrize("seed", range(60))
def test_the_forms_for_large_inputs_keep_the_guarantee(seed, monkeypatch):
    monkeypatch.setattr(matching, "_MAX_PAIRS", 0)
    monkeypatch.setattr(matching, "_MAX_MATCHED", 1000 * (seed % 2))
    monkeypatch.setattr(roundings, "_affordable", lambda menu, states: states == roundings._LEVEL_GRID)
    layers, costs, x = random_point(seed)
    for rounding in ("matching", "knapsack"):
        cover = tct.round_cover(layers, costs, x, rounding=rounding)
        assert_covers(layers, x, cover)
        assert cover.cost <= max(1, len(set(layers)) / 2) * value_of(costs, x) + 1e-7
    assert cover.cost <= best_thresholds(layers, costs, [Fraction(math.ceil(each * 4096), 4096) for each in x]) + 1e-9


def test_the_assignment_is_as_cheap_as_scipys():
    rng = np.random.default_rng(0)
    for size in range(1, 30):
        cost = rng.integers(0, 20, (size, size)).astype(float)
        columns = matching._assign(cost)
        assert sorted(columns) == list(range(size))
        assert cost[np.arange(size), columns].sum() == cost[linear_sum_assignment(cost)].sum()


def test_lovasz_rows():
    assert ["".join(map(str, row)) for row in roundings.lovasz_rows(3, 4)] == ["01234", "23401", "42031"]
    for depth, top in itertools.product(range(2, 8), range(12)):
        rows = roundings.lovasz_rows(depth, top)
        assert np.sort(rows).tolist() == [list(range(top + 1))] * depth
        assert rows.sum(axis=0).max() <= math.ceil(depth * top / 2)


def test_three_halves_round_to_two():
    assert tct.round_cover([1, 1, 2, 2, 3, 3], [1] * 6, [0, 0.5] * 3, rounding="matching").cost == 2


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_ten_tenths_are_a_hyperedge_and_nothing_needs_nothing(rounding):
    assert tct.round_cover(range(10), [1] * 10, [0.1] * 10, rounding=rounding).bought
    assert tct.round_cover([], [], [], rounding=rounding) == tct.Cover((), 0)
    assert tct.round_cover([1, 2], [0, 5], [1, 0], rounding=rounding) == tct.Cover((0,), 0)


def test_lists_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="2 layers, 1 costs and 2 values"):
        tct.round_cover([1, 2], [1], [1, 1])


@pytest.mark.parametrize("seed", range(80))
def test_cover_paths_is_on_time_and_within_half_the_depth(seed):
    rng = random.Random(seed)
    options = [[(rng.randint(0, 9) / 8, rng.uniform(0, 9)) for _ in range(rng.randint(1, 3))] for _ in range(7)]
    layers, paths = [rng.randint(0, 5) for _ in options], []
    for _ in range(rng.randint(0, 6)):
        jobs = list({layers[job]: job for job in rng.sample(range(7), rng.randint(0, 7))}.values())
        paths.append((jobs, sum(rng.choice(options[job])[0] for job in jobs) - rng.choice([0, 0, 0.25])))

    def extra(choice):
        return sum(its[at][1] - min(cost for _, cost in its) for its, at in zip(options, choice, strict=True))

    def on_time(choice):
        return all(
            sum(options[job][choice[job]][0] for job in jobs)
            <= max(deadline, sum(min(options[job])[0] for job in jobs))
            for jobs, deadline in paths
        )

    best = min(map(extra, filter(on_time, itertools.product(*(range(len(its)) for its in options)))))
    cover = cover_paths(options, layers, paths)
    assert on_time(cover.choice)
    assert cover.cost == pytest.approx(extra(cover.choice))
    assert cover.lower_bound <= best + 1e-7
    assert cover.cost <= cover.rounded_cost <= max(1, cover.depth / 2) * cover.lower_bound + 1e-7


def test_the_sizers_entry_point_loads_no_heavy_library():
    code = "import sys, vlsi_tct.tct.paths; print({'networkx', 'scipy.optimize', 'scipy.sparse'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
