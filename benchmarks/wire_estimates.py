"""Wires from positions beside OpenROAD's, and the estimate from LEF alone beside the placed wires.

Each design is a file NAME.flags, as for designs.py, with --def. $OPENROAD names the program, or else `openroad`.
The table has the most slack that we give an endpoint beyond OpenROAD's, which the margins in wires/margins.py cover.
"""

from __future__ import annotations

import argparse
import os
import re
import tempfile
from pathlib import Path

import numpy as np
from designs import read_flags
from running import header, row, run

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.cli import flags
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.session import Session
from vlsi_tct.wires.fanout_model import fanout_model

SLACKS = """estimate_parasitics -placement
foreach side {max min} {
  foreach path [find_timing_paths -path_delay $side -group_path_count 1000000] {
    puts "@$side [string map {\\\\ {}} [get_full_name [$path pin]]] [expr {[$path slack] * 1e9}]"
  }
}
"""


def openroad_slacks(session: Session) -> dict[str, dict[str, float]]:
    """By "max" or "min", and by endpoint, in ns."""
    sources = session.sources
    lines = [f"read_lef {{{lef}}}" for lef in sources.lefs]
    lines += [f"read_liberty {{{library.file}}}" for library in session.design.libraries]
    lines += [f"read_def {{{sources.def_file}}}", *(f"source {{{file}}}" for file in (*sources.sdcs, sources.wire_rc))]
    with tempfile.TemporaryDirectory() as scratch:
        (script := Path(scratch, "run.tcl")).write_text("\n".join([*lines, SLACKS]))
        output = run([os.environ.get("OPENROAD", "openroad"), "-no_splash", "-no_init", "-exit", script]).output
    slacks: dict[str, dict[str, float]] = {"max": {}, "min": {}}
    for side, pin, slack in re.findall(r"(?m)^@(max|min) (\S+) (\S+)", output):
        slacks[side][pin] = min(float(slack), slacks[side].get(pin, np.inf))
    return slacks


def fanout_share(session: Session) -> float:
    """The length of the signal nets by their fanouts, over that by their positions."""
    design, placement, wires = session.design, session.placement, session.corners[0].wires
    assert placement and wires.wire_rc and wires.length is not None
    fanouts = np.bincount(design.pin_net, design.pin_role & Direction.INPUT != 0, design.net_count).astype(float)
    lengths = fanout_model(design, placement.floorplan.lef, wires.wire_rc).length(fanouts)
    is_signal = ~placement.is_clock_net & (wires.length > 0)
    return float(lengths[is_signal].sum() / wires.length[is_signal].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    files = [file.resolve() for file in parser.parse_args().files]
    header("Design", "Period, ps", "Endpoints", "Setup, ps", "At the worst", "Hold, ps", "At the worst", "From LEF")
    for file in files:
        os.chdir(file.parent)
        design = flags.load_design(read_flags(file)[1])
        analysis, theirs = vlsi_tct.report(design, check="hold"), openroad_slacks(session_of(design))
        figures = []
        for side, ours in ("max", analysis.before.endpoint_slacks), ("min", analysis.before.hold_slacks):
            figures.append(max(ours[pin] - slack for pin, slack in theirs[side].items()))
            figures.append(min(ours.values()) - min(theirs[side].values()))
        period, share = min(clock.period_ns for clock in analysis.clocks), fanout_share(session_of(design))
        row(file.stem, f"{period * 1e3:.0f}", len(theirs["max"]), *(f"{x * 1e3:.2f}" for x in figures), f"{share:.2f}")


if __name__ == "__main__":
    main()
