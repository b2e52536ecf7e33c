"""What each pass may change in one design."""

from __future__ import annotations

import copy
import functools

import numpy as np

from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.opt.permissions.cells import AllowedCells, find_allowed
from vlsi_tct.opt.permissions.facts import Facts
from vlsi_tct.opt.permissions.frozen import find_frozen, find_only_for_timing
from vlsi_tct.opt.permissions.hold import HoldPolicy, hold_policy, thin_hold_nets
from vlsi_tct.opt.permissions.masks import instances_where, marked
from vlsi_tct.opt.permissions.named import named_instances
from vlsi_tct.opt.permissions.padding import NO_PADDING, neighbours, reconnectable_pins
from vlsi_tct.opt.permissions.protection import Protection, Setbacks, protect
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes


class Permissions:
    """Each answer is worked out when it is first asked for, so making one costs little."""

    def __init__(self, session: Session, scenes: Scenes, settings: Settings, warnings: Warnings) -> None:
        """For a design as it was read, which `scenes` time. Use `after` for one that was edited."""
        design = session.design
        self._facts, self._settings = Facts(session, scenes), settings
        self._invited = match_cells(design, settings.allow, warnings)
        stated = session.constraints.dont_touch | match_instances(design, settings.dont_touch, warnings)
        self._dont_touch = marked(len(design.instance_cell), stated) | design.decision_kept[design.instance_decision]
        self.hold = hold_policy(session, settings)

    def after(self, session: Session, scenes: Scenes) -> Permissions:
        """For a design that edits made of this one. The cells that may come in are still those of the input."""
        other = Permissions(session, scenes, self._settings, Warnings())
        other.cells, other._facts = self.cells, Facts(session, scenes, self._facts)
        return other

    def without_timing(self) -> Permissions:
        """Those of the input, to keep for a whole run. They lack its large timers, and so give no `protection`."""
        _ = self.cells, self.frozen, self._facts.placement and self.may_move
        kept = copy.copy(self)
        kept._facts = self._facts.without_timing()
        return kept

    @functools.cached_property
    def cells(self) -> AllowedCells:
        return find_allowed(self._facts, self._settings, self._invited)

    @functools.cached_property
    def frozen(self) -> Ints:
        """For each decision: FREE if it may be resized, or else an index into REASONS."""
        is_hold_untimed = self.hold in (HoldPolicy.IGNORE, HoldPolicy.MIN_DELAYS)
        facts = self._facts
        may_be_for_hold = facts.delay_cells & (facts.session.is_post_layout and is_hold_untimed)
        return find_frozen(facts, self._dont_touch, may_be_for_hold, facts.pulse_delays)

    @functools.cached_property
    def only_for_timing(self) -> Bools:
        """For each decision, whether it may change for timing or a design rule, but not to save cost."""
        return find_only_for_timing(self._facts)

    @functools.cached_property
    def may_move(self) -> Bools:
        """For each instance of a placed design."""
        facts = self._facts
        stays = facts.clock_network | facts.registers | facts.diodes | facts.spares | self._dont_touch
        stays |= instances_where(facts.design, lambda cell: cell.is_macro or cell.special)
        return ~stays if facts.placement is None else ~(stays | facts.placement.is_fixed)

    @functools.cached_property
    def padding(self) -> Ints:
        """For each pin: NO_PADDING, or the instance whose supplies a delay cell there takes.

        At a load the cell goes just before that pin. At a driver it goes just behind it, and takes all the loads.
        """
        design = self._facts.design
        is_signal = (design.net_value == NO_VALUE)[design.pin_net]
        return np.where(self.may_reconnect & is_signal, neighbours(self._facts), NO_PADDING)

    @functools.cached_property
    def may_reconnect(self) -> Bools:
        """For each pin, whether a delay cell or a copy of its driver may take it."""
        return reconnectable_pins(self._facts, self._dont_touch)

    @property
    def domains(self) -> Ints:
        """A number for each instance. One new cell may serve several loads only if their neighbours share it."""
        return self._facts.domains.of_instance

    @property
    def extracted_nets(self) -> Bools:
        """Those that must keep their pins because only a SPEF file knows their wires."""
        return self._facts.extracted_nets

    @functools.cached_property
    def cut_points(self) -> Bools:
        """The instances at which a proof cuts. Cutting at what constraints name shows that no path has bypassed it."""
        facts = self._facts
        return facts.logic.cut_points | named_instances(facts.design, facts.constraints)

    def protection(self, setbacks: Setbacks | None = None) -> Protection:
        """For restructuring."""
        facts = self._facts
        thin = thin_hold_nets(facts.flows, facts.scenes, self.hold)
        return protect(facts, self.frozen, thin, setbacks or Setbacks())


def frozen_reasons(session: Session, scenes: Scenes) -> Ints:
    """`Permissions.frozen` as far as the files state it, for a report: delay cells are not looked into."""
    design = session.design
    stated = marked(len(design.instance_cell), session.constraints.dont_touch)
    stated, nobody = stated | design.decision_kept[design.instance_decision], np.zeros_like(stated)
    return find_frozen(Facts(session, scenes), stated, nobody, nobody)
