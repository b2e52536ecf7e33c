"""What the settings ask of an optimisation, for one design."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions import HoldPolicy, hold_policy
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.wires.margins import estimate_margins

_FALLBACK_FANOUT = 10  # stands in for wires where nothing gives a limit, and no position gives a wire
_LEAST_FANOUT = 2  # no tree of buffers can do with less


@dataclass(frozen=True, kw_only=True)
class Goals:
    margin: float  # the setup slack to aim for, in ns. This and `hold_margin` allow for estimated wires
    repairs_hold: bool
    hold_margin: float
    repairs: bool  # whether the input's violations count
    max_fanout: int | None  # of cell inputs
    is_fanout_a_rule: bool  # the fallback is not


def find_goals(session: Session, settings: Settings) -> Goals:
    repairs, restructures = settings.design_rules == "repair", settings.restructure != "none"
    limit = (settings.max_fanout or _stated_fanout(session)) if restructures else None
    periods = [clock.period for clock in session.constraints.clocks if clock.derivation is None and clock.period > 0]
    for_estimates = estimate_margins(session.corners[0].wires, min(periods, default=math.inf))
    return Goals(
        margin=settings.margin + for_estimates.setup,
        repairs_hold=hold_policy(session, settings) is HoldPolicy.REPAIR,
        hold_margin=settings.hold_margin + for_estimates.hold,
        repairs=repairs,
        max_fanout=limit or (_FALLBACK_FANOUT if restructures and session.placement is None else None),
        is_fanout_a_rule=limit is not None,
    )


def _stated_fanout(session: Session) -> int | None:
    """The lesser of the SDC's limit for the design, and the one that most of the libraries' outputs have."""
    outputs = (pin for cell in session.design.cells for pin in cell.pins if pin.direction == Direction.OUTPUT)
    usual = statistics.mode([pin.max_fanout for pin in outputs] or [math.inf])
    limit = min(session.constraints.max_fanout.design, usual)
    return max(int(limit), _LEAST_FANOUT) if math.isfinite(limit) else None
