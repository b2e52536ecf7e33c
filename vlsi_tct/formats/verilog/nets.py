"""A module's declarations: its parameters, nets and ports."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

from pyslang.syntax import SyntaxKind as Kind

from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.verilog.expressions import Expressions, separated
from vlsi_tct.formats.verilog.limits import MAX_BITS
from vlsi_tct.formats.verilog.records import ONE, ZERO, Bus, Module, Port, Shape, Vector, indexed_names, shape_size
from vlsi_tct.formats.verilog.runs import find_name, wire_names
from vlsi_tct.formats.verilog.syntax import Node, Syntax

_DIRECTIONS = {"input": Direction.INPUT, "output": Direction.OUTPUT, "inout": Direction.INOUT}
_SUPPLIES = {"supply0": ZERO, "supply1": ONE}
_BIT_TYPES = (Kind.ImplicitType, Kind.RegType, Kind.LogicType, Kind.BitType)
_LATER_BIT_TYPES = ("logic", "uwire")  # plain names under the older keywords


def is_blank(header: Node) -> bool:
    """Whether a port in a module's header goes on with the declaration before it."""
    return not header.getFirstToken().rawText


class Declarations:
    def __init__(self, syntax: Syntax, module: Module, expressions: Expressions) -> None:
        self._syntax, self._error = syntax, syntax.error
        self._module = module
        self._expressions = expressions
        self._directions: dict[str, Direction] = {}
        self._port_nodes: dict[str, Node] = {}
        self.assignments: list[tuple[str, Node]] = []  # of `wire a = b;`

    def add_parameters(self, declaration: Node) -> None:
        for declarator in separated(declaration.declarators) if declaration.kind is Kind.ParameterDeclaration else ():
            self._expressions.parameters[declarator.name.valueText] = declarator
            if declaration.keyword.rawText != "localparam":
                self._module.parameters[declarator.name.valueText] = None

    def add_ports(self, ports: Node | None, declarations: Sequence[Node]) -> None:
        """Declare the nets of the ports, from the module's header and from its `input` and `output` statements."""
        header = None
        for port in separated(ports.ports) if ports is not None and ports.kind is Kind.AnsiPortList else ():
            if port.kind is Kind.ImplicitAnsiPort:
                header = port.header if header is None or not is_blank(port.header) else header
                self._add_port(header, port.declarator)
        for declaration in declarations:
            for declarator in separated(declaration.declarators):
                self._add_port(declaration.header, declarator)

    def _add_port(self, header: Node, declarator: Node) -> None:
        name = declarator.name.valueText
        if header.kind is Kind.InterfacePortHeader:
            raise self._error(f"port {name} is an interface, which a netlist cannot have", declarator)
        direction = _DIRECTIONS.get(header.direction.rawText) or next(reversed(self._directions.values()), None)
        if direction is None:
            raise self._error(f"port {name} has no direction", declarator)
        if self._directions.setdefault(name, direction) != direction:
            raise self._error(f"port {name} is declared with two directions", declarator)
        self._port_nodes[name] = declarator
        self._add_nets(header.dataType, [declarator], header.netType.rawText if hasattr(header, "netType") else "reg")

    def add_nets(self, declaration: Node) -> None:
        net_type = declaration.netType.rawText if declaration.kind is Kind.NetDeclaration else "reg"
        self._add_nets(declaration.type, separated(declaration.declarators), net_type)
        if net_type == "wire" and (run := self._syntax.run_after(declaration.netType)):
            self._add_wires(*run)

    def _add_wires(self, text: str, start: int) -> None:
        module = self._module
        names = [name for name in dict.fromkeys(wire_names(text)) if name not in module.wires]
        for name in filter(module.buses.__contains__, names):
            self._declare(name, (), False, functools.partial(find_name, name, text, start))
        module.wires.update(zip(names, itertools.count(module.bit_count)))
        module.bit_count += len(names)

    def _add_nets(self, data_type: Node, declarators: Sequence[Node], net_type: str) -> None:
        packed, signed = self._packed(data_type)
        for declarator in declarators:
            name = declarator.name.valueText
            shape = self._expressions.shape(declarator.dimensions) + packed
            self._declare(name, shape, signed, declarator)
            if net_type in _SUPPLIES:
                for bit in self._expressions.named(name).bits:
                    self._module.joins.extend((bit, _SUPPLIES[net_type]))
            if declarator.initializer is not None:
                if net_type == "reg":
                    raise self._error(f"the initial value of {name} is RTL: synthesise the design first", declarator)
                self.assignments.append((name, declarator.initializer.expr))

    def _packed(self, data_type: Node) -> tuple[Shape, bool]:
        if data_type.kind in _BIT_TYPES:
            return self._expressions.shape(data_type.dimensions), data_type.signing.rawText == "signed"
        name: Node = getattr(data_type, "name", None)
        if hasattr(name, "identifier") and name.identifier.valueText in _LATER_BIT_TYPES:
            return self._expressions.shape(getattr(name, "selectors", ())), False
        raise self._error("a variable of this type is RTL: synthesise the design first", data_type)

    def _declare(self, name: str, shape: Shape, signed: bool, node: Node) -> None:
        module = self._module
        if name in module.buses or name in module.wires:
            known = module.buses.get(name)
            if shape != (known.shape if known else ()):
                raise self._error(f"{name} is declared twice, with different ranges", node)
            if known and signed:
                module.buses[name] = known._replace(signed=True)
            return
        self._expressions.check_width(shape_size(shape), node)
        if shape:
            module.buses[name] = Bus(module.bit_count, shape, signed)
        else:
            module.wires[name] = module.bit_count
        module.bit_count += shape_size(shape)
        if module.bit_count > MAX_BITS:
            raise self._error(f"module {module.name} is over the limit of {MAX_BITS:,} net bits", node)

    def list_ports(self, ports: Node | None) -> None:
        """Fill in the module's ports, in the order of its header."""
        if ports is not None and ports.kind is Kind.WildcardPortList:
            raise self._error("a port list of .* is not supported", ports)
        listed: dict[str, Port] = {}
        width = 0
        for node in separated(ports.ports) if ports is not None else ():
            port = self._port(node)
            if port.name and port.name in listed:
                if list(port.bits) != list(listed[port.name].bits):
                    raise self._error(f"port {port.name} is listed twice, with different nets", node)
                port = Port("", port.direction, (), (), repeats=port.name)
            listed[port.name] = port
            width += len(port.bits)
            self._expressions.check_width(width, node)
            self._module.ports.append(port)
        for name, node in self._port_nodes.items():
            raise self._error(f"{name} has a direction but is not in the port list of {self._module.name}", node)

    def _port(self, node: Node) -> Port:
        if node.kind is Kind.ImplicitAnsiPort:
            return self._whole_net(node.declarator.name)
        expression = getattr(node, "expr", None)
        name = node.name.valueText if hasattr(node, "name") else ""
        if expression is None:
            return Port(name, Direction.INPUT, (), ())
        if node.kind is Kind.ExplicitAnsiPort:
            bits, directions = self._expressions.vector(expression).bits, {_DIRECTIONS.get(node.direction.rawText)}
        else:
            parts = separated(expression.references) if expression.kind is Kind.PortConcatenation else [expression]
            if not name and expression.kind is Kind.PortReference and expression.select is None:
                return self._whole_net(expression.name)
            directions = {self._direction(part.name) for part in parts}
            bits = [bit for part in parts for bit in self._reference(part).bits]
        direction, *others = directions
        if direction is None or others or min(bits, default=-1) < 0:
            raise self._error(f"port {name or len(self._module.ports) + 1} must be nets of one direction", node)
        shape = ((len(bits) - 1, 0),) if len(bits) > 1 else ()
        return Port(name, direction, bits, list(indexed_names(name, shape)) if name else ())

    def _direction(self, token: Node) -> Direction:
        if token.valueText not in self._directions:
            raise self._error(f"port {token.valueText} is not declared as input, output or inout", token)
        self._port_nodes.pop(token.valueText, None)
        return self._directions[token.valueText]

    def _whole_net(self, token: Node) -> Port:
        name, direction = token.valueText, self._direction(token)
        shape = self._module.buses[name].shape if name in self._module.buses else ()
        return Port(name, direction, self._expressions.named(name).bits, list(indexed_names(name, shape)))

    def _reference(self, part: Node) -> Vector:
        name = part.name.valueText
        return self._expressions.named(name) if part.select is None else self._expressions.selected(name, [part.select])
