"""Time a netlist as it is."""

from __future__ import annotations

import argparse

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_paths, add_reports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    group = add_reports(parser, "metrics")
    add_paths(group)
    group.add_argument("--strict", action="store_true", help="exit with status 1 if timing is missed")
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    outputs = Outputs(arguments)
    with open_console(arguments.quiet) as console:
        from vlsi_tct.pipeline import report

        design = outputs.load(console)
        console.status("timing")
        analysis = report(design, paths=arguments.paths, threads=arguments.threads)
        console.warn(analysis.warnings)
    outputs.write(analysis)
    return int(arguments.strict and not analysis.passed)
