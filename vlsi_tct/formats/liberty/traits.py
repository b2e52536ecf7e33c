"""What a cell is besides its pins, functions and tables: its supplies, and the attributes that restrict its use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from vlsi_tct.formats.liberty.pins import Ports
from vlsi_tct.formats.liberty.syntax import Group, words

Trait = tuple[str, str, str]  # a pin, or "" for the cell; an attribute; its value
Supply = tuple[str, float]  # a pg_type and a voltage

_SPECIAL_FLAGS = {
    "pad_cell": "pad cell",
    "is_pad": "pad cell",
    "auxiliary_pad_cell": "pad cell",
    "is_isolation_cell": "isolation cell",
    "is_clock_isolation_cell": "isolation cell",
    "is_level_shifter": "level shifter",
    "always_on": "always-on cell",
    "dont_touch": "dont_touch",
}
_SPECIAL_PIN_FLAGS = {
    "is_pad": "pad cell",
    "isolation_cell_enable_pin": "isolation cell",
    "isolation_cell_data_pin": "isolation cell",
    "clock_isolation_cell_clock_pin": "isolation cell",
    "level_shifter_data_pin": "level shifter",
    "level_shifter_enable_pin": "level shifter",
    "switch_pin": "power switch",
    "is_analog": "analog cell",
}
_SPECIAL_ATTRIBUTES = {
    "switch_cell_type": "power switch",
    "level_shifter_type": "level shifter",
    "pad_type": "pad cell",
}

# A cell with one of these does more than its function says, or has that function only if it is used in some way.
_CELL_RESTRICTIONS = frozenset(
    {"contention_condition", "pin_equal", "pin_opposite", "use_for_size_only", "map_only", "is_pll_cell"}
    | {"retention_cell", "power_gating_cell", "clock_gating_integrated_cell"}
)
_PIN_RESTRICTIONS = frozenset(
    {"x_function", "pulse_clock", "complementary_pin", "connection_class", "always_on", "hysteresis"}
    | {"has_builtin_pad", "test_output_only", "retention_pin", "power_gating_pin", "contention_condition"}
    | {"is_isolated", "isolation_enable_condition"}
)
_PIN_TRAITS = _PIN_RESTRICTIONS | {
    *("signal_type", "input_map", "save_action", "restore_action"),
    *("save_condition", "restore_condition", "restore_edge_type"),
}
_RESTRICTIONS = _CELL_RESTRICTIONS | _PIN_RESTRICTIONS | {"driver_type"}
_NO_RESTRICTION = frozenset({"", "false", "default", "universal"})  # as a value; the last two are connection classes
_PIN_RAILS = ("related_power_pin", "input_signal_level", "output_signal_level")
_VOLTAGE_DIGITS = 3


def special_kind(ports: Ports) -> str | None:
    """Why the cell is never swapped in or out."""
    cell = ports.cell
    reasons = [reason for flag, reason in _SPECIAL_FLAGS.items() if cell.flag(flag)]
    flagged = (pin for pin, _ in ports.described if not _SPECIAL_PIN_FLAGS.keys().isdisjoint(pin.attributes))
    reasons += [reason for pin in flagged for flag, reason in _SPECIAL_PIN_FLAGS.items() if pin.flag(flag)]
    reasons += [reason for attribute, reason in _SPECIAL_ATTRIBUTES.items() if attribute in cell.attributes]
    return reasons[0] if reasons else None


def find_traits(ports: Ports, supplies: Sequence[Supply]) -> Iterator[Trait]:
    """What changes the cell's behaviour, or how it must be wired, and no other field records."""
    yield from _traits_of(ports.cell, _CELL_RESTRICTIONS, [""])
    has_several_rails = sum(kind.endswith("power") for kind, _ in supplies) > 1
    attributes = _PIN_TRAITS.union(_PIN_RAILS) if has_several_rails else _PIN_TRAITS
    for group, bits in ports.described:
        yield from _traits_of(group, attributes, bits)
        if "driver_type" in group.attributes:
            yield from ((bit, "driver_type", ports.driver_type(bit)) for bit in bits if ports.driver_type(bit))


def _traits_of(group: Group, attributes: frozenset[str], owners: list[str]) -> Iterator[Trait]:
    for attribute in attributes & group.attributes.keys():
        value = " ".join(words(group.attributes[attribute]))
        if value.lower() not in _NO_RESTRICTION:
            yield from ((owner, attribute, value) for owner in owners)


def restriction(traits: Iterable[Trait]) -> str | None:
    return min((attribute for _, attribute, _ in traits if attribute in _RESTRICTIONS), default=None)


def supply_voltages(stated: Sequence[Supply], library_voltage: float) -> frozenset[Supply]:
    """Empty if the library states none. A cell without supply pins is on its library's one supply."""
    supplies = {(kind, round(volts, _VOLTAGE_DIGITS)) for kind, volts in stated}
    if not any(kind.endswith("power") for kind, _ in supplies):
        supplies.add(("primary_power", round(library_voltage, _VOLTAGE_DIGITS)))
    supplies.discard(("primary_ground", 0.0))
    return frozenset() if supplies == {("primary_power", 0.0)} else frozenset(supplies)


def find_supplies(ports: Ports) -> Iterator[Supply]:
    """By pg_pin groups or by the older rail_connection. Wells are left out."""
    header = ports.header
    for pin in ports.supply_pins:
        kind = pin.text("pg_type")
        if kind.endswith(("power", "ground")):
            usual = header.voltage if kind.endswith("power") else 0.0
            yield kind, header.supplies.get(pin.text("voltage_name"), usual)
    for connection in ports.cell.repeated("rail_connection") if "rail_connection" in ports.cell.attributes else ():
        if volts := header.supplies.get("".join(words(connection)[1:]), header.voltage):
            yield "primary_power", volts
