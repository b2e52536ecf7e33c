"""What the threads of a sweep share: the roots that they search side by side, and the moves that they propose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bits64, Float32, Float64, Int32, Ints, Record, Records, new_records
from vlsi_tct.opt.restructure.state.workspace import CandidateRow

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


class Batch(NamedTuple):
    count: Ints  # type: ignore[assignment]  # one number: the proposals in use
    proposals: Records[ProposalRow]
    remaps: Records[CandidateRow]  # by proposal
    visits: Records[VisitRow]


def new_batch(size: int, nets: int) -> Batch:
    return Batch(
        count=np.zeros(1, np.int64),
        proposals=new_records(ProposalRow, size),
        remaps=new_records(CandidateRow, size),
        visits=new_records(VisitRow, nets),
    )
