"""Hold repair on netlists: against brute force, against OpenSTA, and within what may be changed."""

import itertools
import random

import numpy as np
import pytest
from cli_samples import LIBS, ROOT, load_design, module
from opensta import endpoint_slacks
from placed_samples import LEF, PLACED_ALU, PLACED_ALU_SDC, WIRE_RC
from random_designs import sample

import vlsi_tct
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.hold.edits import Pad, edits_of
from vlsi_tct.opt.hold.sites import PadSite
from vlsi_tct.opt.passes.hold import repair_hold
from vlsi_tct.opt.run import Run
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.options import Settings
from vlsi_tct.timing.scenes import build_scenes

REPAIR = {"hold": "repair", "restructure": "buffers", "recovery": False, "threads": 1, "effort": "low"}
REGISTER = "DFF_X1_R r (.CK(ck), .D(a), .Q(y))"


def constraints(uncertainty, period=2.0, more=""):
    return (
        f"create_clock -name clk -period {period} [get_ports ck]\nset_clock_uncertainty -hold {uncertainty} clk\n"
        f"set_input_delay 0 -clock clk [get_ports a*]\nset_output_delay 0.5 -clock clk [all_outputs]\n{more}\n"
    )


def run_of(design, **options):
    session = design._session
    settings = Settings.checked(REPAIR | options, session.sources, session.design.libraries[0])
    return Run(session, prepare(session, settings, Warnings()), lambda _: None)


def added(result):
    """How many more instances it has than the input."""
    return sum(use.count for use in result.after.cells) - sum(use.count for use in result.before.cells)


def small_design(seed):
    """Two inputs, two gates and three registers."""
    rng, nets, statements = random.Random(seed), ["a0", "a1"], []
    for number in range(2):
        statements.append("AND2_X1_R g{0} (.A({1}), .B({2}), .Y(n{0}))".format(number, *rng.sample(nets, 2)))
        nets.append(f"n{number}")
    ends = [*nets[2:], rng.choice(nets)]
    statements += [f"DFF_X1_R r{number} (.CK(ck), .D({net}), .Q(y[{number}]))" for number, net in enumerate(ends)]
    return "module top(ck, a0, a1, y); input ck, a0, a1; output [2:0] y;\n" + ";\n".join(statements) + ";\nendmodule\n"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_fewer_buffers_would_do(seed, tmp_path):
    """Brute force may put buffers before any load, and before all the loads of a net."""
    text = small_design(seed)
    slack = vlsi_tct.report(load_design(tmp_path, text, constraints(0)), check="hold").before.hold_wns_ns
    others = ["*_L", "DLY*", "*_X2*", "*_X4*", "*_X8*"]
    run = run_of(load_design(tmp_path, text, constraints(slack + 0.01 + 0.005 * seed)), dont_use=others)
    result, session, design = repair_hold(run, run.input), run.original, run.original.design
    count = len(result.session.design.instance_cell) - len(design.instance_cell)
    assert count > 0 and result.measurements.hold_slacks["default"].min() >= 0
    loads = [pin for pin in range(design.first_port) if design.cell_pin(pin)[1].name in ("A", "B", "D")]
    by_net = (tuple(pin for pin in loads if design.pin_net[pin] == design.pin_net[own]) for own in loads)
    for sites in itertools.combinations_with_replacement(sorted({*by_net, *zip(loads)}), count - 1):
        pads = [Pad(PadSite(None, pins), (design.cell_index["BUF_X1_R"],)) for pins in sites]
        (timer,) = build_scenes(
            session.edited(edits_of(session, pads, design.pin_instance)), Warnings(), hold=True
        ).early.values()
        assert timer.end_slacks().min() < 0, sites


def fanning(count, *statements):
    registers = (f"DFF_X1_R r{n} (.CK(ck), .D(a), .Q({'' if n else 'y'}))" for n in range(count))
    return module(*registers, *statements)


