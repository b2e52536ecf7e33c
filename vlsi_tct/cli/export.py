"""Write a design's time-cost model as an instance for `solve`."""

from __future__ import annotations

import argparse
import json

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.outputs import Outputs, output_path
from vlsi_tct.cli.process import tidy_on_signal
from vlsi_tct.core.files import write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    add = parser.add_argument_group("outputs").add_argument
    add("-o", "--output", metavar="FILE", type=output_path, required=True, help="the instance, as JSON")
    add("--cells", metavar="FILE", type=output_path, help="the cell that each option of each job stands for, as JSON")
    flags.add_settings(parser, ("objective", "dont_use", "dont_touch", "allow", "same_footprint"))
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.api import export_instance

    outputs = Outputs(arguments, [arguments.output, *filter(None, [arguments.cells])])
    with open_console(arguments.quiet) as console:
        design = outputs.load(console)
        instance, cells, warnings = export_instance(design, **flags.settings(arguments))
        console.warn(warnings)
    contents = {arguments.output: instance.to_json().encode()}
    if arguments.cells:
        contents[arguments.cells] = f"{json.dumps(cells, indent=1)}\n".encode()
    with tidy_on_signal():
        write_outputs(contents, design._session.input_files.real_paths)
    return 0
