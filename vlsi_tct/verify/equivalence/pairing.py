"""Where two designs are cut, and which of their cut points, ports and nets stand for each other."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.hierarchy import BITS
from vlsi_tct.design.logic import Logic, is_combinational
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.liberty.records import Cell, Direction

# Tools that flatten a design write the steps of a path with dots or with slashes.
_ONE_DIVIDER = str.maketrans("./", "//")


class Mismatch(Exception):
    """The designs differ in their ports or cut points, so that no pattern is needed to show it."""


@dataclass(frozen=True, eq=False)
class Pairing:
    old: LinkedDesign
    new: LinkedDesign
    old_cut_points: Bools  # by instance
    new_cut_points: Bools
    instances: list[tuple[int, int]]  # the cut points that bear on the function: old, and new
    nets: Ints  # for each new net, the old one that shares a name with it, or NEW
    is_edit: bool  # then every pin of a cut point and every named net must keep its function


def of_edits(id_map: IdMap, cut_points: Bools) -> Pairing:
    """For a design and an edited copy, cut at least at these instances of the old one."""
    old, new = id_map.old, id_map.new
    _check_ports(old, new)
    old_cuts = cut_points | Logic(old).cut_points
    if len(gone := id_map.removed_instances[old_cuts[id_map.removed_instances]]):
        raise Mismatch(f"{old.names.instance(gone[0])} is gone")
    new_cuts = np.append(old_cuts, False)[id_map.instances]  # NEW is the last
    if len(strange := np.flatnonzero(Logic(new).cut_points & ~new_cuts)):
        name = new.names.instance(strange[0])
        raise Mismatch(f"{name} is in a new loop, shares its net with another driver, or is no gate")
    stay = np.flatnonzero(new_cuts & _is_active(new))
    pairs = list(zip(id_map.instances[stay].tolist(), stay.tolist(), strict=True))
    return Pairing(old, new, old_cuts, new_cuts, pairs, id_map.nets, is_edit=True)


def by_names(old: LinkedDesign, new: LinkedDesign) -> Iterator[Pairing]:
    """For any two designs: cut points by their own names, and then, if that differs, by the nets that they drive.

    Any pairing for which the proof succeeds shows the designs to be equivalent.
    """
    _check_ports(old, new)
    old_cuts, new_cuts = _cut_points(old), _cut_points(new)
    old_names = _net_names(old)
    nets = np.full(new.net_count, NEW)
    for name, net in _net_names(new).items():
        if name in old_names:
            nets[net] = old_names[name]
    ours, theirs = (
        np.flatnonzero(cuts & _is_active(each)).tolist() for each, cuts in ((old, old_cuts), (new, new_cuts))
    )
    by_name = (old.names.instance, new.names.instance)
    by_path = (lambda each: _path(old, each), lambda each: _path(new, each))
    by_nets = (lambda each: _driven_net(old, each, None), lambda each: _driven_net(new, each, nets))
    ways = [_matched(ours, theirs, keys) for keys in ((by_name, by_path, by_nets), (by_nets, by_name, by_path))]
    complete = [pairs for pairs in ways if len(pairs) == len(ours) == len(theirs)]
    if not complete:
        raise Mismatch(_unmatched(old, new, ours, theirs, ways[0]))
    for pairs in complete if complete[0] != complete[-1] else complete[:1]:
        yield Pairing(old, new, old_cuts, new_cuts, pairs, nets, is_edit=False)


def named_nets(design: LinkedDesign) -> Bools:
    """The others are those of pins that are open or on a literal."""
    hierarchy, first = design.hierarchy, design.hierarchy.first[:, BITS]
    ends = first + np.array([body.module.bit_count for body in hierarchy.bodies])[hierarchy.scope_body]
    is_named = np.arange(len(design.bit_net)) < np.repeat(ends, np.diff(first, append=len(design.bit_net)))
    return np.bincount(design.bit_net[is_named], minlength=design.net_count) > 0


def _check_ports(old: LinkedDesign, new: LinkedDesign) -> None:
    ours, theirs = (dict(zip(each.port_names, each.port_directions, strict=True)) for each in (old, new))
    for name in ours | theirs:
        if name not in ours or name not in theirs:
            raise Mismatch(f"only the {'old' if name in ours else 'new'} netlist has a port {name}")
        if ours[name] != theirs[name]:
            raise Mismatch(f"port {name} has another direction")


def _by_cell(design: LinkedDesign, test: Callable[[Cell], bool]) -> Bools:
    used = np.unique(design.instance_cell).tolist()
    return np.isin(design.instance_cell, [cell for cell in used if test(design.cells[cell])])


def _is_active(design: LinkedDesign) -> Bools:
    """By instance. Fillers, taps and diodes compute nothing."""

    def is_active(cell: Cell) -> bool:
        if cell.is_macro or cell.storage or cell.state_tables or cell.special not in (None, "dont_touch"):
            return bool(cell.pins)
        return len(cell.pins) > 1 or any(pin.direction == Direction.OUTPUT or pin.can_float for pin in cell.pins)

    return _by_cell(design, is_active)


def _cut_points(design: LinkedDesign) -> Bools:
    """Those of `Logic`, with the loops through three-state cells, less the gates that only an optimiser stops at.

    The last are the cells that a library marks dont_touch, and the sole drivers of bidirectional ports.
    """
    logic = Logic(design)
    is_gate = _by_cell(
        design,
        lambda cell: is_combinational(
            dataclasses.replace(cell, special=None) if cell.special == "dont_touch" else cell
        ),
    )
    drives = (design.pin_role & Direction.OUTPUT != 0) & np.append(_is_active(design), True)[design.pin_instance]
    drives[design.first_port :] &= design.pin_role[design.first_port :] != Direction.INOUT
    drivers = np.bincount(design.pin_net[drives], minlength=design.net_count) + (design.net_value != NO_VALUE)
    shares = design.pin_instance[drives & (drivers[design.pin_net] > 1)]
    is_gate[shares[shares >= 0]] = False
    fewer = ~is_gate | logic.loops
    if np.array_equal(fewer, logic.cut_points) or Logic(design, fewer).is_looped:
        fewer = logic.cut_points
    return fewer | _loops_through_three_states(design, is_gate)


def _loops_through_three_states(design: LinkedDesign, is_gate: Bools) -> Bools:
    """By instance. Such a loop may be a ring oscillator, whose stages are its function."""
    can_float = _by_cell(
        design, lambda cell: not cell.storage and not cell.is_macro and any(pin.can_float for pin in cell.pins)
    )
    if not can_float.any():
        return can_float
    from scipy.sparse import coo_array, csgraph  # few designs have such cells, and the import is slow

    pins = np.flatnonzero((is_gate | can_float)[design.pin_instance[: design.first_port]])
    owners, nets = design.pin_instance[pins], len(is_gate) + design.pin_net[pins]  # both are vertices
    is_input, count = design.pin_role[pins] == Direction.INPUT, len(is_gate) + design.net_count
    edges = np.where(is_input, nets, owners), np.where(is_input, owners, nets)
    _, component = csgraph.connected_components(
        coo_array((np.ones(len(pins)), edges), (count, count)), connection="strong"
    )
    return np.isin(component[: len(is_gate)], component[: len(is_gate)][can_float])


def _net_names(design: LinkedDesign) -> dict[str, int]:
    scopes = design.names.scopes
    return {scope.full_name(name).translate(_ONE_DIVIDER): net for scope in scopes for name, net in scope.nets.items()}


def _path(design: LinkedDesign, instance: int) -> str:
    return design.names.instance(instance).translate(_ONE_DIVIDER)


def _driven_net(design: LinkedDesign, instance: int, old_nets: Ints | None) -> Hashable:
    """The net of its first output, in the old design's numbers."""
    pins = slice(design.first_pin[instance], design.first_pin[instance + 1])
    nets = design.pin_net[pins][design.pin_role[pins] == Direction.OUTPUT][:1]
    return next((net for net in (nets if old_nets is None else old_nets[nets]).tolist() if net != NEW), None)


