"""The forms of a function: a family of cells at the top, with a simpler function at each of its pins.

Forms depend on the truth table and the library alone, so they are found once and kept.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.core.jit.prefetch import prefetch
from vlsi_tct.opt.restructure.kernels.truth import (
    FALSE,
    TRUE,
    VARIABLES,
    cofactor,
    count_bits,
    inverted_if,
    lowest_bit,
    renamed,
    support,
)
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import (
    BOUND_SETS,
    COFACTORS,
    LITERALS,
    MOST_BOUND_SETS,
    PLACE_BITS,
    TOP_OPERANDS,
    FunctionRow,
    PinFunctionRow,
)

_SPARE_FUNCTIONS, _SPARE_FORMS = 1 << 17, 1 << 20  # more than one window can need

_KEYS, _KEY_BITS = 1 << 28, 31  # a form's key is a sum of such numbers, the same for any order of its inputs
_PLACES = (1 << PLACE_BITS) - 1
_FLOOR_STEPS, _HIGHEST_FLOOR = 256.0, 16_000.0  # so that it takes the other 22 bits

_A, _B, _C, _D, _E, _F = (np.uint64(word) for word in VARIABLES)
_MUX, _XOR, _OR, _OR3 = (_A & _B) | (~_A & _C), _A ^ _B, _A | _B, _A | _B | _C
_AND_OR, _AND_AND_OR = (_A & _B) | _C, (_A & _B) | (_C & _D)


@inline
def hash_of(truth: np.uint64, size: int) -> int:
    """For a table whose size is a power of two."""
    mixed = (truth ^ (truth >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(mixed >> np.uint64(36))) & (size - 1)


@kernel
def _find_matches(engine: Engine, truth: np.uint64) -> tuple[int, int, int]:
    """The range of `matches` once the variables that matter are moved down, and where each was, in three bits."""
    used, places, count = support(truth), 0, 0
    for variable in range(MOST_INPUTS):
        if used >> variable & 1:
            truth = truth if variable == count else renamed(truth, variable, count)
            places, count = places | variable << 3 * count, count + 1
    truths, low, left = engine.library.match_truths, 0, len(engine.library.match_truths)
    while left:  # a binary search without branches
        half = left >> 1
        low, left = low + (truths[low + half] < truth) * (left - half), half
    is_found = low < len(truths) and truths[low] == truth
    return engine.library.match_starts[low], engine.library.match_starts[low + is_found], places


@inline
def inputs_of(engine: Engine, family: int) -> int:
    return engine.library.families[family].inputs


@inline
def _literal(literal: int, places: int) -> int:
    return 2 * (places >> 3 * (literal >> 1) & 7) + (literal & 1)


@inline
def _add_function(engine: Engine, truth: np.uint64) -> int:
    state = engine.remap.state[0]
    function = engine.remap.functions[state.function_count]
    function.support, function.estimated_stamp = support(truth), NONE
    size = count_bits(np.uint64(function.support))
    state.function_count += 1
    function.truth, function.first_form, function.planned_stamp = truth, NONE, NONE
    function.floor, function.first_match = 0.0 if size < 2 else max(2.0, 0.6 * size), state.form_count
    first, end, places = _find_matches(engine, truth)
    for index in range(first, end):
        match, form = engine.library.matches[index], engine.remap.forms[state.form_count]
        state.form_count += 1
        form.family, form.floor, form.blind_spots = match.family, engine.library.families[match.family].cost, 0
        function.floor = min(function.floor, form.floor)
        for place in range(inputs_of(engine, match.family)):
            form.inputs[place] = _literal(match.literals[place], places)
    function.end_match = state.form_count
    return state.function_count - 1


@kernel
def function_of(engine: Engine, truth: np.uint64) -> int:
    """The row of a truth table, which is added with its matches if it is new."""
    index = engine.remap.function_index
    place = hash_of(truth, len(index))
    while index[place] and engine.remap.functions[index[place] - 1].truth != truth:
        place = (place + 1) & (len(index) - 1)
    if not index[place]:
        index[place] = _add_function(engine, truth) + 1
    return index[place] - 1


@inline
def is_full(engine: Engine) -> bool:
    state = engine.remap.state[0]
    has_functions = state.function_count < len(engine.remap.functions) - _SPARE_FUNCTIONS // 8
    return not has_functions or state.form_count > len(engine.remap.forms) - _SPARE_FORMS // 8


@kernel
def make_room(engine: Engine) -> None:
    """Start afresh, with the literals, if the tables are new or nearly full."""
    state = engine.remap.state[0]
    has_functions = 0 < state.function_count < len(engine.remap.functions) - _SPARE_FUNCTIONS
    if has_functions and state.form_count < len(engine.remap.forms) - _SPARE_FORMS:
        return
    for place in range(len(engine.remap.function_index)):
        engine.remap.function_index[place] = 0
    state.function_count = state.form_count = 0
    for literal in range(LITERALS):
        function_of(engine, inverted_if(VARIABLES[literal >> 1], literal & 1))


@inline
def _first_found(engine: Engine) -> int:
    """The end of `forms` holds those that were found for the function at hand."""
    return len(engine.remap.forms) - engine.remap_search.forms


@inline
def _insert(engine: Engine, floor: float, key: int, count: int) -> int:
    """Make way for a form among those found. Returns its row; NONE if one has its key, or if all are better.

    `form_order` has a number for each, and rises. Its bits are the floor, then the key, then the form's place.
    """
    order, most = engine.remap.form_order, engine.remap_search.forms
    new, low = (int(min(floor, _HIGHEST_FLOOR) * _FLOOR_STEPS) << _KEY_BITS | key) << PLACE_BITS, 0
    if count == most and order[most - 1] < new:
        return NONE
    for index in range(count):  # so few are counted faster than searched
        low += order[index] < new
    if low < count and order[low] >> PLACE_BITS == new >> PLACE_BITS:
        return NONE
    place = count if count < most else order[most - 1] & _PLACES
    for index in range(min(count, most - 1), low, -1):
        order[index] = order[index - 1]
    order[low] = new | place
    return _first_found(engine) + place


@inline
def _operand(engine: Engine, literal: int) -> np.uint64:
    return inverted_if(engine.remap.operands[TOP_OPERANDS + (literal >> 1)], literal & 1)


@inline
def _pin_function(engine: Engine, literal: int) -> PinFunctionRow:
    """What a literal of the top function stands for. A constant is of no use."""
    pin = engine.remap.pin_functions[literal]
    if pin.function == NONE:
        truth = _operand(engine, literal)
        pin.function = function_of(engine, truth)
        pin.key = hash_of(truth, _KEYS) ** 2 // _KEYS  # its row depends on what this thread has met
        pin.floor = np.inf if truth in (FALSE, TRUE) else engine.remap.functions[pin.function].floor
    return pin


@kernel
def _add_forms(engine: Engine, top: np.uint64, count: int) -> int:
    """A form for each family that matches `top`, whose variables stand for the present operands."""
    for literal in range(LITERALS):
        engine.remap.pin_functions[literal].function = NONE
        prefetch(engine.remap.function_index, hash_of(_operand(engine, literal), len(engine.remap.function_index)))
    first, end, places = _find_matches(engine, top)
    for index in range(first, first if is_full(engine) else end):
        match = engine.library.matches[index]
        floor, key = engine.library.families[match.family].cost, np.int64(match.family)
        for place in range(inputs_of(engine, match.family)):
            pin = _pin_function(engine, _literal(match.literals[place], places))
            floor, key = floor + pin.floor, key + pin.key
        row = _insert(engine, floor, key, count) if floor < np.inf else NONE  # type: ignore[arg-type]
        if row != NONE:
            form, count = engine.remap.forms[row], min(count + 1, engine.remap_search.forms)
            form.family, form.floor, form.blind_spots = match.family, floor, engine.remap.state[0].form_blind_spots
            for place in range(inputs_of(engine, match.family)):
                form.inputs[place] = engine.remap.pin_functions[_literal(match.literals[place], places)].function
    return count


@kernel
def _add_over(engine: Engine, top: np.uint64, operands: tuple[np.uint64, ...], count: int) -> int:
    for place in range(4):
        engine.remap.operands[TOP_OPERANDS + place] = operands[place]
    return _add_forms(engine, top, count)


@kernel
def _bound_function(engine: Engine, truth: np.uint64, variables: int) -> np.uint64:
    """The one function through which `variables` act on `truth`, or FALSE if there is none."""
    words, count = engine.remap.operands, 1
    words[COFACTORS], words[COFACTORS + 32] = truth, TRUE  # each cofactor, and where it applies
    for variable in range(MOST_INPUTS):
        if variables >> variable & 1:
            for row in range(COFACTORS, COFACTORS + count):
                words[row + count], words[row] = cofactor(words[row], variable, 1), cofactor(words[row], variable, 0)
                words[row + 32 + count] = words[row + 32] & VARIABLES[variable]
                words[row + 32] &= ~VARIABLES[variable]
            count *= 2
    bound, other = FALSE, FALSE
    for row in range(COFACTORS + 1, COFACTORS + count):
        if words[row] != words[COFACTORS]:
            if bound and words[row] != other:
                return FALSE
            bound, other = bound | words[row + 32], words[row]
    return bound


@kernel
def _collapse(engine: Engine, truth: np.uint64, bound_set: int) -> np.uint64:
    """`truth` with the first variable of a bound set standing for the set's function."""
    words = engine.remap.operands
    variables, bound = words[BOUND_SETS + 2 * bound_set], words[BOUND_SETS + 2 * bound_set + 1]
    low, high, true_row = truth, truth, lowest_bit(bound)
    for variable in range(MOST_INPUTS):
        if np.int64(variables) >> variable & 1:
            low, high = cofactor(low, variable, 0), cofactor(high, variable, true_row >> variable & 1)
    stand_in = lowest_bit(variables)
    words[TOP_OPERANDS + stand_in] = bound
    return (VARIABLES[stand_in] & high) | (~VARIABLES[stand_in] & low)


