"""Every method and relaxation keeps its guarantee on random instances, judged by enumeration."""

import math
import random

import pytest
from tct_oracles import (
    chain_rows,
    cover_optimum,
    hull_optimum,
    length,
    optimum,
    random_instance,
    total_cost,
)

from vlsi_tct import tct
from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.names import METHODS, ROUNDINGS
from vlsi_tct.tct.programs import highs

SEEDS = range(120)
SLOP = 1e-6


def met_exactly(jobs, precedence, rng):
    """The instance whose deadline is the length of a random choice."""
    choice = {job: rng.randrange(len(options)) for job, options in jobs.items()}
    return tct.Instance(jobs, precedence, length(tct.Instance(jobs, precedence, 0), choice))


def assert_honest(instance, solution, best):
    assert length(instance, solution.choice) <= instance.deadline * (1 + 1e-12)
    assert solution.length == length(instance, solution.choice)
    assert solution.cost == pytest.approx(total_cost(instance, solution.choice), rel=1e-12, abs=0)
    assert instance.base <= solution.lower_bound <= best + 1e-7 * (best - instance.base) + 1e-15 * best
    assert (solution.status == "optimal") == (solution.lower_bound == solution.cost)
    for before, after in instance.precedence:
        assert solution.schedule[before][1] <= solution.schedule[after][0]


def assert_no_job_can_slow_down(instance, solution):
    for job, options in instance.jobs.items():
        for option, (_, cost) in enumerate(options):
            if cost < options[solution.choice[job]][1]:
                assert length(instance, {**solution.choice, job: option}) > instance.deadline


@pytest.mark.parametrize("seed", SEEDS)
def test_methods_keep_their_guarantees(seed):
    instance = random_instance(seed)
    base, depth, best, lp = instance.base, instance.depth, optimum(instance), cover_optimum(instance)
    half = base + max(1, depth / 2) * (lp - base)
    ceilings = {"auto": best, "exact": best, "lp-rounding": half, "primal-dual": base + depth * (lp - base)}
    solutions = {method: tct.solve(instance, method=method) for method in METHODS}
    for method, solution in solutions.items():
        assert_honest(instance, solution, best)
        assert_no_job_can_slow_down(instance, solution)
        assert solution.cost <= ceilings.get(method, math.inf) + SLOP
        assert solution.cost - base == pytest.approx(solution.ratio * (solution.lower_bound - base))
    assert solutions["exact"].status == solutions["auto"].status == "optimal"
    assert solutions["lp-rounding"].certified
    assert solutions["lp-rounding"].lower_bound - base >= 0.99 * (lp - base)
    assert solutions["primal-dual"].lower_bound <= lp + SLOP
    assert solutions["primal-dual"].ratio <= depth + SLOP
    assert depth > 2 or lp == pytest.approx(best)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_numbers_of_every_size_give_honest_results(seed):
    rng, plain = random.Random(seed), random_instance(seed)
    clock, coin = (10.0 ** rng.choice([-250, -9, 0, 12, 250]) for _ in range(2))
    offset = rng.choice([0, 0, 1e7])
    jobs = {
        job: [
            ((offset + time * 10 ** rng.uniform(-6, 0)) * clock, cost * coin * 10 ** rng.uniform(-6, 6))
            for time, cost in options
        ]
        for job, options in plain.jobs.items()
    }
    instance = met_exactly(jobs, plain.precedence, rng)
    best = optimum(instance)
    for method in METHODS:
        assert_honest(instance, tct.solve(instance, method=method), best)
    assert tct.solve(instance, method="exact").cost == pytest.approx(best, rel=1e-7, abs=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS[:80])
def test_extreme_numbers_side_by_side(seed):
    rng, plain = random.Random(seed), random_instance(seed)
    kinds = [(0, 5e-324, 1e-300, 1e-20, 0.1, 0.2, 0.3, 1, 1e20, 1e290), (0, 0.1, 0.2, 0.3), (0, 1, 10**9, 10**9 + 1)]
    times, costs = rng.choices(kinds, k=2)
    jobs = {job: [(rng.choice(times), rng.choice(costs)) for _ in its] for job, its in plain.jobs.items()}
    instance = met_exactly(jobs, plain.precedence, rng)
    best = optimum(instance)
    for method in METHODS:
        solution = tct.solve(instance, method=method)
        assert_honest(instance, solution, best)
        assert solution.certified or method in ("hull", "primal-dual")


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_cover_lp_brackets_the_optimum_with_a_feasible_point(seed):
    instance = random_instance(seed)
    base, lp, rows = instance.base, cover_optimum(instance), chain_rows(instance)
    runs = [("exact", 0, None, 1), ("auto", 0, None, 1), ("grid", 0.1, None, 1.1), ("grid", 1, None, 2)]
    runs += [("weights", 0.1, None, 1.15)] + [(method, 0.1, 0, None) for method in ("exact", "grid", "weights")]
    for method, eps, time_limit, ratio in runs:
        found = tct.cover_lp(instance, method=method, eps=eps, time_limit=time_limit)
        assert all(sum(found.x[step] for step in row) >= 1 - 1e-9 for row in rows)
        assert found.value == pytest.approx(
            base + sum(s.cost * x for s, x in zip(instance.steps, found.x, strict=True))
        )
        assert found.lower_bound <= lp + SLOP
        assert ratio is None or found.value - base <= ratio * (found.lower_bound - base) + SLOP


