"""What structural Verilog says, as records.

A module numbers the bits of its named nets from 0, ports first, and the bits of a bus from left to right.
A *position* is a byte offset into all the sources laid end to end.
"""

from __future__ import annotations

import bisect
import functools
import itertools
import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.liberty.records import Direction

OPEN, ZERO, ONE = -1, -2, -3  # stand in place of a bit; x and z are OPEN
WIDE = -4  # stands in place of a connection that is not one bit wide
# The attributes by which one tool or another is told to leave an instance or a net alone.
KEEP_MARKS = frozenset(
    {"dont_touch", "keep", "preserve", "noprune", "mark_debug", "syn_keep", "syn_preserve", "syn_noprune"}
)
OFF_VALUES = ("0", "false", "no", "off")  # of such an attribute

Shape = tuple[tuple[int, int], ...]  # the left and right index of each dimension; empty for a scalar


def shape_size(shape: Shape) -> int:
    return math.prod([abs(left - right) + 1 for left, right in shape]) if shape else 1


def indexed_names(name: str, shape: Shape) -> Iterator[str]:
    """`name` with every index of `shape`, from left to right."""
    spans = [range(left, right + 1) if left < right else range(left, right - 1, -1) for left, right in shape]
    return (name + "".join(f"[{index}]" for index in indices) for indices in itertools.product(*spans))


class Bus(NamedTuple):
    first: int
    shape: Shape
    signed: bool = False

    @property
    def bits(self) -> range:
        return range(self.first, self.first + shape_size(self.shape))


class Vector(NamedTuple):
    """The value of an expression, left bit first."""

    bits: Sequence[int]
    fill: int = ZERO  # what extends it to the left

    @property
    def is_constant(self) -> bool:
        return all(bit < 0 for bit in self.bits)

    def fitted(self, width: int, fill: int) -> list[int]:
        """Cut or extended on the left to `width` bits."""
        return [fill] * (width - len(self.bits)) + list(self.bits[max(0, len(self.bits) - width) :])


class Port(NamedTuple):
    name: str  # empty if it can only be connected by position
    direction: Direction
    bits: Sequence[int]
    bit_names: Sequence[str]
    repeats: str = ""  # if the header lists a port again, this entry has its name here, and no bits


class Override(NamedTuple):
    """A parameter value given to an instance."""

    parameter: str | int  # its name or its place
    value: int | None  # None if it is no integer


class Split(NamedTuple):
    """How to give a later instance of `BUF a(...), b(...);` a statement of its own."""

    comma: int  # the position of the comma before it
    attributes: bytes  # what stands before the cell's name
    parameters: bytes  # and after it


@dataclass(eq=False)
class Module:
    """Instance `i` is `names[i]`, of the cell or module `types[i]`, whose name stands at `positions[i]`.

    It has the next `pin_counts[i]` entries of `pins` and `bits`, the columns of the connections.
    A connection by position has its place as its pin.
    """

    name: str
    position: int  # of its name
    end: int = -1  # the position of its `endmodule`, or -1 if a macro or an included file has that or its name
    fault: InputError | None = None  # why it is no netlist; this matters only if the design uses it
    marks: frozenset[str] = frozenset()  # the attributes that are set on it
    ports: list[Port] = field(default_factory=list)
    parameters: dict[str, int | None] = field(default_factory=dict)  # the value of each that shapes the netlist
    wires: dict[str, int] = field(default_factory=dict)
    buses: dict[str, Bus] = field(default_factory=dict)
    bit_count: int = 0
    kept_bits: set[int] = field(default_factory=set)  # of the nets that are marked dont_touch or keep
    joins: array[int] = field(default_factory=lambda: array("i"))  # pairs: a bit, and the bit or constant that it is
    types: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    positions: array[int] = field(default_factory=lambda: array("q"))
    pin_counts: array[int] = field(default_factory=lambda: array("i"))
    pins: list[str | int] = field(default_factory=list)
    bits: array[int] = field(default_factory=lambda: array("i"))
    vectors: dict[int, Vector] = field(default_factory=dict)  # by connection, where `bits` says WIDE
    arrays: dict[int, Shape] = field(default_factory=dict)  # this and the rest are by instance
    overrides: dict[int, list[Override]] = field(default_factory=dict)
    splits: dict[int, Split] = field(default_factory=dict)
    wildcards: set[int] = field(default_factory=set)  # connected with .*
    kept: set[int] = field(default_factory=set)  # marked dont_touch or keep
    unpatchable: set[int] = field(default_factory=set)  # written by a macro or in an included file

    @property
    def is_stub(self) -> bool:
        return self.fault is None and not self.names and not self.joins

    def net(self, name: str) -> Vector | None:
        if name in self.wires:
            return Vector([self.wires[name]])
        bus = self.buses.get(name)
        return bus and Vector(bus.bits, bus.first if bus.signed else ZERO)

    @functools.cached_property
    def bit_names(self) -> list[str]:
        names = [""] * self.bit_count
        for name, bit in self.wires.items():
            names[bit] = name
        for name, bus in self.buses.items():
            names[bus.first : bus.bits.stop] = indexed_names(name, bus.shape)
        return names


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    data: bytes = field(repr=False)
    start: int  # the position of its first byte

    @functools.cached_property
    def line_ends(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))


def source_of(sources: Sequence[Source], position: int) -> Source:
    return sources[bisect.bisect_right(sources, position, key=lambda source: source.start) - 1]


def place_of(sources: Sequence[Source], position: int) -> tuple[Path, int]:
    source = source_of(sources, position)
    return source.path, int(np.searchsorted(source.line_ends, position - source.start)) + 1


@dataclass(frozen=True, eq=False)
class Netlist:
    files: tuple[Path, ...]  # as given
    sources: tuple[Source, ...]  # those files, then the ones that they include
    modules: Mapping[str, Module]

    def place(self, position: int) -> tuple[Path, int]:
        """The file and line of a position."""
        return place_of(self.sources, position)
