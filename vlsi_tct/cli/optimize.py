"""Resize a netlist's cells, to meet the clock at the least area or leakage."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_paths, add_reports, output_path
from vlsi_tct.reports import DIALECTS

if TYPE_CHECKING:
    from vlsi_tct.results import Step


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    group = add_reports(parser, "metrics", "eco")
    about = "the tool that will read the --eco script (default: %(default)s)"
    group.add_argument("--eco-dialect", choices=DIALECTS, default=DIALECTS[0], help=about)
    about = "the resized netlist; with several netlist files, a folder for them"
    group.add_argument("-o", "--output", metavar="OUT.v", type=output_path, required=True, help=about)
    add_paths(group)
    group.add_argument("--strict", action="store_true", help="exit with status 1 if timing is missed")
    flags.add_sizing(parser)
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.pipeline import netlist_targets, optimize
    from vlsi_tct.reports.numbers import cost, slack

    def show(step: Step) -> None:
        figures = f"worst slack {slack(step.wns_ns)} ns, {arguments.objective} {cost(step.cost, arguments.objective)}"
        console.status(step.stage, figures)

    targets = netlist_targets(arguments.netlist, arguments.output)
    outputs = Outputs(arguments, targets, arguments.output if len(targets) > 1 else None)
    with open_console(arguments.quiet) as console:
        design = outputs.load(console)
        console.status("timing")
        sizing = optimize(design, paths=arguments.paths, progress=show, **flags.sizing_options(arguments))
        console.warn(sizing.warnings)
    outputs.write(sizing, dict(zip(targets, sizing.netlists.values(), strict=True)))
    return int(arguments.strict and not sizing.after.met)
