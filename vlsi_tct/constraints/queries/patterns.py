"""Patterns for names, and lists of names that answer them without a full search."""

from __future__ import annotations

import bisect
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Sequence

_WILDCARD = re.compile(r"[*?]")
_BIT = re.compile(r"\[-?\d+\]$")
Search = Callable[[str, Sequence[str], bool], list[int]]  # Tcl's matcher: the indices of the names that match
_FEW = 64  # names, which are quicker to try than to index


class Glob:
    """`*` and `?` are wild. Brackets are plain characters, and the backslashes that escape them are ignored."""

    def __init__(self, text: str, nocase: bool = False, exact: bool = False) -> None:
        self.text = text.replace("\\", "")
        self.nocase = nocase
        self.is_wild = not exact and ("*" in text or "?" in text)

    def part(self, start: int, stop: int | None = None) -> Glob:
        return Glob(self.text[start:stop], self.nocase, not self.is_wild)

    def matches(self, name: str) -> bool:
        return self._regex.fullmatch(name) is not None if self.is_wild or self.nocase else name == self.text

    def select(self, names: NameList) -> list[int]:
        if not self.is_wild and not self.nocase:
            return names.equal_to(self.text)
        if self.text == "*" and self.is_wild:
            return list(range(len(names.names)))
        pieces = _WILDCARD.split(self.text)
        candidates: Iterable[int] = range(len(names.names))
        if len(names.names) > _FEW and not self.nocase and any(pieces):
            candidates = names.narrowed(pieces)
        match, texts = self._regex.fullmatch, names.names
        return [index for index in candidates if match(texts[index])]

    @functools.cached_property
    def _regex(self) -> re.Pattern[str]:
        """Each inner piece takes its first fit for good, so that many stars cannot make the search explode."""
        first, *rest = (".".join(map(re.escape, piece.split("?"))) for piece in self.text.split("*"))
        tail = "".join(f"(?>.*?{piece})" for piece in rest[:-1]) + "".join(f".*{piece}" for piece in rest[-1:])
        return re.compile(first + tail, re.IGNORECASE * self.nocase)


class Regexp:
    """A regular expression for a whole name."""

    def __init__(self, text: str, nocase: bool, search: Search) -> None:
        self.text = text
        self.nocase = nocase
        self._search = search

    def part(self, start: int, stop: int | None = None) -> Regexp:
        return Regexp(self.text[start:stop], self.nocase, self._search)

    def select(self, names: NameList) -> list[int]:
        return self._search(self.text, names.names, self.nocase)


Pattern = Glob | Regexp


class NameList:
    """Names, which may repeat, by their position. Each index is built when it is first needed."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = [name.replace("\\", "") for name in names]

    def equal_to(self, text: str) -> list[int]:
        first, repeats = self._positions
        return repeats.get(text) or ([first[text]] if text in first else [])

    def narrowed(self, pieces: list[str]) -> list[int]:
        """The names that start with the first piece, or those that hold the rarest other, whichever are fewer."""
        prefix, order = pieces[0], self._order if pieces[0] else range(len(self.names))
        start = bisect.bisect_left(order, prefix, key=self.names.__getitem__)
        stop = bisect.bisect_right(order, prefix, start, key=lambda index: self.names[index][: len(prefix)])
        if stop - start > _FEW + len(self.names) // 100 and any(pieces[1:]):
            others = [piece for piece in pieces[1:] if piece]
            rarest = min(others, key=self._joined[0].count) if len(others) > 1 else others[0]
            if not prefix or self._joined[0].count(rarest) < stop - start:
                return self.containing(rarest)
        return sorted(order[start:stop])

    def containing(self, piece: str) -> list[int]:
        text, starts = self._joined
        found, at = [], text.find(piece)
        while at >= 0:
            found.append(bisect.bisect_right(starts, at) - 1)
            at = text.find(piece, starts[found[-1] + 1])
        return found

    def with_buses(self, pattern: Pattern) -> list[int]:
        """The names that match, and the bits of each bus whose name does."""
        found = pattern.select(self)
        if found and isinstance(pattern, Glob) and (pattern.text.endswith("*") or not pattern.is_wild):
            return found
        buses, bits = self._buses
        return sorted({*found, *(bits[index] for index in pattern.select(buses))})

    @functools.cached_property
    def _positions(self) -> tuple[dict[str, int], dict[str, list[int]]]:
        last = dict(zip(self.names, itertools.count()))
        repeats: dict[str, list[int]] = {}
        if len(last) < len(self.names):
            for index, name in enumerate(self.names):
                if last[name] != index or name in repeats:
                    repeats.setdefault(name, []).append(index)
        return last, repeats

    @functools.cached_property
    def _order(self) -> list[int]:
        return sorted(range(len(self.names)), key=self.names.__getitem__)

    @functools.cached_property
    def _joined(self) -> tuple[str, list[int]]:
        return "\n".join(self.names), [0, *itertools.accumulate(len(name) + 1 for name in self.names)]

    @functools.cached_property
    def _buses(self) -> tuple[NameList, list[int]]:
        bits = [index for index, name in enumerate(self.names) if name.endswith("]") and _BIT.search(name)]
        return NameList(self.names[index].rpartition("[")[0] for index in bits), bits
