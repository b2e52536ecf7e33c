"""Constructs one at a time: against OpenSTA, or against a plainer spelling."""

import pytest
from cli_samples import LIBS, load_design, module
from opensta import BOTH_QUERIES, both_slacks, loading
from recorded import recorded
from timing_samples import CONSTRAINTS, DESIGN, SIDES, named_slacks, timer_of

import vlsi_tct

PROPAGATED = "set_propagated_clock [get_clocks clk]; set_timing_derate -early 0.9; set_timing_derate -late 1.1;"
IDEAL = "set_clock_latency 0.03 clk; set_clock_latency -source 0.02 clk; set_clock_uncertainty 0.01 clk;"
SECOND = "create_clock -name k -period 0.75 ck2;"
SPREAD = "set_clock_latency -source -early 0.1 clk; set_clock_latency -source -late 0.25 clk"
REFERENCE = "0.1 -clock clk -reference_pin [get_pins r2/CK]"
CONSTRUCTS = [
    PROPAGATED,
    PROPAGATED + "set_driving_cell -lib_cell INV_X1_R {ck b}",
    "set_drive 2 b; set_input_transition 0.2 b",
    "set_timing_derate -early -cell_check 0.5; set_timing_derate -late -cell_check 1.5",
    *(f"set_disable_timing [{found}]" for found in ("get_cells r2", "get_pins r2/D", "get_pins r2/CK", "get_ports z")),
    "set_max_delay 0.1 -to [get_pins u2/A]",
    "set_min_delay 0.1 -to [get_pins u1/Y]",
    *(f"set_output_delay 0.3 -clock clk [get_pins {pin}]" for pin in ("u2/A", "u1/Y")),
    *(f"{clock} set_input_delay {REFERENCE} b; set_output_delay {REFERENCE} z" for clock in (IDEAL, PROPAGATED)),
    IDEAL + "set_data_check -from [get_pins r2/CK] -to [get_pins u3/A] 0.02",
    "set_disable_timing [get_pins u1/Y]; set_max_delay 0.1 -to [get_pins u2/A]",
    "set_multicycle_path 3 -setup -to [get_pins r2/D]; set_multicycle_path 1 -hold -to [get_pins r2/D]",
    SECOND + "set_multicycle_path 2 -to k; set_multicycle_path 1 -hold -end -from clk; set_multicycle_path 2 -from k",
    "set_false_path -hold -through [get_pins u2/Y]; set_false_path -setup -to z; set_min_delay 0.2 -to [get_cells r4]",
    "set sta_preset_clear_arcs_enabled 1",
    "create_clock -name clk -period 0 ck",
    "set_timing_derate -late -net_delay 1.5; set_timing_derate -early -cell_delay 0.5; set_drive 9 b",
    PROPAGATED + SECOND + "set_clock_transition 0.2 [get_clocks k]",
    "set_drive 9 b; set_data_check -from b -to [get_pins u3/A] 0.02",
    PROPAGATED + "set_data_check -from [get_pins u1/B] -to [get_pins u3/A] 0.02",
    *(f"set_input_delay 0.3 -clock clk [get_pins {pin}]" for pin in ("u2/A", "u1/Y")),
]


def slacks(folder, sdc, check="setup", design=DESIGN):
    return named_slacks(timer_of(load_design(folder, design, CONSTRAINTS + sdc), check))


def assert_agrees(folder, design, sdc, checks=SIDES, libs=LIBS):
    (folder / "design.v").write_text(design)
    (folder / "design.sdc").write_text(sdc + "\n")
    loaded = vlsi_tct.load(folder / "design.v", libs, sdc=folder / "design.sdc")
    files = [folder / "design.v", folder / "design.sdc"]
    theirs = recorded("constructs", folder, loading(*files, "top", libs) + BOTH_QUERIES, both_slacks, files)
    for check in checks:
        assert theirs[check] and named_slacks(timer_of(loaded, check)) == pytest.approx(theirs[check], abs=2e-5)


@pytest.mark.parametrize("sdc", CONSTRUCTS)
def test_setup_and_hold_are_those_of_opensta(sdc, tmp_path):
    assert_agrees(tmp_path, DESIGN, CONSTRAINTS + sdc)


@pytest.mark.parametrize("start", ["r1/Q", "u2/A", "u1/Y"])
def test_a_maximum_delay_from_an_inner_pin(start, tmp_path):
    sdc = f"{CONSTRAINTS}set_max_delay 0.1 -from [get_pins {start}] -to [get_pins r2/D]"
    assert_agrees(tmp_path, DESIGN, sdc)


