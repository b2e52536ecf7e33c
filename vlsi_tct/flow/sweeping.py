"""Cost against clock period."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Unpack

import numpy as np

from vlsi_tct.errors import InputError
from vlsi_tct.flow import periods
from vlsi_tct.inputs import Inputs, Quantity, measure, thread_count
from vlsi_tct.pipeline import Design
from vlsi_tct.results import Figures, Sizing, Sweep

_RELAXED = 1.2  # the default range ends at this many times the input's own period
_PROBES = 4  # in a round of the search; fixed, so that the number of cores changes no result
_FIRST_WINDOW = 0.04  # of the shortest period met so far
_PRECISION = 0.003
_MOST_ROUNDS = 8


def sweep(
    design: Design,
    *,
    start: Quantity | None = None,
    stop: Quantity | None = None,
    points: int = 10,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Unpack[periods.SizingOptions],
) -> Sweep:
    """Size the design for `points` periods from `start` to `stop`, and search for the shortest that can be met.

    By default the range runs from about that shortest period to beyond both the input's own and the given one, which
    is sized too. The search goes no lower than a `start` that is given. Other arguments are those of `optimize`.
    """
    inputs = design._inputs
    first, last = _bound("start", start, inputs), _bound("stop", stop, inputs)
    if points < 2:
        raise InputError(f"a sweep needs at least 2 points, not {points}")
    if first and last and first >= last:
        raise InputError(f"the range of periods must rise, but runs from {first:g} ns to {last:g} ns")
    given, own = periods.given_period(inputs), periods.shortest_period(inputs)
    sweeper = _Sweeper(inputs, thread_count(threads), options, progress or (lambda _: None))
    low = first or sweeper.estimate_shortest(min(own or given, last or np.inf))
    high = last or max(_RELAXED * max(own or given, low), given)
    low = low if low < high else high / _RELAXED
    sweeper.size([*np.linspace(low, high, points).tolist(), *([given] if low < given < high else [])])
    sweeper.search(first)
    return Sweep(
        top=inputs.design.top,
        objective=options.get("objective", "area"),
        period_ns=given,
        input=periods.figures_at(inputs, own or given, threads),
        points=tuple(sweeper.points[period] for period in sorted(sweeper.points)),
        shortest_period_ns=sweeper.shortest,
        warnings=tuple(sweeper.warnings),
    )


def _bound(name: str, value: Quantity | None, inputs: Inputs) -> float:
    if value is None:
        return 0.0
    if period := measure(f"the {name} of the range", value, "s", inputs.design.libraries[0]):
        return period
    raise InputError(f"the {name} of the range must be more than zero")


class _Sweeper:
    """Every point is a sizing of the input, so `optimize` at its period gives the same netlist."""

    def __init__(
        self, inputs: Inputs, threads: int, options: periods.SizingOptions, progress: Callable[[str], None]
    ) -> None:
        self._inputs, self._threads, self._options, self._progress = inputs, threads, options, progress
        self.points: dict[float, Figures] = {}
        self.warnings: dict[str, None] = {}

    @property
    def shortest(self) -> float | None:
        return min((period for period, point in self.points.items() if point.met), default=None)

    def estimate_shortest(self, reachable: float) -> float:
        """The period of the netlist that a clock far too fast leads to."""
        self._progress("finding the range")
        sizing = periods.size_at(self._inputs, reachable / 2, self._threads, self._options)
        return periods.shortest_period(periods.with_swaps(self._inputs, sizing)) or reachable / _RELAXED

    def size(self, wanted: Iterable[float]) -> None:
        """Side by side, on threads: the kernels release the interpreter's lock."""
        fresh = sorted({round(period, periods.decimals(period)) for period in wanted} - self.points.keys())
        each = max(1, self._threads // max(1, len(fresh)))

        def size_one(period: float) -> Sizing:
            return periods.size_at(self._inputs, period, each, self._options)

        with ThreadPoolExecutor(self._threads) as pool:
            for period, sizing in zip(fresh, pool.map(size_one, fresh), strict=True):
                self.points[period] = periods.figures(sizing.after, period)
                self.warnings.update(dict.fromkeys(sizing.warnings))
                if sizing.timed_out:
                    self.warnings["the time limit cut some sizings short"] = None
                self._progress(f"point {len(self.points)}, at {period:g} ns: {'met' if sizing.after.met else 'missed'}")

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
