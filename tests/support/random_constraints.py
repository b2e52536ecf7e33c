"""The rarer constructs of SDC, its hold side and a hierarchy, added to a random design."""

import random
import re
from collections import Counter

from random_designs import sample

EXTRAS = (
    "hold", "analysis", "inner", "references", "data_checks", "path_margins", "scoped_derates", "variables", "undoing",
    "disabled", "clock_data", "clock_pins", "loads", "hierarchy",
)  # fmt: skip


def full_sample(seed, features=None, extras=None, **sizes):
    """With no `extras` given, each is in use a third of the time."""
    made = sample(seed, features=features, **sizes)
    made.rng = rng = random.Random(f"extras {seed}")
    extras = [extra for extra in EXTRAS if rng.random() < 1 / 3] if extras is None else extras
    made.features |= set(extras)
    for extra in EXTRAS:
        if extra in extras:
            lines = list(globals()[f"_{extra}"](made))
            made.sdc += lines
    return made


def _some(made, commands, chance=0.5):
    return [command for command in commands if made.rng.random() < chance]


def _clock(made, real=False):
    return made.rng.choice([clock for clock in made.clocks if clock != "v" or not real])


def _register(made, pin=None):
    """A flip-flop's pin; by default its clock pin."""
    name, clock_pin = made.rng.choice([register for register in made.registers if register[1] == "CK"])
    return f"[get_pins {name}/{pin or clock_pin}]"


def _logic_pin(made):
    return f"[get_pins {made.rng.choice(made.logic_pins)}]"


def _gate(made):
    return made.rng.choice(made.logic_pins).partition("/")[0]


def _input(made):
    return f"[get_ports {made.rng.choice(made.inputs[:5])}]"


def _output(made):
    return f"[get_ports {made.rng.choice(made.outputs)}]"


def _paths(made):
    """-from, -through and -to, or some of them."""
    rng, edge = made.rng, lambda: made.rng.choice(("", "", "", "rise_", "fall_"))
    start = rng.choice((f"[get_clocks {_clock(made)}]", _register(made), _input(made)))
    end = rng.choice((f"[get_clocks {_clock(made)}]", _register(made, "D"), _output(made)))
    lists = [f"-{edge()}from {start}", f"-{edge()}through {_logic_pin(made)}"]
    lists.append(f"-{'' if made.has('latches') else edge()}to {end}")
    return " ".join(_some(made, lists) or lists[:1])


def _hold(made):
    rng, number = made.rng, made.number
    for command, port in (("set_input_delay", _input(made)), ("set_output_delay", _output(made))) * 2:
        edge = rng.choice(("", "-rise", "-fall"))
        yield f"{command} -min {number(-0.05, 0.02)} -add_delay {edge} -clock {rng.choice(made.clocks[:1])} {port}"
    pair = f"-from [get_clocks {_clock(made)}] -to [get_clocks {_clock(made)}]"
    commands = [
        f"set_clock_uncertainty -hold {number(0, 0.05)} [get_clocks {_clock(made)}]",
        f"set_clock_uncertainty -setup {number(0, 0.05)} [get_clocks {_clock(made)}]",
        f"set_clock_uncertainty -hold {number(0, 0.05)} {pair}",
        f"set_clock_transition -min {number(0, 0.01)} [get_clocks {_clock(made, real=True)}]",
        f"set_clock_latency -source -min -early {number(-0.02, 0)} [get_clocks c0]",
        f"set_clock_gating_check -hold {number(0, 0.05)}",
        f"set_load -min {number(0, 0.001)} {_output(made)}",
        f"set_input_transition -min 0 {_input(made)}",
        f"set_false_path -hold {_paths(made)}",
        f"set_false_path -setup {_paths(made)}",
    ]
    if not made.has("propagated"):
        commands.append(f"set_clock_latency -min {number(-0.02, 0)} [get_clocks {_clock(made)}]")
    for _ in range(2):
        paths, clock = _paths(made), rng.choice(("", "-start", "-end"))
        commands.append(f"set_multicycle_path {rng.randint(2, 3)} {rng.choice(('', '-setup'))} {clock} {paths}")
        commands.append(f"set_multicycle_path {rng.randint(1, 2)} -hold {clock} {rng.choice((paths, _paths(made)))}")
        if not made.has("gating"):
            latency = rng.choice(("", "", "-ignore_clock_latency"))
            commands.append(f"set_min_delay {number(0, 0.2)} {latency} {_paths(made)}")
    yield from _some(made, commands, 0.4)


