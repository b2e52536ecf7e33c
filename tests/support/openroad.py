"""OpenROAD for tests: a strict stand-in for it, and the real program too if it is on PATH."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from cli_samples import LIBS, NESTED_TOP, ROOT, STAGE, write_design
from placed_samples import LEF, WIRE_RC, linked, place

from vlsi_tct.export.eco.tcl import command

STAND_IN = "stand-in"
PROGRAMS = [STAND_IN, *(["openroad"] if shutil.which("openroad") else [])]
COMMAND_FILE = ROOT / "vlsi_tct/integrations/openroad.tcl"
_HERE = Path(__file__).parent
_INTERPRETER = """
import sys, tkinter
try:
    (tcl := tkinter.Tcl()).call("source", sys.argv[1])
except tkinter.TclError:
    tcl.eval("puts $::errorInfo")
    sys.exit(1)
finally:
    tcl.eval("flush stdout")
"""
STAND_IN_COMMAND = [sys.executable, "-c", _INTERPRETER]
_RECORDER = """import json, os, sys
print("@run", json.dumps(sys.argv[1:]))
files = dict(word.partition("=")[::2] for word in sys.argv)
open(files["--eco"], "w").close()
with open(files["--metrics"], "w") as metrics:
    json.dump({"timing__setup__ws": float(os.environ.get("EXPECTED_SLACK", -1))}, metrics)
"""
_SUPPLIES = {"VDD": "POWER", "VSS": "GROUND"}
_ROTATIONS = {"N": "R0", "S": "R180", "FN": "MY", "FS": "MX"}
_COMPONENT = re.compile(r"(?m)^\s*- (\S+) (\w+) .*?\+ (PLACED|FIXED) \( (\d+) (\d+) \) (\w+)")
# Prints all that an ECO may change, but for the names of nets, which depend on how the design was read.
PRINT_STATE = r"""
foreach inst [[ord::get_db_block] getInsts] {
  set parent [[$inst getModule] getModInst]
  set place [expr {[$inst isPlaced] ? "[$inst getLocation] [$inst getOrient] [$inst getPlacementStatus]" : ""}]
  puts "@state [$inst getName] [[$inst getMaster] getName] $place in [expr {$parent eq "NULL" ? "" : [$parent getHierarchicalName]}]"
}
foreach net [[ord::get_db_block] getNets] {
  set pins [lsort [lmap term [concat [$net getITerms] [$net getBTerms]] { string map {\\ {}} [$term getName] }]]
  if {[llength $pins] > 1 || [$net getWire] ne "NULL"} { puts "@state net $pins routed [expr {[$net getWire] ne "NULL"}]" }
}
foreach net [[ord::get_db_block] getModNets] {
  puts "@state module net [$net getName] [lsort [lmap term [$net getITerms] { string map {\\ {}} [$term getName] }]]"
}
"""  # noqa: E501


class Layout(NamedTuple):
    """A design's files, and whether it is linked with -hier."""

    netlist: Path
    sdc: Path
    def_file: Path | None = None
    is_hierarchical: bool = False
    lef: Path = LEF


