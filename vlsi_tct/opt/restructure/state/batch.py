"""What the threads of a sweep share: the roots that they search side by side, and the moves that they propose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bits64, Float32, Float64, Int32, Ints, Record, Records, new_records
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

COPIES = 2  # of the design, and so the batches that are under way
GATE_MOVE, REGROUPING = 1, 2  # bits for the local moves, which are all but remaps


class ProposalRow(Record):
    root: Int32
    local_moves: Int32  # that are likely to gain
    seed: Bits64  # of the random numbers for its searches
    search: Int32  # the kind that found a remap, or NONE
    child: Int32  # of that remap's window
    least_gain: Float64  # that it must still have when its turn comes


class VisitRow(Record):
    """By net: how it stood when it was last searched."""

    signature: Int32  # a hash of its gate and of those at its inputs
    price: Float32
    repeats: Int32  # how many searches in a row have found it so
    rest: Int32  # sweeps for which it is passed over, if it stays so


class Proposals(NamedTuple):
    """Of the batches under way: row `COPIES * place + copy` is for a place in the batch that is searched in a copy."""

    rows: Records[ProposalRow]
    remaps: Records[CandidateRow]
    visits: Records[VisitRow]  # by net


class Batches(NamedTuple):
    """The roots of one call of the threads, and how far these have come."""

    roots: Ints
    seeds: Ints  # of each root's random numbers
    starts: Ints  # into those two
    listed: Ints  # one number: the batches whose proposals are ready to be searched
    # By batch, how many roots:
    due: Ints
    taken: Ints  # a thread may count on beyond those that are due
    searched: Ints


def new_proposals(batch_size: int, nets: int) -> Proposals:
    rows = COPIES * batch_size
    return Proposals(new_records(ProposalRow, rows), new_records(CandidateRow, rows), new_records(VisitRow, nets))


def new_batches(roots: Ints, seeds: Ints, starts: Ints) -> Batches:
    return Batches(roots, seeds, starts, np.zeros(1, np.int64), *np.zeros((3, len(starts) - 1), np.int64))
