"""The whole of the engine's state, which every kernel takes by reference.

A move has three steps. It is *found* and *priced*, which reads the netlist and writes only to the workspaces; then it
is *committed*, on one thread. So several threads can search at once, each with an engine from `for_another_thread`,
for as long as nothing is committed.
"""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.core.arrays import (
    Records,
)
from vlsi_tct.opt.restructure.state.library import LibraryState
from vlsi_tct.opt.restructure.state.netlist import NetlistState
from vlsi_tct.opt.restructure.state.placement import PlacementState, WireWorkspace, new_wire_workspace
from vlsi_tct.opt.restructure.state.remapping import RemapSearch, RemapWorkspace, new_remap_workspace
from vlsi_tct.opt.restructure.state.timing import SweepRow, TimingState
from vlsi_tct.opt.restructure.state.workspace import Workspace, new_workspace
from vlsi_tct.opt.restructure.tuning import Limits, Search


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


def for_another_thread(engine: Engine) -> Engine:
    """The same design with workspaces of its own. Its searches take all times as they stand, stale or not."""
    nets, pins = len(engine.netlist.nets), len(engine.netlist.pins)
    return engine._replace(
        work=new_workspace(nets, pins, len(engine.work.reference)),
        wire_work=new_wire_workspace(engine.placement),
        remap=new_remap_workspace(nets, len(engine.library.families), engine.remap_search),
    )
