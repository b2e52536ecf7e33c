"""Which cells each instance may take, and at what cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints, Records, new_records, offsets, spans
from vlsi_tct.design.cell_classes import same_footprint
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.opt.sizing.kernels.arrays import OptionRow
from vlsi_tct.opt.sizing.objectives import Objective
from vlsi_tct.opt.sizing.room import Room
from vlsi_tct.opt.sizing.tuning import TUNING
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Family


class OptionLists(NamedTuple):
    """Lists of options, each from the cheapest up. Decisions that are alike share one."""

    rows: Records[OptionRow]
    first: Ints  # the offsets of the lists
    original: Ints  # the row of each list that has the input's cell
    of_decision: Ints  # the list of each of the design's decisions
    objective: Objective


class _Case(NamedTuple):
    """All that makes the legal cells of one decision differ from another's."""

    fit: int  # the number of the set of family members that fit all its gates
    room: int  # likewise, of those for which it has room
    cell: int
    is_positional: bool


def find_families(design: LinkedDesign, classes: Sequence[int], barred: Collection[int]) -> list[Family]:
    """For each cell, those that can replace it and are either allowed or already in the design."""
    used, members = set(design.decision_cell.tolist()), defaultdict(list)
    for index, cell in enumerate(design.cells):
        if index in used or not (cell.dont_use or index in barred):
            members[classes[index]].append(index)
    families = {number: tuple(cells) for number, cells in members.items()}
    return [families[number] if cell in used else (cell,) for cell, number in enumerate(classes)]


def option_lists(
    circuits: Sequence[Circuit],
    allowed: Bools,
    is_pinned: Bools,
    keeps_footprint: bool,
    objective: Objective,
    room: Room | None = None,
) -> OptionLists:
    """`allowed` is by cell. `is_pinned` marks the decisions that should change only for timing or a design rule."""
    design = circuits[0].design
    room = room or Room.for_all(len(design.decision_cell))
    fit_numbers, fits = _fitting_members(circuits)
    columns = (fit_numbers, room.of_decision, design.decision_cell, design.decision_positional)
    examples, case_of = _distinct(*columns)
    cases = [_Case(*row) for row in np.array(columns)[:, examples].T.tolist()]
    legal = [list(_legal(circuits[0], case, fits[case.fit], room, allowed, keeps_footprint)) for case in cases]
    examples, of_decision = _distinct(np.arange(len(case_of)) if objective.differs_by_instance else case_of, is_pinned)
    first_legal = offsets([len(own) for own in legal])
    sizes = np.diff(first_legal)[case_of[examples]]
    rows, owners = new_records(OptionRow, int(sizes.sum())), np.repeat(examples, sizes)
    pairs = np.array([pair for own in legal for pair in own], np.int32).reshape(-1, 2)
    rows["member"], rows["cell"] = pairs[spans(first_legal[case_of[examples]], sizes)].T
    rows["objective"], is_other = objective.costs(owners, rows), rows["cell"] != design.decision_cell[owners]
    rows["cost"] = _with_ties_broken(rows, sizes, is_other, is_pinned[owners], objective)
    order = np.lexsort((rows["cost"], np.repeat(np.arange(len(sizes)), sizes)))
    return OptionLists(rows[order], offsets(sizes), np.flatnonzero(~is_other[order]), of_decision, objective)


def _distinct(*columns: Ints | Bools) -> tuple[Ints, Ints]:
    """The first item with each combination of values, and the number of each item's combination."""
    keys = np.ravel_multi_index(columns, [int(column.max(initial=0)) + 1 for column in columns])
    _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return examples, numbers


def _fitting_members(circuits: Sequence[Circuit]) -> tuple[Ints, list[Sequence[bool]]]:
    """For each decision a number, and for each number the members that fit every use in every scene."""
    design = circuits[0].design
    owners = design.instance_decision
    examples, kinds = np.zeros(0, int), np.zeros(len(owners), int)  # of instances that are alike in all scenes
    for circuit in circuits:
        examples, kinds = _distinct(kinds, circuit.wiring.gate_kind[: len(owners)])
    fits: list[Sequence[bool]] = [
        np.all([c.wiring.models.kinds[c.wiring.gate_kind[instance]].fits for c in circuits], axis=0).tolist()
        for instance in examples.tolist()
    ]
    numbers = np.full(len(design.decision_cell), len(fits))
    fits.append(())  # for a decision in a module that is never used
    numbers[owners] = kinds
    is_mixed = np.isin(owners, owners[numbers[owners] != kinds])
    mixed = defaultdict(set)
    for decision, kind in zip(owners[is_mixed].tolist(), kinds[is_mixed].tolist(), strict=True):
        mixed[decision].add(kind)
    known: dict[frozenset[int], int] = {}
    for decision, own in mixed.items():
        if (key := frozenset(own)) not in known:
            known[key] = len(fits)
            fits.append(np.all([fits[kind] for kind in key], axis=0).tolist())
        numbers[decision] = known[key]
    return numbers, fits


def _legal(
    circuit: Circuit, case: _Case, fits: Sequence[bool], room: Room, allowed: Bools, keeps_footprint: bool
) -> Iterator[tuple[int, int]]:
    """The (member, cell) of each cell that may be taken."""
    cells, has_room = circuit.design.cells, room.members[case.room]
    for member, index in enumerate(circuit.families[case.cell]):
        old, new = cells[case.cell], cells[index]
        is_legal = bool(fits) and fits[member] and allowed[index] and (has_room is None or has_room[member])
        is_legal &= not keeps_footprint or same_footprint(old, new)
        is_legal &= not case.is_positional or old.port_order == new.port_order
        if is_legal or index == case.cell:
            yield member, index


def _with_ties_broken(
    rows: Records[OptionRow], sizes: Ints, is_other: Bools, is_pinned: Bools, objective: Objective
) -> Floats:
    def by_list(reduction: np.ufunc, values: Floats) -> Floats:
        return np.repeat(reduction.reduceat(values, offsets(sizes)[:-1]), sizes)

    first, second = rows["objective"], objective.second_costs[rows["cell"]]
    paid = objective.cell_costs[objective.cell_costs > 0]
    unit = by_list(np.minimum, np.where(first > 0, first, np.inf))
    unit[np.isinf(unit)] = paid.min() if len(paid) else 1.0  # a whole family may cost nothing
    most = by_list(np.maximum, second)
    cost = first + unit * (TUNING.second_cost * second / np.where(most, most, 1.0) + TUNING.any_change * is_other)
    pinned = np.maximum(cost, np.repeat(cost[~is_other], sizes)) + unit * TUNING.unwanted_change * is_other
    return np.where(is_pinned, pinned, cost)
