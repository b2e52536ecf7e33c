"""What only the text of the netlist says."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.editing.writing import unpatchable
from vlsi_tct.design.hierarchy import BITS, LEAVES
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.design.supplies import Supplies

UNCONNECTED = 0  # the number of the supplies of an instance that is written without any


class Spelling(NamedTuple):
    fixed_instances: Bools  # whose statements cannot be patched
    preprocessed_nets: Bools  # that text under an `ifdef names
    marked_nets: Bools  # with an attribute such as dont_touch or keep

    @classmethod
    def of(cls, design: LinkedDesign) -> Spelling:
        hierarchy = design.hierarchy
        found = cls(*(np.zeros(count, bool) for count in (len(design.instance_cell), *[design.net_count] * 2)))
        for number, body in enumerate(hierarchy.bodies):
            first, fixed = hierarchy.first[hierarchy.scope_body == number], unpatchable(hierarchy.netlist, body)
            found.fixed_instances[first[:, LEAVES, None] + np.flatnonzero(fixed.leaves)] = True
            found.preprocessed_nets[design.bit_net[first[:, BITS, None] + np.flatnonzero(fixed.bits)]] = True
            found.marked_nets[design.bit_net[first[:, BITS, None] + np.array([*body.module.kept_bits], int)]] = True
        return found


class SupplyNets(NamedTuple):
    of_instance: Ints  # a number, shared by the instances that have the same nets on the same supply pins
    is_supply: Bools  # by net

    @classmethod
    def of(cls, design: LinkedDesign) -> SupplyNets:
        hierarchy = design.hierarchy
        found = cls(np.zeros(len(design.instance_cell), np.int32), np.zeros(design.net_count, bool))
        numbers: dict[Hashable, int] = {frozenset(): UNCONNECTED}
        for number, body in enumerate(hierarchy.bodies):
            supplies = Supplies(design, body)
            for first in hierarchy.first[hierarchy.scope_body == number] if any(supplies.sets) else ():
                nets = {bit: int(design.bit_net[first[BITS] + bit]) for bit in supplies.bits}
                found.is_supply[list(nets.values())] = True
                # Each module may declare `supply1 VDD` for itself, and mean the one supply of that name.
                names = body.module.bit_names
                keys = {bit: net if design.net_value[net] == NO_VALUE else names[bit] for bit, net in nets.items()}
                sets = (frozenset((pin, keys.get(bit, bit)) for pin, bit in each) for each in supplies.sets)
                own = np.array([numbers.setdefault(each, len(numbers)) for each in sets])
                found.of_instance[first[LEAVES] : first[LEAVES] + len(supplies.leaf_set)] = own[supplies.leaf_set]
        return found

    def carried(self, id_map: IdMap) -> SupplyNets:
        """For an edited design. That is far quicker than to go through its connections again."""
        if not self.of_instance.any():
            return SupplyNets(np.zeros(len(id_map.new.instance_cell), np.int32), np.zeros(id_map.new.net_count, bool))
        return SupplyNets(self.of_instance[id_map.origins], np.append(self.is_supply, False)[id_map.nets])
