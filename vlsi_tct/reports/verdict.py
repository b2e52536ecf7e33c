"""How the report on an analysis or a sizing opens: the verdict, what qualifies it, and the main table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from vlsi_tct.reports import explanations, numbers
from vlsi_tct.reports.blocks import Opening, Section, Verdict, states
from vlsi_tct.reports.numbers import cost_of, count, slack, time
from vlsi_tct.results import PROVED, Analysis, PlacementChange, Sizing, Timing

_MANY_UNCONSTRAINED = 0.1  # of the endpoints
_NEARLY_ALL = 0.9
_LISTED_PATTERNS = 3  # a platform may bar dozens of cells
_WHOLE = "{:,}".format
_MEASURES: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("Worst slack (ns)", "wns_ns", slack),
    ("Total negative slack (ns)", "tns_ns", slack),
    ("Setup violations (endpoints)", "late_endpoints", _WHOLE),
    ("Worst hold slack (ns)", "hold_wns_ns", slack),
    ("Hold violations (endpoints)", "early_endpoints", _WHOLE),
    ("Cells", "instances", _WHOLE),
    ("Area", "area", numbers.area),
    ("Power", "power_w", numbers.power),
    ("  Internal", "internal_w", numbers.power),
    ("  Switching", "switching_w", numbers.power),
    ("  Leakage", "leakage_w", numbers.power),
    ("Wire length (um)", "wire_length_um", numbers.length),
    ("Slew violations (pins)", "slew_violations", _WHOLE),
    ("Load violations (pins)", "load_violations", _WHOLE),
    ("Fanout violations (pins)", "fanout_violations", _WHOLE),
)
_COSTS = ("instances", "area", "power_w", "internal_w", "switching_w", "leakage_w", "wire_length_um")


def opening(result: Analysis) -> Opening:
    return Opening(_verdict(result), list(_caveats(result)), _summary(result))


def _verdict(result: Analysis) -> Verdict:
    verdict = _timing_verdict(result)
    if isinstance(result, Sizing) and result.max_cost is not None and not result.fits_max_cost:
        least, budget = (
            numbers.cost(each, result.objective) for each in (cost_of(result.after, result.objective), result.max_cost)
        )
        return Verdict(
            False,
            f"OVER BUDGET: the least {result.objective} found is {least}, and --max-cost is {budget}. {verdict.text}",
        )
    return verdict


def _timing_verdict(result: Analysis) -> Verdict:
    timing, coverage, setup = result.final, result.coverage, _setup(result)
    if timing.met and not result.passed:
        return Verdict(False, f"Timing MISSED on hold: {_hold(timing)}. Setup is met: the worst slack is {setup}.")
    text = "Timing met" if timing.met else "Timing MISSED"
    if isinstance(result, Sizing) and result.min_period_ns is not None:
        text += f" at a period of {result.min_period_ns:.6g} ns, the shortest found"
    text += f": the worst slack is {setup}."
    doubts = []
    if not timing.hold_met and _hold_counts(result):
        doubts.append(f"hold fails at {count(timing.early_endpoints, 'endpoint')}")
    if coverage.unconstrained_endpoints > _MANY_UNCONSTRAINED * coverage.endpoints:
        doubts.append(f"{coverage.unconstrained_endpoints:,} of {coverage.endpoints:,} endpoints are unconstrained")
    if doubts:
        text += f" {'But' if timing.met else 'Also,'} {', and '.join(doubts)}."
    return Verdict(timing.met, text, doubtful=bool(doubts))


def _setup(result: Analysis) -> str:
    timing = result.final
    text = f"{slack(timing.wns_ns)} ns"
    if len(timing.corners) > 1:
        text += f" at corner {timing.worst_corner}"
    if not timing.met:
        text += f", with {count(timing.late_endpoints, 'violating endpoint')}"
    if isinstance(result, Sizing):
        if timing.met and timing.wns_ns < result.margin_ns:
            text += f", short of the margin of {time(result.margin_ns)} ns"
        was = "it was" if result.min_period_ns is None else "at the given period it was"
        text += f" ({was} {slack(result.before.wns_ns)} ns)"
    return text


def _hold_counts(result: Analysis) -> bool:
    """Before a clock tree exists, hold slack means little."""
    return (
        result.conditions.hold_is_binding
        or result.conditions.past_layout
        or (isinstance(result, Sizing) and result.hold_repaired)
    )


def _hold(timing: Timing) -> str:
    text = f"the worst hold slack is {slack(timing.hold_wns_ns)} ns"
    if len(timing.corners) > 1:
        text += f" at corner {min(timing.corners, key=lambda name: timing.corners[name].hold_wns_ns or 0.0)}"
    return text if timing.hold_met else f"{text}, with {count(timing.early_endpoints, 'violating endpoint')}"


def _caveats(result: Analysis) -> Iterator[str]:
    coverage, timing = result.coverage, result.final
    if isinstance(result, Sizing):
        yield from _outcome(result)
    if timing.bottlenecks:
        yield explanations.what_stops(timing.bottlenecks[0])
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
    timing = result.final
    where = f"{len(timing.corners)} corners ({', '.join(timing.corners)})" if len(timing.corners) > 1 else "one corner"
    wires = "RC wires" if result.conditions.delay_model == "rc" else "lumped loads"
    if timing.hold_wns_ns is None:
        flag = "--hold guard" if isinstance(result, Sizing) else "--check hold"
        yield f"Checked: setup only, at {where}, with {wires}. Hold is not checked without {flag}."
        return
    yield f"Checked: setup and hold, at {where}, with {wires}."
    text = "Hold: " + (_hold(timing) if math.isfinite(timing.hold_wns_ns) else "no endpoint has such a check") + "."
    is_repaired = isinstance(result, Sizing) and result.hold_repaired
    if isinstance(result, Sizing) and is_repaired:
        text += f" Before repair: {slack(result.before.hold_wns_ns)} ns." if not result.before.hold_met else ""
        if result.hold_conflicts:
            text += f" Repair met a conflict at {count(len(result.hold_conflicts), 'endpoint')}."
    elif isinstance(result, Sizing) and result.hold_guarded:
        text += " It was guarded: no endpoint ends below the lesser of zero and its own slack in the input."
    if not timing.hold_met and not _hold_counts(result):
        text += " That means little before a clock tree exists, and is no part of the verdict."
    elif not timing.hold_met and not is_repaired:
        text += " To repair it, optimize with --hold repair --restructure buffers."
    yield text


def _outcome(sizing: Sizing) -> Iterator[str]:
    before, after = (cost_of(timing, sizing.objective) for timing in (sizing.before, sizing.after))
    moved = f" ({numbers.change(before, after)})" if before else ""
    changes = f"{count(len(sizing.swaps), 'cell')} swapped"
    if sizing.restructuring or sizing.edits:
        added, removed = sum(not e.old_cell for e in sizing.edits), sum(not e.new_cell for e in sizing.edits)
        changes += f", {added:,} added and {removed:,} removed"
    yield f"{sizing.objective.capitalize()}: {numbers.cost(after, sizing.objective)}{moved}, with {changes}."
    if sizing.max_cost is not None and sizing.fits_max_cost:
        yield f"That is within the budget of {numbers.cost(sizing.max_cost, sizing.objective)}."
    if sizing.placement:
        yield _displacement(sizing.placement)
    if sizing.equivalence == PROVED:
        yield "Equivalence: proved. The new netlist computes what the old one did, for all inputs and states."
    yield from _bounds(sizing, after)
    yield from sizing.restructuring.notes if sizing.restructuring else ()
    yield from sizing.notes
    if sizing.timed_out:
        yield "The time limit cut the run short: this is the best safe result up to then."
    if sizing.limits:
        yield f"Limited by: {', '.join(map(_shortened, sizing.limits))}."


def _shortened(limit: str) -> str:
    flag, *values = limit.split()
    return f"{flag} ({len(values):,} patterns)" if len(values) > _LISTED_PATTERNS else limit


def _displacement(change: PlacementChange) -> str:
    text = f"Placement: {count(change.moved, 'cell')} moved"
    if change.moved:
        mean, most = change.mean_displacement_um, change.max_displacement_um
        text += f", by {mean:,.2f} um on average and {most:,.2f} um at most"
    text += "."
    if change.removed_fillers:
        text += f" Fill the rows again: {count(len(change.removed_fillers), 'filler')} had to go."
    if change.unrouted_nets:
        text += f" Route again: the wiring of {count(len(change.unrouted_nets), 'net')} was removed."
    return text


def _bounds(sizing: Sizing, cost: float) -> Iterator[str]:
    objective = sizing.objective
    if sizing.cost_bound is not None and sizing.after.met:
        gap = math.ceil(1000 * max(1 - sizing.cost_bound / cost, 0.0)) / 10 if cost else 0.0  # up, to stay true
        lower = f"is more than {gap:.1f}% smaller" if objective == "area" else f"leaks more than {gap:.1f}% less"
        yield (
            f"Lower bound: at this clock, no sizing of this netlist {lower} "
            f"(the bound is {numbers.cost_bound(sizing.cost_bound, objective)})."
        )
    if sizing.period_bound_ns is not None:
        shortest = numbers.period_bound(sizing.period_bound_ns)
        text = f"Lower bound: no sizing of this netlist meets a period below {shortest} ns"
        reach = "so the clock is out of reach" if sizing.out_of_reach else "which does not put the clock out of reach"
        yield f"{text}." if sizing.after.met else f"{text}, {reach}."
    if sizing.bound_note:
        yield sizing.bound_note


def _advice(result: Analysis) -> str:
    """The change that is most likely to meet a clock that was missed."""
    if not isinstance(result, Sizing):
        return "vlsi-tct optimize, with the same inputs"
    flags, coverage = {limit.split()[0] for limit in result.limits}, result.coverage
    mode = result.restructuring.mode if result.restructuring else "none"
    worst = next(iter(result.after.bottlenecks), None)
    # Without positions, a net in the SPEF is left alone.
    can_restructure = bool(result.placement) or coverage.annotated_nets < _NEARLY_ALL * coverage.nets
    is_frozen = sum(coverage.frozen_cells.values()) >= _NEARLY_ALL * coverage.instances
    steps = {
        "a look at that path's constraints and clocks": worst and worst.external_ns >= worst.budget_ns,
        "freeing some cells: nearly all are frozen": coverage.instances and is_frozen,
        "a longer --time-limit": result.timed_out,
        "a higher --max-cost": result.max_cost is not None,
        "a higher --max-changes": "--max-changes" in flags,
        "it without --same-footprint, which allows few swaps": "--same-footprint" in flags,
        "--restructure logic, which also buffers and remaps": mode == "none" and can_restructure,
        "--restructure logic, which also remaps": mode == "buffers" and can_restructure,
        "--method auto": result.method != "auto" and not result.out_of_reach,
        "a higher --effort": "--effort" in flags and not result.out_of_reach,
    }
    return next(filter(steps.get, steps), "a longer clock: --min-period finds the shortest that can be met")


def _summary(result: Analysis) -> Section:
    header, rows, notes = ["", *states(result)], [], []
    for label, name, show in _MEASURES:
        if name in ("hold_wns_ns", "early_endpoints") and result.final.hold_wns_ns is None:
            continue
        values = [getattr(timing, name) for timing in states(result).values()]
        if None in values:
            continue
        rows.append([label, *map(show, values)])
        if isinstance(result, Sizing):
            rows[-1].append(numbers.change(*values) if name in _COSTS and values[0] != values[1] else "")
    if isinstance(result, Sizing):
        header.append("Change")
        floor = numbers.cost(result.cost_floor, result.objective)
        notes.append(f"Method {result.method}. With every free cell at its cheapest, {result.objective} is {floor}.")
    return Section("Summary", notes, header, "<" + ">" * (len(header) - 1), rows)
