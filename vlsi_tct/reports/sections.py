"""What a report says after its opening."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

from vlsi_tct.reports import explanations, numbers, paths, tradeoffs, verdict
from vlsi_tct.reports.blocks import Opening, Result, Section, warnings
from vlsi_tct.reports.numbers import count, slack, time
from vlsi_tct.results import Analysis, Comparison, NetViolation, PathGroup, Sizing, Sweep

_RULE_UNITS = {"slew": " ns", "load": " pF", "fanout": ""}
_GROUP_HEADER = ("Endpoints", "Violating", "Worst slack (ns)", "Total negative (ns)")


def opening(result: Result) -> Opening:
    if isinstance(result, Comparison):
        return tradeoffs.comparison(result)
    return tradeoffs.sweep(result) if isinstance(result, Sweep) else verdict.opening(result)


def details(result: Result) -> Iterator[Section]:
    """All that follows the opening, in the order of the text."""
    yield from warnings(result.warnings)
    if isinstance(result, Analysis):
        yield from explanations.bottlenecks(result)
    if isinstance(result, Sizing):
        yield from (*explanations.hold_conflicts(result), *explanations.parts(result))
    if isinstance(result, Analysis):
        yield from (conditions(result), *corners(result), *clocks(result), *kinds(result), *paths.sections(result))
        yield from (*violations(result), *unconstrained(result))
    if isinstance(result, Sizing):
        yield from (*restructuring(result), *swaps(result), roundings(result))


def conditions(result: Analysis) -> Section:
    given, named = result.conditions, len(result.final.corners) > 1
    activity = f"Activity, for power: {given.activity}"
    if given.activity_share is not None:
        activity += f"; {math.floor(1000 * given.activity_share) / 10:g}% of the nets are annotated"
    notes = [f"Wires: {given.wire_model}.", f"{activity}."]
    rows = [(lib.corner, lib.name, f"{lib.cells:,}", lib.file)[not named :] for lib in given.libraries]
    header = ("Corner", "Library", "Cells", "File")[not named :]
    return Section("Libraries and models", notes, header, "<<><"[not named :], rows, limit=20)


def corners(result: Analysis) -> Iterator[Section]:
    timing = result.final
    if len(timing.corners) < 2:
        return
    columns = {"Worst slack (ns)": "wns_ns", "Total negative (ns)": "tns_ns", "Violating": "late_endpoints"}
    if timing.hold_wns_ns is not None:
        columns |= {"Hold slack (ns)": "hold_wns_ns", "Violating hold": "early_endpoints"}
    columns |= {"Slew violations": "slew_violations", "Load violations": "load_violations"}
    rows = []
    for name, corner in timing.corners.items():
        values = (getattr(corner, field) for field in columns.values())
        rows.append([name, *(f"{value:,}" if isinstance(value, int) else slack(value) for value in values)])
    yield Section("Slack by corner", (), ("Corner", *columns), "<" + ">" * len(columns), rows)


def _group_columns(group: PathGroup | None) -> tuple[str, ...]:
    if group is None:
        return ("0", "", "", "")
    return (f"{group.endpoints:,}", f"{group.late_endpoints:,}", slack(group.wns_ns), slack(group.tns_ns))


def clocks(result: Analysis) -> Iterator[Section]:
    groups = {group.name: group for group in result.final.by_clock}
    rows = [
        (c.name, time(c.period_ns), "propagated" if c.propagated else "ideal", *_group_columns(groups.get(c.name)))
        for c in result.clocks
    ]
    if "" in groups:
        rows.append(("(none)", "", "", *_group_columns(groups[""])))
    header = ("Capture clock", "Period (ns)", "Network", *_GROUP_HEADER)
    if rows:
        yield Section("Slack by clock", (), header, "<><>>>>", rows, limit=20)


def kinds(result: Analysis) -> Iterator[Section]:
    if rows := [(group.name.capitalize(), *_group_columns(group)) for group in result.final.by_kind]:
        yield Section("Slack by kind of path", (), ("Paths", *_GROUP_HEADER), "<>>>>", rows)


def violations(result: Analysis) -> Iterator[Section]:
    timing, is_sized = result.final, isinstance(result, Sizing)
    for rule in _RULE_UNITS:
        width = 5 + is_sized
        if rows := [_violation(net)[:width] for net in timing.net_violations if net.worst.rule == rule]:
            nets, pins = timing.violating_nets[rule], getattr(timing, f"{rule}_violations")
            header = ("Net", "Driver (cell)", rule.capitalize(), "Limit", "Pins", "Why it is left")[:width]
            title = f"{rule.capitalize()} violations{' left' if is_sized else ''}: {count(nets, 'net')}"
            notes = [f"They have {count(pins, 'pin')} over the limit."] if pins != nets else []
            yield Section(title, notes, header, "<<>>><"[:width], rows, limit=10, unlisted=nets - len(rows))


def _violation(net: NetViolation) -> tuple[str, ...]:
    worst, unit = net.worst, _RULE_UNITS[net.worst.rule]
    driver = f"{net.driver} ({net.cell or 'in'})" if net.driver else "none"
    return (worst.net, driver, f"{worst.value:.4g}{unit}", f"{worst.limit:.4g}{unit}", f"{net.pins:,}", worst.reason)


def unconstrained(result: Analysis) -> Iterator[Section]:
    coverage = result.coverage
    if rows := list(zip(coverage.unconstrained, coverage.unconstrained_reasons, strict=True)):
        notes = ["vlsi-tct report --check unconstrained shows the longest paths to them."]
        yield Section(f"Unconstrained endpoints: {len(rows):,}", notes, ("Endpoint", "Why"), "<<", rows, limit=10)


def restructuring(sizing: Sizing) -> Iterator[Section]:
    if (done := sizing.restructuring) is None:
        return
    notes = [f"No net was taken above {done.max_fanout:,} cell inputs."] if done.max_fanout else []
    if done.left_alone:
        notes.append(f"Left alone: {count(sum(done.left_alone.values()), 'cell')} ({numbers.tally(done.left_alone)}).")
    rows = [(m.move.capitalize(), f"{m.added:,}", f"{m.removed:,}", f"{m.reconnected:,}") for m in done.moves]
    if not rows:
        notes.append("No move was kept.")
    header = ("Move", "Cells added", "Cells removed", "Pins reconnected")
    yield Section(f"Restructuring: {done.mode}", notes, header, "<>>>", rows)


def swaps(sizing: Sizing) -> Iterator[Section]:
    rows = [(pair.old_cell, pair.new_cell, f"{pair.count:,}") for pair in sizing.swaps_by_cell]
    notes = [f"They swap {count(len(sizing.swaps), 'instance')}." if rows else "No cell was swapped."]
    yield Section(f"Swaps by cell: {count(len(rows), 'pair')}", notes, ("From", "To", "Instances"), "<<>", rows, 20)
    uses = {use.cell: use.count for use in sizing.after.cells}
    if listed := ", ".join(f"{cell} ({uses[cell]:,})" for cell in sizing.new_cells):
        yield Section(
            f"New cell types: {len(sizing.new_cells)}", ("The input did not use these; --dont-use bars one.", listed)
        )


def roundings(sizing: Sizing) -> Section:
    """The rounds in a few lines."""
    rounds = sizing.roundings
    title = f"Roundings of the d/2 algorithm: {len(rounds):,}"
    if not rounds:
        return Section(title, ["No round was run."])
    largest, worst = max(rounds, key=lambda each: each.jobs), max(rounds, key=lambda each: each.ratio)
    notes = [
        f"The largest had {count(largest.jobs, 'job')} on {count(largest.paths, 'path')}, with d = {largest.depth}.",
        f"The ratio of cost to LP bound was {numbers.ratio(statistics.median(each.ratio for each in rounds))} at the "
        f"median. The worst was {numbers.ratio(worst.ratio)}, where max(1, d/2) = {worst.guarantee:g}.",
        sizing.roundings_note,
    ]
    return Section(title, notes)


def rounds_one_by_one(sizing: Sizing) -> Section:
    rows = [
        (
            *(f"{value:,}" for value in (number, r.jobs, r.paths, r.depth)),
            *(numbers.cost(value, sizing.objective) for value in (r.lp_bound, r.cost)),
            numbers.ratio(r.ratio),
            f"{r.guarantee:g}",
        )
        for number, r in enumerate(sizing.roundings, 1)
    ]
    notes = [f"Costs are {sizing.objective} above that of the cheapest cells."]
    header = ("Round", "Jobs", "Paths", "Depth d", "LP bound", "Cost", "Ratio", "max(1, d/2)")
    return Section("Each round", notes, header, ">" * 8, rows, limit=20)