def test_one_chain_serves_many_endpoints_and_spares_the_long_path(tmp_path):
    chain = (f"INV_X1_R i{n} (.A({f'n{n - 1}' if n else 'a'}), .Y(n{n}))" for n in range(14))
    text = fanning(6, *chain, "DFF_X1_R far (.CK(ck), .D(n13), .Q())")
    long_path = 2.0 - vlsi_tct.report(load_design(tmp_path, text, constraints(0.08))).before.endpoint_slacks["far/D"]
    more = f"set_input_delay -max {1.99 - long_path} -clock clk a"
    result = vlsi_tct.optimize(load_design(tmp_path, text, constraints(0.08, more=more)), **REPAIR)
    assert result.before.hold_wns_ns < -0.05 and result.after.hold_wns_ns >= 0 and result.after.wns_ns >= 0
    assert added(result) <= 3 and result.hold_conflicts == ()


def test_delay_cells_come_in_for_long_delays_unless_they_are_dont_use(tmp_path):
    design = load_design(tmp_path, module(REGISTER), constraints(0.4, period=4))
    free, barred = (vlsi_tct.optimize(design, **REPAIR, dont_use=globs, hold_margin=0.02) for globs in ([], ["DLY*"]))
    assert min(free.after.hold_wns_ns, barred.after.hold_wns_ns) >= 0.02 and free.after.area < barred.after.area
    assert ["DLY" in " ".join(own.new_cells) for own in (free, barred)] == [True, False]


def test_swaps_alone_take_slower_sizes(tmp_path):
    text = module("BUF_X4_L b (.A(a), .Y(n))", "AND2_X4_L g (.A(n), .B(n), .Y(m))", REGISTER.replace("(a)", "(m)"))
    slack = vlsi_tct.report(load_design(tmp_path, text, constraints(0)), check="hold").before.hold_wns_ns
    near, far = (
        vlsi_tct.optimize(load_design(tmp_path, text, constraints(slack + lack)), **REPAIR | {"restructure": "none"})
        for lack in (0.06, 1.0)
    )
    assert near.after.hold_wns_ns >= 0 and added(near) == added(far) == 0
    assert far.hold_conflicts[0].endpoint == "r/D" and "--restructure" in far.hold_conflicts[0].reason


def test_setup_gives_way_only_where_one_path_must_meet_both(tmp_path):
    sdc = constraints(0.2, more="set_input_delay -max 1.85 -clock clk a")
    result = vlsi_tct.optimize(load_design(tmp_path, module(REGISTER), sdc), **REPAIR)
    assert result.before.wns_ns > 0 > result.after.wns_ns and result.after.hold_wns_ns >= 0
    ((endpoint, slack),) = ((each.endpoint, each.setup_slack_ns) for each in result.hold_conflicts)
    assert (endpoint, slack) == ("r/D", pytest.approx(result.after.wns_ns))


def test_setup_does_not_give_way_for_a_check_that_cannot_be_met(tmp_path):
    text = module("BUF_X4_L b (.A(a), .Y(n))", REGISTER.replace("(a)", "(n)"))
    slack = vlsi_tct.report(load_design(tmp_path, text, constraints(1.0))).before.endpoint_slacks["r/D"]
    sdc = constraints(1.0, more=f"set_input_delay -max {slack - 0.015} -clock clk a")
    result = vlsi_tct.optimize(load_design(tmp_path, text, sdc), **REPAIR | {"restructure": "none"})
    assert result.before.hold_slacks["r/D"] < result.after.hold_slacks["r/D"] < 0 <= result.after.wns_ns


def test_removal_and_a_minimum_delay_at_a_port_that_feeds_back(tmp_path):
    text = module("DFFR_X1_R r (.CK(ck), .D(n), .RN(a), .Q(y))", "INV_X1_R i (.A(y), .Y(n))")
    more = "set_min_delay 0.4 -to [get_ports y]\nset_output_delay -min 0 -clock clk y\n"
    more += "set_max_delay 0.25 -to [get_pins r/D]"
    result = vlsi_tct.optimize(load_design(tmp_path, text, constraints(0.05, more=more)), **REPAIR)
    assert max(result.before.hold_slacks["r/RN"], result.before.hold_slacks["y"]) < 0
    assert result.after.hold_wns_ns >= 0 and result.after.wns_ns >= 0


