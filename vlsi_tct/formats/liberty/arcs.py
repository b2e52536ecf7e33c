"""A cell's timing groups, as arcs between single pins."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.expressions import sense
from vlsi_tct.formats.liberty.pins import Ports
from vlsi_tct.formats.liberty.records import Arc, ArcKind, Pin, Sense, Table
from vlsi_tct.formats.liberty.syntax import Group
from vlsi_tct.formats.liberty.tables import read_table

MAX_ARCS = 1 << 20

# The kinds in Cell.hold_arcs, Cell.non_sequential_arcs and Cell.arcs.
HOLD_KINDS = frozenset({ArcKind.HOLD, ArcKind.REMOVAL, ArcKind.NON_SEQUENTIAL_HOLD})
NON_SEQUENTIAL_KINDS = frozenset({ArcKind.NON_SEQUENTIAL_SETUP})
SETUP_KINDS = frozenset(ArcKind) - HOLD_KINDS - NON_SEQUENTIAL_KINDS

_CHECKS = {
    ArcKind.SETUP: "setup",
    ArcKind.RECOVERY: "recovery",
    ArcKind.HOLD: "hold",
    ArcKind.REMOVAL: "removal",
    ArcKind.NON_SEQUENTIAL_SETUP: "non_seq_setup",
    ArcKind.NON_SEQUENTIAL_HOLD: "non_seq_hold",
}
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
    **{
        f"{name}_{suffix}": (kind, edge, _EITHER)
        for kind, name in _CHECKS.items()
        for suffix, edge in (("rising", RISE), ("falling", FALL))
    },
}
_NO_BEARING_ON_SLACK = (
    *("skew_", "nochange_", "min_pulse_width", "minimum_period"),
    *("min_clock_tree_path", "max_clock_tree_path"),
)
_SENSES = {"positive_unate": Sense.POSITIVE, "negative_unate": Sense.NEGATIVE, "non_unate": Sense.BOTH}
_DELAYS = ("cell_rise", "cell_fall")
_SLEWS = ("rise_transition", "fall_transition")
_CONSTRAINTS = ("rise_constraint", "fall_constraint")
_OLDER_DELAYS = ("rise_propagation", "fall_propagation")
_OLDER_ATTRIBUTES = ("intrinsic_rise", "intrinsic_fall")

Tables = tuple[Table | None, Table | None]


def timing_groups(ports: Ports, kinds: frozenset[ArcKind]) -> Iterator[tuple[Group, list[str]]]:
    """Each timing group of one of `kinds`, with the pins that it ends on. An unknown type is among the SETUP_KINDS."""
    for group, targets in ports.described:
        for timing in group.groups("timing"):
            name = timing.text("timing_type")
            kind = _TYPES.get(name, _TYPES["combinational"])[0]
            if kind in kinds and not name.startswith(_NO_BEARING_ON_SLACK):
                yield timing, targets


def read_arcs(
    ports: Ports, pins: Sequence[Pin], kinds: frozenset[ArcKind], refusal: InputError | None
) -> tuple[Arc, ...]:
    """The cell's arcs of `kinds`. A cell that cannot be timed has a `refusal`, which is raised."""
    if refusal:
        raise refusal
    if kinds == NON_SEQUENTIAL_KINDS and not ports.cell.mentions(b"non_seq_setup"):
        return ()  # as for nearly every cell, whose timing groups are then parsed only once
    index = {pin.name: number for number, pin in enumerate(pins)}
    arcs: list[Arc] = []
    for timing, targets in timing_groups(ports, kinds):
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
        message = f"cell {ports.cell.name}: a timing group of pin {targets[0]} has no related_pin, and is left out"
        ports.header.warnings.add("timing groups without a related pin", message, timing.source.path, timing.line)
    when = ports.header.expression(timing, "when")
    for source, target in ports.pairs(timing, targets):
        if kind not in SETUP_KINDS and source in ports.bits and not (source in index and target in index):
            continue  # a check on an internal pin that no path reaches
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
    is_check = kind.is_check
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
                scaled_as = f"{_CHECKS[kind]}_{name[:4]}" if is_check else name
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
