"""Linking: connectivity against Yosys, names, marks, drivers and SPEF loads."""

import json
import runpy
import subprocess
from collections import defaultdict

import numpy as np
import pytest
from verilog_samples import LIBRARY, ROOT, connections, load, module, random_netlist

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.spef.reader import Parasitics
from vlsi_tct.wires.parasitics import annotate

NESTED = """\
module top (input a, output y, z, inout io);
  wire \\u/m , spare;
  pair u (.i(a), .o(y), .thru(t), .io(io));
  pair \\v/w (.i(y), .o(z), .thru(), .io());
  INV_X1_R \\u/g (.A(t), .Y(\\u/m ));
  INV_X1_R side [1:0] (.A(a), .Y());
endmodule
module pair (input i, output o, thru, inout io);
  INV_X1_R g1 (.A(i), .Y(n));
  last l (n, o);
  NAND2_X1_R back (.A(o), .B(io));
  assign thru = i;
endmodule
module last (input i, output o);
  INV_X1_R g2 (.A(i), .Y(o));
endmodule
"""


def yosys_connections(top):
    """What `connections` gives, from a flattened module of Yosys's JSON."""
    bits = {f"{name}/{pin}": on[0] for name, cell in top["cells"].items() for pin, on in cell["connections"].items()}
    for name, port in top["ports"].items():
        indices = [port.get("offset", 0) + place for place in range(len(port["bits"]))]
        for index, bit in zip(indices[:: -1 if port.get("upto") else 1], port["bits"], strict=True):
            bits[f"{name}[{index}]" if len(indices) > 1 else name] = bit
    nets = defaultdict(set)
    for name, bit in bits.items():
        nets[bit].add(name)
    return {name: bit if isinstance(bit, str) else nets[bit] for name, bit in bits.items()}


@pytest.mark.needs("yosys")
@pytest.mark.parametrize("seed", range(40))
def test_connectivity_equals_that_of_yosys(tmp_path, seed):
    _, design = load(tmp_path, random_netlist(seed), top="top")
    script = f'read_liberty -lib "{LIBRARY}"; read_verilog 0.v; hierarchy -top top; flatten; write_json flat.json'
    subprocess.run(["yosys", "-q", "-p", script], cwd=tmp_path, check=True, timeout=60, capture_output=True)
    theirs = yosys_connections(json.loads((tmp_path / "flat.json").read_text())["modules"]["top"])
    lone_bits = {port.bit_names[0]: port.name for port in design.hierarchy.body(0).module.ports if len(port.bits) == 1}

    def alike(found):
        def spell(name):
            return lone_bits.get(name, name).replace("/", ".").lstrip("\\")

        return {spell(name): on if isinstance(on, str) else set(map(spell, on)) for name, on in found.items()}

    assert alike(connections(design)) == alike(theirs)


@pytest.mark.parametrize("seed", range(10))
def test_every_name_finds_its_object(tmp_path, seed):
    _, design = load(tmp_path, random_netlist(seed), top="top")
    names = design.names
    assert all(names.find_pin(names.pin(pin)) == pin for pin in range(len(design.pin_net)))
    for scope in names.scopes:
        assert all(names.find_net(scope.full_name(name)) == net for name, net in scope.nets.items())
        assert all(names.find_net(names.net(net)) == net for net in scope.nets.values())
        leaves = range(len(design.instance_decision))
        below = [leaf for leaf in leaves if names.instance(leaf).startswith(scope.full_name(""))]
        assert list(names.scope_instances(scope)) == below


def test_names_of_a_hierarchy(tmp_path):
    _, design = load(tmp_path, NESTED)
    names = design.names
    assert [(scope.path, scope.module) for scope in names.scopes] == [
        ("", "top"),
        ("u", "pair"),
        ("u/l", "last"),
        ("v/w", "pair"),
        ("v/w/l", "last"),
    ]
    first, second = names.find_instance("u/l/g2"), names.find_instance("v/w/l/g2")
    assert names.instance_parts(second) == ("v/w", "l", "g2")
    assert names.instance_parts(names.find_instance("u/g")) == ("u/g",)
    assert design.instance_decision[first] == design.instance_decision[second]
    assert names.place(first) == (tmp_path / "0.v", 15)
    assert {names.net(names.find_net(alias)) for alias in ("u/l/o", "u/o", "y", "v/w/i", "v/w/thru")} == {"y"}
    assert names.net(design.pin_net[names.find_pin("side[0]/Y")]) == "side[0]/Y"
    assert names.scopes[3].ports["io"] == Direction.INOUT
    assert (names.find_net("u/none"), names.find_instance("u"), names.find_pin("u/g1/Z")) == (None, None, None)


