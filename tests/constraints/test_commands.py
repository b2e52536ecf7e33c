"""The records of port, path and design commands."""

import itertools
import random

import pytest
from sdc_samples import CLOCKS, LIBS, design_of, instances, pin, pins, quiet, run

from vlsi_tct.constraints.commands.unused import SKIPPED
from vlsi_tct.constraints.records import (
    ClockLimit,
    Derate,
    Drive,
    DrivingCell,
    ExceptionKind,
    PathException,
    Points,
    PortDelay,
)
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE


def cell(name):
    return design_of().cell_index[name]


def test_port_delay(tmp_path):
    found = quiet(tmp_path, "set_output_delay -clock v -clock_fall -rise -source_latency_included -0.5 y")
    assert found.output_delays == [PortDelay(pin("y"), RISE, -0.5, 2, FALL, source_latency_included=True)]


@pytest.mark.parametrize(
    ("second", "delays"),
    [
        ("1 -clock c", {(0, RISE, 1), (0, FALL, 1)}),
        ("1 -clock c -fall", {(0, RISE, 3), (0, FALL, 1)}),
        ("1 -clock c -add_delay", {(0, RISE, 3), (0, FALL, 3)}),
        ("1 -clock k -rise", {(1, RISE, 1)}),
        ("1 -clock k -rise -add", {(0, RISE, 3), (0, FALL, 3), (1, RISE, 1)}),
        ("1 -clock k -min", {(0, RISE, 3), (0, FALL, 3)}),
        ("1", {(None, RISE, 1), (None, FALL, 1)}),
    ],
)
def test_a_second_input_delay(tmp_path, second, delays):
    found = quiet(tmp_path, f"set_input_delay 3 -clock c a; set_input_delay {second} a")
    assert {(delay.clock, delay.edge, delay.delay) for delay in found.input_delays} == delays


def test_the_last_delay_says_which_latency_is_included(tmp_path):
    script = "set_input_delay -max 2 -clock c -source_latency_included a\nset_input_delay -min 1 -clock c a"
    found, warnings = run(tmp_path, CLOCKS + script)
    assert {(delay.delay, delay.source_latency_included) for delay in found.input_delays} == {(2, False)}
    assert [warning[:41] for warning in warnings] == ["x.sdc:3: the earlier delays of a from thi"]


def test_input_delays_skip_their_own_clock_and_outputs(tmp_path):
    found, warnings = run(tmp_path, CLOCKS + "set_input_delay 1 -clock c {clk ck2 a b y}; unset_input_delay b")
    assert {delay.pin for delay in found.input_delays} == pins("a ck2")
    assert warnings == ["x.sdc:2: port y is not an input, and is skipped"]


def test_drives(tmp_path):
    script = """set_driving_cell -lib_cell NAND2_X1_R -library demo_rvt -input_transition_fall 0.2 -no_design_rule a
        set_driving_cell -max -rise -lib_cell HA_X1_L -pin S -from_pin B a
        set_drive -max -fall 2 b; set_input_transition -max -fall 0.3 b"""
    nand = Drive(DrivingCell(cell("NAND2_X1_R"), 0, 2, (0, 0.2), design_rules=False))
    assert quiet(tmp_path, script).drives == {
        **dict.fromkeys([(pin("a"), EARLY, RISE), (pin("a"), EARLY, FALL), (pin("a"), LATE, FALL)], nand),
        (pin("a"), LATE, RISE): Drive(DrivingCell(cell("HA_X1_L"), 1, 3, (0, 0))),
        (pin("b"), LATE, FALL): Drive(None, 2, 0.3),
    }


def test_loads(tmp_path):
    script = """set_load -max 1 y; set_load -max -fall 2 y; set_load -wire_load -min -rise 3 y
        set_load -subtract_pin_load -max -rise 4 [get_nets s/i]; set_port_fanout_number 5 z; set_fanout_load 6 z"""
    found, net = quiet(tmp_path, script), design_of().names.find_net("q")
    assert found.port_pin_load == {pin("y"): {(LATE, RISE): 1, (LATE, FALL): 2}}
    assert found.port_wire_load == {pin("y"): {(EARLY, RISE): 3}}
    assert (found.net_load, found.net_load_includes_pins) == (
        {net: {(LATE, RISE): 4, (EARLY, RISE): 0, (EARLY, FALL): 0}},
        {net},
    )
    assert (found.port_fanout, found.port_fanout_load) == ({pin("z"): 5}, {pin("z"): 6})


