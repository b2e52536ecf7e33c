"""A wire load model for a design that is not placed yet, from its cells' sizes and their number.

In placed designs, the mean length of a net is close to a constant times its fanout. In cell pitches, that constant
grows with the number of cells by a small power, as Rent's rule predicts (Donath, 1979). A net that reaches much of the
design is no longer than a tree through points spread evenly over it. `benchmarks/wire_estimates.py` checks the fit.
"""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.lef_records import Lef
from vlsi_tct.formats.liberty.records import WireLoad
from vlsi_tct.wires.unit_rc import WireRC

NAME = "from LEF"
_PITCHES_PER_LOAD = 0.75  # in a design of one cell
_GROWTH = 0.2  # the power of the number of cells


def fanout_model(design: LinkedDesign, lef: Lef, wire_rc: WireRC) -> WireLoad:
    """Its lengths are in micrometres."""
    count, pitch = _count_and_pitch(design, lef)
    fanouts = np.append(0.0, 2.0 ** np.arange(25))
    lengths = pitch * np.minimum(_PITCHES_PER_LOAD * count**_GROWTH * fanouts, np.sqrt(count * fanouts))
    points = tuple(zip(fanouts.tolist(), lengths.tolist(), strict=True))
    return WireLoad(NAME, wire_rc.signal.mean_capacitance, 0.0, points, wire_rc.signal.mean_resistance)


def _count_and_pitch(design: LinkedDesign, lef: Lef) -> tuple[int, float]:
    """The number of standard cells that have pins, and the side of a square of their mean area."""
    count, area = 0, 0.0
    for index, first, uses in zip(*np.unique(design.instance_cell, return_index=True, return_counts=True), strict=True):
        cell = design.cells[index]
        macro = lef.macros.get(cell.name)
        if macro is None and cell.pins and not cell.is_macro:
            message = f"cell {cell.name} of instance {design.names.instance(first)} has no macro in the LEF files"
            raise InputError(message, *design.names.place(first))
        if macro and cell.pins and macro.kind not in ("BLOCK", "PAD"):
            count, area = count + int(uses), area + int(uses) * macro.width * macro.height
    return count, math.sqrt(area / max(count, 1))
