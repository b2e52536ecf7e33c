"""Prove two netlists equivalent (status 0), find a pattern for which they differ (1), or give up (3)."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from vlsi_tct.cli import flags
from vlsi_tct.cli.console import open_console
from vlsi_tct.cli.process import tell
from vlsi_tct.core.errors import InputError

_OUTCOMES = {  # by verdict: the exit status, and the first words
    "proved": (0, "The netlists are proved equivalent"),
    "differs": (1, "The netlists DIFFER"),
    "undecided": (3, "Equivalence is UNDECIDED"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s OLD.v NEW.v --lib LIB... [options]"
    parser.add_argument("old", metavar="OLD.v", type=Path, nargs="?", help="a gate-level netlist")
    parser.add_argument("new", metavar="NEW.v", type=Path, nargs="?", help="the netlist to compare it with")
    about = "the Liberty files of both netlists"
    parser.add_argument(
        "--lib", dest="libs", metavar="LIB", type=Path, nargs="+", action="extend", required=True, help=about
    )
    parser.add_argument("--top", metavar="NAME", help="the top module of both (default: the only one in each)")
    about = "Verilog macros; may be repeated"
    parser.add_argument("--define", dest="defines", metavar="NAME[=VALUE]", action="append", default=[], help=about)
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> int:
    from vlsi_tct.verify.netlists import equiv

    netlists, libs = [path for path in (arguments.old, arguments.new) if path], arguments.libs
    if len(libs) <= (missing := 2 - len(netlists)):
        raise InputError("give two netlists, and their Liberty files with --lib")
    if missing:  # they followed --lib, which took them for its own
        netlists, libs = [*netlists, *libs[-missing:]], libs[:-missing]
    with open_console(arguments.quiet) as console:
        console.status("proving")
        outcome = equiv(netlists[0], netlists[1], libs, top=arguments.top, defines=arguments.defines)
        console.warn(outcome.warnings)
    status, words = _OUTCOMES[outcome.verdict]
    lines = [f"{words}: {outcome.reason}."]
    if outcome.pattern:
        lines += ["That is so for these values, whatever the others are:"]
        lines += [f"  {name} = {value}" for name, value in outcome.pattern.items()]
    if status or not arguments.quiet:
        tell("\n".join(lines), sys.stdout)
    return status
