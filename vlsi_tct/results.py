"""What an analysis and a sizing found, as frozen records. A name that ends in a unit says which."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class PathPoint:
    pin: str
    cell: str  # empty for a port
    edge: str  # "rise" or "fall"
    delay_ns: float  # since the point before
    arrival_ns: float
    slew_ns: float
    load_pf: float  # of the pin's net


@dataclass(frozen=True, kw_only=True)
class TimingPath:
    """The latest path to one endpoint. Times count from time 0 of the clocks' waveforms."""

    check: str  # "setup", "recovery", "latch", "gating" or "output"
    launch_clock: str  # empty where no clock is involved
    capture_clock: str
    points: tuple[PathPoint, ...]  # from the startpoint to the endpoint
    setup_ns: float  # the cell's own setup or recovery time, which `required_ns` has had taken off
    required_ns: float
    slack_ns: float


@dataclass(frozen=True, kw_only=True)
class Violation:
    rule: str  # "slew" (in ns), "load" (in pF) or "fanout"
    pin: str
    value: float
    limit: float
    reason: str  # why sizing left it; empty before sizing


@dataclass(frozen=True, kw_only=True)
class CellUse:
    cell: str
    library: str
    family: str  # a label for it and the cells that can replace it
    count: int
    area: float  # of all its instances, as is the leakage
    leakage_w: float


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The state of one netlist."""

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

    @property
    def met(self) -> bool:
        return self.wns_ns >= 0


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


@dataclass(frozen=True, kw_only=True)
class Analysis:
    top: str
    clocks: tuple[ClockInfo, ...]
    coverage: Coverage
    before: Timing
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Swap:
    path: tuple[str, ...]  # the instance's name at each level of the hierarchy, without Verilog's escapes
    old_cell: str
    new_cell: str

    @property
    def instance(self) -> str:
        return "/".join(self.path)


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

    stage: str  # "input", "repair", "global", "closure" or "recovery"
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
    cost_floor: float  # with every cell that may change at its cheapest
    swaps: tuple[Swap, ...] = field(repr=False)  # one for each instance of the flattened design
    new_cells: tuple[str, ...]  # types that the input did not use
    roundings: tuple[Rounding, ...] = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)
    timed_out: bool
    netlists: Mapping[str, bytes] = field(repr=False)  # the resized text, by the path of each input file


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One netlist, timed at one period. A period is that of the fastest clock; the others are scaled with it."""

    period_ns: float
    wns_ns: float
    tns_ns: float
    area: float
    leakage_w: float
    violations: int  # of slew and load limits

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
