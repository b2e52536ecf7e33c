"""Which scenes the search must time. Most are *dominated*: another is worse wherever it matters.

This is only a guess from the input. Every result is checked in all scenes, and one that it fails in joins the search.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.opt.sizing.hold_guard import HoldGuard
from vlsi_tct.opt.sizing.sizer import span_of
from vlsi_tct.opt.sizing.stages.design_rules import limit_ratios
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing.scenes import Scenes
from vlsi_tct.timing.timer import Timer


def dominant_scenes(scenes: Scenes, guard: HoldGuard) -> set[Timer]:
    late, early = scenes.late.values(), scenes.early.values()
    if len(late) == 1:
        return {*late, *early}
    span = span_of(scenes.worst)
    chosen = _dominant(late, Timer.end_slacks, TUNING.ample_slack * span, {scenes.worst})
    chosen = _dominant(late, lambda timer: 1 - limit_ratios(timer).ravel(), TUNING.ample_limit, chosen)
    tightest = sorted(early, key=lambda timer: guard.room(timer).min(initial=np.inf))[:1]
    return chosen | _dominant(early, guard.room, TUNING.ample_hold * span, set(tightest))


def _dominant(
    timers: Collection[Timer], room: Callable[[Timer], Floats], ample: float, chosen: set[Timer]
) -> set[Timer]:
    """The `chosen`, and each other that has somewhere less than `ample` room, and no more than any of them."""
    rooms = {timer: room(timer) for timer in timers}
    for timer in sorted(timers, key=lambda timer: rooms[timer].min(initial=np.inf)):
        alike = [rooms[other] for other in chosen if rooms[other].shape == rooms[timer].shape]
        least = np.min(alike, axis=0) if alike else np.inf
        if np.any((rooms[timer] < ample) & (rooms[timer] <= least + 1e-12)):
            chosen = chosen | {timer}
    return chosen
