"""Write the libraries of each flavour and corner: `python libs/generate.py [FOLDER]`. They describe no real process.

A path through a cell is a chain of stages. Each stage is a resistor, inversely proportional to its size, that
charges its own diffusion and the next stage's gate, and that switches later and more softly after a slow input.
Times are in ns, capacitances in pF, resistances in kOhm, energies in pJ and leakage in nW.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

GATE_CAPACITANCE = 0.001  # of the unit inverter, like the next two
DIFFUSION_CAPACITANCE = 0.0008
RESISTANCE = {"rise": 5.6, "fall": 4.2}
SITE_AREA = 0.25
MAX_SLEW = 0.5
MAX_LOAD = 0.048  # for each unit of drive
SLEWS = (0.004, 0.02, 0.07, 0.2, MAX_SLEW)
LOADS = (0.0003, 0.002, 0.006, 0.018, MAX_LOAD)  # for each unit of drive
CHECK_SLEWS = (0.004, 0.07, MAX_SLEW)
WIRE_LOADS = {"small": 0.0002, "medium": 0.0004, "large": 0.0008}  # the wire to one sink
WIRE_RESISTANCE = 100  # for each pF of wire
OTHER_EDGE = {"rise": "fall", "fall": "rise"}


@dataclass(frozen=True)
class Flavour:
    name: str
    suffix: str
    resistance: float  # relative
    threshold: float  # the share of the input slew that passes before a stage conducts
    leakage: float  # for each site
    voltage: float = 1.0
    temperature: float = 25.0


@dataclass(frozen=True)
class Corner:
    suffix: str  # of the file's name
    resistance: float  # relative, like the next
    leakage: float
    voltage: float
    temperature: float

    def of(self, flavour: Flavour) -> Flavour:
        return replace(
            flavour,
            name=flavour.name + self.suffix,
            resistance=flavour.resistance * self.resistance,
            leakage=flavour.leakage * self.leakage,
            voltage=self.voltage,
            temperature=self.temperature,
        )


FLAVOURS = (Flavour("demo_rvt", "R", 1.0, 0.06, 1.0), Flavour("demo_lvt", "L", 0.78, 0.035, 7.0))
CORNERS = (Corner("", 1.0, 1.0, 1.0, 25), Corner("_slow", 1.3, 3.0, 0.9, 125), Corner("_fast", 0.75, 0.6, 1.1, -40))


@dataclass(frozen=True)
class Arc:
    source: str
    target: str
    stages: int
    sense: str = ""  # "positive", "negative" or "non"
    type: str = ""
    when: str = ""


@dataclass(frozen=True)
class Family:
    name: str
    drives: tuple[int, ...]
    sites: tuple[float, float]  # the width: a fixed part, and a part for each unit of drive
    inputs: dict[str, float]  # logical effort: the capacitance, relative to an inverter of the first stage's size
    outputs: dict[str, str]
    arcs: Sequence[Arc] = ()
    diffusion: float = 1.0  # of the first stage, relative to an inverter
    inner_resistance: float = 1.0  # of all stages but the last
    checks: Sequence[tuple[str, str, str]] = ()  # pin, timing_type, related pin
    extra: dict[str, str] = field(default_factory=dict)  # further statements of a pin, or under "" of the cell

    def size(self, drive: int, stages_left: int) -> float:
        """Each stage is a third of the next one's size, but not below the smallest that can be made."""
        return max(0.7, drive / 3**stages_left)


def gate(name: str, function: str, inputs: dict[str, float], stages: int, drives: tuple[int, ...]) -> Family:
    """A unate gate, which inverts if it has an odd number of stages."""
    width = len(inputs)
    arcs = [Arc(pin, "Y", stages, "negative" if stages % 2 else "positive") for pin in inputs]
    sites = (1, width) if stages == 1 else (width + 0.7, 1 + width / 3)
    return Family(name, drives, sites, inputs, {"Y": function}, arcs, diffusion=width)


