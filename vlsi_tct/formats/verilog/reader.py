"""Reads structural Verilog into the records of `records`."""

from __future__ import annotations

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyslang.parsing import TokenKind
from pyslang.syntax import SyntaxKind as Kind

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.formats.verilog.expressions import Expressions, separated
from vlsi_tct.formats.verilog.limits import MAX_BITS
from vlsi_tct.formats.verilog.nets import Declarations, is_blank
from vlsi_tct.formats.verilog.pragmas import add_pragma_marks
from vlsi_tct.formats.verilog.records import (
    KEEP_MARKS,
    OFF_VALUES,
    OPEN,
    WIDE,
    ZERO,
    Module,
    Netlist,
    Override,
    Split,
    Vector,
    place_of,
)
from vlsi_tct.formats.verilog.runs import LITERALS, add_instances, find_name, split_net
from vlsi_tct.formats.verilog.syntax import Node, Syntax

_SKIPPED = (Kind.EmptyMember, Kind.TimeUnitsDeclaration, Kind.SpecparamDeclaration, Kind.GenvarDeclaration)
_SKIPPED_OUTSIDE = (*_SKIPPED, Kind.UdpDeclaration, Kind.ConfigDeclaration, Kind.PackageDeclaration)
_GROUPS = {
    Kind.ParameterDeclarationStatement: "parameters",
    Kind.PortDeclaration: "ports",
    Kind.NetDeclaration: "nets",
    Kind.DataDeclaration: "nets",
    Kind.ContinuousAssign: "assignments",
    Kind.HierarchyInstantiation: "instances",
    Kind.PrimitiveInstantiation: "instances",
    Kind.DefParam: "defparams",
    Kind.SpecifyBlock: "specify",
    **dict.fromkeys(_SKIPPED, "skipped"),
}


def read_netlist(
    paths: Sequence[Path],
    defines: Sequence[str],
    warnings: Warnings,
    texts: Sequence[bytes] | None = None,
    files: InputFiles | None = None,
) -> Netlist:
    """The modules of `paths`. Each of `defines` is NAME or NAME=VALUE. `texts` stand in for the files' bytes.
    What they include is read through `files`.

    A module that is no netlist, such as a test bench or a cell's simulation model, is refused only when it is linked.
    """
    if not paths:
        raise InputError("no netlist file was given")
    syntax = Syntax(paths, defines, texts, files or InputFiles())
    modules: dict[str, Module] = {}
    for node in syntax.tree.root.members:
        if node.kind is Kind.ModuleDeclaration:
            _check_end(node, syntax)
            _add_module(modules, _ModuleReader(syntax, node, warnings).read(), syntax)
        elif node.kind not in _SKIPPED_OUTSIDE:
            raise syntax.error(f"expected a module, found {_describe(node)}", node)
    if not modules:
        raise InputError("the netlist holds no module", paths[0])
    syntax.find_includes()
    netlist = Netlist(tuple(paths), tuple(syntax.sources), modules)
    add_pragma_marks(netlist)
    return netlist


def _check_end(node: Node, syntax: Syntax) -> None:
    """The files are parsed as one text, so the next could hide that one is cut short."""
    if syntax.source(node.header.name) is not syntax.source(node.endmodule):
        raise syntax.error(f"module {node.header.name.valueText} does not end in this file", node.header.name)


def _add_module(modules: dict[str, Module], module: Module, syntax: Syntax) -> None:
    first = modules.setdefault(module.name, module)
    if first is module or module.is_stub:
        return
    if first.is_stub:
        modules[module.name] = module
    else:
        file, line = place_of(syntax.sources, first.position)
        message = f"module {module.name} is already defined at {file}:{line}"
        first.fault = InputError(message, *place_of(syntax.sources, module.position))


