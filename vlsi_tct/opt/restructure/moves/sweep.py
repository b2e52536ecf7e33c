"""One sweep of moves over the nets."""

from __future__ import annotations

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.reference import by_reference
from vlsi_tct.opt.restructure.kernels.arrays import BUFFER, FREE, GATE, NONE, Engine
from vlsi_tct.opt.restructure.kernels.netlist import LONG_LIST, wire_of
from vlsi_tct.opt.restructure.kernels.timing import net_penalty, net_price, refresh, require_net
from vlsi_tct.opt.restructure.kernels.window import focus
from vlsi_tct.opt.restructure.moves.fanouts import is_sizable, peel, pick_child, regroup
from vlsi_tct.opt.restructure.moves.gates import improve_gate
from vlsi_tct.opt.restructure.moves.registers import resize_driver
from vlsi_tct.opt.restructure.moves.remap import remap
from vlsi_tct.opt.restructure.tuning import SEARCH


@kernel
def _turn_to(engine: Engine, index: int) -> bool:
    """Make a net the root, with fresh times. Returns False if it is gone or has nothing to drive."""
    if engine.nets[index].kind == FREE or not engine.nets[index].sinks:
        return False
    engine.state[0].search += 1
    refresh(engine, index, 3)
    require_net(engine, index, True)
    focus(engine, index)
    return True


@inline
def _regroup(engine: Engine, index: int) -> None:
    net, many = engine.nets[index], 3 * engine.state[0].max_fanout
    for _ in range(SEARCH.splits):
        sinks = net.sinks
        if sinks > many:
            peel(engine, many // 2)
        if net.sinks == sinks or not _turn_to(engine, index):
            break
    if net.kind == FREE or net.sinks > LONG_LIST:
        return
    child = pick_child(engine, BUFFER)
    if child != NONE and regroup(engine, child) and not _turn_to(engine, index):
        return
    for _ in range(SEARCH.splits):
        if not regroup(engine, NONE) or not _turn_to(engine, index) or net.sinks < 8:
            return


@inline
def _visit(engine: Engine, index: int) -> None:
    state, net = engine.state[0], engine.nets[index]
    if net.is_locked or not _turn_to(engine, index):
        return
    urgency = net_price(engine, index) + net_penalty(engine, engine.nets[wire_of(engine, index)])
    if urgency < state.least_price:
        return
    clock = state.clock
    if is_sizable(engine, net):
        improve_gate(engine)
    elif engine.models[net.model].family != NONE:
        resize_driver(engine)
    if clock != state.clock and not _turn_to(engine, index):
        return
    _regroup(engine, index)
    if net.kind == GATE and net.sinks and state.cuts_tried:
        remap(engine)


@kernel
def sweep(arrays: Engine, nets: Ints) -> None:
    """Try every kind of move at each of `nets` in turn."""
    engine = by_reference(arrays)
    for index in nets:
        _visit(engine, index)
