"""Many exceptions with -through: their meaning by brute force, and their cost."""

import itertools
import random

import pytest
from cli_samples import load_design, module
from timing_samples import named_slacks, timer_of

import vlsi_tct
from vlsi_tct.constraints.records import Points
from vlsi_tct.timing.graph import nodes
from vlsi_tct.timing.paths import PathFilter, worst_paths

WAYS = ("fast", "slow")
CLOCK = "create_clock -name clk -period 1 ck\nset_input_delay 0 -clock clk a\n"


def ladder(stages, ends):
    """Each stage offers a fast and a slow way, so there are 2**stages paths to each register."""
    statements = ["assign n0 = a", *(f"DFF_X1_R r{n} (.CK(ck), .D(n{stages}), .Q())" for n in range(ends))]
    for n in range(stages):
        statements += [f"BUF_X1_R fast{n} (.A(n{n}), .Y(f{n}))", f"DLY_X1_R slow{n} (.A(n{n}), .Y(s{n}))"]
        statements += [f"AND2_X1_R join{n} (.A(f{n}), .B(s{n}), .Y(n{n + 1}))"]
    return module(*statements)


def through(gates):
    return " ".join(f"-through [get_pins {gate}/Y]" for gate in gates)


@pytest.fixture(scope="module")
def plain_slacks(tmp_path_factory):
    """Of each path through four stages, without exceptions."""
    timer = timer_of(load_design(tmp_path_factory.mktemp("ladder"), ladder(4, 10), CLOCK))
    names, found = timer.circuit.design.names, {}
    for choice in itertools.product(WAYS, repeat=4):
        path = tuple(f"{way}{n}" for n, way in enumerate(choice))
        pins = tuple(Points(frozenset([names.find_pin(f"{gate}/Y")])) for gate in path)
        found[path] = worst_paths(timer, 1, PathFilter(through=pins))[0].slack
    return found


@pytest.mark.parametrize("seed", range(6))
def test_each_path_has_the_exception_that_wins_on_it(seed, plain_slacks, tmp_path):
    rng, text = random.Random(seed), ladder(4, 10)
    rules = []  # each with a number of cycles, or none for a false path
    for _ in range(25):
        gates = [f"{rng.choice(WAYS)}{n}" for n in sorted(rng.sample(range(4), rng.choice((1, 2, 3))))]
        ends = set(rng.sample(range(10), rng.choice((1, 1, 3)))) if rng.random() < 0.8 else set()
        if all((gates, bool(ends)) != (other, bool(to)) for _, other, to in rules):  # else it would replace that one
            rules.append((rng.randint(2, 9) if rng.random() < 0.7 or not ends else None, gates, ends))
    sdc = "".join(
        (f"set_multicycle_path -setup {cycles} " if cycles else "set_false_path ")
        + rng.choice(("", "-from a ")) * (cycles is None)
        + through(gates)
        + f" -to [get_pins {{{' '.join(f'r{n}/D' for n in ends)}}}]" * bool(ends)
        + "\n"
        for cycles, gates, ends in rules
    )
    expected = {}
    for path, alone in plain_slacks.items():
        for end in range(10):
            matched = [
                (not to, cycles) for cycles, gates, to in rules if set(gates) <= set(path) and end in (to or {end})
            ]
            if all(cycles for _, cycles in matched):
                slack = alone + min(matched, default=(True, 1))[1] - 1
                expected[f"r{end}/D"] = min(expected.get(f"r{end}/D", slack), slack)
    assert expected and named_slacks(timer_of(load_design(tmp_path, text, CLOCK + sdc))) == pytest.approx(expected)


def test_tags_grow_with_the_exceptions_and_not_with_their_sets(tmp_path):
    sdc = "".join(f"set_multicycle_path {n + 2} {through([f'slow{n}'])} -to [get_pins r{n}/D]\n" for n in range(40))
    sdc += "".join(f"set_false_path {through([f'fast{n}', f'slow{n + 1}'])}\n" for n in range(39))
    assert len(timer_of(load_design(tmp_path, ladder(40, 40), CLOCK + sdc)).circuit.tags.numbers.items) < 4000


def test_too_many_tags_are_an_error_at_an_exception(tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "MAX_TRANSITIONS", 500)
    sdc = "".join(f"set_false_path {through([f'slow{n}', f'slow{n + 20}'])}\n" for n in range(20))
    with pytest.raises(vlsi_tct.InputError, match=r"design\.sdc:3: .*too many kinds of path"):
        vlsi_tct.report(load_design(tmp_path, ladder(40, 1), CLOCK + sdc))
