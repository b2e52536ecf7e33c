"""Designs and helpers for the tests of the commands, reports and flows."""

import os
import sys
from pathlib import Path

import vlsi_tct

ROOT = Path(__file__).resolve().parents[2]
LIBS = [ROOT / "libs/demo_rvt.lib", ROOT / "libs/demo_lvt.lib"]
LIB_FLAGS = [word for lib in LIBS for word in ("--lib", str(lib))]
COUNTER, COUNTER_SDC = ROOT / "netlists/counter.v", ROOT / "netlists/counter.sdc"
COUNTER_FLAGS = [str(COUNTER), *LIB_FLAGS, "--sdc", str(COUNTER_SDC)]
PROGRAM = [sys.executable, "-m", "vlsi_tct"]
SDC = """create_clock -name clk -period 0.01
set_input_delay 0 -clock clk [all_inputs]
set_output_delay 0 -clock clk [all_outputs]
set_load 0.01 [all_outputs]
"""
PORTS = "set_input_delay 0 -clock clk a\nset_output_delay 0 -clock clk y\n"
ODD_NAMES = [
    "a$b",
    "c[3]",
    "d{",
    "e}f",
    "g\\h",
    "i\\",
    'j"k',
    "</script><i>",
    "l*",
    "l1",
    "-m",
    "n/o",
    "p;q",
    "[exit]",
    "#r",
]
ODD = "\n".join(
    [
        f"module odd(n0, n{len(ODD_NAMES)}); input n0; output n{len(ODD_NAMES)};",
        *(f"INV_X1_R \\{name} (.A(n{i}), .Y(n{i + 1}));" for i, name in enumerate(ODD_NAMES)),
        "endmodule\n",
    ]
)
STAGE = """module stage(a, b, y); input [1:0] a; input b; output y; wire n, m, k;
NAND2_X1_R g0 (.A(a[0]), .B(a[1]), .Y(n)); INV_X1_R \\g[1] (.A(n), .Y(m));
NOR2_X1_R g2 (.A(m), .B(b), .Y(k)); INV_X1_R g3 (.A(k), .Y(y));
endmodule
"""
NESTED_TOP = """module nested(a, b, y); input [1:0] a; input b; output y; wire n, m;
stage u0 (.a(a), .b(b), .y(n)); stage \\u.x[1] (.a({n, b}), .b(a[0]), .y(m)); BUF_X1_R last (.A(m), .Y(y));
endmodule
"""


def module(*statements):
    return "module top(ck, a, y); input ck, a; output y;\n" + ";\n".join(statements) + ";\nendmodule\n"


def write_design(folder, verilog, sdc=SDC):
    """The files design.v and design.sdc, as flags."""
    (folder / "design.v").write_text(verilog)
    (folder / "design.sdc").write_text(sdc)
    return [str(folder / "design.v"), *LIB_FLAGS, "--sdc", str(folder / "design.sdc")]


def load_design(folder, verilog, sdc=SDC):
    write_design(folder, verilog, sdc)
    return vlsi_tct.load(folder / "design.v", LIBS, sdc=folder / "design.sdc")


def load_counter():
    return vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC)


def shell_environment(folder):
    """With `vlsi-tct` on PATH, however the tests were started, and with nothing of a make that started them."""
    (script := folder / "bin/vlsi-tct").parent.mkdir(exist_ok=True)
    script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m vlsi_tct "$@"\n')
    script.chmod(0o755)
    kept = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL")}
    return {**kept, "PATH": f"{script.parent}{os.pathsep}{os.environ['PATH']}"}
