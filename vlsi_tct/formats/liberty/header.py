"""What a library states once for all its cells: units, thresholds, defaults, templates and bus types."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.errors import Warnings
from vlsi_tct.formats.liberty.expressions import parse_expression
from vlsi_tct.formats.liberty.records import Expression
from vlsi_tct.formats.liberty.syntax import Group, words
from vlsi_tct.units import quantity

_EDGES = ("rise", "fall")
_CONDITIONS = {"process": "process", "volt": "voltage", "temp": "temperature"}  # as k-factors and corners name them


@dataclass(frozen=True, eq=False)
class Header:
    group: Group
    warnings: Warnings
    time: float  # ns in each of the library's units, and so on
    capacitance: float
    resistance: float
    power: float
    slew_scale: float
    refusal: tuple[str, str] | None  # why none of its cells can be timed, and the attribute to blame
    templates: dict[str, Group]
    bus_types: dict[str, Group]
    scaling_factors: dict[str, Group]
    off_nominal: dict[str, float]  # how far the default operating conditions are from the nominal ones
    axes: dict[tuple[str, float], NDArray[np.float64]] = field(default_factory=dict)  # by text and unit
    expressions: dict[str, Expression] = field(default_factory=dict)

    @property
    def slew(self) -> float:
        """The unit of this library's slews, in ns between the first library's thresholds."""
        return self.time * self.slew_scale

    def expression(self, group: Group, name: str) -> Expression | None:
        if not (text := group.text(name)):
            return None
        if text not in self.expressions:
            try:
                self.expressions[text] = parse_expression(text)
            except ValueError as error:
                raise group.error(f"cannot read the {name} {text[:60]!r}: {error}", name) from None
        return self.expressions[text]

    def k_factor(self, cell: Group | None, quantity_name: str) -> float:
        """What the default operating conditions multiply a quantity by, such as "cell_rise" or "pin_cap"."""
        if not self.off_nominal:
            return 1.0
        factors = self.scaling_factors.get(cell.text("scaling_factors"), self.group) if cell else self.group
        return math.prod(
            1 + shift * factors.number(f"k_{condition}_{quantity_name}", 0)
            for condition, shift in self.off_nominal.items()
        )


def read_header(library: Group, first: Group, warnings: Warnings) -> Header:
    """`first` is the first library of the run, whose way of measuring slews all others are converted to."""
    scales = [_slew_span(first, edge) / _slew_span(library, edge) for edge in _EDGES]
    return Header(
        group=library,
        warnings=warnings,
        time=_unit(library, "time_unit", "s", "1ns", None),
        capacitance=_unit(library, "capacitive_load_unit", "f", "1pF", warnings),
        resistance=_unit(library, "pulling_resistance_unit", "ohm", "1kohm", None),
        power=_unit(library, "leakage_power_unit", "w", "1nW", warnings),
        slew_scale=scales[0],
        refusal=_refusal(library, first, scales),
        templates={group.name: group for group in library.groups("lu_table_template")},
        bus_types={group.name: group for group in library.groups("type")},
        scaling_factors={group.name: group for group in library.groups("scaling_factors")},
        off_nominal=_off_nominal(library),
    )


def _unit(library: Group, name: str, base: str, default: str, warnings: Warnings | None) -> float:
    """`warnings` is None where the default is the standard's own, or is never used for timing."""
    if name not in library.attributes and warnings is not None:
        message = f"library {library.name} has no {name}; {default} is assumed"
        warnings.add("missing units", message, library.source.path, library.line)
    try:
        unit = quantity("".join(words(library.attributes.get(name, default))), base)
    except ValueError as error:
        raise library.error(f"{name}: {error}", name) from None
    if unit <= 0:
        raise library.error(f"{name} must be above zero", name)
    return unit


def _slew_span(library: Group, edge: str) -> float:
    """The percentage of the full swing that a slew in this library's tables stands for."""
    upper = f"slew_upper_threshold_pct_{edge}"
    span = abs(library.number(upper, 80) - library.number(f"slew_lower_threshold_pct_{edge}", 20))
    derate = library.number("slew_derate_from_library", 1)
    if span == 0:
        raise library.error(f"the upper and lower slew thresholds for a {edge} are equal", upper)
    if derate <= 0:
        raise library.error("slew_derate_from_library must be above zero", "slew_derate_from_library")
    return span / derate


def _refusal(library: Group, first: Group, slew_scales: list[float]) -> tuple[str, str] | None:
    if (model := library.text("delay_model", "table_lookup")) != "table_lookup":
        return f"its library has the delay_model {model}, and only table_lookup is supported", "delay_model"
    for name in (f"{side}_threshold_pct_{edge}" for side in ("input", "output") for edge in _EDGES):
        if (own := library.number(name, 50)) != (other := first.number(name, 50)):
            return f"its library has {name} {own:g}, but the first library has {other:g}", name
    if not math.isclose(*slew_scales):
        reason = "its library's slew thresholds differ from the first library's by one ratio rising and another falling"
        return reason, "slew_upper_threshold_pct_rise"
    return None


def _off_nominal(library: Group) -> dict[str, float]:
    shifts = {}
    for corner in library.groups("operating_conditions"):
        if corner.name == library.text("default_operating_conditions"):
            for short, name in _CONDITIONS.items():
                nominal = library.number(f"nom_{name}", corner.number(name, 0))
                shifts[short] = corner.number(name, nominal) - nominal
    return {name: shift for name, shift in shifts.items() if shift}
