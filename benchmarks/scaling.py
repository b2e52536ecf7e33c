"""Time and memory of `report` and `optimize` on generated designs, as a Markdown table."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from generate import generate
from running import VLSI_TCT, header, row, run

DESIGNS = ("logic:30000", "logic:100000", "logic:300000", "logic:1000000", "chain:100000", "star:100000")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", metavar="SHAPE:SIZE", nargs="*", default=DESIGNS)
    designs = parser.parse_args().designs
    header("Shape", "Cells", "`report`, s", "MB", "`optimize`, s", "MB", "Slack before, ps", "After")
    for shape, size in (design.split(":") for design in designs):
        with tempfile.TemporaryDirectory() as scratch:
            netlist, sdc, _, libraries = generate(shape, int(size), Path(scratch))
            report = Path(scratch, "report.json")
            flags = [netlist, "--sdc", sdc, "--json", report, "-q", *(f"--lib={lib}" for lib in libraries)]
            timed = run([*VLSI_TCT, "report", *flags])
            sized = run([*VLSI_TCT, "optimize", *flags, "--objective", "leakage", "-o", Path(scratch, "sized.v")])
            result = json.loads(report.read_text())
        figures = [figure for done in (timed, sized) for figure in (f"{done.seconds:.1f}", f"{done.megabytes:.0f}")]
        slacks = (f"{result[state]['wns_ns'] * 1e3:.1f}" for state in ("before", "after"))
        row(shape, f"{result['coverage']['instances']:,}", *figures, *slacks)


if __name__ == "__main__":
    main()