@pytest.mark.parametrize(
    ("units", "time", "load", "resistance"),
    [
        ("-time ns -resistance kOhm -capacitance pF -voltage V -current mA", 1, 1, 1),
        ("-time PS -capacitance ff -resistance MOhm", 1e-3, 1e-3, 1e3),
        ("-capacitance 1000.0fF -time 10ps", 1e-2, 1, 1),
        ("-capacitance 1.0 -time 1.0", 1, 1, 1),
    ],
)
def test_units_hold_from_where_they_are_set(tmp_path, units, time, load, resistance):
    script = f"set_units {units}; set_max_transition 1; set_max_capacitance 1; set_drive 1 a"
    found, warnings = run(tmp_path, CLOCKS + script)
    assert len(warnings) == sum(unit != 1 for unit in (time, load, resistance))
    assert all("differs from the unit of library demo_rvt" in warning for warning in warnings)
    values = found.max_transition.design, found.max_capacitance.design, found.drives[pin("a"), LATE, RISE].resistance
    assert values == pytest.approx((time, load, resistance))
    assert found.clocks[0].period == 2


def test_exception(tmp_path):
    script = """set_multicycle_path 2 -setup -start -rise -fall_from {c f0 a} -through s/g1/A \\
        -rise_through s/t/g1 -to [list [get_pins f1/D] [get_clocks k]] -comment "why"
        set_max_delay 0.5 -ignore_clock_latency -to y
        set_multicycle_path 1 -hold -from c; set_false_path -hold -to y; set_min_delay 1 -to y"""
    multicycle, delay = quiet(tmp_path, script).exceptions
    assert multicycle == PathException(
        ExceptionKind.MULTICYCLE,
        (str(tmp_path / "x.sdc"), 2),
        Points(pins("a"), instances("f0"), {0}, (FALL,)),
        (Points(pins("s/g1/A")), Points(pins("s/t/g1/Y"), edges=(RISE,))),
        Points(pins("f1/D"), clocks={1}),
        (RISE,),
        2,
        counts_launch_clock=True,
    )
    assert (delay.kind, delay.value, delay.ignore_clock_latency) == (ExceptionKind.MAX_DELAY, 0.5, True)


@pytest.mark.parametrize(
    ("through", "names"),
    [
        ("[get_nets q]", "f0/Q"),
        ("[get_nets s/i]", "s/g1/A"),
        ("[get_nets s/t/i]", "s/t/g1/A"),
        ("[get_nets s/o]", "f1/D"),
        ("[get_nets s/t/o]", "s/t/g1/Y"),
        ("[get_pins s/o]", "f1/D"),
        ("[get_cells s/t]", "s/t/g1/A f1/D"),
    ],
)
def test_through_resolves_to_leaf_pins(tmp_path, through, names):
    drivers = pins(" ".join(name for name in names.split() if name.endswith(("/Q", "/Y"))))
    expected = Points(pins(names), net_drivers=drivers)
    assert quiet(tmp_path, f"set_false_path -through {through}").exceptions[0].through == (expected,)


@pytest.mark.parametrize("lists", ["-from nope -to y", "-from a -through [get_pins nope/A]", "-to {}", "-from s -to y"])
def test_an_exception_with_an_empty_list_is_dropped(tmp_path, lists):
    found, warnings = run(tmp_path, f"set_false_path {lists}")
    assert found.exceptions == []
    assert warnings[-1] == "x.sdc:1: this exception is dropped, because one of its lists is empty"


