"""The design rules that a netlist breaks, by pin and by net."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.results import NetViolation, Violation
from vlsi_tct.timing import rules
from vlsi_tct.timing.timer import Timer

_LISTED = 200  # of each rule
Explain = Callable[[str, int], str]  # why a rule is broken at a pin


class Broken(NamedTuple):
    """One rule over all corners. The lists hold the worst."""

    pins: int
    nets: int
    pins_by_corner: dict[str, int]
    by_pin: list[Violation]
    by_net: list[NetViolation]


def broken_rules(
    timers: Mapping[str, Timer], cells: Ints, max_fanout: int | None, explain: Explain | None
) -> dict[str, Broken]:
    """`timers` are the late ones by corner, and `cells` those of the instances."""
    design = next(iter(timers.values())).circuit.design
    measures = {"slew": rules.slews, "load": rules.loads, "fanout": lambda timer: _fanouts(timer, cells, max_fanout)}
    return {
        name: _broken(design, cells, name, {corner: measure(timer) for corner, timer in timers.items()}, explain)
        for name, measure in measures.items()
    }


def _fanouts(timer: Timer, cells: Ints, max_fanout: int | None) -> rules.Rule:
    """The user's `max_fanout` counts cell inputs, and does not bind the clock network."""
    stated, design = rules.fanouts(timer, cells), timer.circuit.design
    if max_fanout is None:
        return stated
    is_input = (design.pin_role & Direction.INPUT != 0) & (design.pin_instance >= 0)
    inputs = np.bincount(design.pin_net[is_input], minlength=design.net_count)[design.pin_net]
    is_bound = (design.pin_role & Direction.OUTPUT != 0) & ~timer.circuit.clocks.reached() & ~stated.broken
    return rules.Rule(np.where(is_bound, inputs, stated.values), np.where(is_bound, max_fanout, stated.limits))


def _broken(
    design: LinkedDesign, cells: Ints, name: str, measured: Mapping[str, rules.Rule], explain: Explain | None
) -> Broken:
    corners, is_broken = list(measured), np.array([rule.broken for rule in measured.values()])
    pins = np.flatnonzero(is_broken.any(axis=0))
    values = np.array([rule.values[pins] for rule in measured.values()])
    limits = np.array([rule.limits[pins] for rule in measured.values()])
    room = np.divide(limits, values, out=np.full(values.shape, np.inf), where=values > limits)
    worst_corner, order = room.argmin(axis=0), np.argsort(room.min(axis=0), kind="stable")
    _, first, sizes = np.unique(design.pin_net[pins[order]], return_index=True, return_counts=True)

    def violation(place: int) -> Violation:
        pin, corner = int(pins[place]), worst_corner[place]
        return Violation(
            rule=name,
            pin=design.names.pin(pin),
            value=float(values[corner, place]),
            limit=float(limits[corner, place]),
            reason=explain(name, pin) if explain else "",
            net=design.names.net(int(design.pin_net[pin])),
            corner=corners[corner],
        )

    by_net = []
    for net in np.argsort(first)[:_LISTED].tolist():
        place = order[first[net]]
        driver, cell = _driver(design, cells, int(design.pin_net[pins[place]]))
        by_net.append(NetViolation(worst=violation(place), driver=driver, cell=cell, pins=int(sizes[net])))
    by_corner = dict(zip(corners, is_broken.sum(axis=1).tolist(), strict=True))
    return Broken(len(pins), len(first), by_corner, [violation(place) for place in order[:_LISTED]], by_net)


def _driver(design: LinkedDesign, cells: Ints, net: int) -> tuple[str, str]:
    """The name of the pin that drives a net, and of its cell."""
    pins = design.net_pins(net)
    for pin in pins[design.pin_role[pins] & Direction.OUTPUT != 0].tolist():
        instance = design.pin_instance[pin]
        return design.names.pin(pin), design.cells[cells[instance]].name if instance >= 0 else ""
    return "", ""