def run(program, folder, script, variables=None):
    """What the script prints. It must not fail."""
    (folder / "openroad.tcl").write_text(script)
    words = STAND_IN_COMMAND if program == STAND_IN else [program, "-no_splash", "-no_init", "-exit"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "timeout": 900}
    done = subprocess.run([*words, "openroad.tcl"], cwd=folder, env={**os.environ, **(variables or {})}, **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


def printed(output, mark):
    return re.findall(rf"(?m)^@{mark} (.*)$", output)


def small_layout(folder):
    """A placed design of a few cells."""
    write_design(folder, STAGE + NESTED_TOP)
    return Layout(folder / "design.v", folder / "design.sdc", place(folder, folder / "design.v").def_file)


def recording(folder):
    """The variables with which vlsi-tct only prints its words, and writes an ECO script that changes nothing."""
    (folder / "recorder.py").write_text(_RECORDER)
    return {"VLSI_TCT": f"{sys.executable} {folder / 'recorder.py'}"}


def recorded(output):
    return [json.loads(line) for line in printed(output, "run")]


def state(output):
    return sorted(line.replace("\\", "") for line in printed(output, "state"))


def loading(program, layout, libs=LIBS):
    """Tcl that loads the design."""
    reading = [command("read_liberty", str(lib)) for lib in libs]
    design = linked(layout.netlist, LIBS, None)
    if program == STAND_IN:
        sources = [command("source", str(_HERE / f"openroad_{part}.tcl")) for part in ("database", "commands")]
        files = {"verilog": layout.netlist, "def": layout.def_file, "lef": layout.lef, "sdc": layout.sdc}
        known = [command(f"set ::files({kind})", str(path)) for kind, path in files.items()]
        return "\n".join([*sources, *known, *reading, *_built(design, layout), ""])
    lines = [*reading, command("read_lef", str(layout.lef))]
    if layout.is_hierarchical or not layout.def_file:
        lines += [command("read_verilog", str(layout.netlist))]
        lines += [f"link_design {'-hier' if layout.is_hierarchical else ''} {design.top}"]
    if layout.def_file and layout.is_hierarchical:
        lines += [
            f"add_global_connection -net {net} -pin_pattern {net} -{use.lower()}" for net, use in _SUPPLIES.items()
        ]
    if layout.def_file:
        lines += [
            command(f"read_def {'-floorplan_initialize' if layout.is_hierarchical else ''}", str(layout.def_file))
        ]
    return "\n".join([*lines, command("read_sdc", str(layout.sdc)), command("source", str(WIRE_RC)), ""])


def _escaped(parts):
    return "/".join(re.sub(r"([][/\\])", r"\\\1", part) for part in parts)


def _built(design, layout):
    """The design in the stand-in's database, which has twice the DEF's units."""
    yield command("make_block", design.top, 2000)
    for name, body in re.findall(r"(?ms)^MACRO (\S+)(.*?)^END \1$", layout.lef.read_text()):
        pins = re.findall(r"(?s)PIN (\S+)(.*?)END \1", body)
        uses = [
            word for pin, text in pins for word in (pin, (re.findall(r"USE (POWER|GROUND)", text) or ["SIGNAL"])[0])
        ]
        yield command("make_master", name, *uses)
    names, text = design.names, layout.def_file.read_text() if layout.def_file else ""
    has_modules = layout.is_hierarchical or not layout.def_file
    yield from (command("make_module", _escaped(scope.parts)) for scope in names.scopes[1:] if has_modules)
    places = {
        name.replace("\\", ""): (cell, 2 * int(x), 2 * int(y), _ROTATIONS[turn], status.replace("FIXED", "FIRM"))
        for name, cell, status, x, y, turn in _COMPONENT.findall(text)
    }
    instances = [_escaped(names.instance_parts(each)) for each in range(len(design.instance_cell))]
    for each, name in enumerate(instances):
        scope = _escaped(names.instance_parts(each)[:-1]) if has_modules else ""
        cell, *where = places.pop(name.replace("\\", ""), (design.cells[design.instance_cell[each]].name,))
        yield command("make_instance", name, cell, scope, *where)
    yield from (command("make_instance", name, cell, "", *where) for name, (cell, *where) in places.items())
    for supply, use in _SUPPLIES.items() if layout.def_file else ():
        yield command(
            "make_net", supply, use, 0, "", *(word for name in (*instances, *places) for word in (name, supply))
        )
    yield from _nets(design, instances, layout, re.findall(r"- (\S+) [^;]*\+ ROUTED", text))


def _nets(design, instances, layout, routed):
    def words(pins):
        return [word for pin in pins for word in (instances[design.pin_instance[pin]], design.cell_pin(pin)[1].name)]

    names, hierarchy = design.names, design.hierarchy
    flat_names = [names.net(net) if layout.def_file else f"flat{net}" for net in range(design.net_count)]
    for net, name in enumerate(flat_names):
        pins = design.net_pins(net).tolist()
        ports = " ".join(f"{{{names.pin(pin)}}}" for pin in pins if pin >= design.first_port)
        inner = words(pin for pin in pins if pin < design.first_port)
        yield command("make_net", name, "SIGNAL", int(name in routed), ports, *inner)
    pins_on = defaultdict(list)
    for pin, bit in enumerate(hierarchy.pin_bits.tolist()):
        pins_on[bit].append(pin)
    crossing = set(hierarchy.joins.ravel().tolist()) if layout.is_hierarchical else set()
    for scope in names.scopes:
        for bit, name in enumerate(scope.body.module.bit_names, scope.first_bit):
            if bit in crossing:
                flat_name = flat_names[design.bit_net[bit]]
                yield command("make_module_net", _escaped(scope.parts), name, flat_name, *words(pins_on[bit]))
