"""Sizing at several corners, under the hold guard, and for power."""

import dataclasses
import itertools
import random
import re

import numpy as np
import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, PORTS, ROOT, load_design, module
from opensta import endpoint_slacks
from random_designs import sample
from sizing_samples import CORNERS, SETTINGS, load_at_corners, swapped, with_cells

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.core import threads as team
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.opt.sizing.stages import running
from vlsi_tct.opt.sizing.stages import schedule as search
from vlsi_tct.opt.sizing.stages.design_rules import limit_ratios
from vlsi_tct.opt.sizing.tuning import TUNING

CLOCK = "create_clock -name clk -period {} [get_ports ck]\n"


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(search, "TUNING", TUNING._replace(search_work=0, trade_work=1e5, most_sweeps=80))


def alone(netlist, sdc, corner, **options):
    """The netlist timed at one corner, with hold."""
    design = vlsi_tct.load(netlist, corners={corner: CORNERS[corner]}, sdc=sdc, **options)
    return vlsi_tct.report(design, paths=0).before


def assert_no_worse(before, after):
    assert after.wns_ns >= min(before.wns_ns, 0) - 1e-7 and after.tns_ns >= before.tns_ns - 1e-7
    assert {(v.rule, v.pin) for v in after.violations} <= {(v.rule, v.pin) for v in before.violations}
    assert after.hold_slacks.keys() == before.hold_slacks.keys()
    assert all(slack >= min(before.hold_slacks[pin], 0) - 1e-8 for pin, slack in after.hold_slacks.items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_never_worse_at_any_corner(seed, tmp_path):
    rng = random.Random(seed)
    made = sample(seed, gates=25, period=rng.choice((0.3, 0.5, 1, 2)))
    made.sdc = [line for line in made.sdc if not re.fullmatch(r"set_false_path -\w+ \[get_clocks \w+\]", line)]
    made.sdc += [f"set_clock_uncertainty -hold {rng.choice((0.05, 0.1, 0.2))} [all_clocks]"]
    netlist, sdc = made.write(tmp_path)
    model, objective = ("lumped", "rc")[seed % 2], ("area", "leakage", "power")[seed % 3]
    design = vlsi_tct.load(netlist, corners=CORNERS, sdc=sdc, delay_model=model)
    sizing = vlsi_tct.optimize(design, objective=objective, effort="low", method=("auto", "tct")[seed % 4 == 3])
    vlsi_tct.write_netlist(sizing, tmp_path / "sized.v")
    assert sizing.swaps and sizing.hold_guarded
    for corner in CORNERS:
        before, after = (alone(file, sdc, corner, delay_model=model) for file in (netlist, tmp_path / "sized.v"))
        assert_no_worse(before, after)
        claimed = sizing.after.corners[corner]
        assert (claimed.wns_ns, claimed.hold_wns_ns) == pytest.approx((after.wns_ns, after.hold_wns_ns), abs=1e-6)


@pytest.mark.needs("sta", "prlimit")
def test_opensta_finds_setup_met_and_hold_kept_where_one_corner_would_not(tmp_path):
    sdc = tmp_path / "signoff.sdc"
    sdc.write_text(
        re.sub(r"-period \S+", "-period 0.62", COUNTER_SDC.read_text())
        + "set_clock_uncertainty -hold 0.15 [all_clocks]\n"
    )

    def harms(sizing):
        vlsi_tct.write_netlist(sizing, tmp_path / "sized.v")
        (tmp_path / "input.v").write_text(COUNTER.read_text())
        found = set()
        for libraries in CORNERS.values():
            before, after, setup = (
                endpoint_slacks(tmp_path / file, sdc, "counter", check=check, libs=libraries)
                for file, check in (("input.v", "hold"), ("sized.v", "hold"), ("sized.v", "setup"))
            )
            found |= {"hold" for pin, slack in after.items() if slack < min(before[pin], 0) - 1e-5}
            found |= {"setup" for slack in setup.values() if slack < 0}
        return found

    design = vlsi_tct.load(COUNTER, corners={name: CORNERS[name] for name in ("typical", "slow", "fast")}, sdc=sdc)
    assert harms(vlsi_tct.optimize(design, effort="low")) == set()
    assert harms(vlsi_tct.optimize(design, effort="low", hold="ignore")) == {"hold"}
    assert "setup" in harms(vlsi_tct.optimize(vlsi_tct.load(COUNTER, LIBS, sdc=sdc), effort="low"))


def test_a_chain_against_every_combination(tmp_path):
    """The cheapest cells that are fast enough at the slow corner, and slow enough at the fast one."""
    cells, corners = ("BUF_X1_R", "BUF_X2_R", "DLY_X1_R"), {name: CORNERS[name][:1] for name in ("fast", "slow")}
    sdc = CLOCK.format(0.6) + PORTS + "set_output_delay -min -0.15 -clock clk y\nset_load 0.03 y\n"

    gates = (f"DLY_X1_R u{n} (.A(n{n}), .Y(n{n + 1}))" for n in range(3))
    design = load_at_corners(tmp_path, module("assign n0 = a", *gates, "assign y = n3"), sdc, corners)
    timings = [vlsi_tct.report(with_cells(design, own), paths=0).before for own in itertools.product(cells, repeat=3)]
    best = min(timing.area for timing in timings if timing.met and timing.hold_wns_ns >= 0)
    assert best > min(timing.area for timing in timings if timing.met)
    after = vlsi_tct.optimize(design, dont_use=["*_X4_*", "*_X8_*", "DLY_X2_R"]).after
    assert after.met and after.hold_wns_ns >= 0 and after.area == best


def test_a_scene_that_was_wrongly_left_out_joins_the_search(tmp_path, monkeypatch):
    sdc = CLOCK.format(0.2) + PORTS + "set_output_delay -min -0.03 -clock clk y\nset_load 0.04 y\n"
    design = load_at_corners(tmp_path, module("BUF_X8_L u (.A(a), .Y(n))", "BUF_X1_R v (.A(n), .Y(y))"), sdc)
    expected = vlsi_tct.optimize(design)
    monkeypatch.setattr(running, "dominant_scenes", lambda scenes, _: {scenes.late["fast"]})
    found = vlsi_tct.optimize(design)
    assert not found.before.met and found.after.met and found.after.area == expected.after.area


@pytest.mark.parametrize(
    ("uncertainty", "hold", "expected"),
    [(0, "auto", {"slow": "BUF_X1_R"}), (0.15, "auto", {}), (1, "guard", {}), (0, "ignore", {})],
)
def test_past_layout_a_delay_cell_goes_only_where_hold_allows(tmp_path, uncertainty, hold, expected):
    text = module("DFF_X1_R r (.CK(ck), .D(a), .Q(q))", "DLY_X1_R slow (.A(q), .Y(y))")
    sdc = CLOCK.format(5) + PORTS + f"set_propagated_clock clk\nset_clock_uncertainty -hold {uncertainty} clk"
    assert swapped(vlsi_tct.optimize(load_design(tmp_path, text, sdc), hold=hold)) == expected


@pytest.mark.parametrize("corners", [["typical"], ["slow", "fast"]])
def test_violations_that_restructuring_brought_are_repaired_even_at_the_cost_of_slack(tmp_path, corners):
    text = module("INV_X1_R weak (.A(a), .Y(big))", "BUF_X1_R quick (.A(a), .Y(y))", "DFF_X1_R r (.CK(ck), .D(big))")
    sdc = CLOCK.format(100) + PORTS + "set_drive 50 a\nset_load 0.1 [get_nets big]\nset_max_delay 0.01 -to y"
    session = session_of(load_at_corners(tmp_path, text, sdc, {name: CORNERS[name] for name in corners}))

    def is_broken_after(is_gained):
        problem = prepare(session, dataclasses.replace(SETTINGS, design_rules="keep"), Warnings())
        gained = {name: (limit_ratios(timer) > 1) & is_gained for name, timer in problem.scenes.late.items()}
        problem.size(gained=gained)
        return any(np.any(limit_ratios(timer) > 1) for timer in problem.scenes.late.values())

    assert is_broken_after(False) and not is_broken_after(True)


def test_hold_that_restructuring_took_is_won_back(tmp_path):
    sdc = CLOCK.format(5) + PORTS + "set_output_delay -min -0.02 -clock clk y\nset_load 0.01 y\n"
    session = session_of(load_at_corners(tmp_path, module("BUF_X4_L u (.A(a), .Y(y))"), sdc))
    problem = prepare(session, SETTINGS, Warnings(), hold_floors={})
    fast = problem.scenes.early["fast"]
    assert fast.end_slacks().min() < 0
    problem.size()
    assert fast.end_slacks().min() >= 0


def test_threads_change_no_byte_at_several_corners(monkeypatch):
    monkeypatch.setattr(team, "_NETS_PER_THREAD", 100)
    monkeypatch.setattr("vlsi_tct.arguments.available_cores", lambda: 2)
    design = vlsi_tct.load(ROOT / "netlists/alu.v", corners=CORNERS, sdc=ROOT / "netlists/alu.sdc")
    one, two = (vlsi_tct.optimize(design, effort="low", threads=count) for count in (1, 2))
    assert one.swaps and one.netlists == two.netlists


def test_power_is_lower_than_when_sizing_for_area_or_leakage():
    design = vlsi_tct.load(ROOT / "netlists/alu.v", LIBS, sdc=ROOT / "netlists/alu.sdc")
    area, leakage, power = (
        vlsi_tct.optimize(design, objective=name, effort="low") for name in ("area", "leakage", "power")
    )
    assert power.after.met and power.cost_floor <= power.after.power_w < min(area.after.power_w, leakage.after.power_w)


def test_the_least_power_against_every_combination(tmp_path):
    text = module("INV_X2_R u (.A(a), .Y(n))", "INV_X2_R v (.A(n), .Y(m))", "BUF_X2_R w (.A(m), .Y(y))")
    sdc = CLOCK.format(0.1) + PORTS + "set_load 0.03 y\nset_driving_cell -lib_cell INV_X1_R a\n"
    design = load_design(tmp_path, text, sdc)
    found = vlsi_tct.optimize(design, objective="power", dont_use=["*_L", "*_X8_*"]).after
    powers = []
    for drives in itertools.product("124", repeat=3):
        cells = [f"{family}_X{drive}_R" for family, drive in zip(("INV", "INV", "BUF"), drives, strict=True)]
        timing = vlsi_tct.report(with_cells(design, cells), paths=0).before
        powers += [timing.power_w] * timing.met
    assert len(powers) > 1 and found.met and found.power_w == pytest.approx(min(powers))
