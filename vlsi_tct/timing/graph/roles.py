"""What an arc does, and the groups of roles that code asks about."""

from __future__ import annotations

import enum

import numpy as np

from vlsi_tct.arrays import Bools, Ints


class Role(enum.IntEnum):
    """A virtual net has the role of the arcs that start at it, or of the check that ends at it."""

    NONE = -1  # of a net of the design
    LOGIC = 0
    ENABLE = 1  # of a three-state output: logic that passes no clock
    LAUNCH = 2  # from a virtual net behind the clock pin
    BORROW = 3  # through an open latch, from a virtual net behind its data pin
    ENTRY = 4  # from a virtual net to an input port, or to the output pin that a clock is defined on
    SETUP = 5
    RECOVERY = 6
    LATCH_CLOSE = 7
    LATCH_OPEN = 8  # data must arrive by the time that is lent to it
    GATING = 9
    OUTPUT = 10
    DEAD_END = 11  # a pin that leads nowhere, at which a max delay without -to still applies


class Roles:
    """A set of roles: `role in roles` tests one, and `roles.of(array)` each of many."""

    def __init__(self, *members: Role) -> None:
        self.members = members
        self._has = np.zeros(len(Role), bool)  # NONE finds the last entry
        self._has[list(members)] = True

    def __contains__(self, role: int) -> bool:
        return bool(self._has[role])

    def of(self, roles: Ints) -> Bools:
        return self._has[roles]


COMBINATIONAL = Roles(Role.LOGIC, Role.ENABLE)
CELL_DELAYS = Roles(*COMBINATIONAL.members, Role.LAUNCH, Role.BORROW)
PATH_STARTS = Roles(Role.LAUNCH, Role.BORROW, Role.ENTRY)
FLIP_FLOP_CHECKS = Roles(Role.SETUP, Role.RECOVERY)
REGISTER_CHECKS = Roles(*FLIP_FLOP_CHECKS.members, Role.LATCH_CLOSE)  # their tables depend on a clock pin's slew
EXITS = Roles(Role.OUTPUT, Role.DEAD_END)  # checks that have no clock pin
CHECKS = Roles(*REGISTER_CHECKS.members, Role.LATCH_OPEN, Role.GATING, *EXITS.members)  # each leads to a virtual net
