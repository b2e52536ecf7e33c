"""The commands that define clocks and describe their networks."""

from __future__ import annotations

import itertools
from dataclasses import replace

from vlsi_tct.constraints.clock_book import Target
from vlsi_tct.constraints.queries.objects import BLOCK, BLOCK_PIN, CELL, CLOCK, DESIGN, NET, PIN, PORT, Object
from vlsi_tct.constraints.records import BOTH_EDGES, Clock, ClockSense, Derivation, GatingCheck
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, edges_of, number, whole_number
from vlsi_tct.formats.liberty.records import Sense
from vlsi_tct.units import EARLY, LATE

COMMANDS = CommandTable()

_SHORTEST_PERIOD = 1e-6  # ns
_SENSES = {"-positive": Sense.POSITIVE, "-negative": Sense.NEGATIVE, "-stop_propagation": Sense.NONE}


@COMMANDS.add("-name= -period= -waveform= -add -comment= -domain= sources?")
def create_clock(script: Script, args: Arguments) -> None:
    period = script.time(args.required("-period"), "-period")
    if period < _SHORTEST_PERIOD:
        raise CommandError(f"-period must be positive, not {args.given['-period']}")
    edges = [script.time(word, "-waveform") for word in script.tcl.split(args.given.get("-waveform", ""))]
    if len(edges) > 2 and len(edges) % 2 == 0:
        raise CommandError("a -waveform with more than one pulse is not supported")
    if edges and not (len(edges) == 2 and edges[0] < edges[1] <= edges[0] + period):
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
    for other in script.clocks.define(
        Clock(name, script.tcl.place(), pins, period, waveform, derivation), "-add" in args
    ):
        script.tcl.warn("replaced clocks", f"clock {name} replaces {other}; -add would keep both")


def _clocks_and_pins(script: Script, text: str) -> tuple[list[int], list[int]]:
    items = script.resolve(text, CLOCK, PORT, PIN)
    return [index for kind, index in items if kind == CLOCK], script.leaf_pins(i for i in items if i[0] != CLOCK)


def _named_clocks(script: Script, args: Arguments, option: str) -> list[int | None]:
    """None stands for every clock."""
    return [*script.clock_numbers(args.given[option])] if option in args else [None]


@COMMANDS.add("objects")
def set_propagated_clock(script: Script, args: Arguments) -> None:
    constraints, (clocks, pins) = script.constraints, _clocks_and_pins(script, args.words[0])
    for clock in (constraints.clocks[index] for index in clocks):
        if clock.pins:  # a virtual clock has no network, and keeps its latency
            clock.propagated, clock.latency = True, {}
    constraints.propagated_pins.update(pins)
    for pin in pins:
        constraints.pin_latency.pop((pin, None), None)


@COMMANDS.add("objects", "remove_propagated_clock")
def unset_propagated_clock(script: Script, args: Arguments) -> None:
    clocks, pins = _clocks_and_pins(script, args.words[0])
    for clock in clocks:
        script.constraints.clocks[clock].propagated = False
    script.constraints.propagated_pins.difference_update(pins)


@COMMANDS.add("-source -clock= -rise -fall -min -max -early -late -dynamic= delay objects")
def set_clock_latency(script: Script, args: Arguments) -> None:
    constraints, delay = script.constraints, script.time(args.words[0], "the latency")
    clocks, pins = _clocks_and_pins(script, args.words[1])
    at_pins = list(itertools.product(pins, _named_clocks(script, args, "-clock")))
    sides = (EARLY,) * args.covers("-early", "-late") + (LATE,) * args.covers("-late", "-early")
    values = {(side, edge): delay for side in sides for edge in args.edges()}
    if "-source" in args:
        targets: list[Target] = [*((None, clock) for clock in clocks), *at_pins]
        for target, corner in itertools.product(targets, args.corners()):
            script.clocks.source_latency.setdefault(target, ({}, {}))[corner].update(values)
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


@COMMANDS.add("-rise -fall -min -max transition clocks")
def set_clock_transition(script: Script, args: Arguments) -> None:
    values = args.corner_values(script.time(args.words[0], "the transition", 0))
    for clock in script.clock_numbers(args.words[1]):
        script.constraints.clocks[clock].transition.update(values)


