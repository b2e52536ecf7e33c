"""What one thread writes while it remaps and resubstitutes, beside its `Workspace`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import (
    Bits64,
    Flag,
    Float32,
    Float64,
    Floats,
    Int8,
    Int16,
    Int32,
    Ints,
    Record,
    Records,
    new_records,
)
from vlsi_tct.opt.restructure.state.constants import (
    MOST_CELLS,
    MOST_INPUTS,
    MOST_LEAVES,
    NEVER,
    WIDE_WORDS,
    Inputs,
    IntPair,
    Words,
)
from vlsi_tct.opt.restructure.state.workspace import SignalRow

LITERALS = 2 * MOST_INPUTS
CUT_NETS = 64
DIVISORS, WIDE_DIVISORS = 160, 320
MOST_CHOSEN = 4  # divisors that the root is built from
ROOT_SIGNATURE = WIDE_DIVISORS  # the row of `signatures` with the root's function
CONFLICTS = ROOT_SIGNATURE + 1  # from here on, pairs of rows: where the root is true and false, for the same choice
MOST_BOUND_SETS = 24
SHORTLIST = 64
PLACE_BITS = 10  # that number the forms of one function

# The parts of `operands`, after the inputs of the cell that is being simulated.
TOP_OPERANDS = MOST_INPUTS  # the function for which each variable of a top function stands
BOUND_SETS = TOP_OPERANDS + MOST_INPUTS  # a mask of variables, and then their function
COFACTORS = BOUND_SETS + 2 * MOST_BOUND_SETS

# The parts of `rails`, after the two of each leaf.
RAILS_PER_GATE = 4  # two for each reading
PRODUCT_RAIL = 2 * MOST_LEAVES  # a part of a long cube
CELL_RAILS = PRODUCT_RAIL + 2  # of a candidate's cells
NET_RAILS = CELL_RAILS + RAILS_PER_GATE * MOST_CELLS
_RAILS = NET_RAILS + RAILS_PER_GATE * 1024  # for more gates than a cone and its divisors can have

_FUNCTIONS, _FORMS = 1 << 19, 1 << 22  # that remapping remembers; memory is only taken as they fill
_PLANS, _EQUALS = 2048, 512


class RemapSearch(NamedTuple):
    """How often and how widely remaps are looked for."""

    # Of a sweep:
    batches: int = 1600  # that the nets are cut into, within these sizes
    least_batch: int = 8
    largest_batch: int = 64
    refresh_depth: int = 1  # levels before a root that are timed again for its move
    least_local_gain: float = 0.02  # for which a local move is worth the time of the one thread that makes it
    gate_share: float = 0.5  # of the visits in which a gate of the least size looks for a gate move, plus its price
    few_sinks: int = 3
    regrouping_shares: tuple[float, float] = (0.25, 0.55)  # of the visits, for a net with so few sinks and with more
    split_hope: float = 0.4  # the share of a split's delay price that sizing is taken to leave
    first_rest: float = 0.0  # sweeps for which a root is passed over if nothing changes around it
    rest_growth: float = 0.5  # and more for each search that has found it as it was
    longest_rest: float = 6.0
    hurried_nets: int = 12_000  # beyond which a design without positions has narrower searches
    # Of cuts. A large one takes ten times as long to build as a small one, and gains no more often:
    cuts: int = 48  # that are listed for a root
    cuts_tried: int = 3  # at most
    cut_depth: int = 6
    leaf_cost: float = 0.5  # in the rank of a cut, beside what its MFFC costs
    depth_cost: float = 0.3
    cut_noise: float = 1.1
    least_rank: float = -0.3  # of a cut that is tried,
    rank_per_price: float = 0.25  # less this for the logarithm of the root's delay price,
    rank_noise: float = 0.65  # and on average this by chance;
    rank_per_try: float = 0.65  # more for each cut that was tried before,
    binate_rank: float = 0.5  # and for a binate function, as most of its forms lose a known value
    flip_share: float = 0.55  # of the visits in which a gate may trade places with an inverter on its net
    divisor_sinks: int = 1000  # that are looked at for nets to reuse,
    net_sinks: int = 32  # and of one net
    nets_tried: int = 4  # of those that have one function
    # Of forms:
    forms: int = 110  # that are kept for a function
    top_forms: int = 24  # that are timed for the root's function
    inner_forms: int = 3  # and for each of its inputs'
    matches: int = 6  # likewise, of single cells
    inner_weights: tuple[float, float] = (-3.0, -1.0)  # the range of its logarithm, less that of the root's pins
    typical_delay: float = 1.7  # of a gate, over that of the fastest
    composed_cost: float = 0.2  # estimated for a function that no single cell computes, beyond its floor
    delay_hopes: tuple[float, float] = (0.7, 1.0)  # the share of a form's estimated delay price: at the top, and below
    size_hope: float = 0.25  # likewise, that a larger top cell is taken to leave
    refining_gain: float = 0.04  # the share of a plan's delay price that sizes and pin orders are taken to save
    least_refined_price: float = 0.2  # with less delay price they are not tried
    runner_up_gap: float = 0.5  # how far behind the best plan a second may be, to be priced exactly too
    shortlist_noise: float = 1.0
    same_cone_gain: float = 0.5  # that building the same gates again must have, in units of the noise
    one_way_toll: float = 0.75  # for a remap that gains a known value, likewise
    careful_share: float = 0.7  # of the windows, in which inner forms with blind spots are passed over
    # Of resubstitution:
    resubstitutions: int = 4  # that are tried for a root
    least_wide_share: float = 0.6  # of the visits that try them, where there is little to save
    wide_stake: float = 30.0  # the cost and delay price to save, for which that share grows by one
    wide_cone: int = 32  # gates that a wide cut may lie behind
    frontier: int = 32  # leaves that it may have on its way back to a narrow place
    wide_sinks: int = 800  # that are looked at for its divisors
    two_dropped_share: float = 0.4  # of the resubstitutions, that drop two leaves of a cut and not one
    completions: int = 16  # of a function's don't-cares

    def without_positions(self, is_hurried: bool) -> RemapSearch:
        """A large design tries only its best cuts. A small one gains mostly by noise, and looks further for moves."""
        if is_hurried:
            return self._replace(
                gate_share=0.3,
                first_rest=0.9,
                cuts=32,
                cuts_tried=2,
                leaf_cost=0.55,
                resubstitutions=2,
                least_wide_share=0.2,
            )
        return self._replace(
            first_rest=0.5,
            cuts_tried=4,
            leaf_cost=0.4,
            depth_cost=0.38,
            cut_noise=0.8,
            least_rank=-0.8,
            rank_per_try=0.45,
            binate_rank=1.4,
            refining_gain=0.1,
            shortlist_noise=0.6,
            one_way_toll=1.3,
            careful_share=0.55,
            least_wide_share=1.0,
            two_dropped_share=0.55,
        )

    def for_power(self) -> RemapSearch:
        """A cut's rank knows nothing of the switching that it saves, and that is most for a deep one."""
        tried = min(self.cuts_tried, 3)
        return self._replace(cuts_tried=tried, leaf_cost=0.65, depth_cost=0.0, cut_noise=1.5, least_rank=-NEVER)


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


