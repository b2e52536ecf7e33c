"""Variants of the demonstration cells that are more than their function."""

import functools
import re

from cli_samples import LIBS
from edit_designs import write_libraries

RAILS = "pg_pin (%s) { pg_type : %s; } pg_pin (VSS) { pg_type : primary_ground; }"
# The new cell, the one whose tables it has, what it gains at its head, and at its output.
VARIANTS = (
    ("INVOD", "INV", "", "driver_type : open_drain;"),
    ("NANDOD", "NAND2", "", "driver_type : open_drain;"),
    ("HOT", "NOR2", 'contention_condition : "A & B";', ""),
    ("SIZEONLY", "NAND2", "use_for_size_only : true;", ""),
    ("CLASSED", "INV", "", 'connection_class : "analog";'),
    ("ALIVE", "INV", RAILS % ("KEEP", "backup_power"), ""),
)
HIGH_VARIANTS = (("HVBUF", "BUF", "", ""), ("HVNAND", "NAND2", "", ""), ("UP", "BUF", "is_level_shifter : true;", ""))
DIODE = "cell (DIODE) { area : 1; pin (A) { direction : input; capacitance : 0.001; } }\n"


@functools.cache
def _library(name, variants, volts=1):
    """Its cells take no room and next to no leakage, so that every pass would like to have them."""
    text = LIBS[0].read_text()
    parts = [text[: text.index("  cell (")].replace("demo_rvt", name).replace("voltage : 1;", f"voltage : {volts};")]
    for new, old, head, output in variants:
        for size in ("X1", "X2"):
            cell = re.search(rf"(?ms)^  cell \({old}_{size}_R\).*?^  }}\n", text)[0].replace(f"{old}_", f"{new}_")
            cell = re.sub(r"area : ([\d.]+);", rf"area : \1e-2; {head}", cell)
            cell = re.sub(r"cell_leakage_power : ([\d.]+);", r"cell_leakage_power : \1e-2;", cell)
            parts.append(cell.replace("direction : output;", f"direction : output; {output}"))
    return "".join(parts)


def write_special_libraries(folder):
    """After those of `write_libraries`, one with the VARIANTS and a DIODE, and one at 3.3 V."""
    (folder / "special.lib").write_text(_library("special", VARIANTS) + DIODE + "}\n")
    (folder / "high.lib").write_text(_library("high", HIGH_VARIANTS, 3.3) + "}\n")
    return [*write_libraries(folder), folder / "special.lib", folder / "high.lib"]
