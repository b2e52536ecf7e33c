"""Patches the text of a DEF. Every byte that no change touches is kept."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Sequence

from vlsi_tct.formats.lefdef.def_reader import CLAUSE
from vlsi_tct.formats.lefdef.def_records import ORIENTATIONS, Component, Def, Group, NetStatement, Span
from vlsi_tct.formats.lefdef.syntax import encoded

_WIRING_CLAUSES = frozenset({"ROUTED", "FIXED", "COVER", "NOSHIELD", "SUBNET", "VPIN"})
_ON_ONE_LINE = 8  # connections, or members of a group
_NAME_AND_NEXT = re.compile(r"-\s+(\S+?)(?=;?(?:\s|\Z))\s*(\S*)")
_LOCATION = re.compile(r"\+\s*(?i:PLACED)\s+\(\s+(\S+)\s+(\S+)\s+\)\s+(\w+)")
_CONNECTION = re.compile(r"\((?<!\S.)\s+(\S+)\s+(\S+)\s+(?:\+\s*SYNTHESIZED\s+)?\)")
_WORD = re.compile(r"\S+")
_REST_OF_LINE = re.compile(rb"[ \t]*(\r\n?|\n)?")

Connection = tuple[str, str]  # a component and a pin


class DefEditor:
    """Collects changes to the statements of a DEF as it was read. Names are spelled as the DEF spells them."""

    def __init__(self, source: Def) -> None:
        self._source, self._code, self._content = source, source.text.code, source.text.content
        self._newline = source.text.newline
        self._replaced: list[tuple[Span, str]] = []
        self._deleted: list[Span] = []
        self._added: dict[str, list[str]] = {"COMPONENTS": [], "NETS": []}
        self._removed = dict.fromkeys(self._added, 0)

    def _first_words(self, statement: Component | NetStatement | Group) -> re.Match[str]:
        found = _NAME_AND_NEXT.match(self._code, statement.start, statement.end)
        assert found, "a statement that was read has a name"
        return found

    def set_macro(self, component: Component, macro: str) -> None:
        self._replaced.append((Span(*self._first_words(component).span(2)), macro))

    def move(self, component: Component, x: int, y: int, orientation: int) -> None:
        *_, found = _LOCATION.finditer(self._code, component.start, component.end)
        for place, value in enumerate((x, y, ORIENTATIONS[orientation]), 1):
            self._replaced.append((Span(*found.span(place)), str(value)))

    def add_component(self, name: str, macro: str, x: int, y: int, orientation: int, region: str) -> None:
        location = f"+ PLACED ( {x} {y} ) {ORIENTATIONS[orientation]}"
        clauses = f"{location} + REGION {region}" if region else location
        self._added["COMPONENTS"].append(f"- {name} {macro} + SOURCE TIMING {clauses} ;")

    def add_net(self, name: str, connections: Iterable[Connection]) -> None:
        self._added["NETS"].append(f"- {name}{self._listed(map(_written, connections))} + USE SIGNAL ;")

    def remove(self, statement: Component | NetStatement) -> None:
        self._removed["COMPONENTS" if isinstance(statement, Component) else "NETS"] += 1
        self._deleted.append(Span(statement.start, statement.end))

    def _head(self, statement: NetStatement | Group) -> Span:
        """What stands between its name and its first clause."""
        start = self._first_words(statement).end(1)
        clause = CLAUSE.search(self._code, start, statement.end)
        return Span(start, clause.start() if clause else statement.end - 1)

    def _listed(self, items: Iterable[str]) -> str:
        breaks = itertools.cycle([" "] * (_ON_ONE_LINE - 1) + [f"{self._newline}      "])
        return "".join(space + item for space, item in zip(breaks, items, strict=False))

    def _insert_after_name(self, statement: NetStatement | Group, items: Iterable[str]) -> None:
        start = self._first_words(statement).end(1)
        self._replaced.append((Span(start, start), self._listed(items) + (" " if self._code[start] == ";" else "")))

    def connect(self, net: NetStatement, connections: Iterable[Connection]) -> None:
        self._insert_after_name(net, map(_written, connections))

    def disconnect(self, net: NetStatement, plain_connections: Collection[Connection]) -> None:
        plain = self._source.spelling.plain
        for found in _CONNECTION.finditer(self._code, *self._head(net)):
            if (plain(found[1]), plain(found[2])) in plain_connections:
                self._deleted.append(Span(*found.span()))

    def remove_wiring(self, net: NetStatement) -> None:
        clauses = list(CLAUSE.finditer(self._code, net.start, net.end))
        for clause, end in zip(clauses, [*(later.start() for later in clauses[1:]), net.end - 1], strict=True):
            if clause[1].upper() in _WIRING_CLAUSES:
                self._deleted.append(
                    Span(clause.start(), clause.start() + len(self._code[clause.start() : end].rstrip()))
                )

    def join_group(self, group: Group, names: Sequence[str]) -> None:
        self._insert_after_name(group, names)

    def leave_group(self, group: Group, plain_names: Collection[str]) -> None:
        members = _WORD.finditer(self._code, *self._head(group))
        self._deleted += [Span(*word.span()) for word in members if self._source.spelling.plain(word[0]) in plain_names]

    def patched(self) -> bytes:
        patches = [*self._replaced, *((span, "") for span in map(self._with_its_blanks, self._joined_deletions()))]
        for name, added in self._added.items():
            if added or self._removed[name]:
                patches += self._section_patches(name, added)
        parts, position = [], 0
        for (start, end), text in sorted(patches):
            parts += [self._content[position:start], encoded(text)]
            position = max(position, end)
        return b"".join([*parts, self._content[position:]])

    def _section_patches(self, name: str, added: list[str]) -> list[tuple[Span, str]]:
        section = self._source.sections[name]
        first = self._code.find("-", section.count_span.end, section.end)
        indent = self._code[self._blanks_before(first) : first] if section.statements else ""
        place = self._blanks_before(section.end) if self._starts_a_line(section.end) else section.end
        count = section.statements + len(added) - self._removed[name]
        lines = "".join(indent + statement + self._newline for statement in added)
        return [(section.count_span, str(count)), (Span(place, place), lines)]

    def _joined_deletions(self) -> list[Span]:
        """Those with only white space between them are one."""
        joined: list[Span] = []
        for span in sorted(self._deleted):
            if joined and (span.start <= joined[-1].end or self._content[joined[-1].end : span.start].isspace()):
                joined[-1] = Span(joined[-1].start, max(span.end, joined[-1].end))
            else:
                joined.append(span)
        return joined

    def _blanks_before(self, offset: int) -> int:
        while self._content[offset - 1] in b" \t":
            offset -= 1
        return offset

    def _starts_a_line(self, offset: int) -> bool:
        return self._content[self._blanks_before(offset) - 1] in b"\r\n"

    def _with_its_blanks(self, span: Span) -> Span:
        """Its whole lines, if it has them to itself, or else the blanks on one side."""
        if not self._starts_a_line(span.start):
            is_set_apart = self._content[span.end] in b" \t\r\n"
            return Span(self._blanks_before(span.start), span.end) if is_set_apart else span
        rest = _REST_OF_LINE.match(self._content, span.end)
        assert rest, "the pattern matches nothing too"
        return Span(self._blanks_before(span.start) if rest[1] else span.start, rest.end())


def _written(connection: Connection) -> str:
    return "( {} {} )".format(*connection)
