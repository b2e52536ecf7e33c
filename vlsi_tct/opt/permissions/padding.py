"""Where hold repair may put a delay cell."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, offsets
from vlsi_tct.design.hierarchy import LEAVES
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions.domains import NO_DOMAIN
from vlsi_tct.opt.permissions.facts import Facts
from vlsi_tct.opt.permissions.masks import pins_of
from vlsi_tct.opt.permissions.protection import closed_nets, fixed_pins

NO_PADDING = -1


def reconnectable_pins(facts: Facts, dont_touch: Bools) -> Bools:
    """Those that may move to the net of a new cell, which has the supplies of `neighbours`."""
    design = facts.design
    is_closed = np.any(list(closed_nets(facts).values()), axis=0)
    is_barred = np.any(list(fixed_pins(facts).values()), axis=0) | is_closed[design.pin_net] | facts.unwritten_pins
    is_barred |= facts.port_buffer_pins | pins_of(design, dont_touch) | (neighbours(facts) == NO_PADDING)
    return ~_in_any_use(design, is_barred)


def neighbours(facts: Facts) -> Ints:
    """The pin's own instance. For a load that is no neighbour, such as a macro, its driver in the same module."""
    design, domains = facts.design, facts.domains
    owner = design.pin_instance
    fits = pins_of(design, domains.of_instance != NO_DOMAIN)
    drivers = np.flatnonzero(fits & (design.pin_role == Direction.OUTPUT))
    driver = np.full(design.net_count, NO_PADDING)
    driver[design.pin_net[drivers]] = owner[drivers]
    driver = driver[design.pin_net]
    first = design.hierarchy.first[:, LEAVES]
    is_beside = np.searchsorted(first, driver, "right") == np.searchsorted(first, owner, "right")
    borrowed = np.where(pins_of(design, domains.is_neighbour), owner, np.where(is_beside, driver, NO_PADDING))
    return np.where(fits, owner, np.where((driver != NO_PADDING) & (owner >= 0), borrowed, NO_PADDING))


def _in_any_use(design: LinkedDesign, pins: Bools) -> Bools:
    """A pin of a module's text is marked in all uses of the module if it is in one."""
    owner, inner = design.pin_instance[: design.first_port], np.arange(design.first_port)
    first = offsets(np.array([len(cell.pins) for cell in design.cells])[design.decision_cell])
    written = first[design.instance_decision[owner]] + inner - design.first_pin[owner]
    is_marked = np.bincount(written[pins[: design.first_port]], minlength=first[-1]) > 0
    return np.append(is_marked[written], pins[design.first_port :])
