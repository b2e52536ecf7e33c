"""Print the path of a make fragment, for `include $(shell vlsi-tct makefile)`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from vlsi_tct import integrations
from vlsi_tct.cli.process import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--orfs", action="store_true", help="the fragment for OpenROAD-flow-scripts")


def run(arguments: argparse.Namespace) -> int:
    tell(str(Path(integrations.__file__).with_name("orfs.mk" if arguments.orfs else "vlsi-tct.mk")), sys.stdout)
    return 0
