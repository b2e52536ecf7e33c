"""Reads an SDC file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vlsi_tct.constraints.commands import clocks as clock_commands
from vlsi_tct.constraints.commands import design as design_commands
from vlsi_tct.constraints.commands import paths as path_commands
from vlsi_tct.constraints.commands import ports as port_commands
from vlsi_tct.constraints.mentions import single_out
from vlsi_tct.constraints.queries import collections as queries
from vlsi_tct.constraints.queries import network as network_queries
from vlsi_tct.constraints.records import BOTH_EDGES, Constraints
from vlsi_tct.constraints.script import Script
from vlsi_tct.constraints.tcl.interpreter import Command, CommandError
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.errors import Warnings
from vlsi_tct.units import EARLY, LATE

TABLES = [
    module.COMMANDS
    for module in (queries, network_queries, clock_commands, path_commands, port_commands, design_commands)
]
# These have no bearing on setup timing or on which cells may be used.
SKIPPED = """
    check_setup check_timing create_voltage_area group_path report_checks report_clocks report_timing report_units
    set_clock_gating_style set_cost_priority set_critical_range set_fix_hold set_fix_multiple_port_nets
    set_level_shifter_strategy set_level_shifter_threshold set_max_area set_max_dynamic_power
    set_max_leakage_power set_min_capacitance set_min_delay set_min_fanout set_min_porosity set_min_pulse_width
    set_min_transition set_power_activity set_switching_activity set_wire_load_min_block_size
    set_boundary_optimization suppress_message unsuppress_message
"""
# These have, and are not supported.
REFUSED = """
    create_scenario define_corners delete_clock delete_generated_clock remove_clock set_annotated_check
    set_annotated_delay set_annotated_transition set_assigned_check set_assigned_delay set_assigned_transition
    set_clock_exclusivity set_clock_jitter set_max_skew set_mode set_path_adjust set_path_margin set_pvt
    unset_clock_groups unset_clock_latency unset_clock_transition unset_clock_uncertainty
    unset_disable_inferred_clock_gating
"""


def read_sdc(
    paths: Path | Sequence[Path], design: LinkedDesign, warnings: Warnings, *, default_wire_load: bool = True
) -> Constraints:
    """Run the Tcl scripts at `paths` against `design`, in order and in one interpreter."""
    script = Script(design, warnings, default_wire_load)
    commands: dict[str, Command] = dict.fromkeys(SKIPPED.split(), _skip) | dict.fromkeys(REFUSED.split(), _refuse)
    for table in TABLES:
        commands |= table.bound_to(script)
    script.tcl.run([paths] if isinstance(paths, Path) else paths, commands)

    constraints = script.constraints
    constraints.files = script.tcl.files
    constraints.exceptions = list(script.exceptions)
    constraints.case_values = script.logic_values | constraints.case_values
    constraints.wire_load = script.wire_loads.finish(warnings)
    script.clocks.finish(warnings)
    single_out(constraints.mentions, script.objects, script.named_outright)
    if not constraints.on_chip_variation:
        _use_late_values(constraints)
    return constraints


def _skip(words: Sequence[str]) -> None:
    pass


def _refuse(words: Sequence[str]) -> None:
    raise CommandError("this command affects setup timing and is not supported")


def _use_late_values(constraints: Constraints) -> None:
    """Without on-chip variation, a setup check sees the -max values on its capture side too."""
    tables = [table for clock in constraints.clocks for table in (clock.latency, clock.transition)]
    for by_object in (
        constraints.pin_latency,
        constraints.port_pin_load,
        constraints.port_wire_load,
        constraints.net_load,
    ):
        tables += by_object.values()
    for table in tables:
        for edge in BOTH_EDGES:
            table.pop((EARLY, edge), None)
            if (LATE, edge) in table:
                table[EARLY, edge] = table[LATE, edge]
    late = [(port, edge, drive) for (port, corner, edge), drive in constraints.drives.items() if corner == LATE]
    constraints.drives = {(port, corner, edge): drive for port, edge, drive in late for corner in (EARLY, LATE)}
    constraints.derates = [replace(each, corners=(EARLY, LATE)) for each in constraints.derates if LATE in each.corners]
