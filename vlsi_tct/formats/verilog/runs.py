"""The short cut for the bulk of a netlist: runs of plain `wire` statements and of plain instances.

Walking a syntax tree from Python costs several times what a regular expression does, and the tree is far larger
than its text. So a run is blanked out before pyslang parses the file, all but its first two statements.
If pyslang then finds the second among a module's items, the rest are items too, and are read here. If it does not,
the run lay in a comment or a skipped branch: nothing in a run can open or close one.
"""

from __future__ import annotations

import itertools
import re
import string
import sys

from vlsi_tct.formats.verilog.records import KEEP_MARKS, ONE, OPEN, ZERO, Module

_WORD = r"[A-Za-z_][\w$]*+"
_NAME = rf"(?:{_WORD}|\\[!#-'+\--:<-_a-~]++(?=\s))"  # escaped names with any of "()*,;` are left to pyslang
_NET = rf"(?:{_NAME}\s*+(?:\[\d{{1,9}}+\]\s*+)?+|1'[bdh][01]\s*+)?+"
_CONNECTION = rf"\.{_WORD}\s*+\(\s*+{_NET}\)\s*+"
_ATTRIBUTE = (
    rf"""\(\* *+(?!(?i:{"|".join(sorted(KEEP_MARKS))})\b){_WORD} *+(?:= *+(?:"[^"\\*\r\n]*+"|[\w']++) *+)?+\*\)"""
)
_COMMENT = r"//[^*\\\r\n]*+"
_GAP = rf"\s*+(?:(?:{_ATTRIBUTE}|{_COMMENT})\s*+){{0,8}}+"
_WIRES = rf"wire\s++{_NAME}\s*+(?:,\s*+{_NAME}\s*+)*+;"
_NO_CELL = r"(?!(?:module|task|function|initial|always|wire)\b)"
_INSTANCE = rf"{_NO_CELL}{_WORD}\s++{_NAME}\s*+\(\s*+(?:{_CONNECTION}(?:,\s*+{_CONNECTION})*+)?+\)\s*+;"
_LENGTH = "{1,1000}+"  # the strings of a short run stay in the processor's cache
# The first statement has its lines to itself, so the second begins afresh, even if the first ends a macro's text.
_RUNS = (rf"{item}(?=[ \t\r]*+(?:\n|//)){_GAP}({item})((?:{_GAP}{item}){_LENGTH})" for item in (_WIRES, _INSTANCE))
_RUN = re.compile(rf"\n[ \t]*+(?:{'|'.join(_RUNS)})", re.ASCII)
_WIRE_PARTS = re.compile(rf"{_GAP}wire([^;]++);", re.ASCII)
_INSTANCE_PARTS = re.compile(rf"{_GAP}({_WORD})\s++\\?+([^\s(]++)\s*+\(([^;]*)\)\s*+;", re.ASCII)
_PUNCTUATION = string.whitespace + ",."

LITERALS = {"": OPEN} | {f"1'{base}{digit}": bit for base in "bdh" for digit, bit in enumerate((ZERO, ONE))}

Span = tuple[int, int]


def cut_runs(text: str, start: int) -> tuple[str, dict[int, Span]]:
    """`text`, which begins at position `start`, with its runs blanked; and each by the position of its second item."""
    pieces, runs, done = [], {}, 0
    for run in _RUN.finditer(text):
        rest = 2 if run.start(2) >= 0 else 4
        first, end = run.span(rest)
        runs[start + run.start(rest - 1)] = start + first, start + end
        pieces += [text[done:first], " " * (end - first)]
        done = end
    return "".join([*pieces, text[done:]]), runs


def wire_names(text: str) -> list[str]:
    return [name.removeprefix("\\") for name in " ".join(_WIRE_PARTS.findall(text)).replace(",", " ").split()]


def find_name(name: str, text: str, start: int) -> int:
    """The position of a name or a net in a run, for a message."""
    found = re.search(rf"(?<![\w$.]){re.escape(name)}(?![\w$])", text)
    return start + (found.start() if found else 0)


def add_instances(module: Module, text: str, start: int) -> list[str]:
    """Fill in a run's columns of `module`, all but `bits`. Returns the text of each connection's net."""
    found = list(_INSTANCE_PARTS.finditer(text))
    types, names, lists = zip(*map(re.Match.groups, found), strict=True)
    module.types += map(sys.intern, types)
    module.names += names
    module.positions.extend([start + instance.start(1) for instance in found])
    module.pin_counts.extend(map(str.count, lists, itertools.repeat("(")))
    parts = "".join(lists).replace(")", "(").split("(")  # each pin with the punctuation before it, then its net
    pins = parts[:-1:2]
    module.pins += map({pin: pin.strip(_PUNCTUATION) for pin in set(pins)}.__getitem__, pins)
    return list(map(str.strip, parts[1::2]))


def split_net(text: str) -> tuple[str, int | None]:
    """The name and the index, if it has one, in the text of a net."""
    if text.startswith("\\"):
        name, *index = text[1:].split()
    else:
        name, *index = text.replace("[", " [").split()
    return name, int(index[0][1:-1]) if index else None
