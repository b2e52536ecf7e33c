"""A small made-up design that gives every kernel something to do. Its numbers mean nothing."""

from __future__ import annotations

import random
from collections.abc import Iterator

_GATES = {  # the function, the timing sense and the inputs
    "BUF": ("A", "positive_unate", "A"),
    "INV": ("!A", "negative_unate", "A"),
    "NAND": ("!(A*B)", "negative_unate", "AB"),
    "NOR": ("!(A+B)", "negative_unate", "AB"),
    "XOR": ("A^B", "non_unate", "AB"),
    "AOI": ("!(A*B+C)", "negative_unate", "ABC"),
}
_STRENGTHS = (1, 2, 4, 8)
_SLEWS, _LOADS = (0.01, 0.1, 0.4), (0.001, 0.01, 0.1)
_WIDTH, _DEPTH = 12, 8  # of the logic, in gates
_HEADER = f"""time_unit : "1ns"; leakage_power_unit : "1nW"; voltage_unit : "1V"; capacitive_load_unit (1, pf);
pulling_resistance_unit : "1kohm"; nom_voltage : 1; delay_model : table_lookup;
wire_load (wires) {{ capacitance : 0.0005; resistance : 0.05; slope : 1; fanout_length (1, 1); }}
default_wire_load : wires;
lu_table_template (grid) {{ variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
index_1 ("{str(_SLEWS)[1:-1]}"); index_2 ("{str(_LOADS)[1:-1]}"); }}
"""
_SDC = """create_clock -name clk -period 0.5 [get_ports clk]
set_input_delay 0.02 -clock clk [get_ports i*]
set_output_delay 0.02 -clock clk [all_outputs]
set_load 0.01 [all_outputs]
set_false_path -through [get_pins g1_0/A] -to [get_pins last1/D]
"""
_LIMITS = """set_max_transition 0.06 [current_design]
set_max_fanout 4 [current_design]
set_max_transition 0.001 [get_ports o1]
"""
_LAYOUT = "set_propagated_clock [all_clocks]\nset_timing_derate -late 1.05\n"
_HOLD = "set_clock_uncertainty -hold 0.06 [all_clocks]\n"


def files() -> dict[str, str]:
    """Texts by file name. The other SDC files are read after `sample.sdc`."""
    instances = list(_instances())
    return {
        "typical.lib": _library(1.0),
        "slow.lib": _library(1.1),
        "sample.v": _verilog(instances),
        "sample.spef": _spef(instances),
        "sample.sdc": _SDC,
        "limits.sdc": _LIMITS,
        "layout.sdc": _LAYOUT,
        "hold.sdc": _HOLD,
        **_placed_files(instances),
    }


def _library(slowness: float) -> str:
    cells = []
    for strength in _STRENGTHS:
        tables = _tables(slowness, strength)
        for name, (function, sense, inputs) in _GATES.items():
            pins = "".join(_input(pin, strength) for pin in inputs)
            arcs = "".join(f'timing () {{ related_pin : "{pin}"; timing_sense : {sense}; {tables} }}' for pin in inputs)
            cells.append(_cell(f"{name}{strength}", len(inputs) + strength, pins + _output(function, arcs, inputs[0])))
        launch = f'timing () {{ related_pin : "CK"; timing_type : rising_edge; {tables} }}'
        passing = f'timing () {{ related_pin : "D"; timing_sense : positive_unate; {tables} }}'
        for name, state, edge, arcs in (
            ("DFF", 'ff (S, SN) { clocked_on : "CK"; next_state : "D"; }', "rising", launch),
            ("LATCH", 'latch (S, SN) { enable : "CK"; data_in : "D"; }', "falling", launch + passing),
        ):
            pins = _input("CK", 1, "clock : true;") + _input("D", 1, _checks(edge)) + _output("S", arcs, "CK")
            cells.append(_cell(f"{name}{strength}", 8 + strength, state + pins))
    return f"library (sample) {{\n{_HEADER}{''.join(cells)}}}\n"


def _cell(name: str, area: int, body: str) -> str:
    return f"cell ({name}) {{ area : {area}; cell_leakage_power : {area};\n{body}}}\n"


def _input(name: str, strength: int, more: str = "") -> str:
    return f"pin ({name}) {{ direction : input; capacitance : {0.0005 * (1 + strength):g}; {more} }}\n"


def _output(function: str, arcs: str, powered_by: str) -> str:
    energy = "".join(f'{edge}_power (scalar) {{ values ("0.001"); }}' for edge in ("rise", "fall"))
    power = f'internal_power () {{ related_pin : "{powered_by}"; {energy} }}'
    return f'pin (Y) {{ direction : output; function : "{function}"; {arcs} {power} }}\n'


def _tables(slowness: float, strength: int) -> str:
    rows = ([slowness * (0.01 + 0.2 * slew + 8 * load / strength) for load in _LOADS] for slew in _SLEWS)
    values = ", ".join('"' + ", ".join(f"{value:g}" for value in row) + '"' for row in rows)
    kinds = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    return " ".join(f"{kind} (grid) {{ values ({values}); }}" for kind in kinds)


