"""The expressions of -filter, such as `direction == input && name !~ clk*`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable

from vlsi_tct.constraints.queries.patterns import Glob, Search
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import number

Properties = Callable[[str], object]  # an object's value for a property; None if it has none
Test = Callable[[Properties], bool]

_TOKEN = re.compile(r"""&&|\|\||[=!][=~]|[<>]=?|[()!]|"[^"]*"|\{[^{}]*\}|[^\s()!=<>&|"{}]+|\S""")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"in": "input", "out": "output", "bidirect": "inout"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_MAX_NESTING = 50


def parse_filter(text: str, nocase: bool = False, search: Search | None = None) -> Test:
    """With `search`, =~ and !~ take regular expressions."""
    parser = _Parser(text, nocase, search)
    test = parser.either(0)
    parser.expect("")
    return test


class _Parser:
    def __init__(self, text: str, nocase: bool, search: Search | None) -> None:
        self._search = search
        self._text = text
        self._nocase = nocase
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # the next is last; "" ends them

    def either(self, depth: int) -> Test:
        tests = [self._both(depth)]
        while self._accept("||", "or"):
            tests.append(self._both(depth))
        return tests[0] if len(tests) == 1 else lambda value: any(test(value) for test in tests)

    def expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._error()

    def _both(self, depth: int) -> Test:
        tests = [self._term(depth)]
        while self._accept("&&", "and"):
            tests.append(self._term(depth))
        return tests[0] if len(tests) == 1 else lambda value: all(test(value) for test in tests)

    def _term(self, depth: int) -> Test:
        if depth > _MAX_NESTING:
            raise CommandError(f"the filter is nested more than {_MAX_NESTING} deep")
        if self._accept("!", "not"):
            test = self._term(depth + 1)
            return lambda value: not test(value)
        if self._accept("("):
            test = self.either(depth + 1)
            self.expect(")")
            return test
        if which := self._accept("defined", "undefined"):
            self.expect("(")
            name = self._word()
            self.expect(")")
            return lambda value: (value(name) is not None) == (which == "defined")
        name = self._word().removeprefix("@")
        if relation := self._accept("==", "!=", "=~", "!~", *_ORDERS):
            compare = _comparison(name, relation, self._word(), self._nocase, self._search)
            return lambda value: compare(value(name))
        return lambda value: bool(value(name))

    def _accept(self, *tokens: str) -> str | None:
        if self._tokens[-1].lower() not in tokens:
            return None
        return self._tokens.pop().lower() or "end"

    def _word(self) -> str:
        token = self._tokens[-1]
        if len(token) > 1 and token[0] in '"{':
            return self._tokens.pop()[1:-1]
        if not token or token[0] in '()!=<>&|"{}':
            raise self._error()
        return self._tokens.pop()

    def _error(self) -> CommandError:
        where = f"at {self._tokens[-1][:80]!r}" if self._tokens[-1] else "at its end"
        return CommandError(f"cannot read the filter {self._text[:80]!r} {where}")


def _comparison(name: str, relation: str, wanted: str, nocase: bool, search: Search | None) -> Callable[[object], bool]:
    if relation in _ORDERS:
        bound = number(wanted, f"what {name} is compared with")
        return lambda found: found is not None and _ORDERS[relation](number(str(found), name), bound)
    is_direction = name.endswith("direction")
    glob = Glob(_SYNONYMS.get(wanted.lower(), wanted.lower()) if is_direction else wanted, nocase, relation[1] == "=")

    def equal(found: object) -> bool:
        if isinstance(found, bool):
            if wanted.lower() not in _TRUTHS:
                raise CommandError(f"{name} is true or false, not {wanted[:80]!r}")
            return found == _TRUTHS[wanted.lower()]
        if isinstance(found, float):
            return found == number(wanted, f"what {name} is compared with")
        text = _SYNONYMS.get(str(found), str(found)) if is_direction else str(found)
        if search and relation[1] == "~":
            return found is not None and bool(search(wanted, [text], nocase))
        return found is not None and glob.matches(text)

    return equal if relation[0] == "=" else lambda found: not equal(found)
