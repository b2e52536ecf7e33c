"""A small placer, for demonstrations and tests on `libs/demo.lef`. As a program, it places the sample designs again.

It solves for the positions with the least squared wire length, packs the cells into evenly filled rows in that order,
and solves again with each cell pulled toward its packed place, harder each time. Lengths are in database units.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from vlsi_tct.core.arrays import Floats, Ints, starts
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.link import link
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.lefdef.lef_reader import read_lef
from vlsi_tct.formats.lefdef.syntax import Spelling, encoded
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist

HERE = Path(__file__).resolve().parent
LIBRARIES = [HERE.parent / "libs" / f"demo_{vt}.lib" for vt in ("rvt", "lvt")]
LEF = HERE.parent / "libs" / "demo.lef"
UNITS, SITE, ROW, MARGIN = 1000, 200, 1250, 2000
PULLS = np.geomspace(0.002, 1.0, 80)
CLOCK_LEAF_SINKS = 16
spelled = Spelling().spelled


def linked(netlist: Path, libraries: Sequence[Path] = LIBRARIES, top: str | None = None) -> LinkedDesign:
    warnings = Warnings()
    return link(read_netlist([netlist], (), warnings), read_libraries(libraries, warnings), top, warnings)


class Placer:
    """A core that is about square, with a tap at each end of each row and the ports around it."""

    def __init__(self, design: LinkedDesign, lef: Path = LEF, utilisation: float = 0.65) -> None:
        macros = read_lef([lef], Warnings()).macros
        widths = [round(macros[cell.name].width * UNITS / SITE) if cell.name in macros else 0 for cell in design.cells]
        self.design, self.widths = design, np.array(widths)[design.instance_cell]
        self.rows = max(2, round(math.sqrt(self.widths.sum() / utilisation * SITE / ROW)))
        mean = self.widths.sum() / self.rows
        self.sites = math.ceil(max(mean / utilisation, mean + self.widths.max())) + 2
        self.size = np.array([self.sites * SITE, self.rows * ROW]) + 2 * MARGIN
        self.ports = self._port_positions()

    def _port_positions(self) -> Ints:
        """Evenly around the edge, with the like bits of all buses together."""
        indices = [re.findall(r"\[(\d+)\]$", name) for name in self.design.port_names]
        turns = np.argsort(np.argsort([int(index[0]) if index else -1 for index in indices], kind="stable"))
        along = 4 * (turns + 0.5) / max(len(turns), 1)
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * (self.size - SITE) + SITE // 2
        return np.column_stack([np.interp(along, range(5), axis) for axis in corners.T]).astype(int) // 10 * 10

    def packed(self, points: Floats) -> Ints:
        """Legal lower-left corners: rows are filled alike in the order of y, and spread evenly in the order of x."""
        by_y = np.argsort(points[:, 1], kind="stable")
        row = np.empty(len(points), int)
        row[by_y] = (np.cumsum(self.widths[by_y]) - self.widths[by_y]) * self.rows // self.widths.sum()
        order = np.lexsort((points[:, 0], row))
        first, before = starts(row, self.rows), np.concatenate([[0], np.cumsum(self.widths[order])])
        own, place = row[order], np.arange(len(order))
        spare = self.sites - 2 - np.diff(before[first])
        gaps = spare[own] * (2 * (place - first[own]) + 1) // (2 * np.diff(first)[own])
        site = np.empty(len(points), int)
        site[order] = 1 + before[:-1] - before[first[own]] + gaps
        return np.column_stack([site * SITE, row * ROW]) + MARGIN

    def placed(self) -> Ints:
        """Each net pulls its pins toward their mean."""
        design, count = self.design, len(self.widths)
        owners = np.concatenate([design.pin_instance[: design.first_port], count + np.arange(len(self.ports))])
        members = sparse.csr_array((np.ones(len(owners)), (design.pin_net, owners)))
        degree = np.maximum(members.sum(axis=1), 1)
        means = sparse.diags_array(degree**-1.5) @ members
        springs = (sparse.diags_array(members.T @ degree**-0.5) - members.T @ means).tocsr()
        outside = -springs[:count, count:] @ self.ports
        centres = np.column_stack([self.widths * SITE / 2, np.full(count, ROW / 2)])
        targets = np.tile(self.size / 2, (count, 1))
        for pull in PULLS:
            system = springs[:count, :count] + pull * sparse.eye_array(count)
            solved = [cg(system, outside[:, axis] + pull * targets[:, axis], targets[:, axis])[0] for axis in (0, 1)]
            corners = self.packed(np.column_stack(solved))
            targets = corners + centres
        return corners

    def text(self, corners: Ints, *, fillers: bool = False) -> bytes:
        """The DEF. Nets whose names start with `clk` are clocks."""
        components = [*self._cells(corners), *self._taps(), *(self._fillers(corners) if fillers else ())]
        nets = dict(self._nets())
        lines = ["VERSION 5.8 ;", 'DIVIDERCHAR "/" ;', 'BUSBITCHARS "[]" ;', f"DESIGN {self.design.top} ;"]
        lines += [f"UNITS DISTANCE MICRONS {UNITS} ;", "DIEAREA ( 0 0 ) ( {} {} ) ;".format(*self.size)]
        lines += [
            f"ROW row{row} core {MARGIN} {y} {_orientation(y)} DO {self.sites} BY 1 STEP {SITE} 0 ;"
            for row, y in enumerate(self._row_bottoms)
        ]
        lines += _section("COMPONENTS", components)
        lines += _section("PINS", list(self._pins()))
        lines += _section("SPECIALNETS", ["VDD ( * VDD ) + USE POWER", "VSS ( * VSS ) + USE GROUND"])
        uses = {name: "CLOCK" if name.startswith("clk") else "SIGNAL" for name in nets}
        lines += _section("NETS", [f"{name} {pins} + USE {uses[name]}" for name, pins in nets.items()])
        return encoded("\n".join([*lines, "END DESIGN\n"]))

    @property
    def _row_bottoms(self) -> range:
        return range(MARGIN, MARGIN + self.rows * ROW, ROW)

    def _cells(self, corners: Ints) -> Iterator[str]:
        design = self.design
        for name, cell, (x, y) in zip(self._names, design.instance_cell.tolist(), corners.tolist(), strict=True):
            yield f"{name} {design.cells[cell].name} + PLACED ( {x} {y} ) {_orientation(y)}"

    def _taps(self) -> Iterator[str]:
        for row, y in enumerate(self._row_bottoms):
            for end, x in ("left", MARGIN), ("right", MARGIN + (self.sites - 1) * SITE):
                yield f"tap_{end}_{row} TAP + SOURCE DIST + FIXED ( {x} {y} ) {_orientation(y)}"

    def _fillers(self, corners: Ints) -> Iterator[str]:
        free = np.ones((self.rows, self.sites), bool)
        free[:, [0, -1]] = False
        for (site, row), width in zip(((corners - MARGIN) // [SITE, ROW]).tolist(), self.widths.tolist(), strict=True):
            free[row, site : site + width] = False
        for row, site in np.argwhere(free).tolist():
            if free[row, site]:
                width = next(width for width in (8, 4, 2, 1) if free[row, site : site + width].all())
                free[row, site : site + width], x, y = False, MARGIN + site * SITE, MARGIN + row * ROW
                yield f"filler_{row}_{site} FILL_X{width} + SOURCE DIST + PLACED ( {x} {y} ) {_orientation(y)}"

    @functools.cached_property
    def _names(self) -> list[str]:
        return [spelled([*scope.parts, name]) for scope in self.design.names.scopes for name in scope.body.leaf_names]

    def _net_name(self, net: int) -> str:
        """A net without a name of its own, such as a constant, goes by its number."""
        name = self.design.names.net(net)
        return (
            name
            if re.fullmatch(r"[\w/]+(\[\d+\])?", name) and self.design.names.find_net(name) == net
            else f"net_{net}"
        )

    def _pins(self) -> Iterator[str]:
        design = self.design
        nets = design.pin_net[design.first_port :].tolist()
        for name, direction, net, (x, y) in zip(
            design.port_names, design.port_directions, nets, self.ports, strict=True
        ):
            shape = f"+ LAYER metal3 ( -30 -30 ) ( 30 30 ) + PLACED ( {x} {y} ) N"
            yield f"{name} + NET {self._net_name(net)} + DIRECTION {direction.name} + USE SIGNAL {shape}"

    def _nets(self) -> Iterator[tuple[str, str]]:
        """A pin that is open is on no net."""
        design, cells = self.design, self.design.instance_cell.tolist()
        ends = [
            f"( {name} {pin.name} )"
            for name, cell in zip(self._names, cells, strict=True)
            for pin in design.cells[cell].pins
        ]
        ends += [f"( PIN {name} )" for name in design.port_names]
        for net in range(design.net_count):
            pins = design.net_pins(net).tolist()
            if len(pins) > 1 or (pins and (pins[0] >= design.first_port or design.net_value[net] != NO_VALUE)):
                lines = (" ".join(ends[pin] for pin in pins[start : start + 6]) for start in range(0, len(pins), 6))
                yield self._net_name(net), "\n      ".join(lines)


def _orientation(y: int) -> str:
    return "FS" if (y - MARGIN) // ROW % 2 else "N"


def _section(name: str, statements: Sequence[str]) -> list[str]:
    return [f"{name} {len(statements)} ;", *(f"    - {statement} ;" for statement in statements), f"END {name}"]


def _clusters(members: Ints, points: Ints) -> list[Ints]:
    """Halved across the longer side until they are small."""
    if len(members) <= CLOCK_LEAF_SINKS:
        return [members]
    ordered = members[np.argsort(points[members, np.ptp(points[members], axis=0).argmax()], kind="stable")]
    return [cluster for half in np.array_split(ordered, 2) for cluster in _clusters(half, points)]


def with_clock_tree(netlist: Path) -> str:
    """A flat netlist with two levels of buffers between the port `clk` and its registers, grouped by place."""
    design, text = linked(netlist), netlist.read_text()
    sinks = design.pin_instance[design.net_pins(design.names.find_net("clk"))]
    clusters = _clusters(sinks[sinks >= 0], Placer(design).placed())
    tree = ["  wire clk_root;", "  BUF_X4_R clock_root (.A(clk), .Y(clk_root));"]
    for leaf, cluster in enumerate(clusters):
        tree += [f"  wire clk_leaf{leaf};", f"  BUF_X4_R clock_leaf{leaf} (.A(clk_root), .Y(clk_leaf{leaf}));"]
        for name in map(design.names.instance, cluster.tolist()):
            text = re.sub(rf"(\s\\?{re.escape(name)}\s*\([^;]*?\.CK\()clk\)", rf"\1clk_leaf{leaf})", text)
    first_cell = re.search(r"(?m)^\s*\w+_X\d_[RL]\s", text).start()
    return text[:first_cell] + "\n".join(tree) + "\n" + text[first_cell:]


def main() -> None:
    (HERE / "alu_placed.v").write_text(with_clock_tree(HERE / "alu.v"))
    for name in "counter", "alu_placed":
        placer = Placer(linked(HERE / f"{name}.v"))
        (HERE / f"{name}.def").write_bytes(placer.text(placer.placed()))


if __name__ == "__main__":
    main()
