"""What restructuring leaves alone, and why."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.logic import shared_nets
from vlsi_tct.opt.permissions.facts import Facts
from vlsi_tct.opt.permissions.frozen import FREE, REASONS, keep_their_size
from vlsi_tct.opt.permissions.masks import marked, owners, pins_of
from vlsi_tct.opt.permissions.named import named_instances, twin_outputs

_NAMED, _UNPATCHABLE = "named by a constraint", "written with macros, parameters or arrays"
_GLITCHES = "its glitches matter"


class Protection(NamedTuple):
    """Over the flattened design. Frozen instances and the owners of kept pins are kept, and so are kept nets' pins.

    A kept instance is opaque: constraints may single out the paths through it. So no new logic may repeat what it
    computes, or take its output for a function of its inputs, even if it is only a buffer.
    """

    frozen_instances: Bools  # keep their cell
    kept_instances: Bools  # may be resized, but not removed or cloned, and keep the order of their inputs
    kept_pins: Bools  # stay on the bit that they are on
    kept_nets: Bools  # keep exactly their pins
    reasons: Mapping[str, int]  # how many instances are kept for each
    only_for_timing: Bools  # instances that are not resized to save cost
    glitch_nets: Bools  # roots of the buffer trees that may be built again, but only of buffers and inverters
    is_neighbour: Bools  # instances whose supply connections a new cell may take
    port_buffers: Bools  # instances that may be resized and moved, but stay buffers, each alone on the net of its port


@dataclass
class Setbacks:
    """Where earlier edits of a design made it worse."""

    hold_ends: set[int] = field(default_factory=set)  # pins that lost hold slack: all logic before them is kept
    violated_nets: set[int] = field(default_factory=set)  # that kept a violation, and gave it to a pin that came


def closed_nets(facts: Facts) -> dict[str, Bools]:
    """By reason, the nets that no pin may join or leave, in any pass."""
    design, constraints, spelling = facts.design, facts.constraints, facts.spelling
    nets = {
        "clock network": facts.clock_nets,
        "dont_touch": marked(design.net_count, constraints.dont_touch_nets) | spelling.marked_nets,
        "shares its net with other drivers": shared_nets(design),
        "on a net that can float": facts.floating_nets,
        "on a supply net": facts.supplies.is_supply,
        _NAMED: marked(design.net_count, constraints.mentions.nets),
        "in the SPEF file": facts.extracted_nets,
        _UNPATCHABLE: spelling.preprocessed_nets,
    }
    return nets if facts.placement is None else nets | {"fixed in the DEF": facts.placement.is_fixed_net}


def fixed_pins(facts: Facts) -> dict[str, Bools]:
    """By reason, the pins that stay on their nets, in any pass."""
    design, branches = facts.design, facts.glitches.branch_pins
    on_branches = marked(len(design.instance_cell), facts.trees.repeaters_above(design.pin_net[branches]))
    return {
        "in a loop": facts.loops.pins | pins_of(design, facts.logic.loops),
        "sets the width of a pulse": pins_of(design, facts.pulse_delays),
        _GLITCHES: branches | pins_of(design, on_branches),
        "antenna diode, or protected by one": facts.protected_pins,
        _UNPATCHABLE: pins_of(design, facts.spelling.fixed_instances),
        "placed, in a module that is used twice": pins_of(design, facts.in_shared_modules & bool(facts.placement)),
    }


def protect(facts: Facts, frozen: Ints, thin_hold_nets: Bools, setbacks: Setbacks) -> Protection:
    """`frozen` has sizing's reason for each decision."""
    design, constraints, domains = facts.design, facts.constraints, facts.domains
    reasons = frozen[design.instance_decision]
    nets = closed_nets(facts)
    nets[_NAMED] = nets[_NAMED] | twin_outputs(design, constraints, facts.logic.cut_points)
    lost_hold = marked(design.net_count, design.pin_net[list(setbacks.hold_ends)])
    nets["little hold slack"] = thin_hold_nets | facts.flows.backward(lost_hold)
    nets["on a net with a lasting violation"] = marked(design.net_count, setbacks.violated_nets)
    pins = fixed_pins(facts) | {"at the edge of a supply domain": domains.kept_pins}
    kept, counts = _count(
        [
            *((REASONS[reason], reasons == reason) for reason in np.unique(reasons).tolist() if reason != FREE),
            ("register", facts.registers),
            ("in a loop", owners(design, pins["in a loop"])),
            ("antenna diode, or protected by one", facts.diodes),
            ("three-state or undescribed cell", facts.logic.cut_points),
            ("dont_touch", owners(design, nets["dont_touch"][design.pin_net])),
            ("set_size_only", marked(len(reasons), constraints.size_only)),
            (_NAMED, named_instances(design, constraints)),
            ("spare gate", facts.spares),
            *((reason, owners(design, marks[design.pin_net])) for reason, marks in nets.items()),
            (_GLITCHES, facts.glitches.gates),
            *((reason, owners(design, marks)) for reason, marks in pins.items()),
            ("at the edge of a supply domain", domains.kept_instances),
        ]
    )
    kept_nets = np.any(list(nets.values()), axis=0)
    kept_pins = np.any(list(pins.values()), axis=0) | kept_nets[design.pin_net] | facts.unwritten_pins
    kept_pins |= pins_of(design, reasons != FREE) | (design.pin_instance < 0)
    return Protection(
        frozen_instances=reasons != FREE,
        kept_instances=kept,
        kept_pins=kept_pins,
        kept_nets=kept_nets,
        reasons=counts,
        only_for_timing=keep_their_size(facts) | facts.spares,
        glitch_nets=facts.glitches.roots,
        is_neighbour=domains.is_neighbour,
        port_buffers=owners(design, facts.port_buffer_pins),
    )


def _count(causes: list[tuple[str, Bools]]) -> tuple[Bools, dict[str, int]]:
    """The instances that any cause keeps, and how many each keeps that no earlier one does."""
    kept = np.zeros_like(causes[0][1])
    counts: dict[str, int] = {}
    for reason, instances in causes:
        if count := int((instances & ~kept).sum()):
            counts[reason] = counts.get(reason, 0) + count
        kept |= instances
    return kept, counts
