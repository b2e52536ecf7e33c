"""Building a timer for each scene."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vlsi_tct.constraints.records import Constraints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.timing.coverage import warn_of_gaps
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Family
from vlsi_tct.timing.timer import Timer
from vlsi_tct.wires.corners import Corner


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

    def timers(side: int) -> dict[str, Timer]:
        # What the first scene of a side warns of, the others would only repeat.
        return {
            corner.name: Timer(
                _circuit(conditions, corner, side, families, warnings if number == 0 and side == LATE else Warnings()),
                threads,
            )
            for number, corner in enumerate(conditions.corners)
        }

    scenes = Scenes(timers(LATE), timers(EARLY) if hold else {})
    if not np.isfinite(scenes.first.end_slacks()).any():
        advice = "no clock is defined" if not constraints.clocks else "no clock or delay applies to any path"
        file = constraints.files[0] if constraints.files else design.file
        raise InputError(f"design {design.top} has no constrained endpoint: {advice}", file)
    warn_of_gaps(scenes.first, warnings)
    return scenes


def _circuit(
    conditions: Conditions, corner: Corner, side: int, families: Sequence[Family], warnings: Warnings
) -> Circuit:
    constraints, wire_cap = _with_own_wire_load(conditions.constraints, corner), conditions.wire_cap
    return Circuit(
        corner.design, constraints, families, corner.wires, warnings, side=side, rc=conditions.rc, wire_cap=wire_cap
    )


def _with_own_wire_load(constraints: Constraints, corner: Corner) -> Constraints:
    """The SDC was read at the first corner. Another may have its own version of the model, or one from LEF."""
    model = constraints.wire_load
    versions = (library.wire_loads.get(model.name) for library in corner.design.libraries if model)
    own = list(filter(None, versions))
    chosen = corner.wires.wire_load or (own[0] if own and model not in own else model)
    hold = constraints.hold and _with_own_wire_load(constraints.hold, corner)
    if chosen is model and hold is constraints.hold:
        return constraints
    return dataclasses.replace(constraints, wire_load=chosen, hold=hold)
