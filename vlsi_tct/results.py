"""What an analysis and a sizing found, as frozen records. A name that ends in a unit says which."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

NEW_CELL = "(new)"
PROVED = "proved"
MAP_KINDS = ("empty", "unchanged", "fixed", "moved", "resized", "added")


@dataclass(frozen=True, kw_only=True)
class PathPoint:
    pin: str
    cell: str  # empty for a port
    edge: str  # "rise" or "fall"
    delay_ns: float  # since the point before
    arrival_ns: float
    slew_ns: float
    load_pf: float  # of the pin's net
    net: str = ""
    fanout: int = 0  # the pins and ports that the net drives
    is_driver: bool = False  # a cell's output, or an input port
    was: str = ""  # if sizing changed this instance, the cell that it had; NEW_CELL if it was added
    wire_delay_ns: float = 0.0  # the part of `delay_ns` that the wire to this pin takes
    position_um: tuple[float, float] | None = None  # on a placed design


@dataclass(frozen=True, kw_only=True)
class TimingPath:
    """The worst path to one endpoint: the latest for setup, the earliest for hold.

    Times count from time 0 of the clocks' waveforms.
    """

    check: str  # "setup", "recovery", "latch", "gating" or "output"; on the hold side also "hold" and "removal"
    launch_clock: str  # empty where no clock is involved
    capture_clock: str
    points: tuple[PathPoint, ...]  # from the startpoint to the endpoint
    setup_ns: float  # the cell's own setup or recovery time, which `required_ns` has had taken off
    required_ns: float
    slack_ns: float
    is_hold: bool = False  # then `setup_ns` is the hold or removal time, which `required_ns` includes
    corner: str = ""
    capture_ns: float | None = None  # the time of the capturing clock's edge, or the end of a max or min delay
    borrows: bool = False  # whether it starts at a latch that borrows time


@dataclass(frozen=True, kw_only=True)
class Violation:
    rule: str  # "slew" (in ns), "load" (in pF) or "fanout"
    pin: str
    value: float
    limit: float
    reason: str  # why sizing left it; empty before sizing
    net: str = ""
    corner: str = ""  # where it is worst


@dataclass(frozen=True, kw_only=True)
class NetViolation:
    """The violations of one rule on one net. `worst` is that of the pin which is furthest over its limit."""

    worst: Violation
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
    late_endpoints: int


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
    cell: str
    library: str
    family: str  # a label for it and the cells that can replace it
    count: int
    area: float  # of all its instances, as is the leakage
    leakage_w: float
    power_w: float = 0.0  # internal, switching and leakage


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The state of one netlist. Each endpoint and pin counts at its worst corner. Costs are the first corner's."""

    wns_ns: float  # the worst slack, with its sign
    tns_ns: float  # the sum of the endpoints' negative slacks
    late_endpoints: int
    area: float  # in the libraries' own unit
    leakage_w: float
    slew_violations: int  # pins
    load_violations: int
    fanout_violations: int
    paths: tuple[TimingPath, ...]  # the worst, worst first
    violations: tuple[Violation, ...]  # the worst of each rule, worst first
    cells: tuple[CellUse, ...]
    endpoint_slacks_ns: tuple[float, ...] = field(repr=False)  # of every constrained endpoint, rising
    endpoint_slacks: Mapping[str, float] = field(default_factory=dict, repr=False)  # the same, by name
    instances: int = 0
    corners: Mapping[str, CornerTiming] = field(default_factory=dict)
    worst_corner: str = ""  # for setup
    by_clock: tuple[PathGroup, ...] = ()  # by the clock that captures
    by_kind: tuple[PathGroup, ...] = ()  # such as "input to register"
    hold_wns_ns: float | None = None  # None if hold was not checked; infinite if it has no endpoint
    hold_tns_ns: float | None = None
    early_endpoints: int = 0  # whose hold slack is negative
    hold_paths: tuple[TimingPath, ...] = ()
    hold_slacks: Mapping[str, float] = field(default_factory=dict, repr=False)  # in ns, by endpoint, rising
    internal_w: float = 0.0
    switching_w: float = 0.0
    power_w: float = 0.0  # internal, switching and leakage
    net_violations: tuple[NetViolation, ...] = ()  # the worst of each rule, worst first
    violating_nets: Mapping[str, int] = field(default_factory=dict)  # how many there are, by rule
    wire_length_um: float | None = None  # of all nets' estimated trees; None without a placement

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
    frozen_cells: Mapping[str, int]  # instances that sizing leaves alone, by reason
    nets: int
    annotated_nets: int  # by SPEF
    unconstrained: tuple[str, ...] = field(default=(), repr=False)  # the names of those endpoints


