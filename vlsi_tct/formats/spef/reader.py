"""Reading SPEF (IEEE 1481) into nets.

A net's first line states its total capacitance, coupling included. Its capacitors and resistors are parsed only when
somebody asks for them.
"""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles, as_text
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.spef.networks import BadElementError, NetworkReader, Networks

PINS_KEPT = 3  # of each net

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
# A "/*" inside a name, before a digit, is a divider and an index into the name map.
_COMMENT = re.compile(rf"{_STRING}|\\.|(//[^\n]*+|/(?:(?<!\S/)\*|\*(?!\d))(?s:.*?)(?:\*/|\Z))")
_NET = r"\*[DR]_P?NET(?!\S)"
_FIRST_NET = re.compile(rf"{_STRING}|\\.|({_NET})")
_KEYWORD = re.compile(rf"{_STRING}|\\.|\*(?<!\S\*)([A-Z][A-Z_]++)")
_NET_HEAD = re.compile(rf"({_NET})\s++(\S++)\s++([^*]{{1,200}}+)\*")
_NET_END = re.compile(r"\*END(?<=\s\*END)(?!\S)\s*+")
_NET_START = re.compile(r"_(?<=\s\*[DR]_)P?NET\s")
_CONNECTION = re.compile(r"\*(?<=\s\*)(I|P|DRIVER|RC)\s++(\S++)")
_RESISTOR = re.compile(r"\*RES\s++\d")
_INDEX = re.compile(r"\*[0-9]+")
_PIN_CAP = re.compile(r"PIN_CAP[\s=]++(\w*+)")
_PINS_INCLUDED = {"NONE": (False, False), "INPUT_ONLY": (True, False), "INPUT_OUTPUT": (True, True)}


@dataclass(frozen=True, eq=False)
class Parasitics:
    """The nets of a SPEF file. Names have no escapes, and are spelled as in `a/b[3]` whatever the file's style."""

    file: Path
    names: tuple[str, ...]
    capacitance: NDArray[np.float64]  # [net, EARLY or LATE], in pF
    pins: tuple[tuple[str, ...], ...]  # a net's first few connections: "a/b/Y" for a pin, or a port's name
    lines: tuple[int, ...]
    includes_input_pins: bool  # whether `capacitance` counts those of the cells' pins already
    includes_output_pins: bool
    reduced: frozenset[int] = frozenset()  # each *R_NET, which has a pi model in place of its resistors
    has_resistors: bool = False
    read_networks: Callable[[], Networks] | None = field(default=None, repr=False)


def read_spef(path: Path, warnings: Warnings, files: InputFiles | None = None) -> Parasitics:
    """The lumped loads in `path`. A net that is described twice keeps the larger one."""
    source = _Source(path, (files or InputFiles()).read(path))
    header = _Header(source, warnings)
    nets: dict[str, _Net] = {}  # by the file's own spelling, since a\/b and a/b are two nets
    for spelling, net in _nets(source, header):
        if first := nets.get(spelling):
            message = f"net {net.name} is described at line {first.line} too; the larger capacitance is used"
            warnings.add("nets described twice", message, path, net.line)
        if not first or net.capacitance[1] > first.capacitance[1]:
            nets[spelling] = net
    return Parasitics(
        file=path,
        names=tuple(net.name for net in nets.values()),
        capacitance=np.array([net.capacitance for net in nets.values()], np.float64).reshape(-1, 2),
        pins=tuple(net.pins for net in nets.values()),
        lines=tuple(net.line for net in nets.values()),
        includes_input_pins=header.pins_included[0],
        includes_output_pins=header.pins_included[1],
        reduced=frozenset(number for number, net in enumerate(nets.values()) if net.is_reduced),
        has_resistors=any(_RESISTOR.search(source.text, net.start, net.end) for net in nets.values()),
        read_networks=functools.partial(_networks, source, header, tuple(nets.values())),
    )


@dataclass(frozen=True, slots=True)
class _Net:
    name: str
    capacitance: tuple[float, float]
    pins: tuple[str, ...]
    line: int
    is_reduced: bool
    start: int  # of the text after its first line
    end: int


