"""Whole runs of `optimize --restructure logic`: on one thread, on several, and beside another checkout.

Each design is a NAME.flags file, as for designs.py. The runs alternate, after a short one of each program that fills
the kernel cache. The exit status is 1 if the netlists differ between thread counts, or if, beside busy processes,
several threads take more than 1.2 times as long as one.
"""

from __future__ import annotations

import argparse
import compileall
import contextlib
import json
import shlex
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

from designs import COSTS
from running import header, row, run
from threads import MOST_SLOWDOWN, busy_processes

from vlsi_tct.core.cores import available_cores

ROOT = Path(__file__).resolve().parents[1]


class Result(NamedTuple):
    seconds: float
    cost: float  # as a share of the input's
    slack: float
    netlist: bytes


def optimize(checkout: Path, flags: Path, threads: int, *more: str) -> Result:
    words = shlex.split(flags.read_text(), comments=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(flags.parent):
        netlist, report = Path(scratch, "result.v"), Path(scratch, "report.json")
        words += ["--restructure", "logic", "--threads", str(threads), "-q", "-o", str(netlist), "--json", str(report)]
        words += ["--out-def", str(Path(scratch, "result.def"))] if "--def" in words else []
        done = run(["env", f"PYTHONPATH={checkout}", sys.executable, "-P", "-m", "vlsi_tct", "optimize", *words, *more])
        result = json.loads(report.read_text())
        before, after, cost = result["before"], result["after"], COSTS[result["objective"]]
        return Result(done.seconds, after[cost] / before[cost], after["wns_ns"], netlist.read_bytes())


def summary(results: list[Result]) -> str:
    return f"{results[0].cost:.3f}, {results[0].slack * 1e3:.1f}"


def measure(flags: Path, options: argparse.Namespace) -> bool:
    """Print a design's row. Returns whether it passes."""
    programs = [(ROOT, 1), (ROOT, options.threads)]
    if options.beside:
        programs.append((options.beside.resolve(), options.threads))
    if options.warm_up:
        for checkout, threads in programs[1:]:
            optimize(checkout, flags, threads, "--effort", "low")
    with busy_processes(options.busy):
        rounds = [[optimize(checkout, flags, threads) for checkout, threads in programs] for _ in range(options.runs)]
    results = [list(each) for each in zip(*rounds, strict=True)]
    alone, together, *other = (median(result.seconds for result in each) for each in results)
    is_identical = len({result.netlist for result in results[0] + results[1]}) == 1
    cells = [f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}", "identical" if is_identical else "DIFFERENT"]
    beside = [f"{other[0]:.1f}", f"{together / other[0]:.2f}", summary(results[2])] if other else []
    row(flags.stem, *cells, summary(results[1]), *beside)
    return is_identical and (not options.busy or together <= MOST_SLOWDOWN * alone)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    parser.add_argument("--beside", metavar="CHECKOUT", type=Path, help="another version, which gets the same flags")
    parser.add_argument("--threads", type=int, default=available_cores(), help="default: all cores")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--busy", metavar="N", type=int, default=0, help="run beside N busy processes")
    parser.add_argument("--no-warm-up", dest="warm_up", action="store_false", help="the kernels are compiled already")
    options = parser.parse_args()
    for checkout in filter(None, (ROOT, options.beside)):
        compileall.compile_dir(checkout / "vlsi_tct", quiet=1)  # as pip does
    beside = ["The other, s", "Our share of that", "Its cost, slack in ps"] if options.beside else []
    header(
        "Design", "1 thread, s", f"{options.threads} threads, s", "Speed-up", "Netlists", "Cost, slack in ps", *beside
    )
    verdicts = [measure(file.resolve(), options) for file in options.files]
    return int(not all(verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
