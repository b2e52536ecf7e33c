"""Simulating a window with 0, 1 and X on each leaf, so that no move loses a known value.

Wherever the old logic gives 0 or 1, the new logic must give the same. That makes the two equivalent, and it composes:
a reset still clears what it cleared, an unselected X stays out, and no static hazard is added. It must hold under
both readings of the cells' functions (see `setup/covers.py`).

A *rail* has a bit for each vector of values on the leaves. A net has two rails side by side: where it is known to be
1, and where it is known to be 0. So the number of the first is a literal, and a buffer or an inverter needs no rails.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.kernels.truth import FALSE, lowest_bit
from vlsi_tct.opt.restructure.state.constants import FREE, GATE, MOST_CELLS, MOST_INPUTS, MOST_LEAVES, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import CELL_RAILS, NET_RAILS, PRODUCT_RAIL, RAILS_PER_GATE, ValueRow
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

SAME_VALUES, GAINS_VALUES, LOSES_VALUES, DIFFERS = range(4)  # a candidate, against the logic that is there
BY_PRIMES, AS_WRITTEN = range(2)  # the readings
_ROOT = 1 << MOST_LEAVES  # in a `reach`


@inline
def value_of(engine: Engine, source: int) -> ValueRow:
    """Of a net, or of a candidate's cell as its inputs and outputs name it."""
    return engine.remap.values[MOST_CELLS + source]


@kernel
def start_values(engine: Engine, cut: CandidateRow) -> None:
    """Forget all values, and give the leaves of `cut` theirs."""
    state, vectors = engine.remap.state[0], 1
    state.valuation += 1
    for place in range(cut.leaf_count):
        value = value_of(engine, cut.leaves[place])
        value.stamp, value.reach = state.valuation, 1 << place
        value.rails[BY_PRIMES] = value.rails[AS_WRITTEN] = 2 * place
        vectors *= 3
    state.rail_words, state.rail_count = (vectors + 63) // 64, NET_RAILS


@inline
def _has_value(engine: Engine, net: int) -> bool:
    return value_of(engine, net).stamp == engine.remap.state[0].valuation


@inline
def _take_literal(engine: Engine, cube: int, reading: int, otherwise: int) -> tuple[int, int]:
    """The rail of the first literal of a cube, or `otherwise` if it has none; and the rest of the cube."""
    if not cube:
        return otherwise, cube
    literal = lowest_bit(np.uint64(cube))
    return value_of(engine, engine.work.cell_inputs[literal >> 1]).rails[reading] ^ (literal & 1), cube & (cube - 1)


@inline
def _add_cube(engine: Engine, cube: int, reading: int, target: int) -> None:
    """Three literals at a time, which is all that most cubes have."""
    rails, words = engine.remap.rails, engine.remap.state[0].rail_words
    first, cube = _take_literal(engine, cube, reading, NONE)
    while True:
        second, cube = _take_literal(engine, cube, reading, first)
        third, cube = _take_literal(engine, cube, reading, first)
        a, b, c, out = rails[first], rails[second], rails[third], rails[PRODUCT_RAIL if cube else target]
        kept = FALSE if cube else ~FALSE
        for word in range(words):
            out[word] = (out[word] & kept) | (a[word] & b[word] & c[word])
        if not cube:
            return
        first = PRODUCT_RAIL


@kernel
def _evaluate(engine: Engine, model: int, value: ValueRow, first_rail: int) -> None:
    """A gate over the `cell_inputs`. Where nothing sets the readings apart, they share their rails."""
    covers, value.reach = engine.library.covers[model], 0
    readings_differ = covers.readings_differ
    for place in range(engine.library.models[model].inputs):
        given = value_of(engine, engine.work.cell_inputs[place])
        readings_differ |= given.rails[BY_PRIMES] != given.rails[AS_WRITTEN]
        value.reach |= given.reach
    value.rails[BY_PRIMES], value.rails[AS_WRITTEN] = first_rail, first_rail + 2 * readings_differ
    for cover in range(RAILS_PER_GATE if readings_differ else 2):
        out = engine.remap.rails[first_rail + cover]
        for word in range(engine.remap.state[0].rail_words):
            out[word] = FALSE
        for index in range(covers.first[cover], covers.end[cover]):
            _add_cube(engine, engine.library.cubes[index], cover >> 1, first_rail + cover)


