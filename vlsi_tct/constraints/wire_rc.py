"""Reads the resistance and capacitance of wires from Tcl with OpenROAD's set_layer_rc and set_wire_rc."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from vlsi_tct.constraints.tcl.interpreter import Command, CommandError, Interpreter
from vlsi_tct.constraints.tcl.options import Arguments, Syntax, number
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.lefdef.lef_records import Layer, Lef
from vlsi_tct.formats.liberty.records import Library
from vlsi_tct.wires.unit_rc import UnitRC, WireRC

_VALUES = ("-resistance", "-capacitance", "-h_resistance", "-h_capacitance", "-v_resistance", "-v_capacitance")
_SELECTORS = "-signal -data -clock -layer= -layers= -corner= -tech= -redistribution_layer"
_SET_WIRE_RC = Syntax(" ".join([_SELECTORS, *(f"{value}=" for value in _VALUES)]))
_SET_LAYER_RC = Syntax("-layer= -via= -resistance= -capacitance= -corner=")
_SET_ROUTING_LAYERS = Syntax("-signal= -clock=")
_SET_UNITS = Syntax("-time= -capacitance= -resistance= -voltage= -current= -power= -distance= -digits= -suffix=")
_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "m": 1e6}
_KILOHM = 1e3
# These print, or set what only a router or an extractor reads.
_NO_EFFECT = ("report_layer_rc", "report_units", "estimate_parasitics", "set_global_routing_layer_adjustment")
_TECHNOLOGY = "technology"


class _PerLength(NamedTuple):
    resistance: float
    capacitance: float


class _Wire(NamedTuple):
    horizontal: _PerLength
    vertical: _PerLength


@dataclass
class _Values:
    """What the script has set for one corner."""

    layers: dict[str, _PerLength] = field(default_factory=dict)
    vias: dict[str, float] = field(default_factory=dict)
    wires: dict[str, _Wire] = field(default_factory=dict)  # by "signal" and "clock"


def read_wire_rc(
    path: Path, lef: Lef, library: Library, corners: Sequence[str], warnings: Warnings, files: InputFiles
) -> dict[str, WireRC]:
    """The values at each corner. The file's are in the units of `library`, for each micrometre."""
    script = _Script(lef, library, corners, Interpreter(warnings, 0, files))
    script.tcl.run([path], script.commands(), {})
    for corner, values in script.by_corner.items():
        if "signal" not in values.wires or not all(own.capacitance for own in values.wires["signal"]):
            where = f" at corner {corner}" if len(corners) > 1 or script.other_corners else ""
            others = f"; it sets the corners {', '.join(script.other_corners)}" if script.other_corners else ""
            raise InputError(f"no set_wire_rc gives signal wires a capacitance{where}{others}", path)
    if script.other_corners:
        message = f"no corner is named {' or '.join(script.other_corners)}, so what it sets there is not used"
        warnings.add("wire values", message, path)
    return {corner: WireRC(script.unit_rc(corner, "signal"), script.unit_rc(corner, "clock")) for corner in corners}


