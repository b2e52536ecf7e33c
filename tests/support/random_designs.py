"""Seeded random netlists and constraints on the demonstration libraries."""

import itertools
import random
from dataclasses import dataclass, field

from cli_samples import LIBS

import vlsi_tct

GATES = {
    **dict.fromkeys(("INV", "BUF"), "A"),
    **dict.fromkeys(("NAND2", "NOR2", "AND2", "OR2", "XOR2", "XNOR2"), "AB"),
    **dict.fromkeys(("NAND3", "NOR3", "AOI21", "OAI21"), "ABC"),
    "MUX2": "ABS",
}
FEATURES = (
    "clocks", "generated", "margins", "propagated", "derates", "exceptions", "constants", "latches", "gating",
    "ports", "three_state", "rules",
)  # fmt: skip


@dataclass
class Sample:
    rng: random.Random
    features: frozenset
    inputs: list = field(default_factory=list)
    outputs: list = field(default_factory=list)
    instances: list = field(default_factory=list)  # (cell, name, {pin: net})
    sdc: list = field(default_factory=list)
    clocks: list = field(default_factory=list)
    registers: list = field(default_factory=list)  # (name, clock pin)
    logic_pins: list = field(default_factory=list)
    block: frozenset = frozenset()  # the instances that stand in the module of instance `b`

    def has(self, feature, chance=1.0):
        return feature in self.features and self.rng.random() < chance

    @property
    def has_true_credit(self):
        """OpenSTA credits an ideal clock with the early and late delays of the cells on it, which it does not have."""
        return "propagated" in self.features or not self.features & {"derates", "gating", "ports", "generated"}

    def number(self, low, high):
        return round(self.rng.uniform(low, high), 3)

    def add(self, family, **pins):
        drive = 1 if family in ("ICG", "TIEHI", "TIELO") else self.rng.choice((1, 2))
        self.instances.append((f"{family}_X{drive}_{self.rng.choice('RRL')}", f"u{len(self.instances)}", pins))
        return self.instances[-1][1]

    def gate(self, family, output="Y", **pins):
        net = f"n{len(self.instances)}"
        self.add(family, **pins, **{output: net})
        return net

    def behind(self, instances):
        """The pins and ports that the outputs of `instances` reach through gates and latches."""
        nets = {net for _, name, pins in self.instances if name in instances for pin, net in pins.items() if pin == "Q"}
        for cell, _, pins in self.instances:  # each gate and latch stands after its drivers
            if not cell.startswith(("DFF", "ICG")) and not nets.isdisjoint(pins.values()):
                nets.update(_driven(cell, pins))
        pins = {f"{name}/{pin}" for _, name, pins in self.instances for pin, net in pins.items() if net in nets}
        return pins | nets.intersection(self.outputs)

    def path(self, instance):
        return f"b/{instance}" if instance in self.block else instance

    def verilog(self):
        nets = sorted({net for _, _, pins in self.instances for net in pins.values() if net[0] == "n"})
        inside = [instance for instance in self.instances if instance[1] in self.block]
        outside = [instance for instance in self.instances if instance[1] not in self.block]
        if not inside:
            return _module("top", self.inputs, self.outputs, nets, outside)
        driven = sorted(net for cell, _, pins in inside for net in _driven(cell, pins))
        read = sorted({net for _, _, pins in inside for net in pins.values()}.difference(driven))
        outside.append(("block", "b", {net: net for net in (*read, *driven)}))
        return _module("block", read, driven, [], inside) + _module("top", self.inputs, self.outputs, nets, outside)

    def write(self, folder):
        (folder / "top.v").write_text(self.verilog())
        (folder / "top.sdc").write_text("\n".join([*self.sdc, ""]))
        return folder / "top.v", folder / "top.sdc"

    def load(self, folder):
        netlist, sdc = self.write(folder)
        return vlsi_tct.load(netlist, LIBS, sdc=sdc)


def _driven(cell, pins):
    return [pins[pin] for pin in (("CO", "S") if cell.startswith("HA") else ("Y", "Q")) if pin in pins]


def _module(name, inputs, outputs, wires, instances):
    lines = [f"module {name}({', '.join([*inputs, *outputs])});", *(f"input {port};" for port in inputs)]
    lines += [*(f"output {port};" for port in outputs), *(f"wire {net};" for net in wires)]
    for cell, instance, pins in instances:
        lines.append(f"{cell} {instance} ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});")
    return "\n".join([*lines, "endmodule\n"])


def sample(seed, gates=40, features=None, period=0.4):
    """With no `features` given, each is in use half of the time."""
    rng = random.Random(seed)
    made = Sample(rng, frozenset([f for f in FEATURES if rng.random() < 0.5] if features is None else features))
    data = [f"i{n}" for n in range(5)]
    made.inputs += data
    clock_nets = _clock_network(made, period, data)
    _logic(made, gates, clock_nets, data)
    for section in (_port_constraints, _clock_constraints, _exceptions, _other_constraints):
        section(made, period)
    return made


