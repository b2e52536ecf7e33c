"""Activities and power, against sums by hand, enumeration, Icarus Verilog and OpenSTA."""

import itertools
import math
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, NESTED_TOP, PORTS, STAGE, load_counter, load_design, module
from liberty_samples import library
from opensta import loading
from random_designs import sample
from recorded import recorded

import vlsi_tct
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.expressions import evaluate, parse_expression
from vlsi_tct.power.activities import find_activities
from vlsi_tct.power.diagrams import Diagram
from vlsi_tct.power.model import PowerModel
from vlsi_tct.power.sources import ActivitySource, read_activity
from vlsi_tct.timing.scenes import build_scenes

CLOCK = "create_clock -name clk -period 2 [get_ports ck]\n"
GATE = """
voltage_map (HIGH, 2); nom_voltage : 1;
power_lut_template (energy) {
  variable_1 : total_output_net_capacitance; variable_2 : input_transition_time; index_1 ("0, 1"); index_2 ("0, 1");
}
cell (AND) {
  cell_leakage_power : 100;
  pg_pin (V) { pg_type : primary_power; voltage_name : HIGH; }
  pg_pin (G) { pg_type : primary_ground; }
  leakage_power () { when : "A & B"; value : 10; related_pg_pin : V; }
  leakage_power () { when : "A & B"; value : 7777; related_pg_pin : G; }
  leakage_power () { when : "!A"; value : 20; related_pg_pin : V; }
  pin (A) { direction : input; internal_power () { when : "!B"; power (scalar) { values ("0.5"); } } }
  pin (B) { direction : input; }
  pin (Y) {
    direction : output; function : "A & B"; related_power_pin : V;
    timing () { related_pin : "A B"; cell_rise (scalar) { values ("0.1"); } }
    internal_power () { related_pin : A; rise_power (energy) { values ("1, 3", "5, 7"); } }
    internal_power () { related_pin : B; power (scalar) { values ("2"); } }
  }
}
"""


def late_timer(design):
    return build_scenes(design._session, Warnings(), hold=False).first


def activity_of(timer, source=None):
    found, names = find_activities(timer, source), timer.circuit.design.names
    return lambda name: (found.density[names.find_net(name)], found.duty[names.find_net(name)])


def opensta_power(netlist, sdc, top, first):
    """Internal, switching and leakage."""

    def total(output):
        return [float(value) for value in re.search(r"^Total\s+(\S+)\s+(\S+)\s+(\S+)", output, re.M).groups()]

    script = f"{loading(netlist, sdc, top)}{first}\nreport_power -digits 6"
    return recorded("power", netlist.parent, script, total, [netlist, sdc])


def one_gate(folder, text=GATE):
    header = 'time_unit : "1ns"; capacitive_load_unit (1, pf); leakage_power_unit : "1nW";'
    (folder / "and.lib").write_text(library(text, header))
    (folder / "top.v").write_text(
        "module top(ck, a, b, y); input ck, a, b; output y; AND g (.A(a), .B(b), .Y(y)); endmodule"
    )
    activities = "set_power_activity -input_ports a -activity 0.8 -duty 0.25\nset_power_activity -input -activity 0.4\n"
    (folder / "top.sdc").write_text(CLOCK + PORTS + activities + "set_load 0.5 y\nset_input_transition 0.25 a")
    return late_timer(vlsi_tct.load(folder / "top.v", [folder / "and.lib"], sdc=folder / "top.sdc"))


def test_one_gate_by_hand(tmp_path):
    timer = one_gate(tmp_path)
    model = PowerModel(timer, find_activities(timer))
    through_a, through_b = 0.4 * 0.5, 0.2 * 0.25  # transitions in a ns
    internal = 0.4 * 0.5 * 0.5 + through_a * (1 + 4 * 0.5 + 2 * 0.25) / 2 + through_b * 2
    switching = 0.5 / 2 * 2**2 * (through_a + through_b)
    leakage = 10 * 0.125 + 20 * 0.75 + 100 * 0.125
    assert model.total() == pytest.approx((1e-3 * internal, 1e-3 * switching, 1e-9 * leakage))
    a, y = map(timer.circuit.design.names.find_net, "ay")
    assert model.per_load[y] == pytest.approx(1e-3 * (switching / 0.5 + through_a * 4 / 2))
    assert model.per_slew[a] == pytest.approx(1e-3 * through_a * 2 / 2)
    assert model.per_load[a] == model.per_slew[y] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"5, 7"', '"5"', r"internal power of cell AND is left out: .*and\.lib:\d+: cell AND, pin Y, internal_power"),
        ("voltage_map (HIGH, 2); nom_voltage : 1;", "", "library sample states no voltage"),
    ],
)
def test_what_is_left_out_is_warned_of(tmp_path, old, new, message):
    timer, warnings = one_gate(tmp_path, GATE.replace(old, new)), Warnings()
    assert 0 in PowerModel(timer, find_activities(timer), warnings).total()
    assert re.search(message, *warnings.lines())


