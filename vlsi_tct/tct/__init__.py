"""The discrete time-cost tradeoff problem: choose a (time, cost) option for each job of a DAG to meet a deadline.

Start with `Instance` and `solve`. The theory is that of S. Daboul, S. Held and J. Vygen, "Approximating the discrete
time-cost tradeoff problem with bounded depth". Each name is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vlsi_tct.tct.constructions import (
        dvd_approximation,
        dvd_instance,
        gap_instance,
        partition_gadget,
        tensor_product,
    )
    from vlsi_tct.tct.instance import Instance, Step
    from vlsi_tct.tct.relaxations import bicriteria, cover_lp, hull_lp, round_cover, violated_chain
    from vlsi_tct.tct.results import Cover, CoverLP, HullLP, Solution, Status
    from vlsi_tct.tct.solver import reverse_delete, solve

__all__ = [
    "Cover",
    "CoverLP",
    "HullLP",
    "Instance",
    "Solution",
    "Status",
    "Step",
    "bicriteria",
    "cover_lp",
    "dvd_approximation",
    "dvd_instance",
    "gap_instance",
    "hull_lp",
    "partition_gadget",
    "reverse_delete",
    "round_cover",
    "solve",
    "tensor_product",
    "violated_chain",
]


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in ("results", "instance", "solver", "relaxations", "constructions"):  # lightest first
            if name in (names := vars(import_module(f"{__name__}.{module}"))):
                return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
