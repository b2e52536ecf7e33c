"""The engine's endpoints: their slacks, and the multipliers that put a price on delay.

Only endpoints hold state. Each has a multiplier, which grows while it is late. Before a sweep its required time is set
so that its paths have the delay price `tau * multiplier * growth(lateness / tau)`.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats
from vlsi_tct.core.errors import InternalError
from vlsi_tct.opt.restructure.kernels.passes import require_all, require_exactly, time_all, time_behind
from vlsi_tct.opt.restructure.request import Request
from vlsi_tct.opt.restructure.setup.assembly import Setup
from vlsi_tct.opt.restructure.setup.hold import set_hold_checks, set_hold_starts
from vlsi_tct.opt.restructure.setup.limits import tighten_limits
from vlsi_tct.opt.restructure.state.constants import NEVER, NONE
from vlsi_tct.timing.timer import Timer

_BISECTIONS = 30


class Endpoints:
    cost: float
    switching: float  # the part of that which goes by activities
    penalties: float
    slacks: Floats
    delay_price: float  # of all paths, as it was last set
    share_of_most: float  # of the multipliers then, in what they were allowed

    def __init__(self, setup: Setup, timer: Timer, request: Request) -> None:
        self._schedule = request.tuning.schedule
        self._engine, self._required_times = engine, required_times = setup.engine, setup.required_times
        self.span, self._times = required_times.span, required_times.times.copy()
        engine.timing.arrival[required_times.starts] = engine.timing.latest[required_times.starts] = (
            required_times.start_times
        )
        self.time(self.span * self._schedule.first_tau)
        if request.gentle:
            tighten_limits(engine, timer)
        self._relax_exceptions(setup, timer)
        if not required_times.is_exact or request.is_repair:
            self._agree_with(timer, request)
        if request.early_timers:
            set_hold_starts(engine, setup.netlist, timer, request)
            self._time_nets()
            set_hold_checks(engine, setup.netlist, timer, request)
        self._multipliers = np.zeros(len(required_times.ends))
        self._least, self._floors = 0.0, np.zeros(len(required_times.ends))

    @property
    def period(self) -> float:
        """What the span would have to be for the worst path."""
        return self.span - min(float(self.slacks.min()), 0.0)

    def time(self, tau: float) -> None:
        """Time the netlist as it stands."""
        self._engine.sweep["tau"], self._engine.sweep["rate"] = tau, 1 / tau
        self._time_nets()
        if len((borrowing := self._required_times.borrowing).opening):
            self._borrow()
            time_behind(self._engine, borrowing.starts[0])
        self.slacks = (self._times - self._engine.timing.latest[self._required_times.ends]).min(axis=1)

    def _time_nets(self) -> None:
        is_acyclic, of_models, self.switching, self.penalties = time_all(self._engine)
        self.cost = of_models + self.switching
        if not is_acyclic:
            raise InternalError("restructuring made a combinational loop")

    def _exact_required(self) -> Floats:
        required = np.full((int(self._engine.netlist.counts["nets"][0]), self._times.shape[1]), NEVER)
        required[self._required_times.ends] = self._times
        require_exactly(self._engine, required)
        return required

    def _borrow(self) -> None:
        """The path to each latch borrows what leaves as much slack before it as behind it."""
        engine, borrowing = self._engine, self._required_times.borrowing
        behind = self._exact_required()[borrowing.starts] - borrowing.shift
        until = np.clip((engine.timing.latest[borrowing.ends] + behind) / 2, borrowing.opening, borrowing.latest)
        ends = np.searchsorted(self._required_times.ends, borrowing.ends[0]), borrowing.ends[1]
        self._times[ends], engine.timing.latest[borrowing.starts] = NEVER, -NEVER
        np.minimum.at(self._times, ends, until)
        np.maximum.at(
            engine.timing.latest, borrowing.starts, np.where(until > borrowing.opening, until + borrowing.shift, -NEVER)
        )
        engine.timing.arrival[borrowing.starts] = engine.timing.latest[borrowing.starts]

    def _relax_exceptions(self, setup: Setup, timer: Timer) -> None:
        """Groups know nothing of `-through`. Such a pin is made as much faster as the timer finds it less critical."""
        engine, graph, tags = self._engine, timer.graph, timer.circuit.labels["tag"]
        tagged = graph.tagged_arcs
        arcs = np.repeat(np.arange(len(graph.arcs) - 1), np.diff(graph.arcs["first_tagged_arc"]))
        pins = setup.netlist.arc_pin[arcs]
        marked = np.unique(pins[(tags[tagged["source"]] != tags[tagged["target"]]) & (pins != NONE)])
        if len(marked):
            slacks = graph.nodes["required"][tagged["target"]] - graph.nodes["arrival"][tagged["source"]]
            real = np.full(len(engine.netlist.pins) + 1, NEVER)
            np.minimum.at(real, pins, slacks - graph.arcs["delay"][arcs])
            rows, groups = engine.netlist.pins[marked], (len(marked), -1, 2)
            required, latest = self._exact_required()[rows["owner"]].reshape(groups), engine.timing.latest[rows["net"]]
            own = (
                required[..., None]
                - engine.timing.pins["delay"][marked].reshape(-1, 1, 2, 2)
                - latest.reshape(groups)[:, :, None, :]
            )
            own -= engine.timing.pins["wire_delay"][marked].reshape(-1, 1, 1, 1)
            engine.timing.pins["offset"][marked] -= np.maximum(real[marked] - own.min(axis=(1, 2, 3)), 0.0)
            self.time(self.span * self._schedule.first_tau)

    def _agree_with(self, timer: Timer, request: Request) -> None:
        """Give each endpoint the timer's slack, if little will change. Or else only more, for tags that were merged."""
        graph, nodes = timer.graph, timer.circuit.required_times["node"]
        slacks, real = graph.nodes["required"][nodes] - graph.nodes["arrival"][nodes], np.full(len(graph.nets), NEVER)
        np.minimum.at(real, timer.circuit.labels["signal"][nodes] // 2, slacks - request.margin)
        gaps = real[self._required_times.ends] - self.slacks
        is_known = (self.slacks < NEVER / 2) & ~np.isin(
            self._required_times.ends, self._required_times.borrowing.ends[0]
        )
        self._times += np.where(is_known, gaps if request.is_repair else np.maximum(gaps, 0.0), 0.0)[:, None]
        self.time(self.span * self._schedule.first_tau)

    def late_nets(self) -> Bools:
        """By net: whether a path through it misses its required time."""
        required = self._exact_required()
        return (required - self._engine.timing.latest[: len(required)]).min(axis=1) < 0

    def start_multipliers(self, cost: float) -> None:
        is_timed = self.slacks < NEVER / 2
        first = (
            self._schedule.first_multipliers * cost / max(self.span, 0.7 * self.period) / max(int(is_timed.sum()), 1)
        )
        self._multipliers[:], self._least = first, self._schedule.least_multiplier * first

    def set_least_prices(self, if_late: float, if_in_time: float) -> None:
        """Of each endpoint at zero slack.

        One that was long in time has so small a multiplier that any saving makes it late, and then stays so for long.
        """
        self._floors = np.where(self.slacks < 0, if_late, if_in_time) / float(self._engine.sweep["tau"][0])

    def price_delay(self, cost: float, rate: float, allowance: float = 0.0) -> None:
        """Move the multipliers at `rate`, within what delay can be worth beside `cost`, and set all required times.

        Lateness counts from `allowance` on.
        """
        engine, ends, tau = self._engine, self._required_times.ends, float(self._engine.sweep["tau"][0])
        most = self._schedule.most_multipliers * cost / self.period
        lateness = (-self.slacks - allowance) / tau
        steps = np.clip(lateness - self._target_relaxation(lateness, most), -1.0, 1.5)
        self._multipliers = np.maximum(self._multipliers * np.exp(rate * steps), np.maximum(self._floors, self._least))
        if self._multipliers.sum() > 2 * most:
            self._multipliers *= most / self._multipliers.sum()
        relaxation = self._target_relaxation(lateness, most)
        logarithms = np.log(self._multipliers) + _log_growth(lateness - relaxation)
        if relaxation > 0 and self._schedule.total_slack_share:
            logarithms = np.logaddexp(logarithms, self._for_total_slack(lateness, most * min(relaxation, 1.0)))
        self.delay_price = tau * float(np.exp(logarithms).sum())
        self.share_of_most = self.delay_price / (tau * most)
        soft = np.logaddexp.reduce((engine.timing.arrival[ends] - self._times) / tau, axis=1)
        shifts = np.where(self.slacks < NEVER / 2, tau * (soft - logarithms - np.log(tau)), 0.0)
        engine.timing.required[: int(engine.netlist.counts["nets"][0])] = NEVER
        engine.timing.required[ends] = np.where(self._times < NEVER / 2, self._times + shifts[:, None], NEVER)
        require_all(engine)

    def _for_total_slack(self, lateness: Floats, most: float) -> Floats:
        """Where the clock is out of reach, each late endpoint has a price too. Returns its logarithm."""
        each = self._schedule.total_slack_share * most / max(int((lateness > 0).sum()), 1)
        return np.log(each) - np.logaddexp(0.0, -lateness)

    def _target_relaxation(self, lateness: Floats, most: float) -> float:
        """When the clock is far out of reach, the multipliers explode.

        Returns the least delay to add to every required time, in units of tau, that keeps their sum below `most`.
        """

        def is_too_dear(relaxation: float) -> bool:
            return bool((self._multipliers * np.exp(_log_growth(lateness - relaxation))).sum() > most)

        low, high = 0.0, max(float(lateness.max()), 0.0) + 20.0
        if not is_too_dear(low):
            return low
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if is_too_dear(middle) else (low, middle)
        return high


def _log_growth(lateness: Floats) -> Floats:
    """Growth is exponential up to a lateness of 1, linear up to 4, and then flat."""
    return np.where(lateness > 1, 1 + np.log(np.clip(lateness, 1.0, 4.0)), lateness)
