"""The state of one netlist, and the analysis that holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

NEW_CELL = "(new)"
UNCONSTRAINED = "unconstrained"
MAP_KINDS = ("empty", "unchanged", "fixed", "moved", "resized", "added")


@dataclass(frozen=True, kw_only=True)
class PathPoint:
    """A pin on a path. A gate has two: its input and its output."""

    pin: str
    cell: str  # empty for a port
    edge: str  # "rise" or "fall"
    delay_ns: float  # since the point before
    arrival_ns: float
    slew_ns: float
    load_pf: float  # of the pin's net
    net: str = ""
    fanout: int = 0  # the pins and ports that the net drives
    is_driver: bool = False  # whether it is a cell's output, or an input port
    was: str = ""  # the cell that a changed instance had, or "(new)"
    wire_delay_ns: float = 0.0  # the part of `delay_ns` that the wire to this pin takes
    position_um: tuple[float, float] | None = None  # x and y, on a placed design


@dataclass(frozen=True, kw_only=True)
class TimingPath:
    """The worst path to one endpoint: the latest for setup, the earliest for hold.

    Times count from time 0 of the clocks' waveforms.
    """

    check: str  # "setup", "hold", "recovery", "removal", "latch", "gating", "data", "output" or "unconstrained"
    launch_clock: str  # empty where no clock is involved
    capture_clock: str  # likewise
    points: tuple[PathPoint, ...]  # from the startpoint to the endpoint
    setup_ns: float  # the cell's own setup, hold, recovery or removal time, which `required_ns` allows for
    required_ns: float
    slack_ns: float
    is_hold: bool = False
    corner: str = ""
    capture_ns: float | None = None  # the time of the capturing clock's edge, or the end of a max or min delay
    borrows: bool = False  # whether it starts at a latch that borrows time


@dataclass(frozen=True, kw_only=True)
class Bottleneck:
    """Where the time goes on the worst path of a clock that is missed. The slack is the budget less the four parts."""

    clock: str  # that captures
    startpoint: str
    endpoint: str
    slack_ns: float
    budget_ns: float  # from the launching edge to the capturing one
    external_ns: float  # port delays, clock skew, uncertainty and borrowed time
    registers_ns: float  # clock to output, and setup
    gates_ns: float
    wires_ns: float
    gates: int
    slowest: PathPoint | None  # the output of the slowest gate


@dataclass(frozen=True, kw_only=True)
class Violation:
    """A design rule that is broken at a pin."""

    rule: str  # "slew" (in ns), "load" (in pF) or "fanout"
    pin: str
    value: float
    limit: float
    reason: str  # why it was left; empty in the input
    net: str = ""
    corner: str = ""  # where it is worst


@dataclass(frozen=True, kw_only=True)
class NetViolation:
    """The violations of one rule on one net."""

    worst: Violation  # that of the pin which is furthest over its limit
    driver: str  # a pin or a port; empty if nothing drives the net
    cell: str  # of the driver
    pins: int  # that are over their limits


@dataclass(frozen=True, kw_only=True)
class PathGroup:
    """The setup slack of the endpoints of one clock, or of the paths of one kind."""

    name: str
    wns_ns: float
    tns_ns: float
    endpoints: int
    late_endpoints: int  # that violate setup


@dataclass(frozen=True, kw_only=True)
class CornerTiming:
    """One netlist at one corner. The fields mean what those of `Timing` do."""

    wns_ns: float
    tns_ns: float
    late_endpoints: int
    slew_violations: int
    load_violations: int
    hold_wns_ns: float | None = None
    hold_tns_ns: float | None = None
    early_endpoints: int = 0


@dataclass(frozen=True, kw_only=True)
class CellUse:
    """All instances of one cell, and their costs together."""

    cell: str
    library: str
    family: str  # a label for it and the cells that can replace it
    count: int
    area: float
    leakage_w: float
    power_w: float = 0.0  # internal, switching and leakage


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The state of one netlist. Each endpoint and pin counts at its worst corner. Costs are the first corner's."""

    wns_ns: float  # the worst setup slack, with its sign
    tns_ns: float  # the sum of the endpoints' negative setup slacks
    late_endpoints: int  # that violate setup
    hold_wns_ns: float | None = None  # none if hold was not checked; infinite if it has no endpoint
    hold_tns_ns: float | None = None
    early_endpoints: int = 0  # that violate hold
    worst_corner: str = ""  # for setup
    corners: Mapping[str, CornerTiming] = field(default_factory=dict)  # by name; without names there is "default"
    by_clock: tuple[PathGroup, ...] = ()  # by the clock that captures
    by_kind: tuple[PathGroup, ...] = ()  # such as "input to register"; an endpoint counts in each that reaches it
    bottlenecks: tuple[Bottleneck, ...] = ()  # of the 10 worst clocks that are missed, if any path was asked for
    instances: int = 0
    area: float  # in the libraries' own unit
    power_w: float = 0.0  # the sum of the next three
    internal_w: float = 0.0
    switching_w: float = 0.0
    leakage_w: float
    wire_length_um: float | None = None  # of all nets' Steiner trees; none without a placement
    slew_violations: int  # pins
    load_violations: int  # pins
    fanout_violations: int  # pins
    violating_nets: Mapping[str, int] = field(default_factory=dict)  # how many there are, by rule
    violations: tuple[Violation, ...]  # the worst 200 of each rule, worst first
    net_violations: tuple[NetViolation, ...] = ()  # likewise
    paths: tuple[TimingPath, ...]  # the worst, worst first
    hold_paths: tuple[TimingPath, ...] = ()  # likewise
    cells: tuple[CellUse, ...]
    endpoint_slacks: Mapping[str, float] = field(default_factory=dict, repr=False)  # in ns, by endpoint, worst first
    hold_slacks: Mapping[str, float] = field(default_factory=dict, repr=False)  # likewise

    @property
    def met(self) -> bool:
        """Whether setup is met at every corner."""
        return self.wns_ns >= 0

    @property
    def hold_met(self) -> bool:
        """False only if hold was checked, and fails."""
        return self.hold_wns_ns is None or self.hold_wns_ns >= 0