@dataclass(frozen=True, kw_only=True)
class LibraryInfo:
    name: str
    file: str
    corner: str
    cells: int


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What the figures rest on."""

    libraries: tuple[LibraryInfo, ...] = ()
    wire_model: str = ""  # in words
    delay_model: str = "lumped"  # or "rc"
    past_layout: bool = False  # a SPEF file or a propagated clock says so
    hold_is_binding: bool = False  # whether `--strict` fails on hold too
    activity: str = ""  # where the activities for power come from, in words
    activity_share: float | None = None  # of the nets, whose activity a file or a constraint gives


@dataclass(frozen=True, kw_only=True)
class PathQuery:
    """The paths that `report` was asked for."""

    check: str  # "setup" or "hold"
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
    top: str
    clocks: tuple[ClockInfo, ...]
    coverage: Coverage
    before: Timing
    warnings: tuple[str, ...]
    conditions: Conditions = Conditions()
    query: PathQuery | None = None
    placement_map: PlacementMap | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        """What `--strict` asks of the final netlist: setup is met, and so is hold where that is binding."""
        timing = self.after if isinstance(self, Sizing) else self.before
        return timing.met and (timing.hold_met or not self.conditions.hold_is_binding)


@dataclass(frozen=True, kw_only=True)
class Swap:
    path: tuple[str, ...]  # the instance's name at each level of the hierarchy, without Verilog's escapes
    old_cell: str
    new_cell: str

    @property
    def instance(self) -> str:
        return "/".join(self.path)


@dataclass(frozen=True, kw_only=True)
class Edit:
    """An instance of the flattened design that restructuring added, removed or connected anew."""

    path: tuple[str, ...]  # as in a `Swap`
    old_cell: str  # empty if it was added
    new_cell: str  # empty if it was removed
    # The pin, its old net and its new net, for each pin that changes. A net has its name in the instance's module.
    connections: tuple[tuple[str, str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Position:
    """Where an instance that was added, moved or flipped lies, as the written DEF has it."""

    path: tuple[str, ...]  # as in a `Swap`
    x: int  # of its lower left corner, in the DEF's database units
    y: int
    orientation: str  # as DEF spells it, such as "N" or "FS"


@dataclass(frozen=True, kw_only=True)
class PlacementChange:
    """How the placement differs from the input's. A displacement is the Manhattan distance that an instance moved."""

    units_per_um: int  # the DEF's database units
    moved: int = 0  # instances of the input that lie elsewhere
    mean_displacement_um: float = 0.0  # of those
    max_displacement_um: float = 0.0
    positions: tuple[Position, ...] = field(default=(), repr=False)
    removed_fillers: tuple[str, ...] = field(default=(), repr=False)  # components of the DEF that gave up their place


@dataclass(frozen=True, kw_only=True)
class HoldConflict:
    """An endpoint at which hold repair could not meet both hold and setup."""

    endpoint: str
    hold_slack_ns: float
    setup_slack_ns: float  # of the worst path through the pins that would have to be, or were, padded
    reason: str  # in words


@dataclass(frozen=True, kw_only=True)
class MoveCount:
    """What one kind of move did, in instances and pins of the flattened design."""

    move: str  # "buffer", "pin swap", "clone" or "remap"
    added: int
    removed: int
    reconnected: int


@dataclass(frozen=True, kw_only=True)
class Restructuring:
    mode: str  # "buffers" or "logic"
    max_fanout: int | None = None  # the limit that it kept to
    moves: tuple[MoveCount, ...] = ()
    left_alone: Mapping[str, int] = field(default_factory=dict)  # instances of the input, by reason
    notes: tuple[str, ...] = ()  # sentences, such as why nothing was restructured


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """One round of the d/2 algorithm. Its bound and ratio hold for that round's model, not for the circuit.

    Costs are in the objective's unit, above the cost of the cheapest options.
    """

    jobs: int
    paths: int
    depth: int
    lp_bound: float
    cost: float
    ratio: float  # of the cost to the bound
    guarantee: float  # max(1, depth / 2)


@dataclass(frozen=True, kw_only=True)
class Step:
    """The state after one sweep, round or pass."""

    stage: str  # "input", "restructure", "repair", "global", "closure" or "recovery"
    cost: float
    wns_ns: float
    tns_ns: float
    seconds: float = field(compare=False)  # since sizing began; reports leave it out, so that their bytes repeat


