"""What the optimizer asks of the restructuring engine."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.opt.restructure.tuning import Tuning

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
    effort: str = "normal"
    seconds: float = math.inf
    seed: int = 0
    threads: int = 1
    tuning: Tuning = Tuning()  # noqa: RUF009, as it cannot change
    # Called after each sweep with the cost, as a share of the first, and the engine's own worst and total slack.
    progress: Callable[[float, float, float], None] = lambda cost, wns, tns: None
    statistics: Callable[[Mapping[str, SearchCounts]], None] = lambda counts: None  # called once, by kind of search
