"""Which cells may replace which. Names prove nothing: only pins, behaviour and tables count."""

from __future__ import annotations

import functools
import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from vlsi_tct.core.units import LATE
from vlsi_tct.formats.liberty.expressions import names, renamed, truth_word
from vlsi_tct.formats.liberty.records import Cell, Direction, Expression

_MAX_TRUTH_TABLE_INPUTS = 16  # larger functions are equal only if they are written alike
_WIRING_TRAITS = (
    "connection_class",
    "related_power_pin",
    "input_signal_level",
)  # these tell nothing of what a pin does

# A delay cell is this many times slower than a buffer that is no larger. Ordinary buffers can differ by the lesser
# ratio, but then the faster one pays for it: with a larger input, a weaker drive or a lower threshold voltage.
_SLOWER_THAN_ANY, _SLOWER_THAN_ALIKE = 3.0, 1.8
_ALIKE_RATIO, _ALIKE_LEAKAGE_RATIO = 1.4, 4.0
_TYPICAL_FANOUT = 4
# The shortest of a series of delay cells has the tables of a weak buffer, and only its name gives it away.
_DELAY_CELL_NAME = re.compile(r"(?i)dly|(?:^|_)(?:delay|del[a-z]?\d|hb\d|hold)")


def cell_classes(cells: Sequence[Cell]) -> list[int]:
    """A class number for each cell, from 0 up, shared only by cells that can replace each other."""
    numbers: dict[Hashable, int] = {}
    return [
        numbers.setdefault((_behaviour(cell), voltages) if _is_swappable(cell) else index, len(numbers))
        for index, (cell, voltages) in enumerate(zip(cells, cell_voltages(cells), strict=True))
    ]


def cell_voltages(cells: Sequence[Cell]) -> list[Hashable]:
    """The supply voltages of each cell. One whose library states none is taken to have those that most cells have."""
    stated = Counter(cell.voltages for cell in cells if cell.voltages)
    usual = max(stated, key=stated.__getitem__, default=frozenset())
    return [cell.voltages or usual for cell in cells]


def _state_variables(cell: Cell) -> dict[str, str]:
    """Names for the state variables that depend only on their place. No pin can have a name with a space."""
    groups = [*(s.variables for s in cell.storage), *(table.variables for table in cell.state_tables)]
    return {name: f"state {i} {j}" for i, variables in enumerate(groups) for j, name in enumerate(variables)}


def _is_swappable(cell: Cell) -> bool:
    """Whether the library says all that the cell does."""
    if cell.special or cell.is_macro:
        return False
    functions = [pin.function or pin.state_function for pin in cell.pins if pin.direction & Direction.OUTPUT]
    if not functions or not all(functions):
        return False
    functions += [pin.three_state for pin in cell.pins]
    for storage in cell.storage:
        functions += [storage.clock, storage.data, storage.clear, storage.preset, storage.second_clock]
    internal = {p.name: p.function or p.state_function for p in cell.pins if p.direction == Direction.INTERNAL}
    described = {name: function for name, function in {**internal, **cell.hidden_pins}.items() if function}
    used = {name for function in (*functions, *described.values()) for name in names(function)}
    used.update(name for table in cell.state_tables for name in table.inputs)
    outside = {pin.name for pin in cell.pins if pin.name not in internal}
    # An input that no function mentions does something that the library does not describe.
    inputs = {pin.name for pin in cell.pins if pin.direction == Direction.INPUT}
    inputs -= {pin for pin, trait, _ in cell.traits if trait not in _WIRING_TRAITS}
    return inputs <= used <= {*outside, *described, *_state_variables(cell), *cell.power_pins}


