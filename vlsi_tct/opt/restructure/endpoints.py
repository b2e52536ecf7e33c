"""The engine's endpoints: their slacks, and the multipliers that put a price on delay.

Only endpoints hold state. Each has a multiplier, which grows while it is late. Before a sweep its required time is set
so that its paths have the delay price `tau * multiplier * growth(lateness / tau)`.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.errors import InternalError
from vlsi_tct.opt.restructure.kernels.passes import require_all, require_exactly, time_all
from vlsi_tct.opt.restructure.setup.assembly import Setup
from vlsi_tct.opt.restructure.state.constants import NEVER, NONE
from vlsi_tct.opt.restructure.tuning import Schedule
from vlsi_tct.timing.timer import Timer

_BISECTIONS = 30


class Endpoints:
    cost: float
    penalties: float
    slacks: Floats

    def __init__(self, setup: Setup, timer: Timer, schedule: Schedule) -> None:
        self._schedule = schedule
        self._engine, self._required_times = engine, required_times = setup.engine, setup.required_times
        self.span, self._times = required_times.span, required_times.times.copy()
        engine.timing.arrival[required_times.starts] = engine.timing.latest[required_times.starts] = (
            required_times.start_times
        )
        self.time(self.span * self._schedule.first_tau)
        self._relax_exceptions(setup, timer)
        self._multipliers = np.zeros(len(required_times.ends))
        self._least = 0.0

    @property
    def period(self) -> float:
        """What the span would have to be for the worst path."""
        return self.span - min(float(self.slacks.min()), 0.0)

    def time(self, tau: float) -> None:
        """Time the netlist as it stands."""
        self._engine.sweep["tau"], self._engine.sweep["rate"] = tau, 1 / tau
        self._time_nets()
        if len(self._required_times.borrowing.opening):
            self._borrow()
            self._time_nets()
        self.slacks = (self._times - self._engine.timing.latest[self._required_times.ends]).min(axis=1)

    def _time_nets(self) -> None:
        is_acyclic, self.cost, self.penalties = time_all(self._engine)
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
        """Groups know nothing of `-through`. So such a pin is made as much faster as the timer finds it less critical.

        Likewise an endpoint is given more time if there were too many tags to keep apart.
        """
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
            engine.timing.pins["offset"][marked] -= np.maximum(real[marked] - own.min(axis=(1, 2, 3)), 0.0)
            self.time(self.span * self._schedule.first_tau)
        if not self._required_times.is_exact:
            nodes, real = timer.circuit.required_times["node"], np.full(len(graph.nets), NEVER)
            slacks = graph.nodes["required"][nodes] - graph.nodes["arrival"][nodes]
            np.minimum.at(real, timer.circuit.labels["signal"][nodes] // 2, slacks)
            self._times += np.maximum(real[self._required_times.ends] - self.slacks, 0.0)[:, None]
            self.time(self.span * self._schedule.first_tau)

    def start_multipliers(self, cost: float) -> None:
        is_timed = self.slacks < NEVER / 2
        first = (
            self._schedule.first_multipliers * cost / max(self.span, 0.7 * self.period) / max(int(is_timed.sum()), 1)
        )
        self._multipliers[:], self._least = first, self._schedule.least_multiplier * first

    def price_delay(self, cost: float, rate: float) -> None:
        """Move the multipliers at `rate`, within what delay can be worth beside `cost`, and set all required times."""
        engine, ends, tau = self._engine, self._required_times.ends, float(self._engine.sweep["tau"][0])
        most = self._schedule.most_multipliers * cost / self.period
        lateness = -self.slacks / tau
        steps = np.clip(lateness - self._target_relaxation(lateness, most), -1.0, 1.5)
        self._multipliers = np.maximum(self._multipliers * np.exp(rate * steps), self._least)
        if self._multipliers.sum() > 2 * most:
            self._multipliers *= most / self._multipliers.sum()
        logarithms = _log_growth(lateness - self._target_relaxation(lateness, most))
        soft = np.logaddexp.reduce((engine.timing.arrival[ends] - self._times) / tau, axis=1)
        shifts = np.where(self.slacks < NEVER / 2, tau * (soft - logarithms - np.log(tau * self._multipliers)), 0.0)
        engine.timing.required[: int(engine.netlist.counts["nets"][0])] = NEVER
        engine.timing.required[ends] = np.where(self._times < NEVER / 2, self._times + shifts[:, None], NEVER)
        require_all(engine)

    def _target_relaxation(self, lateness: Floats, most: float) -> float:
        """The least lateness to overlook, for all endpoints together to be worth at most `most` for each ns."""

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
