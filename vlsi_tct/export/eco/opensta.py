"""The script for OpenSTA, on its own commands for editing a netlist."""

from __future__ import annotations

from collections.abc import Iterator

from vlsi_tct.export.eco.tcl import command, procedures
from vlsi_tct.results import Sizing


def lines(sizing: Sizing) -> Iterator[str]:
    yield procedures("opensta_swaps.tcl")
    if sizing.edits:
        yield procedures("opensta_edits.tcl")
        yield from _edits(sizing)
        yield "namespace delete vlsi_tct"
    yield from (command("vlsi_tct_replace_cell", swap.instance, swap.new_cell) for swap in sizing.swaps)
    yield "\nunset -nocomplain vlsi_tct_found vlsi_tct_instance\nrename vlsi_tct_replace_cell {}"


def _in_scope(name: str, path: tuple[str, ...], *words: str) -> str:
    return command(f"vlsi_tct::{name}", "/".join(path[:-1]), path[-1], *words)


def _edits(sizing: Sizing) -> Iterator[str]:
    """Nets are found first, while their pins are as in the input."""
    added = set(sizing.added_nets)
    used = [(*edit.path[:-1], net) for edit in sizing.edits for _, _, net in edit.connections if net]
    for path in dict.fromkeys(path for path in (*used, *sizing.removed_nets) if path not in added):
        *owner, pin = sizing.net_pins.get(path, ("",))
        yield _in_scope("find_net", path, "/".join(owner), pin)
    yield from (_in_scope("add_net", path) for path in sizing.added_nets)
    yield from (_in_scope("remove_instance", edit.path) for edit in sizing.edits if not edit.new_cell)
    for edit in (edit for edit in sizing.edits if edit.new_cell):
        words = [word for pin, _, net in edit.connections for word in (pin, net)]
        if edit.old_cell:
            yield _in_scope("reconnect", edit.path, *words)
        else:
            yield _in_scope("add_instance", edit.path, edit.new_cell, *words)
    yield from (_in_scope("remove_net", path) for path in sizing.removed_nets)
