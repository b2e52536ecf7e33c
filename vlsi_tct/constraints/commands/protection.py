"""The commands that say what sizing and restructuring must leave alone."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.queries.objects import CELL, CLOCK, DESIGN, LIB_CELL, NET, PIN, PORT, Object
from vlsi_tct.constraints.queries.tracing import Walk
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments
from vlsi_tct.constraints.variables import TRUTHS

COMMANDS = CommandTable(timed=False)


def _switched(args: Arguments) -> tuple[str, bool]:
    """The objects, and the true or false that stands after them or, from Genus, before."""
    if len(args.words) == 1:
        return args.words[0], True
    for text, value in (args.words, args.words[::-1]):
        if value.lower() in TRUTHS:
            return text, TRUTHS[value.lower()]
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


@COMMANDS.add("-type= -class= -quiet objects attribute value")
def set_attribute(script: Script, args: Arguments) -> None:
    """Genus puts the objects last."""
    setters = {"dont_touch": set_dont_touch, "preserve": set_dont_touch, "size_only": set_size_only}
    setters |= {"dont_use": set_dont_use, "avoid": set_dont_use}
    first, second, third = args.words
    for objects, attribute, value in ((first, second, third), (third, first, second)):
        if attribute in setters:
            setters[attribute](script, Arguments({}, [], [objects, value]))
            return
    raise CommandError(f"only these attributes are supported, as another may affect timing: {', '.join(setters)}")