def _analysis(made):
    """OpenSTA still takes early values for a generated clock's source path, and under `single` for a check's slew."""
    if not made.has("propagated") and "clock_pins" not in made.features:
        yield f"set_operating_conditions -analysis_type {made.rng.choice(('bc_wc', 'single'))}"
    elif not made.has("generated"):
        yield "set_operating_conditions -analysis_type bc_wc"


def _inner(made):
    rng, number = made.rng, made.number
    # In OpenSTA, a path that starts at an output that drives nothing may end at that same pin.
    read = Counter(net for _, _, pins in made.instances for net in pins.values())
    nets = {f"{name}/{pin}": net for _, name, pins in made.instances for pin, net in pins.items()}
    start = f"[get_pins {rng.choice([pin for pin in made.logic_pins if read[nets[pin]] > 1])}]"
    probe = " -probe" * (rng.random() < 0.3)
    commands = [
        f"set_input_delay {number(0, 0.3)} -clock c0 {start}",
        f"set_output_delay {number(0, 0.3)} -clock c0 {_logic_pin(made)}",
        f"set_max_delay {number(0, 0.3)} -from {rng.choice((start, _register(made, 'Q')))}{probe}",
        f"set_max_delay {number(0, 0.3)} {rng.choice(('', f'-from {_input(made)}'))} -to {_logic_pin(made)}{probe}",
        f"set_min_delay {number(0, 0.1)} -{rng.choice(('from', 'to'))} {start}{probe}",
    ]
    yield from _some(made, commands[: 2 if made.has("gating") else None], 0.4)


def _references(made):
    """Not on an input: there OpenSTA loses its drive, skips gates behind it, and crashes on a constant."""
    fall = " -clock_fall" * (made.rng.random() < 0.2)
    yield f"set_output_delay {made.number(0, 0.1)} -clock c0{fall} -reference_pin [get_pins u0/Y] {_output(made)}"


def _data_checks(made):
    rng = made.rng
    for _ in range(2):
        related = rng.choice((_logic_pin(made), _register(made, "D"), _register(made), "[get_ports ck0]"))
        edges = [rng.choice(("", "rise_", "fall_")) for _ in range(2)]
        check = rng.choice(("", "-setup", "-hold"))
        ends = f"-{edges[0]}from {related} -{edges[1]}to {_logic_pin(made)}"
        yield f"set_data_check {ends} {check} {made.number(0, 0.05)}"


def _path_margins(made):
    check = made.rng.choice(("", "-setup", "-hold"))
    start = made.rng.choice(("", f"-from {_register(made)}", f"-through {_logic_pin(made)}"))
    yield f"set_path_margin {check} {made.number(-0.05, 0.05)} {start} -to {_register(made, 'D')}"


def _scoped_derates(made):
    rng = made.rng
    cell = rng.choice(made.instances)[0]
    targets = ("-rise", "-fall -data", "-net_delay", "-cell_check", "-cell_delay")
    targets += (f"[get_cells {_gate(made)}]", f"[get_lib_cells */{cell}]", f"-net_delay [get_nets {made.inputs[0]}]")
    for target in _some(made, targets, 0.4):
        late = rng.random() < 0.6
        yield f"set_timing_derate {'-late' if late else '-early'} {made.number(0.8, 1) + 0.2 * late:.3f} {target}"