def parity(target: str, inverted: bool) -> list[Arc]:
    """An exclusive or follows an input while the other is low, and inverts it while the other is high."""
    return [
        Arc(pin, target, 2 + inverts, "negative" if inverts else "positive", when=state)
        for pin, other in ("AB", "BA")
        for state, inverts in ((f"!{other}", inverted), (other, not inverted))
    ]


def flop(name: str, edge: str, drives: tuple[int, ...], *, reset: bool = False) -> Family:
    inputs = {"CK": 1.2, "D": 1.1}
    arcs = [Arc("CK", "Q", 4, "non", f"{edge}_edge")]
    checks = [("D", f"setup_{edge}", "CK"), ("D", f"hold_{edge}", "CK")]
    state = f'clocked_on : "{"CK" if edge == "rising" else "!CK"}"; next_state : "D";'
    if reset:
        inputs["RN"] = 2.0
        arcs.append(Arc("RN", "Q", 2, "positive", "clear"))
        checks += [("RN", f"recovery_{edge}", "CK"), ("RN", f"removal_{edge}", "CK")]
        state += ' clear : "!RN";'
    extra = {"": f"ff (IQ, IQN) {{ {state} }}", "CK": "clock : true;"}
    return Family(name, drives, (16 + 3 * reset, 1.4), inputs, {"Q": "IQ"}, arcs, 3, 1.3, checks, extra)


MUX_ARCS = (
    Arc("A", "Y", 2, "positive", when="!S"),
    Arc("B", "Y", 2, "positive", when="S"),
    Arc("S", "Y", 2, "positive", when="!A & B"),
    Arc("S", "Y", 3, "negative", when="A & !B"),
)
FAMILIES = (
    gate("INV", "!A", {"A": 1}, 1, (1, 2, 4, 8)),
    gate("BUF", "A", {"A": 1}, 2, (1, 2, 4, 8)),
    gate("NAND2", "!(A & B)", {"A": 1.3, "B": 1.35}, 1, (1, 2, 4)),
    gate("NOR2", "!(A | B)", {"A": 1.6, "B": 1.7}, 1, (1, 2, 4)),
    gate("AND2", "A & B", {"A": 1.3, "B": 1.35}, 2, (1, 2, 4)),
    gate("OR2", "A | B", {"A": 1.6, "B": 1.7}, 2, (1, 2, 4)),
    gate("NAND3", "!(A & B & C)", {"A": 1.6, "B": 1.65, "C": 1.7}, 1, (1, 2, 4)),
    gate("NOR3", "!(A | B | C)", {"A": 2.2, "B": 2.3, "C": 2.4}, 1, (1, 2, 4)),
    gate("AOI21", "!((A & B) | C)", {"A": 1.9, "B": 2.0, "C": 1.6}, 1, (1, 2, 4)),
    gate("OAI21", "!((A | B) & C)", {"A": 1.9, "B": 2.0, "C": 1.3}, 1, (1, 2, 4)),
    Family("XOR2", (1, 2, 4), (4, 2), {"A": 2.6, "B": 2.8}, {"Y": "A ^ B"}, parity("Y", False), 3),
    Family("XNOR2", (1, 2, 4), (4, 2), {"A": 2.6, "B": 2.8}, {"Y": "!(A ^ B)"}, parity("Y", True), 3),
    Family("MUX2", (1, 2, 4), (5, 2), {"A": 1.5, "B": 1.5, "S": 2.8}, {"Y": "(A & !S) | (B & S)"}, MUX_ARCS, 4),
    Family(
        name="HA",
        drives=(1, 2),
        sites=(6, 3),
        inputs={"A": 3.8, "B": 4.0},
        outputs={"CO": "A & B", "S": "A ^ B"},
        arcs=[Arc("A", "CO", 2, "positive"), Arc("B", "CO", 2, "positive"), *parity("S", False)],
        diffusion=3.5,
    ),
    flop("DFF", "rising", (1, 2, 4)),
    flop("DFFN", "falling", (1, 2)),
    flop("DFFR", "rising", (1, 2, 4), reset=True),
    Family(
        name="LAT",
        drives=(1, 2),
        sites=(9, 1.4),
        inputs={"G": 1.2, "D": 1.1},
        outputs={"Q": "IQ"},
        arcs=[Arc("G", "Q", 3, "non", "rising_edge"), Arc("D", "Q", 2, "positive")],
        diffusion=4,
        checks=[("D", "setup_falling", "G"), ("D", "hold_falling", "G")],
        extra={"": 'latch (IQ, IQN) { enable : "G"; data_in : "D"; }', "G": "clock : true;"},
    ),
    Family(
        name="ICG",
        drives=(1, 4),
        sites=(12, 1.7),
        inputs={"CK": 2.5, "E": 1.1},
        outputs={"GCK": "CK & IQ"},
        arcs=[Arc("CK", "GCK", 2, "positive")],
        diffusion=2,
        checks=[("E", "setup_rising", "CK"), ("E", "hold_rising", "CK")],
        extra={
            "": 'clock_gating_integrated_cell : "latch_posedge"; latch (IQ, IQN) { enable : "!CK"; data_in : "E"; }',
            "CK": "clock : true; clock_gate_clock_pin : true;",
            "E": "clock_gate_enable_pin : true;",
            "GCK": "clock_gate_out_pin : true;",
        },
    ),
    Family(
        name="TBUF",
        drives=(1, 2, 4),
        sites=(5, 2),
        inputs={"A": 2.4, "EN": 2.0},
        outputs={"Y": "A"},
        arcs=[
            Arc("A", "Y", 2, "positive"),
            Arc("EN", "Y", 3, "positive", "three_state_enable"),
            Arc("EN", "Y", 2, "negative", "three_state_disable"),
        ],
        diffusion=2,
        extra={"Y": 'three_state : "!EN";'},
    ),
    Family("DLY", (1, 2), (6, 1.3), {"A": 1}, {"Y": "A"}, [Arc("A", "Y", 4, "positive")], inner_resistance=6),
    Family("TIEHI", (1,), (1, 1), {}, {"Y": "1"}),
    Family("TIELO", (1,), (1, 1), {}, {"Y": "0"}),
)


