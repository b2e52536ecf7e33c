"""Late chains, which are the rows of the cover LP, and what the searches for them have in common.

Chains are the rows of a 2-D array of option entries. Short ones are padded with entry 0, which is no step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.jit import allocating_kernel
from vlsi_tct.tct.network import Network
from vlsi_tct.tct.options import Options

VIOLATED = 1 - 1e-8  # a late chain that is lighter than this is worth a row
MAX_CHAIN_ENTRIES = 1 << 23  # returned by one search


class Separation(NamedTuple):
    """What a search at a point x finds."""

    chains: Ints  # late, and of weight below 1 at x
    cover: Floats  # a feasible point, near x if x is nearly feasible


def live_steps(options: Options, network: Network) -> Bools:
    """The steps that lie on some late chain. No other is worth buying."""
    slowest = options.time[options.cheapest]
    room = network.job_min(network.slack(slowest), np.inf) + slowest
    return (options.time > room[options.job]) & (options.price > 0)


def first_cover(options: Options, network: Network) -> Floats:
    """A feasible point: a step's value is the share of its job's all-fastest slack that the slower option takes."""
    fastest = options.time[options.fastest]
    slack = network.job_min(network.slack(fastest), np.inf)
    return scale_to_cover(options, options.time - fastest[options.job], slack, live_steps(options, network))


def scale_to_cover(options: Options, weight: Floats, lightest: Floats, live: Bools) -> Floats:
    """A feasible point from any weights, given that no late chain through job v weighs less than lightest[v]."""
    least = lightest[options.job]
    share = np.divide(weight, least, out=np.ones(len(weight)), where=weight < least)
    return options.monotone(share * live)


def strengthen(options: Options, chains: Ints, surplus: Floats) -> Ints:
    """Speed up the jobs of chains that are late by `surplus` while they stay late. Such rows imply the old ones."""
    # Dropping a step from a row raises the bound most where the step is cheap, and leaves room where it is short.
    with np.errstate(over="ignore"):
        rank = (options.time[chains] - options.time[chains - 1]) * options.price[chains]
    chains = np.take_along_axis(chains, np.argsort(rank, axis=1, kind="stable"), axis=1)
    _speed_up(options, chains, surplus)
    return np.sort(np.where(options.price[chains] > 0, chains, 0), axis=1)


@allocating_kernel
def _speed_up(options: Options, chains: Ints, surplus: Floats) -> None:
    """Overwrites `chains`."""
    for row in range(len(chains)):
        left, changed = surplus[row], True
        while changed:
            changed = False
            for column in range(chains.shape[1]):
                entry = chains[row, column]
                if options.price[entry] > 0 and options.time[entry] - options.time[entry - 1] < left:
                    left -= options.time[entry] - options.time[entry - 1]
                    chains[row, column], changed = entry - 1, True
