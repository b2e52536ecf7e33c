"""The cuts behind a root: sets of up to six sources from which its function can be built again."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import is_repeater, pins_of
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.timing import is_exhaustive, net_price
from vlsi_tct.opt.restructure.kernels.truth import FALSE, ONE, bit, count_bits, lowest_bit
from vlsi_tct.opt.restructure.state.constants import GATE, MOST_INPUTS, NEVER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import CUT_NETS, CutRow


@inline
def _index_of(engine: Engine, net: int, count: int) -> tuple[int, int]:
    """The place of a net in `cut_nets`, and their new number."""
    row = engine.remap.marks[net]
    if row.cut_stamp == engine.work.state[0].window:
        return row.cut_index, count
    row.cut_stamp, row.cut_index = engine.work.state[0].window, count
    entry = engine.remap.cut_nets[count]
    entry.net, entry.uses, entry.inputs, entry.users = net, 0, FALSE, FALSE
    return count, count + 1


@kernel
def _expand(engine: Engine, index: int, count: int) -> int:
    """Find the sources of a gate's inputs. Buffers that feed only the gate count as part of its cost."""
    entry = engine.remap.cut_nets[index]
    gate = engine.netlist.nets[entry.net]
    entry.cost, entry.price = engine.library.models[gate.model].cost, net_price(engine, entry.net)
    for pin in pins_of(engine, gate):
        net, is_private = engine.netlist.pins[pin].net, True
        while engine.netlist.nets[net].above != NONE:
            is_private &= engine.netlist.nets[net].sinks == 1 and is_repeater(engine.netlist.nets[net])
            entry.cost += is_private * engine.library.models[engine.netlist.nets[net].model].cost
            net = engine.netlist.nets[net].above >> 1
        place, count = _index_of(engine, net, count)
        entry.inputs |= bit(place)
        if is_private:
            engine.remap.cut_nets[place].uses += 1
            engine.remap.cut_nets[place].users |= bit(index)
    return count


@inline
def _is_listed(engine: Engine, leaves: np.uint64, count: int) -> bool:
    is_listed = False
    for index in range(count):
        is_listed |= engine.remap.cuts[index].leaves == leaves
    return is_listed


@inline
def _grow(engine: Engine, cut: CutRow, index: int, leaves: np.uint64, grown: CutRow) -> None:
    """`cut` with one of its leaves taken inside."""
    entry = engine.remap.cut_nets[index]
    grown.leaves, grown.inner, grown.mffc, grown.depth = leaves, cut.inner | bit(index), cut.mffc, cut.depth + 1
    grown.saving = cut.saving
    if entry.uses == engine.netlist.nets[entry.net].sinks and not entry.users & ~cut.mffc:
        grown.mffc |= bit(index)
        grown.saving += entry.cost
    if grown.depth <= 3:  # a gate on the root's late paths opens them up, whether it is in the MFFC or not
        grown.saving += 0.6 * min(entry.price, engine.remap.cut_nets[0].price, 1.0)


@kernel
def list_cuts(engine: Engine) -> int:
    """Fill `cuts`, nearest first, and rank them. Returns how many there are. Needs a window number of its own."""
    state, search, first = engine.work.state[0], engine.remap_search, engine.remap.cuts[0]
    nets = _expand(engine, 0, _index_of(engine, state.root, 0)[1])
    first.leaves, first.inner, first.mffc, first.depth = engine.remap.cut_nets[0].inputs, ONE, ONE, 0
    first.saving = engine.remap.cut_nets[0].cost
    count, done = 1, 0
    while done < count < search.cuts:
        cut = engine.remap.cuts[done]
        done += 1
        left = cut.leaves if cut.depth < search.cut_depth else FALSE
        while left:
            index = lowest_bit(left)
            left &= left - ONE
            entry = engine.remap.cut_nets[index]
            if engine.netlist.nets[entry.net].kind == GATE and not entry.inputs and nets + MOST_INPUTS <= CUT_NETS:
                nets = _expand(engine, index, nets)
            leaves = (cut.leaves | entry.inputs) & ~cut.inner & ~bit(index)
            if entry.inputs and count_bits(leaves) <= MOST_INPUTS + 1 and not _is_listed(engine, leaves, count):
                _grow(engine, cut, index, leaves, engine.remap.cuts[count])
                count += 1
    for index in range(count):
        cut, size = engine.remap.cuts[index], count_bits(engine.remap.cuts[index].leaves)
        cut.rank = cut.saving - search.leaf_cost * size - search.depth_cost * cut.depth
        cut.rank += search.cut_noise * uniform(state)
        if size > MOST_INPUTS or (index == 0 and is_repeater(engine.netlist.nets[state.root])):
            cut.rank = -np.inf
    return count


@inline
def best_cut(engine: Engine, count: int) -> CutRow:
    best = 0
    for index in range(count):
        best = index if engine.remap.cuts[index].rank > engine.remap.cuts[best].rank else best
    return engine.remap.cuts[best]


@inline
def least_rank(engine: Engine) -> float:
    """Of a cut that is worth its time in this visit. Each has a chance."""
    search, price = engine.remap_search, engine.remap.cut_nets[0].price
    if is_exhaustive(engine):
        return -NEVER
    by_chance = search.rank_noise * math.log(1.0 - uniform(engine.work.state[0]))
    return search.least_rank - search.rank_per_price * math.log(1.0 + price) + by_chance
