"""The commands that add checks, or set their margins."""

from __future__ import annotations

import itertools
from dataclasses import replace

from vlsi_tct.constraints.queries.objects import BLOCK, CELL, CLOCK, DESIGN, PIN, PORT
from vlsi_tct.constraints.records import BOTH_EDGES, DataCheck, GatingCheck
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, edges_of

COMMANDS = CommandTable()

_FROM, _TO = ("-from", "-rise_from", "-fall_from"), ("-to", "-rise_to", "-fall_to")
_ENDS = " ".join(f"{option}=" for option in (*_FROM, *_TO)) + " -setup -hold"


@COMMANDS.add(f"{_ENDS} -rise -fall uncertainty objects?")
def set_clock_uncertainty(script: Script, args: Arguments) -> None:
    value = script.time(args.words[0], "the uncertainty")
    clocks, pins, pairs = _uncertain(script, args, args.words[1] if len(args.words) > 1 else None)
    for side in script.sides_of(args, "-setup", "-hold"):
        side.clock_uncertainty.update(dict.fromkeys(clocks, value))
        side.pin_uncertainty.update(dict.fromkeys(pins, value))
        side.pair_uncertainty.update(dict.fromkeys(pairs, value))


@COMMANDS.add(f"{_ENDS} -rise -fall objects?", "remove_clock_uncertainty")
def unset_clock_uncertainty(script: Script, args: Arguments) -> None:
    clocks, pins, pairs = _uncertain(script, args, args.words[0] if args.words else None)
    for side in script.sides_of(args, "-setup", "-hold"):
        for clock in clocks:
            side.clock_uncertainty.pop(clock, None)
        for pin in pins:
            side.pin_uncertainty.pop(pin, None)
        for pair in pairs:
            side.pair_uncertainty.pop(pair, None)


def _uncertain(
    script: Script, args: Arguments, objects: str | None
) -> tuple[list[int], list[int], list[tuple[int, int, int, int]]]:
    """The clocks, the pins and the pairs of clock edges that an uncertainty is for."""
    start, end = args.one_of(*_FROM), args.one_of(*_TO)
    if start and end and objects is None:
        launches, captures = (script.clock_numbers(args.given[option]) for option in (start, end))
        end_edges = [edge for edge in edges_of(end) if edge in args.edges()]
        return [], [], list(itertools.product(launches, edges_of(start), captures, end_edges))
    if start or end or objects is None:
        raise CommandError("needs either objects, or both -from and -to")
    if args.edges() != BOTH_EDGES:
        raise CommandError("-rise and -fall need -from and -to")
    return *script.clocks_and_pins(objects), []


def _scopes(script: Script, text: str | None) -> list[tuple[str, int]]:
    """The keys of `Constraints.gating_checks` and `Constraints.max_borrow`."""
    keys: list[tuple[str, int]] = []
    for item in [(DESIGN, 0)] if text is None else script.resolve(text, CLOCK, CELL, PORT, PIN, DESIGN):
        if item[0] == CLOCK or item == (DESIGN, 0):
            keys.append(item)
        elif item[0] in (CELL, BLOCK, DESIGN):
            keys += [("instance", instance) for instance in script.objects.instances(item)]
        else:
            keys += [("pin", pin) for pin in script.objects.leaf_pins(item)]
    return keys


@COMMANDS.add("-setup= -hold= -rise -fall -high -low objects?")
def set_clock_gating_check(script: Script, args: Arguments) -> None:
    level, scopes = args.one_of("-high", "-low"), _scopes(script, args.words[0] if args.words else None)
    for side, option in ((script.setup, "-setup"), (script.hold, "-hold")):
        margin = script.time(args.given[option], option) if option in args else None
        for key, edge in itertools.product(scopes, BOTH_EDGES):
            check = side.gating_checks.get(key, {}).get(edge, GatingCheck())
            check = replace(check, active_high=level == "-high") if level else check
            check = replace(check, margin=margin) if margin is not None and edge in args.edges() else check
            if check != GatingCheck():
                side.gating_checks.setdefault(key, {})[edge] = check


@COMMANDS.add("-setup -hold -rise -fall -high -low objects?")
def remove_clock_gating_check(script: Script, args: Arguments) -> None:
    level, scopes = args.one_of("-high", "-low"), _scopes(script, args.words[0] if args.words else None)
    for side, key in itertools.product(script.sides_of(args, "-setup", "-hold"), scopes):
        checks = side.gating_checks.get(key, {})
        for edge in checks.keys() & args.edges():
            checks[edge] = replace(checks[edge], active_high=None) if level else replace(checks[edge], margin=None)


@COMMANDS.add("objects", "set_disable_clock_gating_check")
def set_disable_inferred_clock_gating(script: Script, args: Arguments) -> None:
    script.constraints.ungated_pins.update(script.pins_within(script.resolve(args.words[0], CELL, PIN)))


@COMMANDS.add("objects", "remove_disable_clock_gating_check")
def unset_disable_inferred_clock_gating(script: Script, args: Arguments) -> None:
    script.constraints.ungated_pins.difference_update(script.pins_within(script.resolve(args.words[0], CELL, PIN)))


@COMMANDS.add("limit objects")
def set_max_time_borrow(script: Script, args: Arguments) -> None:
    limit = script.time(args.words[0], "the limit", 0)
    script.constraints.max_borrow.update(dict.fromkeys(_scopes(script, args.words[1]), limit))


@COMMANDS.add(f"{_ENDS} -clock= margin")
def set_data_check(script: Script, args: Arguments) -> None:
    margin, keys = script.time(args.words[0], "the margin"), _data_check_keys(script, args)
    for side in script.sides_of(args, "-setup", "-hold"):
        side.data_checks.update((key, DataCheck(*key[:4], margin, key[4], script.tcl.place())) for key in keys)


@COMMANDS.add(f"{_ENDS} -clock=", "remove_data_check")
def unset_data_check(script: Script, args: Arguments) -> None:
    for key, side in itertools.product(_data_check_keys(script, args), script.sides_of(args, "-setup", "-hold")):
        side.data_checks.pop(key, None)


def _data_check_keys(script: Script, args: Arguments) -> list[tuple[int, int, int, int, int | None]]:
    """The related pin and its edge, the constrained pin and its edge, and the clock."""
    start, end = args.one_of(*_FROM), args.one_of(*_TO)
    if not start or not end:
        raise CommandError("needs both -from and -to")
    related, pins = (script.leaf_pins(script.required(args.given[each], each, PORT, PIN)) for each in (start, end))
    clock = script.single(args.given["-clock"], "-clock", CLOCK)[1] if "-clock" in args else None
    return list(itertools.product(related, edges_of(start), pins, edges_of(end), [clock]))
