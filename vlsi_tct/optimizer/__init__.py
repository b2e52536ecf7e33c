"""The outer loop of a run that restructures: edit, size, and keep the best design that is no worse than the input."""

from vlsi_tct.optimizer.search import Optimized, restructure

__all__ = ["Optimized", "restructure"]
