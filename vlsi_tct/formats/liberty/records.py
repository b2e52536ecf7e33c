"""What a Liberty file says, as records. Times are in ns, capacitances in pF, energy in pJ and leakage in W."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.errors import InputError

# No real time, capacitance, energy or area comes near this. Products of two such numbers still fit single precision.
LARGEST_VALUE = 1e15

# ("pin", name), ("const", 0 or 1), ("not", a), or ("and" | "or" | "xor", a, b), shaped as the library wrote it.
Expression = tuple[Any, ...]


class Direction(enum.IntEnum):
    """INPUT and OUTPUT are bits. An IntFlag would test them in slow Python code."""

    INTERNAL = 0
    INPUT = 1
    OUTPUT = 2
    INOUT = 3


class Sense(enum.IntFlag):
    """How an output follows an input."""

    NONE = 0
    POSITIVE = 1
    NEGATIVE = 2
    BOTH = 3


class ArcKind(enum.Enum):
    """The `timing_type`s that bear on slack."""

    COMBINATIONAL = enum.auto()  # a latch's data-to-output arc too
    ENABLE = enum.auto()  # three_state_enable
    DISABLE = enum.auto()  # three_state_disable
    LAUNCH = enum.auto()  # rising_edge, falling_edge
    RESET = enum.auto()  # clear, preset
    SETUP = enum.auto()
    RECOVERY = enum.auto()
    HOLD = enum.auto()
    REMOVAL = enum.auto()
    NON_SEQUENTIAL_SETUP = enum.auto()  # against a pin that need not be a clock
    NON_SEQUENTIAL_HOLD = enum.auto()

    @functools.cached_property
    def is_check(self) -> bool:
        return self not in (ArcKind.COMBINATIONAL, ArcKind.ENABLE, ArcKind.DISABLE, ArcKind.LAUNCH, ArcKind.RESET)


class WireTree(enum.Enum):
    """How a wire load model spreads its resistance and capacitance. The values are Liberty's `tree_type`s."""

    BALANCED = "balanced_tree"  # each load has a branch of its own, with an equal share of both
    BEST_CASE = "best_case_tree"  # no load is behind any resistance
    WORST_CASE = "worst_case_tree"  # all the capacitance is behind all the resistance


@dataclass(frozen=True)
class Thresholds:
    """Where a library measures waveforms, as shares of the supply. Each pair is by RISE and FALL."""

    slew_lower: tuple[float, float] = (0.2, 0.2)
    slew_upper: tuple[float, float] = (0.8, 0.8)
    delay: tuple[float, float] = (0.5, 0.5)  # at an output
    slew_derate: float = 1.0  # a slew of these records, times this, is the time between the two slew thresholds

    def levels(self, edge: int) -> tuple[float, float, float]:
        """The lesser slew threshold, the delay threshold and the greater slew threshold."""
        lower, upper = sorted((self.slew_lower[edge], self.slew_upper[edge]))
        return lower, self.delay[edge], upper

    @property
    def are_ordered(self) -> bool:
        return all(0 < lower < middle < upper < 1 for lower, middle, upper in map(self.levels, range(2)))


