"""The commands that find objects by how they are connected."""

from __future__ import annotations

from vlsi_tct.constraints.queries import tracing
from vlsi_tct.constraints.queries.objects import CELL, NET, PIN, PORT, Object
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.options import Arguments
from vlsi_tct.core.units import FALL, RISE
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction, Sense

COMMANDS = CommandTable(queries=True)

_REGISTER_PINS = {
    "-clock_pins": tracing.clock_pins,
    "-data_pins": tracing.data_pins,
    "-async_pins": tracing.async_pins,
    "-output_pins": tracing.output_pins,
}
_CLOCK_EDGES = {"-clock": (RISE, FALL), "-rise_clock": (RISE,), "-fall_clock": (FALL,)}


@COMMANDS.add(
    "-clock= -rise_clock= -fall_clock= -cells -level_sensitive -edge_triggered -master_slave -slave_clock_pins"
    f" -no_hierarchy {' '.join(_REGISTER_PINS)}",
    "all_register",
)
def all_registers(script: Script, args: Arguments) -> list[str]:
    args.refuse("-slave_clock_pins")
    design, roles = script.design, [role for option, role in _REGISTER_PINS.items() if option in args]
    networks = [
        (script.reach(clock), edges)
        for option, edges in _CLOCK_EDGES.items()
        for clock in script.clock_numbers(args.given.get(option, ""))
    ]
    by_clock = not args.given.keys().isdisjoint(_CLOCK_EDGES)
    scope = script.finder.scope
    leaves = design.names.scope_instances(scope)
    leaves = leaves[: len(scope.body.leaf_names)] if "-no_hierarchy" in args else leaves
    found: list[Object] = []
    for cell, instances in tracing.register_groups(design):
        pins, triggers = {pin for role in roles for pin in role(cell)}, _triggers(cell)
        for instance in instances if _is_wanted(cell, args) else ():
            first = int(design.first_pin[instance])
            if instance in leaves and (not by_clock or _is_clocked(first, triggers, networks)):
                found += [(CELL, instance)] * (not roles or "-cells" in args) + [(PIN, first + pin) for pin in pins]
    return script.handles(sorted(found))


def _is_wanted(cell: Cell, args: Arguments) -> bool:
    is_latch = any(storage.is_latch for storage in cell.storage)
    styles = {
        "-level_sensitive": is_latch,
        "-edge_triggered": not is_latch,
        "-master_slave": any(storage.second_clock for storage in cell.storage),
    }
    asked = [has for option, has in styles.items() if option in args]
    return any(asked) or not asked


def _triggers(cell: Cell) -> set[tuple[int, int | None]]:
    """Each clock pin, with the edge on which it fires or opens."""
    launches = {(arc.source, arc.edge) for arc in cell.arcs if arc.kind is ArcKind.LAUNCH}
    return launches or {(arc.source, arc.edge) for arc in cell.arcs if arc.kind is ArcKind.SETUP}


def _is_clocked(
    first: int, triggers: set[tuple[int, int | None]], networks: list[tuple[dict[int, int], tuple[int, ...]]]
) -> bool:
    return any(
        (Sense.POSITIVE if edge == trigger else Sense.NEGATIVE) & network.get(first + pin, 0)
        for network, edges in networks
        for edge in edges
        for pin, trigger in triggers
    )


@COMMANDS.add("-from= -clock_tree -flat -only_cells -endpoints_only", "get_fanout")
def all_fanout(script: Script, args: Arguments) -> list[str]:
    if args.one_of("-from", "-clock_tree") == "-clock_tree":
        starts = [pin for clock in script.constraints.clocks for pin in clock.pins]
    else:
        starts = script.leaf_pins(script.resolve(args.required("-from"), PORT, PIN, NET))
    return _cone(script, args, starts, forward=True, ends_only="-endpoints_only" in args)


@COMMANDS.add("-to= -flat -only_cells -startpoints_only", "get_fanin")
def all_fanin(script: Script, args: Arguments) -> list[str]:
    starts = script.leaf_pins(script.resolve(args.required("-to"), PORT, PIN, NET))
    return _cone(script, args, starts, forward=False, ends_only="-startpoints_only" in args)


def _cone(script: Script, args: Arguments, starts: list[int], *, forward: bool, ends_only: bool) -> list[str]:
    """Always through the hierarchy. Paths start at a register's clock pin, so that is where a fan-in ends."""
    design, walk = script.design, tracing.Walk(script.design, forward=forward)
    pins = set(walk.reach(starts))
    far = int(Direction.INPUT if forward else Direction.OUTPUT)
    ends = {pin for pin in pins if design.pin_role.item(pin) & far and not walk.through_cell(pin)}
    if not forward:
        clock_pins = {end: tracing.launching_pins(design, end) for end in ends}
        ends = {pin for end in ends for pin in clock_pins[end] or [end]}
    found = [(PIN if pin < design.first_port else PORT, pin) for pin in sorted(ends if ends_only else pins | ends)]
    if "-only_cells" in args:
        return script.handles(script.objects.owner(item) for item in found if item[0] == PIN)
    return script.handles(found)