def numbers(values: Iterable[float]) -> str:
    return '"' + ", ".join(f"{value:.4g}" for value in values) + '"'


def values(rows: Sequence[float], columns: Sequence[float], entry: Callable[[float, float], float]) -> str:
    lines = (numbers(entry(row, column) for column in columns) for row in rows)
    return "values (" + ", \\\n  ".join(lines) + ");"


def group(header: str, *statements: str) -> str:
    body = "\n".join(statement for statement in statements if statement)
    return f"{header} {{\n  " + body.replace("\n", "\n  ") + "\n}"


@dataclass(frozen=True)
class Cell:
    family: Family
    drive: int
    flavour: Flavour

    def respond(self, arc: Arc, edge: str, slew: float, load: float) -> tuple[float, float]:
        """The delay and the output slew of `arc`, when its output has `edge`."""
        family, delay = self.family, 0.0
        depth_in_stack = list(family.inputs).index(arc.source)
        for left in reversed(range(arc.stages)):
            size = family.size(self.drive, left)
            resistance = RESISTANCE[OTHER_EDGE[edge] if left % 2 else edge] * self.flavour.resistance / size
            resistance *= family.inner_resistance if left else 1
            diffusion = family.diffusion * (1 + 0.15 * depth_in_stack) if left == arc.stages - 1 else 1
            driven = GATE_CAPACITANCE * family.size(self.drive, left - 1) if left else load
            rc = resistance * (DIFFUSION_CAPACITANCE * diffusion * size + driven)
            delay += self.flavour.threshold * slew + math.sqrt((math.log(2) * rc) ** 2 + 0.25 * rc * slew)
            slew = math.sqrt((math.log(4) * rc) ** 2 + 0.4 * rc * slew + (0.1 * slew) ** 2)
        return delay, slew

    def arc(self, arc: Arc) -> str:
        loads = [load * self.drive for load in LOADS]

        def table(name: str, edge: str, which: int) -> str:
            entries = values(SLEWS, loads, lambda slew, load: self.respond(arc, edge, slew, load)[which])
            return group(f"{name} (delay_x{self.drive})", entries)

        edges = ("fall",) if arc.type == "clear" else ("rise", "fall")
        return group(
            "timing ()",
            f'related_pin : "{arc.source}";',
            arc.type and f"timing_type : {arc.type};",
            f"timing_sense : {arc.sense}_unate;",
            arc.when and f'when : "{arc.when}";',
            *(table(f"cell_{edge}", edge, 0) for edge in edges),
            *(table(f"{edge}_transition", edge, 1) for edge in edges),
        )

    def energy(self, arc: Arc, slew: float, load: float) -> float:
        """Of one transition: the inner nodes' charge, and the short-circuit current of the first stage."""
        sizes = [self.family.size(self.drive, left) for left in range(arc.stages)]
        inner = DIFFUSION_CAPACITANCE * (sum(sizes[:-1]) + sizes[-1] * self.family.diffusion)
        inner += GATE_CAPACITANCE * sum(sizes[:-1])
        through = 0.004 * slew * sizes[-1] / self.flavour.resistance / (1 + load / (MAX_LOAD * self.drive))
        return (inner / 2 + through) * self.flavour.voltage**2

    def output_power(self, arc: Arc) -> str:
        loads = [load * self.drive for load in LOADS[::2]]

        def table(edge: str, share: float) -> str:
            entries = values(SLEWS[::2], loads, lambda slew, load: share * self.energy(arc, slew, load))
            return group(f"{edge}_power (power_x{self.drive})", entries)

        when = arc.when and f'when : "{arc.when}";'
        return group(
            "internal_power ()", f'related_pin : "{arc.source}";', when, table("rise", 1.2), table("fall", 0.8)
        )

    def input_power(self, name: str) -> str:
        """A register's clock and data switch nodes inside it, whether or not its output follows."""
        if not any(name in (pin, related) for pin, _, related in self.family.checks):
            return ""
        inner = 0.002 * self.family.inputs[name] * (1 + 0.05 * self.drive) * self.flavour.voltage**2
        entries = f"values ({numbers(inner * (1 + slew / self.flavour.resistance) for slew in SLEWS[::2])});"
        return group("internal_power ()", *(group(f"{edge}_power (input_power)", entries) for edge in RESISTANCE))

    def check(self, kind: str, related: str) -> str:
        """The data must cross the first latch before the clock shuts it; a slow clock shuts it later."""
        is_late = kind.startswith(("setup", "recovery"))

        def table(edge: str) -> str:
            crossing = 0.005 * RESISTANCE[OTHER_EDGE[edge]] * self.flavour.resistance * (1 + 0.04 * self.drive)

            def constraint(clock: float, data: float) -> float:
                setup = crossing + 0.09 * math.sqrt(data) + 0.1 * data - 0.05 * math.sqrt(clock)
                return setup if is_late else 0.02 - setup

            return group(f"{edge}_constraint (check)", values(CHECK_SLEWS, CHECK_SLEWS, constraint))

        edges = ("rise",) if kind.startswith(("recovery", "removal")) else ("rise", "fall")
        return group("timing ()", f'related_pin : "{related}";', f"timing_type : {kind};", *map(table, edges))

    def input(self, name: str) -> str:
        family = self.family
        stages = min((arc.stages for arc in family.arcs if arc.source == name), default=4)
        capacitance = GATE_CAPACITANCE * family.inputs[name] * family.size(self.drive, stages - 1)
        return group(
            f"pin ({name})",
            "direction : input;",
            family.extra.get(name, ""),
            f"capacitance : {capacitance:.4g};",
            f"rise_capacitance : {capacitance * 1.03:.4g};",
            f"fall_capacitance : {capacitance * 0.97:.4g};",
            f"max_transition : {MAX_SLEW};",
            *(self.check(kind, related) for pin, kind, related in family.checks if pin == name),
            self.input_power(name),
        )

    def output(self, name: str) -> str:
        extra = self.family.extra.get(name, "")
        return group(
            f"pin ({name})",
            "direction : output;",
            f'function : "{self.family.outputs[name]}";',
            extra,
            f"capacitance : {DIFFUSION_CAPACITANCE * self.drive:.4g};" if "three_state" in extra else "",
            f"max_capacitance : {MAX_LOAD * self.drive:.4g};",
            *(self.arc(arc) for arc in self.family.arcs if arc.target == name),
            *(self.output_power(arc) for arc in self.family.arcs if arc.target == name),
        )

    def text(self) -> str:
        family = self.family
        sites = family.sites[0] + family.sites[1] * self.drive
        return group(
            f"cell ({family.name}_X{self.drive}_{self.flavour.suffix})",
            f"area : {round(sites) * SITE_AREA:g};",
            f'cell_footprint : "{family.name}_X{self.drive}";',
            f"cell_leakage_power : {(sites - 1) * self.flavour.leakage:.4g};",
            family.extra.get("", ""),
            *map(self.input, family.inputs),
            *map(self.output, family.outputs),
        )


