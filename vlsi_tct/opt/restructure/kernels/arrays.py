"""The arrays of the restructuring engine: a netlist that can be edited, with the timing that prices an edit.

A *net* is held together with what drives it: a *model*, and that model's input *pins*. The pins on one net, its
*sinks*, form a linked list. A net is of one of three kinds:

- A GATE is driven by plain logic, which moves may replace.
- A FIXED net is any other net of the timer's graph, with the arcs that it has there. Each pin of a register, a macro
  or a port is a FIXED net too, with no delay, so that it is one sink however many arcs it starts.
- An ALIAS is another name for the net above it: its part in another module, or the sinks that must keep their wire.
  Its one pin carries the load of all its sinks, so they move as one. That pin is the net's *anchor*.

A *buffer tree* is a net, its *source*, with the buffers and inverters below it; each of their nets is a *tap*. In a
module that is used more than once, `twin` joins the copies of a net in a ring, and a move is made in all of them.

Paths fall into *groups* that agree on their deadlines. Times have a column `2 * group + edge`. They are *soft*: the
arrival is `tau * log(sum of exp(arrival / tau))` over all paths, and the required time likewise. So the paths
through a net have the *delay price* `exp((arrival - required) / tau)`, and a move must lower cost plus delay price.
Costs and prices are in units of the cheapest two-input NAND.

A move is tried in a *window*: the sinks of a *root* are cut off and sorted into one or two *branches*, and the gates
that then drive nothing die. A *candidate* drives the branches again, with new cells over the nets that are left.
"""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bits64, Flag, Float32, Float64, FloatPair, Floats, Int8, Int32, Ints, Record, Records

NONE = -1
NEVER = 1e6  # in ns: a required time that does not exist, or less an arrival that does not
GATE, FIXED, ALIAS, FREE = range(4)  # the kinds of net; a FREE row is not in use
BUFFER, INVERTER = 0, 1  # the polarity of a model, which is NONE for all other logic

MOST_INPUTS = 6  # so that a truth table is one word
MOST_LEAVES, WIDE_WORDS = 8, 4  # of a wide cut, and the words of a truth table over them
MOST_CELLS = 12  # of a candidate
GRID = 8  # points on each axis of a table
TABLE_SIZE = 2 * GRID * GRID  # by slew, load, and then delay or output slew

Axis = Annotated[Floats, ("f4", (GRID,))]
Pair32 = Annotated[Floats, ("f4", (2,))]  # by edge
IntPair = Annotated[Ints, ("i4", (2,))]
Session = Annotated[Ints, ("i4", (MOST_INPUTS,))]
ArcValues = Annotated[Floats, ("f4", (4,))]  # by `2 * output edge + input edge`
ArcTables = Annotated[Ints, ("i4", (4,))]
Words = NDArray[np.uint64]


class ModelRow(Record):
    """One output of a cell, or the arcs into a FIXED net. An axis that has fewer points is filled with infinity."""

    cost: Float64
    truth: Bits64
    inputs: Int32
    first_pin: Int32  # into `model_pins`
    family: Int32  # NONE if no other model can simply take its place
    alone: Int32  # for one output of two, the model that it becomes when the other is gone
    polarity: Int8
    allowed: Flag
    slew_limit: Float32
    load_limit: Float32
    fanout_limit: Float32
    output_load: Float32
    drive: Float32  # delay for each pF
    energy: Float32  # cost for each unit of activity
    slews: Axis
    loads: Axis
    slew_scales: Axis  # one over the width of each segment
    load_scales: Axis


class ModelPinRow(Record):
    load: Pair32
    slew_limit: Float32
    tables: ArcTables  # where each starts in `tables`, or NONE


class FamilyRow(Record):
    """The allowed models of one truth table, which lie side by side from the cheapest on."""

    first: Int32
    end: Int32
    cost: Float64  # of the cheapest; infinite if there is none
    complement: Int32  # the family with the inverted output, or NONE
    first_swap: Int32  # into `swaps`; those of two pins come first, with the faster pin first
    end_pair_swap: Int32
    end_swap: Int32


class SwapRow(Record):
    """An exchange of inputs that keeps a family's function."""

    order: Session
    fast: Int32
    slow: Int32


class MatchRow(Record):
    """A family that computes `truth`, given `2 * variable + inverted` at each pin. Rows rise by `truth`."""

    truth: Bits64
    family: Int32
    literals: Session