@pytest.mark.parametrize(
    ("scope", "port", "loads"),
    [
        ("u", "i", {"u/g1/A", "u/g/A"}),
        ("u", "thru", {"u/g/A"}),
        ("u", "o", {"y", "v/w/g1/A"}),
        ("u/l", "o", {"y", "v/w/g1/A", "u/back/A"}),
        ("u", "io", {"u/back/B"}),
        ("v/w", "thru", set()),
    ],
)
def test_loads_through_a_hierarchical_pin(tmp_path, scope, port, loads):
    names = load(tmp_path, NESTED)[1].names
    scopes = {each.path: each for each in names.scopes}
    assert set(map(names.pin, names.loads_through(scopes[scope], port))) == loads


def kept(design):
    return {design.names.instance_parts(i)[-1] for i in np.flatnonzero(design.decision_kept[design.instance_decision])}


@pytest.mark.parametrize(
    ("old", "mark", "expected"),
    [
        ("INV_X1_R g1", "(* keep *)", {"g1"}),
        ("INV_X1_R g1", '(* src = "x", DONT_TOUCH = "true" *)', {"g1"}),
        ("INV_X1_R g1", '(* dont_touch = "FALSE" *) (* keep = 32\'d0 *)', set()),
        ("pair u", "(* dont_touch = 1 *)", {"g1", "back", "g2"}),
        ("module last", "(* keep = 1'b1 *)", {"g2"}),
        ("module pair", "(* keep_hierarchy *)", set()),
    ],
)
def test_marks_hold_for_all_that_is_below_them(tmp_path, old, mark, expected):
    assert kept(load(tmp_path, NESTED.replace(old, f"{mark} {old}"))[1]) == expected


def test_positions_follow_a_stub_or_else_the_library(tmp_path):
    text = module("INV_X1_R u (y[0], a[0]); BUF_X1_R v (a[1], y[1]); BUF_X1_R w (.A(a[2]));")
    _, design = load(tmp_path, text, "module INV_X1_R (output Y, input A); endmodule")
    assert (connections(design)["u/Y"], connections(design)["v/Y"]) == ({"u/Y", "y[0]"}, {"v/Y", "y[1]"})
    assert (design.decision_positional.tolist(), kept(design)) == ([True, True, False], {"u"})


def test_bus_pins_of_a_macro(tmp_path):
    body = "ROM m (.ADDR(a[3:1]), .RD({y[0], y[1]}), .SUPPLY(p)); ROM n (.\\ADDR[1] (a[0]), .RD());"
    found = connections(load(tmp_path, module(body), macros=True)[1])
    pairs = {"m/ADDR[0]": "a[3]", "m/ADDR[2]": "a[1]", "m/RD[1]": "y[0]", "m/RD[0]": "y[1]", "n/ADDR[1]": "a[0]"}
    assert all(found[pin] == {pin, port} for pin, port in pairs.items())


def test_layout_only_cells_and_idle_empty_modules_are_kept_with_a_warning(tmp_path):
    warnings = Warnings()
    text = module("FILL f [1:0] (); TAP t (.VPWR(p), .VGND(g), .X()); left_over u (a[0], open);")
    _, design = load(tmp_path, text, "module left_over (input i, output o); endmodule", warnings=warnings)
    assert [design.cells[cell].name for cell in design.instance_cell] == ["FILL", "FILL", "TAP"]
    assert design.first_port == 0
    assert warnings.lines()[0].endswith("FILL, TAP") and "module left_over is empty" in warnings.lines()[1]


