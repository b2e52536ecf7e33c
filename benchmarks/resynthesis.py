"""Print the Markdown table of sizing beside resynthesis, from reports of `vlsi-tct compare --json`.

    vlsi-tct compare gcd.v --lib cells.lib --sdc gcd.sdc --json gcd.json
    python benchmarks/resynthesis.py gcd.json ...

Each file's name labels its rows. The exit status is 1 if sizing made any netlist worse at that netlist's own period.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HEADER = (
    "| Design | Netlist | Period, ns | Cost | Time, s | Then vlsi-tct: period, ns | Cost | Time, s |\n"
    "|---|---|--:|--:|--:|--:|--:|--:|"
)
Entry = dict[str, Any]


def pairs(report: dict[str, Any]) -> Iterator[tuple[Entry, Entry | None]]:
    """Each netlist, with what vlsi-tct made of it at its own period. The second entry is for the given period."""
    entries = report["entries"]
    sized = {entry["parent"]: entry for entry in entries[2:]}
    return ((entry, sized.get(entry["name"])) for entry in entries if not entry["parent"] or entry is entries[1])


def cells(entry: Entry | None, measure: str, unit: float) -> list[str]:
    if entry is None or entry["failure"]:
        return ["failed" if entry else "", "", ""]
    period, seconds = entry["shortest_period_ns"], entry["seconds"]
    cost = entry["figures"][measure] / unit
    return [f"{period:#.4g}" if period else "none", f"{cost:.3f}", "" if seconds is None else f"{seconds:.1f}"]


def is_worse(entry: Entry, sized: Entry, measure: str) -> bool:
    before, after = (each["shortest_period_ns"] or float("inf") for each in (entry, sized))
    return after > before or any(sized["figures"][key] > entry["figures"][key] for key in (measure, "violations"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reports", nargs="+", type=Path, metavar="COMPARE.json")
    paths, worse = parser.parse_args().reports, []
    print(HEADER)
    for path in paths:
        report = json.loads(path.read_text())
        measure = "area" if report["objective"] == "area" else "leakage_w"
        unit = report["entries"][0]["figures"][measure]
        label = f"{path.stem}, {report['objective']}, {report['period_ns']:g} ns"
        for entry, sized in pairs(report):
            row = (label, entry["name"], *cells(entry, measure, unit), *cells(sized, measure, unit))
            print(f"| {' | '.join(row)} |")
            label = ""
            if sized and is_worse(entry, sized, measure):
                worse.append(f"{path.stem}: {entry['name']}")
    print("\nPeriod is the shortest that the netlist meets, and cost is a share of the input's.")
    print(f"Worse after sizing: {'; '.join(worse) or 'none'}.")
    return int(bool(worse))


if __name__ == "__main__":
    raise SystemExit(main())