@COMMANDS.add("-from= -rise_from= -fall_from= -to= -rise_to= -fall_to= -rise -fall -setup -hold uncertainty objects?")
def set_clock_uncertainty(script: Script, args: Arguments) -> None:
    constraints, value = script.constraints, script.time(args.words[0], "the uncertainty")
    start, end = args.one_of("-from", "-rise_from", "-fall_from"), args.one_of("-to", "-rise_to", "-fall_to")
    if bool(start) != bool(end) or bool(start) == (len(args.words) == 2):
        raise CommandError("needs either objects, or both -from and -to")
    if not start and args.edges() != BOTH_EDGES:
        raise CommandError("-rise and -fall need -from and -to")
    if not args.covers("-setup", "-hold"):
        return
    if start and end:
        launches, captures = (script.clock_numbers(args.given[option]) for option in (start, end))
        end_edges = [edge for edge in edges_of(end) if edge in args.edges()]
        pairs = itertools.product(launches, edges_of(start), captures, end_edges)
        constraints.pair_uncertainty.update(dict.fromkeys(pairs, value))
        return
    clocks, pins = _clocks_and_pins(script, args.words[1])
    for clock in clocks:
        constraints.clocks[clock].uncertainty = value
    constraints.pin_uncertainty.update(dict.fromkeys(pins, value))


@COMMANDS.add(
    "-name= -logically_exclusive -physically_exclusive -asynchronous -exclusive -allow_paths -group= -comment="
)
def set_clock_groups(script: Script, args: Arguments) -> None:
    args.required("-group")
    groups = [script.clock_numbers(text) for option, text in args.in_order if option == "-group"]
    if "-allow_paths" not in args:
        script.clocks.groups.append(groups)


@COMMANDS.add(
    "-type= -positive -negative -stop_propagation -logical_stop_propagation -non_unate -clock_leaf -pulse="
    " -clocks= pins",
    "set_clock_sense",
)
def set_sense(script: Script, args: Arguments) -> None:
    args.refuse("-pulse", "-non_unate", "-clock_leaf", "-logical_stop_propagation")
    if args.given.get("-type", "clock") != "clock":
        raise CommandError(f"-type {args.given['-type']} is not supported")
    if (option := args.one_of(*_SENSES)) is None:
        raise CommandError(f"needs one of {', '.join(_SENSES)}")
    targets = itertools.product(script.pins(args.words[0]), _named_clocks(script, args, "-clocks"))
    script.constraints.clock_senses += [ClockSense(pin, clock, _SENSES[option]) for pin, clock in targets]


def _scopes(script: Script, text: str) -> list[tuple[str, int]]:
    """The keys of `Constraints.gating_checks` and `Constraints.max_borrow`."""
    keys: list[tuple[str, int]] = []
    for item in script.resolve(text, CLOCK, CELL, PORT, PIN, DESIGN):
        if item[0] == CLOCK or item == (DESIGN, 0):
            keys.append(item)
        elif item[0] in (CELL, BLOCK, DESIGN):
            keys += [("instance", instance) for instance in script.objects.instances(item)]
        else:
            keys += [("pin", pin) for pin in script.objects.leaf_pins(item)]
    return keys


@COMMANDS.add("-setup= -hold= -rise -fall -high -low objects?")
def set_clock_gating_check(script: Script, args: Arguments) -> None:
    margin = script.time(args.given["-setup"], "-setup") if "-setup" in args else None
    level = args.one_of("-high", "-low")
    if margin is None and level is None:
        return
    for key in _scopes(script, args.words[0]) if args.words else [(DESIGN, 0)]:
        checks = script.constraints.gating_checks.setdefault(key, {})
        for edge in BOTH_EDGES:
            check = checks.get(edge, GatingCheck())
            check = replace(check, active_high=level == "-high") if level else check
            check = replace(check, margin=margin) if margin is not None and edge in args.edges() else check
            if check != GatingCheck():
                checks[edge] = check


@COMMANDS.add("objects", "set_disable_clock_gating_check")
def set_disable_inferred_clock_gating(script: Script, args: Arguments) -> None:
    first = script.design.first_pin
    for item in script.resolve(args.words[0], CELL, PIN):
        if item[0] in (CELL, BLOCK):
            pins = [pin for leaf in script.objects.instances(item) for pin in range(first[leaf], first[leaf + 1])]
        else:
            pins = script.objects.leaf_pins(item)
        script.constraints.ungated_pins.update(pins)


@COMMANDS.add("limit objects")
def set_max_time_borrow(script: Script, args: Arguments) -> None:
    limit = script.time(args.words[0], "the limit", 0)
    script.constraints.max_borrow.update(dict.fromkeys(_scopes(script, args.words[1]), limit))
