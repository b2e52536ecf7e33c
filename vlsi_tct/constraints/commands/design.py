"""The commands for units, wire loads, design rules and what the sizer must leave alone."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.queries.objects import BLOCK, CELL, CLOCK, DESIGN, LIB, LIB_CELL, NET, PIN, PORT, Object
from vlsi_tct.constraints.queries.tracing import Walk
from vlsi_tct.constraints.records import ClockLimit, Limits
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, number
from vlsi_tct.formats.liberty.records import Library, WireLoad
from vlsi_tct.units import quantity

COMMANDS = CommandTable()

_UNITS = {"-time": "s", "-capacitance": "f", "-resistance": "ohm"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_ANALYSIS_TYPES = ("single", "bc_wc", "on_chip_variation")
_WIRE_LOAD_MODES = ("top", "enclosed", "segmented")


@COMMANDS.add("-time= -capacitance= -resistance= -voltage= -current= -power= -distance=", "set_cmd_units")
def set_units(script: Script, args: Arguments) -> None:
    for option in args.given.keys() & _UNITS:
        text, base = args.given[option], _UNITS[option]
        mega = base == "ohm" and "MO" in text.replace("Mo", "MO")  # the one prefix whose letter case matters
        try:
            # A bare number is in ns, pF or kOhm, as Cadence's tools write it.
            unit = quantity(text, base, 1.0) * (1e9 if mega else 1)
        except ValueError as error:
            raise CommandError(f"{option}: {error}") from None
        if not 1e-12 <= unit <= 1e12:
            raise CommandError(f"{option} {text} is no usable unit")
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
        analysis = _one_of(args.given["-analysis_type"], "-analysis_type", _ANALYSIS_TYPES)
        script.constraints.on_chip_variation = analysis == "on_chip_variation"
    elif "-min" in args and "-max" in args:
        script.constraints.on_chip_variation = False
    if condition := args.given.get("-max") or "".join(args.words):
        script.tcl.warn(
            "operating conditions", f"the libraries' tables are used as they stand, not scaled to {condition}"
        )


@COMMANDS.add("-min= -dynamic= -min_dynamic= -object_list= voltage")
def set_voltage(script: Script, args: Arguments) -> None:
    script.tcl.warn("operating conditions", "the libraries' tables are used as they stand, not scaled to this voltage")


@COMMANDS.add("mode")
def set_wire_load_mode(script: Script, args: Arguments) -> None:
    script.wire_loads.mode = _one_of(args.words[0], "the mode", _WIRE_LOAD_MODES)


@COMMANDS.add("-name= -library= -min -max objects?")
def set_wire_load_model(script: Script, args: Arguments) -> None:
    name = args.required("-name")
    if not args.covers("-max", "-min"):
        return
    models = [library.wire_loads[name] for library in _libraries(script, args) if name in library.wire_loads]
    if not models:
        raise CommandError(f"no library has a wire load model {name[:80]}")
    if _set_on_parts(script, args.words[0] if args.words else None, models[0]):
        script.wire_loads.model = models[0]


@COMMANDS.add("-library= -min -max group objects?")
def set_wire_load_selection_group(script: Script, args: Arguments) -> None:
    name = args.words[0]
    if not args.covers("-max", "-min"):
        return
    owners = [library for library in _libraries(script, args) if name in library.wire_load_selections]
    if not owners or (model := script.wire_loads.by_area(owners[0], name)) is None:
        raise CommandError(f"no library has a wire load selection group {name[:80]}")
    if _set_on_parts(script, args.words[1] if len(args.words) > 1 else None, model):
        script.wire_loads.selection = owners[0], name


def _libraries(script: Script, args: Arguments) -> list[Library]:
    """Those that -library names, or else all."""
    libraries = script.design.libraries
    return [libraries[index] for _, index in script.resolve(args.given.get("-library", ""), LIB)] or list(libraries)


def _set_on_parts(script: Script, text: str | None, model: WireLoad) -> bool:
    """Note the parts of the design that are given `model`, and say whether the whole is."""
    items = [(DESIGN, 0)] if text is None else script.resolve(text, DESIGN, CELL, PORT)
    for item in items:
        if item != (DESIGN, 0):
            script.wire_loads.local.append((script.objects.describe(item), model, script.tcl.place()))
    return (DESIGN, 0) in items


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
    limit, first = number(args.words[0], "the limit", 0) * unit, script.design.first_pin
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
            if item[0] in (CELL, BLOCK, DESIGN):
                pins = [pin for leaf in script.objects.instances(item) for pin in range(first[leaf], first[leaf + 1])]
            else:
                pins = script.objects.leaf_pins(item)
            rule.pins.update((pin, min(limit, rule.pins.get(pin, limit)) if one_edge else limit) for pin in pins)


def _switched(args: Arguments) -> tuple[str, bool]:
    """The objects, and the true or false that stands after them or, from Genus, before."""
    if len(args.words) == 1:
        return args.words[0], True
    for text, value in (args.words, args.words[::-1]):
        if value.lower() in _TRUTHS:
            return text, _TRUTHS[value.lower()]
    raise CommandError("expects a list of objects, and true or false")


def _leaves(script: Script, items: list[Object]) -> set[int]:
    found = {leaf for item in items if item[0] not in (NET, LIB_CELL) for leaf in script.objects.instances(item)}
    if cells := [index for kind, index in items if kind == LIB_CELL]:
        found.update(np.flatnonzero(np.isin(script.design.instance_cell, cells)).tolist())
    return found


def _protect(script: Script, text: str, value: bool) -> None:
    """The cells on a net may still be sized."""
    constraints, items = script.constraints, script.resolve(text, CELL, NET, DESIGN, LIB_CELL)
    change = set.update if value else set.difference_update
    change(constraints.dont_touch, _leaves(script, items))
    change(constraints.dont_touch_nets, script.design.bit_net[[bit for kind, bit in items if kind == NET]].tolist())


@COMMANDS.add("objects value?")
def set_dont_touch(script: Script, args: Arguments) -> None:
    _protect(script, *_switched(args))


@COMMANDS.add("objects")
def unset_dont_touch(script: Script, args: Arguments) -> None:
    _protect(script, args.words[0], False)


@COMMANDS.add("-all_instances objects value?")
def set_size_only(script: Script, args: Arguments) -> None:
    text, value = _switched(args)
    leaves = _leaves(script, script.resolve(text, CELL, DESIGN, LIB_CELL))
    (set.update if value else set.difference_update)(script.constraints.size_only, leaves)


@COMMANDS.add("-no_propagate objects")
def set_dont_touch_network(script: Script, args: Arguments) -> None:
    design, walk = script.design, Walk(script.design, forward=True)
    items = script.resolve(args.words[0], CLOCK, PORT, PIN)
    pins = script.leaf_pins(item for item in items if item[0] != CLOCK)
    pins += [pin for kind, index in items if kind == CLOCK for pin in script.constraints.clocks[index].pins]
    if "-no_propagate" not in args:
        pins = list(walk.reach(pins))
        gates = [pin for pin in pins if walk.through_cell(pin)]
        script.constraints.dont_touch.update(design.pin_instance[gates].tolist())
    script.constraints.dont_touch_nets.update(design.pin_net[pins].tolist())


@COMMANDS.add("-power cells value?")
def set_dont_use(script: Script, args: Arguments) -> None:
    text, value = _switched(args)
    cells = [index for _, index in script.resolve(text, LIB_CELL)]
    (set.update if value else set.difference_update)(script.constraints.dont_use, cells)


@COMMANDS.add("cells")
def unset_dont_use(script: Script, args: Arguments) -> None:
    script.constraints.dont_use.difference_update(index for _, index in script.resolve(args.words[0], LIB_CELL))


@COMMANDS.add("-no_propagate -no_propagation objects", "set_ideal_net")
def set_ideal_network(script: Script, args: Arguments) -> None:
    clock_pins = {pin for clock in script.constraints.clocks for pin in clock.pins}
    for item in script.resolve(args.words[0], PORT, PIN, NET, CLOCK):
        if item[0] != CLOCK and not clock_pins.issuperset(script.objects.leaf_pins(item)):
            message = f"the network of the {script.objects.describe(item)} is timed with its real loads and delays"
            script.tcl.warn("ideal networks", message)


@COMMANDS.add("-rise -fall -min -max value objects", "set_ideal_transition")
def set_ideal_latency(script: Script, args: Arguments) -> None:
    if number(args.words[0], "the value") and script.resolve(args.words[1], PORT, PIN) and args.covers("-max", "-min"):
        script.tcl.warn("ideal networks", "this value is not used: ideal networks are timed with their real delays")


@COMMANDS.add("-min -max resistance nets")
def set_resistance(script: Script, args: Arguments) -> None:
    if number(args.words[0], "the resistance", 0) and script.resolve(args.words[1], NET):
        script.tcl.warn("wire resistances", "this resistance is not used: wires are lumped capacitances")


@COMMANDS.add("-from= -rise_from= -fall_from= -to= -rise_to= -fall_to= -setup -hold -clock= margin")
def set_data_check(script: Script, args: Arguments) -> None:
    if args.covers("-setup", "-hold"):
        raise CommandError("a setup check between data pins is not supported")
