"""Puts the lumped capacitances of a SPEF file on the nets of a design."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.spef.reader import Parasitics


def annotate(design: LinkedDesign, parasitics: Parasitics, warnings: Warnings) -> NDArray[np.float64]:
    """The wire capacitance in pF of each net, as [net, EARLY or LATE]; NaN where the file has none.

    Nets of the file that are one net here, because an `assign` joins them, add up.
    """
    nets = design_nets(design, parasitics)
    found = nets >= 0
    if len(nets) and not found.any():
        message = f"none of its nets, such as {parasitics.names[0]}, is in design {design.top}"
        raise InputError(message, parasitics.file, parasitics.lines[0])
    for index in np.flatnonzero(~found).tolist():
        message = f"net {parasitics.names[index]} is not in design {design.top}"
        warnings.add("SPEF nets that are not in the design", message, parasitics.file, parasitics.lines[index])
    wires = np.full((design.net_count, 2), np.nan)
    wires[nets[found]] = 0.0
    np.add.at(wires, nets[found], parasitics.capacitance[found])
    if parasitics.includes_input_pins or parasitics.includes_output_pins:
        included = np.bincount(design.pin_net, included_pin_loads(design, parasitics), design.net_count)
        wires = np.maximum(wires - included[:, None], 0.0)
    return wires


def design_nets(design: LinkedDesign, parasitics: Parasitics) -> NDArray[np.int64]:
    """The design's net for each of the file's, or -1."""
    return np.array([_net(design, *net) for net in zip(parasitics.names, parasitics.pins, strict=True)], np.int64)


def _net(design: LinkedDesign, name: str, pins: Sequence[str]) -> int:
    """The net of this name, unless the pins tell otherwise: without escapes, two nets can have one name."""
    named, connected = design.names.find_net(name), []
    for pin in map(design.names.find_pin, pins):
        if pin is not None:
            connected.append(int(design.pin_net[pin]))
            if connected[-1] == named:
                return connected[-1]
    return connected[0] if connected else -1 if named is None else named


def included_pin_loads(design: LinkedDesign, parasitics: Parasitics) -> NDArray[np.float64]:
    """What the file has counted for each pin. The least of a pin's values leaves the most to the wire."""
    counted = Direction.INPUT * parasitics.includes_input_pins | Direction.OUTPUT * parasitics.includes_output_pins
    by_cell = {
        cell: [min(map(min, pin.capacitance)) if pin.direction & counted else 0.0 for pin in design.cells[cell].pins]
        for cell in np.unique(design.decision_cell).tolist()
    }
    by_pin = [capacitance for cell in design.instance_cell.tolist() for capacitance in by_cell[cell]]
    return np.append(by_pin, np.zeros(len(design.port_names)))
