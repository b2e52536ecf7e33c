"""Following every tag from its start through the arcs, which gives the graph its nodes and tagged arcs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.arrays import Int32, Ints, Record, Records, joined, new_records, records_of, starts
from vlsi_tct.errors import InputError
from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.graph.rows import distinct
from vlsi_tct.timing.graph.tags import DEAD, Tags
from vlsi_tct.timing.layout import ArcRow, NetRow, TaggedArcRow

MAX_TAGGED_ARCS = 200_000_000
_DONE, _FULL, _UNKNOWN = range(3)  # why the kernel returned


class LabelRow(Record):
    """What a node stands for."""

    signal: Int32
    tag: Int32


class _TransitionRow(Record):
    tag: Int32
    marker: Int32
    successor: Int32  # the tag that follows


class _Expansion(NamedTuple):
    nets: Records[NetRow]
    arcs: Records[ArcRow]
    markers: Ints
    seeds: Records[LabelRow]  # by signal
    first_seed: Ints  # of each net
    transitions: Records[_TransitionRow]  # by tag and marker; the last row is the one that the kernel asks for
    recent: Ints  # by 2 * tag + edge: the node that last had them
    labels: Records[LabelRow]
    tagged_arcs: Records[TaggedArcRow]


def expand(
    nets: Records[NetRow], arcs: Records[ArcRow], markers: Ints, seeds: Records[LabelRow], tags: Tags
) -> tuple[Records[LabelRow], Records[TaggedArcRow]]:
    """The labels of the nodes, and the tagged arcs. Fills in `first_node` of `nets` and `first_tagged_arc` of `arcs`.

    The kernel stops when it needs room or a tag that does not exist yet, and goes on from the same net.
    """
    state = _Expansion(
        nets=nets,
        arcs=arcs,
        markers=markers,
        seeds=seeds,
        first_seed=starts(seeds["signal"] // 2, len(nets)),
        transitions=new_records(_TransitionRow, 1),
        recent=np.zeros(2 * len(tags.numbers.items), np.int32),
        labels=new_records(LabelRow, 2 * len(nets) + len(seeds)),
        tagged_arcs=new_records(TaggedArcRow, len(arcs)),
    )
    net, need = _expand(state, 0)
    while need != _DONE:
        if need == _FULL:
            if len(state.tagged_arcs) > MAX_TAGGED_ARCS:
                raise InputError(f"the clocks and exceptions need more than {MAX_TAGGED_ARCS:,} timing edges")
            state = state._replace(labels=_doubled(state.labels), tagged_arcs=_doubled(state.tagged_arcs))
        else:
            tag, marker, place = state.transitions[-1].item()
            successor = tags.advance(tag, marker)
            added = records_of(_TransitionRow, [(tag, marker, successor)])
            state = state._replace(
                transitions=joined(state.transitions[:place], added, state.transitions[place:]),
                recent=state.recent if 2 * successor < len(state.recent) else _doubled(state.recent),
            )
        net, need = _expand(state, net)
    return state.labels[: nets["first_node"][-1]].copy(), state.tagged_arcs[: arcs["first_tagged_arc"][-1]].copy()


def _doubled(array: Any) -> Any:
    return np.concatenate([array, np.zeros(len(array) + 2, array.dtype)])


@inline
def _position(transitions: Records[_TransitionRow], tag: int, marker: int) -> int:
    low, high = 0, len(transitions) - 1
    while low < high:
        middle = (low + high) // 2
        is_before = (transitions[middle].tag, transitions[middle].marker) < (tag, marker)
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@inline
def _node(state: _Expansion, net: int, signal: int, tag: int) -> int:
    """The node for `signal` and `tag`, added to those of `net` if it is new."""
    following = state.nets[net + 1]
    node = state.recent[2 * tag + signal % 2]
    label = state.labels[node]
    if not (state.nets[net].first_node <= node < following.first_node and label.signal == signal and label.tag == tag):
        node = state.recent[2 * tag + signal % 2] = following.first_node
        state.labels[node].signal, state.labels[node].tag = signal, tag
        following.first_node += 1
    return node


@inline
def _follow_arc(state: _Expansion, net: int, index: int) -> int:
    arc, following, marker = state.arcs[index], state.arcs[index + 1], state.markers[index]
    following.first_tagged_arc = arc.first_tagged_arc
    for source in range(state.nets[arc.source // 2].first_node, state.nets[arc.source // 2 + 1].first_node):
        tag = state.labels[source].tag
        if marker == DEAD or state.labels[source].signal != arc.source:
            continue
        if marker:
            place, question = _position(state.transitions, tag, marker), state.transitions[-1]
            known = state.transitions[place]
            if place == len(state.transitions) - 1 or known.tag != tag or known.marker != marker:
                question.tag, question.marker, question.successor = tag, marker, place
                return _UNKNOWN
            tag = known.successor
        if following.first_tagged_arc >= len(state.tagged_arcs) or state.nets[net + 1].first_node >= len(state.labels):
            return _FULL
        if tag != DEAD:
            tagged = state.tagged_arcs[following.first_tagged_arc]
            tagged.source, tagged.target = source, _node(state, net, arc.target, tag)
            following.first_tagged_arc += 1
    return _DONE


@kernel
def _expand(state: _Expansion, first: int) -> tuple[int, int]:
    for net in range(first, len(state.nets) - 1):
        state.nets[net + 1].first_node = state.nets[net].first_node
        for seed in state.seeds[state.first_seed[net] : state.first_seed[net + 1]]:
            if state.nets[net + 1].first_node >= len(state.labels):
                return net, _FULL
            _node(state, net, seed.signal, seed.tag)
        for arc in range(state.nets[net].first_arc, state.nets[net + 1].first_arc):
            need = _follow_arc(state, net, arc)
            if need != _DONE:
                return net, need
    return 0, _DONE


def find_nodes(labels: Records[LabelRow], signals: Ints, tags: Ints) -> Ints:
    """The node of each (signal, tag), or -1."""
    near = np.flatnonzero(np.isin(labels["signal"], signals))
    first, place = distinct(np.append(labels["signal"][near], signals), np.append(labels["tag"][near], tags))
    return np.append(near, np.full(len(signals), -1))[first[place[len(near) :]]]
