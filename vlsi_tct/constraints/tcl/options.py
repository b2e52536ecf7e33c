"""The options and arguments of one SDC command."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE

_OPTION = re.compile(r"-[A-Za-z_]")
_LARGEST = 1e30
_EVERY_CORNER = ((EARLY, RISE), (EARLY, FALL), (LATE, RISE), (LATE, FALL))


class Arguments:
    """`given` maps each option's full name to its last value, which is "" for a flag."""

    __slots__ = ("given", "in_order", "words")

    def __init__(self, given: dict[str, str], in_order: list[tuple[str, str]], words: Sequence[str]) -> None:
        self.given = given
        self.in_order = in_order  # the options that took a value, repeats included
        self.words = words

    def __contains__(self, option: str) -> bool:
        return option in self.given

    def required(self, option: str) -> str:
        if option not in self.given:
            raise CommandError(f"{option} is missing")
        return self.given[option]

    def one_of(self, *options: str) -> str | None:
        """Which of these mutually exclusive options is given."""
        found = [option for option in options if option in self.given]
        if len(found) > 1:
            raise CommandError(f"{found[0]} and {found[1]} cannot be used together")
        return found[0] if found else None

    def refuse(self, *options: str) -> None:
        for option in options:
            if option in self.given:
                raise CommandError(f"{option} affects timing and is not supported")

    def covers(self, option: str, opposite: str) -> bool:
        """Of a pair such as -setup and -hold, neither means both."""
        return option in self.given or opposite not in self.given

    def edges(self) -> tuple[int, ...]:
        return (RISE,) * self.covers("-rise", "-fall") + (FALL,) * self.covers("-fall", "-rise")

    def corners(self) -> tuple[int, ...]:
        return (EARLY,) * self.covers("-min", "-max") + (LATE,) * self.covers("-max", "-min")

    def corner_values(self, value: float) -> dict[tuple[int, int], float]:
        """`value` for each corner and edge that -min, -max, -rise and -fall select."""
        if not self.given:
            return dict.fromkeys(_EVERY_CORNER, value)
        return {(corner, edge): value for corner in self.corners() for edge in self.edges()}


class Syntax:
    """Read from a usage line such as "-name= -add period objects?".

    "=" marks an option that takes a value. "?" marks an argument that may be left out, and "*" any number of them.
    """

    def __init__(self, usage: str) -> None:
        parts = usage.split()
        self._takes_value = {part.rstrip("="): part.endswith("=") for part in parts if part.startswith("-")}
        self._arguments = [part for part in parts if not part.startswith("-")]
        self._least = sum(not name.endswith(("?", "*")) for name in self._arguments)
        self._most = math.inf if usage.endswith("*") else len(self._arguments)

    def parse(self, words: Sequence[str]) -> Arguments:
        if self._least <= len(words) <= self._most and "-" not in "".join(words):
            return Arguments({}, [], words)
        given: dict[str, str] = {}
        in_order, plain = [], []
        rest = iter(words)
        for word in rest:
            if word[:1] != "-" or not _OPTION.match(word):
                plain.append(word)
                continue
            option = word if word in self._takes_value else self._expanded(word)
            value = next(rest, None) if self._takes_value[option] else ""
            if value is None:
                raise CommandError(f"{option} needs a value")
            given[option] = value
            if self._takes_value[option]:
                in_order.append((option, value))
        if len(plain) < self._least:
            raise CommandError(f"the argument <{self._arguments[len(plain)]}> is missing")
        if len(plain) > self._most:
            raise CommandError(f"too many arguments: {plain[len(self._arguments)][:80]!r} was not expected")
        return Arguments(given, in_order, plain)

    def _expanded(self, word: str) -> str:
        found = [option for option in self._takes_value if option.startswith(word)]
        if found and all(option.startswith(min(found)) for option in found):
            return min(found)
        if found:
            raise CommandError(f"{word} could be {' or '.join(found)}")
        raise CommandError(f"unknown option {word[:80]}; the options are: {' '.join(self._takes_value) or 'none'}")


def number(text: str, what: str, least: float = -math.inf) -> float:
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if not -_LARGEST <= value <= _LARGEST:
        raise CommandError(f"{what} must be a number, not {text[:80]!r}")
    if value < least:
        raise CommandError(f"{what} must be at least {least:g}, not {text}")
    return value


def whole_number(text: str, what: str, least: float = -math.inf) -> int:
    value = number(text, what, least)
    if not value.is_integer() or abs(value) >= 2**31:
        raise CommandError(f"{what} must be a whole number below 2^31, not {text}")
    return int(value)


def edges_of(option: str) -> tuple[int, ...]:
    """The edges that -from, -rise_from or -fall_from, or one of their like, selects."""
    return {"-rise": (RISE,), "-fall": (FALL,)}.get(option[:5], (RISE, FALL))
