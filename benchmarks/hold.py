"""Repair hold under an uncertainty that fails a share of the endpoints, and let OpenSTA judge every corner.

Each design is a file NAME.flags, as for designs.py, with --sdc and without --def or --spef. Its hold uncertainty is
set for all clocks. $STA names a current OpenSTA. The exit status is 1 if that finds setup or hold missed.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import statistics
import tempfile
from pathlib import Path

from designs import STA, read_flags
from running import VLSI_TCT, header, row, run

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.cli import flags
from vlsi_tct.session import Session


def opensta(session: Session, corner: str, netlist: Path, sdcs: list[Path]) -> tuple[float, float]:
    """The worst setup and hold slack, in ns."""
    lines = [f"read_liberty {{{library.file}}}" for library in session.libraries[corner]]
    lines += [f"read_verilog {{{netlist}}}", f"link_design {session.design.top}"]
    lines += [] if session.rc else ["set_delay_calculator lumped_cap"]
    lines += [f"set_wire_load_model -name {model.name}"] if (model := session.constraints.wire_load) else []
    lines += [*(f"source {{{sdc}}}" for sdc in sdcs), "set_cmd_units -time ns"]
    (script := netlist.with_name("run.tcl")).write_text(
        "\n".join([*lines, 'puts "@ [sta::worst_slack -max] [sta::worst_slack -min]"\n'])
    )
    output = run(["prlimit", "--as=6000000000", STA, "-no_splash", "-no_init", "-exit", script]).output
    if not (found := re.search(r"(?m)^@ (\S+) (\S+)", output)):
        raise SystemExit(f"OpenSTA gave no slack:\n{output[-2000:]}")
    return float(found[1]), float(found[2])


def repaired(file: Path, share: float, scratch: Path) -> bool:
    words, arguments = read_flags(file)
    design = flags.load_design(arguments)
    session, slacks = session_of(design), vlsi_tct.report(design, check="hold").before.hold_slacks.values()
    # A little more than the quantile, as many endpoints may have just that slack.
    uncertainty = statistics.quantiles(slacks, n=1000)[round(1000 * share) - 1] + 0.001
    sdc, netlist, report = scratch / "hold.sdc", scratch / "out.v", scratch / "report.json"
    sdc.write_text(f"set_clock_uncertainty -hold {uncertainty / session.design.libraries[0].time_unit} [all_clocks]\n")
    repair = ["--sdc", sdc, "--hold", "repair", "--restructure", "buffers", "-o", netlist, "--json", report]
    done, result = run([*VLSI_TCT, "optimize", *words, *repair]), json.loads(report.read_text())
    judged = [opensta(session, corner, netlist, [*session.sources.sdcs, sdc]) for corner in session.libraries]
    setup, hold = map(min, zip(*judged, strict=True))
    before, after = result["before"], result["after"]
    row(
        file.stem, len(judged), f"{uncertainty * 1e3:.1f}", f"{sum(s < uncertainty for s in slacks)} of {len(slacks)}",
        *(f"{slack * 1e3:.2f}" for slack in (before["hold_wns_ns"], hold, before["wns_ns"], setup)),
        f"{after['area'] / before['area']:.4f}", f"{done.seconds:.0f}",
    )  # fmt: skip
    return min(setup, hold) >= 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    parser.add_argument("--share", type=float, default=0.1, help="of the endpoints, that are to fail")
    arguments, results = parser.parse_args(), []
    slacks = (f"{check} {when}, ps" for check in ("Hold", "Setup") for when in ("before", "after"))
    header("Design", "Corners", "Uncertainty, ps", "Failing", *slacks, "Area", "Wall s")
    for file in [file.resolve() for file in arguments.files]:
        os.chdir(file.parent)
        with tempfile.TemporaryDirectory() as scratch:
            results.append(repaired(file, arguments.share, Path(scratch)))
    return int(not all(results))


if __name__ == "__main__":
    raise SystemExit(main())
