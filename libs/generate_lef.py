"""Write demo.lef, for the cells of all the demonstration libraries: `python libs/generate_lef.py [FOLDER]`.

A cell is one row high, and as wide as its Liberty area says. Its pins lie side by side, the inputs first.
Lengths are in micrometres.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Cell, Direction

SITE_WIDTH, ROW_HEIGHT = 0.2, 1.25
METALS = 5
WIRE_WIDTH = 0.06
FILLER_SITES = (1, 2, 4, 8)
HEADER = f"""# Written by generate_lef.py for demonstrations and tests. It describes no real process.
VERSION 5.8 ;
BUSBITCHARS "[]" ;
DIVIDERCHAR "/" ;
UNITS
  DATABASE MICRONS 1000 ;
END UNITS
MANUFACTURINGGRID 0.005 ;

SITE core
  CLASS CORE ;
  SYMMETRY Y ;
  SIZE {SITE_WIDTH} BY {ROW_HEIGHT} ;
END core
"""


def layers() -> Iterable[str]:
    for number in range(1, METALS + 1):
        direction = "HORIZONTAL" if number % 2 else "VERTICAL"
        yield (
            f"LAYER metal{number}\n  TYPE ROUTING ;\n  DIRECTION {direction} ;\n  PITCH {SITE_WIDTH} ;\n"
            f"  WIDTH {WIRE_WIDTH} ;\n  SPACING {WIRE_WIDTH} ;\nEND metal{number}\n"
        )
        if number < METALS:
            yield f"LAYER via{number}\n  TYPE CUT ;\nEND via{number}\n"


def pin(name: str, direction: str, use: str, *corners: float) -> str:
    rectangle = " ".join(f"{round(value / 0.005) * 0.005:.3f}" for value in corners)
    port = f"PORT LAYER metal1 ; RECT {rectangle} ; END"
    return f"  PIN {name}\n    DIRECTION {direction} ; USE {use} ;\n    {port}\n  END {name}\n"


def macro(name: str, kind: str, sites: int, directions: Mapping[str, str]) -> str:
    width = sites * SITE_WIDTH
    text = f"MACRO {name}\n  CLASS {kind} ;\n  SIZE {width:.1f} BY {ROW_HEIGHT} ;\n  SYMMETRY X Y ;\n  SITE core ;\n"
    for place, (pin_name, direction) in enumerate(directions.items()):
        x, top = (place + 0.5) * width / len(directions), 1.0 if direction == "OUTPUT" else 0.65
        text += pin(pin_name, direction, "SIGNAL", x - WIRE_WIDTH / 2, 0.35, x + WIRE_WIDTH / 2, top)
    for supply, use, y in ("VDD", "POWER", ROW_HEIGHT), ("VSS", "GROUND", 0):
        text += pin(supply, "INOUT", use, 0, y - 0.08, width, y + 0.08)
    return f"{text}END {name}\n"


def cell_macro(cell: Cell) -> str:
    pins = sorted((pin for pin in cell.pins if pin.direction != Direction.INTERNAL), key=lambda pin: pin.direction)
    sites = max(1, round(cell.area / (SITE_WIDTH * ROW_HEIGHT)))
    return macro(cell.name, "CORE", sites, {pin.name: pin.direction.name for pin in pins})


def lef_text(libraries: Iterable[Path]) -> str:
    cells = {cell.name: cell for library in read_libraries(list(libraries), Warnings()) for cell in library.cells}
    fillers = (macro(f"FILL_X{sites}", "CORE SPACER", sites, {}) for sites in FILLER_SITES)
    parts = [HEADER, *layers(), *map(cell_macro, cells.values()), *fillers, macro("TAP", "CORE WELLTAP", 1, {})]
    return "\n".join([*parts, "END LIBRARY\n"])


if __name__ == "__main__":
    here = Path(__file__).parent
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else here
    (folder / "demo.lef").write_bytes(lef_text(here / f"demo_{vt}.lib" for vt in ("rvt", "lvt")).encode())
