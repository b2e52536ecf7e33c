"""The timer's start times and required times, by group of paths.

The timer tells paths apart by tags, of which there may be hundreds. Tags whose required times differ by one amount at
every endpoint can share a column, once their times are shifted by that amount. Most designs then need one group.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import kernel
from vlsi_tct.opt.restructure.state.constants import NEVER
from vlsi_tct.timing.timer import Timer

_MOST_TAGS = 63  # that are told apart, each by a bit; the least critical share the last
_MOST_GROUPS = 6
_AGREEMENT = 2e-3  # of the span


class Borrowing(NamedTuple):
    """For each way through a latch: where it ends and starts, as a net and a column, and what can be borrowed."""

    ends: tuple[Ints, Ints]
    starts: tuple[Ints, Ints]
    opening: Floats  # times in the column of the end
    latest: Floats
    shift: Floats  # from that column's time to the start's


class RequiredTimes:
    """`starts` and `ends` are nets; `start_times` and `times` have a row for each, by column."""

    def __init__(self, timer: Timer, margin: float) -> None:
        graph, labels = timer.graph, timer.circuit.labels
        self._timer, self._signals = timer, labels["signal"]
        is_start = np.diff(graph.nets["first_arc"]) == 0
        self.starts, self.ends = np.flatnonzero(is_start), np.flatnonzero(graph.nets["is_end"][:-1])
        self.span = _span(timer)
        launches = np.flatnonzero(is_start[self._signals // 2])
        self._bit = self._number_tags(launches)
        self._group_tags(self._by_tag(launches))
        self.times -= margin
        self.start_times = np.full((len(self.starts), 2 * self.groups), -NEVER)
        bits, rows = self._bit[launches], np.searchsorted(self.starts, self._signals[launches] // 2)
        np.maximum.at(
            self.start_times, (rows, self._column(launches, bits)), graph.nodes["arrival"][launches] + self._shift[bits]
        )
        self.borrowing = self._borrowing(margin)

    def _number_tags(self, launches: Ints) -> Ints:
        """The bit of each node at which paths start."""
        nodes, tags = self._timer.graph.nodes[launches], self._timer.circuit.labels["tag"][launches]
        by_slack = tags[np.argsort(nodes["required"] - np.maximum(nodes["arrival"], -NEVER), kind="stable")]
        distinct, first = np.unique(by_slack, return_index=True)
        bits = np.zeros(len(self._signals), np.int64)
        bits[launches] = np.minimum(np.argsort(np.argsort(first)), _MOST_TAGS - 1)[np.searchsorted(distinct, tags)]
        return bits

    def _by_tag(self, launches: Ints) -> Floats:
        """The required time of each bit at each end and edge: infinite if none, NaN if no arcs lead there."""
        graph, rows = self._timer.graph, self._timer.circuit.required_times
        self._reached, joined = np.zeros(len(graph.nodes), np.int64), np.zeros(len(graph.signals), np.int64)
        self._reached[launches] = 1 << self._bit[launches]
        np.bitwise_or.at(joined, self._signals[launches], self._reached[launches])
        live = graph.arcs[:-1][np.diff(graph.arcs["first_tagged_arc"]) > 0]
        _spread(self._reached, graph.tagged_arcs["source"].copy(), graph.tagged_arcs["target"].copy())
        _spread(joined, live["source"].copy(), live["target"].copy())
        bits = np.arange(self._bit.max(initial=0) + 1)
        table = np.where(joined.reshape(-1, 2)[self.ends] >> bits[:, None, None] & 1, np.inf, np.nan)
        bit, row = np.nonzero(self._reached[rows["node"]] >> bits[:, None] & 1)
        signals = self._signals[rows["node"][row]]
        np.minimum.at(
            table, (bit, np.searchsorted(self.ends, signals // 2), signals % 2), self._timer.required_times[row]
        )
        return table

    def _group_tags(self, by_tag: Floats) -> None:
        groups: list[Floats] = []
        self._group, self._shift = np.zeros(len(by_tag), np.int64), np.zeros(len(by_tag))
        self.is_exact = len(by_tag) < _MOST_TAGS
        for bit, times in enumerate(by_tag):
            fits = [_fit(times, group, _AGREEMENT * self.span) for group in groups]
            best = min(range(len(fits)), key=lambda index: fits[index][0], default=None)
            if best is None or (fits[best][0] and len(groups) < _MOST_GROUPS):
                self._group[bit] = len(groups)
                groups.append(times)
            else:
                self.is_exact &= not fits[best][0]
                self._group[bit], self._shift[bit] = best, fits[best][1]
                groups[best] = np.fmin(groups[best], times + self._shift[bit])
        self.groups = len(groups)
        self.times: Floats = np.fmin(np.concatenate(groups, axis=1), NEVER)

    def _column(self, nodes: Ints, bits: Ints) -> Ints:
        return 2 * self._group[bits] + self._signals[nodes] % 2

    def _borrowing(self, margin: float) -> Borrowing:
        timer, latches = self._timer, self._timer.latches
        opening = timer.required_times[latches.rows]
        latest, relation = latches.most(timer.graph, opening), timer.circuit.required_times["relation"][latches.rows]
        bits, rows = np.nonzero(self._reached[latches.nodes] >> np.arange(len(self._group))[:, None] & 1)
        bits, rows = bits[latches.through[rows] >= 0], rows[latches.through[rows] >= 0]
        ends, starts, shift = latches.nodes[rows], latches.through[rows], self._shift[bits]
        return Borrowing(
            ends=(self._signals[ends] // 2, self._column(ends, bits)),
            starts=(self._signals[starts] // 2, self._column(starts, self._bit[starts])),
            opening=opening[rows] + shift,
            latest=np.maximum(latest[rows] - margin, opening[rows]) + shift,
            shift=self._shift[self._bit[starts]] - shift - relation[rows],
        )


@kernel
def _spread(bits: Ints, sources: Ints, targets: Ints) -> None:
    """Along arcs in topological order."""
    for arc in range(len(sources)):
        bits[targets[arc]] |= bits[sources[arc]]


def _fit(times: Floats, group: Floats, tolerance: float) -> tuple[int, float]:
    """At how many ends a tag's required times disagree with a group's after the best shift, and that shift."""
    is_shared, are_finite = ~np.isnan(times) & ~np.isnan(group), np.isfinite(times) & np.isfinite(group)
    gaps = group[are_finite] - times[are_finite]
    shift = float(np.median(gaps)) if len(gaps) else 0.0
    return int(
        (is_shared & (np.isinf(times) != np.isinf(group))).sum() + (np.abs(gaps - shift) > tolerance).sum()
    ), shift


def _span(timer: Timer) -> float:
    """What the path to the worst endpoint is allowed: the time between its clock edges."""
    rows = timer.circuit.required_times
    nodes = timer.graph.nodes[rows["node"]]
    can_borrow = np.isin(np.arange(len(rows)), timer.latches.rows)
    slacks = np.where(can_borrow, NEVER, timer.required_times - nodes["arrival"])
    is_near_worst = slacks <= slacks.min() + 0.1 * abs(slacks.min())
    return max(float(np.abs(rows["relation"][is_near_worst]).max()), 1e-3)
