"""Following every tag from its start through the arcs, which gives the graph its nodes and tagged arcs."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Int32, Ints, Record, Records, new_records, records_of, starts
from vlsi_tct.core.errors import InputError
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.timing.arrays import ArcRow, Graph, NetRow, TaggedArcRow
from vlsi_tct.timing.graph.regions import Regions, Sets, has
from vlsi_tct.timing.graph.rows import distinct
from vlsi_tct.timing.graph.tags import ANYWHERE, DEAD, Tags

MAX_TAGGED_ARCS = 100_000_000
MAX_TRANSITIONS = 300_000
_QUESTIONS = 4096  # that the kernel can ask at once
_DONE, _FULL, _ASKING = range(3)  # why the kernel returned
_UNKNOWN = -2  # in place of a tag


class LabelRow(Record):
    """What a node stands for."""

    signal: Int32
    tag: Int32


class _TransitionRow(Record):
    """What becomes of a tag on an arc."""

    tag: Int32
    marker: Int32
    destination: Int32
    successor: Int32  # in a question, the place that its answer takes among the transitions


class _Expansion(NamedTuple):
    nets: Records[NetRow]
    arcs: Records[ArcRow]
    markers: Ints
    net_regions: Sets
    marker_regions: Sets
    seeds: Records[LabelRow]  # by signal
    first_seed: Ints  # of each net
    transitions: Records[_TransitionRow]  # in rising order
    questions: Records[_TransitionRow]
    asked: Ints  # one number: how many questions there are
    destinations: Ints  # of each tag
    recent: Ints  # by 2 * tag + edge: the node that last had them
    labels: Records[LabelRow]
    tagged_arcs: Records[TaggedArcRow]


def expand(
    graph: Graph, markers: Ints, seeds: Records[LabelRow], tags: Tags, regions: Regions
) -> tuple[Records[LabelRow], Records[TaggedArcRow]]:
    """The labels of the nodes, and the tagged arcs. Fills in `first_node` of the nets and `first_tagged_arc` of arcs.

    The kernel stops when it needs room or tags that do not exist yet, and starts the same net again.
    """
    nets, arcs = graph.nets, graph.arcs
    state = _Expansion(
        nets=nets,
        arcs=arcs,
        markers=markers,
        net_regions=regions.of_nets,
        marker_regions=regions.of_markers,
        seeds=seeds,
        first_seed=starts(seeds["signal"] // 2, len(nets)),
        transitions=new_records(_TransitionRow, 0),
        questions=new_records(_TransitionRow, _QUESTIONS),
        asked=np.zeros(1, np.int32),
        destinations=np.zeros(len(tags.numbers.items), np.int32),
        recent=np.zeros(2 * len(tags.numbers.items), np.int32),
        labels=new_records(LabelRow, 2 * len(nets) + len(seeds)),
        tagged_arcs=new_records(TaggedArcRow, len(arcs)),
    )
    net, need = _expand(state, 0)
    while need != _DONE:
        if len(state.transitions) > MAX_TRANSITIONS or (need == _FULL and len(state.tagged_arcs) >= MAX_TAGGED_ARCS):
            raise _too_many(tags)
        if need == _ASKING:
            state = _answered(state, tags, regions)
        elif nets["first_node"][net + 1] >= len(state.labels):
            state = state._replace(labels=_grown(state.labels, 2 * len(state.labels)))
        else:
            size = min(2 * len(state.tagged_arcs), MAX_TAGGED_ARCS)
            state = state._replace(tagged_arcs=_grown(state.tagged_arcs, size))
        net, need = _expand(state, net)
    return state.labels[: nets["first_node"][-1]].copy(), state.tagged_arcs[: arcs["first_tagged_arc"][-1]].copy()


def _too_many(tags: Tags) -> InputError:
    limits = f"{MAX_TAGGED_ARCS:,} tagged arcs or {MAX_TRANSITIONS:,} changes of tag"
    message = f"the clocks and exceptions tell too many kinds of path apart (more than {limits})"
    if not tags.exceptions:
        return InputError(message)
    longest = max(tags.exceptions, key=lambda exception: len(exception.through))
    return InputError(f"{message}: merge exceptions, or give them fewer -through lists", *longest.place)


def _answered(state: _Expansion, tags: Tags, regions: Regions) -> _Expansion:
    known, questions = len(tags.numbers.items), sorted(set(state.questions[: state.asked[0]].tolist()))
    answers = [
        (tag, marker, destination, tags.advance(tag, marker, destination, functools.partial(regions.is_ahead, marker)))
        for tag, marker, destination, _ in questions
    ]
    places = [place for *_, place in questions]
    whole = f"V{_TransitionRow.dtype.itemsize}"  # NumPy moves rows much faster if it does not see their fields
    rows = np.insert(
        np.asarray(state.transitions).view(whole), places, np.array(answers, _TransitionRow.dtype).view(whole)
    )
    state = state._replace(transitions=records_of(_TransitionRow, rows.view(_TransitionRow.dtype)))
    if (count := len(tags.numbers.items)) > len(state.destinations):
        state = state._replace(
            destinations=_grown(state.destinations, 2 * count), recent=_grown(state.recent, 4 * count)
        )
    state.destinations[known:count] = [tag.destination for tag in tags.numbers.items[known:]]
    return state


def _grown(array: Any, size: int) -> Any:
    grown = np.zeros(size, array.dtype)
    grown[: len(array)] = array
    return grown


@inline
def _successor(state: _Expansion, tag: int, marker: int, destination: int) -> int:
    """The tag after an arc. If it is not known yet, a question is left for the caller."""
    if not (has(state.marker_regions, marker, ANYWHERE) or has(state.marker_regions, marker, destination)):
        marker = 0
    if marker == 0 and destination == state.destinations[tag]:
        return tag
    low, high = 0, len(state.transitions)
    while low < high:
        middle = (low + high) // 2
        row = state.transitions[middle]
        if row.tag == tag and row.marker == marker and row.destination == destination:
            return row.successor
        is_before = (row.tag, row.marker, row.destination) < (tag, marker, destination)
        low, high = (middle + 1, high) if is_before else (low, middle)
    if state.asked[0] < len(state.questions):
        question = state.questions[state.asked[0]]
        question.tag, question.marker, question.destination, question.successor = tag, marker, destination, low
        state.asked[0] += 1
    return _UNKNOWN


@inline
def _next_entered(regions: Sets, source: int, target: int, after: int) -> int:
    """The next destination whose region an arc between two nets enters, or -1."""
    for byte in range(after // 8, regions.shape[1]):
        entered = regions[target, byte] & ~regions[source, byte]
        for bit in range(8 if entered else 0):
            if entered >> bit & 1 and 8 * byte + bit > after:
                return 8 * byte + bit
    return -1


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
def _follow_arc(state: _Expansion, net: int, index: int) -> bool:
    """Add the tagged arcs of an arc into `net`. Returns whether there was room."""
    arc, following, marker = state.arcs[index], state.arcs[index + 1], state.markers[index]
    following.first_tagged_arc = arc.first_tagged_arc
    for source in range(state.nets[arc.source // 2].first_node, state.nets[arc.source // 2 + 1].first_node):
        tag = state.labels[source].tag
        destination = state.destinations[tag] if marker != DEAD and state.labels[source].signal == arc.source else -1
        while destination >= 0:
            if following.first_tagged_arc >= len(state.tagged_arcs) or state.nets[net + 1].first_node >= len(
                state.labels
            ):
                return False
            successor = (
                _successor(state, tag, marker, destination) if has(state.net_regions, net, destination) else DEAD
            )
            if successor >= 0:
                tagged = state.tagged_arcs[following.first_tagged_arc]
                tagged.source, tagged.target = source, _node(state, net, arc.target, successor)
                following.first_tagged_arc += 1
            if state.destinations[tag] != ANYWHERE:
                break
            destination = _next_entered(state.net_regions, arc.source // 2, net, destination)
    return True


@kernel
def _expand(state: _Expansion, first: int) -> tuple[int, int]:
    state.asked[0] = 0
    for net in range(first, len(state.nets) - 1):
        state.nets[net + 1].first_node = state.nets[net].first_node
        for seed in state.seeds[state.first_seed[net] : state.first_seed[net + 1]]:
            if state.nets[net + 1].first_node >= len(state.labels):
                return net, _FULL
            _node(state, net, seed.signal, seed.tag)
        for arc in range(state.nets[net].first_arc, state.nets[net + 1].first_arc):
            if not _follow_arc(state, net, arc):
                return net, _FULL
        if state.asked[0]:
            return net, _ASKING
    return 0, _DONE


def find_nodes(labels: Records[LabelRow], signals: Ints, tags: Ints) -> Ints:
    """The node of each (signal, tag), or -1."""
    near = np.flatnonzero(np.isin(labels["signal"], signals))
    first, place = distinct(np.append(labels["signal"][near], signals), np.append(labels["tag"][near], tags))
    return np.append(near, np.full(len(signals), -1))[first[place[len(near) :]]]
