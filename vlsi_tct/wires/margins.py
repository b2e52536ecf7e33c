"""The slack to keep on estimated wires, so that timing that is met here is met under another tool's estimate too.

Builders of Steiner trees break ties differently, which moves single wires and so single slacks a little.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.wires.records import NetWires, WireOrigin

_SETUP_SHARE = 0.002  # of the clock period
_HOLD_SHARE = 0.001
_MOST_HOLD = 0.002  # in ns. Short paths have few wires, however slow the clock is


class Margins(NamedTuple):
    """In ns."""

    setup: float
    hold: float


def estimate_margins(wires: NetWires, period: float) -> Margins:
    """`period` is that of the fastest clock. Wires that come from SPEF or from fanouts need no margin."""
    if wires.length is None or not np.isfinite(period) or not wires.length[wires.origin != WireOrigin.SPEF].any():
        return Margins(0.0, 0.0)
    return Margins(_SETUP_SHARE * period, min(_HOLD_SHARE * period, _MOST_HOLD))
