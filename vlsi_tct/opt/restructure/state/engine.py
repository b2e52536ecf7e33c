"""The whole of the engine's state, which every kernel takes by reference.

A move has three steps. It is *found* and *priced*, which reads the netlist and writes only to the workspaces; then it
is *committed*, on one thread. So several threads can search at once, each with engines from `for_searching`,
in a copy of the design in which nothing is being committed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Records
from vlsi_tct.core.threads import all_unshared
from vlsi_tct.opt.restructure.state.library import LibraryState
from vlsi_tct.opt.restructure.state.netlist import NetlistState
from vlsi_tct.opt.restructure.state.placement import PlacementState, WireWorkspace, new_wire_workspace
from vlsi_tct.opt.restructure.state.remapping import RemapSearch, RemapWorkspace, new_remap_workspace
from vlsi_tct.opt.restructure.state.timing import SweepRow, TimingState
from vlsi_tct.opt.restructure.state.workspace import Workspace, new_workspace
from vlsi_tct.opt.restructure.tuning import Limits, Search
from vlsi_tct.physical.sites import SiteMap


class Engine(NamedTuple):
    # Read only:
    library: LibraryState
    limits: Limits
    search: Search
    remap_search: RemapSearch
    sweep: Records[SweepRow]  # one row
    # Written by commits, and by updates of timing:
    netlist: NetlistState
    timing: TimingState
    placement: PlacementState
    # Of one thread:
    work: Workspace
    wire_work: WireWorkspace
    remap: RemapWorkspace


def with_other_copy(engine: Engine) -> Engine:
    """With room of its own for all that searches read of the design, but for the map of sites."""

    def blank(state: Any, *fields: str) -> Any:
        arrays = {field: getattr(state, field) for field in fields}
        return state._replace(**{field: np.zeros(array.shape, array.dtype) for field, array in arrays.items()})

    return engine._replace(
        netlist=blank(engine.netlist, "nets", "pins"),
        timing=blank(engine.timing, "nets", "pins", "arrival", "required", "pin_required"),
        placement=blank(engine.placement, "wires", "nodes", "pin_nodes"),
    )


def for_searching(copies: Sequence[Engine], sites: SiteMap) -> tuple[Engine, ...]:
    """The same copies with one thread's workspaces. Its searches take all times as they stand, stale or not."""
    engine = copies[0]
    nets, pins = len(engine.netlist.nets), len(engine.netlist.pins)
    work, wire_work = new_workspace(nets, pins, len(engine.work.reference)), new_wire_workspace(engine.placement)
    remap = new_remap_workspace(nets, len(engine.library.families), engine.remap_search)
    work, wire_work, remap = map(all_unshared, (work, wire_work, remap))
    return tuple(
        each._replace(placement=each.placement._replace(sites=sites), work=work, wire_work=wire_work, remap=remap)
        for each in copies
    )
