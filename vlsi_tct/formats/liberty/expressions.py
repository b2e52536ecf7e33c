"""Liberty's Boolean expressions: parsing them, and what constants do to them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from vlsi_tct.formats.liberty.records import Expression, Sense

# Together these keep a tree shallow enough to be walked by recursion.
MAX_NESTING = 32
MAX_TOKENS = 10_000

_TOKEN = re.compile(r'\\"([^"]*)\\"|((?:[\w$.]|\\\S)+(?:\[\d+(?::\d+)?\]|<\d+>)*)|([^\s\\])')
_LEVELS = (("or", ("|", "+")), ("and", ("&", "*")), ("xor", ("^",)))  # loosest first
_INVERTED = (Sense.NONE, Sense.NEGATIVE, Sense.POSITIVE, Sense.BOTH)  # indexed by a Sense


def parse_expression(text: str) -> Expression:
    """The tree of `text`. Raises ValueError, with the reason, if it is no expression."""
    found = _TOKEN.findall(text.replace("&&", "&").replace("||", "|"))
    if len(found) > MAX_TOKENS:
        raise ValueError(f"it is longer than the limit of {MAX_TOKENS} names and operators")
    tokens: list[str | Expression] = ["end"]  # a stack, with the next token last
    for quoted, name, operator in reversed(found):
        tokens.append(operator or (("const", int(name)) if name in ("0", "1") else ("pin", quoted or name)))
    tree = _chain(tokens, 0, 0)
    if tokens[-1] != "end":
        raise ValueError(f"{tokens[-1]!r} is out of place")
    return tree


def _chain(tokens: list[str | Expression], level: int, nesting: int) -> Expression:
    if level == len(_LEVELS):
        return _operand(tokens, nesting)
    name, signs = _LEVELS[level]
    operands = [_chain(tokens, level + 1, nesting)]
    while True:
        side_by_side = name == "and" and (isinstance(tokens[-1], tuple) or tokens[-1] in ("(", "!", "~"))
        if tokens[-1] in signs:
            tokens.pop()
        elif not side_by_side:
            return _balanced(name, operands)
        operands.append(_chain(tokens, level + 1, nesting))


def _balanced(operator: str, operands: list[Expression]) -> Expression:
    if len(operands) == 1:
        return operands[0]
    half = (len(operands) + 1) // 2
    return (operator, _balanced(operator, operands[:half]), _balanced(operator, operands[half:]))


def _operand(tokens: list[str | Expression], nesting: int) -> Expression:
    inverted = False
    while (token := tokens.pop()) in ("!", "~"):
        inverted = not inverted
    if isinstance(token, tuple):
        tree = token
    elif token != "(":
        raise ValueError("it ends too soon" if token == "end" else f"{token!r} is out of place")
    elif nesting == MAX_NESTING:
        raise ValueError(f"its brackets nest deeper than the limit of {MAX_NESTING}")
    else:
        tree = _chain(tokens, 0, nesting + 1)
        if tokens.pop() != ")":
            raise ValueError("a bracket is not closed")
    while tokens[-1] == "'":
        tokens.pop()
        inverted = not inverted
    return ("not", tree) if inverted else tree


def names(expression: Expression | None) -> set[str]:
    """The pins and state variables that `expression` mentions."""
    found, pending = set(), [expression] if expression else []
    while pending:
        operator, *operands = pending.pop()
        if operator == "pin":
            found.add(operands[0])
        elif operator != "const":
            pending += operands
    return found


def renamed(expression: Expression, rename: Callable[[str], str]) -> Expression:
    operator = expression[0]
    if operator == "pin":
        return ("pin", rename(expression[1]))
    if operator == "const":
        return expression
    return (operator, *[renamed(operand, rename) for operand in expression[1:]])


def evaluate(expression: Expression, values: Mapping[str, int]) -> int | None:
    """0 or 1 if `values` fix `expression`, else None. It goes operator by operator, so `A | !A` is unknown."""
    return _follow(expression, None, values)[0]


def sense(expression: Expression, pin: str, values: Mapping[str, int]) -> Sense:
    """How `expression` follows `pin` while the pins in `values` are constant; NONE if they mask it."""
    return Sense(_follow(expression, pin, values)[1])


def _follow(expression: Expression, pin: str | None, values: Mapping[str, int]) -> tuple[int | None, int]:
    """The value of `expression`, and its sense in `pin` as a plain number."""
    operator = expression[0]
    if operator == "const":
        return expression[1], 0
    if operator == "pin":
        value = values.get(expression[1])
        return value, int(value is None and expression[1] == pin)
    left, left_sense = _follow(expression[1], pin, values)
    if operator == "not":
        return None if left is None else 1 - left, int(_INVERTED[left_sense])
    right, right_sense = _follow(expression[2], pin, values)
    either = left_sense | right_sense
    if operator != "xor":
        controlling = int(operator == "or")
        if controlling in (left, right):
            return controlling, 0
        return None if None in (left, right) else left, either
    if left is None and right is None:
        return None, int(Sense.BOTH) if either else 0
    if left is None or right is None:
        return None, int(_INVERTED[either]) if left or right else either
    return left ^ right, 0


def truth_word(expression: Expression, columns: Mapping[str, int], ones: int) -> int:
    """The values of `expression` in many cases at once, one in each bit of `ones`. `columns` has those of its names."""
    operator = expression[0]
    if operator == "pin":
        return columns[expression[1]]
    if operator == "const":
        return ones * int(expression[1])
    left = truth_word(expression[1], columns, ones)
    if operator == "not":
        return ones ^ left
    right = truth_word(expression[2], columns, ones)
    return left & right if operator == "and" else left | right if operator == "or" else left ^ right
