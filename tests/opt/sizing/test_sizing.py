"""What sizing promises, judged by timing the written netlist afresh, by brute force and by Yosys."""

import itertools
import random
import re
import subprocess

import pytest
from cli_samples import LIBS, NESTED_TOP, PORTS, ROOT, STAGE, load_counter, load_design, module, write_design
from opensta import endpoint_slacks
from random_designs import GATES, Sample, sample
from sizing_samples import swapped, with_cells

import vlsi_tct
from vlsi_tct.core import threads as team
from vlsi_tct.opt.sizing import budget
from vlsi_tct.opt.sizing.stages import relax
from vlsi_tct.opt.sizing.stages import schedule as search
from vlsi_tct.opt.sizing.tuning import TUNING

CLOCK = "create_clock -name clk -period {} [get_ports ck]\n"
FLAGS = {
    "objective": ("area", "leakage"),
    "method": ("auto", "tct"),
    "design_rules": ("repair", "keep"),
    "margin": (0, 0, 0.02),
    "recovery": (True, True, False),
    "same_footprint": (False, False, True),
}


def broken_rules(timing):
    return {(violation.rule, violation.pin) for violation in timing.violations}


def reloaded(sizing, folder, sdc):
    vlsi_tct.write_netlist(sizing, folder / "sized.v")
    return vlsi_tct.report(vlsi_tct.load(folder / "sized.v", LIBS, sdc=sdc)).before


