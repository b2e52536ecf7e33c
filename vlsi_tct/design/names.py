"""The names of a design's objects, and its hierarchy. Every table is built when it is first needed.

A full name is the path with `/` between its parts, without Verilog's escapes. A bus bit is `a[3]`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vlsi_tct.core.arrays import Ints, starts
from vlsi_tct.design.columns import Columns
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.formats.liberty.records import Direction


class Scope:
    """An instance of a module, or the top, which has no parent and an empty path. Its tables hold local names."""

    def __init__(self, design: Columns, index: int, parent: Scope | None) -> None:
        hierarchy = design.hierarchy
        self._design, self.index, self.parent = design, index, parent
        self.body = hierarchy.body(index)
        self.module = self.body.module.name
        self.name: str = parent.body.children[hierarchy.child_number[index]].name if parent else ""
        self.path: str = parent.full_name(self.name) if parent else ""
        self.parts: tuple[str, ...] = (*parent.parts, self.name) if parent else ()
        self.first_instance, self.first_bit = hierarchy.first[index, [LEAVES, BITS]].tolist()
        self.children: dict[str, Scope] = {}
        if parent:
            parent.children[self.name] = self

    def full_name(self, name: str) -> str:
        return f"{self.path}/{name}" if self.parent else name

    @functools.cached_property
    def instances(self) -> dict[str, int]:
        """The leaves that stand in the module itself."""
        return {name: leaf for leaf, name in enumerate(self.body.leaf_names, self.first_instance)}

    @functools.cached_property
    def nets(self) -> dict[str, int]:
        """If a bus bit and an escaped name read alike, this is the bus bit."""
        module = self.body.module
        nets = self._design.bit_net[self.first_bit : self.first_bit + module.bit_count].tolist()
        table = dict(zip(module.bit_names, nets, strict=True))
        table.update((module.bit_names[bit], nets[bit]) for bus in module.buses.values() for bit in bus.bits)
        return table

    @functools.cached_property
    def ports(self) -> dict[str, Direction]:
        """Each bit of each port."""
        directions = [port.direction for port in self.body.module.ports for _ in port.bits]
        return dict(zip(self.body.port_names, directions, strict=True))

    @functools.cached_property
    def _port_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.body.port_names)}

    def port_ends(self, port: str) -> tuple[int, int]:
        """The hierarchy's bits inside and outside a port. Nothing, -1, is outside the top."""
        place = self._port_places[port]
        inner = self.first_bit + int(self.body.port_bits[place])
        if self.parent is None:
            return inner, -1
        child = self.parent.body.children[self._design.hierarchy.child_number[self.index]]
        return inner, self.parent.first_bit + int(child.outer[place])


class _Groups:
    """The values of each key."""

    def __init__(self, keys: Ints, values: Ints, key_count: int) -> None:
        self._values = values[np.argsort(keys, kind="stable")]
        self._first = starts(keys, key_count)

    def __getitem__(self, key: int) -> list[int]:
        return self._values[self._first[key] : self._first[key + 1]].tolist()


