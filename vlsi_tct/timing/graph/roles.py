"""What an arc does, and the groups of roles that code asks about."""

from __future__ import annotations

import enum

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints


class Role(enum.IntEnum):
    """A virtual net has the role of the arcs that start at it, or of the check that ends at it."""

    NONE = -1  # of a net of the design
    LOGIC = 0  # its virtual net stands in front of a load pin at which a clock or a path starts
    ENABLE = 1  # logic that passes no clock: a three-state enable, a reset, or a latch that is held open
    LAUNCH = 2  # from a virtual net behind the clock pin
    BORROW = 3  # through an open latch, from a virtual net behind its data pin
    ENTRY = 4  # from a virtual net to an input port, or to an output pin at which a clock or a path starts
    SETUP = 5
    RECOVERY = 6
    LATCH_CLOSE = 7
    LATCH_OPEN = 8  # data must arrive by the end of the time that it borrows
    GATING = 9
    OUTPUT = 10
    DEAD_END = 11  # a pin with no check of its own, at which a maximum or minimum delay still applies
    HOLD = 12
    REMOVAL = 13
    NON_SEQUENTIAL = 14  # a setup or hold time of a cell, which counts where a clock reaches its related pin
    DATA = 15  # set_data_check
    INWARD = 16  # no arc has it: a virtual net that holds what a cell's inout pin gets from the net's other drivers


class Roles:
    """A set of roles: `role in roles` tests one, and `roles.of(array)` each of many."""

    def __init__(self, *members: Role) -> None:
        self.members = members
        self._has = np.zeros(len(Role), bool)  # NONE finds the last entry
        self._has[list(members)] = True

    def __contains__(self, role: int) -> bool:
        return bool(self._has[role])

    def of(self, roles: Ints) -> Bools:
        return self._has.take(roles)


COMBINATIONAL = Roles(Role.LOGIC, Role.ENABLE)
CELL_DELAYS = Roles(*COMBINATIONAL.members, Role.LAUNCH, Role.BORROW)
PATH_STARTS = Roles(Role.LAUNCH, Role.BORROW, Role.ENTRY)
START_NETS = Roles(Role.LOGIC, *PATH_STARTS.members)  # of virtual nets
MIRRORED = Roles(Role.LOGIC, Role.LAUNCH, Role.BORROW)  # virtual nets that take the slew of their pin
FLIP_FLOP_CHECKS = Roles(Role.SETUP, Role.RECOVERY, Role.HOLD, Role.REMOVAL)
LATCH_CHECKS = Roles(Role.LATCH_CLOSE, Role.LATCH_OPEN)
REGISTER_CHECKS = Roles(*FLIP_FLOP_CHECKS.members, Role.LATCH_CLOSE)
LIBRARY_CHECKS = Roles(*REGISTER_CHECKS.members, Role.NON_SEQUENTIAL)  # their tables depend on a clock pin's slew
CLOCKED_CHECKS = Roles(*LIBRARY_CHECKS.members, Role.LATCH_OPEN, Role.GATING)  # against the clock at a pin
EXITS = Roles(Role.OUTPUT, Role.DEAD_END)
CHECKS = Roles(*CLOCKED_CHECKS.members, Role.DATA, *EXITS.members)  # each leads to a virtual net
