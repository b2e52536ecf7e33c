"""The flags that several commands share, made from the declarations in `options`."""

from __future__ import annotations

import argparse
import functools
import itertools
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vlsi_tct.arguments import EVERY_CORNER, Kind, Option, declared
from vlsi_tct.core.errors import InputError
from vlsi_tct.options import Settings, Sources

if TYPE_CHECKING:
    from vlsi_tct.api import Design
    from vlsi_tct.formats.liberty.corners import LibraryJob

_GROUP_NOTES = {
    "inputs": "Any file may be gzipped. Times and capacitances take a unit, as in 400ps or 2fF; "
    "a bare number is in the first library's unit.",
    "activity, for power": "By default it is propagated from the inputs.",
}
_CORNER_NAME = re.compile(r"[\w.+-]+")


class _LastFile(argparse.Action):
    """The last file counts. Those that it drops are noted in `dropped`, for a warning."""

    def __call__(self, _: Any, arguments: argparse.Namespace, file: Any, flag: str | None = None) -> None:
        if (earlier := getattr(arguments, self.dest)) not in (None, file):
            arguments.dropped = [*arguments.dropped, f"{flag} is given again, so {file} is read and {earlier} is not"]
        setattr(arguments, self.dest, file)


class _Spef(argparse.Action):
    """Gathers files by corner, with `EVERY_CORNER` for a file that serves every corner."""

    def __call__(self, _: Any, arguments: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        corner, _, file = text.partition("=")
        if not (file and _CORNER_NAME.fullmatch(corner)) or os.path.exists(text):
            corner, file = EVERY_CORNER, text
        if (earlier := arguments.spef.get(corner)) not in (None, Path(file)):
            arguments.dropped = [*arguments.dropped, f"{flag} is given again, so {file} is read and {earlier} is not"]
        arguments.spef = {**arguments.spef, corner: Path(file)}


class _Corner(argparse.Action):
    """Gathers Liberty files by corner. A name that comes again gains files."""

    def __call__(self, _: Any, arguments: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        name, _, files = text.partition("=")
        if not _CORNER_NAME.fullmatch(name) or not all(files.split(",")):
            raise argparse.ArgumentError(self, f"{text!r} is not a name and its files, such as slow=a_ss.lib,b_ss.lib")
        arguments.corners = {
            **arguments.corners,
            name: [*arguments.corners.get(name, ()), *map(Path, files.split(","))],
        }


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


def _keywords(option: Option) -> dict[str, Any]:
    """How argparse reads an option of this kind."""
    if isinstance(option.kind, tuple):
        return {"choices": option.kind, "default": option.kind[0]}
    by_kind: dict[Kind, dict[str, Any]] = {
        Kind.FILES: {"type": Path, "action": "append", "default": []},
        Kind.FILE: {"type": Path, "action": _LastFile},
        Kind.FILES_BY_CORNER: {"action": _Corner, "default": {}},
        Kind.FILE_BY_CORNER: {"action": _Spef, "default": {}},
        Kind.WORDS: {"action": "append", "default": []},
        Kind.TEXT: {},
        Kind.NUMBER: {"type": float},
        Kind.SECONDS: {"type": seconds},
        Kind.COUNT: {"type": functools.partial(whole, least=option.least)},
        Kind.SWITCH: {"action": "store_false" if option.flag.startswith("--no-") else "store_true"},
        Kind.YES_OR_NO: {"action": argparse.BooleanOptionalAction},
    }
    return by_kind[option.kind] | ({"metavar": option.metavar} if option.metavar else {})


def _add(parser: argparse.ArgumentParser, options: Iterable[Option]) -> None:
    """A flag that is not given is None, or empty, and is not passed on: the API has the defaults."""
    for title, members in itertools.groupby(options, lambda option: option.group):
        group = parser.add_argument_group(title, _GROUP_NOTES.get(title))
        for option in members:
            about = option.flag_help.replace("%", "%%") + (" (default: %(default)s)" if option.choices else "")
            if option.flag.startswith("-"):
                group.add_argument(option.flag, dest=option.argument, help=about, **_keywords(option))
            else:
                group.add_argument(option.argument, metavar=option.flag, type=Path, nargs="+", help=about)


def add_inputs(parser: argparse.ArgumentParser) -> None:
    _add(parser, declared(Sources).values())
    parser.set_defaults(dropped=[])


def add_settings(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    _add(parser, (option for option in declared(Settings).values() if option.argument in names))


def add_running(parser: argparse.ArgumentParser) -> None:
    option, add = declared(Settings)["threads"], parser.add_argument_group("running").add_argument
    add(option.flag, help=option.flag_help, **_keywords(option))
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def _given(arguments: argparse.Namespace, record: type) -> dict[str, Any]:
    values = {option.argument: getattr(arguments, option.argument, None) for option in declared(record).values()}
    return {name: value for name, value in values.items() if value is not None}


def settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `optimize` that this command was given."""
    return _given(arguments, Settings)


def input_files(arguments: argparse.Namespace) -> list[Path]:
    return list(_paths_in(_given(arguments, Sources)))


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(part)


def sources(arguments: argparse.Namespace) -> Sources:
    if not (arguments.libs or arguments.corners):
        raise InputError("give the Liberty files with --lib, or those of each corner with --corner")
    if not arguments.sdc and arguments.period is None:
        raise InputError("give the constraints with --sdc, or a clock with --period")
    return Sources.checked(_given(arguments, Sources))


def load_design(arguments: argparse.Namespace, library_job: LibraryJob | None = None) -> Design:
    from vlsi_tct.api import Design
    from vlsi_tct.session import read_session

    design, dropped = Design(read_session(sources(arguments), library_job)), list(arguments.dropped)
    shared = arguments.spef.get(EVERY_CORNER)
    if shared and shared not in design._session.sources.spefs.values():
        dropped.append(f"every corner has its own --spef, so {shared} is not read")
    for message in dropped:
        design._session.warnings.add("files that are not read", message)
    return design
