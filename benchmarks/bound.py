"""The proved period bound beside the shortest period that `sweep` meets, as a Markdown table.

Each design is a NAME.flags file, as for designs.py. The exit status is 1 if a bound is missing, is above a period that
was met, or is below the share of it that --least asks for.
"""

from __future__ import annotations

import argparse
import contextlib
import time
from pathlib import Path

from designs import read_flags
from running import header, row

import vlsi_tct
from vlsi_tct.cli import flags
from vlsi_tct.options import STUDY_SETTINGS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    parser.add_argument("--least", type=float, default=0.97, help="default: %(default)s")
    options, passed = parser.parse_args(), True
    header("Design", "Proved at least, ps", "Shortest met, ps", "Ratio", "Sweep with its bounds, s")
    for file in options.files:
        arguments = read_flags(file)[1]
        with contextlib.chdir(file.parent):
            design = flags.load_design(arguments)
        started = time.perf_counter()
        settings = {name: value for name, value in flags.settings(arguments).items() if name in STUDY_SETTINGS}
        sweep = vlsi_tct.sweep(design, points=2, bound=True, threads=arguments.threads, **settings)
        bound, met, seconds = sweep.period_bound_ns, sweep.shortest_period_ns, time.perf_counter() - started
        if bound is None or met is None:
            row(file.stem, sweep.bound_note or "no period was both met and missed", "", "", f"{seconds:.0f}")
            passed = False
        else:
            row(file.stem, f"{bound * 1e3:.1f}", f"{met * 1e3:.1f}", f"{bound / met:.1%}", f"{seconds:.0f}")
            passed &= options.least * met <= bound <= met
    return int(not passed)


if __name__ == "__main__":
    raise SystemExit(main())
