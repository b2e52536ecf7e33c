"""Timers for tests, and a small design on which most constraints can be tried."""

import numpy as np

from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer
from vlsi_tct.wires.records import NetWires

SIDES = {"setup": LATE, "hold": EARLY}
DESIGN = """module top(ck, ck2, a, b, y, z); input ck, ck2, a, b; output y, z;
BUF_X1_R tree (.A(ck), .Y(c1)); BUF_X1_R leaf (.A(c1), .Y(c2));
MUX2_X1_R pick (.A(c1), .B(ck2), .S(s), .Y(c3)); DFF_X1_R select (.CK(c1), .D(a), .Q(s));
DFF_X1_R r1 (.CK(c1), .D(a), .Q(q1)); NAND2_X1_R u1 (.A(q1), .B(b), .Y(n1));
INV_X1_R u2 (.A(n1), .Y(n2)); BUF_X1_R u3 (.A(n2), .Y(n3)); INV_X1_R u4 (.A(n1), .Y(z));
DFFR_X1_R r2 (.CK(c2), .D(n3), .RN(b), .Q(y));
DFF_X1_R r3 (.CK(c3), .D(n2), .Q(q3)); DFF_X1_R r4 (.CK(c2), .D(q3), .Q(q4)); DFF_X1_R r5 (.CK(ck), .D(q5), .Q(q5));
endmodule
"""
CONSTRAINTS = """create_clock -name clk -period 0.5 ck
set_input_delay 0.05 -clock clk {a b}
set_output_delay 0.05 -clock clk {y z}
set_load 0.004 {y z}
"""


def timer_of(loaded, check="setup", families=None, rc=False):
    inputs, side = loaded._session, SIDES[check]
    design, constraints = inputs.design, inputs.constraints
    wires = NetWires.unknown(design.net_count)
    families = families or [(cell,) for cell in range(len(design.cells))]
    return Timer(Circuit(design, constraints, families, wires, Warnings(), side=side, rc=rc, wire_cap=inputs.wire_cap))


def named_slacks(timer, slacks=None):
    """Of the constrained endpoints."""
    slacks, names = timer.end_slacks() if slacks is None else slacks, timer.circuit.design.names
    pairs = zip(timer.circuit.endpoints.tolist(), slacks.tolist(), strict=True)
    return {names.pin(pin): slack for pin, slack in pairs if slack < np.inf}
