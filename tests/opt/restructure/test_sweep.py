"""Sweeps write the same bytes on any number of threads."""

import subprocess

import pytest
from cli_samples import COUNTER, COUNTER_FLAGS, COUNTER_SDC, LIBS, PROGRAM
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC

import vlsi_tct
from vlsi_tct.core import threads
from vlsi_tct.opt.restructure import engine
from vlsi_tct.opt.restructure.moves.sweep import Sweeper
from vlsi_tct.opt.restructure.schedule import Sweeps
from vlsi_tct.opt.restructure.tuning import EFFORT

PLACEMENT = {"def_file": PLACED_COUNTER.def_file, "lefs": [LEF], "wire_rc": WIRE_RC}


@pytest.mark.slow
@pytest.mark.parametrize("layout", [{}, PLACEMENT], ids=["unplaced", "placed"])
def test_one_thread_and_two_write_the_same_bytes(monkeypatch, layout):
    searches, counters = [], Sweeper.counters

    def note_searches(sweeper):
        searches.append([int(searcher.work.counters["tries"].sum()) for searcher, _ in sweeper._searchers])
        return counters(sweeper)

    monkeypatch.setattr(Sweeper, "counters", note_searches)
    monkeypatch.setattr(threads.Throttle, "threads", lambda self, wanted, now: wanted)
    design = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC, **layout)
    alone, together = (vlsi_tct.optimize(design, restructure="logic", effort="low", threads=count) for count in (1, 2))
    assert len(searches[0]) == 1 and len(searches[-1]) == 2 and min(searches[-1]) > 0
    assert alone.edits and alone.netlists == together.netlists and alone.edits == together.edits


@pytest.mark.slow
@pytest.mark.parametrize("layout", [{}, PLACEMENT], ids=["unplaced", "placed"])
def test_the_program_which_forks_writes_and_reports_the_same(tmp_path, layout):
    flags = [*COUNTER_FLAGS, "--restructure", "logic", "--effort", "low", "-o", "out.v", "--json", "out.json"]
    if layout:
        flags += ["--def", layout["def_file"], "--lef", LEF, "--wire-rc", WIRE_RC, "--out-def", "out.def"]

    def outputs(count):
        subprocess.run([*PROGRAM, "optimize", *flags, "-q", "--threads", str(count)], cwd=tmp_path, check=True)
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    assert outputs(1) == outputs(2)


@pytest.mark.slow
def test_high_effort_keeps_the_best_of_several_seeds_on_any_number_of_threads(monkeypatch):
    found, is_best, run, find_edits = [], [], Sweeps.run, engine.find_edits

    def note_result(sweeps):
        found.append(result := run(sweeps))
        return result

    def note_choice(structure, *more):
        scores = [each.score for each in found]
        is_best.append([each.score for each in found if each.structure is structure] == [min(scores)])
        assert len(scores) == 4 and len(set(scores)) > 1
        found.clear()
        return find_edits(structure, *more)

    monkeypatch.setattr(Sweeps, "run", note_result)
    monkeypatch.setattr(engine, "find_edits", note_choice)
    monkeypatch.setitem(EFFORT, "high", 0.05)
    design = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC)
    alone, together = (vlsi_tct.optimize(design, restructure="logic", effort="high", threads=count) for count in (1, 2))
    assert is_best and all(is_best) and alone.edits and alone.netlists == together.netlists
