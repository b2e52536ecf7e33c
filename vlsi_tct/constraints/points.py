"""The `Points` that the objects of a -from, -through or -to list stand for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal

from vlsi_tct.constraints.queries.finder import Finder
from vlsi_tct.constraints.queries.objects import BLOCK, BLOCK_PIN, CELL, CLOCK, NET, PIN, PORT, Object, Objects
from vlsi_tct.constraints.queries.patterns import Glob, NameList
from vlsi_tct.constraints.queries.tracing import launching_pins
from vlsi_tct.constraints.records import BOTH_EDGES, Constraints, Points
from vlsi_tct.core.errors import InputError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction

TERMINAL_KINDS = (CLOCK, CELL, PORT, PIN)  # a bare name stands for the first of these in which it matches
THROUGH_KINDS = (CELL, PORT, PIN, NET)


def terminal_points(items: Sequence[Object], edges: tuple[int, ...] = BOTH_EDGES) -> Points:
    """Hierarchical pins and cells stand for nothing."""
    pins, instances, clocks = (
        frozenset(index for kind, index in items if kind in kinds) for kinds in ((PORT, PIN), (CELL,), (CLOCK,))
    )
    return Points(pins, instances, clocks, edges)


def through_points(objects: Objects, items: Iterable[Object], edges: tuple[int, ...] = BOTH_EDGES) -> Points:
    """A path goes through a leaf by an output, and through a hierarchical cell by any pin."""
    passed: list[Object] = []
    for item in items:
        if item[0] == CELL:
            pins = objects.pins_of(item)
            passed += [pin for pin in pins if objects.direction(pin) in (Direction.OUTPUT, Direction.INOUT)]
        else:
            passed += objects.pins_of(item) if item[0] == BLOCK else [item]
    named = frozenset(pin for item in passed if item[0] != NET for pin in objects.leaf_pins(item))
    for_nets = frozenset(pin for item in passed if item[0] == NET for pin in objects.leaf_pins(item))
    drivers = frozenset(pin for pin in for_nets - named if objects.design.pin_role.item(pin) == Direction.OUTPUT)
    return Points(named | for_nets, edges=edges, net_drivers=drivers)


def find_points(
    design: LinkedDesign, constraints: Constraints, names: Iterable[str], role: Literal["from", "through", "to"]
) -> Points:
    """What the globs of --from, --through or --to stand for. One that matches nothing is an error.

    As a start or an end, a hierarchical cell stands for the leaves below it. A register's output starts at its clock.
    """
    objects, finder = Objects(design), Finder(design)
    clocks = NameList(clock.name for clock in constraints.clocks)
    kinds = THROUGH_KINDS if role == "through" else TERMINAL_KINDS

    def find(kind: str, glob: Glob) -> list[Object]:
        return [(CLOCK, index) for index in glob.select(clocks)] if kind == CLOCK else finder.find(kind, glob)

    items: list[Object] = []
    for name in names:
        if not (found := next(filter(None, (find(kind, Glob(name.strip())) for kind in kinds)), None)):
            raise InputError(f"--{role}: no {', '.join(kinds[:-1])} or {kinds[-1]} matches {name}")
        if role != "through" and all(kind == BLOCK_PIN for kind, _ in found):
            raise InputError(f"--{role}: no path starts or ends at the {objects.describe(found[0])}; use --through")
        items += found
    if role == "through":
        return through_points(objects, items)
    items += [(CELL, leaf) for item in items if item[0] == BLOCK for leaf in objects.instances(item)]
    if role == "from":
        items += [(PIN, clock) for kind, pin in items if kind == PIN for clock in launching_pins(design, pin)]
    return terminal_points(items)
