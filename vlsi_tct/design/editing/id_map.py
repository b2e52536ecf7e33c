"""Finds the instances, pins and nets of an edited design in the design that it came from."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints, spans
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.design.model import LinkedDesign

NEW = -1  # in place of the old number of what edits have added
GONE = -1  # in place of the new number of what they have removed


class IdMap:
    """For each object of `new`, its number in `old`, or NEW. Edits keep the scopes, and the pins of an instance.

    Designs that come from one reading of a netlist are matched by their stable ids, and others by name.
    """

    def __init__(self, old: LinkedDesign, new: LinkedDesign) -> None:
        self.old, self.new = old, new
        self._shares_ids = old.hierarchy.netlist is new.hierarchy.netlist

    @functools.cached_property
    def instances(self) -> Ints:
        return self._matched(
            LEAVES, len(self.new.instance_cell), _leaves_by_id if self._shares_ids else _leaves_by_name
        )

    @functools.cached_property
    def origins(self) -> Ints:
        """Like `instances`, but an added one has the number of the old instance that it was put beside."""
        assert self._shares_ids, "a netlist that is read again does not say how it came about"
        return self._matched(LEAVES, len(self.new.instance_cell), _origins_by_id)

    @functools.cached_property
    def pins(self) -> Ints:
        old, new, stay = self.old, self.new, np.flatnonzero(self.instances != NEW)
        pins, counts = np.full(len(new.pin_net), NEW), np.diff(new.first_pin)[stay]
        pins[spans(new.first_pin[stay], counts)] = spans(old.first_pin[self.instances[stay]], counts)
        pins[new.first_port :] = np.arange(old.first_port, len(old.pin_net))
        return pins

    @functools.cached_property
    def bits(self) -> Ints:
        """Of the hierarchy. One that has no name is NEW."""
        return self._matched(BITS, len(self.new.bit_net), _bits_by_id if self._shares_ids else _bits_by_name)

    @functools.cached_property
    def nets(self) -> Ints:
        """The net of a pin that is open or on a literal has no name, and survives if the pin's net had none either."""
        old, new, bits = self.old, self.new, self.bits
        nets = np.full(new.net_count, NEW)
        nets[new.bit_net[bits != NEW]] = old.bit_net[bits[bits != NEW]]
        is_alone = np.bincount(new.pin_net, minlength=new.net_count) == 1
        was_alone = np.bincount(old.pin_net, minlength=old.net_count) == 1
        pins = np.flatnonzero((self.pins != NEW) & (is_alone & (nets == NEW))[new.pin_net])
        before = old.pin_net[self.pins[pins]]
        nets[new.pin_net[pins]] = np.where(was_alone[before] & ~np.isin(before, nets), before, NEW)
        return nets

    @functools.cached_property
    def removed_instances(self) -> Ints:
        """In the numbers of `old`."""
        return np.flatnonzero(inverse(self.instances, len(self.old.instance_cell)) == GONE)

    def _matched(self, column: int, count: int, match: Callable[[Body, Body], Ints]) -> Ints:
        old, new = self.old.hierarchy, self.new.hierarchy
        old_bodies, found = {body.module.name: body for body in old.bodies}, np.full(count, NEW)
        for number, body in enumerate(new.bodies):
            local = match(old_bodies[body.module.name], body)
            scopes, stay = np.flatnonzero(new.scope_body == number), np.flatnonzero(local != NEW)
            found[new.first[scopes, column, None] + stay] = old.first[scopes, column, None] + local[stay]
        return found


def _leaves_by_id(old: Body, new: Body) -> Ints:
    """The leaves of an instance array have one item, and stay in order."""
    old_items, items = old.decisions[old.leaf_decision], new.decisions[new.leaf_decision]
    places = np.searchsorted(old_items, items) + np.arange(len(items)) - np.searchsorted(items, items)
    return np.where(np.isin(items, old_items), places, NEW)


def _origins_by_id(old: Body, new: Body) -> Ints:
    leaves, items = _leaves_by_id(old, new), new.decisions[new.leaf_decision]
    added = np.flatnonzero(leaves == NEW)
    beside: dict[int, int] = {}
    for item, neighbour in new.neighbours.items():  # in the order in which they came
        if item >= len(old.module.names):
            beside[item] = beside.get(neighbour, neighbour)
    leaves[added] = np.searchsorted(old.decisions[old.leaf_decision], [beside[item] for item in items[added].tolist()])
    return leaves


def _bits_by_id(old: Body, new: Body) -> Ints:
    bits = np.arange(new.module.bit_count)
    return np.where(bits < old.module.bit_count, bits, NEW)


def _leaves_by_name(old: Body, new: Body) -> Ints:
    return _places(old.leaf_names, new.leaf_names)


def _bits_by_name(old: Body, new: Body) -> Ints:
    return _places(_bit_keys(old), _bit_keys(new))


def _places(old: Sequence[Hashable], new: Sequence[Hashable]) -> Ints:
    if old == new:
        return np.arange(len(new))
    places = dict(zip(old, itertools.count()))
    return np.fromiter(map(places.get, new, itertools.repeat(NEW)), np.int64, len(new))


def _bit_keys(body: Body) -> list[Hashable]:
    """Unlike `bit_names`, these tell a bit of a bus from a wire with an escaped name that reads alike."""
    keys: list[Hashable] = list(body.module.bit_names)
    for name, bus in body.module.buses.items():
        keys[bus.first : bus.bits.stop] = [(name, place) for place in range(len(bus.bits))]
    return keys


def inverse(old_numbers: Ints, old_count: int) -> Ints:
    """From one of an `IdMap`'s arrays, the new number of each old object, or GONE."""
    found, stay = np.full(old_count, GONE), np.flatnonzero(old_numbers != NEW)
    found[old_numbers[stay]] = stay
    return found