@kernel
def _add_collapsed(engine: Engine, truth: np.uint64, one: int, two: int, three: int, count: int) -> int:
    """The forms over three bound sets, of which some may be NONE."""
    for variable in range(MOST_INPUTS):
        engine.remap.operands[TOP_OPERANDS + variable] = VARIABLES[variable]
    for bound_set in (one, two, three):
        truth = truth if bound_set == NONE else _collapse(engine, truth, bound_set)
    return _add_forms(engine, truth, count)


@inline
def _add_disjoint_forms(engine: Engine, truth: np.uint64) -> int:
    """A top cell over up to three bound sets that share no variable."""
    words, used, sets, count = engine.remap.operands, support(truth), 0, 0
    variables = (used - 1) & used
    while variables and sets < MOST_BOUND_SETS:
        bound = _bound_function(engine, truth, variables) if variables & (variables - 1) else FALSE
        if bound:
            words[BOUND_SETS + 2 * sets], words[BOUND_SETS + 2 * sets + 1] = variables, bound
            sets += 1
        variables = (variables - 1) & used
    for one in range(sets):
        count = _add_collapsed(engine, truth, one, NONE, NONE, count)
        for two in range(one):
            if not words[BOUND_SETS + 2 * one] & words[BOUND_SETS + 2 * two]:
                count = _add_collapsed(engine, truth, one, two, NONE, count)
                for three in range(two):
                    if not (words[BOUND_SETS + 2 * one] | words[BOUND_SETS + 2 * two]) & words[BOUND_SETS + 2 * three]:
                        count = _add_collapsed(engine, truth, one, two, three, count)
    return count


