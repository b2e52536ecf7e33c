"""Size, buffer and remap a netlist or a placed design, to meet the clock at the least area, leakage or power."""

from __future__ import annotations

import argparse
import importlib
from typing import TYPE_CHECKING

from vlsi_tct.arguments import declared, thread_count
from vlsi_tct.cli import depfile, flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, add_paths, add_reports, output_path
from vlsi_tct.core.errors import InputError
from vlsi_tct.options import Settings
from vlsi_tct.reports import DIALECTS

if TYPE_CHECKING:
    from vlsi_tct.formats.liberty.corners import LibraryJob
    from vlsi_tct.results import Step

# Modules that are imported early, while a fork reads the libraries. The first kernel that is loaded asks for Numba's.
_NEEDED_LATER = ("vlsi_tct.opt.driver", "vlsi_tct.reports.text", "numba.np.arrayobj", "numpy.ma", "xopen")
_ENGINE = "vlsi_tct.opt.passes.restructuring"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    group = add_reports(parser, "metrics", "eco")
    about = "the tool that will read the --eco script (default: openroad with --def, else opensta)"
    group.add_argument("--eco-dialect", choices=DIALECTS, help=about)
    about = "the new netlist; with several netlist files, a folder for them"
    group.add_argument("-o", "--output", metavar="OUT.v", type=output_path, required=True, help=about)
    about = "the new placement; with --def, give this or --eco"
    group.add_argument("--out-def", metavar="OUT.def", type=output_path, help=about)
    about = "a make rule that names every file that was read"
    group.add_argument("--depfile", metavar="FILE", type=output_path, help=about)
    add_paths(group)
    group.add_argument("--strict", action="store_true", help="exit with status 1 if timing is missed")
    flags.add_settings(parser, declared(Settings).keys() - {"threads"})
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.formats.liberty.corners import LibraryJob

    with LibraryJob(flags.sources(arguments).libs, thread_count(arguments.threads)) as library_job:
        for module in _NEEDED_LATER if arguments.restructure == "none" else (*_NEEDED_LATER, _ENGINE):
            importlib.import_module(module)
        return _optimize(arguments, library_job)


def _optimize(arguments: argparse.Namespace, library_job: LibraryJob) -> int:
    from vlsi_tct.api import netlist_targets, optimize
    from vlsi_tct.cli.compiling.processes import compiling_ahead
    from vlsi_tct.export.eco import check_dialect
    from vlsi_tct.reports.numbers import cost, cost_of, slack

    def show(stage: str, worst_slack: float, amount: float) -> None:
        objective = arguments.objective
        console.status(stage, f"worst slack {slack(worst_slack)} ns, {objective} {cost(amount, objective)}")

    def show_step(step: Step) -> None:
        show(step.stage, step.wns_ns, step.cost)

    targets = netlist_targets(arguments.netlist, arguments.output)
    depfiles = [arguments.depfile] if arguments.depfile else []
    placements = [arguments.out_def] if arguments.out_def else []
    if placements and not arguments.def_file:
        raise InputError("--out-def needs a placement to start from: give it with --def")
    if arguments.def_file and not (placements or arguments.eco):
        raise InputError("with --def, cells may move: give --out-def or --eco, so that their positions are not lost")
    arguments.eco_dialect = arguments.eco_dialect or ("openroad" if arguments.def_file else "opensta")
    if arguments.eco:
        check_dialect(arguments.eco_dialect, arguments.restructure != "none", placed=bool(arguments.def_file))
    if depfiles:
        depfile.check_target(targets[0])
    folder = None if arguments.output in targets else arguments.output
    outputs = Outputs(arguments, [*targets, *placements, *depfiles], folder)
    with open_console(arguments.quiet) as console, compiling_ahead(arguments.restructure, arguments.threads):
        design = outputs.load(console, library_job)
        console.warn(depfile.warnings(design._session.files) if depfiles else ())
        console.status("timing")
        sizing = optimize(design, paths=arguments.paths, progress=show_step, **flags.settings(arguments))
        show("result", sizing.after.wns_ns, cost_of(sizing.after, sizing.objective))  # the log ends on what is written
        console.warn(sizing.warnings)
    contents = dict(zip(targets, sizing.netlists.values(), strict=True))
    contents |= {path: depfile.rule(targets[0], design._session.files) for path in depfiles}
    if placements:
        assert sizing.def_text is not None
        contents[arguments.out_def] = sizing.def_text
    outputs.write(sizing, contents)
    return int(not sizing.fits_max_cost or (arguments.strict and not sizing.passed))
