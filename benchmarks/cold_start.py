"""The time of a first run, with an empty kernel cache, and of a second, as a Markdown table.

With --against, another copy of the package runs too. The exit status is 1 if the first run takes more than two thirds
of that one's.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import shutil
import tempfile
from pathlib import Path

from running import VLSI_TCT, header, row, run

ROOT = Path(__file__).resolve().parents[1]


def seconds(package: Path, words: list[object]) -> tuple[float, float]:
    """Of a first and a second run. The package is copied, as Numba's own cache lies beside the source."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(package, "vlsi_tct", ignore=shutil.ignore_patterns("*.nb[ic]"))
        os.environ.update(PYTHONPATH=folder, NUMBA_CACHE_DIR=os.path.join(folder, "cache"))
        return run([*VLSI_TCT, *words]).seconds, run([*VLSI_TCT, *words]).seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", metavar="CHECKOUT", type=Path, help="a folder that holds another vlsi_tct")
    parser.add_argument("--compile", action="store_true", help="also time `vlsi-tct compile`")
    options = parser.parse_args()
    libs = [f"--lib={ROOT}/libs/demo_{vt}.lib" for vt in ("rvt", "lvt")]
    design = [ROOT / "netlists/counter.v", *libs, "--sdc", ROOT / "netlists/counter.sdc"]
    optimize = ["optimize", *design, "--objective", "leakage", "-o", "sized.v"]
    header("Command", "First run, s", "Second run, s")
    ours = seconds(ROOT / "vlsi_tct", optimize)
    row("`optimize`", *(f"{each:.1f}" for each in ours))
    if options.compile:
        row("`compile`", *(f"{each:.1f}" for each in seconds(ROOT / "vlsi_tct", ["compile"])))
    if options.against is None:
        return 0
    theirs = seconds(options.against.resolve() / "vlsi_tct", optimize)
    row(f"`optimize` of {options.against}", *(f"{each:.1f}" for each in theirs))
    print(f"\nThe first run takes {ours[0] / theirs[0]:.2f} of the other's time.")
    return int(ours[0] > 2 / 3 * theirs[0])


if __name__ == "__main__":
    raise SystemExit(main())
