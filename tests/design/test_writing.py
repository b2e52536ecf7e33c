"""The written netlist is the input's bytes with other cell names."""

import dataclasses
import gzip
import random

import numpy as np
import pytest
from pyverilog.vparser.parser import VerilogParser
from verilog_samples import connections, load, module, random_netlist

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.editing.writing import netlist_texts


def swapped(netlist, design, **cells):
    chosen = design.decision_cell.copy()
    for name, cell in cells.items():
        chosen[design.instance_decision[design.names.find_instance(name)]] = design.cell_index[cell]
    return netlist_texts(dataclasses.replace(design, decision_cell=chosen))


def test_every_other_byte_is_kept(tmp_path):
    text = (
        b"\xef\xbb\xbf// \xa9 INV_X1_R \xe2\x82\xac\r\nmodule top (input a);\r\n\t%s /* INV_X1_R */ u (.A(a));\r\n"
        b"INV_X1_R INV_X1_R (.A(a));\r\nINV_X1_R v (.A(a));\r\nINV_X1_R w (.A(a));\r\n%s\tx(.A(a));\r\nendmodule"
    )
    netlist, design = load(tmp_path, gzip.compress(text % (b"INV_X1_R", b"INV_X1_R")))
    assert swapped(netlist, design, u="INV_X8_R", x="BUF_X2_R") == [text % (b"INV_X8_R", b"BUF_X2_R")]


def test_each_file_gets_its_own_changes(tmp_path):
    texts = [module("INV_X1_R u (.A(a[0])); c k (a[1]);"), "", "module c (input i); INV_X2_R v (.A(i)); endmodule"]
    written = swapped(*load(tmp_path, *texts), **{"u": "INV_X4_R", "k/v": "INV_X8_R"})
    assert written == [text.replace("X1", "X4").replace("X2", "X8").encode() for text in texts]


@pytest.mark.parametrize(
    ("before", "cells", "after"),
    [
        ("INV_X1_R p (), q ();", {"p": "INV_X2_R", "q": "INV_X2_R"}, "INV_X2_R p (), q ();"),
        ("INV_X1_R p (), q ();", {"p": "INV_X2_R"}, "INV_X2_R p (); INV_X1_R q ();"),
        ("INV_X1_R p (),q (),\nr ();", {"q": "INV_X2_R", "r": "INV_X2_R"}, "INV_X1_R p (); INV_X2_R q (),\nr ();"),
        ("(* a *) INV_X1_R #1 p (), q ();", {"q": "INV_X2_R"}, "(* a *) INV_X1_R #1 p (); (* a *) INV_X2_R #1  q ();"),
        ("\\INV_X1_R p (), q ();", {"p": "INV_X2_R"}, "\\INV_X2_R p (); INV_X1_R q ();"),
        ("INV_X1_R\\p ();", {"p": "odd.name"}, "\\odd.name \\p ();"),
        ("\\odd.name p ();", {"p": "buf"}, "\\buf p ();"),
        ("BUF_X1_R p (), q ();", {"q": "buf"}, "BUF_X1_R p (); \\buf  q ();"),
    ],
)
def test_statements_are_split_and_names_escaped_only_where_needed(tmp_path, before, cells, after):
    assert swapped(*load(tmp_path, module(before), macros=True), **cells) == [module(after).encode()]


def test_cells_from_macros_and_includes_are_kept(tmp_path):
    (tmp_path / "more.vh").write_bytes(b"// \xa9\nINV_X1_R included (.A(a[0]));\n")
    body = """`define CELL INV_X1_R
    `define SAME(cell) cell
    `define COMMA ,
    `CELL named (); `SAME(INV_X1_R) passed (); INV_X1_R p () `COMMA q (); INV_X1_R free ();
    `include "more.vh"
    """
    _, design = load(tmp_path, module(body), warnings=(warnings := Warnings()))
    assert [design.names.instance(leaf) for leaf in np.flatnonzero(~design.decision_kept)] == ["free"]
    assert (design.names.place(0), design.names.place(5)) == ((tmp_path / "0.v", 5), (tmp_path / "more.vh", 2))
    assert "5 cells of top come from macros or included files" in warnings.lines()[0]


def randomly_resized(folder, seed):
    _, design = load(folder, random_netlist(seed), top="top")
    sizes = [design.cell_index[f"NAND2_X{size}_R"] for size in (1, 2, 4)]
    chosen = np.array(random.Random(seed).choices(sizes, k=len(design.decision_cell)))
    return design, chosen, netlist_texts(dataclasses.replace(design, decision_cell=chosen))[0]


@pytest.mark.parametrize("seed", range(20))
def test_what_is_written_reads_back_with_the_chosen_cells(tmp_path, seed):
    design, chosen, written = randomly_resized(tmp_path, seed)
    _, again = load(tmp_path, written, top="top")
    assert again.decision_cell.tolist() == chosen.tolist() and connections(again) == connections(design)


def test_pyverilog_finds_the_chosen_cells(tmp_path):
    parser = VerilogParser(outputdir=str(tmp_path), debug=False)
    for seed in range(8):
        design, chosen, written = randomly_resized(tmp_path, seed)
        found = {
            (definition.name, instance.name.removeprefix("\\").strip()): instance.module
            for definition in parser.parse(written.decode()).description.definitions
            for item in definition.items
            for instance in getattr(item, "instances", ())
        }
        written = [(body.module.name, body.module.names[i]) for body in design.hierarchy.bodies for i in body.decisions]
        assert [found[key] for key in written] == [design.cells[cell].name for cell in chosen]
