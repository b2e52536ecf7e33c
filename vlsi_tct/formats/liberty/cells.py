"""One Liberty cell group, as a Cell."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.liberty.arcs import HOLD_KINDS, NON_SEQUENTIAL_KINDS, SETUP_KINDS, read_arcs, timing_groups
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.header import Header
from vlsi_tct.formats.liberty.pins import MAX_BUS_WIDTH, Ports
from vlsi_tct.formats.liberty.power import read_power
from vlsi_tct.formats.liberty.records import LARGEST_VALUE, Cell, Direction, Pin, StateTable, Storage
from vlsi_tct.formats.liberty.syntax import Group, words
from vlsi_tct.formats.liberty.traits import find_supplies, find_traits, restriction, special_kind, supply_voltages

_WHEN = re.compile(rb'when[\s\\]*:(?![\s\\]*"\s*")')  # an empty condition is none


def read_cell(group: Group, header: Header) -> Cell:
    ports = Ports(group, header)
    storage = tuple(_storage(ports))
    power_pins = {name: pin.text("pg_type") for pin in ports.supply_pins for name in words(pin.arguments)}
    every_pin = {name: ports.pin(name) for name in sorted(ports.bits) if name not in power_pins}
    internal = {name for name, pin in every_pin.items() if pin.direction == Direction.INTERNAL}
    hidden = internal - _pins_on_arcs(ports) if internal else internal
    pins = tuple(pin for name, pin in every_pin.items() if name not in hidden)
    index = {pin.name: number for number, pin in enumerate(pins)}
    outside = every_pin.keys() - internal
    buses = {name: tuple(index[bit] for bit in bits) for name, bits in ports.buses.items() if outside >= set(bits)}
    test_cell = next(group.groups("test_cell"), None) if group.kind == "cell" else None
    area, leakage = group.number("area", 0), _leakage(group, header) * header.power
    supplies = list(find_supplies(ports))
    refusal, traits = _refusal(ports, pins, area, leakage), set(find_traits(ports, supplies))
    return Cell(
        name=group.name,
        library=header.group.name,
        file=group.source.path,
        line=group.line,
        area=area,
        leakage=leakage,
        pins=pins,
        buses=buses,
        port_order=tuple(name for name in ports.order if name in outside or name in buses),
        power_pins=frozenset(power_pins),
        storage=storage,
        footprint=group.text("cell_footprint") or None,
        dont_use=group.flag("dont_use"),
        special=special_kind(ports) or ("cell that cannot be timed" if refusal else None),
        is_clock_gate=bool(group.text("clock_gating_integrated_cell")),
        read_arcs=functools.partial(read_arcs, ports, pins, SETUP_KINDS, refusal),
        slew_scale=header.slew_scale,
        is_macro=group.flag("is_macro_cell") or "timing_model_type" in group.attributes or group.has("memory"),
        state_tables=tuple(_state_table(table) for table in group.groups("statetable")),
        hidden_pins={name: every_pin[name].function or every_pin[name].state_function for name in sorted(hidden)},
        traits=frozenset({*traits, *((name, "pg_type", kind) for name, kind in power_pins.items())}),
        test_cell=read_cell(test_cell, header) if test_cell else None,
        voltages=supply_voltages(supplies, header.voltage),
        restriction=restriction(traits),
        is_memory=group.has("memory"),
        is_clock_cell=group.flag("is_clock_cell"),
        thresholds=header.thresholds,
        read_hold_arcs=functools.partial(read_arcs, ports, pins, HOLD_KINDS, refusal),
        read_non_sequential_arcs=functools.partial(read_arcs, ports, pins, NON_SEQUENTIAL_KINDS, refusal),
        read_power=functools.partial(read_power, ports, pins),
    )


def _pins_on_arcs(ports: Ports) -> set[str]:
    groups = timing_groups(ports, SETUP_KINDS)
    return {pin for timing, targets in groups for pair in ports.pairs(timing, targets) for pin in pair}


def _refusal(ports: Ports, pins: Sequence[Pin], area: float, leakage: float) -> InputError | None:
    """Why the cell cannot be timed. Only a design that uses it is refused; in any other it is never swapped in."""
    cell, header = ports.cell, ports.header
    if header.refusal:
        reason, attribute = header.refusal
        return header.group.error(f"cell {cell.name} cannot be timed: {reason}", attribute)
    if not 0 <= area <= LARGEST_VALUE:
        return cell.error(f"an area of {area:g} is impossible", "area")
    if not abs(leakage) <= LARGEST_VALUE:
        return cell.error("its leakage is too large to be real", "cell_leakage_power")
    for pin in pins:
        early, late = pin.capacitance
        if not all(0 <= value <= LARGEST_VALUE for value in early + late):
            problem = "negative" if min(early + late) < 0 else "too large to be real"
            return ports.bits[pin.name].owner("capacitance").error(f"its capacitance is {problem}", "capacitance")
        for name in ("max_transition", "max_capacitance", "max_fanout", "fanout_load"):
            if getattr(pin, name) < 0:
                return ports.bits[pin.name].owner(name).error(f"its {name} is negative", name)
    return None


def _leakage(cell: Group, header: Header) -> float:
    """cell_leakage_power, else the stateless groups summed, else the mean over states, else the library's default."""
    if "cell_leakage_power" in cell.attributes:
        return cell.number("cell_leakage_power", 0)
    if stateless := list(cell.groups_without("leakage_power", _WHEN)):
        return sum(group.number("value", 0) for group in stateless)
    by_state: dict[str, float] = defaultdict(float)  # a state has one group for each supply
    for group in cell.groups("leakage_power"):
        by_state[group.text("when")] += group.number("value", 0)
    if not by_state:
        return header.group.number("default_cell_leakage_power", 0)
    return sum(by_state.values()) / len(by_state)


