"""Reads SDC files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vlsi_tct.constraints import variables
from vlsi_tct.constraints.commands import checks, clocks, derates, exceptions, logic, ports, power, protection, unused
from vlsi_tct.constraints.commands import design as design_commands
from vlsi_tct.constraints.mentions import single_out
from vlsi_tct.constraints.queries import collections, network
from vlsi_tct.constraints.records import Constraints, ExceptionKind
from vlsi_tct.constraints.script import Script
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.design.model import LinkedDesign

_CONSTRAINING = (checks, clocks, derates, design_commands, exceptions, logic, ports, power, protection)
TABLES = [module.COMMANDS for module in (collections, network, *_CONSTRAINING)]
SKIPPED, REFUSED = unused.SKIPPED, unused.REFUSED


def read_sdc(
    paths: Path | Sequence[Path],
    design: LinkedDesign,
    warnings: Warnings,
    *,
    default_wire_load: bool = True,
    files: InputFiles | None = None,
) -> Constraints:
    """Run the Tcl scripts at `paths` against `design`, in order and in one interpreter.

    A second run with the same `files` sees the scripts, what they source and the environment as the first did.
    """
    script = Script(design, warnings, default_wire_load, files or InputFiles())
    commands = dict(unused.COMMANDS)
    for table in TABLES:
        commands |= table.bound_to(script)
    script.tcl.run([paths] if isinstance(paths, Path) else paths, commands, variables.defaults())

    shared = script.constraints
    shared.files = list(script.tcl.texts)
    shared.switches = variables.read_switches(script.tcl, warnings)
    shared.case_values = script.logic_values | shared.case_values
    shared.unrelated_clocks = script.clocks.pairs(allow_paths=False)
    shared.asynchronous_clocks = script.clocks.pairs(allow_paths=True)
    derates.spare_port_nets(script)
    shared.inner_starts, shared.inner_ends = exceptions.inner_points(script)
    single_out(shared.mentions, script.objects, script.named_outright)

    setup = script.setup.constraints(shared, script.hold, script.analysis)
    setup.hold = hold = script.hold.constraints(shared, script.setup, script.analysis)
    hold.exceptions += [each for each in setup.exceptions if each.kind is ExceptionKind.MULTICYCLE]
    for side, constraints in ((script.setup, setup), (script.hold, hold)):
        constraints.wire_load = side.wire_loads.finish(warnings)
        script.clocks.renumber(constraints, warnings)
    return setup
