"""How the report on an analysis or a sizing opens: the verdict, what qualifies it, and the main table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from vlsi_tct.reports import numbers
from vlsi_tct.reports.blocks import Opening, Section, Verdict, final, states
from vlsi_tct.reports.numbers import cost_of, count, slack, time
from vlsi_tct.results import Analysis, Sizing, Timing

_MANY_UNCONSTRAINED = 0.1  # of the endpoints
_WHOLE = "{:,}".format
_MEASURES: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("Worst slack (ns)", "wns_ns", slack),
    ("Total negative slack (ns)", "tns_ns", slack),
    ("Late endpoints", "late_endpoints", _WHOLE),
    ("Worst hold slack (ns)", "hold_wns_ns", slack),
    ("Early endpoints", "early_endpoints", _WHOLE),
    ("Cells", "instances", _WHOLE),
    ("Area", "area", numbers.area),
    ("Power", "power_w", numbers.power),
    ("  Internal", "internal_w", numbers.power),
    ("  Switching", "switching_w", numbers.power),
    ("  Leakage", "leakage_w", numbers.power),
    ("Slew violations (pins)", "slew_violations", _WHOLE),
    ("Load violations (pins)", "load_violations", _WHOLE),
    ("Fanout violations (pins)", "fanout_violations", _WHOLE),
)
_COSTS = ("instances", "area", "power_w", "internal_w", "switching_w", "leakage_w")


def opening(result: Analysis) -> Opening:
    return Opening(_verdict(result), list(_caveats(result)), _summary(result))


def _verdict(result: Analysis) -> Verdict:
    timing, coverage = final(result), result.coverage
    setup = f"{slack(timing.wns_ns)} ns" + f" at corner {timing.worst_corner}" * (len(timing.corners) > 1)
    if not timing.met:
        setup += f", with {count(timing.late_endpoints, 'late endpoint')}"
    if isinstance(result, Sizing):
        if timing.met and timing.wns_ns < result.margin_ns:
            setup += f", short of the margin of {time(result.margin_ns)} ns"
        setup += f" (it was {slack(result.before.wns_ns)} ns)"
    if timing.met and not result.passed:
        return Verdict(False, f"Timing MISSED on hold: {_hold(timing)}. Setup is met: the worst slack is {setup}.")
    text = f"Timing {'met' if timing.met else 'MISSED'}: the worst slack is {setup}."
    doubts = []
    if not timing.hold_met and _hold_counts(result):
        doubts.append(f"hold fails at {count(timing.early_endpoints, 'endpoint')}")
    if coverage.unconstrained_endpoints > _MANY_UNCONSTRAINED * coverage.endpoints:
        doubts.append(f"{coverage.unconstrained_endpoints:,} of {coverage.endpoints:,} endpoints are unconstrained")
    if doubts:
        text += f" {'But' if timing.met else 'Also,'} {', and '.join(doubts)}."
    return Verdict(timing.met, text, doubtful=bool(doubts))


def _hold_counts(result: Analysis) -> bool:
    """Before a clock tree exists, hold slack means little."""
    return result.conditions.hold_is_binding or result.conditions.past_layout


def _hold(timing: Timing) -> str:
    text = f"the worst hold slack is {slack(timing.hold_wns_ns)} ns"
    if len(timing.corners) > 1:
        text += f" at corner {min(timing.corners, key=lambda name: timing.corners[name].hold_wns_ns or 0.0)}"
    return text + f", with {count(timing.early_endpoints, 'early endpoint')}" * (not timing.hold_met)


def _caveats(result: Analysis) -> Iterator[str]:
    coverage, timing = result.coverage, final(result)
    if isinstance(result, Sizing):
        yield from _outcome(result)
    if not timing.met:
        yield f"Next, try {_advice(result)}."
    if broken := timing.slew_violations + timing.load_violations + timing.fanout_violations:
        yield f"Design rules are broken at {count(broken, 'pin')}."
    yield from _checked(result)
    yield (
        f"Unconstrained endpoints: {coverage.unconstrained_endpoints:,} of {coverage.endpoints:,}. "
        f"Unclocked registers: {coverage.unclocked_registers:,}."
    )
    frozen = f"Frozen cells: {sum(coverage.frozen_cells.values()):,} of {coverage.instances:,}"
    yield f"{frozen} ({numbers.tally(coverage.frozen_cells)})." if coverage.frozen_cells else f"{frozen}."
    if coverage.annotated_nets:
        yield f"Nets annotated by SPEF: {numbers.share(coverage.annotated_nets, coverage.nets)}."


def _checked(result: Analysis) -> Iterator[str]:
    timing = final(result)
    where = f"{len(timing.corners)} corners ({', '.join(timing.corners)})" if len(timing.corners) > 1 else "one corner"
    wires = "RC wires" if result.conditions.delay_model == "rc" else "lumped loads"
    if timing.hold_wns_ns is None:
        flag = "--hold guard" if isinstance(result, Sizing) else "--check hold"
        yield f"Checked: setup only, at {where}, with {wires}. Hold is not checked without {flag}."
        return
    yield f"Checked: setup and hold, at {where}, with {wires}."
    text = "Hold: " + (_hold(timing) if math.isfinite(timing.hold_wns_ns) else "no endpoint has such a check") + "."
    if isinstance(result, Sizing) and result.hold_guarded:
        text += " It was guarded: no endpoint ends below the lesser of zero and its own slack in the input."
    if not timing.hold_met and _hold_counts(result):
        text += " vlsi-tct adds no cells to repair hold."
    elif not timing.hold_met:
        text += " That means little before a clock tree exists, and is no part of the verdict."
    yield text


def _outcome(sizing: Sizing) -> Iterator[str]:
    before, after = (cost_of(timing, sizing.objective) for timing in (sizing.before, sizing.after))
    moved = f" ({numbers.change(before, after)})" if before else ""
    changes = f"{count(len(sizing.swaps), 'cell')} swapped"
    if sizing.restructuring:
        moves = sizing.restructuring.moves
        changes += f", {sum(m.added for m in moves):,} added and {sum(m.removed for m in moves):,} removed"
    yield f"{sizing.objective.capitalize()}: {numbers.cost(after, sizing.objective)}{moved}, with {changes}."
    yield from _bounds(sizing, after)
    yield from sizing.restructuring.notes if sizing.restructuring else ()
    yield from sizing.notes
    if sizing.timed_out:
        yield "The time limit cut the run short: this is the best safe result up to then."
    if sizing.limits:
        yield f"Limited by: {', '.join(sizing.limits)}."


def _bounds(sizing: Sizing, cost: float) -> Iterator[str]:
    objective = sizing.objective
    if sizing.cost_bound is not None and sizing.after.met:
        gap = math.ceil(1000 * max(1 - sizing.cost_bound / cost, 0.0)) / 10 if cost else 0.0  # up, to stay true
        lower = f"is more than {gap:.1f}% smaller" if objective == "area" else f"leaks more than {gap:.1f}% less"
        yield (
            f"Proved: at this clock, no sizing of this netlist {lower} "
            f"(the bound is {numbers.cost_bound(sizing.cost_bound, objective)})."
        )
    if sizing.period_bound_ns is not None:
        text = (
            f"Proved: no sizing of this netlist meets a period below {numbers.period_bound(sizing.period_bound_ns)} ns"
        )
        reach = "so the clock is out of reach" if sizing.out_of_reach else "which does not prove the clock out of reach"
        yield f"{text}." if sizing.after.met else f"{text}, {reach}."
    if sizing.bound_note:
        yield sizing.bound_note


def _advice(result: Analysis) -> str:
    """The change that is most likely to meet a clock that was missed."""
    if not isinstance(result, Sizing):
        return "vlsi-tct optimize, with the same inputs"
    flags = {limit.split()[0] for limit in result.limits}
    mode = result.restructuring.mode if result.restructuring else "none"
    can_restructure = result.coverage.annotated_nets < 0.9 * result.coverage.nets  # a net in the SPEF is left alone
    steps = {
        "a longer --time-limit": result.timed_out,
        "it without --same-footprint, which allows few swaps": "--same-footprint" in flags,
        "--restructure logic, which also buffers and remaps": mode == "none" and can_restructure,
        "--restructure logic, which also remaps": mode == "buffers" and can_restructure,
        "--method auto": result.method != "auto" and not result.out_of_reach,
        "fewer --dont-touch instances": "--dont-touch" in flags,
        "fewer --dont-use cells": "--dont-use" in flags,
        "a higher --effort": "--effort" in flags and not result.out_of_reach,
    }
    return next(filter(steps.get, steps), "faster cells, or a longer clock: vlsi-tct sweep finds the shortest")


def _summary(result: Analysis) -> Section:
    header, rows, notes = ["", *states(result)], [], []
    for label, name, show in _MEASURES:
        if name in ("hold_wns_ns", "early_endpoints") and final(result).hold_wns_ns is None:
            continue
        values = [getattr(timing, name) for timing in states(result).values()]
        rows.append([label, *map(show, values)])
        if isinstance(result, Sizing):
            rows[-1].append(numbers.change(*values) if name in _COSTS and values[0] != values[1] else "")
    if isinstance(result, Sizing):
        header.append("Change")
        floor = numbers.cost(result.cost_floor, result.objective)
        notes.append(f"Method {result.method}. With every free cell at its cheapest, {result.objective} is {floor}.")
    return Section("Summary", notes, header, "<" + ">" * (len(header) - 1), rows)
