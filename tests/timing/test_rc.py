"""The rc delay model against OpenSTA's default delay calculator, against circuit theory, and against itself."""

import random

import numpy as np
import pytest
from cli_samples import LIBS, PORTS, module
from random_designs import sample
from rc_samples import HEADER, net_text, random_spef, rc_slacks, with_resistive_wire_loads

import vlsi_tct
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import EARLY, LATE, RISE
from vlsi_tct.opt.sizing.choices import find_families
from vlsi_tct.timing.clocks.slews import follow_swaps
from vlsi_tct.timing.delay.rc import wires
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer

PERIOD = 1.0
CLOCK = f"create_clock -name clk -period {PERIOD} [get_ports ck]\n"
DRIVES = ["set_driving_cell -lib_cell BUF_X2_R [get_ports {i0 i1 ck0}]", "set_input_transition 0.03 [get_ports i2]"]


def timer_of(design, side=LATE, swappable=False, rc=True):
    inputs = design._session
    corner, cells = inputs.corners[0], range(len(inputs.design.cells))
    families = find_families(inputs.design, inputs.classes, ()) if swappable else [(cell,) for cell in cells]
    options = {"side": side, "rc": rc and inputs.rc}
    return Timer(Circuit(corner.design, inputs.constraints, families, corner.wires, Warnings(), **options))


def slacks_of(timer):
    pins = map(timer.circuit.design.names.pin, timer.circuit.endpoints.tolist())
    return {pin: slack for pin, slack in zip(pins, timer.end_slacks().tolist(), strict=True) if slack < np.inf}


def random_design(seed):
    rng = random.Random(seed)
    features = [feature for feature in ("margins", "propagated", "derates", "clocks") if rng.random() < 0.5]
    made = sample(seed, features=features, period=PERIOD)
    made.sdc += DRIVES
    return made


def compare(made, folder, spef=None, libs=LIBS):
    netlist, sdc = made.write(folder)
    design = vlsi_tct.load(netlist, libs, sdc=sdc, spef=spef, delay_model="rc")
    setup, hold = rc_slacks(netlist, sdc, spef, libs)
    assert setup and hold
    assert slacks_of(timer_of(design)) == pytest.approx(setup, abs=5e-4 * PERIOD)
    assert slacks_of(timer_of(design, EARLY)) == pytest.approx(hold, abs=1e-3)
    assert slacks_of(timer_of(design, rc=False)) != pytest.approx(setup, abs=5e-4 * PERIOD)


@pytest.mark.parametrize("seed", range(12))
def test_every_endpoint_with_random_rc_trees(seed, tmp_path):
    made, spef = random_design(seed), tmp_path / "top.spef"
    spef.write_text(random_spef(made, long_share=(0.0, 0.2, 1.0)[seed % 3]))
    compare(made, tmp_path, spef)


@pytest.mark.parametrize(("tree", "kilohms"), [("balanced_tree", 0.3), ("worst_case_tree", 0.2)])
@pytest.mark.parametrize("seed", range(2))
def test_every_endpoint_with_a_wire_load_model(seed, tree, kilohms, tmp_path):
    made, libs = random_design(seed), with_resistive_wire_loads(tmp_path, kilohms, tree)
    made.sdc += [f"# {tree}", "set_wire_load_model -name large", "set_load 0.004 [get_nets nq0]"]
    made.sdc.append("set_operating_conditions -analysis_type on_chip_variation nominal")
    compare(made, tmp_path, libs=libs)


@pytest.mark.parametrize("side", [LATE, EARLY])
@pytest.mark.parametrize("seed", range(2))
def test_timing_after_swaps_equals_that_of_the_rewritten_netlist(seed, side, tmp_path):
    made, spef, rng = sample(seed, features=["propagated", "ports"]), tmp_path / "top.spef", random.Random(seed)
    spef.write_text(random_spef(made, long_share=0.3))

    def loaded():
        netlist, sdc = made.write(tmp_path)
        return timer_of(vlsi_tct.load(netlist, LIBS, sdc=sdc, spef=spef), side, swappable=True)

    timer = loaded()
    before = timer.end_slacks()
    for _ in range(2):
        for gate in rng.sample(range(len(made.instances)), 10):
            cell, *rest = made.instances[gate]
            made.instances[gate] = (f"{cell.partition('_')[0]}_X{rng.choice('12')}_{rng.choice('RL')}", *rest)
        fresh = loaded()
        follow_swaps(timer.graph, fresh.graph, len(made.instances))
        timer.refresh()
        assert np.array_equal(wires.pin_slews(timer.graph), wires.pin_slews(fresh.graph))
        assert np.array_equal(timer.end_slacks(), fresh.end_slacks())
    assert not np.array_equal(timer.end_slacks(), before)


FORK = module("INV_X1_R g0 (.A(a), .Y(n))", "INV_X1_R g1 (.A(n), .Y(y))", "INV_X2_R g2 (.A(n), .Y(open))")
PINS = ["g0:Y", "g1:A", "g2:A"]
CAPACITORS = [("n:1", 4), ("g1:A", 2), ("g2:A", "other:3", 1)]
RESISTORS = [("g0:Y", "n:1", 10), ("n:1", "g1:A", 5), ("g2:A", "n:1", 8)]


