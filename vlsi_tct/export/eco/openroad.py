"""The script for OpenROAD: the changes as records, which its Tcl all checks before it makes any."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vlsi_tct.export.eco.tcl import ROTATIONS, command, placed_changes, procedures
from vlsi_tct.formats.lefdef.def_records import ORIENTATIONS
from vlsi_tct.formats.lefdef.syntax import Spelling
from vlsi_tct.results import Sizing

_SPELLING = Spelling()  # that of a database which was linked from Verilog


def lines(sizing: Sizing) -> Iterator[str]:
    yield procedures("openroad_records.tcl")
    yield procedures("openroad_changes.tcl")
    yield "vlsi_tct::eco::run {"
    yield from _of_placement(sizing, sizing.placement.units_per_um) if sizing.placement else _of_netlist(sizing)
    yield "}"


def _flat(path: Sequence[str]) -> str:
    return _SPELLING.spelled(path) if path else ""


def _plain(path: Sequence[str]) -> str:
    return "/".join(path).replace("\\", "")


def _of_netlist(sizing: Sizing) -> Iterator[str]:
    """Linking merges and renames nets, so each net of the input is found by a pin that is on it."""
    pins: dict[tuple[str, ...], tuple[str, ...]] = dict(sizing.net_pins)
    for edit in sizing.edits:
        for pin, old, _ in edit.connections:
            if old:
                pins.setdefault((*edit.path[:-1], old), (*edit.path, pin))
    yield from (command("net_at", _flat(net), _flat(pin[:-1]), pin[-1]) for net, pin in pins.items())
    yield from (command("add_net", _flat(net)) for net in sizing.added_nets)
    yield from (command("swap", _flat(swap.path), swap.old_cell, swap.new_cell) for swap in sizing.swaps)
    for edit in sizing.edits:
        name, scope = _flat(edit.path), edit.path[:-1]
        if not edit.old_cell:
            yield command("add", name, edit.new_cell, _flat(scope), "")
        else:
            yield command("expect", name, edit.old_cell)
        if not edit.new_cell:
            yield command("remove", name)
        for pin, old, new in edit.connections:
            yield command("connect", name, pin, *(_flat((*scope, net)) if net else "" for net in (old, new)), new)
    yield from (command("remove_net", _flat(net)) for net in sizing.removed_nets)


def _of_placement(sizing: Sizing, units: int) -> Iterator[str]:
    """The names are the DEF's. The netlist's edits add what a flat DEF does not say: modules, and their own nets."""
    changes = placed_changes(sizing)
    edits = {_plain(edit.path): edit for edit in sizing.edits}
    old_cells = {name: edit.old_cell for name, edit in edits.items()}
    old_cells |= {_plain(swap.path): swap.old_cell for swap in sizing.swaps}
    local_nets = {
        (name, pin): (*edit.path[:-1], new) for name, edit in edits.items() for pin, _, new in edit.connections
    }
    plain, added_nets = _SPELLING.plain, {"", *changes.added_nets}

    yield command("units", units)
    pins = {old: (name, pin) for name, pin, old, _, _ in changes.pins if old}
    for name, pin, _, new, _ in changes.pins:
        local_net = local_nets.get((plain(name), pin), ("",))
        if new not in added_nets and local_net in sizing.net_pins:
            *owner, pin_name = sizing.net_pins[local_net]
            pins.setdefault(new, (_flat(owner), pin_name))
    yield from (command("net_or_at", net, *pin) for net, pin in pins.items())
    yield from (command("add_net", name) for name in changes.added_nets)
    yield from (command("swap", each.name, old_cells.get(plain(each.name), ""), each.macro) for each in changes.swapped)
    for each in changes.added:
        edit = edits.get(plain(each.name))
        yield command("add", each.name, each.macro, _flat(edit.path[:-1] if edit else ()), each.region)
    for name in dict.fromkeys(change.component for change in changes.pins):
        if cell := old_cells.get(plain(name)):
            yield command("expect", name, cell)
    yield from (command("remove", name) for name in (*changes.removed, *changes.removed_fillers))
    for name, pin, old, new, _ in changes.pins:
        yield command("connect", name, pin, old, new, local_nets.get((plain(name), pin), ("",))[-1])
    yield from (command("supply", each.component, each.pin, each.new_net) for each in changes.supplies)
    for each in (*changes.added, *changes.moved):
        yield command("place", each.name, each.x, each.y, ROTATIONS[ORIENTATIONS[each.orientation]])
    yield from (command("unroute", name) for name in changes.unrouted_nets)
    yield from (command("remove_net", name) for name in changes.removed_nets)
