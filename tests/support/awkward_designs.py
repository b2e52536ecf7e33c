"""Random flat designs with all that is not plain logic, and models of their cells that owe nothing to the libraries."""

import re

from random_designs import sample

AWKWARD = ("latches", "three_state", "gating", "generated", "clocks")
FUNCTIONS = {
    "INV": {"Y": "~A"},
    "BUF": {"Y": "A"},
    "DLY": {"Y": "A"},
    "NAND2": {"Y": "~(A & B)"},
    "NOR2": {"Y": "~(A | B)"},
    "AND2": {"Y": "A & B"},
    "OR2": {"Y": "A | B"},
    "XOR2": {"Y": "A ^ B"},
    "XNOR2": {"Y": "~(A ^ B)"},
    "NAND3": {"Y": "~(A & B & C)"},
    "NOR3": {"Y": "~(A | B | C)"},
    "AOI21": {"Y": "~(A & B | C)"},
    "OAI21": {"Y": "~((A | B) & C)"},
    "MUX2": {"Y": "A & ~S | B & S | A & B"},
    "HA": {"CO": "A & B", "S": "A ^ B"},
}
FLOATING = {"TBUF": "EN ? A : 1'bz", "INVOD": "A ? 1'b0 : 1'bz"}
SUPPLIES = ("vdd", "switched")
RING = ("ring0", "ring1", "ring2", "ring3", "ring4")
PULSE = ("pulse0", "pulse1", "pulse2")
SPARES = ("spare0", "spare1")


def family(cell):
    return cell.split("_")[0]


def outputs_of(cell):
    return FUNCTIONS.get(family(cell), ("Y", "Q", "GCK"))


def read_instances(text):
    """By name: the cell, and the net on each pin."""
    statements = re.findall(r"(?m)^\s*(\w+) (\w+) \((\..*)\);", text)
    return {name: (cell, dict(re.findall(r"\.(\w+)\((\w+)\)", pins))) for cell, name, pins in statements}


def awkward_sample(seed):
    made = sample(seed, gates=60, features=[*AWKWARD, *(["propagated"] if seed % 3 == 1 else [])], period=0.5)
    rng = made.rng
    nets = [pins["Y"] for _, name, pins in made.instances if f"{name}/Y" in made.logic_pins]
    for _, _, pins in made.instances:
        if "RN" in pins:  # from deep logic, a reset would leave little that may change
            pins["RN"] = rng.choice(nets[:8])
    _add_outputs(made, nets)
    _add_oddities(made, rng.sample(nets, 4))
    if seed % 3 == 2:
        made.sdc.append("set_clock_groups -asynchronous -group {c0 g} -group c1")
    made.inputs += [*SUPPLIES, "vss"]
    switched_from = len(made.instances) * 2 // 3 if seed % 2 else len(made.instances)
    for number, (_, _, pins) in enumerate(made.instances):
        pins.update(VDD=SUPPLIES[number >= switched_from], VSS="vss")
    return made


def _add_outputs(made, nets):
    """Most gates must lead somewhere, or they would be spares. Two outputs can float, under a heavy load."""
    read = {net for cell, _, pins in made.instances for pin, net in pins.items() if pin not in outputs_of(cell)}
    unread = [
        pins[pin]
        for cell, _, pins in made.instances
        for pin in ("Y", "S", "CO")
        if pin in outputs_of(cell) and pin in pins
    ]
    drivers = [("INV_X2_R", {"A": net}) for net in unread if net not in read and net[0] == "n"]
    drivers += [("TBUF_X1_R", {"A": nets[-1], "EN": nets[-2]}), ("INVOD_X1_R", {"A": nets[-3]})]
    for number, (cell, pins) in enumerate(drivers):
        made.instances.append((cell, f"out{number}", pins | {"Y": (port := f"op{number}")}))
        made.outputs.append(port)
        load = 0.1 if family(cell) in FLOATING else 0.004
        made.sdc += [f"set_output_delay 0 -clock c0 {port}", f"set_load {load} {port}"]