def test_a_point_where_no_path_starts_warns(tmp_path):
    assert run(tmp_path, "set_false_path -from f0/Q -to f1/CK")[1] == [
        "x.sdc:1: -from: no path starts at the pin f0/Q",
        "x.sdc:1: -to: no path ends at the pin f1/CK",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_each_pair_of_points_keeps_its_last_value(tmp_path, seed):
    rng, script, expected = random.Random(seed), "", {}
    for value in range(12):
        starts, ends = rng.sample(["a", "b", "d[0]", "f0/CK"], 2), rng.sample(["y", "z", "f1/D"], rng.randint(1, 2))
        script += f"set_max_delay {value} -from {{{' '.join(starts)}}} -to {{{' '.join(ends)}}}\n"
        expected.update(dict.fromkeys(itertools.product(map(pin, starts), map(pin, ends)), value))
    exceptions = quiet(tmp_path, script).exceptions
    found = [(pair, each.value) for each in exceptions for pair in itertools.product(each.start.pins, each.end.pins)]
    assert sorted(found) == sorted(expected.items())


def test_reset_path_removes_other_kinds(tmp_path):
    found = quiet(tmp_path, "set_false_path -from a -to {y z}; set_max_delay 1 -reset_path -to y")
    assert [(each.kind.name, each.end.pins) for each in found.exceptions] == [
        ("FALSE", pins("z")),
        ("MAX_DELAY", pins("y")),
    ]


def test_constants(tmp_path):
    script = """set_case_analysis one a; set_logic_zero {a b d}; set_logic_dc {d[0]}; set_logic_one {d[1]}
        set_case_analysis 0 {s/i f1/Q}; set_case_analysis falling f1/Q"""
    found = quiet(tmp_path, script)
    assert found.case_values == {pin("a"): 1, pin("b"): 0, pin("d[1]"): 1, pin("s/g1/A"): 0}
    assert found.case_edges == {pin("f1/Q"): FALL}


def test_disabled_timing(tmp_path):
    script = """set_disable_timing {a f0/D}; unset_disable_timing a; set_disable_timing -from {A B} -to Y {r[1]}
        set_disable_timing [get_lib_cells */BUF_X1_R]; set_disable_timing [get_lib_pins */INV_X1_R/A]"""
    found, (nand,) = quiet(tmp_path, script), instances("r[1]")
    assert (found.disabled_pins, found.disabled_instance_arcs) == (pins("f0/D"), {nand: {(0, 2), (1, 2)}})
    assert found.disabled_cell_arcs == {cell("BUF_X1_R"): {(None, None)}, cell("INV_X1_R"): {(0, None), (None, 0)}}


def test_derates(tmp_path):
    script = """set_timing_derate -early 0.9; set_timing_derate -late -net_delay 2
        set_timing_derate -late -data 1.1 [get_cells s/t]
        set_timing_derate -late -cell_check 1.2 [get_lib_cells */DFF_X1_R]"""
    assert quiet(tmp_path, script).derates == [
        Derate(0.9, (EARLY,), True, True, False),
        Derate(1.1, (LATE,), False, True, False, instances=instances("s/t/g1")),
        Derate(1.2, (LATE,), True, True, True, cells={cell("DFF_X1_R")}),
    ]


def test_design_rules(tmp_path):
    script = """set_max_transition 1 [current_design]; set_max_transition 2 top; set_max_transition 3 -clock_path c
        set_max_capacitance 4 {y cb}; set_max_fanout 5 [current_design]"""
    found = quiet(tmp_path, script)
    assert (found.max_transition.design, found.max_transition.clocks) == (2, [ClockLimit(0, 3, True, False)])
    assert (found.max_capacitance.pins, found.max_fanout.design) == (dict.fromkeys(pins("y cb/A cb/Y"), 4), 5)


@pytest.mark.parametrize(
    ("script", "names"),
    [
        ("set_dont_touch s; set_dont_touch s/r false", "s/g1 s/t/g1"),
        ("set_dont_touch true [get_designs leaf]", "s/t/g1"),
        ("set_dont_touch [get_lib_cells */DFF_X1_R]; unset_dont_touch f0", "s/r"),
        ("set_dont_touch [get_nets q]", ""),
        ("set_dont_touch_network {b k}", "r[1] g[0].u ci"),
    ],
)
def test_dont_touch(tmp_path, script, names):
    assert quiet(tmp_path, script).dont_touch == instances(names)


def test_dont_use(tmp_path):
    found = quiet(tmp_path, "set_dont_use true [get_lib_cells demo_rvt/TIE*]; set_dont_use TIELO_X1_R false")
    assert found.dont_use == {cell("TIEHI_X1_R")}


SELECTION = """wire_load_selection (by_area) {
    wire_load_from_area (0, 1, small); wire_load_from_area (1, 1000, medium); wire_load_from_area (1000, 2000, large);
  }"""


@pytest.mark.parametrize(
    ("header", "script", "name"),
    [
        ("", "", None),
        ("", "set_wire_load_model -name large -library demo_rvt; set_wire_load_model -min -name small", "large"),
        ("default_wire_load : small;", "set_wire_load_model -name large [get_cells s]", "small"),
        (f"{SELECTION} default_wire_load_selection : by_area;", "", "medium"),
        (f"{SELECTION} default_wire_load : small;", "", "small"),
        (f"{SELECTION} default_wire_load : small;", "set_wire_load_selection_group by_area", "medium"),
    ],
)
def test_wire_load_choice(tmp_path, header, script, name):
    library = tmp_path / "wires.lib"
    library.write_text(LIBS[0].read_text().replace("  wire_load (", f"{header} wire_load (", 1))
    model = run(tmp_path, script, design_of(libs=(library,)))[0].wire_load
    assert (model and model.name) == name


def test_commands_without_effect_change_nothing(tmp_path):
    script = "".join(f"{name} -any 1\n" for name in SKIPPED.split())
    script += "set_resistance 0 q; set_ideal_network [all_fanout -clock_tree]; current_design top"
    assert quiet(tmp_path, script) == quiet(tmp_path, "")


@pytest.mark.parametrize(
    ("script", "warning"),
    [
        ("set_ideal_network b", "the network of the port b is timed with its real loads and delays"),
        ("set_ideal_latency 1 b", "this value is not used: ideal networks are timed with their real delays"),
        ("set_resistance 1 q", "this resistance is not used: only SPEF and wire load models give one"),
        ("set_operating_conditions slow", "the libraries' tables are used as they stand, not scaled to slow"),
        ("set_voltage 1 -object_list VDD", "the libraries' tables are used as they stand, not scaled to this voltage"),
        ("set_sense -positive cb/Y", "this is honoured, but OpenSTA ignores set_sense without -type clock"),
        ("current_design other", "these constraints are for other, but the design is top"),
        ("set_driving_cell -lib_cell INV_X1_R -library slow a", "INV_X1_R is taken from demo_rvt, not slow"),
    ],
)
def test_what_is_not_modelled_warns(tmp_path, script, warning):
    assert run(tmp_path, script)[1] == [f"x.sdc:1: {warning}"]


def test_a_net_behind_a_module_leaves_out_the_branches_before_it(tmp_path):
    netlist = """module feed (i, o); input i; output o; assign o = i; endmodule
        module top (a, y, z); input a; output y, z; wire n, m; feed f (.i(n), .o(m));
        BUF_X1_R u1 (.A(a), .Y(n)); BUF_X1_R u2 (.A(m), .Y(y)); BUF_X1_R u3 (.A(n), .Y(z)); endmodule"""
    design, script = (
        design_of(netlist),
        "".join(f"set_false_path -through [get_nets {net}]\n" for net in ("m", "f/i", "n")),
    )
    found = [set(map(design.names.pin, each.through[0].pins)) for each in run(tmp_path, script, design)[0].exceptions]
    assert found == [{"u2/A"}, {"u2/A"}, {"u1/Y"}]


@pytest.mark.parametrize(
    ("command", "names", "warned"), [("set_false_path", {"w/A"}, 1), ("set_max_delay 1", {"q/u/A", "w/A"}, 0)]
)
def test_a_net_between_blocks_relaxes_only_what_opensta_relaxes(tmp_path, command, names, warned):
    design = design_of("""module m (i, o); input i; output o; BUF_X1_R u (.A(i), .Y(o)); endmodule
        module top (a, y, z); input a; output y, z; wire n;
        m p (.i(a), .o(n)); m q (.i(n), .o(y)); BUF_X1_R w (.A(n), .Y(z)); endmodule""")
    found, warnings = run(tmp_path, f"{command} -through [get_nets n]", design)
    assert (set(map(design.names.pin, found.exceptions[0].through[0].pins)), len(warnings)) == (names, warned)


def test_net_derates(tmp_path):
    script = "set_timing_derate -late -rise 1.1; set_timing_derate -early -min 0.9 [get_nets s/i]"
    found, everywhere = quiet(tmp_path, script), Derate(1.1, (LATE,), True, True, False, edges=(RISE,))
    assert found.derates == found.net_derates == [everywhere]
    on_net = Derate(0.9, (EARLY,), True, True, False, nets={design_of().names.find_net("q")})
    assert found.for_hold().net_derates == [everywhere, on_net]


@pytest.mark.parametrize(("factor", "names"), [(1.1, "q"), (1.3, "aq")])
def test_a_derate_on_the_net_of_a_port_only_tightens(tmp_path, factor, names):
    found = quiet(tmp_path, f"set_timing_derate -late {factor} [get_nets {{a q}}]; set_timing_derate -late 1.2")
    assert found.net_derates[0].nets == set(map(design_of().names.find_net, names))


def test_a_default_wire_load_can_be_left_out(tmp_path):
    library, sdc = tmp_path / "wires.lib", tmp_path / "x.sdc"
    library.write_text(LIBS[0].read_text().replace("  wire_load (", "default_wire_load : small; wire_load (", 1))
    for script, name in (("", None), ("set_wire_load_model -name large", "large")):
        sdc.write_text(script)
        model = read_sdc(sdc, design_of(libs=(library,)), Warnings(), default_wire_load=False).wire_load
        assert (model and model.name) == name
