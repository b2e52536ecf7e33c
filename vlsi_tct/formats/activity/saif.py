"""Reading a backward SAIF file (IEEE 1801): the count of transitions and the time at 1 of each net and port."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import as_text, read_input
from vlsi_tct.core.units import quantity
from vlsi_tct.formats.activity.records import Recording, ScopePath

MAX_DEPTH = 256

# Its groups: a count or a time such as (TC 12), a bracket, a word or a string, and the start of what never ends.
_TOKEN = re.compile(
    r"//[^\n\r]*+|/\*(?s:.*?)\*/|\(\s*+(T[01XZBCG]|I[GK])\s++([^\s()]++)\s*+\)|([()])"
    r'|("[^"\n]*+"|(?!/\*)(?:[^\s()"\\]|\\.)++)|(\S)',
    re.ASCII,
)
_ESCAPE = re.compile(r"\\(.)")
_SIGNAL_LISTS = ("NET", "PORT")


@dataclass
class _List:
    """What stands between two brackets, without the lists inside."""

    offset: int
    words: list[str] = field(default_factory=list)
    numbers: dict[str, str] = field(default_factory=dict)

    @property
    def keyword(self) -> str:
        return self.words[0] if self.words else ""


def read_saif(path: Path) -> Recording:
    """Counts that depend on a state or a path are passed over."""
    return _Reader(path).read()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = as_text(read_input(path))
        self._header: dict[str, _List] = {}
        self._scopes: dict[ScopePath, dict[str, int]] = {}
        self._signals: list[tuple[float, float, float]] = []  # transitions, the time at 1, the time not at 1; or NaN

    def _error(self, message: str, offset: int) -> InputError:
        return InputError(message, self._path, self._text.count("\n", 0, offset) + 1)

    def read(self) -> Recording:
        outside = _List(0)
        stack, is_closed = [outside], False
        for token in _TOKEN.finditer(self._text):
            key, value, bracket, word, stray = token.groups()
            if token.lastindex is None:
                continue
            if len(stack) == 1 and is_closed:
                raise self._error(f"{token[0][:40]!r} stands after the end of the SAIFILE", token.start())
            is_first_word = len(stack) == 2 and not stack[1].words
            if (len(stack) == 1 and bracket != "(") or (is_first_word and word != "SAIFILE"):
                raise self._error("this is not a SAIF file: it does not begin with (SAIFILE", token.start())
            if stray or len(stack) > MAX_DEPTH:
                problem = "a string or a comment never ends" if stray else f"lists nest deeper than {MAX_DEPTH}"
                raise self._error(f"{problem}; the file may be damaged", token.start())
            if key:
                stack[-1].numbers[key] = value
            elif word:
                stack[-1].words.append(word)
            elif bracket == "(":
                stack.append(_List(token.start()))
            else:
                self._close(stack.pop(), stack)
                is_closed = len(stack) == 1
        if not is_closed:
            problem = "this list is never closed; the file may be cut short" if stack[1:] else "the file is empty"
            raise self._error(problem, stack[-1].offset)
        return self._recording()

    def _close(self, closed: _List, around: list[_List]) -> None:
        if len(around) == 2:
            self._header[closed.keyword] = closed
        elif around[-1].keyword in _SIGNAL_LISTS and around[-2].keyword == "INSTANCE":
            self._add_signal(closed, [own for own in around if own.keyword == "INSTANCE"])
        elif closed.keyword in ("T0", "T1", "TC"):
            raise self._error(f"{closed.keyword} needs one number", closed.offset)

    def _add_signal(self, entry: _List, instances: list[_List]) -> None:
        numbers = {key: self._number(key, text, entry.offset) for key, text in entry.numbers.items()}
        if not entry.words or not all(len(instance.words) in (2, 3) for instance in instances):
            raise self._error("a net, a port or its instance has no name", entry.offset)
        if "TC" in numbers:
            scope = tuple(part for instance in instances for part in self._parts(instance.words[-1]))
            for word in entry.words:
                *inner, name = self._parts(word)
                self._scopes.setdefault((*scope, *inner), {})[name] = len(self._signals)
            other_times = sum(numbers.get(key, 0.0) for key in ("T0", "TX", "TZ", "TB"))
            self._signals.append(
                (numbers["TC"], numbers.get("T1", math.nan), other_times if "T0" in numbers else math.nan)
            )

    def _parts(self, name: str) -> list[str]:
        divider = self._header["DIVIDER"].words[-1][0] if "DIVIDER" in self._header else "/"
        parts = re.findall(rf"(?:\\.|[^\\{re.escape(divider)}])++", name) if divider in name else [name]
        return [_ESCAPE.sub(r"\1", part) if "\\" in part else part for part in parts or [name]]

    def _number(self, key: str, text: str, offset: int) -> float:
        try:
            if 0 <= (number := float(text)) < 1e30:
                return number
        except ValueError:
            pass
        raise self._error(f"{key} must be a number from zero up, not {text[:40]!r}", offset)

    def _recording(self) -> Recording:
        for keyword in ("TIMESCALE", "DURATION"):
            if keyword not in self._header:
                raise InputError(f"the file has no {keyword}", self._path)
        scale, stated = self._header["TIMESCALE"], self._header["DURATION"]
        try:
            unit = quantity("".join(scale.words[1:])[:40], "s")
        except ValueError as error:
            raise self._error(f"TIMESCALE: {error}", scale.offset) from None
        duration = self._number("DURATION", " ".join(stated.words[1:]), stated.offset)
        if not duration * unit > 1e-9:
            raise self._error("DURATION and TIMESCALE must be above zero", stated.offset)
        transitions, high_time, other_time = np.array(self._signals).reshape(-1, 3).T
        high_time = np.where(np.isnan(high_time), np.maximum(duration - other_time, 0.0), high_time)
        if np.any(high_time > 1.01 * duration):
            raise self._error(f"a signal is at 1 for {np.nanmax(high_time):g}, longer than the DURATION", stated.offset)
        duty = np.nan_to_num(np.minimum(high_time / duration, 1.0), nan=0.5)
        return Recording(self._path, self._scopes, transitions / (duration * unit), duty)
