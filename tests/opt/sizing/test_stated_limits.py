"""Sizing adds no violation of any kind, lets none grow, and keeps a minimum delay that is met."""

import itertools
import re

import numpy as np
import pytest
from cli_samples import LIBS
from permission_samples import load_top, optimized_text, write_top
from placed_samples import LEF, PLACED_ALU, PLACED_ALU_SDC, WIRE_RC

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.options import Settings
from vlsi_tct.timing import rules

LOADS = 4
FAN = ("BUF_X2_R d (.A(a), .Y(n))", *(f"INV_X1_R g{n} (.A(n), .Y(w{n}))" for n in range(LOADS)), "assign y = w0")


def size_of(cell):
    return int(re.search(r"_X(\d)", cell)[1])


def with_fanouts(folder, sdc):
    """An inverter's input counts as much as its size, and a buffer drives four times its size."""

    def restated(found):
        if "cell (INV" in found[0]:
            return found[0].replace("direction : input;", f"direction : input; fanout_load : {size_of(found[0])};")
        return found[0].replace("direction : output;", f"direction : output; max_fanout : {4 * size_of(found[0])};")

    (lib := folder / "fanouts.lib").write_text(
        re.sub(r"(?ms)^  cell \((?:INV|BUF)_.*?^  }\n", restated, LIBS[0].read_text())
    )
    netlist, sdc = write_top(folder, FAN, sdc)
    return vlsi_tct.load(netlist, [lib], sdc=sdc)


@pytest.mark.parametrize("limit", [3, 4, 5, 7, 100])
def test_no_combination_of_the_options_adds_a_fanout_violation(tmp_path, limit):
    session = session_of(with_fanouts(tmp_path, f"set_max_fanout {limit} [current_design]"))
    choices = prepare(session, Settings(threads=1), Warnings()).choices
    rows = choices.state.decisions[:-1]
    totals = set()
    for picks in itertools.product(*map(range, rows["first_option"], rows["end_option"])):
        driver, *loads = (size_of(session.design.cells[cell].name) for cell in choices.cells(np.array(picks)))
        assert sum(loads) <= min(max(limit, LOADS), 4 * driver)
        totals.add(sum(loads))
    assert max(totals) == {3: 4, 4: 4, 5: 5, 7: 7, 100: 7}[limit]


def test_what_a_net_has_to_spare_goes_to_its_critical_load(tmp_path):
    sdc = "set_max_fanout 7 [current_design]\nset_load 0.04 y\nset_output_delay 0.95 -clock clk y"
    assert re.findall(r"INV_X(\d)", optimized_text(with_fanouts(tmp_path, sdc))) == ["4", "1", "1", "1"]


@pytest.mark.parametrize("design_rules", ["repair", "keep"])
def test_a_violation_does_not_grow_to_save_area(tmp_path, design_rules):
    statements = "INV_X8_R u0 (.A(a), .Y(n))", "INV_X8_R u1 (.A(n), .Y(y))"
    design = load_top(tmp_path, statements, "set_load 0.1 y\nset_max_transition 0.001 [get_ports y]")
    before = vlsi_tct.report(design, threads=1).before.violations
    after = vlsi_tct.optimize(design, design_rules=design_rules, threads=1).after.violations
    assert len(before) == len(after) == 1 and after[0].value <= before[0].value * (1 + 1e-5)


def test_a_violation_on_a_propagated_clock_does_not_grow_for_timing(tmp_path):
    clock_pin = re.search(r"(?s)cell \(DFF_X4_R\).*?pin \(CK\) {.*?max_transition", text := LIBS[0].read_text())[0]
    (lib := tmp_path / "heavy.lib").write_text(text.replace(clock_pin, clock_pin.replace(": 0.0008", ": 0.0018")))
    statements = "BUF_X1_R tree (.A(ck), .Y(c))", "DFF_X1_R r (.CK(c), .D(a), .Q(y))"
    timing = "set_propagated_clock clk\nset_load 0.04 y\n"
    timing += "set_output_delay 0.9 -clock clk y\nset_input_delay 0.3 -clock clk a\n"
    for limit, cell in ((1, "DFF_X4_R"), (0.0001, "DFF_X2_R")):
        netlist, sdc = write_top(tmp_path, statements, f"{timing}set_max_capacitance {limit} [get_pins tree/Y]")
        for restructure in ("none", "buffers"):
            text = optimized_text(
                vlsi_tct.load(netlist, [lib], sdc=sdc), restructure=restructure, dont_use=["BUF*", "INV*"]
            )
            assert cell in text


@pytest.mark.parametrize("hold", ["auto", "ignore"])
@pytest.mark.parametrize("restructure", ["none", "logic"])
def test_a_minimum_delay_stays_met_while_hold_does_not_count(tmp_path, hold, restructure):
    slow = "DLY_X1_R d1 (.A(a), .Y(m))", "BUF_X1_R d2 (.A(m), .Y(y))"
    register = "DLY_X1_R d3 (.A(a), .Y(late))", "DFF_X1_R r (.CK(ck), .D(late))"
    sdc = "set_clock_uncertainty -hold 0.03 clk\nset_min_delay 0.06 -from a -to y"
    text = optimized_text(load_top(tmp_path, (*slow, *register), sdc), hold=hold, restructure=restructure)
    assert text.count("DLY") == 1 and not re.search(r"DLY\w+ d3", text)


@pytest.mark.slow
def test_no_pin_of_a_resistive_net_gets_worse(tmp_path):
    (limit := tmp_path / "limit.sdc").write_text("set_max_transition 0.06 [current_design]\n")
    placed = {"lefs": [LEF], "def_file": PLACED_ALU.def_file, "wire_rc": WIRE_RC}
    session = session_of(vlsi_tct.load(PLACED_ALU.netlist, LIBS, sdc=[PLACED_ALU_SDC, limit], **placed))
    problem = prepare(session, Settings(threads=1, effort="low", design_rules="keep"), Warnings())
    before = rules.slews(problem.scenes.first)
    outcome = problem.size()
    after = rules.slews(problem.scenes.first)
    assert before.broken.sum() > 100 and np.sum(outcome.cells != session.design.decision_cell) > 10
    assert np.all(after.values <= np.maximum(before.values * (1 + 1e-4), after.limits))
