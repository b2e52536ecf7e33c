"""The engine's own timing against the timer's, and each kind of move on a design that plainly needs it."""

import numpy as np
import pytest
from cli_samples import LIBS, ROOT, load_design
from yosys_proofs import prove_equivalent

import vlsi_tct
from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.passes import restructuring
from vlsi_tct.opt.restructure import engine
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.setup.assembly import set_up

pytestmark = pytest.mark.needs("yosys")

CLOCK = "create_clock -name clk -period {}\nset_input_delay 0 -clock clk [all_inputs]\n"
CLOCK += "set_output_delay 0 -clock clk [all_outputs]\nset_driving_cell -lib_cell BUF_X1_R [all_inputs]\n"
TWO_CLOCKS = """create_clock -name one -period 0.3 [get_ports ck]
create_clock -name two -period 0.45 [get_ports ck2]
set_input_delay 0.05 -clock one [get_ports a]
set_output_delay 0.02 -clock two [get_ports y]
"""
CROSSING = """module top(ck, ck2, a, y); input ck, ck2, a; output y;
DFF_X1_R r1 (.CK(ck), .D(m), .Q(p)); DFF_X1_R r2 (.CK(ck2), .D(m), .Q(q)); DFF_X1_R r3 (.CK(ck), .D(a), .Q(r));
INV_X1_R s1 (.A(q), .Y(q1)); INV_X1_R s2 (.A(q1), .Y(q2)); XOR2_X1_R s3 (.A(q2), .B(r), .Y(q3));
NAND2_X1_R g (.A(p), .B(q3), .Y(m)); BUF_X1_R out (.A(m), .Y(y));
endmodule
"""


def top(inputs, outputs, *statements):
    ports = f"module top({', '.join([*inputs, *outputs])}); input {', '.join(inputs)}; output {', '.join(outputs)};\n"
    return ports + ";\n".join(statements) + ";\nendmodule\n"


def gate(cell, output, *inputs):
    pins = ", ".join(f".{pin}({net})" for pin, net in zip("ABC", inputs, strict=False))
    return f"{cell}_X1_R g_{output} ({pins}, .Y({output}))"


def restructured(folder, verilog, period=10.0, sdc="", restructure="logic", **options):
    """The result, once Yosys has proved it."""
    design = load_design(folder, verilog, CLOCK.format(period) + sdc)
    sizing = vlsi_tct.optimize(design, restructure=restructure, effort="low", **options)
    vlsi_tct.write_netlist(sizing, folder / "result.v")
    assert prove_equivalent(folder / "design.v", folder / "result.v")
    return design, sizing


def kinds(sizing):
    return sorted(use.cell.split("_")[0] for use in sizing.after.cells for _ in range(use.count))


