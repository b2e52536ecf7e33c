"""Finds the instances, pins and nets of an edited design in the design that it came from, by name."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from vlsi_tct.core.arrays import Ints, spans
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.design.model import LinkedDesign

NEW = -1  # in place of the old number of what edits have added


class IdMap:
    """For each object of `new`, its number in `old`, or NEW. Edits keep the scopes, and the pins of an instance."""

    def __init__(self, old: LinkedDesign, new: LinkedDesign) -> None:
        self.old, self.new = old, new

    @functools.cached_property
    def instances(self) -> Ints:
        return self._by_name(LEAVES, len(self.new.instance_cell), lambda body: body.leaf_names)

    @functools.cached_property
    def pins(self) -> Ints:
        old, new, stay = self.old, self.new, np.flatnonzero(self.instances != NEW)
        pins, counts = np.full(len(new.pin_net), NEW), np.diff(new.first_pin)[stay]
        pins[spans(new.first_pin[stay], counts)] = spans(old.first_pin[self.instances[stay]], counts)
        pins[new.first_port :] = np.arange(old.first_port, len(old.pin_net))
        return pins

    @functools.cached_property
    def nets(self) -> Ints:
        """The net of a pin that is open or on a literal has no name, and survives if the pin's net had none either."""
        old, new = self.old, self.new
        bits, nets = self._by_name(BITS, len(new.bit_net), _bit_keys), np.full(new.net_count, NEW)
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
        return np.setdiff1d(np.arange(len(self.old.instance_cell)), self.instances)

    def _by_name(self, column: int, count: int, names_of: Callable[[Body], Sequence[Hashable]]) -> Ints:
        old, new = self.old.hierarchy, self.new.hierarchy
        old_bodies, found = {body.module.name: body for body in old.bodies}, np.full(count, NEW)
        for number, body in enumerate(new.bodies):
            places = {name: place for place, name in enumerate(names_of(old_bodies[body.module.name]))}
            local = np.array([places.get(name, NEW) for name in names_of(body)], np.int64)
            scopes, stay = np.flatnonzero(new.scope_body == number), np.flatnonzero(local != NEW)
            found[new.first[scopes, column, None] + stay] = old.first[scopes, column, None] + local[stay]
        return found


def _bit_keys(body: Body) -> list[Hashable]:
    """Unlike `bit_names`, these tell a bit of a bus from a wire with an escaped name that reads alike."""
    keys: list[Hashable] = list(body.module.bit_names)
    for name, bus in body.module.buses.items():
        keys[bus.first : bus.bits.stop] = [(name, place) for place in range(len(bus.bits))]
    return keys
