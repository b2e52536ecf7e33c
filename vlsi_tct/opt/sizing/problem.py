"""The way into sizing: `prepare` a design, then `size` it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.cell_classes import slow_buffers
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.goals import hold_mode
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.opt.sizing.frozen import CLOCK_NETWORK, frozen_reasons, pinned_decisions
from vlsi_tct.opt.sizing.hold_guard import HoldFloors, HoldGuard
from vlsi_tct.opt.sizing.objectives import CellObjective, Objective
from vlsi_tct.opt.sizing.options import find_families, option_lists
from vlsi_tct.opt.sizing.sizer import Sizer, Snapshot
from vlsi_tct.opt.sizing.stages import Outcome, repair_first, size
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes
from vlsi_tct.timing.scenes.joint import JointTimer


@dataclass(frozen=True, eq=False)
class Problem:
    """A design that is ready to be sized, once. Until then its scenes are timed on the input's cells."""

    settings: Settings
    scenes: Scenes
    choices: Choices  # laid out for the first scene
    frozen: Ints  # for each decision, an index into `frozen.REASONS`
    allowed: Bools  # for each cell, whether it may come in
    cell_costs: Floats  # for each cell, in the objective's unit
    guard: HoldGuard

    @property
    def guards_hold(self) -> bool:
        return bool(self.scenes.early)

    @property
    def hold_floors(self) -> HoldFloors:
        return self.guard.named

    def sizer(self) -> Sizer:
        """For the first scene alone."""
        return Sizer(self.choices.timer, self.choices, self.settings, lambda _: None)

    def unchanged(self) -> Outcome:
        """The outcome of a sizing that has no time."""
        settings = dataclasses.replace(self.settings, time_limit=0.0, recovery=False)
        return size(self.scenes, self.choices, self.guard, settings, lambda _: None)

    def size(
        self, progress: Callable[[Snapshot], None] = lambda _: None, gained: Mapping[str, Bools] | None = None
    ) -> Outcome:
        """Leave every scene exact, on the best design found.

        `gained` has the violations that restructuring brought, by corner, then slew or load, and pin. They are repaired
        first, and stay so.
        """
        if gained and any(own.any() for own in gained.values()):
            repair_first(self.scenes, self.choices, self.guard, self.settings, gained)
        return size(self.scenes, self.choices, self.guard, self.settings, progress)


def prepare(session: Session, settings: Settings, warnings: Warnings, hold_floors: HoldFloors | None = None) -> Problem:
    """For a design that was restructured, `hold_floors` are those of the problem that the input gave."""
    design, constraints = session.corners[0].design, session.constraints
    barred = constraints.dont_use | match_cells(design, settings.dont_use, warnings)
    kept = constraints.dont_touch | match_instances(design, settings.dont_touch, warnings)
    hold = hold_mode(session, settings) != "ignore"
    families = find_families(design, session.classes, barred)
    scenes = build_scenes(session, warnings, hold=hold, families=families, threads=settings.threads)
    frozen = frozen_reasons(scenes.first.circuit, session.classes, kept, session.is_post_layout and not scenes.early)
    allowed = _allowed_cells(design, frozen, barred, match_cells(design, settings.allow, warnings))
    objective = _objective(session, scenes, settings.objective)
    if not np.any(objective.cell_costs):
        warnings.add("limits", f"no cell has any {settings.objective}, so there is none to save")
    circuits = [timer.circuit for side in (scenes.late, scenes.early) for timer in side.values()]
    is_pinned = pinned_decisions(scenes.first, settings.recovery)
    lists = option_lists(circuits, allowed, is_pinned, settings.same_footprint, objective)
    choices, guard = (
        Choices(JointTimer([scenes.first]), lists, frozen),
        HoldGuard(scenes.early, session.rc, hold_floors),
    )
    return Problem(settings, scenes, choices, frozen, allowed, objective.cell_costs, guard)


def _objective(session: Session, scenes: Scenes, name: str) -> Objective:
    if name != "power":
        return CellObjective(session.corners[0].design, name)
    from vlsi_tct.opt.sizing.power import PowerObjective  # only this objective pays for loading it

    return PowerObjective(scenes.first, session.activity)


def _allowed_cells(design: LinkedDesign, frozen: Ints, barred: Collection[int], invited: Collection[int]) -> Bools:
    """A delay cell or a clock cell comes in only if it is `invited`, or the input has one outside its clock network."""
    allowed = np.array([not (cell.dont_use or index in barred) for index, cell in enumerate(design.cells)], bool)
    used = design.instance_cell[frozen[design.instance_decision] != CLOCK_NETWORK]
    new = set(np.flatnonzero(allowed).tolist()) - set(np.unique(used).tolist()) - set(invited)
    allowed[[*slow_buffers(design.cells, new), *(index for index in new if design.cells[index].is_clock_cell)]] = False
    return allowed
