"""Finds the statements in the text of a module, for edits that change more than a cell's name.

The text has been parsed, so these patterns need not check it. They give up on whatever the preprocessor had a hand in.
Places here are offsets into `ModuleText.text`, which has one character for each byte.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from vlsi_tct.formats.verilog.records import Module, Netlist, source_of

_FLAGS = re.ASCII | re.DOTALL
_COMMENT = r"//[^\n]*+|/\*.*?\*/"
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_ESCAPED = r"\\\S*+"
_NAME = rf"{_ESCAPED}|[A-Za-z_][\w$]*+"
_SPACE = rf"(?:\s++|{_COMMENT})*+"
_ATTRIBUTE = rf'\(\*(?:[^*"]++|{_STRING}|\*(?!\)))*+\*\)'
_ATTRIBUTES = rf"(?:{_ATTRIBUTE}{_SPACE})*+"
_CONDITIONAL = r"`(?:(?:ifdef|ifndef|elsif)\s++[\w$]++|else|endif)(?![\w$])"
_LINE_DIRECTIVE = (
    r"`(?:define|undef|include|timescale|default_nettype|(?:end)?celldefine)(?![\w$])(?:\\\r?\n|/(?![/*])|[^\n/])*+"
)
_CODE = rf'(?:[^;/"\\]++|{_COMMENT}|{_STRING}|{_ESCAPED}|[/"])*+'
_STATEMENT = re.compile(rf"{_SPACE}({_ATTRIBUTES})({_CONDITIONAL}|{_LINE_DIRECTIVE}|{_CODE}(?:;|\Z))", _FLAGS)
_DIRECTIVE = re.compile(rf"{_COMMENT}|{_STRING}|{_ESCAPED}|`([\w$]++)", _FLAGS)
_WORD = re.compile(rf"{_COMMENT}|{_STRING}|'\w++|({_NAME})", _FLAGS)
_MARK = re.compile(rf"{_COMMENT}|{_STRING}|{_ESCAPED}|{_ATTRIBUTE}|([(){{}},;])", _FLAGS)
_PLAIN_WIRES = re.compile(rf"wire(?![\w$]){_SPACE}(?:(?:{_NAME}){_SPACE}[,;]{_SPACE})++", _FLAGS)
_PARAMETERS = re.compile(rf"(?:{_NAME}){_SPACE}#", _FLAGS)
_CONNECTION = re.compile(rf"{_SPACE}{_ATTRIBUTES}(?:\.{_SPACE}({_NAME}))?+", _FLAGS)
_ASSIGNMENT = re.compile(r"(?:assign|tran)(?![\w$])")
_NESTING = {"ifdef": 1, "ifndef": 1, "endif": -1}

Span = tuple[int, int]


class Statement(NamedTuple):
    start: int  # of its attributes, if it has any
    first: int  # its first word
    end: int  # after its semicolon


class Connection(NamedTuple):
    pin: str  # empty if it is connected by position
    net: Span  # within the parentheses; for `.A` alone, the empty span after the name
    has_parentheses: bool


class Instance(NamedTuple):
    span: Span  # from after the cell's name, or after a comma, to the next comma or the semicolon
    connections: list[Connection]
    close: int  # the parenthesis after its connections


class ModuleText:
    """The text from a module's name up to its `endmodule`."""

    def __init__(self, netlist: Netlist, module: Module) -> None:
        self.module = module
        source = source_of(netlist.sources, module.position)
        start, end = module.position - source.start, module.end - source.start
        self.text = source.data[start:end].decode("latin-1") if module.end > module.position else ""
        self.statements: list[Statement] = []  # all of them, from the header on
        self.instances: dict[int, Statement] = {}  # by their first word, those that can be edited
        self.declarations: list[Statement] = []  # with the header, and all else that is no instance or assignment
        self.assignments: list[Statement] = []
        self.preprocessed: list[Statement] = []  # with a directive or a macro, or under a condition
        self.wires_at = 0  # a place for new declarations, before any net is used
        self._scan()

    def _scan(self) -> None:
        text, origin = self.text, self.module.position
        cell_names = {position - origin for position in self.module.positions}
        has_directives, depth, is_before_uses = "`" in text, 0, True
        for found in _STATEMENT.finditer(text):
            statement = Statement(found.start(1), found.start(2), found.end())
            self.statements.append(statement)
            words = _DIRECTIVE.findall(text, statement.start, statement.end) if has_directives else ()
            if depth or any(words):
                self.preprocessed.append(statement)
                depth += sum(_NESTING.get(word, 0) for word in words)
            elif statement.first in cell_names:
                if not _PARAMETERS.match(text, statement.first):
                    self.instances[statement.first] = statement
                is_before_uses = False
            elif _ASSIGNMENT.match(text, statement.first):
                self.assignments.append(statement)
                is_before_uses = False
            else:
                self.declarations.append(statement)
            if is_before_uses and not depth:
                self.wires_at = statement.end
        if depth:  # a condition that begins or ends outside the module
            self.instances.clear()

    def statement(self, item: int) -> Statement | None:
        """The statement of one of the module's instances, if its connections can be edited."""
        module = self.module
        if item in module.unpatchable or item in module.arrays or item in module.wildcards or item in module.overrides:
            return None
        return self.instances.get(module.positions[item] - module.position)

    @functools.cached_property
    def fixed_items(self) -> list[int]:
        """The instances that have no `statement`."""
        return [item for item in range(len(self.module.names)) if self.statement(item) is None]

    @functools.cached_property
    def declared_names(self) -> list[list[str]]:
        """The `names` of each of the declarations."""
        return [self.names(statement) for statement in self.declarations]

    def names(self, statement: Statement) -> list[str]:
        """The words of a statement, without their escapes."""
        words = _WORD.findall(self.text, statement.first, statement.end)
        return [word.removeprefix("\\") for word in words if word]

    @functools.cached_property
    def preprocessed_names(self) -> set[str]:
        """Other macro definitions may turn on text that uses these."""
        return {name for statement in self.preprocessed for name in self.names(statement)}

    def wires(self, statement: Statement) -> list[Span] | None:
        """The names in a statement such as `wire a, b;`, or None if it is anything else."""
        if not _PLAIN_WIRES.fullmatch(self.text, statement.first, statement.end):
            return None
        return [word.span() for word in _WORD.finditer(self.text, statement.first + 4, statement.end) if word[1]]

    def commas(self, statement: Statement) -> list[int]:
        return [mark.start() for mark in _MARK.finditer(self.text, statement.first, statement.end) if mark[1] == ","]

    def parts(self, statement: Statement, cell: str) -> Iterator[Instance]:
        """The instances in a statement of `cell`."""
        start = statement.first + len(cell) + (self.text[statement.first] == "\\")
        depth, since, close, inner = 0, 0, 0, [0, 0]
        connections: list[Connection] = []
        for mark in _MARK.finditer(self.text, start, statement.end):
            sign, at = mark[1], mark.start()
            if sign is None:
                continue
            depth -= sign in ")}"
            if depth == 0 and sign in ",;":
                yield Instance((start, at), connections, close)
                start, connections = at + 1, []
            elif depth == 0 and sign == "(":
                since = at + 1
            elif (depth, sign) in ((1, ","), (0, ")")):
                connections.append(self._connection(since, at, (inner[0] + 1, inner[1])))
                since, close = at + 1, at
            elif depth == 1:
                inner[sign in ")}"] = at
            depth += sign in "({"

    def _connection(self, start: int, end: int, inner: Span) -> Connection:
        """`inner` is within the last parentheses that were seen."""
        found = _CONNECTION.match(self.text, start, end)
        assert found is not None
        if found[1] is None:
            return Connection("", (found.end(), end), False)
        pin = found[1].removeprefix("\\")
        return Connection(pin, inner, True) if inner[0] > start else Connection(pin, (found.end(), found.end()), False)