class Names:
    def __init__(self, design: Columns) -> None:
        self._design, self._hierarchy = design, design.hierarchy

    @functools.cached_property
    def scopes(self) -> list[Scope]:
        """The top, then every hierarchical instance, depth first."""
        scopes: list[Scope] = []
        for index, parent in enumerate(self._hierarchy.parent.tolist()):
            scopes.append(Scope(self._design, index, scopes[parent] if index else None))
        return scopes

    def _path(self, scope: int) -> list[str]:
        hierarchy, parts = self._hierarchy, []
        while scope:
            parent = hierarchy.parent[scope]
            parts.append(hierarchy.body(parent).children[hierarchy.child_number[scope]].name)
            scope = parent
        return parts[::-1]

    def instance_scope(self, instance: int) -> Scope:
        return self.scopes[self._hierarchy.scope_of(LEAVES, instance)]

    def instance_parts(self, instance: int) -> tuple[str, ...]:
        """The names of the scopes above a leaf, then its own."""
        scope = self._hierarchy.scope_of(LEAVES, instance)
        leaf = instance - self._hierarchy.first.item(scope, LEAVES)
        return (*self._path(scope), self._hierarchy.body(scope).leaf_names[leaf])

    def instance(self, instance: int) -> str:
        return "/".join(self.instance_parts(instance))

    def pin(self, pin: int) -> str:
        design = self._design
        if pin >= design.first_port:
            return design.port_names[pin - design.first_port]
        return f"{self.instance(int(design.pin_instance[pin]))}/{design.cell_pin(pin)[1].name}"

    @functools.cached_property
    def _net_bits(self) -> Ints:
        """The first bit of each net that has a name: its highest in the hierarchy, and a port's before a wire's."""
        hierarchy, bit_net = self._hierarchy, self._design.bit_net
        first = hierarchy.first[:, BITS]
        named_ends = first + np.array([body.module.bit_count for body in hierarchy.bodies])[hierarchy.scope_body]
        bits = np.arange(len(bit_net), dtype=np.int32)
        bits = bits[bits < np.repeat(named_ends, np.diff(first, append=len(bit_net)))]
        found = np.full(self._design.net_count, len(bit_net), np.int32)
        np.minimum.at(found, bit_net[bits], bits)
        return found

    def net(self, net: int) -> str:
        """The net of a pin that is open or on a literal goes by the name of that pin."""
        bit = int(self._net_bits[net])
        if bit == len(self._design.bit_net):
            return self.pin(int(self._design.net_pins(net)[0]))
        scope = self._hierarchy.scope_of(BITS, bit)
        name = self._hierarchy.body(scope).module.bit_names[bit - self._hierarchy.first[scope, BITS]]
        return "/".join([*self._path(scope), name])

    def place(self, instance: int) -> tuple[Path, int]:
        """The file and line of a leaf."""
        body = self._hierarchy.body(self._hierarchy.scope_of(LEAVES, instance))
        item = body.decisions[self._design.instance_decision[instance] - self._hierarchy.first_decision[body]]
        return self._hierarchy.netlist.place(body.module.positions[item])

    def readings(self, name: str) -> Iterator[tuple[Scope, str]]:
        """Each way to read a full name as a scope and a local name. There may be several: names can hold slashes."""
        waiting = [(self.scopes[0], name)]
        while waiting:
            scope, rest = waiting.pop()
            yield scope, rest
            cut = rest.find("/") if scope.children else -1
            while cut >= 0:
                if rest[:cut] in scope.children:
                    waiting.append((scope.children[rest[:cut]], rest[cut + 1 :]))
                cut = rest.find("/", cut + 1)

    def find_instance(self, name: str) -> int | None:
        return next((scope.instances[rest] for scope, rest in self.readings(name) if rest in scope.instances), None)

    def find_net(self, name: str) -> int | None:
        """The net that has this name at any level of the hierarchy."""
        return next((scope.nets[rest] for scope, rest in self.readings(name) if rest in scope.nets), None)

    @functools.cached_property
    def _ports(self) -> dict[str, int]:
        return {name: pin for pin, name in enumerate(self._design.port_names, self._design.first_port)}

    def find_pin(self, name: str) -> int | None:
        """A pin of a leaf, or a port of the top."""
        design, (owner, _, pin) = self._design, name.rpartition("/")
        instance = self.find_instance(owner) if owner else None
        index = None if instance is None else design.cells[design.instance_cell[instance]].pin_index.get(pin)
        return self._ports.get(name) if instance is None or index is None else int(design.first_pin[instance]) + index

    def scope_instances(self, scope: Scope) -> range:
        """The leaves in a scope and below it."""
        return range(scope.first_instance, scope.first_instance + int(self._hierarchy.totals[scope.body][LEAVES]))

    @functools.cached_property
    def _bit_graph(self) -> tuple[_Groups, _Groups]:
        """The bits joined to each bit, and the pins on it."""
        joins, count = self._hierarchy.joins, self._hierarchy.bit_count
        pin_bits = np.concatenate([self._hierarchy.pin_bits, self._hierarchy.bodies[-1].port_bits])
        pins = np.arange(len(pin_bits), dtype=np.int32)
        return _Groups(joins.ravel(), joins[:, ::-1].ravel(), count), _Groups(pin_bits, pins, count)

    def _pins_beyond(self, start: int, behind: int) -> list[int]:
        neighbours, pins = self._bit_graph
        seen, waiting, found = {start, behind}, [start], []
        while waiting:
            bit = waiting.pop()
            found += pins[bit]
            fresh = set(neighbours[bit]) - seen
            seen |= fresh
            waiting += fresh
        return found

    def loads_through(self, scope: Scope, port: str) -> list[int]:
        """The leaf load pins and top-level outputs that a signal reaches after it passes one bit of a scope's port."""
        (inner, outer), role = scope.port_ends(port), self._design.pin_role
        if scope.ports[port] == Direction.INPUT or scope.parent is None:
            reached = self._pins_beyond(inner, outer)
        elif scope.ports[port] == Direction.OUTPUT:
            reached = self._pins_beyond(outer, inner)
        else:
            sides = self._pins_beyond(inner, outer), self._pins_beyond(outer, inner)
            reached = [
                pin for near, far in (sides, sides[::-1]) if (role[near] & Direction.OUTPUT).any() for pin in far
            ]
        return sorted({pin for pin in reached if role[pin] & Direction.INPUT})
