"""The commands for units, operating conditions, wire loads and design rules."""

from __future__ import annotations

import math

from vlsi_tct.constraints.queries.objects import CELL, CLOCK, DESIGN, LIB, NET, PIN, PORT
from vlsi_tct.constraints.records import ClockLimit, Limits
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, number
from vlsi_tct.constraints.wire_loads import WireLoadChoice
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.liberty.records import Library, WireLoad

COMMANDS = CommandTable()

_UNITS = {"-time": "s", "-capacitance": "f", "-resistance": "ohm"}
_UNIT_OPTIONS = "-time= -capacitance= -resistance= -voltage= -current= -power= -distance="
_ANALYSIS_TYPES = ("single", "bc_wc", "on_chip_variation")
_WIRE_LOAD_MODES = ("top", "enclosed", "segmented")


@COMMANDS.add(_UNIT_OPTIONS)
def set_units(script: Script, args: Arguments) -> None:
    set_cmd_units(script, args)
    first = script.design.libraries[0]
    for option, own in zip(_UNITS, (first.time_unit, first.capacitance_unit, first.resistance_unit), strict=True):
        if option in args and not math.isclose(script.units[_UNITS[option]], own):
            message = f"set_units {option} {args.given[option]} differs from the unit of library {first.name}"
            script.tcl.warn("other units", f"{message}: what follows is read in it, but OpenSTA keeps the library's")


@COMMANDS.add(_UNIT_OPTIONS)
def set_cmd_units(script: Script, args: Arguments) -> None:
    for option, base in _UNITS.items():
        if option in args:
            _set_unit(script, option, args.given[option], base)


@COMMANDS.add("-nanoseconds -picoseconds factor?")
def set_time_unit(script: Script, args: Arguments) -> None:
    suffix = "ps" if args.one_of("-nanoseconds", "-picoseconds") == "-picoseconds" else "ns"
    _set_unit(script, "the unit", ("".join(args.words) or "1") + suffix, "s")


@COMMANDS.add("-picofarads -femtofarads factor?")
def set_load_unit(script: Script, args: Arguments) -> None:
    suffix = "fF" if args.one_of("-picofarads", "-femtofarads") == "-femtofarads" else "pF"
    _set_unit(script, "the unit", ("".join(args.words) or "1") + suffix, "f")


def _set_unit(script: Script, what: str, text: str, base: str) -> None:
    mega = base == "ohm" and "MO" in text.replace("Mo", "MO")  # the one prefix whose letter case matters
    try:
        # A bare number is in ns, pF or kOhm, as Cadence's tools write it.
        unit = quantity(text, base, 1.0) * (1e9 if mega else 1)
    except ValueError as error:
        raise CommandError(f"{what}: {error}") from None
    if not 1e-12 <= unit <= 1e12:
        raise CommandError(f"{what} {text} is no usable unit")
    script.units[base] = unit


@COMMANDS.add("separator")
def set_hierarchy_separator(script: Script, args: Arguments) -> None:
    script.separator = _one_of(args.words[0], "the separator", tuple("/@^#.|"))


def _one_of(text: str, what: str, choices: tuple[str, ...]) -> str:
    if text not in choices:
        raise CommandError(f"{what} must be one of: {' '.join(choices)}")
    return text


@COMMANDS.add("-analysis_type= -library= -min= -max= -min_library= -max_library= -object_list= condition?")
def set_operating_conditions(script: Script, args: Arguments) -> None:
    if "-analysis_type" in args:
        script.analysis = _one_of(args.given["-analysis_type"], "-analysis_type", _ANALYSIS_TYPES)
    elif "-min" in args and "-max" in args:
        script.analysis = "bc_wc"
    if condition := args.given.get("-max") or "".join(args.words) or args.given.get("-min"):
        script.constraints.operating_conditions = condition
        script.tcl.warn(
            "operating conditions", f"the libraries' tables are used as they stand, not scaled to {condition}"
        )


@COMMANDS.add("-min= -dynamic= -min_dynamic= -object_list= voltage")
def set_voltage(script: Script, args: Arguments) -> None:
    script.tcl.warn("operating conditions", "the libraries' tables are used as they stand, not scaled to this voltage")


@COMMANDS.add("mode")
def set_wire_load_mode(script: Script, args: Arguments) -> None:
    for side in (script.setup, script.hold):
        side.wire_loads.mode = _one_of(args.words[0], "the mode", _WIRE_LOAD_MODES)


@COMMANDS.add("-name= -library= -min -max objects?")
def set_wire_load_model(script: Script, args: Arguments) -> None:
    name = args.required("-name")
    models = [library.wire_loads[name] for library in _libraries(script, args) if name in library.wire_loads]
    if not models:
        raise CommandError(f"no library has a wire load model {name[:80]}")
    for choice in _set_on_parts(script, args, args.words[0] if args.words else None, models[0]):
        choice.model = models[0]