class ValueRow(Record):
    """By cell of a candidate, last to first, and then by net: where its values are in a simulation with 0, 1 and X."""

    stamp: Int32
    reach: Int32  # a bit for each leaf that it depends on, and one for the root
    rails: IntPair  # by reading: the rail of its ones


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
    estimated_stamp: Int32
    cost: Float64  # estimated, over the nets of the window
    lateness: Float64
    is_direct: Flag  # whether a net or a single cell computes it
    support: Int8  # a bit for each variable that matters


class FormRow(Record):
    family: Int16
    blind_spots: Int16  # bit `2 * variable + value`: it cannot give that value while that variable is unknown
    floor: Float32
    inputs: Inputs


class PinFunctionRow(Record):
    """By literal of the top function whose forms are being added."""

    function: Int32  # NONE until a match needs it
    key: Int32
    floor: Float32


class ShortlistRow(Record):
    form: Int32
    score: Float64  # as estimated
    floor: Float64  # what it would score if all went well


class PlanRow(Record):
    """A way to compute a function: a net that exists, or a model over other plans. Its timing is in `plan_signals`."""

    net: Int32
    model: Int32
    cells: Int32
    inputs: Inputs
    cost: Float64
    load_price: Float64  # for each pF on it
    score: Float64
    toll: Float64  # of one for the root, if it gains a known value; infinite if it loses one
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
    form_blind_spots: Int32  # of the forms that are being added
    typical_factor: Float64  # by which one gate makes a signal later
    has_divisors: Flag  # whether the window has nets to reuse, beyond its leaves
    top_needs: Int32  # the blind spots that would lose a known value
    inner_needs: Int32  # the blind spots that no form below the top may have
    valuation: Int32  # counts simulations with 0, 1 and X
    valued_window: Int32  # the window of the last one
    rail_words: Int32  # that its vectors take
    rail_count: Int32
    is_wide: Flag  # whether the window's function holds only over the wide cut


