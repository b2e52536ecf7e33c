"""Checks that every net is driven in a way that can be timed."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.hierarchy import BITS, Hierarchy
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.verilog.records import ONE

_BLACK_BOX_MARKS = frozenset({"blackbox", "black_box", "syn_black_box"})


def net_values(hierarchy: Hierarchy, bit_net: Ints) -> NDArray[np.int8]:
    """The constant on each net, from literals and supply nets."""
    values = np.full(bit_net.max(initial=-1) + 1, NO_VALUE, np.int8)
    nets, tied = bit_net[hierarchy.ties[:, 0]], hierarchy.ties[:, 1] == ONE
    values[nets] = tied
    conflicts = nets[values[nets] != tied]
    if len(conflicts):
        for bit in np.flatnonzero(bit_net == conflicts[0]).tolist():
            scope = hierarchy.scope_of(BITS, bit)
            module, local = hierarchy.body(scope).module, bit - hierarchy.first[scope, BITS]
            if local < module.bit_count:
                message = f"net {module.bit_names[local]} of module {module.name} is tied to both 0 and 1"
                raise InputError(message, *hierarchy.netlist.place(module.position))
    return values


def check_drivers(design: LinkedDesign, warnings: Warnings) -> None:
    """Refuse drivers that fight, and loads whose driver is missing from an empty module."""
    outputs = np.flatnonzero(design.pin_role == Direction.OUTPUT)
    nets = design.pin_net[outputs]
    sources = np.bincount(nets, minlength=design.net_count) + (design.net_value != NO_VALUE)
    shared: dict[int, list[int]] = {}
    for pin in outputs[sources[nets] > 1].tolist():
        net = int(design.pin_net[pin])
        if pin >= design.first_port or design.net_value[net] != NO_VALUE or not design.cell_pin(pin)[1].can_float:
            shared.setdefault(net, []).append(pin)
    for net, pins in shared.items():
        _check_net(design, net, pins, warnings)
    _check_empty_modules(design, warnings)


def _inputs(design: LinkedDesign, pin: int) -> Hashable:
    """What a driver's value depends on. Drivers in parallel agree in this."""
    if pin >= design.first_port:
        return pin
    instance = design.pin_instance[pin]
    pins = slice(design.first_pin[instance], design.first_pin[instance + 1])
    nets = design.pin_net[pins][design.pin_role[pins] & Direction.INPUT != 0].tolist()
    inputs = frozenset(net if design.net_value[net] == NO_VALUE else -1 - int(design.net_value[net]) for net in nets)
    return inputs or design.cell_pin(pin)[1].function


def _check_net(design: LinkedDesign, net: int, pins: list[int], warnings: Warnings) -> None:
    """`pins` are the drivers of a net that cannot give way to the others, with any input ports last."""
    names, first, value = design.names, pins[0], int(design.net_value[net])
    place = names.place(design.pin_instance[first]) if first < design.first_port else (design.file, None)
    if value != NO_VALUE and first >= design.first_port:
        message = f"input {names.pin(first)} is tied to {value} in the netlist, so no path starts at it"
        warnings.add("inputs tied to constants", message, *place)
    elif value != NO_VALUE and _inputs(design, first) != ("const", value):
        raise InputError(f"net {names.net(net)} is tied to {value} and also driven by {names.pin(first)}", *place)
    inputs = _inputs(design, first)
    for other in (pin for pin in pins[1:] if _inputs(design, pin) != inputs):
        if other < design.first_port:
            second = "{} ({}:{})".format(names.pin(other), *names.place(design.pin_instance[other]))
        else:
            second = f"the input port {names.pin(other)}"
        message = f"net {names.net(net)} has two drivers with different inputs: {names.pin(first)} and {second}"
        raise InputError(message, *place)


def _check_empty_modules(design: LinkedDesign, warnings: Warnings) -> None:
    """An empty module is either what optimisation left over, which is harmless, or a macro without its library."""
    hierarchy = design.hierarchy
    empty = [(number, body) for number, body in enumerate(hierarchy.bodies[:-1]) if body.module.is_stub]
    if not empty:
        return
    starved = np.zeros(design.net_count, bool)
    starved[design.pin_net[design.pin_role == Direction.INPUT]] = True
    starved[design.pin_net[design.pin_role & Direction.OUTPUT != 0]] = False
    starved &= design.net_value == NO_VALUE
    for number, body in empty:
        module, place = body.module, hierarchy.netlist.place(body.module.position)
        outputs = [bit for port in module.ports if port.direction == Direction.OUTPUT for bit in port.bits]
        bits = hierarchy.first[hierarchy.scope_body == number, BITS, None] + np.array(outputs, np.int64)
        if starved[design.bit_net[bits]].any() or (outputs and module.marks & _BLACK_BOX_MARKS):
            message = f"module {module.name} is empty and in no library, so its outputs cannot be timed"
            raise InputError(f"{message}: give its netlist or its Liberty file", *place)
        if module.ports:
            warnings.add("empty modules", f"module {module.name} is empty and in no library: it is not timed", *place)
