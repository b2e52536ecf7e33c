"""The expressions of -filter, such as `direction == input && name !~ clk*`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable

import numpy as np

from vlsi_tct.constraints.queries.columns import Comparison
from vlsi_tct.constraints.queries.patterns import Glob, NameList, Regexp, Search
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import number
from vlsi_tct.core.arrays import Bools, Ints

Passes = Callable[[Comparison, Ints], Bools]  # which of these rows pass a comparison
Test = Callable[[Passes, Ints], Bools]  # and which pass an expression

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
        return _until(True, tests)

    def expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._error()

    def _both(self, depth: int) -> Test:
        tests = [self._term(depth)]
        while self._accept("&&", "and"):
            tests.append(self._term(depth))
        return _until(False, tests)

    def _term(self, depth: int) -> Test:
        if depth > _MAX_NESTING:
            raise CommandError(f"the filter is nested more than {_MAX_NESTING} deep")
        if self._accept("!", "not"):
            test = self._term(depth + 1)
            return _negated(test)
        if self._accept("("):
            test = self.either(depth + 1)
            self.expect(")")
            return test
        if which := self._accept("defined", "undefined"):
            self.expect("(")
            name = self._word()
            self.expect(")")
            return _asking(Comparison(name, lambda found: (found is not None) == (which == "defined")))
        name = self._word().removeprefix("@")
        if relation := self._accept("==", "!=", "=~", "!~", *_ORDERS):
            test = _asking(_comparison(name, relation, self._word(), self._nocase, self._search))
            return _negated(test) if relation[0] == "!" else test
        return _asking(Comparison(name, bool))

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


def _asking(comparison: Comparison) -> Test:
    return lambda passes, rows: passes(comparison, rows)


def _negated(test: Test) -> Test:
    return lambda passes, rows: ~test(passes, rows)


def _until(deciding: bool, tests: list[Test]) -> Test:
    """Each test sees only the rows for which none before it gave `deciding`."""

    def combined(passes: Passes, rows: Ints) -> Bools:
        result = np.full(len(rows), not deciding)
        for test in tests:
            undecided = result != deciding
            result[undecided] = test(passes, rows[undecided])
        return result

    return tests[0] if len(tests) == 1 else combined


def _comparison(name: str, relation: str, wanted: str, nocase: bool, search: Search | None) -> Comparison:
    """For != and !~, that of their opposites. A list passes if any of its names does."""
    if relation in _ORDERS:
        bound, order = number(wanted, f"what {name} is compared with"), _ORDERS[relation]
        return Comparison(name, lambda found: found is not None and order(number(str(found), name), bound))
    text = _SYNONYMS.get(wanted.lower(), wanted.lower()) if name.endswith("direction") else wanted
    pattern = Regexp(text, nocase, search) if search and relation[1] == "~" else Glob(text, nocase, relation[1] == "=")

    def equal(found: object) -> bool:
        if isinstance(found, bool):
            if wanted.lower() not in _TRUTHS:
                raise CommandError(f"{name} is true or false, not {wanted[:80]!r}")
            return found == _TRUTHS[wanted.lower()]
        if isinstance(found, float):
            return found == number(wanted, f"what {name} is compared with")
        names = found if isinstance(found, tuple) else () if found is None else (found,)
        return bool(pattern.select(NameList(map(str, names))))

    return Comparison(name, equal, pattern)
