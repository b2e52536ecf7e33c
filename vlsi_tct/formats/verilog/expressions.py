"""The expressions of a netlist: integers in ranges and indices, and the bits of connections."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from pyslang.syntax import SyntaxKind as Kind

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.verilog.limits import MAX_BUS_WIDTH, MAX_NESTING, TOO_DEEP
from vlsi_tct.formats.verilog.records import ONE, OPEN, ZERO, Bus, Module, Shape, Vector, shape_size
from vlsi_tct.formats.verilog.syntax import Node, Syntax

_MAX_INTEGER_BITS = 64
_WRAPPERS = (Kind.SimplePropertyExpr, Kind.SimpleSequenceExpr)
_LITERALS = (Kind.IntegerLiteralExpression, Kind.IntegerVectorExpression)
_DIGITS = {"0": ZERO, "1": ONE}


def _divide(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


_ARITHMETIC: dict[Kind, Callable[[int, int], int]] = {
    Kind.AddExpression: operator.add,
    Kind.SubtractExpression: operator.sub,
    Kind.MultiplyExpression: operator.mul,
    Kind.DivideExpression: _divide,
    Kind.ModExpression: lambda left, right: left - right * _divide(left, right),
    Kind.PowerExpression: lambda left, right: int(left ** min(right, _MAX_INTEGER_BITS + right % 2)),
    Kind.LogicalShiftLeftExpression: lambda left, right: left << min(right, _MAX_INTEGER_BITS),
    Kind.LogicalShiftRightExpression: operator.rshift,
}


def separated(nodes: Sequence[Node]) -> Sequence[Node]:
    """The items of a list, without the commas between them."""
    return nodes[::2]


class Expressions:
    """Evaluates expressions in one module, and declares the nets that they name for the first time."""

    def __init__(self, syntax: Syntax, module: Module) -> None:
        self._error = syntax.error
        self._module = module
        self.parameters: dict[str, Node] = {}  # the declaration of each
        self.used: dict[str, int] = {}  # the parameters that have been evaluated

    def check_width(self, width: int, node: Node) -> None:
        if width > MAX_BUS_WIDTH:
            raise self._error(f"a width of {width:,} bits is over the limit of {MAX_BUS_WIDTH:,}", node)

    def _deeper(self, depth: int, node: Node) -> int:
        if depth >= MAX_NESTING:
            raise self._error(TOO_DEEP, node)
        return depth + 1

    def integer(self, node: Node, depth: int = 0) -> int:
        kind, depth = node.kind, self._deeper(depth, node)
        if kind in _LITERALS:
            number = (node.literal if kind is Kind.IntegerLiteralExpression else node.value).value
            if number.hasUnknown or number.getMinRepresentedBits() > _MAX_INTEGER_BITS:
                raise self._error("this number cannot be a size or an index", node)
            return int(number)
        if kind is Kind.IdentifierName and node.identifier.valueText in self.parameters:
            return self._parameter(node.identifier.valueText, depth)
        if kind is Kind.ParenthesizedExpression:
            return self.integer(node.expression, depth)
        if kind in (Kind.UnaryMinusExpression, Kind.UnaryPlusExpression):
            return self.integer(node.operand, depth) * (-1 if kind is Kind.UnaryMinusExpression else 1)
        if kind not in _ARITHMETIC:
            raise self._error("expected a constant integer: a variable index is logic, so synthesise it first", node)
        operands = self.integer(node.left, depth), self.integer(node.right, depth)
        try:
            if (value := _ARITHMETIC[kind](*operands)).bit_length() <= _MAX_INTEGER_BITS:
                return value
        except (ArithmeticError, ValueError):
            pass
        raise self._error("this expression has no value that can be a size or an index", node)

    def try_integer(self, node: Node | None) -> int | None:
        try:
            return None if node is None else self.integer(node)
        except InputError:
            return None

    def _parameter(self, name: str, depth: int) -> int:
        if name not in self.used:
            declarator = self.parameters[name]
            if declarator.initializer is None:
                raise self._error(f"parameter {name} has no value", declarator)
            value, declared = self.integer(declarator.initializer.expr, depth), declarator.parent.type
            if ranges := getattr(declared, "dimensions", ()):
                width = shape_size(self.shape(ranges, depth))
                value &= (1 << width) - 1
                if declared.signing.rawText == "signed" and value >> (width - 1):
                    value -= 1 << width
            self.used[name] = value
        return self.used[name]

    def shape(self, dimensions: Sequence[Node], depth: int = 0) -> Shape:
        shape = []
        for dimension in dimensions:
            selector = getattr(getattr(dimension, "specifier", dimension), "selector", None)
            if selector is None or selector.kind is not Kind.SimpleRangeSelect:
                raise self._error("expected a range such as [7:0]; a name with brackets must be escaped", dimension)
            shape.append((self.integer(selector.left, depth), self.integer(selector.right, depth)))
            self.check_width(shape_size(tuple(shape)), dimension)
        return tuple(shape)

    def vector(self, node: Node, depth: int = 0) -> Vector:
        while (kind := node.kind) in _WRAPPERS and getattr(node, "repetition", None) is None:
            node = node.expr
        if kind is Kind.IdentifierName:
            return self.named(node.identifier.valueText)
        if kind is Kind.IdentifierSelectName:
            return self.selected(node.identifier.valueText, node.selectors)
        if kind in _LITERALS:
            return self._literal(node)
        depth = self._deeper(depth, node)
        if kind is Kind.UnbasedUnsizedLiteralExpression:
            bit = _DIGITS.get(node.literal.rawText[-1], OPEN)
            return Vector([bit], bit)
        if kind is Kind.ParenthesizedExpression:
            return self.vector(node.expression, depth)
        if kind is Kind.ConcatenationExpression:
            return self._concatenation(node, depth)
        if kind is Kind.MultipleConcatenationExpression:
            count, bits = self.integer(node.expression), self._concatenation(node.concatenation, depth).bits
            if count < 0:
                raise self._error(f"cannot repeat {count} times", node)
            self.check_width(count * max(len(bits), 1), node)
            return Vector(list(bits) * count)
        if kind is Kind.ScopedName:
            raise self._error("hierarchical references are not supported: connect through ports", node)
        token = getattr(node, "operatorToken", None) or getattr(node, "question", None)
        what = f"the operator {token.rawText}" if token else "this expression"
        raise self._error(f"{what} is logic that is not mapped to cells: synthesise the design first", node)

    def _concatenation(self, node: Node, depth: int) -> Vector:
        bits: list[int] = []
        for part in separated(node.expressions):
            if part.kind is Kind.IdentifierName and part.identifier.valueText in self.parameters:
                raise self._error(f"parameter {part.identifier.valueText} cannot stand in a concatenation", part)
            bits += self.vector(part, depth).bits
            self.check_width(len(bits), node)
        return Vector(bits)

    def _literal(self, node: Node) -> Vector:
        number = (node.literal if node.kind is Kind.IntegerLiteralExpression else node.value).value
        self.check_width(number.bitWidth, node)
        bits = [_DIGITS.get(str(number[place]), OPEN) for place in reversed(range(number.bitWidth))]
        return Vector(bits, bits[0] if number.isSigned or bits[0] == OPEN else ZERO)

    def named(self, name: str) -> Vector:
        if found := self._module.net(name):
            return found
        if name in self.parameters:
            value = self._parameter(name, 0)
            bits = [ONE if value >> place & 1 else ZERO for place in reversed(range(_MAX_INTEGER_BITS + 1))]
            return Vector(bits, bits[0])
        self._module.wires[name] = self._module.bit_count
        self._module.bit_count += 1
        return Vector([self._module.wires[name]])

    def selected(self, name: str, selects: Sequence[Node]) -> Vector:
        bus = self._bus(name, selects[0])
        for select in selects:
            if not bus.shape or select.selector is None:
                raise self._error(f"{name} has no dimension for this index", select)
            start, end = self._span(select.selector, bus.shape[0])
            bus = self._part(name, bus, start, end, select)
            if select.selector.kind is not Kind.BitSelect:
                bus = Bus(bus.first, ((start, end), *bus.shape))
        return Vector(bus.bits)

    def element(self, name: str, index: int, node: Node) -> Vector:
        return Vector(self._part(name, self._bus(name, node), index, index, node).bits)

    def _bus(self, name: str, node: Node) -> Bus:
        if name in self._module.buses:
            return self._module.buses[name]
        if name in self._module.wires:
            return Bus(self._module.wires[name], ((0, 0),))
        raise self._error(f"bus {name} is not declared", node)

    def _part(self, name: str, bus: Bus, start: int, end: int, node: Node) -> Bus:
        """Element `start` of `bus`, once it is clear that `bus` has the elements from `start` to `end`."""
        (left, right), inner = bus.shape[0], bus.shape[1:]
        if left <= start <= end <= right or left >= start >= end >= right:
            return Bus(bus.first + abs(start - left) * shape_size(inner), inner)
        chosen = f"{name}[{start}]" if start == end else f"{name}[{start}:{end}]"
        if name not in self._module.buses:
            raise self._error(f"there is no {chosen}: {name} is a single wire", node)
        fault = "runs against" if (start - end) * (left - right) < 0 else "is outside"
        raise self._error(f"{chosen} {fault} the range [{left}:{right}] of {name}", node)

    def _span(self, selector: Node, declared: tuple[int, int]) -> tuple[int, int]:
        """The left and right index that a selector picks."""
        if selector.kind is Kind.BitSelect:
            return (index := self.integer(selector.expr)), index
        base, other = self.integer(selector.left), self.integer(selector.right)
        if selector.kind is Kind.SimpleRangeSelect:
            return base, other
        if other < 1:
            raise self._error("a part-select must be at least 1 bit wide", selector)
        low = base if selector.kind is Kind.AscendingRangeSelect else base - other + 1
        return (low, low + other - 1) if declared[0] < declared[1] else (low + other - 1, low)
