"""The DEF of an edited design: the text that was read, patched."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from typing import NamedTuple

from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.def_editing import Connection, DefEditor
from vlsi_tct.formats.lefdef.def_records import EVERY_COMPONENT, Def
from vlsi_tct.formats.lefdef.syntax import Spelling
from vlsi_tct.physical.changes import DefChanges, PinChange, def_changes
from vlsi_tct.physical.matching import net_numbers
from vlsi_tct.physical.model import NO_REGION, Floorplan, Placement
from vlsi_tct.physical.regions import Regions
from vlsi_tct.physical.supplies import supply_statements

_BUS_INDEX = re.compile(r"(?=\[\d+\]$)")


class WrittenDef(NamedTuple):
    content: bytes
    changes: DefChanges


def written_def(design: LinkedDesign, placement: Placement) -> WrittenDef:
    """`placement` is that of `design`, carried through all edits from the one that was read."""
    changes, source = def_changes(design, placement), placement.floorplan.source
    if not changes:
        return WrittenDef(source.text.content, changes)
    editor = DefEditor(source)
    _edit_components(editor, source, changes)
    _edit_signals(editor, source, changes)
    _edit_supplies(editor, placement.floorplan, changes)
    return WrittenDef(editor.patched(), changes)


def _edit_components(editor: DefEditor, source: Def, changes: DefChanges) -> None:
    plain, regions = source.spelling.plain, Regions(source)
    for each in changes.swapped:
        editor.set_macro(source.components[each.component], each.macro)
    for each in changes.moved:
        editor.move(source.components[each.component], each.x, each.y, each.orientation)
    gone = {*changes.removed, *changes.removed_fillers}
    for component in (component for component in source.components if component.name in gone):
        editor.remove(component)
    plain_gone = set(map(plain, gone))
    for group in source.groups:
        editor.leave_group(group, plain_gone)
    groups = {group.region: group for group in reversed(source.groups) if group.region}
    joining: dict[str, list[str]] = defaultdict(list)
    for each in changes.added:
        region = each.region if regions.by_name(plain(each.name)) == NO_REGION else ""
        if region in groups:
            joining[region].append(each.name)
        editor.add_component(
            each.name, each.macro, each.x, each.y, each.orientation, "" if region in groups else region
        )
    for region, names in joining.items():
        editor.join_group(groups[region], names)


def _connection(source: Def, change: PinChange) -> Connection:
    return change.component, _spelled_pin(source.spelling, change.pin)


@functools.lru_cache(maxsize=1024)
def _spelled_pin(spelling: Spelling, pin: str) -> str:
    stem, *index = _BUS_INDEX.split(pin)
    return spelling.spelled([stem], "".join(index))


def _edit_signals(editor: DefEditor, source: Def, changes: DefChanges) -> None:
    leaving: dict[str, set[Connection]] = defaultdict(set)
    joining: dict[str, list[Connection]] = defaultdict(list)
    for change in changes.pins:
        leaving[change.old_net].add((source.spelling.plain(change.component), change.pin))
        joining[change.new_net].append(_connection(source, change))
    removed, unrouted, numbers = set(changes.removed_nets), set(changes.unrouted_nets), net_numbers(source)
    for number, net in enumerate(source.nets):
        if net.name in removed:
            editor.remove(net)
            continue
        if net.name in leaving:
            editor.disconnect(net, leaving[net.name])
        if net.name in joining and numbers[net.name] == number:
            editor.connect(net, joining[net.name])
        if net.name in unrouted and not net.is_special:
            editor.remove_wiring(net)
    for name in changes.added_nets:
        editor.add_net(name, joining[name])


def _edit_supplies(editor: DefEditor, floorplan: Floorplan, changes: DefChanges) -> None:
    """A pin that a net takes from every component needs no connection of its own."""
    source, macros, plain = floorplan.source, floorplan.match.macros, floorplan.source.spelling.plain
    gone = {*changes.removed, *changes.removed_fillers}
    leaving = {
        (plain(c.name), pin)
        for c, macro in zip(source.components, macros, strict=True)
        if c.name in gone
        for pin in macro.pins
    }
    for each in changes.swapped:
        leaving.update(
            (plain(each.name), pin)
            for pin in macros[each.component].pins.keys() - floorplan.lef.macros[each.macro].pins
        )
    statements = supply_statements(source)
    wildcards = {
        (net.name, pin)
        for net in statements
        for owner, pin in zip(net.components, net.pins, strict=True)
        if owner == EVERY_COMPONENT
    }
    joining: dict[str, list[Connection]] = defaultdict(list)
    for change in (change for change in changes.supplies if (change.new_net, change.pin) not in wildcards):
        joining[change.new_net].append(_connection(source, change))
    for net in statements:
        if leaving:
            editor.disconnect(net, leaving)
        if net.components and net.name in joining:
            editor.connect(net, joining.pop(net.name))