def own_and_true_slacks(design, monkeypatch):
    """At each of the timer's ends, before any move; and the number of groups that the engine needs."""
    found = []

    def measure(timer, protection, request):
        setup = set_up(timer, protection, request)
        nodes, true = timer.graph.nodes, np.full(len(timer.graph.nets), np.inf)
        np.minimum.at(true, timer.circuit.labels["signal"] // 2, nodes["required"] - nodes["arrival"])
        own, true = Endpoints(setup, timer, request).slacks, true[setup.required_times.ends]
        found.extend([np.where(own > 1e3, np.inf, own), true, setup.required_times.groups])
        return Edits()

    monkeypatch.setattr(restructuring, "propose", measure)
    vlsi_tct.optimize(design, restructure="logic", effort="low", method="tct")
    return found


def test_the_engine_times_a_bundled_design_as_the_timer_does(monkeypatch):
    design = vlsi_tct.load(ROOT / "netlists/counter.v", LIBS, sdc=ROOT / "netlists/counter.sdc")
    own, true, groups = own_and_true_slacks(design, monkeypatch)
    assert groups == 1 and own == pytest.approx(true, abs=5e-4)


@pytest.mark.parametrize(
    "exceptions, groups",
    [
        ("", 2),
        ("set_clock_groups -asynchronous -group one -group two", 2),
        ("set_false_path -from two", 1),
        ("set_multicycle_path 2 -from r3 -to r1", 3),
        ("set_false_path -from two\nset_multicycle_path 3 -through s3/B", 1),
    ],
)
def test_clocks_and_exceptions_keep_their_deadlines(tmp_path, monkeypatch, exceptions, groups):
    own, true, found = own_and_true_slacks(load_design(tmp_path, CROSSING, TWO_CLOCKS + exceptions), monkeypatch)
    assert found == groups and own == pytest.approx(true, abs=5e-4)


def test_needless_buffers_and_inverters_go(tmp_path):
    chain = [gate("BUF", "b", "a"), gate("INV", "c", "b"), gate("INV", "d", "c"), gate("NAND2", "y", "d", "e")]
    assert kinds(restructured(tmp_path, top("ae", "y", *chain), restructure="buffers")[1]) == ["NAND2"]


def test_a_cone_becomes_one_cell_only_when_logic_may_change(tmp_path):
    cone = top("abc", "y", gate("AND2", "n", "a", "b"), gate("OR2", "m", "n", "c"), gate("INV", "y", "m"))
    assert kinds(restructured(tmp_path, cone)[1]) == ["AOI21"]
    assert kinds(restructured(tmp_path, cone, restructure="buffers")[1]) == ["AND2", "INV", "OR2"]


def test_a_net_that_exists_is_used_again(tmp_path):
    gates = [gate("XOR2", "x", "a", "b"), gate("XOR2", "n", "b", "a"), gate("NAND2", "y", "n", "c")]
    assert kinds(restructured(tmp_path, top("abc", "xy", *gates))[1]) == ["NAND2", "XOR2"]


def test_values_that_cannot_occur_together_are_dont_cares_beyond_six_leaves(tmp_path):
    """`u` and `v` are never both 0, as each needs another parity of seven inputs."""
    parity = [gate("XOR2", f"p{n}", f"p{n - 1}" if n > 1 else "a", name) for n, name in enumerate("bcdefg", 1)]
    other = [gate("XOR2", f"q{n}", f"q{n - 1}" if n > 1 else "g", name) for n, name in enumerate("cafdbe", 1)]
    ends = [gate("NAND2", "u", "p6", "h"), gate("NAND2", "y", "q6", "u")]
    sizing = restructured(tmp_path, top("abcdefgh", ["u", "y"], *parity, *other, *ends))[1]
    assert sum(kind in ("XOR2", "XNOR2") for kind in kinds(sizing)) <= 6


def test_a_late_carry_chain_is_rebuilt_to_meet_a_clock_that_swaps_cannot(tmp_path):
    stages = [f"c{n}" for n in range(13)]
    gates = [gate("NAND2", f"n{n}", f"c{n}", f"p{n}") for n in range(12)]
    gates += [gate("NAND2", f"c{n + 1}", f"n{n}", f"k{n}") for n in range(12)]
    chain = top([stages[0], *(f"{name}{n}" for name in "pk" for n in range(12))], stages[-1:], *gates)
    by_swaps = vlsi_tct.optimize(load_design(tmp_path, chain, CLOCK.format(0.001)), effort="low")
    assert restructured(tmp_path, chain, period=-0.7 * by_swaps.after.wns_ns)[1].after.met


@pytest.mark.parametrize("without", [(), ("BUF*", "DLY*")])
def test_a_fanout_rule_is_repaired_with_whatever_repeaters_there_are(tmp_path, without):
    outputs = [f"y{n}" for n in range(150)]
    star = top("ab", outputs, *(gate("NAND2", name, "a", "b") for name in outputs))
    sizing = restructured(tmp_path, star, sdc="set_max_fanout 6 [current_design]", dont_use=without)[1]
    assert sizing.before.fanout_violations and not sizing.after.fanout_violations
    assert not without or "BUF" not in kinds(sizing)


def test_a_slew_that_no_cell_can_drive_is_repaired_by_buffers(tmp_path):
    outputs = [f"y{n}" for n in range(200)]
    star = top("ab", outputs, gate("NOR2", "n", "a", "b"), *(gate("INV", name, "n") for name in outputs))
    design, sizing = restructured(tmp_path, star, sdc="set_max_transition 0.08 [current_design]", restructure="buffers")
    assert vlsi_tct.optimize(design, effort="low").after.slew_violations and not sizing.after.slew_violations


def test_a_dont_use_cell_is_replaced_under_repair_alone(tmp_path):
    verilog = top("ab", "y", gate("XOR2", "y", "a", "b"))
    assert "XOR2" not in kinds(restructured(tmp_path, verilog, dont_use=["XOR*", "XNOR*"])[1])
    assert kinds(restructured(tmp_path, verilog, dont_use=["XOR*", "XNOR*"], design_rules="keep")[1]) == ["XOR2"]


def test_an_adder_stays_whole_unless_one_output_does_all_the_work(tmp_path):
    both = top("ab", "sc", "HA_X1_R adder (.A(a), .B(b), .S(s), .CO(c))")
    assert kinds(restructured(tmp_path, both)[1]) == ["HA"]
    carry = top("ab", "y", "HA_X1_R adder (.A(a), .B(b), .S(s), .CO(c))", gate("INV", "y", "c"))
    assert kinds(restructured(tmp_path, carry)[1]) == ["NAND2"]


def test_a_move_with_a_wrong_truth_table_is_refused_and_reported(tmp_path, monkeypatch):
    def with_wrong_matches(*arguments):
        setup = set_up(*arguments)
        setup.engine.library.matches["literals"][:, 0] ^= 1
        return setup

    monkeypatch.setattr(engine, "set_up", with_wrong_matches)
    cone = top("abc", "y", gate("AND2", "n", "a", "b"), gate("OR2", "m", "n", "c"), gate("INV", "y", "m"))
    with pytest.raises(InternalError, match="would have changed a truth table"):
        restructured(tmp_path, cone)
