"""Time and memory of `optimize --restructure logic` on generated designs, as a Markdown table."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from generate import generate
from running import VLSI_TCT, header, row, run

DESIGNS = ("logic:30000", "logic:100000", "logic:300000")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", metavar="SHAPE:SIZE", nargs="*", default=DESIGNS)
    designs = parser.parse_args().designs
    header("Shape", "Cells", "Time, s", "ms a cell", "MB", "Leakage", "Slack before, ps", "After")
    for shape, size in (design.split(":") for design in designs):
        with tempfile.TemporaryDirectory() as scratch:
            netlist, sdc, _, libraries = generate(shape, int(size), Path(scratch))
            report = Path(scratch, "report.json")
            flags = [netlist, "--sdc", sdc, "--json", report, "-q", *(f"--lib={lib}" for lib in libraries)]
            flags += ["--restructure", "logic", "--objective", "leakage", "-o", Path(scratch, "result.v")]
            done = run([*VLSI_TCT, "optimize", *flags])
            result = json.loads(report.read_text())
        cells, states = result["coverage"]["instances"], (result["before"], result["after"])
        pace = f"{done.seconds:.0f}", f"{done.seconds / cells * 1e3:.2f}", f"{done.megabytes:.0f}"
        share = states[1]["leakage_w"] / states[0]["leakage_w"]
        row(shape, f"{cells:,}", *pace, f"{share:.3f}", *(f"{state['wns_ns'] * 1e3:.1f}" for state in states))


if __name__ == "__main__":
    main()
