"""Placed designs for tests: the bundled ones, and a placement for any small netlist."""

import runpy
from pathlib import Path
from typing import NamedTuple

from cli_samples import COUNTER, LIBS, ROOT

LEF, WIRE_RC = ROOT / "libs/demo.lef", ROOT / "libs/demo_rc.tcl"
_PLACE, _GENERATE_LEF = (runpy.run_path(ROOT / path) for path in ("netlists/place.py", "libs/generate_lef.py"))
linked, with_clock_tree = _PLACE["linked"], _PLACE["with_clock_tree"]
SITE, ROW, MARGIN = _PLACE["SITE"], _PLACE["ROW"], _PLACE["MARGIN"]  # in database units, 1,000 to the micrometre


class Placed(NamedTuple):
    netlist: Path
    def_file: Path
    lef: Path = LEF

    @property
    def flags(self):
        """Those that a placed design adds to a command."""
        return ["--def", str(self.def_file), "--lef", str(self.lef), "--wire-rc", str(WIRE_RC)]


PLACED_COUNTER = Placed(COUNTER, ROOT / "netlists/counter.def")  # its clock is ideal
PLACED_ALU = Placed(ROOT / "netlists/alu_placed.v", ROOT / "netlists/alu_placed.def")  # it has a clock tree
PLACED_ALU_SDC = ROOT / "netlists/alu_placed.sdc"


def place(folder, netlist, libs=LIBS, *, top=None, utilisation=0.65, fillers=False):
    """A legal, flat placement of a netlist file, as placed.def in `folder`. Other libraries get a LEF there too."""
    lef = LEF
    if list(libs) != LIBS:
        (lef := folder / "placed.lef").write_text(_GENERATE_LEF["lef_text"](libs))
    placer = _PLACE["Placer"](linked(netlist, libs, top), lef, utilisation)
    (folder / "placed.def").write_bytes(placer.text(placer.placed(), fillers=fillers))
    return Placed(netlist, folder / "placed.def", lef)
