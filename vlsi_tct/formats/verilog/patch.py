"""Writes new cell names into the bytes of a netlist, and changes nothing else."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping

from vlsi_tct.formats.verilog.records import Module, Netlist, Source
from vlsi_tct.formats.verilog.syntax import is_plain_name

_Edit = tuple[int, int, bytes]  # the positions where the old text starts and ends, and the new text


def patch(netlist: Netlist, changes: Mapping[str, Mapping[int, str]]) -> list[bytes]:
    """The bytes of each of the netlist's files. `changes[module][instance]` is the name of a new cell."""
    spell = functools.cache(_spell)
    edits = [edit for name, cells in changes.items() for edit in _edits(netlist.modules[name], cells, spell)]
    edits.sort()
    return [_apply(source, edits) for source in netlist.sources[: len(netlist.files)]]


def _spell(cell: str) -> bytes:
    return (cell if is_plain_name(cell) else f"\\{cell} ").encode()


def _edits(module: Module, cells: Mapping[int, str], spell: Callable[[str], bytes]) -> Iterator[_Edit]:
    assert module.unpatchable.isdisjoint(cells)
    for index, cell in cells.items():
        if index not in module.splits:
            start = module.positions[index]
            yield start, start + len(module.types[index]), spell(cell)
    for index, split in module.splits.items():
        cell = cells.get(index, module.types[index])
        if cell != cells.get(index - 1, module.types[index - 1]):
            yield split.comma, split.comma + 1, b"; " + split.attributes + spell(cell) + split.parameters


def _apply(source: Source, edits: list[_Edit]) -> bytes:
    data, done = source.data, 0
    pieces: list[bytes] = []
    for first, last, text in edits:
        start, end = first - source.start, last - source.start
        if 0 <= start < len(data):
            if data[start] == ord("\\"):  # an escaped name stays escaped, and white space follows it already
                text, end = b"\\" + text.removeprefix(b"\\").rstrip(), end + 1
            elif data[start] == ord(",") and not data[end : end + 1].isspace():
                text += b" "
            pieces += data[done:start], text
            done = end
    return b"".join([*pieces, data[done:]])
