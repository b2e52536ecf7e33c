"""What the -min and -hold options leave to each check."""

import pytest
from sdc_samples import design_of, pin, quiet

from vlsi_tct.constraints.records import DataCheck, GatingCheck
from vlsi_tct.constraints.simple import with_period
from vlsi_tct.core.errors import InputError
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE


def sides(folder, script):
    found = quiet(folder, script)
    return found, found.for_hold()


def test_port_delays_keep_the_worse_of_two_added_values(tmp_path):
    script = """set_input_delay 2 -rise -clock c a; set_input_delay 1 -rise -add_delay -clock c a
        set_output_delay -min -1 -rise -clock c y"""
    setup, hold = sides(tmp_path, script)
    assert [[delay.delay for delay in side.input_delays] for side in (setup, hold)] == [[2], [1]]
    assert [[delay.delay for delay in side.output_delays] for side in (setup, hold)] == [[], [-1]]


def test_margins(tmp_path):
    script = """set_clock_uncertainty 1 {c f0/CK}; set_clock_uncertainty -hold 2 c; unset_clock_uncertainty -setup f0/CK
        set_clock_uncertainty -hold 3 -rise_from c -fall_to k; set_clock_gating_check -setup 4 -hold 5 -rise"""
    setup, hold = sides(tmp_path, script)
    assert (setup.clocks[0].uncertainty, setup.pin_uncertainty, setup.pair_uncertainty) == (1, {}, {})
    assert (hold.clocks[0].uncertainty, hold.pin_uncertainty) == (2, {pin("f0/CK"): 1})
    assert hold.pair_uncertainty == {(0, RISE, 1, FALL): 3}
    assert [side.gating_checks["design", 0] for side in (setup, hold)] == [{RISE: GatingCheck(n)} for n in (4, 5)]


def test_data_checks(tmp_path):
    script = """set_data_check -rise_from a -to cb/A 1; set_data_check -rise_from a -fall_to cb/A -hold 2
        unset_data_check -from a -rise_to cb/A"""
    for side, margin in zip(sides(tmp_path, script), (1, 2), strict=True):
        (check,) = side.data_checks
        assert check == DataCheck(pin("a"), RISE, pin("cb/A"), FALL, margin, None, check.place)


@pytest.mark.parametrize(
    ("command", "for_setup", "for_hold"),
    [
        ("set_false_path", [("FALSE", 0, False)], [("FALSE", 0, False)]),
        ("set_false_path -hold", [], [("FALSE", 0, False)]),
        ("set_max_delay 1", [("MAX_DELAY", 1, False)], []),
        ("set_min_delay 1", [], [("MIN_DELAY", 1, False)]),
        ("set_path_margin -setup 1", [("MARGIN", 1, False)], []),
        ("set_multicycle_path 3 -setup -start", [("MULTICYCLE", 3, True)], [("MULTICYCLE", 3, True)]),
        ("set_multicycle_path 3", [("MULTICYCLE", 3, False)], [("HOLD_MULTICYCLE", 0, True), ("MULTICYCLE", 3, False)]),
        ("set_multicycle_path 2 -hold", [], [("HOLD_MULTICYCLE", 2, True)]),
        ("set_multicycle_path 2 -hold -end", [], [("HOLD_MULTICYCLE", 2, False)]),
        ("set_false_path -to y; unset_path_exceptions -hold", [("FALSE", 0, False)], []),
    ],
)
def test_exceptions(tmp_path, command, for_setup, for_hold):
    found = [
        [(each.kind.name, each.value, each.counts_launch_clock) for each in side.exceptions]
        for side in sides(tmp_path, f"{command} -to y")
    ]
    assert found == [for_setup, for_hold]


@pytest.mark.parametrize(
    ("analysis", "source", "latency"),
    [("on_chip_variation", [(1, 4), (1, 4)], [(5, 6), (5, 6)]), ("bc_wc", [(3, 4), (1, 2)], [(6, 6), (5, 5)])],
)
def test_which_latencies_each_check_sees(tmp_path, analysis, source, latency):
    options = ("-source -min -early", "-source -min -late", "-source -max -early", "-source -max -late", "-min", "-max")
    script = "".join(f"set_clock_latency {option} {value} c\n" for value, option in enumerate(options, 1))
    clocks = [side.clocks[0] for side in sides(tmp_path, f"{script}set_operating_conditions -analysis_type {analysis}")]
    assert [(clock.source_latency[EARLY, RISE], clock.source_latency[LATE, RISE]) for clock in clocks] == source
    assert [(clock.latency[EARLY, RISE], clock.latency[LATE, RISE]) for clock in clocks] == latency


def test_wires(tmp_path):
    script = """set_wire_load_model -max -name large; set_wire_load_model -min -name small
        set_load -max -subtract_pin_load 1 [get_nets q]; set_port_fanout_number -min 2 y"""
    setup, hold = sides(tmp_path, script)
    assert (setup.wire_load.name, hold.wire_load.name) == ("large", "small")
    assert (setup.net_load_includes_pins, hold.net_load_includes_pins) == ({design_of().names.find_net("q")}, set())
    assert (setup.port_fanout, hold.port_fanout) == ({}, {pin("y"): 2})


def test_a_deleted_clock_leaves_both_checks(tmp_path):
    script = "set_input_delay 1 -clock v a; set_false_path -from k -to v; set_false_path -from c; delete_clock c"
    for side in sides(tmp_path, script):
        assert [clock.name for clock in side.clocks] == ["k", "v"]
        assert {delay.clock for delay in side.input_delays} == {1}
        assert [(each.start.clocks, each.end.clocks) for each in side.exceptions] == [({0}, {1})]


@pytest.mark.parametrize(
    ("script", "clock", "periods"),
    [("", None, [6, 9, 12]), ("", "k", [4, 6, 8]), ("create_clock -name c -period 0 clk", None, [6, 3, 4])],
)
def test_another_period_serves_both_checks(tmp_path, script, clock, periods):
    found = with_period(quiet(tmp_path, script), 6, clock)
    for side in (found, found.for_hold()):
        assert [(each.period, each.waveform) for each in side.clocks] == [(each, (0, each / 2)) for each in periods]
    with pytest.raises(InputError, match="defines no clock clk; it defines: c, k, v"):
        with_period(found, 6, "clk")
