"""The time of the sizing stages on one thread and on several, as a Markdown table.

Each design is a NAME.flags file, as for designs.py. The runs alternate. The exit status is 1 if the netlists differ,
or if, beside busy processes, several threads take more than 1.2 times as long as one.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from designs import read_flags
from running import header, row

import vlsi_tct
from vlsi_tct.cli import flags
from vlsi_tct.core.cores import available_cores

MOST_SLOWDOWN = 1.2


@contextlib.contextmanager
def busy_processes(count: int) -> Iterator[None]:
    """Each spins until it is ended here, or until this process has gone."""
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="NAME.flags", nargs="+", type=Path)
    parser.add_argument("--threads", type=int, default=available_cores(), help="default: all cores")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--busy", metavar="N", type=int, default=0, help="run beside N busy processes")
    options, passed = parser.parse_args(), True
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
        vlsi_tct.optimize(design, **flags.settings(arguments))  # compiles or loads the kernels
        with busy_processes(options.busy):
            for threads in (1, options.threads) * options.runs:
                sizing = vlsi_tct.optimize(design, **flags.settings(arguments) | {"threads": threads})
                seconds.append(sizing.steps[-1].seconds)
                netlists.add(tuple(sizing.netlists.values()))
        alone, together = median(seconds[::2]), median(seconds[1::2])
        fastest = min(seconds[::2]) / min(seconds[1::2])
        passed &= len(netlists) == 1 and (not options.busy or together <= MOST_SLOWDOWN * alone)
        verdict = "identical" if len(netlists) == 1 else "DIFFERENT"
        row(file.stem, f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}", f"{fastest:.2f}", verdict)
    return int(not passed)


if __name__ == "__main__":
    raise SystemExit(main())
