"""The properties of objects, for get_property, get_attribute and -filter."""

from __future__ import annotations

from vlsi_tct.constraints.queries import tracing
from vlsi_tct.constraints.queries.objects import BLOCK, BLOCK_PIN, CELL, CLOCK, FAMILY, LIB_CELL, PIN, PORT, Object
from vlsi_tct.constraints.records import Derivation
from vlsi_tct.constraints.script import Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.waveforms import Waveform, derive_waveform
from vlsi_tct.formats.liberty.records import Cell

_SYNONYMS = {
    "base_name": "name",
    "hierarchical_name": "full_name",
    "is_clock_gate": "is_integrated_clock_gating_cell",
    "is_macro_cell": "is_macro",
    "is_propagated": "propagated",
    "is_register_clock": "is_clock_pin",
    "liberty_cell": "lib_cell",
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
}


def property_of(script: Script, item: Object, name: str) -> object:
    """A string, a float in the script's units, a truth value or a list; None if this object has no value for it."""
    objects, kind = script.objects, FAMILY.get(item[0], item[0])
    key = _SYNONYMS.get(name.lower(), name.lower())
    if key in ("name", "full_name"):
        return objects.name(item) if key == "name" else objects.full_name(item)
    if key == "object_class":
        return kind
    if key == "is_hierarchical" and kind in (CELL, PIN):
        return item[0] in (BLOCK, BLOCK_PIN)
    try:
        if kind in (CELL, LIB_CELL):
            return _of_cell(script, item, key)
        return _of_clock(script, item[1], key) if kind == CLOCK else _of_pin(script, item, key)
    except KeyError:
        raise CommandError(f"the property {name[:80]} of a {kind.replace('_', ' ')} is not supported") from None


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
        if key not in (*_OF_CELLS, "lib_cell", "dont_use"):
            raise KeyError(key)
        return design.names.scopes[number].module if key == "ref_name" else False if key.startswith("is_") else None
    if key == "lib_cell":
        return script.handles([(LIB_CELL, design.cell_index[cell.name])])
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
    if key == "clocks" and item[0] in (PIN, PORT):
        return script.handles((CLOCK, clock) for clock in script.clocks_at(item[1]))
    if key == "lib_pin_name":
        return pin and pin.name
    if key in ("capacitance", "pin_capacitance"):
        return pin and max(map(max, pin.capacitance)) / script.units["f"]
    role = _PIN_ROLES[key]
    cell = objects.library_cell(objects.owner(item)) if pin else None
    return bool(cell and pin and cell.pin_index[pin.name] in role(cell))


def _of_clock(script: Script, number: int, key: str) -> object:
    clock, unit = script.constraints.clocks[number], script.units["s"]
    if key in ("period", "waveform"):
        period, waveform = _waveform(script, number)
        return _rounded(period / unit) if key == "period" else [_rounded(edge / unit) for edge in waveform]
    if key == "sources":
        return script.handles((PIN if pin < script.design.first_port else PORT, pin) for pin in clock.pins)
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