@inline
def _derive_value(engine: Engine, index: int) -> int:
    """Returns NONE, or else an input that lacks a value, or the net itself if it can have none."""
    state, net, value = engine.remap.state[0], engine.netlist.nets[index], value_of(engine, index)
    if net.kind == FREE:
        return index
    if net.above != NONE:
        if not _has_value(engine, net.above >> 1):
            return net.above >> 1
        above = value_of(engine, net.above >> 1)
        value.reach = above.reach
        for reading in range(2):
            value.rails[reading] = above.rails[reading] ^ (net.above & 1)
    elif net.kind == GATE and state.rail_count + RAILS_PER_GATE <= len(engine.remap.rails):
        for pin in pins_of(engine, net):
            engine.work.cell_inputs[pin - net.first_pin] = below = engine.netlist.pins[pin].net
            if not _has_value(engine, below):
                return below
        _evaluate(engine, net.model, value, state.rail_count)
        state.rail_count = value.rails[AS_WRITTEN] + 2
    else:
        return index
    value.stamp = state.valuation
    if index == engine.work.state[0].root:
        value.reach |= _ROOT
    return NONE


@kernel
def simulate_values(engine: Engine, index: int) -> bool:
    """Give a net its rails, from its own gates. False if the leaves do not decide it."""
    stack = engine.work.stack
    stack[0], depth = index, 0 if _has_value(engine, index) else 1
    while depth:
        missing = _derive_value(engine, stack[depth - 1])
        if missing == stack[depth - 1]:
            return False
        stack[depth] = missing
        depth += -1 if missing == NONE else 1
    return True


@inline
def _simulate_candidate(engine: Engine, candidate: CandidateRow) -> bool:
    for cell in range(candidate.cells):
        first, count = MOST_INPUTS * cell, engine.library.models[candidate.models[cell]].inputs
        for place in range(first, first + count):
            if candidate.inputs[place] >= 0 and not simulate_values(engine, candidate.inputs[place]):
                return False
        for place in range(count):
            engine.work.cell_inputs[place] = candidate.inputs[first + place]
        _evaluate(engine, candidate.models[cell], value_of(engine, ~cell), CELL_RAILS + RAILS_PER_GATE * cell)
    return True


@kernel
def _compare_values(engine: Engine, old: ValueRow, new: ValueRow) -> int:
    rails, lost, gained, wrong = engine.remap.rails, FALSE, FALSE, FALSE
    are_alike = old.rails[BY_PRIMES] == old.rails[AS_WRITTEN] and new.rails[BY_PRIMES] == new.rails[AS_WRITTEN]
    for reading in range(1 if are_alike else 2):
        old_ones, old_zeros = rails[old.rails[reading]], rails[old.rails[reading] ^ 1]
        new_ones, new_zeros = rails[new.rails[reading]], rails[new.rails[reading] ^ 1]
        for word in range(engine.remap.state[0].rail_words):
            lost |= (old_ones[word] & ~new_ones[word]) | (old_zeros[word] & ~new_zeros[word])
            gained |= (new_ones[word] & ~old_ones[word]) | (new_zeros[word] & ~old_zeros[word])
            wrong |= (old_ones[word] & new_zeros[word]) | (old_zeros[word] & new_ones[word])
    return DIFFERS if wrong else LOSES_VALUES if lost else GAINS_VALUES if gained else SAME_VALUES


@kernel
def compare(engine: Engine, candidate: CandidateRow, branches: int) -> int:
    """What the pins of the first `branches` would see, against what they see now. It needs `start_values`."""
    if not _simulate_candidate(engine, candidate):
        return DIFFERS
    verdict = SAME_VALUES
    for number in range(branches):
        output, branch, compared = candidate.outputs[number], engine.work.branches[number], NONE
        if output >= 0 and not simulate_values(engine, output):
            return DIFFERS
        for place in range(branch.first, branch.end):
            net = engine.netlist.pins[engine.work.branch_pins[place]].net
            if net != compared:
                if not simulate_values(engine, net):
                    return DIFFERS
                verdict, compared = (
                    max(verdict, _compare_values(engine, value_of(engine, net), value_of(engine, output))),
                    net,
                )
    return verdict


@inline
def passes(engine: Engine, verdict: int) -> bool:
    """For a candidate that has just been found. If it has another function, that is a fault of the search."""
    engine.work.state[0].faults += verdict == DIFFERS
    return verdict < LOSES_VALUES


@inline
def toll_of(engine: Engine, verdict: int) -> float:
    """What a remap pays beyond its price. One that gains a known value can never be undone.

    Noise would take such steps one after another, and leave the logic stuck at a high cost.
    """
    if verdict == GAINS_VALUES:
        return engine.remap_search.one_way_toll * engine.sweep[0].noise
    return 0.0 if verdict == SAME_VALUES else np.inf


@kernel
def keeps_values(engine: Engine, candidate: CandidateRow) -> bool:
    """The check before every move. It takes nothing from the search."""
    start_values(engine, candidate)
    return passes(engine, compare(engine, candidate, engine.work.state[0].branch_count))


@inline
def is_before_root(engine: Engine, source: int) -> bool:
    """After `compare`: whether an output depends only on leaves that the root depends on, and so can close no loop."""
    allowed = value_of(engine, engine.work.state[0].root).reach & ~_ROOT
    return not value_of(engine, source).reach & ~allowed