@pytest.mark.parametrize("seed", range(20))
def test_probabilities_equal_those_of_the_truth_table(seed):
    rng = random.Random(seed)

    def formula(depth):
        if not depth:
            return rng.choice("ABCDE1")
        return f"{rng.choice(('', '!'))}({formula(depth - 1)} {rng.choice('&|^')} {formula(rng.randrange(depth))})"

    function, duty, diagram = parse_expression(formula(5)), {name: rng.random() for name in "ABCDE"}, Diagram()
    root = diagram.add(function)
    roots = [root, *(diagram.difference(root, name) for name in duty)]
    expected = np.zeros(len(roots))
    for bits in itertools.product((0, 1), repeat=len(duty)):
        values = dict(zip(duty, bits, strict=True))
        value = evaluate(function, values)
        flips = [evaluate(function, {**values, name: 1 - values[name]}) != value for name in duty]
        expected += math.prod(duty[name] if values[name] else 1 - duty[name] for name in duty) * np.array(
            [value, *flips]
        )
    found = diagram.probabilities(duty, 1)
    assert [found[node][0] for node in roots] == pytest.approx(expected)


def test_activity_passes_registers_clock_gates_and_constants(tmp_path):
    text = module(
        "ICG_X1_R gate (.CK(ck), .E(a), .GCK(gated))",
        "DFF_X1_R first (.CK(ck), .D(a), .Q(q))",
        "DFF_X1_R second (.CK(gated), .D(q), .Q(r))",
        "XOR2_X1_R busy (.A(ck), .B(r), .Y(x))",
        "DFF_X1_R capped (.CK(ck), .D(x), .Q(y))",
        "NAND2_X1_R still (.A(r), .B(1'b0), .Y(one))",
    )
    timer = late_timer(load_design(tmp_path, text, CLOCK + PORTS))
    activity = activity_of(timer)
    assert activity("gated") == pytest.approx((1 * 0.5 + 0.05 * 0.5, 0.25))
    assert activity("r") == activity("q") == pytest.approx((0.05, 0.5))
    assert activity("x") == pytest.approx((1.05, 0.5))
    assert activity("y") == pytest.approx((0.5, 0.5))
    assert activity("one") == (0, 1)
    everywhere = activity_of(timer, ActivitySource(0.3))
    assert [everywhere(net)[0] for net in ("ck", "gated", "q", "one")] == pytest.approx([1, 1, 0.15, 0.15])


@pytest.mark.parametrize("seed", range(6))
def test_a_rate_for_all_gives_opensta_s_power(tmp_path, seed):
    made = sample(seed, features=["margins", "latches", "gating", "three_state"] + ["propagated"] * (seed % 2))
    timer = late_timer(made.load(tmp_path))
    ours = PowerModel(timer, find_activities(timer, ActivitySource(0.2))).total()
    theirs = opensta_power(*made.write(tmp_path), "top", "set_power_activity -global -activity 0.2")
    assert ours == pytest.approx(theirs, rel=0.002)


def test_the_power_of_another_cell_is_that_of_the_swapped_design(tmp_path):
    def model_with(cell):
        text = module(f"{cell} r (.CK(ck), .D(a), .Q(y))")
        timer = late_timer(load_design(tmp_path, text, CLOCK + PORTS + "set_load 0.01 y"))
        return PowerModel(timer, find_activities(timer))

    small, large = model_with("DFF_X1_R"), model_with("DFF_X4_L")
    found = small.instance_power(np.array([0, 0]), np.array([large.cells[0], small.cells[0]]))
    assert found == pytest.approx([own.total().internal + own.total().leakage for own in (large, small)])
    assert found[0] > 1.05 * found[1]