def _describe(node: Node) -> str:
    """A node's kind in words, such as "an always block"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", node.kind.name).lower()
    return f"{'an' if words[0] in 'aeiou' else 'a'} {words}"


def _single_bit(value: Vector) -> int:
    return value.bits[0] if len(value.bits) == 1 and value.fill in (ZERO, OPEN) else WIDE


class _ModuleReader:
    def __init__(self, syntax: Syntax, node: Node, warnings: Warnings) -> None:
        self._syntax, self._node, self._warnings = syntax, node, warnings
        (start, starts_here), (end, ends_here) = syntax.locate(node.header.name), syntax.locate(node.endmodule)
        self._module = Module(node.header.name.valueText, start, end if starts_here and ends_here else -1)
        self._expressions = Expressions(syntax, self._module)
        self._wide_bits = 0
        self._run_bits = dict(LITERALS)  # by the text of a net
        self._run_vectors: dict[str, Vector] = {}

    def read(self) -> Module:
        try:
            self._read()
        except InputError as error:
            self._module.fault = error.with_traceback(None)  # a traceback would keep the syntax tree alive
        return self._module

    def _read(self) -> None:
        module, groups = self._module, defaultdict(list)
        module.marks = self._marks(self._node.attributes)
        for member in self._node.members:
            groups[_GROUPS.get(member.kind, "rtl")].append(member)
        initialised = self._declare(groups)
        for member in groups["rtl"]:
            message = f"module {module.name} holds {_describe(member)}, so it is RTL: synthesise the design first"
            raise self._syntax.error(message, member)
        for statement in groups["instances"]:
            self._add_statement(statement)
        for name, value in initialised:
            self._join(self._expressions.named(name), self._expressions.vector(value), value)
        for statement in groups["assignments"]:
            first = len(module.joins)
            for assignment in separated(statement.assignments):
                self._add_assignment(assignment)
            if self._is_kept(statement):
                self._keep_bits(module.joins[first:])
        self._check_names()
        self._add_defparams([part for node in groups["defparams"] for part in separated(node.assignments)])
        module.parameters = {name: self._expressions.used.get(name) for name in module.parameters}
        if groups["specify"] and module.names:
            message = f"the specify block of module {module.name} is skipped: delays come from the libraries"
            self._warnings.add("specify blocks", message, *self._syntax.place(groups["specify"][0]))

    def _declare(self, groups: dict[str, list[Node]]) -> list[tuple[str, Node]]:
        """Declare all that has a name, wherever it stands. Returns the nets that are given a value."""
        header, declarations = self._node.header, Declarations(self._syntax, self._module, self._expressions)
        for declaration in separated(header.parameters.declarations) if header.parameters is not None else ():
            declarations.add_parameters(declaration)
        for statement in groups["parameters"]:
            declarations.add_parameters(statement.parameter)
        declarations.add_ports(header.ports, groups["ports"])
        for declaration in groups["nets"]:
            declarations.add_nets(declaration)
        declarations.list_ports(header.ports)
        for declaration in (*groups["ports"], *groups["nets"]):
            if self._is_kept(declaration):
                for declarator in separated(declaration.declarators):
                    self._keep_bits(self._expressions.named(declarator.name.valueText).bits)
        if header.ports is not None and header.ports.kind is Kind.AnsiPortList:
            self._keep_marked_ports(separated(header.ports.ports))
        return declarations.assignments

    def _keep_marked_ports(self, nodes: Sequence[Node]) -> None:
        """In `(* keep *) input a, b` the mark holds for both."""
        is_kept = False
        for node, port in zip(nodes, self._module.ports, strict=True):
            continues = node.kind is Kind.ImplicitAnsiPort and is_blank(node.header)
            is_kept = self._is_kept(node) or (is_kept and continues)
            if is_kept:
                self._keep_bits(port.bits)

    def _is_kept(self, node: Node) -> bool:
        return bool(self._marks(node.attributes) & KEEP_MARKS)

    def _keep_bits(self, bits: Iterable[int]) -> None:
        self._module.kept_bits.update(bit for bit in bits if bit >= 0)

    def _marks(self, attributes: Sequence[Node]) -> frozenset[str]:
        """The names of the attributes that are switched on."""
        marks = set()
        for attribute in attributes:
            for spec in separated(attribute.specs):
                value: Node = None if spec.value is None else spec.value.expr
                is_text = value is not None and value.kind is Kind.StringLiteralExpression
                text = value.literal.rawText.strip('"') if is_text else str(self._expressions.try_integer(value))
                if text.lower() not in OFF_VALUES:
                    marks.add(spec.name.valueText.lower())
        return frozenset(marks)

    def _add_assignment(self, node: Node) -> None:
        if node.kind is not Kind.AssignmentExpression:
            raise self._syntax.error("expected an assignment of the form net = net", node)
        self._join(self._expressions.vector(node.left), self._expressions.vector(node.right), node)

    def _join(self, left: Vector, right: Vector, node: Node) -> None:
        if min(left.bits, default=0) < 0:
            raise self._syntax.error("cannot assign to a constant", node)
        if len(left.bits) != len(right.bits) and not right.is_constant:
            message = f"{len(right.bits)} bits are assigned to {len(left.bits)}; they line up on the right"
            self._warnings.add("widths that differ", message, *self._syntax.place(node))
        self._spend(max(len(left.bits), len(right.bits)), node)
        for pair in zip(left.bits, right.fitted(len(left.bits), right.fill), strict=True):
            if pair[1] != OPEN:
                self._module.joins.extend(pair)

    def _spend(self, bits: int, node: Node) -> None:
        self._wide_bits += bits
        if self._wide_bits > MAX_BITS:
            raise self._syntax.error(f"module {self._module.name} is over the limit of {MAX_BITS:,} net bits", node)

    def _add_statement(self, statement: Node) -> None:
        if statement.type.kind is not TokenKind.Identifier:
            return self._add_gate(statement)
        module, parts = self._module, statement.instances
        position, patchable = self._syntax.locate(statement.type)
        splits = self._splits(statement, position) if patchable and len(parts) > 1 else []
        kept = self._is_kept(statement)
        overrides = self._overrides(getattr(statement, "parameters", None))
        for number, instance in enumerate(separated(parts)):
            index = len(module.names)
            self._add_instance(statement.type.valueText, position, instance)
            if kept:
                module.kept.add(index)
            if overrides:
                module.overrides[index] = list(overrides)
            if not patchable or splits is None:
                module.unpatchable.add(index)
            elif number:
                module.splits[index] = splits[number - 1]
        if run := self._syntax.run_after(statement.type):
            self._add_run(*run)

    def _add_run(self, text: str, start: int) -> None:
        module, bits, wide = self._module, self._run_bits, self._run_vectors
        nets = add_instances(module, text, start)
        for net in dict.fromkeys(nets):
            if net in bits:
                continue
            name, index = split_net(net)
            if index is None and name in module.wires:
                bits[net] = module.wires[name]
            else:
                where = functools.partial(find_name, net, text, start)
                value = (
                    self._expressions.named(name) if index is None else self._expressions.element(name, index, where)
                )
                bits[net] = _single_bit(value)
                if bits[net] == WIDE:
                    wide[net] = value
        for place, net in enumerate(nets, len(module.bits)) if wide else ():
            if net in wide:
                module.vectors[place] = wide[net]
        module.bits.extend(map(bits.__getitem__, nets))

    def _add_gate(self, statement: Node) -> None:
        """Of Verilog's own gates, only `tran` is no logic: it joins two nets."""
        gate = statement.type.rawText
        for instance in separated(statement.instances):
            ends = [getattr(connection, "expr", None) for connection in separated(instance.connections)]
            if gate != "tran" or len(ends) != 2 or any(end is None for end in ends):
                message = f"the gate primitive {gate} is not a library cell: map the design to cells first"
                raise self._syntax.error(message, statement.type)
            self._join(self._expressions.vector(ends[0]), self._expressions.vector(ends[1]), instance)

    def _splits(self, statement: Node, position: int) -> list[Split] | None:
        """A split for each instance but the first, or None if macros or directives are in the way."""
        first, commas = statement.instances[0], statement.instances[1::2]
        opening = statement.attributes[0].openParen if statement.attributes else statement.type
        name = first.openParen if first.decl is None else first.decl.name
        places, written = zip(*map(self._syntax.locate, [opening, name, *commas]), strict=True)
        if not all(written):
            return None
        before = self._syntax.text(places[0], position)
        after = self._syntax.text(position + len(statement.type.rawText), places[1])
        if b"`" in before + after:
            return None
        return [Split(comma, before, after if after.strip() else b"") for comma in places[2:]]

    def _overrides(self, node: Node | None) -> list[Override]:
        given = separated(node.parameters) if node is not None else ()
        return [
            Override(part.name.valueText if hasattr(part, "name") else place, self._expressions.try_integer(part.expr))
            for place, part in enumerate(given)
            if part.expr is not None
        ]

    def _add_instance(self, cell: str, position: int, node: Node) -> None:
        module, index, count = self._module, len(self._module.names), len(self._module.pins)
        if node.decl is None:
            raise self._syntax.error(f"this instance of {cell} has no name", node)
        module.types.append(cell)
        module.names.append(self._syntax.name(node.decl.name))
        module.positions.append(position)
        if dimensions := node.decl.dimensions:
            module.arrays[index] = self._expressions.shape(dimensions)
        for place, connection in enumerate(separated(node.connections)):
            kind = connection.kind
            if kind is Kind.NamedPortConnection:
                pin, value = connection.name.valueText, connection.expr
                if value is not None:
                    self._connect(pin, self._expressions.vector(value), connection)
                elif connection.openParen.rawText:
                    self._connect(pin, Vector([OPEN]), connection)
                else:
                    self._connect(pin, self._expressions.named(pin), connection)
            elif kind is Kind.OrderedPortConnection:
                self._connect(place, self._expressions.vector(connection.expr), connection)
            elif kind is Kind.WildcardPortConnection:
                module.wildcards.add(index)
        if len({type(pin) for pin in module.pins[count:]}) > 1:
            raise self._syntax.error(f"instance {module.names[-1]} is connected both by name and by position", node)
        module.pin_counts.append(len(module.pins) - count)

    def _connect(self, pin: str | int, value: Vector, node: Node) -> None:
        module = self._module
        if self._is_kept(node):
            self._keep_bits(value.bits)
        if (bit := _single_bit(value)) == WIDE:
            self._spend(len(value.bits), node)
            module.vectors[len(module.bits)] = value
        module.bits.append(bit)
        module.pins.append(pin)

    def _check_names(self) -> None:
        module = self._module
        if len(set(module.names)) < len(module.names):
            name = next(name for name, count in Counter(module.names).items() if count > 1)
            first, second, *_ = (at for other, at in zip(module.names, module.positions, strict=True) if other == name)
            line = place_of(self._syntax.sources, first)[1]
            message = f"instance {name} is already declared on line {line}"
            raise InputError(message, *place_of(self._syntax.sources, second))

    def _add_defparams(self, assignments: Sequence[Node]) -> None:
        indices = {name: index for index, name in enumerate(self._module.names)} if assignments else {}
        for node in assignments:
            parts = [node.name.left, node.name.right] if node.name.kind is Kind.ScopedName else []
            names = [part.identifier.valueText for part in parts if part.kind is Kind.IdentifierName]
            if len(names) != 2 or names[0] not in indices:
                raise self._syntax.error("a defparam must name a parameter of an instance of this module", node.setter)
            override = Override(names[1], self._expressions.try_integer(node.setter.expr))
            self._module.overrides.setdefault(indices[names[0]], []).append(override)
