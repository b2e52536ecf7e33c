"""`keep` and `dont_touch` hold in every spelling, for just their object."""

import pytest

from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.verilog.reader import read_netlist

TEXT = """module top (input a, b, input wire [1:0] c, output y, z);
  wire n1;
  wire n2;
  wire n3;
  wire [1:0] bus;
  BUF u1 (.A(a), .Y(n1));
  BUF u2 (.A(n1), .Y(n2));
  BUF u3 (.A(n2), .Y(n3));
  BUF u4 (.A(n3), .Y(y));
  INV u5 (.A(b), .Y(bus[0]));
  assign z = bus[0];
endmodule
"""
SCRIPT = "// synopsys dc_script_begin\n  // set_dont_touch {}\n  // synopsys dc_script_end\n  wire n1;"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("input a", "(* keep *) input a", "a b"),
        ("b, input", "(* dont_touch = 1 *) b, input", "b"),
        ("input wire", '(* KEEP = "TRUE" *) input wire', "c[0] c[1]"),
        ("output y, z", "output y /* synthesis keep */, z", "y"),
        ("z);", "z) /* synthesis syn_preserve = 1 */;", "module"),
        ("wire n3;", "(* syn_keep = 1 *) wire n3;", "n3"),
        ("wire n3;", '(* mark_debug = "true" *)\n wire n3;', "n3"),
        ("wire n3;", "wire n3 /* synthesis syn_keep=1 */;", "n3"),
        ("wire n3;", "wire n3 /* synthesis syn_keep=0 */;", ""),
        ("wire n2;", "wire n2; // synopsys dont_touch", "n2"),
        ("wire n2;", "wire n2; // we keep this for the scan chain", ""),
        ("wire n2;", "wire n2; // synthesis keep_hierarchy", ""),
        ("wire n2;", "wire n2; // synthesis attribute keep of n3 is true", "n3"),
        ("wire n2;", 'wire n2; // synthesis attribute keep of u2 is "false"', ""),
        ("wire n1;", SCRIPT.format("{u2 n3}"), "n3 u2"),
        ("wire n1;", SCRIPT.format("[get_nets -quiet n*] true"), "n1 n2 n3"),
        ("wire n1;", SCRIPT.format("u2 false"), ""),
        ("BUF u4", "(* preserve *) BUF u4", "u4"),
        ("BUF u4", "// cadence preserve\n BUF u4", "u4"),
        (".Y(n3));", ".Y(n3)) /* synthesis syn_noprune=1 */;", "u3"),
        (".Y(n3));", ".Y(n3)); // synopsys dont_touch", "u3"),
        (".A(n3)", "(* keep *) .A(n3)", "n3"),
        ("assign z", "(* keep *) assign z", "bus[0] z"),
        ("module top", "(* keep *) module INV (input A, output Y); endmodule\nmodule top", "u5"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_spelling(tmp_path, old, new, expected, line_end):
    (path := tmp_path / "top.v").write_bytes(TEXT.replace(old, new).replace("\n", line_end).encode())
    module = read_netlist([path], (), Warnings()).modules["top"]
    assert module.fault is None
    found = [*(module.bit_names[bit] for bit in module.kept_bits), *(module.names[item] for item in module.kept)]
    assert sorted([*found, *("module" for _ in module.marks)]) == expected.split()