@pytest.mark.parametrize("seed", SEEDS)
def test_separation_finds_a_violated_row_or_proves_the_point_feasible(seed):
    rng, instance = random.Random(seed), random_instance(seed)
    rows = chain_rows(instance)
    for eps in (0, 0, 0.05, 0.5, 1):
        x = [rng.choice([0, 1, rng.random(), rng.random(), 0.5]) for _ in instance.steps]
        chain = tct.violated_chain(instance, x, eps=eps)
        if chain is None:
            assert all((1 + eps) * sum(x[step] for step in row) >= 1 - 1e-8 for row in rows)
        else:
            assert chain in rows
            assert sum(x[step] for step in chain) < 1


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_every_rounding_of_the_cover_lp_decodes_to_an_on_time_choice(seed):
    instance = random_instance(seed)
    x, steps = tct.cover_lp(instance).x, instance.steps
    for rounding in ROUNDINGS:
        cover = tct.round_cover([s.layer for s in steps], [s.cost for s in steps], x, rounding=rounding, seed=seed)
        choice = instance.decode(cover.bought)
        assert length(instance, choice) <= instance.deadline
        assert total_cost(instance, choice) <= instance.base + cover.cost + SLOP
        improved = tct.reverse_delete(instance, choice)
        assert improved.cost <= total_cost(instance, choice) + SLOP
        assert_no_job_can_slow_down(instance, improved)
        assert_honest(instance, tct.solve(instance, method="lp-rounding", rounding=rounding), optimum(instance))


@pytest.mark.parametrize("seed", SEEDS)
def test_hull_lp_and_its_bicriteria_rounding(seed):
    instance = random_instance(seed)
    base, value, found = instance.base, hull_optimum(instance), tct.hull_lp(instance)
    assert found.status == "optimal"
    assert found.value == pytest.approx(value) == found.lower_bound
    early = tct.hull_lp(instance, time_limit=0)
    assert early.lower_bound - SLOP <= value <= early.value + SLOP
    for point in (found, early):
        mixed = tct.Instance({job: [(time, 0)] for job, time in point.mean_time.items()}, instance.precedence, 0)
        assert length(mixed, dict.fromkeys(mixed.jobs, 0)) <= instance.deadline + 1e-9
    for mu in (0.2, 0.5, 0.9):
        solution = tct.bicriteria(instance, mu)
        assert length(instance, solution.choice) <= instance.deadline / mu + SLOP
        assert solution.cost - base <= (value - base) / (1 - mu) + SLOP
        assert (solution.status == "late") == (length(instance, solution.choice) > instance.deadline)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_without_time_is_still_on_time_and_honest(method):
    for seed in range(20):
        instance = random_instance(seed)
        assert_honest(instance, tct.solve(instance, method=method, time_limit=0), optimum(instance))


@pytest.mark.parametrize("method", METHODS)
def test_edge_instances(method):
    def solve(jobs, precedence, deadline):
        solution = tct.solve(tct.Instance(jobs, precedence, deadline), method=method)
        return solution.status, solution.cost, dict(solution.choice)

    assert solve({}, [], 0) == ("optimal", 0, {})
    assert solve({"a": [(1, 0), (0, 2)], "b": [(0, 0)]}, [("a", "b")], 0) == ("optimal", 2, {"a": 1, "b": 0})
    assert solve({"a": [(0.1, 0), (0, 5)], "b": [(0.2, 0)]}, [("a", "b")], 0.3)[:2] == ("optimal", 0)
    assert solve({"a": [(0.1, 0), (0, 5)], "b": [(0.2, 0)]}, [("a", "b")], 0.2999999999)[:2] == ("optimal", 5)
    assert solve({"a": [(10**15, 0), (0, 5)], "b": [(1, 0)]}, [("a", "b")], 10**15)[:2] == ("optimal", 5)
    assert solve({None: [(1e290, 0), (1, 1e290)], (): [(2, 1), (2, 1)]}, [(None, ())], 3)[2] == {None: 1, (): 0}
    assert solve({"a": [(0.5, 1), (1e290, 0)]}, [], 1.7976931348623157e308)[:2] == ("optimal", 0)
    assert solve({"a": [(2, 0)]}, [], 1) == ("infeasible", math.inf, {})


