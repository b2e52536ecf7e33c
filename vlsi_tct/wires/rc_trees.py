"""The resistors of a SPEF file as trees on the nets of a design, each rooted at its driver."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.spef.networks import Networks
from vlsi_tct.formats.spef.reader import Parasitics
from vlsi_tct.wires.parasitics import design_nets, included_pin_loads
from vlsi_tct.wires.records import NONE, RcTrees

_ROUNDING = 1e-3  # a share of a net's total that its capacitors may miss because the file has few digits


def rc_trees(design: LinkedDesign, parasitics: Parasitics, warnings: Warnings) -> RcTrees:
    """A net whose resistors form no tree from one driver to all its pins is left out, with a warning."""
    assert parasitics.read_networks is not None
    networks, nets = parasitics.read_networks(), design_nets(design, parasitics)
    owner = np.repeat(np.arange(len(nets)), np.diff(networks.first_node))  # the file's net of each node
    pin = _node_pins(design, networks, nets[owner])
    drives = np.append(design.pin_role & Direction.OUTPUT != 0, False)  # the last entry is for NONE
    is_resistor = networks.resistor_ends[:, 0] != networks.resistor_ends[:, 1]
    ends, resistances = networks.resistor_ends[is_resistor], networks.resistance[is_resistor]
    order, parent = _search(len(owner), ends, np.flatnonzero(drives[pin]))

    def count(nodes: Ints | Bools) -> Ints:
        return np.bincount(owner[nodes], minlength=len(nets))

    def of_design_net(pins: Bools) -> Ints:
        return np.bincount(design.pin_net[pins], minlength=design.net_count + 1)[nets]

    node_count, driver_count = np.diff(networks.first_node), of_design_net(drives[:-1])
    faults = {
        "a second description under another name": np.bincount(nets + 1)[nets + 1] > 1,
        "several drivers": driver_count > 1,
        "a missing pin": count(pin != NONE) < of_design_net(np.ones(len(design.pin_net), bool)),
        "an open": count(order) < node_count,
        "a resistor loop": count(ends[:, 0]) >= node_count,
    }
    is_wanted = (nets != NONE) & (driver_count > 0) & (count(ends[:, 0]) > 0)
    is_tree = is_wanted & ~np.any(list(faults.values()), axis=0)
    _warn(parasitics, faults, is_wanted & ~is_tree, warnings)

    resistance = np.zeros((len(owner), 2))
    resistance[np.where(parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])] = resistances
    listed = _with_shortfall(networks.capacitance, parasitics.capacitance, owner, pin != NONE)
    capacitance = np.maximum(listed - np.append(included_pin_loads(design, parasitics), 0)[pin, None], 0)
    kept = order[is_tree[owner[order]]]
    kept = kept[np.argsort(nets[owner[kept]], kind="stable")]
    net, place = nets[owner[kept]], np.full(len(owner) + 1, NONE)
    place[kept] = np.arange(len(kept)) - np.searchsorted(net, net)
    return RcTrees(net, place[parent[kept]], pin[kept], resistance[kept], capacitance[kept])


def _with_shortfall(capacitance: Floats, totals: Floats, owner: Ints, is_pin: Bools) -> Floats:
    """What a net's capacitors lack of its stated total is shared among its pins, which is where OpenROAD omits it."""
    shortfall = totals.copy()
    np.subtract.at(shortfall, owner, capacitance)
    shortfall[shortfall <= _ROUNDING * totals] = 0.0
    shares = is_pin / np.maximum(np.bincount(owner, is_pin, len(totals)), 1)[owner]
    return capacitance + shortfall[owner] * shares[:, None]


def _node_pins(design: LinkedDesign, networks: Networks, node_net: Ints) -> Ints:
    """The pin at each node. One that the design lacks, or has on another net, is just a node of the wire."""
    nodes = {found: node for node, name in networks.pins if (found := design.names.find_pin(name)) is not None}
    pins, places = np.fromiter(nodes, np.int64), np.fromiter(nodes.values(), np.int64)
    fits = design.pin_net[pins] == node_net[places]
    pin = np.full(len(node_net), NONE)
    pin[places[fits]] = pins[fits]
    return pin


def _search(count: int, ends: Ints, roots: Ints) -> tuple[Ints, Ints]:
    """The nodes that resistors join to `roots`, breadth first, and the parent of each node; a root's is `count`."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and only this needs it

    sources, targets = np.append(ends[:, 0], np.full(len(roots), count)), np.append(ends[:, 1], roots)
    joins = csr_array((np.ones(len(sources)), (sources, targets)), shape=(count + 1, count + 1))
    order, parent = csgraph.breadth_first_order(joins, count, directed=False)
    return order[1:], parent[:-1]


def _warn(parasitics: Parasitics, faults: dict[str, Bools], is_faulty: Bools, warnings: Warnings) -> None:
    """One warning, which counts each net under its first fault."""
    is_reduced = np.isin(np.arange(len(is_faulty)), list(parasitics.reduced))
    left, parts = is_faulty | is_reduced, []
    total = int(left.sum())
    for fault, has_it in {"a reduced model (*R_NET)": is_reduced, **faults}.items():
        if len(nets := np.flatnonzero(left & has_it)):
            example = f"{parasitics.names[nets[0]]}, line {parasitics.lines[nets[0]]}"
            parts.append(f"{len(nets):,} with {fault} ({'such as ' if len(nets) > 1 else ''}{example})")
        left = left & ~has_it
    if parts:
        subject = "1 net is" if total == 1 else f"{total:,} nets are"
        message = f"{subject} timed with lumped loads and no wire delay: {'; '.join(parts)}"
        warnings.add("SPEF files with nets that are no trees", message, parasitics.file)
