"""Which nets of an edited design still have the wire that they had in the input."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.wires.records import NONE, RcTrees


@dataclass(frozen=True, eq=False)
class Unchanged:
    """A net is unchanged if it has just the pins of one net of the input, none of which has moved."""

    old_net: Ints  # for each net: the one that it is in the input, or NONE if it has changed
    ancestor: Ints  # for each net: where its driver was in the input, or else another of its pins; NONE if all are new
    new_net: Ints  # for each net of the input: the inverse of `old_net`
    new_pin: Ints  # for each pin of the input, and then for NONE

    def carried(self, trees: RcTrees) -> RcTrees:
        """The input's trees of the unchanged nets, renumbered."""
        kept = trees.take(self.new_net[trees.net] != NONE)
        return dataclasses.replace(kept, net=self.new_net[kept.net], pin=self.new_pin[kept.pin])


def find_unchanged(id_map: IdMap, has_moved: Bools) -> Unchanged:
    """`has_moved` is by pin of the new design."""
    old, new = id_map.old, id_map.new
    pins = np.flatnonzero(id_map.pins != NEW)
    old_pins, nets, old_count = id_map.pins[pins], new.pin_net[pins], len(old.pin_net)
    first = np.full(new.net_count, 2 * old_count)  # drivers rank before the other pins
    np.minimum.at(first, nets, old_pins + np.where(new.pin_role[pins] & Direction.OUTPUT, 0, old_count))
    ancestor = np.concatenate([old.pin_net, old.pin_net, [NONE]])[first]

    stays = (old.pin_net[old_pins] == ancestor[nets]) & ~has_moved[pins]
    staying = np.bincount(nets[stays], minlength=new.net_count)
    is_same = (staying > 0) & (staying == np.bincount(new.pin_net, minlength=new.net_count))
    is_same &= staying == np.bincount(old.pin_net, minlength=old.net_count + 1)[ancestor]
    new_net, new_pin = np.full(old.net_count, NONE), np.full(old_count + 1, NONE)
    new_net[ancestor[is_same]], new_pin[old_pins] = np.flatnonzero(is_same), pins
    return Unchanged(np.where(is_same, ancestor, NONE), ancestor, new_net, new_pin)
