"""The way into sizing: `prepare` a design, then `size` it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.goals import find_goals
from vlsi_tct.opt.permissions import HoldPolicy, Permissions, barred_cells, hold_policy, min_delay_endpoints
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.opt.sizing.hold_guard import HoldFloors, HoldGuard
from vlsi_tct.opt.sizing.objectives import CellObjective, Objective
from vlsi_tct.opt.sizing.options import find_families, option_lists
from vlsi_tct.opt.sizing.room import Widths, find_room
from vlsi_tct.opt.sizing.sizer import Sizer, Snapshot
from vlsi_tct.opt.sizing.stages import Outcome, repair_first, size
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes, build_scenes
from vlsi_tct.timing.scenes.joint import JointTimer


@dataclass(frozen=True, eq=False)
class Problem:
    """A design that is ready to be sized, once. Until then its scenes are timed on the input's cells."""

    session: Session
    settings: Settings
    scenes: Scenes
    permissions: Permissions
    objective: Objective
    guard: HoldGuard
    max_width: Ints | None = None  # of each instance of a placed design, in the units of its floorplan

    @functools.cached_property
    def choices(self) -> Choices:
        """Laid out for the first scene. Many problems are only timed, and never need them."""
        scenes, settings, permissions = self.scenes, self.settings, self.permissions
        circuits = [timer.circuit for side in (scenes.late, scenes.early) for timer in side.values()]
        widths = None
        if self.max_width is not None and self.session.placement is not None:
            widths = Widths(self.session.placement.floorplan.shapes["width"], self.max_width)
        lists = option_lists(
            circuits,
            permissions.cells.for_sizing,
            permissions.only_for_timing | (not settings.recovery),
            settings.same_footprint,
            self.objective,
            find_room(scenes.first, widths),
        )
        return Choices(JointTimer([scenes.first]), lists, self.frozen)

    @property
    def frozen(self) -> Ints:
        """For each decision, an index into `permissions.REASONS`."""
        return self.permissions.frozen

    @property
    def cell_costs(self) -> Floats:
        """For each cell, in the objective's unit."""
        return self.objective.cell_costs

    @property
    def guards_hold(self) -> bool:
        return self.permissions.hold in (HoldPolicy.GUARD, HoldPolicy.REPAIR)

    @property
    def hold_floors(self) -> HoldFloors:
        return self.guard.named

    def narrowed(self, settings: Settings, max_width: Ints | None) -> Problem:
        """The same design, not yet sized, for other settings. No instance takes a cell beyond its `max_width`."""
        return dataclasses.replace(self, settings=settings, max_width=max_width)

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


def prepare(
    session: Session,
    settings: Settings,
    warnings: Warnings,
    hold_floors: HoldFloors | None = None,
    earlier: Permissions | None = None,
) -> Problem:
    """For a design that was edited, `hold_floors` and `earlier` are those of the problem that the input gave."""
    policy = hold_policy(session, settings)
    families = find_families(session.design, session.classes, barred_cells(session, settings, warnings))
    hold = policy != HoldPolicy.IGNORE
    scenes = build_scenes(session, warnings, hold=hold, families=families, threads=settings.threads)
    permissions = earlier.after(session, scenes) if earlier else Permissions(session, scenes, settings, warnings)
    objective = _objective(session, scenes, settings.objective)
    if not np.any(objective.cell_costs):
        warnings.add("limits", f"no cell has any {settings.objective}, so there is none to save")
    guarded = min_delay_endpoints if policy == HoldPolicy.MIN_DELAYS else None
    margin = find_goals(session, settings).hold_margin
    guard = HoldGuard(scenes.early, session.rc, hold_floors, margin=margin, guarded=guarded)
    return Problem(session, settings, scenes, permissions, objective, guard)


def _objective(session: Session, scenes: Scenes, name: str) -> Objective:
    if name != "power":
        return CellObjective(session.design, name)
    from vlsi_tct.opt.sizing.power import PowerObjective  # only this objective pays for loading it

    return PowerObjective(scenes.first, session.activity)
