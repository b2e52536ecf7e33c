"""Multipliers on the demonstration library, as lists of gates: to write, to simulate, and to plant faults in."""

from typing import NamedTuple

GATES = {  # by family: the input pins, and the function
    "INV": ("A", lambda a: 1 - a),
    "BUF": ("A", lambda a: a),
    "AND2": ("AB", lambda a, b: a & b),
    "OR2": ("AB", lambda a, b: a | b),
    "NAND2": ("AB", lambda a, b: 1 - (a & b)),
    "NOR2": ("AB", lambda a, b: 1 - (a | b)),
    "XOR2": ("AB", lambda a, b: a ^ b),
    "XNOR2": ("AB", lambda a, b: 1 - (a ^ b)),
    "NAND3": ("ABC", lambda a, b, c: 1 - (a & b & c)),
    "NOR3": ("ABC", lambda a, b, c: 1 - (a | b | c)),
    "AOI21": ("ABC", lambda a, b, c: 1 - (a & b | c)),
    "OAI21": ("ABC", lambda a, b, c: 1 - ((a | b) & c)),
    "MUX2": ("ABS", lambda a, b, s: b if s else a),
}


class Gate(NamedTuple):
    family: str
    inputs: tuple[str, ...]
    output: str


class Circuit(NamedTuple):
    """Its inputs are the bits of `a`. Gates are in topological order."""

    width: int
    gates: list[Gate]
    outputs: list[str]

    def add(self, family, *inputs):
        self.gates.append(Gate(family, inputs, f"n{len(self.gates)}"))
        return self.gates[-1].output

    def verilog(self, prefix=""):
        """With a `prefix`, no inner name is as it is without."""

        def net(name):
            return name if name.startswith("a") else prefix + name

        lines = [f"module top (input [{self.width - 1}:0] a, output [{len(self.outputs) - 1}:0] y);"]
        lines += [f"wire {net(gate.output)};" for gate in self.gates]
        for gate in self.gates:
            pins = "".join(
                f".{pin}({net(each)}), " for pin, each in zip(GATES[gate.family][0], gate.inputs, strict=True)
            )
            lines.append(f"{gate.family}_X1_R g{net(gate.output)} ({pins}.Y({net(gate.output)}));")
        lines += [f"assign y[{bit}] = {net(name)};" for bit, name in enumerate(self.outputs)]
        return "\n".join([*lines, "endmodule\n"])

    def simulate(self, pattern):
        """The outputs by name. An input that `pattern` lacks is 0."""
        values = {f"a[{bit}]": 0 for bit in range(self.width)} | dict(pattern)
        for gate in self.gates:
            values[gate.output] = GATES[gate.family][1](*map(values.get, gate.inputs))
        return {f"y[{bit}]": values[name] for bit, name in enumerate(self.outputs)}

    def with_fault(self, rng):
        """One gate is of another family, or reads another net."""
        place = rng.randrange(len(self.gates))
        gate = self.gates[place]
        if rng.random() < 0.5:
            others = [
                name for name, (pins, _) in GATES.items() if len(pins) == len(gate.inputs) and name != gate.family
            ]
            gate = gate._replace(family=rng.choice(others))
        else:
            nets = [f"a[{bit}]" for bit in range(self.width)] + [each.output for each in self.gates[:place]]
            inputs = list(gate.inputs)
            inputs[rng.randrange(len(inputs))] = rng.choice(nets[-40:])
            gate = gate._replace(inputs=tuple(inputs))
        return self._replace(gates=[*self.gates[:place], gate, *self.gates[place + 1 :]])


def _adder(circuit, bits, style):
    """The sum and the carry of two or three bits."""
    add, (a, b, *c) = circuit.add, bits
    half = add("XOR2", a, b)
    if not c:
        return half, add("AND2", a, b)
    if style == "nand":
        return add("XOR2", half, *c), add("NAND2", add("NAND2", a, b), add("NAND2", half, *c))
    return add("XNOR2", a, add("XNOR2", b, *c)), add("MUX2", a, *c, half)


def multiplier(bits, style="nand", swapped=False):
    """The product of the two halves of `a`. A `style` changes each adder, and `swapped` all the inner sums."""
    circuit = Circuit(2 * bits, [], [])
    columns = [[] for _ in range(2 * bits + 1)]
    for first in range(bits):
        for second in range(bits):
            row, place = (second, first) if swapped else (first, second)
            columns[row + place].append(circuit.add("AND2", f"a[{row}]", f"a[{bits + place}]"))
    for weight, column in enumerate(columns[:-1]):
        while len(column) > 1:
            total, carry = _adder(circuit, column[:3], style)
            column[:] = [*column[3:], total]
            columns[weight + 1].append(carry)
        circuit.outputs.extend(column)
    return circuit


def decoder(width, address):
    """Whether `a` is `address`, which random patterns never find."""
    circuit = Circuit(width, [], [])
    nets = [circuit.add("BUF" if address >> bit & 1 else "INV", f"a[{bit}]") for bit in range(width)]
    while len(nets) > 1:
        nets = [*nets[2:], circuit.add("AND2", *nets[:2])]
    circuit.outputs.extend(nets)
    return circuit


def random_logic(rng, width, gates):
    circuit, nets = Circuit(width, [], []), [f"a[{bit}]" for bit in range(width)]
    for family in rng.choices(list(GATES), k=gates):
        nets.append(circuit.add(family, *rng.choices(nets[-12:], k=len(GATES[family][0]))))
    circuit.outputs.extend(nets[-2:])
    return circuit
