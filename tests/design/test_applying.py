"""Edits reach the text of a netlist, and statements that they do not touch keep their bytes."""

import random

import pytest
from edit_samples import Editor, shuffle_nands, written
from pyverilog.vparser.parser import VerilogParser
from verilog_samples import load, module, random_netlist
from yosys_proofs import prove_equivalent

from vlsi_tct.design.editing.writing import unpatchable

YOSYS_STYLE = """\
// header
module top(a, y);
  input [1:0] a;
  output y;
  (* src = "a;b" *)
  wire n;
  wire m; // stays
  /* INV_X1_R gone (.A(m)); */
  (* src = "x.v:3" *)
  NAND2_X1_R g (
    .A(a[0]), // first, (really)
    .B(a[1]),
    .Y(n)
  );
  (* src = "x.v:4" *)
  BUF_X1_R b (
    .A(n),
    .Y(m)
  );
  INV_X1_R   last(.A(m),.Y(y));
endmodule
"""
YOSYS_STYLE_EDITED = """\
// header
module top(a, y);
  input [1:0] a;
  output y;
  wire m; // stays
  wire tct_n1;
  /* INV_X1_R gone (.A(m)); */
  (* src = "x.v:3" *)
  NAND2_X2_R g (
    .A(tct_n1), // first, (really)
    .B(a[1]),
    .Y(m)
  );
  INV_X1_R   last(.A(m),.Y(y));
  BUF_X2_R tct_g1 (.A(a[0]), .Y(tct_n1));
endmodule
"""


def editor_of(folder, text, **options):
    return Editor(load(folder, text, **options)[1])


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_touched_statements_change(tmp_path, newline):
    editor = editor_of(tmp_path, YOSYS_STYLE.replace("\n", newline))
    editor.add("BUF_X2_R", "g", A="a[0]", Y=(wire := editor.wire())).remove("b")
    editor.connect("g", A=wire, Y="m").resize("g", "NAND2_X2_R")
    assert editor.text().decode() == YOSYS_STYLE_EDITED.replace("\n", newline)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("NAND2_X1_R u (a[0], a[1], y[0]);", "NAND2_X1_R u (.A(a[0]), .B(a[2]), .Y(y[0]));"),
        ("NAND2_X1_R u (a[0],, y[0]);", "NAND2_X1_R u (.A(a[0]),.B(a[2]), .Y(y[0]));"),
        ("NAND2_X1_R u (a[0]);", "NAND2_X1_R u (.A(a[0]), .B(a[2]));"),
        ("NAND2_X1_R u ();", "NAND2_X1_R u (.B(a[2]));"),
        ("NAND2_X1_R u (.A(a[0]) /* ) */ );", "NAND2_X1_R u (.A(a[0]), .B(a[2]) /* ) */ );"),
        ("NAND2_X1_R u (.B(), .A({a[0]}));", "NAND2_X1_R u (.B(a[2]), .A({a[0]}));"),
        ("wire B; NAND2_X1_R u (.B, .A(B));", "wire B; NAND2_X1_R u (.B (a[2]), .A(B));"),
        ("NAND2_X1_R u ((* p *) .\\B  ((a[1])));", "NAND2_X1_R u ((* p *) .\\B  (a[2]));"),
        ("\\NAND2_X1_R \\u (.A(\\p,(q); ), .B(a[1]));", "NAND2_X1_R \\u (.A(\\p,(q); ), .B(a[2]));"),
        (
            "(* s *) NAND2_X1_R t (.A(a[0])),u (.B(a[1])), v ();",
            "(* s *) NAND2_X1_R t (.A(a[0]));\n(* s *) NAND2_X1_R u (.B(a[2]));\n(* s *) NAND2_X1_R v ();",
        ),
    ],
)
def test_a_pin_is_reconnected_however_it_was_written(tmp_path, before, after):
    assert editor_of(tmp_path, module(before)).connect("u", B="a[2]").text().decode() == module(after)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("wire n, k, m;", "wire k;"),
        ("wire k, n, m;", "wire k;"),
        ("wire n, \\m , k;", "wire  k;"),
        ("wire n; wire k; wire m;", " wire k; "),
        ("(* keep *) wire n;\nwire [0:0] m;", "(* keep *) wire n;\nwire [0:0] m;"),
        ("wire n, m; assign n = 1'bx;", "wire n; assign n = 1'bx;"),
        ("wire n, m;\n`ifdef X\nINV_X1_R x (.A(m));\n`endif", "wire m;\n`ifdef X\nINV_X1_R x (.A(m));\n`endif"),
    ],
)
def test_wires_go_with_their_last_pins(tmp_path, before, after):
    editor = editor_of(tmp_path, module(f"{before}\nINV_X1_R u (.A(n), .Y(m));"))
    assert editor.remove("u").text().decode() == module(after)


