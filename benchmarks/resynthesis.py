"""Print the Markdown tables of vlsi-tct beside resynthesis, from reports of `vlsi-tct compare --json`.

    vlsi-tct compare gcd.v --lib cells.lib --sdc gcd.sdc --restructure logic --json gcd.json
    python benchmarks/resynthesis.py gcd.json ...

Each file's name labels its rows. The exit status is 1 if sizing made any netlist worse at that netlist's own period,
or if the restructured input loses to any netlist, sized or not, at that period.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from running import header, row

Entry = dict[str, Any]
MEASURES = {"area": "area", "leakage": "leakage_w", "power": "power_w"}


class Report:
    def __init__(self, path: Path) -> None:
        report = json.loads(path.read_text())
        self.name, self.period, self._entries = path.stem, report["period_ns"], report["entries"]
        self.label = f"{path.stem}, {report['objective']}"
        self._measure = MEASURES[report["objective"]]
        self.netlists = [entry for entry in self._entries if not entry["parent"]]

    def sized(self, parent: Entry, period: float) -> Entry | None:
        return next((e for e in self._made_for(period, False) if e["parent"] == parent["name"]), None)

    def restructured(self, period: float) -> Entry | None:
        return next(self._made_for(period, True), None)

    def _made_for(self, period: float, is_restructured: bool) -> Iterator[Entry]:
        kind = (period, is_restructured)
        return (e for e in self._entries if (e["sized_for_ns"], e.get("restructure", "none") != "none") == kind)

    def cost(self, entry: Entry) -> float:
        return entry["figures"][self._measure] / self._entries[0]["figures"][self._measure]

    def cells(self, entry: Entry | None, period: float) -> tuple[str, str]:
        """The cost at `period`, with the period that the netlist meets if it misses that one, and the time."""
        if entry is None or entry["failure"]:
            return "failed" if entry else "", ""
        own = entry["shortest_period_ns"]
        miss = "" if meets(entry, period) else f" (missed: {own:#.4g})" if own else " (missed)"
        return f"{self.cost(entry):.3f}{miss}", "" if entry["seconds"] is None else f"{entry['seconds']:.1f}"


def meets(entry: Entry, period: float) -> bool:
    if period == entry["figures"]["period_ns"]:
        return entry["figures"]["met"]
    return (entry["shortest_period_ns"] or float("inf")) <= period


def at_own_periods(reports: list[Report]) -> tuple[list[str], list[str]]:
    """Returns the netlists that sizing made worse, and those to which the restructured input loses."""
    worse, winners = [], []
    header("Design", "Netlist", "Period, ns", "Cost", "Time, s", "Sized", "Time, s", "Input restructured", "Time, s")
    for report in reports:
        for entry in report.netlists:
            period = entry["shortest_period_ns"] or report.period
            sized, ours = report.sized(entry, period), report.restructured(period)
            cells = (cell for each in (entry, sized, ours) for cell in report.cells(each, period))
            row(report.label * (entry is report.netlists[0]), entry["name"], f"{period:#.4g}", *cells)
            if sized is None or not meets(entry, period):
                continue
            more_violations = sized["figures"]["violations"] > entry["figures"]["violations"]
            if not meets(sized, period) or report.cost(sized) > report.cost(entry) or more_violations:
                worse.append(f"{report.name}: {entry['name']}")
            if ours and (not meets(ours, period) or report.cost(ours) > min(map(report.cost, (entry, sized)))):
                winners.append(f"{report.name}: {entry['name']}")
    return worse, winners


def at_given_periods(reports: list[Report]) -> None:
    header("Design", "Period, ns", "Input sized", "Best other netlist, sized", "Which", "Input restructured")
    for report in reports:
        period = report.period
        first, *others = (report.sized(entry, period) for entry in report.netlists)
        ranked = [(max(0, -e["figures"]["wns_ns"]), report.cost(e), n) for n, e in enumerate(others) if e]
        best = others[min(ranked)[2]] if ranked else None
        costs = [report.cells(entry, period)[0] for entry in (first, best, report.restructured(period))]
        row(report.label, f"{period:g}", *costs[:2], best["parent"] if best else "", costs[2])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reports", nargs="+", type=Path, metavar="COMPARE.json")
    reports = list(map(Report, parser.parse_args().reports))
    worse, winners = at_own_periods(reports)
    print("\nEach row is at the shortest period that its netlist meets. Costs are shares of the input's.\n")
    at_given_periods(reports)
    print(f"\nWorse after sizing: {'; '.join(worse) or 'none'}.")
    if any(report.restructured(report.period) for report in reports):
        print(f"The restructured input loses to: {'; '.join(winners) or 'none'}.")
    return int(bool(worse or winners))


if __name__ == "__main__":
    raise SystemExit(main())
