"""What differs between a DEF as it was read and a placed design after edits, in the DEF's own names."""

from __future__ import annotations

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints, spans
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.lefdef.def_records import Wiring
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES
from vlsi_tct.physical.fillers import covered_filler_components
from vlsi_tct.physical.model import NO_REGION, NOT_IN_DEF, Placement
from vlsi_tct.physical.regions import Regions
from vlsi_tct.physical.shapes import supply_pins
from vlsi_tct.physical.supplies import SupplyNets

_BUS_BIT = re.compile(r"(.+?)((?:\[-?\d+\])+)")


class PlacedComponent(NamedTuple):
    """A component as it is after the edits."""

    name: str
    macro: str
    x: int
    y: int
    orientation: int  # an index into ORIENTATIONS
    instance: int  # in the edited design
    component: int  # its place in the DEF that was read, or NOT_IN_DEF
    region: str  # the one that a new component joins, or empty


class PinChange(NamedTuple):
    component: str
    pin: str  # as the macro has it, with a bus bit as "A[3]"
    old_net: str  # empty for none
    new_net: str
    design_pin: int  # in the edited design; -1 for a supply pin, or one that is gone


@dataclass(frozen=True)
class DefChanges:
    """Names are as the DEF spells them, with its backslashes, and positions are in its database units."""

    added: tuple[PlacedComponent, ...]
    swapped: tuple[PlacedComponent, ...]  # they have another macro
    moved: tuple[PlacedComponent, ...]  # they have another position or orientation, and may be swapped too
    removed: tuple[str, ...]  # not the fillers
    removed_fillers: tuple[str, ...]
    added_nets: tuple[str, ...]
    removed_nets: tuple[str, ...]  # they have lost all their pins
    pins: tuple[PinChange, ...]  # signal pins, those of added and of removed components too
    supplies: tuple[PinChange, ...]  # the supply pins that added and swapped components gain
    unrouted_nets: tuple[str, ...]  # they stay, but lose their wiring

    def __bool__(self) -> bool:
        return any(vars(self).values())


def def_changes(design: LinkedDesign, placement: Placement) -> DefChanges:
    """`placement` is that of `design`, carried through all edits from the one that was read."""
    return _Comparison(design, placement).changes()