@dataclass(frozen=True, kw_only=True)
class ClockInfo:
    """A clock of the constraints."""

    name: str
    period_ns: float
    propagated: bool


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """What "timing met" does and does not speak for."""

    instances: int
    endpoints: int
    unconstrained_endpoints: int
    unclocked_registers: int
    frozen_cells: Mapping[str, int]  # instances that are never swapped, by reason
    nets: int
    annotated_nets: int  # by SPEF
    unconstrained: tuple[str, ...] = field(default=(), repr=False)  # the names of the unconstrained endpoints
    unconstrained_reasons: tuple[str, ...] = field(default=(), repr=False)  # for each of those, why


@dataclass(frozen=True, kw_only=True)
class LibraryInfo:
    """A Liberty library that was read."""

    name: str
    file: str
    corner: str
    cells: int


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What the figures rest on."""

    libraries: tuple[LibraryInfo, ...] = ()
    wire_model: str = ""  # in words
    delay_model: str = "lumped"  # "lumped" or "rc"
    past_layout: bool = False  # whether the design is post-layout: it has a SPEF file or a propagated clock
    hold_is_binding: bool = False  # whether `--strict` fails on hold too
    activity: str = ""  # where the activities for power come from, in words
    activity_share: float | None = None  # of the nets, whose activity a file or a constraint gives


@dataclass(frozen=True, kw_only=True)
class PathQuery:
    """The paths that `report` was asked for."""

    check: str  # "setup", "hold" or "unconstrained"
    start: tuple[str, ...]
    through: tuple[str, ...]
    end: tuple[str, ...]
    paths: tuple[TimingPath, ...]  # the worst to each endpoint, worst first


@dataclass(frozen=True, kw_only=True)
class PlacementMap:
    """The final placement as a raster of bounded size, for drawing."""

    box_um: tuple[float, float, float, float]  # left, bottom, right, top
    columns: int
    pixels: bytes  # row by row from the bottom, each an index of `MAP_KINDS`


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The result of `report`."""

    top: str  # the top module
    clocks: tuple[ClockInfo, ...]
    coverage: Coverage
    before: Timing  # the input's state
    warnings: tuple[str, ...]
    conditions: Conditions = Conditions()
    query: PathQuery | None = None  # if paths were asked for by name or by check
    placement_map: PlacementMap | None = field(default=None, repr=False)  # of a placed design

    @property
    def final(self) -> Timing:
        """The state that the verdict is on."""
        return self.before

    @property
    def met(self) -> bool:
        """Whether the final netlist meets setup."""
        return self.final.met

    @property
    def passed(self) -> bool:
        """What `--strict` asks of the final netlist: setup is met, and so is hold where that is binding."""
        return self.met and (self.final.hold_met or not self.conditions.hold_is_binding)
