"""Compile every kernel now, such as while an image is built, so that no later run has to."""

from __future__ import annotations

import argparse
import sys

from vlsi_tct.cli import flags
from vlsi_tct.cli.process import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.arguments import thread_count
    from vlsi_tct.cli.compiling.processes import compile_kernels

    def say(text: str) -> None:
        if not arguments.quiet:
            tell(text, sys.stdout)

    folder = compile_kernels(thread_count(arguments.threads), lambda job: say(f"Ready: {job}"))
    say(f"The kernels are in {folder}")
    return 0