def _variables(made):
    for _, _, pins in made.instances:  # so that the arcs from reset close no loop
        if "RN" in pins:
            pins["RN"] = made.rng.choice(made.inputs[:5])
    values = {"crpr": 0, "preset_clear_arcs": 1, "gated_clock_checks": 0, "recovery_removal_checks": 0}
    yield from _some(made, [f"set sta_{name}_enabled {value}" for name, value in values.items()])


def _undoing(made):
    clock, gate, port, paths = f"[get_clocks {_clock(made, real=True)}]", _gate(made), _input(made), _paths(made)
    commands = [
        f"unset_clock_uncertainty {made.rng.choice(('', '-setup', '-hold'))} {clock}",
        f"unset_clock_latency {made.rng.choice(('', '-source'))} [get_clocks c0]",
        f"unset_clock_transition {clock}",
        f"set_false_path {paths}; unset_path_exceptions {paths}",
        f"set_disable_timing [get_cells {gate}]; unset_disable_timing [get_cells {gate}]",
        f"set_case_analysis 1 {port}; unset_case_analysis {port}",
        "set_clock_groups -name all -asynchronous -group c0; unset_clock_groups -asynchronous -name all",
        "unset_timing_derate",
    ]
    yield from _some(made, commands, 0.4)


def _disabled(made):
    rng, register = made.rng, made.rng.choice([name for name, pin in made.registers if pin == "CK"])
    gate = rng.choice([pin for pin in made.logic_pins if pin.endswith("/Y")]).partition("/")[0]
    commands = [
        f"set_disable_timing [get_cells {rng.choice((register, _gate(made)))}]",
        f"set_disable_timing -from A [get_cells {_gate(made)}]",
        f"set_disable_timing [get_timing_edges -from {register}/CK -to {register}/{rng.choice('DQ')}]",
        f"set_disable_timing [get_timing_edges -from {gate}/A -to {gate}/Y -filter sense==negative_unate]",
    ]
    yield from _some(made, commands, 0.4)


def _clock_data(made):
    """A clock that logic reads, with an input delay from another clock on its port."""
    port = f"o{len(made.outputs)}"
    made.add("BUF", A=made.gate("XOR2", A="ck0", B="nq0"), Y=port)
    made.outputs.append(port)
    yield f"set_output_delay {made.number(0, 0.1)} -clock c0 {port}"
    if made.rng.random() < 0.5:
        yield f"create_clock -name w -period 0.4; set_input_delay {made.number(0.1, 0.3)} -clock w ck0"


def _clock_pins(made):
    commands = [
        f"set_clock_uncertainty {made.number(0, 0.05)} {_register(made)}",
        f"set_max_time_borrow {made.number(0, 0.1)} [get_clocks c0]",
        f"set_sense -type clock -stop_propagation -clocks [get_clocks c0] {_register(made)}",
        "set_propagated_clock [get_clocks c0]",
    ]
    yield from _some(made, commands, 0.4)


def _loads(made):
    commands = [
        f"set_load -max {made.number(0.005, 0.02)} [get_nets nq2]",
        f"set_load -rise {made.number(0.001, 0.02)} {_output(made)}",
        f"set_load -subtract_pin_load {made.number(0.015, 0.03)} [get_nets nq1]",
        f"set_load {made.number(0.001, 0.02)} {_input(made)}",
    ]
    yield from _some(made, commands)


def _hierarchy(made):
    """Some gates move into a module, whose ports are all the nets that they touch."""
    rng, gates = made.rng, sorted({pin.partition("/")[0] for pin in made.logic_pins})
    made.block = frozenset(rng.sample(gates, len(gates) // 3))
    made.sdc = [re.sub(r"\bu\d+\b", lambda name: made.path(name[0]), line) for line in made.sdc]
    nets = sorted({net for _, name, pins in made.instances if name in made.block for net in pins.values()})
    for _ in range(3):
        through = rng.choice(("[get_nets {}]", "[get_nets b/{}]", "[get_pins b/{}]")).format(rng.choice(nets))
        yield f"{rng.choice(('set_false_path', 'set_multicycle_path 2 -setup'))} -through {through}"