def test_exact_does_not_take_what_is_late_within_the_solvers_tolerance():
    big = 10**12
    jobs = {"a": [(0, 9), (big, 0)], "b": [(0, 7), (big, 0)], "c": [(0, 1), (1, 0)], "d": [(0, 2), (1, 0)]}
    instance = tct.Instance(jobs, [("a", "b"), ("b", "c"), ("c", "d")], big + 1)
    solution = tct.solve(instance, method="exact")
    assert (solution.status, solution.cost) == ("optimal", 8)


def test_an_infeasible_instance_is_a_status_everywhere():
    instance = tct.Instance({"a": [(3, 5), (6, 1)], "b": [(4, 4)], "c": [(1, 1)]}, [("a", "b"), ("a", "c")], 6)
    for solution in (tct.solve(instance), tct.bicriteria(instance, 0.5)):
        assert (solution.status, solution.critical_path, solution.length) == ("infeasible", ("a", "b"), 7)
        assert not solution.certified
    assert tct.cover_lp(instance).status == tct.hull_lp(instance).status == "infeasible"
    assert tct.violated_chain(instance, [1]) == ()


@pytest.mark.parametrize("method", ["auto", "lp-rounding", "primal-dual"])
def test_a_deep_chain(method):
    count = 20_000
    jobs = {job: [(0, 1 + job % 2), (1, 0)] for job in range(count)}
    solution = tct.solve(
        tct.Instance(jobs, zip(range(count - 1), range(1, count), strict=True), count / 2), method=method
    )
    assert (solution.cost, solution.length, solution.depth) == (count / 2, count / 2, count)
    assert solution.certified


def test_the_seed_alone_decides_a_random_rounding():
    instance = tct.gap_instance(5, 3)
    first, again = (
        [tct.solve(instance, method="lp-rounding", rounding="slack", seed=seed) for seed in range(6)] for _ in "12"
    )
    assert first == again
    assert len(set(first)) > 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it: tct.solve(it, method="best"), "the method must be one of auto, lp-rounding, .*not 'best'"),
        (lambda it: tct.solve(it, rounding="up"), "the rounding must be one of knapsack"),
        (lambda it: tct.solve(it, seed=-1), "the seed must be a whole number >= 0, not -1"),
        (lambda it: tct.solve(it, time_limit=math.nan), "the time limit must be a finite number >= 0, not nan"),
        (lambda it: tct.cover_lp(it, method="grid"), "only if eps is at least"),
        (lambda it: tct.cover_lp(it, eps=2), "eps must be at most 1"),
        (lambda it: tct.violated_chain(it, [1]), "each of the 2 steps, not 1"),
        (lambda it: tct.bicriteria(it, 1), "mu must lie strictly between 0 and 1"),
        (lambda it: tct.reverse_delete(it, {"a": 0}), "job 'b' has no choice"),
        (lambda it: tct.reverse_delete(it, {"a": 0, "b": 0, "c": 0}), "unknown job, 'c'"),
        (lambda it: tct.reverse_delete(it, {"a": 0, "b": 2}), "choice of job 'b' must be a whole number from 0 to 1"),
        (lambda it: tct.reverse_delete(it, {"a": 1, "b": 1}), "misses the deadline"),
        (lambda it: it.decode([2]), "a step must be a whole number from 0 to 1"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(tct.Instance({"a": [(0, 1), (1, 0)], "b": [(0, 1), (1, 0)]}, [("a", "b")], 1))


def test_highs_in_a_child_process_gives_the_same_results(monkeypatch):
    instance = tct.gap_instance(3, 3)
    here = tct.solve(instance, method="exact"), tct.hull_lp(instance)
    monkeypatch.setattr(highs, "_SMALL", 0)
    monkeypatch.setattr(highs, "_solve_here", None)
    assert (tct.solve(instance, method="exact", time_limit=600), tct.hull_lp(instance, time_limit=600)) == here


def test_a_child_process_that_overstays_is_ended(monkeypatch):
    monkeypatch.setattr(highs, "_SMALL", 0)
    monkeypatch.setattr(highs, "_GRACE", -599.999)
    instance = tct.gap_instance(3, 3)
    solution = tct.solve(instance, method="exact", time_limit=600)
    assert solution.status == "feasible"
    assert_honest(instance, solution, 5)
