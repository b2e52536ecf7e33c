"""The swaps and edits as a Tcl script for another tool."""

from __future__ import annotations

import re
from collections.abc import Iterator

from vlsi_tct.core.errors import InputError
from vlsi_tct.results import Sizing, Swap

_DIALECTS_WITH_EDITS = ("opensta", "openroad")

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
_EDITS_START = r"""
# A scope is the path of a module's instance, and empty for the top. A design that was linked flat has only the top.
namespace eval vlsi_tct {
  variable found
  variable scoped_nets
  variable nets

  proc plain {name} { regsub -all {\\(.)} $name {\1} }

  proc instance {name} {
    variable found
    if {![info exists found($name)] || [llength $found($name)] != 1} {
      error "vlsi-tct: the design has not exactly one instance called $name"
    }
    lindex $found($name) 0
  }

  proc has_scope {scope} {
    variable found
    expr {$scope eq "" || ([info exists found($scope)] && ![[instance $scope] is_leaf])}
  }

  proc scope_instance {scope} {
    if {$scope eq ""} { sta::top_instance } else { instance $scope }
  }

  # The parent and the name of a new instance or net.
  proc home {scope name} {
    if {[has_scope $scope]} { return [list [scope_instance $scope] $name] }
    list [sta::top_instance] [string map {[ \\[ ] \\]} $scope]/$name
  }

  proc named_nets {scope name} {
    variable scoped_nets
    if {![info exists scoped_nets([list $scope])] && [has_scope $scope]} {
      set scoped_nets([list $scope]) {}
      set iterator [[scope_instance $scope] net_iterator]
      while {[$iterator has_next]} {
        set net [$iterator next]
        lappend scoped_nets([list $scope [plain [get_name $net]]]) $net
      }
      $iterator finish
    }
    if {[info exists scoped_nets([list $scope $name])]} { return $scoped_nets([list $scope $name]) }
  }

  # Linking merges and renames some nets. Those are found by a pin that is on them, or else by a port.
  proc find_net {scope name owner pin_name} {
    variable nets
    set net [named_nets $scope $name]
    if {[llength $net] != 1 && $pin_name ne ""} {
      set pin [[expr {$owner eq "" ? [sta::top_instance] : [instance $owner]}] find_pin $pin_name]
      if {$pin ne "NULL"} { set net [expr {$owner eq "" ? [[$pin term] net] : [$pin net]}] }
    }
    if {[llength $net] != 1 || $net eq "NULL"} { error "vlsi-tct: cannot find net $name of {$scope}" }
    set nets([list $scope $name]) $net
  }

  proc add_net {scope name} {
    variable nets
    lassign [home $scope $name] parent new_name
    set nets([list $scope $name]) [sta::make_net_cmd $new_name $parent]
  }

  proc remove_net {scope name} {
    variable nets
    sta::delete_net_cmd $nets([list $scope $name])
  }

  # `connections` are pins and nets in turn. An empty net leaves the pin open.
  proc wire {inst scope connections} {
    variable nets
    foreach {pin_name net} $connections {
      set pin [$inst find_pin $pin_name]
      if {$pin ne "NULL" && [$pin net] ne "NULL"} { sta::disconnect_pin_cmd $pin }
      if {$net eq ""} { continue }
      # Twice, since OpenSTA 3.1 drops its estimate of a net's wire only when a pin leaves the net.
      set port [[$inst cell] find_port $pin_name]
      sta::connect_pin_cmd $inst $port $nets([list $scope $net])
      sta::disconnect_pin_cmd [$inst find_pin $pin_name]
      sta::connect_pin_cmd $inst $port $nets([list $scope $net])
    }
  }

  proc add_instance {scope name cell args} {
    lassign [home $scope $name] parent new_name
    set inst [sta::make_instance_cmd $new_name [sta::get_lib_cell_error lib_cell $cell] $parent]
    if {$inst eq "NULL"} { error "vlsi-tct: cannot make an instance of $cell" }
    wire $inst $scope $args
  }

  proc reconnect {scope name args} { wire [instance [full_name $scope $name]] $scope $args }
  proc remove_instance {scope name} { sta::delete_instance_cmd [instance [full_name $scope $name]] }
  proc full_name {scope name} { if {$scope eq ""} { return $name } else { return $scope/$name } }
}
array set vlsi_tct::found [array get vlsi_tct_found]
if {[info commands ::ord::get_db_block] ne ""} {
  foreach vlsi_tct_instance [get_cells *] {
    if {![$vlsi_tct_instance is_leaf]} { error "vlsi-tct: these edits need a design that was linked without -hier" }
  }
}
"""
_EDITS_END = "namespace delete vlsi_tct"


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


def _command(name: str, path: tuple[str, ...], *words: str) -> str:
    return " ".join([f"vlsi_tct::{name}", *map(_word, ["/".join(path[:-1]), path[-1], *words])])


def _edit_commands(sizing: Sizing) -> Iterator[str]:
    """Nets are found first, while their pins are as in the input."""
    added = set(sizing.added_nets)
    used = [(*edit.path[:-1], net) for edit in sizing.edits for _, _, net in edit.connections if net]
    for path in dict.fromkeys(path for path in (*used, *sizing.removed_nets) if path not in added):
        *owner, pin = sizing.net_pins.get(path, ("",))
        yield _command("find_net", path, "/".join(owner), pin)
    yield from (_command("add_net", path) for path in sizing.added_nets)
    yield from (_command("remove_instance", edit.path) for edit in sizing.edits if not edit.new_cell)
    for edit in (edit for edit in sizing.edits if edit.new_cell):
        words = [word for pin, _, net in edit.connections for word in (pin, net)]
        if edit.old_cell:
            yield _command("reconnect", edit.path, *words)
        else:
            yield _command("add_instance", edit.path, edit.new_cell, *words)
    yield from (_command("remove_net", path) for path in sizing.removed_nets)


def check_dialect(dialect: str, restructures: bool) -> None:
    """Refuse a dialect that could not carry the result."""
    if restructures and dialect not in _DIALECTS_WITH_EDITS:
        advice = f"use {' or '.join(_DIALECTS_WITH_EDITS)}, or read the written netlist"
        raise InputError(f"an ECO script for {dialect} can only swap cells, not restructure: {advice}")


def script(sizing: Sizing, dialect: str) -> str:
    check_dialect(dialect, bool(sizing.edits))
    counts = f"Swaps: {len(sizing.swaps)}." + f" Edits: {len(sizing.edits)}." * bool(sizing.edits)
    lines = [f"# From vlsi-tct, for {dialect}. Source it with the input netlist linked. {counts}"]
    if dialect == "primetime":
        lines += map(_primetime, sizing.swaps)
    elif dialect == "innovus":
        changes = (f"ecoChangeCell -inst {_word(s.instance)} -cell {_word(s.new_cell)}" for s in sizing.swaps)
        lines += ["setEcoMode -batchMode true", *changes, "setEcoMode -batchMode false"]
    else:
        changes = (f"vlsi_tct_replace_cell {_word(s.instance)} {_word(s.new_cell)}" for s in sizing.swaps)
        edits = [_EDITS_START, *_edit_commands(sizing), _EDITS_END] if sizing.edits else []
        lines += [_OPENSTA_START, *edits, *changes, _OPENSTA_END]
    return "\n".join([*lines, ""])
