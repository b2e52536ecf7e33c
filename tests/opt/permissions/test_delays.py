"""Loops and pulse generators, whose delay is their function."""

import pytest
from permission_samples import CHAIN, found_in

STAGES = ("INV_X1_R s1 (.A(back), .Y(l1))", "INV_X1_R s2 (.A(l1), .Y(l2))", "INV_X1_R s3 (.A(l2), .Y(l3))")
RING = {"s1", "s2", "s3"}
INVERTED = "INV_X1_R tree (.A(ck), .Y(ckn))"
GATED_BY_E = ("AND2_X1_R gate (.A(ck), .B(e), .Y(g))", "DFF_X1_R u (.D(a), .CK(g), .Q(back))")


@pytest.mark.parametrize(
    ("closing", "is_loop"),
    [
        (["TBUF_X1_R t (.A(l3), .EN(a), .Y(back))"], True),
        (["TBUF_X1_R t (.A(a), .EN(l3), .Y(back))"], True),
        (["INVOD_X1_R t (.A(l3), .Y(back))"], True),
        (["LAT_X1_R t (.D(l3), .G(1'b1), .Q(back))"], True),
        (["LAT_X1_R t (.D(l3), .G(ck), .Q(back))"], True),
        (["LAT_X1_R t (.D(l3), .G(ck), .Q(m))", "LAT_X1_R u (.D(m), .G(ck), .Q(back))"], True),
        (["DFFR_X1_R t (.D(a), .CK(ck), .RN(l3), .Q(back))"], True),
        (["LAT_X1_R t (.D(l3), .G(ck), .Q(m))", INVERTED, "LAT_X1_R u (.D(m), .G(ckn), .Q(back))"], False),
        (["DFF_X1_R t (.D(l3), .CK(ck), .Q(back))"], False),
        (["ICG_X1_R t (.E(l3), .CK(ck), .GCK(g))", "DFF_X1_R u (.D(a), .CK(g), .Q(back))"], False),
        (["LAT_X1_R t (.D(l3), .G(ckn), .Q(e))", INVERTED, *GATED_BY_E], False),
    ],
)
def test_every_loop_that_no_clock_breaks_stays(tmp_path, closing, is_loop):
    found = found_in(tmp_path, (*CHAIN, *STAGES, *closing))
    assert found.kept & RING == (RING if is_loop else set())
    assert ("s2/A" in found.pins) == ("s2/A" not in found.paddable) == is_loop


DELAY = ("DLY_X1_R d1 (.A(a), .Y(m))", "DLY_X1_R d2 (.A(m), .Y(late))")
XOR_OF_NANDS = (
    "NAND2_X1_R x1 (.A(a), .B(late), .Y(x))",
    "NAND2_X1_R x2 (.A(a), .B(x), .Y(u))",
    "NAND2_X1_R x3 (.A(late), .B(x), .Y(v))",
    "NAND2_X1_R x4 (.A(u), .B(v), .Y(y))",
)
GATED = ("DFF_X1_R r (.CK(ck), .D(a), .Q(on))", "NAND2_X1_R g (.A(a), .B(on), .Y(n))", "DLY_X1_R d1 (.A(n), .Y(late))")
PLAIN = ("BUF_X1_R d1 (.A(a), .Y(m))", "INV_X1_R d2 (.A(m), .Y(k))", "INV_X1_R d3 (.A(k), .Y(late))")
TWO_GATES = ("NOR2_X1_R g (.A(late), .B(off), .Y(n))", "AND2_X1_R x (.A(n), .B(a), .Y(y))")
TIGHT = "set_output_delay 5 -clock clk y"


@pytest.mark.parametrize(
    ("statements", "sdc", "frozen"),
    [
        ((*DELAY, "XOR2_X1_R x (.A(a), .B(late), .Y(y))"), TIGHT, {"d1", "d2", "x"}),
        ((*DELAY, "AND2_X1_R x (.A(a), .B(late), .Y(y))"), TIGHT, {"d1", "d2", "x"}),
        ((*DELAY, "XOR2_X1_R x (.A(m), .B(late), .Y(y))"), TIGHT, {"d2", "x"}),
        ((*(s.replace("DLY", "BUF") for s in DELAY), "XOR2_X1_R x (.A(a), .B(late), .Y(y))"), "", {"d1", "d2", "x"}),
        (("INV_X1_R d1 (.A(a), .Y(n))", "NAND3_X1_R x (.A(a), .B(n), .C(on), .Y(y))"), "", {"d1", "x"}),
        ((*DELAY, *XOR_OF_NANDS), TIGHT, {"d1", "d2", "x1"}),
        ((*DELAY, "NOR2_X1_R g (.A(late), .B(off), .Y(n))", "NOR2_X1_R x (.A(n), .B(a), .Y(y))"), "", {"d1", "d2"}),
        ((*GATED, "AND2_X1_R x (.A(a), .B(late), .Y(y))"), "", {"d1"}),
        (
            (*DELAY, "NAND2_X1_R g (.A(late), .B(on), .Y(n))", "NAND3_X1_R x (.A(n), .B(a), .C(on), .Y(y))"),
            TIGHT,
            {"d1", "d2"},
        ),
        ((*PLAIN, *TWO_GATES), TIGHT, {"d1", "d2", "d3"}),
        ((*PLAIN, TWO_GATES[0], "NOR2_X1_R x (.A(n), .B(a), .Y(y))"), "", set()),
        ((*DELAY, "NAND2_X1_R x (.A(on), .B(late), .Y(y))"), "", set()),
        ((*CHAIN, *GATED, "AND2_X1_R x (.A(a), .B(late), .Y(d))", "DFF_X1_R s (.CK(ck), .D(d))"), "", set()),
        (("INV_X1_R d1 (.A(a), .Y(n))", "MUX2_X1_R x (.A(a), .B(on), .S(n), .Y(y))"), "", set()),
    ],
)
def test_delays_stay_where_a_signal_meets_its_late_copy(tmp_path, statements, sdc, frozen):
    found = found_in(tmp_path, statements, sdc)
    assert found.frozen == frozen and found.reasons.get("sets the width of a pulse", 0) == len(frozen)
