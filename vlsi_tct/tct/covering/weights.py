"""The cover LP by multiplicative weights, for instances on which solving LP after LP is too slow."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.clock import Clock
from vlsi_tct.tct.covering.chains import scale_to_cover
from vlsi_tct.tct.covering.grid import MAX_CELLS, Grid
from vlsi_tct.tct.covering.row_generation import Bracket
from vlsi_tct.tct.problem import Problem
from vlsi_tct.tct.sums import dot

_UNIT = 256  # what the lightest late chain weighs, at least; every step weighs 1 or more, so deep graphs need more
_WINDOW = 1.3  # chains are seen up to this many units
_ROUNDS = 600
_WORK = 6e9  # table cells, times the options and arcs that fill each
_FEWEST_ROUNDS = 20  # that are worth starting
_SHORT_RUN = 150  # rounds; a run of fewer takes longer strides
_KEPT_ENTRIES = 1 << 24  # of the chains that carry the bound


def multiply_weights(problem: Problem, cover: Floats, gap: float, clock: Clock) -> Bracket:
    """Bracket the cover LP, starting from the feasible point `cover`.

    Flow is sent along the lightest late chains, and each step's weight grows with the share of its price that the flow
    uses. The weights, scaled, are a cover; the flows, scaled, are a lower bound.
    """
    options, network = problem.options, problem.network
    unit = max(_UNIT, 4 * network.depth)
    width = int(_WINDOW * unit)
    rounds = min(_ROUNDS, int(_WORK / (width * (len(options.job) + len(network.before.item)))))
    if rounds < _FEWEST_ROUNDS or width * len(network.job) > MAX_CELLS:
        return Bracket(cover, 0.0, 0)
    grid, steps = Grid(problem, width), options.price > 0
    stride, window = (0.8, 0.35) if rounds < _SHORT_RUN else (0.3, 0.2)
    x, bound, rows = np.maximum(cover * unit, 1.0) * steps, 0.0, 0
    sent: list[tuple[Ints, Floats]] = []
    for done in range(rounds):
        q = np.clip(np.rint(x), steps, width)
        lightest = grid.weigh(q.astype(np.int64))
        found = scale_to_cover(options, q, lightest.astype(float), grid.live)
        cover = min(cover, found, key=lambda cover: dot(options.price, cover))
        if clock.left() == 0 or dot(options.price, cover) <= bound * (1 + gap):
            break
        calm, least = 1 - 0.75 * done / rounds, max(lightest.min(), 1)
        heaviest = float(min(least * (1 + calm * window), width - 1))
        chains = np.maximum(grid.chains(np.argsort(lightest, kind="stable")[: np.sum(lightest <= heaviest)]), 0)
        flow = _send(options.price, chains, x, q, heaviest, calm * stride)
        sent.append((chains[flow > 0], flow[flow > 0]))
        while len(sent) > done // 2 + 1 or sum(chains.size for chains, _ in sent[1:]) > _KEPT_ENTRIES:
            del sent[0]
        if (rounds - done) % (rounds // 4) == 0:
            bound = max(bound, _bound(options.price, sent))
        x, rows = np.clip(x * unit / least, 1e-3 * steps, 2 * width), rows + int(np.count_nonzero(flow))
    return Bracket(cover, max(bound, _bound(options.price, sent)), rows)


def _bound(price: Floats, sent: list[tuple[Ints, Floats]]) -> float:
    if not sent:
        return 0.0
    chains, flow = map(np.concatenate, zip(*sent, strict=True))
    for _ in range(6):  # the first makes the flows fit; the others let those grow that can
        _fit(price, chains, flow)
    return float(flow.sum())


@allocating_kernel
def _send(price: Floats, chains: Ints, x: Floats, q: Floats, heaviest: float, stride: float) -> Floats:
    """Send flow along each chain until it is heavier than `heaviest`, and return how much. Raises `x` and `q`."""
    flow = np.zeros(len(chains))
    for row, chain in enumerate(chains):
        while True:
            weight, amount = 0.0, np.inf
            for entry in chain:
                if price[entry] > 0:
                    weight, amount = weight + q[entry], min(amount, price[entry])
            if weight > heaviest or amount == np.inf:
                break
            flow[row] += amount
            for entry in chain:
                if price[entry] > 0:
                    growth = x[entry] * stride * (amount / price[entry])
                    x[entry] += growth
                    q[entry] += growth
    return flow


@allocating_kernel
def _fit(price: Floats, chains: Ints, flow: Floats) -> None:
    """Divide each flow by the largest load / price on its chain. No step is then loaded beyond its price."""
    load = np.zeros(len(price))
    for row, chain in enumerate(chains):
        for entry in chain:
            load[entry] += flow[row]
    for row, chain in enumerate(chains):
        worst = 0.0
        for entry in chain:
            if price[entry] > 0:
                worst = max(worst, load[entry] / price[entry])
        if worst > 0:
            flow[row] /= worst
