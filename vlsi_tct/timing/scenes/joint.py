"""Timing several scenes in one stacked graph, whose cells a sizer changes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, offsets
from vlsi_tct.core.jit import kernel
from vlsi_tct.core.threads import Team
from vlsi_tct.timing.arrays import Graph
from vlsi_tct.timing.graph.roles import Role
from vlsi_tct.timing.incremental import swap
from vlsi_tct.timing.propagate import time_forward
from vlsi_tct.timing.scenes.stacking import Places, stack
from vlsi_tct.timing.timer import Timer

_FEW = 0.02  # of the instances: swapping so few leaves reconvergence credits about as they were


class JointTimer:
    """The scenes' timers work out what is held, and this copies it: start and required times, some slews and loads.

    With one scene there is nothing to copy, and `graph` is that scene's own.
    """

    def __init__(
        self, late: Sequence[Timer], early: Sequence[Timer] = (), hold_floors: Sequence[Floats] = (), threads: int = 1
    ) -> None:
        """The timers are exact, on the same cells. Hold slack counts from `hold_floors`, by scene and endpoint."""
        self.late, self.early, self.timers = list(late), list(early), [*late, *early]
        self.graph, self.places, self.copies = stack([timer.circuit for timer in self.timers])
        self.is_stacked = len(self.timers) > 1
        self.team = Team(threads, self.graph.levels) if self.is_stacked else late[0].team
        self.has_cached_times = any(timer.has_cached_times for timer in self.timers)
        self.design = late[0].circuit.design
        self.node_signals = np.empty(len(self.graph.nodes), np.int32)
        for timer, places in self.scenes():
            self.node_signals[places.nodes] = places.signals(timer.circuit.labels["signal"])
        # The setup required times and endpoints, of one late scene after another.
        circuits = [timer.circuit for timer in late]
        self.first_endpoint = offsets([len(circuit.endpoints) for circuit in circuits])
        self.required_nodes = np.concatenate(
            [p.nodes[c.required_times["node"]] for c, p in zip(circuits, self.places, strict=False)]
        )
        self.row_endpoint = np.concatenate(
            [c.row_endpoint + first for c, first in zip(circuits, self.first_endpoint, strict=False)]
        )
        self.ends = np.unique(self.required_nodes)
        self._hold_floors = hold_floors
        self._has_latches = any(np.any(timer.circuit.virtuals["role"] == Role.LATCH_OPEN) for timer in late)
        clocked = self.design.pin_instance[late[0].circuit.clocks.reached()] if self.is_stacked else np.zeros(0, int)
        self._clocked = clocked[clocked >= 0]  # the instances that load a clock
        if self.is_stacked:
            self._copy_held_times()

    def scenes(self) -> list[tuple[Timer, Places]]:
        return list(zip(self.timers, self.places, strict=True))

    def members(self) -> Ints:
        """The cell of each instance, as its place in its family."""
        return _members(self.graph, len(self.design.instance_cell))

    def forward(self) -> None:
        self.team.run(time_forward, self.graph)

    def set_margin(self, margin: float, others: Sequence[Timer] = ()) -> None:
        """Make every setup required time earlier, and refresh. `others` are late scenes that are not in the stack."""
        for timer in (*self.late, *others):
            self._give_cells(timer)
            timer.set_margin(margin)
        if self.is_stacked:
            self.refresh_scenes(self.early)
            self._copy_held_times()

    def set_hold_floors(self, floors: Sequence[Floats]) -> None:
        self._hold_floors = floors
        self.refresh()

    def refresh(self) -> None:
        """Make every arrival and required time exact, in the stack and in its scenes."""
        self.refresh_scenes(self.timers)
        if self.is_stacked:
            self._copy_held_times()

    def balance(self) -> None:
        """See `Timer.balance`. Held times stay as they are if the swaps since they were copied can barely move them."""
        if not self.is_stacked:
            self.late[0].balance()
        elif self.has_cached_times and (self._has_latches or self._may_have_moved()):
            for timer in self.timers:
                self._give_cells(timer)
                timer.balance()
            self._copy_held_times()
        else:
            self.forward()

    def update_scenes(self) -> None:
        """Let the late scenes' own graphs show the present slews and loads."""
        if self.is_stacked:
            self.refresh_scenes(self.late)

    def refresh_scenes(self, timers: Sequence[Timer]) -> None:
        """Make these timers exact on the present cells. They may be of scenes that are not in the stack."""
        for timer in timers:
            self._give_cells(timer)
            timer.refresh()

    def end_slacks(self) -> Floats:
        """The setup slack of each endpoint, in one late scene after another."""
        ends, slacks = self.graph.nodes.take(self.required_nodes), np.full(self.first_endpoint[-1], np.inf)
        np.minimum.at(slacks, self.row_endpoint, ends["required"] - ends["arrival"])
        return slacks

    def _give_cells(self, timer: Timer) -> None:
        if timer.graph is not self.graph:
            _swap_all(timer.graph, self.members())

    def _may_have_moved(self) -> bool:
        is_swapped = self.members() != self._copied_members
        return bool(is_swapped[self._clocked].any() or is_swapped.mean() > _FEW)

    def _copy_held_times(self) -> None:
        graph, self._copied_members = self.graph, self.members()
        for (timer, places), floors in zip(self.scenes(), [*[None] * len(self.late), *self._hold_floors], strict=True):
            own, circuit = timer.graph, timer.circuit
            first, ends = circuit.starts["node"], circuit.required_times["node"]
            graph.nodes["arrival"][places.nodes[first]] = own.nodes["arrival"][first]
            floor = 0.0 if floors is None else floors[circuit.row_endpoint]
            graph.nodes["required"][places.nodes[ends]] = own.nodes["required"][ends] - floor
            undriven = np.flatnonzero(np.repeat(np.diff(own.nets["first_arc"]) == 0, 2))
            graph.signals["slew"][places.signals(undriven)] = own.signals["slew"][undriven]
            signals = places.signals(np.arange(len(own.signals)))
            moved = np.flatnonzero(graph.signals["load"][signals] != own.signals["load"])
            graph.signals["load"][signals[moved]] = own.signals["load"][moved]
            graph.nets["stale"][places.nets[moved // 2]] = True
        self.forward()


def at_worst_corner(timers: Sequence[Timer], slacks: Floats) -> Floats:
    """One slack for each endpoint, from those of one scene after another."""
    if len(timers) == 1:
        return slacks
    pins, endpoint = np.unique(np.concatenate([timer.circuit.endpoints for timer in timers]), return_inverse=True)
    worst = np.full(len(pins), np.inf)
    np.minimum.at(worst, endpoint, slacks)
    return worst


def _members(graph: Graph, instances: int) -> Ints:
    return graph.gates["model"][:instances] - graph.gates["base"][:instances]


@kernel
def _swap_all(graph: Graph, members: Ints) -> None:
    for gate, member in enumerate(members):
        if graph.gates[gate].model != graph.gates[gate].base + member:
            swap(graph, gate, member)
