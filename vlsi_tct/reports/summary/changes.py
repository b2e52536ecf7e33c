"""The fields of a result that compare the final design with the input."""

from __future__ import annotations

import dataclasses

from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.physical.changes import DefChanges
from vlsi_tct.reports.summary import parts, placement
from vlsi_tct.results import Sizing
from vlsi_tct.session import Session


def explained(result: Sizing, before: Session, after: Session, in_def: DefChanges | None) -> Sizing:
    """The result with its tables by module and by register group, and with what changed in the placement."""
    ids = IdMap(before.design, after.design)
    fields = parts.by_part(result, ids)
    if before.placement and after.placement and in_def is not None:
        change = placement.change(ids, before.placement, after.placement)
        fields["placement"] = dataclasses.replace(
            change, removed_fillers=in_def.removed_fillers, unrouted_nets=in_def.unrouted_nets
        )
        fields["placement_map"] = placement.change_map(ids, before.placement, after.placement)
    return dataclasses.replace(result, **fields)
