"""The multipliers of the paths, which grow with their expected lateness; and the importances that follow from them."""

from __future__ import annotations

import math

import numpy as np

from vlsi_tct.bound.arrays import Paths
from vlsi_tct.bound.ascent.arrays import ArcState
from vlsi_tct.core.arrays import Floats, Records
from vlsi_tct.core.jit import kernel

_SLEW_WORTH = 0.25  # the delay that a ns of slew is taken to cause
_SPARE_SHARE = 0.05  # added to a slew share: any arc may come to set the slew
_NET_WORTH = 0.003  # of a net's importance, which each of its arcs has at least


@kernel
def reweigh(paths: Paths, delays: Floats, rate: float, shares: Floats, arrivals: Floats) -> None:
    """Multiply each path's share by `exp(rate * its delay)`. That makes `arrivals` smoothed maxima."""
    for node in range(len(arrivals)):
        into = range(paths.first_into[node], paths.first_into[node + 1])
        if not len(into):
            arrivals[node] = paths.start_times[node]
            continue
        latest, before, after = -np.inf, 0.0, 0.0
        for index in into:
            latest = max(latest, arrivals[paths.sources[index]] + delays[paths.arcs[index]])
        for index in into:
            before += shares[index]
            shares[index] *= math.exp(rate * (arrivals[paths.sources[index]] + delays[paths.arcs[index]] - latest))
            after += shares[index]
        for index in into:
            shares[index] /= after
        arrivals[node] = latest + math.log(after / before) / rate


@kernel
def gather_importances(arcs: Records[ArcState], of_arcs: Floats, of_signals: Floats) -> None:
    """`of_arcs` come in as their weights, and `of_signals` as zeros."""
    for number in range(len(arcs) - 1, -1, -1):
        arc = arcs[number]
        of_arcs[number] += _SLEW_WORTH * (arc.slew_share + _SPARE_SHARE) * of_signals[arc.target]
        of_arcs[number] += _NET_WORTH * (of_signals[arc.target] + of_signals[arc.target ^ 1])
        of_signals[arc.source] += of_arcs[number]