class NetRow(Record):
    """A field named `*_in` holds the number of the search in which it, or the next field, was last set."""

    model: Int32
    first_pin: Int32  # a GATE has room for MOST_INPUTS
    first_sink: Int32
    sinks: Int32  # the length of that list
    fed_in: Int32
    fed_pins: Int8  # how many of its inputs that search has reached
    kind: Int8
    move: Int8  # the kind that last changed its driver, or NONE
    is_named: Flag  # its driver must keep this wire, so no anchor can come or go
    is_locked: Flag  # it keeps exactly its pins
    above: Int32  # the tap that it repeats or inverts: `2 * net + inverted`, or NONE at a source
    partner: Int32  # the other output of its adder or register, or NONE
    twin: Int32
    instance: Int32  # the design's instance that its driver still is, or NONE
    neighbour: Int32  # an instance of its module, from which a new cell can take its power connections
    bit: Int32  # the hierarchy's bit whose name it has, or NONE

    fanout: Int32  # cell inputs
    wires: Int32  # and all that the wire model counts
    anchors: Int32
    most_fanout: Int32
    slew_limit: Float32
    load_limit: Float32
    activity: Float32
    extra_load: Pair32  # besides its pins and its wire
    load: FloatPair  # all of it
    slew: Pair32
    delay_per_load: Pair32
    slew_per_load: Pair32
    slew_per_slew: Pair32  # of the arc that sets the slew
    slew_arc: IntPair  # that arc: `2 * pin + input edge`
    delay_per_slew: Pair32  # of the sinks, weighted by their delay prices
    slew_price: FloatPair  # of a ns of slew, through the slews of the nets behind it
    timed_at: Int32
    level: Int32  # as of the last full pass

    checked_in: Int32
    leaf_in: Int32
    dies_in: Int32
    slot_in: Int32
    slot: Int32
    cut_in: Int32
    cut_index: Int32
    divisor_in: Int32
    divisor: Int32
    truth_in: Int32
    truth: Bits64
    listed_in: Int32
    next_equal: Int32  # another net of the window with the same or the inverted truth table


class PinRow(Record):
    owner: Int32  # the net that it helps to drive
    net: Int32
    next: Int32
    previous: Int32
    fanout: Int32  # what it adds to its net's
    wires: Int32
    is_anchor: Flag
    is_pinned: Flag  # it cannot leave its net
    slew_limit: Float32
    offset: Float32  # added to its delays, where an exception passes
    load: Pair32
    delay: ArcValues
    arc_slopes: ArcValues  # delay for each ns of slew
    delay_per_slew: Pair32
    slew_price: FloatPair


class SignalRow(Record):
    """A net's timing as a candidate would leave it. `lateness` is the delay price that it would have at the root."""

    lateness: FloatPair
    lag: FloatPair  # in ns, on top of that
    slew: FloatPair
    load: FloatPair
    delay_per_load: FloatPair
    slew_per_load: FloatPair


class SlotRow(Record):
    """A net of the window. The first MOST_CELLS slots are for a candidate's own cells."""

    net: Int32
    # What is left of the net once the window is open:
    sinks: Int32
    fanout: Int32
    wires: Int32
    anchors: Int32
    load_change: FloatPair
    lateness: FloatPair
    price: FloatPair  # of the paths that do not pass the window
    cut_price: FloatPair  # of those that do
    delay_per_slew: FloatPair
    slew_price: FloatPair
    old_penalty: Float64
    base: Float64  # what opening the window did to its prices
    # What the candidate at hand adds:
    priced_in: Int32
    added_fanout: Int32
    added_wires: Int32
    added_anchors: Int32
    added_load: FloatPair
    slew_limit: Float64
    activity: Float64


class BranchRow(Record):
    first: Int32  # into `branch_pins`
    end: Int32
    fanout: Int32
    wires: Int32
    anchors: Int32
    slew_limit: Float64
    load: FloatPair
    slew: FloatPair  # at which the rest holds
    weight: FloatPair  # lateness times this is the delay price
    delay_per_slew: FloatPair
    slew_price: FloatPair
    offset: Float64


class CandidateRow(Record):
    """An input or output is a net, or `~index` of an earlier cell. Slot `MOST_INPUTS * cell + pin` has an input."""

    price: Float64
    cells: Int32
    move: Int32
    outputs: IntPair  # by branch
    models: Annotated[Ints, ("i4", (MOST_CELLS,))]
    inputs: Annotated[Ints, ("i4", (MOST_CELLS * MOST_INPUTS,))]
    leaf_count: Int32
    leaves: Annotated[Ints, ("i4", (MOST_LEAVES,))]  # sources of buffer trees, of which the branches are functions


