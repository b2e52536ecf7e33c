"""The warnings about what a met clock does not promise."""

import pytest
from cli_samples import load_design
from timing_samples import CONSTRAINTS, DESIGN, timer_of

from vlsi_tct.core.errors import Warnings
from vlsi_tct.timing.coverage import warn_of_gaps

COMPLETE = CONSTRAINTS + "create_clock -name k -period 0.5 ck2\n"
NO_DELAY_ON_B = COMPLETE.replace("{a b}", "a")
FLAT = DESIGN.replace("BUF_X1_R tree (.A(ck), .Y(c1)); BUF_X1_R leaf (.A(c1), .Y(c2));", "assign c1 = ck, c2 = ck;")


@pytest.mark.parametrize(
    ("design", "sdc", "expected"),
    [
        (DESIGN, COMPLETE + "set_propagated_clock [all_clocks]", []),
        (DESIGN.replace("u1 (.A(q1)", "u1 (.A(typo)"), COMPLETE, [("no driver", "typo")]),
        (DESIGN.replace("endmodule", "INV_X1_R spare (.A(loose), .Y()); endmodule"), COMPLETE, []),
        (DESIGN, NO_DELAY_ON_B, [("no input delay", "b"), ("no timed path reaches", "r2/RN")]),
        (DESIGN, NO_DELAY_ON_B + "set_false_path -from b; set_false_path -to [get_pins r2/RN]", []),
        (DESIGN, NO_DELAY_ON_B + "set_case_analysis 1 b", []),
        (DESIGN, COMPLETE.replace("clk {y z}", "clk y"), [("no timed path reaches", "z")]),
        (FLAT, COMPLETE + "set_propagated_clock clk", [("no clock tree", "clk")]),
        (FLAT, COMPLETE, []),
    ],
)
def test_each_gap_is_named(design, sdc, expected, tmp_path):
    warnings = Warnings()
    warn_of_gaps(timer_of(load_design(tmp_path, design, sdc)), warnings)
    for line, (words, name) in zip(warnings.lines(), expected, strict=True):
        assert words in line and line.endswith(f": {name}")
