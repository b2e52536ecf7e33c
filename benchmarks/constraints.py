"""Time of `report` under many exceptions and many filters, as a Markdown table."""

from __future__ import annotations

import argparse
import random
import re
import tempfile
from pathlib import Path

from generate import generate
from running import VLSI_TCT, header, row, run

ROOT = Path(__file__).resolve().parent.parent
CELLS = 30_000


def exceptions(netlist: Path, count: int, rng: random.Random) -> list[str]:
    """Each is from a gate's output to a register."""
    instances = re.findall(r"^\s*(\w+_X\d+_[RL]) (\w+) \(", netlist.read_text(), re.M)
    registers = [name for cell, name in instances if cell.startswith("DFF")]
    gates = [name for cell, name in instances if not cell.startswith(("DFF", "HA", "FA", "TIE"))]
    commands = ("set_false_path", "set_multicycle_path 2 -setup", "set_max_delay 1.5")
    return [
        f"{rng.choice(commands)} -through [get_pins {rng.choice(gates)}/Y] -to [get_pins {rng.choice(registers)}/D]"
        for _ in range(count)
    ]


def filters(count: int, rng: random.Random) -> list[str]:
    """Each searches all the pins of the design."""
    patterns = ("*r{}/D", "r{}*/D", "*r*{}/D")
    globs = [rng.choice(patterns).format(rng.randrange(100, 900)) for _ in range(count)]
    return [f'set_multicycle_path 2 -to [get_pins -hierarchical -filter "full_name =~ {glob}"]' for glob in globs]


def measure(title: str, netlist: Path, sdc: Path, libraries: list[Path], lines: list[str], folder: Path) -> None:
    more = folder / "more.sdc"
    more.write_text("\n".join(lines) + "\n")
    command = [*VLSI_TCT, "report", netlist, "-q", *(f"--lib={library}" for library in libraries), "--sdc", sdc]
    run(command)  # compiles the kernels
    plain, full = run(command), run([*command, "--sdc", more])
    row(title, f"{len(lines):,}", f"{plain.seconds:.1f}", f"{full.seconds:.1f}", f"{full.megabytes:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1000)
    count, rng = parser.parse_args().lines, random.Random(0)
    header("Constraints", "Lines", "Without them, s", "With them, s", "MB")
    with tempfile.TemporaryDirectory() as scratch:
        folder, mac = Path(scratch), ROOT / "netlists/mac.v"
        netlist, sdc, _, libraries = generate("logic", CELLS, folder)
        lines = exceptions(mac, count, rng)
        measure("`-through X -to Y` on mac.v", mac, mac.with_suffix(".sdc"), list(libraries), lines, folder)
        measure(f"`-filter` on {CELLS:,} cells", netlist, sdc, list(libraries), filters(count, rng), folder)


if __name__ == "__main__":
    main()
