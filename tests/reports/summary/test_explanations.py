"""What stops a clock, what each part of a design gained, and why endpoints are unconstrained."""

import json
import math

import pytest
from cli_samples import NESTED_TOP, STAGE, load_counter, load_design

import vlsi_tct

PIPELINE = """module top(ck, idle, a, b, y, z); input ck, idle, a, b; output y, z;
DFF_X1_R \\near[0] (.CK(ck), .D(shared), .Q(p)); DFF_X1_R \\near[1] (.CK(ck), .D(own), .Q(q));
DFF_X1_R _7_ (.CK(ck), .D(n3), .Q(far)); DFF_X1_R lost (.CK(idle), .D(own), .Q(z));
NAND2_X4_R g0 (.A(p), .B(a), .Y(shared)); INV_X4_R g1 (.A(q), .Y(own));
INV_X1_R g2 (.A(shared), .Y(n2)); NOR2_X1_R g3 (.A(n2), .B(b), .Y(n3)); INV_X1_R g4 (.A(far), .Y(y));
endmodule
"""
CLOCK = "create_clock -name clk -period {} [get_ports ck]\nset_input_delay {} -clock clk [get_ports {{a b}}]\n"


def test_the_parts_of_a_missed_clocks_path(tmp_path):
    result = vlsi_tct.report(load_design(tmp_path, PIPELINE, CLOCK.format(0.05, 0) + "set_clock_uncertainty 0.004 clk"))
    (found,), points = result.before.bottlenecks, {point.pin: point for point in result.before.paths[0].points}
    assert (found.clock, found.startpoint, found.endpoint, found.gates) == ("clk", "near[0]/CK", "_7_/D", 3)
    assert (found.budget_ns, found.external_ns, found.wires_ns) == pytest.approx((0.05, 0.004, 0), abs=1e-6)
    assert found.gates_ns == pytest.approx(points["g3/Y"].arrival_ns - points["near[0]/Q"].arrival_ns)
    assert found.slack_ns == result.before.wns_ns


def test_a_port_delay_that_takes_the_whole_period_is_blamed(tmp_path):
    text = vlsi_tct.render(vlsi_tct.report(load_design(tmp_path, PIPELINE, CLOCK.format(1, 1.25)))).decode()
    assert "Faster logic cannot close it: port delays, skew and uncertainty take 1.2500 ns" in " ".join(text.split())


def test_a_gate_counts_with_the_worst_group_that_it_feeds(tmp_path):
    sizing = vlsi_tct.optimize(load_design(tmp_path, PIPELINE, CLOCK.format(1, 0)), effort="low")
    groups = {group.name: group for group in sizing.register_groups}
    assert {name: (group.endpoints, group.instances) for name, group in groups.items()} == {
        "far": (1, (4, 4)),
        "near[*]": (2, (3, 3)),
    }
    assert groups["far"].wns_ns == (sizing.before.wns_ns, sizing.after.wns_ns)
    assert [group.resized for group in groups.values()] == [1, 1] and len(sizing.swaps) == 2


@pytest.mark.parametrize("nested", [True, False])
def test_modules_and_groups_add_up(tmp_path, nested):
    design = load_design(tmp_path, STAGE + NESTED_TOP) if nested else load_counter()
    sizing = vlsi_tct.optimize(design, method="tct")
    for parts in (sizing.modules, sizing.register_groups):
        assert sum(part.area[1] - part.area[0] for part in parts) == pytest.approx(
            sizing.after.area - sizing.before.area
        )
        assert sum(part.tns_ns[0] for part in parts) == pytest.approx(sizing.before.tns_ns)
        assert sum(part.resized for part in parts) == len(sizing.swaps) > 0
    if nested:
        assert [(each.module, each.uses, each.instances[0]) for each in sizing.modules] == [
            ("stage", 2, 8),
            ("nested", 1, 1),
        ]


def test_unconstrained_endpoints_have_reasons_and_paths(tmp_path):
    design = load_design(tmp_path, PIPELINE, CLOCK.format(1, 0) + "set_false_path -to [get_pins _7_/D]")
    result = vlsi_tct.report(design, check="unconstrained")
    assert dict(zip(result.coverage.unconstrained, result.coverage.unconstrained_reasons, strict=True)) == {
        "_7_/D": "a false path ends here",
        "lost/D": "no clock reaches its register",
        "y": "it has no output delay",
        "z": "it has no output delay",
    }
    paths = {path.points[-1].pin: path for path in result.query.paths}
    assert set(paths) == set(result.coverage.unconstrained) and paths["y"].slack_ns == math.inf
    timed = vlsi_tct.report(load_design(tmp_path, PIPELINE, CLOCK.format(1, 0)), end="_7_").query.paths[0]
    assert paths["_7_/D"].points == timed.points
    assert [p.points[-1].pin for p in vlsi_tct.report(design, check="unconstrained", end="y").query.paths] == ["y"]
    assert json.loads(vlsi_tct.render(result, "json"))["query"]["paths"][0]["slack_ns"] is None
    assert b"arrival" in vlsi_tct.render(result, "html")
