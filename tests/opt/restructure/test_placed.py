"""Restructuring with positions, within budgets, and beside hold: each on a design that plainly needs it."""

import re

import pytest
from cli_samples import COUNTER, LIBS, ROOT, load_design
from placed_samples import LEF, PLACED_ALU, PLACED_ALU_SDC, PLACED_COUNTER, ROW, SITE, WIRE_RC

import vlsi_tct
from vlsi_tct.opt.restructure.setup import placement

COUNTER_SDC = ROOT / "netlists/counter.sdc"
CLOCK = """create_clock -name clk -period {}
set_input_delay 0 -clock clk [all_inputs]
set_output_delay 0 -clock clk [all_outputs]
set_driving_cell -lib_cell BUF_X1_R [all_inputs]
"""


def strip(folder, length, gates, period, sdc=""):
    """Four long rows, from the ports `a` and `b` to `y`. A gate is a cell, its x in um, and its nets."""
    nets = {name: [f"( PIN {name} )"] for name in "aby"}
    statements, components = [], []
    for number, (cell, x, connections) in enumerate(gates):
        statements.append(f"{cell} g{number} ({', '.join(f'.{pin}({net})' for pin, net in connections.items())});")
        components.append(f"- g{number} {cell} + PLACED ( {1000 * x} 0 ) N ;")
        for pin, net in connections.items():
            nets.setdefault(net, []).append(f"( g{number} {pin} )")
    site = re.search(r"^ROW \S+ (\S+)", PLACED_COUNTER.def_file.read_text(), re.M)[1]
    layer = re.search(r"\+ LAYER (\S+)", PLACED_COUNTER.def_file.read_text())[1]
    ports = [("a", "INPUT", 0, 600), ("b", "INPUT", 0, 1800), ("y", "OUTPUT", 1000 * length, 600)]
    lines = ["VERSION 5.8 ;", "DESIGN top ;", "UNITS DISTANCE MICRONS 1000 ;"]
    lines.append(f"DIEAREA ( 0 0 ) ( {1000 * length} {4 * ROW} ) ;")
    steps = f"DO {1000 * length // SITE} BY 1 STEP {SITE} 0"
    lines += [f"ROW r{row} {site} 0 {row * ROW} {'FS' if row % 2 else 'N'} {steps} ;" for row in range(4)]
    lines += [f"COMPONENTS {len(gates)} ;", *components, "END COMPONENTS", "PINS 3 ;"]
    for name, direction, x, y in ports:
        shape = f"LAYER {layer} ( -50 -50 ) ( 50 50 )"
        lines.append(f"- {name} + NET {name} + DIRECTION {direction} + {shape} + PLACED ( {x} {y} ) N ;")
    lines += ["END PINS", f"NETS {len(nets)} ;", *(f"- {net} {' '.join(pins)} ;" for net, pins in nets.items())]
    (folder / "top.def").write_text("\n".join([*lines, "END NETS", "END DESIGN\n"]))
    (folder / "top.v").write_text("\n".join(["module top(a, b, y); input a, b; output y;", *statements, "endmodule\n"]))
    (folder / "top.sdc").write_text(CLOCK.format(period) + sdc)
    files = {"sdc": folder / "top.sdc", "def_file": folder / "top.def"}
    return vlsi_tct.load(folder / "top.v", LIBS, lefs=[LEF], wire_rc=WIRE_RC, **files)


def restructured(design, **options):
    return vlsi_tct.optimize(design, **{"restructure": "logic", "effort": "low", "threads": 1} | options)


def kinds(result):
    return sorted(use.cell.split("_")[0] for use in result.after.cells for _ in range(use.count))


def placed_counter():
    return vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC, def_file=PLACED_COUNTER.def_file, lefs=[LEF], wire_rc=WIRE_RC)


def touched(result):
    moved = [position.instance for position in result.placement.positions] if result.placement else []
    return {*(edit.instance for edit in result.edits), *(swap.instance for swap in result.swaps), *moved}


NAND = ("NAND2_X1_R", 2, {"A": "a", "B": "b", "Y": "y"})


def test_a_gate_moves_to_where_its_wires_are_shortest(tmp_path):
    gates = [("NAND2_X1_R", 90, {"A": "a", "B": "b", "Y": "c"})]
    gates += [("INV_X1_R", 92, {"A": "c", "Y": "d"}), ("INV_X1_R", 94, {"A": "d", "Y": "y"})]
    result = restructured(strip(tmp_path, 100, gates, period=10))
    assert result.before.wire_length_um > 185 and result.after.wire_length_um < 106


def test_a_long_wire_gets_repeaters_along_its_way(tmp_path):
    by_swaps = vlsi_tct.optimize(strip(tmp_path, 3000, [NAND], period=0.01), threads=1)
    result = restructured(strip(tmp_path, 3000, [NAND], period=-0.75 * by_swaps.after.wns_ns), effort="normal")
    assert result.after.met
    assert any(500_000 < position.x < 2_500_000 for position in result.placement.positions)


def test_a_slew_that_a_long_wire_spoils_is_repaired(tmp_path):
    design = strip(tmp_path, 3000, [NAND], period=10, sdc="set_max_transition 0.15 [current_design]")
    assert vlsi_tct.optimize(design, threads=1).after.slew_violations
    assert not restructured(design, effort="normal").after.slew_violations


