"""What is gathered from the timers: groups of paths, violations by net, names and families."""

import re

import pytest
from cli_samples import LIBS, load_design, module
from opensta import time_design
from random_designs import sample

import vlsi_tct
from vlsi_tct.reports.summary.cells import family_name

TWO_CLOCKS = """module top(ck, ck2, a, b, y, z, w); input ck, ck2, a, b; output y, z, w; wire p, q, n, m;
DFF_X1_R r1 (.CK(ck), .D(a), .Q(p)); NAND2_X1_R g1 (.A(p), .B(b), .Y(n)); DFF_X1_R r2 (.CK(ck2), .D(n), .Q(q));
NOR2_X1_R g2 (.A(q), .B(a), .Y(y)); INV_X1_R g3 (.A(n), .Y(z)); INV_X1_R g4 (.A(q), .Y(w));
endmodule
"""
TWO_CLOCKS_SDC = """create_clock -name fast -period 0.1 ck
create_clock -name slow -period 0.2 ck2
set_input_delay 0.09 -clock fast {a b}
set_output_delay 0.02 -clock slow {y z}
set_output_delay 0.05 -clock fast -add_delay y
"""


@pytest.mark.needs("sta")
def test_groups_agree_with_opensta(tmp_path):
    analysis = vlsi_tct.report(load_design(tmp_path, TWO_CLOCKS, TWO_CLOCKS_SDC))
    ends = {"input": "[get_ports {a b}]", "output": "[all_outputs]"}
    asked = {name: f"-to [get_clocks {name}]" for name in ("fast", "slow")}
    for start in ("input", "register"):
        for end in ("register", "output"):
            points = ends.get(start, "[all_registers -clock_pins]"), ends.get(end, "[all_registers -data_pins]")
            asked[f"{start} to {end}"] = "-from {} -to {}".format(*points)
    line = 'foreach p [find_timing_paths {} -group_count 99] {{puts "@{}:[get_full_name [[$p vertex] pin]]:'
    line += '[expr [$p slack] * 1e9]"}}'
    script = "\n".join(line.format(flags, name) for name, flags in asked.items())
    output = time_design(tmp_path / "design.v", "design.sdc", "top", script)
    groups = (*analysis.before.by_clock, *analysis.before.by_kind)
    assert [group.name for group in groups if group.name not in asked] == [] and len(groups) == len(asked)
    for group in groups:
        found = sorted(((float(s), pin) for pin, s in re.findall(f"@{group.name}:(.*):(.*)", output)), reverse=True)
        slacks = {pin: slack for slack, pin in found}.values()
        assert (group.endpoints, group.late_endpoints) == (len(slacks), sum(slack < 0 for slack in slacks))
        expected = min(slacks), sum(min(slack, 0) for slack in slacks)
        assert (group.wns_ns, group.tns_ns) == pytest.approx(expected, abs=1e-4)
    assert analysis.coverage.unconstrained == ("w",)


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_group_has_the_worst_slack(tmp_path, seed):
    timing = vlsi_tct.report(sample(seed).load(tmp_path)).before
    for groups in (timing.by_clock, timing.by_kind):
        assert min(group.wns_ns for group in groups) == pytest.approx(timing.wns_ns, abs=1e-9)
    assert timing.paths[0].slack_ns == timing.wns_ns


def test_a_slow_net_is_listed_once(tmp_path):
    sinks = [f"INV_X8_R s{n} (.A(n), .Y(o{n}))" for n in range(12)]
    verilog = module("INV_X1_R weak (.A(a), .Y(n))", *sinks, "BUF_X4_R b (.A(o0), .Y(y))")
    sdc = "set_max_delay 9 -to y\nset_max_transition 0.3 [current_design]\n"
    analysis = vlsi_tct.report(load_design(tmp_path, verilog, sdc))
    (net,) = (each for each in analysis.before.net_violations if each.worst.rule == "slew")
    assert (net.worst.net, net.driver, net.cell, net.pins) == ("n", "weak/Y", "INV_X1_R", 13)
    assert analysis.before.slew_violations == 13 and b"Slew violations: 1 net\n" in vlsi_tct.render(analysis)


def test_the_max_fanout_is_a_design_rule(tmp_path):
    verilog = module(*(f"NAND2_X1_R s{n} (.A(a), .B(ck), .Y(o{n}))" for n in range(3)), "BUF_X4_R b (.A(a), .Y(y))")
    (tmp_path / "a.v").write_text(verilog)
    sizing = vlsi_tct.optimize(vlsi_tct.load(tmp_path / "a.v", LIBS, period=1), method="tct", max_fanout=3)
    assert [(v.net, v.value, v.limit) for v in sizing.after.violations] == [("a", 4, 3)]


@pytest.mark.parametrize(
    ("names", "family"),
    [
        ("sky130_fd_sc_hd__mux2_1 sky130_fd_sc_hd__mux2_16", "sky130_fd_sc_hd__mux2"),
        ("sky130_fd_sc_hd__clkinv_1 sky130_fd_sc_hd__inv_2", "sky130_fd_sc_hd__inv"),
        ("sg13g2_xor2_1", "sg13g2_xor2"),
        ("MUX2_X1 MUX2_X2", "MUX2"),
        ("XNOR2_X1_R XNOR2_X4_L", "XNOR2"),
        ("NAND2xp5_ASAP7_75t_R NAND2x1p5_ASAP7_75t_L", "NAND2"),
        ("A2O1A1Ixp33_ASAP7_75t_R", "A2O1A1I"),
        ("MUX2X1", "MUX2"),
        ("MX2X4", "MX2"),
        ("ND2D1BWP ND2D4BWP", "ND2"),
        ("na02s01 na02f80", "na02"),
        ("mux2", "mux2"),
        ("NAND2", "NAND2"),
    ],
)
def test_a_family_is_cut_at_the_drive_strength(names, family):
    assert family_name(names.split()) == family