def test_three_state_and_parallel_drivers_may_share_a_net(tmp_path):
    body = """TBUF_X1_R t [1:0] (.A(a[1:0]), .EN(a[3:2]), .Y(y[0]));
    NAND2_X1_R p (.A(a[0]), .B(a[1]), .Y(y[1])); NAND2_X4_R q (.B(a[0]), .A(a[1]), .Y(y[1]));"""
    found = connections(load(tmp_path, module(body))[1])
    assert (found["y[0]"], found["y[1]"]) == ({"y[0]", "t[0]/Y", "t[1]/Y"}, {"y[1]", "p/Y", "q/Y"})


def test_the_top_is_the_module_that_no_other_uses_or_the_marked_one(tmp_path):
    other = "module other (input a); INV_X1_R u (.A(a)); endmodule"
    assert load(tmp_path, NESTED)[1].top == "top"
    assert load(tmp_path, NESTED, "(* top = 1 *)" + other)[1].top == "other"
    assert load(tmp_path, NESTED, top="pair")[1].port_names == ("i", "o", "thru", "io")


def test_a_long_chain_of_assignments_is_one_net(tmp_path):
    order = np.random.default_rng(0).permutation(3000).tolist()
    body = "".join(f"assign w[{left}] = w[{right}];" for left, right in zip(order[1:], order, strict=False))
    _, design = load(tmp_path, module(f"wire [2999:0] w; assign w[{order[0]}] = a[0], y[0] = w[{order[-1]}]; {body}"))
    assert design.net_count == 7 and connections(design)["y[0]"] == {"a[0]", "y[0]"}


def spef(tmp_path, nets, pins_included=False):
    values = np.array([[value, 2 * value] for value, _ in nets.values()])
    pins, lines = tuple(pins for _, pins in nets.values()), tuple(range(1, len(nets) + 1))
    return Parasitics(
        tmp_path / "x.spef",
        tuple(nets),
        values,
        pins,
        lines,
        pins_included,
        False,
        np.zeros(len(nets), bool),
        False,
        None,
    )


def test_spef_nets_are_matched_by_name_or_by_pin(tmp_path):
    _, design = load(tmp_path, NESTED)
    nets = {"u/n": (1, ()), "renamed": (2, ("gone/A", "v/w/g1/Y")), "a": (3, ("a",)), "t": (4, ()), "lost": (5, ())}
    wires = annotate(design, spef(tmp_path, nets), warnings := Warnings())
    annotated = {design.names.net(net): wires[net].tolist() for net in np.flatnonzero(~np.isnan(wires[:, 0]))}
    assert annotated == {"u/n": [1, 2], "v/w/n": [2, 4], "a": [7, 14]}
    assert warnings.lines() == (f"{tmp_path}/x.spef:5: net lost is not in design top",)
    with pytest.raises(InputError, match="none of its nets, such as lost, is in design top"):
        annotate(design, spef(tmp_path, {"lost": (5, ())}), warnings)


def test_pin_loads_that_a_spef_includes_are_taken_out(tmp_path):
    _, design = load(tmp_path, NESTED)
    wires = annotate(design, spef(tmp_path, {"u/n": (1, ()), "v/w/n": (0, ())}, pins_included=True), Warnings())
    pin = np.min(design.cells[design.cell_index["INV_X1_R"]].pins[0].capacitance)
    assert wires[design.names.find_net("u/n")] == pytest.approx([1 - pin, 2 - pin]) and np.nanmin(wires) == 0


@pytest.mark.parametrize(("shape", "registers_and_hub"), [("logic", 0), ("chain", 2), ("star", 2)])
def test_generated_designs_link_and_have_no_floating_input(tmp_path, shape, registers_and_hub):
    generate = runpy.run_path(ROOT / "benchmarks" / "generate.py")["generate"]
    text = generate(shape, 2503, tmp_path).netlist.read_text()
    assert text == generate(shape, 2503, tmp_path).netlist.read_text()
    _, design = load(tmp_path, text)
    assert len(design.instance_decision) == 2503 + registers_and_hub
    assert set(design.pin_net) == set(design.pin_net[design.pin_role == Direction.OUTPUT])
