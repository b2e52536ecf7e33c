"""The commands that describe the world outside the ports, and the loads of nets."""

from __future__ import annotations

import itertools
from dataclasses import replace

from vlsi_tct.constraints.queries.objects import BLOCK_PIN, CLOCK, LIB, LIB_CELL, NET, PIN, PORT
from vlsi_tct.constraints.queries.patterns import Glob
from vlsi_tct.constraints.records import BOTH_EDGES, Drive, DrivingCell, PortDelay
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.sides import Delays
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, number, whole_number
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction

COMMANDS = CommandTable()

_CORNERS = "-rise -fall -min -max"
_DELAY = (
    f"{_CORNERS} -clock= -clock_fall -add_delay -source_latency_included -network_latency_included -level_sensitive"
    " -reference_pin= -group_path= delay ports"
)


@COMMANDS.add(_DELAY)
def set_input_delay(script: Script, args: Arguments) -> None:
    _set_delay(script, args, [side.input_delays for side in script.sides_of(args)], Direction.INPUT)


@COMMANDS.add(_DELAY)
def set_output_delay(script: Script, args: Arguments) -> None:
    _set_delay(script, args, [side.output_delays for side in script.sides_of(args)], Direction.OUTPUT)


def _set_delay(script: Script, args: Arguments, tables: list[Delays], direction: Direction) -> None:
    """Without -add_delay, this replaces the delays relative to other clock edges. With it, the worse stays."""
    args.refuse("-level_sensitive")
    delay = script.time(args.words[0], "the delay")
    pins = script.leaf_pins(script.facing(script.resolve(args.words[1], PORT, PIN), direction))
    clock = script.single(args.given["-clock"], "-clock", CLOCK)[1] if "-clock" in args else None
    reference = _reference_pin(script, args)
    if clock is None and reference is None and "-clock_fall" in args:
        raise CommandError("-clock_fall needs -clock")
    clock_edge = FALL if "-clock_fall" in args else RISE
    included = "-source_latency_included" in args, "-network_latency_included" in args
    for side, table in zip(script.sides_of(args), tables, strict=True):
        sign = 1 if side.corner == LATE else -1
        for pin in pins:
            delays = table.get(pin, {})
            if "-add_delay" not in args:
                delays = {key: old for key, old in delays.items() if key[:2] == (clock, clock_edge)}
            for edge in args.edges():
                old = delays.get((clock, clock_edge, edge))
                if old is None or "-add_delay" not in args or sign * old.delay <= sign * delay:
                    new = PortDelay(pin, edge, delay, clock, clock_edge, *included, reference)
                    delays[clock, clock_edge, edge] = new
            table[pin] = delays
    for side in (script.setup, script.hold):
        table = side.input_delays if direction is Direction.INPUT else side.output_delays
        _share_origin(
            script, table, [PortDelay(pin, RISE, 0.0, clock, clock_edge, *included, reference) for pin in pins]
        )


def _share_origin(script: Script, table: Delays, latest: list[PortDelay]) -> None:
    """As in OpenSTA, all of a port's delays from one clock edge count from where the latest does."""
    for new, edge in itertools.product(latest, BOTH_EDGES):
        old = table.get(new.pin, {}).get(key := (new.clock, new.clock_edge, edge))
        if old and old != (shared := replace(new, edge=edge, delay=old.delay)):
            table[new.pin][key] = shared
            message = f"the earlier delays of {script.design.names.pin(new.pin)} from this clock edge take the latency"
            script.tcl.warn("mixed port delays", f"{message} options and the reference pin of this one, as in OpenSTA")


def _reference_pin(script: Script, args: Arguments) -> int | None:
    if "-reference_pin" not in args:
        return None
    item = script.single(args.given["-reference_pin"], "-reference_pin", PORT, PIN)
    if item[0] == BLOCK_PIN:
        raise CommandError(f"-reference_pin must be a port or a leaf's pin, not the {script.objects.describe(item)}")
    return item[1]


@COMMANDS.add(f"{_CORNERS} -clock= -clock_fall ports", "remove_input_delay")
def unset_input_delay(script: Script, args: Arguments) -> None:
    _unset_delay(script, args, [side.input_delays for side in script.sides_of(args)])


@COMMANDS.add(f"{_CORNERS} -clock= -clock_fall ports", "remove_output_delay")
def unset_output_delay(script: Script, args: Arguments) -> None:
    _unset_delay(script, args, [side.output_delays for side in script.sides_of(args)])


def _unset_delay(script: Script, args: Arguments, tables: list[Delays]) -> None:
    clock_edge = FALL if "-clock_fall" in args else RISE
    named = {(clock, clock_edge) for clock in script.clock_numbers(args.given.get("-clock", ""))}
    for pin, table in itertools.product(script.pins(args.words[0]), tables):
        for key in list(table.get(pin, ())):
            if key[2] in args.edges() and ("-clock" not in args or key[:2] in named):
                del table[pin][key]


def _drive_keys(script: Script, args: Arguments) -> list[tuple[int, int, int]]:
    if script.clock_numbers(args.given.get("-clock", "")) and len(script.clocks.numbers) > 1:
        script.tcl.warn(
            "drives for one clock", "-clock is not used: as in OpenSTA, a port has one drive for all clocks"
        )
    ports = script.facing(script.resolve(args.words[-1], PORT), Direction.INPUT)
    return [(port, *key) for key in args.corner_values(0.0) for _, port in ports]


