"""Truth tables of up to six variables, each in one word, and the simulation of nets with them."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.state.constants import GATE, MOST_INPUTS, NONE, Words
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.library import ModelRow
from vlsi_tct.opt.restructure.state.netlist import PinRow

VARIABLES = np.array([sum(1 << row for row in range(64) if row >> v & 1) for v in range(MOST_INPUTS)], np.uint64)
FALSE, TRUE = np.uint64(0), np.uint64(2**64 - 1)
ONE = np.uint64(1)


@inline
def count_bits(word: np.uint64) -> int:
    word -= (word >> ONE) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56)))


@inline
def lowest_bit(word: np.uint64) -> int:
    return count_bits(~word & (word - ONE))


@inline
def bit(index: int) -> np.uint64:
    return ONE << np.uint64(index)


@inline
def inverted_if(truth: np.uint64, inverts: int) -> np.uint64:
    return ~truth if inverts else truth


@inline
def leaf_word(leaf: int, word: int) -> np.uint64:
    """One word of a leaf's truth table. Leaves beyond the sixth are constant within a word."""
    return VARIABLES[leaf] if leaf < MOST_INPUTS else inverted_if(FALSE, word >> leaf - MOST_INPUTS & 1)


@inline
def cofactor(truth: np.uint64, variable: int, value: int) -> np.uint64:
    shift = bit(variable)
    if value:
        half = truth & VARIABLES[variable]
        return half | half >> shift
    half = truth & ~VARIABLES[variable]
    return half | half << shift


@kernel
def support(truth: np.uint64) -> int:
    """A bit for each variable that matters."""
    found = 0
    for variable in range(MOST_INPUTS):
        if cofactor(truth, variable, 0) != truth:
            found |= 1 << variable
    return found


@kernel
def is_binate(truth: np.uint64) -> bool:
    for variable in range(MOST_INPUTS):
        low, high = cofactor(truth, variable, 0), cofactor(truth, variable, 1)
        if low & ~high and high & ~low:
            return True
    return False


@inline
def renamed(truth: np.uint64, old: int, new: int) -> np.uint64:
    """With variable `new`, which must not matter yet, in place of `old`."""
    return (VARIABLES[new] & cofactor(truth, old, 1)) | (~VARIABLES[new] & cofactor(truth, old, 0))


@kernel
def output_of(model: ModelRow, inputs: Words) -> np.uint64:
    """A sum over the rows of the model's table that are true, or over the others if those are fewer."""
    rows = TRUE >> np.uint64(64 - (1 << model.inputs))
    inverts = 2 * count_bits(model.truth & rows) > 1 << model.inputs
    rows &= inverted_if(model.truth, inverts)
    total = FALSE
    while rows:
        row, term = lowest_bit(rows), TRUE
        for place in range(model.inputs):
            term &= inputs[place] if row >> place & 1 else ~inputs[place]
        total |= term
        rows &= rows - ONE
    return inverted_if(total, inverts)


@inline
def set_truth(engine: Engine, net: int, truth: np.uint64) -> None:
    engine.remap.marks[net].truth_stamp, engine.remap.marks[net].truth = engine.remap.state[0].simulation, truth


@inline
def has_truth(engine: Engine, net: int) -> bool:
    return engine.remap.marks[net].truth_stamp == engine.remap.state[0].simulation


@inline
def is_last_input(engine: Engine, pin: PinRow) -> bool:
    """Count a pin as reached in this simulation. Returns whether that completes a GATE."""
    mark, simulation = engine.remap.marks[pin.owner], engine.remap.state[0].simulation
    mark.fed_pins, mark.fed_stamp = mark.fed_pins + 1 if mark.fed_stamp == simulation else 1, simulation
    return mark.fed_pins == pin.gate_inputs


@kernel
def derive_truth(engine: Engine, index: int) -> int:
    """Give a net its truth table. Returns NONE, or else an input that lacks one, or the net if it is no logic."""
    net = engine.netlist.nets[index]
    if net.above != NONE:
        if not has_truth(engine, net.above >> 1):
            return net.above >> 1
        set_truth(engine, index, inverted_if(engine.remap.marks[net.above >> 1].truth, net.above & 1))
        return NONE
    if net.kind != GATE:
        return index
    for pin in pins_of(engine, net):
        if not has_truth(engine, engine.netlist.pins[pin].net):
            return engine.netlist.pins[pin].net
        engine.remap.operands[pin - net.first_pin] = engine.remap.marks[engine.netlist.pins[pin].net].truth
    set_truth(engine, index, output_of(engine.library.models[net.model], engine.remap.operands))
    return NONE


@kernel
def simulate(engine: Engine, index: int) -> bool:
    """Derive a net's truth table from the leaves, and list the nets on the way in `cone`. False if they fall short."""
    state = engine.work.state[0]
    engine.work.stack[0], depth = index, 0 if has_truth(engine, index) else 1
    while depth:
        net = engine.work.stack[depth - 1]
        missing = derive_truth(engine, net)
        if missing == net:
            return False
        if missing != NONE:
            engine.work.stack[depth] = missing
            depth += 1
            continue
        depth -= 1
        if state.cone_count < len(engine.work.cone):
            engine.work.cone[state.cone_count] = net
            state.cone_count += 1
    return True
