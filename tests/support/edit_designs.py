"""Random designs for restructuring: those of `random_designs`, with shared modules, macros and inverted outputs."""

import functools
import re

from cli_samples import LIBS
from random_designs import GATES, sample

# For Yosys, which would take QN for a signal of its own.
MODELS = """module TWIN_X1_R (input CK, D, output Q, QN);
DFF_X1_R core (.CK(CK), .D(D), .Q(Q)); assign QN = !Q;
endmodule
"""


@functools.cache
def extra_library():
    """TWIN is a flip-flop with QN, BOTH is one whose clear and preset make Q and QN equal, and RAM is a macro."""
    text = LIBS[0].read_text()
    header = text[: text.index("  cell (")].replace("demo_rvt", "extra")
    flop = re.search(r"(?ms)^  cell \(DFF_X1_R\).*?^  }\n", text)[0]
    output = re.search(r"(?ms)^    pin \(Q\).*?^    }\n", flop)[0]
    twin = flop.replace(output, output + output.replace("(Q)", "(QN)").replace('"IQ"', '"IQN"'))
    resets = 'clear : "R"; preset : "S"; clear_preset_var1 : L; clear_preset_var2 : L; }\n'
    both = twin.replace('"D"; }\n', f'"D"; {resets}' + "".join(f"pin ({p}) {{ direction : input; }}\n" for p in "RS"))
    macro = re.sub(r"ff \(.*", "is_macro_cell : true;", flop).replace('function : "IQ";', "")
    cells = {"TWIN": twin, "BOTH": both, "RAM": macro}
    return header + "".join(cell.replace("DFF", name) for name, cell in cells.items()) + "}\n"


def write_libraries(folder, without=(), netlist=""):
    """The demonstration libraries and the extra one. The families `without` keep only the cells of `netlist`."""
    paths = [folder / name for name in ("rvt.lib", "lvt.lib", "extra.lib")]
    for path, text in zip(paths, [*(lib.read_text() for lib in LIBS), extra_library()], strict=True):
        for family in without:
            cells = re.compile(rf"(?ms)^  cell \(({family}_\w+)\).*?^  }}\n")
            text = cells.sub(lambda cell: cell[0] * (cell[1] in netlist), text)
        path.write_text(text)
    return paths


def _block(rng, name, child):
    """A module of gates with inputs a, b and c. Its output z may be a plain `assign`."""
    nets, lines = ["a", "b", "c"], []
    for number in range(rng.randint(5, 10)):
        family = rng.choice([*GATES, *[child] * 3 * bool(child)])
        cell, pins = (child, "abc") if family == child else (f"{family}_X1_R", GATES[family])
        inputs = "".join(f".{pin}({net}), " for pin, net in zip(pins, rng.sample(nets[-5:], 3), strict=False))
        lines.append(f"{cell} g{number} ({inputs}.{'y' if family == child else 'Y'}(w{number}));")
        nets.append(f"w{number}")
    lines += [f"NAND2_X1_R last (.A({nets[-1]}), .B(a), .Y(y));"]
    lines += [f"assign z = {nets[-2]};" if rng.random() < 0.5 else f"INV_X1_R side (.A({nets[-2]}), .Y(z));"]
    declarations = f"input a; input b; input c; output y; output z; wire {', '.join(nets[3:])};"
    return "\n".join([f"module {name}(a, b, c, y, z);", declarations, *lines, "endmodule\n"])


def _splice(made, cell, name, connections, output):
    """Put an instance in front of a random input of a gate. `connections` has None for the net that was there."""
    gates = [(pins, pin) for _, owner, pins in made.instances for pin in "AB" if f"{owner}/{pin}" in made.logic_pins]
    pins, pin = made.rng.choice(gates)
    own = {key: net or pins[pin] for key, net in connections.items()} | {output: f"n{name}"}
    made.instances.append((cell, name, own))
    pins[pin] = f"n{name}"


def hierarchical_sample(seed, features):
    """The sample of `random_designs`, and the text of the modules that it now uses."""
    made = sample(seed, features=features)
    rng = made.rng
    modules = _block(rng, "inner", None) + _block(rng, "outer", "inner")
    for number in range(3):
        connections = {"a": None, "b": rng.choice(made.inputs[:5]), "c": f"nq{number}", "z": f"oz{number}"}
        _splice(made, rng.choice(["inner", "outer"]), f"block{number}", connections, "y")
        made.outputs.append(f"oz{number}")
        made.sdc.append(f"set_output_delay 0.01 -clock c0 oz{number}")
    for number, (cell, output) in enumerate([("TWIN_X1_R", "Q"), ("TWIN_X1_R", "QN"), ("RAM_X1_R", "Q")]):
        _splice(made, cell, f"store{number}", {"CK": "ck0", "D": None}, output)
        _splice(made, "NOR2_X1_R", f"reader{number}", {"A": None, "B": f"nstore{number}"}, "Y")
    extras = (
        "set_false_path -through [get_pins block0/y]",
        "set_multicycle_path 2 -through [get_pins block1/last/A]",
        "set_false_path -through [get_pins store0/Q]",
        "set_multicycle_path 2 -through [get_pins u2*/B]",
        "set_load 0.01 [get_nets nreader2]",
    )
    made.sdc += [line for line in extras if rng.random() < 0.3]
    return made, modules
