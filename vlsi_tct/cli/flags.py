"""The flags that several commands share, and what they stand for in the API."""

from __future__ import annotations

import argparse
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vlsi_tct.core.errors import InputError
from vlsi_tct.options import VALUES

if TYPE_CHECKING:
    from vlsi_tct.api import Design

_SIZING = (*VALUES, "dont_use", "dont_touch", "allow", "time_limit", "threads", "recovery", "same_footprint")
_CORNER_NAME = re.compile(r"[\w.+-]+")


class _LastFile(argparse.Action):
    """The last file counts. Those that it drops are noted in `dropped`, for a warning."""

    def __call__(self, _: Any, arguments: argparse.Namespace, file: Any, flag: str | None = None) -> None:
        if (earlier := getattr(arguments, self.dest)) not in (None, file):
            arguments.dropped = [*arguments.dropped, f"{flag} is given again, so {file} is read and {earlier} is not"]
        setattr(arguments, self.dest, file)


class _Spef(argparse.Action):
    """Gathers files by corner, with "" for a file that serves every corner."""

    def __call__(self, _: Any, arguments: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        corner, _, file = text.partition("=")
        if not (file and _CORNER_NAME.fullmatch(corner)) or os.path.exists(text):
            corner, file = "", text
        if (earlier := arguments.spef.get(corner)) not in (None, Path(file)):
            arguments.dropped = [*arguments.dropped, f"{flag} is given again, so {file} is read and {earlier} is not"]
        arguments.spef = {**arguments.spef, corner: Path(file)}


class _Corner(argparse.Action):
    """Gathers Liberty files by corner. A name that comes again gains files."""

    def __call__(self, _: Any, arguments: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        name, _, files = text.partition("=")
        if not _CORNER_NAME.fullmatch(name) or not all(files.split(",")):
            raise argparse.ArgumentError(self, f"{text!r} is not a name and its files, such as slow=a_ss.lib,b_ss.lib")
        arguments.corner = {**arguments.corner, name: [*arguments.corner.get(name, ()), *map(Path, files.split(","))]}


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
    libraries = group.add_mutually_exclusive_group(required=True).add_argument
    libraries("--lib", metavar="LIB", type=Path, action="append", default=[], help="a Liberty file; may be repeated")
    about = "in place of --lib, a corner's Liberty files; may be repeated, and the first gives units and costs"
    libraries("--corner", metavar="NAME=LIB[,LIB...]", action=_Corner, default={}, help=about)
    about = "the timing constraints; may be repeated, and the files are read in order"
    add("--sdc", metavar="SDC", type=Path, action="append", default=[], help=about)
    about = "without --sdc, one clock and zero port delays; with it, the period that its fastest clock is scaled to"
    add("--period", metavar="TIME", help=about)
    about = "what --period is for: a port (default: the only one that clocks registers), or a clock of the SDC"
    add("--clock", metavar="NAME", help=about)
    add("--top", metavar="NAME", help="the top module (default: the only one that nothing instantiates)")
    add("--define", metavar="NAME[=VALUE]", action="append", default=[], help="a Verilog macro; may be repeated")

    add = parser.add_argument_group("wires").add_argument
    add("--spef", metavar="[NAME=]SPEF", action=_Spef, default={}, help="parasitics, for every corner or a named one")
    about = "a wire as one load or as an RC tree (default: auto, which is rc if a SPEF file has resistors)"
    add("--delay-model", choices=("auto", "lumped", "rc"), default="auto", help=about)
    add("--wire-cap", metavar="CAP", default=0.0, help="wire capacitance for each fanout of a net")
    about = "use a wire load model only if the SDC asks for one, as a current OpenSTA does"
    add("--no-default-wire-load", dest="default_wire_load", action="store_false", help=about)

    add = parser.add_argument_group("activity, for power", "By default it is propagated from the inputs.").add_argument
    add("--activity", metavar="RATE", type=float, help="transitions a period, at every pin but the clocks'")
    add("--saif", metavar="FILE", type=Path, action=_LastFile, help="activities from a simulation, as SAIF")
    add("--vcd", metavar="FILE", type=Path, action=_LastFile, help="the same, as a value change dump")
    parser.set_defaults(dropped=[])


def _add_choice(group: argparse._ArgumentGroup, name: str, about: str) -> None:
    flag, options = "--" + name.replace("_", "-"), VALUES[name]
    group.add_argument(flag, choices=options, default=options[0], help=f"{about} (default: %(default)s)")


def add_cell_choice(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    _add_choice(group, "objective", "the cost to lower")
    add("--dont-use", metavar="GLOB", action="append", default=[], help="cells not to bring in; may be repeated")
    add("--dont-touch", metavar="GLOB", action="append", default=[], help="instances to leave alone; may be repeated")
    about = "delay cells that may come in, though the input does not use them; may be repeated"
    add("--allow", metavar="GLOB", action="append", default=[], help=about)
    add("--same-footprint", action="store_true", help="allow only swaps that leave a layout as it is, such as Vt")


def add_sizing(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("sizing")
    add = group.add_argument
    _add_choice(group, "restructure", "beyond swaps: buffers, pin swaps and clones, or these and remapped logic")
    about = "the most cell inputs on a net, with --restructure (default: the SDC's or the library's limit, or 10)"
    add("--max-fanout", metavar="N", type=lambda text: whole(text, 2), help=about)
    add_cell_choice(group)
    _add_choice(group, "hold", "keep hold from getting worse; auto does so past layout or with --corner")
    _add_choice(group, "method", "tct skips global sizing, and starts the d/2 rounding from the input")
    _add_choice(group, "design_rules", "repair the input's slew and load violations, or only add none")
    _add_choice(group, "effort", "how long to search for a lower cost")
    add("--time-limit", metavar="SECONDS", type=seconds, help="end a sizing then, with the best safe result so far")
    add("--no-recovery", dest="recovery", action="store_false", help="change only what timing and design rules need")
    return group


def add_bound(group: argparse._ArgumentGroup) -> None:
    about = "also prove how much cheaper, and how much faster, any sizing could be"
    group.add_argument("--bound", action="store_true", help=about)


def add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--threads", metavar="N", type=lambda text: whole(text, 1), help="how many to use (default: all cores)")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def input_files(arguments: argparse.Namespace) -> list[Path]:
    libraries = [*arguments.lib, *(file for files in arguments.corner.values() for file in files)]
    others = [*arguments.sdc, *arguments.spef.values(), *filter(None, (arguments.saif, arguments.vcd))]
    return [*arguments.netlist, *libraries, *others]


def load_design(arguments: argparse.Namespace) -> Design:
    from vlsi_tct.api import load
    from vlsi_tct.session import ONLY_CORNER

    if not arguments.sdc and arguments.period is None:
        raise InputError("give the constraints with --sdc, or a clock with --period")
    spefs, dropped = dict(arguments.spef), list(arguments.dropped)
    if shared := spefs.pop("", None):
        spefs = dict.fromkeys(arguments.corner or [ONLY_CORNER], shared) | spefs
        dropped += [f"every corner has its own --spef, so {shared} is not read"] * (shared not in spefs.values())
    names = "sdc period clock top wire_cap delay_model default_wire_load activity saif vcd"
    same = {name: getattr(arguments, name) for name in names.split()}
    design = load(
        arguments.netlist, arguments.lib, corners=arguments.corner, spef=spefs, defines=arguments.define, **same
    )
    for message in dropped:
        design._session.warnings.add("files that are not read", message)
    return design


def sizing_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `optimize`, `compare` and `sweep` share."""
    return {name: getattr(arguments, name) for name in (*_SIZING, "max_fanout")}
