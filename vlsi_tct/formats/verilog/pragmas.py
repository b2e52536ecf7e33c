"""Keep marks that stand elsewhere than in an attribute of their object: in a comment, or on the stub of a cell."""

from __future__ import annotations

import bisect
import fnmatch
import re
from collections.abc import Iterable

from vlsi_tct.formats.verilog.records import KEEP_MARKS, OFF_VALUES, Module, Netlist, source_of
from vlsi_tct.formats.verilog.statements import ModuleText, Statement

_TOOLS = "synthesis|synopsys|cadence|pragma|exemplar|ambit"
_MARKS = "|".join(sorted(KEEP_MARKS))
_ANY_PRAGMA = re.compile(rf"/[/*][ \t]*+(?:{_TOOLS})\b".encode(), re.IGNORECASE)
_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"|\\\S*+|//([^\n]*+)|/\*(.*?)\*/', re.DOTALL)
_PRAGMA = re.compile(rf'\s*+(?:{_TOOLS})\s(?:.*?\s)??(?:{_MARKS})\b(?:\s*+=\s*+"?+([\w\']++))?+', re.I | re.DOTALL)
# These name their object, and may stand anywhere in its module.
_ATTRIBUTE = re.compile(rf'\s*+(?:{_TOOLS})\s++attribute\s++(?:{_MARKS})\s++of\s++(\S++)\s++is\s++"?+(\w++)', re.I)
_SCRIPT_LINE = re.compile(r"(?m)^\s*+(?:synopsys\s++)?+set_dont_touch\s++([^\n]*+)")
_SCRIPT_WORD = re.compile(r"\[\s*+get_\w++|(?<!\S)-\w++|((?:[^\s\[\]{}\",]|\[[\d*]++\])++)")
_LAST_NAME = re.compile(r"(?:\\(\S++)|([A-Za-z_][\w$]*+))\s*+,?+\s*+\Z")


def add_pragma_marks(netlist: Netlist) -> None:
    """Mark the instances and nets of the netlist's modules."""
    modules = [module for module in netlist.modules.values() if module.fault is None]
    has_pragmas = {source: bool(_ANY_PRAGMA.search(source.data)) for source in netlist.sources}
    for module in modules:
        if has_pragmas[source_of(netlist.sources, module.position)]:
            _Comments(netlist, module).add_marks()
    kept_types = {module.name for module in modules if module.is_stub and module.marks & KEEP_MARKS}
    for module in modules if kept_types else ():
        module.kept.update(item for item, name in enumerate(module.types) if name in kept_types)


class _Comments:
    def __init__(self, netlist: Netlist, module: Module) -> None:
        self._module, self._text = module, ModuleText(netlist, module)
        self._statements = self._text.statements
        self._items_at: dict[int, list[int]] = {}  # by the place of their statement's first word
        for item, position in enumerate(module.positions):
            self._items_at.setdefault(position - module.position, []).append(item)
        self._item_of = {name: item for item, name in enumerate(module.names)}

    def add_marks(self) -> None:
        for comment in _COMMENT.finditer(self._text.text):
            words = comment[1] or comment[2] or ""
            if found := _ATTRIBUTE.match(words):
                self._keep_names([found[1].removeprefix("\\")] if _is_on(found[2]) else [])
            elif lines := _SCRIPT_LINE.findall(words):
                for line in lines:
                    self._run(list(filter(None, _SCRIPT_WORD.findall(line))))
            elif (found := _PRAGMA.match(words)) and _is_on(found[1]):
                self._keep_object_at(comment.start())

    def _run(self, words: list[str]) -> None:
        """The arguments of a set_dont_touch in an embedded script."""
        module = self._module
        if "current_design" in words:
            module.marks |= {"dont_touch"}
        for word in words if words and _is_on(words[-1]) else ():
            is_pattern = "*" in word or "?" in word
            known = (*module.names, *module.wires, *module.buses) if is_pattern else ()
            self._keep_names([word, word.partition("[")[0], *fnmatch.filter(known, word)])

    def _keep_object_at(self, place: int) -> None:
        """A comment speaks of the statement that holds it or ends on its line, and else of the next."""
        text, statements = self._text.text, self._statements
        number = bisect.bisect_right(statements, place, key=lambda statement: statement.start) - 1
        if "\n" in text[statements[number].end : place]:
            number += 1
        if number == 0:
            self._keep_in_header(text[:place])
        elif number < len(statements):
            self._keep_statement(statements[number])

    def _keep_in_header(self, before: str) -> None:
        """After a port it speaks of that port, and else of the module."""
        last = _LAST_NAME.search(before[before.rfind("\n") + 1 :])
        if last and self._module.net(name := last[1] or last[2]):
            self._keep_names([name])
        else:
            self._module.marks |= {"keep"}

    def _keep_statement(self, statement: Statement) -> None:
        if statement.first in self._items_at:
            self._module.kept.update(self._items_at[statement.first])
        else:
            self._keep_names(self._text.names(statement))

    def _keep_names(self, names: Iterable[str]) -> None:
        module = self._module
        for name in names:
            if net := module.net(name):
                module.kept_bits.update(net.bits)
            if name in self._item_of:
                module.kept.add(self._item_of[name])


def _is_on(value: str | None) -> bool:
    return value is None or value.lower().removeprefix("1'b") not in OFF_VALUES
