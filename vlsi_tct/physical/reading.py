"""Gives a design the floorplan and the positions of a DEF."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vlsi_tct.core.arrays import Bools, Floats, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.model import NO_VALUE, LinkedDesign
from vlsi_tct.formats.lefdef.def_reader import read_def
from vlsi_tct.formats.lefdef.def_records import TRANSPOSE, Def, Status, Wiring
from vlsi_tct.formats.lefdef.geometry import NO_HALO, covered_boxes, macro_size
from vlsi_tct.formats.lefdef.lef_records import SUPPLY_USES, Lef
from vlsi_tct.physical.matching import Matcher
from vlsi_tct.physical.model import BLOCKED, FREE, NO_LAYER, NOT_IN_DEF, Floorplan, Match, Placement
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.physical.regions import Regions
from vlsi_tct.physical.rows import plan_rows
from vlsi_tct.physical.shapes import cell_shapes, is_filler, layer_numbers, pin_geometry


def read_placement(
    design: LinkedDesign, lef: Lef, path: Path, warnings: Warnings, content: bytes | None = None
) -> Placement:
    """The placement as the DEF has it, which need not be legal. `content` stands in for the file's own."""
    source = read_def(path, warnings, content)
    match = Matcher(design, lef, source).match()
    def_net = np.full(design.net_count, NOT_IN_DEF)
    np.maximum.at(def_net, design.pin_net, match.pin_def_net)
    is_clock_net, is_fixed_net = (marks[def_net] for marks in _net_marks(source))
    columns = np.array([(c.x, c.y, c.orientation) for c in source.components], np.int64).reshape(-1, 3)
    fillers = _fillers(design, source, match)
    fixed = _fixed_components(design, source, match, is_fixed_net) & ~fillers
    regions = Regions(source)
    placement = Placement(
        floorplan=_floorplan(design, lef, source, match, fixed, fillers, regions),
        x=columns[match.component, 0],
        y=columns[match.component, 1],
        orientation=columns[match.component, 2].astype(np.int8),
        is_fixed=fixed[match.component],
        is_filler=fillers[match.component],
        region=regions.of_components()[match.component],
        component=match.component,
        def_net=def_net,
        is_clock_net=is_clock_net,
        is_fixed_net=is_fixed_net,
    )
    _place_bare_ports(design, placement, match)
    _warn_of_narrow_gaps(placement.floorplan, warnings)
    return placement


def _component_boxes(source: Def, match: Match) -> Ints:
    sizes = {macro: macro_size(macro, source.units) for macro in set(match.macros)}
    rows = [(c.x, c.y, *sizes[macro], c.orientation) for c, macro in zip(source.components, match.macros, strict=True)]
    table = np.array(rows, np.int64).reshape(-1, 5)
    turned = np.where(table[:, 4:] & TRANSPOSE, table[:, [3, 2]], table[:, 2:4])
    return np.hstack([table[:, :2], table[:, :2] + turned])


def _net_marks(source: Def) -> tuple[Bools, Bools]:
    """Which nets of the DEF are clocks, and which are fixed. The last entry serves NOT_IN_DEF."""
    clocks = {net.name for net in source.nets if net.use == "CLOCK"}
    fixed = {net.name for net in source.nets if net.is_special or net.wiring == Wiring.FIXED}
    fixed -= {net.name for net in source.nets if net.use in SUPPLY_USES}
    names = [net.name for net in source.nets] + [""]
    return np.array([name in clocks for name in names]), np.array([name in fixed for name in names])


def _has_signals(design: LinkedDesign, source: Def, match: Match) -> Bools:
    """By component: whether it is an instance of a cell with signal pins."""
    found = np.zeros(len(source.components), bool)
    found[match.component] = np.diff(design.first_pin) > 0
    return found


def _anchored(source: Def) -> Bools:
    """By component: whether the DEF fixes it, or has something that would have to move with it."""
    owners = {blockage.component for blockage in source.blockages}
    anchored = np.array([c.status != Status.PLACED or c.name in owners for c in source.components], bool)
    anchored[list(source.halos)] = True
    return anchored


def _fillers(design: LinkedDesign, source: Def, match: Match) -> Bools:
    macros = set(filter(is_filler, set(match.macros)))
    found = np.array([macro in macros for macro in match.macros], bool)
    return found & ~_has_signals(design, source, match) & ~_anchored(source)


def _fixed_components(design: LinkedDesign, source: Def, match: Match, is_fixed_net: Bools) -> Bools:
    """Taps, end caps and diodes stay where they are. So does a gate that a scan chain or a pin property names."""
    held = [macro.kind != "CORE" or macro.subclass in ("WELLTAP", "ANTENNACELL") for macro in match.macros]
    fixed = np.array(held, bool) | _anchored(source) | ~_has_signals(design, source, match)
    on_fixed_nets = design.pin_instance[: design.first_port][is_fixed_net[design.pin_net[: design.first_port]]]
    fixed[match.component[on_fixed_nets]] = True
    if source.mentioned:
        named = np.array([component.name in source.mentioned for component in source.components], bool)
        is_gate = np.array([not cell.storage for cell in design.cells], bool)[design.instance_cell]
        fixed[match.component] |= named[match.component] & is_gate
    return fixed


