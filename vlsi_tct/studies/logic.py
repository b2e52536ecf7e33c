"""The logic of a module, cut out as BLIF for Yosys and ABC, and the module with other logic put back.

The tools see only numbers, never a name from the user's files. All that stays keeps its name and its place in the
hierarchy, so that the same SDC applies to the result.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, connected_components
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell, Direction
from vlsi_tct.formats.verilog.records import ONE, Shape, indexed_names
from vlsi_tct.studies.gates import input_pins, output_pin

_DIRECTIONS = {Direction.INPUT: "input", Direction.OUTPUT: "output", Direction.INOUT: "inout"}
_CONSTANTS = {"$false": "1'b0", "$undef": "1'b0", "$true": "1'b1"}


class BaselineError(Exception):
    """A baseline gave no netlist. The text says why, in a row of the comparison."""


class Gate(NamedTuple):
    cell: int
    inputs: tuple[str, ...]


@dataclass
class Logic:
    gates: dict[str, Gate] = field(default_factory=dict)  # by the net that each drives
    aliases: dict[str, str] = field(default_factory=dict)  # nets that are another net, or a key of _CONSTANTS


def read_blif(text: str) -> dict[str, Logic]:
    """The models that Yosys or ABC wrote."""
    models: dict[str, Logic] = {}
    logic = Logic()
    for keyword, *words in filter(None, map(str.split, text.replace("\\\n", " ").splitlines())):
        if keyword == ".model":
            logic = models[words[0]] = Logic()
        elif keyword in (".conn", ".barbuf"):
            logic.aliases[words[1]] = words[0]
        elif keyword == ".gate" and words[0][1:].isdigit():
            pins = dict(word.split("=", 1) for word in words[1:])
            logic.gates[pins["o"]] = Gate(int(words[0][1:]), tuple(pins[f"i{n}"] for n in range(len(pins) - 1)))
        elif keyword in (".gate", ".names", ".subckt"):
            raise BaselineError("some logic was left unmapped")
    return models


class Cutout:
    """The gates of one module that may change. The net of the module's bit `b`, and of those joined to it, is `nb`."""

    def __init__(self, design: LinkedDesign, body: Body, is_free: Bools) -> None:
        self._cells, self._body = design.cells, body
        decisions = (body.leaf_decision + design.hierarchy.first_decision[body]).tolist()
        nets, start = _joined_bits(body), 0
        self.logic = Logic()
        self.decisions: dict[str, int] = {}  # of `logic.gates`
        self._drivers: dict[str, int] = {}  # the bit on each of their outputs
        self._kept: list[tuple[str, Cell, list[int]]] = []
        outside = [*body.port_bits.tolist(), *(bit for child in body.children for bit in child.outer.tolist())]
        for name, decision in zip(body.leaf_names, decisions, strict=True):
            cell = design.cells[index := int(design.decision_cell[decision])]
            bits = body.pin_bits[start : (start := start + len(cell.pins))].tolist()
            if is_free[decision]:
                net = nets[bits[output_pin(cell)]]
                self.logic.gates[net] = Gate(index, tuple(nets[bits[pin]] for pin in input_pins(cell)))
                self.decisions[net], self._drivers[net] = decision, bits[output_pin(cell)]
            else:
                self._kept.append((name, cell, bits))
                outside += bits
        self.outputs = sorted({nets[bit] for bit in outside} & self.logic.gates.keys())
        self.inputs = sorted({net for gate in self.logic.gates.values() for net in gate.inputs} - self._drivers.keys())

    def blif(self, model: str) -> str:
        lines = [f".model {model}", " ".join([".inputs", *self.inputs]), " ".join([".outputs", *self.outputs])]
        for net, gate in self.logic.gates.items():
            pins = " ".join(f"i{number}={source}" for number, source in enumerate(gate.inputs))
            lines.append(f".gate c{gate.cell} {pins} o={net}")
        return "\n".join([*lines, ".end", ""])

    def resized(self, other: Logic) -> dict[int, int]:
        """The cell for each decision in `other`, which has the same structure but has renamed the inner nets."""
        found: dict[int, int] = {}
        waiting = [(net, net) for net in self.outputs]
        while waiting:
            ours, theirs = waiting.pop()
            if ours in self.decisions and self.decisions[ours] not in found:
                old, new = self.logic.gates[ours], other.gates.get(other.aliases.get(theirs, theirs))
                if new is None or len(new.inputs) != len(old.inputs):
                    raise BaselineError("ABC changed the structure")
                found[self.decisions[ours]] = new.cell
                waiting += zip(old.inputs, new.inputs, strict=True)
        return found

    def verilog(self, logic: Logic) -> Iterator[str]:
        """The module, with `logic` in place of what was cut out."""
        body, module = self._body, self._body.module
        prefix = "abc"
        while any(name.startswith(prefix) for name in (*module.wires, *module.buses, *module.names)):
            prefix += "_"
        bits = _bit_names(body, prefix)
        nets = {net: bits[self._drivers.get(net, int(net[1:]))] for net in (*self.inputs, *self.outputs)} | _CONSTANTS
        used = (net for output, gate in logic.gates.items() for net in (output, *gate.inputs))
        inner = [net for net in dict.fromkeys([*used, *logic.aliases, *logic.aliases.values()]) if net not in nets]
        nets |= {net: f"{prefix}_n{number}" for number, net in enumerate(inner)}
        yield from _declarations(body)
        yield from (f"wire {name};" for name in (*bits[module.bit_count :], *map(nets.__getitem__, inner)))
        yield from (f"assign {bits[a]} = {bits[b]};" for a, b in body.joins.tolist())
        yield from (f"assign {bits[bit]} = 1'b{int(value == ONE)};" for bit, value in body.ties.tolist())
        yield from (f"assign {nets[a]} = {nets[b]};" for a, b in logic.aliases.items())
        for child in body.children:
            outer = iter(child.outer.tolist())
            pins = {port.name: [bits[next(outer)] for _ in port.bits] for port in child.body.module.ports}
            yield _instance(child.body.module.name, child.name, pins)
        for name, cell, connected in self._kept:
            yield _instance(cell.name, name, _cell_pins(cell, [bits[bit] for bit in connected]))
        for number, (output, gate) in enumerate(logic.gates.items()):
            cell, signals = self._cells[gate.cell], [nets[net] for net in gate.inputs]
            signals.insert(output_pin(cell), nets[output])
            yield _instance(cell.name, f"{prefix}_g{number}", _cell_pins(cell, signals))
        yield "endmodule"


