"""No move loses a known value: covers against brute force, and results against Icarus Verilog with 0, 1 and X."""

import itertools
import random
import subprocess

import pytest
from cli_samples import load_design

import vlsi_tct
from vlsi_tct.formats.liberty.expressions import evaluate, parse_expression
from vlsi_tct.opt.restructure.setup import covers

INPUTS, GATE_COUNT = 7, 70
FUNCTIONS = {
    "INV": ("A", "~A"),
    "BUF": ("A", "A"),
    "NAND2": ("AB", "~(A & B)"),
    "NAND3": ("ABC", "~(A & B & C)"),
    "NOR2": ("AB", "~(A | B)"),
    "NOR3": ("ABC", "~(A | B | C)"),
    "AND2": ("AB", "A & B"),
    "OR2": ("AB", "A | B"),
    "XOR2": ("AB", "A ^ B"),
    "XNOR2": ("AB", "~(A ^ B)"),
    "AOI21": ("ABC", "~(A & B | C)"),
    "OAI21": ("ABC", "~((A | B) & C)"),
    "MUX2": ("ABS", None),
}
MULTIPLEXERS = {"table": "S ? B : A", "gates": "A & ~S | B & S"}  # the first knows more


def holds(cover, values):
    literals = sum(1 << 2 * place + 1 - value for place, value in enumerate(values) if value is not None)
    return any(not cube & ~literals for cube in cover)


@pytest.mark.parametrize(
    "function, pins",
    [
        ("!A", "A"),
        ("!(A & B | C & D)", "ABCD"),
        ("A & !S | B & S", "ABS"),
        ("A & B | (A ^ B) & C", "ABC"),
        ("A ^ B ^ C & 1", "ABC"),
        ("(A & !S | B & S) & !T | (C & !S | D & S) & T", "ABCDST"),
    ],
)
def test_covers_hold_just_where_the_output_is_known(function, pins):
    expression = parse_expression(function)
    found = covers.covers_of(expression, tuple(pins))
    for values in itertools.product((0, 1, None), repeat=len(pins)):
        completions = itertools.product(*((0, 1) if value is None else (value,) for value in values))
        outputs = {evaluate(expression, dict(zip(pins, each, strict=True))) for each in completions}
        written = evaluate(expression, dict(zip(pins, values, strict=True)))
        assert [holds(cover, values) for cover in found] == [outputs == {1}, outputs == {0}, written == 1, written == 0]


def random_logic(seed):
    """Shallow and reconvergent, with many multiplexers. Every net that nothing reads is an output."""
    rng, nets, unread, lines = random.Random(seed), [f"i{number}" for number in range(INPUTS)], set(), []
    for number in range(GATE_COUNT):
        family = rng.choice([*FUNCTIONS, "MUX2", "MUX2", "MUX2", "NAND2"])
        given = rng.sample(nets[:INPUTS] + nets[INPUTS:][-12:], len(FUNCTIONS[family][0]))
        pins = "".join(f".{pin}({net}), " for pin, net in zip(FUNCTIONS[family][0], given, strict=True))
        lines.append(f"{family}_X1_R g{number} ({pins}.Y(n{number}));")
        nets.append(f"n{number}")
        unread = unread - set(given) | {nets[-1]}
    inputs, outputs = ", ".join(nets[:INPUTS]), ", ".join(sorted(unread))
    header = f"module top({inputs}, {outputs}); input {inputs}; output {outputs};"
    return "\n".join([header, *lines, "endmodule\n"]), len(unread)


def simulate(netlist, outputs, cells, multiplexer):
    """The outputs at every vector of 0, 1 and X, as one string."""
    lines = []
    for cell in sorted(cells):
        pins, function = FUNCTIONS[cell.split("_")[0]]
        lines.append(
            f"module {cell} (input {', '.join(pins)}, output Y); assign Y = {function or multiplexer}; endmodule"
        )
    ports = ", ".join([*(f"i[{n}]" for n in range(INPUTS)), *(f"o[{n}]" for n in range(outputs))])
    lines.append(f"""module bench; reg [{INPUTS - 1}:0] i; wire [{outputs - 1}:0] o; integer v, n; top dut ({ports});
        initial for (v = 0; v < {3**INPUTS}; v = v + 1) begin
            for (n = 0; n < {INPUTS}; n = n + 1) i[n] = v / 3 ** n % 3 == 2 ? 1'bx : v / 3 ** n % 3;
            #1 $write("%b", o);
        end endmodule""")
    (bench := netlist.with_name("bench.v")).write_text("\n".join(lines))
    subprocess.run(["iverilog", "-o", program := bench.with_suffix(""), bench, netlist], check=True)
    return subprocess.run(["vvp", "-n", program], check=True, capture_output=True, text=True).stdout


def lost_values(folder, seed):
    """After restructuring random logic: how many known values are no longer there, by the multiplexer's model."""
    verilog, outputs = random_logic(seed)
    sdc = f"create_clock -name clk -period {(0.15, 5)[seed % 2]}\n"
    sdc += "set_input_delay 0 -clock clk [all_inputs]\nset_output_delay 0 -clock clk [all_outputs]\n"
    sizing = vlsi_tct.optimize(
        load_design(folder, verilog, sdc), restructure="logic", effort="low", objective="area", threads=1
    )
    vlsi_tct.write_netlist(sizing, folder / "result.v")
    assert len(sizing.edits) > GATE_COUNT / 3
    cells, lost = {use.cell for stage in (sizing.before, sizing.after) for use in stage.cells}, {}
    for name, multiplexer in MULTIPLEXERS.items():
        old, new = (simulate(folder / file, outputs, cells, multiplexer) for file in ("design.v", "result.v"))
        assert len(old) == outputs * 3**INPUTS and set(old) == set("01x")
        lost[name] = sum(before not in ("x", after) for before, after in zip(old, new, strict=True))
    return lost


@pytest.mark.needs("iverilog", "vvp")
@pytest.mark.parametrize("seed", range(4))
def test_restructuring_loses_no_known_value(tmp_path, seed):
    assert lost_values(tmp_path, seed) == {"table": 0, "gates": 0}


@pytest.mark.needs("iverilog", "vvp")
@pytest.mark.parametrize("checked, unchecked", [("table", "gates"), ("gates", "table")])
def test_neither_reading_covers_the_other(tmp_path, monkeypatch, checked, unchecked):
    both, first = covers.covers_of, 0 if checked == "table" else 2
    monkeypatch.setattr(covers, "covers_of", lambda *given: covers.Covers(*both(*given)[first : first + 2] * 2))
    results = [lost_values(tmp_path, seed) for seed in range(6)]
    assert not any(lost[checked] for lost in results) and any(lost[unchecked] for lost in results)
