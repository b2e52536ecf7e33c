"""Following every tag from its start through the arcs, which gives the graph its nodes and edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import starts
from vlsi_tct.errors import InputError
from vlsi_tct.jit import inline, kernel
from vlsi_tct.timing.graph.tags import DEAD, Tags
from vlsi_tct.timing.layout import Array, TaggedArcRow, record

MAX_EDGES = 200_000_000
LABEL = record(signal="i4", tag="i4")  # what a node stands for
_DONE, _FULL = -1, -2  # why the kernel returned; any other value is a transition that it needs


class _Expansion(NamedTuple):
    nets: Array
    arcs: Array
    markers: Array
    seeds: Array  # LABELs, by signal
    first_seed: Array  # of each net
    keys: Array  # tag << 32 | marker, rising
    successors: Array  # the tag that follows from each key
    recent: Array  # by 2 * tag + edge: the node that last had them
    labels: Array
    edges: Array


def expand(nets: Array, arcs: Array, markers: Array, seeds: Array, tags: Tags) -> tuple[Array, Array]:
    """The labels of the nodes, and the edges. Fills in `first_node` of `nets` and `first_tagged_arc` of `arcs`.

    The kernel stops when it needs room or a tag that does not exist yet, and goes on from the same net.
    """
    state = _Expansion(
        nets, arcs, markers, seeds, starts(seeds["signal"] // 2, len(nets)),
        np.array([np.iinfo(np.int64).max]), np.array([DEAD], np.int32), np.zeros(2 * len(tags.numbers.items), np.int32),
        np.zeros(2 * len(nets) + len(seeds), LABEL), np.zeros(len(arcs), TaggedArcRow.dtype),
    )  # fmt: skip
    net, need = _expand(state, 0)
    while need != _DONE:
        if need == _FULL:
            if len(state.edges) > MAX_EDGES:
                raise InputError(f"the clocks and exceptions need more than {MAX_EDGES:,} timing edges")
            state = state._replace(labels=_doubled(state.labels), edges=_doubled(state.edges))
        else:
            place, tag = np.searchsorted(state.keys, need), tags.advance(need >> 32, need & 0xFFFFFFFF)
            state = state._replace(
                keys=np.insert(state.keys, place, need),
                successors=np.insert(state.successors, place, tag),
                recent=state.recent if 2 * tag < len(state.recent) else _doubled(state.recent),
            )
        net, need = _expand(state, net)
    return state.labels[: nets["first_node"][-1]].copy(), state.edges[: arcs["first_tagged_arc"][-1]].copy()


def _doubled(array: Array) -> Array:
    return np.concatenate([array, np.zeros(len(array) + 2, array.dtype)])


@inline
def _position(keys: Array, key: int) -> int:
    low, high = 0, len(keys) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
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
            key = np.int64(tag) << 32 | marker
            place = _position(state.keys, key)
            if state.keys[place] != key:
                return key
            tag = state.successors[place]
        if following.first_tagged_arc >= len(state.edges) or state.nets[net + 1].first_node >= len(state.labels):
            return _FULL
        if tag != DEAD:
            edge = state.edges[following.first_tagged_arc]
            edge.source, edge.target = source, _node(state, net, arc.target, tag)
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


def find_nodes(labels: Array, signals: Array, tags: Array) -> Array:
    """The node of each (signal, tag), or -1."""
    near = np.flatnonzero(np.isin(labels["signal"], signals))
    keys = labels["signal"][near].astype(np.int64) << 32 | labels["tag"][near]
    wanted, order = signals.astype(np.int64) << 32 | tags, np.argsort(keys)
    place = np.searchsorted(keys[order], wanted)
    return np.where(np.append(keys[order], -1)[place] == wanted, np.append(near[order], -1)[place], -1)