@COMMANDS.add(f"{_CORNERS} -clock= -clock_fall transition ports")
def set_input_transition(script: Script, args: Arguments) -> None:
    drives, slew = script.constraints.drives, script.time(args.words[0], "the transition", 0)
    for key in _drive_keys(script, args):
        drives[key] = replace(drives.get(key, Drive()), slew=slew)


@COMMANDS.add(f"{_CORNERS} resistance ports")
def set_drive(script: Script, args: Arguments) -> None:
    drives, resistance = script.constraints.drives, number(args.words[0], "the resistance", 0) * script.units["ohm"]
    for key in _drive_keys(script, args):
        drives[key] = replace(drives.get(key, Drive()), resistance=resistance)


@COMMANDS.add(
    f"{_CORNERS} -lib_cell= -cell= -library= -pin= -from_pin= -input_transition_rise= -input_transition_fall="
    " -multiply_by= -dont_scale -no_design_rule -clock= -clock_fall ports"
)
def set_driving_cell(script: Script, args: Arguments) -> None:
    if number(args.given.get("-multiply_by", "1"), "-multiply_by") != 1:
        args.refuse("-multiply_by")
    _, index = script.single(args.given.get("-cell") or args.required("-lib_cell"), "-lib_cell", LIB_CELL)
    cell = script.design.cells[index]
    for word in script.words(args.given.get("-library", "")):
        name = word if isinstance(word, str) else script.objects.name(word)
        if name != cell.library and script.find(LIB, Glob(cell.library)) != script.find(LIB, Glob(name)):
            script.tcl.warn(
                "driving cells from other libraries", f"{cell.name} is taken from {cell.library}, not {name}"
            )
    rise, fall = (
        script.time(args.given.get(option, "0"), option, 0)
        for option in ("-input_transition_rise", "-input_transition_fall")
    )
    drive = Drive(DrivingCell(index, *_driving_pins(cell, args), (rise, fall), "-no_design_rule" not in args))
    script.constraints.drives.update(dict.fromkeys(_drive_keys(script, args), drive))


@COMMANDS.add(f"{_CORNERS} -clock= -clock_fall ports")
def remove_driving_cell(script: Script, args: Arguments) -> None:
    drives = script.constraints.drives
    for key in drives.keys() & _drive_keys(script, args):
        drives[key] = replace(drives[key], cell=None)


def _driving_pins(cell: Cell, args: Arguments) -> tuple[int, int]:
    """Without -from_pin, the first input in the library's order, as in OpenSTA."""
    arcs = {(arc.source, arc.target) for arc in cell.arcs if arc.kind not in (ArcKind.SETUP, ArcKind.RECOVERY)}
    for end, option in enumerate(("-from_pin", "-pin")):
        if option in args:
            name = args.given[option].strip()
            if name not in cell.pin_index:
                raise CommandError(f"{cell.name} has no pin {name[:80]}")
            arcs = {arc for arc in arcs if arc[end] == cell.pin_index[name]}
    if not arcs:
        raise CommandError(f"{cell.name} has no such timing arc to drive a port with")
    if len({target for _, target in arcs}) > 1:
        raise CommandError(f"{cell.name} has several outputs: choose one with -pin")
    order = [pin for name in cell.port_order for pin in cell.buses.get(name, (cell.pin_index.get(name),))]
    return min(arcs, key=lambda arc: order.index(arc[0]) if arc[0] in order else len(order) + arc[0])


@COMMANDS.add(f"{_CORNERS} -pin_load -wire_load -subtract_pin_load capacitance objects")
def set_load(script: Script, args: Arguments) -> None:
    constraints, load = script.constraints, number(args.words[0], "the load", 0) * script.units["f"]
    for kind, index in script.resolve(args.words[1], PORT, NET):
        if kind == PORT:
            on_wire = "-wire_load" in args and "-pin_load" not in args
            table = constraints.port_wire_load if on_wire else constraints.port_pin_load
        else:
            table, index = constraints.net_load, script.design.bit_net.item(index)
            for side in script.sides_of(args):
                (set.add if "-subtract_pin_load" in args else set.discard)(side.net_load_includes_pins, index)
        if index in table:
            table[index].update(args.corner_values(load))
        else:
            # As in OpenSTA, a net with a load has no other wire: without -min, none at all for early paths.
            no_wire = {(EARLY, edge): 0.0 for edge in BOTH_EDGES if kind == NET}
            table[index] = no_wire | args.corner_values(load)


@COMMANDS.add("-min -max fanout ports")
def set_port_fanout_number(script: Script, args: Arguments) -> None:
    fanout, ports = whole_number(args.words[0], "the fanout", 0), script.resolve(args.words[1], PORT)
    for side in script.sides_of(args):
        side.port_fanout.update((port, fanout) for _, port in ports)


@COMMANDS.add("load ports")
def set_fanout_load(script: Script, args: Arguments) -> None:
    load = number(args.words[0], "the fanout load", 0)
    script.constraints.port_fanout_load.update((port, load) for _, port in script.resolve(args.words[1], PORT))