@COMMANDS.add("-library= -min -max group objects?")
def set_wire_load_selection_group(script: Script, args: Arguments) -> None:
    name = args.words[0]
    owners = [library for library in _libraries(script, args) if name in library.wire_load_selections]
    if not owners or (model := script.setup.wire_loads.by_area(owners[0], name)) is None:
        raise CommandError(f"no library has a wire load selection group {name[:80]}")
    for choice in _set_on_parts(script, args, args.words[1] if len(args.words) > 1 else None, model):
        choice.selection = owners[0], name


def _libraries(script: Script, args: Arguments) -> list[Library]:
    """Those that -library names, or else all."""
    libraries = script.design.libraries
    return [libraries[index] for _, index in script.resolve(args.given.get("-library", ""), LIB)] or list(libraries)


def _set_on_parts(script: Script, args: Arguments, text: str | None, model: WireLoad) -> list[WireLoadChoice]:
    """Note the parts of the design that are given `model`. Returns the choices in which the whole design is."""
    items = [(DESIGN, 0)] if text is None else script.resolve(text, DESIGN, CELL, PORT)
    choices = [side.wire_loads for side in script.sides_of(args)]
    for choice in choices:
        parts = [item for item in items if item != (DESIGN, 0)]
        choice.local += [(script.objects.describe(item), model, script.tcl.place()) for item in parts]
    return choices if (DESIGN, 0) in items else []


@COMMANDS.add("-clock_path -data_path -rise -fall limit objects?")
def set_max_transition(script: Script, args: Arguments) -> None:
    _limit(script, args, script.constraints.max_transition, script.units["s"], CLOCK)


@COMMANDS.add("-clock_path -data_path -rise -fall limit objects?")
def set_max_capacitance(script: Script, args: Arguments) -> None:
    _limit(script, args, script.constraints.max_capacitance, script.units["f"], CLOCK)


@COMMANDS.add("limit objects?")
def set_max_fanout(script: Script, args: Arguments) -> None:
    _limit(script, args, script.constraints.max_fanout, 1.0)


def _limit(script: Script, args: Arguments, rule: Limits, unit: float, *more_kinds: str) -> None:
    """A limit for one edge serves for both, and so can only tighten."""
    limit = number(args.words[0], "the limit", 0) * unit
    on_clock, on_data = args.covers("-clock_path", "-data_path"), args.covers("-data_path", "-clock_path")
    one_edge = len(args.edges()) == 1
    items = script.resolve(args.words[1], *more_kinds, DESIGN, PORT, PIN, CELL) if args.words[1:] else [(DESIGN, 0)]
    for item in items:
        if item == (DESIGN, 0):
            rule.design = min(limit, rule.design) if one_edge else limit
        elif item[0] == CLOCK:
            same = (item[1], on_clock, on_data)
            rule.clocks = [old for old in rule.clocks if one_edge or (old.clock, old.on_clock, old.on_data) != same]
            rule.clocks.append(ClockLimit(item[1], limit, on_clock, on_data))
        else:
            pins = script.pins_within([item])
            rule.pins.update((pin, min(limit, rule.pins.get(pin, limit)) if one_edge else limit) for pin in pins)


@COMMANDS.add("-no_propagate -no_propagation objects", "set_ideal_net")
def set_ideal_network(script: Script, args: Arguments) -> None:
    clocks = script.constraints.clocks
    ideal = [script.reach(number) for number in script.clocks.numbers.values() if not clocks[number].propagated]
    for item in script.resolve(args.words[0], PORT, PIN, NET, CLOCK):
        pins = [] if item[0] == CLOCK else script.objects.leaf_pins(item)
        if not all(any(pin in network for network in ideal) for pin in pins):
            message = f"the network of the {script.objects.describe(item)} is timed with its real loads and delays"
            script.tcl.warn("ideal networks", message)


@COMMANDS.add("-rise -fall -min -max value objects", "set_ideal_transition")
def set_ideal_latency(script: Script, args: Arguments) -> None:
    if number(args.words[0], "the value") and script.resolve(args.words[1], PORT, PIN):
        script.tcl.warn("ideal networks", "this value is not used: ideal networks are timed with their real delays")


@COMMANDS.add("-min -max resistance nets")
def set_resistance(script: Script, args: Arguments) -> None:
    if number(args.words[0], "the resistance", 0) and script.resolve(args.words[1], NET):
        script.tcl.warn("wire resistances", "this resistance is not used: only SPEF and wire load models give one")
