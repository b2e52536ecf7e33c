"""What restructuring is told to leave alone."""

import numpy as np
import pytest
from cli_samples import LIBS, PORTS, module
from edit_designs import write_libraries

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.logic import Logic
from vlsi_tct.opt.permissions import Setbacks, protect
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.options import Settings

CLOCK = "create_clock -name clk -period 1 ck\n" + PORTS
CHAIN = ("INV_X1_R g1 (.A(a), .Y(n1))", "INV_X1_R g2 (.A(n1), .Y(n2))", "INV_X1_R g3 (.A(n2), .Y(y))")


class Found:
    def __init__(self, folder, statements, sdc="", libs=LIBS, hold_ends=(), **settings):
        (folder / "top.v").write_text(module(*statements))
        (folder / "top.sdc").write_text(CLOCK + sdc)
        session = session_of(vlsi_tct.load(folder / "top.v", libs, sdc=folder / "top.sdc"))
        fixed = {"objective": "area", "dont_use": (), "dont_touch": (), "same_footprint": False, "threads": 1}
        problem, design = prepare(session, Settings(**fixed, **settings), Warnings()), session.design
        names, annotated = design.names, np.zeros(design.net_count, bool)
        setbacks = Setbacks(hold_ends=set(map(names.find_pin, hold_ends)))
        found = protect(Logic(design), problem.scenes, problem.frozen, annotated, setbacks)
        self.frozen = set(map(names.instance, np.flatnonzero(found.frozen_instances)))
        self.kept = set(map(names.instance, np.flatnonzero(found.kept_instances)))
        self.pins = set(map(names.pin, np.flatnonzero(found.kept_pins[: design.first_port])))
        self.nets = set(map(names.net, np.flatnonzero(found.kept_nets))) - {"ck"}
        self.reasons = found.reasons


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
    found = Found(tmp_path, CHAIN, sdc)
    assert (found.kept, found.pins, found.nets, found.reasons) == (kept, pins, nets, {reason: len(kept)})


def test_clocks_stay_even_where_none_is_defined_but_a_registers_data_is_free(tmp_path):
    clocks = "BUF_X1_R tree (.A(ck), .Y(c))", "DFF_X1_R r (.CK(c), .D(n2), .Q(q))"
    ripple = "INV_X1_R late (.A(q), .Y(c2))", "DFF_X1_R s (.CK(c2), .D(n1))"
    found = Found(tmp_path, (*CHAIN, *clocks, *ripple))
    assert (found.frozen, found.nets) == ({"tree"}, {"c", "q", "c2"})
    assert found.reasons == {"clock network": 2, "register": 2} and not found.pins & {"r/D", "s/D", "s/Q"}


def test_loops_shared_nets_and_marked_wires(tmp_path):
    loop = "NAND2_X1_R p (.A(n1), .B(l2), .Y(l1))", "INV_X1_R q (.A(l1), .Y(l2))", "INV_X1_R free (.A(l2))"
    shared = "TBUF_X1_R t1 (.A(a), .EN(a), .Y(bus))", "TBUF_X1_R t2 (.A(a), .EN(n1), .Y(bus))"
    found = Found(tmp_path, ("(* dont_touch *) wire n2", *CHAIN, *loop, *shared))
    assert (found.kept, found.nets) == ({"p", "q", "t1", "t2", "g2", "g3"}, {"n2", "bus"})
    assert found.reasons["in a loop"] == 2 and {"p/A", "p/B", "q/Y"} <= found.pins


def test_statements_that_cannot_be_patched_keep_their_pins(tmp_path):
    found = Found(tmp_path, (*CHAIN, "INV_X1_R many [1:0] (.A(n1))"))
    assert found.kept == {"many[0]", "many[1]"} and "many[0]/A" in found.pins and not found.frozen


def test_no_load_moves_between_outputs_that_a_constraint_tells_apart(tmp_path):
    flop = "TWIN_X1_R r (.CK(ck), .D(n1), .Q(q), .QN(qn))", "INV_X1_R reader (.A(q))"
    libs = write_libraries(tmp_path)
    assert Found(tmp_path, (*CHAIN, *flop), "set_false_path -to r/D", libs).nets == set()
    assert Found(tmp_path, (*CHAIN, *flop), "set_false_path -through r/Q", libs).nets == {"qn"}


def test_the_logic_before_an_endpoint_that_lost_hold_slack(tmp_path):
    found = Found(tmp_path, (*CHAIN, "DFF_X1_R r (.CK(ck), .D(n2))"), hold_ends=["r/D"])
    assert found.nets == {"a", "n1", "n2"} and found.reasons["little hold slack"] == 3