def _clock_network(made, period, data):
    rng, nets = made.rng, []
    for port, factor in (("ck0", 1), ("ck1", rng.choice((1, 1.5, 2, 0.75))))[: 1 + made.has("clocks")]:
        rise = rng.choice((0, 0, period / 4)) * made.has("clocks")
        waveform = f"{{{rise:g} {rise + period * factor * rng.choice((0.5, 0.5, 0.25)):g}}}"
        made.sdc.append(f"create_clock -name c{port[-1]} -period {period * factor:g} -waveform {waveform} {port}")
        made.inputs.append(port)
        made.clocks.append(f"c{port[-1]}")
        nets.append(made.gate("BUF", A=port))
    if made.has("generated"):
        net, inverse = f"n{len(made.instances)}", f"n{len(made.instances) + 1}"
        divider = made.add("DFF", CK=nets[0], D=inverse, Q=net)
        made.add("INV", A=net, Y=inverse)
        how = rng.choice(("-divide_by 2", "-divide_by 2", "-edges {1 3 5}", "-divide_by 2 -invert"))
        made.sdc.append(f"create_generated_clock -name g -source ck0 {how} [get_pins {divider}/Q]")
        made.clocks.append("g")
        nets.append(made.gate("BUF", A=net))
    for _ in range(3):
        nets.append(made.gate("INV" if made.has("clocks", 0.3) else "BUF", A=rng.choice(nets)))
    if made.has("gating"):
        enable = made.gate("DFF", "Q", CK=rng.choice(nets), D=rng.choice(data))
        nets.append(made.gate(rng.choice(("AND2", "OR2", "NAND2", "NOR2")), A=rng.choice(nets), B=enable))
        nets.append(made.gate("ICG", "GCK", CK=rng.choice(nets), E=made.gate("AND2", A=enable, B=rng.choice(data))))
    if made.has("clocks", 0.5):
        made.sdc.append(f"create_clock -name v -period {period * rng.choice((1, 2)):g}")
        made.clocks.append("v")
    return nets


