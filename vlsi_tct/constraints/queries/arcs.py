"""The timing arcs that get_timing_edges finds: those of cells, checks included, and the wires between cells."""

from __future__ import annotations

from vlsi_tct.constraints.queries.objects import LIB_PIN, PIN, PORT, Object, Objects, TimingArc
from vlsi_tct.formats.liberty.records import Direction, Sense


def arcs_within(objects: Objects, owner: Object) -> list[TimingArc]:
    """Of a leaf or a library cell. Arcs that differ only in their condition or kind count as one."""
    if (cell := objects.library_cell(owner)) is None:
        return []
    pins = objects.pins_of(owner)
    arcs = (*cell.arcs, *cell.hold_arcs, *cell.non_sequential_arcs)
    return list(dict.fromkeys(TimingArc(pins[arc.source], pins[arc.target], arc.sense, False) for arc in arcs))


def arcs_at(objects: Objects, pin: Object, *, leaving: bool) -> list[TimingArc]:
    """The arcs that start, or else end, at a port or at the pin of a leaf or a library cell."""
    inner = arcs_within(objects, objects.owner(pin)) if pin[0] in (PIN, LIB_PIN) else []
    found = [arc for arc in inner if (arc.source if leaving else arc.target) == pin]
    design = objects.design
    near, far = (Direction.OUTPUT, Direction.INPUT) if leaving else (Direction.INPUT, Direction.OUTPUT)
    if pin[0] in (PIN, PORT) and design.pin_role.item(pin[1]) & near:
        for number in design.net_pins(design.pin_net.item(pin[1])).tolist():
            if number != pin[1] and design.pin_role.item(number) & far:
                other = (PIN if number < design.first_port else PORT, number)
                source, target = (pin, other) if leaving else (other, pin)
                found.append(TimingArc(source, target, Sense.POSITIVE, True))
    return found


def arcs_between(objects: Objects, source: Object, target: Object) -> list[TimingArc]:
    return [arc for arc in arcs_at(objects, target, leaving=False) if arc.source == source]
