"""Sweeps write the same bytes on any number of threads."""

import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC

import vlsi_tct
from vlsi_tct.core import threads
from vlsi_tct.opt.restructure.moves.sweep import Sweeper

PLACEMENT = {"def_file": PLACED_COUNTER.def_file, "lefs": [LEF], "wire_rc": WIRE_RC}


@pytest.mark.slow
@pytest.mark.parametrize("layout", [{}, PLACEMENT], ids=["unplaced", "placed"])
def test_one_thread_and_two_write_the_same_bytes(monkeypatch, layout):
    searches, counters = [], Sweeper.counters

    def note_searches(sweeper):
        searches.append([int(searcher.work.counters["tries"].sum()) for searcher in sweeper._searchers])
        return counters(sweeper)

    monkeypatch.setattr(Sweeper, "counters", note_searches)
    monkeypatch.setattr(threads.Throttle, "threads", lambda self, wanted, now: wanted)
    design = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC, **layout)
    alone, together = (vlsi_tct.optimize(design, restructure="logic", effort="low", threads=count) for count in (1, 2))
    assert len(searches[0]) == 1 and len(searches[-1]) == 2 and min(searches[-1]) > 0
    assert alone.edits and alone.netlists == together.netlists and alone.edits == together.edits
