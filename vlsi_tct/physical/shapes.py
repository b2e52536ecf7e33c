"""The size and the pins of each library cell, from its LEF macro."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, Records, new_records
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.geometry import macro_size
from vlsi_tct.formats.lefdef.lef_records import Lef, Macro
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.physical.model import NO_LAYER, Shape
from vlsi_tct.physical.rows import RowPlan

_FILLER_NAME = re.compile(r"fill|decap", re.IGNORECASE)
_TAP_NAME = re.compile(r"tap|tie|endcap", re.IGNORECASE)


def is_filler(macro: Macro) -> bool:
    """Some libraries give their fillers no subclass, and some call their taps spacers."""
    if macro.kind != "CORE" or _TAP_NAME.search(macro.name):
        return False
    return macro.subclass == "SPACER" or (macro.subclass in ("", "FEEDTHRU") and bool(_FILLER_NAME.search(macro.name)))


def _missing_pins(cell: Cell, macro: Macro) -> list[str]:
    return [pin.name for pin in cell.pins if pin.direction != Direction.INTERNAL and pin.name not in macro.pins]


def cell_shapes(cells: Sequence[Cell], lef: Lef, plan: RowPlan, units: int) -> Records[Shape]:
    shapes = new_records(Shape, len(cells))
    heights = set(plan.rows["height"].tolist())
    one_row = (macro for macro in lef.macros.values() if macro_size(macro, units)[1] in heights)
    usual_supply = next((use for use, _ in Counter(macro.bottom_supply for macro in one_row).most_common() if use), "")
    for index, cell in enumerate(cells):
        if (macro := lef.macros.get(cell.name)) is None:
            continue
        width, height = macro_size(macro, units)
        upright, flipped = _rail_parity(macro, height, plan, usual_supply, units, lef)
        has_rows = macro.kind == "CORE" and width > 0 and plan.has_rows_for(macro.site, height)
        is_placeable = has_rows and not _missing_pins(cell, macro) and not (macro.has_edge_types and lef.edge_spacing)
        shapes[index] = (
            width,
            height,
            plan.kinds.get(macro.site, 0),
            upright,
            flipped,
            "Y" in macro.symmetry,
            is_placeable,
        )
    return shapes


def _rail_parity(macro: Macro, height: int, plan: RowPlan, usual: str, units: int, lef: Lef) -> tuple[bool, bool]:
    """Whether the cell's lower edge may be in an upright row, and in a flipped one.

    A cell of an even number of rows has one supply at both edges. Rows of its own tall site already allow for that.
    """
    has_own_rows = macro.site in plan.kinds and round(lef.sites[macro.site].height * units) == height
    if has_own_rows or not len(plan.rows) or height % (2 * int(plan.rows["height"].min())):
        return True, True
    own = macro.bottom_supply
    is_upright = own == usual or not (own and usual)
    return is_upright, not is_upright


def supply_pins(design: LinkedDesign, lef: Lef) -> Bools:
    """By pin: those that Liberty lists among the signals, though the LEF has them as POWER or GROUND."""
    macros = (lef.macros.get(cell.name) for cell in design.cells)
    supplies = [{name for name, pin in macro.pins.items() if pin.is_supply} if macro else set() for macro in macros]
    marks = np.array(
        [pin.name in own for cell, own in zip(design.cells, supplies, strict=True) for pin in cell.pins], bool
    )
    return np.append(marks[design.library_pins(design.instance_cell)], np.zeros(len(design.port_names), bool))


def layer_numbers(lef: Lef) -> Mapping[str, int]:
    """Of the routing layers."""
    return {name: number for number, (name, layer) in enumerate(lef.layers.items()) if layer.kind == "ROUTING"}


def pin_geometry(cells: Sequence[Cell], lef: Lef) -> tuple[Floats, Ints]:
    """The offset and the layer of each pin of each cell. A pin is at the plain mean of the centres of its shapes."""
    routing = layer_numbers(lef)
    offsets: list[tuple[float, float]] = []
    layers: list[int] = []
    for cell in cells:
        macro = lef.macros.get(cell.name)
        for pin in cell.pins:
            shapes = macro.pins[pin.name].shapes if macro and pin.name in macro.pins else ()
            if shapes:
                x = sum(shape.left + shape.right for shape in shapes) / (2 * len(shapes))
                y = sum(shape.bottom + shape.top for shape in shapes) / (2 * len(shapes))
                offsets.append((x, y))
            else:
                offsets.append((macro.width / 2, macro.height / 2) if macro else (0.0, 0.0))
            layers.append(min((routing[shape.layer] for shape in shapes if shape.layer in routing), default=NO_LAYER))
    return np.array(offsets, np.float64).reshape(-1, 2), np.array(layers, np.int32)
