"""A design's *scenes*: each is one corner, late for setup or early for hold, and has a timer of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.design.corners import Corner
from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.timing.delay.loads import fixed_loads
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Family
from vlsi_tct.timing.timer import Timer


class Conditions(Protocol):
    """What a design is timed under."""

    @property
    def corners(self) -> Sequence[Corner]: ...
    @property
    def constraints(self) -> Constraints: ...
    @property
    def wire_cap(self) -> float: ...
    @property
    def rc(self) -> bool: ...


@dataclass(frozen=True)
class Scenes:
    """Timers by the name of their corner, in the order of the corners."""

    late: dict[str, Timer]
    early: dict[str, Timer]  # empty if hold is not timed

    @property
    def first(self) -> Timer:
        """The scene that gives area, leakage and power."""
        return next(iter(self.late.values()))

    @property
    def worst(self) -> Timer:
        """The scene of the least setup slack."""
        return min(self.late.values(), key=lambda timer: timer.end_slacks().min(initial=np.inf))


def build_scenes(
    conditions: Conditions,
    warnings: Warnings,
    *,
    hold: bool,
    families: Sequence[Family] | None = None,
    threads: int = 1,
) -> Scenes:
    """Time the design at every corner. Without `families`, no cell can be swapped."""
    design, constraints = conditions.corners[0].design, conditions.constraints
    families = families or [(cell,) for cell in range(len(design.cells))]
    late = {}
    for corner in conditions.corners:
        loads = fixed_loads(corner.design, constraints, corner.parasitics, conditions.wire_cap)
        late[corner.name] = Timer(Circuit(corner.design, constraints, families, loads, warnings), threads)
    scenes = Scenes(late, {})
    if not np.isfinite(scenes.first.end_slacks()).any():
        advice = "no clock is defined" if not constraints.clocks else "no clock or delay applies to any path"
        file = constraints.files[0] if constraints.files else design.file
        raise InputError(f"design {design.top} has no constrained endpoint: {advice}", file)
    return scenes