def _joined_bits(body: Body) -> list[str]:
    labels = connected_components(body.bit_count + 1, body.joins)
    _, first = np.unique(labels, return_index=True)
    return [f"n{bit}" for bit in first[labels].tolist()]


def _escaped(name: str) -> str:
    return f"\\{name} "


def _bit_names(body: Body, prefix: str) -> list[str]:
    names = [f"{prefix}_b{bit}" for bit in range(body.bit_count)]
    for name, bit in body.module.wires.items():
        names[bit] = _escaped(name)
    for name, bus in body.module.buses.items():
        for bit, indexed in enumerate(indexed_names(_escaped(name), bus.shape), bus.first):
            names[bit] = indexed
    return names


def _declarations(body: Body) -> Iterator[str]:
    module = body.module
    for port in module.ports:
        if (net := module.net(port.name)) is None or list(net.bits) != list(port.bits):
            raise BaselineError(f"a port of module {module.name} is an expression, not a net")
    yield f"module {_escaped(module.name)}({', '.join(_escaped(port.name) for port in module.ports)});"
    kinds = {port.name: _DIRECTIONS[port.direction] for port in module.ports}
    shapes: dict[str, Shape] = dict.fromkeys(module.wires, ()) | {name: bus.shape for name, bus in module.buses.items()}
    for name, shape in shapes.items():
        yield f"{kinds.get(name, 'wire')} {''.join(f'[{left}:{right}]' for left, right in shape)}{_escaped(name)};"


def _cell_pins(cell: Cell, signals: Sequence[str]) -> dict[str, list[str]]:
    in_buses = {pin for pins in cell.buses.values() for pin in pins}
    ports = {pin.name: (index,) for index, pin in enumerate(cell.pins) if pin.direction and index not in in_buses}
    return {name: [signals[pin] for pin in pins] for name, pins in {**ports, **cell.buses}.items()}


def _instance(kind: str, name: str, pins: Mapping[str, Sequence[str]]) -> str:
    values = {pin: bits[0] if len(bits) == 1 else "{" + ", ".join(bits) + "}" for pin, bits in pins.items()}
    connections = ", ".join(f".{_escaped(pin)}({value})" for pin, value in values.items())
    return f"{_escaped(kind)} {_escaped(name)} ({connections});"