class _Script:
    def __init__(self, lef: Lef, library: Library, corners: Sequence[str], tcl: Interpreter) -> None:
        self.tcl, self._layers = tcl, lef.layers
        self._routing = [name for name, layer in lef.layers.items() if layer.kind == "ROUTING"]
        self._units = {"-resistance": library.resistance_unit, "-capacitance": library.capacitance_unit, "-distance": 1}
        self.by_corner = {corner: _Values() for corner in corners}
        self.other_corners: dict[str, None] = {}  # that the script names, and the run does not have
        self._shared: dict[str, _PerLength] = {}  # the layers' values that were set without -corner
        self._wire_layers: dict[str, list[str]] = {"signal": [], "clock": []}
        # As in OpenROAD: until the script says otherwise, from the second routing layer up to the middle one.
        self._signal_layers = self._routing[1 : len(self._routing) // 2]

    def commands(self) -> dict[str, Command]:
        return dict.fromkeys(_NO_EFFECT, lambda _: None) | {
            "set_layer_rc": lambda words: self._set_layer_rc(_SET_LAYER_RC.parse(words)),
            "set_wire_rc": lambda words: self._set_wire_rc(_SET_WIRE_RC.parse(words)),
            "set_routing_layers": lambda words: self._set_routing_layers(_SET_ROUTING_LAYERS.parse(words)),
            "set_cmd_units": lambda words: self._set_units(_SET_UNITS.parse(words)),
            "ord::get_db_tech": lambda _: _TECHNOLOGY,
            _TECHNOLOGY: _ask_technology,
        }

    def unit_rc(self, corner: str, kind: str) -> UnitRC:
        """Clock wires that are given no values take those of signals."""
        values = self.by_corner[corner]
        kind = kind if kind in values.wires else "signal"
        horizontal, vertical = values.wires[kind]
        names = list(self._layers)

        def cuts(*ends: str) -> list[float]:
            between = names[min(map(names.index, ends)) : max(map(names.index, ends))] if ends else []
            return [values.vias.get(name, 0.0) for name in between if self._layers[name].kind == "CUT"]

        mean = statistics.fmean(cuts(*self._signal_layers) or [0.0])
        vias = [mean] * len(names)
        if self._wire_layers[kind]:
            lowest = min(self._wire_layers[kind], key=names.index)
            vias = [sum(cuts(name, lowest), 0.0) for name in names]
        resistance, capacitance = zip(horizontal, vertical, strict=True)
        return UnitRC(resistance, capacitance, (*vias, mean))

    def _set_layer_rc(self, args: Arguments) -> None:
        if args.one_of("-layer", "-via") is None:
            raise CommandError("-layer or -via is missing")
        if "-via" in args:
            name = self._layer(args.given["-via"], "CUT").name
            resistance = number(args.required("-resistance"), "-resistance", 0) * self._units["-resistance"]
            if "-capacitance" in args:
                self.tcl.warn("wire values", "set_layer_rc: as in OpenROAD, a via has no capacitance")
            for values in self._corners(args):
                values.vias[name] = resistance
            return
        name = self._layer(args.given["-layer"], "ROUTING").name
        if "-resistance" not in args and "-capacitance" not in args:
            raise CommandError("-resistance or -capacitance is missing")
        for layers in [values.layers for values in self._corners(args)] + ([] if "-corner" in args else [self._shared]):
            layers[name] = self._stated(args, "")

    def _set_wire_rc(self, args: Arguments) -> None:
        args.refuse("-tech", "-redistribution_layer")
        kinds = [kind for kind in self._wire_layers if f"-{kind}" in args] or list(self._wire_layers)
        option = args.one_of("-layer", "-layers")
        if option is None and not any(value in args for value in _VALUES):
            raise CommandError("give -layer, -layers, or -resistance and -capacitance")
        for value in _VALUES if option else ():
            args.one_of(option or "", value)
        layers = [self._layer(name, "ROUTING") for name in self.tcl.split(args.given[option])] if option else []
        for values in self._corners(args):
            if option:
                wire = self._of_layers(layers, values, args, has_directions=option == "-layers")
            else:
                wire = _Wire(self._stated(args, "h_"), self._stated(args, "v_"))
            if not all(own.resistance and own.capacitance for own in wire):
                self.tcl.warn("wire values", "set_wire_rc: this leaves wires with no resistance or no capacitance")
            values.wires.update(dict.fromkeys(kinds, wire))
        for kind in kinds:
            self._wire_layers[kind] += [layer.name for layer in layers]

    def _of_layers(self, layers: list[Layer], values: _Values, args: Arguments, has_directions: bool) -> _Wire:
        """The mean over the layers that run each way."""
        stated = values.layers if "-corner" in args else self._shared
        if any(stated.get(layer.name) != values.layers.get(layer.name) for layer in layers):
            message = "set_wire_rc: as in OpenROAD, without -corner it does not use what set_layer_rc -corner has set"
            self.tcl.warn("wire values", message)
        means = []
        for direction, across in ("horizontal", "VERTICAL"), ("vertical", "HORIZONTAL"):
            own = [layer for layer in layers if layer.direction != across or not has_directions]
            if not own:
                raise CommandError(f"none of the layers is {direction}")
            rows = [stated.get(layer.name) or _from_lef(layer) for layer in own]
            means.append(_PerLength(*map(statistics.fmean, zip(*rows, strict=True))))
        return _Wire(*means)

    def _set_routing_layers(self, args: Arguments) -> None:
        if "-signal" in args:
            ends = args.given["-signal"].split("-")
            if len(ends) != 2:
                raise CommandError("-signal must be two layers, as in metal2-metal7")
            self._signal_layers = [self._layer(name, "ROUTING").name for name in ends]

    def _set_units(self, args: Arguments) -> None:
        try:
            for option, base in ("-resistance", "ohm"), ("-capacitance", "f"):
                if option in args:
                    self._units[option] = quantity(args.given[option], base)
        except ValueError as error:
            raise CommandError(str(error)) from None
        if "-distance" in args:
            if (unit := args.given["-distance"].lower().removeprefix("1")) not in _MICROMETRES:
                raise CommandError(f"-distance must be one of {', '.join(_MICROMETRES)}")
            self._units["-distance"] = _MICROMETRES[unit]

    def _stated(self, args: Arguments, prefix: str) -> _PerLength:
        """As in OpenROAD, a value that is left out is zero."""

        def value(name: str) -> float:
            option = f"-{prefix}{name}" if f"-{prefix}{name}" in args else f"-{name}"
            return number(args.given.get(option, "0"), option, 0) * self._units[f"-{name}"] / self._units["-distance"]

        return _PerLength(value("resistance"), value("capacitance"))

    def _corners(self, args: Arguments) -> list[_Values]:
        name = args.given.get("-corner")
        if name is not None and name not in self.by_corner:
            self.other_corners[name] = None
        return [values for corner, values in self.by_corner.items() if name in (None, corner)]

    def _layer(self, name: str, kind: str) -> Layer:
        layer = self._layers.get(name)
        if layer is None or layer.kind != kind:
            known = " ".join(own.name for own in self._layers.values() if own.kind == kind)
            advice = f"it has {known}" if known else "give the technology's LEF too"
            raise CommandError(f"the LEF has no {kind.lower()} layer {name[:80]}: {advice}")
        return layer


def _from_lef(layer: Layer) -> _PerLength:
    resistance = layer.resistance / layer.width / _KILOHM if layer.width else 0.0
    return _PerLength(resistance, layer.width * layer.area_capacitance + 2 * layer.edge_capacitance)


def _ask_technology(words: Sequence[str]) -> str:
    """The estimate reads no via definitions, so a script that edits them is shown none."""
    if tuple(words) != ("getVias",):
        raise CommandError(f"OpenROAD's database is not here to answer {' '.join(words)[:80]!r}")
    return ""
