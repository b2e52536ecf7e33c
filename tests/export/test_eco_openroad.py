"""In OpenROAD's database, the ECO script makes of the input what the written files are, or else changes nothing."""

import dataclasses
import functools
import random
import re

import openroad
import pytest
from cli_samples import LIBS, ODD, load_design
from edit_samples import Editor, shuffle_nands
from openroad import PRINT_STATE, PROGRAMS, STAND_IN, Layout, loading, printed, state
from placed_samples import LEF, WIRE_RC, place

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.differences import find_changes
from vlsi_tct.physical.writing import written_def
from vlsi_tct.reports import render
from vlsi_tct.results import PlacementChange
from vlsi_tct.runs import Netlists

pytestmark = pytest.mark.parametrize("program", PROGRAMS)
# The net n enters u.x[1] through two ports.
NESTED = r"""
module inner(a, b, y); input a, b; output y; wire n;
NAND2_X1_R g0 (.A(a), .B(b), .Y(n)); NAND2_X1_R g1 (.A(n), .B(b), .Y(y));
endmodule
module stage(a, b, y, z); input [1:0] a; input b; output y, z; wire n, k, spare, \odd[0] ;
NAND2_X1_R g0 (.A(a[0]), .B(a[1]), .Y(n)); NAND2_X1_R \g[1] (.A(n), .B(b), .Y(z));
NAND2_X1_R \g$2 (.A(z), .B(a[1]), .Y(\odd[0] )); inner deep (.a(\odd[0] ), .b(n), .y(k));
BUF_X1_R b0 (.A(k), .Y(spare)); INV_X1_R i0 (.A(spare), .Y(y));
endmodule
module twice(p, q, r, y); input p, q, r; output y; wire n, m;
NAND2_X1_R g0 (.A(p), .B(r), .Y(n)); NAND2_X1_R g1 (.A(q), .B(n), .Y(m)); NAND2_X1_R g2 (.A(m), .B(q), .Y(y));
endmodule
module top(a, b, y); input [1:0] a; input b; output [1:0] y; wire n, m, k;
stage u0 (.a(a), .b(b), .y(n), .z(k)); twice \u.x[1] (.p(n), .q(n), .r(b), .y(m));
NAND2_X1_R t0 (.A(m), .B(a[1]), .Y(y[0])); NAND2_X1_R t1 (.A(k), .B(b), .Y(y[1]));
endmodule
"""
KINDS = {"flat": (False, False), "-hier": (False, True), "placed": (True, False), "placed -hier": (True, True)}


@functools.cache
def any_sizing(folder):
    return vlsi_tct.optimize(load_design(folder, NESTED), time_limit=0)


def nested_edits(design, seed):
    edits = {each.body.module.name: each for each in shuffle_nands(design, random.Random(seed))}
    stage = Editor(design, "stage")
    stage.edits = edits["stage"]
    stage.remove("b0").connect("i0", A="k").resize("i0", "INV_X4_R")
    return list(edits.values())


@pytest.fixture
def prepare(tmp_path, tmp_path_factory):
    """Writes a design, the design after some edits, and eco.tcl. Returns the first two."""

    def prepared(kind, edits=lambda design: nested_edits(design, 0), verilog=NESTED, lef=LEF, routed="", mirrors=False):
        is_placed, is_hierarchical = KINDS[kind]
        session = session_of(load_design(tmp_path, verilog))
        old = Layout(tmp_path / "design.v", tmp_path / "design.sdc", None, is_hierarchical, lef)
        if is_placed:
            placed = place(tmp_path, old.netlist, utilisation=0.3, fillers=not is_hierarchical)
            old = old._replace(def_file=placed.def_file)
            route = r"\g<0> + ROUTED metal2 ( 2000 2000 ) ( * 2600 )"
            old.def_file.write_text(re.sub(rf"(?m)^\s*- ({routed}) \(.*\)", route, old.def_file.read_text()))
            for plain, mirrored in (("N", "FN"), ("FS", "S")) * mirrors:
                old.def_file.write_text(
                    re.sub(rf"(_R \+ PLACED [^;]*\)) {plain} ;", rf"\1 {mirrored} ;", old.def_file.read_text())
                )
            placement = {"def_file": old.def_file, "lefs": lef, "wire_rc": WIRE_RC}
            session = session_of(vlsi_tct.load(old.netlist, LIBS, sdc=old.sdc, **placement))
            session = dataclasses.replace(session, is_pinned=session.placement.is_fixed)
        edited = session.edited(Edits(edits(session.design)))
        new = old._replace(netlist=tmp_path / "edited.v", def_file=old.def_file and tmp_path / "edited.def")
        new.netlist.write_bytes(netlist_texts(edited.design)[0])
        fields = find_changes(session.design, openroad.linked(new.netlist, LIBS, None), edited.design)._asdict()
        del fields["moves"]
        if is_placed:
            fields |= {"netlists": Netlists(), "placement": PlacementChange(units_per_um=1000)}
            content, fields["netlists"].def_changes = written_def(edited.design, edited.placement)
            new.def_file.write_bytes(content)
        sizing = dataclasses.replace(any_sizing(tmp_path_factory.getbasetemp()), **fields)
        (tmp_path / "eco.tcl").write_bytes(render(sizing, "openroad"))
        return old, new

    return prepared


