"""Lower bounds, on cost and on the clock period, that hold for every sizing of a netlist. See docs/bound.md."""

from vlsi_tct.bound.proof import Proof, prove

__all__ = ["Proof", "prove"]
