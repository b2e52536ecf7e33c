"""What three corners, hold and the rc delay model cost: in `optimize`, and in `report` beside OpenSTA."""

from __future__ import annotations

import argparse
import json
import os
import re
import tempfile
from pathlib import Path

from generate import Generated, generate
from running import VLSI_TCT, Run, header, row, run

LIBS = Path(__file__).resolve().parent.parent / "libs"
CORNERS = {
    name: [LIBS / f"demo_{flavour}{suffix}.lib" for flavour in ("rvt", "lvt")]
    for name, suffix in (("typical", ""), ("slow", "_slow"), ("fast", "_fast"))
}
PLAIN = [f"--lib={library}" for library in CORNERS["typical"]]
SIGNOFF = ["--delay-model=rc", *(f"--corner={name}={','.join(map(str, own))}" for name, own in CORNERS.items())]


def ours(command: str, design: Generated, *flags: object) -> tuple[Run, dict]:
    report = design.netlist.with_name("report.json")
    done = run([*VLSI_TCT, command, design.netlist, "--sdc", design.sdc, "--json", report, "-q", *flags])
    return done, json.loads(report.read_text())


def opensta(design: Generated) -> tuple[Run, list[float]]:
    """One run for all corners, and its worst setup and hold slack."""
    lines = [f"define_corners {' '.join(CORNERS)}"]
    lines += [f"read_liberty -corner {name} {{{library}}}" for name, own in CORNERS.items() for library in own]
    lines += [f"read_verilog {{{design.netlist}}}", f"link_design {design.top}", f"source {{{design.sdc}}}"]
    lines += ["report_checks -path_delay min_max", 'puts "@ [sta::worst_slack -max] [sta::worst_slack -min]"']
    (script := design.netlist.with_name("sta.tcl")).write_text("\n".join([*lines, ""]))
    done = run([os.environ.get("STA", "sta"), "-no_splash", "-no_init", "-exit", script])
    if not (found := re.search(r"(?m)^@ (\S+) (\S+)", done.output)):
        raise SystemExit(f"OpenSTA gave no slack:\n{done.output[-2000:]}")
    return done, [float(slack) for slack in found.groups()]


def time_sizing(design: Generated, cells: int) -> None:
    """The sign-off run's clock is longer by what the slow corner adds to the worst path, so that both are as tight."""
    plain, signoff = (ours("report", design, *flags)[1] for flags in (PLAIN, SIGNOFF))
    period = plain["clocks"][0]["period_ns"]
    longer = period * (period - signoff["before"]["wns_ns"]) / (period - plain["before"]["wns_ns"])
    flags = ["--objective=leakage", "-o", design.netlist.with_name("sized.v")]
    (plain_run, plain), (signoff_run, signoff) = (
        ours("optimize", design, *flags, *own) for own in (PLAIN, [*SIGNOFF, f"--period={longer:.4f}ns"])
    )
    seconds = (f"{figure:.1f}" for figure in (plain_run.seconds, signoff_run.seconds))
    slacks = (f"{result['after']['wns_ns'] * 1e3:.1f}" for result in (plain, signoff))
    row(f"{cells:,}", *seconds, f"{signoff_run.seconds / plain_run.seconds:.1f}", *slacks)


def time_report(design: Generated) -> None:
    own, result = ours("report", design, *SIGNOFF)
    timed = {
        "vlsi-tct": (own, [result["before"][key] for key in ("wns_ns", "hold_wns_ns")]),
        "OpenSTA": opensta(design),
    }
    for name, (done, slacks) in timed.items():
        row(name, f"{done.seconds:.1f}", f"{done.megabytes:.0f}", *(f"{slack * 1e3:.1f}" for slack in slacks))


def main() -> None:
    parser = argparse.ArgumentParser(description=f"{__doc__} $STA names OpenSTA.")
    parser.add_argument("--optimize", metavar="CELLS", type=int, nargs="*", default=[3000, 30000])
    parser.add_argument("--report", metavar="CELLS", type=int, default=100000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ours("optimize", generate("logic", 100, folder), *SIGNOFF, "-o", folder / "sized.v")  # compiles the kernels
        header("Cells", "Plain `optimize`, s", "Sign-off, s", "Ratio", "Plain slack, ps", "Sign-off slack, ps")
        for cells in arguments.optimize:
            time_sizing(generate("logic", cells, folder), cells)
        print()
        header(f"`report`, {arguments.report:,} cells", "s", "MB", "Setup slack, ps", "Hold slack, ps")
        time_report(generate("logic", arguments.report, folder))


if __name__ == "__main__":
    main()