@inline
def _add_binate_forms(engine: Engine, truth: np.uint64, variable: int, count: int) -> int:
    """Shannon's expansion: as a multiplexer, by exclusive or, and as a sum of products or its dual."""
    x, low, high = VARIABLES[variable], cofactor(truth, variable, 0), cofactor(truth, variable, 1)
    if low != ~high:
        count = _add_over(engine, _MUX, (x, high, low, FALSE), count)
        if count_bits(np.uint64(support(low ^ high))) < count_bits(np.uint64(support(truth))) - 1:
            count = _add_over(engine, _XOR, (low, x & (low ^ high), FALSE, FALSE), count)
            count = _add_over(engine, _XOR, (high, ~x & (low ^ high), FALSE, FALSE), count)
    for dual in range(2):
        off, on = inverted_if(low, dual), inverted_if(high, dual)
        engine.remap.state[0].form_blind_spots = 1 << 2 * variable + 1 - dual if on & off else 0
        count = _add_over(engine, inverted_if(_AND_AND_OR, dual), (x, on, ~x, off), count)
        count = _add_over(engine, inverted_if(_AND_OR, dual), (x, on, ~x & off, FALSE), count)
        count = _add_over(engine, inverted_if(_AND_OR, dual), (~x, off, x & on, FALSE), count)
        count = _add_over(engine, inverted_if(_OR, dual), (x & on, ~x & off, FALSE, FALSE), count)
    engine.remap.state[0].form_blind_spots = 0
    return count


