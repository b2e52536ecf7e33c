"""Which cells each instance may take, and at what cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vlsi_tct.arrays import Bools, Floats, Ints, Records, joined, new_records, offsets
from vlsi_tct.design.equivalence import same_footprint
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.sizing.kernels.layout import OptionRow
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.sizing.tuning import TUNING
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Family


class OptionLists(NamedTuple):
    """Lists of options, each from the cheapest up. Decisions that are alike share one."""

    rows: Records[OptionRow]
    first: Ints  # the offsets of the lists
    original: Ints  # the row of each list that has the input's cell
    of_decision: Ints  # the list of each of the design's decisions


class _Case(NamedTuple):
    """All that makes the options of one decision differ from another's."""

    fit: int  # the number of the set of family members that fit every use
    cell: int
    is_pinned: bool  # it should change only for timing or a design rule
    is_positional: bool


def find_families(design: LinkedDesign, classes: Sequence[int], barred: Collection[int]) -> list[Family]:
    """For each cell, those that can replace it and are either allowed or already in the design."""
    used, members = set(design.decision_cell.tolist()), defaultdict(list)
    for index, cell in enumerate(design.cells):
        if index in used or not (cell.dont_use or index in barred):
            members[classes[index]].append(index)
    families = {number: tuple(cells) for number, cells in members.items()}
    return [families[number] if cell in used else (cell,) for cell, number in enumerate(classes)]


def cell_costs(design: LinkedDesign, objective: str) -> tuple[Floats, Floats]:
    """The cost of each cell, and the one that breaks ties."""
    area, leakage = np.array([(cell.area, cell.leakage) for cell in design.cells]).reshape(-1, 2).T
    return (area, leakage) if objective == "area" else (leakage, area)


def option_lists(circuit: Circuit, allowed: Bools, is_pinned: Bools, settings: Settings) -> OptionLists:
    """`allowed` is by cell. `is_pinned` marks the decisions that should change only for timing or a design rule."""
    design = circuit.design
    fit_numbers, fits = _fitting_members(circuit)
    columns = _Case(fit_numbers, design.decision_cell, is_pinned, design.decision_positional)  # type: ignore[arg-type]
    keys = np.ravel_multi_index(columns, (len(fits), len(design.cells), 2, 2))
    _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
    cases = [_Case(*row) for row in np.array(columns)[:, examples].T.tolist()]
    costs = cell_costs(design, settings.objective)
    lists = [
        _priced(list(_legal(circuit, case, fits[case.fit], allowed, settings.same_footprint)), case, *costs)
        for case in cases
    ]
    rows, sizes = joined(new_records(OptionRow, 0), *lists), [len(options) for options in lists]
    original = np.flatnonzero(rows["cell"] == np.repeat([case.cell for case in cases], sizes))
    return OptionLists(rows, offsets(sizes), original, numbers)


def _fitting_members(circuit: Circuit) -> tuple[Ints, list[Sequence[bool]]]:
    """For each decision a number, and for each number the members that fit every use of such a decision."""
    owners = circuit.design.instance_decision
    kinds = circuit.wiring.gate_kind[: len(owners)]
    fits: list[Sequence[bool]] = [kind.fits for kind in circuit.wiring.models.kinds]
    numbers = np.full(len(circuit.design.decision_cell), len(fits))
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
    circuit: Circuit, case: _Case, fits: Sequence[bool], allowed: Bools, keeps_footprint: bool
) -> Iterator[tuple[int, int]]:
    """The (member, cell) of each cell that may be taken."""
    cells = circuit.design.cells
    for member, index in enumerate(circuit.families[case.cell]):
        old, new = cells[case.cell], cells[index]
        is_legal = bool(fits) and fits[member] and allowed[index]
        is_legal &= not keeps_footprint or same_footprint(old, new)
        is_legal &= not case.is_positional or old.port_order == new.port_order
        if is_legal or index == case.cell:
            yield member, index


def _priced(legal: list[tuple[int, int]], case: _Case, costs: Floats, second_costs: Floats) -> Records[OptionRow]:
    rows = new_records(OptionRow, len(legal))
    rows["member"], rows["cell"] = zip(*legal, strict=True)
    first, second, is_other = costs[rows["cell"]], second_costs[rows["cell"]], rows["cell"] != case.cell
    paid = first[first > 0] if first.any() else costs[costs > 0]  # a whole family may cost nothing
    unit = paid.min() if len(paid) else 1.0
    cost = first + unit * (TUNING.second_cost * second / (second.max() or 1.0) + TUNING.any_change * is_other)
    if case.is_pinned:
        cost = np.maximum(cost, cost[~is_other]) + unit * TUNING.unwanted_change * is_other
    rows["cost"], rows["objective"] = cost, first
    return rows[np.argsort(cost, kind="stable")]