def _obstacles(source: Def, match: Match, fixed: Bools) -> Ints:
    boxes = [box for blockage in source.blockages if blockage.kind == "HARD" for box in blockage.boxes]
    for number in np.flatnonzero(fixed).tolist():
        boxes += covered_boxes(
            source.components[number], match.macros[number], source.units, source.halos.get(number, NO_HALO)
        )
    return np.array(boxes, np.int64).reshape(-1, 4)


def _floorplan(
    design: LinkedDesign, lef: Lef, source: Def, match: Match, fixed: Bools, fillers: Bools, regions: Regions
) -> Floorplan:
    obstacles = _obstacles(source, match, fixed)
    plan = plan_rows(source, lef)
    sites, site_region = np.full(plan.site_count, FREE, np.int32), np.zeros(plan.site_count, np.int16)
    for span in plan.slices_under(obstacles):
        sites[span] = BLOCKED
    overlap = regions.mark_sites(plan, site_region, sites)
    partial = [box for blockage in source.blockages if blockage.kind == "PARTIAL" for box in blockage.boxes]
    offsets, layers = pin_geometry(design.cells, lef)
    port_positions, port_layers = _ports(source, lef, match)
    return Floorplan(
        lef=lef,
        source=source,
        match=match,
        units=source.units,
        plan=plan,
        component_boxes=_component_boxes(source, match),
        is_filler_component=fillers,
        obstacles=obstacles,
        partly_blocked=tuple(plan.slices_under(partial)),
        site_region=site_region,
        empty_sites=sites,
        shapes=cell_shapes(design.cells, lef, plan, source.units),
        pin_offsets_um=offsets,
        pin_layers=layers,
        port_positions_um=port_positions,
        port_layers=port_layers,
        refusal=plan.refusal or overlap or _other_refusal(lef, source, match),
    )


def _other_refusal(lef: Lef, source: Def, match: Match) -> InputError | None:
    if match.wildcard:
        message = f"net {match.wildcard.name} connects signal pins by a wildcard, which would catch new cells too"
        return source.text.error(f"{message}: write the DEF with each pin named", match.wildcard.start)
    if lef.edge_spacing and (macro := next((macro for macro in match.macros if macro.has_edge_types), None)):
        message = f"spacings between the edges of cells, such as {macro.name}, are not kept, so no cell can be moved"
        return InputError(message, *lef.edge_spacing)
    return None


def _ports(source: Def, lef: Lef, match: Match) -> tuple[Floats, Ints]:
    """The position of a port that the DEF does not place is NaN."""
    routing = layer_numbers(lef)
    pins = [source.pins[number] if number != NOT_IN_DEF else None for number in match.port_pins.tolist()]
    centres = [pin.centre if pin and pin.centre else (np.nan, np.nan) for pin in pins]
    layers = [routing.get(pin.layer, NO_LAYER) if pin else NO_LAYER for pin in pins]
    return np.array(centres, np.float64).reshape(-1, 2) / source.units, np.array(layers, np.int32)


def _place_bare_ports(design: LinkedDesign, placement: Placement, match: Match) -> None:
    """A port without a position is at its pad. Without a pad either, it must carry no signal to a cell."""
    positions, source = placement.floorplan.port_positions_um, placement.floorplan.source
    if not len(bare := np.flatnonzero(np.isnan(positions[:, 0]))):
        return
    known = pin_positions(design, placement)
    for port in bare.tolist():
        net = design.pin_net[design.first_port + port]
        pins = [pin for pin in design.net_pins(net).tolist() if not np.isnan(known[pin, 0])]
        inner = [pin for pin in pins if pin < design.first_port]
        pads = [pin for pin in inner if match.macros[match.component[design.pin_instance[pin]]].kind != "CORE"]
        statement = source.pins[match.port_pins[port]] if match.port_pins[port] != NOT_IN_DEF else None
        if inner and not pads and statement and not statement.is_supply and design.net_value[net] == NO_VALUE:
            raise source.text.error(f"pin {statement.name} is not placed", statement.offset)
        positions[port] = known[(pads or pins)[0]] if pins else 0.0


def _warn_of_narrow_gaps(floorplan: Floorplan, warnings: Warnings) -> None:
    fillers = list(filter(is_filler, floorplan.lef.macros.values()))
    narrowest = min(fillers, key=lambda macro: macro.width, default=None)
    if narrowest and len(floorplan.rows) and macro_size(narrowest, floorplan.units)[0] > floorplan.rows["step"].max():
        message = (
            f"no filler is narrower than {narrowest.name}, and edits may leave gaps of one site: close them in the flow"
        )
        warnings.add("limits", message, narrowest.file, narrowest.line)
