"""The goals of a proof: the pairs of literals that must be equal for two designs to be equivalent."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.editing.id_map import NEW
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction, Expression
from vlsi_tct.verify.equivalence.logic import DesignLogic, Sources, shows_state
from vlsi_tct.verify.equivalence.network import FALSE, TRUE, Literal, Network
from vlsi_tct.verify.equivalence.pairing import Mismatch, Pairing, named_nets

_NEVER: Expression = ("const", 0)
_CONTROLS = {"clock": "the clock", "clear": "the clear", "preset": "the preset", "data": "the data"}


class Goal(NamedTuple):
    old: Literal
    new: Literal
    name: Callable[[], str]  # of the point that is compared
    is_floating: bool = False  # the literals then say whether the point floats, and not its value


class Miter:
    """Both designs in one network.

    Raises:
        Mismatch: Two cut points that are paired cannot behave alike.
    """

    def __init__(self, pairing: Pairing) -> None:
        old, new = pairing.old, pairing.new
        self.network = network = Network()
        self.sources = sources = Sources(network)
        own = {each: each for each, _ in pairing.instances}
        self._old = DesignLogic(network, sources, old, pairing.old_cut_points, own, np.arange(old.net_count))
        paired = {theirs: ours for ours, theirs in pairing.instances}
        self._new = DesignLogic(network, sources, new, pairing.new_cut_points, paired, pairing.nets)
        self._is_edit = pairing.is_edit
        self.goals: list[Goal] = []
        self.hints: list[tuple[Literal, Literal]] = []  # nets that share a name
        self._add_ports()
        for ours, theirs in pairing.instances:
            self._add_cut_point(ours, theirs)
        self._add_named_nets(pairing)

    def _add_ports(self) -> None:
        old, new = self._old.design, self._new.design
        new_ports = {name: pin for pin, name in enumerate(new.port_names, new.first_port)}
        for pin, name in enumerate(old.port_names, old.first_port):
            if old.pin_role[pin] & Direction.INPUT:
                ours, theirs = int(old.pin_net[pin]), int(new.pin_net[new_ports[name]])
                label = functools.partial(str, name)
                if self._old.is_undriven[ours] != self._new.is_undriven[theirs]:
                    floats = (TRUE, FALSE) if self._old.is_undriven[ours] else (FALSE, TRUE)
                    self.goals.append(Goal(*floats, label, is_floating=True))
                self._add_sink(ours, theirs, label)

    def _add_sink(self, ours: int, theirs: int, name: Callable[[], str]) -> None:
        """The nets of a port, or of a pin of a cut point."""
        old, new = self._old, self._new
        if not (old.is_undriven[ours] and new.is_undriven[theirs]):
            if (floats := (old.floats(ours), new.floats(theirs))) != (FALSE, FALSE):
                self.goals.append(Goal(*floats, name, is_floating=True))
            self.goals.append(Goal(old.value(ours), new.value(theirs), name))

    def _add_cut_point(self, ours: int, theirs: int) -> None:
        old_cell, new_cell = self._old.cell(ours), self._new.cell(theirs)
        design = self._new.design
        if not self._is_edit and _kind(old_cell) and _kind(old_cell) == _kind(new_cell):
            self._add_behaviour(ours, theirs)
        elif _are_interchangeable(old_cell, new_cell):
            for index, pin in enumerate(new_cell.pins):
                if pin.direction & Direction.INPUT:
                    name = functools.partial(design.names.pin, int(design.first_pin[theirs]) + index)
                    self._add_sink(self._old.net_of(ours, index), self._new.net_of(theirs, index), name)
        else:
            change = f"{new_cell.name} in place of {old_cell.name}"
            raise Mismatch(f"{design.names.instance(theirs)} has a cell of another kind: {change}")

    def _add_behaviour(self, ours: int, theirs: int) -> None:
        """By what the library says that the cells do, so their pins may have other names and polarities."""
        olds, news = _behaviour(self._old.cell(ours)), _behaviour(self._new.cell(theirs))
        for what, old in olds.items():
            if old is _NEVER and news[what] is _NEVER:
                continue
            literals = self._old.evaluate(ours, old), self._new.evaluate(theirs, news[what])
            self.goals.append(Goal(*literals, functools.partial(self._part_name, what, theirs)))

    def _part_name(self, what: str, instance: int) -> str:
        return f"{what} of {self._new.design.names.instance(instance)}"

    def _add_named_nets(self, pairing: Pairing) -> None:
        """A name that is left on a net without pins means nothing any more."""
        old, new = self._old, self._new
        nets = np.flatnonzero((pairing.nets != NEW) & named_nets(new.design) & ~new.is_undriven)
        nets = nets[~old.is_undriven[pairing.nets[nets]]]
        for ours, theirs in zip(pairing.nets[nets].tolist(), nets.tolist(), strict=True):
            if (literals := (old.value(ours), new.value(theirs)))[0] == literals[1]:
                continue
            if self._is_edit:
                self.goals.append(Goal(*literals, functools.partial(self._wire_name, theirs)))
            else:
                self.hints.append(literals)

    def _wire_name(self, net: int) -> str:
        return f"wire {self._new.design.names.net(net)}"


@functools.lru_cache(maxsize=256)
def _are_interchangeable(old: Cell, new: Cell) -> bool:
    return old.name == new.name or len(set(cell_classes([old, new]))) == 1


@functools.lru_cache(maxsize=256)
def _kind(cell: Cell) -> tuple[object, ...] | None:
    """What two cells must share to be compared by `_behaviour`. None unless that says all that the cell does."""
    outputs = [pin for pin in cell.pins if pin.direction != Direction.INPUT]
    is_special = cell.special not in (None, "dont_touch") or any(
        trait[1] not in ("pg_type", "signal_type") for trait in cell.traits
    )
    if is_special or cell.is_macro or cell.state_tables or any(pin.direction != Direction.OUTPUT for pin in outputs):
        return None
    if len(cell.storage) == 1 and all(shows_state(cell, pin) for pin in outputs) and not cell.storage[0].second_clock:
        kind, variables = "latch" if cell.storage[0].is_latch else "flip-flop", set(cell.storage[0].variables)
    elif not cell.storage and len(outputs) == 1 and outputs[0].function and outputs[0].three_state:
        kind, variables = "three-state", set()
    else:
        return None
    inputs = {pin.name for pin in cell.pins if pin.direction == Direction.INPUT}
    return (kind,) if inputs <= set().union(*map(names, _behaviour(cell).values())) <= inputs | variables else None


@functools.lru_cache(maxsize=256)
def _behaviour(cell: Cell) -> dict[str, Expression]:
    """The functions that decide what a flip-flop, a latch or a three-state cell does."""
    if not cell.storage:
        output = next(pin for pin in cell.pins if pin.three_state)
        enable = ("not", output.three_state)
        return {"the enable": enable, "the driven value": ("and", enable, output.function)}
    storage = cell.storage[0]
    parts = {what: getattr(storage, field) or _NEVER for field, what in _CONTROLS.items()}
    both = ("and", parts["the clear"], parts["the preset"])
    for variable, state in enumerate(storage.clear_preset):
        for letter in "LHNT":  # X, or nothing, is what is left
            what = f"whether clear and preset together give {letter} in state variable {variable + 1}"
            parts[what] = both if state == letter and storage.clear and storage.preset else _NEVER
    return parts
