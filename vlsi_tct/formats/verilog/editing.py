"""Writes new, removed and reconnected instances into the text of a module. Other statements keep their bytes."""

from __future__ import annotations

import bisect
import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vlsi_tct.formats.verilog.patch import Patch, cell_patches
from vlsi_tct.formats.verilog.records import Netlist
from vlsi_tct.formats.verilog.statements import Instance, ModuleText, Span, Statement
from vlsi_tct.formats.verilog.syntax import spelled

_LINE_END = re.compile(r"[ \t\r]*+\n")
_REST_OF_LINE = re.compile(r"[ \t\r]*+(?://[^\n]*+)?+\n")
_BLANKS = re.compile(r"[ \t]*+")

_Change = tuple[int, int, str]  # where the old text starts and ends in the module's text, and the new text


class Net(NamedTuple):
    name: str  # of the wire or the bus, without escapes; empty for a literal and for no net at all
    text: str


class NewInstance(NamedTuple):
    cell: str
    name: str
    connections: Sequence[tuple[str, Net]]


@dataclass
class ModuleEdits:
    """The instances that the module has are given by their indices into its columns."""

    cells: dict[int, str] = field(default_factory=dict)
    connections: dict[int, dict[str, Net]] = field(default_factory=dict)  # by pin
    pin_orders: dict[int, Sequence[str]] = field(default_factory=dict)  # of those connected by position
    removed: set[int] = field(default_factory=set)
    added: list[NewInstance] = field(default_factory=list)
    new_wires: list[str] = field(default_factory=list)
    unused_wires: set[str] = field(default_factory=set)  # that no instance and no port is on any more


def module_patches(netlist: Netlist, text: ModuleText, edits: ModuleEdits) -> list[Patch]:
    """Every instance that is removed or reconnected must have a `statement` in `text`."""
    module, origin = text.module, text.module.position
    rewritten = {module.positions[item] for item in (*edits.connections, *edits.removed)}
    renamed = {item: cell for item, cell in edits.cells.items() if module.positions[item] not in rewritten}
    changes = _Editor(text, edits).changes()
    patches = [Patch(origin + start, origin + end, new.encode("latin-1")) for start, end, new in changes]
    return [*patches, *cell_patches(netlist, module, renamed)]


