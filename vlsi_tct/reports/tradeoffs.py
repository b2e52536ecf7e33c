"""What the report on a comparison or a sweep says."""

from __future__ import annotations

from collections.abc import Iterator

from vlsi_tct.reports import numbers
from vlsi_tct.reports.blocks import Opening, Section, Verdict
from vlsi_tct.reports.numbers import cost_of, period, slack
from vlsi_tct.results import Comparison, Entry, Figures, Sweep

_SCALING = "A period is that of the fastest clock. All clocks are scaled alike, and port delays stay as they are."


def _columns(figures: Figures) -> tuple[str, ...]:
    return (
        slack(figures.wns_ns),
        numbers.area(figures.area),
        numbers.power(figures.leakage_w),
        f"{figures.violations:,}",
    )


def _rank(figures: Figures, objective: str) -> tuple[float, float]:
    """Lower is better: slack up to zero, then cost."""
    return -min(figures.wns_ns, 0.0), cost_of(figures, objective)


def comparison(result: Comparison) -> Opening:
    ours, objective = result.entries[1].figures, result.objective
    assert ours is not None
    rivals = [(entry.name, entry.figures) for entry in result.entries if entry.figures and not entry.parent]
    winners = [name for name, figures in rivals if _rank(figures, objective) < _rank(ours, objective)]
    text = (
        f"At the given period of {period(result.period_ns)} ns, vlsi-tct {'meets' if ours.met else 'MISSES'} timing "
        f"with {objective} {numbers.cost(cost_of(ours, objective), objective)}. "
    )
    text += f"It LOSES to {'; '.join(winners)}." if winners else "No other tool's netlist here does better."
    header = ("Netlist", "Period (ns)", "Slack (ns)", "Area", "Leakage", "Violations", "Time (s)", "Note")
    notes = (
        "Period is the shortest that the netlist meets. Slack is at the given period. Time is of that step alone.",
        'A row "X + vlsi-tct" is X, sized for the period of X.',
        _SCALING,
    )
    rows = [_row(entry, result, entry.name in winners) for entry in result.entries]
    summary = Section("Comparison", notes, header, "<>>>>>><", rows)
    return Opening(Verdict(ours.met and not winners, text), list(_highlights(result)), summary)


def _highlights(result: Comparison) -> Iterator[str]:
    if timed := [entry for entry in result.entries if entry.shortest_period_ns]:
        fastest = min(timed, key=lambda entry: entry.shortest_period_ns or 0.0)
        yield f"Shortest period: {period(fastest.shortest_period_ns)} ns, by {fastest.name}."
    objective = result.objective
    if met := [(cost_of(e.figures, objective), e.name) for e in result.entries if e.figures and e.figures.met]:
        least, name = min(met, key=lambda pair: pair[0])
        yield f"Least {objective} that meets the given period: {numbers.cost(least, objective)}, by {name}."
    if failed := sum(bool(entry.failure) for entry in result.entries):
        yield f"{numbers.count(failed, 'baseline')} gave no netlist."


def _row(entry: Entry, result: Comparison, wins: bool) -> tuple[str, ...]:
    if entry.figures is None:
        return (entry.name, *[""] * 6, f"FAILED: {entry.failure}")
    note = "beats vlsi-tct" if wins else ""
    if parent := next((other.figures for other in result.entries if other.name == entry.parent), None):
        costs = (cost_of(figures, result.objective) for figures in (parent, entry.figures))
        note = f"{result.objective} {numbers.change(*costs)}"
    seconds = "" if entry.seconds is None else f"{entry.seconds:.1f}"
    return (entry.name, period(entry.shortest_period_ns), *_columns(entry.figures), seconds, note)


def sweep(result: Sweep) -> Opening:
    objective, before = result.objective, cost_of(result.input, result.objective)
    if best := next((point for point in result.points if point.met), None):
        cost = numbers.cost(cost_of(best, objective), objective)
        text = f"The shortest period met is {period(best.period_ns)} ns, with {objective} {cost}."
    else:
        text = f"Timing is MISSED at every period up to {period(result.points[-1].period_ns)} ns."
    caveats = (
        f"The input {'meets' if result.input.met else 'misses'} {period(result.input.period_ns)} ns, "
        f"with {objective} {numbers.cost(before, objective)}. The given period is {period(result.period_ns)} ns.",
        _SCALING,
    )
    header = ("Period (ns)", "Timing", "Slack (ns)", "Area", "Leakage", "Violations", f"Change in {objective}")
    rows = [
        (period(p.period_ns), "met" if p.met else "MISSED", *_columns(p), numbers.change(before, cost_of(p, objective)))
        for p in result.points
    ]
    return Opening(Verdict(best is not None, text), caveats, Section("Sweep", (), header, "><>>>>>", rows))
