"""What other tools write into scripts: variables, prefixes, several files, undoing and activities."""

import pytest
from sdc_samples import CLOCKS, design_of, instances, pin, pins, quiet, run

from vlsi_tct.constraints.records import Activities, Activity, Switches
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.core.errors import InputError, Warnings


@pytest.mark.parametrize(
    ("script", "changed"),
    [
        ("set sta_crpr_enabled 0", {"crpr": False}),
        ("set sta_crpr_enabled 0; set sta_crpr_enabled 1", {}),
        (
            "proc turn {} {set ::sta_preset_clear_arcs_enabled [expr {!$::sta_preset_clear_arcs_enabled}]}; turn",
            {"reset_arcs": True},
        ),
        ("set_app_var timing_disable_recovery_removal_checks TRUE", {"recovery_checks": False}),
        ("set timing_disable_internal_inout_cell_paths false", {"pad_loopback": True}),
        ("set sta_crpr_mode same_pin; set timing_report_unconstrained_paths true; set sta_pocv_enabled false", {}),
    ],
)
def test_variables(tmp_path, script, changed):
    assert quiet(tmp_path, script).switches == Switches(**changed)


@pytest.mark.parametrize("name", ["sta_propagate_all_clocks", "timing_all_clocks_propagated"])
def test_clocks_are_propagated_once_a_variable_says_so(tmp_path, name):
    found = quiet(tmp_path, f"set {name} 1; create_clock -period 1 a; create_clock -name w -period 1")
    assert [clock.name for clock in found.clocks if clock.propagated] == ["a"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("set sta_crpr_mode same_transition", "x.sdc:2: sta_crpr_mode same_transition affects timing and is not"),
        ("set sta_input_port_default_clock 1", "x.sdc:2: .* is not supported; only false is"),
        ("set sta_crpr_enabled maybe", "x.sdc:2: sta_crpr_enabled must be 0, 1, true or false, not 'maybe'"),
        ("set_app_var timing_new_idea true", "x.sdc:2: the variable timing_new_idea is not supported"),
        ("set name timing_new; set ${name}_idea 1", "x.sdc: the variable timing_new_idea is not supported"),
    ],
)
def test_other_variables_are_refused(tmp_path, script, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, f"# set sta_crpr_mode x\n{script}\nset x 1")


def test_a_variable_that_the_script_reads_is_its_own(tmp_path):
    found, warnings = run(tmp_path, "set timing_goal 2\ncreate_clock -period $timing_goal clk")
    assert found.clocks[0].period == 2
    assert warnings == ["x.sdc:1: timing_goal is taken as the script's own variable, not as a setting"]


