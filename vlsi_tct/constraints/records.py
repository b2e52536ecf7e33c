"""What the constraints say about setup timing, in ns and pF.

Objects are numbers of the flattened `Design`: pins (ports among them), instances, nets and cells. Hierarchical
pins and instances have been resolved to leaves. A clock is its index in `Constraints.clocks`.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.formats.liberty.records import Sense, WireLoad

BOTH_EDGES = (0, 1)  # RISE and FALL
Corners = dict[tuple[int, int], float]  # (EARLY or LATE, RISE or FALL) to a value; a missing key was not set


class Place(NamedTuple):
    """Where a command stands, for messages. A constraint that came from a flag has no file."""

    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Derivation:
    """How a generated clock follows from its master."""

    source: int  # a pin that the master reaches
    master: int | None  # None: the one clock that reaches `source`
    divide_by: int = 0
    multiply_by: int = 0
    duty_cycle: float | None = None  # per cent
    edges: tuple[int, ...] = ()
    edge_shifts: tuple[float, ...] = ()
    invert: bool = False
    combinational: bool = False


@dataclass
class Clock:
    name: str
    place: Place
    pins: tuple[int, ...]  # none for a virtual clock; at a load pin, the clock enters that pin alone
    period: float = 0.0  # this and `waveform` mean nothing for a generated clock
    waveform: tuple[float, float] = (0.0, 0.0)  # when it rises and falls
    derivation: Derivation | None = None
    propagated: bool = False
    source_latency: Corners = field(default_factory=dict)  # as setup analysis sees it: LATE launches, EARLY captures
    latency: Corners = field(default_factory=dict)
    transition: Corners = field(default_factory=dict)
    uncertainty: float = 0.0


@dataclass(frozen=True)
class PortDelay:
    """One maximum input or output delay."""

    pin: int
    edge: int  # of the data
    delay: float
    clock: int | None
    clock_edge: int
    source_latency_included: bool = False
    network_latency_included: bool = False


@dataclass(frozen=True)
class DrivingCell:
    cell: int
    from_pin: int | None  # index into the cell's pins; None: every arc into `pin`
    pin: int
    input_slew: tuple[float, float]


@dataclass(frozen=True)
class Drive:
    """What drives an input port, on one edge."""

    cell: DrivingCell | None = None  # if set, the others do not count
    resistance: float = 0.0
    slew: float | None = None


class ExceptionKind(enum.IntEnum):
    """By rising priority."""

    MULTICYCLE = 1
    MAX_DELAY = 2
    FALSE = 3


@dataclass(frozen=True)
class Points:
    """One -from, -through or -to list. A -through holds pins only; its nets and instances have become pins."""

    pins: frozenset[int] = frozenset()
    instances: frozenset[int] = frozenset()
    clocks: frozenset[int] = frozenset()
    edges: tuple[int, ...] = BOTH_EDGES  # narrowed by -rise_from and its like


@dataclass(frozen=True)
class PathException:
    """An exception that bears on setup checks. One whose list came out empty is dropped, never widened."""

    kind: ExceptionKind
    place: Place
    start: Points | None = None
    through: tuple[Points, ...] = ()
    end: Points | None = None
    end_edges: tuple[int, ...] = BOTH_EDGES  # narrowed by -rise or -fall
    value: float = 0.0  # the delay, or the number of cycles
    counts_launch_clock: bool = False  # -start
    ignore_clock_latency: bool = False


@dataclass(frozen=True)
class Derate:
    """One set_timing_derate on cells. The narrowest scope wins, then the last command."""

    factor: float
    corners: tuple[int, ...]  # EARLY, LATE or both
    clock: bool  # applies on clock paths
    data: bool  # applies on data paths
    check: bool  # scales setup and recovery times, not delays
    instances: frozenset[int] | None = None
    cells: frozenset[int] | None = None


@dataclass(frozen=True)
class ClockSense:
    """At `pin`, `clock` (None: any) goes on only with `sense`. NONE stops it."""

    pin: int
    clock: int | None
    sense: Sense


@dataclass(frozen=True)
class GatingCheck:
    margin: float | None = None  # the setup time
    active_high: bool | None = None  # None: as the gate's function implies


@dataclass(frozen=True)
class ClockLimit:
    """A slew or load limit on the pins that a clock reaches (`on_clock`), or that its data reaches (`on_data`)."""

    clock: int
    limit: float
    on_clock: bool
    on_data: bool


@dataclass
class Limits:
    """One design rule. Where several values apply, the least counts."""

    design: float = math.inf
    pins: dict[int, float] = field(default_factory=dict)
    clocks: list[ClockLimit] = field(default_factory=list)


@dataclass
class Constraints:
    files: list[str] = field(default_factory=list)  # the SDC file and all that it sources

    # False under -analysis_type single or bc_wc, where capture clocks are timed with LATE delays too. What SDC sets
    # for EARLY has then been made equal to LATE, except source latency.
    on_chip_variation: bool = True

    clocks: list[Clock] = field(default_factory=list)
    pin_latency: dict[tuple[int, int | None], Corners] = field(default_factory=dict)  # by (pin, clock or None)
    pin_source_latency: dict[tuple[int, int | None], Corners] = field(default_factory=dict)
    propagated_pins: set[int] = field(default_factory=set)
    pin_uncertainty: dict[int, float] = field(default_factory=dict)
    # By (launch clock, its edge, capture clock, its edge).
    pair_uncertainty: dict[tuple[int, int, int, int], float] = field(default_factory=dict)
    unrelated_clocks: set[tuple[int, int]] = field(default_factory=set)  # both orders of each pair
    clock_senses: list[ClockSense] = field(default_factory=list)

    input_delays: list[PortDelay] = field(default_factory=list)
    output_delays: list[PortDelay] = field(default_factory=list)
    exceptions: list[PathException] = field(default_factory=list)  # in the order written

    case_values: dict[int, int] = field(default_factory=dict)  # pin to 0 or 1
    case_edges: dict[int, int] = field(default_factory=dict)  # pin to the only edge that it makes
    disabled_pins: set[int] = field(default_factory=set)
    # Sets of (from, to) indices into the cell's pins; None stands for any pin.
    disabled_instance_arcs: dict[int, set[tuple[int | None, int | None]]] = field(default_factory=dict)
    disabled_cell_arcs: dict[int, set[tuple[int | None, int | None]]] = field(default_factory=dict)

    # By ("design", 0), ("clock", n), ("instance", n) or ("pin", n), and then by the enable's edge.
    gating_checks: dict[tuple[str, int], dict[int, GatingCheck]] = field(default_factory=dict)
    ungated_pins: set[int] = field(default_factory=set)  # no gating check is inferred at these
    max_borrow: dict[tuple[str, int], float] = field(default_factory=dict)  # keyed as `gating_checks`
    derates: list[Derate] = field(default_factory=list)

    drives: dict[tuple[int, int, int], Drive] = field(default_factory=dict)  # by (port, EARLY or LATE, edge)
    port_pin_load: dict[int, Corners] = field(default_factory=dict)
    port_wire_load: dict[int, Corners] = field(default_factory=dict)
    port_fanout: dict[int, int] = field(default_factory=dict)  # set_port_fanout_number
    port_fanout_load: dict[int, float] = field(default_factory=dict)  # set_fanout_load
    net_load: dict[int, Corners] = field(default_factory=dict)  # replaces the net's wire capacitance
    net_load_includes_pins: set[int] = field(default_factory=set)  # -subtract_pin_load
    wire_load: WireLoad | None = None  # the model in force, chosen by SDC or by the first library

    max_transition: Limits = field(default_factory=Limits)
    max_capacitance: Limits = field(default_factory=Limits)
    max_fanout: Limits = field(default_factory=Limits)

    dont_touch: set[int] = field(default_factory=set)  # instances
    dont_use: set[int] = field(default_factory=set)  # cells
