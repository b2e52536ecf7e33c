"""The time of the sizing stages on one thread and on several, as a Markdown table.

Each design is a NAME.flags file, as for designs.py. The runs alternate. The exit status is 1 if the netlists differ.
"""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path
from statistics import median

from designs import read_flags
from running import header, row

import vlsi_tct
from vlsi_tct.cli import flags


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=5)
    options, all_equal = parser.parse_args(), True
    header(
        "Design",
        "1 thread, s",
        f"{options.threads} threads, s",
        "Speed-up of the medians",
        "Of the fastest",
        "Netlists",
    )
    for file in options.files:
        arguments = read_flags(file)[1]
        with contextlib.chdir(file.parent):
            design = flags.load_design(arguments)
        seconds, netlists = [], set()
        for threads in (1, options.threads) * options.runs:
            sizing = vlsi_tct.optimize(design, **flags.sizing_options(arguments) | {"threads": threads})
            seconds.append(sizing.steps[-1].seconds)
            netlists.add(tuple(sizing.netlists.values()))
        alone, together = median(seconds[::2]), median(seconds[1::2])
        fastest = min(seconds[::2]) / min(seconds[1::2])
        all_equal &= len(netlists) == 1
        verdict = "identical" if len(netlists) == 1 else "DIFFERENT"
        row(file.stem, f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}", f"{fastest:.2f}", verdict)
    return int(not all_equal)


if __name__ == "__main__":
    raise SystemExit(main())
