"""A proof of the edited design counts for the written text only if that is the same but for its sizes."""

import numpy as np
import pytest
from cli_samples import LIBS

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.verify.early_proof import EarlyProof

TEXT = """module top(a, b, y, z); input a, b; output y, z; wire n, m, spare;
NAND2_X1_R g1 (.A(a), .B(b), .Y(n));
NAND2_X1_R g2 (.A(a), .B(1'b1), .Y(m));
NOR2_X1_R g3 (.A(n), .B(m), .Y(y));
INV_X1_R g4 (.A(n), .Y(z));
endmodule
"""
G4 = "INV_X1_R g4 (.A(n), .Y(z));\n"


@pytest.fixture(scope="module")
def holds(tmp_path_factory):
    libraries, path = read_libraries(LIBS, Warnings()), tmp_path_factory.mktemp("early") / "top.v"

    def linked(text):
        return link(read_netlist([path], (), Warnings(), [text.encode()]), libraries, "top", Warnings())

    def run(edited, written):
        original = linked(TEXT)
        proof = EarlyProof(original, linked(edited), lambda: np.zeros(len(original.instance_cell), bool), 1)
        return proof.holds_for(linked(written), np.array(cell_classes(original.cells)))

    return run


@pytest.mark.parametrize(
    "written",
    [
        TEXT,
        TEXT.replace("NAND2_X1_R", "NAND2_X4_L"),
        TEXT.replace(G4, "").replace("NAND2_X1_R g1", G4 + "NAND2_X1_R g1"),
        TEXT.replace("n, m, spare", "m, n"),
    ],
)
def test_sizes_order_and_unused_wires_do_not_matter(holds, written):
    assert holds(TEXT, written)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("NOR2_X1_R", "NAND2_X1_R"),
        ("1'b1", "1'b0"),
        ("1'b1", ""),
        ("1'b1", "b"),
        (".A(n), .Y(z)", ".A(m), .Y(z)"),
        (".A(n), .Y(z)", ".A(spare), .Y(z)"),
        (G4, ""),
        (G4, G4 + "INV_X1_R g5 (.A(n), .Y(spare));"),
        (G4, G4 + "assign spare = n;"),
        ("top(a, b", "top(b, a"),
        ("output y, z", "output y; inout z"),
    ],
)
def test_any_other_difference_does(holds, old, new):
    assert not holds(TEXT, TEXT.replace(old, new))


def test_two_wires_that_trade_names_differ(holds):
    assert not holds(TEXT, TEXT.replace("(n)", "(*)").replace("(m)", "(n)").replace("(*)", "(m)"))


def test_a_faithful_text_of_a_wrong_design_is_not_proved(holds):
    wrong = TEXT.replace("NOR2_X1_R", "NAND2_X1_R")
    assert not holds(wrong, wrong)
