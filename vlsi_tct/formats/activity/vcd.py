"""Reading a value change dump (IEEE 1364) as it streams by. Memory grows with its signals, not with its length."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import as_text, open_input
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.activity.records import Recording, ScopePath

MAX_WIDTH = 1 << 16
MAX_SIGNALS = 1 << 25
MAX_DEPTH = 256
_LONGEST_LINE = 1 << 22  # bytes
_LONGEST_DECLARATION = 16  # words

_LOW, _HIGH, _UNKNOWN, _UNSET = range(4)
_NO_VALUE = 255
_LETTERS = {_LOW: b"0lL", _HIGH: b"1hH", _UNKNOWN: b"xXzZuUwW-"}  # VHDL simulators write all nine values
_VALUES = bytes(next((value for value, own in _LETTERS.items() if byte in own), _NO_VALUE) for byte in range(256))
_NOT_BITS = (b"real", b"realtime", b"shortreal", b"real_parameter", b"string", b"event")
_DUMPS = (b"$dumpvars", b"$dumpall", b"$dumpon", b"$dumpoff")
_WHOLE_LAST_LINE = re.compile(rb"#\d+|.*\$end")  # a time that was cut would run backwards
_RANGE = re.compile(r"(.+?) ?\[(-?\d{1,9}):(-?\d{1,9})\]")


class _Variable(NamedTuple):
    first: int  # the signal of its leftmost bit
    width: int  # 0 if it holds no bits


def read_vcd(path: Path) -> Recording:
    """A change to or from an unknown value counts as half a transition. Time under $dumpoff does not count."""
    reader = _Reader(path)
    words = reader.words()
    reader.read_declarations(words)
    return reader.read_changes(words)


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._line = path, 0
        self._unit = 0.0
        self._scopes: dict[ScopePath, dict[str, int]] = {}
        self._variables: dict[bytes, _Variable] = {}  # by identifier
        self._count = 0

    def _error(self, message: str) -> InputError:
        return InputError(message, self._path, self._line or None)

    def _misplaced(self, word: bytes, wanted: str) -> InputError:
        return self._error(f"{as_text(word[:40])!r} is not {wanted}")

    def words(self) -> Iterator[bytes]:
        with open_input(self._path) as stream:
            line = as_text(stream.readline(_LONGEST_LINE)).encode()
            if not line.lstrip().startswith(b"$") and line.strip():
                raise InputError("this is not a VCD file: it does not begin with a $ keyword", self._path, 1)
            while line:
                self._line += 1
                if len(line) >= _LONGEST_LINE:
                    raise self._error(f"the line is longer than the limit of {_LONGEST_LINE >> 20} MiB")
                if not line[-1:].isspace() and not _WHOLE_LAST_LINE.fullmatch(line):
                    raise self._error("the last line has no end; the file may be cut short")
                yield from line.split()
                line = stream.readline(_LONGEST_LINE)

    def _until_end(self, keyword: bytes, words: Iterator[bytes]) -> list[bytes]:
        """The first words of a declaration."""
        kept: list[bytes] = []
        for word in words:
            if word == b"$end":
                return kept
            if len(kept) < _LONGEST_DECLARATION:
                kept.append(word)
        raise self._error(f"{as_text(keyword[:40])} has no $end; the file may be cut short")

    def read_declarations(self, words: Iterator[bytes]) -> None:
        scope: ScopePath = ()
        for keyword in words:
            if not keyword.startswith(b"$") or keyword == b"$end":
                raise self._misplaced(keyword, "a declaration")
            fields = self._until_end(keyword, words)
            if keyword == b"$var":
                self._declare(scope, fields)
            elif keyword == b"$scope":
                if len(fields) not in (1, 2) or len(scope) == MAX_DEPTH:
                    raise self._error(f"$scope needs a type and a name, and at most {MAX_DEPTH} levels")
                scope = (*scope, as_text(fields[-1]).removeprefix("\\"))
            elif keyword == b"$upscope":
                if not scope or fields:
                    raise self._error("this $upscope closes no scope, or has no $end")
                scope = scope[:-1]
            elif keyword == b"$timescale":
                try:
                    self._unit = quantity(as_text(b"".join(fields)), "s")
                except ValueError as error:
                    raise self._error(f"$timescale: {error}") from None
            elif keyword == b"$enddefinitions":
                if not self._unit > 0:
                    raise self._error("there is no $timescale above zero before $enddefinitions")
                return
        raise self._error("there is no $enddefinitions; the file may be cut short")

    def _declare(self, scope: ScopePath, fields: list[bytes]) -> None:
        if len(fields) < 4 or not re.fullmatch(rb"\d{1,9}", fields[1]) or b"$var" in fields[3:]:
            raise self._error("$var needs a type, a width, an identifier, a name and $end")
        width = 0 if fields[0] in _NOT_BITS or int(fields[1]) > MAX_WIDTH else int(fields[1])
        variable = self._variables.setdefault(fields[2], _Variable(self._count, width))
        if variable.width != width:
            raise self._misplaced(fields[2], "of this width where it was first declared")
        self._count = max(self._count, variable.first + width)
        if self._count > MAX_SIGNALS:
            raise self._error(f"the file has more signals than the limit of {MAX_SIGNALS:,}")
        names = _bit_names(as_text(b" ".join(fields[3:])), width)
        self._scopes.setdefault(scope, {}).update(zip(names, range(variable.first, self._count), strict=False))

    def read_changes(self, words: Iterator[bytes]) -> Recording:
        variables, state = self._variables, bytearray([_UNSET]) * self._count
        halves, high_time = [0] * self._count, [0] * self._count  # a rise takes the time off, and a fall adds it
        stamp, in_dump, is_paused = None, False, False
        observed = 0  # the time for which dumping has been on
        for word in words:
            letter = word[0]
            if _VALUES[letter] != _NO_VALUE:
                bits, identifier = word[:1], word[1:]
            elif letter in b"bB":
                bits, identifier = word[1:], next(words, b"")
            elif letter == ord("#"):
                last, stamp = stamp, self._time(word, stamp or 0)
                if last is not None and not is_paused:
                    observed += stamp - last
                continue
            else:
                if word == b"$dumpoff":  # what comes after the pause is a first value, and no transition
                    for signal, value in enumerate(state):
                        high_time[signal] += observed * (value == _HIGH)
                    state, is_paused = bytearray([_UNSET]) * self._count, True
                elif word == b"$dumpon":
                    is_paused = False
                in_dump = self._skip(word, words, in_dump)
                continue
            if identifier not in variables:
                raise self._misplaced(identifier or word, "the identifier of a $var")
            first, width = variables[identifier]
            values = bits.translate(_VALUES)
            if not values or _NO_VALUE in values or len(values) > width > 0:
                raise self._misplaced(word, f"a value of {width} bits")
            if is_paused:
                continue
            if len(values) != width:
                values = values.rjust(width, bytes([_UNKNOWN if values[0] == _UNKNOWN else _LOW]))[:width]
            for signal, value in enumerate(values, first):
                old = state[signal]
                if value != old:
                    state[signal] = value
                    halves[signal] += 0 if old == _UNSET else 1 if _UNKNOWN in (old, value) else 2
                    high_time[signal] += observed * ((old == _HIGH) - (value == _HIGH))
        if in_dump:
            raise self._error("a $dump section has no $end; the file may be cut short")
        if not observed:
            raise self._error("no time passes while dumping is on; the file may be cut short")
        duty = np.array(high_time, float) / observed + (np.frombuffer(state, np.uint8) == _HIGH)
        return Recording(self._path, self._scopes, np.array(halves, float) / (2 * observed * self._unit), duty)

    def _time(self, word: bytes, last: int) -> int:
        if not (digits := word[1:].removesuffix(b".0")).isdigit() or len(digits) > 30:
            raise self._misplaced(word, "a time")
        if int(digits) < last:
            raise self._error(f"time runs backwards, from #{last} to #{int(digits)}")
        return int(digits)

    def _skip(self, word: bytes, words: Iterator[bytes], in_dump: bool) -> bool:
        """Pass over what changes no bit. Returns whether a $dump section is open."""
        if word in _DUMPS or (word == b"$end" and in_dump):
            return word != b"$end"
        if word == b"$comment":
            self._until_end(word, words)
        elif word[0] not in b"rRsS" or next(words, b"") not in self._variables:
            raise self._misplaced(word, "a time or a change of value")
        return in_dump


def _bit_names(reference: str, width: int) -> list[str]:
    """From the left, for a reference such as "a", "a [3]", "a[7:0]" or an escaped name."""
    reference = reference.removeprefix("\\")
    if (found := _RANGE.fullmatch(reference)) and abs(int(found[2]) - int(found[3])) + 1 == width:
        step = 1 if int(found[2]) <= int(found[3]) else -1
        return [f"{found[1]}[{index}]" for index in range(int(found[2]), int(found[3]) + step, step)]
    name = reference.replace(" ", "")
    return [name] if width == 1 else [f"{name}[{index}]" for index in reversed(range(width))]
