"""The pass that clones a tie cell whose net is over a fanout limit. A constant needs no buffer."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.design.edits import UNCONNECTED, AddInstance, BodyEdits, Edits, Move, Reconnect
from vlsi_tct.design.hierarchy import LEAVES
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.candidate import Candidate
from vlsi_tct.opt.run import Run
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.session import NoRoom
from vlsi_tct.timing import rules


def clone_ties(run: Run, start: Candidate) -> Candidate:
    """Each clone takes loads of one module, which on a placed design lie close together."""
    design = start.session.design
    is_tie = [all(pin.function and pin.function[0] == "const" for pin in cell.pins) for cell in design.cells]
    outputs = np.flatnonzero(np.array(is_tie, bool)[design.instance_cell][design.pin_instance[: design.first_port]])
    if run.settings.restructure == "none" or not run.goals.repairs or not len(outputs):
        return start
    cloner = _Cloner(run, start)
    for pin in outputs.tolist():
        cloner.relieve(pin)
    if not cloner.bodies:
        return start
    try:
        result = run.after(start, start.session.edited(Edits(list(cloner.bodies.values()))), "ties")
    except NoRoom as failure:
        note = f"No tie cell was cloned, as {failure}."
        start.history = dataclasses.replace(start.history, notes=(*start.history.notes, note))
        return start
    return start if run.changes_over(result) > 0 else result


class _Cloner:
    def __init__(self, run: Run, start: Candidate) -> None:
        self._start, self._design, self._placement = start, start.session.design, start.session.placement
        design, hierarchy = self._design, self._design.hierarchy
        self._fanouts = rules.fanouts(start.timed.scenes.first, design.instance_cell)
        self._most_inputs = run.goals.max_fanout if run.goals.is_fanout_a_rule and run.goals.max_fanout else math.inf
        self._positions = pin_positions(design, self._placement) if self._placement else None
        self._is_used_once = np.bincount(hierarchy.scope_body)[hierarchy.scope_body] == 1  # by scope
        self._decisions: set[tuple[int, int]] = set()
        self.bodies: dict[int, BodyEdits] = {}  # by scope

    def relieve(self, output: int) -> None:
        """Move loads from this output of a tie cell to clones, until it is within its limits."""
        design, net, tie = self._design, int(self._design.pin_net[output]), int(self._design.pin_instance[output])
        limit, total = self._fanouts.limits[output], self._fanouts.values[output]
        inputs = self._start.measurements.cell_inputs[net]
        key = (int(design.instance_decision[tie]), output - int(design.first_pin[tie]))
        if (total <= limit and inputs <= self._most_inputs) or not self._may_clone(output) or key in self._decisions:
            return
        self._decisions.add(key)
        for scope, pins in self._movable_loads(output).items():
            heaviest = max(design.cell_pin(pin)[1].fanout_load for pin in pins)
            size = min(len(pins), self._most_inputs, limit / heaviest if heaviest else math.inf)
            for group in self._groups(np.array(pins), int(size), output) if size >= 1 else ():
                if total <= limit and inputs <= self._most_inputs:
                    return
                self._clone(output, scope, group)
                total, inputs = total - sum(design.cell_pin(pin)[1].fanout_load for pin in group), inputs - len(group)

    def _may_clone(self, output: int) -> bool:
        design, permissions = self._design, self._start.problem.permissions
        cell = design.instance_cell[design.pin_instance[output]]
        return bool(permissions.may_reconnect[output] and permissions.cells.for_sizing[cell])

    def _scope(self, pin: int) -> int:
        return self._design.hierarchy.scope_of(LEAVES, int(self._design.pin_instance[pin]))

    def _movable_loads(self, output: int) -> dict[int, list[int]]:
        """By scope. In a module used twice, a load must be on the tie's own wire to be constant in every use."""
        design, permissions, bits = self._design, self._start.problem.permissions, self._design.hierarchy.pin_bits
        pins, found = design.net_pins(int(design.pin_net[output])), defaultdict(list)
        domains = permissions.domains[design.pin_instance[pins]]
        is_load = (design.pin_role[pins] == Direction.INPUT) & permissions.may_reconnect[pins]
        for pin in pins[is_load & (domains == permissions.domains[design.pin_instance[output]])].tolist():
            if self._is_used_once[self._scope(pin)] or bits[pin] == bits[output]:
                found[self._scope(pin)].append(pin)
        return found

    def _groups(self, pins: Ints, size: int, output: int) -> list[Ints]:
        """Those that are farthest from the tie cell come first."""
        if (positions := self._positions) is None:
            return np.array_split(pins, math.ceil(len(pins) / size))
        groups = _clusters(pins, positions, size)
        return sorted(groups, key=lambda group: -np.abs(positions[group].mean(axis=0) - positions[output]).sum())

    def _clone(self, output: int, scope: int, loads: Ints) -> None:
        design, tie = self._design, int(self._design.pin_instance[output])
        edits = self.bodies.setdefault(scope, BodyEdits(design.hierarchy.body(scope)))
        wire, edits.new_wires = edits.body.bit_count + edits.new_wires, edits.new_wires + 1
        first_leaf, owners = int(design.hierarchy.first[scope, LEAVES]), design.pin_instance[loads].tolist()
        bits = tuple(wire if pin == output else UNCONNECTED for pin in range(*design.first_pin[tie : tie + 2]))
        neighbour, origin = tie if scope == self._scope(output) else owners[0], None
        if self._placement and self._positions is not None:
            x, y = (np.median(self._positions[loads], axis=0) * self._placement.floorplan.units).tolist()
            origin = round(x), round(y)
        edits.added.append(
            AddInstance(int(design.instance_cell[tie]), bits, neighbour - first_leaf, Move.CLONE, origin)
        )
        for pin, owner in zip(loads.tolist(), owners, strict=True):
            edits.reconnected.append(
                Reconnect(owner - first_leaf, pin - int(design.first_pin[owner]), wire, Move.CLONE)
            )


def _clusters(pins: Ints, positions: Floats, size: int) -> Iterator[Ints]:
    """As few groups of at most `size` pins as can be, by cutting across the longer side again and again."""
    count = math.ceil(len(pins) / size)
    if count == 1:
        yield pins
        return
    axis = np.ptp(positions[pins], axis=0).argmax()
    for half in np.split(pins[np.argsort(positions[pins, axis], kind="stable")], [len(pins) * (count // 2) // count]):
        yield from _clusters(half, positions, size)
