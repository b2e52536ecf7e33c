"""Compares an edited design with its original by bit-parallel simulation.

Both get the same random values at the input ports and at the outputs of the cut points, and must then agree at
the output ports and at every input of a cut point. A row of 64-bit words holds a net's value in many patterns.
It reads cell functions by code of its own, so that a fault in that of restructuring cannot hide here too.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.logic import Logic, has_complementary_state
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction, Expression

Words = NDArray[np.uint64]

_WORDS = 256  # for each net, so 16,384 patterns
_MOST_WORDS_AT_ONCE = 1 << 23  # over all nets
_ONES = ~np.uint64(0)
# The words of a row take these in turn: how often a bit departs from its row's usual value, as a power of 1/2, and
# that value. Only patterns of nearly all ones or zeros get through a wide AND or OR; None draws it for each word.
_BIASES = ((1, 0), (2, 0), (2, 1), (4, 0), (4, 1), (6, 0), (6, 1), (4, None))
_OPERATORS: dict[str, Callable[[Words, Words], Words]] = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


def difference(id_map: IdMap, logic: Logic, classes: Sequence[int]) -> str | None:
    """One way in which the new design does not behave as the old, whose `logic` and cell `classes` are given."""
    old, new = id_map.old, id_map.new
    stays = id_map.instances != NEW
    cut_points = stays & logic.cut_points[id_map.instances] if len(logic.cut_points) else stays
    if fault := _structural_fault(id_map, logic, classes):
        return fault
    edited = Logic(new)
    for instance in np.flatnonzero(edited.cut_points & ~cut_points)[:1].tolist():
        return f"{new.names.instance(instance)} is in a new loop, shares its net with another driver, or is no gate"
    if not np.array_equal(edited.cut_points, cut_points):
        edited = Logic(new, cut_points)
    sources = _Sources(logic)
    before = _Simulator(logic, sources, np.arange(len(old.pin_net)), np.arange(old.net_count))
    after = _Simulator(edited, sources, id_map.pins, id_map.nets)
    sinks = np.flatnonzero(_at_cut_points(edited) & (new.pin_role & Direction.INPUT != 0))
    random, step = np.random.default_rng(0), len(_BIASES)
    width = int(np.clip(_MOST_WORDS_AT_ONCE // max(old.net_count, new.net_count, 1) // step * step, step, _WORDS))
    for _ in range(0, _WORDS, width):
        free = _patterns(random, sources.count, width)
        differs = before.run(free)[old.pin_net[id_map.pins[sinks]]] != after.run(free)[new.pin_net[sinks]]
        for pin in sinks[differs.any(axis=1)][:1].tolist():
            return f"{new.names.pin(pin)} has another function"
    return None


def _structural_fault(id_map: IdMap, logic: Logic, classes: Sequence[int]) -> str | None:
    old, new = id_map.old, id_map.new
    for instance in id_map.removed_instances[logic.cut_points[id_map.removed_instances]][:1].tolist():
        return f"{old.names.instance(instance)} is gone"
    if (old.port_names, old.port_directions) != (new.port_names, new.port_directions):
        return "the ports are not the same"
    stay = np.flatnonzero(id_map.instances != NEW)
    old_classes = np.array(classes)
    new_classes = old_classes[[old.cell_index[cell.name] for cell in new.cells]]
    changed = new_classes[new.instance_cell[stay]] != old_classes[old.instance_cell[id_map.instances[stay]]]
    for instance in stay[changed][:1].tolist():
        return f"{new.names.instance(instance)} has a cell of another kind"
    return None


def _at_cut_points(logic: Logic) -> Bools:
    """By pin. Ports count too."""
    return np.append(logic.cut_points, True)[logic.design.pin_instance]


def _patterns(random: np.random.Generator, rows: int, width: int) -> Words:
    free = np.empty((rows, width), np.uint64)
    for place, (rarity, usual) in enumerate(_BIASES):
        shape = rows, width // len(_BIASES)
        flips = np.bitwise_and.reduce(random.integers(0, _ONES, (rarity, *shape), np.uint64, endpoint=True))
        base = random.integers(0, 2, shape, np.uint64) if usual is None else np.uint64(usual)
        free[:, place :: len(_BIASES)] = flips ^ (base * _ONES)
    return free


class _Sources:
    """Numbers the free values: one for each driving pin at a cut point of the old design, and each undriven net."""

    def __init__(self, logic: Logic) -> None:
        design = logic.design
        drives = design.pin_role & Direction.OUTPUT != 0
        pins, nets = np.flatnonzero(_at_cut_points(logic) & drives), np.flatnonzero(_floating(design))
        self.count = len(pins) + len(nets) + 1  # the last is for nets that float only in the new design
        self.pin_row, self.net_row = np.full(len(design.pin_net), -1), np.full(design.net_count + 1, -1)
        self.pin_row[pins], self.net_row[nets] = np.arange(len(pins)), len(pins) + np.arange(len(nets))


def _floating(design: LinkedDesign) -> Bools:
    floating = np.zeros(design.net_count, bool)
    floating[design.pin_net[design.pin_role & Direction.INPUT != 0]] = True
    floating[design.pin_net[design.pin_role & Direction.OUTPUT != 0]] = False
    return floating & (design.net_value == NO_VALUE)


class _Simulator:
    def __init__(self, logic: Logic, sources: _Sources, old_pins: Ints, old_nets: Ints) -> None:
        self._design = design = logic.design
        self._library_pins = design.library_pins(design.instance_cell)
        self._steps = [group for level in logic.levels for group in self._alike(level)]
        self._drivers = np.flatnonzero(_at_cut_points(logic) & (design.pin_role & Direction.OUTPUT != 0))
        shown = np.arange(len(design.pin_net))  # the pin whose free value each pin shows
        self._inversion = np.zeros(len(design.pin_net), np.uint64)
        for group in self._alike(self._drivers[self._drivers < design.first_port]):
            cell, pin = design.cell_pin(group[0])
            shift, is_inverted = _same_state(cell, cell.pin_index[pin.name])
            shown[group] += shift
            self._inversion[group] = _ONES if is_inverted else 0
        self._driver_rows = sources.pin_row[old_pins[shown[self._drivers]]]
        self._floating = np.flatnonzero(_floating(design))
        self._floating_rows = sources.net_row[old_nets[self._floating]]

    def _alike(self, pins: Ints) -> list[Ints]:
        """Groups of the same pin of the same cell."""
        pins = pins[np.argsort(self._library_pins[pins], kind="stable")]
        return np.split(pins, np.flatnonzero(np.diff(self._library_pins[pins])) + 1) if len(pins) else []

    def run(self, free: Words) -> Words:
        """The value of every net. One with several drivers gets their XOR, so that each of them shows."""
        design = self._design
        values = np.zeros((design.net_count, free.shape[1]), np.uint64)
        driven = free[self._driver_rows] ^ self._inversion[self._drivers, None]
        np.bitwise_xor.at(values, design.pin_net[self._drivers], driven)
        values[self._floating] = free[self._floating_rows]
        values[design.net_value == 0], values[design.net_value == 1] = 0, _ONES
        for outputs in self._steps:
            cell, pin = design.cell_pin(outputs[0])
            first = outputs - cell.pin_index[pin.name]
            inputs = {name: values[design.pin_net[first + cell.pin_index[name]]] for name in names(pin.function)}
            assert pin.function is not None
            values[design.pin_net[outputs]] = _evaluate(pin.function, inputs)
        return values


def _evaluate(expression: Expression, inputs: Mapping[str, Words]) -> Words:
    kind = expression[0]
    if kind == "pin":
        return inputs[expression[1]]
    if kind == "const":
        return np.array(_ONES if expression[1] else 0, np.uint64)
    if kind == "not":
        return ~_evaluate(expression[1], inputs)
    return _OPERATORS[kind](_evaluate(expression[1], inputs), _evaluate(expression[2], inputs))


def _same_state(cell: Cell, output: int) -> tuple[int, bool]:
    """How far before `output` the first pin lies that shows the same stored bit, and whether that is inverted."""
    if (shown := _stored_bit(cell, output)) is None:
        return 0, False
    others = ((pin, _stored_bit(cell, pin)) for pin in range(output + 1))
    return next((pin - output, other[1] != shown[1]) for pin, other in others if other and other[0] == shown[0])


def _stored_bit(cell: Cell, output: int) -> tuple[str, bool] | None:
    """The state variable that an output shows, and whether inverted."""
    pin, is_inverted = cell.pins[output], False
    function = pin.function if pin.direction == Direction.OUTPUT and not pin.three_state else None
    while function and function[0] == "not":
        function, is_inverted = function[1], not is_inverted
    for storage in cell.storage if function and function[0] == "pin" else ():
        assert function is not None
        if function[1] in storage.variables:
            is_second = function[1] != storage.variables[0] and has_complementary_state(storage)
            return (storage.variables[0], not is_inverted) if is_second else (function[1], is_inverted)
    return None
