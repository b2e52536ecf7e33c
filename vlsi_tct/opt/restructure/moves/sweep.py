"""One sweep of moves over the nets, on several threads.

The roots go in batches, which are searched in the two copies of the design by turns. All threads search, each root with
random numbers of its own. Once a batch is done, the first thread takes a *turn* in its copy: it catches up with the
other, makes the batch's moves in order, and brings the times of the next batch but one up to date. Meanwhile the rest
search the batch between. So what a search sees depends neither on the number of threads, nor on which searched what.
"""

from __future__ import annotations

import itertools
import time

import numpy as np

from vlsi_tct.core.arrays import Ints, Records, copied, new_records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.linking import address_of, foresee
from vlsi_tct.core.threads import Team, Worker, increment, is_stopped, pause, read
from vlsi_tct.opt.restructure.kernels.copies import catch_up, mark_all_dirty
from vlsi_tct.opt.restructure.kernels.counting import count_search, resume_search, start_counting
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.kernels.passes import list_roots
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh, require_net
from vlsi_tct.opt.restructure.moves.batches import is_due, sort_into_batches
from vlsi_tct.opt.restructure.moves.remapping.remap import find_remap
from vlsi_tct.opt.restructure.moves.remapping.shortlist import find_factors
from vlsi_tct.opt.restructure.moves.visit import is_in_use, make_moves, propose_moves
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.state.batch import COPIES, Batches, Proposals, new_batches, new_proposals
from vlsi_tct.opt.restructure.state.constants import NONE
from vlsi_tct.opt.restructure.state.engine import Engine, for_searching, with_other_copy
from vlsi_tct.opt.restructure.state.workspace import BEST_OF_ALL, SEARCHES, UPDATING, CounterRow
from vlsi_tct.physical.sites import copy_sites

Copies = tuple[Engine, ...]  # one engine for each copy of the design, with the same workspaces

_ROOTS_PER_CALL = 6000  # between two looks at the clock
_ROOTS_PER_THREAD = 2  # of a batch, at least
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
        self._copies: Copies = engine, with_other_copy(engine)
        self._batch_size = min(max(nets // search.batches, search.least_batch), search.largest_batch)
        self._proposals = new_proposals(self._batch_size, len(engine.netlist.nets))
        self._team = Team.of_at_most(min(self._batch_size // _ROOTS_PER_THREAD, _MOST_THREADS), request.threads)
        sites = engine.placement.sites
        self._seen_sites = sites._replace(sites=sites.sites.copy(), occupants=copied(sites.occupants))
        self._searchers = [for_searching(self._copies, self._seen_sites) for _ in range(self._team.size)]
        self.sweep(engine.netlist.order[:0], np.inf)  # loads the kernels, which is no part of a sweep's time
        if request.remaps:  # last, as another process may be compiling it meanwhile
            self._remapper = address_of(find_remap, engine, 0.0)

    def sweep(self, roots: Ints, stop_at: float) -> None:
        """Visit `roots`, which are in topological order, until `time.monotonic` passes `stop_at`."""
        mark_all_dirty(self._engine)
        catch_up(*self._copies)
        if self._engine.placement.is_placed:
            copy_sites(self._engine.placement.sites, self._seen_sites)
        roots, starts = sort_into_batches(self._engine, roots, self._batch_size)
        seeds = self._random.bit_generator.random_raw(len(roots))
        calls = np.searchsorted(starts, np.arange(0, max(len(roots), 1), _ROOTS_PER_CALL)).tolist()
        for first, last in itertools.pairwise([*calls, len(starts) - 1]):
            if time.monotonic() < stop_at:
                shared = *self._copies, new_batches(roots, seeds, starts[first : last + 1]), self._proposals
                self._team.run_each(_sweep, [(*own, *shared, self._remapper) for own in self._searchers])
        for searcher, _ in self._searchers:
            self._engine.work.state["faults"] += searcher.work.state["faults"]
            searcher.work.state["faults"] = 0

    def counters(self) -> Records[CounterRow]:
        """By kind of search, over all sweeps so far and all threads."""
        total = new_records(CounterRow, len(SEARCHES))
        for field in CounterRow.dtype.names or ():
            total[field] = sum(engine.work.counters[field] for engine, _ in (self._copies, *self._searchers))
        return total


@inline
def _list_proposals(engine: Engine, batches: Batches, number: int, proposals: Proposals) -> None:
    """Of the roots of a batch that are due. The others only pass their arrival times on."""
    for place in range(batches.starts[number], batches.starts[number + 1]):
        root = batches.roots[place]
        if is_in_use(engine, root):
            count_search(engine, UPDATING)
            refresh(engine, root, 0)
            price = net_price(engine, root) + net_penalty(engine, wire_of(engine, root))
            if price >= engine.sweep[0].least_price and is_due(engine, root, price, proposals.visits[root]):
                require_net(engine, root, True)
                proposal = proposals.rows[COPIES * batches.due[number] + number % COPIES]
                proposal.root, proposal.seed = root, batches.seeds[place]
                batches.due[number] += 1


@inline
def _take_turn(copies: Copies, batches: Batches, turn: int, proposals: Proposals) -> None:
    """Make the moves of batch `turn - COPIES`, and list batch `turn`, as far as there are such."""
    engine, searched = copies[turn % COPIES], turn - COPIES
    start_counting(engine)
    catch_up(copies[(turn + 1) % COPIES], engine)
    for place in range(batches.due[searched] if 0 <= searched < len(batches.due) else 0):
        row = COPIES * place + turn % COPIES
        make_moves(engine, proposals.rows[row], proposals.remaps[row])
    resume_search(engine, UPDATING)
    if turn < len(batches.due):
        _list_proposals(engine, batches, turn, proposals)
        increment(batches.listed, 0)
    resume_search(engine, UPDATING)


@inline
def _search_one(searcher: Engine, batches: Batches, number: int, proposals: Proposals, remapper: int) -> bool:
    """The next root of a batch that nobody has taken. Returns False if there is none."""
    place = increment(batches.taken, number)
    if place >= batches.due[number]:
        return False
    row = COPIES * place + number % COPIES
    start_counting(searcher)
    propose_moves(searcher, proposals.rows[row], remapper)
    if proposals.rows[row].search != NONE:
        proposals.remaps[row] = searcher.work.candidates[BEST_OF_ALL]
    resume_search(searcher, UPDATING)
    increment(batches.searched, number)
    return True


@inline
def _is_searched(batches: Batches, number: int) -> bool:
    return not 0 <= number < len(batches.due) or read(batches.searched, number) == batches.due[number]


@kernel
def _sweep(
    own_even: Engine,
    own_odd: Engine,
    even: Engine,
    odd: Engine,
    batches: Batches,
    proposals: Proposals,
    remapper: int,
    worker: Worker,
) -> None:
    """Each thread searches with its `own` workspaces. The first makes the moves too, with those of `copies`."""
    own, copies = (own_even, own_odd), (even, odd)  # Numba is slow to tell the type of such a tuple from Python
    find_factors(own[0])
    turns = 0 if worker.number else len(batches.due) + COPIES + 1  # the last only catches up
    turn = number = spins = 0
    while (turn < turns or number < len(batches.due)) and not is_stopped(worker):
        if turn < turns and _is_searched(batches, turn - COPIES):
            _take_turn(copies, batches, turn, proposals)
            turn, spins = turn + 1, 0
        elif number < read(batches.listed, 0):
            number, spins = number + (not _search_one(own[number % COPIES], batches, number, proposals, remapper)), 0
        else:
            spins = pause(spins)