@pytest.mark.parametrize("seed", range(100))
def test_never_worse(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(budget.Budget, "seconds", lambda self: self.work / self.sweep)  # a clock that counts sweeps
    made = sample(seed, gates=25, period=rng.choice((0.04, 0.3, 0.5, 1, 2)))
    made.sdc = [line for line in made.sdc if not re.fullmatch(r"set_false_path -\w+ \[get_clocks \w+\]", line)]
    design = made.load(tmp_path)
    flags = {name: rng.choice(values) for name, values in FLAGS.items()}
    sizing = vlsi_tct.optimize(design, effort="low", time_limit=(None, None, 20, None, 100)[seed % 5], **flags)
    before, after = sizing.before, reloaded(sizing, tmp_path, tmp_path / "top.sdc")
    assert dict(after.endpoint_slacks) == pytest.approx(dict(sizing.after.endpoint_slacks), abs=1e-6)
    assert after.wns_ns >= min(before.wns_ns, 0) - 1e-7 and after.tns_ns >= before.tns_ns - 1e-7
    assert broken_rules(after) <= broken_rules(before)
    assert all(violation.reason for violation in sizing.after.violations)
    cost = {"area": lambda timing: timing.area, "leakage": lambda timing: timing.leakage_w}[flags["objective"]]
    assert cost(after) >= sizing.cost_floor * (1 - 1e-9)
    if before.wns_ns >= flags["margin"] and (flags["design_rules"] == "keep" or not before.violations):
        assert cost(after) <= cost(before) * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize("seed", range(30))
def test_a_clock_reported_as_met_is_met_in_opensta(seed, tmp_path):
    made = sample(seed, features=["clocks", "exceptions", "propagated", "derates", "ports", "gating"], period=2.5)
    # Versions of OpenSTA disagree on the wire load model of a port that has a load.
    made.sdc = [line for line in made.sdc if not line.startswith("set_wire_load_model")]
    design = made.load(tmp_path)
    margin = max(vlsi_tct.report(design).before.wns_ns, 0) + 0.01
    sizing = vlsi_tct.optimize(design, margin=margin, objective="leakage", effort="low")
    vlsi_tct.write_netlist(sizing, tmp_path / "sized.v")
    theirs = endpoint_slacks(tmp_path / "sized.v", tmp_path / "top.sdc")
    assert min(theirs.values()) == pytest.approx(sizing.after.wns_ns, abs=2e-5)


def tiny(seed):
    """Up to eight gates, each with the two or three regular-Vt cells that `tiny_options` allows."""
    rng, count = random.Random(seed), 4 + seed % 5
    made, nets = Sample(rng, frozenset(), inputs=["a", "b", "c"], outputs=["y"]), ["a", "b", "c"]
    for number in range(count):
        family = rng.choice(("INV", "NAND2", "NOR2", "XOR2", "AOI21"))
        pins = dict(zip(GATES[family], [nets[-1], *rng.sample(nets[:-1], 2)], strict=False))
        if family == "INV":  # a gate that read both of its nets would make pulses, and be left alone
            nets.pop()
        nets.append("y" if number == count - 1 else f"n{number}")
        made.instances.append((f"{family}_X1_R", f"u{number}", {**pins, "Y": nets[-1]}))
    made.sdc = ["create_clock -name v -period 1", "set_input_delay 0 -clock v [all_inputs]"]
    made.sdc += ["set_driving_cell -lib_cell BUF_X4_R [all_inputs]", "set_load 0.03 y", "set_load 0.01 [get_nets n1]"]
    made.sdc += ["set_output_delay 0 -clock v y"]
    return made


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_small_designs_against_every_combination(seed, tmp_path):
    made = tiny(seed)
    drives = (1, 2, 4) if len(made.instances) <= 5 else (1, 4)
    first, points = made.load(tmp_path), []
    for combination in itertools.product(drives, repeat=len(made.instances)):
        cells = [
            cell.replace("X1", f"X{drive}") for (cell, _, _), drive in zip(made.instances, combination, strict=True)
        ]
        timing = vlsi_tct.report(with_cells(first, cells), paths=0).before
        if not timing.violations:
            points.append((1 - timing.wns_ns, timing.area))
    fastest, slowest = min(points)[0], min(points, key=lambda point: point[1])[0]
    barred = ["*_L", "*_X8_*", *["*_X2_*"] * (2 not in drives)]
    for share in (-0.5, 0.1, 0.4, 0.8):
        period = fastest + share * (slowest - fastest)
        made.sdc[0] = f"create_clock -name v -period {period}"
        after = vlsi_tct.optimize(made.load(tmp_path), dont_use=barred).after
        if share < 0:
            assert period - after.wns_ns == pytest.approx(fastest, rel=1e-3)
        else:
            best = min(area for delay, area in points if delay <= period)
            assert after.met and after.area == best


@pytest.mark.slow
@pytest.mark.needs("yosys")
@pytest.mark.parametrize("method", ["auto", "tct"])
def test_yosys_proves_the_result_equivalent(method, tmp_path):
    sizing = vlsi_tct.optimize(load_counter(), method=method, effort="low")
    assert len(sizing.swaps) > 20
    vlsi_tct.write_netlist(sizing, tmp_path / "good.v")
    (tmp_path / "bad.v").write_text((tmp_path / "good.v").read_text().replace("NAND2_", "NOR2_", 1))

    def is_proved(netlist):
        script = [f"read_liberty -ignore_miss_func {lib}" for lib in LIBS]
        script += [f"read_verilog {ROOT}/netlists/counter.v", "rename counter gold", f"read_verilog {netlist}"]
        script += ["flatten", "async2sync", "opt_clean -purge", "equiv_make gold counter both", "hierarchy -top both"]
        script += ["equiv_simple", "equiv_induct", "equiv_status -assert"]
        return (
            subprocess.run(["yosys", "-q", "-p", "; ".join(script)], cwd=tmp_path, capture_output=True).returncode == 0
        )

    assert is_proved("good.v") and not is_proved("bad.v")


@pytest.mark.slow
def test_threads_change_no_byte(monkeypatch):
    monkeypatch.setattr(team, "_NETS_PER_THREAD", 100)
    monkeypatch.setattr("vlsi_tct.arguments.available_cores", lambda: 3)
    design = vlsi_tct.load(ROOT / "netlists/mac.v", LIBS, sdc=ROOT / "netlists/mac.sdc")
    one, *others = (vlsi_tct.optimize(design, objective="leakage", effort="low", threads=n) for n in (1, 2, 3))
    assert one.after.met and others == [one, one]


@pytest.mark.parametrize(("name", "objective", "most"), [("counter", "area", 1.003), ("alu", "leakage", 1.081)])
def test_the_bundled_designs_cost_no_more_than_they_did(name, objective, most):
    """`most` is the cost over that of all the cheapest cells, with a little to spare."""
    design = vlsi_tct.load(ROOT / f"netlists/{name}.v", LIBS, sdc=ROOT / f"netlists/{name}.sdc")
    sizing = vlsi_tct.optimize(design, objective=objective)
    cost = sizing.after.area if objective == "area" else sizing.after.leakage_w
    assert sizing.after.met and cost / sizing.cost_floor <= most


def test_closure_rounds_within_the_guarantee():
    sizing = vlsi_tct.optimize(load_counter(), method="tct", objective="leakage")
    assert sizing.after.met and sizing.roundings
    for done in sizing.roundings:
        assert done.lp_bound <= done.cost * (1 + 1e-6) and done.ratio <= done.guarantee == max(1, done.depth / 2)


def test_a_closure_that_stalls_starts_again_from_a_few_sweeps_and_says_so(monkeypatch):
    assert not vlsi_tct.optimize(load_counter(), method="tct", effort="low").notes
    monkeypatch.setattr(search, "TUNING", TUNING._replace(tct_closures=0))
    sizing = vlsi_tct.optimize(load_counter(), method="tct", effort="low")
    assert sizing.after.met and "started again from 15 sweeps of relaxation" in sizing.notes[0]


def test_a_margin_is_slack_to_spare():
    after = vlsi_tct.optimize(load_counter(), margin="20ps", effort="low").after
    assert 0.02 <= after.wns_ns < 0.03


def test_without_recovery_only_what_timing_needs_changes():
    needed = vlsi_tct.optimize(load_counter(), recovery=False, effort="low")
    assert needed.after.met and 0 < len(needed.swaps) <= 15
    easy = vlsi_tct.load(ROOT / "netlists/counter.v", LIBS, period="2ns")
    assert not vlsi_tct.optimize(easy, recovery=False).swaps and vlsi_tct.optimize(easy, effort="low").swaps


def test_the_same_footprint_swaps_only_flavours():
    sizing = vlsi_tct.optimize(load_counter(), same_footprint=True, effort="low")
    assert sizing.after.met and {(swap.old_cell[:-1] == swap.new_cell[:-1]) for swap in sizing.swaps} == {True}


def test_no_time_at_all_returns_the_input():
    sizing = vlsi_tct.optimize(load_counter(), time_limit=0)
    assert sizing.timed_out and not sizing.swaps and sizing.after.wns_ns == sizing.before.wns_ns


def test_equal_areas_do_not_bring_in_leaky_cells(tmp_path):
    design = load_design(tmp_path, module("BUF_X4_L b (.A(a), .Y(y))"), CLOCK.format(5) + PORTS)
    assert swapped(vlsi_tct.optimize(design)) == {"b": "BUF_X1_R"}


def test_what_is_left_alone(tmp_path):
    text = module(
        "BUF_X8_R tree (.A(ck), .Y(leaf))",
        "DFF_X4_R r (.CK(leaf), .D(a), .Q(n0))",
        "(* keep *) BUF_X8_R by_verilog (.A(n0), .Y(n1))",
        *(f"BUF_X8_R {name} (.A(n{n}), .Y(n{n + 1}))" for n, name in enumerate(("by_sdc", "by_flag", "free"), 1)),
        "BUF_X8_R untimed (.A(n4), .Y())",
        "assign y = n4",
    )
    design = load_design(tmp_path, text, CLOCK.format(5) + PORTS + "set_dont_touch by_sdc\nset_dont_use */BUF_X1_R")
    sizing = vlsi_tct.optimize(design, dont_touch="by_f*", dont_use=["*_L", "DLY*"])
    assert swapped(sizing) == {"r": "DFF_X1_R", "free": "BUF_X2_R"}
    assert sizing.coverage.frozen_cells == {"clock network": 1, "dont_touch": 3}


@pytest.mark.parametrize("marked", ["DLY_X1_R", "HB1_R", "CKBUF_R"])
def test_a_new_delay_or_clock_cell_comes_in_only_if_it_is_allowed_or_in_use(tmp_path, marked):
    """Each is the cheapest buffer here. The last two have an ordinary buffer's tables."""
    model = "DLY_X1_R" if marked == "DLY_X1_R" else "BUF_X1_R"
    header = f"cell ({marked}) {{ area : 0.1;" + " is_clock_cell : true;" * (marked == "CKBUF_R")
    (tmp_path / "cells.lib").write_text(re.sub(rf"cell \({model}\) {{\s*area : [^;]*;", header, LIBS[0].read_text()))

    def cell(*others, **flags):
        text = module("BUF_X4_R b (.A(a), .Y(y))", "DFF_X1_R r (.CK(leaf), .D(a))", *others)
        write_design(tmp_path, text, CLOCK.format(5) + PORTS)
        design = vlsi_tct.load(tmp_path / "design.v", tmp_path / "cells.lib", sdc=tmp_path / "design.sdc")
        return swapped(vlsi_tct.optimize(design, **flags))["b"]

    assert cell() != marked and cell(f"{marked} tree (.A(ck), .Y(leaf))") != marked
    assert cell(allow=marked[:2] + "*") == marked == cell(f"{marked} other (.A(a), .Y())")


def test_a_driving_cell_is_not_loaded_past_its_own_limits(tmp_path):
    """The larger gate would be faster, and the port's cell has no load to spare for it."""
    limit = float(re.search(r"cell \(INV_X1_R\).*?max_capacitance : ([\d.e-]+)", LIBS[0].read_text(), re.S)[1])
    sdc = CLOCK.format(0.05) + PORTS + "set_load 0.04 y\nset_driving_cell -lib_cell INV_X1_R a\n"

    def sized(spare):
        design = load_design(tmp_path, module("INV_X1_R u (.A(a), .Y(y))"), sdc + f"set_load {limit - spare} a")
        return vlsi_tct.optimize(design, dont_use="*_L")

    tight, roomy = sized(0.0022), sized(0.03)
    assert not tight.before.violations and not tight.after.violations
    assert tight.after.area < roomy.after.area


def test_a_module_used_twice_suits_both_uses_and_costs_twice(tmp_path):
    sizing = vlsi_tct.optimize(load_design(tmp_path, STAGE + NESTED_TOP), objective="leakage")
    by_use = [
        {swap.path[1:]: swap.new_cell for swap in sizing.swaps if swap.path[0] == use} for use in ("u0", "u.x[1]")
    ]
    assert by_use[0] and by_use[0] == by_use[1]
    after = reloaded(sizing, tmp_path, tmp_path / "design.sdc")
    assert (after.wns_ns, after.leakage_w) == pytest.approx((sizing.after.wns_ns, sizing.after.leakage_w))


def test_an_impossible_clock_buys_nothing_for_paths_that_meet_it(tmp_path):
    chain = [f"NAND2_X1_R g{n} (.A(n{n}), .B(n{n}), .Y(n{n + 1}))" for n in range(12)]
    text = module(
        "assign n0 = a", *chain, "assign y = n12", "BUF_X4_L easy (.A(a), .Y(d))", "DFF_X2_L r (.CK(ck), .D(d))"
    )
    sdc = CLOCK.format(1) + PORTS + "set_max_delay 0.02 -to y"
    sizing = vlsi_tct.optimize(load_design(tmp_path, text, sdc), objective="leakage")
    assert sizing.before.wns_ns < sizing.after.wns_ns < 0
    assert (swapped(sizing)["easy"], swapped(sizing)["r"]) == ("BUF_X1_R", "DFF_X1_R")


@pytest.mark.parametrize(
    ("load", "extra", "reason"),
    [
        (0.15, "", None),
        (5, "", "no allowed cell is strong enough"),
        (0.15, "set_dont_touch b", r"left alone \(dont_touch\)"),
    ],
)
def test_repair_clears_what_it_can_and_explains_the_rest(tmp_path, load, extra, reason):
    sdc = CLOCK.format(100) + PORTS + f"set_load {load} y\nset_max_transition 0.3 [current_design]\n{extra}"
    design = load_design(tmp_path, module("BUF_X1_R b (.A(a), .Y(y))"), sdc)
    repaired, kept = vlsi_tct.optimize(design), vlsi_tct.optimize(design, design_rules="keep")
    assert repaired.before.violations and not kept.swaps
    assert all(re.search(reason, violation.reason) for violation in repaired.after.violations)
    assert bool(repaired.swaps) == (not repaired.after.violations) == (reason is None)


def test_slack_comes_before_repair(tmp_path):
    text = module("INV_X1_R weak (.A(a), .Y(big))", "BUF_X1_R quick (.A(a), .Y(y))", "DFF_X1_R r (.CK(ck), .D(big))")
    sdc = CLOCK.format(100) + PORTS + "set_drive 50 a\nset_load 0.2 [get_nets big]\n"
    fastest = 100 - vlsi_tct.report(load_design(tmp_path, text, sdc + "set_false_path -to r")).before.wns_ns
    sizing = vlsi_tct.optimize(
        load_design(tmp_path, text, f"{sdc}set_max_delay {fastest + 1e-3} -to y"), dont_use="*_L"
    )
    assert sizing.after.met and sizing.after.load_violations == 1
    assert not vlsi_tct.optimize(load_design(tmp_path, text, sdc), dont_use="*_L").after.load_violations


@pytest.mark.parametrize("flags", [{"objective": "speed"}, {"margin": "-1ns"}, {"threads": 0}, {"time_limit": -1}])
def test_bad_arguments_are_named(flags):
    with pytest.raises(vlsi_tct.InputError, match=next(iter(flags)).replace("_", " ")):
        vlsi_tct.optimize(load_counter(), **flags)


def test_trades_save_what_single_moves_miss_under_tct(monkeypatch):
    traded = vlsi_tct.optimize(load_counter(), method="tct", objective="leakage").after
    monkeypatch.setattr(search, "TUNING", TUNING._replace(trade_work=0))
    plain = vlsi_tct.optimize(load_counter(), method="tct", objective="leakage").after
    assert traded.met and plain.met and traded.leakage_w < plain.leakage_w


@pytest.mark.slow
def test_a_clock_out_of_reach_cuts_the_relaxation_of_a_large_design_short(monkeypatch):
    monkeypatch.setattr(search, "TUNING", TUNING._replace(search_work=0))
    design = vlsi_tct.load(ROOT / "netlists/alu.v", LIBS, period=0.07)
    whole = vlsi_tct.optimize(design)
    monkeypatch.setattr(relax, "TUNING", TUNING._replace(stuck_work=1))  # which makes every design a large one
    short = vlsi_tct.optimize(design)
    assert len(short.steps) < len(whole.steps) / 2
    assert (
        short.after.wns_ns == pytest.approx(whole.after.wns_ns, rel=0.02) and short.after.wns_ns > short.before.wns_ns
    )
