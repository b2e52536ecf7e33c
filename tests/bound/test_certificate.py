"""The certificate against every sizing of small designs, timed by the timer."""

import functools

import numpy as np
import pytest
from bound_cases import all_sizings, sized_case

from vlsi_tct.bound import certificate, prove
from vlsi_tct.bound.arrays import Multipliers
from vlsi_tct.bound.ascent.climb import Ascent
from vlsi_tct.bound.ranges import relax
from vlsi_tct.bound.snapshot import take_snapshot
from vlsi_tct.bound.workers import Workers
from vlsi_tct.opt.periods import given_period

SEEDS = range(18)
ALONE = Workers(1)


class Judge:
    """One design with all its sizings, and the multipliers that the ascent finds for it."""

    def __init__(self, seed, folder):
        self.case = case = sized_case(seed, folder, stretch=(0.92, 0.97, 1.0)[seed // 6 % 3])
        self.costs, self.worst, self._slacks = all_sizings(case)
        allowances = next(iter(case.outcome.allowances.values()))
        self.snapshot = take_snapshot(case.timer, case.problem.choices, allowances, None, for_period=False)
        self.relaxation = relax(self.snapshot)
        ascent = Ascent(self.relaxation, self.snapshot.hints, ALONE)
        ascent.warm(0.0)
        for number in range(1, 41):
            ascent.climb(number / 40)
        self.multipliers = ascent.multipliers()

    def excess(self, multipliers):
        """By how much the certificate passes the least cost plus lateness at the multipliers, in the costs' unit.

        That is sharper than the optimum: a sizing that meets the clock has no lateness.
        """
        snapshot, ends = self.snapshot, np.maximum(multipliers.ends, 0)
        values = (self.costs - snapshot.fixed_cost) / snapshot.unit - self._slacks[:, snapshot.paths.ends] @ ends
        return certificate.certify(self.relaxation, multipliers, ALONE).value - values.min()

    def disturbed(self, rng):
        """From slightly off the ascent's multipliers, where the bound is tight, to wholly random ones."""
        for size in (0.001, 0.03, 0.3, 3.0):
            yield Multipliers(*(values * rng.normal(1, size, values.shape) for values in self.multipliers))
            for field, values in self.multipliers._asdict().items():
                noise = rng.normal(0, size, values.shape) * (np.abs(values).max(initial=0) or 1)
                yield self.multipliers._replace(**{field: values + noise})
        yield Multipliers(*(rng.normal(0, 1, values.shape) for values in self.multipliers))


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    return functools.cache(lambda seed: Judge(seed, tmp_path_factory.mktemp("bound")))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_multipliers_lift_the_bound_above_any_sizing(seed, judge):
    found = judge(seed)
    assert max(map(found.excess, [found.multipliers, *found.disturbed(np.random.default_rng(seed))])) <= 0


@pytest.mark.parametrize("seed", SEEDS)
def test_no_sizing_beats_the_proof(seed, judge):
    found = judge(seed)
    case = found.case
    proof = prove(case.problem, case.outcome, case.settings)
    if case.timer.end_slacks().min() >= 0:
        assert (
            case.problem.choices.floor * (1 - 1e-8) <= proof.cost <= found.costs[found.worst >= 0].min() * (1 + 1e-15)
        )
    else:
        assert all_sizings(case, proof.period_ns / given_period(case.inputs))[1].max() < 0
    assert "fault" not in proof.note


@pytest.mark.parametrize("seed", (0, 15, 24, 39))
def test_a_clock_out_of_reach_is_proved_so_and_the_period_bound_is_near_the_best(seed, tmp_path):
    case = sized_case(seed, tmp_path, stretch=0.4)
    scale = prove(case.problem, case.outcome, case.settings).period_ns / given_period(case.inputs)
    assert scale > 1
    assert all_sizings(case, scale)[1].max() < 0 < all_sizings(case, 1.25 * scale)[1].max()


def heavier_arcs(conserve):
    def planted(*arguments):
        weights, at_starts = conserve(*arguments)
        return 1.02 * weights, at_starts

    return planted


def no_falling_part(concave_parts):
    def planted(*arguments):
        rising, falling = concave_parts(*arguments)
        return rising, 0 * falling

    return planted


def slews_paid_twice(concave_parts):
    return lambda gates, grid, ranges, prices: concave_parts(gates, grid, ranges, prices + np.abs(prices))


@pytest.mark.parametrize(
    ("name", "plant"),
    [("conserve", heavier_arcs), ("concave_parts", no_falling_part), ("concave_parts", slews_paid_twice)],
)
def test_a_planted_error_is_caught(name, plant, judge, monkeypatch):
    judges = [judge(seed) for seed in SEEDS]
    monkeypatch.setattr(certificate, name, plant(getattr(certificate, name)))
    rng = np.random.default_rng(0)
    assert any(found.excess(each) > 0 for found in judges for each in [found.multipliers, *found.disturbed(rng)])


@pytest.mark.parametrize("field", Multipliers._fields)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_multipliers_that_are_not_finite_are_refused(field, value, judge):
    found = judge(0)
    values = getattr(found.multipliers, field).copy()
    values.flat[-1] = value
    with pytest.raises(ValueError, match="must be finite"):
        certificate.certify(found.relaxation, found.multipliers._replace(**{field: values}), ALONE)
