"""The built-in comparison accepts edits that keep a design's function, and catches those that do not."""

import random

import pytest
from edit_designs import write_libraries
from edit_samples import shuffle_nands, written
from verilog_samples import load, module, random_netlist
from yosys_proofs import prove_equivalent

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.link import link
from vlsi_tct.design.logic import Logic
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.verify.simulation import difference


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    return read_libraries(write_libraries(tmp_path_factory.mktemp("libs")), Warnings())


@pytest.fixture(scope="module")
def compare(libraries, tmp_path_factory):
    path = tmp_path_factory.mktemp("netlists") / "top.v"
    classes = cell_classes([cell for library in libraries for cell in library.cells])

    def run(*texts):
        netlists = (read_netlist([path], (), Warnings(), [text.encode()]) for text in texts)
        old, new = (link(netlist, libraries, "top", Warnings()) for netlist in netlists)
        return difference(IdMap(old, new), Logic(old), classes)

    return run


FLOP = "{cell} r (.CK(a[0]), .D(a[1]), .Q(q), .QN(qn));"
THROUGH_Q, FROM_QN = "INV_X1_R g (.A(q), .Y(y[0]));", "BUF_X1_R h (.A(qn), .Y(y[0]));"
LOOP = "NAND2_X1_R p (.A(a[0]), .B(y[1]), .Y(y[0])); NAND2_X1_R q (.A({}), .B(y[0]), .Y(y[1]));"
BUS = "TBUF_X1_R p (.A(a[0]), .EN(a[1]), .Y(y[0])); TBUF_X1_R q (.A(a[2]), .EN(a[3]), .Y(y[{}]));"


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        (FLOP.format(cell="TWIN_X1_R") + THROUGH_Q, FLOP.format(cell="TWIN_X1_R") + FROM_QN, None),
        (FLOP.format(cell="BOTH_X1_R") + THROUGH_Q, FLOP.format(cell="BOTH_X1_R") + FROM_QN, "y[0] has another"),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFF_X2_L r (.CK(a[0]), .D(a[1]));", None),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFFN_X1_R r (.CK(a[0]), .D(a[1]));", "r has a cell of another kind"),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFF_X1_R s (.CK(a[0]), .D(a[1]));", "r is gone"),
        ("DFFR_X1_R r (.RN(a[0]));", "DFFR_X1_R r (.RN());", "r/RN has another"),
        ("RAM_X1_R r (.D(a[0]));", "RAM_X1_R r (.D(a[1]));", "r/D has another"),
        ("TIEHI_X1_R t (.Y(y[0]));", "INV_X1_R g (.A(1'b0), .Y(y[0]));", None),
        ("TIELO_X1_R t (.Y(y[0]));", "TIELO_X1_R t ();", "y[0] has another"),
        ("AND2_X1_R g (.A(u), .Y(y[0]));", "BUF_X1_R b (.A(u), .Y(n)); AND2_X1_R g (.A(n), .Y(y[0]));", None),
        ("AND2_X1_R g (.A(u), .B(v), .Y(y[0]));", "AND2_X1_R g (.A(u), .B(u), .Y(y[0]));", "y[0] has another"),
        (LOOP.format("a[1]"), "BUF_X1_R b (.A(a[1]), .Y(n));" + LOOP.format("n"), None),
        (LOOP.format("a[1]"), LOOP.format("a[2]"), "q/A has another"),
        ("BUF_X1_R b (.A(a[0]), .Y(y[0]));", "OR2_X1_R g (.A(a[0]), .B(y[0]), .Y(y[0]));", "g is in a new loop"),
        (BUS.format(0), BUS.format(0), None),
        (BUS.format(0), BUS.format(1), "has another"),
    ],
)
def test_cut_points_constants_and_loops(compare, old, new, found):
    fault = compare(module(old), module(new))
    assert fault is None if found is None else found in fault


@pytest.mark.parametrize("family", ["AND2", "OR2"])
def test_one_input_missing_from_a_wide_gate_is_noticed(compare, family):
    def chain(inputs):
        gates = (f"{family}_X1_R g{i} (.A(n{i}), .B(a[{bit}]), .Y(n{i + 1}));" for i, bit in enumerate(inputs))
        return module("assign n0 = a[0], y = n127;" + "\n".join(gates), "input [127:0] a, output y")

    assert compare(chain(range(1, 128)), chain([*range(1, 127), 126])) == "y has another function"


@pytest.mark.needs("yosys")
def test_the_verdicts_are_those_of_yosys(tmp_path, compare):
    verdicts = []
    for seed in range(10):
        rng, text = random.Random(seed), random_netlist(seed)
        _, design = load(tmp_path, text, top="top")
        edits = list(shuffle_nands(design, rng))
        assert compare(text, written(design, edits).decode()) is None
        for each in (each for each in edits if each.added):
            index = rng.randrange(len(each.added))
            other = {2: ["INV_X1_R", "BUF_X1_R"], 3: ["OR2_X1_R"]}[len(each.added[index].bits)]
            each.added[index] = each.added[index]._replace(cell=design.cell_index[rng.choice(other)])
        (edited := tmp_path / "edited.v").write_bytes(written(design, edits))
        verdicts.append(prove_equivalent(tmp_path / "0.v", edited))
        assert (compare(text, edited.read_text()) is None) == verdicts[-1]
    assert set(verdicts) == {False, True}