class _Comparison:
    """The nets of the DEF keep their numbers, and the added nets follow them."""

    def __init__(self, design: LinkedDesign, placement: Placement) -> None:
        self._design, self._placement, self._floorplan = design, placement, placement.floorplan
        self._source, self._match = self._floorplan.source, self._floorplan.match
        self._net_names = [net.name for net in self._source.nets]
        old_instances = np.full(len(self._source.components) + 1, NOT_IN_DEF)
        old_instances[self._match.component] = np.arange(len(self._match.component))
        self._old_instance = old_instances[placement.component]  # by instance
        self._stays = self._old_instance != NOT_IN_DEF

    def changes(self) -> DefChanges:
        design, placement, components = self._design, self._placement, self._source.components
        is_swapped = self._stays & (self._old_cell != design.instance_cell)
        before = np.array([(c.x, c.y, c.orientation) for c in components] + [(0, 0, 0)], np.int64)[placement.component]
        is_moved = self._stays & (before != np.column_stack([placement.x, placement.y, placement.orientation])).any(1)
        added, swapped, moved = (self._components(chosen) for chosen in (~self._stays, is_swapped, is_moved))
        removed, fillers = self._removed()
        new_net = self._new_nets()
        pins = tuple(self._pin_changes(new_net))
        emptied = self._names_of(self._has_pins(self._match.pin_def_net) & ~self._has_pins(new_net))
        removed_nets = tuple(name for name in emptied if name not in self._kept_nets)
        disturbed = new_net[: design.first_port][(is_swapped | is_moved)[design.pin_instance[: design.first_port]]]
        touched = set(self._names_of(self._has_pins(disturbed)))
        touched = touched.union(*(change[2:4] for change in pins)).difference(removed_nets)
        routed = (net.name for net in self._source.nets if net.wiring == Wiring.ROUTED and not net.is_special)
        return DefChanges(
            added=added,
            swapped=swapped,
            moved=moved,
            removed=removed,
            removed_fillers=fillers,
            added_nets=tuple(self._net_names[len(self._source.nets) :]),
            removed_nets=removed_nets,
            pins=pins,
            supplies=tuple(self._supplies((*added, *swapped))),
            unrouted_nets=tuple(name for name in routed if name in touched),
        )

    def _has_pins(self, pin_nets: Ints) -> Bools:
        return np.bincount(pin_nets[pin_nets != NOT_IN_DEF], minlength=len(self._net_names)) > 0

    def _names_of(self, nets: Bools) -> list[str]:
        return list(itertools.compress(self._net_names, nets))

    @functools.cached_property
    def _kept_nets(self) -> set[str]:
        return {net.name for net in self._source.nets if net.is_special or net.use in SUPPLY_USES}

    @functools.cached_property
    def _old_cell(self) -> Ints:
        """By instance: the cell that it was read with, as an index into the edited design's cells."""
        old = self._match.design
        cells = np.array([self._design.cell_index.get(cell.name, NOT_IN_DEF) for cell in old.cells])
        return np.append(cells[old.instance_cell], NOT_IN_DEF)[self._old_instance]

    def _name(self, instance: int) -> str:
        if self._stays[instance]:
            return self._source.components[self._placement.component[instance]].name
        return self._new_names[instance]

    @functools.cached_property
    def _new_names(self) -> dict[int, str]:
        parts, spelled = self._design.names.instance_parts, self._source.spelling.spelled
        return {instance: spelled(parts(instance)) for instance in np.flatnonzero(~self._stays).tolist()}

    def _components(self, chosen: Bools) -> tuple[PlacedComponent, ...]:
        placement, regions = self._placement, Regions(self._source)
        columns = self._design.instance_cell, placement.x, placement.y, placement.orientation, placement.component
        found = []
        for instance in np.flatnonzero(chosen).tolist():
            cell, x, y, orientation, component = (int(column[instance]) for column in columns)
            number = placement.region[instance] if component == NOT_IN_DEF else NO_REGION
            region = "" if number == NO_REGION else regions.statement(number).name
            macro = self._design.cells[cell].name
            found.append(PlacedComponent(self._name(instance), macro, x, y, orientation, instance, component, region))
        return tuple(found)

    def _removed(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The instances that are gone, and the fillers: those gone, and those covered that only the DEF has."""
        components, is_filler = self._source.components, self._floorplan.is_filler_component
        gone = np.setdiff1d(self._match.component, self._placement.component)
        covered = np.setdiff1d(covered_filler_components(self._design, self._placement), self._match.component)
        fillers = np.union1d(gone[is_filler[gone]], covered)
        return tuple(components[c].name for c in gone[~is_filler[gone]]), tuple(components[c].name for c in fillers)

    @functools.cached_property
    def _old_pin(self) -> Ints:
        """By pin: its number in the design that was read. The pins of a cell with other names for them are new."""
        design, old = self._design, self._match.design
        pin_names: dict[tuple[str, ...], int] = {}
        naming = np.array([pin_names.setdefault(tuple(cell.pin_index), len(pin_names)) for cell in design.cells])
        same = np.flatnonzero(self._stays & (naming[self._old_cell] == naming[design.instance_cell]))
        pins, counts = np.full(len(design.pin_net), NOT_IN_DEF), np.diff(design.first_pin)[same]
        pins[spans(design.first_pin[same], counts)] = spans(old.first_pin[self._old_instance[same]], counts)
        pins[design.first_port :] = np.arange(old.first_port, len(old.pin_net))
        return pins

    @functools.cached_property
    def _old_net(self) -> Ints:
        """By pin: the net of the DEF that it was on."""
        return np.append(self._match.pin_def_net, NOT_IN_DEF)[self._old_pin]

    def _new_nets(self) -> Ints:
        """By pin: the net of the DEF that it is to be on. Names the nets that the DEF lacks."""
        design, old, old_net = self._design, self._match.design, self._old_net
        def_net = np.where(design.net_value == NO_VALUE, self._placement.def_net, NOT_IN_DEF)
        pin_counts = np.bincount(design.pin_net, minlength=design.net_count)
        was_on_a_net = (old_net != NOT_IN_DEF) | (self._old_pin == NOT_IN_DEF)
        inner_counts = np.bincount(design.pin_net[: design.first_port], minlength=design.net_count)
        wanted = (pin_counts > 1) | (np.bincount(design.pin_net, was_on_a_net, design.net_count) > 0)
        has_no_port = (inner_counts == pin_counts) & (inner_counts > 0)
        is_supply = supply_pins(design, self._floorplan.lef)
        wanted[design.pin_net[is_supply]] = False
        for net in np.flatnonzero((def_net == NOT_IN_DEF) & (design.net_value == NO_VALUE) & wanted & has_no_port):
            def_net[net] = self._added_net(int(net))
        nets, value = def_net[design.pin_net], design.net_value[design.pin_net]
        old_values = old.net_value[old.pin_net]
        for constant in 0, 1:
            usual = self._match.pin_def_net[(old_values == constant) & (self._match.pin_def_net != NOT_IN_DEF)]
            nets[value == constant] = np.bincount(usual).argmax() if len(usual) else NOT_IN_DEF
        unchanged = (value != NO_VALUE) & (np.append(old_values, NO_VALUE)[self._old_pin] == value)
        unchanged[design.first_port :] = True
        return np.where(unchanged | is_supply, old_net, nets)

    def _added_net(self, net: int) -> int:
        """It has the name of the netlist's net. The net of an open pin has none, and is not added."""
        names = self._design.names
        reading = next(((s, rest) for s, rest in names.readings(names.net(net)) if s.nets.get(rest) == net), None)
        if reading is None:
            return NOT_IN_DEF
        scope, local = reading
        bit = _BUS_BIT.fullmatch(local)
        stem, indices = (bit[1], bit[2]) if bit and bit[1] in scope.body.module.buses else (local, "")
        spelled = self._source.spelling.spelled
        others = (spelled([*scope.parts, f"{local}_{number}"]) for number in itertools.count(1))
        choices = itertools.chain([spelled([*scope.parts, stem], indices)], others)
        self._net_names.append(next(name for name in choices if name not in self._taken_net_names))
        self._taken_net_names.add(self._net_names[-1])
        return len(self._net_names) - 1

    @functools.cached_property
    def _taken_net_names(self) -> set[str]:
        return set(self._net_names)

    def _pin_changes(self, new_net: Ints) -> Iterator[PinChange]:
        design, old, names = self._design, self._match.design, [*self._net_names, ""]
        is_gone = self._match.pin_def_net != NOT_IN_DEF
        is_gone[self._old_pin[self._old_pin != NOT_IN_DEF]] = False
        for pin in np.flatnonzero(is_gone).tolist():
            component = self._source.components[self._match.component[old.pin_instance[pin]]]
            yield PinChange(component.name, old.cell_pin(pin)[1].name, names[self._match.pin_def_net[pin]], "", -1)
        for pin in np.flatnonzero(new_net != self._old_net).tolist():
            owner, name = self._name(int(design.pin_instance[pin])), design.cell_pin(pin)[1].name
            yield PinChange(owner, name, names[self._old_net[pin]], names[new_net[pin]], pin)

    def _supplies(self, components: tuple[PlacedComponent, ...]) -> Iterator[PinChange]:
        wanting: dict[str, list[PlacedComponent]] = defaultdict(list)
        for each in components:
            had = () if each.component == NOT_IN_DEF else self._match.macros[each.component].pins
            signals = self._design.cells[self._design.instance_cell[each.instance]].pin_index
            for pin in self._floorplan.lef.macros[each.macro].pins.values():
                if (pin.is_supply or pin.name not in signals) and pin.name not in had:
                    wanting[pin.name].append(each)
        supplies = SupplyNets(self._floorplan)
        for name, owners in wanting.items():
            nets = supplies.near(
                name, [(each.x, each.y, int(self._placement.region[each.instance])) for each in owners]
            )
            yield from (PinChange(each.name, name, "", net, -1) for each, net in zip(owners, nets, strict=True) if net)