def _add_oddities(made, nets):
    closing = made.rng.choice(
        [("TBUF_X1_R", {"A": "nr3", "EN": "i0"}, "Y"), ("LAT_X1_R", {"D": "nr3", "G": "i0"}, "Q")]
    )
    made.instances += [
        ("NAND2_X2_R", RING[0], {"A": "i1", "B": "nr4", "Y": "nr0"}),
        *(("BUF_X2_R", RING[n], {"A": f"nr{n - 1}", "Y": f"nr{n}"}) for n in (1, 2, 3)),
        (closing[0], RING[4], closing[1] | {closing[2]: "nr4"}),
        ("BUF_X1_R", "oscillator", {"A": "nr2", "Y": "oring"}),
        ("DLY_X1_R", PULSE[0], {"A": nets[0], "Y": "np0"}),
        ("INV_X1_R", PULSE[1], {"A": "np0", "Y": "np1"}),
        ("AND2_X1_R", PULSE[2], {"A": nets[0], "B": "np1", "Y": "opulse"}),
        ("INV_X1_R", SPARES[0], {"A": nets[1], "Y": "ns0"}),
        ("NOR2_X1_R", SPARES[1], {"A": "ns0", "B": nets[2], "Y": "ns1"}),
        ("DIODE", "antenna", {"A": nets[3]}),
    ]
    made.outputs += ["oring", "opulse"]


class Cut:
    """A netlist as logic between its ports and those of its instances that hold a state or close a loop."""

    def __init__(self, text, made, cuts_floating):
        self.instances, self.made = read_instances(text), made
        known = {*FUNCTIONS, *(() if cuts_floating else FLOATING)}
        self.gates = {name: own for name, own in self.instances.items() if family(own[0]) in known and name not in RING}
        self.sources = {port: (port, None) for port in made.inputs}  # each with its net and its supply
        self.sinks = {port: (port, None) for port in made.outputs}
        for name in sorted(self.instances.keys() - self.gates.keys()):
            cell, pins = self.instances[name]
            for pin in sorted(pins.keys() - {"VDD", "VSS"}):
                (self.sources if pin in outputs_of(cell) else self.sinks)[f"{name}_{pin}"] = pins[pin], pins["VDD"]

    def blif(self):
        lines = [".model top", ".inputs " + " ".join(f"i_{name}" for name in self.sources)]
        lines += [".outputs " + " ".join(f"o_{name}" for name in self.sinks)]
        lines += [f".names i_{name} {net}\n1 1" for name, (net, _) in self.sources.items()]
        lines += [f".names {net} o_{name}\n1 1" for name, (net, _) in self.sinks.items()]
        for cell, pins in self.gates.values():
            for output, function in FUNCTIONS[family(cell)].items():
                inputs = sorted(set(re.findall(r"[A-Z]", function)))
                nets = list(dict.fromkeys(pins[pin] for pin in inputs))
                rows = [f"{row:0{len(nets)}b}" for row in range(1 << len(nets))]
                ones = [r for r in rows if eval(function, {pin: int(r[nets.index(pins[pin])]) for pin in inputs}) & 1]
                if output in pins:
                    lines += [f".names {' '.join(nets if ones else ())} {pins[output]}", *(f"{row} 1" for row in ones)]
        return "\n".join([*lines, ".end\n"])

    def verilog(self, name):
        """A cell whose supply is off gives X, and a load whose supply is off does not matter."""
        nets = {net for _, pins in self.instances.values() for net in pins.values()} | {*self.made.inputs}
        lines = [f"module {name} (input [{len(self.sources) - 1}:0] in, output [{len(self.sinks) - 1}:0] out);"]
        lines += [f"wire {', '.join(sorted(nets))};"]

        def assign(target, supply, value):
            lines.append(f"assign {target} = {supply or 1} ? ({value}) : 1'bx;")

        for place, (net, supply) in enumerate(self.sources.values()):
            assign(net, supply, f"in[{place}]")
        for place, (net, supply) in enumerate(self.sinks.values()):
            assign(f"out[{place}]", supply, net)
        for cell, pins in self.gates.values():
            for output, function in (FUNCTIONS.get(family(cell)) or {"Y": FLOATING[family(cell)]}).items():
                if output in pins:  # an input turns Z into X
                    assign(
                        pins[output],
                        pins["VDD"],
                        re.sub(r"[A-Z]+", lambda pin, on=pins: f"(~(~{on[pin[0]]}))", function),
                    )
        return "\n".join([*lines, "endmodule\n"])
