"""The commands that hold pins constant, or take arcs out."""

from __future__ import annotations

from vlsi_tct.constraints.queries.arcs import arcs_between
from vlsi_tct.constraints.queries.objects import ARC, BLOCK, CELL, LIB_CELL, LIB_PIN, PIN, PORT, STRIDE, TimingArc
from vlsi_tct.constraints.queries.patterns import Glob, NameList
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.records import Cell, Direction, Sense

COMMANDS = CommandTable()

_CASE_VALUES = {"0": 0, "zero": 0, "1": 1, "one": 1, "1'b0": 0, "1'b1": 1}
_CASE_EDGES = {"rise": RISE, "rising": RISE, "fall": FALL, "falling": FALL}


@COMMANDS.add("value pins")
def set_case_analysis(script: Script, args: Arguments) -> None:
    constraints, value = script.constraints, args.words[0].lower()
    if value not in _CASE_VALUES and value not in _CASE_EDGES:
        raise CommandError(f"the value must be 0, 1, zero, one, rising or falling, not {value[:80]!r}")
    for pin in _release(script, args.words[1]):
        if value in _CASE_VALUES:
            constraints.case_values[pin] = _CASE_VALUES[value]
        else:
            constraints.case_edges[pin] = _CASE_EDGES[value]


@COMMANDS.add("pins", "remove_case_analysis")
def unset_case_analysis(script: Script, args: Arguments) -> None:
    _release(script, args.words[0])


def _release(script: Script, text: str) -> list[int]:
    pins = script.pins(text)
    for pin in pins:
        script.constraints.case_values.pop(pin, None)
        script.constraints.case_edges.pop(pin, None)
    return pins


@COMMANDS.add("ports")
def set_logic_zero(script: Script, args: Arguments) -> None:
    script.logic_values.update(dict.fromkeys(script.pins(args.words[0]), 0))


@COMMANDS.add("ports")
def set_logic_one(script: Script, args: Arguments) -> None:
    script.logic_values.update(dict.fromkeys(script.pins(args.words[0]), 1))


@COMMANDS.add("ports")
def set_logic_dc(script: Script, args: Arguments) -> None:
    for pin in script.pins(args.words[0]):
        script.logic_values.pop(pin, None)


@COMMANDS.add("-from= -to= -restore objects")
def set_disable_timing(script: Script, args: Arguments) -> None:
    _disable(script, args, "-restore" not in args)


@COMMANDS.add("-from= -to= objects", "remove_disable_timing")
def unset_disable_timing(script: Script, args: Arguments) -> None:
    _disable(script, args, False)


def _disable(script: Script, args: Arguments, disable: bool) -> None:
    constraints, objects = script.constraints, script.objects
    change = set.update if disable else set.difference_update
    items = script.resolve(args.words[0], CELL, PORT, PIN, LIB_CELL, LIB_PIN, ARC)
    arcs = {objects.arcs[index] for kind, index in items if kind == ARC}
    for item in items:
        kind, index = item
        if cell := objects.library_cell(item):
            sources, targets = (_cell_pins(script, cell, args.given.get(option)) for option in ("-from", "-to"))
            table = constraints.disabled_instance_arcs if kind == CELL else constraints.disabled_cell_arcs
            change(table.setdefault(index, set()), {(source, target) for source in sources for target in targets})
        elif kind == BLOCK or "-from" in args or "-to" in args:
            raise CommandError(f"arcs belong to leaf cells and library cells, not to the {objects.describe(item)}")
        elif kind == ARC:
            _disable_arc(script, objects.arcs[index], arcs, disable)
        elif kind == LIB_PIN:
            pairs = {(index % STRIDE, None), (None, index % STRIDE)}
            change(constraints.disabled_cell_arcs.setdefault(index // STRIDE, set()), pairs)
        else:
            change(constraints.disabled_pins, objects.leaf_pins(item))


def _disable_arc(script: Script, arc: TimingArc, listed: set[TimingArc], disable: bool) -> None:
    """`listed` are all the arcs of the command. Those between two pins are disabled as one, if they all are there."""
    constraints, design = script.constraints, script.design
    change = set.update if disable else set.difference_update
    (kind, source), (_, target) = arc.source, arc.target
    if arc.is_wire:
        if (design.pin_role[design.net_pins(design.pin_net[target])] & Direction.OUTPUT.value > 0).sum() > 1:
            raise CommandError(
                f"a wire from one of several drivers, {script.objects.full_name(arc.source)}, cannot be disabled alone"
            )
        change(constraints.disabled_pins, [target])
        return
    owner = script.objects.owner(arc.source)[1]
    first = owner * STRIDE if kind == LIB_PIN else design.first_pin.item(owner)
    pair = source - first, target - first
    if listed.issuperset(arcs_between(script.objects, arc.source, arc.target)):
        table = constraints.disabled_cell_arcs if kind == LIB_PIN else constraints.disabled_instance_arcs
        change(table.setdefault(owner, set()), [pair])
        if kind == PIN and owner in constraints.disabled_senses:
            constraints.disabled_senses[owner] -= {
                (*pair, sense) for sense in (Sense.POSITIVE, Sense.NEGATIVE, Sense.BOTH)
            }
    elif kind == LIB_PIN:
        raise CommandError("for a library cell, the arcs between two pins can only be disabled together")
    else:
        change(constraints.disabled_senses.setdefault(owner, set()), [(*pair, arc.sense)])


def _cell_pins(script: Script, cell: Cell, text: str | None) -> list[int | None]:
    if text is None:
        return [None]
    names = NameList(pin.name for pin in cell.pins)
    found: list[int | None] = []
    for word in script.words(text):
        pattern = word if isinstance(word, str) else script.objects.name(word)
        if not (matches := names.with_buses(Glob(pattern))):
            script.missed(pattern, f"pin of {cell.name}")
        found += matches
    return found