def template(name: str, axes: dict[str, Iterable[float]], kind: str = "lu_table") -> str:
    variables = (f"variable_{place} : {variable};" for place, variable in enumerate(axes, 1))
    indices = (f"index_{place} ({numbers(index)});" for place, index in enumerate(axes.values(), 1))
    return group(f"{kind}_template ({name})", *variables, *indices)


def delay_template(drive: int) -> str:
    loads = (load * drive for load in LOADS)
    return template(f"delay_x{drive}", {"input_net_transition": SLEWS, "total_output_net_capacitance": loads})


def power_template(drive: int) -> str:
    axes = {"input_transition_time": SLEWS[::2], "total_output_net_capacitance": [load * drive for load in LOADS[::2]]}
    return template(f"power_x{drive}", axes, "power_lut")


def wire_load(name: str) -> str:
    lengths = (f"fanout_length ({fanout}, {fanout**0.9:.3g});" for fanout in (1, 2, 4, 8))
    resistance = f"resistance : {WIRE_RESISTANCE * WIRE_LOADS[name]:g}; slope : 0.7;"
    return group(f'wire_load ("{name}")', f"capacitance : {WIRE_LOADS[name]};", resistance, *lengths)


def library(flavour: Flavour) -> str:
    thresholds = {"input": 50, "output": 50, "slew_lower": 20, "slew_upper": 80}
    drives = sorted({drive for family in FAMILIES for drive in family.drives})
    body = group(
        f"library ({flavour.name})",
        "delay_model : table_lookup;",
        'time_unit : "1ns"; voltage_unit : "1V"; current_unit : "1mA"; leakage_power_unit : "1nW";',
        'pulling_resistance_unit : "1kohm"; capacitive_load_unit (1, pf);',
        f"nom_process : 1; nom_voltage : {flavour.voltage:g}; nom_temperature : {flavour.temperature:g};",
        group(
            "operating_conditions (nominal)",
            f"process : 1; voltage : {flavour.voltage:g}; temperature : {flavour.temperature:g};",
        ),
        "default_operating_conditions : nominal;",
        *(f"{name}_threshold_pct_{edge} : {level};" for name, level in thresholds.items() for edge in RESISTANCE),
        f"default_max_transition : {MAX_SLEW}; default_fanout_load : 1;",
        *map(wire_load, WIRE_LOADS),
        template("check", {"related_pin_transition": CHECK_SLEWS, "constrained_pin_transition": CHECK_SLEWS}),
        template("input_power", {"input_transition_time": SLEWS[::2]}, "power_lut"),
        *map(delay_template, drives),
        *map(power_template, drives),
        *(Cell(family, drive, flavour).text() for family in FAMILIES for drive in family.drives),
    )
    return f"/* Written by generate.py for demonstrations and tests. It describes no real process. */\n{body}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for each in (corner.of(flavour) for corner in CORNERS for flavour in FLAVOURS):
        (folder / f"{each.name}.lib").write_bytes(library(each).encode())
