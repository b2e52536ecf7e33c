"""Designs and helpers for the tests of `compare` and `sweep`."""

from cli_samples import LIBS, NESTED_TOP, ROOT, STAGE

import vlsi_tct

SLOW_LIB = ROOT / "libs/demo_rvt_slow.lib"
TANGLED = f"""{STAGE}{NESTED_TOP}
module tangled(clk, a, q, z, one, same); input clk; input [0:2] a; output [1:0] q; output z, one, same;
wire n, m, \\abc_n0 , s, c, k;
nested u (.a(a[0:1]), .b(a[2]), .y(n)); assign m = n;
XOR2_X1_R \\abc_g0 (.A(m), .B(1'b1), .Y(\\abc_n0 )); HA_X1_R h (.A(\\abc_n0 ), .B(a[0]), .S(s), .CO(c));
DFF_X1_R \\r$"[0] (.CK(clk), .D(s), .Q(q[0])); DFF_X1_R r1 (.CK(clk), .D(c), .Q(q[1]));
NAND2_X1_R named (.A(q[0]), .B(q[1]), .Y(z)); INV_X1_R i (.A(a[1]), .Y(k));
NAND2_X1_R always_one (.A(k), .B(a[1]), .Y(one)); INV_X1_R back (.A(k), .Y(same));
endmodule
"""
TANGLED_SDC = """create_clock -period 0.3 [get_ports clk]
set_input_delay 0 -clock clk [get_ports a*]
set_output_delay 0 -clock clk [get_ports {q* z}]
set_false_path -through [get_pins named/A]
set_multicycle_path 2 -through [get_pins u/u0/y] -to [get_cells r1]
"""


def figures_of(folder, netlists, **conditions):
    """The worst slack and the area of a row's netlist, read from a file."""
    (text,) = netlists.values()
    (folder / "row.v").write_bytes(text)
    timing = vlsi_tct.report(vlsi_tct.load(folder / "row.v", () if "corners" in conditions else LIBS, **conditions))
    return timing.before.wns_ns, timing.before.area
