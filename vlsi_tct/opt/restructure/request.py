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

PLACED_FANOUT = 32  # where nothing gives a limit. Wire has its price, but a larger net is slow to search and to route


class DynamicPower(NamedTuple):
    """The part of the power objective that depends on how often a net switches."""

    toggle_rates: Floats  # of each of the design's nets, in transitions a second
    duties: Floats | None  # likewise, the share of the time that it is high; None if all nets are said to switch alike
    is_propagated: bool  # whether those follow from the logic, and so change with it
    load_energy: float  # in J, for each pF and transition
    cell_energy: Callable[[int], float]  # a cell's typical internal energy for each transition of its output, in J
    register_power: Callable[[int, int], float]  # the internal and leakage power of an instance as a cell, in W


class SearchCounts(NamedTuple):
    """What one kind of search took, and what it bought."""

    tries: int
    moves: int
    gain: float  # as predicted, in units of the cheapest NAND
    nanoseconds: int


class Placed(NamedTuple):
    """Where the design's cells are. What a wire between them has comes from the timer."""

    placement: Placement  # legal
    may_move: Bools  # by instance


@dataclass(frozen=True, kw_only=True)
class Request:
    remaps: bool  # False: only buffers, inverters, pin swaps and clones
    classes: Sequence[int]  # of the design's cells; those of one class may replace each other
    allowed: Bools  # by cell: whether it may come in
    unwanted: Bools  # by cell: whether to replace it where the input holds it
    costs: Floats  # by cell: its area, or else its leakage
    dynamic_power: DynamicPower | None = None  # added to `costs`
    counts_dynamic_power: bool = False  # as a part of the objective and of its budget, and not only beside them
    max_fanout: int  # no net grows beyond this many cell inputs
    repairs: bool = False  # whether violations of slew and load are a reason for a move by themselves
    repairs_fanout: bool = False  # nets that are beyond it are brought down to it
    wire_cap: float = 0.0  # for each fanout, in pF; if zero, the wire load model counts
    margin: float = 0.0  # the slack to aim for, in ns, beyond what the timer's required times hold already
    placed: Placed | None = None
    early_timers: Sequence[Timer] = ()  # timed for hold, if that counts
    hold_margin: float = 0.0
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

    @property
    def is_repair(self) -> bool:
        """Whether only late paths and violations are worked on."""
        return self.gentle or not self.recovery
