"""A small hierarchical design, and ways to run SDC against it."""

import functools
import tempfile
from pathlib import Path

from cli_samples import LIBS
from opensta import run_sta

from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist

NETLIST = r"""
module top (clk, ck2, a, b, d, y, z, \e[0] );
  input clk, ck2, a, b;
  input [1:0] d;
  output y, z, \e[0] ;
  wire c1, cn, q, n, l, x, co;
  wire [1:0] w;
  BUF_X1_R cb (.A(clk), .Y(c1));
  INV_X1_R ci (.A(ck2), .Y(cn));
  DFF_X1_R f0 (.CK(c1), .D(a), .Q(q));
  sub s (.i(q), .ck(c1), .o(n), .v(d));
  DFFR_X1_R f1 (.CK(cn), .D(n), .RN(b), .Q(y));
  LAT_X1_R lat (.G(c1), .D(w[0]), .Q(l));
  NAND2_X1_R \r[1] (.A(b), .B(q), .Y(w[0]));
  INV_X1_R \p/q (.A(l), .Y(z));
  INV_X1_R \g[0].u (.A(w[0]), .Y(\e[0] ));
endmodule
module sub (i, ck, o, v);
  input i, ck;
  input [1:0] v;
  output o;
  wire m, k;
  INV_X1_R g1 (.A(i), .Y(m));
  leaf t (.i(m), .o(o));
  DFF_X1_R r (.CK(ck), .D(m), .Q(k));
endmodule
module leaf (i, o);
  input i;
  output o;
  INV_X1_R g1 (.A(i), .Y(o));
endmodule
"""
CLOCKS = "create_clock -name c -period 2 clk; create_clock -name k -period 3 ck2; create_clock -name v -period 4\n"


@functools.cache
def design_of(netlist=NETLIST, libs=tuple(LIBS)):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.v")
        path.write_text(netlist)
        return link(read_netlist([path], [], Warnings()), read_libraries(libs, Warnings()), "top", Warnings())


def run(folder, text, design=None):
    """The constraints and the warnings of a script, which is written to x.sdc."""
    path, warnings = folder / "x.sdc", Warnings()
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    constraints = read_sdc(path, design or design_of(), warnings)
    return constraints, [line.removeprefix(f"{folder}/") for line in warnings.lines()]


def quiet(folder, text):
    """The constraints of a script that follows CLOCKS and draws no warning."""
    constraints, warnings = run(folder, CLOCKS + text)
    assert warnings == []
    return constraints


def pin(name):
    found = design_of().names.find_pin(name)
    assert found is not None
    return found


def pins(names):
    return {pin(name) for name in names.split()}


def instances(names):
    return {design_of().names.find_instance(name) for name in names.split()}


def opensta(folder, script):
    """What OpenSTA prints for a script, less its warnings."""
    (folder / "design.v").write_text(NETLIST)
    head = f"read_liberty {{{LIBS[0]}}}\nread_verilog design.v\nlink_design top\n"
    return [line for line in run_sta(folder, head + script).splitlines() if not line.startswith("Warning")]