def test_a_net_that_can_float_gets_no_buffer(tmp_path):
    text = module("TBUF_X1_R t (.A(a), .EN(a), .Y(y))", "DFF_X1_R r (.CK(ck), .D(y), .Q())")
    result = vlsi_tct.optimize(load_design(tmp_path, text, constraints(0.3)), **REPAIR)
    (written,) = result.netlists.values()
    assert result.after.hold_wns_ns >= 0 and added(result) > 0
    assert [pin in written for pin in (b".Y(y))", b".D(y)")] == [True, True] and written.count(b"(y)") == 2


def test_a_module_that_is_used_twice_is_padded_once_for_both(tmp_path):
    stage = f"module stage(ck, a, y); input ck, a; output y; {REGISTER}; endmodule\n"
    text = stage + module("stage u (.ck(ck), .a(a), .y(n))", "stage v (.ck(ck), .a(n), .y(y))")
    result = vlsi_tct.optimize(load_design(tmp_path, text, constraints(0.3)), **REPAIR)
    (written,) = result.netlists.values()
    assert result.after.hold_wns_ns >= 0 and added(result) % 2 == 0 and b"tct_" in written.partition(b"endmodule")[0]


def test_padding_that_is_not_needed_is_removed(tmp_path):
    run = run_of(load_design(tmp_path, fanning(3), constraints(0.02)))
    design, buffer = run.original.design, run.original.design.cell_index["BUF_X1_R"]
    pins = [design.names.find_pin(f"r{n}/D") for n in range(3)]
    pads = [Pad(PadSite(None, tuple(pins)), (buffer,) * 2), *(Pad(PadSite(None, (pin,)), (buffer,)) for pin in pins)]
    padded = run.input.followed_by(run.original.edited(edits_of(run.original, pads, design.pin_instance)))
    result = repair_hold(run, padded)
    assert [len(own.session.design.instance_cell) for own in (padded, result)] == [8, 4]
    assert result.measurements.hold_slacks["default"].min() >= 0


@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_opensta_finds_hold_met_at_every_corner(seed, tmp_path):
    """Where a register resets itself, a delay would change the pulse. That is left, and reported."""
    made = sample(seed, features=["propagated", "ports", *["latches"] * (seed % 2)], period=4.0)
    made.sdc = [line for line in made.sdc if not line.startswith("set_wire_load_model")]
    corners = {name: [ROOT / f"libs/{lib.stem}_{name}.lib" for lib in LIBS] for name in ("slow", "fast")}
    slacks = vlsi_tct.report(made.load(tmp_path), check="hold").before.hold_slacks.values()
    made.sdc.append(f"set_clock_uncertainty -hold {max(np.median(list(slacks)), 0):.3f} [all_clocks]")
    netlist, sdc = made.write(tmp_path)
    result = vlsi_tct.optimize(vlsi_tct.load(netlist, sdc=sdc, corners=corners, default_wire_load=False), **REPAIR)
    vlsi_tct.write_netlist(result, tmp_path / "out.v")
    assert result.before.hold_wns_ns < 0 and len(result.after.violations) <= len(result.before.violations)
    barred = {each.endpoint for each in result.hold_conflicts if "no pin on its short path" in each.reason}
    assert all(pin.partition("/")[0] + "/RN" in barred for pin in barred)
    for libs in corners.values():
        slacks = endpoint_slacks(tmp_path / "out.v", sdc, check="hold", libs=libs)
        assert {pin for pin, slack in slacks.items() if slack < 0} <= barred


@pytest.mark.parametrize("max_changes", [None, 6])
def test_a_placed_design_within_a_number_of_changes(max_changes):
    placed = {"lefs": [LEF], "def_file": PLACED_ALU.def_file, "wire_rc": WIRE_RC}
    run = run_of(vlsi_tct.load(PLACED_ALU.netlist, LIBS, sdc=PLACED_ALU_SDC, **placed), max_changes=max_changes)
    result = repair_hold(run, run.input)
    before, after = (np.sum(own.hold_slacks["default"] < 0) for own in (run.before, result.measurements))
    assert after < before and (after == 0) == (max_changes is None) and run.judge(result).regression is None
