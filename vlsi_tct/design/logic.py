"""The combinational logic of a design, between its cut points.

A *gate* is an instance whose outputs are plain functions of its inputs, and the only drivers of their nets.
Every other instance is a *cut point*: registers, macros, cells that can float, and also the gates of a loop.
"""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, offsets, spans, starts
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.expressions import names
from vlsi_tct.formats.liberty.records import Cell, Direction, Storage

_COMPLEMENTARY = {("L", "H"), ("H", "L"), ("N", "N"), ("T", "T")}  # values of clear_preset_var1 and 2


def is_combinational(cell: Cell) -> bool:
    """Whether the cell is plain logic: its functions say all that it does, and it always drives its outputs."""
    if cell.special or cell.restriction or cell.is_macro or cell.storage or cell.state_tables:
        return False
    inputs = {pin.name for pin in cell.pins if pin.direction == Direction.INPUT}
    others = [pin for pin in cell.pins if pin.direction != Direction.INPUT]
    return bool(others) and all(
        pin.direction == Direction.OUTPUT and pin.function and not pin.three_state and names(pin.function) <= inputs
        for pin in others
    )


def has_complementary_state(storage: Storage) -> bool:
    """Whether its second variable is always the complement of its first: clear and preset can make them equal."""
    return not (storage.clear and storage.preset) or storage.clear_preset in _COMPLEMENTARY


def shared_nets(design: LinkedDesign) -> Bools:
    """The nets with several drivers, a constant among them, or with a bidirectional pin."""
    drivers = np.bincount(design.pin_net[design.pin_role & Direction.OUTPUT != 0], minlength=design.net_count)
    shared = drivers + (design.net_value != NO_VALUE) > 1
    shared[design.pin_net[design.pin_role == Direction.INOUT]] = True
    return shared


class Logic:
    """The gates' output pins in an order in which they can be evaluated."""

    def __init__(self, design: LinkedDesign, cut_points: Bools | None = None) -> None:
        """Without `cut_points` they are found. With them, `levels` lacks the gates in and behind a loop."""
        self.design = design
        self.cut_points = self._plain_cut_points() if cut_points is None else cut_points
        self.loops = np.zeros(len(design.instance_cell), bool)
        self._connect()
        if cut_points is None and self.is_looped:
            self.loops = self._find_loops()
            self.cut_points |= self.loops
            self._connect()

    @property
    def is_looped(self) -> bool:
        return sum(map(len, self.levels)) < len(self._outputs)

    def fan_in(self, nets: Bools) -> Bools:
        """These nets, and all that reach them through gates."""
        order, first = np.argsort(self._targets, kind="stable"), starts(self._targets, len(nets))
        found, fresh = nets.copy(), np.flatnonzero(nets)
        while len(fresh):
            sources = self._sources[order[spans(first[fresh], first[fresh + 1] - first[fresh])]]
            fresh = np.unique(sources[~found[sources]])
            found[fresh] = True
        return found

    def _plain_cut_points(self) -> Bools:
        design, used = self.design, np.unique(self.design.instance_cell).tolist()
        cut = ~np.isin(design.instance_cell, [cell for cell in used if is_combinational(design.cells[cell])])
        drivers = np.flatnonzero(shared_nets(design)[design.pin_net] & (design.pin_role & Direction.OUTPUT != 0))
        cut[design.pin_instance[drivers[drivers < design.first_port]]] = True
        return cut

    def _connect(self) -> None:
        """An arc leads from each net that an output's function reads to the output's net."""
        design, pins = self.design, slice(self.design.first_port)
        is_output = (design.pin_role[pins] == Direction.OUTPUT) & ~self.cut_points[design.pin_instance[pins]]
        self._outputs = outputs = np.flatnonzero(is_output)
        owners = design.pin_instance[outputs]
        _, examples, kinds = np.unique(
            design.library_pins(design.instance_cell)[outputs], return_index=True, return_inverse=True
        )
        reads = [self._pins_read(pin) for pin in outputs[examples].tolist()]
        first = offsets([len(read) for read in reads])
        counts, local = np.diff(first)[kinds], np.array([pin for read in reads for pin in read], np.int64)
        self._sources = design.pin_net[np.repeat(design.first_pin[owners], counts) + local[spans(first[kinds], counts)]]
        self._targets = np.repeat(design.pin_net[outputs], counts)
        self.levels = self._levelise()

    def _pins_read(self, output: int) -> list[int]:
        cell, pin = self.design.cell_pin(output)
        return sorted(cell.pin_index[name] for name in names(pin.function))

    def _levelise(self) -> list[Ints]:
        count = self.design.net_count
        driver = np.full(count, -1)
        driver[self.design.pin_net[self._outputs]] = self._outputs
        order, first = np.argsort(self._sources, kind="stable"), starts(self._sources, count)
        waiting = np.bincount(self._targets, minlength=count)
        levels, ready = [], np.flatnonzero(waiting == 0)
        while len(ready):
            levels.append(driver[ready][driver[ready] >= 0])
            reached = self._targets[order[spans(first[ready], first[ready + 1] - first[ready])]]
            np.subtract.at(waiting, reached, 1)
            ready = np.unique(reached[waiting[reached] == 0])
        return levels

    def _find_loops(self) -> Bools:
        from scipy.sparse import coo_array, csgraph  # few designs have a loop, and the import is slow

        design, count = self.design, self.design.net_count
        graph = coo_array((np.ones(len(self._sources)), (self._sources, self._targets)), (count, count))
        _, component = csgraph.connected_components(graph, connection="strong")
        looped = self._targets[component[self._sources] == component[self._targets]]
        loops = np.zeros(len(design.instance_cell), bool)
        loops[design.pin_instance[self._outputs[np.isin(design.pin_net[self._outputs], looped)]]] = True
        return loops