def outcome(program, layout, script=""):
    """The database after the script. The real program has timed the design before, and times and checks it after."""
    before = after = ""
    if program != STAND_IN:
        before = "estimate_parasitics -placement; report_wns\n" if layout.def_file else "report_wns\n"
        after = "check_placement\n" if layout.def_file else ""
        after += 'puts "@state slack [format %.5f [sta::total_negative_slack -max]]"\n'
    text = f"{loading(program, layout)}{before}{script}\n{PRINT_STATE}{after}"
    output = openroad.run(program, layout.netlist.parent, text)
    return state(output)


def refusal(program, layout, first=""):
    """The message with which the script fails. The database must be as it was before."""
    attempt = 'catch {source eco.tcl} message; puts "@said $message"'
    script = "\n".join([loading(program, layout), first, PRINT_STATE, attempt, PRINT_STATE])
    output = openroad.run(program, layout.netlist.parent, script)
    before, _, after = output.partition("@said")
    assert state(before) == state(after) != []
    return printed(output, "said")[0]


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_it_gives_the_written_design(prepare, program, kind, seed):
    old, new = prepare(kind, lambda design: nested_edits(design, seed))
    changed = outcome(program, old, "source eco.tcl")
    assert changed == outcome(program, new) and any("tct_g" in line for line in changed)


def test_nets_that_change_lose_their_routes(prepare, program):
    old, new = prepare("placed", lambda design: [Editor(design).resize("t0", "NAND2_X1_L").edits], routed=r"y\S+")
    changed = outcome(program, old, "source eco.tcl")
    assert changed == outcome(program, new)
    assert [line for line in changed if line.endswith("routed 1")] == ["net t1/Y {y[1]} routed 1"]


def test_a_mirrored_cell_that_shrinks_keeps_its_lower_left_corner(prepare, program):
    wide = NESTED.replace("NAND2_X1_R t0", "NAND2_X4_R t0")
    old, new = prepare("placed", lambda design: [Editor(design).resize("t0", "NAND2_X1_R").edits], wide, mirrors=True)
    assert re.search(r"- t0 NAND2_X1_R .*\) (FN|S) ;", new.def_file.read_text())
    assert outcome(program, old, "source eco.tcl") == outcome(program, new)


def test_names_stay_text(prepare, program):
    def edits(design):
        editor = Editor(design, "odd")
        for number, name in enumerate(editor.body.leaf_names):
            wire = editor.wire()
            editor.add("BUF_X1_R", name, A=f"n{number}", Y=wire).connect(name, A=wire).resize(name, "INV_X2_R")
        return [editor.edits]

    old, new = prepare("flat", edits, ODD.replace("\\i\\ ", "i "))  # OpenROAD cannot read a name that ends so
    assert outcome(program, old, "source eco.tcl") == outcome(program, new)


def test_a_macro_with_other_pins_is_made_anew(prepare, program, tmp_path):
    well = "MACRO INV_X4_R\n  PIN WELL\n    DIRECTION INOUT ;\n    USE POWER ;\n  END WELL\n"
    (lef := tmp_path / "other.lef").write_text(LEF.read_text().replace("MACRO INV_X4_R\n", well))
    old, new = prepare("placed -hier", lef=lef)
    assert outcome(program, old, "source eco.tcl") == outcome(program, new)


BUFFER = "[[ord::get_db_block] findInst u0/b0]"
FAILING = """rename odb::dbInst_create create
proc odb::dbInst_create {args} { if {[incr ::created] > 2} { return NULL } else { create {*}$args } }"""
EXTRA_SINK = f"""set block [ord::get_db_block]
set extra [odb::dbInst_create $block [[ord::get_db] findMaster INV_X1_R] extra 0 [{BUFFER} getModule]]
[$extra findITerm A] connect [[{BUFFER} findITerm Y] getNet]"""


@pytest.mark.parametrize(
    ("kind", "first", "said"),
    [
        ("placed", f"{BUFFER} setDoNotTouch 1", "u0/b0 would change, and is marked dont_touch"),
        ("placed", f"[[{BUFFER} findITerm A] getNet] setDoNotTouch 1", " would change, and is marked dont_touch"),
        ("placed", f"{BUFFER} rename other", "no instance u0/b0"),
        ("placed", f"{BUFFER} swapMaster [[ord::get_db] findMaster BUF_X1_L]", "u0/b0 is a BUF_X1_L"),
        ("placed", f"[{BUFFER} findITerm A] disconnect", "u0/b0/A is not connected as in the design"),
        ("flat", EXTRA_SINK, "has pins that the changes do not know of"),
        ("flat", f"{BUFFER} setPlacementStatus PLACED", "optimise it with --def"),
        ("placed -hier", FAILING, "The changes were undone"),
    ],
    ids=["kept cell", "kept net", "no cell", "other cell", "other net", "more pins", "no positions", "a call fails"],
)
def test_a_failure_leaves_the_design_whole(prepare, program, kind, first, said):
    old, _ = prepare(kind)
    assert said in refusal(program, old, first)


def test_a_second_time_it_changes_nothing(prepare, program):
    assert "already has a net" in refusal(program, prepare("placed")[0], "source eco.tcl")


def test_a_pin_cannot_join_a_net_that_does_not_reach_its_module(prepare, program, tmp_path):
    old, _ = prepare("-hier", lambda design: [Editor(design).connect("t1", A="m").edits])
    script = (tmp_path / "eco.tcl").read_text()
    (tmp_path / "eco.tcl").write_text(re.sub(r"net_at \{m\} .*", "net_at m u0/i0 A", script))
    assert "the changes are for a flat netlist" in refusal(program, old)
