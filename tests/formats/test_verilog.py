"""Every way to write a netlist gives the connections that Verilog means."""

import gzip

import pytest
from verilog_samples import connections, load, module, random_netlist

from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.verilog import syntax as verilog_syntax
from vlsi_tct.formats.verilog.runs import cut_runs

PLAIN = """\
module top (a, y);
  input a;
  output y;
  wire n;
  INV_X1_R u1 (.A(a), .Y(n));
  INV_X1_R u2 (.A(n), .Y(y));
endmodule
"""
PAIRS = [{"a", "u1/A"}, {"u1/Y", "u2/A"}, {"u2/Y", "y"}]
SPELLINGS = {
    "plain": ("", ""),
    "ansi": ("(a, y);\n  input a;\n  output y;", "(input wire a, output y);"),
    "logic": ("(a, y);\n  input a;\n  output y;\n  wire", "(input logic a, output logic y);\n  logic"),
    "systemverilog": ("wire n;", "timeunit 1ns; logic signed n;"),
    "redeclared": ("wire n;", "wire a; wire y, n; wire n;"),
    "implicit": ("wire n;", ""),
    "net types": ("wire n;", "tri n; wand w; tri1 t; uwire u; trireg r; wire #1 d;"),
    "later keywords": ("wire n;", "wire n, do, bit, cell, design, final;"),
    "escaped": (".A(n)", ".\\A (\\n\n)"),
    "parentheses": (".A(n)", ".A(({n}))"),
    "scalar index": (".A(n)", ".A(n[0])"),
    "parameters": ("INV_X1_R u1", 'parameter S = "text", R = 1.5; INV_X1_R #(.INIT(2\'h1), .T(S)) u1'),
    "delay": ("INV_X1_R u1", "INV_X1_R #1 u1"),
    "delays": ("INV_X1_R u1", "INV_X1_R #(1:2:3, 0.5) u1"),
    "defparam": ("endmodule", "defparam u1.INIT = 2'h1;\nendmodule"),
    "specify": ("endmodule", "specify specparam T = 1; (a => y) = T; endspecify\nendmodule"),
    "power": (".Y(n)", ".Y(n), .VDD(vdd), .VSS(1'b0), .VPWR(), .vnb(g)"),
    "position": ("(.A(n), .Y(y))", "(n, y)"),
    "assign delay": ("u1 (.A(a), .Y(n));", "u1 (.A(a), .Y(m)); assign (strong0, strong1) #1 n = m;;"),
    "tran": ("u1 (.A(a), .Y(n));", "u1 (.A(a), .Y(m)); tran (m, n);"),
    "implicit names": ("u1 (.A(a), .Y(n));", "u1 (.A, .*); wire A = a, Y; assign n = Y;"),
    "macro": ("INV_X1_R u1", "`define CELL(size) INV_X``size``_R\n`CELL(1) u1"),
    "ifdef": (".Y(n)", "`ifdef NO .Z(q), `elsif SYNTHESIS .Q(q), `else .Y(n) `endif"),
    "directives": ("module top", "`timescale 1 ps / 1 ps\n`celldefine\n`delay_mode_path\n`suppress_faults\nmodule top"),
    "header attributes": ("module top", '(* STRUCTURAL_NETLIST = "yes" *) (* NotValidForBitStream *) module top'),
    "glbl": ("endmodule", "endmodule\n`ifndef GLBL\nmodule glbl (); reg r; initial r = 1; endmodule\n`endif"),
    "stub": ("endmodule", "endmodule\nmodule INV_X1_R (Y, A); input A; output Y; endmodule"),
    "model": ("endmodule", "endmodule\nmodule INV_X1_R (input A, output Y); not (Y, A); endmodule"),
    "own stub": ("module top", "module top (input a, output y); endmodule\nmodule top"),
    "primitive": ("endmodule", "endmodule primitive p (q, d); output q; input d; table 0 : 1; endtable endprimitive"),
}
ENCODINGS = {
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "tabs": lambda data: data.replace(b" ", b"\t"),
    "one line": lambda data: data.replace(b"\n", b" ").strip(),
    "latin-1": lambda data: b'// \xa9 M\xfcller\n(* by = "\xe9" *) ' + data,
    "utf-8": lambda data: "/* 回路 */".encode() + data,
    "gzip": gzip.compress,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_design(tmp_path, spelling):
    old, new = SPELLINGS[spelling]
    assert old in PLAIN
    _, design = load(tmp_path, PLAIN.replace(old, new, 1))
    assert connections(design) == {pin: pair for pair in PAIRS for pin in pair}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_give_the_same_design(tmp_path, encoding):
    _, design = load(tmp_path, ENCODINGS[encoding](PLAIN.encode()))
    assert connections(design) == {pin: pair for pair in PAIRS for pin in pair}


def drivers_of_y(design):
    """For each bit of y from the left: the index of the bit of a that drives it, "0" or "1" as "L" or "H", or "-"."""
    found = [connections(design)[f"y[{bit}]"] for bit in (3, 2, 1, 0)]
    levels = {"0": "L", "1": "H"}
    return "".join(levels[on] if isinstance(on, str) else next((p[2] for p in on if p[0] == "a"), "-") for on in found)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("assign y = a;", "3210"),
        ("wire [-2:1] w = a; assign y = {w[0:1], w[-2], w[-1]};", "1032"),
        ("assign y = {a[0+:2], a[3-:2]};", "1032"),
        ("wire [0:3] w = a; assign y = {w[2+:2], w[1-:2]};", "1032"),
        ("assign y = {{2{a[1], 1'b1}}, {0{a}}};", "1H1H"),
        ("assign y = a[1:0];", "LL10"),
        ("wire signed [1:0] s = a[1:0]; assign y = s;", "1110"),
        ("assign y[1:0] = a;", "--10"),
        ("assign y = 5;", "LHLH"),
        ("assign y = 'hC;", "HHLL"),
        ("assign y = 4 'b 1_0x?;", "HL--"),
        ("assign y = 2'sb10;", "HHHL"),
        ("assign y = 4'hz;", "----"),
        ("assign y = 4'dx;", "----"),
        ("assign y = '1;", "HHHH"),
        ("supply1 [1:0] hi; supply0 lo; assign y = {lo, hi, a[0]};", "LHH0"),
        ("localparam W = 2 ** 3 / 2 - 1, K = 4'd9; assign y[W:W-1] = a[W%2:0], y[1:0] = K;", "10LH"),
        ("localparam [1:0] I = 7; assign y = a[I];", "LLL3"),
        ("wire [1:0][1:0] m = a; assign y = {m[0], m[1][0], m[1][1]};", "1023"),
        ("wire [1:0] m [0:1]; assign m[0] = a[1:0], m[1] = a[3:2], y = {m[0], m[1]};", "1032"),
        ("assign y = late; wire [3:0] late = a;", "3210"),
        ("wire \\a[0] = a[3]; assign y = {\\a[0] , \\a [0]};", "LL30"),
    ],
)
def test_expressions_pick_the_right_bits(tmp_path, body, expected):
    assert drivers_of_y(load(tmp_path, module(body))[1]) == expected


