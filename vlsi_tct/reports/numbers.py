"""Figures as people read them."""

from __future__ import annotations

import math
from collections.abc import Mapping

from vlsi_tct.results import CellUse, Figures, Timing

_WATTS = ((1.0, "W"), (1e-3, "mW"), (1e-6, "uW"), (1e-9, "nW"), (1e-12, "pW"))


def time(ns: float | None) -> str:
    return "" if ns is None else f"{round(ns, 4) + 0.0:.4f}"  # never -0.0000


def slack(ns: float | None) -> str:
    """A miss, however small, never reads as zero."""
    if ns is None or ns == math.inf:
        return ""
    return f"{ns:.1e}" if -5e-5 < ns < 0 else f"{ns + 0.0:.4f}"


def period(ns: float | None) -> str:
    return "" if ns is None else f"{ns:#.4g}".rstrip(".")


def period_bound(ns: float) -> str:
    """Rounded down, so that it stays a lower bound."""
    step = 10.0 ** (math.floor(math.log10(ns)) - 3) if ns > 0 else 1.0
    return period(math.floor(ns / step) * step)


def area(value: float) -> str:
    return f"{value:,.{2 if value >= 100 else 4}f}" if value else "0"


def length(um: float) -> str:
    return f"{um:,.{0 if um >= 1000 else 1}f}"


def power_unit(watts: float) -> tuple[float, str]:
    return next((unit for unit in _WATTS if abs(watts) >= unit[0] or not watts), _WATTS[-1])


def power(watts: float) -> str:
    scale, unit = power_unit(watts)
    return f"{watts / scale:.3f} {unit}"


def cost_of(record: Timing | Figures | CellUse, objective: str) -> float:
    return {"area": record.area, "leakage": record.leakage_w, "power": record.power_w}[objective]


def cost(value: float, objective: str) -> str:
    return area(value) if objective == "area" else power(value)


def cost_bound(value: float | None, objective: str) -> str:
    """Rounded down, so that it stays a lower bound."""
    if value is None:
        return ""
    step = (0.01 if value >= 100 else 0.0001) if objective == "area" else power_unit(value)[0] / 1000
    return cost(math.floor(value / step) * step, objective)


def change(before: float, after: float) -> str:
    return f"{after / before - 1:+.2%}" if before else ""


def ratio(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "none"


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{part:,} of {whole:,} ({1000 * part // max(whole, 1) / 10:g}%)"


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name}: {number:,}" for name, number in counts.items())
