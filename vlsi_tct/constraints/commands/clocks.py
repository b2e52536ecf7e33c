"""The commands that define clocks and describe their networks."""

from __future__ import annotations

import itertools

from vlsi_tct.constraints.clock_book import ClockGroups
from vlsi_tct.constraints.queries.objects import BLOCK_PIN, CLOCK, NET, PIN, PORT, Object
from vlsi_tct.constraints.records import Clock, ClockSense, Derivation
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.sides import Target
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, number, whole_number
from vlsi_tct.constraints.variables import PROPAGATE_ALL, TRUTHS
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.formats.liberty.records import Sense

COMMANDS = CommandTable()

_SHORTEST_PERIOD = 1e-6  # ns
_RELATIONS = ("-logically_exclusive", "-physically_exclusive", "-asynchronous", "-exclusive")
_SENSE = (
    "-type= -positive -negative -stop_propagation -logical_stop_propagation -non_unate -clock_leaf -pulse="
    " -clocks= -clock= pins"
)
_SENSES = {"-positive": Sense.POSITIVE, "-negative": Sense.NEGATIVE, "-stop_propagation": Sense.NONE}


@COMMANDS.add("-name= -period= -waveform= -add -comment= -domain= sources?")
def create_clock(script: Script, args: Arguments) -> None:
    period = script.time(args.required("-period"), "-period")
    if period and period < _SHORTEST_PERIOD:
        raise CommandError(f"-period must be zero, or at least a femtosecond, not {args.given['-period']}")
    edges = [script.time(word, "-waveform") for word in script.tcl.split(args.given.get("-waveform", ""))]
    if len(edges) > 2 and len(edges) % 2 == 0:
        raise CommandError("a -waveform with more than one pulse is not supported")
    if edges and not (len(edges) == 2 and (edges[0] < edges[1] or not period) and 0 <= edges[1] - edges[0] <= period):
        raise CommandError("-waveform must be a rise and a later fall, at most a period apart")
    _define(script, args, period, (edges[0], edges[1]) if edges else (0.0, period / 2), None)


@COMMANDS.add(
    "-name= -source= -master_clock= -divide_by= -multiply_by= -duty_cycle= -edges= -edge_shift= -invert -preinvert"
    " -combinational -add -pll_output= -pll_feedback= -comment= -domain= sources"
)
def create_generated_clock(script: Script, args: Arguments) -> None:
    args.refuse("-preinvert", "-pll_output", "-pll_feedback")
    given = args.given
    if not args.one_of("-divide_by", "-multiply_by", "-edges") and "-combinational" not in args:
        raise CommandError("needs -divide_by, -multiply_by, -edges or -combinational")
    source = script.single(args.required("-source"), "-source", PORT, PIN)
    master = script.single(given["-master_clock"], "-master_clock", CLOCK)[1] if "-master_clock" in args else None
    duty_cycle = number(given["-duty_cycle"], "-duty_cycle") if "-duty_cycle" in args else None
    if duty_cycle is not None and not 0 < duty_cycle < 100:
        raise CommandError("-duty_cycle must lie between 0 and 100")
    edges, shifts = _edges(script, args)
    derivation = Derivation(
        source=_source_pins(script, [source])[0],
        master=master,
        divide_by=0 if edges or "-multiply_by" in args else whole_number(given.get("-divide_by", "1"), "-divide_by", 1),
        multiply_by=whole_number(given["-multiply_by"], "-multiply_by", 1) if "-multiply_by" in args else 0,
        duty_cycle=duty_cycle,
        edges=edges,
        edge_shifts=shifts,
        invert="-invert" in args,
        combinational="-combinational" in args,
    )
    _define(script, args, 0.0, (0.0, 0.0), derivation)


def _edges(script: Script, args: Arguments) -> tuple[tuple[int, ...], tuple[float, ...]]:
    edges = tuple(whole_number(word, "-edges", 1) for word in script.tcl.split(args.given.get("-edges", "")))
    shifts = tuple(script.time(word, "-edge_shift") for word in script.tcl.split(args.given.get("-edge_shift", "")))
    if "-edges" in args and len(edges) != 3:
        raise CommandError("-edges is supported with exactly three edges")
    if edges and not (edges[0] <= edges[1] <= edges[2] and edges[0] < edges[2]):
        raise CommandError("-edges must be in rising order")
    if shifts and len(shifts) != len(edges):
        raise CommandError("-edge_shift needs one shift for each of -edges")
    return edges, shifts


