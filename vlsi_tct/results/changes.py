"""What an optimisation changed, and what that bought."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from vlsi_tct.results.timing import Analysis, Timing

PROVED = "proved"


@dataclass(frozen=True, kw_only=True)
class _OfInstance:
    path: tuple[str, ...]  # the instance's name at each level of the hierarchy, without Verilog's escapes

    @property
    def instance(self) -> str:
        """The instance's full name."""
        return "/".join(self.path)


@dataclass(frozen=True, kw_only=True)
class Swap(_OfInstance):
    """An instance of the flattened design that has another cell."""

    old_cell: str
    new_cell: str


@dataclass(frozen=True, kw_only=True)
class SwapCount:
    """How many instances went from one cell to another."""

    old_cell: str
    new_cell: str
    count: int


@dataclass(frozen=True, kw_only=True)
class Edit(_OfInstance):
    """An instance of the flattened design that was added, removed or reconnected."""

    old_cell: str  # empty if it was added
    new_cell: str  # empty if it was removed
    connections: tuple[tuple[str, str, str], ...]  # each pin that changes, with its old and new net in that module


@dataclass(frozen=True, kw_only=True)
class Position(_OfInstance):
    """Where an instance that was added, moved or flipped lies, as the written DEF has it."""

    x: int  # of its lower left corner, in the DEF's database units
    y: int
    orientation: str  # as DEF spells it, such as "N" or "FS"


@dataclass(frozen=True, kw_only=True)
class PlacementChange:
    """How the placement differs from the input's."""

    units_per_um: int  # the DEF's database units
    moved: int = 0  # instances of the input that lie elsewhere
    mean_displacement_um: float = 0.0  # of those, in Manhattan distance
    max_displacement_um: float = 0.0
    positions: tuple[Position, ...] = field(default=(), repr=False)
    removed_fillers: tuple[str, ...] = field(default=(), repr=False)  # components of the DEF that gave up their place
    unrouted_nets: tuple[str, ...] = field(default=(), repr=False)  # nets of the DEF that lost their routes


@dataclass(frozen=True, kw_only=True)
class HoldConflict:
    """An endpoint at which hold repair could not meet both hold and setup."""

    endpoint: str
    hold_slack_ns: float
    setup_slack_ns: float  # of the worst path through the pins that were, or would have to be, padded
    reason: str  # in words


@dataclass(frozen=True, kw_only=True)
class _PartChange:
    endpoints: int
    wns_ns: tuple[float, float]  # before and after, as are the next four
    tns_ns: tuple[float, float]
    instances: tuple[int, int]
    area: tuple[float, float]
    leakage_w: tuple[float, float]
    resized: int  # instances
    added: int
    removed: int


@dataclass(frozen=True, kw_only=True)
class ModuleChange(_PartChange):
    """The cells and endpoints that stand in one module itself, over all its uses."""

    module: str
    uses: int


@dataclass(frozen=True, kw_only=True)
class RegisterGroup(_PartChange):
    """Registers or outputs whose names differ only in an index, with the logic before them.

    A gate that feeds several groups counts with the one that had the worst slack in the input.
    """

    name: str  # with * for an index


@dataclass(frozen=True, kw_only=True)
class MoveCount:
    """What one kind of move did, in instances and pins of the flattened design."""

    move: str  # such as "buffer", "pin swap", "clone" or "remap"
    added: int
    removed: int
    reconnected: int  # pins


@dataclass(frozen=True, kw_only=True)
class Restructuring:
    """How restructuring went."""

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

    stage: str  # such as "input", "restructure", "global", "closure" or "recovery"
    cost: float
    wns_ns: float
    tns_ns: float
    seconds: float = field(compare=False)  # since the run began; reports leave it out, so that their bytes repeat


@dataclass(frozen=True, kw_only=True)
class Sizing(Analysis):
    """The result of `optimize`: an `Analysis` of the input, and these."""

    after: Timing  # the result's state
    equivalence: str = ""  # "proved": the written netlist has the function of the input
    objective: str
    method: str
    margin_ns: float  # the slack that was aimed for; `after` is not shifted by it
    hold_margin_ns: float = 0.0  # likewise
    hold_guarded: bool = False
    hold_repaired: bool = False  # whether hold repair was asked for, by name or by "auto"
    hold_conflicts: tuple[HoldConflict, ...] = ()
    max_cost: float | None = None  # the budget, in area or W
    min_period_ns: float | None = None  # with `--min-period`, the shortest that was met; `after` is timed at it
    limits: tuple[str, ...] = ()  # the settings that narrowed the search, as the command line spells them
    notes: tuple[str, ...] = ()  # sentences on how the run went
    timed_out: bool  # whether the time limit cut the run short
    cost_floor: float  # of the written structure, with every cell that may change at its cheapest
    cost_bound: float | None = None  # with `--bound`: no sizing of the written netlist that meets the clock costs less
    period_bound_ns: float | None = None  # no sizing of it meets a shorter period
    out_of_reach: bool = False  # whether that bound shows that no sizing of it meets the clock
    bound_note: str = ""  # a sentence on what the bounds cover, or on why `cost_bound` is only the floor
    restructuring: Restructuring | None = None  # none if only swaps were asked for
    modules: tuple[ModuleChange, ...] = field(default=(), repr=False)  # the most changed first
    register_groups: tuple[RegisterGroup, ...] = field(default=(), repr=False)  # the worst in the input first
    new_cells: tuple[str, ...]  # types that the input did not use
    roundings: tuple[Rounding, ...] = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)
    placement: PlacementChange | None = None  # none without a DEF
    swaps: tuple[Swap, ...] = field(repr=False)
    edits: tuple[Edit, ...] = field(default=(), repr=False)  # with `swaps`, they lead to the written netlist
    added_nets: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # each is a path, as in a `Swap`
    removed_nets: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    # A pin on each net of the input that those name: an instance's path and then the pin's name, or a port's name.
    net_pins: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict, repr=False)
    netlists: Mapping[str, bytes] = field(repr=False)  # the new text, by the path of each input file
    def_text: bytes | None = field(default=None, repr=False)  # the new DEF

    @property
    def final(self) -> Timing:
        """The state that the verdict is on."""
        return self.after

    @property
    def fits_max_cost(self) -> bool:
        """False only if there is a budget, and even the cheapest result that was found is over it."""
        cost = {"area": self.after.area, "leakage": self.after.leakage_w, "power": self.after.power_w}[self.objective]
        return self.max_cost is None or cost <= self.max_cost * (1 + 1e-9)

    @property
    def swaps_by_cell(self) -> tuple[SwapCount, ...]:
        """The most frequent first."""
        counts = Counter((swap.old_cell, swap.new_cell) for swap in self.swaps)
        ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
        return tuple(SwapCount(old_cell=old, new_cell=new, count=count) for (old, new), count in ranked)

    @property
    def roundings_note(self) -> str:
        """What the figures of `roundings` hold for."""
        return "The LP bound and the ratio hold for each round's model, not for the circuit."
