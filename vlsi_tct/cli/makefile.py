"""Print the path of a make fragment, for `include $(shell vlsi-tct makefile)`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from vlsi_tct import integrations
from vlsi_tct.cli.process import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    about = "the fragment for OpenROAD-flow-scripts"
    group.add_argument("--orfs", dest="file", action="store_const", const="orfs.mk", help=about)
    about = "the Tcl file that gives OpenROAD the command vlsi_tct_optimize"
    group.add_argument("--openroad", dest="file", action="store_const", const="openroad.tcl", help=about)


def run(arguments: argparse.Namespace) -> int:
    tell(str(Path(integrations.__file__).with_name(arguments.file or "vlsi-tct.mk")), sys.stdout)
    return 0