def _storage(ports: Ports) -> Iterator[Storage]:
    for group in ports.cell.groups("ff", "latch", "ff_bank", "latch_bank"):
        is_latch, is_bank = group.kind.startswith("latch"), group.kind.endswith("bank")
        clock, data = ("enable", "data_in") if is_latch else ("clocked_on", "next_state")
        attributes = (clock, data, "clear", "preset", f"{clock}_also")
        expressions = [ports.header.expression(group, attribute) for attribute in attributes]
        variables = words(group.arguments)
        suffixes = [""]
        if is_bank:
            suffixes = _bank_suffixes(group, variables.pop() if variables else "", names(expressions[1]), ports)
            ports.vectors |= {variable: [variable + suffix for suffix in suffixes] for variable in variables}
        for position, suffix in enumerate(suffixes):
            clocked, stored, clear, preset, also = (ports.for_bit(e, position, len(suffixes)) for e in expressions)
            both = (group.text("clear_preset_var1").upper(), group.text("clear_preset_var2").upper())
            own = tuple(variable + suffix for variable in variables)
            yield Storage(is_latch, own, clocked, stored, clear, preset, also, both if clear and preset else ("", ""))


def _bank_suffixes(bank: Group, width: str, data: set[str], ports: Ports) -> list[str]:
    """A bank's bits are numbered as those of the bus that it stores."""
    if not re.fullmatch(r"[0-9]{1,9}", width) or not 0 < int(width) <= MAX_BUS_WIDTH:
        raise bank.error(f"its last argument must be a width from 1 to {MAX_BUS_WIDTH}")
    for name in sorted(data & ports.buses.keys()):
        if len(ports.buses[name]) == int(width):
            return [bit.removeprefix(name) for bit in ports.buses[name]]
    return [f"[{position}]" for position in range(int(width))]


def _state_table(group: Group) -> StateTable:
    inputs, _, variables = group.arguments.rpartition(",")
    rows = (" ".join(row.replace(":", " : ").split()) for row in group.text("table").split(","))
    return StateTable(tuple(words(inputs)), tuple(words(variables)), tuple(row for row in rows if row))
