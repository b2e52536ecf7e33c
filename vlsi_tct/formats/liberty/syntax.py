"""Liberty's groups and attributes, without their meaning.

Most of a library is tables that no run needs. So one pass with NumPy pairs up all the braces, and the text of
a group is parsed only when somebody asks for the group.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import read_input

MAX_DEPTH = 64

_BLOCK = 1 << 18  # bytes scanned at a time, so that the masks stay in the cache
_QUOTE, _SLASH, _STAR, _BACKSLASH, _OPEN, _CLOSE = b'"/*\\{}'
_BLANK = bytes(byte if byte == ord("\n") else ord(" ") for byte in range(256))
_STRING = r'"[^"]*+(?:(?<=\\)"[^"]*+)*+"'
_GAP = r"[\s\\]*+"
_ARGUMENTS = rf'(?:[^"(){{]++|{_STRING}|\([^(){{]*+\))*+'
_NEXT_STATEMENT = rf"\w++[ \t]*+(?::|\({_ARGUMENTS}\){_GAP}\{{)"
_BARE = rf'[^\s;"{{]++(?:(?:[ \t]|(?<=\\)\r?\n)++(?!{_NEXT_STATEMENT})[^\s;"{{]++)*+'
# Its groups: the name, a simple attribute's value, the arguments, a group's brace, and text that is none of these.
_STATEMENT = re.compile(
    rf"(?:([\w.]++){_GAP}(?:[:=]{_GAP}({_STRING}|{_BARE})|\(({_ARGUMENTS})\){_GAP}(\{{)?)|([^\s;\\][^\n]*+))[\s;\\]*+",
    re.ASCII,
)
_CONTINUATION = re.compile(r"\\[ \t\r]*\n")
_SEPARATORS = bytes.maketrans(b'",\\', b"   ")
_WORD = re.compile(r'[^\s",]+')


class Source:
    """One file with its comments blanked. Brace `k` is at `braces[k]`, and `closing[k]` is the brace that closes it."""

    def __init__(self, path: Path, *, is_included: bool = False) -> None:
        self.path, self.is_included = path, is_included
        self.text = bytearray(read_input(path))
        if self.text.startswith(b"\xef\xbb\xbf"):
            self.text[:3] = b"   "
        self._counted = (0, 1)
        codes = np.frombuffer(self.text, np.uint8)
        quotes, slashes, braces = _marks(codes)
        quotes = quotes[(quotes == 0) | (codes[quotes - 1] != _BACKSLASH)]
        self._blank_comments(codes, quotes, slashes)
        quotes = quotes[codes[quotes] == _QUOTE]
        braces = braces[(codes[braces] != ord(" ")) & (np.searchsorted(quotes, braces) % 2 == 0)]
        steps = np.where(codes[braces] == _OPEN, 1, -1)
        self._check_balance(quotes, braces, steps)
        # Braces of one level alternate between opening and closing. Brace 0 stands for the file itself.
        by_level = np.argsort((np.cumsum(steps) + (steps < 0)).astype(np.int8), kind="stable") + 1
        closing = np.full(len(braces) + 1, len(braces) + 1)
        closing[by_level[0::2]] = by_level[1::2]
        self.braces = np.concatenate([[-1], braces, [len(codes)]]).data  # a memoryview gives plain integers
        self.closing = closing.data

    def __getstate__(self) -> dict[str, Any]:
        """A memoryview cannot be pickled, and a bytearray is copied three times."""
        arrays = {"braces": np.asarray(self.braces), "closing": np.asarray(self.closing)}
        return vars(self) | arrays | {"text": bytes(self.text)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, braces=state["braces"].data, closing=state["closing"].data)

    def line(self, offset: int) -> int:
        """Counted from the last answer, since callers mostly move forwards."""
        start, line = self._counted
        line += self.text.count(b"\n", start, offset) - self.text.count(b"\n", offset, start)
        self._counted = (offset, line)
        return line

    def error(self, message: str, offset: int) -> InputError:
        return InputError(message, self.path, self.line(int(offset)))

    def _blank_comments(self, codes: NDArray[np.uint8], quotes: NDArray[np.intp], slashes: NDArray[np.intp]) -> None:
        slashes = slashes[slashes < len(codes) - 1]
        starts = slashes[np.isin(codes[slashes + 1], (_STAR, _SLASH))]
        text, end, hidden = self.text, 0, 0  # hidden: the quotes inside comments so far
        for start, before in zip(starts.tolist(), np.searchsorted(quotes, starts).tolist(), strict=True):
            if start < end or (before - hidden) % 2:
                continue
            if text[start + 1] == _SLASH:
                end = text.find(b"\n", start) + 1 or len(text)
            elif (end := text.find(b"*/", start + 2) + 2) == 1:
                raise self.error("this comment never ends; the file may be cut short", start)
            hidden += text.count(b'"', start, end) - text.count(b'\\"', start, end)
            text[start:end] = text[start:end].translate(_BLANK)

    def _check_balance(self, quotes: NDArray[np.intp], braces: NDArray[np.intp], steps: NDArray[np.intp]) -> None:
        if len(quotes) % 2:
            # A lost quote turns all later strings inside out, so blame the first that runs over a line's end.
            strings = zip(quotes[0::2], quotes[1::2], strict=False)
            broken = (start for start, end in strings if re.search(rb"[^\\\s][ \t\r]*\n", self.text[start:end]))
            raise self.error("this string never ends; the file may be cut short", next(broken, quotes[-1]))
        depth = np.cumsum(steps)
        if np.any(depth < 0):
            raise self.error("this '}' closes no group", braces[np.argmax(depth < 0)])
        if np.any(depth > MAX_DEPTH):
            raise self.error(f"groups nest deeper than the limit of {MAX_DEPTH}", braces[np.argmax(depth > MAX_DEPTH)])
        if len(depth) and depth[-1]:
            last_open = braces[(depth == depth[-1]) & (steps > 0)][-1]
            raise self.error("this group is never closed; the file may be cut short", last_open)


def _marks(codes: NDArray[np.uint8]) -> list[NDArray[np.intp]]:
    """The offsets of all quotes, of all slashes and of all braces."""
    found: list[list[NDArray[np.intp]]] = [[], [], []]
    for start in range(0, len(codes) + 1, _BLOCK):
        block = codes[start : start + _BLOCK]
        masks = (block == _QUOTE, block == _SLASH, (block == _OPEN) | (block == _CLOSE))
        for offsets, mask in zip(found, masks, strict=True):
            offsets.append(mask.nonzero()[0] + start)
    return [np.concatenate(offsets) for offsets in found]


class Group:
    """A group's own statements. Of a repeated attribute, the last counts."""

    __slots__ = ("_brace", "_children", "_statements", "arguments", "attributes", "kind", "parent", "source")

    def __init__(self, source: Source, brace: int, kind: str, arguments: str, parent: Group | None) -> None:
        self.source, self._brace, self.kind, self.arguments, self.parent = source, brace, kind, arguments, parent
        braces, closing = source.braces, source.closing
        inner, child = [], brace + 1
        while child < closing[brace]:
            inner.append(child)
            child = closing[child] + 1
        pieces = [source.text[braces[edge - 1] + 1 : braces[edge]] for edge in (*inner, child)]
        self._statements: list[tuple[str, ...]] = _STATEMENT.findall(b"{".join(pieces).decode("latin-1").lstrip())
        self.attributes: dict[str, str] = {}
        headers = []
        for name, value, arguments, opens, stray in self._statements:
            if opens:
                headers.append((name, arguments))
            elif stray:
                raise self.error(f"cannot read {stray.strip()[:40]!r}", stray.partition("{")[0])
            else:
                self.attributes[name] = value or arguments
        if len(headers) != len(inner):
            raise self.error("a '{' follows no group name")
        self._children = [(*header, source, child) for header, child in zip(headers, inner, strict=True)]
        if "include_file" in self.attributes:
            self._include()

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """Few groups are read again, so a pickle holds only their place. One that includes files must stay whole."""
        if "include_file" in self.attributes:
            return super().__reduce_ex__(protocol)
        return _UnparsedGroup, (self.source, self._brace, self.kind, self.arguments, self.parent)

    def _include(self) -> None:
        """Take in the statements of included files. As the standard says, those may not include others."""
        if self.source.is_included:
            raise self.error("an included file may not include another", "include_file")
        for name in dict.fromkeys(text.strip(' \t"') for text in self.repeated("include_file")):
            path = self.source.path.parent / name
            if not os.path.isfile(path):
                raise self.error(f"the included file {name!r} is not found beside this one", "include_file")
            included = Group(Source(path, is_included=True), 0, "file", "", None)
            self.attributes = included.attributes | self.attributes
            self._statements += included._statements
            self._children += included._children

    @property
    def name(self) -> str:
        return self.arguments.strip(' \t\r\n"\\')

    @property
    def line(self) -> int:
        """Of the group's name, which may stand above its brace."""
        brace = max(0, self.source.braces[self._brace])
        return self.source.line(max(0, self.source.text.rfind(b"(", 0, brace)))

    def has(self, *kinds: str) -> bool:
        return any(child[0] in kinds for child in self._children)

    def mentions(self, word: bytes) -> bool:
        """Whether `word` may be anywhere inside the group. This parses nothing."""
        source = self.source
        start, end = source.braces[self._brace] + 1, source.braces[source.closing[self._brace]]
        return any(source.text.find(text, start, end) >= 0 for text in (word, b"include_file"))

    def groups(self, *kinds: str) -> Iterator[Group]:
        for kind, arguments, source, brace in self._children:
            if kind in kinds:
                yield Group(source, brace, kind, arguments, self)

    def groups_without(self, kind: str, pattern: re.Pattern[bytes]) -> Iterator[Group]:
        """The groups of `kind` in whose text `pattern` is not found. The others are not parsed."""
        for own_kind, arguments, source, brace in self._children:
            if own_kind == kind:
                start, end = source.braces[brace], source.braces[source.closing[brace]]
                if not pattern.search(source.text, start, end):
                    yield Group(source, brace, kind, arguments, self)

    def text(self, name: str, default: str = "") -> str:
        value = self.attributes.get(name)
        if value is None:
            return default
        if "\\" in value:
            value = _CONTINUATION.sub(" ", value)
        return value.strip().removeprefix('"').removesuffix('"').strip()

    def flag(self, name: str) -> bool:
        return name in self.attributes and self.text(name).lower() == "true"

    def number(self, name: str, default: float) -> float:
        if name not in self.attributes:
            return default
        try:
            if math.isfinite(value := float(self.attributes[name].strip('"\\'))):
                return value
        except ValueError:
            pass
        raise self.error(f"{name} must be a number, not {self.text(name)[:40]!r}", name)

    def numbers(self, name: str, text: str | None = None) -> NDArray[np.float64]:
        """The list or the rows of numbers in an attribute, or in `text` if it is one of several of that name."""
        listed = (self.attributes[name] if text is None else text).encode("latin-1").translate(_SEPARATORS)
        try:
            values = list(map(float, listed.split()))
            if all(map(math.isfinite, values)):
                return np.array(values, np.float64)
        except ValueError:
            pass
        raise self.error(f"{name} must hold only numbers", name)

    def repeated(self, name: str) -> list[str]:
        """The text of every attribute called `name`."""
        return [value or listed for key, value, listed, opens, _ in self._statements if key == name and not opens]

    def error(self, message: str, near: str = "") -> InputError:
        """An error that names the enclosing groups, at the line where the group's own text has `near`."""
        path, group = [], self
        while group.parent is not None:
            if group.kind != "library":
                is_table = group.parent.kind in ("timing", "internal_power")  # its argument is a template, not a name
                path.append(group.kind if is_table else f"{group.kind} {group.name}".strip())
            group = group.parent
        where = ", ".join(reversed(path))
        return InputError(f"{where}: {message}" if where else message, self.source.path, self._line_of(near))

    def _line_of(self, near: str) -> int:
        source, edge = self.source, self._brace
        pattern = re.compile(rb"(?<!\w)" + re.escape(near.encode("latin-1")))
        while near and edge < source.closing[self._brace]:
            if found := pattern.search(source.text, source.braces[edge] + 1, source.braces[edge + 1]):
                return source.line(found.start())
            if edge + 1 == source.closing[self._brace]:
                break
            edge = source.closing[edge + 1]
        return self.line


class _UnparsedGroup(Group):
    """Parsed when its statements are first asked for."""

    __slots__ = ()

    def __init__(self, source: Source, brace: int, kind: str, arguments: str, parent: Group | None) -> None:
        self.source, self._brace, self.kind, self.arguments, self.parent = source, brace, kind, arguments, parent

    def __getattr__(self, name: str) -> Any:
        super().__init__(self.source, self._brace, self.kind, self.arguments, self.parent)
        return object.__getattribute__(self, name)


def words(text: str) -> list[str]:
    """The names in a list, whether spaces, commas or quotes part them."""
    return _WORD.findall(_CONTINUATION.sub(" ", text))


def read_groups(path: Path) -> Group:
    """The file as a group, whose children are its libraries."""
    return Group(Source(path), 0, "file", "", None)
