"""What changed and what it bought, by module and by group of registers."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints, starts
from vlsi_tct.core.jit import kernel
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.hierarchy import LEAVES
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.results import ModuleChange, RegisterGroup, Sizing

_GENERATED_NAME = re.compile(r"_\d+_|[A-Za-z]?\d+")  # such as Yosys's _123_, which says nothing of the register
_CELL_SUFFIX = re.compile(r"\$_\w+$")  # as in count[3]$_DFF_P_
_INDEX = re.compile(r"(?<=\[)\d+(?=\])|(?<=_)\d+(?=_*$)|(?<=_)\d+(?=__\d)")


class _Endpoints(NamedTuple):
    names: list[str]
    pins: Ints
    slacks: Floats


class _Partition(NamedTuple):
    """The part of each instance and endpoint of one design. Instances of no part have the number of parts."""

    design: LinkedDesign
    of_instance: Ints
    of_endpoint: Ints
    slacks: Floats


def by_part(sizing: Sizing, ids: IdMap) -> dict[str, Any]:
    """The fields `modules` and `register_groups`."""
    ends = _endpoints(ids.old, sizing.before.endpoint_slacks), _endpoints(ids.new, sizing.after.endpoint_slacks)
    return {"modules": _modules(ids, *ends), "register_groups": _register_groups(ids, *ends)}


def _endpoints(design: LinkedDesign, slacks: Mapping[str, float]) -> _Endpoints:
    pins = {name: pin for name in slacks if (pin := design.names.find_pin(name)) is not None}
    return _Endpoints(list(pins), np.array(list(pins.values()), np.int64), np.array([slacks[name] for name in pins]))


def _modules(ids: IdMap, before: _Endpoints, after: _Endpoints) -> tuple[ModuleChange, ...]:
    def partition(design: LinkedDesign, ends: _Endpoints) -> _Partition:
        hierarchy = design.hierarchy
        scopes = np.searchsorted(hierarchy.first[:, LEAVES], np.arange(len(design.instance_cell)), side="right") - 1
        bodies = hierarchy.scope_body[scopes]
        with_ports = np.append(bodies, hierarchy.scope_body[0])  # a port's owner is -1
        return _Partition(design, bodies, with_ports[design.pin_instance[ends.pins]], ends.slacks)

    bodies, uses = ids.old.hierarchy.bodies, np.bincount(ids.old.hierarchy.scope_body).tolist()
    rows = _compared(ids, partition(ids.old, before), partition(ids.new, after), len(bodies))
    changes = (
        ModuleChange(module=body.module.name, uses=count, **row)
        for body, count, row in zip(bodies, uses, rows, strict=True)
        if any(row["instances"])
    )
    return tuple(sorted(changes, key=lambda each: (-each.resized - each.added - each.removed, each.module)))


def _register_groups(ids: IdMap, before: _Endpoints, after: _Endpoints) -> tuple[RegisterGroup, ...]:
    """Groups are numbered as their endpoints come, so from the worst in the input on."""
    numbers: dict[str, int] = {}
    group_of = {
        name: numbers.setdefault(_group_name(ids.old, pin), len(numbers))
        for name, pin in zip(before.names, before.pins.tolist(), strict=True)
    }

    def partition(design: LinkedDesign, ends: _Endpoints) -> _Partition:
        groups = np.array([group_of.get(name, len(numbers)) for name in ends.names], np.int64)
        return _Partition(design, _first_group_fed(design, ends.pins, groups, len(numbers)), groups, ends.slacks)

    rows = _compared(ids, partition(ids.old, before), partition(ids.new, after), len(numbers))
    return tuple(RegisterGroup(name=name, **row) for name, row in zip(numbers, rows, strict=True))


def _group_name(design: LinkedDesign, endpoint: int) -> str:
    instance = int(design.pin_instance[endpoint])
    if instance < 0:
        return f"{_INDEX.sub('*', design.names.pin(endpoint))} (output)"
    name = design.names.instance(instance)
    if _GENERATED_NAME.fullmatch(name.rpartition("/")[2]):
        pins = range(design.first_pin[instance], design.first_pin[instance + 1])
        nets = (design.pin_net.item(pin) for pin in pins if design.pin_role.item(pin) == Direction.OUTPUT)
        name = next((design.names.net(net) for net in nets if len(design.net_pins(net)) > 1), name)
    return _INDEX.sub("*", _CELL_SUFFIX.sub("", name))


def _first_group_fed(design: LinkedDesign, endpoints: Ints, groups: Ints, no_group: int) -> Ints:
    """For each gate the least group that it feeds, and for each register its own.

    Groups spread against the signals, over a graph whose nodes are the instances and then the nets.
    """
    count, owner = len(design.instance_cell), design.pin_instance[: design.first_port]
    net_node, role = count + design.pin_net, design.pin_role[: design.first_port]
    is_inner = endpoints < design.first_port
    is_gate = np.array([not cell.storage for cell in design.cells])[design.instance_cell]
    is_gate[owner[endpoints[is_inner]]] = False
    outputs = np.flatnonzero((role & Direction.OUTPUT != 0) & is_gate[owner])
    inputs = np.flatnonzero((role & Direction.INPUT != 0) & is_gate[owner])
    least = np.full(count + design.net_count, no_group)
    np.minimum.at(least, net_node[endpoints], groups)
    np.minimum.at(least, owner[endpoints[is_inner]], groups[is_inner])
    tails = np.concatenate([net_node[outputs], owner[inputs]])
    heads = np.concatenate([owner[outputs], net_node[inputs]], dtype=np.int64)[np.argsort(tails, kind="stable")]
    _spread(least, np.argsort(least, kind="stable"), starts(tails, len(least)), heads, np.empty_like(least))
    return least[:count]


@kernel
def _spread(least: Ints, order: Ints, first_edge: Ints, heads: Ints, stack: Ints) -> None:
    """Give each node the least value of those that lead to it. The `order` is by rising value, so each changes once."""
    for start in order:
        stack[0], depth = start, 1
        while depth:
            depth -= 1
            node = stack[depth]
            for edge in range(first_edge[node], first_edge[node + 1]):
                if least[heads[edge]] > least[node]:
                    least[heads[edge]], stack[depth] = least[node], heads[edge]
                    depth += 1


def _compared(ids: IdMap, before: _Partition, after: _Partition, parts: int) -> list[dict[str, Any]]:
    """For each part, the fields that modules and groups have in common."""

    def counted(members: Ints) -> list[int]:
        return np.bincount(members, minlength=parts + 1).tolist()

    stays = ids.instances != NEW
    is_resized = ids.old.instance_cell[ids.instances[stays]] != ids.new.instance_cell[stays]
    old, new = _totals(before, parts), _totals(after, parts)
    columns: dict[str, list[Any]] = {name: list(zip(old[name], new[name], strict=True)) for name in old}
    columns["endpoints"] = counted(before.of_endpoint)
    columns["resized"] = counted(after.of_instance[stays][is_resized])
    columns["added"] = counted(after.of_instance[~stays])
    columns["removed"] = counted(before.of_instance[ids.removed_instances])
    return [{name: column[part] for name, column in columns.items()} for part in range(parts)]


def _totals(partition: _Partition, parts: int) -> dict[str, list[Any]]:
    design, members, slots = partition.design, partition.of_instance, parts + 1
    costs = np.array([(cell.area, cell.leakage) for cell in design.cells])[design.instance_cell]
    worst = np.full(slots, np.inf)
    np.minimum.at(worst, partition.of_endpoint, partition.slacks)
    return {
        "wns_ns": worst.tolist(),
        "tns_ns": np.bincount(partition.of_endpoint, np.minimum(partition.slacks, 0), slots).tolist(),
        "instances": np.bincount(members, minlength=slots).tolist(),
        "area": np.bincount(members, costs[:, 0], slots).tolist(),
        "leakage_w": np.bincount(members, costs[:, 1], slots).tolist(),
    }
