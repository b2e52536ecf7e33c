"""Random RC trees for the random designs, and OpenSTA's default delay calculator as their judge."""

import re
from collections import defaultdict

from cli_samples import LIBS
from opensta import BOTH_QUERIES, both_slacks
from recorded import recorded

HEADER = """*SPEF "IEEE 1481-1998"
*DESIGN "top"
*DATE "today"
*VENDOR "none"
*PROGRAM "none"
*VERSION "1"
*DESIGN_FLOW "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER [ ]
*T_UNIT 1 NS
*C_UNIT 1 FF
*R_UNIT 1 OHM
*L_UNIT 1 HENRY
"""


def connections(made):
    """The pins and ports of each net, with the driver first."""
    drivers, loads = defaultdict(list), defaultdict(list)
    for cell, name, pins in made.instances:
        outputs = ("CO", "S") if cell.startswith("HA") else ("Y", "Q", "GCK")
        for pin, net in pins.items():
            (drivers if pin in outputs else loads)[net].append(f"{name}:{pin}")
    for port in made.inputs:
        drivers[port].append(port)
    for port in made.outputs:
        loads[port].append(port)
    return {net: drivers[net] + loads[net] for net in drivers if loads[net]}


def net_text(name, pins, capacitors, resistors):
    """`capacitors` are (one or two nodes, fF), and `resistors` are (node, node, Ohm)."""
    lines = [f"*D_NET {name} {sum(element[-1] for element in capacitors):.6g}", "*CONN"]
    for place, pin in enumerate(pins):
        lines.append(f"*I {pin} {'I' if place else 'O'}" if ":" in pin else f"*P {pin} {'O' if place else 'I'}")
    for section, elements in (("*CAP", capacitors), ("*RES", resistors)):
        lines += [section, *(" ".join(map(str, (number, *element))) for number, element in enumerate(elements, 1))]
    return "\n".join([*lines, "*END\n"])


def random_spef(made, long_share):
    """A long wire has about as much resistance as its driver, and as much capacitance as several pins."""
    rng, texts, nets = made.rng, [HEADER], connections(made)
    for net, pins in nets.items():
        ohms, femtofarads = (600, 2.0) if rng.random() < long_share else (40, 0.3)
        nodes, resistors = [pins[0]], []
        for node in [f"{net}:{number}" for number in range(1, rng.randint(1, 7))] + pins[1:]:
            ends = rng.sample([node, nodes[-1] if rng.random() < 0.6 else rng.choice(nodes)], 2)
            resistors.append((*ends, round(ohms * rng.uniform(0.1, 2), 2)))
            nodes.append(node)
        capacitors = [(node, round(femtofarads * rng.uniform(0.05, 1.5), 4)) for node in nodes]
        neighbour = rng.choice([other[0] for other in nets.values() if other != pins])
        capacitors.append((*rng.sample([rng.choice(nodes), neighbour], 2), round(femtofarads / 2, 4)))
        rng.shuffle(resistors)
        texts.append(net_text(net, pins, capacitors, resistors))
    return "\n".join(texts)


def with_resistive_wire_loads(folder, kilohms, tree="balanced_tree"):
    """Copies of the bundled libraries, whose wire load models have `kilohms` for each unit of length."""
    paths = [folder / lib.name for lib in LIBS]
    for lib, path in zip(LIBS, paths, strict=True):
        text = re.sub(r"\bresistance : \S+;", f"resistance : {kilohms};", lib.read_text())
        path.write_text(text.replace("(nominal) {", f"(nominal) {{ tree_type : {tree};"))
    return paths


def rc_script(netlist, sdc, spef, libs=LIBS, top="top"):
    lines = [*(f"read_liberty {{{lib}}}" for lib in libs), f"read_verilog {{{netlist}}}", f"link_design {top}"]
    return "\n".join([*lines, f"source {{{sdc}}}", f"read_spef {{{spef}}}" if spef else "", ""])


def rc_slacks(netlist, sdc, spef, libs=LIBS):
    """OpenSTA's setup slacks and its hold slacks."""
    files = [netlist, sdc, *filter(None, [spef])]
    return recorded(
        "rc", netlist.parent, rc_script(netlist, sdc, spef, libs) + BOTH_QUERIES, both_slacks, files
    ).values()
