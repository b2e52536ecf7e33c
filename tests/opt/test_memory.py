"""Timers are most of a run's memory, so few of them may be alive at once."""

import gc
import weakref

from cli_samples import COUNTER, COUNTER_SDC, LIBS
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC

import vlsi_tct
from vlsi_tct.timing.timer import Timer


def test_a_placed_run_frees_each_timer_before_it_makes_the_next(monkeypatch):
    made, alive, init = [], [], Timer.__init__

    def count(timer, *arguments, **named):
        alive.append(sum(each() is not None for each in made))
        made.append(weakref.ref(timer))
        init(timer, *arguments, **named)

    design = vlsi_tct.load(
        COUNTER, LIBS, sdc=COUNTER_SDC, def_file=PLACED_COUNTER.def_file, lefs=[LEF], wire_rc=WIRE_RC
    )
    options = {"restructure": "logic", "effort": "low", "hold": "ignore"}
    vlsi_tct.optimize(design, **options)  # the compiler keeps the frames that called it
    monkeypatch.setattr(Timer, "__init__", count)
    gc.disable()
    try:
        assert vlsi_tct.optimize(design, **options).edits
    finally:
        gc.enable()
    assert len(alive) >= 3 and not any(alive)
