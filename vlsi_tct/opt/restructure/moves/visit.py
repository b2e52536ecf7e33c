"""A visit to one net. Its moves are first *proposed*, on any thread, and then *made*, on one."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.linking import call_at
from vlsi_tct.opt.restructure.kernels.commit import commit
from vlsi_tct.opt.restructure.kernels.counting import count_search, resume_search
from vlsi_tct.opt.restructure.kernels.netlist import has_sibling, is_repeater, may_remap, wire_of
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.timing import is_exhaustive, net_penalty, net_price, refresh, require_net
from vlsi_tct.opt.restructure.kernels.window import focus
from vlsi_tct.opt.restructure.moves.fanouts import find_regrouping, is_sizable, peel, pick_child
from vlsi_tct.opt.restructure.moves.gates import family_of, find_gate_move
from vlsi_tct.opt.restructure.moves.registers import resize_driver
from vlsi_tct.opt.restructure.moves.remapping.remap import reprice_remap
from vlsi_tct.opt.restructure.state.batch import GATE_MOVE, REGROUPING, ProposalRow
from vlsi_tct.opt.restructure.state.constants import BUFFER, FREE, GATE, LONG_LIST, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import (
    BEST,
    FANOUT_SEARCH,
    GATE_SEARCH,
    REGISTER_SEARCH,
    CandidateRow,
)

_PEELED_FANOUTS = 3  # a net with more sinks than this many full fanouts is peeled


@inline
def is_in_use(engine: Engine, index: int) -> bool:
    return engine.netlist.nets[index].kind != FREE and engine.netlist.nets[index].sinks > 0


@kernel
def turn_to(engine: Engine, index: int) -> bool:
    """Make a net the root, with fresh times. Returns False if it is gone or has nothing to drive."""
    if not is_in_use(engine, index):
        return False
    engine.work.state[0].search += 1
    refresh(engine, index, engine.remap_search.refresh_depth)
    require_net(engine, index, True)
    focus(engine, index)
    return True


@inline
def _gains_by_gate_move(engine: Engine, index: int) -> bool:
    """A register's sizes can only be tried in place."""
    net = engine.netlist.nets[index]
    if not is_sizable(engine, net):
        return engine.library.models[net.model].family != NONE
    count_search(engine, GATE_SEARCH)
    return find_gate_move(engine) > engine.remap_search.least_local_gain


@inline
def _skips(engine: Engine, index: int, share: float) -> bool:
    """All but a `share` of the visits do. None does at a net that breaks a rule."""
    if is_exhaustive(engine) or net_penalty(engine, wire_of(engine, index)):
        return False
    return uniform(engine.work.state[0]) > share


@inline
def _skips_gate_move(engine: Engine, index: int) -> bool:
    """Without a position, a gate of the least size can only gain in delay."""
    net = engine.netlist.nets[index]
    if engine.placement.is_placed or not is_sizable(engine, net) or is_repeater(net):
        return False
    is_least = engine.library.models[net.model].cost <= family_of(engine, net.model).cost
    return is_least and _skips(engine, index, engine.remap_search.gate_share + net_price(engine, index))


@inline
def _skips_regrouping(engine: Engine, index: int) -> bool:
    search, sinks = engine.remap_search, engine.netlist.nets[index].sinks
    share = search.regrouping_shares[1] if sinks > search.few_sinks else search.regrouping_shares[0]
    return sinks <= engine.library.max_fanout and _skips(engine, index, share)


@inline
def _gains_by_regrouping(engine: Engine, index: int) -> bool:
    sinks, least = engine.netlist.nets[index].sinks, engine.remap_search.least_local_gain
    if sinks > _PEELED_FANOUTS * engine.library.max_fanout:
        return True
    if sinks > LONG_LIST:
        return False
    count_search(engine, FANOUT_SEARCH)
    child = pick_child(engine, BUFFER)
    return (child != NONE and find_regrouping(engine, child) > least) or find_regrouping(engine, NONE) > least


@kernel
def propose_moves(engine: Engine, proposal: ProposalRow, remapper: int) -> None:
    """Fill in a proposal, and leave its remap in BEST_OF_ALL. This reads the design, and writes to no part of it.

    `remapper` is the address of `find_remap`, or zero for no remaps.
    """
    state, net = engine.work.state[0], engine.netlist.nets[proposal.root]
    state.random, proposal.search = proposal.seed, NONE
    focus(engine, proposal.root)
    skips_gate, skips_regrouping = _skips_gate_move(engine, proposal.root), _skips_regrouping(engine, proposal.root)
    state.random = proposal.seed
    proposal.local_moves = GATE_MOVE if not skips_gate and _gains_by_gate_move(engine, proposal.root) else 0
    state.random = ~proposal.seed  # `make_moves` repeats each of the two searches with the same numbers
    if not skips_regrouping and _gains_by_regrouping(engine, proposal.root):
        proposal.local_moves |= REGROUPING
    if remapper and net.kind == GATE and may_remap(engine, proposal.root):
        noise = 0.0 if has_sibling(net) else engine.sweep[0].noise * uniform(state)
        proposal.least_gain = engine.search.least_gain - noise
        proposal.search = call_at(remapper, (engine, proposal.least_gain))
        proposal.child = state.child


@inline
def _commit_best(engine: Engine, gain: float) -> bool:
    return gain > 0 and commit(engine, engine.work.candidates[BEST], gain)


@inline
def _move_gate(engine: Engine, index: int) -> None:
    net = engine.netlist.nets[index]
    if is_sizable(engine, net):
        resume_search(engine, GATE_SEARCH)
        _commit_best(engine, find_gate_move(engine))
    elif engine.library.models[net.model].family != NONE:
        count_search(engine, REGISTER_SEARCH)
        resize_driver(engine)


@inline
def _regroup(engine: Engine, index: int) -> None:
    net, many = engine.netlist.nets[index], _PEELED_FANOUTS * engine.library.max_fanout
    resume_search(engine, FANOUT_SEARCH)
    for _ in range(engine.search.splits):
        sinks = net.sinks
        if sinks > many:
            peel(engine, many // 2)
        if net.sinks == sinks or not turn_to(engine, index):
            break
    if net.kind == FREE or net.sinks > LONG_LIST:
        return
    child = pick_child(engine, BUFFER)
    if child != NONE and _commit_best(engine, find_regrouping(engine, child)) and not turn_to(engine, index):
        return
    for _ in range(engine.search.splits):
        if not _commit_best(engine, find_regrouping(engine, NONE)) or not turn_to(engine, index) or net.sinks < 8:
            return


@kernel
def make_moves(engine: Engine, proposal: ProposalRow, remap: CandidateRow) -> None:
    """Other moves may have been made since the proposal. So a remap is checked and priced again.

    Local moves are cheap, and depend on the very pins of the net, so they are searched for again.
    """
    index, engine.work.state[0].random = proposal.root, proposal.seed
    if proposal.local_moves & GATE_MOVE and turn_to(engine, index):
        _move_gate(engine, index)
    engine.work.state[0].random = ~proposal.seed
    if proposal.local_moves & REGROUPING and turn_to(engine, index):
        _regroup(engine, index)
    if proposal.search != NONE and turn_to(engine, index):
        resume_search(engine, proposal.search)
        gain = reprice_remap(engine, remap, proposal.child, proposal.search)
        if gain > proposal.least_gain:
            commit(engine, remap, gain)
