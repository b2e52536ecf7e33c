"""Resubstitution: other nets that the root is a function of, found with truth tables over up to eight leaves.

A cut of six leaves sees only the gates inside it. Here the root and all the *divisors* near it are simulated from a
wider cut, so values that cannot occur together are don't-cares, and a net from another cone can stand in for several.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of, source_of
from vlsi_tct.opt.restructure.kernels.numbers import uniform
from vlsi_tct.opt.restructure.kernels.ternary import BY_PRIMES, value_of
from vlsi_tct.opt.restructure.kernels.truth import (
    FALSE,
    ONE,
    TRUE,
    VARIABLES,
    bit,
    count_bits,
    inverted_if,
    is_last_input,
    leaf_word,
    lowest_bit,
    set_truth,
    simulate,
)
from vlsi_tct.opt.restructure.kernels.window import lateness_of
from vlsi_tct.opt.restructure.moves.remapping.forms import function_of, inputs_of
from vlsi_tct.opt.restructure.state.constants import GATE, MOST_LEAVES, NONE, WIDE_WORDS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import CONFLICTS, MOST_CHOSEN, ROOT_SIGNATURE, WIDE_DIVISORS, CutRow
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def _add_inputs(engine: Engine, gate: int, count: int) -> int:
    for pin in pins_of(engine, engine.netlist.nets[gate]):
        source = source_of(engine, engine.netlist.pins[pin].net) >> 1
        if engine.work.marks[source].checked_stamp != engine.work.state[0].search:
            engine.work.marks[source].checked_stamp = engine.work.state[0].search
            engine.remap.listed_nets[count] = source
            count += 1
    return count


@kernel
def find_wide_cut(engine: Engine, cut: CandidateRow) -> None:
    """Go back from the root, the deepest gate first, and put the last cut that was narrow enough into `cut`."""
    state, frontier = engine.work.state[0], engine.remap.listed_nets
    state.search += 1
    count, gate = 0, state.root
    for _ in range(engine.remap_search.wide_cone):
        count = _add_inputs(engine, gate, count)
        if count <= MOST_LEAVES:
            cut.leaf_count = count
            for place in range(count):
                cut.leaves[place] = frontier[place]
        deepest, level = NONE, NONE
        for place in range(count):
            if engine.netlist.nets[frontier[place]].kind == GATE and engine.netlist.nets[frontier[place]].level > level:
                deepest, level = place, engine.netlist.nets[frontier[place]].level
        if deepest == NONE or count > engine.remap_search.frontier:
            break
        gate, count = frontier[deepest], count - 1
        frontier[deepest] = frontier[count]
    state.search += 1


@inline
def _is_divisor(engine: Engine, net: int) -> bool:
    return engine.remap.marks[net].divisor_stamp == engine.remap.state[0].wide_window


@kernel
def _derive(engine: Engine, index: int, row: int) -> None:
    """The signature of a net from those of its inputs."""
    net, words = engine.netlist.nets[index], engine.remap.signatures
    if net.above != NONE:
        for word in range(WIDE_WORDS):
            words[row, word] = inverted_if(words[engine.remap.marks[net.above >> 1].divisor, word], net.above & 1)
        return
    model = engine.library.models[net.model]
    for place in range(model.inputs):
        engine.work.cell_inputs[place] = engine.remap.marks[engine.netlist.pins[net.first_pin + place].net].divisor
    rows = TRUE >> np.uint64(64 - (1 << model.inputs))
    inverts = 2 * count_bits(model.truth & rows) > 1 << model.inputs
    rows &= inverted_if(model.truth, inverts)
    a = b = c = d = FALSE  # one for each word, so that they stay in registers
    while rows:
        minterm, p, q, r, s = lowest_bit(rows), TRUE, TRUE, TRUE, TRUE
        for place in range(model.inputs):
            given, flip = words[engine.work.cell_inputs[place]], inverted_if(TRUE, minterm >> place & 1)
            p, q, r, s = p & (given[0] ^ flip), q & (given[1] ^ flip), r & (given[2] ^ flip), s & (given[3] ^ flip)
        a, b, c, d, rows = a | p, b | q, c | r, d | s, rows & (rows - ONE)
    for word, value in enumerate((a, b, c, d)):
        words[row, word] = inverted_if(value, inverts)


@kernel
def _add_divisor(engine: Engine, index: int) -> int:
    """Returns its row. Of a buffer tree only the source can be chosen, and only if it is not too late."""
    state, net = engine.remap.state[0], engine.netlist.nets[index]
    row, divisor = state.divisor_count, engine.remap.divisors[state.divisor_count]
    state.divisor_count += 1
    engine.remap.marks[index].divisor_stamp, engine.remap.marks[index].divisor = state.wide_window, row
    divisor.net, divisor.barred_stamp, divisor.has_inverse, divisor.lateness = index, NONE, False, np.inf
    if net.above == NONE:
        divisor.lateness = lateness_of(engine, index, 0) + lateness_of(engine, index, 1)
    elif source_of(engine, index) & 1 and _is_divisor(engine, source_of(engine, index) >> 1):
        engine.remap.divisors[engine.remap.marks[source_of(engine, index) >> 1].divisor].has_inverse = True
    return row


@inline
def _add_sinks(engine: Engine, net: int) -> int:
    """Add the gates on a divisor whose other inputs are divisors too. Returns how many pins were looked at."""
    state, number, seen = engine.work.state[0], engine.netlist.nets[net].first_sink, 0
    most = engine.remap_search.net_sinks
    while number != NONE and seen < most and engine.remap.state[0].divisor_count < WIDE_DIVISORS:
        pin = engine.netlist.pins[number]
        owner, number, seen = pin.owner, pin.next, seen + 1
        if is_last_input(engine, pin) and owner != state.root and not _is_divisor(engine, owner):
            _derive(engine, owner, _add_divisor(engine, owner))
    return seen


@kernel
def simulate_wide(engine: Engine, cut: CandidateRow) -> bool:
    """Give the root and the divisors their signatures. None of these lies behind the root. False if that fails."""
    state, remap, words = engine.work.state[0], engine.remap.state[0], engine.remap.signatures
    remap.simulation += 1
    remap.wide_window, remap.divisor_count, state.cone_count = remap.simulation, 0, 0
    for place in range(cut.leaf_count):
        set_truth(engine, cut.leaves[place], FALSE)
        row = _add_divisor(engine, cut.leaves[place])
        for word in range(WIDE_WORDS):
            words[row, word] = leaf_word(place, word)
    if not simulate(engine, state.root) or state.cone_count == len(engine.work.cone):
        return False
    for net in engine.work.cone[: state.cone_count - 1]:
        _derive(engine, net, _add_divisor(engine, net))
    _derive(engine, state.root, ROOT_SIGNATURE)
    done = seen = 0
    while done < remap.divisor_count and seen < engine.remap_search.wide_sinks:
        seen += _add_sinks(engine, engine.remap.divisors[done].net)
        done += 1
    return True


@inline
def _where(engine: Engine, chosen: CandidateRow, minterm: int, word: int) -> np.uint64:
    """Where the chosen divisors have the values of `minterm`."""
    found = TRUE
    for place in range(chosen.leaf_count):
        row = engine.remap.marks[chosen.leaves[place]].divisor
        found &= inverted_if(engine.remap.signatures[row, word], ~minterm >> place & 1)
    return found


@kernel
def _list_conflicts(engine: Engine, chosen: CandidateRow) -> int:
    """The values of the chosen divisors at which the root can be both true and false. Returns how many there are."""
    words, count = engine.remap.signatures, 0
    for minterm in range(1 << chosen.leaf_count):
        row, any_true, any_false = CONFLICTS + 2 * count, FALSE, FALSE
        for word in range(WIDE_WORDS):
            where = _where(engine, chosen, minterm, word)
            words[row, word] = where & words[ROOT_SIGNATURE, word]
            words[row + 1, word] = where & ~words[ROOT_SIGNATURE, word]
            any_true, any_false = any_true | words[row, word], any_false | words[row + 1, word]
        count += any_true != FALSE and any_false != FALSE
    return count


@inline
def _pairs_left(engine: Engine, divisor: int, conflicts: int, bound: float) -> int:
    """How many pairs of a true and a false row the divisor does not tell apart. The count stops at `bound`."""
    words, pairs = engine.remap.signatures, 0
    for row in range(CONFLICTS, CONFLICTS + 2 * conflicts, 2):
        true_high = true_low = false_high = false_low = 0
        for word in range(WIDE_WORDS):
            high = words[divisor, word]
            true_high += count_bits(words[row, word] & high)
            true_low += count_bits(words[row, word] & ~high)
            false_high += count_bits(words[row + 1, word] & high)
            false_low += count_bits(words[row + 1, word] & ~high)
        pairs += true_high * false_high + true_low * false_low
        if pairs >= bound:
            break
    return pairs


@inline
def _best_divisor(engine: Engine, conflicts: int, must_finish: bool) -> int:
    """The one that leaves the fewest pairs; between equals, by chance and the earlier."""
    state, best, least = engine.work.state[0], NONE, 1.0 if must_finish else np.inf
    latest = 0.5 + lateness_of(engine, state.root, 0) + lateness_of(engine, state.root, 1)
    for row in range(engine.remap.state[0].divisor_count):
        divisor = engine.remap.divisors[row]
        if divisor.lateness < latest and divisor.barred_stamp != state.window:
            pairs = _pairs_left(engine, row, conflicts, least)
            if pairs < least:
                score = pairs + 0.5 * (uniform(state) + divisor.lateness / latest)
                best, least = (row, score) if score < least else (best, least)
    return best


@inline
def _keep_some_leaves(engine: Engine, cut: CutRow, chosen: CandidateRow) -> None:
    """Bar the MFFC of a cut and at least one of its leaves. Start from the other leaves."""
    state, size = engine.work.state[0], count_bits(cut.leaves)
    keep = min(size - 1 - (uniform(state) < engine.remap_search.two_dropped_share), MOST_CHOSEN - 1)
    chosen.leaf_count, left = 0, cut.leaves | (cut.mffc & ~ONE)
    while left:
        index = lowest_bit(left)
        net, is_leaf = engine.remap.cut_nets[index].net, cut.leaves & bit(index) != FALSE
        if _is_divisor(engine, net):
            engine.remap.divisors[engine.remap.marks[net].divisor].barred_stamp = state.window
            if is_leaf and uniform(state) * size < keep - chosen.leaf_count:
                chosen.leaves[chosen.leaf_count] = net
                chosen.leaf_count += 1
        left, size = left & (left - ONE), size - is_leaf


@inline
def _drop_spare(engine: Engine, chosen: CandidateRow) -> None:
    for place in range(chosen.leaf_count - 2, -1, -1):
        chosen.leaf_count -= 1
        last, spare = chosen.leaf_count, chosen.leaves[place]
        chosen.leaves[place] = chosen.leaves[last]
        if _list_conflicts(engine, chosen):
            chosen.leaves[last] = spare
            chosen.leaf_count += 1


@kernel
def choose_divisors(engine: Engine, cut: CutRow, chosen: CandidateRow) -> bool:
    """Put a few divisors that decide the root into the leaves of `chosen`, greedily. False if none were found."""
    _keep_some_leaves(engine, cut, chosen)
    conflicts = _list_conflicts(engine, chosen)
    while conflicts:
        row = _best_divisor(engine, conflicts, chosen.leaf_count == MOST_CHOSEN - 1)
        if row == NONE:
            return False
        engine.remap.divisors[row].barred_stamp = engine.work.state[0].window
        chosen.leaves[chosen.leaf_count] = engine.remap.divisors[row].net
        chosen.leaf_count += 1
        conflicts = _list_conflicts(engine, chosen)
    _drop_spare(engine, chosen)
    return chosen.leaf_count > 0


@inline
def _least_cost(engine: Engine, truth: np.uint64, lacking: int) -> float:
    """Of one cell, with an inverter for each of the literals in the mask `lacking`; or else a guess."""
    function = engine.remap.functions[function_of(engine, truth)]
    inverter = engine.library.families[engine.library.inverters].cost if engine.library.inverters != NONE else np.inf
    least = function.floor + 0.5 if function.first_match == function.end_match else np.inf
    for number in range(function.first_match, function.end_match):
        form = engine.remap.forms[number]
        cost = form.floor
        for place in range(inputs_of(engine, form.family)):
            cost += inverter if lacking >> form.inputs[place] & 1 else 0.0
        least = min(least, cost)
    return least


@inline
def _values_at(engine: Engine, chosen: CandidateRow, minterm: int) -> tuple[bool, bool]:
    """Whether the first branch is ever known to be 1, and 0, while the chosen divisors might be at `minterm`."""
    rails, last = engine.remap.rails, chosen.leaf_count - 1
    root = value_of(engine, engine.work.state[0].root).rails[BY_PRIMES] ^ (engine.work.state[0].child != NONE)
    ones, zeros, any_one, any_zero = rails[root], rails[root ^ 1], FALSE, FALSE
    # Where each divisor is known to be otherwise:
    a = rails[value_of(engine, chosen.leaves[0]).rails[BY_PRIMES] ^ (minterm & 1)]
    b = rails[value_of(engine, chosen.leaves[min(1, last)]).rails[BY_PRIMES] ^ (minterm >> min(1, last) & 1)]
    c = rails[value_of(engine, chosen.leaves[min(2, last)]).rails[BY_PRIMES] ^ (minterm >> min(2, last) & 1)]
    d = rails[value_of(engine, chosen.leaves[last]).rails[BY_PRIMES] ^ (minterm >> last & 1)]
    for word in range(engine.remap.state[0].rail_words):
        might_be = ~(a[word] | b[word] | c[word] | d[word])
        any_one, any_zero = any_one | (might_be & ones[word]), any_zero | (might_be & zeros[word])
    return any_one != FALSE, any_zero != FALSE


@inline
def _lacking_literals(engine: Engine, chosen: CandidateRow) -> int:
    lacking = 0
    for place in range(chosen.leaf_count):
        if not engine.remap.divisors[engine.remap.marks[chosen.leaves[place]].divisor].has_inverse:
            lacking |= 1 << 2 * place + 1
    return lacking


@kernel
def complete_function(engine: Engine, chosen: CandidateRow) -> tuple[np.uint64, float]:
    """The first branch as a function of the chosen divisors, with the don't-cares that look cheapest; and that cost.

    The root and the divisors must have their values. A minterm is free only if no vector with unknown leaves needs it
    either. If one needs it both ways, every function of these divisors loses a value, and the cost is infinite.
    """
    true, free = FALSE, 0
    for minterm in range(1 << chosen.leaf_count):
        term = TRUE
        for place in range(chosen.leaf_count):
            term &= inverted_if(VARIABLES[place], ~minterm >> place & 1)
        is_true, is_false = _values_at(engine, chosen, minterm)
        if is_true and is_false:
            return FALSE, np.inf
        true |= term if is_true else FALSE
        engine.remap.operands[free], free = term, free + (not is_true and not is_false)
    best, least, lacking = true, np.inf, _lacking_literals(engine, chosen)
    tries = min(1 << free, engine.remap_search.completions)
    for number in range(tries):
        values = number if tries == 1 << free else -number if number < 2 else int(uniform(engine.work.state[0]) * 65536)
        truth = true
        for place in range(free):
            truth |= engine.remap.operands[place] if values >> place & 1 else FALSE
        cost = _least_cost(engine, truth, lacking)
        best, least = (truth, cost) if cost < least else (best, least)
    return best, least
