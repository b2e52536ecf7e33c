"""Delays that are a function: a signal meets a delayed copy of itself, to make a pulse or to filter one."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Container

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
        self._roots_at_inputs = functools.cache(self._find_roots_at_inputs)
        self._roots_before = functools.cache(self._find_roots_before)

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
            from_root = trees.root[own] == root
            if is_pulse(
                int(design.instance_cell[gate]), tuple(from_root.tolist()), tuple(trees.is_inverted[own].tolist())
            ):
                found[[gate, *self._on_some_ways(np.unique(own[from_root]).tolist())]] = True
        return found

    def _is_pulse(self, index: int, is_branch: tuple[bool, ...], is_inverted: tuple[bool, ...]) -> bool:
        """Whether these branches of one signal are all the inputs of a cell, or together cannot move its outputs."""
        pins = self._design.cells[index].pins
        inputs = [place for place, pin in enumerate(pins) if pin.direction == Direction.INPUT]
        if all(is_branch[place] for place in inputs):
            return True
        low = {pins[p].name: _ONES * is_inverted[p] if is_branch[p] else _pattern(p) for p in inputs}
        high = {pins[p].name: low[pins[p].name] ^ (_ONES if is_branch[p] else 0) for p in inputs}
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
        found = [net for net in outputs.tolist() if self._makes_pulse(net, is_seen)]
        return marked(len(trees.is_repeater), trees.repeater[found])

    def around_chains(self) -> Bools:
        """Likewise for plain repeaters, two or more in a row, with all those above them.

        Long wires have such chains too. So here the gate's output must be one that only the delay can move.
        """
        design, trees = self._design, self._trees
        nets = np.flatnonzero(trees.repeater != NO_REPEATER)
        is_link = (np.bincount(design.pin_net, minlength=design.net_count) == 2) & (trees.repeater != NO_REPEATER)
        nets = nets[is_link[trees.parent[nets]]]
        ends = nets[~(is_link[nets] & np.isin(nets, trees.parent[nets]))]
        found = np.array([end for end in ends.tolist() if self._makes_pulse(end, lambda _: False)], int)
        return marked(len(trees.is_repeater), trees.repeaters_above(found))

    def _makes_pulse(self, delayed: int, is_seen: Callable[[int], bool]) -> bool:
        root, behind = int(self._trees.root[delayed]), self._nets_behind(delayed)
        sides = {net: [other for other in self._flows.nets_before(net) if other not in behind] for net in behind}
        del sides[delayed]
        origins = {root, *self._roots_at_inputs(root)}
        meetings = [net for net, own in sides.items() if any(origins & self._roots_before(side) for side in own)]
        if not meetings or any(map(is_seen, meetings)):
            return bool(meetings)
        near = {net for own in sides.values() for side in own for net in self._roots_before(side)}
        on_the_way = {*behind, *(net for net in near if root in self._roots_before(net))}
        settled = _ONES if self._trees.is_inverted[delayed] else 0
        low, high = {root: 0, delayed: settled}, {root: _ONES, delayed: settled ^ _ONES}
        rising, falling = low | {root: _ONES}, high | {root: 0}
        value = functools.partial(self._value, behind=behind, on_the_way=on_the_way)
        return any(
            value(net, low) == value(net, high) and not value(net, low) == value(net, rising) == value(net, falling)
            for net in meetings
        )

    def _nets_behind(self, delayed: int) -> dict[int, int]:
        """Each with the number of gates on the way to it."""
        depths, waiting = {delayed: 0}, [delayed]
        for net in waiting:
            for output in self._flows.nets_behind(net)[:_MOST_NETS]:
                depth = depths[net] + int(self._trees.repeater[output] == NO_REPEATER)
                if output not in depths and depth <= _GATES_BEHIND and len(depths) < _MOST_NETS:
                    depths[output] = depth
                    waiting.append(output)
        return depths

    def _find_roots_at_inputs(self, root: int) -> list[int]:
        return list(self._trees.root[self._flows.nets_before(root)].tolist())

    def _find_roots_before(self, net: int) -> set[int]:
        """That of its own tree too."""
        found = front = {int(self._trees.root[net])}
        for _ in range(_GATES_BEFORE):
            front = {before for root in front for before in self._roots_at_inputs(root)}
            found = found | front
        return found

    def _value(self, net: int, known: dict[int, int], behind: Container[int], on_the_way: Container[int]) -> int:
        """By random simulation of the gates `on_the_way`. `known` has the nets that are given, and gains the rest."""
        design, trees = self._design, self._trees
        if net in known:
            return known[net]
        known[net] = _pattern(net)  # it stays so for a leaf, and ends the way round a loop
        value = functools.partial(self._value, known=known, behind=behind, on_the_way=on_the_way)
        if trees.repeater[net] != NO_REPEATER:
            above = int(trees.parent[net] if net in behind else trees.root[net])
            known[net] = value(above) ^ (_ONES if trees.is_inverted[net] != trees.is_inverted[above] else 0)
        elif net in on_the_way and (driver := int(self._gate_output[net])) >= 0:
            (cell, output), gate = design.cell_pin(driver), design.pin_instance[driver]
            nets = design.pin_net[design.first_pin[gate] : design.first_pin[gate + 1]].tolist()
            columns = {pin.name: value(on) for pin, on in zip(cell.pins, nets, strict=True) if not pin.function}
            known[net] = truth_word(output.function or (), columns, _ONES)
        return known[net]

    @functools.cached_property
    def _gate_output(self) -> Ints:
        """By net: the pin of a gate that drives it, or -1."""
        design, found = self._design, np.full(self._design.net_count, -1)
        pins = np.flatnonzero(pins_of(design, self._is_gate) & (design.pin_role == Direction.OUTPUT))
        found[design.pin_net[pins]] = pins
        return found


def _pattern(seed: int) -> int:
    return int.from_bytes(hashlib.shake_128(seed.to_bytes(8)).digest(_PATTERNS // 8))