class _Source:
    """The file's text without its comments. The nets begin at `body`."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path = path
        self.text = as_text(content)
        self._counted = (0, 1)
        if "//" in self.text or "/*" in self.text:
            self.text = _COMMENT.sub(self._blank, self.text)
        if not re.match(r'\s*+\*SPEF[\s"]', self.text, re.ASCII):
            raise InputError("this is not a SPEF file: it does not begin with *SPEF", path, 1)
        starts = (found.start() for found in _FIRST_NET.finditer(self.text) if found[1])
        self.body = next(starts, len(self.text))
        if self.body == len(self.text):
            raise self.error("it describes no net; the file may be cut short", len(self.text.rstrip()))

    def _blank(self, found: re.Match[str]) -> str:
        if not (comment := found[1]):
            return found[0]
        if comment.startswith("/*") and not comment.endswith("*/", 2):
            raise self.error("this comment never ends; the file may be cut short", found.start())
        return " " + "\n" * comment.count("\n")

    def line(self, offset: int) -> int:
        """Counted from the last answer, since callers mostly move forwards."""
        start, line = self._counted
        line += self.text.count("\n", start, offset) - self.text.count("\n", offset, start)
        self._counted = (offset, line)
        return line

    def error(self, message: str, offset: int) -> InputError:
        return InputError(message, self.path, self.line(offset))


class _Header:
    """All that stands before the first net: the unit, the name map, and how names are spelled."""

    def __init__(self, source: _Source, warnings: Warnings) -> None:
        self._source = source
        keywords = [found for found in _KEYWORD.finditer(source.text, 0, source.body) if found[1]]
        ends = [found.start() for found in keywords[1:]] + [source.body]
        self._statements = {
            found[1]: (source.text[found.end() : end], found.start()) for found, end in zip(keywords, ends, strict=True)
        }
        self.unit = self.read_unit("C_UNIT", "f")
        self.pins_included = self._pins_included()
        self._name_map = self._read_name_map()
        divider = self._punctuation("DIVIDER", r"[./:|]", "/")
        self._delimiter = self._punctuation("DELIMITER", r"[./:|]", ":")
        bus = self._punctuation("BUS_DELIMITER", r"[\[{(<:.][\]})>]?", "[]")
        bit = re.escape(bus[0]) + r"(-?[0-9]+)" + (re.escape(bus[1:]) or r"(?!\w)")
        self._syntax = re.compile(rf"\\(.)|{bit}|{re.escape(divider)}")
        if found := self._statements.get("DEFINE"):
            message = "*DEFINE leaves some instances to other SPEF files, which are not read; their nets get no load"
            warnings.add("parts left to other SPEF files", message, source.path, source.line(found[1]))

    def read_unit(self, keyword: str, base: str) -> float:
        if keyword not in self._statements:
            raise self._source.error(f"there is no *{keyword} before the first net", self._source.body)
        text, offset = self._statements[keyword]
        try:
            unit = quantity(" ".join(text.split())[:40], base)
        except ValueError as error:
            raise self._source.error(f"*{keyword}: {error}", offset) from None
        if unit <= 0:
            raise self._source.error(f"*{keyword} must be above zero", offset)
        return unit

    def _pins_included(self) -> tuple[bool, bool]:
        text, offset = self._statements.get("DESIGN_FLOW", ("", 0))
        stated = found[1] if (found := _PIN_CAP.search(text.upper())) else "NONE"
        if stated not in _PINS_INCLUDED:
            raise self._source.error(f"PIN_CAP {stated[:40]!r} is not one of {', '.join(_PINS_INCLUDED)}", offset)
        return _PINS_INCLUDED[stated]

    def _punctuation(self, keyword: str, allowed: str, default: str) -> str:
        text, offset = self._statements.get(keyword, (default, 0))
        if not re.fullmatch(allowed, signs := "".join(text.split())):
            raise self._source.error(f"{signs[:40]!r} is not a *{keyword} that SPEF allows", offset)
        return signs

    def _read_name_map(self) -> dict[str, str]:
        text, offset = self._statements.get("NAME_MAP", ("", 0))
        name_map: dict[str, str] = {}
        for entry in re.finditer(r"(\*[0-9]+)\s++([^\s*]\S*+)|\S+", text):
            index, name = entry.groups()
            if index is None or name_map.setdefault(index, name) != name:
                problem = f"gives {index} two names" if index else f"has {entry[0][:40]!r} out of place"
                raise self._source.error(f"the name map {problem}", offset + len("*NAME_MAP") + entry.start())
        return name_map

    def unmapped(self, text: str, offset: int) -> str:
        """`text` with its indices, such as *12, replaced by what they stand for."""

        def look_up(index: re.Match[str]) -> str:
            if text.endswith("\\", 0, index.start()):
                return index[0]
            if index[0] not in self._name_map:
                raise self._source.error(f"{index[0][:40]} is not in the name map", offset)
            return self._name_map[index[0]]

        index, delimiter, rest = text.partition(self._delimiter)
        if index in self._name_map and "*" not in rest:
            return self._name_map[index] + delimiter + rest
        return _INDEX.sub(look_up, text)

    def plain(self, name: str) -> str:
        """`name` in the package's spelling. A divider at its start only says that it is absolute."""
        return self._syntax.sub(_respelled, name)

    def pin(self, name: str) -> str:
        instance, _, pin = name.rpartition(self._delimiter)
        return self.plain(name) if instance[-1:] in ("", "\\") else f"{self.plain(instance)}/{self.plain(pin)}"


