"""One sweep of moves over the nets."""

from __future__ import annotations

import time

import numpy as np

from vlsi_tct.core.arrays import Ints, Records
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.jit.reference import by_reference
from vlsi_tct.opt.restructure.kernels.commit import commit
from vlsi_tct.opt.restructure.kernels.counting import resume_search, start_counting
from vlsi_tct.opt.restructure.moves.remap import find_remap
from vlsi_tct.opt.restructure.moves.visit import visit
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import BEST_OF_ALL, UPDATING, CounterRow

_BATCH = 2000  # nets between two looks at the clock


class Sweeper:
    """Runs the sweeps that the schedule asks for."""

    def __init__(self, engine: Engine, request: Request) -> None:
        self._engine, self._remaps = engine, request.remaps
        _sweep(engine, engine.netlist.order[:0], self._remaps)  # loads the kernel, which is no part of a sweep's time

    def sweep(self, roots: Ints, stop_at: float) -> None:
        """Visit `roots`, which are in topological order, until `time.monotonic` passes `stop_at`."""
        for first in range(0, len(roots), _BATCH):
            if time.monotonic() < stop_at:
                _sweep(self._engine, roots[first : first + _BATCH], self._remaps)

    def counters(self) -> Records[CounterRow]:
        """By kind of search, over all sweeps so far."""
        return self._engine.work.counters


@kernel
def _sweep(arrays: Engine, roots: Ints, remaps: bool) -> None:
    engine = by_reference(arrays)
    start_counting(engine)
    for index in roots:
        if visit(engine, index) and remaps:
            gain = find_remap(engine)
            if gain > -np.inf:
                commit(engine, engine.work.candidates[BEST_OF_ALL], gain)
    resume_search(engine, UPDATING)
