"""Whether a netlist is no worse than the input, and which of two is the better."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.goals import Goals
from vlsi_tct.timing import rules
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.timer import Timer

_GRAIN = 1e-6  # in ns: slacks that are closer than this tie
_ROUNDING = 1e-7  # in ns: what the order of a sum can change
_RULES = {"slew": rules.slews, "load": rules.loads}


class Rank(NamedTuple):
    """The least is the best."""

    worst: int  # negative slack, in grains
    total: int
    violations: int  # under `repair`, outside the clock network
    unwanted_cells: int
    cost: float

    @property
    def is_flawless(self) -> bool:
        return not any(self[:-1])


class Figures:
    """What the contract compares, measured on scenes that are exact for the instances' `cells`."""

    def __init__(self, scenes: Scenes, cells: Ints) -> None:
        self.design = scenes.first.circuit.design
        self.lateness = {corner: _lateness(timer.end_slacks()) for corner, timer in scenes.late.items()}
        self.broken = {  # by corner and rule, and then by pin
            (corner, rule): measure(timer).broken
            for corner, timer in scenes.late.items()
            for rule, measure in _RULES.items()
        }
        self.hold_slacks = {corner: _slack_by_pin(timer) for corner, timer in scenes.early.items()}
        self.fanouts = cell_inputs(self.design)
        self.overfanned = rules.fanouts(scenes.first, cells).broken  # by pin

    def broken_nets(self, *keys: tuple[str, str]) -> Bools:
        """Those with a pin that breaks one of these rules, or any. A last entry, for NEW, is false."""
        pins = np.any([self.broken[key] for key in keys or self.broken], axis=0)
        return np.bincount(self.design.pin_net[pins], minlength=self.design.net_count + 1) > 0


def cell_inputs(design: LinkedDesign) -> Ints:
    """How many are on each net. Literals count for nothing: they are no nets until layout gives them tie cells."""
    is_input = design.pin_role[: design.first_port] == Direction.INPUT
    counts = np.bincount(design.pin_net[: design.first_port][is_input], minlength=design.net_count)
    return np.where(design.net_value == NO_VALUE, counts, 0)


def _lateness(slacks: Floats) -> tuple[float, float]:
    late = -np.minimum(slacks, 0.0)
    return float(late.max(initial=0.0)), float(late.sum())


def _slack_by_pin(timer: Timer) -> Floats:
    slacks = np.full(len(timer.circuit.design.pin_net), np.inf)
    slacks[timer.circuit.endpoints] = timer.end_slacks()
    return slacks


def rank(scenes: Scenes, figures: Figures, cells: Ints, frozen: Bools, cost: float, goals: Goals) -> Rank:
    """`cells` and `frozen` are by instance."""
    slacks = np.full(len(figures.design.pin_net), np.inf)
    for timer in scenes.late.values():
        if goals.margin:
            timer.set_margin(goals.margin)
        slacks = np.minimum(slacks, _slack_by_pin(timer))
        if goals.margin:
            timer.set_margin(0.0)
    worst, total = (math.ceil(late / _GRAIN) for late in _lateness(slacks))
    violations = _count_violations(scenes, figures, goals) if goals.repairs else 0
    return Rank(worst, total, violations, int((goals.unwanted[cells] & ~frozen).sum()), cost)


def _count_violations(scenes: Scenes, figures: Figures, goals: Goals) -> int:
    design, overfanned = figures.design, figures.overfanned
    if goals.is_fanout_a_rule:
        is_driver = design.pin_role == Direction.OUTPUT
        overfanned = overfanned | (is_driver & (figures.fanouts > goals.max_fanout)[design.pin_net])
    by_rule = [np.any([figures.broken[corner, rule] for corner in scenes.late], axis=0) for rule in _RULES]
    return int((np.array([*by_rule, overfanned]) & ~scenes.first.circuit.clocks.reached()).sum())


def regression(before: Figures, after: Figures, id_map: IdMap, max_fanout: int) -> str | None:
    """One way in which a netlist is worse than the input, as the end of a sentence."""
    names = after.design.names
    for corner, lateness in after.lateness.items():
        if any(now > was + _ROUNDING for now, was in zip(lateness, before.lateness[corner], strict=True)):
            return "has less slack than the input"
    for pin in new_violations(before, after, id_map)[:1].tolist():
        return f"breaks a slew or load limit at {names.pin(pin)}"
    for pin in lost_hold(before, after, id_map)[:1].tolist():
        return f"loses hold slack at {names.pin(pin)}"
    crowded = (np.sort(side.fanouts[side.fanouts > max_fanout])[::-1].tolist() for side in (before, after))
    for was, now in itertools.zip_longest(*crowded, fillvalue=max_fanout):
        if now > was:
            return f"has a new net with {now} cell inputs, over the limit of {max_fanout}"
    return None


def gained_violations(before: Figures, after: Figures, id_map: IdMap) -> dict[str, Bools]:
    """By corner, rule and pin. A new pin may take over the violation of one that went from a net of the same name."""

    def gained(key: tuple[str, str]) -> Bools:
        broken, had = after.broken[key], before.broken[key]
        inherits = before.broken_nets(key)[id_map.nets[after.design.pin_net]] & (broken.sum() <= had.sum())
        return broken & ~np.where(id_map.pins == NEW, inherits, had[id_map.pins])

    return {corner: np.array([gained((corner, rule)) for rule in _RULES]) for corner in after.lateness}


def new_violations(before: Figures, after: Figures, id_map: IdMap) -> Ints:
    """The pins that have gained any."""
    return np.flatnonzero(np.any(list(gained_violations(before, after, id_map).values()), axis=(0, 1)))


def lost_hold(before: Figures, after: Figures, id_map: IdMap) -> Ints:
    """The endpoints whose hold slack is below both zero and what it was."""
    lost = np.zeros(len(id_map.pins), bool)
    for corner, slacks in after.hold_slacks.items():
        floors = np.minimum(np.append(before.hold_slacks[corner], 0.0)[id_map.pins], 0.0)
        lost |= slacks < floors - _ROUNDING * (floors < 0)
    return np.flatnonzero(lost)
