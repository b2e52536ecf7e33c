"""The syntax that LEF and DEF share: words, comments, strings, and the spelling of names."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vlsi_tct.core.errors import InputError

# A comment or a string starts a word, or follows a semicolon. The mark comes first in the pattern, which is faster.
_ASIDE = re.compile(r'[#"](?<![^\s;].)(?:(?<=#)[^\r\n]*|(?<=")(?:[^"\\]|\\.)*+")', re.DOTALL)
_FREE_TEXT = re.compile(r"^[ \t]*(?:HISTORY\s[^;]*;|BEGINEXT\s.*?\sENDEXT(?!\S))", re.MULTILINE | re.DOTALL)
_ESCAPE_OR_CHARACTER = re.compile(r"\\?.")
_LINE_END = re.compile(r"\r\n?|\n")


def decoded(content: bytes) -> str:
    """One character for each byte, so that an offset holds for both."""
    return content.decode("ascii", "surrogateescape")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _blanked(found: re.Match[str]) -> str:
    return " " * len(found[0])


def _masked(found: re.Match[str]) -> str:
    return _blanked(found) if found[0][0] == "#" else '"' * len(found[0])


class Text:
    """A file's bytes, and `code`: text of the same length, with comments as blanks and each string as quotes alone."""

    def __init__(self, file: Path, content: bytes) -> None:
        self.file, self.content = file, content
        code = decoded(content.removeprefix(codecs.BOM_UTF8)).rjust(len(content))
        if "HISTORY" in code or "BEGINEXT" in code:
            code = _FREE_TEXT.sub(_blanked, code)
        self.code = _ASIDE.sub(_masked, code)

    def original(self, start: int, end: int) -> str:
        return decoded(self.content[start:end])

    def line(self, offset: int) -> int:
        return self.content.count(b"\n" if b"\n" in self.content else b"\r", 0, offset) + 1

    def error(self, message: str, offset: int) -> InputError:
        return InputError(encoded(message).decode(errors="replace"), self.file, self.line(offset))

    def cut_short(self, where: str) -> InputError:
        return self.error(f"the file is cut short: it ends {where}", len(self.content.rstrip()))

    @property
    def newline(self) -> str:
        found = _LINE_END.search(self.original(0, 1 << 16))
        return found[0] if found else "\n"


@dataclass(frozen=True)
class Spelling:
    """A file's DIVIDERCHAR and BUSBITCHARS."""

    divider: str = "/"
    brackets: str = "[]"

    def plain(self, name: str) -> str:
        """Without backslashes, with `/` between the levels of the hierarchy and `[3]` for a bus bit."""
        if self.divider != "/" or self.brackets != "[]":
            usual = {self.divider: "/", self.brackets[0]: "[", self.brackets[1]: "]"}
            name = _ESCAPE_OR_CHARACTER.sub(lambda found: usual.get(found[0], found[0]), name)
        if not name.isascii():
            name = encoded(name).decode(errors="replace")
        return name.replace("\\", "")

    def spelled(self, parts: Sequence[str], indices: str = "") -> str:
        """The name of an object below the scopes `parts[:-1]`. For a bus bit, `indices` is like `[3]`."""
        escapes = {ord(mark): f"\\{mark}" for mark in f"\\{self.divider}{self.brackets}"}
        name = self.divider.join(part.translate(escapes) for part in parts)
        if name[0] in '#"':
            name = f"\\{name}"
        return decoded(encoded(name + indices.translate(str.maketrans("[]", self.brackets))))
