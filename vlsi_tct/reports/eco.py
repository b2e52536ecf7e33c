"""The swaps as a Tcl script for another tool."""

from __future__ import annotations

import re

from vlsi_tct.results import Sizing, Swap

_OPENSTA_START = r"""
# Instances are found by exact name, since get_cells takes patterns and releases differ in what they escape.
array unset vlsi_tct_found
foreach vlsi_tct_instance [get_cells -hierarchical *] {
  lappend vlsi_tct_found([regsub -all {\\(.)} [get_full_name $vlsi_tct_instance] {\1}]) $vlsi_tct_instance
}
proc vlsi_tct_replace_cell {name cell} {
  upvar 1 vlsi_tct_found found
  if {![info exists found($name)] || [llength $found($name)] != 1} {
    error "vlsi-tct: the design has not exactly one instance called $name"
  }
  if {[replace_cell [lindex $found($name) 0] $cell] eq "0"} {
    error "vlsi-tct: cannot change $name to $cell"
  }
}
"""
_OPENSTA_END = "\nunset -nocomplain vlsi_tct_found vlsi_tct_instance\nrename vlsi_tct_replace_cell {}"


def _word(text: str) -> str:
    """One Tcl word whose value is `text`, in ASCII."""
    if re.fullmatch(r"[ -~]*", text) and not re.search(r"[{}\\]", text):
        return f"{{{text}}}"
    return re.sub(r"(?a)[^\w/.]", lambda c: f"\\{c[0]}" if "!" <= c[0] <= "~" else f"\\u{ord(c[0]):04x}", text)


def _primetime(swap: Swap) -> str:
    """Its commands take lists of patterns, so a name that is more than a plain word is looked up exactly."""
    name = _word(swap.instance)
    found = name if re.fullmatch(r"[\w/.$\[\]]+", swap.instance) else f"[get_cells -exact [list {name}]]"
    return f"size_cell {found} {_word(swap.new_cell)}"


def script(sizing: Sizing, dialect: str) -> str:
    lines = [f"# From vlsi-tct, for {dialect}. Source it with the input netlist linked. Swaps: {len(sizing.swaps)}."]
    if dialect == "primetime":
        lines += map(_primetime, sizing.swaps)
    elif dialect == "innovus":
        changes = (f"ecoChangeCell -inst {_word(s.instance)} -cell {_word(s.new_cell)}" for s in sizing.swaps)
        lines += ["setEcoMode -batchMode true", *changes, "setEcoMode -batchMode false"]
    else:
        changes = (f"vlsi_tct_replace_cell {_word(s.instance)} {_word(s.new_cell)}" for s in sizing.swaps)
        lines += [_OPENSTA_START, *changes, _OPENSTA_END]
    return "\n".join([*lines, ""])
