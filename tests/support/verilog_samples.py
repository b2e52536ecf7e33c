"""Ways to link small netlists on the demonstration libraries, and random hierarchical netlists."""

import functools
import random
from pathlib import Path

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist

ROOT = Path(__file__).parents[2]
LIBRARY = ROOT / "libs" / "demo_rvt.lib"
MACROS = """\
library (macros) {
  time_unit : "1ns";
  capacitive_load_unit (1, pf);
  type (up) { base_type : array; data_type : bit; bit_width : 3; bit_from : 0; bit_to : 2; }
  type (down) { base_type : array; data_type : bit; bit_width : 2; bit_from : 1; bit_to : 0; }
  cell (ROM) {
    pg_pin (SUPPLY) { pg_type : primary_power; }
    bus (ADDR) { bus_type : up; direction : input; capacitance : 0.001; }
    bus (RD) { bus_type : down; direction : output; }
  }
  cell ("odd.name") { pin (A) { direction : input; } pin (Y) { direction : output; function : "A"; } }
  cell (buf) { pin (A) { direction : input; } pin (Y) { direction : output; function : "A"; } }
}
"""


@functools.cache
def demo_libraries():
    return tuple(read_libraries([LIBRARY], Warnings()))


def load(folder, *texts, top=None, defines=(), warnings=None, macros=False):
    """The netlist and the design of some texts, which are written to 0.v, 1.v and so on."""
    paths = [folder / f"{number}.v" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    libraries = demo_libraries()
    if macros:
        (folder / "macros.lib").write_text(MACROS)
        libraries += tuple(read_libraries([folder / "macros.lib"], Warnings()))
    warnings = warnings or Warnings()
    netlist = read_netlist(paths, defines, warnings)
    return netlist, link(netlist, libraries, top, warnings)


def module(body, ports="input [3:0] a, output [3:0] y"):
    return f"module top ({ports});\n{body}\nendmodule\n"


def connections(design):
    """For each pin and port, by name: "0" or "1" if it is constant, else the names of all that are on its net."""
    names = [design.names.pin(pin) for pin in range(len(design.pin_net))]
    return {
        name: str(design.net_value[net]) if design.net_value[net] >= 0 else {names[pin] for pin in design.net_pins(net)}
        for name, net in zip(names, design.pin_net, strict=True)
    }


class RandomModule:
    """A module that uses earlier ones. Every bit has at most one driver, and names, ranges and spellings vary."""

    def __init__(self, name, earlier, rng):
        self.name, self.rng, self.count = name, rng, 0
        self.declarations, self.statements, self.sources, self.ports = [], [], [], []
        for _ in range(rng.randint(1, 3)):
            self.sources.append(self.declare("input", rng.randint(1, 5)))
        for _ in range(rng.randint(3, 12)):
            rng.choice([self.gate] * 5 + [self.array, self.assign] + [self.child] * 2 * bool(earlier))(earlier)
        for _ in range(rng.randint(1, 3)):
            width = rng.randint(1, 4)
            self.statements.append(f"assign {self.declare('output', width)[0]} = {self.value(width)};")
        rng.shuffle(self.ports)
        rng.shuffle(self.statements)

    def fresh(self):
        self.count += 1
        return self.rng.choice(["n{}", "n{}", "_{}$", "\\p.q{} ", "\\n{} ", "\\{};(x) "]).format(self.count)

    def declare(self, kind, width):
        name, low = self.fresh(), self.rng.randint(0, 3)
        indices = list(range(low, low + width))[:: self.rng.choice([1, -1])]
        if width == 1 and self.rng.random() < 0.8:
            indices = None
        self.declarations.append(f"{kind} {f'[{indices[0]}:{indices[-1]}]' if indices else ''} {name};")
        if kind != "wire":
            self.ports.append((name, kind, width))
        return name, indices

    def piece(self, most):
        """An expression of up to `most` bits, and its width."""
        rng = self.rng
        if rng.random() < 0.12:
            width = rng.randint(1, most)
            value = rng.getrandbits(width)
            return f"{width}'" + rng.choice([f"b{value:b}", f"d{value}", f"h{value:X}", f"o{value:o}"]), width
        if most > 1 and rng.random() < 0.1:
            text, width = self.piece(most // 2)
            return f"{{2{{{text}}}}}", 2 * width
        name, indices = rng.choice(self.sources)
        if indices is None or (len(indices) <= most and rng.random() < 0.4):
            return name, len(indices or [0])
        part = indices[rng.randrange(len(indices)) :][: rng.randint(1, most)]
        return f"{name}[{part[0]}]" if len(part) == 1 else f"{name}[{part[0]}:{part[-1]}]", len(part)

    def value(self, width):
        pieces = []
        while width:
            text, taken = self.piece(width)
            pieces.append(text)
            width -= taken
        return pieces[0] if len(pieces) == 1 else "{" + ", ".join(pieces) + "}"

    def target(self, width):
        split = self.rng.randrange(width)
        nets = [self.declare("wire", part) for part in (split, width - split) if part]
        self.sources += nets
        return nets[0][0] if len(nets) == 1 else f"{{{nets[0][0]}, {nets[1][0]}}}"

    def gate(self, _):
        instances = [
            f"{self.fresh()} (.A({self.value(1)}), .B({self.value(1)}), .Y({self.target(1)}))"
            for _ in range(self.rng.choice([1, 1, 1, 1, 3]))
        ]
        self.statements.append(f"NAND2_X1_R {', '.join(instances)};")

    def array(self, _):
        width = self.rng.randint(2, 3)
        pins = f".A({self.value(width)}), .B({self.value(1)}), .Y({self.target(width)})"
        self.statements.append(f"NAND2_X1_R {self.fresh()} [{width - 1}:0] ({pins});")

    def assign(self, _):
        value = self.value(width := self.rng.randint(1, 4))
        self.statements.append(f"assign {self.target(width)} = {value};")

    def child(self, earlier):
        other, by_name = self.rng.choice(earlier), self.rng.random() < 0.6
        nets = {name: self.value(width) for name, kind, width in other.ports if kind == "input"}
        nets |= {name: self.target(width) for name, kind, width in other.ports if kind == "output"}
        pins = [f".{name}({nets[name]})" if by_name else nets[name] for name, _, _ in other.ports]
        self.statements.append(f"{other.name} {self.fresh()} ({', '.join(pins)});")

    def text(self):
        header = f"module {self.name} ({', '.join(name for name, _, _ in self.ports)});"
        return "\n".join([header, *self.declarations, *self.statements, "endmodule\n"])


def random_netlist(seed):
    """The text of a few modules, of which `top` is one."""
    rng, modules = random.Random(seed), []
    for name in ("leaf", "block", "unit", "top"):
        modules.append(RandomModule(name, modules[-2:], rng))
    rng.shuffle(modules)
    return "".join(made.text() for made in modules)