Key = Callable[[int], Hashable]


def _matched(ours: Sequence[int], theirs: Sequence[int], keys: Sequence[tuple[Key, Key]]) -> list[tuple[int, int]]:
    """Each pair of `keys` in turn pairs the instances that are left and alone have some key."""
    pairs: dict[int, int] = {}
    for our_key, their_key in keys:
        taken = set(pairs.values())
        left = _unique([each for each in ours if each not in pairs], our_key)
        right = _unique([each for each in theirs if each not in taken], their_key)
        pairs |= {each: right[key] for key, each in left.items() if key in right}
    return sorted(pairs.items())


def _unique(instances: Sequence[int], key_of: Key) -> dict[Hashable, int]:
    keys = [key_of(each) for each in instances]
    counts = Counter(keys)
    return {key: each for key, each in zip(keys, instances, strict=True) if key is not None and counts[key] == 1}


def _unmatched(
    old: LinkedDesign, new: LinkedDesign, ours: Sequence[int], theirs: Sequence[int], pairs: Sequence[tuple[int, int]]
) -> str:
    lone_old = sorted(set(ours).difference(each for each, _ in pairs))
    lone_new = sorted(set(theirs).difference(each for _, each in pairs))
    design, lone, side, other = (old, lone_old, "old", "new") if lone_old else (new, lone_new, "new", "old")
    cell = design.cells[design.instance_cell[lone[0]]]
    kind = ", which is in a loop or shares its net," if is_combinational(cell) else ""
    more = f" ({len(lone_old)} old and {len(lone_new)} new instances have none)" if len(lone_old + lone_new) > 1 else ""
    name = design.names.instance(lone[0])
    return f"{cell.name} {name} of the {side} netlist{kind} has no counterpart in the {other} one{more}"
