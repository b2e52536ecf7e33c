"""The records of clocks and their settings, from SDC and from a period alone."""

import pytest
from sdc_samples import CLOCKS, design_of, instances, opensta, pin, pins, quiet, run

from vlsi_tct.constraints.records import ClockSense, Derivation, GatingCheck
from vlsi_tct.constraints.simple import from_period
from vlsi_tct.constraints.waveforms import derive_waveform
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE
from vlsi_tct.formats.liberty.records import Sense


def corners(early, late):
    return {(EARLY, RISE): early, (EARLY, FALL): early, (LATE, RISE): late, (LATE, FALL): late}


def test_clocks(tmp_path):
    script = "create_clock -per 2 [get_ports clk]\ncreate_clock -n v -p 4 -wave {1 2}\ncreate_clock -period 1 s/ck"
    clocks = run(tmp_path, script)[0].clocks
    assert [(clock.name, clock.pins, clock.period, clock.waveform, clock.place.line) for clock in clocks] == [
        ("clk", (pin("clk"),), 2, (0, 1), 1),
        ("v", (), 4, (1, 2), 2),
        ("s/ck", (pin("s/r/CK"),), 1, (0, 0.5), 3),
    ]


def test_a_clock_defined_again_keeps_its_settings(tmp_path):
    clock = quiet(tmp_path, "set_clock_uncertainty 0.1 c; create_clock -name c -period 5 clk").clocks[0]
    assert (clock.period, clock.uncertainty) == (5, 0.1)


def test_add_keeps_both_clocks(tmp_path):
    clocks = quiet(tmp_path, "create_clock -name e -period 5 -add clk").clocks
    assert [clock.name for clock in clocks if clock.pins == (pin("clk"),)] == ["c", "e"]


def test_a_replaced_clock_takes_its_constraints_with_it(tmp_path):
    script = """set_input_delay 1 -clock c a; set_input_delay 1 -clock v b
        set_false_path -from c -to k; set_multicycle_path 2 -from {c k} -to v
        set_clock_groups -async -group {c k} -group v; set_clock_uncertainty -rise_from k -rise_to {c v} 0.5
        set_clock_gating_check -setup 1 {c k}; set_clock_latency -clock {c k} 1 f0/CK; set_max_transition 1 {c v}
        create_generated_clock -name g -source ck2 -master k -divide_by 2 f1/Q
        create_clock -name new -period 1 clk"""
    found, warnings = run(tmp_path, CLOCKS + script)
    assert [clock.name for clock in found.clocks] == ["k", "v", "g", "new"]
    assert found.clocks[2].derivation.master == 0
    assert {(delay.pin, delay.clock) for delay in found.input_delays} == {(pin("b"), 1)}
    assert [(each.start.clocks, each.end.clocks) for each in found.exceptions] == [({0}, {1})]
    assert found.unrelated_clocks == {(0, 1), (1, 0)}
    assert found.pair_uncertainty == {(0, RISE, 1, RISE): 0.5}
    assert (list(found.gating_checks), list(found.pin_latency)) == ([("clock", 0)], [(pin("f0/CK"), 0)])
    assert [limit.clock for limit in found.max_transition.clocks] == [1]
    assert warnings == [
        "x.sdc:7: clock new replaces c; -add would keep both",
        "x.sdc:1: clock c is gone, and the port delays relative to it are dropped",
    ]


def test_generated_clock(tmp_path):
    script = "create_generated_clock -source s/ck -master_clock c -edges {1 2 5} -edge_shift {0 .1 0} s/r/Q"
    clock = quiet(tmp_path, script).clocks[-1]
    assert (clock.name, clock.pins) == ("s/r/Q", (pin("s/r/Q"),))
    assert clock.derivation == Derivation(pin("s/r/CK"), 0, edges=(1, 2, 5), edge_shifts=(0, 0.1, 0))


