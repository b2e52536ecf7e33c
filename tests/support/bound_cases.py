"""Small random designs whose every sizing can be timed, as the judge of the bound."""

import functools
import itertools
import random
import re
from dataclasses import dataclass

import numpy as np
from cli_samples import LIBS
from random_designs import FEATURES, GATES, sample

import vlsi_tct
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.periods import given_period, shortest_period
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.options import Settings
from vlsi_tct.timing import rules
from vlsi_tct.timing.clocks.slews import follow_swaps

NUMBER = re.compile(r"(?<![\w.])-?\d[\d.e-]*")
FREE = 4  # decisions


@functools.cache
def _perturbed_texts(seed):
    """Table entries and pin capacitances are off by up to 35%, and each template has slews of its own."""
    rng = random.Random(seed)

    def scaled(spread):
        return lambda part: NUMBER.sub(lambda n: f"{float(n[0]) * rng.uniform(1 - spread, 1 + spread):.5g}", part[0])

    texts = (re.sub(r"values \([^)]*\)|(rise|fall)_capacitance :[^;]*", scaled(0.35), lib.read_text()) for lib in LIBS)
    return [re.sub(r"index_1 \([^)]*\)", scaled(0.2), text) for text in texts]


def perturbed_libraries(folder, seed):
    paths = [folder / lib.name for lib in LIBS]
    for path, text in zip(paths, _perturbed_texts(seed), strict=True):
        path.write_text(text)
    return paths


def shared_design(seed, folder):
    """A module that is used twice, a half adder and a bus with two drivers. Returns the files and the instances."""
    rng = random.Random(seed)

    def cell(family):
        return f"{family}_X{rng.choice('12')}_{rng.choice('RL')}"

    first, second = (rng.choice([family for family, pins in GATES.items() if pins == "AB"]) for _ in range(2))
    (folder / "top.v").write_text(f"""
module pair(a, b, y); input a, b; output y; wire n;
{cell(first)} g0 (.A(a), .B(b), .Y(n)); {cell(second)} g1 (.A(n), .B({rng.choice("abn")}), .Y(y));
endmodule
module top(ck, a, b, y, z); input ck, a, b; output y, z; wire q, n, m, s, c, bus;
pair p0 (.a(q), .b(a), .y(n)); pair p1 (.a(n), .b({rng.choice("qbn")}), .y(m));
{cell("HA")} h (.A(m), .B(n), .S(s), .CO(c));
{cell("TBUF")} t0 (.A(s), .EN(b), .Y(bus)); {cell("TBUF")} t1 (.A(c), .EN(a), .Y(bus));
{cell("INV")} i (.A(bus), .Y(y)); {cell("BUF")} o (.A(c), .Y(z)); {cell("DFF")} r (.CK(ck), .D(bus), .Q(q));
endmodule
""")
    extras = [
        f"set_clock_transition {rng.uniform(0.01, 0.1):.3f} clk",
        "set_driving_cell -lib_cell INV_X1_R {a b}",
        f"set_max_transition {rng.uniform(0.08, 0.2):.3f} [current_design]",
        "set_multicycle_path 2 -through [get_pins p0/g0/B]",
        "set_false_path -through [get_pins p1/g0/A] -to z",
        "set_timing_derate -late 1.2 [get_cells p1/g1]",
    ]
    lines = ["create_clock -name clk -period 1 ck", "set_input_delay 0.02 -clock clk {a b}"]
    lines += ["set_output_delay 0.01 -clock clk {y z}", f"set_load {rng.uniform(0.002, 0.04):.4f} {{y z}}"]
    (folder / "top.sdc").write_text("\n".join([*lines, *(line for line in extras if rng.random() < 0.5), ""]))
    uses = [["p0/g0", "p1/g0"], ["p0/g1", "p1/g1"], ["h"], ["t0"], ["t1"], ["i"], ["o"], ["r"]]
    return folder / "top.v", folder / "top.sdc", [name for names in rng.sample(uses, FREE) for name in names]


@dataclass
class Case:
    inputs: object
    settings: Settings
    problem: object
    outcome: object

    @property
    def timer(self):
        return self.problem.scenes.first


def sized_case(seed, folder, stretch):
    """At `stretch` times the period that the input meets. Half have perturbed tables, and a third shared modules."""
    rng = random.Random(seed)
    libraries = perturbed_libraries(folder, seed % 8) if seed % 2 else LIBS
    if seed % 3 == 0:
        netlist, sdc, free = shared_design(seed, folder)
    else:
        features = [name for name in FEATURES if name != "propagated" and rng.random() < 0.5]
        made, free = sample(seed, gates=7, features=features, period=2.0), []
        made.sdc = [line for line in made.sdc if not re.fullmatch(r"set_false_path -\w+ \[get_clocks \w+\]", line)]
        netlist, sdc = made.write(folder)
    inputs = vlsi_tct.load(netlist, libraries, sdc=sdc)._session
    inputs = inputs.with_clocks_scaled(stretch * (shortest_period(inputs) or 2.0) / given_period(inputs))
    names = [inputs.design.names.instance(number) for number in range(len(inputs.design.instance_cell))]
    if not free:
        paths = vlsi_tct.report(vlsi_tct.Design(inputs), paths=3).before.paths
        critical = [point.pin.rpartition("/")[0] for path in paths for point in path.points if point.cell]
        free = list(dict.fromkeys([*critical, *reversed(names)]))[:FREE]
    settings = Settings(
        objective=rng.choice(("area", "leakage")),
        design_rules=rng.choice(("repair", "keep")),
        dont_use=("*_X8_*", "*_X4_L"),
        dont_touch=tuple(name for name in names if name not in free),
        same_footprint=False,
        threads=1,
        effort="low",
    )
    problem = prepare(inputs, settings, Warnings())
    return Case(inputs, settings, problem, problem.size())


def all_sizings(case, scale=1.0):
    """The cost, worst slack and nodes' slacks of each sizing that passes no limit by more than the result does.

    The clock periods are times `scale`. This uses a timer of its own.
    """
    choices = case.problem.choices
    timer = prepare(case.inputs.with_clocks_scaled(scale), case.settings, Warnings()).scenes.first
    count, state = len(case.inputs.design.instance_cell), choices.state
    decisions, leader = choices.gate_decision[:count], timer.graph._replace(gates=timer.graph.gates.copy())
    free = np.flatnonzero(decisions >= 0)
    most = [np.maximum(rule.values / rule.limits, 1) for rule in (rules.slews(case.timer), rules.loads(case.timer))]
    costs, worst, slacks = [], [], []
    for picks in itertools.product(*map(range, state.decisions["first_option"][:-1], state.decisions["end_option"])):
        picks = np.array(picks, int)
        leader.gates["model"][free] = leader.gates["base"][free] + state.options["member"][picks[decisions[free]]]
        follow_swaps(timer.graph, leader, count)
        timer.refresh()
        found = (rules.slews(timer), rules.loads(timer))
        if all((rule.values / rule.limits <= ratio).all() for rule, ratio in zip(found, most, strict=True)):
            costs.append(case.problem.cell_costs[choices.cells(picks)[case.inputs.design.instance_decision]].sum())
            worst.append(timer.end_slacks().min())
            slacks.append(timer.graph.nodes["required"] - timer.graph.nodes["arrival"])
    return np.array(costs), np.array(worst), np.array(slacks)
