"""Time a netlist as it is."""

from __future__ import annotations

import argparse
from typing import Any

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_paths, add_reports
from vlsi_tct.options import CHECKS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    group = add_reports(parser, "metrics")
    add_paths(group)
    group.add_argument("--strict", action="store_true", help="exit with status 1 if timing is missed")
    about = "In place of the worst paths of all. A name may hold wildcards, and each flag may be repeated."
    add = parser.add_argument_group("paths", about).add_argument
    names: dict[str, Any] = {"metavar": "NAME", "action": "append", "default": []}
    add("--from", dest="start", help="paths from any of these clocks, ports, instances or pins", **names)
    add("--through", help="paths through each of these pins, nets or instances, in order", **names)
    add("--to", dest="end", help="paths to any of these clocks, ports, instances or pins", **names)
    about = (
        "the latest paths, the earliest, or the longest to unconstrained endpoints; "
        "hold also has it checked, and --strict fail on it (default: setup)"
    )
    add("--check", choices=CHECKS, default="setup", help=about)
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs = Outputs(arguments)
    with open_console(arguments.quiet) as console:
        from vlsi_tct.api import report

        design = outputs.load(console)
        console.status("timing")
        options = ("paths", "threads", "start", "through", "end", "check")
        analysis = report(design, **{name: getattr(arguments, name) for name in options})
        console.warn(analysis.warnings)
    outputs.write(analysis)
    return int(arguments.strict and not analysis.passed)