@pytest.mark.needs("sta")
@pytest.mark.parametrize("source", ["ck2", "ci/Y"])
def test_generated_waveforms_equal_opensta(tmp_path, source):
    options = [f"-divide_by {n} {invert}" for n in (1, 2, 3, 4, 6) for invert in ("", "-invert")]
    options += ["-multiply_by 3", "-multiply_by 2 -duty_cycle 25 -invert", "-combinational", "-edges {3 5 7}"]
    options += ["-edges {2 3 6} -edge_shift {.1 .2 .3}"]
    master = "create_clock -name k -period 10 -waveform {1 4} ck2\n"
    commands = [f"create_generated_clock -name g -source {source} {option} f1/Q\n" for option in options]
    show = 'sta::update_generated_clks; puts "[[get_clocks g] period] [[get_clocks g] waveform]"\n'
    for command, line in zip(commands, opensta(tmp_path, master + show.join([*commands, ""])), strict=True):
        derivation = run(tmp_path, master + command)[0].clocks[1].derivation
        period, waveform = derive_waveform(derivation, 10, (1, 4))
        assert [period, *waveform] == pytest.approx([float(word) * 1e9 for word in line.split()], rel=1e-6), command


def test_latency_and_transition(tmp_path):
    script = """set_clock_latency -min 1 c; set_clock_latency -max 2 c; set_clock_latency -rise -clock k 3 f1/CK
        set_clock_latency -source -early 4 v; set_clock_latency -source -late 5 v; set_clock_latency -source 6 cb/Y
        set_clock_transition 0.1 k; set_clock_transition -max -fall 0.2 k"""
    found = quiet(tmp_path, script)
    assert (found.clocks[0].latency, found.clocks[2].source_latency) == (corners(1, 2), corners(4, 5))
    assert found.pin_latency == {(pin("f1/CK"), 1): {(EARLY, RISE): 3, (LATE, RISE): 3}}
    assert found.pin_source_latency == {(pin("cb/Y"), None): corners(6, 6)}
    assert found.clocks[1].transition == corners(0.1, 0.1) | {(LATE, FALL): 0.2}


@pytest.mark.parametrize(("analysis", "capture"), [("on_chip_variation", (1, 3)), ("bc_wc", (2, 5))])
def test_the_analysis_type_chooses_the_capture_side(tmp_path, analysis, capture):
    script = f"""set_clock_latency -min 1 c; set_clock_latency -max 2 c
        foreach {{a b value}} {{-min -early 3 -min -late 4 -max -early 5 -max -late 6}} {{
            set_clock_latency -source $a $b $value c
        }}
        set_operating_conditions -analysis_type {analysis}"""
    clock = quiet(tmp_path, script).clocks[0]
    assert (clock.latency, clock.source_latency) == (corners(capture[0], 2), corners(capture[1], 6))


def test_the_later_of_propagation_and_latency_wins(tmp_path):
    script = "set_clock_latency 1 [all_clocks]; set_propagated_clock [all_clocks]; set_propagated_clock cb/Y\n"
    found, warnings = run(tmp_path, CLOCKS + script + "set_clock_latency 2 k")
    states = [(clock.propagated, clock.latency) for clock in found.clocks]
    assert states == [(True, {}), (False, corners(2, 2)), (False, corners(1, 1))]
    assert found.propagated_pins == pins("cb/Y")
    assert warnings == ["x.sdc:3: a network latency makes the propagated clock k ideal again"]


def test_uncertainty(tmp_path):
    script = """set_clock_uncertainty 0.1 c; set_clock_uncertainty -hold 9 c
        set_clock_uncertainty -setup 0.2 [get_ports ck2]; set_clock_uncertainty -fall_from c -to k -rise 0.3"""
    found = quiet(tmp_path, script)
    assert (found.clocks[0].uncertainty, found.pin_uncertainty) == (0.1, {pin("ck2"): 0.2})
    assert found.pair_uncertainty == {(0, FALL, 1, RISE): 0.3}


