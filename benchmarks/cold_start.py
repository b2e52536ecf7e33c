"""The time of the README's first example with an empty cache, and of its second run, as a Markdown table.

The exit status is 1 if the first run takes more than 0.7 of that of the checkout given with --against, or, installed
from the --wheel, more than 1.5 times its second run.
"""

from __future__ import annotations

import argparse
import compileall
import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

from running import VLSI_TCT, header, row, run

ROOT = Path(__file__).resolve().parents[1]
MOST_OF_OTHER, MOST_OF_SECOND_RUN = 0.7, 1.5
EXAMPLE = [
    *("optimize", ROOT / "netlists/counter.v", "--sdc", ROOT / "netlists/counter.sdc"),
    *(f"--lib={ROOT}/libs/demo_{vt}.lib" for vt in ("rvt", "lvt")),
    *("--restructure", "logic", "--objective", "leakage", "-o", "new.v", "--report", "new.txt", "--html", "new.html"),
]


def measure(title: str, origin: Path, words: list[object]) -> tuple[float, float]:
    """Install a wheel or a checkout, and print the row of a first and a second run. Every cache starts empty."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if origin.is_dir():
            shutil.copytree(origin / "vlsi_tct", "vlsi_tct", ignore=shutil.ignore_patterns("__pycache__"))
            compileall.compile_dir("vlsi_tct", quiet=1)  # as pip does
        else:
            run([sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, origin])
        cache = os.path.join(folder, "cache")
        os.environ.update(PYTHONPATH=folder, NUMBA_CACHE_DIR=cache, XDG_CACHE_HOME=cache)
        first, second = (run([*VLSI_TCT, *words]).seconds for _ in range(2))
    row(title, f"{first:.1f}", f"{second:.1f}")
    return first, second


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", metavar="CHECKOUT", type=Path, help="a folder that holds another vlsi_tct")
    parser.add_argument("--wheel", metavar="FILE", type=Path, help="from `make wheel`")
    parser.add_argument("--compile", action="store_true", help="also time `vlsi-tct compile`")
    options, ratios = parser.parse_args(), []
    header("Installed from", "First run, s", "Second run, s")
    ours, _ = measure("git", ROOT, EXAMPLE)
    if options.against:
        theirs, _ = measure("git, the other version", options.against.resolve(), EXAMPLE)
        ratios.append((ours / theirs, MOST_OF_OTHER, "From git, the first run takes {:.2f} of the other's time."))
    if options.wheel:
        first, second = measure("the wheel", options.wheel.resolve(), EXAMPLE)
        ratios.append((first / second, MOST_OF_SECOND_RUN, "From the wheel, it takes {:.2f} times the second run."))
    if options.compile:
        measure("git, running `vlsi-tct compile`", ROOT, ["compile"])
    print("", *(text.format(ratio) for ratio, _, text in ratios), sep="\n")
    return int(any(ratio > most for ratio, most, _ in ratios))


if __name__ == "__main__":
    raise SystemExit(main())
