"""The divisors of a window: nets that are functions of its leaves, and so can be used again, by truth table."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.truth import ONE, derive_truth, has_truth, is_last_input
from vlsi_tct.opt.restructure.moves.remapping.forms import hash_of
from vlsi_tct.opt.restructure.state.constants import NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import DIVISORS
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def _normal(truth: np.uint64) -> np.uint64:
    """Whichever of a truth table and its complement is false in the first row."""
    return ~truth if truth & ONE else truth


@inline
def _equal_entry(engine: Engine, truth: np.uint64) -> int:
    """Where a truth table or its complement is in `equals`, or would go."""
    truth, window = _normal(truth), engine.work.state[0].window
    place = hash_of(truth, len(engine.remap.equals))
    while engine.remap.equals[place].listed_stamp == window and engine.remap.equals[place].truth != truth:
        place = (place + 1) & (len(engine.remap.equals) - 1)
    return place


@inline
def first_equal(engine: Engine, truth: np.uint64) -> int:
    """The first net of the window that has this truth table or its complement, or NONE."""
    entry = engine.remap.equals[_equal_entry(engine, truth)]
    return entry.net if entry.listed_stamp == engine.work.state[0].window else NONE


@kernel
def _list_divisor(engine: Engine, index: int, count: int) -> int:
    state, net = engine.work.state[0], engine.remap.marks[index]
    is_in_mffc = engine.work.marks[index].mffc_stamp == state.window
    if count == DIVISORS or net.listed_stamp == state.window or is_in_mffc or index == state.root:
        return count
    net.listed_stamp, net.next_equal, engine.remap.listed_nets[count] = state.window, NONE, index
    entry = engine.remap.equals[_equal_entry(engine, net.truth)]
    if entry.listed_stamp != state.window:
        entry.listed_stamp, entry.net, entry.truth = state.window, index, _normal(net.truth)
        return count + 1
    last = engine.remap.marks[entry.net]
    while last.next_equal != NONE:
        last = engine.remap.marks[last.next_equal]
    last.next_equal = index
    return count + 1


@kernel
def list_divisors(engine: Engine, candidate: CandidateRow) -> bool:
    """List the nets that stay and are functions of the leaves: those of the cone, then their other sinks.

    None lies behind the root, as all its inputs are listed too. Returns whether any is more than a repeated leaf.
    """
    count, done, seen = 0, 0, 0
    for place in range(engine.work.state[0].cone_count - 1, -1, -1):
        count = _list_divisor(engine, engine.work.cone[place], count)
    for place in range(candidate.leaf_count):
        count = _list_divisor(engine, candidate.leaves[place], count)
    while done < count and seen < engine.remap_search.divisor_sinks:
        net = engine.netlist.nets[engine.remap.listed_nets[done]]
        done += 1
        if net.partner != NONE and engine.netlist.nets[net.partner].above >> 1 == engine.remap.listed_nets[done - 1]:
            derive_truth(engine, net.partner)
            count = _list_divisor(engine, net.partner, count)
        number, end = net.first_sink, seen + engine.remap_search.net_sinks
        while number != NONE and seen < end:
            pin = engine.netlist.pins[number]
            owner, number, seen = pin.owner, pin.next, seen + 1
            if is_last_input(engine, pin) and not has_truth(engine, owner) and owner != engine.work.state[0].root:
                derive_truth(engine, owner)
                count = _list_divisor(engine, owner, count)
    sources = 0
    for index in engine.remap.listed_nets[:count]:
        sources += engine.netlist.nets[index].above == NONE
    return sources > candidate.leaf_count


@inline
def may_take_a_sink(engine: Engine, index: int) -> bool:
    """A net that the window has touched may have lost some."""
    net = engine.netlist.nets[index]
    return net.fanout < net.most_fanout or engine.work.marks[index].slot_stamp == engine.work.state[0].window
