"""The way into sizing: `prepare` a design, then `size` it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vlsi_tct.arrays import Bools, Floats, Ints
from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.errors import Warnings
from vlsi_tct.sizing.choices import Choices
from vlsi_tct.sizing.frozen import frozen_reasons
from vlsi_tct.sizing.options import find_families
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.sizer import Sizer, Snapshot
from vlsi_tct.sizing.stages import Outcome, size
from vlsi_tct.timing.scenes import Conditions, Scenes, build_scenes

HoldFloors = Mapping[str, Mapping[str, float]]  # by corner and endpoint: a negative hold slack that may stay, in ns


class SizingInputs(Conditions, Protocol):
    @property
    def classes(self) -> Sequence[int]: ...
    @property
    def past_layout(self) -> bool: ...
    @property
    def has_corners(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """A design that is ready to be sized, once. Until then its scenes are timed on the input's cells."""

    settings: Settings
    scenes: Scenes
    choices: Choices
    frozen: Ints  # for each decision, an index into `frozen.REASONS`
    allowed: Bools  # for each cell, whether it may come in
    cell_costs: Floats  # for each cell, in the objective's unit
    hold_floors: HoldFloors

    @property
    def guards_hold(self) -> bool:
        return bool(self.scenes.early)

    def sizer(self, progress: Callable[[Snapshot], None] = lambda _: None) -> Sizer:
        return Sizer(self.scenes.first, self.choices, self.settings, progress)

    def size(self, progress: Callable[[Snapshot], None] = lambda _: None) -> Outcome:
        """Leave every scene exact, on the best design found."""
        return size(self.scenes.first, self.choices, self.settings, progress)


def prepare(
    inputs: SizingInputs, settings: Settings, warnings: Warnings, hold_floors: HoldFloors | None = None
) -> Problem:
    """For a design that was restructured, `hold_floors` are those of the problem that the input gave."""
    design, constraints = inputs.corners[0].design, inputs.constraints
    barred = constraints.dont_use | match_cells(design, settings.dont_use, warnings)
    kept = constraints.dont_touch | match_instances(design, settings.dont_touch, warnings)
    families = find_families(design, inputs.classes, barred)
    scenes = build_scenes(inputs, warnings, hold=False, families=families, threads=settings.threads)
    frozen = frozen_reasons(scenes.first.circuit, inputs.classes, kept, inputs.past_layout)
    choices = Choices(scenes.first, frozen, barred, settings)
    if not np.any(choices.cell_costs):
        warnings.add("limits", f"no cell has any {settings.objective}, so there is none to save")
    return Problem(settings, scenes, choices, frozen, choices.allowed, choices.cell_costs, hold_floors or {})
