"""How many sweeps a round takes, by its size and by what the sweeps save."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from vlsi_tct.opt.restructure import cooling
from vlsi_tct.opt.restructure.tuning import Schedule

SMALL = Schedule().without_positions(is_hurried=False, counts_area=True)


def run(costs, schedule=SMALL, gates=250, effort="normal", slack=-0.1, share_of_most=0.1):
    """The noise in each sweep of a round that starts at a cost of 1. The last of `costs` stays."""
    engine = SimpleNamespace(placement=SimpleNamespace(is_placed=True))  # then its delays are not looked at
    endpoints = SimpleNamespace(span=1.0, slacks=np.array([slack, 1.0]), share_of_most=share_of_most)
    round_, progress, noises = cooling.Cooling(engine, endpoints, schedule, effort, gates, 1.0), 0.0, []
    for cost in itertools.chain(costs, itertools.repeat(costs[-1])):
        noises.append(round_.heat(progress) * round_.noise)
        if (progress := progress + round_.step(cost)) > 1 - 1e-9:
            return noises


@pytest.mark.parametrize(
    ("costs", "sweeps"),
    [([0.95], 120), ([1.3], 120), ([0.7], 280), ([0.7, 1.0], 280), ([0.95] * 60 + [0.8], 200)],
    ids=["little", "dearer", "much", "much for a while", "much from half way"],
)
def test_a_small_design_gets_all_its_sweeps_from_when_they_have_saved_much(costs, sweeps):
    noises = run(costs)
    assert len(noises) == sweeps and noises == sorted(noises, reverse=True) and noises[-1] == 0


def test_and_if_its_clock_is_met_already_or_is_out_of_reach():
    assert len(run([0.95], slack=0.0)) == len(run([1.3], share_of_most=1.2)) == 280


@pytest.mark.parametrize(
    "case", [{"effort": "high"}, {"effort": "low"}, {"gates": 80}, {"gates": 4000}, {"schedule": Schedule()}]
)
def test_the_saving_plays_no_part_at_other_efforts_and_sizes_or_with_positions(case):
    assert run([1.0], **case) == run([0.5], **case)
