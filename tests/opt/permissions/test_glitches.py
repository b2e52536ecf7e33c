"""Logic whose glitches matter stays, and no more than that."""

import pytest
from permission_samples import CHAIN, found_in

STATES = ("DFF_X1_R p (.CK(ck), .D(a), .Q(qp))", "DFF_X1_R q (.CK(ck), .D(a), .Q(qq))")
# Two branches of qp meet again at `meet`; qq has one, through a buffer.
LOGIC = (
    "INV_X1_R split (.A(qp), .Y(qpn))",
    "BUF_X1_R lone (.A(qq), .Y(qqb))",
    "NAND2_X1_R left (.A(qpn), .B(qqb), .Y(l))",
    "NAND2_X1_R meet (.A(l), .B(qp), .Y(j))",
    "BUF_X1_R tree (.A(j), .Y(f))",
)
GATES, BRANCHES = {"split", "left", "meet"}, {"split/A", "split/Y", "left/A", "meet/B"}
SECOND = "create_clock -name other -period 1.3 [get_pins source/Y]\n"
OTHER_CLOCK = ("BUF_X1_R source (.Y(c2))", "DFF_X1_R r (.CK(c2), .D(f))")


def logic_of(found):
    return found.kept & {*GATES, "lone", "tree"}


@pytest.mark.parametrize(
    ("sink", "sdc"),
    [
        (["DFFR_X1_R r (.CK(ck), .D(a), .RN(f))"], ""),
        (["DFFR_X1_R r (.CK(ck), .D(a), .RN(f))"], "set_false_path -to r/RN"),
        (["ICG_X1_R r (.CK(ck), .E(f), .GCK(g))", "DFF_X1_R s (.CK(g), .D(a))"], "set_false_path -to r/E"),
        (["ICG_X1_R r (.CK(ck), .E(f), .GCK(g))", "DFF_X1_R s (.CK(g), .D(a))"], "set_false_path -from p"),
        (["AND2_X1_R r (.A(ck), .B(f), .Y(g))", "LAT_X1_R s (.G(g), .D(a))"], ""),
        (OTHER_CLOCK, SECOND + "set_clock_groups -asynchronous -group clk -group other"),
        (OTHER_CLOCK, SECOND + "set_clock_groups -asynchronous -group other"),
        (OTHER_CLOCK, SECOND + "set_clock_groups -asynchronous -allow_paths -group clk -group other"),
        (OTHER_CLOCK, SECOND + "set_false_path -from [get_clocks clk] -to [get_clocks other]"),
        (OTHER_CLOCK, SECOND + "set_max_delay 1 -ignore_clock_latency -from [get_clocks clk] -to [get_clocks other]"),
        (OTHER_CLOCK, SECOND + "set_false_path -to r/D"),
    ],
)
def test_gates_and_reconvergent_branches_stay_but_plain_buffers_are_free(tmp_path, sink, sdc):
    found = found_in(tmp_path, (*CHAIN, *STATES, *LOGIC, *sink), sdc)
    assert logic_of(found) == GATES and not found.kept & {"g1", "g2", "g3"}
    assert {pin for pin in found.pins if pin.split("/")[0] in GATES} == BRANCHES
    assert not BRANCHES & found.paddable
    roots = {found.design.names.net(net) for net in found.protection.glitch_nets.nonzero()[0]}
    assert "j" in roots and "a" not in roots


@pytest.mark.parametrize(
    ("sink", "sdc"),
    [
        (["DFF_X1_R r (.CK(ck), .D(f))"], "set_false_path -to r/D"),
        (["ICG_X1_R r (.CK(ck), .E(f), .GCK(g))", "DFF_X1_R s (.CK(g), .D(a))"], ""),
        (OTHER_CLOCK, SECOND),
        (OTHER_CLOCK, SECOND + "set_false_path -from [get_clocks other] -to [get_clocks clk]"),
        (
            ["DFF_X1_R r (.CK(ck), .D(f))"],
            "create_clock -name test -period 9 -add ck\nset_clock_groups -asynchronous -group clk -group test",
        ),
    ],
)
def test_logic_that_a_related_clock_samples_is_free(tmp_path, sink, sdc):
    assert logic_of(found_in(tmp_path, (*CHAIN, *STATES, *LOGIC, *sink), sdc)) == set()


def test_the_cone_goes_through_three_state_cells_and_modules(tmp_path):
    inner = "module unit (input i, e, output o); TBUF_X1_R t (.A(i), .EN(e), .Y(o)); endmodule\n"
    for connections in (".i(f), .e(a)", ".i(a), .e(f)"):
        sink = f"unit u ({connections}, .o(rn))", "DFFR_X1_R r (.CK(ck), .D(a), .RN(rn))"
        assert logic_of(found_in(tmp_path, (*CHAIN, *STATES, *LOGIC, *sink), "", inner)) == GATES


def test_a_reset_may_be_buffered_on_its_way_to_gates_that_never_meet(tmp_path):
    gates = [f"AND2_X1_R and{n} (.A(qp), .B(in{n}), .Y(rn{n}))" for n in range(3)]
    registers = [f"DFFR_X1_R r{n} (.CK(ck), .D(a), .RN(rn{n}))" for n in range(3)]
    found = found_in(tmp_path, (*CHAIN, *STATES, *gates, *registers))
    assert {"and0", "and1", "and2"} <= found.kept and not found.pins


def test_the_branches_of_q_and_qn_meet_too(tmp_path):
    statements = "TWIN_X1_R p (.CK(ck), .D(a), .Q(q), .QN(qn))", "AOI21_X1_R g (.A(q), .B(a), .C(qn), .Y(rn))"
    found = found_in(tmp_path, (*CHAIN, *statements, "DFFR_X1_R r (.CK(ck), .D(a), .RN(rn))"))
    assert found.pins == {"g/A", "g/C"}
