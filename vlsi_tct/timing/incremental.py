"""Swapping cells, and re-timing only what a swap reaches. The result equals a full pass, bit for bit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Float64, Floats, Int64, Record, Records, new_records
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.arrays import Graph, LibraryPinRow, PinRow
from vlsi_tct.timing.propagate import (
    arcs_of_gate,
    arcs_out_of,
    net_slack,
    net_violation,
    nodes_of,
    pins_of,
    update_arrivals,
    update_delays,
)

_BIG_NET = 64  # pins; the limits of a larger net only tighten from swap to swap, until `reset_limits`


class ChangeRow(Record):
    """What one `retime` did."""

    lateness: Float64  # growth of the sum of negative slacks, as a positive number
    squared: Float64  # growth of the sum of their squares
    excess: Float64  # growth of the sum of `net_violation`
    worst: Float64  # the least slack among the endpoints whose slack fell
    worsened: Int64  # how many nets passed a limit, or broke hold, by more than before
    work: Int64  # arcs visited, never reset: a clock that is the same on every machine


class Frontier(NamedTuple):
    """What incremental timing keeps between swaps."""

    pending: NDArray[np.uint64]  # a bit for each net that waits to be timed
    slack: Floats  # of each net beyond a check
    excess: Floats  # of each net
    arrivals: Floats  # room for those of one net
    change: Records[ChangeRow]  # one row


def new_frontier(graph: Graph) -> Frontier:
    """For a graph that is timed. It stays valid as long as every change goes through `schedule` and `retime`."""
    count = len(graph.nets) - 1
    widest = np.diff(graph.nets["first_node"]).max(initial=0)
    frontier = Frontier(
        np.zeros(count // 64 + 1, np.uint64),
        np.zeros(count),
        np.zeros(count),
        np.zeros(widest),
        new_records(ChangeRow, 1),
    )
    _survey(graph, frontier)
    return frontier


@kernel
def _survey(graph: Graph, frontier: Frontier) -> None:
    for net in range(len(graph.nets) - 1):
        frontier.slack[net] = net_slack(graph, net) if graph.nets[net].is_end else np.inf
        frontier.excess[net] = net_violation(graph, net)


@inline
def library_pin_of(graph: Graph, gate: int, model: int, pin: int) -> LibraryPinRow:
    return graph.library_pins[graph.models[model].first_library_pin + pin - graph.gates[gate].first_pin]


@inline
def pin_limits(pin: PinRow, library_pin: LibraryPinRow) -> tuple[Any, Any]:
    """The slew and load that `pin` may have as `library_pin` of a cell, in single precision."""
    slew, load = min(pin.slew_rule, library_pin.slew_limit), min(pin.load_rule, library_pin.load_limit)
    return np.float32(slew * pin.slew_allowance), np.float32(load * pin.load_allowance)


@inline
def _gather_limits(graph: Graph, index: int) -> None:
    net = graph.nets[index]
    net.slew_limit = net.load_limit = np.inf
    for pin in graph.net_pins[net.first_pin : graph.nets[index + 1].first_pin]:
        net.slew_limit = min(net.slew_limit, graph.pins[pin].slew_limit)
        net.load_limit = min(net.load_limit, graph.pins[pin].load_limit)


@kernel
def reset_limits(graph: Graph) -> None:
    """Derive the limits of all pins and nets from the present cells and allowances."""
    for gate in range(len(graph.gates) - 1):
        for index in pins_of(graph, gate):
            pin = graph.pins[index]
            pin.slew_limit, pin.load_limit = pin_limits(
                pin, library_pin_of(graph, gate, graph.gates[gate].model, index)
            )
    for pin in graph.pins[graph.gates[len(graph.gates) - 1].first_pin :]:  # ports
        pin.slew_limit, pin.load_limit = pin.slew_rule * pin.slew_allowance, pin.load_rule * pin.load_allowance
    for net in range(len(graph.nets) - 1):
        _gather_limits(graph, net)


@inline
def _swap_pin(graph: Graph, pin: PinRow, old: LibraryPinRow, new: LibraryPinRow) -> None:
    net = graph.nets[pin.net]
    for edge in range(2):
        if new.load[edge] != old.load[edge]:
            graph.signals[2 * pin.net + edge].load += new.load[edge] - old.load[edge]
            net.stale = True
    limits = pin_limits(pin, new)
    if limits != (pin.slew_limit, pin.load_limit):
        drives = limits[1] != pin.load_limit
        pin.slew_limit, pin.load_limit = limits
        if drives or graph.nets[pin.net + 1].first_pin - net.first_pin <= _BIG_NET:
            _gather_limits(graph, pin.net)
        else:
            net.slew_limit = min(net.slew_limit, pin.slew_limit)


@inline
def swap(graph: Graph, gate: int, member: int) -> None:
    """Give `gate` the cell at position `member` of its family, and mark the nets whose delays are now stale."""
    old, new = graph.gates[gate].model, graph.gates[gate].base + member
    graph.gates[gate].model = new
    for pin in pins_of(graph, gate):
        _swap_pin(graph, graph.pins[pin], library_pin_of(graph, gate, old, pin), library_pin_of(graph, gate, new, pin))
    for index in arcs_of_gate(graph, gate):
        arc = graph.arcs[index]
        arc.table += graph.models[new].first_table - graph.models[old].first_table
        graph.nets[arc.target // 2].stale = True


@inline
def _enqueue(frontier: Frontier, net: int) -> None:
    frontier.pending[net >> 6] |= np.uint64(1) << np.uint64(net & 63)


@inline
def schedule(graph: Graph, frontier: Frontier, gate: int) -> None:
    """Queue the nets around a gate that was swapped."""
    for pin in pins_of(graph, gate):
        _enqueue(frontier, graph.pins[pin].net)
    for arc in arcs_of_gate(graph, gate):
        _enqueue(frontier, graph.arcs[arc].target // 2)


@inline
def _account(graph: Graph, frontier: Frontier, net: int) -> None:
    change = frontier.change[0]
    if graph.nets[net].is_end and not graph.nets[net].is_early:
        slack, before = net_slack(graph, net), frontier.slack[net]
        if slack < before:
            change.worst = min(change.worst, slack)
        change.lateness += min(before, 0.0) - min(slack, 0.0)
        change.squared += min(slack, 0.0) ** 2 - min(before, 0.0) ** 2
        frontier.slack[net] = slack
    else:
        excess = net_violation(graph, net)
        change.excess += excess - frontier.excess[net]
        change.worsened += excess > frontier.excess[net]
        frontier.excess[net] = excess


@inline
def _retime_net(graph: Graph, frontier: Frontier, net: int) -> None:
    nodes = nodes_of(graph, net)
    for node in nodes:
        frontier.arrivals[node - nodes.start] = graph.nodes[node].arrival
    changed = update_delays(graph, net)
    update_arrivals(graph, net)
    for node in nodes:
        changed |= frontier.arrivals[node - nodes.start] != graph.nodes[node].arrival
    _account(graph, frontier, net)
    frontier.change[0].work += 1 + graph.nets[net + 1].first_arc - graph.nets[net].first_arc
    if changed:
        for arc in arcs_out_of(graph, net):
            _enqueue(frontier, graph.arcs[arc].target // 2)


@kernel
def retime(graph: Graph, frontier: Frontier, floor: float) -> None:
    """Time the queued nets and all that they change. Required times are left as they were.

    Stops as soon as an endpoint's slack falls below `floor`. The rest stays queued, for after the swap is undone.
    """
    change = frontier.change[0]
    change.lateness = change.squared = change.excess = 0.0
    change.worst, change.worsened = np.inf, 0
    change.work += len(frontier.pending) // 32
    for word in range(len(frontier.pending)):
        while frontier.pending[word]:
            bits = frontier.pending[word]
            frontier.pending[word] = bits & (bits - np.uint64(1))
            _retime_net(graph, frontier, 64 * word + int(trailing_zeros(bits)))
            if change.worst < floor:
                return