def _behaviour(cell: Cell) -> Hashable:
    state = _state_variables(cell)
    # An internal pin that only shows a state variable is another name for it.
    aliases = {pin: state[f[1]] for pin, f in cell.hidden_pins.items() if f and f[0] == "pin" and f[1] in state}
    # An output may share its name with the variable that it shows, but an input always means itself.
    rename = {name: new for name, new in (aliases | state).items() if not _is_input(cell, name)}

    def truth(*expressions: Expression | None) -> Hashable:
        return tuple(e and _truth_table(renamed(e, lambda name: rename.get(name, name))) for e in expressions)

    return (
        tuple((p.name, p.direction, truth(p.function, p.three_state, p.state_function)) for p in cell.pins),
        tuple(pin.clock_gate_role for pin in cell.pins),
        frozenset(cell.buses.items()),
        cell.power_pins,
        tuple(
            (s.is_latch, s.clear_preset, truth(s.clock, s.second_clock, s.data, s.clear, s.preset))
            for s in cell.storage
        ),
        tuple((tuple(rename.get(name, name) for name in t.inputs), t.rows) for t in cell.state_tables),
        frozenset((pin, truth(function)) for pin, function in cell.hidden_pins.items() if pin not in aliases),
        cell.is_clock_gate,
        cell.traits,
        cell.test_cell and _behaviour(cell.test_cell),
    )


def _is_input(cell: Cell, name: str) -> bool:
    return name in cell.pin_index and cell.pins[cell.pin_index[name]].direction == Direction.INPUT


@functools.lru_cache(maxsize=4096)
def _truth_table(expression: Expression) -> Hashable:
    """The inputs, and an integer with one bit for each row."""
    inputs = sorted(names(expression))
    if len(inputs) > _MAX_TRUTH_TABLE_INPUTS:
        return expression
    ones = (1 << (1 << len(inputs))) - 1
    columns = {name: ones // ((1 << (1 << place)) + 1) for place, name in enumerate(inputs)}
    return tuple(inputs), truth_word(expression, columns, ones)


def slow_buffers(cells: Sequence[Cell], wanted: Iterable[int]) -> set[int]:
    """Those of the `wanted` cells that are buffers, and are named as delay cells or far slower than one no larger."""
    candidates = [index for index in set(wanted) if is_buffer(cells[index])]
    if not candidates:
        return set()
    buffers = {index: _Buffer.of(cell) for index, cell in enumerate(cells) if is_buffer(cell)}
    return {
        index
        for index in candidates
        if _DELAY_CELL_NAME.search(cells[index].name) or any(map(buffers[index].is_far_slower_than, buffers.values()))
    }


def is_buffer(cell: Cell) -> bool:
    inputs = [pin.name for pin in cell.pins if pin.direction & Direction.INPUT]
    follows = len(inputs) == 1 and any(pin.function == ("pin", inputs[0]) for pin in cell.pins)
    return follows and _is_swappable(cell) and any(any(arc.delay) for arc in cell.arcs)


@dataclass(frozen=True)
class _Buffer:
    """A buffer's delay after a sharp input, as a straight line in its load."""

    cell: Cell
    capacitance: float
    intrinsic: float
    resistance: float

    @classmethod
    def of(cls, cell: Cell) -> _Buffer:
        tables = [table for arc in cell.arcs for table in arc.delay if table]
        slopes = [(t.values[0, -1] - t.values[0, 0]) / (t.y[-1] - t.y[0] or 1) for t in tables]
        intrinsic = fmean(t.values[0, 0] - slope * t.y[0] for t, slope in zip(tables, slopes, strict=True))
        capacitance = max(max(pin.capacitance[LATE]) for pin in cell.pins if pin.direction & Direction.INPUT)
        return cls(cell, capacitance, intrinsic, fmean(slopes))

    def is_far_slower_than(self, other: _Buffer) -> bool:
        alike = (
            other.capacitance <= _ALIKE_RATIO * self.capacitance
            and other.resistance <= _ALIKE_RATIO * self.resistance
            and other.cell.leakage <= _ALIKE_LEAKAGE_RATIO * self.cell.leakage
        )
        load = _TYPICAL_FANOUT * self.capacitance
        own, others = (buffer.intrinsic + buffer.resistance * load for buffer in (self, other))
        return other.cell.area <= self.cell.area and own > others * (_SLOWER_THAN_ALIKE if alike else _SLOWER_THAN_ANY)


def same_footprint(a: Cell, b: Cell) -> bool:
    """Whether two interchangeable cells can be taken to have one layout."""
    return math.isclose(a.area, b.area, rel_tol=1e-6) and (
        not a.footprint or not b.footprint or a.footprint == b.footprint
    )