@pytest.mark.parametrize(
    ("child", "use", "expected"),
    [
        ("(.i({p, q}), .o(r)); input [1:0] p, q; output [3:0] r; assign r = {q, p};", "c (.i(a), .o(y))", "1032"),
        ("(i[1:0], , {r, s}); input [3:0] i; output r, s; assign {s, r} = i[1:0];", "c (a[3:2], , y[1:0])", "--23"),
        ("(input [1:0] i, j, output [0:3] o); assign o = {j, i};", "c (a[3:2], a[1:0], y)", "1032"),
        ("(input i, output o); assign o = i;", "c [0:3] (a, {y[0], y[3:1]})", "2103"),
        ("(input i, output o); assign o = i;", "c [3:0] (a[2], y)", "2222"),
        ("(input [3:0] i, output [3:0] o); assign o = i;", "c (a[1:0], y)", "--10"),
        ("(input [3:0] i, output [3:0] o); assign o = i;", "c (1'b1, y)", "LLLH"),
        ("(input [3:0] i, output [3:0] o); assign o = i;", "c (.i(), .o(y))", "----"),
        ("#(parameter W = 4, T = 1) (input [W-1:0] i, output [W-1:0] o); assign o = i;", "#(4, 7) c (a, y)", "3210"),
    ],
)
def test_ports_connect_left_bit_to_left_bit(tmp_path, child, use, expected):
    _, design = load(tmp_path, module(f"child {use};"), f"module child {child} endmodule")
    assert drivers_of_y(design) == expected


