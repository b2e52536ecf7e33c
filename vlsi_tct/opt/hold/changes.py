"""All the changes that one round of hold repair may make, as the program that chooses among them."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vlsi_tct.core.arrays import Bools, Floats, Ints, spans
from vlsi_tct.opt.hold import effects
from vlsi_tct.opt.hold.chains import ChainMenu, DelayCells, input_and_output, is_link
from vlsi_tct.opt.hold.edits import CellSwap, Change, Pad, Unpad, padding_instances
from vlsi_tct.opt.hold.effects import SiteTable, WireGuess
from vlsi_tct.opt.hold.program import PaddingProgram
from vlsi_tct.opt.hold.scenes import ArcEffects, Scene, stacked
from vlsi_tct.opt.hold.sites import PadSite, find_sites
from vlsi_tct.opt.permissions import FREE, NO_PADDING, Permissions
from vlsi_tct.opt.sizing.objectives import CellObjective
from vlsi_tct.opt.sizing.options import OptionLists, option_lists
from vlsi_tct.opt.sizing.room import Widths, find_room
from vlsi_tct.options import Settings
from vlsi_tct.session import Session
from vlsi_tct.timing.graph.levels import group

ANY_CHANGE = 0.02  # what it costs to touch an instance at all, in cheapest delay cells
_LEAST_GAIN = 0.03  # in their delays: a swap that slows no short path by this much is not tried


class Prices(NamedTuple):
    by_cell: Floats  # in cheapest delay cells
    original_cells: Ints  # by instance: the cell that it had before the repair, or -1 if it is padding

    def of(self, instances: Ints, cells: Ints) -> Floats:
        """What it adds to the cost of the repair if they have these cells. A saving is left to sizing."""
        original = self.original_cells[instances]
        more = self.by_cell[cells] - np.append(self.by_cell, 0.0)[original]
        return np.maximum(more, 0.0) + ANY_CHANGE * (cells != original)


class _Offer(NamedTuple):
    """Changes of one kind. A *row* is one use of a change."""

    changes: Sequence[Change]
    groups: Sequence[Hashable]  # changes of one group exclude each other
    row_change: Ints
    row_costs: Floats
    effects_in: Callable[[Scene], tuple[ArcEffects, Bools]]


class PossibleChanges:
    def __init__(
        self, session: Session, settings: Settings, permissions: Permissions, scenes: Sequence[Scene], prices: Prices
    ) -> None:
        """`scenes` has the late ones first."""
        self._session, self._settings, self._permissions = session, settings, permissions
        self._design, self._scenes, self._prices = session.design, scenes, prices
        self._early = [scene for scene in scenes if scene.is_hold]
        self._wires = {scene: WireGuess(scene, session) for scene in scenes}
        buffers = np.flatnonzero(permissions.cells.for_padding).tolist()
        self._cells = np.array([cell for cell in buffers if is_link(session.design.cells[cell])], np.int64)
        self._delay_cells = {s: DelayCells(s, self._cells.tolist(), self._wires[s].short) for s in scenes}
        self._is_short = functools.reduce(np.minimum, (scene.pin_slacks for scene in self._early)) < 0
        self._uses = group(self._design.instance_decision, len(self._design.decision_cell))
        self.time_unit = self._cheapest_delay(self._early[0])

    def program(self, max_fanout: int | None) -> tuple[list[Change], PaddingProgram]:
        offers = [self._swaps()]
        if self._settings.restructure != "none" and len(self._cells):
            offers += [self._pads(max_fanout or math.inf), self._removals(max_fanout or math.inf)]
        changes = [change for offer in offers for change in offer.changes]
        costs = np.concatenate([np.bincount(o.row_change, o.row_costs, len(o.changes)) for o in offers]).astype(float)
        matrices, legal = zip(*map(self._effects, offers), strict=True)
        matrix = sparse.hstack(matrices, "csr") / self.time_unit
        is_hold = np.repeat([scene.is_hold for scene in self._scenes], [len(s.paths.delay) for s in self._scenes])
        on_short_path = is_hold & (np.concatenate([scene.arc_slacks for scene in self._scenes]) < 0)
        helps = np.bincount((short := matrix[on_short_path]).indices, short.data < -_LEAST_GAIN, len(changes)) > 0
        kept = np.flatnonzero(np.concatenate(legal) & (helps | (costs < 0) | self._is_of_padding(changes)))
        numbers: dict[Hashable, int] = {}
        groups = np.array([numbers.setdefault(key, len(numbers)) for offer in offers for key in offer.groups], int)
        checks = np.repeat([s.is_hold for s in self._scenes], [len(s.circuit.endpoints) for s in self._scenes])
        tolerable = np.concatenate([scene.tolerable for scene in self._scenes]) / self.time_unit
        graph = stacked(self._scenes, self.time_unit)
        program = PaddingProgram(graph, checks, tolerable, matrix[:, kept], costs[kept], groups[kept])
        return [changes[place] for place in kept.tolist()], program

    def _is_of_padding(self, changes: Sequence[Change]) -> Bools:
        """A faster cell in place of padding may win back setup slack."""
        return np.array(
            [isinstance(c, CellSwap) and self._prices.original_cells[c.instance] < 0 for c in changes], bool
        )

    def _effects(self, offer: _Offer) -> tuple[sparse.csr_array, Bools]:
        """By the arcs of all scenes and by change, and whether each change is legal."""
        parts, is_legal = [], np.ones(len(offer.changes), bool)
        for scene in self._scenes:
            (rows, arcs, delays), is_within_limits = offer.effects_in(scene)
            shape = (len(scene.paths.delay), len(is_legal))
            parts.append(sparse.csr_array((delays, (arcs, offer.row_change[rows])), shape))
            if not scene.is_hold:
                is_legal[offer.row_change[~is_within_limits]] = False
        return sparse.vstack(parts, "csr"), is_legal

    def _cheapest_delay(self, scene: Scene) -> float:
        """Without a delay cell, the delay of a typical arc."""
        if len(self._cells):
            delays = self._delay_cells[scene].typical_delays(self._cells)
            if (delay := delays[np.lexsort((-delays, self._prices.by_cell[self._cells]))[0]]) > 0:
                return float(delay)
        delays = np.abs(scene.paths.delay)
        return float(np.median(delays[delays > 0])) if delays.any() else 1.0

    def _pads(self, max_fanout: float) -> _Offer:
        design, prices, is_placed = self._design, self._prices, self._session.placement is not None
        setup_slacks = functools.reduce(np.minimum, (s.pin_slacks for s in self._scenes if not s.is_hold))
        sites = find_sites(design, self._permissions, self._is_short, setup_slacks, is_placed)
        table = SiteTable(design, [use for uses in sites for use in uses])
        # What each pin lacks, as a delay at the first corner: where cells are slower, fewer are needed.
        lacks = [-scene.pin_slacks * self.time_unit / self._cheapest_delay(scene) for scene in self._early]
        by_use = table.delayed.reduced(np.maximum, functools.reduce(np.maximum, lacks), 0.0)
        delays = self._delay_cells[self._early[0]].typical_delays(self._cells)
        menu = ChainMenu(self._cells, prices.by_cell[self._cells], delays, by_use.max(initial=0.0))
        limits = [min(max_fanout, self._output_limit(chain[-1])) for chain in menu.chains]
        changes: list[Pad] = []
        rows, first = [], 0
        for uses in sites if menu.chains else ():
            own, first = slice(first, first + len(uses)), first + len(uses)
            fanout = table.delayed.counts[own].max()
            for chain in menu.up_to(by_use[own].max()):
                if fanout <= limits[chain]:
                    rows += [(len(changes), use, chain) for use in range(own.start, own.stop)]
                    changes.append(Pad(uses[0], menu.chains[chain]))
        row_change, row_site, row_chain = np.array(rows, np.int64).reshape(-1, 3).T
        costs = np.array([(prices.by_cell[list(chain)] + ANY_CHANGE).sum() for chain in menu.chains])

        def effects_in(scene: Scene) -> tuple[ArcEffects, Bools]:
            wires, cells = self._wires[scene], self._delay_cells[scene]
            return effects.of_chains(scene, wires, cells, table, row_site, menu.chains, row_chain)

        return _Offer(changes, [self._group(pad.site) for pad in changes], row_change, costs[row_chain], effects_in)

    def _group(self, site: PadSite) -> Hashable:
        """A wire has at most one site that several loads share, so that the chosen sites nest."""
        if site.driver is None and len(site.loads) > 1:
            return "wire", int(self._design.hierarchy.pin_bits[site.loads[0]])
        return "pin", site.pins[0]

    def _output_limit(self, index: int) -> float:
        cell = self._design.cells[index]
        return min(cell.pins[input_and_output(cell)[1]].max_fanout, self._session.constraints.max_fanout.design)

    def _swaps(self) -> _Offer:
        """Of the instances on short paths, and of those that the repair has changed. Delay cells may come in."""
        design, permissions, prices = self._design, self._permissions, self._prices
        is_wanted = design.instance_cell != prices.original_cells
        for scene in self._early:
            gates = scene.graph.arcs["gate"][:-1][scene.arc_slacks < 0]
            is_wanted[gates[gates < len(is_wanted)]] = True
        decisions = np.unique(design.instance_decision[is_wanted])
        decisions = decisions[permissions.frozen[decisions] == FREE]
        lists = self._option_lists()
        sizes = np.diff(lists.first)[lists.of_decision[decisions]]
        options, decisions = (
            lists.rows[spans(lists.first[lists.of_decision[decisions]], sizes)],
            np.repeat(decisions, sizes),
        )
        is_other = options["cell"] != design.decision_cell[decisions]
        options, decisions = options[is_other], decisions[is_other]
        firsts, row_change, instances = self._in_all_uses(decisions)
        costs = prices.of(instances, options["cell"][row_change]) - prices.of(
            instances, design.instance_cell[instances]
        )
        return _Offer(
            list(map(CellSwap, firsts.tolist(), options["cell"].tolist())),
            decisions.tolist(),
            row_change,
            costs + ANY_CHANGE / 2,
            lambda scene: effects.of_swaps(scene, self._wires[scene], instances, options["member"][row_change]),
        )

    def _option_lists(self) -> OptionLists:
        design, cells, session = self._design, self._permissions.cells, self._session
        widths = None
        if session.placement and (most := session.widths_that_fit(shoving=True)) is not None:
            widths = Widths(session.placement.floorplan.shapes["width"], most)
        return option_lists(
            [scene.circuit for scene in self._scenes],
            cells.for_sizing | cells.for_padding,
            np.zeros(len(design.decision_cell), bool),
            self._settings.same_footprint,
            CellObjective(design, "area"),
            find_room(self._scenes[0].timer, widths),
        )

    def _removals(self, max_fanout: float) -> _Offer:
        design, permissions, fanouts = self._design, self._permissions, self._wires[self._scenes[0]].fanouts

        def pins_of(instances: Ints) -> Ints:
            places = [input_and_output(design.cells[cell]) for cell in design.instance_cell[instances].tolist()]
            return design.first_pin[instances, None] + np.array(places, np.int64).reshape(-1, 2)

        padding = padding_instances(design)
        pins = pins_of(padding)
        stays = (permissions.padding[pins] == NO_PADDING).any(axis=1)
        stays |= fanouts[design.pin_net[pins]].sum(axis=1) - 1 > np.maximum(
            max_fanout, fanouts[design.pin_net[pins[:, 0]]]
        )
        decisions = np.setdiff1d(design.instance_decision[padding], design.instance_decision[padding[stays]])
        decisions = decisions[permissions.frozen[decisions] == FREE]
        firsts, row_change, instances = self._in_all_uses(decisions)
        inputs, outputs = pins_of(instances).T
        return _Offer(
            list(map(Unpad, firsts.tolist())),
            decisions.tolist(),
            row_change,
            ANY_CHANGE / 2 - self._prices.of(instances, design.instance_cell[instances]),
            lambda scene: effects.of_removals(scene, self._wires[scene], inputs, outputs),
        )

    def _in_all_uses(self, decisions: Ints) -> tuple[Ints, Ints, Ints]:
        """The first instance of each; and for every instance of each, the place of its decision and its number."""
        order, first = self._uses
        counts = np.diff(first)[decisions]
        places = np.repeat(np.arange(len(decisions)), counts)
        return order[first[decisions]], places, order[spans(first[decisions], counts)]
