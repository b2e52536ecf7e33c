"""Where the cells of a placed design are, the wires between them, and what a thread writes while it prices those.

Positions are in micrometres. All pins of a gate count as lying at its centre; those of fixed cells and ports lie where
they are. So a pin is where its owner is. A net and the aliases below it have one wire, which is a Steiner tree.

Wire delays are Elmore delays, with a resistance that is lowered for what a resistor hides from the driver.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Flag, Float32, Float64, Floats, Int32, Ints, Record, Records, new_records
from vlsi_tct.opt.restructure.state.constants import LONG_LIST, MOST_CELLS, MOST_INPUTS, SLOTS
from vlsi_tct.physical.sites import Move, SiteMap, new_moves
from vlsi_tct.wires.steiner.tree import TreeNode, tree_workspace

BRANCH_NODES = 2 * (LONG_LIST + 1)  # the room for the tree of one branch


class NetWireRow(Record):
    """By net: where its driver is, and its wire."""

    x: Float32
    y: Float32
    occupant: Int32  # of the site map: the cell that drives it, or NONE
    has_wire: Flag  # False for an alias, a pin, and a net that nothing can change
    is_stale: Flag  # a pin has come, gone or moved since the tree was built
    first_node: Int32
    nodes: Int32  # zero if its tree is too large to keep
    room: Int32  # for nodes
    scale: Float32  # on its resistance and capacitance, so that they agree with a SPEF file
    length: Float32
    length_per_pin: Float32
    shared_resistance: Float32  # the delay that a pF anywhere on it adds to a typical sink


class WireNodeRow(Record):
    """A pin or a Steiner point. The first node of a tree is its top, and each other comes after its parent.

    The wire from a parent may take any shortest way, so all of the box between the two counts as on the tree.
    """

    x: Float32
    y: Float32
    delay: Float32  # in a net: from the driver. In a branch: from here to its sinks, weighted by their delay prices
    parent: Int32  # counted from the top
    pin: Int32  # or NONE
    uses: Int32  # its children and its pin


class PlacementState(NamedTuple):
    is_placed: bool  # if not, the arrays are empty
    sites: SiteMap  # a gate that the design lacks is the occupant `instances + net`
    instances: int
    instance_nets: Ints  # the net that an instance's occupant drives
    model_cells: Ints
    wires: Records[NetWireRow]
    nodes: Records[WireNodeRow]
    node_count: Ints  # one number
    pin_nodes: Ints  # the row of `nodes` that each pin had when its tree was built
    most_pins: int  # that a wire can have
    units: float  # of the site map, in a um
    row_height: float
    resistance: float  # of a um
    capacitance: float
    wire_cost: float
    free_density: float  # up to which crowding costs nothing
    crowding_cost: float  # for each unit of density beyond that, and each square unit of a cell
    slew_per_delay: float  # of a wire


class TreeSumRow(Record):
    """For a node of the tree that is being built. The first two count all that lies beyond it, and its own pin."""

    load: Float64
    weight: Float64
    delay: Float64
    place: Int32  # in the order of `WireNodeRow`


class NodeMarkRow(Record):
    cut_stamp: Int32
    uses: Int32  # that are left


class SlotWireRow(Record):
    """The wire of a slot of the window."""

    x: Float64  # of its driver
    y: Float64
    scale: Float64
    removed_length: Float64
    shared_resistance: Float64
    # The point of what is left that is nearest to the last one asked for, and to the root:
    asked_x: Float64
    asked_y: Float64
    distance: Float64
    delay: Float64
    has_root_point: Flag
    root_x: Float64
    root_y: Float64
    # What the candidate at hand adds:
    added_length: Float64
    longest_delay: Float64
    branch: Int32  # or NONE
    last_input: Int32  # the candidate's last that joined it, or NONE


class BranchWireRow(Record):
    """The tree that joins the sinks of a branch."""

    nodes: Int32
    length: Float64
    load: Float64  # of pins and wire
    x: Float64  # the centre of its sinks
    y: Float64
    old_delay: Float64  # that their wires have now, weighted by their delay prices
    spread: Float64  # how much more than that mean the farthest sink has
    # As the candidate at hand drives it:
    delay: Float64
    from_x: Float64  # the ends of the wire that leads to it
    from_y: Float64
    to_x: Float64
    to_y: Float64


class WireWorkspace(NamedTuple):
    pins: Ints  # the sinks of the tree that is being built
    tree: Records[TreeNode]
    sums: Records[TreeSumRow]
    node_marks: Records[NodeMarkRow]
    slots: Records[SlotWireRow]
    branches: Records[BranchWireRow]
    branch_nodes: Records[WireNodeRow]
    input_delays: Floats  # of the wire to each input of a candidate
    coordinates: Floats  # of the neighbours of one cell: all x, and then all y
    weights: Floats  # of those
    moves: Records[Move]
    lifted: Ints  # occupants that have given up their sites for a moment


def new_wire_workspace(placement: PlacementState) -> WireWorkspace:
    tree = tree_workspace(placement.most_pins + 1)
    return WireWorkspace(
        pins=np.zeros(len(placement.pin_nodes), np.int32),
        tree=tree,
        sums=new_records(TreeSumRow, len(tree)),
        node_marks=new_records(NodeMarkRow, len(placement.nodes)),
        slots=new_records(SlotWireRow, SLOTS),
        branches=new_records(BranchWireRow, 2),
        branch_nodes=new_records(WireNodeRow, 2 * BRANCH_NODES),
        input_delays=np.zeros(MOST_CELLS * MOST_INPUTS),
        coordinates=np.zeros(2 * (MOST_INPUTS + 1)),
        weights=np.zeros(MOST_INPUTS + 1),
        moves=new_moves(),
        lifted=np.zeros(SLOTS, np.int32),
    )
