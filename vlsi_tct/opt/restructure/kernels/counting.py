"""Counting the tries, gains and time of each kind of search."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.stopwatch import nanoseconds
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import UPDATING


@inline
def start_counting(engine: Engine) -> None:
    """For a kernel that Python calls, so that the time before it goes to no search."""
    engine.work.state[0].counter, engine.work.state[0].counted_until = UPDATING, nanoseconds()


@kernel
def resume_search(engine: Engine, kind: int) -> None:
    """Time and moves go to `kind` from now on."""
    state, now = engine.work.state[0], nanoseconds()
    engine.work.counters[state.counter].nanoseconds += now - state.counted_until
    state.counter, state.counted_until = kind, now


@inline
def count_search(engine: Engine, kind: int) -> None:
    resume_search(engine, kind)
    engine.work.counters[kind].tries += 1


@inline
def count_move(engine: Engine, gain: float) -> None:
    counter = engine.work.counters[engine.work.state[0].counter]
    counter.moves += 1
    counter.gain += gain