def _checks(edge: str) -> str:
    values = "".join(f'{data}_constraint (scalar) {{ values ("0.01"); }}' for data in ("rise", "fall"))
    kinds = (f"setup_{edge}", f"hold_{edge}")
    return "".join(f'timing () {{ related_pin : "CK"; timing_type : {kind}; {values} }}' for kind in kinds)


Instance = tuple[str, str, dict[str, str]]  # the cell, the name, and the net on each pin


def _instances() -> Iterator[Instance]:
    """Registers, layers of random gates, and registers again, of which one is a latch."""
    chance = random.Random(0)
    yield "BUF4", "tree", {"A": "clk", "Y": "ck"}
    for bit in range(_WIDTH):
        yield "DFF1", f"first{bit}", {"CK": "ck", "D": f"i{bit}", "Y": f"n0_{bit}"}
        for layer in range(1, _DEPTH + 1):
            name = chance.choice(list(_GATES))
            sources = [bit, *chance.sample([other for other in range(_WIDTH // 2) if other != bit], 2)]
            pins = {pin: f"n{layer - 1}_{source}" for pin, source in zip(_GATES[name][2], sources, strict=False)}
            yield f"{name}1", f"g{layer}_{bit}", {**pins, "Y": f"n{layer}_{bit}"}
        yield "DFF1" if bit else "LATCH1", f"last{bit}", {"CK": "ck", "D": f"n{_DEPTH}_{bit}", "Y": f"o{bit}"}


def _verilog(instances: list[Instance]) -> str:
    ports = ["input clk", *(f"input i{bit}, output o{bit}" for bit in range(_WIDTH))]
    lines = [f"wire {pins['Y']};" for _, _, pins in instances if not pins["Y"].startswith("o")]
    for cell, name, pins in instances:
        lines.append(f"{cell} {name} ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});")
    return "\n".join([f"module sample({', '.join(ports)});", *lines, "endmodule\n"])


def _spef(instances: list[Instance]) -> str:
    """Each inner net is a star of resistors."""
    lines = ['*SPEF "IEEE 1481-1998"', "*DIVIDER /", "*DELIMITER :", "*T_UNIT 1 NS", "*C_UNIT 1 FF", "*R_UNIT 1 OHM"]
    for _, driver, driven in instances:
        net = driven["Y"]
        sinks = [f"{name}:{pin}" for _, name, pins in instances for pin in pins if pin != "Y" and pins[pin] == net]
        if sinks:
            lines += [f"*D_NET {net} {len(sinks)}", "*CONN", f"*I {driver}:Y O", *(f"*I {sink} I" for sink in sinks)]
            lines += ["*CAP", *(f"{number} {sink} 1" for number, sink in enumerate(sinks, 1))]
            lines += ["*RES", *(f"{number} {driver}:Y {sink} 300" for number, sink in enumerate(sinks, 1)), "*END"]
    return "\n".join([*lines, ""])


def _placed_files(instances: list[Instance]) -> dict[str, str]:
    """Every other row is empty, and the first cell is off its sites."""
    cells = {**{name: inputs for name, (_, _, inputs) in _GATES.items()}, "DFF": ("CK", "D"), "LATCH": ("CK", "D")}
    lef = ["LAYER m1 TYPE ROUTING ; END m1", "SITE core SIZE 0.2 BY 1 ; END core"]
    for name, inputs in cells.items():
        shapes = "".join(f"PIN {pin} PORT LAYER m1 ; RECT 0 0.4 0.2 0.6 ; END END {pin} " for pin in (*inputs, "Y"))
        lef += [f"MACRO {name}{size} SIZE {0.2 * (2 + size):g} BY 1 ; {shapes}END {name}{size}" for size in _STRENGTHS]
    ports = ["clk", *(f"{side}{bit}" for side in "io" for bit in range(_WIDTH))]
    nets = {port: f"( PIN {port} )" for port in ports}
    for _, name, pins in instances:
        nets |= {net: f"{nets.get(net, '')} ( {name} {pin} )" for pin, net in pins.items()}
    spots = (f"( {number % 12 * 1400 + (number == 0)} {number // 12 * 2000} )" for number in range(len(instances)))
    sections = {
        "COMPONENTS": [f"{name} {cell} + PLACED {at} N" for (cell, name, _), at in zip(instances, spots, strict=True)],
        "PINS": [f"{port} + NET {port} + PLACED ( 0 {1000 * place} ) N" for place, port in enumerate(ports)],
        "NETS": [f"{net} {pins}" for net, pins in nets.items()],
    }
    lines = ["DESIGN sample ;", "UNITS DISTANCE MICRONS 1000 ;"]
    lines += [f"ROW r{row} core 0 {1000 * row} N DO 90 BY 1 STEP 200 0 ;" for row in range(len(instances) // 6 + 2)]
    for name, statements in sections.items():
        lines += [f"{name} {len(statements)} ;", *(f"- {statement} ;" for statement in statements), f"END {name}"]
    rc = "set_wire_rc -resistance 0.005 -capacitance 0.0001\n"
    return {"sample.lef": "\n".join(lef), "sample.def": "\n".join([*lines, "END DESIGN\n"]), "sample_rc.tcl": rc}
