"""What restructuring and padding are told to leave alone."""

import pytest
from cli_samples import LIBS
from permission_samples import CHAIN, Found, found_in
from placed_samples import LEF, PLACED_ALU, PLACED_ALU_SDC, WIRE_RC

import vlsi_tct


@pytest.mark.parametrize(
    ("sdc", "reason", "kept", "pins", "nets"),
    [
        ("set_dont_touch [get_cells g2]", "dont_touch", {"g2"}, {"g2/A", "g2/Y"}, set()),
        ("set_dont_touch [get_nets n1]", "dont_touch", {"g1", "g2"}, {"g1/Y", "g2/A"}, {"n1"}),
        ("set_size_only [get_cells g2]", "set_size_only", {"g2"}, set(), set()),
        ("set_multicycle_path 2 -through g2/A", "named by a constraint", {"g2"}, set(), set()),
        ("set_multicycle_path 2 -through [get_cells g*3]", "named by a constraint", {"g3"}, set(), set()),
        ("set_load 0.1 [get_nets n2]", "named by a constraint", {"g2", "g3"}, {"g2/Y", "g3/A"}, {"n2"}),
    ],
)
def test_what_the_constraints_single_out(tmp_path, sdc, reason, kept, pins, nets):
    found = found_in(tmp_path, CHAIN, sdc)
    assert (found.kept, found.pins, found.nets, found.reasons) == (kept, pins, nets, {reason: len(kept)})


def test_clocks_stay_even_where_none_is_defined_but_a_registers_data_is_free(tmp_path):
    clocks = "BUF_X1_R tree (.A(ck), .Y(c))", "DFF_X1_R r (.CK(c), .D(n2), .Q(q))"
    ripple = "INV_X1_R late (.A(q), .Y(c2))", "DFF_X1_R s (.CK(c2), .D(n1))"
    found = found_in(tmp_path, (*CHAIN, *clocks, *ripple))
    assert (found.frozen, found.nets) == ({"tree"}, {"c", "q", "c2"})
    assert found.reasons == {"clock network": 2, "register": 2} and not found.pins & {"r/D", "s/D", "s/Q"}


def test_loops_shared_nets_and_marked_wires(tmp_path):
    loop = "NAND2_X1_R p (.A(n1), .B(l2), .Y(l1))", "INV_X1_R q (.A(l1), .Y(l2))", "INV_X1_R free (.A(l2))"
    shared = "TBUF_X1_R t1 (.A(a), .EN(a), .Y(bus))", "TBUF_X1_R t2 (.A(a), .EN(n1), .Y(bus))"
    found = found_in(tmp_path, ("(* dont_touch *) wire n2", *CHAIN, *loop, *shared))
    assert (found.kept, found.nets) == ({"p", "q", "free", "t1", "t2", "g2", "g3"}, {"n2", "bus"})
    assert found.reasons["in a loop"] == 2 and {"p/A", "p/B", "q/Y"} <= found.pins


def test_statements_that_cannot_be_patched_keep_their_pins(tmp_path):
    found = found_in(tmp_path, (*CHAIN, "INV_X1_R many [1:0] (.A(n1))"))
    assert found.kept == {"many[0]", "many[1]"} and "many[0]/A" in found.pins and not found.frozen


def test_no_load_moves_between_outputs_that_a_constraint_tells_apart(tmp_path):
    flop = "TWIN_X1_R r (.CK(ck), .D(n1), .Q(q), .QN(qn))", "INV_X1_R reader (.A(q))"
    assert found_in(tmp_path, (*CHAIN, *flop), "set_false_path -to r/D").nets == set()
    assert found_in(tmp_path, (*CHAIN, *flop), "set_false_path -through r/Q").nets == {"qn"}


def test_the_logic_before_an_endpoint_that_lost_hold_slack(tmp_path):
    found = found_in(tmp_path, (*CHAIN, "DFF_X1_R r (.CK(ck), .D(n2))"), hold_ends=["r/D"])
    assert found.nets == {"a", "n1", "n2"} and found.reasons["little hold slack"] == 3


@pytest.mark.parametrize("driver", ["TBUF_X1_R d (.A(n1), .EN(a), .Y(bus))", "INVOD_X1_R d (.A(n1), .Y(bus))"])
def test_nothing_goes_between_a_lone_driver_that_can_float_and_its_loads(tmp_path, driver):
    inner = "module pass (input i, output o); BUF_X1_R behind (.A(i), .Y(o)); endmodule\n"
    found = found_in(tmp_path, (*CHAIN, driver, "pass u (.i(bus), .o(o))", "DFF_X1_R r (.CK(ck), .D(o))"), "", inner)
    assert (found.kept, found.pins) == ({"d", "u/behind", "r"}, {"d/Y", "u/behind/A"})
    assert {"d/A", "u/behind/Y"} <= found.paddable and not found.pins & found.paddable


def test_open_drain_cells_may_share_a_net(tmp_path):
    wired = "INVOD_X1_R d1 (.A(n1), .Y(bus))", "INVOD_X1_R d2 (.A(n2), .Y(bus))", "DFF_X1_R r (.CK(ck), .D(bus))"
    assert found_in(tmp_path, (*CHAIN, *wired)).nets == {"bus"}


def test_cells_that_are_more_than_their_function_are_kept_and_never_new(tmp_path):
    special = "HOT_X1_R hot (.A(n1), .B(a), .Y(h))", "SIZEONLY_X1_R only (.A(h), .B(a), .Y(d))"
    found = found_in(tmp_path, (*CHAIN, *special, "DFF_X1_R r (.CK(ck), .D(d))"))
    assert (found.kept, found.frozen) == ({"hot", "only", "r"}, set())
    cells = found.permissions.cells
    assert found.families(cells.for_sizing & ~cells.for_restructuring) == {"HVBUF", "HVNAND", "ALIVE"}
    assert found.families(cells.for_padding) == {"BUF", "DLY"} and "DLY" not in found.families(cells.for_sizing)


def test_diodes_stay_with_the_gates_on_their_net(tmp_path):
    found = found_in(tmp_path, (*CHAIN, "DIODE antenna (.A(n1))"))
    assert (found.kept, found.pins) == ({"antenna", "g2"}, {"antenna/A", "g2/A"})
    assert "g1/Y" in found.paddable and "g2/A" not in found.paddable


def test_a_chain_of_spare_gates_stays_but_not_a_half_used_adder(tmp_path):
    spares = "BUF_X1_R s1 (.A(n1), .Y(m))", "NAND2_X1_R s2 (.A(m), .B(m), .Y(open))"
    adder = "HA_X1_R half (.A(a), .B(other), .S(sum))", "DFF_X1_R r (.CK(ck), .D(sum))"
    assert found_in(tmp_path, (*CHAIN, *spares, *adder)).kept == {"s1", "s2", "r"}


def test_a_placed_design():
    loaded = vlsi_tct.load(
        PLACED_ALU.netlist, LIBS, sdc=PLACED_ALU_SDC, lefs=[LEF], def_file=PLACED_ALU.def_file, wire_rc=WIRE_RC
    )
    found = Found(loaded, restructure="logic")
    design, stays = found.design, found.instances(~found.permissions.may_move)
    is_register = [design.cells[cell].name.startswith("DFF") for cell in design.instance_cell]
    registers = found.instances(is_register)
    assert found.reasons["clock network"] == len(found.frozen) > 0 and stays == found.frozen | registers
    assert registers <= found.instances(found.protection.only_for_timing)
    assert {f"{register}/D" for register in registers} <= found.paddable
    assert len(found.kept) < len(design.instance_cell) / 3  # estimated wires lock nothing
