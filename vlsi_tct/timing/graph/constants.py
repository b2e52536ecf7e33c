"""Constant propagation from literals, tie cells and case analysis."""

from __future__ import annotations

import functools

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.expressions import evaluate
from vlsi_tct.formats.liberty.records import Cell, Direction

Values = tuple[int, ...]  # of a cell's pins: 0, 1 or NO_VALUE


def named(cell: Cell, values: Values) -> dict[str, int]:
    return {pin.name: value for pin, value in zip(cell.pins, values, strict=True) if value != NO_VALUE}


def constant_outputs(cell: Cell, values: Values) -> tuple[tuple[int, int], ...]:
    """The (pin, value) of each output that the constant inputs fix."""
    known = named(cell, values)
    found = []
    for index, pin in enumerate(cell.pins):
        floats = pin.three_state is not None and evaluate(pin.three_state, known) != 0
        if pin.direction & Direction.OUTPUT and pin.function is not None and not floats:
            value = evaluate(pin.function, known)
            if value is not None:
                found.append((index, value))
    return tuple(found)


def pin_values(design: LinkedDesign, constraints: Constraints) -> Ints:
    """The constant on each pin, or NO_VALUE. A case value on a load holds for that pin alone."""
    role, forced = design.pin_role, constraints.case_values
    values = design.net_value[design.pin_net]
    drivers = np.bincount(design.pin_net[role & Direction.OUTPUT != 0], minlength=design.net_count)
    outputs = functools.cache(constant_outputs)
    used = {index: design.cells[index] for index in np.flatnonzero(np.bincount(design.instance_cell)).tolist()}
    ties = [index for index, cell in used.items() if constant_outputs(cell, (NO_VALUE,) * len(cell.pins))]
    waiting = set(np.flatnonzero(np.isin(design.instance_cell, ties)).tolist())

    def drive(net: int, value: int) -> None:
        pins = design.net_pins(net)
        values[[pin for pin in pins.tolist() if pin not in forced]] = value
        waiting.update(design.pin_instance[pins].tolist())

    for pin, value in forced.items():
        values[pin] = value
        if role[pin] & Direction.OUTPUT:
            drive(design.pin_net[pin], value)
    waiting.update(design.pin_instance[values != NO_VALUE].tolist())
    while waiting:
        if (instance := waiting.pop()) < 0:
            continue
        first, end = design.first_pin[instance : instance + 2]
        for index, value in outputs(design.cells[design.instance_cell[instance]], tuple(values[first:end].tolist())):
            net = design.pin_net[first + index]
            if values[first + index] == NO_VALUE:
                values[first + index] = value
                # A net with several drivers is constant only once they all agree.
                pins = design.net_pins(net)
                if drivers[net] == 1 or np.all(values[pins[role[pins] & Direction.OUTPUT != 0]] == value):
                    drive(net, value)
    return values
