"""Fillers take no room. Those that a cell comes to cover are removed at the end."""

from __future__ import annotations

import dataclasses

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.physical.model import BLOCKED, Placement
from vlsi_tct.physical.pins import instance_boxes


def covered_filler_components(design: LinkedDesign, placement: Placement) -> Ints:
    """The fillers of the DEF, in the netlist or not, that lie under a cell which can move."""
    floorplan = placement.floorplan
    if not len(fillers := np.flatnonzero(floorplan.is_filler_component)):
        return fillers
    plan, before, boxes = floorplan.plan, floorplan.component_boxes, instance_boxes(design, placement)
    taken = np.zeros(plan.site_count, bool)
    taken[plan.sites_touched(boxes[~placement.is_fixed & ~placement.is_filler])[1]] = True
    filler, sites = plan.sites_touched(before[fillers])
    return fillers[np.unique(filler[taken[sites]])]


def covered_fillers(design: LinkedDesign, placement: Placement) -> Ints:
    """Those of them that are instances of the design."""
    return np.flatnonzero(np.isin(placement.component, covered_filler_components(design, placement)))


def with_fillers_kept(placement: Placement, kept: Bools) -> Placement:
    """The fillers among the `kept` instances, such as those under dont_touch, become fixed cells."""
    if not (kept := kept & placement.is_filler).any():
        return placement
    floorplan, components = placement.floorplan, placement.component[kept]
    boxes = floorplan.component_boxes[components]
    sites, is_filler = floorplan.empty_sites.copy(), floorplan.is_filler_component.copy()
    sites[floorplan.plan.sites_touched(boxes)[1]], is_filler[components] = BLOCKED, False
    obstacles = np.concatenate([floorplan.obstacles, boxes])
    return dataclasses.replace(
        placement,
        floorplan=dataclasses.replace(floorplan, obstacles=obstacles, empty_sites=sites, is_filler_component=is_filler),
        is_fixed=placement.is_fixed | kept,
        is_filler=placement.is_filler & ~kept,
    )
