"""The commands that say how often signals switch."""

from __future__ import annotations

from dataclasses import replace

from vlsi_tct.constraints.queries.objects import BLOCK_PIN, CLOCK, NET, PIN, PORT, Object
from vlsi_tct.constraints.records import Activity
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, number
from vlsi_tct.formats.liberty.records import Direction

COMMANDS = CommandTable(faults_warn="the command is skipped, which may change the power but not the timing")

_TARGETS = "-global -input -input_ports= -pins= -clock="


@COMMANDS.add(f"{_TARGETS} -activity= -density= -duty=")
def set_power_activity(script: Script, args: Arguments) -> None:
    if (option := args.one_of("-activity", "-density")) is None:
        raise CommandError("needs -activity or -density")
    rate, duty = number(args.given[option], option, 0), _duty(args, "-duty")
    if option == "-density":
        _assign(script, args, Activity(rate / script.units["s"], duty, per_period=False))
    else:
        _assign(script, args, Activity(rate, duty, clock=_clock(script, args, "-clock")))


@COMMANDS.add(_TARGETS)
def unset_power_activity(script: Script, args: Arguments) -> None:
    _assign(script, args, None)


def _assign(script: Script, args: Arguments, activity: Activity | None) -> None:
    activities = script.constraints.activities
    items = script.facing(script.resolve(args.given.get("-input_ports", ""), PORT), Direction.INPUT)
    items += script.resolve(args.given.get("-pins", ""), PIN)
    if "-global" in args:
        activities.everywhere = activity
    if "-input" in args:
        activities.inputs = activity
    for pin in _pins(script, items):
        if activity:
            activities.pins[pin] = activity
        else:
            activities.pins.pop(pin, None)


@COMMANDS.add("-toggle_rate= -static_probability= -period= -base_clock= -clock= -type= objects?")
def set_switching_activity(script: Script, args: Arguments) -> None:
    """The rate counts transitions in -period, in a period of the clock, or else in one unit of time."""
    rate = number(args.required("-toggle_rate"), "-toggle_rate", 0)
    activity = Activity(rate, _duty(args, "-static_probability"))
    if (option := args.one_of("-period", "-base_clock", "-clock")) in ("-base_clock", "-clock"):
        clock = None if args.given[option] == "*" else _clock(script, args, option)
        activity = replace(activity, clock=clock)
    else:
        activity = replace(activity, rate=rate / script.time(args.given.get("-period", "1"), "-period", 1e-9))
        activity = replace(activity, per_period=False)
    if args.given.get("-type") == "inputs" and not args.words:
        script.constraints.activities.inputs = activity
    elif "-type" in args or not args.words:
        raise CommandError("needs ports, pins or nets, or else -type inputs")
    else:
        pins = _pins(script, script.resolve(args.words[0], PORT, PIN, NET))
        script.constraints.activities.pins.update(dict.fromkeys(pins, activity))


def _duty(args: Arguments, option: str) -> float:
    if (duty := number(args.given.get(option, "0.5"), option, 0)) > 1:
        raise CommandError(f"{option} must lie between 0 and 1")
    return duty


def _clock(script: Script, args: Arguments, option: str) -> int | None:
    return script.single(args.given[option], option, CLOCK)[1] if option in args else None


def _pins(script: Script, items: list[Object]) -> list[int]:
    """A net, or a hierarchical pin, stands for the drivers of the whole net."""
    design, objects = script.design, script.objects
    pins = [index for kind, index in items if kind in (PORT, PIN)]
    for kind, index in items:
        if kind in (NET, BLOCK_PIN):
            on_net = design.net_pins(objects.flat_net((kind, index)))
            pins += on_net[design.pin_role[on_net] & Direction.OUTPUT.value > 0].tolist()
    return pins
