"""What the constraints single out, and whether they mean the same on an edited netlist."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

from vlsi_tct.constraints.queries.objects import BLOCK, BLOCK_PIN, CELL, CLOCK, NET, PIN, Object, Objects
from vlsi_tct.constraints.queries.patterns import Glob
from vlsi_tct.constraints.records import Constraints, Mentions, Statement
from vlsi_tct.design.model import LinkedDesign

_PATH_COMMANDS = ("path", "_delay", "path_margin", "path_exceptions")  # how their names end


def single_out(mentions: Mentions, objects: Objects, named_outright: Iterable[Object]) -> None:
    """Fill in the pins, instances and nets, from the statements and from what was named without a wildcard."""
    items = set(named_outright)
    for statement in mentions.statements:
        for _, listed in statement.objects:
            items.update(listed)
            if statement.command.endswith(_PATH_COMMANDS):
                items.update(pin for item in listed if item[0] == BLOCK for pin in objects.pins_of(item))
    for kind, number in items:
        if kind == PIN:
            mentions.pins.add(number)
        elif kind == CELL:
            mentions.instances.add(number)
        elif kind in (NET, BLOCK_PIN):
            mentions.nets.add(objects.flat_net((kind, number)))


def split_classes(classes: Sequence[int], constraints: Constraints) -> Sequence[int]:
    """`classes` of interchangeable cells, split so that no swap changes what a query of the script finds."""
    groups = constraints.mentions.cell_groups
    if not groups:
        return classes
    numbers: dict[tuple[int, ...], int] = {}
    keys = ((number, *(cell in group for group in groups)) for cell, number in enumerate(classes))
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def matches_a_pattern(constraints: Constraints, name: str) -> bool:
    """Whether a wildcard might take in a new instance or net with this local name.

    Parts of a pattern that fit every name are passed over, as no choice of name avoids them.
    """
    for text, is_regexp in constraints.mentions.patterns:
        for part in text.split("/"):
            if _fits(part, is_regexp, name) and not _fits(part, is_regexp, "\0"):
                return True
    return False


def _fits(pattern: str, is_regexp: bool, name: str) -> bool:
    if not is_regexp:
        return Glob(pattern, nocase=True).matches(name)
    try:
        return re.fullmatch(pattern, name, re.IGNORECASE) is not None
    except (re.error, RecursionError, OverflowError):
        return False  # not in Python's dialect: `changed_meaning` has the last word


def changed_meaning(
    old_design: LinkedDesign, old: Constraints, new_design: LinkedDesign, new: Constraints
) -> str | None:
    """How the same SDC, read on an edited netlist, differs: the first command with other values or other objects."""
    sides = Objects(old_design), Objects(new_design)
    for before, after in itertools.zip_longest(old.mentions.statements, new.mentions.statements):
        if before is None or after is None or (before.command, before.place) != (after.command, after.place):
            return f"{_where(before or after)}: other commands run than before"
        (words, names), (new_words, new_names) = _spelled(before, sides[0]), _spelled(after, sides[1])
        if gained := new_names - names:
            return f"{_where(after)}: now also names the {min(gained)[1]}"
        if lost := names - new_names:
            return f"{_where(after)}: no longer names the {min(lost)[1]}"
        if words != new_words:
            return f"{_where(after)}: its values are not the same as before"
    return None


def _where(statement: Statement) -> str:
    file, line = statement.place
    return f"{file}:{line}: {statement.command}" if line else statement.command


def _spelled(statement: Statement, objects: Objects) -> tuple[list[str], set[tuple[int, str]]]:
    """The words that are no lists of objects, and each object's name with the number of its list."""

    def describe(item: Object) -> str:
        return f"clock number {item[1]}" if item[0] == CLOCK else objects.describe(item)

    lists = {word for word, _ in statement.objects}
    names = {(at, describe(item)) for at, (_, items) in enumerate(statement.objects) for item in items}
    return [word for word in statement.words if word not in lists], names