class FunctionRow(Record):
    """A truth table that remapping has met. The first rows are the literals, `2 * variable + inverted`."""

    truth: Bits64
    floor: Float32  # a guess at the least that it can cost
    first_match: Int32  # into `forms`: single cells over literals
    end_match: Int32
    first_form: Int32  # and cells over other functions; NONE until they are needed
    end_form: Int32
    planned_in: Int32
    plan: Int32


class FormRow(Record):
    family: Int32
    floor: Float32
    inputs: Session  # functions


class PlanRow(Record):
    """A way to compute a function: a net that exists, or a model over other plans. Its timing is in `plan_signals`."""

    net: Int32
    model: Int32
    cells: Int32
    inputs: Session
    cost: Float64
    load_price: Float64  # for each pF on it
    score: Float64
    copy: Int32  # its index in the candidate that is being written


class EqualRow(Record):
    """An entry of the hash table from a truth table to the nets of the window that have it."""

    truth: Bits64
    listed_in: Int32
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
    dying: Bits64
    depth: Int32
    saving: Float64
    rank: Float64


class DivisorRow(Record):
    """A net of the wide window. Its truth table is the same row of `signatures`."""

    net: Int32
    barred_in: Int32
    has_inverse: Flag
    lateness: Float64


class StateRow(Record):
    """All the engine's scalars."""

    # Of the library and the request:
    buffers: Int32  # families, or NONE
    inverters: Int32
    max_fanout: Int32
    unit_load: Float64  # one typical input with its wire
    load_cost: Float64  # for each pF and unit of activity
    # Of the sweep:
    tau: Float64
    rate: Float64  # one over tau
    noise: Float64
    least_price: Float64  # nets whose delay price is lower are passed over
    cuts_tried: Int32
    resubstitutions: Int32  # that are tried for a root
    random: Bits64
    # Of the netlist:
    net_count: Int32
    pin_count: Int32
    free_count: Int32
    order_count: Int32
    clock: Int32  # counts updates of timing
    search: Int32  # counts searches
    faults: Int32  # moves that failed their check
    # Of the window:
    window: Int32
    root: Int32
    child: Int32  # a buffer or inverter on the root whose sinks are in the branches too, or NONE
    branch_count: Int32
    slot_count: Int32
    cone_count: Int32
    most_fanout: Int32  # that one new net may have
    base_price: Float64  # that every candidate starts from
    dying_cost: Float64
    old_price: Float64  # that it must beat
    # Of remapping:
    function_count: Int32
    form_count: Int32
    plan_count: Int32
    simulation: Int32
    wide_window: Int32
    divisor_count: Int32
    inner_weight: Float64  # a guess at the weight of a plan's lateness
    inner_slew: Float64
    budget: Float64


class Engine(NamedTuple):
    state: Records[StateRow]  # one row
    models: Records[ModelRow]
    model_pins: Records[ModelPinRow]
    tables: Floats
    families: Records[FamilyRow]
    swaps: Records[SwapRow]
    matches: Records[MatchRow]
    wire_loads: Floats  # by fanout

    nets: Records[NetRow]
    pins: Records[PinRow]
    free: Ints  # rows of `nets` that can be used again
    order: Ints  # the nets in topological order, as of the last full pass
    removed_by: Ints  # for each of the design's instances, the kind of move that replaced it
    arrival: Floats  # by net and column
    latest: Floats  # likewise: the true arrival
    required: Floats
    pin_required: Floats

    # The rest is scratch.
    stack: Ints
    reference: Floats  # the root's required time, by group
    group_shares: Floats  # of the root's delay price
    slots: Records[SlotRow]
    signals: Records[SignalRow]  # by slot
    cell_inputs: Ints  # the rows of signals at the inputs of a cell
    used_slots: Ints
    cone: Ints
    branches: Records[BranchRow]
    branch_pins: Ints
    sort_keys: Floats
    taps: Ints
    candidates: Records[CandidateRow]
    new_nets: Ints  # by cell of a candidate, for one copy of a module and the copy before

    functions: Records[FunctionRow]
    function_index: Ints  # a hash table of one more than the row
    forms: Records[FormRow]
    operands: Words
    plans: Records[PlanRow]
    plan_signals: Records[SignalRow]
    equals: Records[EqualRow]
    cut_nets: Records[CutNetRow]
    cuts: Records[CutRow]
    divisors: Records[DivisorRow]
    signatures: Words