@dataclass(frozen=True, kw_only=True)
class Sizing(Analysis):
    objective: str
    method: str
    margin_ns: float  # the slack that was aimed for; `after` is not shifted by it
    after: Timing
    cost_floor: float  # of the written structure, with every cell that may change at its cheapest
    swaps: tuple[Swap, ...] = field(repr=False)  # one for each instance of the flattened design
    new_cells: tuple[str, ...]  # types that the input did not use
    roundings: tuple[Rounding, ...] = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)
    timed_out: bool
    netlists: Mapping[str, bytes] = field(repr=False)  # the new text, by the path of each input file
    restructuring: Restructuring | None = None  # None if only swaps were asked for
    edits: tuple[Edit, ...] = field(default=(), repr=False)  # with `swaps`, they lead to `netlists`
    added_nets: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # each is a path, as in a `Swap`
    removed_nets: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    # A pin on each net of the input that those name: an instance's path and then the pin's name, or a port's name.
    net_pins: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict, repr=False)
    hold_guarded: bool = False
    limits: tuple[str, ...] = ()  # the settings that narrowed the search, as the command line spells them
    notes: tuple[str, ...] = ()  # sentences on how the run went
    cost_bound: float | None = None  # no sizing of the written netlist that meets the clock costs less
    period_bound_ns: float | None = None  # no sizing of it meets a shorter period
    out_of_reach: bool = False  # whether it is proved that no sizing of it meets the clock
    bound_note: str = ""  # a sentence on what the bounds cover, or on why `cost_bound` is only the floor
    equivalence: str = ""  # PROVED: the written netlist has the function of the input
    min_period_ns: float | None = None  # with `min_period`, the shortest that was met; `after` is timed at it
    max_cost: float | None = None  # the budget, in the objective's unit
    hold_repaired: bool = False  # whether hold repair was asked for, by name or by "auto"
    hold_margin_ns: float = 0.0
    hold_conflicts: tuple[HoldConflict, ...] = ()
    placement: PlacementChange | None = None  # None without a DEF
    def_text: bytes | None = field(default=None, repr=False)  # the new DEF

    @property
    def fits_max_cost(self) -> bool:
        """False only if there is a budget, and even the cheapest result that was found is over it."""
        cost = {"area": self.after.area, "leakage": self.after.leakage_w, "power": self.after.power_w}[self.objective]
        return self.max_cost is None or cost <= self.max_cost * (1 + 1e-9)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One netlist, timed at one period. A period is that of the fastest clock; the others are scaled with it."""

    period_ns: float
    wns_ns: float
    tns_ns: float
    area: float
    leakage_w: float
    violations: int  # of slew and load limits
    power_w: float = 0.0
    hold_wns_ns: float | None = None
    worst_corner: str = ""  # empty if there is only one
    cost_bound: float | None = None  # as in `Sizing`
    netlists: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)  # of a sweep's point

    @property
    def met(self) -> bool:
        return self.wns_ns >= 0


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row of a comparison. A tool that gave no netlist has a `failure`, and no figures."""

    name: str
    parent: str = ""  # the entry whose netlist vlsi-tct sized to get this one
    sized_for_ns: float | None = None  # the period that it was sized for
    figures: Figures | None = None  # with the clocks as they were given
    shortest_period_ns: float | None = None  # that this netlist meets; None if the period does not decide that
    seconds: float | None = field(default=None, compare=False)  # of this step alone, if it was run here
    failure: str = ""
    restructure: str = "none"  # what vlsi-tct was allowed, beyond swaps
    netlists: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)  # the text, by file


@dataclass(frozen=True, kw_only=True)
class Comparison:
    top: str
    objective: str
    period_ns: float  # as the constraints give it
    entries: tuple[Entry, ...]  # the input, then vlsi-tct with the clocks as they were given, then the rest
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Sweep:
    top: str
    objective: str
    period_ns: float  # as the constraints give it
    input: Figures  # at the shortest period that it meets, if there is one
    points: tuple[Figures, ...]  # a sizing of the input for each period, shortest first
    shortest_period_ns: float | None  # of the points that meet timing
    warnings: tuple[str, ...]
    period_bound_ns: float | None = None  # no sizing of the input meets a shorter period
    bound_note: str = ""
    restructure: str = "none"  # if it is not, each point has a structure of its own, for which alone its bound holds
