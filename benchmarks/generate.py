"""Write a design of any size, with its SDC, on the demonstration libraries.

    python benchmarks/generate.py logic 100000 build/

logic  that many cells: rows of random gates between registers
chain  one path, that many gates deep
star   one net with that many sinks
placed like logic, with its registers fed from close by, and a DEF
"""

from __future__ import annotations

import argparse
import functools
import math
import random
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
LIBRARIES = tuple(ROOT / "libs" / f"demo_{vt}.lib" for vt in ("rvt", "lvt"))
LEF, WIRE_RC = ROOT / "libs/demo.lef", ROOT / "libs/demo_rc.tcl"
PORT_BITS = 32
NEARBY_COLUMNS = 48
BAND_CELLS = 24  # a placed design runs to and fro in bands, which are about so many cells high
ROWS = 11  # of gates, so that one cell in twelve is a register
GATES = {  # the input pins of each, and how common it is
    "INV": ("A", 14),
    "BUF": ("A", 5),
    "NAND2": ("AB", 22),
    "NOR2": ("AB", 12),
    "AND2": ("AB", 5),
    "OR2": ("AB", 4),
    "NAND3": ("ABC", 6),
    "NOR3": ("ABC", 2),
    "AOI21": ("ABC", 9),
    "OAI21": ("ABC", 9),
    "XOR2": ("AB", 4),
    "XNOR2": ("AB", 3),
    "MUX2": ("ABS", 5),
}


class Generated(NamedTuple):
    netlist: Path
    sdc: Path
    top: str
    libraries: tuple[Path, ...] = LIBRARIES


def _instance(family: str, name: str, pins: dict[str, str], drive: int = 1) -> str:
    return f"  {family}_X{drive}_R {name} ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});\n"


def _register(name: str, data: str, output: str) -> str:
    return _instance("DFF", name, {"CK": "clk", "D": data, "Q": output})


def _header(top: str, port_bits: int, wires: int) -> Iterator[str]:
    yield f"module {top} (clk, a, y);\n  input clk;\n  input [{port_bits - 1}:0] a;\n  output [{port_bits - 1}:0] y;\n"
    yield from (f"  wire n{net};\n" for net in range(wires))


def _logic(cells: int, rng: random.Random, local: bool = False) -> Iterator[str]:
    """Cell i drives net i. The first row holds the registers; each column is a path, so no gate dangles."""
    width = -(-cells // (ROWS + 1))
    ports = min(PORT_BITS, width)
    yield from _header("logic_rows", ports, cells)
    last_row = range(cells - width, cells)
    block = NEARBY_COLUMNS if local else width
    blocks = (last_row[start : start + block] for start in range(0, width, block))
    for column, data in enumerate(data for each in blocks for data in rng.sample(each, len(each))):
        yield _register(f"r{column}", f"n{data}", f"n{column}")
    families = rng.choices(list(GATES), [share for _, share in GATES.values()], k=cells)
    for cell in range(width, cells):
        row, column = divmod(cell, width)
        takes_port = row == 1 and column < ports
        family = "XOR2" if takes_port else families[cell]
        first, *others = GATES[family][0]
        pins = {pin: f"a[{column}]" if takes_port else f"n{_side_input(row, column, width, rng)}" for pin in others}
        drive = 2 if column % 16 == 0 else 1
        yield _instance(family, f"g{cell}", {first: f"n{cell - width}", **pins, "Y": f"n{cell}"}, drive)
    yield from (f"  assign y[{bit}] = n{bit * width // ports};\n" for bit in range(ports))


def _side_input(row: int, column: int, width: int, rng: random.Random) -> int:
    """A net close by, most often in the row before. Every 16th column draws more, as control signals do."""
    source_row = max(0, row - 1 - int(rng.expovariate(0.5)))
    source_column = (column + round(rng.gauss(0, 24))) % width
    return source_row * width + (source_column - source_column % 16 if rng.random() < 0.25 else source_column)


def _chain(gates: int, rng: random.Random) -> Iterator[str]:
    yield from _header("chain", 1, gates + 1)
    yield _register("launch", "a[0]", "n0")
    for gate in range(gates):
        yield _instance("INV", f"g{gate}", {"A": f"n{gate}", "Y": f"n{gate + 1}"}, rng.choice((1, 1, 1, 2)))
    yield _register("capture", f"n{gates}", "y[0]")


def _star(sinks: int, rng: random.Random) -> Iterator[str]:
    yield from _header("star", 1, sinks + 2)
    yield _register("launch", "a[0]", "n0")
    yield _instance("BUF", "hub", {"A": "n0", "Y": "n1"})
    for sink in range(sinks):
        yield _instance("DFF", f"r{sink}", {"CK": "clk", "D": "n1", "Q": f"n{sink + 2}"}, rng.choice((1, 1, 1, 2)))
    yield "  assign y[0] = n2;\n"


# The text, the top module, and the period in ns for a size.
# From 100 cells up, the design misses that period as it is written, and can meet it when sized.
# A placed one also has some wires as long as its die, which want repeaters.
SHAPES = {
    "logic": (_logic, "logic_rows", lambda size: min(0.42 + 0.035 * math.log(size), 0.8)),
    "placed": (functools.partial(_logic, local=True), "logic_rows", lambda size: 0.85 + 0.0008 * math.sqrt(size)),
    "chain": (_chain, "chain", lambda size: 0.085 + 0.0095 * size),
    "star": (_star, "star", lambda size: 0.11 + 0.003 * size),
}


def generate(shape: str, size: int, folder: Path, seed: int = 0) -> Generated:
    """Write SHAPE_SIZE.v and SHAPE_SIZE.sdc into `folder`, and SHAPE_SIZE.def if it is placed.

    The same arguments give the same bytes.
    """
    lines, top, period = SHAPES[shape]
    if size < (least := 2 if shape in ("logic", "placed") else 1):
        raise ValueError(f"the size must be at least {least}")
    folder.mkdir(parents=True, exist_ok=True)
    made = Generated(folder / f"{shape}_{size}.v", folder / f"{shape}_{size}.sdc", top)
    with made.netlist.open("w") as file:
        file.writelines(lines(size, random.Random(seed)))
        file.write("endmodule\n")
    made.sdc.write_text(
        f"create_clock -name clk -period {period(size):.3f} [get_ports clk]\n"
        "set_input_delay 0.02 -clock clk [get_ports {a[*]}]\n"
        "set_output_delay 0.02 -clock clk [all_outputs]\n"
        "set_load 0.002 [all_outputs]\n"
        "set_wire_load_model -name small\n"
    )
    if shape == "placed":
        _place(made.netlist, size, seed)
    return made


def _place(netlist: Path, cells: int, seed: int) -> None:
    """The columns follow each other along a band that winds up the core."""
    place = runpy.run_path(str(ROOT / "netlists/place.py"))
    placer = place["Placer"](place["linked"](netlist))
    width, bands = -(-cells // (ROWS + 1)), max(1, round(placer.rows / BAND_CELLS))
    row, column = np.divmod(np.arange(cells), width)
    band, along = np.divmod(column * bands / width, 1)
    across = (row + np.random.default_rng(seed).random(cells)) / (ROWS + 1)
    points = np.column_stack([np.where(band % 2, 1 - along, along), band + across])
    netlist.with_suffix(".def").write_bytes(placer.text(placer.packed(points)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shape", choices=SHAPES)
    parser.add_argument("size", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        made = generate(arguments.shape, arguments.size, arguments.folder, arguments.seed)
    except ValueError as error:
        parser.error(str(error))
    print(made.netlist, made.sdc)


if __name__ == "__main__":
    main()