def _logic(made, gates, clock_nets, data):
    rng, states = made.rng, [f"nq{n}" for n in range(max(3, gates // 6))]
    nets = [*data, *states]
    constants = [made.gate("TIEHI"), made.gate("TIELO")] if made.has("constants") else []

    def pick():
        return rng.choice(nets[-12:] if rng.random() < 0.6 else nets)

    for _ in range(gates):
        family = rng.choice([*GATES, "HA"])
        pins = dict(zip(GATES.get(family, "AB"), rng.sample(nets[-20:] + nets[:8], 3), strict=False))
        if constants and len(pins) > 1 and rng.random() < 0.15:
            pins[rng.choice(list(pins))] = rng.choice(constants)
        driven = {pin: f"n{len(made.instances)}{pin}" for pin in (("CO", "S") if family == "HA" else "Y")}
        name = made.add(family, **pins, **driven)
        made.logic_pins += [f"{name}/{pin}" for pin in (*pins, *driven)]
        nets += driven.values()
        if made.has("latches", 0.12):  # never in a loop, on which OpenSTA hangs
            nets.append(made.gate("LAT", "Q", G=rng.choice(clock_nets), D=pick()))
            made.registers.append((made.instances[-1][1], "G"))
    if made.has("three_state"):
        nets.append(made.gate("BUF", A=made.gate("TBUF", A=pick(), EN=pick())))
    for state, clock_net in zip(states, itertools.cycle(reversed(clock_nets))):
        family = "DFFN" if made.has("clocks", 0.2) else rng.choice(("DFF", "DFFR"))
        pins = {"CK": clock_net, "D": pick(), "Q": state}
        made.registers.append((made.add(family, **pins, **({"RN": pick()} if family == "DFFR" else {})), "CK"))
    for number in range(3):
        made.add("BUF", A=pick(), Y=f"o{number}")
        made.outputs.append(f"o{number}")


def _port_constraints(made, period):
    rng = made.rng
    for port in [*made.inputs[:5], *made.outputs]:
        command = "set_input_delay" if port[0] == "i" else "set_output_delay"
        flags = ("", rng.choice(("-add_delay", "-add_delay -rise")))[: 1 + made.has("ports", 0.3)]
        for flag in flags:
            options = flag + " -clock_fall" * made.has("ports", 0.2)
            if len(flags) == 1 and made.has("ports", 0.2):
                options += rng.choice((" -source_latency_included", " -network_latency_included"))
            clock = rng.choice([clock for clock in made.clocks if clock != "g" or port[0] == "o"])
            made.sdc.append(f"{command} {made.number(0, period / 4)} -clock {clock} {options} {port}")
    for port in made.inputs:
        drives = (
            f"set_driving_cell -lib_cell {rng.choice(('INV_X1_R', 'BUF_X2_R'))} -input_transition_rise 0.05",
            f"set_input_transition {made.number(0, 0.1)}",
            f"set_drive {made.number(0, 4)}",
        )
        if made.has("ports", 0.7):
            made.sdc.append(f"{rng.choice(drives)} [get_ports {port}]")
    for port in made.outputs:
        flag = rng.choice(("", "-pin_load", "-wire_load")) * made.has("ports")
        made.sdc.append(f"set_load {flag} {made.number(0.001, 0.02)} [get_ports {port}]")


def _clock_constraints(made, period):
    rng = made.rng
    real = [clock for clock in made.clocks if clock != "v"]
    for clock in made.clocks:
        target = f"[get_clocks {clock}]"
        commands = ["latency", "latency -max -fall", "uncertainty"]
        if clock != "g" or not made.has("propagated"):  # else it has the latency of its source path
            commands += ["latency -source", "latency -source -late"][: 1 + made.has_true_credit]
        for command in commands:
            if made.has("margins", 0.4):
                made.sdc.append(f"set_clock_{command} {made.number(0, 0.04) + 0.04 * ('-late' in command)} {target}")
        if made.has("margins", 0.5) and clock in real:
            made.sdc.append(f"set_clock_transition {made.number(0.01, 0.1)} {target}")
    if made.has("margins", 0.5):
        ends = [f"[get_clocks {rng.choice(made.clocks)}]" for _ in range(2)]
        made.sdc.append(f"set_clock_uncertainty {made.number(0, 0.05)} -from {ends[0]} -to {ends[1]}")
    if made.has("margins", 0.5) and not made.has("propagated"):
        made.sdc.append(
            "set_clock_latency {} [get_pins {}/{}]".format(made.number(0, 0.1), *rng.choice(made.registers))
        )
    if made.has("propagated"):
        made.sdc.append(f"set_propagated_clock [get_clocks {{{' '.join(real)}}}]")
    if made.has("gating", 0.5):
        made.sdc.append(f"set_clock_gating_check -setup {made.number(0, 0.05)}")
    if len(made.clocks) > 1 and made.has("exceptions", 0.4) and not made.has("latches"):
        made.sdc.append("set_clock_groups -asynchronous -group {} -group {}".format(*rng.sample(made.clocks, 2)))


def _exceptions(made, period):
    rng = made.rng

    def terminal(way):
        name, clock_pin = rng.choice(made.registers)
        objects = (
            f"[get_clocks {rng.choice(made.clocks)}]",
            f"[get_pins {name}/{clock_pin if way == 'from' else 'D'}]",
            f"[get_cells {name}]",
            f"[get_ports {rng.choice(made.inputs[:5] if way == 'from' else made.outputs)}]",
        )
        # OpenSTA checks a latch by one edge of a named clock, and lets data through by the other.
        edge = "" if way == "to" and made.has("latches") else rng.choice(("", "", "", "rise_", "fall_"))
        return f"-{edge}{way} {rng.choice(objects)}"

    def through():
        return f"-{rng.choice(('', '', 'rise_'))}through [get_pins {{{' '.join(rng.sample(made.logic_pins, 3))}}}]"

    for _ in range(rng.randint(2, 7) * made.has("exceptions")):
        commands = (
            "set_false_path",
            f"set_multicycle_path {rng.randint(2, 4)} -setup {rng.choice(('', '-start', '-end'))}",
            f"set_max_delay {made.number(period / 2, period * 2)}",
        )[: 3 - made.has("gating")]  # under a max delay, OpenSTA drops an inferred gating check
        lists = [terminal("from"), through(), through(), terminal("to")]
        chosen = [text for text, chance in zip(lists, (0.5, 0.4, 0.15, 0.5), strict=True) if rng.random() < chance]
        made.sdc.append(f"{rng.choice(commands)} {' '.join(chosen or lists[:1])}")


def _other_constraints(made, _):
    rng = made.rng
    if made.has("constants", 0.6):
        made.sdc.append(f"set_case_analysis {rng.randint(0, 1)} [get_ports {rng.choice(made.inputs[:5])}]")
    if made.has("constants", 0.4):
        made.sdc.append(f"set_case_analysis {rng.randint(0, 1)} [get_pins {rng.choice(made.logic_pins)}]")
    if made.has("constants", 0.4):
        made.sdc.append(f"set_disable_timing [get_pins {rng.choice(made.logic_pins)}]")
    derates = {"-early": 0.85, "-late": 1.0, "-late -clock": 1.1, "-late -data": 0.9, "-late -cell_check": 1.0}
    for option, least in derates.items():
        if made.has("derates", 0.5):
            made.sdc.append(f"set_timing_derate {option} {made.number(least, least + 0.1)}")
    if made.has("ports", 0.5):
        made.sdc.append(f"set_wire_load_model -name {rng.choice(('small', 'large'))}")
    if made.has("ports", 0.5):
        made.sdc.append(f"set_load {made.number(0.001, 0.02)} [get_nets nq0]")
    if made.has("rules"):
        made.sdc.append(f"set_max_transition {made.number(0.05, 0.15)} [current_design]")
        made.sdc.append(f"set_max_capacitance {made.number(0.008, 0.03)} [current_design]")