def saif(folder, instances):
    (folder / "run.saif").write_text(f"(SAIFILE (TIMESCALE 1 ns) (DURATION 10) {instances})")
    return folder / "run.saif"


def test_a_file_s_scope_is_found_and_the_nets_that_it_lacks_are_propagated(tmp_path):
    timer, warnings = late_timer(load_design(tmp_path, STAGE + NESTED_TOP)), Warnings()
    ports = r"(PORT (a\[0\] (T1 5) (TC 1)) (a\[1\] (T1 5) (TC 1)) (b (T1 5) (TC 2)))"
    inner = r"(INSTANCE u0 (NET (n (T1 1) (TC 3)))) (INSTANCE u\.x\[1\] (INSTANCE g3 (PORT (Y (T1 2) (TC 4)))))"
    path = saif(tmp_path, f"(INSTANCE tb (NET (b (T1 0) (TC 9)) (m (T1 0) (TC 9))) (INSTANCE dut {ports} {inner}))")
    source = read_activity(timer.circuit.design, saif=path, warnings=warnings)
    activity, found = activity_of(timer, source), find_activities(timer, source)
    expected = {"b": (0.2, 0.5), "u0/n": (0.3, 0.1), "u0/m": (0.3, 0.9), "m": (0.4, 0.2), "y": (0.4, 0.2)}
    assert np.allclose([activity(net) for net in expected], list(expected.values()))
    assert (found.origin, found.annotated_nets, found.nets, warnings.lines()) == ("saif", 5, 12, ())


def test_a_file_of_another_design_is_refused_or_warned_of(tmp_path):
    design, warnings = load_counter()._session.design, Warnings()
    with pytest.raises(InputError, match=r"run\.saif: none of its scopes, such as tb/x, has a port, a net or a pin of"):
        read_activity(design, saif=saif(tmp_path, "(INSTANCE tb/x (NET (other (TC 1))))"), warnings=warnings)
    twins = "(INSTANCE tb/x (NET (clk (TC 1)))) (INSTANCE tb/y (NET (clk (TC 1))))"
    read_activity(design, saif=saif(tmp_path, twins), warnings=warnings)
    assert [line.partition(": ")[2] for line in warnings.lines()] == [
        "scopes tb/x and tb/y fit counter equally; the first is used",
        "scope tb/x has only 1 of the 37 inputs of design counter; is it of another design?",
    ]


BENCH = """`timescale 1ps / 1ps
module bench;
  reg clk = 0, rst_n = 0, enable = 0, down = 0, load = 0;
  reg [15:0] start = 0, limit = 0;
  wire [15:0] count;
  integer changes = 0;
  counter dut (.clk(clk), .rst_n(rst_n), .enable(enable), .down(down), .load(load), .start(start), .limit(limit),
               .count(count), .match());
  always #275 clk = !clk;
  always @(negedge clk) {rst_n, load, enable, down, start} <= {1'b1, $random % 8 == 0, 18'd0} | $random & 18'h3ffff;
  always @(count[2]) if ($time > 1000) changes = changes + 1;
  initial begin
    #1000 $dumpfile("run.vcd");
    $dumpvars(0, bench);
    #100000 $display("@changes %0d", changes);
    $finish;
  end
endmodule
"""


@pytest.mark.needs("iverilog", "yosys")
def test_power_from_a_simulation(tmp_path):
    """The bench counts one net's changes itself."""
    (tmp_path / "bench.v").write_text(BENCH)
    models = "".join(f"read_liberty {lib}; " for lib in LIBS) + "write_verilog -noattr cells.v"
    for command in (["yosys", "-q", "-p", models], ["iverilog", "bench.v", "cells.v", COUNTER], ["vvp", "a.out"]):
        output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=True).stdout
    timer = late_timer(load_counter())
    source = read_activity(timer.circuit.design, vcd=tmp_path / "run.vcd", warnings=Warnings())
    found, changes = find_activities(timer, source), int(re.search(r"@changes (\d+)", output)[1])
    assert changes > 10 and activity_of(timer, source)("count[2]")[0] == pytest.approx(changes / 100)
    assert (found.origin, found.annotated) == ("vcd", 1.0)
    netlist = Path(shutil.copy(COUNTER, tmp_path))
    theirs = opensta_power(netlist, COUNTER_SDC, "counter", "read_vcd -scope bench/dut run.vcd")
    assert PowerModel(timer, found).total() == pytest.approx(theirs, rel=0.005)
