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