@pytest.mark.parametrize(
    ("groups", "pairs"),
    [
        ("-group {c k} -group v", {(0, 2), (1, 2)}),
        ("-group c; create_clock -name later -period 1", {(0, 1), (0, 2), (0, 3)}),
        ("-group c -group {k v} -name g; unset_clock_groups -name g", set()),
        ("-allow_paths -group c -group k", set()),
    ],
)
def test_clock_groups(tmp_path, groups, pairs):
    found = quiet(tmp_path, f"set_clock_groups -asynchronous {groups}")
    assert found.unrelated_clocks == pairs | {(b, a) for a, b in pairs}


def test_sense_gating_and_borrowing(tmp_path):
    script = """set_sense -type clock -stop_propagation -clocks c cb/Y; set_clock_sense -negative ci/Y
        set_clock_gating_check -setup 0.1 -hold 9; set_clock_gating_check -hold 9 c
        set_clock_gating_check -rise -setup 0.2 cb; set_clock_gating_check -low cb
        set_disable_inferred_clock_gating {ci}; set_max_time_borrow 0.3 {lat/D k}"""
    found, (buffer,) = quiet(tmp_path, script), instances("cb")
    assert found.clock_senses == [ClockSense(pin("cb/Y"), 0, Sense.NONE), ClockSense(pin("ci/Y"), None, Sense.NEGATIVE)]
    assert found.gating_checks == {
        ("design", 0): {RISE: GatingCheck(0.1), FALL: GatingCheck(0.1)},
        ("instance", buffer): {RISE: GatingCheck(0.2, False), FALL: GatingCheck(None, False)},
    }
    assert found.ungated_pins == pins("ci/A ci/Y")
    assert found.max_borrow == {("pin", pin("lat/D")): 0.3, ("clock", 1): 0.3}


def module(body):
    return design_of(f"module top (input p, input e, input a, output y, output z); wire g, h; {body} endmodule")


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ("INV_X1_R i (.A(a), .Y(y));", "virtual"),
        ("INV_X1_R i (.A(p), .Y(g)); DFF_X1_R f (.CK(g), .D(a), .Q(y));", "p"),
        ("ICG_X1_R i (.CK(p), .E(e), .GCK(g)); LAT_X1_R f (.G(g), .D(a), .Q(y));", "p"),
        (
            "AND2_X1_R i (.A(e), .B(p), .Y(g)); DFF_X1_R f (.CK(g), .D(a), .Q(y)); DFF_X1_R k (.CK(p), .D(a), .Q(z));",
            "p",
        ),
        ("DFF_X1_R f (.CK(p), .D(a), .Q(g)); DFF_X1_R k (.CK(g), .D(a), .Q(z));", "p"),
    ],
)
def test_a_period_alone_finds_the_clock(body, name):
    design = module(body)
    found = from_period(design, 2.0, None, Warnings())
    assert [(clock.name, clock.period, clock.waveform) for clock in found.clocks] == [(name, 2, (0, 1))]
    delays = {(design.names.pin(delay.pin), delay.delay) for delay in found.input_delays + found.output_delays}
    assert delays == {(port, 0) for port in "peayz" if port != name}


def test_a_period_alone_does_not_guess():
    with pytest.raises(InputError, match=r"several ports reach clock pins \(clk, ck2\): name one with --clock"):
        from_period(design_of(), 1.0, None, Warnings())
    with pytest.raises(InputError, match=r"several ports reach clock pins \(p, e\)"):
        from_period(module("AND2_X1_R i (.A(e), .B(p), .Y(g)); DFF_X1_R f (.CK(g), .D(a));"), 1.0, None, Warnings())
    with pytest.raises(InputError, match="top has no input port y"):
        from_period(design_of(), 1.0, "y", Warnings())
    with pytest.raises(InputError, match="the period must be positive"):
        from_period(design_of(), 0.0, "clk", Warnings())
    assert from_period(design_of(), 1.0, "ck2", Warnings()).clocks[0].pins == (pin("ck2"),)
