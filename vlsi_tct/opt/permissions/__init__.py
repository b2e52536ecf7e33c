"""The one answer to "what may change". Sizing, restructuring, hold repair and the legaliser all ask `Permissions`."""

from vlsi_tct.opt.permissions.cells import barred_cells
from vlsi_tct.opt.permissions.frozen import FREE, REASONS
from vlsi_tct.opt.permissions.hold import HoldPolicy, hold_policy, min_delay_endpoints
from vlsi_tct.opt.permissions.padding import NO_PADDING
from vlsi_tct.opt.permissions.permissions import Permissions, frozen_reasons
from vlsi_tct.opt.permissions.protection import Protection, Setbacks

__all__ = [
    "FREE",
    "NO_PADDING",
    "REASONS",
    "HoldPolicy",
    "Permissions",
    "Protection",
    "Setbacks",
    "barred_cells",
    "frozen_reasons",
    "hold_policy",
    "min_delay_endpoints",
]