def test_a_net_is_declared_before_its_new_use(tmp_path):
    text = "INV_X1_R u (.A(a[0]));\nwire late;\nINV_X1_R v (.A(a[1]), .Y(late));\nINV_X1_R w (.Y(k));\nassign y[0] = k;"
    editor = editor_of(tmp_path, module(text)).remove("w").connect("u", A="late", Y="k")
    moved = "wire k;\nwire late;\nINV_X1_R v (.A(a[1]), .Y(late));\nassign y[0] = k;\nINV_X1_R u (.A(late), .Y(k));"
    assert editor.text().decode() == module(moved)


def test_a_module_on_one_line_with_escaped_names(tmp_path):
    header = "module top (input [1:0] \\a.b , input \\wire , input \\c[0] );"
    editor = editor_of(tmp_path, f"{header}INV_X1_R u (.A(\\wire ));endmodule")
    editor.add("NAND3_X1_R", "u", A="a.b[1]", B="wire", C="c[0]", Y=editor.wire())
    added = "NAND3_X1_R tct_g1 (.A(\\a.b [1]), .B(\\wire ), .C(\\c[0] ), .Y(tct_n1));"
    assert editor.text().decode() == f"{header}\nwire tct_n1;\nINV_X1_R u (.A(\\wire ));\n{added}\nendmodule"


def test_new_cells_take_the_power_of_their_neighbours(tmp_path):
    body = """wire low, high, vss;
    INV_X1_R p (.A(a[0]), .VDD(low), .VSS(vss));
    INV_X1_R q (.A(a[0]), .VDD(high), .VSS(1'b0));
    ROM r (.ADDR(a[2:0]), .SUPPLY(high));"""
    editor = editor_of(tmp_path, module(body), macros=True).remove("p", "q")
    text = editor.add("BUF_X1_R", "p", A="a[1]").add("BUF_X1_R", "q", A="a[1]").text().decode()
    assert "tct_g1 (.A(a[1]), .VDD(low), .VSS(vss));" in text and "wire low, high, vss;" in text
    assert "tct_g2 (.A(a[1]), .VDD(high), .VSS(1'b0));" in text


@pytest.mark.parametrize(
    ("is_matched", "names"),
    [
        (lambda name: False, ("tct_g2", "tct_n2")),
        (lambda name: name.startswith("tct"), ("rs_u1", "rs_w1")),
        (lambda name: name.endswith(("1", "2")), ("tct_g3", "tct_n3")),
    ],
)
def test_new_names_are_free_and_match_no_pattern(tmp_path, is_matched, names):
    editor = editor_of(tmp_path, module("wire tct_g1; INV_X1_R tct_n1 ();"))
    editor.add("BUF_X1_R", "tct_n1", Y=editor.wire())
    assert "BUF_X1_R {} (.Y({}));".format(*names) in editor.text(is_matched).decode()


def test_statements_that_cannot_be_patched_are_known(tmp_path):
    body = """`define NET a[0]
    wire n, m, A, Y;
    INV_X1_R macro (.A(`NET));
    INV_X1_R array [1:0] (.A(a[1:0]));
    INV_X1_R #(1) parameter_ (.A(a[0]));
    INV_X1_R wild (.*);
    INV_X1_R powered (`ifdef POWER .VDD(n), `endif .A(a[0]));
    INV_X1_R free (.A(m)); // `ifdef
    `ifndef X
    INV_X1_R conditional (.A(a[0]));
    `endif
    INV_X1_R after (.A(m));"""
    netlist, design = load(tmp_path, module(body))
    top = design.hierarchy.bodies[-1]
    fixed = unpatchable(netlist, top)
    assert [name for name, is_fixed in zip(top.leaf_names, fixed.leaves, strict=True) if not is_fixed] == [
        "free",
        "after",
    ]
    assert fixed.bits[top.module.wires["n"]] and not fixed.bits[top.module.wires["m"]]


@pytest.mark.needs("yosys")
def test_yosys_and_pyverilog_read_random_edits_as_they_are_meant(tmp_path):
    parser, added = VerilogParser(outputdir=str(tmp_path), debug=False), 0
    for seed in range(8):
        _, design = load(tmp_path, "`default_nettype none\n" * (seed % 2) + random_netlist(seed), top="top")
        edits = list(shuffle_nands(design, random.Random(seed)))
        (edited := tmp_path / "edited.v").write_bytes(written(design, edits))
        assert prove_equivalent(tmp_path / "0.v", edited)
        modules = {each.name: each for each in parser.parse(edited.read_text()).description.definitions}
        for each in edits:
            found = [one for item in modules[each.body.module.name].items for one in getattr(item, "instances", ())]
            assert len(found) == len(each.body.module.names) + len(each.added) - len(each.removed)
            added += len(each.added)
    assert added > 20
