"""Resize or restructure a netlist, to meet the clock at the least area, leakage or power."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from vlsi_tct.cli import depfile, flags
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
    about = "the new netlist; with several netlist files, a folder for them"
    group.add_argument("-o", "--output", metavar="OUT.v", type=output_path, required=True, help=about)
    about = "a make rule that names every file that was read"
    group.add_argument("--depfile", metavar="FILE", type=output_path, help=about)
    add_paths(group)
    group.add_argument("--strict", action="store_true", help="exit with status 1 if timing is missed")
    group = flags.add_sizing(parser)
    group.add_argument("--margin", metavar="TIME", default=0.0, help="the slack to aim for")
    flags.add_bound(group)
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.api import netlist_targets, optimize
    from vlsi_tct.export.eco import check_dialect
    from vlsi_tct.reports.numbers import cost, slack

    def show(step: Step) -> None:
        figures = f"worst slack {slack(step.wns_ns)} ns, {arguments.objective} {cost(step.cost, arguments.objective)}"
        console.status(step.stage, figures)

    targets = netlist_targets(arguments.netlist, arguments.output)
    depfiles = [arguments.depfile] if arguments.depfile else []
    if arguments.eco:
        check_dialect(arguments.eco_dialect, arguments.restructure != "none")
    if depfiles:
        depfile.check_target(targets[0])
    outputs = Outputs(arguments, [*targets, *depfiles], None if arguments.output in targets else arguments.output)
    with open_console(arguments.quiet) as console:
        design = outputs.load(console)
        console.warn(depfile.warnings(design._session.files) if depfiles else ())
        console.status("timing")
        options = flags.sizing_options(arguments) | {"bound": arguments.bound}
        sizing = optimize(design, margin=arguments.margin, paths=arguments.paths, progress=show, **options)
        console.warn(sizing.warnings)
    rules = {path: depfile.rule(targets[0], design._session.files) for path in depfiles}
    outputs.write(sizing, dict(zip(targets, sizing.netlists.values(), strict=True)) | rules)
    return int(arguments.strict and not sizing.passed)
