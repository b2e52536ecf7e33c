"""The steps of the ascent, and how their temperatures and rates fall."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from vlsi_tct.bound.arrays import SLEWS, Multipliers, Relaxation
from vlsi_tct.bound.ascent.arrays import copy_decisions, copy_nets, new_state
from vlsi_tct.bound.ascent.marginals import find_marginals, new_scratch
from vlsi_tct.bound.ascent.paths import gather_importances, reweigh
from vlsi_tct.bound.ascent.prices import WORK_ROWS, price_options, price_slews
from vlsi_tct.bound.certificate import conserve, normalised
from vlsi_tct.bound.snapshot import Hints
from vlsi_tct.bound.workers import Workers
from vlsi_tct.core.arrays import Floats, spans


@dataclass(frozen=True)
class Tuning:
    """Temperatures are shares of a typical arc's delay. A pair is a first and a last value."""

    work: float = 4e7  # options of arcs, over all the passes in which the multipliers of the paths move
    climbs: tuple[int, int] = (60, 400)  # the fewest and most such passes
    time_shares: tuple[float, float, float] = (0.3, 0.6, 0.4)  # of what is left of a time limit, for the three stages
    warm_passes: int = 8  # before the multipliers of the paths move, so that prices can catch up
    full_passes: int = 3  # the first of those skip no option
    cool_passes: int = 6  # after they stop
    temperatures: tuple[float, float] = (0.008, 0.002)
    warm_heat: float = 4.0  # times the first temperature, at the start; much more makes a tight clock look out of reach
    cool_heat: float = 0.5  # times the last, at the end
    arc_heat: float = 0.5  # of its net's temperature
    most_heat: float = 8.0  # for a net of no importance
    heated_below: float = 0.02  # of the mean importance
    path_rates: tuple[float, float] = (18.0, 5.0)  # the exponent for a path that is late by a whole period
    guess_rate: float = 30.0  # likewise, for a start without the sizer's multipliers
    ramp: float = 0.1  # of the passes, over which that rate comes in
    end_steps: tuple[float, float] = (-0.5, 0.25)  # the least and greatest exponent for one endpoint
    delay_step: float = 0.1  # of a typical delay: the most that an expected one may rise in a pass
    option_rate: float = 0.8  # of the step that would bring agreement if nothing else moved
    slew_rate: float = 0.8
    first_share: float = 0.01  # the least at the start, and from then on
    least_share: float = 1e-4
    first_end: float = 0.02  # of the mean multiplier of the endpoints, added to each at the start
    least_end: float = 1e-5  # of a usual one, which each keeps
    least_importance: float = 1e-4  # of that
    first_slew_share: float = 0.05  # beside 1 for the arc that sets the slew
    least_slew_share: float = 1e-3


TUNING = Tuning()