def _respelled(found: re.Match[str]) -> str:
    escaped, bit = found.groups()
    return escaped or (f"[{bit}]" if bit else "/" if found.start() else "")


def _nets(source: _Source, header: _Header) -> Iterator[tuple[str, _Net]]:
    """Each logical net, with the file's spelling of its name. Physical nets, such as supplies, are passed over."""
    text, start = source.text, source.body
    while start < len(text):
        if not (head := _NET_HEAD.match(text, start)):
            found = text[start : start + 40].partition("\n")[0].strip()
            raise source.error(f"{found!r} is not the start of a net; the file may be cut short", start)
        spelling = header.unmapped(head[2], start)
        name = header.plain(spelling)
        end = _NET_END.search(text, head.end(3))
        if not end or _NET_START.search(text, head.end(3), end.start()):
            raise source.error(f"net {name} has no *END; the file may be cut short", start)
        if not (capacitance := _total(head[3], header.unit)):
            problem = f"must be a number from zero up, or min:typ:max, not {head[3].strip()[:40]!r}"
            raise source.error(f"the capacitance of net {name} {problem}", start)
        if "PNET" not in head[1]:
            inside = (head.end(3), end.start())
            pins = _pins(text, *inside, header)
            yield spelling, _Net(name, capacitance, pins, source.line(start), head[1] == "*R_NET", *inside)
        start = end.end()


def _networks(source: _Source, header: _Header, nets: Sequence[_Net]) -> Networks:
    reader = NetworkReader(
        lambda name: header.unmapped(name, net.start),
        lambda name, is_port: header.plain(name) if is_port else header.pin(name),
    )
    for net in nets:
        try:
            reader.add("" if net.is_reduced else " " + source.text[net.start : net.end])
        except BadElementError as error:
            offset = max(source.text.find(error.near, net.start, net.end), net.start)
            raise source.error(f"net {net.name}: {error}", offset) from None
    has_resistors = _RESISTOR.search(source.text, source.body)
    return reader.finish(header.unit, header.read_unit("R_UNIT", "ohm") if has_resistors else 1.0)


def _total(text: str, unit: float) -> tuple[float, float] | None:
    try:
        values = [float(value) * unit for value in text.split(":")]
    except ValueError:
        return None
    return (values[0], values[-1]) if len(values) in (1, 3) and all(0 <= v < math.inf for v in values) else None


def _pins(text: str, start: int, end: int, header: _Header) -> tuple[str, ...]:
    capacitors = text.find("*CAP", start, end)
    connections = _CONNECTION.finditer(text, start, end if capacitors < 0 else capacitors)
    return tuple(
        (header.plain if found[1] == "P" else header.pin)(header.unmapped(found[2], start))
        for found in itertools.islice(connections, PINS_KEPT)
    )
