"""Time borrowing along chains and around loops."""

import pytest
from cli_samples import PORTS, load_design, module
from timing_samples import named_slacks, timer_of

import vlsi_tct


def chain(folder, count, period, first="a", more=""):
    """Latches on alternate phases with a delay cell behind each. The last drives `y`."""
    statements = [f"DLY_X1_R entry (.A({first}), .Y(n0))", "INV_X1_R c (.A(ck), .Y(nck))", f"assign y = n{count}"]
    for n in range(count):
        statements += [f"LAT_X1_R l{n} (.G({('ck', 'nck')[n % 2]}), .D(n{n}), .Q(q{n}))"]
        statements += [f"DLY_X1_R d{n} (.A(q{n}), .Y(n{n + 1}))"]
    return load_design(folder, module(*statements), f"create_clock -name clk -period {period} ck\n{more}")


def data_arrivals(timer):
    """At each latch's data pin, from the edge that opened the latch before it."""
    circuit, found = timer.circuit, {}
    for row in timer.borrow_limits().nonzero()[0]:
        name = circuit.design.names.pin(circuit.endpoints[circuit.row_endpoint[row]])
        found[name] = max(found.get(name, 0), timer.graph.nodes["arrival"][circuit.required_times["node"][row]])
    return found


def test_debt_adds_up_along_a_long_chain(tmp_path):
    probe = data_arrivals(timer_of(chain(tmp_path, 2, 10, more="set_input_delay 1 -clock clk a")))
    stage = probe["l1/D"] - probe["l0/D"]
    # Each stage takes 0.1 ps more than its half of the period.
    timer = timer_of(chain(tmp_path, 300, 2 * (stage - 1e-4), more="set_input_delay -0.1 -clock clk a"))
    arrivals = data_arrivals(timer)
    assert arrivals["l290/D"] - arrivals["l10/D"] == pytest.approx(280e-4, abs=2e-4)
    assert timer.end_slacks().min() == 0 and not timer.late_loops


def test_a_loop_that_is_barely_too_slow_fails_and_says_so(tmp_path):
    def loop(period):
        return chain(tmp_path, 2, period, first="y")

    short, long = 0.1, 1.0
    for _ in range(14):
        middle = (short + long) / 2
        short, long = (short, middle) if timer_of(loop(middle)).end_slacks().min() >= 0 else (middle, long)
    failing = vlsi_tct.report(loop(short))
    assert -0.01 < failing.before.wns_ns < 0
    assert any("does not converge: l0/D" in line for line in failing.warnings)
    assert not any("converge" in line for line in vlsi_tct.report(loop(long)).warnings)


@pytest.mark.parametrize(("enable", "passes"), [("1'b1", True), ("1'b0", False)])
def test_a_latch_that_is_held_open_is_logic(enable, passes, tmp_path):
    text = module(f"LAT_X1_R l (.G({enable}), .D(a), .Q(y))")
    timer = timer_of(load_design(tmp_path, text, "create_clock -name clk -period 1 ck\n" + PORTS))
    assert ("y" in named_slacks(timer)) == passes
