"""Cost against clock period."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from vlsi_tct.api import Design, session_of
from vlsi_tct.arguments import Quantity, as_count, measure, thread_count
from vlsi_tct.core.errors import InputError
from vlsi_tct.opt.periods import decimals, given_period, shortest_period
from vlsi_tct.results import Figures, Sizing, Sweep
from vlsi_tct.session import Session
from vlsi_tct.studies import periods

_RELAXED = 1.2  # the default range ends at this many times the input's own period
_PROBES = 4  # in a round of the search; fixed, so that the number of cores changes no result
_FIRST_WINDOW = 0.04  # of the shortest period met so far
_PRECISION = 0.003
_MOST_ROUNDS = 8
_OWN_STRUCTURE = "Each bound holds for sizings of that point's netlist, and not for other structures."


def sweep(
    design: Design | Sizing,
    *,
    start: Quantity | None = None,
    stop: Quantity | None = None,
    points: int = 10,
    bound: bool = False,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Sweep:
    """Size the design for `points` periods from `start` to `stop`, and search for the shortest that can be met.

    Args:
        design: From `load`, or the result of `optimize`.
        start: The shortest period, below which the search does not go. By default about the shortest that can be met.
        stop: The longest. By default it lies beyond both the input's own and the given one, which is sized too.
        points: How many periods, evenly spaced. The search adds more.
        bound: Also prove a lower bound on the cost at those periods, and one on the period itself.
        threads: How many to use. By default all cores. The result does not depend on it.
        progress: Called with a line of text after each point.
        options: Those of `optimize`.

    Returns:
        A point for each period, with the text of its netlist.
    """
    session = session_of(design)
    periods.check_options(options)
    first, last = _range_end("start", start, session), _range_end("stop", stop, session)
    if as_count(points, "the number of points") < 2:
        raise InputError(f"a sweep needs at least 2 points, not {points}")
    if first and last and first >= last:
        raise InputError(f"the range of periods must rise, but runs from {first:g} ns to {last:g} ns")
    given, own = given_period(session), shortest_period(session)
    sweeper = _Sweeper(session, thread_count(threads), options, progress or (lambda _: None))
    low = first or sweeper.estimate_shortest(min(own or given, last or np.inf))
    high = last or max(_RELAXED * max(own or given, low), given)
    low = low if low < high else high / _RELAXED
    spaced = [*np.linspace(low, high, points).tolist(), *([given] if low < given < high else [])]
    sweeper.size(spaced)
    sweeper.search(first)
    period_bound, bound_note = sweeper.prove(spaced) if bound else (None, "")
    return Sweep(
        top=session.design.top,
        objective=options.get("objective", "area"),
        period_ns=given,
        input=periods.figures_at(session, own or given, threads),
        points=tuple(sweeper.points[period] for period in sorted(sweeper.points)),
        shortest_period_ns=sweeper.shortest,
        warnings=tuple(sweeper.warnings),
        period_bound_ns=period_bound,
        bound_note=bound_note,
        restructure=options.get("restructure", "none"),
    )


def _range_end(name: str, value: Quantity | None, session: Session) -> float:
    if value is None:
        return 0.0
    if period := measure(f"the {name} of the range", value, "s", session.design.libraries[0]):
        return period
    raise InputError(f"the {name} of the range must be more than zero")


def _rounded(wanted: Iterable[float]) -> set[float]:
    return {round(period, decimals(period)) for period in wanted}


class _Sweeper:
    """Every point is a sizing of the input, so `optimize` at its period gives the same netlist."""

    def __init__(
        self, session: Session, threads: int, options: dict[str, Any], progress: Callable[[str], None]
    ) -> None:
        self._session, self._threads, self._options, self._progress = session, threads, options, progress
        self._restructures = options.get("restructure", "none") != "none"
        self.points: dict[float, Figures] = {}
        self.warnings: dict[str, None] = {}

    @property
    def shortest(self) -> float | None:
        return min((period for period, point in self.points.items() if point.met), default=None)

    def estimate_shortest(self, reachable: float) -> float:
        """The period of the netlist that a clock far too fast leads to."""
        self._progress("finding the range")
        sizing = periods.size_at(
            self._session, reachable / (4 if self._restructures else 2), self._threads, self._options
        )
        return shortest_period(periods.result_of(self._session, sizing)) or reachable / _RELAXED

    def size(self, wanted: Iterable[float]) -> None:
        for period, sizing in self._sizings(_rounded(wanted) - self.points.keys(), bound=False):
            self._progress(f"point {len(self.points)}, at {period:g} ns: {'met' if sizing.after.met else 'missed'}")

    def prove(self, spaced: Iterable[float]) -> tuple[float | None, str]:
        """Give cost bounds to the shortest period met and to those of `spaced`. Returns the period bound, and a note.

        A bound costs several sizings, so the search's other points get none. The period bound comes from the
        nearest miss, and holds for the whole sweep only if all points have the input's structure.
        """
        shortest = self.shortest or math.inf
        wanted = {period for period in _rounded(spaced) | {shortest} if period in self.points}
        wanted = {period for period in wanted if self.points[period].met}
        missed = [period for period in self.points if period < shortest]
        wanted.update([max(missed)] if missed and not self._restructures else [])
        period_bound, notes = None, [_OWN_STRUCTURE] if self._restructures else []
        for period, sizing in self._sizings(wanted, bound=True):
            self._progress(f"bound at {period:g} ns")
            period_bound = period_bound or (None if self._restructures else sizing.period_bound_ns)
            notes.append(sizing.bound_note)
        return period_bound, " ".join(filter(None, dict.fromkeys(notes)))

    def _sizings(self, wanted: Iterable[float], bound: bool) -> Iterator[tuple[float, Sizing]]:
        """Make a point of each period. They run side by side, as the kernels release the interpreter's lock."""
        wanted = sorted(wanted)
        each = max(1, self._threads // max(1, len(wanted)))

        def size_one(period: float) -> Sizing:
            return periods.size_at(self._session, period, each, self._options, bound)

        with ThreadPoolExecutor(self._threads) as pool:
            for period, sizing in zip(wanted, pool.map(size_one, wanted), strict=True):
                figures = periods.figures(sizing.after, period)
                self.points[period] = dataclasses.replace(
                    figures, cost_bound=sizing.cost_bound, **periods.files_of(sizing)
                )
                self.warnings.update(dict.fromkeys(sizing.warnings))
                if sizing.timed_out:
                    self.warnings["the time limit cut some sizings short"] = None
                yield period, sizing

    def search(self, floor: float) -> None:
        """Narrow the gap between the shortest period that was met and the miss below it."""
        window = _FIRST_WINDOW
        for _ in range(_MOST_ROUNDS):
            if (met := self.shortest) is None:
                return
            missed = max((period for period in self.points if period < met), default=0.0)
            low = max(missed, floor, met * (1 - window))
            if met - low <= _PRECISION * met:
                return
            self.size(np.linspace(low, met, _PROBES + 2)[1:-1].tolist())
            window = min(2 * window, 0.5)
