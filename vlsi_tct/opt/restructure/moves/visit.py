"""A visit to one net: every kind of move but remapping, each committed at once."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.commit import commit
from vlsi_tct.opt.restructure.kernels.counting import count_search
from vlsi_tct.opt.restructure.kernels.netlist import wire_of
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh, require_net
from vlsi_tct.opt.restructure.kernels.window import focus
from vlsi_tct.opt.restructure.moves.fanouts import find_regrouping, is_sizable, peel, pick_child
from vlsi_tct.opt.restructure.moves.gates import find_gate_move
from vlsi_tct.opt.restructure.moves.registers import resize_driver
from vlsi_tct.opt.restructure.state.constants import BUFFER, FREE, GATE, LONG_LIST, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import BEST, FANOUT_SEARCH, GATE_SEARCH, REGISTER_SEARCH, UPDATING


@kernel
def turn_to(engine: Engine, index: int) -> bool:
    """Make a net the root, with fresh times. Returns False if it is gone or has nothing to drive."""
    if engine.netlist.nets[index].kind == FREE or not engine.netlist.nets[index].sinks:
        return False
    engine.work.state[0].search += 1
    refresh(engine, index, 3)
    require_net(engine, index, True)
    focus(engine, index)
    return True


@inline
def _commit_best(engine: Engine, gain: float) -> bool:
    return gain > 0 and commit(engine, engine.work.candidates[BEST], gain)


@inline
def _regroup(engine: Engine, index: int) -> None:
    net, many = engine.netlist.nets[index], 3 * engine.library.max_fanout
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
def visit(engine: Engine, index: int) -> bool:
    """Returns whether the net is then the root, and a gate that is worth remapping."""
    net = engine.netlist.nets[index]
    count_search(engine, UPDATING)
    if net.is_locked or not turn_to(engine, index):
        return False
    if net_price(engine, index) + net_penalty(engine, wire_of(engine, index)) < engine.sweep[0].least_price:
        return False
    updates = engine.timing.updates[0]
    if is_sizable(engine, net):
        count_search(engine, GATE_SEARCH)
        _commit_best(engine, find_gate_move(engine))
    elif engine.library.models[net.model].family != NONE:
        count_search(engine, REGISTER_SEARCH)
        resize_driver(engine)
    if updates != engine.timing.updates[0] and not turn_to(engine, index):
        return False
    count_search(engine, FANOUT_SEARCH)
    _regroup(engine, index)
    return net.kind == GATE and net.sinks > 0
