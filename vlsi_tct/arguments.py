"""How an argument of the public functions is declared, checked and put into one form.

A value of the wrong kind is a `TypeError` that says what to pass. A wrong value of the right kind is an `InputError`.
"""

from __future__ import annotations

import dataclasses
import enum
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vlsi_tct.core import units
from vlsi_tct.core.cores import available_cores
from vlsi_tct.core.errors import InputError

if TYPE_CHECKING:
    from vlsi_tct.formats.liberty.records import Library

FilePath = str | os.PathLike[str]
Files = FilePath | Iterable[FilePath]
EVERY_CORNER = ""
Quantity = float | str  # a number in ns or pF, or text such as "400ps"; bare text is in the first library's unit


def wrong_type(name: str, wanted: str, value: object) -> TypeError:
    shown = repr(value) if isinstance(value, str | numbers.Number | None) else f"a {type(value).__name__}"
    return TypeError(f"{name} must be {wanted}, not {shown}")


def as_path(file: FilePath, name: str) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise wrong_type(name, "a path", file)
    return Path(file)


def as_paths(files: Files, name: str = "a file") -> tuple[Path, ...]:
    if isinstance(files, str | os.PathLike):
        return (Path(files),)
    if not isinstance(files, Iterable) or isinstance(files, bytes | Mapping) or hasattr(files, "read"):
        raise wrong_type(name, "a path or a list of paths", files)
    return tuple(as_path(file, f"each item of {name}") for file in files)


def as_words(words: Iterable[str], name: str = "a pattern") -> tuple[str, ...]:
    listed = tuple(words) if isinstance(words, Iterable) and not isinstance(words, str) else (words,)
    for word in listed:
        if not isinstance(word, str):
            raise wrong_type(name, "a string or a list of strings", word)
    return tuple(map(str, listed))


def as_count(count: int, name: str, least: int = 0) -> int:
    if not isinstance(count, numbers.Integral):
        raise wrong_type(name, "a whole number", count)
    if count < least:
        raise InputError(f"{name} must be {f'at least {least}' if least else 'zero or more'}, not {count}")
    return int(count)


def thread_count(threads: int | None) -> int:
    """More threads than cores would only wait for each other."""
    cores = available_cores()
    return cores if threads is None else min(as_count(threads, "the number of threads", 1), cores)


def as_number(number: float, name: str) -> float:
    if not isinstance(number, numbers.Real):
        raise wrong_type(name, "a number", number)
    return float(number)


def as_files_by_corner(corners: Mapping[str, Files], name: str) -> dict[str, tuple[Path, ...]]:
    if not (isinstance(corners, Mapping) and all(isinstance(key, str) for key in corners)):
        raise wrong_type(name, 'Liberty files by name, as in {"slow": ["slow.lib"]}', corners)
    return {corner: as_paths(files, f"corner {corner}") for corner, files in corners.items()}


def as_file_by_corner(files: FilePath | Mapping[str, FilePath], name: str) -> dict[str, Path]:
    """A file that serves every corner comes under `EVERY_CORNER`."""
    named = files if isinstance(files, Mapping) else {EVERY_CORNER: files}
    return {corner: as_path(file, name) for corner, file in named.items()}


class Budget(NamedTuple):
    """A limit on the cost: in the objective's unit (the libraries' area, or W), or as a share of the input's cost."""

    value: float
    is_share: bool = False

    def limit(self, input_cost: float) -> float:
        return self.value * input_cost if self.is_share else self.value


def as_budget(cost: float | str, objective: str) -> Budget:
    try:
        if not isinstance(cost, str):
            budget = Budget(as_number(cost, "max_cost"))
        elif cost.rstrip().endswith("%"):
            budget = Budget(float(cost.rstrip()[:-1]) / 100, is_share=True)
        else:
            budget = Budget(float(cost) if objective == "area" else units.quantity(cost, "w"))
    except ValueError:
        example = "an area in the libraries' unit, such as 5200" if objective == "area" else "a power, such as 12uW"
        raise InputError(f"the max cost {cost!r} is neither {example}, nor a share, such as 110%") from None
    if not 0 < budget.value < math.inf:
        raise InputError(f"the max cost must be more than zero, not {cost}")
    return budget


