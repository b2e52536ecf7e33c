"""The arguments of the public functions, checked and put into one form.

A value of the wrong kind is a `TypeError` that says what to pass. A wrong value of the right kind is an `InputError`.
"""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from vlsi_tct.core import units
from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.liberty.records import Library

FilePath = str | os.PathLike[str]
Files = FilePath | Iterable[FilePath]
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


def as_number(number: float, name: str) -> float:
    if not isinstance(number, numbers.Real):
        raise wrong_type(name, "a number", number)
    return float(number)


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