def test_files_are_read_in_order_and_exit_ends_only_its_own(tmp_path):
    texts = {
        "a.sdc": "set p 3\nexit\nset p 4",
        "b.sdc": "include c.sdc\nset_load 1 y",
        "c.sdc": "create_clock -period $p clk",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    found = read_sdc([tmp_path / "a.sdc", tmp_path / "b.sdc"], design_of(), Warnings())
    assert (found.clocks[0].period, set(found.port_pin_load)) == (3, pins("y"))
    assert found.files == [str(tmp_path / name) for name in texts]


@pytest.mark.parametrize(
    ("script", "plain"),
    [
        ("dc::set_load 1 [::dc::all_outputs]; sta::set_max_fanout 2", "set_load 1 [all_outputs]; set_max_fanout 2"),
        ("set_time_unit -picoseconds; set_max_transition 500\n1", "set_max_transition 0.5"),
        ("set_load_unit -femtofarads 10; set_max_capacitance 50", "set_max_capacitance 0.5"),
        ("set_attribute [get_cells cb] dont_touch true", "set_dont_touch cb"),
        ("set_attribute avoid true [get_lib_cells INV_X1_R]", "set_dont_use INV_X1_R"),
        ("set_sense -type clock -positive -clock c f0/CK", "set_clock_sense -positive -clocks c f0/CK"),
        ("set_disable_timing [get_timing_edges -from f0/CK -to f0/D]", "set_disable_timing -from CK -to D f0"),
        ("set_disable_timing [get_timing_arcs -from f0/Q -to s/g1/A]", "set_disable_timing s/g1/A"),
        (
            "set_disable_timing [get_timing_edges -of_objects [get_lib_cells INV_X1_R] -filter sense==negative_unate]",
            "set_disable_timing -from A -to Y [get_lib_cells INV_X1_R]",
        ),
    ],
)
def test_spellings(tmp_path, script, plain):
    assert quiet(tmp_path, script) == quiet(tmp_path, plain) != quiet(tmp_path, "")


@pytest.mark.parametrize(
    ("setting", "undoing"),
    [
        ("set_clock_latency 1 {c f0/CK}", "unset_clock_latency {c f0/CK}"),
        ("set_clock_latency -source 1 c", "remove_clock_latency -source c"),
        ("set_clock_transition 1 c", "unset_clock_transition c"),
        ("set_clock_uncertainty 1 -from c -to k", "unset_clock_uncertainty -from c -to k"),
        ("set_clock_groups -name g -asynchronous -group c", "unset_clock_groups -asynchronous -name g"),
        ("set_clock_groups -logically_exclusive -group c", "unset_clock_groups -logically_exclusive -all"),
        ("set_disable_inferred_clock_gating cb", "unset_disable_inferred_clock_gating cb"),
        ("set_sense -type clock -stop_propagation cb/A", "remove_sense cb/A"),
        ("set_data_check -from a -to b 1", "unset_data_check -from a -to b"),
        ("set_timing_derate -late 1.1", "unset_timing_derate"),
        ("set_max_delay 1 -probe -to cb/Y", "unset_path_exceptions -to cb/Y"),
        ("set_power_activity -global -pins cb/Y -activity 1", "unset_power_activity -global -pins cb/Y"),
        ("create_generated_clock -source clk -divide_by 2 f0/Q", "delete_generated_clock -all"),
    ],
)
def test_undoing(tmp_path, setting, undoing):
    assert quiet(tmp_path, setting) != quiet(tmp_path, f"{setting}; {undoing}") == quiet(tmp_path, "")


def test_activities(tmp_path):
    script = """set_power_activity -input -activity 0.2 -clock k -duty 0.3; set_power_activity -global -density 4
        set_switching_activity -toggle_rate 1 -period 4 -static_probability 0.1 [get_nets s/i]
        set_switching_activity -toggle_rate 0.5 -base_clock v a"""
    assert quiet(tmp_path, script).activities == Activities(
        everywhere=Activity(4, per_period=False),
        inputs=Activity(0.2, 0.3, clock=1),
        pins={pin("f0/Q"): Activity(0.25, 0.1, per_period=False), pin("a"): Activity(0.5, clock=2)},
    )


def test_an_activity_that_is_not_understood_does_not_stop_timing(tmp_path):
    (warning,) = run(tmp_path, "set_switching_activity -state_condition A -toggle_rate 1 a")[1]
    assert warning.startswith("x.sdc:1: set_switching_activity: unknown option -state_condition")


def test_delays_inside_a_path(tmp_path):
    script = "set_max_delay 1 -from {f0/Q a} -to z\nset_min_delay 1 -probe -to {cb/Y f1/D}\nset_max_delay 1 -to s/o"
    found, warnings = run(tmp_path, script)
    for side in (found, found.for_hold()):
        assert (side.inner_starts, side.inner_ends) == ({pin("f0/Q"): True}, {pin("cb/Y"): False})
    assert warnings[0].startswith("x.sdc:1: -from: paths through the pin f0/Q are cut there")
    assert warnings[1] == "x.sdc:3: -to: no path ends at the hierarchical pin s/o"


@pytest.mark.parametrize(
    "script", ["set_load 1 {}", "set_input_delay 1 -clock c [get_ports -quiet no]", "set_dont_touch [list]"]
)
def test_an_empty_list_warns(tmp_path, script):
    warning = f"x.sdc:2: {script.split()[0]} is given an empty list, and constrains nothing by it"
    assert run(tmp_path, CLOCKS + script)[1] == [warning]


def test_what_restructuring_must_keep(tmp_path):
    found = quiet(tmp_path, "set_size_only s/t; set_dont_touch [get_nets s/i]; set_dont_touch_network -no_propagate b")
    assert found.size_only == instances("s/t/g1")
    assert found.dont_touch_nets == set(map(design_of().names.find_net, "qb"))