def measure(name: str, value: Quantity, base: str, library: Library) -> float:
    """`value` in ns or pF, for a `base` of "s" or "f"."""
    bare, wanted = (library.time_unit, 'ns, or text such as "400ps"')
    if base == "f":
        bare, wanted = (library.capacitance_unit, 'pF, or text such as "2fF"')
    try:
        number = units.quantity(value, base, bare) if isinstance(value, str) else float(value)
    except TypeError:
        raise wrong_type(name, f"a number in {wanted}", value) from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 <= number < math.inf:
        raise InputError(f"{name} must be zero or more, not {value}")
    return number


class Kind(enum.Enum):
    FILES = enum.auto()
    FILE = enum.auto()
    FILES_BY_CORNER = enum.auto()
    FILE_BY_CORNER = enum.auto()
    WORDS = enum.auto()
    TEXT = enum.auto()  # a name, or a quantity that can be read only once the libraries' units are known
    NUMBER = enum.auto()
    SECONDS = enum.auto()
    COUNT = enum.auto()
    SWITCH = enum.auto()
    YES_OR_NO = enum.auto()  # with a default that depends on the inputs


_CHECKS: dict[object, Callable[[Any, str], Any]] = {
    Kind.FILES: as_paths,
    Kind.FILE: as_path,
    Kind.FILES_BY_CORNER: as_files_by_corner,
    Kind.FILE_BY_CORNER: as_file_by_corner,
    Kind.WORDS: as_words,
    Kind.NUMBER: as_number,
    Kind.SECONDS: as_number,
}


@dataclasses.dataclass(frozen=True)
class Option:
    group: str  # its heading in `--help`
    flag: str
    metavar: str
    kind: Kind | tuple[str, ...]  # or the words that it may be, the default first
    about: str
    argument: str  # its name in the Python API
    least: int = 0  # of a count

    @property
    def choices(self) -> tuple[str, ...]:
        return self.kind if isinstance(self.kind, tuple) else ()

    @property
    def flag_help(self) -> str:
        repeats = self.kind in (Kind.FILES, Kind.FILES_BY_CORNER, Kind.WORDS) and self.flag.startswith("-")
        return f"{self.about}; may be repeated" if repeats else self.about

    def checked(self, value: Any) -> Any:
        if self.choices and value not in self.choices:
            raise InputError(f"{self.argument} is {value!r}, not one of {', '.join(self.choices)}")
        if self.kind is Kind.COUNT:
            return as_count(value, f"the {self.argument.replace('_', ' ')}", self.least)
        return _CHECKS[self.kind](value, self.argument) if self.kind in _CHECKS else value


def group(title: str) -> Callable[..., Any]:
    """A function that declares the fields under one heading. A flag is written as `--help` shows it."""

    def declare(
        usage: str, kind: Kind | tuple[str, ...], default: Any, about: str, name: str = "", least: int = 0
    ) -> Any:
        flag, _, metavar = usage.partition(" ")
        metadata = {"option": Option(title, flag, metavar, kind, about, name or flag[2:].replace("-", "_"), least)}
        if isinstance(default, dict):
            return dataclasses.field(default_factory=dict, metadata=metadata)
        return dataclasses.field(default=default, metadata=metadata)

    return declare


def declared(record: type) -> dict[str, Option]:
    """The options of `Sources` or `Settings`, by field."""
    return {field.name: field.metadata["option"] for field in dataclasses.fields(record) if "option" in field.metadata}


def checked_fields(record: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """By field, the arguments that were given. None leaves the default, but is no list of words and no choice."""
    return {
        name: option.checked(given[option.argument])
        for name, option in declared(record).items()
        if option.argument in given
        and (given[option.argument] is not None or option.kind is Kind.WORDS or option.choices)
    }
