"""Which cells of its family an instance has room for: on the rows, and under the fanout limits of its nets.

Both are settled before sizing, so that no combination of the remaining cells adds a violation or makes one grow.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, offsets
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.opt.permissions.hold import net_slacks
from vlsi_tct.timing import rules
from vlsi_tct.timing.timer import Timer


class Widths(NamedTuple):
    of_cell: Ints
    most: Ints  # by instance


class Room(NamedTuple):
    of_decision: Ints  # index into `members`
    members: list[Bools | None]  # by place in the family; None where all have room

    @classmethod
    def for_all(cls, decisions: int) -> Room:
        return cls(np.zeros(decisions, np.int64), [None])


def find_room(timer: Timer, widths: Widths | None) -> Room:
    """`timer` holds the design's own cells."""
    design, families = timer.circuit.design, timer.circuit.families
    room = Room.for_all(len(design.decision_cell))
    used = [cell for cell in np.unique(design.instance_cell).tolist() if len(families[cell]) > 1]
    facts = {cell: _FanoutFacts.of([design.cells[member] for member in families[cell]]) for cell in used}
    facts = {cell: own for cell, own in facts.items() if own.differ}
    most_loads, least_limits = _fanout_room(timer, facts) if facts else (np.zeros(0), np.zeros(0))
    for cell in used if widths else facts:
        instances = np.flatnonzero(design.instance_cell == cell)
        fits = np.ones((len(instances), len(families[cell])), bool)
        if widths:
            fits &= widths.of_cell[list(families[cell])] <= widths.most[instances, None]
        if cell in facts:
            pins = design.first_pin[instances, None, None] + np.arange(len(design.cells[cell].pins))
            fits &= np.all((facts[cell].loads <= most_loads[pins]) & (facts[cell].limits >= least_limits[pins]), axis=2)
        decisions, decision_of = np.unique(design.instance_decision[instances], return_inverse=True)
        in_all_uses = np.ones((len(decisions), fits.shape[1]), bool)
        np.logical_and.at(in_all_uses, decision_of, fits)
        distinct, numbers = np.unique(in_all_uses, axis=0, return_inverse=True)
        room.of_decision[decisions] = len(room.members) + numbers.ravel()
        room.members.extend(distinct)
    return room


class _FanoutFacts(NamedTuple):
    """By member of a family, and by pin."""

    loads: Floats  # an input's fanout_load
    limits: Floats  # an output's max_fanout

    @classmethod
    def of(cls, family: Sequence[Cell]) -> _FanoutFacts:
        loads = [[p.fanout_load if p.direction & Direction.INPUT else 0.0 for p in cell.pins] for cell in family]
        limits = [[p.max_fanout if p.direction & Direction.OUTPUT else np.inf for p in cell.pins] for cell in family]
        return cls(np.array(loads), np.array(limits))

    @property
    def differ(self) -> bool:
        return bool(np.any(self.loads != self.loads[0]) or np.any(self.limits != self.limits[0]))


def _fanout_room(timer: Timer, facts: dict[int, _FanoutFacts]) -> tuple[Floats, Floats]:
    """By pin: the greatest fanout_load that it may take, and the least max_fanout.

    What a net has to spare goes to its loads in the order of their slack, to each as much as it could use.
    """
    design, families = timer.circuit.design, timer.circuit.families
    loads, wanted, own_limits = np.zeros((3, len(design.pin_net)))
    for cell, (members_loads, members_limits) in facts.items():
        pins = design.first_pin[:-1][design.instance_cell == cell, None] + np.arange(members_loads.shape[1])
        own = families[cell].index(cell)
        loads[pins], own_limits[pins] = members_loads[own], members_limits[own]
        wanted[pins] = members_loads.max(axis=0) - members_loads[own]
    present = rules.fanouts(timer, design.instance_cell)
    spare = np.full(design.net_count, np.inf)
    np.minimum.at(spare, design.pin_net, present.limits - present.values)
    order = np.lexsort((_instance_slacks(timer)[design.pin_instance], design.pin_net))
    nets, before = design.pin_net[order], np.cumsum(wanted[order]) - wanted[order]
    before -= before[offsets(np.bincount(nets))[nets]]
    granted = np.zeros(len(wanted))
    granted[order] = np.clip(spare[nets] - before, 0.0, wanted[order])
    totals = present.values + np.bincount(design.pin_net, granted)[design.pin_net]
    least_limits = np.where(timer.circuit.clocks.is_ideal, 0.0, np.minimum(own_limits, totals))
    return np.where(granted == wanted, np.inf, loads + granted), least_limits


def _instance_slacks(timer: Timer) -> Floats:
    """The least at any output. A last entry is for the ports."""
    design = timer.circuit.design
    slacks, outputs = np.full(len(design.instance_cell) + 1, np.inf), design.pin_role == Direction.OUTPUT
    np.minimum.at(slacks, design.pin_instance[outputs], net_slacks(timer)[design.pin_net[outputs]])
    return slacks
