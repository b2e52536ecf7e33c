"""What a micrometre of wire has, and what lies between it and a pin. Values are in kOhm and pF."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class UnitRC:
    """For one kind of net. A pair is for a horizontal micrometre, and for a vertical one."""

    resistance: tuple[float, float]
    capacitance: tuple[float, float]
    via_resistance: tuple[float, ...]  # from a pin up or down to the wire, by the pin's LEF layer; last, if it has none

    @property
    def mean_resistance(self) -> float:
        return sum(self.resistance) / 2

    @property
    def mean_capacitance(self) -> float:
        return sum(self.capacitance) / 2


@dataclass(frozen=True)
class WireRC:
    """At one corner."""

    signal: UnitRC
    clock: UnitRC  # for the clock nets that reach no register