@pytest.mark.parametrize("load", ["DFF_X1_R r (.CK(g), .D(a), .Q(y))", "INV_X1_R i (.A(g), .Y(y))"])
def test_a_gate_is_checked_only_if_it_clocks_a_register(load, tmp_path):
    sdc = "create_clock -name clk -period 1 ck; create_clock -name v -period 1; set_output_delay 0 -clock v y;"
    sdc += "set_input_delay 0.1 -clock clk a; set_input_delay 0.7 -clock v ck; set_clock_gating_check -hold 0.03"
    assert_agrees(tmp_path, module("AND2_X1_R gate (.A(ck), .B(a), .Y(g))", load), sdc)


def test_the_enable_of_an_or_gate_is_held_until_the_clock_rises(tmp_path):
    text = module("OR2_X1_R gate (.A(ck), .B(a), .Y(g))", "DFF_X1_R r (.CK(g), .D(y), .Q(y))")
    sdc = "create_clock -name clk -period 1 ck; set_input_delay 0.1 -clock clk a"
    assert named_slacks(timer_of(load_design(tmp_path, text, sdc), "hold"))["gate/B"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("base", "added", "check", "endpoint", "loss"),
    [
        ("", SPREAD, "setup", "r2/D", 0.15),
        ("", SPREAD, "hold", "r2/D", 0.15),
        ("set_max_delay 0.2 -to z;", "set_clock_uncertainty 0.04 clk", "setup", "z", 0.04),
        ("set_min_delay 0.2 -to z;", "set_clock_uncertainty 0.04 clk", "hold", "z", 0.04),
        ("", "set_path_margin -setup 0.05 -to [get_pins r2/D]", "setup", "r2/D", 0.05),
        ("", "set_path_margin -setup 0.05 -to [get_pins r2/D]", "hold", "r2/D", 0),
        ("set_multicycle_path 2 -to z;", "set_path_margin 0.05 -through [get_pins u4/A]", "hold", "z", 0.05),
        ("set_max_delay 0.2 -to z;", "set_path_margin 0.05 -to z", "setup", "z", 0),
        ("set_data_check -from ck -to [get_pins u3/A] 0;", "set_multicycle_path 2 -from clk", "setup", "u3/A", -0.5),
    ],
)
def test_what_comes_off_the_slack(base, added, check, endpoint, loss, tmp_path):
    before, after = (slacks(tmp_path, sdc, check)[endpoint] for sdc in (base, base + added))
    assert before - after == pytest.approx(loss, abs=1e-7)


def test_a_derate_by_edge_goes_by_the_input_of_an_arc(tmp_path):
    design = "module top(ck, a, b, y, z); input ck, a, b; output y, z; INV_X1_R i (.A(a), .Y(y)); endmodule"
    derates = ("", "set_timing_derate -late 2", "set_timing_derate -late -rise 2", "set_timing_derate -late -fall 2")
    plain, both, rise, fall = (slacks(tmp_path, f"set_false_path -fall_from a; {d}", design=design) for d in derates)
    assert rise == both != plain == fall


def test_an_idle_arc_carries_no_path_but_sets_the_slew(tmp_path):
    design = """module top(ck, a, b, y, z); input ck, a, b; output y, z;
    MUX2_X1_R m (.A(a), .B(b), .S(1'b0), .Y(n)); INV_X1_R i (.A(n), .Y(y)); endmodule"""
    slow = "set_input_transition 0.5 b; set_input_delay 9 -clock clk b;"
    idle = slacks(tmp_path, slow, design=design)
    false = slacks(tmp_path, slow + "set_false_path -from b", design=design.replace("1'b0", "open"))
    assert idle == pytest.approx(false) and 0 < idle["y"] < slacks(tmp_path, "", design=design)["y"]


def test_a_loop_that_a_constant_breaks_loses_no_path(tmp_path):
    text = module("MUX2_X1_R m (.A(n), .B(a), .S(1'b0), .Y(y))", "MUX2_X1_R k (.A(y), .B(a), .S(1'b1), .Y(n))")
    sdc = "create_clock -name clk -period 1 ck; set_input_delay 0 -clock clk a; set_output_delay 0 -clock clk y"
    analysis = vlsi_tct.report(load_design(tmp_path, text, sdc))
    assert [point.pin for point in analysis.before.paths[0].points] == ["a", "k/B", "k/Y", "m/A", "m/Y", "y"]
    assert not any("loop" in line for line in analysis.warnings)


