"""The discrete time-cost tradeoff problem: choose a (time, cost) option for each job of a DAG to meet a deadline.

Start with `Instance` and `solve`. The theory is that of S. Daboul, S. Held and J. Vygen, "Approximating the discrete
time-cost tradeoff problem with bounded depth".
"""

from vlsi_tct.tct.instance import Instance, Step

__all__ = ["Instance", "Step"]
