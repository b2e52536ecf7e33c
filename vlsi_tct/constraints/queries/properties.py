"""The properties of objects, for get_property, get_attribute and -filter."""

from __future__ import annotations

import re

from vlsi_tct.constraints.queries import tracing
from vlsi_tct.constraints.queries.objects import (
    ARC,
    BLOCK,
    BLOCK_PIN,
    CELL,
    CLOCK,
    FAMILY,
    LIB,
    LIB_CELL,
    LIB_PIN,
    PIN,
    PORT,
    STRIDE,
    Object,
)
from vlsi_tct.constraints.queries.patterns import Glob
from vlsi_tct.constraints.records import BOTH_EDGES, Derivation
from vlsi_tct.constraints.script import Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.waveforms import Waveform, derive_waveform
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.records import Cell, Sense

_SYNONYMS = {
    "base_name": "name",
    "cell": "lib_cell",
    "hierarchical_name": "full_name",
    "is_clock_gate": "is_integrated_clock_gating_cell",
    "is_macro_cell": "is_macro",
    "is_memory_cell": "is_memory",
    "is_propagated": "propagated",
    "is_register_clock": "is_clock_pin",
    "liberty_cell": "lib_cell",
    "liberty_port": "lib_pin",
    "pin_direction": "direction",
    "port_direction": "direction",
    "ref_lib_cell_name": "ref_name",
}
_PIN_ROLES = {"is_clock_pin": tracing.clock_pins, "is_data_pin": tracing.data_pins, "is_async_pin": tracing.async_pins}
_OF_CELLS = {
    "ref_name": lambda cell: cell.name,
    "area": lambda cell: float(cell.area),
    "is_sequential": lambda cell: _is_sequential(cell),
    "is_combinational": lambda cell: not _is_sequential(cell),
    "is_buffer": lambda cell: _function(cell) == "pin",
    "is_inverter": lambda cell: _function(cell) == "not",
    "is_integrated_clock_gating_cell": lambda cell: cell.is_clock_gate,
    "is_macro": lambda cell: cell.is_macro,
    "is_memory": lambda cell: cell.is_memory,
    "filename": lambda cell: str(cell.file),
}
_DRIVE = re.compile(r"(drive_resistance|intrinsic_delay)(?:_(min|max)_(rise|fall))?")
_FROM_TIMING = ("activity", "arrival", "delay", "slack", "slew")  # how their names start
_SENSE_NAMES = {Sense.POSITIVE: "positive_unate", Sense.NEGATIVE: "negative_unate", Sense.BOTH: "non_unate"}
OF_THE_CELL = frozenset({"ref_name", "area", "lib_cell", "library", "filename"})  # a swap changes these


class Collection(tuple[Object, ...]):
    """A property whose value is objects."""


def canonical(name: str) -> str:
    return _SYNONYMS.get(name.lower(), name.lower())


def property_of(script: Script, item: Object, name: str) -> object:
    """A string, a float in the script's units, a truth value or a tuple; None if this object has no value for it."""
    objects, kind = script.objects, FAMILY.get(item[0], item[0])
    key = canonical(name)
    if key in ("name", "full_name"):
        return objects.name(item) if key == "name" else objects.full_name(item)
    if key == "object_class":
        return kind
    if key == "is_hierarchical" and kind in (CELL, PIN):
        return item[0] in (BLOCK, BLOCK_PIN)
    try:
        if kind in (CELL, LIB_CELL):
            return _of_cell(script, item, key)
        if kind == ARC:
            arc = objects.arcs[item[1]]
            ends = {"from_pin": Collection([arc.source]), "to_pin": Collection([arc.target])}
            return _SENSE_NAMES.get(arc.sense) if key == "sense" else ends[key]
        if kind == LIB:
            return {"filename": str(script.design.libraries[item[1]].file)}[key]
        return _of_clock(script, item[1], key) if kind == CLOCK else _of_pin(script, item, key)
    except KeyError:
        why = ": the design is timed only after the script has run" * key.startswith(_FROM_TIMING)
        raise CommandError(f"the property {name[:80]} of a {kind.replace('_', ' ')} is not supported{why}") from None


def comparable(script: Script, item: Object, name: str) -> object:
    """As `property_of`, with the names of objects in their place."""
    value, objects = property_of(script, item, name), script.objects
    if isinstance(value, Collection):
        return tuple(text for each in value for text in (objects.name(each), objects.full_name(each)))
    return value


def _is_sequential(cell: Cell) -> bool:
    return bool(cell.storage or cell.state_tables or tracing.clock_pins(cell))


def _function(cell: Cell) -> str | None:
    """The outermost operator of a gate with one input and one output."""
    functions = [pin.function for pin in cell.pins if pin.function]
    return functions[0][0] if len(cell.pins) == 2 and functions and not _is_sequential(cell) else None


