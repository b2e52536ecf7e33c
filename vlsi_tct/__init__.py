"""A timing optimiser for gate-level netlists and placed designs, built on the time-cost tradeoff problem.

The names in `__all__` are public, as are `vlsi_tct.tct` and the records in `vlsi_tct.results`.
They load on first use, since start-up counts in every `make`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from vlsi_tct.core.errors import InputError

if TYPE_CHECKING:
    from vlsi_tct.api import Design, load, optimize, report, write_def, write_netlist
    from vlsi_tct.reports import render
    from vlsi_tct.results import Analysis, Comparison, Sizing, Sweep
    from vlsi_tct.studies.comparing import compare
    from vlsi_tct.studies.sweeping import sweep
    from vlsi_tct.verify.equivalence import Equivalence
    from vlsi_tct.verify.netlists import equiv

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "Comparison",
    "Design",
    "Equivalence",
    "InputError",
    "Sizing",
    "Sweep",
    "compare",
    "equiv",
    "load",
    "optimize",
    "render",
    "report",
    "sweep",
    "write_def",
    "write_netlist",
]
_HOMES = {"compare": "studies.comparing", "sweep": "studies.sweeping", "render": "reports"}
_HOMES |= {"equiv": "verify.netlists", "Equivalence": "verify.equivalence"}
_HOMES |= dict.fromkeys(("Analysis", "Comparison", "Sizing", "Sweep"), "results")


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _HOMES.get(name, "api")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
