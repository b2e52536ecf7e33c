"""The stages of sizing. `search.py` has their order."""

from vlsi_tct.sizing.stages.running import Outcome, size

__all__ = ["Outcome", "size"]
