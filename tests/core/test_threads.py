"""Teams of threads: meeting, failing, and sharing a machine."""

import os

import numpy as np
import pytest

from vlsi_tct.core import threads
from vlsi_tct.core.cores import available_cores
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.threads import Team, Throttle, claim, meet

WIDTH, DEPTH = 4000, 6
LEVELS = np.arange(DEPTH + 1, dtype=np.int32) * WIDTH


@kernel
def walk(levels, values, failing, worker):
    """Each value is one more than one of the level before, which another thread may have written."""
    if worker.number == failing:
        raise ValueError("planted")
    meet(worker)
    for level in range(len(levels) - 1):
        block = claim(levels, level, worker)
        while len(block):
            for net in block:
                values[net] = 1 + (values[2 * levels[level] - 1 - net] if level else 0)
            block = claim(levels, level, worker)
        meet(worker)


@pytest.fixture(autouse=True)
def whole_teams(monkeypatch):
    monkeypatch.setattr(Throttle, "threads", lambda self, wanted, now: wanted)


@pytest.mark.parametrize("failing", [0, 2])
def test_an_error_in_one_worker_stops_the_others_and_the_team_lives_on(failing):
    team, values = Team(3, LEVELS), np.zeros(LEVELS[-1])
    with pytest.raises(ValueError, match="planted"):
        team.run(walk, LEVELS, values, failing)
    assert team.size == 3 and not values.any()
    team.run(walk, LEVELS, values, -1)
    assert np.array_equal(values, np.repeat(np.arange(DEPTH) + 1, WIDTH))


def test_a_waiting_worker_sleeps(monkeypatch):
    naps = []
    monkeypatch.setattr(threads, "_SPINS", 3)
    monkeypatch.setattr(threads, "increment", lambda counters, index: 0)
    monkeypatch.setattr(threads, "read", lambda counters, index: 2 if len(naps) == 4 else 1)
    monkeypatch.setattr(threads, "pause", threads.pause.py_func)
    monkeypatch.setattr(threads, "_sleep", naps.append)
    meet.py_func(threads.Worker(0, 2, None, None))
    assert len(naps) == 4


def test_a_team_that_gains_nothing_shrinks_and_is_tried_again_ever_less_often(monkeypatch):
    monkeypatch.undo()
    throttle = Throttle()
    throttle.record(8, wall=0.2, cpu=1.0, now=0.0)
    assert throttle.threads(8, 0.1) == 8
    throttle.record(8, wall=0.2, cpu=0.1, now=1.0)
    assert [throttle.threads(8, now) for now in (1.5, 2.1)] == [4, 8]
    throttle.record(2, wall=0.2, cpu=0.1, now=3.0)
    assert [throttle.threads(2, now) for now in (4.5, 5.1)] == [1, 2]
    throttle.record(2, wall=0.01, cpu=0.0, now=6.0)  # too short to judge by
    assert throttle.threads(2, 6.1) == 2


def test_a_process_gets_only_the_cores_that_it_may_run_on():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert available_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert 1 <= available_cores() <= len(allowed)