class RemapWorkspace(NamedTuple):
    state: Records[RemapRow]  # one row
    marks: Records[RemapMarkRow]
    functions: Records[FunctionRow]
    function_index: Ints  # a hash table of one more than the row
    forms: Records[FormRow]
    form_order: Ints  # of the forms that are being found
    pin_functions: Records[PinFunctionRow]
    operands: Words
    factors: Floats  # by family
    shortlists: Records[ShortlistRow]  # by depth and rank
    plans: Records[PlanRow]
    plan_signals: Records[SignalRow]
    equals: Records[EqualRow]
    listed_nets: Ints  # the divisors of a cut, or the frontier of a wide cut
    cut_nets: Records[CutNetRow]
    cuts: Records[CutRow]
    divisors: Records[DivisorRow]
    signatures: Words
    values: Records[ValueRow]
    rails: Words


def new_remap_workspace(nets: int, families: int, search: RemapSearch) -> RemapWorkspace:
    return RemapWorkspace(
        state=new_records(RemapRow, 1),
        marks=new_records(RemapMarkRow, nets),
        functions=new_records(FunctionRow, _FUNCTIONS),
        function_index=np.zeros(2 * _FUNCTIONS, np.int32),
        forms=new_records(FormRow, _FORMS),
        form_order=np.zeros(1 << PLACE_BITS, np.int64),
        pin_functions=new_records(PinFunctionRow, LITERALS),
        operands=np.zeros(COFACTORS + 64, np.uint64),
        factors=np.ones(families),
        shortlists=new_records(ShortlistRow, 3 * SHORTLIST),
        plans=new_records(PlanRow, _PLANS),
        plan_signals=new_records(SignalRow, _PLANS),
        equals=new_records(EqualRow, _EQUALS),
        listed_nets=np.zeros(DIVISORS, np.int32),
        cut_nets=new_records(CutNetRow, CUT_NETS),
        cuts=new_records(CutRow, search.cuts + MOST_INPUTS + 1),
        divisors=new_records(DivisorRow, WIDE_DIVISORS),
        signatures=np.zeros((CONFLICTS + 2 * 2**MOST_CHOSEN, WIDE_WORDS), np.uint64),
        values=new_records(ValueRow, nets + MOST_CELLS),
        rails=_new_rails(),
    )


def _new_rails() -> Words:
    """Leaf `n` has digit `n` of a vector's number in base three, so fewer leaves need only the first words."""
    words = (3**MOST_LEAVES + 255) // 256 * 4
    digits = np.arange(64 * words) // 3 ** np.arange(MOST_LEAVES)[:, None] % 3
    is_known = np.stack([digits == 1, digits == 0], axis=1).reshape(2 * MOST_LEAVES, -1)
    rails = np.zeros((_RAILS, words), np.uint64)
    rails[: 2 * MOST_LEAVES] = np.packbits(is_known, axis=1, bitorder="little").view("<u8")
    return rails