def test_the_transition_of_a_clock_that_constants_stop_still_counts(tmp_path):
    stopped = SECOND + "set_case_analysis 0 [get_pins pick/S]; set_clock_transition 0.2 [get_clocks k];"
    running = SECOND + "set_false_path -from k; set_clock_transition 0.2 [get_clocks k];"
    assert slacks(tmp_path, stopped)["r4/D"] == slacks(tmp_path, running)["r4/D"] < slacks(tmp_path, "")["r4/D"]


def test_a_port_with_a_load_keeps_its_estimated_wire(tmp_path):
    model = "set_wire_load_model -name large;"
    stated = slacks(tmp_path, model + "set_load 0 z; set_load 0.0048 [get_nets z]")  # one fanout is 0.8 fF
    assert slacks(tmp_path, model)["z"] == pytest.approx(stated["z"])


def test_a_load_that_includes_the_pins_stays_as_cells_change(tmp_path):
    def slack(load, cell):
        design = DESIGN.replace("INV_X1_R u2", f"{cell} u2")
        return slacks(tmp_path, load and f"set_load -subtract_pin_load {load} [get_nets n1]", design=design)["z"]

    assert slack("0.03", "INV_X1_R") == slack("0.03", "INV_X4_R") < slack("", "INV_X4_R")
    assert slack("0.0001", "INV_X4_R") == pytest.approx(slack("", "INV_X4_R"))


def test_a_driving_cell_lends_its_limits_to_the_port(tmp_path):
    def broken(flag):
        sdc = f"{CONSTRAINTS}set_load 0.5 b; set_driving_cell -lib_cell INV_X1_R {flag} b"
        return {(v.rule, v.pin) for v in vlsi_tct.report(load_design(tmp_path, DESIGN, sdc)).before.violations}

    assert ("load", "b") in broken("") - broken("-no_design_rule")


def with_cell(folder, body):
    tables = """cell_rise (t) { values ("0.1, 0.2"); } cell_fall (t) { values ("0.1, 0.2"); }
    rise_transition (t) { values ("0.3, 0.4"); } fall_transition (t) { values ("0.3, 0.4"); }"""
    (folder / "extra.lib").write_text(
        f"""library (extra) {{ delay_model : table_lookup; time_unit : "1ns"; capacitive_load_unit (1, pf);
        {"".join(line for line in LIBS[0].read_text().splitlines() if "threshold_pct" in line)}
        lu_table_template (t) {{ variable_1 : input_net_transition; index_1 ("0, 1"); }}
        cell (EXTRA) {{ area : 1; {body.replace("TABLES", tables)} }} }}"""
    )
    return [*LIBS, folder / "extra.lib"]


def test_what_a_pad_drives_does_not_come_back_in(tmp_path):
    libs = with_cell(
        tmp_path,
        """pin (A) { direction : input; capacitance : 0.002; }
        pin (PAD) { direction : inout; capacitance : 0.01; function : "A"; timing () { related_pin : "A"; TABLES } }
        pin (C) { direction : output; function : "PAD"; timing () { related_pin : "PAD"; TABLES } }""",
    )
    text = """module top(ck, io); input ck; inout io;
    EXTRA pad (.A(q), .PAD(io), .C(c)); DFF_X1_R r (.CK(ck), .D(c), .Q(q)); endmodule"""
    sdc = "create_clock -name clk -period 1 ck; set_input_delay 0.02 -clock clk io; set_output_delay 0 -clock clk io"
    assert_agrees(tmp_path, text, sdc, ["setup"], libs)


def test_a_non_sequential_check_against_a_clock_is_a_plain_one(tmp_path):
    def slack(prefix, check):
        arcs = "".join(
            f"""timing () {{ related_pin : "C"; timing_type : {prefix}{kind}_rising;
            rise_constraint (scalar) {{ values ("0.2"); }} fall_constraint (scalar) {{ values ("0.3"); }} }}"""
            for kind in SIDES
        )
        libs = with_cell(tmp_path, f"pin (C) {{ direction : input; }} pin (S) {{ direction : input; {arcs} }}")
        (tmp_path / "top.v").write_text(module("EXTRA e (.C(ck), .S(a))"))
        (tmp_path / "top.sdc").write_text("create_clock -name clk -period 1 ck; set_input_delay 0.1 -clock clk a\n")
        return named_slacks(timer_of(vlsi_tct.load(tmp_path / "top.v", libs, sdc=tmp_path / "top.sdc"), check))

    assert slack("non_seq_", "setup") == slack("", "setup") == pytest.approx({"e/S": 0.6})
    assert slack("non_seq_", "hold") == slack("", "hold") == pytest.approx({"e/S": -0.2})
