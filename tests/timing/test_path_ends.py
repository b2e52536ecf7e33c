"""Where paths end under data checks and path delays."""

import pytest
from cli_samples import load_design, module

import vlsi_tct

DESIGN = module(
    "DFF_X1_R one (.CK(ck), .D(a), .Q(p))",
    "DFF_X1_R two (.CK(ck), .D(a), .Q(q))",
    "INV_X1_R first (.A(p), .Y(n))",
    "NAND2_X1_R second (.A(n), .B(q), .Y(y))",
)
CLOCK = "create_clock -name clk -period 1 [get_ports ck]\n"


def slacks(folder, sdc):
    return vlsi_tct.report(load_design(folder, DESIGN, CLOCK + sdc)).before.endpoint_slacks


def test_a_data_check_has_the_uncertainty_of_the_related_registers_clock_pin(tmp_path):
    check = "set_data_check -from [get_pins second/B] -to [get_pins second/A] -setup 0.01\n"
    uncertain = slacks(tmp_path, check + "set_clock_uncertainty 0.04 [get_pins two/CK]\n")
    assert uncertain["second/A"] == pytest.approx(slacks(tmp_path, check)["second/A"] - 0.04)


@pytest.mark.parametrize("start, end", [("second/A", "first/Y"), ("first/Y", "first/A")])
def test_a_maximum_delay_without_to_ends_before_an_inner_start(tmp_path, start, end):
    sdc = f"set_max_delay 0.5 -from [get_pins {start}]\nset_max_delay 0.001 -from [get_pins one/CK]\n"
    assert slacks(tmp_path, sdc)[end] < 0


DATA_CHECK = "set_data_check -from [get_pins second/B] -to [get_pins first/Y] -setup 0.01\n"
ENDS_AT_AN_OUTPUT = [
    DATA_CHECK,
    "set_max_delay 0.001 -to [get_pins first/Y]\n",
    "set_output_delay 0.9 -clock clk [get_pins first/Y]\n",
]


@pytest.mark.parametrize("end", ENDS_AT_AN_OUTPUT)
def test_a_path_that_ends_at_a_driver_does_not_pass_its_net(tmp_path, end):
    end += "set_max_delay 1 -from [get_pins two/CK] -to y; set_output_delay 0 -clock clk y\n"
    plain = slacks(tmp_path, end)
    past_net = slacks(tmp_path, end + "set_false_path -through [get_nets n]\n")
    assert past_net["first/Y"] == plain["first/Y"] < 0.1
    assert "first/Y" not in slacks(tmp_path, end + "set_false_path -through [get_pins first/Y]\n")


@pytest.mark.parametrize("end", [DATA_CHECK, "set_max_delay 0.001 -from [get_pins one/CK]\n"])
def test_paths_get_as_far_as_a_disabled_output(tmp_path, end):
    disabled = slacks(tmp_path, end + "set_disable_timing [get_pins first/Y]\n")
    named = slacks(tmp_path, end.replace("CK]", "CK] -to [get_pins first/Y]"))
    assert dict(disabled) == {"first/Y": named["first/Y"]}


@pytest.mark.parametrize("related", ["two/CK", "second/B"])
@pytest.mark.parametrize("paths", ["-from [get_pins two/CK]", "-through [get_nets q]", "-hold -from clk"])
def test_a_false_path_to_the_related_pin_leaves_a_data_check(tmp_path, related, paths):
    check = DATA_CHECK.replace("second/B", related)
    assert slacks(tmp_path, f"{check}set_false_path {paths}\n")["first/Y"] == slacks(tmp_path, check)["first/Y"]


@pytest.mark.parametrize("analysis", ["single", "bc_wc"])
def test_a_data_check_counts_from_the_earliest_arrival_in_any_analysis(tmp_path, analysis):
    check = DATA_CHECK.replace("second/B", "second/Y")
    found = slacks(tmp_path, f"{check}set_operating_conditions -analysis_type {analysis}\n")
    assert found["first/Y"] == pytest.approx(slacks(tmp_path, check)["first/Y"])


@pytest.mark.parametrize("cut", ["set_disable_timing [get_pins first/Y]", "set_max_delay 1 -to [get_pins first/Y]"])
def test_a_cut_elsewhere_hides_no_undriven_net(tmp_path, cut):
    sdc = f"{CLOCK}set_output_delay 0 -clock clk y; set_input_delay 0 -clock clk a; {cut}\n"
    warnings = vlsi_tct.report(load_design(tmp_path, DESIGN.replace(".B(q)", ".B(loose)"), sdc)).warnings
    assert any("no driver" in line and "loose" in line for line in warnings)
