"""A cell's timing groups, as arcs between single pins."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

from vlsi_tct.formats.liberty.expressions import sense
from vlsi_tct.formats.liberty.pins import Ports
from vlsi_tct.formats.liberty.records import Arc, ArcKind, Pin, Sense, Table
from vlsi_tct.formats.liberty.syntax import Group, words
from vlsi_tct.formats.liberty.tables import read_table
from vlsi_tct.units import FALL, RISE

MAX_ARCS = 1 << 20

_EITHER = (RISE, FALL)
# For each timing_type: its kind, the related pin's edge, and the edges of the target that it can describe.
_TYPES: dict[str, tuple[ArcKind, int | None, tuple[int, ...]]] = {
    **{
        name + suffix: (kind, None, edges)
        for name, kind in (
            ("combinational", ArcKind.COMBINATIONAL),
            ("three_state_enable", ArcKind.ENABLE),
            ("three_state_disable", ArcKind.DISABLE),
        )
        for suffix, edges in (("", _EITHER), ("_rise", (RISE,)), ("_fall", (FALL,)))
    },
    "rising_edge": (ArcKind.LAUNCH, RISE, _EITHER),
    "falling_edge": (ArcKind.LAUNCH, FALL, _EITHER),
    "preset": (ArcKind.RESET, None, (RISE,)),
    "clear": (ArcKind.RESET, None, (FALL,)),
    "setup_rising": (ArcKind.SETUP, RISE, _EITHER),
    "setup_falling": (ArcKind.SETUP, FALL, _EITHER),
    "recovery_rising": (ArcKind.RECOVERY, RISE, _EITHER),
    "recovery_falling": (ArcKind.RECOVERY, FALL, _EITHER),
}
_NO_BEARING_ON_SETUP = (
    *("hold_", "removal_", "skew_", "nochange_", "non_seq_"),
    *("min_pulse_width", "minimum_period", "min_clock_tree_path", "max_clock_tree_path"),
)
_SENSES = {"positive_unate": Sense.POSITIVE, "negative_unate": Sense.NEGATIVE, "non_unate": Sense.BOTH}
_DELAYS = ("cell_rise", "cell_fall")
_SLEWS = ("rise_transition", "fall_transition")
_CONSTRAINTS = ("rise_constraint", "fall_constraint")
_OLDER_DELAYS = ("rise_propagation", "fall_propagation")
_OLDER_ATTRIBUTES = ("intrinsic_rise", "intrinsic_fall")

Tables = tuple[Table | None, Table | None]


def timing_groups(ports: Ports) -> Iterator[tuple[Group, list[str]]]:
    """Each timing group that bears on setup timing, with the pins that it ends on."""
    for group, targets in ports.described:
        for timing in group.groups("timing"):
            if not timing.text("timing_type").startswith(_NO_BEARING_ON_SETUP):
                yield timing, targets


def pin_pairs(timing: Group, targets: list[str], ports: Ports) -> Iterator[tuple[str, str]]:
    """The (source, target) pairs of a timing group. Two buses pair off bit by bit, unless it says related_bus_pins."""
    for attribute in ("related_pin", "related_bus_pins"):
        for name in words(timing.text(attribute)):
            sources = ports.expand(name, timing)
            if attribute == "related_pin" and len(sources) == len(targets):
                yield from zip(sources, targets, strict=True)
            else:
                yield from itertools.product(sources, targets)


def read_arcs(ports: Ports, pins: Sequence[Pin]) -> tuple[Arc, ...]:
    if ports.header.refusal:
        reason, attribute = ports.header.refusal
        raise ports.header.group.error(f"cell {ports.cell.name} cannot be timed: {reason}", attribute)
    index = {pin.name: number for number, pin in enumerate(pins)}
    arcs: list[Arc] = []
    for timing, targets in timing_groups(ports):
        arcs += itertools.islice(_arcs(timing, targets, ports, pins, index), MAX_ARCS + 1)
        if len(arcs) > MAX_ARCS:
            raise timing.error(f"the cell has more arcs than the limit of {MAX_ARCS}")
    return tuple(arcs)


def _arcs(
    timing: Group, targets: list[str], ports: Ports, pins: Sequence[Pin], index: Mapping[str, int]
) -> Iterator[Arc]:
    if (name := timing.text("timing_type", "combinational")) not in _TYPES:
        raise timing.error(f"the timing_type {name!r} is not known", "timing_type")
    kind, edge, target_edges = _TYPES[name]
    delay, slew = _tables(timing, kind, target_edges, ports)
    if not any(delay + slew):
        return
    if not (timing.text("related_pin") or timing.text("related_bus_pins")):
        raise timing.error("it has no related_pin")
    when = ports.header.expression(timing, "when")
    for source, target in pin_pairs(timing, targets, ports):
        if source not in index:
            raise timing.error(f"the related pin {source} is not a pin of the cell", "related_")
        bit = ports.bits[target]
        yield Arc(
            source=index[source],
            target=index[target],
            kind=kind,
            sense=_sense(timing, kind, source, pins[index[target]]),
            edge=edge,
            when=ports.for_bit(when, bit.position, bit.width),
            delay=delay,
            slew=slew,
        )


def _tables(timing: Group, kind: ArcKind, edges: tuple[int, ...], ports: Ports) -> tuple[Tables, Tables]:
    """The delays or constraints, and the slews."""
    header = ports.header
    is_check = kind in (ArcKind.SETUP, ArcKind.RECOVERY)
    found = {table.kind: table for table in timing.groups(*(_CONSTRAINTS if is_check else _DELAYS + _SLEWS))}
    if not found.keys() & {*_DELAYS, *_CONSTRAINTS}:
        if timing.has(*_OLDER_DELAYS) or timing.attributes.keys() & _OLDER_ATTRIBUTES:
            raise timing.error("its delay is not given as cell_rise, cell_fall or constraint tables")
        if timing.has(*(_DELAYS if is_check else _CONSTRAINTS)):
            raise timing.error("its tables do not suit its timing_type", "timing_type")

    def pair(names: tuple[str, str], unit: float) -> Tables:
        tables: list[Table | None] = [None, None]
        for edge in edges:
            if (name := names[edge]) in found:
                scaled_as = f"{kind.name.lower()}_{name[:4]}" if is_check else name
                tables[edge] = read_table(found[name], header, unit * header.k_factor(ports.cell, scaled_as))
        return tables[RISE], tables[FALL]

    return pair(_CONSTRAINTS if is_check else _DELAYS, header.time), pair(_SLEWS, header.slew)


def _sense(timing: Group, kind: ArcKind, source: str, target: Pin) -> Sense:
    if written := timing.text("timing_sense"):
        if written not in _SENSES:
            raise timing.error(f"the timing_sense {written!r} is not one of {', '.join(_SENSES)}", "timing_sense")
        return _SENSES[written]
    implied = target.function if kind is ArcKind.COMBINATIONAL else None
    return (implied and sense(implied, source, {})) or Sense.BOTH
