"""Reads DEF: the rows, components, pins, connections, blockages and regions. Wiring is noted but not read."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import read_input
from vlsi_tct.formats.lefdef.def_records import (
    ORIENTATIONS,
    Blockage,
    Box,
    Component,
    Def,
    Group,
    NetStatement,
    PinStatement,
    Region,
    RowStatement,
    Section,
    Span,
    Status,
    Wiring,
)
from vlsi_tct.formats.lefdef.geometry import polygon_boxes, turned
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES
from vlsi_tct.formats.lefdef.syntax import Cursor, Text

MAX_COORDINATE = 2**31 - 1
MAX_UNITS = 100_000
_ORIENTATION_CODES = {name: code for code, name in enumerate(ORIENTATIONS)}
_STATUSES = {status.name: status for status in Status if status != Status.UNPLACED}
# These say nothing of timing or of where cells may go.
_OTHER_STATEMENTS = frozenset(
    {";", "VERSION", "NAMESCASESENSITIVE", "TECHNOLOGY", "TRACKS", "GCELLGRID", "COMPONENTMASKSHIFT"}
)
_OTHER_SECTIONS = frozenset({"PROPERTYDEFINITIONS", "VIAS", "STYLES", "NONDEFAULTRULES", "SLOTS", "FILLS"})
_SEMICOLON = re.compile(r";(?<!\\.)(?=\s|-\s|END\s|\Z)")
_STATEMENT_START = re.compile(r"\s*(?:(-)|(?i:END))(?!\S)")
_USUAL_COMPONENT = re.compile(
    r" (\S+) (\S+) (?:\+ SOURCE \w+ )?\+ (PLACED|FIXED) \( (-?\d{1,9}) (-?\d{1,9}) \) (F?[NSEW])\s*"
)
# A plus sign that starts a clause. That of `( cell pin + SYNTHESIZED )` does not.
CLAUSE = re.compile(r"\+(?<!\S.)\s*(?!SYNTHESIZED)([A-Za-z]+)")
_NET_CLAUSE = re.compile(r"\+(?<!\S.)\s*(?:USE\s+(\w+)|(ROUTED|FIXED|COVER|NOSHIELD|SHIELD|SUBNET)\s)", re.IGNORECASE)


def read_def(path: Path, warnings: Warnings, content: bytes | None = None) -> Def:
    """`content` stands in for the file's own."""
    return _DefReader(Text(path, read_input(path) if content is None else content), warnings).read()


def _clauses(statement: str) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """The words before the first plus sign, and then the keyword and the words of each clause."""
    head, *parts = CLAUSE.split(statement)
    return head.split(), [
        (keyword.upper(), rest.split()) for keyword, rest in zip(parts[::2], parts[1::2], strict=True)
    ]


def _integer(word: str) -> int:
    value = round(float(word)) if "." in word else int(word)
    if abs(value) > MAX_COORDINATE:
        raise ValueError(f"{word[:40]} is over the limit of {MAX_COORDINATE:,}")
    return value


def _points(words: list[str]) -> list[tuple[int, int]]:
    """Each `( x y )`. A star repeats the coordinate before it."""
    points: list[tuple[int, int]] = []
    for place in (place for place, word in enumerate(words) if word == "("):
        x, y = words[place + 1 : place + 3]
        points.append((points[-1][0] if x == "*" else _integer(x), points[-1][1] if y == "*" else _integer(y)))
    return points


def _bounding_box(points: list[tuple[int, int]]) -> Box:
    xs, ys = zip(*points, strict=True)
    return Box(min(xs), min(ys), max(xs), max(ys))


def _rectangles(points: list[tuple[int, int]]) -> list[Box]:
    """From pairs of opposite corners."""
    return [_bounding_box(list(pair)) for pair in zip(points[::2], points[1::2], strict=True)]


def _location(words: list[str]) -> tuple[int, int, int]:
    """From `( x y ) orientation`."""
    opening, x, y, closing, orientation = words
    if opening + closing != "()":
        raise ValueError
    return _integer(x), _integer(y), _ORIENTATION_CODES[orientation.upper()]


