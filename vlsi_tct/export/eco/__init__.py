"""The swaps, edits and positions of a result as a Tcl script for another tool."""

from __future__ import annotations

from vlsi_tct.core.errors import InputError
from vlsi_tct.export.eco import openroad, opensta, vendors
from vlsi_tct.results import Sizing

_WRITERS = {
    "opensta": opensta.lines,
    "openroad": openroad.lines,
    "primetime": vendors.primetime_lines,
    "innovus": vendors.innovus_lines,
}
_WITH_EDITS = ("opensta", "openroad")
_WITH_POSITIONS = ("openroad", "innovus")


def check_dialect(dialect: str, restructures: bool, placed: bool = False) -> None:
    """Refuse a dialect that could not carry the result."""
    if placed and dialect not in _WITH_POSITIONS:
        advice = f"use {' or '.join(_WITH_POSITIONS)}, or read the written netlist and DEF"
        raise InputError(f"an ECO script for {dialect} has no positions, which a placed design needs: {advice}")
    if restructures and dialect not in _WITH_EDITS:
        others = "openroad" if placed else " or ".join(_WITH_EDITS)
        advice = f"use {others}, or read the written netlist"
        raise InputError(f"an ECO script for {dialect} can only swap cells, not restructure: {advice}")


def script(sizing: Sizing, dialect: str) -> str:
    check_dialect(dialect, bool(sizing.edits), placed=sizing.placement is not None)
    loaded = "design loaded" if sizing.placement else "netlist linked"
    heading = f"# From vlsi-tct, for {dialect}. Source it with the input {loaded}. Swaps: {len(sizing.swaps)}."
    if sizing.edits:
        heading += f" Edits: {len(sizing.edits)}."
    return "\n".join([heading, *_WRITERS[dialect](sizing), ""])
