"""Trace cost against clock period, and find the shortest period that can be met."""

from __future__ import annotations

import argparse
import functools

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_netlists, add_reports
from vlsi_tct.options import STUDY_SETTINGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    add = parser.add_argument_group("periods", "A period is the fastest clock's; all are scaled alike.").add_argument
    add("--from", dest="start", metavar="TIME", help="the shortest to try (default: the shortest that can be met)")
    add("--to", dest="stop", metavar="TIME", help="the longest to try (default: 1.2 times the input's own)")
    about = "how many, evenly spaced; the search for the shortest adds more (default: %(default)s)"
    add("--points", metavar="N", type=lambda text: flags.whole(text, 2), default=10, help=about)
    add_netlists(add_reports(parser, "csv", "plot"))
    flags.add_settings(parser, {*STUDY_SETTINGS, "bound"})
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.studies.sweeping import sweep

    outputs = Outputs(arguments)
    own = {name: getattr(arguments, name) for name in ("start", "stop", "points")}
    with open_console(arguments.quiet) as console:
        design, show = outputs.load(console), functools.partial(console.status, "sweep")
        result = sweep(design, progress=show, **own, **flags.settings(arguments))
        console.warn(result.warnings)
    outputs.write(result)
    return 0
