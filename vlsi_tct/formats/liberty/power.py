"""A cell's internal_power and leakage_power groups, and the supply of each pin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from vlsi_tct.formats.liberty.pins import Ports
from vlsi_tct.formats.liberty.records import CellPower, InternalPower, LeakagePower, Pin
from vlsi_tct.formats.liberty.syntax import Group, words
from vlsi_tct.formats.liberty.tables import read_table


def read_power(ports: Ports, pins: Sequence[Pin]) -> CellPower:
    cell, header = ports.cell, ports.header
    index = {pin.name: number for number, pin in enumerate(pins)}
    rails = {name: group for group in ports.supply_pins for name in words(group.arguments)}
    voltages = {name: header.supplies.get(group.text("voltage_name"), header.voltage) for name, group in rails.items()}
    return CellPower(
        internal=tuple(
            power
            for owner, targets in ports.described
            for group in owner.groups("internal_power")
            for power in _internal_power(group, targets, ports, index)
        ),
        leakage=tuple(_leakage_power(ports, rails)),
        cell_leakage=cell.number("cell_leakage_power", 0) * header.power,
        voltages=tuple(voltages.get(ports.bits[pin.name].text("related_power_pin"), header.voltage) for pin in pins),
    )


def _internal_power(
    group: Group, targets: list[str], ports: Ports, index: Mapping[str, int]
) -> Iterator[InternalPower]:
    header = ports.header
    unit = header.energy * header.k_factor(ports.cell, "internal_power")
    tables = {
        table.kind: read_table(table, header, unit) for table in group.groups("power", "rise_power", "fall_power")
    }
    energy = (tables.get("power", tables.get("rise_power")), tables.get("power", tables.get("fall_power")))
    when = header.expression(group, "when")
    pairs: Sequence[tuple[str | None, str]] = list(ports.pairs(group, targets))
    for source, target in pairs or [(None, target) for target in targets]:
        if source is not None and source not in ports.bits:
            raise group.error(f"the related pin {source} is not a pin of the cell", "related_pin")
        if target in index and (source is None or source in index):
            bit = ports.bits[target]
            yield InternalPower(
                pin=index[target],
                related=None if source is None else index[source],
                rail=group.text("related_pg_pin"),
                when=ports.for_bit(when, bit.position, bit.width),
                energy=energy,
            )


def _leakage_power(ports: Ports, rails: Mapping[str, Group]) -> Iterator[LeakagePower]:
    """Only the primary supplies count: what a ground or a well shows is the same current again."""
    for group in ports.cell.groups("leakage_power"):
        rail = group.text("related_pg_pin")
        if "value" in group.attributes and (rail not in rails or rails[rail].text("pg_type") == "primary_power"):
            power = group.number("value", 0) * ports.header.power
            yield LeakagePower(rail, ports.header.expression(group, "when"), power)
