"""Tie cells are cloned, and not buffered, to repair a fanout limit."""

import re

import pytest
from cli_samples import LIBS, PORTS, module, write_design
from placed_samples import LEF, WIRE_RC, place

import vlsi_tct

SDC = f"create_clock -name clk -period 9 [get_ports ck]\n{PORTS}set_max_fanout 4 [current_design]\n"
NETS = ["a", *(f"n{number}" for number in range(13)), "y"]
GATES = [f"DFFR_X1_R r{number} (.CK(ck), .D({NETS[number]}), .RN(one), .Q({NETS[number + 1]}))" for number in range(14)]
FLAT = module("TIEHI_X1_R tie (.Y(one))", *GATES)
NESTED = module(*GATES).replace("top(ck,", "inner(one, ck,").replace("input ck", "input one, ck") + module(
    "TIEHI_X1_R tie (.Y(one))", "inner u (.one(one), .ck(ck), .a(a), .y(y))"
)


def optimized(folder, text, is_placed=False, sdc=SDC):
    write_design(folder, text, sdc)
    netlist, placed = folder / "design.v", {}
    if is_placed:
        placed = {"lefs": [LEF], "def_file": place(folder, netlist).def_file, "wire_rc": WIRE_RC}
    design = vlsi_tct.load(netlist, LIBS, sdc=folder / "design.sdc", **placed)
    return vlsi_tct.optimize(design, restructure="buffers", effort="low", threads=1)


@pytest.mark.parametrize(
    ("text", "is_placed"), [(FLAT, False), (FLAT, True), (NESTED, False)], ids=["flat", "placed", "nested"]
)
def test_as_few_clones_as_the_limit_allows(text, is_placed, tmp_path):
    result = optimized(tmp_path, text, is_placed)
    (written,) = result.netlists.values()
    resets = re.findall(rb"\.RN\((\w+)\)", written)
    assert written.count(b"TIEHI") == len(set(resets)) == 4 and b"BUF" not in written
    assert max(map(resets.count, resets)) <= 4 and len(resets) == 14


def test_a_dont_touch_net_keeps_its_tie_cell(tmp_path):
    (written,) = optimized(tmp_path, FLAT, sdc=SDC + "set_dont_touch [get_nets one]").netlists.values()
    assert written.count(b"TIEHI") == 1
