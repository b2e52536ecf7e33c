"""A whole sizing: searching in the scenes that matter, and leaving all of them on the result."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.opt.sizing.hold_guard import HoldGuard
from vlsi_tct.opt.sizing.sizer import Sizer, Snapshot
from vlsi_tct.opt.sizing.stages.closure import Round
from vlsi_tct.opt.sizing.stages.design_rules import Tolerance, explain, repair
from vlsi_tct.opt.sizing.stages.dominance import dominant_scenes
from vlsi_tct.opt.sizing.stages.incumbent import MissingScenes
from vlsi_tct.opt.sizing.stages.schedule import Stages
from vlsi_tct.options import Settings
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.scenes.joint import JointTimer
from vlsi_tct.timing.timer import Timer
from vlsi_tct.verify.regression import Lateness


class Multipliers(NamedTuple):
    """Of one scene, as the last relaxation left them."""

    nodes: Floats  # in the objective's unit for each ns
    shares: Floats  # of tagged arcs


class Outcome(NamedTuple):
    cells: Ints  # of each of the design's decisions
    steps: list[Snapshot]
    rounds: list[Round]
    timed_out: bool
    explain: Callable[[str, int], str]  # why a pin still breaks a rule
    notes: tuple[str, ...]  # sentences for the report
    allowances: dict[str, Floats]  # by corner, then slew or load, and pin: how far any result may pass its limit
    multipliers: dict[str, Multipliers]  # by corner, for those that a relaxation timed


def size(
    scenes: Scenes, choices: Choices, guard: HoldGuard, settings: Settings, progress: Callable[[Snapshot], None]
) -> Outcome:
    """Leave every scene exact on the best design found, and `choices`, which are the first scene's, picking it."""
    before = {timer: Lateness.of(timer.end_slacks()) for timer in scenes.late.values()}
    steps: list[Snapshot] = []

    def record(step: Snapshot) -> None:
        steps.append(step)
        progress(step)

    stages = _search(scenes, choices, guard, settings, record)
    sizer = stages.sizer
    for picks in (stages.incumbent.picks, sizer.choices.original):
        _leave(sizer, scenes, picks)
        choices.state.picks[:] = choices.picks_like(sizer.choices, picks)
        is_dearer = choices.measure() and stages.incumbent.gains_only_cost
        # A margin can hide lateness at a latch that may borrow no more.
        is_in_time = all(Lateness.of(timer.end_slacks()).is_within(was) for timer, was in before.items())
        if not is_dearer and (is_in_time or stages.incumbent.may_lose_slack):
            break
    allowances = {name: stages.tolerance.widest(timer) for name, timer in scenes.late.items()}
    stages.tolerance.tolerate_none()
    return Outcome(
        cells=choices.cells(choices.state.picks),
        steps=steps,
        rounds=stages.rounds,
        timed_out=sizer.budget.timed_out,
        explain=functools.cache(functools.partial(explain, sizer, settings.design_rules == "repair")),
        notes=tuple(stages.notes),
        allowances=allowances,
        multipliers=_multipliers(sizer, scenes) if stages.has_relaxed else {},
    )


def repair_first(
    scenes: Scenes, choices: Choices, guard: HoldGuard, settings: Settings, violations: Mapping[str, Bools]
) -> None:
    """Repair `violations`, which are by corner, rule and pin, whatever the timing. The result counts as the input."""
    late, early = list(scenes.late.values()), list(scenes.early.values())
    joint = JointTimer(late, early, guard.reached_floors(early), settings.threads)
    sizer = Sizer(joint, choices.on(joint), settings, lambda _: None)
    repair(sizer, Tolerance(sizer, late), {timer: violations[name] for name, timer in scenes.late.items()})
    _leave(sizer, scenes, sizer.state.picks)
    choices.start_from(choices.picks_like(sizer.choices, sizer.state.picks))


def _search(
    scenes: Scenes, choices: Choices, guard: HoldGuard, settings: Settings, progress: Callable[[Snapshot], None]
) -> Stages:
    """Each time that a scene turns out to matter, start again with it. The best result so far is kept."""
    timed, started = dominant_scenes(scenes, guard), time.monotonic()
    layout, earlier = choices, list[Ints]()
    while True:
        late, early = ([timer for timer in side.values() if timer in timed] for side in (scenes.late, scenes.early))
        joint = JointTimer(late, early, guard.floors(early), settings.threads)
        sizer = Sizer(joint, choices.on(joint), settings, progress, started)
        for timer in _others(sizer, scenes.late):
            timer.set_margin(sizer.margin)
        stages = Stages(sizer, scenes, guard, settings)
        try:
            stages.run(*(sizer.choices.picks_like(layout, picks) for picks in earlier))
            return stages
        except MissingScenes as missing:
            timed |= set(missing.timers)
            layout, earlier = sizer.choices, [stages.incumbent.picks, sizer.state.picks.copy()]
            _leave(sizer, scenes, sizer.choices.original)


def _others(sizer: Sizer, side: dict[str, Timer]) -> list[Timer]:
    return [timer for timer in side.values() if timer not in sizer.timer.timers]


def _leave(sizer: Sizer, scenes: Scenes, picks: Ints) -> None:
    """Make every scene exact on `picks`, with no margin."""
    sizer.take(picks)
    sizer.timer.set_margin(0.0, _others(sizer, scenes.late))
    sizer.timer.refresh_scenes(_others(sizer, scenes.early))


def _multipliers(sizer: Sizer, scenes: Scenes) -> dict[str, Multipliers]:
    state, places = sizer.state, dict(sizer.timer.scenes())
    nodes = state.nodes["multiplier"] * sizer.choices.unit
    return {
        name: Multipliers(nodes[places[timer].nodes], state.shares[places[timer].tagged_arcs])
        for name, timer in scenes.late.items()
        if timer in places
    }
