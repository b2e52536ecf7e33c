"""A design at other clock periods. A period is that of the fastest clock, and all clocks are scaled alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from vlsi_tct.api import Design, optimize, report, session_of
from vlsi_tct.opt.periods import at_period
from vlsi_tct.options import STUDY_SETTINGS
from vlsi_tct.results import Figures, Sizing, Timing
from vlsi_tct.session import Session


def check_options(options: Mapping[str, Any]) -> None:
    if unknown := sorted(options.keys() - STUDY_SETTINGS):
        raise TypeError(
            f"compare and sweep do not take {unknown[0]!r}; of optimize they take {', '.join(sorted(STUDY_SETTINGS))}"
        )


def figures(timing: Timing, period: float) -> Figures:
    violations = timing.slew_violations + timing.load_violations
    names = ("wns_ns", "tns_ns", "hold_wns_ns", "area", "leakage_w", "power_w", "wire_length_um")
    same = {name: getattr(timing, name) for name in names}
    worst_corner = timing.worst_corner if len(timing.corners) > 1 else ""
    return Figures(period_ns=period, violations=violations, worst_corner=worst_corner, **same)


def figures_at(session: Session, period: float, threads: int | None) -> Figures:
    return figures(report(Design(at_period(session, period)), paths=0, threads=threads).before, period)


def size_at(
    session: Session, period: float, threads: int | None, options: Mapping[str, Any], bound: bool = False
) -> Sizing:
    return optimize(Design(at_period(session, period)), paths=0, threads=threads, bound=bound, **options)


def result_of(session: Session, sizing: Sizing) -> Session:
    """The design as `sizing` left it, with the clocks of `session`."""
    result = session_of(sizing)
    return result.with_clocks_scaled(session.clock_scale / result.clock_scale)


def files_of(sizing: Sizing) -> dict[str, Any]:
    """The fields of a row that hold its text. They keep no design alive."""
    return {"netlists": dict(sizing.netlists), "def_text": sizing.def_text}
