"""What one thread writes while it remaps and resubstitutes, beside its `Workspace`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import (
    Bits64,
    Flag,
    Float32,
    Float64,
    Int32,
    Ints,
    Record,
    Records,
    new_records,
)
from vlsi_tct.opt.restructure.state.constants import MOST_CELLS, MOST_INPUTS, WIDE_WORDS, Inputs, Words
from vlsi_tct.opt.restructure.state.workspace import SignalRow

LITERALS = 2 * MOST_INPUTS
CUT_NETS = 64
DIVISORS, WIDE_DIVISORS = 96, 320
MOST_CHOSEN = 4  # divisors that the root is built from
ROOT_SIGNATURE = WIDE_DIVISORS  # the row of `signatures` with the root's function
CONFLICTS = ROOT_SIGNATURE + 1  # from here on, pairs of rows: where the root is true and false, for the same choice
MOST_BOUND_SETS = 24

# The parts of `operands`, after the inputs of the cell that is being simulated.
CELL_TRUTHS = MOST_INPUTS  # of a candidate's cells
TOP_OPERANDS = CELL_TRUTHS + MOST_CELLS  # the function for which each variable of a top function stands
BOUND_SETS = TOP_OPERANDS + MOST_INPUTS  # a mask of variables, and then their function
COFACTORS = BOUND_SETS + 2 * MOST_BOUND_SETS

_FUNCTIONS, _FORMS = 1 << 19, 1 << 22  # that remapping remembers; memory is only taken as they fill
_PLANS, _EQUALS = 2048, 512


class RemapSearch(NamedTuple):
    """How widely remaps are looked for."""

    cuts_tried: int = 2
    resubstitutions: int = 2  # that are tried for a root
    cuts: int = 40  # that are listed for a root
    cut_depth: int = 6
    leaf_cost: float = 0.45  # in the rank of a cut
    cut_noise: float = 1.5
    divisor_sinks: int = 160  # that are looked at for nets to reuse
    forms: int = 120  # that are kept for a function
    top_forms: int = 50  # that are tried for the root's function
    wide_cone: int = 90  # gates that a wide cut may lie behind
    wide_sinks: int = 900  # that are looked at for its divisors
    two_dropped_share: float = 0.4  # of the resubstitutions, that drop two leaves of a cut and not one
    completions: int = 16  # of a function's don't-cares
    inner_forms: int = 8  # and for each of its inputs'


class RemapMarkRow(Record):
    """By net."""

    truth: Bits64
    truth_stamp: Int32
    fed_stamp: Int32
    fed_pins: Int32  # how many of its inputs that simulation has reached
    cut_stamp: Int32
    cut_index: Int32
    divisor_stamp: Int32
    divisor: Int32
    listed_stamp: Int32
    next_equal: Int32  # another net of the window with the same or the inverted truth table


class FunctionRow(Record):
    """A truth table that remapping has met. The first rows are the literals, `2 * variable + inverted`."""

    truth: Bits64
    floor: Float32  # a guess at the least that it can cost
    first_match: Int32  # into `forms`: single cells over literals
    end_match: Int32
    first_form: Int32  # and cells over other functions; NONE until they are needed
    end_form: Int32
    planned_stamp: Int32
    plan: Int32


class FormRow(Record):
    family: Int32
    floor: Float32
    inputs: Inputs


class PlanRow(Record):
    """A way to compute a function: a net that exists, or a model over other plans. Its timing is in `plan_signals`."""

    net: Int32
    model: Int32
    cells: Int32
    inputs: Inputs
    cost: Float64
    load_price: Float64  # for each pF on it
    score: Float64
    copy: Int32


class EqualRow(Record):
    """An entry of the hash table from a truth table to the nets of the window that have it."""

    truth: Bits64
    listed_stamp: Int32
    net: Int32


class CutNetRow(Record):
    """A source near the root. Sets of these are bit masks."""

    net: Int32
    uses: Int32  # how many of its sinks lead only to `users`
    inputs: Bits64  # zero until it is expanded
    users: Bits64
    cost: Float64
    price: Float64


class CutRow(Record):
    leaves: Bits64
    inner: Bits64
    mffc: Bits64
    depth: Int32
    saving: Float64
    rank: Float64


class DivisorRow(Record):
    """A net of the wide window. Its truth table is the same row of `signatures`."""

    net: Int32
    barred_stamp: Int32
    has_inverse: Flag
    lateness: Float64


class RemapRow(Record):
    """The scalars of remapping."""

    function_count: Int32
    form_count: Int32
    plan_count: Int32
    simulation: Int32
    wide_window: Int32
    divisor_count: Int32
    inner_weight: Float64  # a guess at the weight of a plan's lateness
    inner_slew: Float64
    budget: Float64


class RemapWorkspace(NamedTuple):
    state: Records[RemapRow]  # one row
    marks: Records[RemapMarkRow]
    functions: Records[FunctionRow]
    function_index: Ints  # a hash table of one more than the row
    forms: Records[FormRow]
    operands: Words
    plans: Records[PlanRow]
    plan_signals: Records[SignalRow]
    equals: Records[EqualRow]
    listed_nets: Ints  # the divisors of a cut, or the frontier of a wide cut
    cut_nets: Records[CutNetRow]
    cuts: Records[CutRow]
    divisors: Records[DivisorRow]
    signatures: Words


def new_remap_workspace(nets: int, search: RemapSearch) -> RemapWorkspace:
    return RemapWorkspace(
        state=new_records(RemapRow, 1),
        marks=new_records(RemapMarkRow, nets),
        functions=new_records(FunctionRow, _FUNCTIONS),
        function_index=np.zeros(2 * _FUNCTIONS, np.int32),
        forms=new_records(FormRow, _FORMS),
        operands=np.zeros(COFACTORS + 64, np.uint64),
        plans=new_records(PlanRow, _PLANS),
        plan_signals=new_records(SignalRow, _PLANS),
        equals=new_records(EqualRow, _EQUALS),
        listed_nets=np.zeros(DIVISORS, np.int32),
        cut_nets=new_records(CutNetRow, CUT_NETS),
        cuts=new_records(CutRow, search.cuts + MOST_INPUTS + 1),
        divisors=new_records(DivisorRow, WIDE_DIVISORS),
        signatures=np.zeros((CONFLICTS + 2 * 2**MOST_CHOSEN, WIDE_WORDS), np.uint64),
    )