def fork(folder, text, sdc="", **options):
    (folder / "top.v").write_text(FORK)
    (folder / "top.sdc").write_text(CLOCK + PORTS + sdc)
    (folder / "top.spef").write_text(text)
    return vlsi_tct.load(folder / "top.v", LIBS, sdc=folder / "top.sdc", spef=folder / "top.spef", **options)


def fork_delays(design):
    timer = timer_of(design)
    return wires.wire_delays(timer.graph)[[timer.circuit.design.names.find_pin(pin) for pin in ("g1/A", "g2/A")], RISE]


@pytest.mark.parametrize(
    "respelled",
    [
        lambda text: text,
        lambda text: text.replace("*D_NET n", "*NAME_MAP\n*1 n\n*2 g1\n*D_NET *1").replace("g1:A", "*2:A", 2),
        lambda text: text.replace("n:1 4", "n:1 1:2:4 *SC 1:0.1 2:-0.3").replace("n:1 10", "n:1 9 : 9.5 : 1e1"),
        lambda text: text.replace("n:1", "7x:1").replace("other:3", "3e:3"),
        lambda text: text.replace("*END", "4 n:1 n:1 7\n*INDUC\n1 g0:Y n:1 3\n*END").replace("\n", " "),
    ],
    ids=["plain", "partly mapped", "triplets", "names that start with a digit", "one line, with a resistor to itself"],
)
def test_a_short_wire_has_its_elmore_delays(tmp_path, respelled):
    design = fork(tmp_path, respelled(HEADER + net_text("n", PINS, CAPACITORS, RESISTORS)))
    near, far = 2 + 1.03, 1 + 2.06  # fF, with the pins
    shared = 10 * (4 + near + far)
    assert fork_delays(design) == pytest.approx(1e-6 * np.array([shared + 5 * near, shared + 8 * far]), rel=0.01)
    assert not any("lumped" in line for line in design._session.warnings.lines())


@pytest.mark.parametrize(
    ("pins", "resistors", "cause"),
    [
        (PINS, [*RESISTORS, ("g1:A", "g2:A", 3)], "a resistor loop"),
        (PINS, [*RESISTORS, RESISTORS[0]], "a resistor loop"),
        (PINS, RESISTORS[1:], "an open"),
        (PINS[:2], RESISTORS, "a missing pin"),
    ],
)
def test_a_net_that_is_no_tree_is_lumped_with_a_warning(tmp_path, pins, resistors, cause):
    text = HEADER + net_text("n", pins, CAPACITORS, resistors)
    design = fork(tmp_path, text)
    warning = f"top.spef: 1 net is timed with lumped loads and no wire delay: 1 with {cause} (n, line 15)"
    assert sum(line.endswith(warning) for line in design._session.warnings.lines()) == 1
    assert slacks_of(timer_of(design)) == slacks_of(timer_of(fork(tmp_path, text, delay_model="lumped")))


def test_what_the_capacitors_lack_of_a_net_s_total_is_put_on_its_pins(tmp_path):
    whole = net_text("n", PINS, [("n:1", 4), *((pin, 2) for pin in PINS)], RESISTORS)
    short = net_text("n", PINS, [("n:1", 4)], RESISTORS).replace("*D_NET n 4", "*D_NET n 10")
    assert fork_delays(fork(tmp_path, HEADER + short)) == pytest.approx(fork_delays(fork(tmp_path, HEADER + whole)))


def test_set_load_replaces_a_net_s_tree(tmp_path):
    text = HEADER + net_text("n", PINS, CAPACITORS, RESISTORS)
    assert not fork_delays(fork(tmp_path, text, "set_load 0.002 [get_nets n]")).any()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g1:A 5", "g1:A -5", "26: net n: -5 is no capacitance or resistance from zero up"),
        ("g1:A 5", "g1:A five", "26: net n: cannot read '2 n:1 g1:A five'"),
        ("2 n:1 g1:A 5", "2 n:7 5", "26: net n: a resistor needs two nodes"),
        ("*R_UNIT 1 OHM", "", "15: there is no *R_UNIT before the first net"),
    ],
)
def test_wording(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        fork(tmp_path, (HEADER + net_text("n", PINS, CAPACITORS, RESISTORS)).replace(old, new))
    assert str(error.value) == f"{tmp_path / 'top.spef'}:{message}"


def test_any_resistors_and_capacitors_give_finite_delays(tmp_path):
    rng = random.Random(0)
    for _ in range(12):
        capacitors, resistors = (
            [(*element[:-1], rng.choice((0, 1e-12, 1e-3, 1, 1e3, 1e7))) for element in elements]
            for elements in ([("g0:Y", 0), *CAPACITORS], RESISTORS)
        )
        timer = timer_of(fork(tmp_path, HEADER + net_text("n", PINS, capacitors, resistors)))
        for values in (wires.wire_delays(timer.graph), wires.pin_slews(timer.graph)):
            assert np.all((values >= 0) & (values < np.inf))
        assert np.isfinite(timer.graph.arcs["delay"]).all()
