"""Size a folder of designs beside OpenSTA, and print a Markdown table.

Each design is a file NAME.flags with the input and sizing flags of `vlsi-tct optimize`, its paths relative to the
folder. It needs --sdc, and files that OpenSTA can read. OpenSTA is $STA, or else `sta`, and both tools take lumped
loads. The exit status is 1 if OpenSTA finds a clock missed that vlsi-tct reported as met.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import re
import shlex
import tempfile
from collections import Counter
from pathlib import Path

from running import VLSI_TCT, Run, header, row, run

import vlsi_tct
from vlsi_tct.cli import build_parser, flags

COSTS = {"area": "area", "leakage": "leakage_w", "power": "power_w"}
STA = os.environ.get("STA", "sta")


def read_flags(file: Path) -> tuple[list[str], argparse.Namespace]:
    words = shlex.split(file.read_text(), comments=True)
    return words, build_parser().parse_args(["optimize", *words, "-o", "-"])


def opensta(arguments: argparse.Namespace, netlists: list[Path], top: str, scratch: Path) -> tuple[float, Run]:
    """The worst slack in ns."""
    lines = [*(f"read_liberty {{{lib}}}" for lib in arguments.libs), *(f"read_verilog {{{n}}}" for n in netlists)]
    lines += [f"link_design {top}", "set_delay_calculator lumped_cap", *(f"source {{{sdc}}}" for sdc in arguments.sdc)]
    lines += [f"read_spef {{{spef}}}" for spef in arguments.spef.values()]
    lines += ['puts "@slack [sta::time_ui_sta [sta::worst_slack -max]] [sta::total_negative_slack -max]"']
    (scratch / "run.tcl").write_text("\n".join([*lines, ""]))
    done = run(["prlimit", "--as=6000000000", STA, "-no_splash", "-no_init", "-exit", scratch / "run.tcl"])
    if not (found := re.search(r"(?m)^@slack (\S+)", done.output)):
        raise SystemExit(f"OpenSTA gave no slack:\n{done.output[-2000:]}")
    return float(found[1]) * 1e9, done


def beside_opensta(name: str, words: list[str], arguments: argparse.Namespace, scratch: Path) -> bool:
    sized = scratch / "sized"
    ours = run(
        [*VLSI_TCT, "optimize", *words, "--delay-model", "lumped", "-o", sized, "--json", scratch / "report.json"]
    )
    report = json.loads((scratch / "report.json").read_text())
    before, after, cost = report["before"], report["after"], COSTS[arguments.objective]
    slack, theirs = opensta(arguments, sorted(sized.iterdir()) if sized.is_dir() else [sized], report["top"], scratch)
    violations = (state["slew_violations"] + state["load_violations"] for state in (before, after))
    row(
        name, f"{report['coverage']['instances']:,}", f"{arguments.objective} {after[cost] / before[cost]:.4f}",
        f"{before['wns_ns'] * 1e3:.1f}", f"{slack * 1e3:.3f}", "{:,} → {:,}".format(*violations),
        f"{ours.seconds:.1f}", f"{ours.seconds / theirs.seconds:.1f}", f"{ours.megabytes:.0f}",
    )  # fmt: skip
    return slack >= 0 or not after["met"]


def stages(name: str, arguments: argparse.Namespace) -> None:
    """The cost after each stage's first run, and the time of all its runs."""
    design, cells = flags.load_design(arguments), []
    for method in ("auto", "tct"):
        sizing = vlsi_tct.optimize(design, **flags.settings(arguments) | {"method": method})
        steps, seconds = sizing.steps, Counter[str]()
        for earlier, step in itertools.pairwise(steps):
            seconds[step.stage] += step.seconds - earlier.seconds
        costs = {}
        for stage, group in itertools.groupby(steps, lambda step: step.stage):
            if stage == "global" and stage in costs:
                break
            costs.setdefault(stage, list(group)[-1].cost / steps[0].cost)
        if method == "auto":
            names = ("global", "closure", "recovery")
            cells += [f"{costs[stage]:.4f}" if stage in costs else "" for stage in names]
            cells += [" + ".join(f"{seconds[stage]:.1f}" for stage in names)]
        missed = "" if sizing.after.met else f", misses by {-sizing.after.wns_ns * 1e3:.1f} ps"
        cells.append(f"{getattr(sizing.after, COSTS[arguments.objective]) / steps[0].cost:.4f}{missed}")
    row(name, *cells, f"{steps[-1].seconds:.1f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--stages", action="store_true", help="show what each stage contributes, and --method tct")
    options, is_sound = parser.parse_args(), True
    os.chdir(options.folder)
    if options.stages:
        header("Design", "Global", "Closure", "Recovery", "Their times, s", "`auto`", "`tct`", "Its time, s")
    else:
        slacks = ("Slack before, ps", "After, by OpenSTA")
        header("Design", "Cells", "Cost", *slacks, "Violations", "Time, s", "OpenSTA runs", "MB")
    for file in sorted(Path().glob("*.flags")):
        words, arguments = read_flags(file)
        if options.stages:
            stages(file.stem, arguments)
        else:
            with tempfile.TemporaryDirectory() as scratch:
                is_sound &= beside_opensta(file.stem, words, arguments, Path(scratch))
    return int(not is_sound)


if __name__ == "__main__":
    raise SystemExit(main())
