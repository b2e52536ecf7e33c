"""The order of the stages, and the choice among their results."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from vlsi_tct.sizing.choices import Choices
from vlsi_tct.sizing.closure import Round, close
from vlsi_tct.sizing.design_rules import Tolerance, explain, repair, retreat
from vlsi_tct.sizing.recovery import recover
from vlsi_tct.sizing.relax import P, relax, start_flows, update_flows
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.workbench import Step, Workbench
from vlsi_tct.timing.timer import Timer


class Outcome(NamedTuple):
    steps: list[Step]
    rounds: list[Round]
    timed_out: bool
    explain: Callable[[str, int], str]


def size(timer: Timer, choices: Choices, settings: Settings, progress: Callable[[Step], None]) -> Outcome:
    bench = Workbench(timer, choices, settings.margin, settings.time_limit, progress)
    bench.note("input")
    tolerance = Tolerance(bench)
    if settings.design_rules == "repair" and tolerance.count:
        repair(bench, tolerance)
    safe = bench.market.picks.copy()
    start_flows(bench, P("L", 200))
    if settings.method == "auto":
        relax(bench, int(P("N", 200)), P("R0", 1), P("R1", 0.5), P("A", 0.001))
    rounds = close(bench, 100)
    retreat(bench, safe)
    recover(bench, 20)
    timer.set_margin(0.0)
    return Outcome(bench.steps, rounds, bench.timed_out, functools.partial(explain, bench, True))
