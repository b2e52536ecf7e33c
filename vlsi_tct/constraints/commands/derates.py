"""The commands that scale delays."""

from __future__ import annotations

from dataclasses import replace

from vlsi_tct.constraints.queries.objects import BLOCK, CELL, DESIGN, LIB_CELL, NET, Object
from vlsi_tct.constraints.records import Derate
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.options import Arguments, number
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.formats.liberty.records import Direction

COMMANDS = CommandTable()


@COMMANDS.add(
    "-early -late -min -max -rise -fall -clock -data -cell_delay -cell_check -net_delay -static -dynamic -increment"
    " factor objects?"
)
def set_timing_derate(script: Script, args: Arguments) -> None:
    """Unless options say otherwise, it scales the delays of cells and of nets, and no check."""
    args.refuse("-increment")
    factor = number(args.words[0], "the factor", 0)
    items = script.resolve(args.words[1], CELL, LIB_CELL, NET, DESIGN) if len(args.words) > 1 else [(DESIGN, 0)]
    if not args.covers("-static", "-dynamic"):  # there is no crosstalk to scale
        return
    corners = (EARLY,) * args.covers("-early", "-late") + (LATE,) * args.covers("-late", "-early")
    on_clock, on_data = args.covers("-clock", "-data"), args.covers("-data", "-clock")
    derate = Derate(factor, corners, on_clock, on_data, False, edges=args.edges())
    parts = args.given.keys() & {"-cell_delay", "-cell_check", "-net_delay"} or {"-cell_delay", "-net_delay"}
    checks = [False] * ("-cell_delay" in parts) + [True] * ("-cell_check" in parts)
    of_cells = [replace(each, check=check) for check in checks for each in _for_cells(script, derate, items)]
    of_nets = [derate] * ("-net_delay" in parts and (DESIGN, 0) in items)
    if nets := frozenset(script.objects.flat_net(item) for item in items if item[0] == NET):
        of_nets.append(replace(derate, nets=nets))
    if "-net_delay" in args and any(item[0] != NET and item != (DESIGN, 0) for item in items):
        script.tcl.warn("net derates on cells", "-net_delay is for nets or the whole design, and is not used on cells")
    for side in script.sides_of(args):
        side.derates += of_cells
        side.net_derates += of_nets


def _for_cells(script: Script, derate: Derate, items: list[Object]) -> list[Derate]:
    parts = [item for item in items if item[0] in (CELL, BLOCK, DESIGN) and item != (DESIGN, 0)]
    instances = frozenset(leaf for item in parts for leaf in script.objects.instances(item))
    cells = frozenset(index for kind, index in items if kind == LIB_CELL)
    found = [derate] * ((DESIGN, 0) in items)
    found += [replace(derate, instances=instances)] * bool(instances)
    return found + [replace(derate, cells=cells)] * bool(cells)


def spare_port_nets(script: Script) -> None:
    """OpenSTA gives a port's net only the whole design's derate. So the net's own counts only if it is no looser."""
    design = script.design
    ports = enumerate(design.port_directions, design.first_port)
    port_nets = {design.pin_net.item(port) for port, direction in ports if direction & Direction.INPUT}
    for side in (script.setup, script.hold):
        general = [each for each in side.net_derates if each.nets is None]
        for index, derate in enumerate(side.net_derates):
            if derate.nets and any(_is_looser(derate.factor, general, corner) for corner in derate.corners):
                side.net_derates[index] = replace(derate, nets=derate.nets - port_nets)


def _is_looser(factor: float, others: list[Derate], corner: int) -> bool:
    factors = [1.0, *(each.factor for each in others if corner in each.corners)]
    return factor < max(factors) if corner == LATE else factor > min(factors)


@COMMANDS.add("", "reset_timing_derate")
def unset_timing_derate(script: Script, args: Arguments) -> None:
    for side in (script.setup, script.hold):
        side.derates.clear()
        side.net_derates.clear()
