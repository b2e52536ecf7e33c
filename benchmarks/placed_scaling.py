"""Time and memory on generated placed designs, as a Markdown table.

By default it runs `report` and `optimize --restructure logic`. With --steps it gives the CPU time of what handles the
placement alone: reading the DEF, legalising it after every cell is shaken off its sites, writing it, and checking that.
"""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from generate import LEF, LIBRARIES, WIRE_RC, Generated, generate
from running import VLSI_TCT, header, row, run

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.link import link
from vlsi_tct.formats.lefdef.def_reader import read_def
from vlsi_tct.formats.lefdef.lef_reader import read_lef
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.physical.legalising import legalised
from vlsi_tct.physical.reading import read_placement
from vlsi_tct.physical.writing import written_def
from vlsi_tct.verify.legality import check_legal

SIZES = (30_000, 100_000, 300_000)


def time_steps(netlist: Path) -> list[float]:
    warnings, path = Warnings(), netlist.with_suffix(".def")
    design = link(read_netlist([netlist], (), warnings), read_libraries(LIBRARIES, warnings), None, warnings)
    times = [time.process_time()]
    placement = read_placement(design, read_lef([LEF], warnings), path, warnings)
    times.append(time.process_time())
    floorplan, count = placement.floorplan, len(placement.x)
    x, y = np.random.default_rng(0).integers(-floorplan.row_height, floorplan.row_height, (2, count))
    shaken = dataclasses.replace(placement, x=placement.x + x, y=placement.y + y)
    legal = legalised(design, shaken, np.zeros(count, bool))
    times.append(time.process_time())
    content = written_def(design, legal).content
    times.append(time.process_time())
    check_legal(floorplan.lef, floorplan.source, read_def(path, warnings, content))
    return np.diff([*times, time.process_time()]).tolist()


def step_figures(made: Generated) -> list[str]:
    """From a process of their own, whose memory is then theirs."""
    done = run([sys.executable, __file__, "--steps-of", made.netlist])
    return [*(f"{seconds:.1f}" for seconds in json.loads(done.output)), f"{done.megabytes:.0f}"]


def command_figures(made: Generated) -> list[str]:
    folder = made.netlist.parent
    flags = [made.netlist, "--sdc", made.sdc, "--json", folder / "report.json", *(f"--lib={lib}" for lib in LIBRARIES)]
    flags += ["--def", made.netlist.with_suffix(".def"), "--lef", LEF, "--wire-rc", WIRE_RC, "-q"]
    outputs = ["-o", folder / "new.v", "--out-def", folder / "new.def"]
    runs = run([*VLSI_TCT, "report", *flags]), run([*VLSI_TCT, "optimize", *flags, "--restructure=logic", *outputs])
    result = json.loads((folder / "report.json").read_text())
    figures = [figure for done in runs for figure in (f"{done.seconds:.1f}", f"{done.megabytes:.0f}")]
    return figures + [f"{result[state]['wns_ns'] * 1e3:.1f}" for state in ("before", "after")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", metavar="CELLS", type=int, nargs="*", default=SIZES)
    parser.add_argument("--steps", action="store_true", help="time the handling of the placement alone")
    parser.add_argument("--steps-of", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.steps_of:
        print(json.dumps(time_steps(arguments.steps_of)))
        return
    if arguments.steps:
        header("Cells", "Read, s", "Legalise, s", "Write, s", "Check, s", "MB")
    else:
        header("Cells", "`report`, s", "MB", "`optimize`, s", "MB", "Slack before, ps", "After")
    for size in arguments.sizes:
        with tempfile.TemporaryDirectory() as scratch:
            made = generate("placed", size, Path(scratch))
            row(f"{size:,}", *(step_figures if arguments.steps else command_figures)(made))


if __name__ == "__main__":
    main()
