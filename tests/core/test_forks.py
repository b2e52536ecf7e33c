"""Jobs in a second process give what they would in the first, whatever becomes of that process."""

import os
import signal
import sys
import time

import numpy as np
import pytest

from vlsi_tct.core import forks
from vlsi_tct.core.forks import Job, forks_at_work
from vlsi_tct.core.threads import Team, Throttle

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
HERE = os.getpid()


@pytest.fixture(autouse=True)
def allowed(monkeypatch):
    monkeypatch.setattr(forks, "_may_fork", True)


def wait_for_forks():
    while forks_at_work():
        time.sleep(0.01)


def test_only_a_program_with_several_threads_forks(monkeypatch):
    assert Job(os.getpid, 2).result() != HERE and Job(os.getpid, 1).result() == HERE
    monkeypatch.setattr(forks, "_may_fork", False)
    assert Job(os.getpid, 2).result() == HERE


def test_a_fork_ends_before_its_long_result_is_read():
    job = Job(lambda: (os.getpid(), bytes(1 << 22)), 2)
    wait_for_forks()
    assert job.result()[0] != HERE and len(job.result()[1]) == 1 << 22


def test_an_error_is_raised_here_and_the_fork_prints_nothing(capfd):
    with pytest.raises(ZeroDivisionError):
        Job(lambda: 1 / 0, 2).result()
    assert capfd.readouterr() == ("", "")


def killed_in_a_fork():
    if os.getpid() != HERE:
        os.kill(os.getpid(), signal.SIGKILL)
    return "again"


def test_the_work_of_a_fork_that_is_killed_or_cannot_start_is_done_here(monkeypatch):
    def refuse():
        raise BlockingIOError

    assert Job(killed_in_a_fork, 2).result() == "again"
    monkeypatch.setattr(os, "fork", refuse)
    assert Job(os.getpid, 2).result() == HERE


@pytest.mark.parametrize("threads", [1, 2])
def test_a_detached_job_does_not_see_later_changes(threads):
    values = [1]
    job = Job(lambda: sum(values), threads)
    job.detach(lambda: None)
    values.append(2)
    assert job.result() == 1


def test_a_detached_job_whose_fork_fails_takes_the_other_way():
    job = Job(killed_in_a_fork, 2)
    job.detach(lambda: "instead")
    assert job.result() == "instead"


def test_a_team_leaves_a_core_to_a_fork_and_is_alone_in_one(monkeypatch):
    def sizes():
        seen = []
        team.run(lambda worker: seen.append(worker.size))
        return seen

    monkeypatch.setattr(Throttle, "threads", lambda self, wanted, now: wanted)
    monkeypatch.setattr("vlsi_tct.core.threads.compile_for", lambda *_: None)
    team = Team(3, np.array([10**6]))
    assert sizes() == [3, 3, 3] and Job(sizes, 2).result() == [1]
    with Job(lambda: time.sleep(600), 2):
        assert sizes() == [2, 2]
    wait_for_forks()
