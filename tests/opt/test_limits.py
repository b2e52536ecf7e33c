"""A budget of cost, a limit on changes, and the shortest period."""

import itertools
import re

import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, load_counter, load_design, module
from opensta import worst_slack
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC
from sizing_samples import with_cells

import vlsi_tct
from vlsi_tct.core.errors import Warnings
from vlsi_tct.power.activities import find_activities
from vlsi_tct.power.model import PowerModel
from vlsi_tct.timing.scenes import build_scenes

SIZES = ["X1", "X2", "X4", "X8"]
KINDS = ["INV", "NAND2", "INV"]
CHAIN = module(
    "wire n, m", "INV_X1_R g0 (.A(a), .Y(n))", "NAND2_X1_R g1 (.A(n), .B(n), .Y(m))", "INV_X1_R g2 (.A(m), .Y(y))"
)
TOO_FAST = "set_max_delay 0.001 -from a -to y\nset_load 0.05 y\nset_driving_cell -lib_cell INV_X1_R a\n"
LEAKAGE = {"objective": "leakage", "effort": "low", "threads": 1}
PLAIN = {"dont_use": "*_L", "design_rules": "keep", "threads": 1}


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """The design, and the area, slack and number of changes of every sizing of it that breaks no limit."""
    design = load_design(tmp_path_factory.mktemp("chain"), CHAIN, TOO_FAST)
    known, every = vlsi_tct.api.session_of(design).design.cell_index, []
    for sizes in itertools.product(SIZES, repeat=len(KINDS)):
        cells = [f"{kind}_{size}_R" for kind, size in zip(KINDS, sizes, strict=True)]
        if all(cell in known for cell in cells):
            timing = vlsi_tct.report(with_cells(design, cells), paths=0).before
            if not timing.slew_violations + timing.load_violations:
                every.append((timing.area, timing.wns_ns, sum(size != "X1" for size in sizes)))
    return design, every


@pytest.mark.parametrize("share", [1.2, 1.5, 2.0, 3.0])
def test_the_timing_within_a_budget_is_near_the_best_that_fits(chain, share):
    design, every = chain
    result = vlsi_tct.optimize(design, max_cost=f"{share:.0%}", **PLAIN)
    budget = share * result.before.area
    assert result.fits_max_cost and result.after.area <= budget + 1e-9
    assert result.after.wns_ns >= 1.05 * max(slack for area, slack, _ in every if area <= budget)


def test_one_change_is_the_best_one(chain):
    design, every = chain
    result = vlsi_tct.optimize(design, max_changes=1, **PLAIN)
    assert len(result.swaps) == 1
    assert result.after.wns_ns == pytest.approx(max(slack for _, slack, changes in every if changes <= 1), rel=0.02)


@pytest.mark.slow
def test_a_budget_below_the_input_is_reached_at_the_price_of_slack():
    fast = vlsi_tct.optimize(load_counter(), objective="leakage", effort="low", threads=1)
    lean = vlsi_tct.optimize(fast, objective="leakage", max_cost="85%", effort="low", threads=1)
    assert 0.83 * fast.after.leakage_w < lean.after.leakage_w <= 0.85 * fast.after.leakage_w
    assert lean.fits_max_cost and lean.after.wns_ns < 0 <= fast.after.wns_ns


@pytest.mark.slow
def test_a_leakage_in_watts_is_met_with_room_for_another_weighting():
    fast = vlsi_tct.optimize(load_counter(), objective="leakage", effort="low", threads=1)
    watts = 0.85 * fast.after.leakage_w
    lean = vlsi_tct.optimize(fast, objective="leakage", max_cost=f"{watts * 1e9}nW", effort="low", threads=1)
    assert lean.fits_max_cost and 0.96 * watts < lean.after.leakage_w <= 0.99 * watts


def counter_with_states(folder):
    """Each cell leaks 12% more than its `cell_leakage_power` while its pin A is high."""

    def with_states(found):
        return f'{found[0]} leakage_power () {{ when : "A"; value : {1.12 * float(found[1])}; }}'

    for lib in LIBS:
        (folder / lib.name).write_text(re.sub(r"cell_leakage_power : ([\d.]+);", with_states, lib.read_text()))
    return vlsi_tct.load(COUNTER, [folder / lib.name for lib in LIBS], sdc=COUNTER_SDC)


