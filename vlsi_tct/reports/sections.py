"""What the report on an analysis or a sizing says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from vlsi_tct.reports import numbers, tradeoffs
from vlsi_tct.reports.blocks import Opening, Result, Section, Verdict, warnings
from vlsi_tct.reports.numbers import cost_of, count, slack, time
from vlsi_tct.results import Analysis, Comparison, Sizing, Sweep, Timing, TimingPath

ROUNDING_CAVEAT = "The LP bound and the ratio hold for each round's model, not for the circuit."
_RULE_UNITS = {"slew": " ns", "load": " pF", "fanout": ""}


def final(result: Analysis) -> Timing:
    return result.after if isinstance(result, Sizing) else result.before


def states(result: Analysis) -> dict[str, Timing]:
    return {"Before": result.before, "After": result.after} if isinstance(result, Sizing) else {"Input": result.before}


def opening(result: Result) -> Opening:
    if isinstance(result, Comparison):
        return tradeoffs.comparison(result)
    if isinstance(result, Sweep):
        return tradeoffs.sweep(result)
    return Opening(_verdict(result), list(_caveats(result)), _summary(result))


def _verdict(result: Analysis) -> Verdict:
    timing = final(result)
    text = f"Timing {'met' if timing.met else 'MISSED'}: the worst slack is {slack(timing.wns_ns)} ns"
    if not timing.met:
        text += f", with {count(timing.late_endpoints, 'late endpoint')}"
    if isinstance(result, Sizing):
        if timing.met and timing.wns_ns < result.margin_ns:
            text += f", short of the margin of {time(result.margin_ns)} ns"
        text += f" (it was {slack(result.before.wns_ns)} ns)"
    return Verdict(timing.met, f"{text}.")


def _caveats(result: Analysis) -> Iterator[str]:
    coverage, timing = result.coverage, final(result)
    if isinstance(result, Sizing):
        yield from _outcome(result)
    if broken := timing.slew_violations + timing.load_violations + timing.fanout_violations:
        yield f"Design rules are broken: {count(broken, 'violation')}."
    yield (
        f"Unconstrained endpoints: {coverage.unconstrained_endpoints:,} of {coverage.endpoints:,}. "
        f"Unclocked registers: {coverage.unclocked_registers:,}."
    )
    reasons = ", ".join(f"{reason}: {number:,}" for reason, number in coverage.frozen_cells.items())
    frozen = f"Frozen cells: {sum(coverage.frozen_cells.values()):,} of {coverage.instances:,}"
    yield f"{frozen} ({reasons})." if reasons else f"{frozen}."
    share = 1000 * coverage.annotated_nets // max(coverage.nets, 1) / 10  # rounded down: 100% means every net
    yield f"Nets annotated by SPEF: {coverage.annotated_nets:,} of {coverage.nets:,} ({share:g}%)."
    yield "Setup only, at one corner: hold is not checked."


def _outcome(sizing: Sizing) -> Iterator[str]:
    before, after = (cost_of(timing, sizing.objective) for timing in (sizing.before, sizing.after))
    moved = f" ({numbers.change(before, after)})" if before else ""
    yield (
        f"{sizing.objective.capitalize()}: {numbers.cost(after, sizing.objective)}{moved}, "
        f"with {count(len(sizing.swaps), 'cell')} swapped."
    )
    if not sizing.after.met:
        yield "The netlist is the best that was found. It needs a longer clock, faster cells or resynthesis."
    if sizing.timed_out:
        yield "The time limit cut the run short: this is the best safe result up to then."


def _summary(result: Analysis) -> Section:
    measures = (
        ("Worst slack (ns)", "wns_ns", slack),
        ("Total negative slack (ns)", "tns_ns", slack),
        ("Late endpoints", "late_endpoints", "{:,}".format),
        ("Area", "area", numbers.area),
        ("Leakage", "leakage_w", numbers.power),
        ("Slew violations", "slew_violations", "{:,}".format),
        ("Load violations", "load_violations", "{:,}".format),
        ("Fanout violations", "fanout_violations", "{:,}".format),
    )
    header, rows, notes = ["", *states(result)], [], []
    for label, name, show in measures:
        values = [getattr(timing, name) for timing in states(result).values()]
        rows.append([label, *map(show, values)])
        if isinstance(result, Sizing):
            rows[-1].append(numbers.change(*values) if name in ("area", "leakage_w") else "")
    if isinstance(result, Sizing):
        header.append("Change")
        floor = numbers.cost(result.cost_floor, result.objective)
        notes.append(f"Method {result.method}. With every free cell at its cheapest, {result.objective} is {floor}.")
    return Section("Summary", notes, header, "<" + ">" * (len(header) - 1), rows)


def clocks(result: Analysis) -> Iterator[Section]:
    if rows := [(c.name, time(c.period_ns), "propagated" if c.propagated else "ideal") for c in result.clocks]:
        yield Section("Clocks", (), ("Clock", "Period (ns)", "Network"), "<><", rows, limit=20)


def paths(result: Analysis) -> Iterator[Section]:
    """The worst paths of the final netlist, after the one that was worst before sizing."""
    if isinstance(result, Sizing):
        yield from (_path("Worst path before sizing", path) for path in result.before.paths[:1] if result.swaps)
    stage = " after sizing" if isinstance(result, Sizing) else ""
    yield from (_path(f"Path {number}{stage}", path) for number, path in enumerate(final(result).paths, 1))


def _path(title: str, path: TimingPath) -> Section:
    start, end = path.points[0], path.points[-1]
    notes = (
        f"Startpoint: {start.pin}" + f" (clock {path.launch_clock})" * bool(path.launch_clock),
        f"Endpoint: {end.pin} ({path.check} check" + f", clock {path.capture_clock}" * bool(path.capture_clock) + ")",
    )
    rows = [
        (f"{p.load_pf:.4f}", time(p.slew_ns), time(p.delay_ns), time(p.arrival_ns), p.edge, p.pin, p.cell or "(port)")
        for p in path.points
    ]
    ending = [("", time(end.arrival_ns), "data arrival time")]
    if path.setup_ns:
        ending.append(("", time(path.required_ns + path.setup_ns), "capture time, with latency and uncertainty"))
        ending.append((time(-path.setup_ns), "", f"library {'recovery' if path.check == 'recovery' else 'setup'} time"))
    ending.append(("", time(path.required_ns), "data required time"))
    ending.append(("", slack(path.slack_ns), f"slack ({'MET' if path.slack_ns >= 0 else 'VIOLATED'})"))
    rows += [("", "", delay, moment, "", label, "") for delay, moment, label in ending]
    header = ("Load (pF)", "Slew (ns)", "Delay (ns)", "Time (ns)", "Edge", "Pin", "Cell")
    return Section(f"{title}: slack {slack(path.slack_ns)} ns at {end.pin}", notes, header, ">>>><<<", rows)


def violations(result: Analysis) -> Iterator[Section]:
    timing, is_sized = final(result), isinstance(result, Sizing)
    for rule, unit in _RULE_UNITS.items():
        rows = [
            (v.pin, f"{v.value:.4g}{unit}", f"{v.limit:.4g}{unit}", v.reason)[: 3 + is_sized]
            for v in timing.violations
            if v.rule == rule
        ]
        if rows:
            total = getattr(timing, f"{rule}_violations")
            notes = [f"The worst {len(rows):,} are listed."] * (total > len(rows))
            header = ("Pin", rule.capitalize(), "Limit", "Why it is left")[: 3 + is_sized]
            title = f"{rule.capitalize()} violations{' left' * is_sized}: {total:,}"
            yield Section(title, notes, header, "<>><"[: len(header)], rows, limit=10)


def swap_counts(sizing: Sizing) -> list[tuple[str, str, int]]:
    counts = Counter((swap.old_cell, swap.new_cell) for swap in sizing.swaps)
    return sorted(((old, new, number) for (old, new), number in counts.items()), key=lambda row: (-row[2], row))


def swaps(sizing: Sizing) -> Iterator[Section]:
    rows = [(old, new, f"{number:,}") for old, new, number in swap_counts(sizing)]
    yield Section(f"Swaps by cell: {len(sizing.swaps):,}", (), ("From", "To", "Instances"), "<<>", rows, limit=30)
    uses = {use.cell: use.count for use in sizing.after.cells}
    if listed := ", ".join(f"{cell} ({uses[cell]:,})" for cell in sizing.new_cells):
        notes = ("The input did not use these; --dont-use bars one.", listed)
        yield Section(f"New cell types: {len(sizing.new_cells)}", notes)


def roundings(sizing: Sizing) -> Section:
    if not sizing.roundings:
        return Section("Roundings of the d/2 algorithm: 0", ["No round was run."])
    rows = [
        (
            *(f"{value:,}" for value in (number, r.jobs, r.paths, r.depth)),
            *(numbers.cost(value, sizing.objective) for value in (r.lp_bound, r.cost)),
            numbers.ratio(r.ratio),
            f"{r.guarantee:g}",
        )
        for number, r in enumerate(sizing.roundings, 1)
    ]
    notes = (ROUNDING_CAVEAT, f"Costs are {sizing.objective} above that of the cheapest cells.")
    header = ("Round", "Jobs", "Paths", "Depth d", "LP bound", "Cost", "Ratio", "max(1, d/2)")
    return Section(f"Roundings of the d/2 algorithm: {len(rows)}", notes, header, ">" * 8, rows, limit=20)


def details(result: Result) -> Iterator[Section]:
    """All that follows the opening, in the order of the text."""
    yield from warnings(result.warnings)
    if isinstance(result, Analysis):
        yield from (*clocks(result), *paths(result), *violations(result))
    if isinstance(result, Sizing):
        yield from (*swaps(result), roundings(result))