class Ascent:
    """With no costs it seeks the shortest period, and the multipliers of the deadlines keep a sum of 1."""

    def __init__(self, relaxation: Relaxation, hints: Hints, workers: Workers) -> None:
        self._relaxation, self._workers = relaxation, workers
        self._state = state = new_state(relaxation, hints)
        gates, paths, arcs = relaxation.gates, relaxation.paths, state.nets.arcs
        self._has_costs = bool(gates.costs.any())
        self._copy_nets, self._targets = copy_nets(relaxation), arcs["target"].astype(np.int64)
        self._most_options = int(np.diff(gates.first_option).max())
        self._most_points = int(state.nets.near_points.max())
        self._delays, self._arrivals = hints.delays.copy(), np.zeros(len(paths.start_times))
        self._span = max(float(np.abs(paths.stretches).max()), float(np.abs(paths.required_times).max()), 1e-6)
        self._shares, self._ends = np.maximum(hints.shares, TUNING.first_share), hints.ends
        if not hints.ends.any():
            self._guess_paths()
        self._ends = self._ends + TUNING.first_end * self._ends.mean()
        self._ends /= 1.0 if self._has_costs else self._ends.sum()
        usual = len(gates.first_option) / self._span if self._has_costs else 1.0
        self._least_end = TUNING.least_end * usual / len(self._ends)
        sets_slew = hints.output_slews >= self._greatest(hints.output_slews)
        arcs["slew_share"] = normalised(TUNING.first_slew_share + sets_slew, self._targets)
        self._weigh()
        weights = conserve(paths, self._ends, self._shares, len(arcs))[0]
        self._typical_delay = max(float((weights * np.abs(hints.delays)).sum() / weights.sum()), 1e-6 * self._span)
        self._passes = 0

    def warm(self, progress: float) -> None:
        """One pass of the first stage. `progress` runs from 0 to 1 in each."""
        self._pass(
            TUNING.temperatures[0] * (TUNING.warm_heat + (1 - TUNING.warm_heat) * progress),
            self._passes < TUNING.full_passes,
        )

    def climb(self, progress: float) -> None:
        rate = _between(TUNING.path_rates, progress) * min(progress / TUNING.ramp, 1.0)
        self._move_paths(rate / self._span)
        self._weigh()
        self._pass(_between(TUNING.temperatures, progress), False)

    def cool(self, progress: float) -> None:
        self._pass(TUNING.temperatures[1] * TUNING.cool_heat**progress, progress > 0.5)

    def multipliers(self) -> Multipliers:
        state, gates = self._state, self._relaxation.gates
        copies, counts = state.options.copies[:-1], np.diff(gates.first_option)[copy_decisions(self._relaxation)]
        entries = spans(SLEWS * copies["first_block"].astype(np.int64), counts)
        prices = state.options.prices.ravel()[entries] * np.repeat(copies["importance"], counts)
        return Multipliers(
            ends=self._ends.copy(),
            shares=self._shares.copy(),
            slew_shares=state.nets.arcs["slew_share"].astype(float),
            slew_prices=state.slews.prices * self._arc_importances[:, None],
            driver_prices=prices[: len(gates.slew_limits)],
            pin_prices=prices[len(gates.slew_limits) :],
            anchors=state.nets.anchors.copy(),
        )

    def _greatest(self, slews: Floats) -> Floats:
        """For each arc, the greatest among the arcs into its target."""
        greatest = np.full(len(self._state.nets.anchors), 1e-9)
        np.maximum.at(greatest, self._targets, slews)
        return greatest[self._targets]

    def _guess_paths(self) -> None:
        """Multipliers that favour the latest paths, and make the whole span of time worth the cheapest design."""
        paths, rate = self._relaxation.paths, TUNING.guess_rate / self._span
        reweigh(paths, self._delays, rate, self._shares, self._arrivals)
        lateness = self._arrivals[paths.ends] - paths.required_times
        ends = np.exp(rate * (lateness - lateness.max()))
        self._ends = ends / ends.sum() * len(self._relaxation.gates.first_option) / self._span
        self._shares = np.maximum(self._shares, TUNING.first_share)

    def _move_paths(self, rate: float) -> None:
        paths, arcs = self._relaxation.paths, self._state.nets.arcs
        self._shares = np.maximum(self._shares, TUNING.least_share)
        reweigh(paths, self._delays, rate, self._shares, self._arrivals)
        lateness = self._arrivals[paths.ends] - paths.required_times
        if not self._has_costs:  # at the period at which the paths are on time on average
            lateness -= paths.stretches * (self._ends * lateness).sum() / (self._ends * paths.stretches).sum()
        self._ends = np.maximum(self._ends * np.exp(np.clip(rate * lateness, *TUNING.end_steps)), self._least_end)
        self._ends /= 1.0 if self._has_costs else self._ends.sum()
        slews = arcs["slew"].astype(float)
        growth = np.exp(np.maximum(slews, 0.0) / self._greatest(slews) - 1)
        arcs["slew_share"] = normalised(np.maximum(arcs["slew_share"], TUNING.least_slew_share) * growth, self._targets)

    def _weigh(self) -> None:
        """Derive the weights and importances from the multipliers of the paths."""
        state, arcs, targets = self._state, self._state.nets.arcs, self._targets
        weights = conserve(self._relaxation.paths, self._ends, self._shares, len(arcs))[0]
        floor = TUNING.least_importance * self._least_end
        of_arcs, of_signals = weights + floor, np.zeros(len(state.nets.anchors))
        gather_importances(arcs, of_arcs, of_signals)
        of_nets = np.maximum(np.bincount(targets // 2, of_arcs, len(of_signals) // 2), floor)
        arcs["weight"], arcs["importance"] = weights / of_nets[targets // 2], of_arcs / of_nets[targets // 2]
        arcs["source_share"] = of_arcs / of_signals[arcs["source"]]
        state.slews.signals["importance"][:-1] = of_signals / np.repeat(of_nets, 2)
        state.options.copies["importance"][:-1] = of_nets[self._copy_nets]
        mean = of_nets[np.diff(state.nets.rows["first_arc"]) > 0].mean()
        self._arc_importances = of_arcs
        self._heats = np.minimum(1 + TUNING.heated_below * mean / of_nets, TUNING.most_heat)

    def _pass(self, temperature: float, is_full: bool) -> None:
        """Move the prices by the last probabilities, and find the next."""
        state, share, count = self._state, self._workers.share, len(self._heats)
        nets, copies = state.nets, state.options.copies
        temperatures = temperature * self._typical_delay * self._heats
        nets.rows["temperature"][:-1] = temperatures
        nets.arcs["temperature"] = TUNING.arc_heat * temperatures[self._targets // 2]
        copies["temperature"][:-1] = temperatures[self._copy_nets]
        copies["temperature"][count:-1] /= np.sqrt(np.diff(nets.rows["first_pin"])[self._copy_nets[count:]])
        share(len(state.decisions.first_copy) - 1, self._price_options)
        share(2 * count if self._passes else 0, self._price_slews)
        share(count, functools.partial(self._find_marginals, -1 if is_full else self._passes))
        self._delays = np.minimum(nets.arcs["delay"], self._delays + TUNING.delay_step * self._typical_delay)
        self._passes += 1

    def _price_options(self, low: int, high: int) -> None:
        room = np.empty((self._most_options // SLEWS + 1, SLEWS), np.float32)
        price_options(self._state.options, self._state.decisions, TUNING.option_rate, room, low, high)

    def _price_slews(self, low: int, high: int) -> None:
        nets, tables, slews, *_ = self._state
        work, spare = np.empty((WORK_ROWS, SLEWS)), np.empty((1, SLEWS), np.float32)
        price_slews(nets.rows, nets.arcs, slews, tables.grid, TUNING.slew_rate, work, spare, low, high)

    def _find_marginals(self, turn: int, low: int, high: int) -> None:
        nets, tables, slews, options, _ = self._state
        find_marginals(
            nets, tables, slews, options, new_scratch(self._most_options, self._most_points), turn, low, high
        )


def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
