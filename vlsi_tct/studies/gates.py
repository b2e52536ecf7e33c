"""The cells that ABC can map onto, as the one Liberty file that it takes.

The file is written from our records, so the sources' number, units, dialect and names do not matter: cell `n` is
`cn`, its inputs are `i0`, `i1` and so on in the order of its pins, and its output is `o`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.grids import resample
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction, Expression, Pin, Sense, Table, WireLoad

_MOST_INPUTS = 9
_KILO = 1000  # ABC counts in ps and fF
_OPERATORS = {"and": "*", "or": "+", "xor": "^"}
_SENSES = {Sense.POSITIVE: "positive_unate", Sense.NEGATIVE: "negative_unate"}


def input_pins(cell: Cell) -> list[int]:
    return [index for index, pin in enumerate(cell.pins) if pin.direction == Direction.INPUT]


def output_pin(cell: Cell) -> int:
    return next(index for index, pin in enumerate(cell.pins) if pin.direction == Direction.OUTPUT)


def is_gate(cell: Cell) -> bool:
    """Whether it is plain logic with one output, and a delay from each input."""
    inputs = input_pins(cell)
    others = [pin for pin in cell.pins if pin.direction != Direction.INPUT]
    if cell.special or cell.is_macro or cell.storage or cell.state_tables or cell.is_clock_gate or cell.buses:
        return False
    if len(others) != 1 or others[0].direction != Direction.OUTPUT or others[0].three_state:
        return False
    if not 0 < len(inputs) <= _MOST_INPUTS or names(others[0].function) != {cell.pins[pin].name for pin in inputs}:
        return False
    return all(tables for pin in inputs for tables in _tables(cell, pin).values())


def _tables(cell: Cell, pin: int) -> dict[str, list[Table]]:
    arcs = [arc for arc in cell.arcs if arc.source == pin and arc.kind == ArcKind.COMBINATIONAL]
    kinds = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    return {kind: [table for arc in arcs if (table := (*arc.delay, *arc.slew)[n])] for n, kind in enumerate(kinds)}


def _capacitance(pin: Pin) -> float:
    return max(map(max, pin.capacitance))


def least_buffer(cells: Sequence[Cell], usable: Iterable[int]) -> int | None:
    buffers = [n for n in usable if len(cells[n].pins) == 2 and all(a.sense == Sense.POSITIVE for a in cells[n].arcs)]
    return min(buffers, key=lambda n: (cells[n].area, -_input_load(cells[n]), n), default=None)


def boundary(cells: Sequence[Cell], buffer: int) -> str:
    """ABC's constraints: such a buffer drives each input, and is the load on each output."""
    return f"set_driving_cell c{buffer}\nset_load {_KILO * _input_load(cells[buffer]):g}\n"


def _input_load(buffer: Cell) -> float:
    return _capacitance(buffer.pins[input_pins(buffer)[0]])


def liberty(cells: Sequence[Cell], usable: Iterable[int], wires: WireLoad | None) -> str:
    lines = ["library (gates) {", 'time_unit : "1ps";', "capacitive_load_unit (1, ff);"]
    if wires is not None:
        lines += ["wire_load (wires) {", f"capacitance : {_KILO * wires.capacitance:g};", f"slope : {wires.slope:g};"]
        lines += [f"fanout_length ({fanout:g}, {length:g});" for fanout, length in wires.lengths]
        lines += ["}", "default_wire_load : wires;"]
    lines += [line for index in sorted(usable) for line in _cell(f"c{index}", cells[index])]
    return "\n".join([*lines, "}", ""])


def _cell(name: str, cell: Cell) -> Iterator[str]:
    """An input has one timing group, which holds the worst of its arcs, and all tables have the same axes."""
    inputs, output = input_pins(cell), cell.pins[output_pin(cell)]
    tables = [_tables(cell, pin) for pin in inputs]
    finest = max((table for pin in tables for kind in pin.values() for table in kind), key=lambda t: t.values.size)
    x, y = (axis if len(axis) > 1 else axis + np.array([0.0, 1.0]) for axis in (finest.x, finest.y))
    axes = f'index_1 ("{_row(x)}");\nindex_2 ("{_row(y)}");'
    yield f"lu_table_template (t{name}) {{"
    yield f"variable_1 : input_net_transition;\nvariable_2 : total_output_net_capacitance;\n{axes}\n}}"
    yield f"cell ({name}) {{\narea : {cell.area:g};"
    for number, pin in enumerate(inputs):
        yield f"pin (i{number}) {{\ndirection : input;\ncapacitance : {_KILO * _capacitance(cell.pins[pin]):g};\n}}"
    aliases = {cell.pins[pin].name: f"i{number}" for number, pin in enumerate(inputs)}
    yield f'pin (o) {{\ndirection : output;\nfunction : "{_formula(output.function or (), aliases)}";'
    for number, pin in enumerate(inputs):
        senses = {_SENSES.get(arc.sense, "non_unate") for arc in cell.arcs if arc.source == pin}
        yield f'timing () {{\nrelated_pin : "i{number}";'
        yield f"timing_sense : {senses.pop() if len(senses) == 1 else 'non_unate'};"
        for kind, found in tables[number].items():
            worst = np.max([resample(table, x, y, extrapolate=False) for table in found], axis=0)
            values = ", ".join(f'"{_row(row)}"' for row in worst)
            yield f"{kind} (t{name}) {{\n{axes}\nvalues ({values});\n}}"
        yield "}"
    yield "}\n}"


def _row(values: Floats) -> str:
    return ", ".join(f"{_KILO * value:g}" for value in values.tolist())


def _formula(expression: Expression, aliases: dict[str, str]) -> str:
    kind, *operands = expression
    if kind in ("pin", "const"):
        return aliases[operands[0]] if kind == "pin" else str(operands[0])
    parts = [_formula(operand, aliases) for operand in operands]
    return f"(!{parts[0]})" if kind == "not" else f"({_OPERATORS[kind].join(parts)})"
