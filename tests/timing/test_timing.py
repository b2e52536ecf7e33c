"""The timer against itself and against brute force. `test_opensta` holds it against OpenSTA."""

import random

import numpy as np
import pytest
from cli_samples import LIBS, PORTS, load_design, module
from random_designs import sample
from timing_samples import SIDES, timer_of

import vlsi_tct
from vlsi_tct.core.jit import kernel
from vlsi_tct.opt.sizing.options import find_families
from vlsi_tct.timing.clocks.relations import closest_edges
from vlsi_tct.timing.incremental import new_frontier, reset_limits, retime, schedule, swap

CLOCK = "create_clock -name clk -period 1 [get_ports ck]\n"


def swap_and_schedule(graph, frontier, gate, member):
    swap(graph, gate, member)
    schedule(graph, frontier, gate)


@pytest.fixture(scope="module")
def swap_one():
    return kernel(swap_and_schedule)


@pytest.mark.parametrize("seed", range(20))
def test_incremental_timing_equals_that_of_the_rewritten_netlist(seed, tmp_path, swap_one):
    made = sample(seed, features=["clocks", "exceptions", "constants", "ports", "three_state", "rules"])
    if seed % 2:  # the limits of a net above 64 pins are kept by a shortcut
        wide = made.gate("BUF", A="i0")
        for _ in range(70):
            made.gate("INV", A=wide)
    loaded, rng = made.load(tmp_path), random.Random(seed)
    inputs = loaded._session
    families = find_families(inputs.design, inputs.classes, ())
    timer = timer_of(loaded, families=families)
    frontier, wiring = new_frontier(timer.graph), timer.circuit.wiring
    for _ in range(60):
        gate = rng.randrange(len(made.instances))
        family, kind = families[inputs.design.instance_cell[gate]], wiring.models.kinds[wiring.gate_kind[gate]]
        member = rng.choice([member for member, fits in enumerate(kind.fits) if fits])
        made.instances[gate] = (inputs.design.cells[family[member]].name, *made.instances[gate][1:])
        swap_one(timer.graph, frontier, gate, member)
        if rng.random() < 0.5:
            retime(timer.graph, frontier, -np.inf)
    retime(timer.graph, frontier, -np.inf)
    fresh = timer_of(made.load(tmp_path))
    assert np.array_equal(timer.graph.nodes["arrival"], fresh.graph.nodes["arrival"])
    for field in ("load", "slew"):
        assert np.array_equal(timer.graph.signals[field], fresh.graph.signals[field])
    assert np.array_equal(timer.graph.nets["load_limit"], fresh.graph.nets["load_limit"])
    assert np.all(timer.graph.nets["slew_limit"] <= fresh.graph.nets["slew_limit"])
    reset_limits(timer.graph)
    assert np.array_equal(timer.graph.nets["slew_limit"], fresh.graph.nets["slew_limit"])


@pytest.mark.parametrize("check", SIDES)
@pytest.mark.parametrize("seed", range(4))
def test_a_refresh_after_swaps_equals_timing_the_rewritten_netlist(seed, check, tmp_path, swap_one):
    made = sample(seed, features=["clocks", "generated", "propagated", "derates", "latches", "gating", "ports"])
    made.sdc.append("set_data_check -from [get_pins {}] -to [get_pins {}] 0.01".format(*made.logic_pins[-9::8]))
    made.sdc.append("set_load -subtract_pin_load 0.003 [get_nets nq1]")
    loaded, rng = made.load(tmp_path), random.Random(seed)
    design = loaded._session.design
    families = find_families(design, loaded._session.classes, ())
    timer = timer_of(loaded, check, families)
    before, frontier = timer.end_slacks(), new_frontier(timer.graph)
    for gate, (_, *rest) in enumerate(made.instances):
        family = families[design.instance_cell[gate]]
        member = rng.randrange(len(family))
        made.instances[gate] = (design.cells[family[member]].name, *rest)
        swap_one(timer.graph, frontier, gate, member)
    timer.refresh()
    assert timer.end_slacks() == pytest.approx(timer_of(made.load(tmp_path), check).end_slacks(), abs=1e-6)
    assert timer.end_slacks() != pytest.approx(before, abs=1e-3)


@pytest.mark.parametrize("seed", range(50))
def test_the_closest_edges_of_two_clocks(seed):
    rng = random.Random(seed)
    periods = [rng.randint(1, 40) for _ in range(2)]
    edges = [rng.randrange(period) for period in periods]
    launches, captures = ([edge + n * period for n in range(200)] for edge, period in zip(edges, periods, strict=True))
    least = min(capture - launch for launch in launches for capture in captures if capture > launch)
    most = max(capture - launch for launch in launches for capture in captures if capture <= launch)
    found = closest_edges(edges[0] / 30, periods[0] / 30, edges[1] / 30, periods[1] / 30)
    assert found == pytest.approx((most / 30, least / 30))


def test_a_loop_is_cut_with_a_warning_that_names_it(tmp_path):
    text = module("NAND2_X1_R g0 (.A(a), .B(m), .Y(y))", "INV_X1_R g1 (.A(y), .Y(m))")
    analysis = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS))
    assert any("design.v:2: a combinational loop is cut between g0/B and g0/Y" in line for line in analysis.warnings)
    assert [point.pin for point in analysis.before.paths[0].points] == ["a", "g0/A", "g0/Y", "y"]
    broken = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS + "set_disable_timing [get_pins g1/Y]"))
    assert not any("loop" in line for line in broken.warnings)


