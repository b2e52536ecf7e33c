"""Reads LEF: the layers, the sites, and each macro's class, size and pins. Rules for routing are passed over."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.files import read_input
from vlsi_tct.formats.lefdef.lef_records import Layer, Lef, Macro, MacroPin, PinShape, Polygon, Site
from vlsi_tct.formats.lefdef.syntax import Cursor, Text

MAX_LENGTH_UM = 1e6
_MAX_VALUE = 1e30
_NAMED_BLOCKS = frozenset({"VIA", "VIARULE", "NONDEFAULTRULE", "ARRAY"})
_UNNAMED_BLOCKS = frozenset({"UNITS", "SPACING", "IRDROP", "NOISETABLE", "CORRECTIONTABLE"})
_STATEMENTS = frozenset(
    {";", "VERSION", "NAMESCASESENSITIVE", "NOWIREEXTENSIONATPIN", "MANUFACTURINGGRID", "USEMINSPACING", "FIXEDMASK"}
    | {"CLEARANCEMEASURE", "MAXVIASTACK", "MINFEATURE", "DIELECTRIC", "UNIVERSALNOISEMARGIN", "PROPERTY"}
    | {"EDGERATETHRESHOLD1", "EDGERATETHRESHOLD2", "EDGERATESCALEFACTOR", "INPUTPINANTENNASIZE"}
    | {"OUTPUTPINANTENNASIZE", "INOUTPINANTENNASIZE", "ANTENNAINPUTGATEAREA", "ANTENNAINOUTDIFFAREA"}
    | {"ANTENNAOUTPUTDIFFAREA"}
)
_LAYER_VALUES = {
    ("WIDTH",): "width",
    ("RESISTANCE",): "resistance",
    ("RESISTANCE", "RPERSQ"): "resistance",
    ("CAPACITANCE", "CPERSQDIST"): "area_capacitance",
    ("EDGECAPACITANCE",): "edge_capacitance",
}
_LEAST_NUMBERS = {"RECT": 4, "POLYGON": 6, "PATH": 2, "VIA": 2}


def read_lef(paths: Sequence[Path], warnings: Warnings, read: Callable[[Path], bytes] = read_input) -> Lef:
    lef = Lef(tuple(paths))
    for path in dict.fromkeys(paths):
        _LefReader(Text(path, read(path)), lef, warnings).read()
    return lef


class _LefReader(Cursor):
    def __init__(self, text: Text, lef: Lef, warnings: Warnings) -> None:
        super().__init__(text, "LEF")
        self._lef, self._warnings = lef, warnings
        self._counted, self._line = 0, 1  # an offset and its line, from which later lines are counted

    def read(self) -> None:
        if not self.text.code.strip():
            raise self.error("the LEF file is empty")
        while word := self.next_word():
            keyword = word.upper()
            if keyword == "MACRO":
                self._add_macro(self._macro(self.word("a MACRO")))
            elif keyword == "LAYER":
                layer = self._layer(self.word("a LAYER"))
                self._lef.layers.setdefault(layer.name, layer)
            elif keyword == "SITE":
                site = self._site(self.word("a SITE"))
                self._lef.sites.setdefault(site.name, site)
            elif keyword in ("DIVIDERCHAR", "BUSBITCHARS"):
                self.read_spelling(keyword)
            elif keyword == "PROPERTYDEFINITIONS":
                self._property_definitions(word)
            elif keyword in _NAMED_BLOCKS:
                name = self.word(f"a {keyword}")
                self.skip_block(name, f"{keyword} {name}")
            elif keyword in _UNNAMED_BLOCKS:
                self.skip_block(word, keyword)
            elif keyword in _STATEMENTS:
                self.rest(keyword)
            elif keyword != "END" or self.word("END LIBRARY").upper() != "LIBRARY":  # another library may follow
                raise self.not_a_keyword(word)

    def _keywords(self, kind: str, name: str) -> Iterator[str]:
        """The first word of each statement of a block, of which the caller reads the rest."""
        while (keyword := self.word(f"{kind} {name}").upper()) != "END":
            yield keyword
        if (closing := self.word(f"{kind} {name}")) != name:
            if not self.text.code[self.position :].strip():
                raise self.text.cut_short(f"inside {kind} {name}")
            raise self.error(f"{kind} {name} is closed by END {closing}")

    def _numbers(self, words: Sequence[str], least: int, what: str, most: float = MAX_LENGTH_UM) -> list[float]:
        try:
            numbers = [float(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) < least or not all(abs(number) <= most for number in numbers):
            raise self.error(f"{what} needs {least} numbers up to {most:g}, not {' '.join(words)[:60]}")
        return numbers

    def _size(self, words: list[str], owner: str) -> tuple[float, float]:
        width, height, *_ = self._numbers(words[::2], 2, f"the SIZE of {owner}")
        if width < 0 or height < 0:
            raise self.error(f"the SIZE of {owner} is negative")
        return width, height

    def _property_definitions(self, keyword: str) -> None:
        start = self.position
        for definition in self.skip_block(keyword, keyword).split(";"):
            if "CELLEDGESPACINGTABLE" in definition and '"' in definition:
                self._lef.edge_spacing = self.text.file, self.text.line(start + definition.index("CELLEDGE"))
            start += len(definition) + 1

    def _layer(self, name: str) -> Layer:
        values: dict[str, Any] = {"kind": ""}
        in_table = False  # of current densities, which has a WIDTH of its own
        for keyword in self._keywords("LAYER", name):
            words = [word.upper() for word in self.rest(f"LAYER {name}")]
            if keyword.endswith("CURRENTDENSITY") or keyword == "TABLEENTRIES":
                in_table = keyword != "TABLEENTRIES" and len(words) > 2
            elif words and keyword in ("TYPE", "DIRECTION"):
                values["kind" if keyword == "TYPE" else "direction"] = words[0]
            elif not in_table and (field := _LAYER_VALUES.get((keyword, *words[:-1]))):
                values[field] = self._numbers(words[-1:], 1, f"{keyword} of layer {name}", _MAX_VALUE)[0]
        return Layer(name, **values)

    def _site(self, name: str) -> Site:
        size, is_pad = (0.0, 0.0), False
        for keyword in self._keywords("SITE", name):
            words = self.rest(f"SITE {name}")
            if keyword == "SIZE":
                size = self._size(words, f"site {name}")
            elif keyword == "CLASS":
                is_pad = "".join(words).upper() == "PAD"
        if not all(size):
            raise self.error(f"site {name} has no SIZE")
        return Site(name, is_pad, *size)

    def _current_line(self) -> int:
        self._line += self.text.content.count(b"\n", self._counted, self.start)
        self._counted = self.start
        return self._line

    def _macro(self, name: str) -> Macro:
        within, line = f"MACRO {name}", self._current_line()
        size, origin, has_edge_types = None, [0.0, 0.0], False
        said: dict[str, list[str]] = {}
        pins: list[MacroPin] = []
        outline: list[Polygon] = []
        for keyword in self._keywords("MACRO", name):
            if keyword == "PIN":
                pins.append(self._pin(self.word(within), within))
            elif keyword in ("OBS", "DENSITY"):
                outline += self._outline(within)
            elif keyword == "TIMING":
                self.skip_block(keyword, within)
            elif keyword == "MACRO":
                raise self.error(f"{within} has no END")
            elif keyword == "SIZE":
                size = self._size(self.rest(within), f"macro {name}")
            elif keyword == "ORIGIN":
                origin = self._numbers(_without_parentheses(self.rest(within)), 2, f"the ORIGIN of macro {name}")
            elif keyword == "PROPERTY":
                has_edge_types |= any(word.endswith("_EDGETYPE") for word in self.rest(within))
            else:
                said.setdefault(keyword, self.rest(within))
        kind, subclass, *_ = [word.upper() for word in said.get("CLASS") or ["CORE"]] + [""]
        return Macro(
            self.spelling.plain(name),
            self.text.file,
            line,
            kind,
            subclass,
            *(size or (0.0, 0.0)),
            site=(said.get("SITE") or [""])[0],
            symmetry=frozenset(word.upper() for word in said.get("SYMMETRY", ())),
            pins={pin.name: _shifted(pin, *origin[:2]) for pin in pins},
            outline=tuple([(x + origin[0], y + origin[1]) for x, y in each] for each in outline if kind != "CORE"),
            has_edge_types=has_edge_types,
        )

    def _add_macro(self, macro: Macro) -> None:
        first = self._lef.macros.setdefault(macro.name, macro)
        if (first.width, first.height, first.pins) != (macro.width, macro.height, macro.pins):
            message = f"macro {macro.name} differs from its first definition, {first.file}:{first.line}, which is used"
            self._warnings.add("macros that are defined twice", message, macro.file, macro.line)

    def _outline(self, within: str) -> Iterator[Polygon]:
        """Those of some obstructions that are on an OVERLAP layer."""
        is_outline = False
        while (keyword := self.word(within).upper()) != "END":
            words = self.rest(within)
            if keyword == "LAYER" and words:
                is_outline = words[0] in self._lef.layers and self._lef.layers[words[0]].kind == "OVERLAP"
            elif is_outline and keyword == "POLYGON":
                numbers = self._numbers(_without_parentheses(words), 6, f"a POLYGON of {within}")
                yield list(zip(numbers[::2], numbers[1::2], strict=False))
            elif is_outline and keyword == "RECT":
                left, bottom, right, top = self._bounds(keyword, words, within)
                yield [(left, bottom), (right, bottom), (right, top), (left, top)]

    def _pin(self, name: str, within: str) -> MacroPin:
        use = "SIGNAL"
        shapes: list[PinShape] = []
        for keyword in self._keywords(f"{within}, PIN", name):
            if keyword == "PORT":
                shapes += self._port(within)
            elif (words := self.rest(within)) and keyword == "USE":
                use = words[0].upper()
        return MacroPin(self.spelling.plain(name), use, tuple(shapes))

    def _port(self, within: str) -> Iterator[PinShape]:
        layer = ""
        while (keyword := self.word(within).upper()) != "END":
            words = self.rest(within)
            if keyword == "LAYER" and words:
                layer = words[0]
            elif keyword in _LEAST_NUMBERS:
                yield PinShape("" if keyword == "VIA" else layer, *self._bounds(keyword, words, within))

    def _bounds(self, keyword: str, words: list[str], within: str) -> tuple[float, float, float, float]:
        """Of a shape, or of the array of them that `DO columns BY lines STEP x y` makes."""
        what, words = f"a {keyword} of {within}", _without_parentheses(words)
        across = up = 0.0
        while words and words[0].upper() in ("MASK", "ITERATE"):
            words = words[2:] if words[0].upper() == "MASK" else words[1:]
        if len(words) > 7 and words[-7].upper() == "DO":
            columns, lines, step_x, step_y = self._numbers([words[-6], words[-4], *words[-2:]], 4, what)
            words, across, up = words[:-7], (columns - 1) * step_x, (lines - 1) * step_y
        numbers = self._numbers(words[:2] if keyword == "VIA" else words, _LEAST_NUMBERS[keyword], what)
        xs, ys = numbers[::2], numbers[1::2]
        return min(xs), min(ys), max(xs) + across, max(ys) + up


def _without_parentheses(words: list[str]) -> list[str]:
    return [word for word in words if word not in "()"]


def _shifted(pin: MacroPin, x: float, y: float) -> MacroPin:
    if not (x or y):
        return pin
    shapes = (
        PinShape(layer, left + x, bottom + y, right + x, top + y) for layer, left, bottom, right, top in pin.shapes
    )
    return pin._replace(shapes=tuple(shapes))
