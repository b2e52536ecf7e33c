"""The state of one netlist: its slack, its costs and its violations."""

from __future__ import annotations

from typing import Any

from vlsi_tct.core.arrays import Ints
from vlsi_tct.power.model import PowerModel
from vlsi_tct.reports.summary import slacks
from vlsi_tct.reports.summary.cells import cell_uses
from vlsi_tct.reports.summary.paths import Changes, bottlenecks, located, worst_paths
from vlsi_tct.reports.summary.violations import Explain, broken_rules
from vlsi_tct.results import CornerTiming, Timing
from vlsi_tct.session import Session
from vlsi_tct.timing.scenes import Scenes


def timing(
    session: Session,
    scenes: Scenes,
    cells: Ints,
    model: PowerModel,
    *,
    paths: int,
    max_fanout: int | None = None,
    changes: Changes | None = None,
    explain: Explain | None = None,
) -> Timing:
    """`cells` are those of the instances, on which the scenes are timed and the power `model` is made."""
    design = session.design
    late = {corner: slacks.of_scene(timer) for corner, timer in scenes.late.items()}
    early = {corner: slacks.of_scene(timer) for corner, timer in scenes.early.items()}
    setup, hold = slacks.least(late.values()), slacks.least(early.values()) if early else None
    rules = broken_rules(scenes.late, cells, max_fanout, explain)
    drawn = model.by_cell()
    uses = cell_uses(design, cells, session.classes, {cell: p.internal + p.switching for cell, p in drawn.items()})
    corners = {
        corner: CornerTiming(
            **_figures(late[corner], early.get(corner)),
            slew_violations=rules["slew"].pins_by_corner[corner],
            load_violations=rules["load"].pins_by_corner[corner],
        )
        for corner in late
    }
    by_clock = slacks.by_clock(scenes.late.values())
    return Timing(
        **_figures(setup, hold),
        corners=corners,
        worst_corner=min(late, key=lambda corner: late[corner].worst),
        endpoint_slacks=slacks.NamedSlacks(design, setup),
        hold_slacks={} if hold is None else slacks.NamedSlacks(design, hold),
        by_clock=by_clock,
        bottlenecks=bottlenecks(scenes.late, cells, by_clock) if paths else (),
        by_kind=slacks.by_kind(scenes.late.values()),
        paths=located(worst_paths(scenes.late, cells, paths, changes or {}), session),
        hold_paths=located(worst_paths(scenes.early, cells, paths, changes or {}), session),
        wire_length_um=session.corners[0].wires.total_length,
        instances=len(cells),
        cells=uses,
        area=sum(use.area for use in uses),
        leakage_w=sum(use.leakage_w for use in uses),
        internal_w=sum(power.internal for power in drawn.values()),
        switching_w=sum(power.switching for power in drawn.values()),
        power_w=sum(use.power_w for use in uses),
        slew_violations=rules["slew"].pins,
        load_violations=rules["load"].pins,
        fanout_violations=rules["fanout"].pins,
        violations=tuple(violation for rule in rules.values() for violation in rule.by_pin),
        net_violations=tuple(violation for rule in rules.values() for violation in rule.by_net),
        violating_nets={name: rule.nets for name, rule in rules.items()},
    )


def _figures(setup: slacks.Slacks, hold: slacks.Slacks | None) -> dict[str, Any]:
    """The fields that a corner and the whole have in common."""
    figures = {"wns_ns": setup.worst, "tns_ns": setup.total_negative, "late_endpoints": setup.failing}
    if hold is not None:
        figures |= {"hold_wns_ns": hold.worst, "hold_tns_ns": hold.total_negative, "early_endpoints": hold.failing}
    return figures