def test_a_loop_of_latches_that_is_too_slow_fails(tmp_path):
    latches = ["LAT_X1_R l0 (.G(ck), .D(n1), .Q(q0))", "LAT_X1_R l1 (.G(nck), .D(n0), .Q(q1))"]
    logic = ["INV_X1_R c (.A(ck), .Y(nck))", "DLY_X1_R d0 (.A(q0), .Y(n0))", "DLY_X1_R d1 (.A(q1), .Y(n1))"]

    def worst(period):
        sdc = f"create_clock -name clk -period {period} ck"
        return vlsi_tct.report(load_design(tmp_path, module(*latches, *logic), sdc)).before

    path = worst(10).paths[0].points
    around = 2 * (path[-1].arrival_ns - path[0].arrival_ns)
    assert worst(1.1 * around).met and not worst(0.9 * around).met


def test_what_timing_does_not_cover_is_counted(tmp_path):
    text = module(
        "BUF_X1_R tree (.A(ck), .Y(leaf))",
        "DFF_X1_R clocked (.CK(leaf), .D(a), .Q(q))",
        "DFF_X1_R stray (.CK(a), .D(q), .Q(y))",
    )
    coverage = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS)).coverage
    assert (coverage.endpoints, coverage.unconstrained_endpoints, coverage.unclocked_registers) == (3, 2, 1)
    assert coverage.frozen_cells == {"clock network": 1}


def test_ignoring_clock_latency(tmp_path):
    text = module("DFF_X1_R r0 (.CK(ck), .D(a), .Q(q))", "DFF_X1_R r1 (.CK(ck), .D(q), .Q(y))")

    def slack(latency, flag):
        sdc = f"{CLOCK}set_clock_latency {latency} [get_pins r0/CK]\nset_max_delay 0.5 -from r0 -to r1 {flag}"
        return vlsi_tct.report(load_design(tmp_path, text, sdc)).before.wns_ns

    assert slack(0.2, "-ignore_clock_latency") == pytest.approx(slack(0, ""))
    assert slack(0.2, "") == pytest.approx(slack(0, "") - 0.2)


def test_wire_cap_is_a_load_for_each_fanout(tmp_path):
    text = module("BUF_X1_R b (.A(a), .Y(y))", "INV_X1_R i (.A(y), .Y())")
    plain = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS))
    wired = vlsi_tct.report(vlsi_tct.load(tmp_path / "design.v", LIBS, sdc=tmp_path / "design.sdc", wire_cap="3fF"))
    loads = [analysis.before.paths[0].points[-1].load_pf for analysis in (plain, wired)]
    assert loads[1] - loads[0] == pytest.approx(0.006, abs=1e-4)
    assert any("wires count for nothing" in line for line in plain.warnings) and not wired.warnings


def test_a_spef_file_loads_its_nets_as_set_load_does(tmp_path):
    text = module("INV_X1_R i (.A(a), .Y(n))", "BUF_X1_R b (.A(n), .Y(y))")
    header = ['*SPEF "IEEE 1481-1998"', '*DESIGN "top"', "*DIVIDER /", "*DELIMITER :", "*BUS_DELIMITER [ ]"]
    units = ["*T_UNIT 1 NS", "*C_UNIT 1 FF", "*R_UNIT 1 OHM", "*L_UNIT 1 HENRY"]
    net = ["*D_NET n 12", "*CONN", "*I i:Y O", "*I b:A I", "*CAP", "1 i:Y 5", "2 b:A 7", "*END", ""]
    (tmp_path / "design.spef").write_text("\n".join([*header, *units, *net]))
    stated = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS + "set_load 0.012 [get_nets n]"))
    bare = vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS))
    routed = vlsi_tct.load(tmp_path / "design.v", LIBS, sdc=tmp_path / "design.sdc", spef=tmp_path / "design.spef")
    assert vlsi_tct.report(routed).before.wns_ns == pytest.approx(stated.before.wns_ns, abs=1e-7)
    assert stated.before.wns_ns < bare.before.wns_ns - 0.01


def test_fanout_is_reported(tmp_path):
    text = module("BUF_X1_R b (.A(a), .Y(y))", *(f"INV_X1_R i{n} (.A(y), .Y())" for n in range(4)))
    design = load_design(tmp_path, text, CLOCK + PORTS + "set_max_fanout 3 [current_design]")
    (left,) = vlsi_tct.optimize(design, method="tct").after.violations
    assert (left.rule, left.pin, left.value, left.limit) == ("fanout", "b/Y", 4, 3) and "cannot" in left.reason


def test_depth_needs_no_recursion(tmp_path):
    gates = [f"INV_X1_R g{n} (.A(n{n}), .Y(n{n + 1}))" for n in range(5000)]
    text = module("assign n0 = a", *gates, "assign y = n5000")
    assert len(vlsi_tct.report(load_design(tmp_path, text, CLOCK + PORTS)).before.paths[0].points) == 10002


@pytest.mark.parametrize(
    ("sdc", "words"),
    [
        (CLOCK, "no constrained endpoint"),
        ("create_generated_clock -name g -source a -divide_by 2 y", "no master clock reaches"),
        (CLOCK + "create_clock -name k -period 2 -add ck\ncreate_generated_clock -name g -source ck -divide_by 2 y",
         "several clocks reach"),
    ],
)  # fmt: skip
def test_constraints_that_cannot_be_timed(tmp_path, sdc, words):
    with pytest.raises(vlsi_tct.InputError, match=rf"design\.sdc.*{words}"):
        vlsi_tct.report(load_design(tmp_path, module("BUF_X1_R b (.A(a), .Y(y))"), sdc))