@inline
def _add_steady_forms(engine: Engine, truth: np.uint64, variable: int, dual: int, count: int) -> int:
    """Shannon's expansion with the consensus term, which keeps the output known while the variable is not."""
    truth, x = inverted_if(truth, dual), VARIABLES[variable]
    off, on = cofactor(truth, variable, 0), cofactor(truth, variable, 1)
    if not on & off:
        return count
    count = _add_over(engine, inverted_if(_OR3, dual), (x & on, ~x & off, on & off, FALSE), count)
    engine.remap.operands[TOP_OPERANDS + 4] = on & off
    count = _add_over(engine, inverted_if(_AND_AND_OR | _E, dual), (x, on, ~x, off), count)
    engine.remap.operands[TOP_OPERANDS + 4], engine.remap.operands[TOP_OPERANDS + 5] = on, off
    count = _add_over(engine, inverted_if(_AND_AND_OR | (_E & _F), dual), (x, on, ~x, off), count)
    for _ in range(2):  # on * (x + off) + x' * off, and its mirror image
        count = _add_over(engine, inverted_if(_AND_AND_OR, dual), (on, x | off, ~x, off), count)
        count = _add_over(engine, inverted_if(_AND_OR, dual), (on, x | off, ~x & off, FALSE), count)
        count = _add_over(engine, inverted_if(_AND_OR, dual), (~x, off, on & (x | off), FALSE), count)
        count = _add_over(engine, inverted_if(_OR, dual), (on & (x | off), ~x & off, FALSE, FALSE), count)
        x, on, off = ~x, off, on
    return count


@inline
def _add_unate_forms(engine: Engine, truth: np.uint64, variable: int, dual: int, count: int) -> int:
    """`always + x * extra`, where `extra` is free wherever `always` is true, and so may do with fewer variables."""
    truth, x = inverted_if(truth, dual), VARIABLES[variable]
    always, both = cofactor(truth, variable, 0), cofactor(truth, variable, 1)
    if always & ~both:
        always, both, x = both, always, ~x
    on, off = both & ~always, ~both
    for other in range(MOST_INPUTS):
        wider_on = cofactor(on, other, 0) | cofactor(on, other, 1)
        wider_off = cofactor(off, other, 0) | cofactor(off, other, 1)
        on, off = (on, off) if wider_on & wider_off else (wider_on, wider_off)
    for number, extra in enumerate((~off, both, on)):
        if number == 0 or (extra != ~off and (number == 1 or extra != both)):
            count = _add_over(engine, inverted_if(_AND_OR, dual), (x, extra, always, FALSE), count)
            count = _add_over(engine, inverted_if(_OR, dual), (x & extra, always, FALSE, FALSE), count)
    return count


@kernel
def find_forms(engine: Engine, function: FunctionRow) -> None:
    """Fill in the range of a function's forms, by rising floor."""
    state, truth = engine.remap.state[0], function.truth
    count, used = _add_disjoint_forms(engine, truth), support(truth)
    for variable in range(MOST_INPUTS):
        low, high = cofactor(truth, variable, 0), cofactor(truth, variable, 1)
        is_plain_factor = low in (FALSE, TRUE) or high in (FALSE, TRUE)  # a bound set has found that
        if low == high or is_plain_factor or (low == ~high and count_bits(np.uint64(used)) > 2):
            continue
        is_binate = low & ~high != FALSE and high & ~low != FALSE
        if is_binate:
            count = _add_binate_forms(engine, truth, variable, count)
        for dual in range(2):
            if is_binate:
                count = _add_steady_forms(engine, truth, variable, dual, count)
            else:
                count = _add_unate_forms(engine, truth, variable, dual, count)
    count = 0 if is_full(engine) else count
    function.first_form, function.end_form = state.form_count, state.form_count + count
    forms, first = engine.remap.forms, _first_found(engine)
    for index in range(count):
        forms[state.form_count + index] = forms[first + (engine.remap.form_order[index] & _PLACES)]
    state.form_count += count
