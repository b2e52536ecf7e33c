"""The objects whose names match a pattern."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from vlsi_tct.constraints.queries.objects import (
    BLOCK,
    BLOCK_PIN,
    CELL,
    DESIGN,
    LIB,
    LIB_CELL,
    LIB_PIN,
    NET,
    PIN,
    PORT,
    STRIDE,
    Object,
)
from vlsi_tct.constraints.queries.patterns import Glob, NameList, Pattern
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.design.names import Scope


class Finder:
    """A wildcard stays within one level of the hierarchy. A slash is a level first, else part of a flattened name."""

    def __init__(self, design: LinkedDesign) -> None:
        self._design = design
        self.scope = design.names.scopes[0]  # where searches start
        self._lists: dict[tuple[Body, str], NameList] = {}
        self._cell_pins: dict[int, NameList] = {}

    def find(self, kind: str, pattern: Pattern, hierarchical: bool = False) -> list[Object]:
        """Cells and pins include the hierarchical ones. `hierarchical` matches local names at every level."""
        if kind == PORT:
            return [(PORT, self._first_port + index) for index in self._ports.with_buses(pattern)]
        if kind in (LIB, LIB_CELL, LIB_PIN):
            return self._in_libraries(kind, pattern)
        if kind == DESIGN:
            scopes = list({scope.body: scope for scope in self._design.names.scopes}.values())
            return [(DESIGN, scopes[index].index) for index in pattern.select(NameList(s.module for s in scopes))]
        if kind == PIN and isinstance(pattern, Glob):
            cut = pattern.text.rfind("/")
            owner, pin = (pattern.part(0, cut), pattern.part(cut + 1)) if cut >= 0 else (pattern, pattern)
            if pattern.text == "*" or (cut >= 0 and not (hierarchical and pin.is_wild)):
                return self._pins(self.find(CELL, owner, hierarchical), pin)
            if not hierarchical:
                return []
        if hierarchical:
            return self._everywhere(kind, pattern)
        return self._by_path(kind, pattern) if isinstance(pattern, Glob) else self._by_regexp(kind, pattern)

    def plain_net(self, name: str) -> int | None:
        """A short cut for files with a line for each net."""
        found = self._list(self.scope, NET).equal_to(name)
        return self.scope.first_bit + found[0] if len(found) == 1 and "/" not in name else None

    def _by_path(self, kind: str, glob: Glob) -> list[Object]:
        readings, pending = [], [(self.scope, glob)]
        while pending:
            scope, rest = pending.pop()
            readings.append((scope, rest))
            for cut in (at for at, letter in enumerate(rest.text if scope.children else "") if letter == "/"):
                found = rest.part(0, cut).select(self._list(scope, BLOCK))
                pending += [(self._child(scope, index), rest.part(cut + 1)) for index in reversed(found)]
        for flattened in (False, True):
            items = [
                item
                for scope, rest in readings
                if ("/" in rest.text) == flattened
                for item in self._items(scope, kind, self._select(kind, rest, self._list(scope, kind)))
            ]
            if items:
                break
        return items

    def _by_regexp(self, kind: str, pattern: Pattern) -> list[Object]:
        """The expression is for the whole path, and reaches as many levels as it has slashes."""
        found: list[Object] = []
        for scope, depth in self._below():
            if depth <= max(0, pattern.text.count("/") - (kind == PIN)):
                names = self._list(scope, kind)
                if depth:
                    path = scope.path[len(self.scope.full_name("")) :]
                    names = NameList(f"{path}/{name}" for name in names.names)
                found += self._items(scope, kind, self._select(kind, pattern, names))
        return found

    def _everywhere(self, kind: str, pattern: Pattern) -> list[Object]:
        matches: dict[Body, list[int]] = {}
        found: list[Object] = []
        for scope, _ in self._below():
            if scope.body not in matches:
                matches[scope.body] = self._select(kind, pattern, self._list(scope, kind))
            found += self._items(scope, kind, matches[scope.body])
        return found

    def _below(self) -> Iterator[tuple[Scope, int]]:
        pending = [(self.scope, 0)]
        while pending:
            scope, depth = pending.pop()
            yield scope, depth
            pending += [(child, depth + 1) for child in reversed(scope.children.values())]

    @staticmethod
    def _select(kind: str, pattern: Pattern, names: NameList) -> list[int]:
        return pattern.select(names) if kind == CELL else names.with_buses(pattern)

    @staticmethod
    def _child(scope: Scope, index: int) -> Scope:
        return scope.children[scope.body.children[index].name]

    def _list(self, scope: Scope, kind: str) -> NameList:
        """A module's local names, in the order of `_items`. A pin's includes its cell's."""
        body = scope.body
        if (body, kind) not in self._lists:
            if kind == NET:
                names = NameList(body.module.bit_names)
            elif kind == PIN:
                cells = self._list(scope, CELL).names
                owners = zip(cells, self._items(scope, CELL, list(range(len(cells)))), strict=True)
                names = NameList(f"{name}/{pin}" for name, owner in owners for pin in self._pin_list(owner)[0].names)
            else:
                names = NameList([*(body.leaf_names if kind == CELL else ()), *(child.name for child in body.children)])
            self._lists[body, kind] = names
        return self._lists[body, kind]

    def _items(self, scope: Scope, kind: str, indices: list[int]) -> list[Object]:
        if kind == NET or not indices:
            return [(NET, scope.first_bit + index) for index in indices]
        if kind == CELL:
            first, leaves = scope.first_instance, len(scope.body.leaf_names)
            return [
                (CELL, first + at) if at < leaves else (BLOCK, self._child(scope, at - leaves).index) for at in indices
            ]
        first, leaf_pins = int(self._design.first_pin[scope.first_instance]), len(scope.body.pin_bits)
        blocks: list[Object] = [(BLOCK, child.index) for child in scope.children.values()]
        block_pins = self._pins(blocks, Glob("*")) if indices[-1] >= leaf_pins else []
        return [(PIN, first + at) if at < leaf_pins else block_pins[at - leaf_pins] for at in indices]

    def _pins(self, owners: list[Object], pattern: Pattern) -> list[Object]:
        matches: dict[NameList, list[int]] = {}
        found: list[Object] = []
        for owner in owners:
            names, kind, first = self._pin_list(owner)
            if names not in matches:
                matches[names] = names.with_buses(pattern)
            found += [(kind, first + index) for index in matches[names]]
        return found

    def _pin_list(self, owner: Object) -> tuple[NameList, str, int]:
        """The names of an object's pins, their kind, and the number of the first."""
        (kind, number), design = owner, self._design
        if kind == BLOCK:
            body = design.names.scopes[number].body
            if (body, PORT) not in self._lists:
                self._lists[body, PORT] = NameList(body.port_names)
            return self._lists[body, PORT], BLOCK_PIN, number * STRIDE
        cell = int(design.instance_cell[number]) if kind == CELL else number
        if cell not in self._cell_pins:
            self._cell_pins[cell] = NameList(pin.name for pin in design.cells[cell].pins)
        if kind == CELL:
            return self._cell_pins[cell], PIN, int(design.first_pin[number])
        return self._cell_pins[cell], LIB_PIN, number * STRIDE

    def _in_libraries(self, kind: str, pattern: Pattern) -> list[Object]:
        """`library/cell/pin`, where the library may be left out."""
        libraries = self._design.libraries
        if kind == LIB:
            name = pattern.part(pattern.text.rfind(":") + 1) if isinstance(pattern, Glob) else pattern  # file:library
            return [(LIB, index) for index in name.select(NameList(library.name for library in libraries))]
        cut = pattern.text.rfind("/")
        if kind == LIB_PIN:
            return (
                self._pins(self._in_libraries(LIB_CELL, pattern.part(0, cut)), pattern.part(cut + 1)) if cut > 0 else []
            )
        cells = pattern.part(cut + 1).select(self._cells)
        if cut >= 0:
            chosen = [self._library_cells[index] for _, index in self._in_libraries(LIB, pattern.part(0, cut))]
            cells = [cell for cell in cells if any(cell in members for members in chosen)]
        return [(LIB_CELL, cell) for cell in cells]

    @functools.cached_property
    def _first_port(self) -> int:
        return self._design.first_port

    @functools.cached_property
    def _ports(self) -> NameList:
        return NameList(self._design.port_names)

    @functools.cached_property
    def _cells(self) -> NameList:
        return NameList(cell.name for cell in self._design.cells)

    @functools.cached_property
    def _library_cells(self) -> list[set[int | None]]:
        index = self._design.cell_index
        return [{index.get(cell.name) for cell in library.cells} for library in self._design.libraries]
