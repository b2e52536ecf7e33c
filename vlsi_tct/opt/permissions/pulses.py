"""Delays that are a function: a signal meets a delayed copy of itself, to make a pulse or to filter one."""

from __future__ import annotations

import functools
import random
from collections.abc import Callable, Iterator

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.logic import is_combinational
from vlsi_tct.formats.liberty.expressions import truth_word
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.permissions.cones import NO_REPEATER, Arcs, BufferTrees
from vlsi_tct.opt.permissions.masks import instances_where, marked, pins_of

_GATES_BEHIND, _GATES_BEFORE = 3, 2  # how far from a delay cell the two copies are looked for, not counting repeaters
_MOST_NETS = 64  # that are looked at behind one delay cell
_PATTERNS = 1024
_ONES = (1 << _PATTERNS) - 1


class Pulses:
    def __init__(self, flows: Arcs, trees: BufferTrees) -> None:
        self._flows, self._trees, self._design = flows, trees, flows.design
        self._is_gate = instances_where(self._design, is_combinational)

    def at_one_gate(self) -> Bools:
        """Gates that read a signal twice, by different repeaters, and would not need it if those had no delay.

        The repeaters are marked too, whatever their cells.
        """
        design, trees = self._design, self._trees
        inputs = np.flatnonzero(pins_of(design, self._is_gate) & (design.pin_role == Direction.INPUT))
        gates, nets = design.pin_instance[inputs], design.pin_net[inputs]
        roots, suspects = trees.root[nets], set[tuple[int, int]]()
        for apart in range(1, int(np.bincount(gates).max(initial=0))):
            one, other = slice(None, -apart), slice(apart, None)
            twice = (gates[one] == gates[other]) & (roots[one] == roots[other]) & (nets[one] != nets[other])
            suspects.update(zip(gates[one][twice].tolist(), roots[one][twice].tolist(), strict=True))
        found = np.zeros(len(design.instance_cell), bool)
        is_pulse = functools.cache(self._is_pulse)
        for gate, root in suspects:
            own = design.pin_net[design.first_pin[gate] : design.first_pin[gate + 1]]
            taps = trees.root[own] == root
            if is_pulse(int(design.instance_cell[gate]), tuple(taps.tolist()), tuple(trees.is_inverted[own].tolist())):
                found[[gate, *self._on_some_ways(np.unique(own[taps]).tolist())]] = True
        return found

    def _is_pulse(self, index: int, is_tap: tuple[bool, ...], is_inverted: tuple[bool, ...]) -> bool:
        """Whether these taps of one signal are all the inputs of a cell, or together cannot move its outputs."""
        pins = self._design.cells[index].pins
        inputs = [place for place, pin in enumerate(pins) if pin.direction == Direction.INPUT]
        if all(is_tap[place] for place in inputs):
            return True
        low = {pins[p].name: _ONES * is_inverted[p] if is_tap[p] else _pattern(p) for p in inputs}
        high = {pins[p].name: low[pins[p].name] ^ (_ONES if is_tap[p] else 0) for p in inputs}
        functions = [pin.function for pin in pins if pin.function]
        return all(truth_word(each, low, _ONES) == truth_word(each, high, _ONES) for each in functions)

    def _on_some_ways(self, nets: list[int]) -> set[int]:
        """The repeaters that are above some of these nets of one tree, but not above all."""
        ways = [{int(self._trees.repeater[above]) for above in self._up_from(net)} - {NO_REPEATER} for net in nets]
        return set.union(*ways) - set.intersection(*ways)

    def _up_from(self, net: int) -> set[int]:
        nets: set[int] = set()
        while net not in nets:
            nets.add(net)
            net = int(self._trees.parent[net])
        return nets

    def around(self, delay_cells: Ints, is_seen: Callable[[int], bool]) -> Bools:
        """Those of the `delay_cells` whose input also reaches a gate near behind them by another way.

        Ordinary logic has that too. So the gate's output must be one that only the delay can move, or else one for
        which `is_seen` says that a pulse on it could be meant.
        """
        trees = self._trees
        outputs = np.flatnonzero(marked(len(trees.is_repeater) + 1, delay_cells)[trees.repeater])
        found = [
            net
            for net in outputs.tolist()
            if any(is_seen(meeting) or self._is_moved_by_delay_alone(meeting, net) for meeting in self._meetings(net))
        ]
        return marked(len(trees.is_repeater), trees.repeater[found])

    def _meetings(self, delayed: int) -> Iterator[int]:
        """The outputs of the gates behind `delayed` that have another way to its signal, or to what makes that."""
        flows, trees = self._flows, self._trees
        root = int(trees.root[delayed])
        origins = {root, *trees.root[flows.nets_before(root)].tolist()}
        depths, waiting = {delayed: 0}, [delayed]
        for net in waiting:
            for output in flows.nets_behind(net)[:_MOST_NETS]:
                depth = depths[net] + int(trees.repeater[output] == NO_REPEATER)
                if output not in depths and depth <= _GATES_BEHIND and len(depths) < _MOST_NETS:
                    depths[output] = depth
                    waiting.append(output)
        for output in waiting[1:]:
            others = [net for net in flows.nets_before(output) if net not in depths]
            if others and not origins.isdisjoint(self._roots_before(others)):
                yield output

    def _roots_before(self, nets: list[int]) -> set[int]:
        found = front = set(self._trees.root[nets].tolist())
        for _ in range(_GATES_BEFORE):
            front = set(self._trees.root[[net for root in front for net in self._flows.nets_before(root)]].tolist())
            found = found | front
        return found

    def _is_moved_by_delay_alone(self, output: int, delayed: int) -> bool:
        """By random simulation: `output` is the same for both values of the signal, but not while the copy lags."""
        root = int(self._trees.root[delayed])
        settled = _ONES * int(self._trees.is_inverted[delayed])
        low, high, rising, falling = (
            self._value(output, given, _GATES_BEHIND + _GATES_BEFORE)
            for given in (
                {root: 0},
                {root: _ONES},
                {root: _ONES, delayed: settled},
                {root: 0, delayed: settled ^ _ONES},
            )
        )
        return low == high and not low == rising == falling

    def _value(self, net: int, known: dict[int, int], gates_left: int) -> int:
        """`known` has the nets that are given, and is filled with those that are worked out."""
        design, trees = self._design, self._trees
        if net not in known and (root := int(trees.root[net])) != net:
            given = [above for above in self._up_from(net) if above in known]
            source = max(given, key=lambda above: len(self._up_from(above)), default=root)
            inverts = int(trees.is_inverted[net] != trees.is_inverted[source])
            return self._value(source, known, gates_left) ^ _ONES * inverts
        if net not in known:
            known[net] = _pattern(net)
            pins = design.net_pins(net)
            drivers = pins[(design.pin_role[pins] == Direction.OUTPUT) & (pins < design.first_port)].tolist()
            if gates_left and len(drivers) == 1 and self._is_gate[gate := design.pin_instance[drivers[0]]]:
                cell, output = design.cell_pin(drivers[0])
                nets = design.pin_net[design.first_pin[gate] : design.first_pin[gate + 1]].tolist()
                inputs = [(pin.name, on) for pin, on in zip(cell.pins, nets, strict=True) if not pin.function]
                columns = {name: self._value(on, known, gates_left - 1) for name, on in inputs}
                known[net] = truth_word(output.function or (), columns, _ONES)
        return known[net]


def _pattern(seed: int) -> int:
    return random.Random(seed).getrandbits(_PATTERNS)