def _source_pins(script: Script, sources: list[Object]) -> list[int]:
    """A hierarchical pin that leads nowhere goes by the other pins of its net."""
    objects, pins = script.objects, script.leaf_pins(sources)
    if not pins and sources[0][0] == BLOCK_PIN:
        scope, name = objects.block_pin(sources[0][1])
        pins = [pin for _, pin in objects.flat_pins(scope.port_ends(name)[0])]
    if not pins:
        raise CommandError(f"the {objects.describe(sources[0])} is connected to no cell")
    return pins


def _define(
    script: Script, args: Arguments, period: float, waveform: tuple[float, float], derivation: Derivation | None
) -> None:
    sources = script.required(args.words[0], "the clock's source", PORT, PIN, NET) if args.words else []
    if not args.given.get("-name") and ("-add" in args or not sources):
        raise CommandError("-name is needed with -add, and for a virtual clock")
    name = args.given.get("-name") or script.objects.full_name(sources[0])
    pins = tuple(script.leaf_pins(sources))
    if sources and not pins:
        raise CommandError(f"the {script.objects.describe(sources[0])} drives nothing")
    if name not in script.clocks.numbers:
        script.objects.clock_names.append(name)
    values = [value for variable in PROPAGATE_ALL for value in script.tcl.variables(variable).values()]
    propagated = bool(pins) and any(TRUTHS.get(value.strip().lower()) for value in values)
    clock = Clock(name, script.tcl.place(), pins, period, waveform, derivation, propagated)
    for other in script.clocks.define(clock, "-add" in args):
        script.tcl.warn("replaced clocks", f"clock {name} replaces {other}; -add would keep both")


@COMMANDS.add("-all clocks?", "remove_clock")
def delete_clock(script: Script, args: Arguments) -> None:
    script.clocks.delete(_doomed(script, args))


@COMMANDS.add("-all clocks?", "remove_generated_clock")
def delete_generated_clock(script: Script, args: Arguments) -> None:
    script.clocks.delete([clock for clock in _doomed(script, args) if script.constraints.clocks[clock].derivation])


def _doomed(script: Script, args: Arguments) -> list[int]:
    if ("-all" in args) == bool(args.words):
        raise CommandError("needs either clocks or -all")
    return script.clock_numbers(args.words[0]) if args.words else list(script.clocks.numbers.values())


def _named_clocks(script: Script, args: Arguments, option: str) -> list[int | None]:
    """None stands for every clock."""
    return [*script.clock_numbers(args.given[option])] if option in args else [None]


@COMMANDS.add("objects")
def set_propagated_clock(script: Script, args: Arguments) -> None:
    constraints, (clocks, pins) = script.constraints, script.clocks_and_pins(args.words[0])
    for clock in (constraints.clocks[index] for index in clocks):
        if clock.pins:  # a virtual clock has no network, and keeps its latency
            clock.propagated, clock.latency = True, {}
    constraints.propagated_pins.update(pins)
    for pin in pins:
        constraints.pin_latency.pop((pin, None), None)


@COMMANDS.add("objects", "remove_propagated_clock")
def unset_propagated_clock(script: Script, args: Arguments) -> None:
    clocks, pins = script.clocks_and_pins(args.words[0])
    for clock in clocks:
        script.constraints.clocks[clock].propagated = False
    script.constraints.propagated_pins.difference_update(pins)


@COMMANDS.add("-source -clock= -rise -fall -min -max -early -late -dynamic= delay objects")
def set_clock_latency(script: Script, args: Arguments) -> None:
    constraints, delay = script.constraints, script.time(args.words[0], "the latency")
    clocks, pins = script.clocks_and_pins(args.words[1])
    at_pins = list(itertools.product(pins, _named_clocks(script, args, "-clock")))
    corners = (EARLY,) * args.covers("-early", "-late") + (LATE,) * args.covers("-late", "-early")
    values = {(corner, edge): delay for corner in corners for edge in args.edges()}
    if "-source" in args:
        targets: list[Target] = [*((None, clock) for clock in clocks), *at_pins]
        for target, side in itertools.product(targets, script.sides_of(args)):
            side.source_latency.setdefault(target, {}).update(values)
        return
    values = {key: delay for key in values if key[0] in args.corners()}
    for clock in (constraints.clocks[index] for index in clocks):
        if clock.propagated:
            script.tcl.warn(
                "clocks made ideal", f"a network latency makes the propagated clock {clock.name} ideal again"
            )
        clock.propagated = False
        clock.latency.update(values)
    for at_pin in at_pins:
        constraints.pin_latency.setdefault(at_pin, {}).update(values)
    constraints.propagated_pins.difference_update(pins)


