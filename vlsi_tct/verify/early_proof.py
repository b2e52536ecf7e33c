"""A proof that starts as soon as a structure is known, and goes on while that is sized, written and read again."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.forks import Job
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.model import LinkedDesign


class EarlyProof:
    """That `edited` behaves as `original`, cut at these instances of that."""

    def __init__(
        self, original: LinkedDesign, edited: LinkedDesign, cut_points: Callable[[], Bools], threads: int
    ) -> None:
        self._edited = edited
        self._job = Job(lambda: _is_proved(IdMap(original, edited), cut_points()), threads)

    def cancel(self) -> None:
        self._job.cancel()

    def holds_for(self, written: LinkedDesign, classes: Ints) -> bool:
        """Whether the proof succeeds, and `written` is the design that was proved but for its sizes."""
        return is_only_resized(IdMap(self._edited, written), classes) and self._job.result()


def _is_proved(id_map: IdMap, cut_points: Bools) -> bool:
    from vlsi_tct.verify.equivalence import Verdict, prove_edits  # swaps do not pay for loading the solver

    return prove_edits(id_map, cut_points).verdict is Verdict.PROVED


def is_only_resized(ids: IdMap, classes: Ints) -> bool:
    """Cells of one class have the same pins and behaviour, so the same connections then prove the same function."""
    old, new = ids.old, ids.new
    if (old.cell_index, old.port_names, old.port_directions) != (new.cell_index, new.port_names, new.port_directions):
        return False
    if not np.array_equal(np.sort(ids.instances), np.arange(len(old.instance_cell))):
        return False
    if not np.array_equal(classes[old.instance_cell[ids.instances]], classes[new.instance_cell]):
        return False
    # Each pin, and each name of a wire, pairs a net of one design with a net of the other.
    named = np.flatnonzero(ids.bits != NEW)
    olds = np.append(old.pin_net[ids.pins], old.bit_net[ids.bits[named]])
    news = np.append(new.pin_net, new.bit_net[named])
    to_old, to_new = np.zeros(new.net_count, np.int64), np.zeros(old.net_count, np.int64)
    to_old[news], to_new[olds] = olds, news
    pairs = (to_old[news], olds), (to_new[olds], news), (old.net_value[olds], new.net_value[news])
    return all(np.array_equal(*pair) for pair in pairs)
