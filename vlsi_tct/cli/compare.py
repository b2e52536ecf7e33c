"""Show the result beside resynthesis by Yosys and ABC, and beside other tools' netlists."""

from __future__ import annotations

import argparse
from pathlib import Path

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_netlists, add_reports
from vlsi_tct.cli.process import tidy_on_signal
from vlsi_tct.options import STUDY_SETTINGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    add = parser.add_argument_group("rivals").add_argument
    about = "another tool's netlist of this design; may be repeated"
    add("--against", metavar="NETLIST", type=Path, action="append", default=[], help=about)
    add("--no-baselines", dest="baselines", action="store_false", help="do not run Yosys and ABC")
    about = "the time that each baseline gets (default: %(default)s)"
    add("--baseline-limit", metavar="SECONDS", type=flags.seconds, default=600, help=about)
    add_netlists(add_reports(parser, "csv", "plot"))
    flags.add_settings(parser, STUDY_SETTINGS)
    parser.set_defaults(design_rules="keep")
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.studies.baselines import find_yosys
    from vlsi_tct.studies.comparing import check_rivals, compare

    outputs = Outputs(arguments)
    outputs.check(arguments.against)
    check_rivals(arguments.def_file, arguments.baselines or bool(arguments.against))
    if arguments.baselines:
        find_yosys()
    rivals = {name: getattr(arguments, name) for name in ("against", "baselines", "baseline_limit")}
    with open_console(arguments.quiet) as console:
        design = outputs.load(console)
        with tidy_on_signal():  # Yosys must be stopped, and its folder removed
            comparison = compare(design, progress=console.status, **rivals, **flags.settings(arguments))
        console.warn(comparison.warnings)
    outputs.write(comparison)
    return 0