def _of_cell(script: Script, item: Object, key: str) -> object:
    (kind, number), design = item, script.design
    cell = script.objects.library_cell(item)
    if key == "dont_touch" and kind != LIB_CELL:
        return script.constraints.dont_touch.issuperset(script.objects.instances(item))
    if cell is None:
        if key not in (*_OF_CELLS, "lib_cell", "library", "dont_use"):
            raise KeyError(key)
        return design.names.scopes[number].module if key == "ref_name" else False if key.startswith("is_") else None
    if key == "lib_cell":
        return Collection([(LIB_CELL, design.cell_index[cell.name])])
    if key == "library":
        return Collection(script.find(LIB, Glob(cell.library, exact=True)))
    if key == "dont_use":
        return cell.dont_use or design.cell_index[cell.name] in script.constraints.dont_use
    return _OF_CELLS[key](cell)


def _of_pin(script: Script, item: Object, key: str) -> object:
    objects = script.objects
    direction, pin = objects.direction(item), objects.library_pin(item)
    if direction is None:
        raise KeyError(key)
    if key == "direction":
        return str(direction.name).lower()
    if key in ("clocks", "clock_domains") and item[0] != LIB_PIN:
        pins = objects.leaf_pins(item)
        clocks = {clock for each in pins for clock in script.clocks_at(each)}
        return Collection((CLOCK, clock) for clock in sorted(clocks if key == "clocks" else _domains(script, pins)))
    if key == "is_port":
        return item[0] == PORT
    if key == "is_clock":
        return bool(pin and pin.is_clock)
    owner = objects.owner(item)
    cell = objects.library_cell(owner) if pin else None
    if key == "lib_cell":
        return cell and _of_cell(script, owner, key)
    if key == "lib_pin":
        return (
            cell
            and pin
            and Collection([(LIB_PIN, script.design.cell_index[cell.name] * STRIDE + cell.pin_index[pin.name])])
        )
    if drive := _DRIVE.fullmatch(key):
        return cell and pin and _drive(script, cell, cell.pin_index[pin.name], *drive.groups())
    if key == "lib_pin_name":
        return pin and pin.name
    if key in ("capacitance", "pin_capacitance"):
        return pin and max(map(max, pin.capacitance)) / script.units["f"]
    role = _PIN_ROLES[key]
    return bool(cell and pin and cell.pin_index[pin.name] in role(cell))


def _domains(script: Script, pins: list[int]) -> set[int]:
    """The clocks that launch what arrives at `pins`."""
    behind = tracing.Walk(script.design, forward=False).reach(pins)
    starts = [*behind, *(clock for pin in behind for clock in tracing.launching_pins(script.design, pin))]
    delays = (delay for pin in behind for delay in script.setup.input_delays.get(pin, {}).values())
    clocks = {clock for pin in starts for clock in script.clocks_at(pin)}
    return clocks | {delay.clock for delay in delays if delay.clock is not None}


def _drive(script: Script, cell: Cell, pin: int, quantity: str, extreme: str | None, edge: str | None) -> float:
    """The delay at no load, or its slope over the load, from the first row of each table into `pin`."""
    edges = {"rise": (RISE,), "fall": (FALL,), None: BOTH_EDGES}[edge]
    tables = [arc.delay[each] for arc in cell.arcs if arc.target == pin and not arc.kind.is_check for each in edges]
    values = []
    for table in filter(None, tables):
        loads, delays = table.y, table.values[0]
        slope = (delays[-1] - delays[0]) / (loads[-1] - loads[0]) if len(loads) > 1 else 0.0
        unloaded = delays[0] - slope * loads[0]
        values.append(slope / script.units["ohm"] if quantity == "drive_resistance" else unloaded / script.units["s"])
    return float((min if extreme == "min" else max)(values, default=0.0))


def _of_clock(script: Script, number: int, key: str) -> object:
    clock, unit = script.constraints.clocks[number], script.units["s"]
    if key in ("period", "waveform"):
        period, waveform = _waveform(script, number)
        return _rounded(period / unit) if key == "period" else tuple(_rounded(edge / unit) for edge in waveform)
    if key == "sources":
        return Collection((PIN if pin < script.design.first_port else PORT, pin) for pin in clock.pins)
    return {"is_generated": bool(clock.derivation), "is_virtual": not clock.pins, "propagated": clock.propagated}[key]


def _waveform(script: Script, number: int) -> tuple[float, Waveform]:
    clocks = script.constraints.clocks
    derivations: list[Derivation] = []
    name = clocks[number].name
    while derivation := clocks[number].derivation:
        masters = script.masters(number)
        if len(masters) != 1 or len(derivations) > len(clocks):
            raise CommandError(f"the period of {name} is not known here: it needs exactly one master")
        derivations.append(derivation)
        number = masters[0]
    period, waveform = clocks[number].period, clocks[number].waveform
    for derivation in reversed(derivations):
        period, waveform = derive_waveform(derivation, period, waveform)
    return period, waveform


def _rounded(value: float) -> float:
    """Without the noise of converting units there and back."""
    return float(f"{value:.12g}")
