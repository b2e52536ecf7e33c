"""What a sizing changed, and how it went."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.options import Settings
from vlsi_tct.results import Rounding, Swap


def swaps(design: LinkedDesign, cells: Ints) -> tuple[Swap, ...]:
    changed = np.flatnonzero(cells != design.instance_cell)
    rows = zip(changed.tolist(), design.instance_cell[changed].tolist(), cells[changed].tolist(), strict=True)
    return tuple(
        Swap(path=design.names.instance_parts(i), old_cell=design.cells[old].name, new_cell=design.cells[new].name)
        for i, old, new in rows
    )


def rounding(jobs: int, paths: int, depth: int, bound: float, cost: float, unit: float) -> Rounding:
    ratio, guarantee = cost / bound if bound > 0 else math.inf if cost > 0 else 1.0, max(1.0, depth / 2)
    costs = {"lp_bound": bound * unit, "cost": cost * unit}
    return Rounding(jobs=jobs, paths=paths, depth=depth, ratio=ratio, guarantee=guarantee, **costs)


def limits(settings: Settings, timed_out: bool) -> tuple[str, ...]:
    """The settings that narrowed the search, as the command line spells them."""
    applied = {
        "--same-footprint": settings.same_footprint,
        f"--dont-use {' '.join(settings.dont_use)}": settings.dont_use,
        f"--dont-touch {' '.join(settings.dont_touch)}": settings.dont_touch,
        f"--max-fanout {settings.max_fanout}": settings.max_fanout and settings.restructure != "none",
        f"--margin {settings.margin:g}ns": settings.margin,
        f"--hold-margin {settings.hold_margin:g}ns": settings.hold_margin,
        f"--max-changes {settings.max_changes}": settings.max_changes is not None,
        "--no-recovery": not settings.recovery,
        "--method tct": settings.method == "tct",
        "--effort low": settings.effort == "low",
        f"--time-limit {settings.time_limit:g}": timed_out,
    }
    return tuple(filter(applied.get, applied))
