"""What the settings ask of restructuring, for one design."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

import numpy as np

from vlsi_tct.constraints.matching import match_cells
from vlsi_tct.core.arrays import Bools
from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.restructure.request import FALLBACK_FANOUT
from vlsi_tct.options import Settings
from vlsi_tct.session import Session

_LEAST_FANOUT = 2  # no tree of buffers can do with less


@dataclass(frozen=True, kw_only=True)
class Goals:
    margin: float  # in ns
    repairs: bool  # whether the input's violations count
    max_fanout: int
    is_fanout_a_rule: bool  # the fallback is not
    unwanted: Bools  # by cell: dont_use, and to be replaced where the input has it


def find_goals(session: Session, settings: Settings) -> Goals:
    repairs, limit = settings.design_rules == "repair", settings.max_fanout or _stated_fanout(session)
    unwanted = np.zeros(len(session.design.cells), bool)
    if repairs and settings.restructure == "logic":
        unwanted[:] = [cell.dont_use for cell in session.design.cells]
        unwanted[[*session.constraints.dont_use, *match_cells(session.design, settings.dont_use, Warnings())]] = True
    return Goals(
        margin=settings.margin,
        repairs=repairs,
        max_fanout=limit or FALLBACK_FANOUT,
        is_fanout_a_rule=limit is not None,
        unwanted=unwanted,
    )


def _stated_fanout(session: Session) -> int | None:
    """The lesser of the SDC's limit for the design, and the one that most of the libraries' outputs have."""
    outputs = (pin for cell in session.design.cells for pin in cell.pins if pin.direction == Direction.OUTPUT)
    usual = statistics.mode([pin.max_fanout for pin in outputs] or [math.inf])
    limit = min(session.constraints.max_fanout.design, usual)
    return max(int(limit), _LEAST_FANOUT) if math.isfinite(limit) else None
