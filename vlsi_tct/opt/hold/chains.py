"""Chains of buffers and delay cells: which are worth trying, and what one does in a scene."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, records_of
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.records import Cell, Direction, Pin
from vlsi_tct.opt.hold.scenes import Scene, look_up_all
from vlsi_tct.timing.arrays import TableRow
from vlsi_tct.timing.delay.tables import TablePool

Chain = tuple[int, ...]  # cells, from the input to the output

_LONGEST_CHAIN = 32  # a later round can add another
_MOST_CHAINS = 6  # that are tried at one site, besides the twins
_MOST_TWINS = 2


def is_link(cell: Cell) -> bool:
    """Whether a buffer can be in a chain: it has no second output, and has tables for both edges."""
    edges = {edge for arc in cell.arcs for edge in (RISE, FALL) if arc.delay[edge] and arc.slew[edge]}
    return len(cell.pins) == len(edges) == 2


def input_and_output(cell: Cell) -> tuple[int, int]:
    """The places of a buffer's two pins."""
    directions = [pin.direction for pin in cell.pins]
    return directions.index(Direction.INPUT), directions.index(Direction.OUTPUT)


class Passage(NamedTuple):
    """By chain, or by chain and edge."""

    delays: Floats  # with the scene's sign
    slews: Floats  # at the output
    is_legal: Bools  # whether its own pins are within their slew and load limits


class DelayCells:
    """The cells that may be added, with their tables in one scene."""

    def __init__(self, scene: Scene, cells: Sequence[int], short_wire: float) -> None:
        """`short_wire` is the capacitance of a wire between two neighbours."""
        circuit, pool, count = scene.circuit, TablePool(), len(scene.circuit.design.cells)
        self._short_wire, self._tables = short_wire, np.zeros((count, 2), np.int64)
        self.input_loads, self._limits = np.zeros((count, 2)), np.zeros((count, 3))
        rows: list[tuple[float, ...]] = []
        for index in cells:
            cell = circuit.design.cells[index]
            first, last = (cell.pins[place] for place in input_and_output(cell))
            self.input_loads[index], self._limits[index] = first.capacitance[circuit.side], _limits(first, last, scene)
            for edge in (RISE, FALL):
                layers = tuple((d, s) for arc in cell.arcs if (d := arc.delay[edge]) and (s := arc.slew[edge]))
                derate = circuit.wiring.derates.factor((), index, circuit.side, edge)
                self._tables[index, edge] = len(rows)
                rows.append((*pool.add(layers), circuit.sign * derate))
        self._graph = scene.graph._replace(tables=records_of(TableRow, rows), pool=pool.numbers())

    def passage(self, chains: Sequence[Chain], used: Ints, slews: Floats, loads: Floats) -> Passage:
        """Of `chains[used[i]]`, for these input slews and output loads."""
        lengths = np.array([len(chain) for chain in chains], np.int64)
        cells = np.zeros((len(chains), lengths.max(initial=0) + 1), np.int64)
        cells[np.arange(cells.shape[1]) < lengths[:, None]] = [cell for chain in chains for cell in chain]
        found = Passage(np.zeros(slews.shape), slews.copy(), np.ones(len(used), bool))
        for place in range(cells.shape[1] - 1):
            rows = np.flatnonzero(lengths[used] > place)
            own, following = cells[used[rows], place], cells[used[rows], place + 1]
            is_last = (lengths[used[rows]] == place + 1)[:, None]
            load = np.where(is_last, loads[rows], self.input_loads[following] + self._short_wire)
            delay, slew = look_up_all(self._graph, self._tables[own], found.slews[rows], load)
            values = np.column_stack([found.slews[rows].max(axis=1), slew.max(axis=1), load.max(axis=1)])
            found.is_legal[rows] &= (values <= self._limits[own]).all(axis=1)
            found.delays[rows], found.slews[rows] = found.delays[rows] + delay, slew
        return found

    def typical_delays(self, cells: Ints) -> Floats:
        """Of the faster edge, in a chain of cells of one kind."""
        loads = self.input_loads[cells] + self._short_wire
        slews = look_up_all(self._graph, self._tables[cells], np.zeros(loads.shape), loads)[1]
        return np.abs(look_up_all(self._graph, self._tables[cells], slews, loads)[0]).min(axis=1)


def _limits(first: Pin, last: Pin, scene: Scene) -> tuple[float, float, float]:
    """For the input's slew, the output's slew and the load."""
    constraints = scene.circuit.constraints
    slew, load = constraints.max_transition.design, constraints.max_capacitance.design
    return min(first.max_transition, slew), min(last.max_transition, slew), min(last.max_capacitance, load)


class _Priced(NamedTuple):
    cost: float
    delay: float
    chain: Chain


class ChainMenu:
    """The chains that no cheaper one is as slow as, up to the `longest` delay that is needed.

    A *twin* is a single cell that is as cheap as one of those, but faster. It fits where there is little setup slack.
    """

    def __init__(self, cells: Ints, costs: Floats, delays: Floats, longest: float) -> None:
        rows = zip(cells.tolist(), costs.tolist(), delays.tolist(), strict=True)
        singles = [_Priced(cost, delay, (cell,)) for cell, cost, delay in rows if delay > 0]
        best = links = _frontier(singles)
        for _ in range(_LONGEST_CHAIN - 1):
            short = [each for each in best if each.delay < longest]
            longer = (_Priced(a.cost + b.cost, a.delay + b.delay, a.chain + b.chain) for a in short for b in links)
            if (grown := _frontier([*best, *longer])) == best:
                break
            best = grown
        twins = (each for each in singles if each not in best and any(each.cost == link.cost for link in links))
        self._delays, self._twins = [each.delay for each in best], sorted(twins, key=lambda each: -each.delay)
        self.chains = [each.chain for each in (*best, *self._twins)]

    def up_to(self, lack: float) -> list[int]:
        """Places in `chains`: the first that gives `lack`, the next in case it falls short, and some faster ones."""
        enough = bisect.bisect_left(self._delays, lack)
        places = list(range(min(enough + 2, len(self._delays))))
        if len(places) > _MOST_CHAINS:
            lower = np.linspace(0, len(places) - 3, _MOST_CHAINS - 3, endpoint=False).astype(int).tolist()
            places = [*lower, *places[-3:]]
        twins = [place for place, twin in enumerate(self._twins) if twin.delay <= self._delays[places[-1]]]
        return places + [len(self._delays) + place for place in twins[:_MOST_TWINS]]


def _frontier(chains: Sequence[_Priced]) -> list[_Priced]:
    """By rising cost and delay."""
    kept: list[_Priced] = []
    for each in sorted(chains, key=lambda each: (round(each.cost, 9), -round(each.delay, 9), each.chain)):
        if not kept or each.delay > kept[-1].delay + 1e-9:
            kept.append(each)
    return kept
