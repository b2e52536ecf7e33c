"""The sections that say why: what stops a clock, and what each part of the design gained."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from vlsi_tct.reports import numbers
from vlsi_tct.reports.blocks import Section
from vlsi_tct.reports.numbers import count, slack, time
from vlsi_tct.results import Analysis, Bottleneck, ModuleChange, RegisterGroup, Sizing

_PART_HEADER = ("Endpoints", "Worst slack (ns)", "TNS (ns)", "Resized", "Added", "Removed")


def what_stops(found: Bottleneck) -> str:
    """One or two sentences."""
    name = f"Clock {found.clock}" if found.clock else "A maximum delay"
    text = f"{name} is stopped by the path from {found.startpoint} to {found.endpoint}."
    left = found.budget_ns - found.external_ns - found.registers_ns
    if left <= 0 or not found.gates:
        parts = {
            "port delays, skew and uncertainty": found.external_ns,
            "its registers": found.registers_ns,
            "its wires": found.wires_ns,
        }
        largest = max(parts, key=parts.__getitem__)
        share = f"{time(parts[largest])} ns of its {time(found.budget_ns)}"
        return f"{text} Faster logic cannot close it: {largest} take {share}."
    wires = f" and their wires {time(found.wires_ns)}" if found.wires_ns else ""
    return (
        f"{text} It leaves {time(left)} ns for logic; the gates ({found.gates:,}) take {time(found.gates_ns)}{wires}."
    )


def bottlenecks(result: Analysis) -> Iterator[Section]:
    rows = [
        (
            found.clock or "(none)",
            *map(time, (found.budget_ns, found.external_ns, found.registers_ns, found.gates_ns, found.wires_ns)),
            slack(found.slack_ns),
            f"{found.gates:,}",
            _slowest(found),
        )
        for found in result.final.bottlenecks
    ]
    if rows:
        notes = ["Times are in ns. External: port delays, clock skew, uncertainty and borrowed time."]
        notes += map(what_stops, result.final.bottlenecks[1:])  # the first stands beside the verdict
        header = ("Clock", "Budget", "External", "Registers", "Gates", "Wires", "Slack", "Depth", "Slowest gate")
        yield Section("What stops each clock", notes, header, "<>>>>>>><", rows)


def _slowest(found: Bottleneck) -> str:
    gate = found.slowest
    return f"{gate.pin} ({gate.cell}): {time(gate.delay_ns)}, fanout {gate.fanout:,}" if gate else ""


def hold_conflicts(sizing: Sizing) -> Iterator[Section]:
    rows = [(c.endpoint, slack(c.hold_slack_ns), slack(c.setup_slack_ns), c.reason) for c in sizing.hold_conflicts]
    if rows:
        header = ("Endpoint", "Hold slack (ns)", "Setup slack (ns)", "Why")
        yield Section(f"Conflicts in hold repair: {count(len(rows), 'endpoint')}", (), header, "<>><", rows, limit=10)


def parts(sizing: Sizing) -> Iterator[Section]:
    if not (sizing.swaps or sizing.edits):
        return
    header = (*_PART_HEADER, "Leakage" if sizing.objective == "leakage" else "Area")
    if len(sizing.modules) > 1:
        rows = [(each.module, f"{each.uses:,}", *_part(each, sizing.objective)) for each in sizing.modules]
        notes = ["Each has the cells and endpoints that stand in the module itself, over all its uses."]
        yield Section("Changes by module", notes, ("Module", "Uses", *header), "<" + ">" * 8, rows, limit=10)
    if rows := [(each.name, *_part(each, sizing.objective)) for each in sizing.register_groups]:
        notes = ["Each has the logic before it. A gate that feeds several groups counts with the first one listed."]
        yield Section("Changes by group of registers", notes, ("Group", *header), "<" + ">" * 7, rows, limit=10)


def _part(part: ModuleChange | RegisterGroup, objective: str) -> tuple[str, ...]:
    cost = _pair(part.leakage_w, numbers.power) if objective == "leakage" else _pair(part.area, numbers.area)
    counts = (f"{number:,}" for number in (part.resized, part.added, part.removed))
    return (f"{part.endpoints:,}", _pair(part.wns_ns, slack), _pair(part.tns_ns, slack), *counts, cost)


def _pair(values: tuple[float, float], show: Callable[[float], str]) -> str:
    before, after = map(show, values)
    return before if before == after else f"{before} -> {after}"
