"""What the constraints say, in ns and pF.

A `Constraints` is written for one kind of check. The one that is read is for setup, and its `for_hold()` has the same
fields as hold analysis sees them. In both, EARLY and LATE mean the least and the most delay.

Objects are numbers of the flattened `Design`: pins (ports among them), instances, nets and cells. Hierarchical
pins and instances have been resolved to leaves. A clock is its index in `Constraints.clocks`.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field, replace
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
    period: float = 0.0  # may be zero. This and `waveform` mean nothing for a generated clock
    waveform: tuple[float, float] = (0.0, 0.0)  # when it rises and falls
    derivation: Derivation | None = None
    propagated: bool = False
    source_latency: Corners = field(default_factory=dict)  # setup launches LATE and captures EARLY
    latency: Corners = field(default_factory=dict)
    transition: Corners = field(default_factory=dict)
    uncertainty: float = 0.0


@dataclass(frozen=True)
class PortDelay:
    """One input or output delay: the -max for setup, the -min for hold."""

    pin: int  # a port, or the pin of a leaf, where paths then start or end besides those that pass
    edge: int  # of the data
    delay: float
    clock: int | None
    clock_edge: int
    source_latency_included: bool = False
    network_latency_included: bool = False
    reference_pin: int | None = None  # the delay counts from `clock_edge` at this pin, of whichever clock is there


@dataclass(frozen=True)
class DrivingCell:
    cell: int
    from_pin: int | None  # index into the cell's pins; None: every arc into `pin`
    pin: int
    input_slew: tuple[float, float]
    design_rules: bool = True  # the slew and load limits of `pin` hold for the port; not under -no_design_rule


@dataclass(frozen=True)
class Drive:
    """What drives an input port, on one edge."""

    cell: DrivingCell | None = None  # if set, the others do not count
    resistance: float = 0.0
    slew: float | None = None


class ExceptionKind(enum.IntEnum):
    """By rising priority. A path's MARGIN is chosen apart from the rest, and so are its two kinds of multicycle."""

    MARGIN = 0  # set_path_margin: `value` is taken off the slack, except under a maximum or minimum delay
    MULTICYCLE = 1  # listed for hold too, whose capturing edge moves with that of setup
    HOLD_MULTICYCLE = 2  # moves the hold check back by `value` cycles
    MAX_DELAY = 3
    MIN_DELAY = 4
    FALSE = 5


@dataclass(frozen=True)
class Points:
    """One -from, -through or -to list. A -through holds pins only; its nets and instances have become pins."""

    pins: frozenset[int] = frozenset()
    instances: frozenset[int] = frozenset()
    clocks: frozenset[int] = frozenset()
    edges: tuple[int, ...] = BOTH_EDGES  # narrowed by -rise_from and its like
    net_drivers: frozenset[int] = frozenset()  # those pins that stand only for the net that they drive


@dataclass(frozen=True)
class PathException:
    """An exception whose list came out empty is dropped, never widened."""

    kind: ExceptionKind
    place: Place
    start: Points | None = None
    through: tuple[Points, ...] = ()
    end: Points | None = None
    end_edges: tuple[int, ...] = BOTH_EDGES  # narrowed by -rise or -fall
    value: float = 0.0  # the delay, or the number of cycles
    counts_launch_clock: bool = False  # -start, which is the default for hold
    ignore_clock_latency: bool = False
    probe: bool = False  # a delay that starts or ends inside a path does not cut it
    for_both: bool = False  # a multicycle without -setup or -hold, which yields to one as specific that has them


@dataclass(frozen=True)
class Derate:
    """One set_timing_derate. The narrowest scope wins, then the last command."""

    factor: float
    corners: tuple[int, ...]  # EARLY, LATE or both
    clock: bool  # applies on clock paths
    data: bool  # applies on data paths
    check: bool  # scales the times of checks, not delays
    instances: frozenset[int] | None = None
    cells: frozenset[int] | None = None
    edges: tuple[int, ...] = BOTH_EDGES  # at the start of the arc or wire; of the data, for a check
    nets: frozenset[int] | None = None  # only in `Constraints.net_derates`


@dataclass(frozen=True)
class DataCheck:
    """set_data_check: for setup, `edge` at `pin` must come `margin` before `related_edge` at `related_pin`."""

    related_pin: int
    related_edge: int
    pin: int
    edge: int
    margin: float
    clock: int | None  # as given. As in OpenSTA, the check is made for every clock
    place: Place


@dataclass(frozen=True)
class ClockSense:
    """At `pin`, `clock` (None: any) goes on only with `sense`. NONE stops it."""

    pin: int
    clock: int | None
    sense: Sense


@dataclass(frozen=True)
class GatingCheck:
    margin: float | None = None  # the setup or hold time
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
class Switches:
    """What a script's `sta_*` and `timing_*` variables turn on and off."""

    crpr: bool = True
    reset_arcs: bool = False  # paths go through the arcs from preset and clear
    recovery_checks: bool = True  # and removal checks
    gating_checks: bool = True  # those that are inferred at plain gates
    default_arcs: bool = True  # False: an arc without `when` is off if its pins also have one with a `when`
    pad_loopback: bool = False  # paths go out through a cell's inout pin and back in through the same pin


@dataclass(frozen=True)
class Activity:
    """How often a signal switches, and the share of the time for which it is high."""

    rate: float  # transitions in a period of `clock`, or in a ns if not `per_period`
    duty: float = 0.5
    per_period: bool = True
    clock: int | None = None  # None: the clock with the shortest period