class _Editor:
    def __init__(self, text: ModuleText, edits: ModuleEdits) -> None:
        self._module, self._layout, self._text, self._edits = text.module, text, text.text, edits
        self._spell = functools.cache(spelled)
        self._newline = "\r\n" if self._text.partition("\n")[0].endswith("\r") else "\n"
        line = self._text.rfind("\n", 0, next(iter(text.instances), 0)) + 1
        self._indent = self._text[line : self._skip_blanks(line)]
        self._declarations = list(zip(text.declarations, text.declared_names, strict=True))
        self._declared_at = {name: each.start for each, names in reversed(self._declarations) for name in names}
        self._new_wires = set(edits.new_wires)

    def changes(self) -> Iterator[_Change]:
        edits, last_lines = self._edits, []
        touched = {self._layout.statement(item): item for item in (*edits.connections, *edits.removed)}
        for statement, item in sorted(touched.items(), key=lambda pair: pair[1]):
            assert statement is not None
            items = self._items(item)
            lines = list(self._rewritten(statement, items))
            nets = (net for each in items for net in edits.connections.get(each, {}).values())
            if lines and not any(self._is_declared_after(net, statement) for net in nets):
                yield statement.start, statement.end, (self._newline + self._indent).join(lines)
            else:
                yield self._removal(statement)
                last_lines += lines
        yield from self._wire_removals()
        wires = [f"wire {self._spell(name)};" for name in (*self._implicit_wires(), *edits.new_wires)]
        rest = _REST_OF_LINE.match(self._text, self._layout.wires_at)
        yield self._insertion(rest.end() if rest else self._layout.wires_at, wires)
        last_lines += map(self._new_statement, edits.added)
        yield self._insertion(self._line_start(len(self._text)), last_lines)

    def _items(self, item: int) -> range:
        """The instances that share a statement with this one."""
        splits, first, end = self._module.splits, item, item + 1
        while first in splits:
            first -= 1
        while end in splits:
            end += 1
        return range(first, end)

    def _is_declared_after(self, net: Net, statement: Statement) -> bool:
        if not net.name or net.name in self._new_wires:
            return False
        if net.name in self._declared_at:
            return self._declared_at[net.name] > statement.start
        return self._last_preprocessed > statement.start

    @property
    def _last_preprocessed(self) -> int:
        """A net that no plain statement declares may be declared as late as this."""
        return self._layout.preprocessed[-1].start if self._layout.preprocessed else -1

    def _implicit_wires(self) -> list[str]:
        """Nets that an `assign` reads but nothing declares: the instance that made them known may be gone."""
        if self._layout.preprocessed:
            return []
        unknown = [name for name in self._assigned if name in self._module.wires and name not in self._declared_at]
        return unknown if self._edits.removed or self._edits.connections else []

    @functools.cached_property
    def _assigned(self) -> dict[str, None]:
        return {name: None for statement in self._layout.assignments for name in self._layout.names(statement)}

    def _rewritten(self, statement: Statement, items: range) -> Iterator[str]:
        """A statement for each instance that stays."""
        if self._edits.removed.issuperset(items):
            return
        text, old = self._text, self._module.types[items[0]]
        attributes = text[statement.start : statement.first]
        for item, part in zip(items, self._layout.parts(statement, old), strict=True):
            if item not in self._edits.removed:
                cell = self._spell(self._edits.cells.get(item, old))
                body = _changed(text, *part.span, self._reconnections(item, part))
                yield f"{attributes}{cell}{'' if body[0].isspace() else ' '}{body};"

    def _reconnections(self, item: int, instance: Instance) -> Iterator[_Change]:
        """Connections by position are given their names, since another cell may order its pins otherwise."""
        waiting, order = dict(self._edits.connections.get(item, {})), self._edits.pin_orders.get(item)
        for place, (pin, (start, end), has_parentheses) in enumerate(instance.connections):
            if order is not None:
                net = waiting.pop(order[place], None) if place < len(order) else None
                if place < len(order):
                    yield start, end, f".{self._spell(order[place])}({net.text if net else self._text[start:end]})"
                else:  # an empty place beyond the last pin, with its comma
                    yield instance.connections[place - 1].net[1], end, ""
            elif pin in waiting:
                yield start, end, waiting.pop(pin).text if has_parentheses else f" ({waiting.pop(pin).text})"
        if opened := [(pin, net) for pin, net in waiting.items() if net.text]:
            last = instance.connections[-1]
            at = last.net[1] + 1 if last.has_parentheses else instance.close
            yield at, at, (", " if last.pin or order else "") + self._connection_list(opened)

    def _connection_list(self, connections: Iterable[tuple[str, Net]]) -> str:
        return ", ".join([f".{self._spell(pin)}({net.text})" for pin, net in connections])

    def _new_statement(self, instance: NewInstance) -> str:
        return f"{self._spell(instance.cell)} {instance.name} ({self._connection_list(instance.connections)});"

    def _wire_removals(self) -> Iterator[_Change]:
        unused = self._edits.unused_wires.difference(self._assigned, self._layout.preprocessed_names)
        plain: list[tuple[Statement, list[Span]]] = []
        for statement, names in self._declarations:
            if unused.isdisjoint(names):
                continue
            if (spans := self._layout.wires(statement)) is None:
                unused.difference_update(names)  # as in `wire a = b;`
            else:
                plain.append((statement, spans))
        for statement, spans in plain:
            goes = [self._text[start:end].removeprefix("\\") in unused for start, end in spans]
            if all(goes):
                yield self._removal(statement)
            elif any(goes):
                yield from self._name_removals(statement, spans, goes)

    def _name_removals(self, statement: Statement, spans: Sequence[Span], goes: Sequence[bool]) -> Iterator[_Change]:
        """A name goes with the comma after it, or, behind the last name that stays, with the comma before it."""
        commas = self._layout.commas(statement)
        last_kept = max(place for place, gone in enumerate(goes) if not gone)
        for place in (place for place, gone in enumerate(goes) if gone):
            start, end = spans[place]
            comma = commas[bisect.bisect(commas, start) - (place > last_kept)]
            yield comma, self._skip_blanks(comma + 1), ""
            yield start, end, ""

    def _skip_blanks(self, at: int) -> int:
        found = _BLANKS.match(self._text, at)
        return found.end() if found else at

    def _line_start(self, at: int) -> int:
        """The start of the line, if only blanks lie between it and `at`; else `at`."""
        start = at
        while start and self._text[start - 1] in " \t":
            start -= 1
        return start if self._text[start - 1 : start] == "\n" else at

    def _removal(self, statement: Statement) -> _Change:
        """A statement that has its lines to itself takes them along."""
        start, rest = self._line_start(statement.start), _LINE_END.match(self._text, statement.end)
        if rest and self._text[start - 1] == "\n":
            return start, rest.end(), ""
        return statement.start, statement.end, ""

    def _insertion(self, at: int, lines: Sequence[str]) -> _Change:
        opening = self._newline if lines and self._text[at - 1] != "\n" else ""
        return at, at, opening + "".join(f"{self._indent}{line}{self._newline}" for line in lines)


def _changed(text: str, start: int, end: int, changes: Iterable[_Change]) -> str:
    """`text[start:end]` with the changes, which are in order."""
    pieces: list[str] = []
    for first, last, new in changes:
        pieces += text[start:first], new
        start = last
    return "".join([*pieces, text[start:end]])
