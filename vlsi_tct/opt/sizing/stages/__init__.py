"""The stages of sizing. `schedule.py` has their order."""

from vlsi_tct.opt.sizing.stages.running import Outcome, repair_first, size

__all__ = ["Outcome", "repair_first", "size"]