@dataclass
class Activities:
    """set_power_activity and set_switching_activity."""

    everywhere: Activity | None = None  # -global: all pins but the clocks', with no propagation
    inputs: Activity | None = None  # the default of input ports
    pins: dict[int, Activity] = field(default_factory=dict)  # ports too; one set on a net stands at its drivers


class Statement(NamedTuple):
    """One command that constrains, as it ran. `mentions.changed_meaning` compares these."""

    command: str
    place: Place
    words: tuple[str, ...]  # its arguments
    objects: tuple[tuple[str, tuple[tuple[str, int], ...]], ...]  # each word that is a list, and what it stood for


@dataclass
class Mentions:
    """What a command that constrains singles out, or any command names without a wildcard. Ports are not listed."""

    pins: set[int] = field(default_factory=set)  # of leaves
    instances: set[int] = field(default_factory=set)  # leaves
    nets: set[int] = field(default_factory=set)  # named at any level, or passing a hierarchical pin that is named
    patterns: set[tuple[str, bool]] = field(default_factory=set)  # each wild pattern, and whether it is a -regexp
    # The cells that a query, such as `-filter ref_name==X`, tells from the rest. See `mentions.split_classes`.
    cell_groups: set[frozenset[int]] = field(default_factory=set)
    statements: list[Statement] = field(default_factory=list)


@dataclass
class Constraints:
    files: list[str] = field(default_factory=list)  # the SDC files and all that they source
    hold: Constraints | None = None  # see `for_hold`
    switches: Switches = field(default_factory=Switches)
    operating_conditions: str | None = None  # the name that set_operating_conditions gives

    # False under -analysis_type single or bc_wc, where both clock paths of a check are timed as its data is: LATE for
    # setup, EARLY for hold. What SDC sets for the other corner has then been made equal to that, except source latency.
    on_chip_variation: bool = True

    clocks: list[Clock] = field(default_factory=list)
    pin_latency: dict[tuple[int, int | None], Corners] = field(default_factory=dict)  # by (pin, clock or None)
    pin_source_latency: dict[tuple[int, int | None], Corners] = field(default_factory=dict)
    propagated_pins: set[int] = field(default_factory=set)
    pin_uncertainty: dict[int, float] = field(default_factory=dict)
    # By (launch clock, its edge, capture clock, its edge).
    pair_uncertainty: dict[tuple[int, int, int, int], float] = field(default_factory=dict)
    unrelated_clocks: set[tuple[int, int]] = field(default_factory=set)  # both orders of each pair
    asynchronous_clocks: set[tuple[int, int]] = field(default_factory=set)  # likewise, but timed: -allow_paths
    clock_senses: list[ClockSense] = field(default_factory=list)

    input_delays: list[PortDelay] = field(default_factory=list)
    output_delays: list[PortDelay] = field(default_factory=list)
    exceptions: list[PathException] = field(default_factory=list)  # in the order written
    # Pins inside a path that a maximum or minimum delay names with -from, or with -to. Paths start or end there, for
    # both kinds of check. True: those that would pass are cut, as they are unless -probe is given.
    inner_starts: dict[int, bool] = field(default_factory=dict)
    inner_ends: dict[int, bool] = field(default_factory=dict)
    data_checks: list[DataCheck] = field(default_factory=list)

    case_values: dict[int, int] = field(default_factory=dict)  # pin to 0 or 1
    case_edges: dict[int, int] = field(default_factory=dict)  # pin to the only edge that it makes
    disabled_pins: set[int] = field(default_factory=set)
    # Sets of (from, to) indices into the cell's pins; None stands for any pin. Only (None, None) spares the checks.
    disabled_instance_arcs: dict[int, set[tuple[int | None, int | None]]] = field(default_factory=dict)
    disabled_cell_arcs: dict[int, set[tuple[int | None, int | None]]] = field(default_factory=dict)
    disabled_senses: dict[int, set[tuple[int, int, Sense]]] = field(default_factory=dict)  # only arcs of this sense

    # By ("design", 0), ("clock", n), ("instance", n) or ("pin", n), and then by the enable's edge.
    gating_checks: dict[tuple[str, int], dict[int, GatingCheck]] = field(default_factory=dict)
    ungated_pins: set[int] = field(default_factory=set)  # no gating check is inferred at these
    max_borrow: dict[tuple[str, int], float] = field(default_factory=dict)  # keyed as `gating_checks`
    derates: list[Derate] = field(default_factory=list)  # of cells
    net_derates: list[Derate] = field(default_factory=list)  # of wires, and of what a port's driving cell adds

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
    dont_touch_nets: set[int] = field(default_factory=set)
    size_only: set[int] = field(default_factory=set)  # instances
    mentions: Mentions = field(default_factory=Mentions, compare=False)
    activities: Activities = field(default_factory=Activities)

    def for_hold(self) -> Constraints:
        """The same clocks and objects, with the -min and -hold values. Without an SDC file, one set serves both."""
        return self.hold or self

    def with_clocks_scaled(self, factor: float) -> Constraints:
        """Every period and waveform times `factor`. Port delays, latencies and maximum delays stay as they are."""
        clocks = [
            replace(clock, period=clock.period * factor, waveform=(rise * factor, fall * factor))
            for clock in self.clocks
            for rise, fall in [clock.waveform]
        ]
        return replace(self, clocks=clocks, hold=self.hold and self.hold.with_clocks_scaled(factor))