class _DefReader(Cursor):
    def __init__(self, text: Text, warnings: Warnings) -> None:
        super().__init__(text, "DEF")
        self._def, self._warnings = Def(text), warnings
        self._sections: dict[str, Callable[[str, Span], None]] = {
            "COMPONENTS": self._component,
            "PINS": self._pin,
            "NETS": lambda statement, span: self._net(statement, span, is_special=False),
            "SPECIALNETS": lambda statement, span: self._net(statement, span, is_special=True),
            "BLOCKAGES": self._blockage,
            "REGIONS": self._region,
            "GROUPS": self._group,
            "SCANCHAINS": self._mentions,
            "PINPROPERTIES": self._mentions,
        }

    def read(self) -> Def:
        if not self.text.code.strip():
            raise self.error("the DEF file is empty")
        while (keyword := (word := self.next_word()).upper()) != "END":
            if not word:
                raise self.text.cut_short("without END DESIGN")
            if keyword in self._sections:
                self._section(keyword)
            elif keyword in _OTHER_SECTIONS:
                self.skip_block(word, keyword)
            elif keyword in ("DIVIDERCHAR", "BUSBITCHARS"):
                self.read_spelling(keyword)
            elif keyword in ("DESIGN", "UNITS", "DIEAREA", "ROW"):
                self._header(keyword, self.rest(keyword))
            elif keyword in _OTHER_STATEMENTS:
                self.rest(keyword)
            else:
                raise self.not_a_keyword(word)
        self._def.end, self._def.spelling = self.start, self.spelling
        self._close("DESIGN")
        if self.next_word():
            raise self.error("there is text after END DESIGN")
        if not self._def.units:
            raise InputError("the DEF has no UNITS DISTANCE MICRONS", self.text.file)
        return self._def

    def _close(self, name: str) -> None:
        """After an END."""
        if (closing := self.word(name).upper()) != name:
            if name.startswith(closing) and self.position == len(self.text.code):
                raise self.text.cut_short(f"inside END {name}")
            raise self.error(f"END {name} is expected here, not END {closing[:40]}")

    def _malformed(self, what: str, words: list[str], fault: Exception) -> InputError:
        reason = f" ({fault})" if "over the limit" in str(fault) else ""
        return self.error(f"cannot read this {what}{reason}: {' '.join(words[:30])[:120]}")

    def _header(self, keyword: str, words: list[str]) -> None:
        try:
            if keyword == "DESIGN":
                self._def.design = words[0]
            elif keyword == "DIEAREA":
                self._def.die = _points(words)
            elif keyword == "ROW":
                self._row(_clauses(" ".join(words))[0])
            else:
                self._def.units = _integer(words[2])
        except (ValueError, LookupError) as fault:
            raise self._malformed(keyword, words, fault) from None
        if keyword == "UNITS" and not 0 < self._def.units <= MAX_UNITS:
            raise self.error(f"UNITS must be from 1 to {MAX_UNITS:,} for each micrometre")

    def _row(self, words: list[str]) -> None:
        name, site, x, y, orientation, *repeat = words
        if len(repeat) not in (0, 4, 7):
            raise ValueError
        columns, lines = (_integer(repeat[1]), _integer(repeat[3])) if repeat else (1, 1)
        step = _integer(repeat[5]) if len(repeat) == 7 else 0
        code = _ORIENTATION_CODES[orientation.upper()]
        self._def.rows.append(
            RowStatement(name, site, _integer(x), _integer(y), code, columns, lines, step, self.start)
        )

    def _section(self, name: str) -> None:
        if name in self._def.sections:
            raise self.error(f"there is a second {name} section")
        declared = self.word(name)
        count_span, found = Span(self.start, self.position), 0
        if self.rest(name) or not declared.isdecimal() or len(declared) > 18:
            raise self.error(f"{name} needs the number of its statements, and a semicolon")
        read, code = self._sections[name], self.text.code
        for span in self._statements(name):
            statement = code[span.start + 1 : span.end - 1]
            try:
                read(statement, span)
            except InputError:
                raise
            except (ValueError, LookupError) as fault:
                raise self._malformed(f"statement of {name}", statement.split(None, 30), fault) from None
            found += 1
        self._def.sections[name] = Section(count_span, found, self.start)
        self._close(name)
        if found != int(declared):
            message = f"{name} says {int(declared):,}, but has {found:,} statements"
            self._warnings.add("wrong counts", message, self.text.file, self.text.line(count_span.start))

    def _statements(self, section: str) -> Iterator[Span]:
        """Each from its hyphen to its semicolon. The cursor is left after the section's END."""
        code = self.text.code
        while (opening := _STATEMENT_START.match(code, self.position)) and opening[1]:
            self.start = opening.end() - 1
            if (closing := _SEMICOLON.search(code, self.start)) is None:
                raise self.text.cut_short(f"inside {section}")
            self.position = closing.end()
            yield Span(self.start, self.position)
        word = self.word(section)
        if opening is None:
            if self.position == len(code):
                raise self.text.cut_short(f"inside {section}")
            raise self.error(f"a hyphen or END {section} is expected here, not {word[:40]}")

    def _component(self, statement: str, span: Span) -> None:
        if usual := _USUAL_COMPONENT.fullmatch(statement):  # in a third of the time
            name, macro, kind, x, y, turn = usual.groups()
            name, macro = sys.intern(name), sys.intern(macro)
            self._def.components.append(
                Component(name, macro, _STATUSES[kind], int(x), int(y), _ORIENTATION_CODES[turn], *span)
            )
            return
        (name, macro), clauses = _clauses(statement)
        status, location, number = Status.UNPLACED, (0, 0, 0), len(self._def.components)
        for keyword, words in clauses:
            if keyword in _STATUSES:
                status, location = _STATUSES[keyword], _location(words)
            elif "-" in words:  # a semicolon is missing, and the next component would be lost
                raise ValueError
            elif keyword == "HALO" and words[0].upper() != "SOFT":
                left, bottom, right, top = map(_integer, words)
                self._def.halos[number] = Box(left, bottom, right, top)
            elif keyword == "REGION":
                (self._def.component_regions[number],) = words
        self._def.components.append(Component(name, macro, status, *location, *span))

    def _pin(self, statement: str, span: Span) -> None:
        (name,), clauses = _clauses(statement)
        said = dict(reversed(clauses))
        layer, centre = _first_placed_shape(clauses)
        is_supply = said.get("USE", [""])[0].upper() in SUPPLY_USES
        direction = said.get("DIRECTION", [""])[0].upper()
        self._def.pins.append(PinStatement(name, said["NET"][0], is_supply, direction, layer, centre, span.start))

    def _net(self, statement: str, span: Span, is_special: bool) -> None:
        first_clause = CLAUSE.search(statement)
        cut = first_clause.start() if first_clause else len(statement)
        name, *words = statement[:cut].split()
        if name == "MUSTJOIN":  # asks the router to join the ports of one pin, and connects nothing new
            self._def.mentioned.update(words)
            return
        if "+" in words or "+SYNTHESIZED" in words:
            words = [word for word in words if word not in ("+", "SYNTHESIZED", "+SYNTHESIZED")]
        count, extra = divmod(len(words), 4)
        if extra or words[::4].count("(") != count or words[3::4].count(")") != count:
            raise ValueError
        use, wiring = "", Wiring.NONE
        for said_use, kind in _NET_CLAUSE.findall(statement, cut):
            use = sys.intern(said_use.upper()) or use
            if kind:
                wiring = max(wiring, Wiring.FIXED if kind.upper() in ("FIXED", "COVER") else Wiring.ROUTED)
        owners, pins = (tuple(map(sys.intern, words[first::4])) for first in (1, 2))  # each name is kept once
        self._def.nets.append(NetStatement(name, is_special, use, wiring, owners, pins, *span))

    def _blockage(self, statement: str, span: Span) -> None:
        words = statement.replace("+", " ").split()
        keywords = [word.upper() for word in words]
        if keywords[0] == "LAYER":
            return
        shapes = [place for place, word in enumerate(keywords) if word in ("RECT", "POLYGON")]
        if keywords[0] != "PLACEMENT" or not shapes:
            raise ValueError
        boxes: list[Box] = []
        for start, end in itertools.pairwise([*shapes, len(words)]):
            boxes += (_rectangles if keywords[start] == "RECT" else polygon_boxes)(_points(words[start:end]))
        kind = next((word for word in keywords if word in ("SOFT", "PARTIAL")), "HARD")
        owner = dict(_clauses(statement)[1]).get("COMPONENT", [""])[0]
        self._def.blockages.append(Blockage(kind, boxes, owner))

    def _region(self, statement: str, span: Span) -> None:
        (name, *corners), clauses = _clauses(statement)
        kind = dict(clauses).get("TYPE", [""])[0].upper()
        if kind not in ("", "FENCE", "GUIDE"):
            raise self.error(f"region {name} has TYPE {kind}; only FENCE and GUIDE are known")
        self._def.regions.append(Region(name, kind, _rectangles(_points(corners)), span.start))

    def _group(self, statement: str, span: Span) -> None:
        (name, *members), clauses = _clauses(statement)
        region, *corners = dict(clauses).get("REGION", [""])
        if corners:
            raise self.error(f"group {name} gives corners, as before DEF 5.5: name a region of the REGIONS section")
        self._def.groups.append(Group(name, members, region, *span))

    def _mentions(self, statement: str, span: Span) -> None:
        self._def.mentioned.update(statement.split())


def _first_placed_shape(clauses: list[tuple[str, list[str]]]) -> tuple[str, tuple[float, float] | None]:
    """The layer and the centre of the first shape of a pin's first port that is placed."""
    layer, box, location = "", None, None
    for keyword, words in [*clauses, ("PORT", [])]:
        if keyword in _STATUSES:
            location = _location(words)
        elif keyword in ("LAYER", "POLYGON", "VIA") and box is None:
            layer, box = "" if keyword == "VIA" else words[0], _bounding_box(_points(words))
        elif keyword == "PORT" and location is not None:
            left, bottom, right, top = box or Box(0, 0, 0, 0)
            twice_x, twice_y = turned(left + right, bottom + top, location[2])
            return layer, (location[0] + twice_x / 2, location[1] + twice_y / 2)
        elif keyword == "PORT":
            layer, box = "", None
    return "", None
