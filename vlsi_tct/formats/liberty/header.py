"""What a library states once for all its cells: units, thresholds, defaults, templates and bus types."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.liberty.expressions import parse_expression
from vlsi_tct.formats.liberty.records import Expression, Thresholds
from vlsi_tct.formats.liberty.syntax import Group, words

_VOLTAGE_UNIT = re.compile(r"(\d{1,9}(?:\.\d*)?)?\s*(m?)v", re.IGNORECASE | re.ASCII)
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
    energy: float
    slew_scale: float
    thresholds: Thresholds
    voltage: float  # at the default operating conditions
    supplies: dict[str, float]  # the voltage_map
    refusal: tuple[str, str] | None  # why none of its cells can be timed, and the attribute to blame
    templates: dict[str, Group]
    power_templates: dict[str, Group]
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
    time = _unit(library, "time_unit", "s", "1ns", None)
    capacitance, volt = _unit(library, "capacitive_load_unit", "f", "1pF", warnings), _voltage_unit(library)
    conditions = _default_conditions(library)
    return Header(
        group=library,
        warnings=warnings,
        time=time,
        capacitance=capacitance,
        resistance=_unit(library, "pulling_resistance_unit", "ohm", "1kohm", None),
        power=_unit(library, "leakage_power_unit", "w", "1nW", warnings),
        energy=capacitance * volt * volt,
        slew_scale=scales[0],
        thresholds=_thresholds(library, scales[0]),
        voltage=(conditions or library).number("voltage", library.number("nom_voltage", 0)) * volt,
        supplies=_supplies(library, volt),
        refusal=_refusal(library, first, scales),
        templates={group.name: group for group in library.groups("lu_table_template")},
        power_templates={group.name: group for group in library.groups("power_lut_template")},
        bus_types={group.name: group for group in library.groups("type")},
        scaling_factors={group.name: group for group in library.groups("scaling_factors")},
        off_nominal=_off_nominal(library, conditions) if conditions else {},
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


def _voltage_unit(library: Group) -> float:
    if not (found := _VOLTAGE_UNIT.fullmatch(library.text("voltage_unit", "1V"))):
        raise library.error("voltage_unit must be a value such as 1V or 100mV", "voltage_unit")
    return float(found[1] or 1) * (1e-3 if found[2] else 1.0)


def _supplies(library: Group, unit: float) -> dict[str, float]:
    supplies = {}
    for text in library.repeated("voltage_map"):
        if len(fields := words(text)) != 2:
            raise library.error("voltage_map must hold a name and a voltage", "voltage_map")
        supplies[fields[0]] = library.numbers("voltage_map", fields[1]).sum().item() * unit
    return supplies


def _thresholds(library: Group, slew_scale: float) -> Thresholds:
    def shares(name: str, default: float) -> tuple[float, float]:
        rise, fall = (library.number(f"{name}_threshold_pct_{edge}", default) / 100 for edge in _EDGES)
        return rise, fall

    derate = library.number("slew_derate_from_library", 1) / slew_scale
    return Thresholds(shares("slew_lower", 20), shares("slew_upper", 80), shares("output", 50), derate)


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


def _default_conditions(library: Group) -> Group | None:
    named = {group.name: group for group in library.groups("operating_conditions")}
    return named.get(library.text("default_operating_conditions"))


def _off_nominal(library: Group, conditions: Group) -> dict[str, float]:
    shifts = {}
    for short, name in _CONDITIONS.items():
        nominal = library.number(f"nom_{name}", conditions.number(name, 0))
        shifts[short] = conditions.number(name, nominal) - nominal
    return {name: shift for name, shift in shifts.items() if shift}