def test_a_far_sink_gets_its_repeaters_behind_a_near_one(tmp_path):
    gates = [("DFF_X1_R", 2, {"CK": "b", "D": "a", "Q": "q"}), ("DFF_X1_R", 8, {"CK": "b", "D": "q"})]
    gates += [("DFF_X1_R", 1190, {"CK": "b", "D": "q", "Q": "y"})]
    sdc = "create_clock -name clk -period 0.55 b\nset_false_path -to y\nset_false_path -from a\n"
    design = strip(tmp_path, 1200, gates, period=0.55, sdc=sdc)
    assert not vlsi_tct.optimize(design, threads=1).after.met
    result = restructured(design, restructure="buffers")
    assert result.after.met and not result.after.slew_violations


def test_a_slew_that_the_engine_takes_to_be_within_its_limit_is_repaired_too(tmp_path, monkeypatch):
    true = placement._slew_per_delay
    monkeypatch.setattr(placement, "_slew_per_delay", lambda design: 0.72 * true(design))
    design = strip(tmp_path, 3000, [NAND], period=10, sdc="set_max_transition 0.15 [current_design]")
    assert not restructured(design, effort="normal").after.slew_violations


def test_lone_port_buffers_stay_and_others_go(tmp_path):
    gates = [("BUF_X4_R", 2, {"A": "a", "Y": "c"}), ("BUF_X1_R", 6, {"A": "c", "Y": "d"})]
    gates += [("NAND2_X1_R", 10, {"A": "d", "B": "b", "Y": "e"}), ("BUF_X4_R", 14, {"A": "e", "Y": "y"})]
    result = restructured(strip(tmp_path, 20, gates, period=10))
    assert {use.cell: use.count for use in result.after.cells} == {"BUF_X1_R": 2, "NAND2_X1_R": 1}
    text = next(iter(result.netlists.values())).decode()
    assert re.search(r"BUF\w+ \w+ \(\.A\(a\)", text) and re.search(r"BUF\w+ \w+ \([^;]*\.Y\(y\)", text)


@pytest.mark.slow
def test_the_counter_meets_its_clock_with_less_area_and_wire():
    result = restructured(placed_counter())
    assert not result.before.met and result.after.met
    assert result.after.area < 0.66 * result.before.area
    assert result.after.wire_length_um < 0.56 * result.before.wire_length_um


@pytest.mark.slow
@pytest.mark.parametrize("objective, bar", [("area", 0.64), ("power", 0.6)])
def test_the_counter_costs_less_without_positions(objective, bar):
    result = restructured(vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC), objective=objective)
    before, after = (
        getattr(each, {"power": "power_w"}.get(objective, objective)) for each in (result.before, result.after)
    )
    assert result.after.met and after < bar * before


def test_without_recovery_a_design_that_meets_its_clock_stays_as_it_is(tmp_path):
    gates = [("NAND2_X4_R", 90, {"A": "a", "B": "b", "Y": "c"}), ("INV_X1_R", 5, {"A": "c", "Y": "y"})]
    assert not touched(restructured(strip(tmp_path, 100, gates, period=10), recovery=False))


def test_without_recovery_few_instances_are_touched():
    result = restructured(placed_counter(), recovery=False)
    assert result.after.met and len(touched(result)) < 0.2 * result.before.instances


def test_more_changes_buy_more_slack():
    results = {most: restructured(placed_counter(), recovery=False, max_changes=most) for most in (3, 12)}
    assert all(0 < len(touched(result)) <= most for most, result in results.items())
    assert results[3].before.wns_ns < results[3].after.wns_ns < results[12].after.wns_ns


@pytest.mark.slow
def test_a_larger_budget_buys_more_slack():
    design = vlsi_tct.load(COUNTER, LIBS, period=0.15, clock="clk")
    lean, rich = (restructured(design, max_cost=share) for share in ("90%", "120%"))
    assert lean.after.area <= 0.9 * lean.before.area < rich.after.area <= 1.2 * rich.before.area
    assert lean.restructuring.moves and lean.after.wns_ns < rich.after.wns_ns


@pytest.mark.parametrize("hold_time, buffers", [(0.0, 0), (0.06, 3)])
def test_buffers_go_only_as_far_as_hold_allows(tmp_path, hold_time, buffers):
    chain = "\n".join(f"BUF_X1_R b{n} (.A(n{n}), .Y(n{n + 1}));" for n in range(6))
    verilog = f"module top(n0, y); input n0; output y;\n{chain}\nINV_X1_R last (.A(n6), .Y(y));\nendmodule\n"
    sdc = CLOCK.format(10) + f"set_output_delay -min {-hold_time} -clock clk [all_outputs]"
    result = restructured(load_design(tmp_path, verilog, sdc), hold="guard")
    assert result.before.hold_wns_ns > 0 and result.after.hold_wns_ns >= 0
    assert buffers <= kinds(result).count("BUF") <= buffers + 1


@pytest.mark.slow
def test_registers_and_the_clock_tree_stay_where_they_are():
    files = {"def_file": PLACED_ALU.def_file, "lefs": [LEF], "wire_rc": WIRE_RC}
    result = restructured(vlsi_tct.load(PLACED_ALU.netlist, LIBS, sdc=PLACED_ALU_SDC, **files), recovery=False)
    placed = re.compile(r"- (\S+) (?:DFF|CLK)\S+ .*?(\( \d+ \d+ \))")
    before, after = (
        dict(placed.findall(text.decode())) for text in (PLACED_ALU.def_file.read_bytes(), result.def_text)
    )
    assert result.after.wns_ns > result.before.wns_ns and result.edits and before and after == before
