"""The places on short paths where a chain of delay cells could go."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.hierarchy import PINS
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions import NO_PADDING, Permissions

_MOST_SHARED_SITES = 4  # on one wire


class PadSite(NamedTuple):
    """A chain stands either before some loads of one wire, or behind a driver.

    Behind a driver it delays all of the net's loads but the listed ones, which it passes by. So it can delay a port.
    """

    driver: int | None  # a pin
    loads: tuple[int, ...]

    @property
    def pins(self) -> tuple[int, ...]:
        return self.loads if self.driver is None else (self.driver, *self.loads)

    def shifted(self, by: int) -> PadSite:
        return PadSite(None if self.driver is None else self.driver + by, tuple(pin + by for pin in self.loads))

    def delayed_pins(self, design: LinkedDesign) -> list[int]:
        if self.driver is None:
            return list(self.loads)
        pins, passed = design.net_pins(int(design.pin_net[self.driver])), {self.driver, *self.loads}
        return [pin for pin in pins[design.pin_role[pins] & Direction.INPUT != 0].tolist() if pin not in passed]


class ModuleUses:
    """An edit of a module is made in all its uses."""

    def __init__(self, design: LinkedDesign) -> None:
        hierarchy = design.hierarchy
        self._first_pins = [
            hierarchy.first[hierarchy.scope_body == body, PINS] for body in range(len(hierarchy.bodies))
        ]
        self._hierarchy = hierarchy

    def of(self, site: PadSite) -> list[PadSite]:
        """The same site in each use of its module."""
        scope = self._hierarchy.scope_of(PINS, site.pins[0])
        shifts = self._first_pins[self._hierarchy.scope_body[scope]] - self._hierarchy.first[scope, PINS]
        return [site.shifted(by) for by in shifts.tolist()]


def find_sites(
    design: LinkedDesign, permissions: Permissions, is_short: Bools, setup_slacks: Floats, is_placed: bool
) -> list[list[PadSite]]:
    """Each site with all its uses. `is_short` and `setup_slacks` are by load pin."""
    uses, found = ModuleUses(design), {}
    finder = _Finder(design, permissions, is_short, setup_slacks, is_placed)
    for net in np.unique(design.pin_net[is_short]).tolist():
        for site in finder.on_net(net):
            copies = uses.of(site)
            found[copies[0]] = copies
    return list(found.values())


class _Finder:
    def __init__(
        self, design: LinkedDesign, permissions: Permissions, is_short: Bools, setup_slacks: Floats, is_placed: bool
    ) -> None:
        self._design, self._is_short, self._setup_slacks, self._is_placed = design, is_short, setup_slacks, is_placed
        self._is_open = permissions.padding != NO_PADDING
        self._domains: Ints = permissions.domains[permissions.padding]

    def on_net(self, net: int) -> Iterator[PadSite]:
        design, pins = self._design, self._design.net_pins(net)
        loads = pins[design.pin_role[pins] & Direction.INPUT != 0]
        drivers = pins[design.pin_role[pins] & Direction.OUTPUT != 0].tolist()
        is_short, is_open = self._is_short[loads], self._is_open[loads]
        yield from (PadSite(None, (pin,)) for pin in loads[is_short & is_open].tolist())
        by_wire: dict[tuple[int, int], list[int]] = defaultdict(list)
        for pin in loads[is_open].tolist():
            by_wire[self._wire(pin)].append(pin)
        has_driver_site = len(drivers) == 1 and self._is_open[drivers[0]]
        for everyone in by_wire.values():
            short = [pin for pin in everyone if self._is_short[pin]]
            yield from (site for site in self._shared(short) if not has_driver_site or len(site.loads) < len(loads))
            if not has_driver_site and 0 < len(short) < len(everyone):  # more loads make a cell slower
                yield PadSite(None, tuple(everyone))
        if not has_driver_site:
            return
        if len(loads) > 1 or not by_wire or self._is_placed:  # a wire makes the two ends of a net differ
            yield PadSite(drivers[0], ())
        if (passed := by_wire.get(self._wire(drivers[0]))) and (is_short & ~is_open).any():
            yield PadSite(drivers[0], tuple(passed))

    def _wire(self, pin: int) -> tuple[int, int]:
        """Pins can share a cell if they are on one bit of one module, and have the same supplies."""
        return int(self._design.hierarchy.pin_bits[pin]), int(self._domains[pin])

    def _shared(self, pins: list[int]) -> Iterator[PadSite]:
        """All of `pins`, and those that have most setup slack, cut off where the slack falls most."""
        pins = sorted(pins, key=lambda pin: -self._setup_slacks[pin])
        slacks = np.minimum(self._setup_slacks[pins], np.finfo(np.float32).max).tolist()
        falls = [(before - after, count) for count, (before, after) in enumerate(itertools.pairwise(slacks), 1)]
        counts = [count for fall, count in sorted(falls[1:], reverse=True) if fall > 0]
        for count in [len(pins), *counts][:_MOST_SHARED_SITES]:
            if count > 1:
                yield PadSite(None, tuple(sorted(pins[:count])))
