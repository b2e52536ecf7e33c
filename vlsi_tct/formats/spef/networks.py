"""The capacitors and resistors of a SPEF file's nets."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints

_SECTION = re.compile(r"\*(?<=\s\*)(CONN|CAP|RES|INDUC)(?!\S)")
_CONNECTION = re.compile(r"\*(?<=\s\*)([IP])\s++(\S++)")
_NUMBER = r"[-+.\d][-+.\deE]*+"
_VALUE = rf"{_NUMBER}(?:\s*+:\s*+{_NUMBER}\s*+:\s*+{_NUMBER})?(?!\S)"
_NODE = rf"(?!{_VALUE})(\S++)"  # a name may start with a digit
_SENSITIVITY = r"(?:\s++\*SC(?:\s++\d++\s*+:\s*+\S++)++)?"
# Its groups: one node or two, a value or the least and the most of three, and text that is no element.
_ELEMENT = re.compile(
    rf"\d++\s++{_NODE}\s++(?:{_NODE}\s++)?({_NUMBER})(?:\s*+:\s*+{_NUMBER}\s*+:\s*+({_NUMBER}))?(?!\S){_SENSITIVITY}"
    r"|(\S[^\n]*+)",
    re.ASCII,
)


class BadElementError(ValueError):
    """`near` is text by which the element's line can be found."""

    def __init__(self, problem: str, near: str) -> None:
        super().__init__(problem)
        self.near = near


@dataclass(frozen=True, eq=False)
class Networks:
    """The nodes of all nets, numbered net by net. A coupling capacitor is grounded. Pairs are by EARLY and LATE."""

    first_node: Ints  # of each net, and then the number of nodes
    pins: tuple[tuple[int, str], ...]  # each node that is a pin or a port, with its name
    capacitance: Floats  # [node, pair], in pF
    resistor_ends: Ints  # [resistor, 2]
    resistance: Floats  # [resistor, pair], in kOhm


@dataclass
class NetworkReader:
    """Collects nets one by one."""

    unmapped: Callable[[str], str]  # a name without indices into the name map
    pin_name: Callable[[str, bool], str]  # the package's spelling of a connection, given whether it is a port
    _first_node: list[int] = field(default_factory=lambda: [0])
    _pins: list[tuple[int, str]] = field(default_factory=list)
    _capacitors: list[tuple[int, float, float]] = field(default_factory=list)
    _resistors: list[tuple[int, int, float, float]] = field(default_factory=list)

    def add(self, text: str) -> None:
        """`text` is all between a net's first line and its *END."""
        parts = _SECTION.split(text)
        sections = dict(zip(parts[1::2], parts[2::2], strict=True))
        connections = _CONNECTION.findall(sections.get("CONN", ""))
        resistors, capacitors = (list(_elements(sections.get(name, ""))) for name in ("RES", "CAP"))
        first = self._first_node[-1]
        nodes: dict[str, int] = {}
        spellings: dict[str, int] = {}  # one node may be written both by its index in the name map and in full

        def node(name: str) -> int:
            if name not in spellings:
                spellings[name] = nodes.setdefault(self.unmapped(name), first + len(nodes))
            return spellings[name]

        self._pins += [(node(name), self.pin_name(self.unmapped(name), kind == "P")) for kind, name in connections]
        for one, other, least, most in resistors:
            if not other:
                raise BadElementError("a resistor needs two nodes", one)
            self._resistors.append((node(one), node(other), least, most))
        self._capacitors += [(node(one), least, most) for one, other, least, most in capacitors if not other and most]
        for one, other, least, most in capacitors:
            if other and most:
                own = [spellings[name] for name in (one, other) if name in spellings]
                own = own or [nodes[name] for name in map(self.unmapped, (one, other)) if name in nodes]
                self._capacitors += [(number, least, most) for number in own or [node(one)]]
        self._first_node.append(first + len(nodes))

    def finish(self, capacitance_unit: float, resistance_unit: float) -> Networks:
        capacitors, resistors = np.array(self._capacitors).reshape(-1, 3), np.array(self._resistors).reshape(-1, 4)
        capacitance = np.zeros((self._first_node[-1], 2))
        np.add.at(capacitance, capacitors[:, 0].astype(np.int64), capacitors[:, 1:] * capacitance_unit)
        ends, resistance = resistors[:, :2].astype(np.int64), resistors[:, 2:] * resistance_unit
        return Networks(np.array(self._first_node), tuple(self._pins), capacitance, ends, resistance)


def _elements(section: str) -> Iterator[tuple[str, str, float, float]]:
    """The nodes of each capacitor or resistor, of which the second may be "", and its least and most value."""
    for one, other, value, last, stray in _ELEMENT.findall(section):
        if stray:
            raise BadElementError(f"cannot read {stray.strip()[:40]!r}", stray)
        try:
            least, most = float(value), float(last or value)
        except ValueError:
            least = most = math.nan
        if not (0 <= least < 1e30 and 0 <= most < 1e30):
            raise BadElementError(f"{value[:40]} is no capacitance or resistance from zero up", value)
        yield one, other, least, most