@COMMANDS.add("-source -clock= objects", "remove_clock_latency")
def unset_clock_latency(script: Script, args: Arguments) -> None:
    constraints, (clocks, pins) = script.constraints, script.clocks_and_pins(args.words[0])
    at_pins = list(itertools.product(pins, _named_clocks(script, args, "-clock")))
    if "-source" in args:
        targets: list[Target] = [*((None, clock) for clock in clocks), *at_pins]
        for target, side in itertools.product(targets, (script.setup, script.hold)):
            side.source_latency.pop(target, None)
        return
    for clock in clocks:
        constraints.clocks[clock].latency = {}
    for at_pin in at_pins:
        constraints.pin_latency.pop(at_pin, None)


@COMMANDS.add("-rise -fall -min -max transition clocks")
def set_clock_transition(script: Script, args: Arguments) -> None:
    values = args.corner_values(script.time(args.words[0], "the transition", 0))
    for clock in script.clock_numbers(args.words[1]):
        script.constraints.clocks[clock].transition.update(values)


@COMMANDS.add("clocks", "remove_clock_transition")
def unset_clock_transition(script: Script, args: Arguments) -> None:
    for clock in script.clock_numbers(args.words[0]):
        script.constraints.clocks[clock].transition = {}


@COMMANDS.add(f"-name= {' '.join(_RELATIONS)} -allow_paths -group= -comment=")
def set_clock_groups(script: Script, args: Arguments) -> None:
    args.required("-group")
    groups = [script.clock_numbers(text) for option, text in args.in_order if option == "-group"]
    name, known = args.given.get("-name"), script.clocks.groups
    known[:] = [each for each in known if name is None or each.name != name]
    known.append(ClockGroups(name, frozenset(args.given.keys() & _RELATIONS), groups, "-allow_paths" in args))


@COMMANDS.add(f"-name= {' '.join(_RELATIONS)} -all names?", "remove_clock_groups")
def unset_clock_groups(script: Script, args: Arguments) -> None:
    names = script.tcl.split(" ".join([args.given.get("-name", ""), *args.words]))
    if bool(names) == ("-all" in args):
        raise CommandError("needs either -name or -all")
    relations, known = args.given.keys() & _RELATIONS, script.clocks.groups
    for name in sorted(set(names).difference(each.name for each in known)):
        script.missed(name, "clock group")
    known[:] = [
        each for each in known if (names and each.name not in names) or (relations and not relations & each.relations)
    ]


@COMMANDS.add(_SENSE)
def set_sense(script: Script, args: Arguments) -> None:
    if "-type" not in args:
        script.tcl.warn("senses without a type", "this is honoured, but OpenSTA ignores set_sense without -type clock")
    set_clock_sense(script, args)


@COMMANDS.add(_SENSE)
def set_clock_sense(script: Script, args: Arguments) -> None:
    args.refuse("-pulse", "-non_unate", "-clock_leaf", "-logical_stop_propagation")
    if args.given.get("-type", "clock") != "clock":
        raise CommandError(f"-type {args.given['-type']} is not supported")
    if (option := args.one_of(*_SENSES)) is None:
        raise CommandError(f"needs one of {', '.join(_SENSES)}")
    clocks = _named_clocks(script, args, args.one_of("-clock", "-clocks") or "")
    targets = itertools.product(script.pins(args.words[0]), clocks)
    script.constraints.clock_senses += [ClockSense(pin, clock, _SENSES[option]) for pin, clock in targets]


@COMMANDS.add("-type= -clocks= -all pins?", "remove_clock_sense")
def remove_sense(script: Script, args: Arguments) -> None:
    pins, clocks = set(script.pins("".join(args.words))), _named_clocks(script, args, "-clocks")
    senses = script.constraints.clock_senses
    named = [each for each in senses if "-all" in args or each.pin in pins]
    gone = {each for each in named if "-clocks" not in args or each.clock in clocks}
    senses[:] = [each for each in senses if each not in gone]
