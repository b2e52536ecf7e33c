"""Sourcing the ECO script makes of the input what the written netlist is."""

import dataclasses
import random
import re
import tkinter

import pytest
from cli_samples import SDC, load_design
from edit_samples import Editor, shuffle_nands
from opensta import loading, read_slacks, run_sta, slack_query

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import Edits
from vlsi_tct.export import eco
from vlsi_tct.opt.differences import find_changes
from vlsi_tct.reports import render
from vlsi_tct.results import PlacementChange, Position

NESTED = """
module stage(a, b, y, z); input [1:0] a; input b; output y, z; wire n, m, k, alias, spare, \\odd[0] ;
assign alias = n; assign z = m;
NAND2_X1_R g0 (.A(a[0]), .B(a[1]), .Y(n)); NAND2_X1_R \\g[1] (.A(alias), .B(b), .Y(m));
NAND2_X1_R \\g/2 (.A(m), .B(a[1]), .Y(\\odd[0] )); NAND2_X1_R g3 (.A(\\odd[0] ), .B(n), .Y(k));
BUF_X1_R b0 (.A(k), .Y(spare)); INV_X1_R i0 (.A(spare), .Y(y));
endmodule
module top(a, b, y); input [1:0] a; input b; output [2:0] y; wire n, m, k, out;
stage u0 (.a(a), .b(b), .y(n), .z(k)); stage \\u.x[1] (.a({n, b}), .b(a[0]), .y(m), .z(y[2]));
NAND2_X1_R t0 (.A(m), .B(a[1]), .Y(y[0])); NAND2_X1_R t1 (.A(k), .B(b), .Y(out)); assign y[1] = out;
endmodule
"""
CONSTRAINTS = SDC + "set_wire_load_model -name large\n"
INSTANCES = 'foreach i [get_cells -hierarchical *] { puts "@cell [get_full_name $i] [get_name [$i cell]]" }\n'


def edited_sizing(folder, seed):
    """A sizing whose result is the input with random edits, and the input's design."""
    loaded = load_design(folder, NESTED, CONSTRAINTS)
    session = session_of(loaded)
    edits = list(shuffle_nands(session.design, random.Random(seed)))
    stage = Editor(session.design, "stage")
    stage.edits = edits[0]
    stage.remove("b0").connect("i0", A="k")
    edited = session.edited(Edits(edits)).design
    texts = netlist_texts(edited)
    (folder / "edited.v").write_bytes(texts[0])
    changes = find_changes(session.design, session.with_netlist(texts).design, edited)._asdict()
    del changes["moves"]
    return dataclasses.replace(vlsi_tct.optimize(loaded, time_limit=0), **changes), session.design


def flattened(design):
    """As OpenROAD links it: one module, in which a net has one name. Here that is never the name that it had."""
    nets = {net: f"flat{net}" for net in range(design.net_count)}
    nets |= dict(zip(design.pin_net[design.first_port :].tolist(), design.port_names, strict=True))
    lines = ["module top(a, b, y); input [1:0] a; input b; output [2:0] y;"]
    for instance, cell in enumerate(design.cells[cell] for cell in design.instance_cell):
        pins = zip(cell.pins, design.pin_net[design.first_pin[instance] :], strict=False)
        connections = ", ".join(f".{pin.name}({nets[net]})" for pin, net in pins)
        lines.append(f"{cell.name} \\{design.names.instance(instance)} ({connections});")
    return "\n".join([*lines, "endmodule\n"])


def state(folder, netlist, first=""):
    output = run_sta(folder, f"{loading(netlist, 'design.sdc', 'top')}{first}\n{INSTANCES}{slack_query()}")
    assert "Error" not in output, output
    cells = re.findall(r"(?m)^@cell (\S+) (\w+_R)$", output.replace("\\", ""))
    return sorted(cells), read_slacks(output)


@pytest.mark.needs("sta")
@pytest.mark.parametrize("seed", range(3))
def test_the_edits_give_the_cells_and_slacks_of_the_written_netlist(tmp_path, seed):
    sizing, design = edited_sizing(tmp_path, seed)
    (tmp_path / "flat.v").write_text(flattened(design))
    cells, slacks = state(tmp_path, "edited.v")
    assert len(slacks) == 3 and slacks != pytest.approx(state(tmp_path, "design.v")[1], abs=1e-3)
    (tmp_path / "eco.tcl").write_bytes(render(sizing, "opensta"))
    for netlist in "design.v", "flat.v":
        for timed_before in "", "report_wns; ":
            changed = state(tmp_path, netlist, f"{timed_before}source eco.tcl")
            assert changed == (cells, pytest.approx(slacks, abs=1e-6))


@pytest.mark.needs("sta")
def test_the_script_for_opensta_makes_no_edits_in_openroad(tmp_path):
    (tmp_path / "eco.tcl").write_bytes(render(edited_sizing(tmp_path, 0)[0], "opensta"))
    script = loading("design.v", "design.sdc", "top") + "namespace eval ord { proc get_db_block {} {} }\n"
    assert "--eco-dialect openroad" in run_sta(tmp_path, script + "catch {source eco.tcl} said; puts $said")


@pytest.mark.parametrize("dialect", ["primetime", "innovus"])
def test_a_dialect_that_cannot_carry_edits_is_refused(tmp_path, dialect):
    eco.check_dialect(dialect, restructures=False)
    with pytest.raises(vlsi_tct.InputError, match=f"{dialect} can only swap cells"):
        render(edited_sizing(tmp_path, 0)[0], dialect)


def test_a_placed_design_gets_its_positions_or_is_refused(tmp_path):
    positions = (Position(path=("u0", "g[1]"), x=380, y=2800, orientation="FS"),)
    placement = PlacementChange(units_per_um=2000, positions=positions, removed_fillers=("fill$1",))
    sizing = dataclasses.replace(edited_sizing(tmp_path, 0)[0], edits=(), swaps=(), placement=placement)
    for dialect in "opensta", "primetime":
        with pytest.raises(vlsi_tct.InputError, match=f"{dialect} has no positions"):
            render(sizing, dialect)
    tcl = tkinter.Tcl()
    tcl.eval("proc setEcoMode args {}; foreach name {deleteInst placeInstance} {interp alias {} $name {} lappend seen}")
    tcl.eval(render(sizing, "innovus").decode())
    assert tcl.splitlist(tcl.eval("set seen")) == ("fill$1", "u0/g[1]", "0.19", "1.4", "MX", "-placed")
