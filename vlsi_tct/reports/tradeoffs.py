"""What the report on a comparison or a sweep says."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from vlsi_tct.reports import numbers
from vlsi_tct.reports.blocks import Opening, Section, Verdict
from vlsi_tct.reports.numbers import cost_of, period, slack
from vlsi_tct.results import Comparison, Entry, Figures, Sweep

_SCALING = "A period is that of the fastest clock. All clocks are scaled alike, and port delays stay as they are."
_FOURTH_DIGIT = 1.0005  # the factor by which rounding to four digits can lengthen a period
_Columns = dict[str, Callable[[Figures], str]]


def _columns(rows: Iterable[Figures | None], objective: str) -> _Columns:
    known = list(filter(None, rows))
    columns: _Columns = {"Slack (ns)": lambda row: slack(row.wns_ns)}
    if any(row.worst_corner for row in known):
        columns["At corner"] = lambda row: row.worst_corner
    if any(row.hold_wns_ns is not None for row in known):
        columns["Hold (ns)"] = lambda row: slack(row.hold_wns_ns)
    columns["Area"] = lambda row: numbers.area(row.area)
    columns["Leakage"] = lambda row: numbers.power(row.leakage_w)
    columns["Power"] = lambda row: numbers.power(row.power_w)
    if any(row.wire_length_um is not None for row in known):
        columns["Wire (um)"] = lambda row: numbers.length(row.wire_length_um or 0.0)
    columns["Violations"] = lambda row: f"{row.violations:,}"
    if any(row.cost_bound is not None for row in known):
        columns["Bound"] = lambda row: numbers.cost_bound(row.cost_bound, objective)
    return columns


def _rank(figures: Figures, objective: str) -> tuple[float, float]:
    """Lower is better: slack up to zero, then cost."""
    return -min(figures.wns_ns, 0.0), cost_of(figures, objective)


def _with_hold(good: bool, text: str, figures: Figures) -> Verdict:
    if figures.hold_wns_ns is None or figures.hold_wns_ns >= 0:
        return Verdict(good, text)
    return Verdict(good, f"{text} Hold fails, by {slack(-figures.hold_wns_ns)} ns.", doubtful=True)


def our_entry(result: Comparison) -> Entry:
    """What `optimize` gives with the same settings."""
    restructured = (e for e in result.entries if e.restructure != "none" and e.sized_for_ns == result.period_ns)
    return next(restructured, result.entries[1])


def comparison(result: Comparison) -> Opening:
    entry, objective = our_entry(result), result.objective
    ours = entry.figures
    assert ours is not None
    rivals = [(entry.name, entry.figures) for entry in result.entries if entry.figures and not entry.parent]
    winners = [name for name, figures in rivals if _rank(figures, objective) < _rank(ours, objective)]
    text = (
        f"At the given period of {period(result.period_ns)} ns, {entry.name} {'meets' if ours.met else 'MISSES'} "
        f"timing with {objective} {numbers.cost(cost_of(ours, objective), objective)}. "
    )
    text += f"It LOSES to {'; '.join(winners)}." if winners else "No other tool's netlist here does better."
    columns = _columns((entry.figures for entry in result.entries), objective)
    header = ("Netlist", "Period (ns)", *columns, "Time (s)", "Note")
    notes = (
        "Period is the shortest that the netlist meets. Slack is at the given period. Time is of that step alone.",
        'A row "X + vlsi-tct" is X, sized by swaps for the period of X, or for the period that it names.',
        _SCALING,
    )
    rows = [
        _row(each, result, columns, f"beats {entry.name}" if each.name in winners else "") for each in result.entries
    ]
    align = "<" + ">" * (len(header) - 2) + "<"
    summary = Section("Comparison", notes, header, align, rows, marked=[result.entries.index(entry)])
    return Opening(_with_hold(ours.met and not winners, text, ours), list(_highlights(result)), summary)


def _highlights(result: Comparison) -> Iterator[str]:
    if timed := [entry for entry in result.entries if entry.shortest_period_ns]:
        fastest = min(timed, key=lambda entry: entry.shortest_period_ns or 0.0)
        yield f"Shortest period: {period(fastest.shortest_period_ns)} ns, by {fastest.name}."
    objective = result.objective
    if met := [(cost_of(e.figures, objective), e.name) for e in result.entries if e.figures and e.figures.met]:
        least, name = min(met, key=lambda pair: pair[0])
        yield f"Least {objective} that meets the given period: {numbers.cost(least, objective)}, by {name}."
    if (ours := our_entry(result)).figures and not ours.figures.met and ours.restructure != "logic":
        yield "Next, try --restructure logic."
    if failed := sum(bool(entry.failure) for entry in result.entries):
        yield f"{numbers.count(failed, 'baseline')} gave no netlist."


def _row(entry: Entry, result: Comparison, columns: _Columns, note: str) -> tuple[str, ...]:
    if entry.figures is None:
        return (entry.name, *[""] * (len(columns) + 2), f"FAILED: {entry.failure}")
    seconds = "" if entry.seconds is None else f"{entry.seconds:.1f}"
    figures = (show(entry.figures) for show in columns.values())
    return (entry.name, period(entry.shortest_period_ns), *figures, seconds, note or _gain(entry, result))


def _gain(entry: Entry, result: Comparison) -> str:
    """Against the netlist that was sized, or for a restructured one against the cheapest of its period."""
    others = [other for other in result.entries if other.name == entry.parent]
    if entry.restructure != "none" and entry.sized_for_ns and entry.sized_for_ns != result.period_ns:
        if (entry.shortest_period_ns or 0.0) > entry.sized_for_ns:
            return f"MISSES {period(entry.sized_for_ns)} ns"
        others = [e for e in result.entries if not e.parent and e.shortest_period_ns == entry.sized_for_ns]
    costs = [(cost_of(other.figures, result.objective), other.name) for other in others if other.figures]
    if not costs or entry.figures is None:
        return ""
    cost, name = min(costs)
    against = "" if entry.restructure == "none" else f" against {name}"
    return f"{result.objective} {numbers.change(cost, cost_of(entry.figures, result.objective))}{against}"


def sweep(result: Sweep) -> Opening:
    objective, before = result.objective, cost_of(result.input, result.objective)
    caveats = [
        f"The input {'meets' if result.input.met else 'misses'} {period(result.input.period_ns)} ns, "
        f"with {objective} {numbers.cost(before, objective)}. The given period is {period(result.period_ns)} ns."
    ]
    if result.period_bound_ns is not None:
        reach = ", so the given one is out of reach" if result.period_bound_ns > result.period_ns else ""
        shortest = numbers.period_bound(result.period_bound_ns)
        caveats.append(f"Lower bound: no sizing meets a period below {shortest} ns{reach}.")
    caveats += [*filter(None, [result.bound_note]), _SCALING]
    columns = _columns(result.points, objective)
    header = ("Period (ns)", "Timing", *columns, f"Change in {objective}")
    rows = [
        (
            period(point.period_ns),
            "met" if point.met else "MISSED",
            *(show(point) for show in columns.values()),
            numbers.change(before, cost_of(point, objective)),
        )
        for point in result.points
    ]
    notes = (
        [f"Bound: no sizing of that point's netlist meets its period with less {objective}."]
        if "Bound" in columns
        else []
    )
    given = [place for place, row in enumerate(rows) if row[0] == period(result.period_ns)]
    table = Section("Sweep", notes, header, "><" + ">" * (len(header) - 2), rows, marked=given)
    return Opening(_sweep_verdict(result), caveats, table)


def _sweep_verdict(result: Sweep) -> Verdict:
    best, objective = next((point for point in result.points if point.met), None), result.objective
    if best is None:
        return Verdict(False, f"Timing is MISSED at every period up to {period(result.points[-1].period_ns)} ns.")
    cost = numbers.cost(cost_of(best, objective), objective)
    text = f"The shortest period met is {period(best.period_ns)} ns, with {objective} {cost}."
    if best.period_ns <= _FOURTH_DIGIT * result.period_ns:
        return _with_hold(True, text, best)
    if best is result.points[0]:
        return Verdict(True, f"{text} The given {period(result.period_ns)} ns lies below the range.", doubtful=True)
    return Verdict(False, f"{text} The given {period(result.period_ns)} ns is MISSED.")
