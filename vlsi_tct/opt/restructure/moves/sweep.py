"""One sweep of moves over the nets, on several threads.

The roots go in batches. One thread brings the times of a batch up to date. Then all search it, each root with random
numbers of its own, while nothing changes. Then the one thread makes the moves, in order. So the result does not depend
on the number of threads, nor on which searched what.
"""

from __future__ import annotations

import itertools
import time

import numpy as np

from vlsi_tct.core.arrays import Ints, Records, new_records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.linking import address_of, foresee
from vlsi_tct.core.threads import Team, Worker, meet, reset_tickets, take_ticket
from vlsi_tct.opt.restructure.kernels.counting import count_search, resume_search, start_counting
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.kernels.passes import list_roots
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh
from vlsi_tct.opt.restructure.moves.batches import is_due, sort_into_batches
from vlsi_tct.opt.restructure.moves.remapping.remap import find_remap
from vlsi_tct.opt.restructure.moves.remapping.shortlist import find_factors
from vlsi_tct.opt.restructure.moves.visit import is_in_use, make_moves, propose_moves, turn_to
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.state.batch import Batch, new_batch
from vlsi_tct.opt.restructure.state.constants import NONE
from vlsi_tct.opt.restructure.state.engine import Engine, for_another_thread
from vlsi_tct.opt.restructure.state.workspace import BEST_OF_ALL, SEARCHES, UPDATING, CounterRow

_ROOTS_PER_CALL = 2000  # between two looks at the clock
_ROOTS_PER_THREAD = 4  # of a batch, at least
_MOST_THREADS = 8  # more would gain nothing beside the one that makes the moves


def is_hurried(engine: Engine) -> bool:
    """Whether the design is so large that its sweeps are few, and each search is narrow. Positions need them all."""
    roots = list_roots(engine, np.zeros_like(engine.netlist.order))  # a module's are searched once, for all its uses
    return not engine.placement.is_placed and roots > engine.remap_search.hurried_nets


def foresee_remapping(engine: Engine) -> None:
    """Remapping takes as long to compile as all the other moves, so it has machine code of its own."""
    foresee(find_remap, engine, 0.0)


class Sweeper:
    """Runs the sweeps that the schedule asks for."""

    def __init__(self, engine: Engine, request: Request) -> None:
        search, nets = engine.remap_search, int(engine.netlist.counts["nets"][0])
        if not engine.placement.is_placed:
            search = search.without_positions(is_hurried(engine))
        engine = engine._replace(remap_search=search.for_power() if request.counts_dynamic_power else search)
        self._engine, self._remapper, self._random = engine, 0, np.random.default_rng(request.seed)
        self._batch_size = min(max(nets // search.batches, search.least_batch), search.largest_batch)
        self._batch = new_batch(self._batch_size, len(engine.netlist.nets))
        self._team = Team.of_size(min(request.threads, self._batch_size // _ROOTS_PER_THREAD, _MOST_THREADS))
        self._searchers = [for_another_thread(engine) for _ in range(self._team.size)]
        self.sweep(engine.netlist.order[:0], np.inf)  # loads the kernels, which is no part of a sweep's time
        if request.remaps:  # last, as another process may be compiling it meanwhile
            self._remapper = address_of(find_remap, engine, 0.0)

    def sweep(self, roots: Ints, stop_at: float) -> None:
        """Visit `roots`, which are in topological order, until `time.monotonic` passes `stop_at`."""
        roots, starts = sort_into_batches(self._engine, roots, self._batch_size)
        seeds = self._random.bit_generator.random_raw(len(roots))
        calls = np.searchsorted(starts, np.arange(0, max(len(roots), 1), _ROOTS_PER_CALL)).tolist()
        for first, last in itertools.pairwise([*calls, len(starts) - 1]):
            if time.monotonic() < stop_at:
                shared = self._engine, self._batch, roots, seeds, starts[first : last + 1], self._remapper
                self._team.run_each(_sweep, [(searcher, *shared) for searcher in self._searchers])
        for searcher in self._searchers:
            self._engine.work.state["faults"] += searcher.work.state["faults"]
            searcher.work.state["faults"] = 0

    def counters(self) -> Records[CounterRow]:
        """By kind of search, over all sweeps so far and all threads."""
        total = new_records(CounterRow, len(SEARCHES))
        for field in CounterRow.dtype.names or ():
            total[field] = sum(each.work.counters[field] for each in (self._engine, *self._searchers))
        return total


@inline
def _list_proposals(engine: Engine, batch: Batch, roots: Ints, seeds: Ints, places: range) -> None:
    """Of the roots that are due. The others only pass their arrival times on."""
    count = 0
    for place in places:
        root = roots[place]
        if is_in_use(engine, root):
            count_search(engine, UPDATING)
            refresh(engine, root, 0)
            price = net_price(engine, root) + net_penalty(engine, wire_of(engine, root))
            if price >= engine.sweep[0].least_price and is_due(engine, root, price, batch.visits[root]):
                turn_to(engine, root)
                batch.proposals[count].root, batch.proposals[count].seed = root, seeds[place]
                count += 1
    batch.count[0] = count


@inline
def _search_batch(searcher: Engine, batch: Batch, remapper: int, worker: Worker) -> None:
    start_counting(searcher)
    place = take_ticket(worker)
    while place < batch.count[0]:
        propose_moves(searcher, batch.proposals[place], remapper)
        if batch.proposals[place].search != NONE:
            batch.remaps[place] = searcher.work.candidates[BEST_OF_ALL]
        place = take_ticket(worker)
    resume_search(searcher, UPDATING)


@kernel
def _sweep(
    own: Engine,
    engine: Engine,
    batch: Batch,
    roots: Ints,
    seeds: Ints,
    starts: Ints,
    remapper: int,
    worker: Worker,
) -> None:
    """Each thread searches with its `own` workspaces. The first makes the moves, with those of `engine`."""
    find_factors(own)
    for number in range(len(starts) - 1):
        if not worker.number:
            start_counting(engine)
            _list_proposals(engine, batch, roots, seeds, range(starts[number], starts[number + 1]))
            resume_search(engine, UPDATING)
            reset_tickets(worker)
        meet(worker)
        _search_batch(own, batch, remapper, worker)
        meet(worker)
        if not worker.number:
            start_counting(engine)
            for place in range(batch.count[0]):
                make_moves(engine, batch.proposals[place], batch.remaps[place])
            resume_search(engine, UPDATING)