@dataclass(frozen=True, eq=False)
class Table:
    """`values[i, j]` at `x[i]` and `y[j]`. Both axes rise strictly; one that the table does not use is `[0]`.

    For a delay, a slew or an energy, x is the input slew and y the load.
    For a check, x is the constrained pin's slew and y the related pin's.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Arc:
    """One timing group between two single pins, which are indices into `Cell.pins`."""

    source: int  # the related pin
    target: int
    kind: ArcKind
    sense: Sense  # as written, else as the function implies, else BOTH
    edge: int | None  # RISE or FALL of the related pin, for LAUNCH and for checks
    when: Expression | None
    delay: tuple[Table | None, Table | None]  # by the target's rise and fall; for a check, its constraint
    slew: tuple[Table | None, Table | None]


@dataclass(frozen=True, eq=False)
class Pin:
    """One signal pin. Library defaults are filled in, and a limit that does not exist is infinite."""

    name: str  # a bus bit is "ADDR[3]"
    direction: Direction
    capacitance: tuple[tuple[float, float], tuple[float, float]]  # [EARLY or LATE][RISE or FALL]
    function: Expression | None
    three_state: Expression | None
    max_transition: float
    max_capacitance: float
    max_fanout: float
    fanout_load: float
    is_clock: bool
    clock_gate_role: str | None  # "clock", "enable", "test" or "out"
    state_function: Expression | None = None  # what an output without a `function` shows of the cell's state
    driver_type: str = ""  # such as "open_drain"; empty for one that pulls both ways

    @property
    def can_float(self) -> bool:
        """Whether it may leave its net to another driver, or to none."""
        return bool(self.three_state or self.driver_type)


@dataclass(frozen=True, eq=False)
class Storage:
    """An `ff` or `latch` group, or one bit of one of their banks."""

    is_latch: bool
    variables: tuple[str, ...]
    clock: Expression | None  # clocked_on, or a latch's enable
    data: Expression | None  # next_state, or a latch's data_in
    clear: Expression | None
    preset: Expression | None
    second_clock: Expression | None = None  # clocked_on_also, or a latch's enable_also
    clear_preset: tuple[str, str] = ("", "")  # the variables while clear and preset are both active


@dataclass(frozen=True, eq=False)
class StateTable:
    inputs: tuple[str, ...]
    variables: tuple[str, ...]
    rows: tuple[str, ...]  # the entries, each row spaced alike


@dataclass(frozen=True, eq=False)
class InternalPower:
    """One internal_power group between single pins, which are indices into `Cell.pins`."""

    pin: int
    related: int | None
    rail: str  # the related_pg_pin, or ""
    when: Expression | None
    energy: tuple[Table | None, Table | None]  # for a rise and for a fall of `pin`


@dataclass(frozen=True, eq=False)
class LeakagePower:
    """One leakage_power group."""

    rail: str
    when: Expression | None
    power: float


@dataclass(frozen=True, eq=False)
class CellPower:
    internal: tuple[InternalPower, ...] = ()
    leakage: tuple[LeakagePower, ...] = ()
    cell_leakage: float = 0.0  # cell_leakage_power, which holds in the states that no group describes
    voltages: tuple[float, ...] = ()  # the supply of each pin, in V


@dataclass(frozen=True, eq=False)
class Cell:
    name: str
    library: str
    file: Path
    line: int
    area: float
    leakage: float
    pins: tuple[Pin, ...]  # sorted by name, so that interchangeable cells number their pins alike
    buses: Mapping[str, tuple[int, ...]]  # the pins of each bus, left bit first
    port_order: tuple[str, ...]  # signal pins and buses as the library lists them
    power_pins: frozenset[str]
    storage: tuple[Storage, ...]
    footprint: str | None
    dont_use: bool
    special: str | None  # why it is never swapped in or out: "pad cell", "isolation cell", "dont_touch", ...
    is_clock_gate: bool
    read_arcs: Callable[[], tuple[Arc, ...]] = field(repr=False)
    slew_scale: float = 1.0  # slews in this cell's library were multiplied by this, to measure as the first's do
    is_macro: bool = False
    state_tables: tuple[StateTable, ...] = ()
    hidden_pins: Mapping[str, Expression | None] = field(default_factory=dict)  # internal, and on no arc
    traits: frozenset[tuple[str, str, str]] = frozenset()  # (pin or "", attribute, value): the rest of its behaviour
    test_cell: Cell | None = None  # a scan cell as it behaves outside test mode
    voltages: frozenset[tuple[str, float]] = frozenset()  # (pg_type, V) of each supply but the wells; empty if unknown
    restriction: str | None = None  # an attribute that makes it more than its function, such as "driver_type"
    is_memory: bool = False
    is_clock_cell: bool = False  # meant for clock trees
    thresholds: Thresholds = Thresholds()
    read_hold_arcs: Callable[[], tuple[Arc, ...]] = field(default=tuple, repr=False)
    read_non_sequential_arcs: Callable[[], tuple[Arc, ...]] = field(default=tuple, repr=False)
    read_power: Callable[[], CellPower] = field(default=CellPower, repr=False)

    @functools.cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """Delays, and SETUP and RECOVERY checks. Read on first use: a design needs few of a library's tables."""
        return self.read_arcs()

    @functools.cached_property
    def hold_arcs(self) -> tuple[Arc, ...]:
        """The checks on early paths: HOLD, REMOVAL and NON_SEQUENTIAL_HOLD."""
        return self.read_hold_arcs()

    @functools.cached_property
    def non_sequential_arcs(self) -> tuple[Arc, ...]:
        """The NON_SEQUENTIAL_SETUP checks."""
        return self.read_non_sequential_arcs()

    @functools.cached_property
    def power(self) -> CellPower:
        return self.read_power()

    @functools.cached_property
    def pin_index(self) -> dict[str, int]:
        return {pin.name: index for index, pin in enumerate(self.pins)}


@dataclass(frozen=True)
class WireLoad:
    name: str
    capacitance: float  # for each unit of length
    slope: float
    lengths: tuple[tuple[float, float], ...]  # (fanout, length), by rising fanout
    resistance: float = 0.0  # in kOhm for each unit of length
    refusal: InputError | None = field(default=None, compare=False, repr=False)  # why it cannot be used

    def length(self, fanout: Floats) -> Floats:
        """Interpolated between the model's entries, and along its slope beyond them."""
        if self.refusal:
            raise self.refusal
        counts, lengths = np.array(self.lengths or ((0.0, 0.0),)).T
        beyond = fanout - np.clip(fanout, counts[0], counts[-1])
        return np.maximum(np.interp(fanout, counts, lengths) + beyond * self.slope, 0.0)


@dataclass(frozen=True, eq=False)
class Library:
    name: str
    file: Path
    time_unit: float  # in ns
    capacitance_unit: float  # in pF
    resistance_unit: float  # in kOhm
    cells: tuple[Cell, ...]
    wire_loads: Mapping[str, WireLoad]
    wire_load_selections: Mapping[str, tuple[tuple[float, float, str], ...]]  # (least area, most area, model)
    default_wire_load: str | None
    default_wire_load_selection: str | None
    default_wire_load_mode: str | None
    voltage: float = 0.0  # in V, at the default operating conditions
    wire_trees: Mapping[str, WireTree] = field(default_factory=dict)  # by the name of the operating conditions
    thresholds: Thresholds = Thresholds()
