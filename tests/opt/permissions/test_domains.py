"""Supply nets and supply voltages."""

import re

import pytest
from permission_samples import CHAIN, found_in, load_top, optimized_text


def on(supply, *statements):
    return [f"{statement[:-1]}, .VDD({supply}), .VSS(vss))" for statement in statements]


def test_one_supply_keeps_nothing(tmp_path):
    found = found_in(tmp_path, on("vdd", *CHAIN))
    assert not found.kept and not found.pins


def test_a_gate_on_another_supply_is_not_merged_with_its_driver(tmp_path):
    found = found_in(tmp_path, (*on("vdd", *CHAIN[:2]), *on("switched", CHAIN[2])))
    assert (found.kept, found.pins) == ({"g3"}, set())


def test_the_loads_of_a_port_share_no_buffer_across_supplies(tmp_path):
    loads = [f"DFF_X1_R r{n} (.CK(ck), .D(a))" for n in range(3)]
    found = found_in(tmp_path, (*on("vdd", *CHAIN, loads[0]), *on("switched", loads[1]), *on("vdd", loads[2])))
    assert found.pins == {"r1/D"}
    padding, names = found.permissions.padding, found.design.names
    assert names.instance(padding[names.find_pin("r1/D")]) == "r1"


@pytest.mark.parametrize(("second", "kept"), [("vdd", set()), ("switched", {"u1/g", "u2/g", "g3"})])
def test_supplies_are_followed_through_modules(tmp_path, second, kept):
    inner = "module unit (input i, output o, inout p, vss); INV_X1_R g (.A(i), .Y(o), .VDD(p), .VSS(vss)); endmodule\n"
    units = "unit u1 (.i(a), .o(n1), .p(vdd), .vss(vss))", f"unit u2 (.i(n1), .o(n2), .p({second}), .vss(vss))"
    found = found_in(tmp_path, (*units, *on("vdd", CHAIN[2])), "", inner)
    assert found.kept | {name.replace("u2", "u1") for name in found.kept} == kept


def test_the_driver_of_a_supply_is_frozen_with_its_logic_alive(tmp_path):
    header = "INV_X1_R control (.A(a), .Y(off))", "INV_X4_R header (.A(off), .Y(rail))"
    found = found_in(tmp_path, (*on("rail", *CHAIN), *on("vdd", *header)))
    assert found.frozen == {"header"} and "spare gate" not in found.reasons and "rail" in found.nets


@pytest.mark.parametrize("restructure", ["none", "buffers", "logic"])
def test_no_cell_changes_its_voltage_and_none_comes_between_high_ones(tmp_path, restructure):
    low = "NAND2_X1_R g1 (.A(a), .B(a), .Y(n1))", "INV_X1_R g2 (.A(n1), .Y(n2))", "BUF_X1_R g3 (.A(n2), .Y(n3))"
    high = "UP_X1_R up (.A(n3), .Y(h1))", "HVBUF_X1_R out (.A(h1), .Y(y))"
    design = load_top(tmp_path, (*low, *high), "set_load 0.2 y\nset_output_delay 0.9 -clock clk y")
    text = optimized_text(design, restructure=restructure)
    assert re.findall(r"(?:HV|UP)\w+ \w+", text) == ["UP_X1_R up", "HVBUF_X2_R out"]
    assert ".Y(h1))" in text and "out (.A(h1), .Y(y))" in text