def test_macros_come_from_defines_earlier_files_and_includes(tmp_path):
    (folder := tmp_path / "with space").mkdir()
    (folder / "bits.vh").write_text("`define LOW a[0]\n")
    body = '`include "bits.vh"\n`ifdef ON assign y = {`HIGH, `LEVEL, `LOW}; `endif'
    netlist, design = load(folder, "`define HIGH a[3]", module(body), defines=["ON", "LEVEL=2'b10"])
    assert drivers_of_y(design) == "3HL0"
    assert [source.path.name for source in netlist.sources] == ["0.v", "1.v", "bits.vh"]


def test_widths_that_differ_are_warned_of(tmp_path):
    warnings = Warnings()
    load(tmp_path, module("assign y[2:0] = a;\nINV_X1_R u (.A(a), .Y(y[3]));\nwire [7:0] k = 0;"), warnings=warnings)
    assert [line.removeprefix(f"{tmp_path}/") for line in warnings.lines()] == [
        "0.v:2: 4 bits are assigned to 3; they line up on the right",
        "0.v:3: pin A of instance u has width 1 but is given 4 bits; they line up on the right, and no more is joined",
    ]


def gates(*names):
    return "".join(f"INV_X1_R {name} (.A(a[0]), .Y({name}_y));\n" for name in names)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("", "", "pqrs"),
        ("/*\n", "*/", ""),
        ("`ifdef NO\n", "`endif", ""),
        ("`ifndef NO\n", "`endif", "pqrs"),
        ("`define UNUSED \\\n", "", "qrs"),
        ("// ", "", "qrs"),
        ("`define UNUSED \\\n" + gates("e", "f", "g").replace("\n", " ", 2), "", "pqrs"),
        ("/*\n" + gates("e", "f", "g") + "// */\n", "", "pqrs"),
        ("/*\n" + gates("e", "f", "g") + '(* note = "*/ //" *)\n', "", "pqrs"),
        ("/*\n" + gates("e", "f", "g") + "INV_X1_R \\*/// (.A(a));\n", "", "pqrs"),
    ],
)
def test_a_run_of_plain_statements_counts_only_where_it_is_live(tmp_path, before, after, expected):
    text = module(before + gates(*"pqrs") + after)
    assert cut_runs(text, 0)[1]
    _, design = load(tmp_path, text)
    assert "".join(map(design.names.instance, range(len(design.instance_decision)))) == expected


def test_runs_read_as_pyslang_reads_them(tmp_path, monkeypatch):
    def summary(text):
        _, design = load(tmp_path, text, top="top", macros=True)
        places = [design.names.place(instance) for instance in range(len(design.instance_decision))]
        nets = [design.names.net(net) for net in design.pin_net]
        return connections(design), places, nets, design.decision_kept.tolist()

    odd = [
        '(* src = "a.v:1;(2)" *)\n// x (.A(b));\nINV_X1_R \\t[0].x (\r\n.A ( \\a [1] ) , .Y()\r\n) ;',
        "wire [2:0] w;\nwire i;\nwire j;\n// wire no;\nwire \\k[1] , l,\\m ;\nwire i;",
        gates("e", "f") + "ROM rom (.ADDR(w), .RD());\nTAP tap ();\nINV_X1_R g (.A(1'h1), .Y(\\k[1] ));",
        "INV_X1_R b (.A ( 1'b0 ) ); // INV_X1_R no (.A(a));\n(* flag *) INV_X1_R c (); INV_X1_R d (); // TAP x ();",
        "(* KEEP = 1 *)\n" + gates("h"),
    ]
    texts = [module(gates(*"pqr") + "\n".join(odd)), *map(random_netlist, range(20))]
    assert sum(len(cut_runs(text, 0)[1]) for text in texts) > 30
    quick = [summary(text) for text in texts]
    monkeypatch.setattr(verilog_syntax, "cut_runs", lambda text, start: (text, {}))
    assert quick == [summary(text) for text in texts]
