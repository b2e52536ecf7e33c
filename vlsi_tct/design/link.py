"""Links a netlist to its libraries: finds the top, binds every module below it and flattens them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from vlsi_tct.core.arrays import connected_components, offsets
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.bodies import Binder, Body
from vlsi_tct.design.catalogue import Catalogue
from vlsi_tct.design.drivers import check_drivers, net_values
from vlsi_tct.design.hierarchy import Hierarchy
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Cell, Library
from vlsi_tct.formats.verilog.limits import MAX_BITS, MAX_DEPTH, MAX_INSTANCES
from vlsi_tct.formats.verilog.records import Module, Netlist, shape_size


def link(netlist: Netlist, libraries: Sequence[Library], top: str | None, warnings: Warnings) -> LinkedDesign:
    """The design below `top`, or below the one module that no other uses."""
    catalogue = Catalogue(libraries, netlist)
    root = _find_top(netlist, catalogue, top)
    modules = {name: module for name, module in netlist.modules.items() if name not in catalogue.known}
    order = _bottom_up(root, modules, netlist)
    _check_size(order, catalogue, netlist)
    bodies: dict[str, Body] = {}
    for module in order:
        bodies[module.name] = Binder(module, netlist, catalogue, bodies, warnings).bind()
    design = flatten(Hierarchy(netlist, list(bodies.values())), catalogue.cells, libraries)
    _warn_of_doubts(design, catalogue, warnings)
    check_drivers(design, warnings)
    return design


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _find_top(netlist: Netlist, catalogue: Catalogue, top: str | None) -> Module:
    if top is not None and top in netlist.modules:
        return netlist.modules[top]
    own = [module for name, module in netlist.modules.items() if name not in catalogue.known]
    own = own or list(netlist.modules.values())
    used = {name for module in own if module.fault is None for name in set(module.types) - {module.name}}
    roots = [module for module in own if module.name not in used] or own[:1]  # with no root, a cycle is reported
    if top is not None:
        message = f"there is no module {top}; the netlist has {_listed([module.name for module in roots])}"
        raise InputError(message, netlist.files[0])
    roots = [module for module in roots if "top" in module.marks] or roots
    roots = [module for module in roots if not module.is_stub and module.name != "glbl"] or roots
    for fault in (module.fault for module in roots if module.fault is not None):
        raise fault  # what such a module uses is not known, so its children only look like roots
    if len(roots) > 1:
        message = f"the top module could be {_listed([module.name for module in roots])}: choose one with --top"
        raise InputError(message, netlist.files[0])
    return roots[0]


def _bottom_up(root: Module, modules: dict[str, Module], netlist: Netlist) -> list[Module]:
    """`root` and the modules below it, each before those that use it."""
    heights: dict[Module, int] = {}
    path = {root: iter(dict.fromkeys(root.types))}
    while path:
        module = next(reversed(path))
        if module.fault is not None:
            raise module.fault
        child = next((modules[name] for name in path[module] if name in modules and modules[name] not in heights), None)
        if child is None:
            heights[module] = 1 + max((heights[modules[n]] for n in set(module.types) if n in modules), default=0)
            if heights[module] > MAX_DEPTH:
                message = f"the hierarchy of {module.name} is over the limit of {MAX_DEPTH:,} levels"
                raise InputError(message, *netlist.place(module.position))
            path.popitem()
        elif child in path:
            cycle = [other.name for other in path][list(path).index(child) :]
            message = f"module {child.name} contains itself: {' -> '.join([*cycle, child.name])}"
            raise InputError(message, *netlist.place(module.positions[module.types.index(child.name)]))
        else:
            path[child] = iter(dict.fromkeys(child.types))
    return list(heights)


def _check_size(order: Sequence[Module], catalogue: Catalogue, netlist: Netlist) -> None:
    """Refuse a design that is too large, before any of it is laid out."""
    sizes: dict[str, tuple[int, int]] = {}
    for module in order:
        uses = Counter(module.types)
        for item, shape in module.arrays.items():
            uses[module.types[item]] += shape_size(shape) - 1
        instances, bits = 1, module.bit_count + len(module.joins) // 2 + sum(len(port.bits) for port in module.ports)
        for name, count in uses.items():
            size = sizes.get(name) or (1, len(catalogue.cells[catalogue.index(name)].pins))
            instances, bits = instances + count * size[0], bits + count * size[1]
        for found, limit, what in (instances - 1, MAX_INSTANCES, "instances"), (bits, MAX_BITS, "pins and net bits"):
            if found > limit:
                message = f"module {module.name} flattens to {found:,} {what}, over the limit of {limit:,}"
                raise InputError(message, *netlist.place(module.position))
        sizes[module.name] = instances, bits


def flatten(hierarchy: Hierarchy, cells: Sequence[Cell], libraries: Sequence[Library]) -> LinkedDesign:
    bodies, top = hierarchy.bodies, hierarchy.bodies[-1]
    bit_net = connected_components(hierarchy.bit_count, hierarchy.joins)
    decision_cell = np.concatenate([body.cells for body in bodies])
    pin_counts = np.array([len(cell.pins) for cell in cells], np.int32)[decision_cell]
    return LinkedDesign(
        top=top.module.name,
        file=hierarchy.netlist.place(top.module.position)[0],
        libraries=tuple(libraries),
        cells=tuple(cells),
        decision_cell=decision_cell,
        decision_kept=np.concatenate([body.kept | (body in hierarchy.kept_bodies) for body in bodies]),
        decision_positional=np.concatenate([body.positional for body in bodies]),
        instance_decision=hierarchy.leaf_decision,
        first_pin=offsets(pin_counts[hierarchy.leaf_decision]).astype(np.int32),
        pin_net=bit_net[np.concatenate([hierarchy.pin_bits, top.port_bits])],
        port_names=tuple(top.port_names),
        port_directions=tuple(port.direction for port in top.module.ports for _ in port.bits),
        net_value=net_values(hierarchy, bit_net),
        hierarchy=hierarchy,
        bit_net=bit_net,
    )


def _warn_of_doubts(design: LinkedDesign, catalogue: Catalogue, warnings: Warnings) -> None:
    netlist = design.hierarchy.netlist
    if unknown := [cell.name for cell in design.cells[len(catalogue.known) :]]:
        message = f"cells without signal pins that are in no library are kept, and cost nothing: {_listed(unknown)}"
        warnings.add("layout-only cells", message, design.file)
    for cell in np.flatnonzero(np.bincount(design.decision_cell)).tolist():
        module = netlist.modules.get(design.cells[cell].name)
        if module is not None and module.names and module.fault is None:
            message = f"module {module.name} is also a library cell; the cell is timed, not the module's contents"
            warnings.add("modules that are library cells", message, *netlist.place(module.position))
    for body in design.hierarchy.bodies:
        if (count := len(body.module.unpatchable.intersection(body.decisions.tolist()))) > 0:
            message = f"{count} cells of {body.module.name} come from macros or included files, and cannot be resized"
            warnings.add("such modules", message, *netlist.place(body.module.positions[min(body.module.unpatchable)]))