def leakage_by_states(result):
    timer = build_scenes(vlsi_tct.api.session_of(result), Warnings(), hold=False).first
    return PowerModel(timer, find_activities(timer)).total().leakage


@pytest.mark.slow
@pytest.mark.parametrize(("restructure", "share"), [("none", 0.85), ("logic", 0.63)])
def test_a_leakage_in_watts_also_fits_with_the_states_weighted(tmp_path, restructure, share):
    fast = vlsi_tct.optimize(counter_with_states(tmp_path), **LEAKAGE)
    watts = share * fast.after.leakage_w
    lean = vlsi_tct.optimize(fast, max_cost=f"{watts * 1e9}nW", restructure=restructure, **LEAKAGE)
    assert 1.03 * lean.after.leakage_w < leakage_by_states(lean) and 0.9 * watts < leakage_by_states(lean) <= watts


@pytest.mark.slow
def test_a_leakage_that_the_input_fits_only_as_reported_is_meant_so(tmp_path):
    design = counter_with_states(tmp_path)
    watts = 1.02 * vlsi_tct.report(design).before.leakage_w
    result = vlsi_tct.optimize(design, max_cost=f"{watts * 1e9}nW", **LEAKAGE)
    assert result.after.wns_ns > result.before.wns_ns and result.after.leakage_w <= watts < leakage_by_states(result)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "is_spent"), [("100%", True), ("10000%", False)])
def test_far_from_its_clock_a_placed_design_is_sized_again_only_with_budget_left(tmp_path, share, is_spent):
    (sdc := tmp_path / "fast.sdc").write_text("create_clock -period 0.1 clk\n")
    design = vlsi_tct.load(COUNTER, LIBS, sdc=sdc, def_file=PLACED_COUNTER.def_file, lefs=[LEF], wire_rc=WIRE_RC)
    result = vlsi_tct.optimize(design, restructure="logic", objective="leakage", max_cost=share, effort="low")
    assert result.fits_max_cost and result.before.wns_ns < result.after.wns_ns < 0
    assert (result.after.leakage_w > 0.9 * result.max_cost) == is_spent
    assert ("global" not in {step.stage for step in result.steps}) == is_spent


def test_if_nothing_fits_the_result_says_so():
    result = vlsi_tct.optimize(load_counter(), max_cost="10%", effort="low", threads=1)
    assert not result.fits_max_cost and result.after.area < result.before.area


@pytest.mark.parametrize("restructure", ["none", "buffers"])
def test_a_diff_of_the_def_shows_no_more_instances_than_allowed(restructure):
    placed = {"lefs": LEF, "def_file": PLACED_COUNTER.def_file, "wire_rc": WIRE_RC}
    design = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER.with_suffix(".sdc"), **placed)
    result = vlsi_tct.optimize(design, restructure=restructure, max_changes=10, effort="low", threads=1)

    def components(text):
        return set(text[text.index("COMPONENTS") : text.index("END COMPONENTS")].splitlines()[1:])

    changed = components(PLACED_COUNTER.def_file.read_text()) ^ components(result.def_text.decode())
    touched = {line.split()[1] for line in changed} | {"/".join(edit.path) for edit in result.edits}
    assert 0 < len(touched) <= 10 and result.after.wns_ns > result.before.wns_ns


@pytest.mark.slow
@pytest.mark.parametrize("restructure", ["none", "logic"])
def test_the_shortest_period_is_met_in_opensta_and_is_tight(tmp_path, restructure):
    design = vlsi_tct.load(COUNTER, LIBS, period=1.0)
    result = vlsi_tct.optimize(design, min_period=True, max_cost="100%", restructure=restructure, effort="low")
    vlsi_tct.write_netlist(result, tmp_path / "new.v")
    ports = "set_input_delay 0 -clock clk [delete_from_list [all_inputs] [get_ports clk]]\n"
    ports += "set_output_delay 0 -clock clk [all_outputs]\n"
    (tmp_path / "new.sdc").write_text(f"create_clock -period {result.min_period_ns} clk\n{ports}")
    slack = worst_slack(tmp_path / "new.v", tmp_path / "new.sdc", result.top)
    assert 0 <= slack < 0.01 * result.min_period_ns and result.after.area <= result.before.area
    assert result.min_period_ns < 0.9 * (1.0 - result.before.wns_ns)
