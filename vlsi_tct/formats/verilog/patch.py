"""Patches the bytes of a netlist, and finds the patches that give instances other cells."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from vlsi_tct.formats.verilog.records import Module, Netlist, Source, source_of
from vlsi_tct.formats.verilog.syntax import spelled


class Patch(NamedTuple):
    """Replaces what lies between two positions."""

    start: int
    end: int
    text: bytes


def patched(netlist: Netlist, patches: Iterable[Patch]) -> list[bytes]:
    """The bytes of each of the netlist's files. Patches may not overlap; those at one place keep their order."""
    ordered = sorted(patches, key=lambda patch: patch[:2])
    return [_apply(source, ordered) for source in netlist.sources[: len(netlist.files)]]


def _apply(source: Source, patches: list[Patch]) -> bytes:
    data, done = source.data, 0
    pieces: list[bytes] = []
    for first, last, text in patches:
        if 0 <= (start := first - source.start) < len(data):
            assert start >= done
            pieces += data[done:start], text
            done = last - source.start
    return b"".join([*pieces, data[done:]])


def cell_patches(netlist: Netlist, module: Module, cells: Mapping[int, str]) -> Iterator[Patch]:
    """Only the names of cells change. `cells` has the new one for some of the module's instances."""
    assert module.unpatchable.isdisjoint(cells)
    spell = functools.cache(lambda cell: spelled(cell).encode())

    def byte(position: int) -> bytes:
        source = source_of(netlist.sources, position)
        return source.data[position - source.start : position - source.start + 1]

    for index, cell in cells.items():
        if index not in module.splits:
            start, name = module.positions[index], spell(cell)
            if byte(start) == b"\\":  # an escaped name stays escaped, and white space follows it already
                start, name = start + 1, name.removeprefix(b"\\").rstrip()
            yield Patch(start, start + len(module.types[index]), name)
    for index, split in module.splits.items():
        cell = cells.get(index, module.types[index])
        if cell != cells.get(index - 1, module.types[index - 1]):
            gap = b"" if byte(split.comma + 1).isspace() else b" "
            yield Patch(split.comma, split.comma + 1, b"; " + split.attributes + spell(cell) + split.parameters + gap)
