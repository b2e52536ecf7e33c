"""The flags that several commands share, and what they stand for in the API."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vlsi_tct.sizing.settings import CHOICES

if TYPE_CHECKING:
    from vlsi_tct.pipeline import Design

_SIZING = (*CHOICES, "dont_use", "dont_touch", "time_limit", "threads", "recovery", "same_footprint")


def whole(text: str, least: int = 0) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
    return int(text)


def seconds(text: str) -> float:
    try:
        value = float(text.removesuffix("s"))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, such as 90")
    return value


def add_inputs(parser: argparse.ArgumentParser) -> None:
    about = (
        "Any file may be gzipped. Times and capacitances take a unit, as in 400ps or 2fF; "
        "a bare number is in the first library's unit."
    )
    group = parser.add_argument_group("inputs", about)
    add = group.add_argument
    add("netlist", metavar="NETLIST", type=Path, nargs="+", help="gate-level Verilog, in one file or several")
    add("--lib", metavar="LIB", type=Path, action="append", required=True, help="a Liberty file; may be repeated")
    clock = group.add_mutually_exclusive_group(required=True)
    clock.add_argument("--sdc", metavar="SDC", type=Path, help="the timing constraints")
    clock.add_argument("--period", metavar="TIME", help="in place of an SDC file: one clock, and zero port delays")
    add("--clock", metavar="PORT", help="the clock port for --period (default: the only one that clocks registers)")
    add("--top", metavar="NAME", help="the top module (default: the only one that nothing instantiates)")
    add("--spef", metavar="SPEF", type=Path, help="parasitics, read as lumped loads")
    add("--define", metavar="NAME[=VALUE]", action="append", default=[], help="a Verilog macro; may be repeated")
    add("--wire-cap", metavar="CAP", default=0.0, help="wire capacitance for each fanout of a net")


def _add_choice(group: argparse._ArgumentGroup, name: str, about: str) -> None:
    flag, options = "--" + name.replace("_", "-"), CHOICES[name]
    group.add_argument(flag, choices=options, default=options[0], help=f"{about} (default: %(default)s)")


def add_cell_choice(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    _add_choice(group, "objective", "the cost to lower")
    add("--dont-use", metavar="GLOB", action="append", default=[], help="cells not to bring in; may be repeated")
    add("--dont-touch", metavar="GLOB", action="append", default=[], help="instances to leave alone; may be repeated")
    add("--same-footprint", action="store_true", help="allow only swaps that leave a layout as it is, such as Vt")


def add_sizing(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("sizing")
    add = group.add_argument
    add_cell_choice(group)
    _add_choice(group, "method", "tct skips global sizing, and starts the d/2 rounding from the input")
    _add_choice(group, "design_rules", "repair the input's slew and load violations, or only add none")
    _add_choice(group, "effort", "how long to search for a lower cost")
    add("--time-limit", metavar="SECONDS", type=seconds, help="end a sizing then, with the best safe result so far")
    add("--no-recovery", dest="recovery", action="store_false", help="change only what timing and design rules need")
    return group


def add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--threads", metavar="N", type=lambda text: whole(text, 1), help="how many to use (default: all cores)")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def input_files(arguments: argparse.Namespace) -> list[Path]:
    return [*arguments.netlist, *arguments.lib, *filter(None, (arguments.sdc, arguments.spef))]


def load_design(arguments: argparse.Namespace) -> Design:
    from vlsi_tct.pipeline import load

    same = {name: getattr(arguments, name) for name in ("sdc", "period", "clock", "top", "spef", "wire_cap")}
    return load(arguments.netlist, arguments.lib, defines=arguments.define, **same)


def sizing_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `optimize`, `compare` and `sweep` share."""
    return {name: getattr(arguments, name) for name in _SIZING}
