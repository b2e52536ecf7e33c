"""What the optimizer asks of the restructuring engine."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.opt.restructure.tuning import Tuning
from vlsi_tct.physical.model import Placement
from vlsi_tct.timing.timer import Timer
from vlsi_tct.wires.unit_rc import WireRC

FALLBACK_FANOUT = 10  # where neither a flag, the SDC nor the library gives a limit


class DynamicPower(NamedTuple):
    """The part of the power objective that depends on how often a net switches."""

    toggle_rates: Floats  # of each of the design's nets, in transitions a second
    load_energy: float  # in J, for each pF and transition
    cell_energy: Callable[[int], float]  # a cell's typical internal energy for each transition of its output, in J


class SearchCounts(NamedTuple):
    """What one kind of search took, and what it bought."""

    tries: int
    moves: int
    gain: float  # as predicted, in units of the cheapest NAND
    nanoseconds: int


class Placed(NamedTuple):
    """Where the design's cells are, and what a wire between them costs."""

    placement: Placement  # legal
    wire_rc: WireRC  # at the timer's corner
    wire_scale: Floats  # by net: its extracted capacitance over its estimated one; 1 without a SPEF file
    may_move: Bools  # by instance


@dataclass(frozen=True, kw_only=True)
class Request:
    remaps: bool  # False: only buffers, inverters, pin swaps and clones
    classes: Sequence[int]  # of the design's cells; those of one class may replace each other
    allowed: Bools  # by cell: whether it may come in
    unwanted: Bools  # by cell: whether to replace it where the input holds it
    costs: Floats  # by cell: its area, or else its leakage
    dynamic_power: DynamicPower | None = None  # added to `costs`
    max_fanout: int = FALLBACK_FANOUT  # no net grows beyond this many cell inputs
    repairs_fanout: bool = False  # nets that are beyond it are brought down to it
    wire_cap: float = 0.0  # for each fanout, in pF; if zero, the wire load model counts
    margin: float = 0.0  # the slack to aim for, in ns, beyond what the timer's required times hold already
    placed: Placed | None = None
    early_timers: Sequence[Timer] = ()  # timed for hold, if that counts
    repairs_hold: bool = False  # padding follows, so hold slack may be spent at the price of that
    recovery: bool = True  # False: touch only what timing or a design rule needs
    max_changes: int | None = None  # instances that may be added, removed, moved, resized or reconnected
    max_cost: float | None = None  # of the whole design, in the unit of `costs`
    present_cost: float = 0.0  # likewise
    gentle: bool = False  # a few quiet sweeps from the timer's slacks, for a design that is nearly done
    effort: str = "normal"
    seconds: float = math.inf
    seed: int = 0
    threads: int = 1
    tuning: Tuning = Tuning()  # noqa: RUF009, as it cannot change
    # Called after each sweep with the cost, as a share of the first, and the engine's own worst and total slack.
    progress: Callable[[float, float, float], None] = lambda cost, wns, tns: None
    statistics: Callable[[Mapping[str, SearchCounts]], None] = lambda counts: None  # called once, by kind of search
