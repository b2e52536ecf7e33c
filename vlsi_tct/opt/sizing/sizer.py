"""The design as the stages of sizing work on it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, Records, new_records, spans
from vlsi_tct.opt.sizing.budget import Budget
from vlsi_tct.opt.sizing.choices import Choices
from vlsi_tct.opt.sizing.kernels.arrays import Move
from vlsi_tct.opt.sizing.kernels.prices import Update, price_backward
from vlsi_tct.opt.sizing.kernels.sweep import take_all
from vlsi_tct.opt.sizing.kernels.trials import Aim, Terms, estimate, survey, total_excess, try_moves
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.options import Settings
from vlsi_tct.timing.incremental import new_frontier
from vlsi_tct.timing.scenes.joint import JointTimer, at_worst_corner
from vlsi_tct.timing.timer import Timer

_KEEP_SHARES = Update(rate=0.0)
_SAFETY = 4e-6  # of the span, added to the margin: other timers round differently
_RC_GUARD = 2e-4  # likewise under the rc delay model, in which they differ by more


class Metrics(NamedTuple):
    """Slacks are those beyond the margin, and `tns` is summed over corners. `excess` includes broken hold."""

    wns: float
    tns: float
    excess: float
    cost: float

    @property
    def is_closed(self) -> bool:
        return self.wns >= 0 and self.excess == 0


class Snapshot(NamedTuple):
    stage: str
    cost: float
    wns_ns: float
    tns_ns: float
    seconds: float


class Sizer:
    def __init__(
        self,
        timer: JointTimer,
        choices: Choices,
        settings: Settings,
        progress: Callable[[Snapshot], None],
        started: float | None = None,
    ) -> None:
        """The time limit counts from `started`, or from now."""
        self.timer, self.choices, self.graph, self.state = timer, choices, timer.graph, choices.state
        self.is_rc = len(self.graph.wires) > 0
        self.span = span_of(min(timer.late, key=lambda scene: scene.end_slacks().min()))
        self.safety = _SAFETY * self.span
        self.margin = settings.margin + self.safety + _RC_GUARD * self.span * self.is_rc
        self.ends = timer.ends
        self.budget = Budget(
            len(self.graph.arcs), settings.time_limit, time.monotonic() if started is None else started
        )
        self.max_cost = settings.max_cost.limit(choices.objective(choices.original)) if settings.max_cost else math.inf
        self.max_changes = math.inf if settings.max_changes is None else settings.max_changes
        self._progress = progress
        widest = np.diff(self.graph.nets["first_node"]).max(initial=0)
        self._scratch = np.zeros((timer.team.size, widest + 16))  # padded, so that threads share no cache line
        timer.set_margin(self.margin)
        self.input = self.metrics()

    def take(self, picks: Ints) -> None:
        """Give every decision its option in `picks`, and time the result."""
        take_all(self.graph, self.state, picks)
        self.timer.balance()
        self.budget.pay_for_timing()

    def price(self, update: Update = _KEEP_SHARES) -> None:
        self.timer.team.run(price_backward, self.graph, self.state, update, self._scratch)
        self.budget.pay_for_pricing()

    def end_slacks(self) -> Floats:
        """Of the nodes in `ends`."""
        nodes = self.graph.nodes.take(self.ends)
        return nodes["required"] - nodes["arrival"]

    def spare_cost(self) -> float:
        """What may still be spent, in the unit of the state's costs. It is negative over the budget."""
        if math.isinf(self.max_cost):
            return math.inf
        return (self.max_cost - self.choices.objective(self.state.picks)) / self.choices.unit

    def spare_changes(self) -> float:
        """How many more instances may get another cell."""
        if math.isinf(self.max_changes):
            return math.inf
        return self.max_changes - int(self.choices.uses[self.state.picks != self.choices.original].sum())

    def changes_of(self, moves: Records[Move]) -> Ints:
        """How many instances each move changes that still have the input's cell."""
        return np.where(self.state.picks == self.choices.original, self.choices.uses, 0)[moves["decision"]]

    def is_out_of_reach(self, wns: float) -> bool:
        """Whether a design that relaxation leaves this late has a clock that cannot be met."""
        return wns < -TUNING.out_of_reach * self.span

    def metrics(self) -> Metrics:
        return self._metrics(self.timer.end_slacks())

    def _metrics(self, slacks: Floats) -> Metrics:
        cost = self.choices.cost(self.state.picks)
        return Metrics(float(slacks.min()), float(slacks[slacks < 0].sum()), total_excess(self.graph), cost)

    def note(self, stage: str) -> Metrics:
        """Report a step."""
        slacks = self.timer.end_slacks()
        worst = at_worst_corner(self.timer.late, slacks) + self.margin
        wns, tns = float(worst.min()), float(np.minimum(worst, 0.0).sum())
        cost, seconds = self.choices.objective(self.state.picks), self.budget.seconds()
        self._progress(Snapshot(stage, cost, wns, tns, seconds))
        return self._metrics(slacks)

    def survey(self) -> tuple[Floats, Floats]:
        """The least slack and the greatest violation around each decision. Needs fresh prices."""
        slacks, excesses = np.empty((2, len(self.state.picks)))
        self.timer.team.run(survey, self.graph, self.state, slacks, excesses)
        return slacks, excesses

    def moves(self, decisions: Ints, cheaper: bool = False) -> Records[Move]:
        """Every other option of `decisions`, or every cheaper one, with its estimated effect. Needs fresh prices."""
        picks, listed = self.state.picks[decisions], self.state.decisions[decisions]
        counts = (picks if cheaper else listed["end_option"]) - listed["first_option"]
        moves = new_records(Move, counts.sum())
        moves["decision"], moves["option"] = np.repeat(decisions, counts), spans(listed["first_option"], counts)
        moves = moves[moves["option"] != np.repeat(picks, counts)]
        self.timer.team.run(estimate, self.graph, self.state, moves)
        self.budget.pay_for_estimates(len(moves))
        return moves

    def attempt(self, moves: Records[Move], aim: Aim) -> int:
        """Try `moves` in order with exact timing. Returns how many stay."""
        if aim is Aim.REPAIR_SETUP and math.isfinite(self.max_cost):
            spare = max(self.spare_cost(), 0.0)
            moves = moves[moves["cost"] <= spare]
            moves = moves[(np.cumsum(np.maximum(moves["cost"], 0.0)) <= spare) | (moves["cost"] <= 0)]
        if not len(moves):
            return 0
        floor = -np.inf if aim is Aim.REPAIR_LIMITS else min(float(self.end_slacks().min()), 0.0)
        spare = max(self.metrics().tns - self.input.tns, 0.0)
        terms = Terms(int(aim), floor, spare, max(TUNING.least_trial_arcs, TUNING.trial_passes * len(self.graph.arcs)))
        frontier = new_frontier(self.graph)
        kept = try_moves(self.graph, self.state, frontier, moves, terms)
        self.budget.pay_for_trials(int(frontier.change["work"][0]) * (TUNING.rc_trial_work if self.is_rc else 1))
        return kept


def span_of(timer: Timer) -> float:
    """The design's scale of time: what the path to its worst endpoint is allowed, or at least half of what it takes."""
    rows = timer.circuit.required_times
    nodes = timer.graph.nodes[rows["node"]]
    worst = int(np.argmin(timer.required_times - nodes["arrival"]))
    allowed = abs(float(rows["relation"][worst]))
    return max(allowed, (allowed - float(timer.end_slacks().min())) / 2, 1e-3)
