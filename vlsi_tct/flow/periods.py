"""A design at other clock periods. A period is that of the fastest clock, and all clocks are scaled alike."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict

from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.inputs import Inputs
from vlsi_tct.pipeline import Design, build_timer, optimize, report
from vlsi_tct.results import Figures, Sizing, Timing

_REACH = 256  # the search gives up at this many times the given period, or at this part of it


class SizingOptions(TypedDict, total=False):
    """The arguments of `optimize` that `compare` and `sweep` pass on."""

    objective: Literal["area", "leakage"]
    method: Literal["auto", "tct"]
    design_rules: Literal["repair", "keep"]
    dont_use: Sequence[str]
    dont_touch: Sequence[str]
    time_limit: float | None
    effort: Literal["low", "normal", "high"]
    recovery: bool
    same_footprint: bool


def given_period(inputs: Inputs) -> float:
    """Generated clocks follow their masters, so they do not count."""
    periods = [clock.period for clock in inputs.constraints.clocks if clock.derivation is None]
    if not periods:
        raise InputError(f"design {inputs.design.top} has no clock whose period could be changed", inputs.sources.sdc)
    return min(periods)


def at_period(inputs: Inputs, period: float) -> Inputs:
    return inputs.with_clocks_scaled(period / given_period(inputs))


def figures(timing: Timing, period: float) -> Figures:
    violations = timing.slew_violations + timing.load_violations
    same = {name: getattr(timing, name) for name in ("wns_ns", "tns_ns", "area", "leakage_w")}
    return Figures(period_ns=period, violations=violations, **same)


def figures_at(inputs: Inputs, period: float, threads: int | None) -> Figures:
    return figures(report(Design(at_period(inputs, period)), paths=0, threads=threads).before, period)


def size_at(inputs: Inputs, period: float, threads: int | None, options: SizingOptions) -> Sizing:
    return optimize(Design(at_period(inputs, period)), paths=0, threads=threads, **options)


def decimals(period: float) -> int:
    """The places that give `period` four significant digits."""
    return 3 - math.floor(math.log10(period))


def shortest_period(inputs: Inputs) -> float | None:
    """The shortest period that the netlist meets as it is, to four significant digits."""

    def worst_slack(period: float) -> float:
        return float(build_timer(at_period(inputs, period), None, 1, Warnings()).end_slacks().min())

    return least_root(worst_slack, given_period(inputs))


def least_root(slack: Callable[[float], float], start: float) -> float | None:
    """The least period of four significant digits whose `slack` is not negative. Slack must rise with the period.

    It is linear in pieces, so a secant comes near at once. Where it is flat, as behind a latch that
    borrows or a maximum delay, the bracket is halved.
    """
    low, high, period = 0.0, math.inf, start
    tried: list[tuple[float, float]] = []
    while start / _REACH <= period <= start * _REACH:
        period = round(period, decimals(period))
        tried.append((period, slack(period)))
        low, high = (period, high) if tried[-1][1] < 0 else (low, period)
        step = 10.0 ** -decimals(low or high)
        if high - low < 1.5 * step:
            return high
        (x0, y0), (x1, y1) = tried[-2] if len(tried) > 1 else (period + 1, tried[0][1] + 1), tried[-1]
        guess = x1 - y1 * (x1 - x0) / (y1 - y0) if y1 != y0 and y1 and len(tried) < 12 else math.nan
        if not max(low - step, high / 4 if not low else 0) <= guess <= min(high + step, 4 * low or math.inf):
            guess = 2 * low if high == math.inf else (low + high) / 2
        period = min(max(guess, low + step if low else 0.0), high - step)
    return None


def with_swaps(inputs: Inputs, sizing: Sizing) -> Inputs:
    """The design as `sizing` left it."""
    design = inputs.design
    swapped = {swap.path: design.cell_index[swap.new_cell] for swap in sizing.swaps}
    paths = map(design.names.instance_parts, range(len(design.instance_decision)))
    decisions = zip(design.instance_decision.tolist(), paths, strict=True)
    return with_cells(inputs, {decision: swapped[path] for decision, path in decisions if path in swapped})


def with_cells(inputs: Inputs, changes: Mapping[int, int]) -> Inputs:
    """The design with other cells for some decisions. It can be timed and sized, but its text is still the old one."""
    cells = inputs.design.decision_cell.copy()
    cells[list(changes)] = list(changes.values())
    return dataclasses.replace(inputs, design=dataclasses.replace(inputs.design, decision_cell=cells))
