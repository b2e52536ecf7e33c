"""The syntax that LEF and DEF share: words, comments, strings, and the spelling of names."""

from __future__ import annotations

import codecs
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vlsi_tct.core.errors import InputError

# A comment or a string starts a word, or follows a semicolon. The mark comes first in the pattern, which is faster.
_ASIDE = re.compile(r'[#"](?<![^\s;].)(?:(?<=#)[^\r\n]*|(?<=")(?:[^"\\]|\\.)*+")', re.DOTALL)
_FREE_TEXT = re.compile(r"^[ \t]*(?:HISTORY\s[^;]*;|BEGINEXT\s.*?\sENDEXT(?!\S))", re.MULTILINE | re.DOTALL)
_ESCAPE_OR_CHARACTER = re.compile(r"\\?.")
_WORD = re.compile(r"[^\s;]+|;")
_CHARACTERS = re.compile(r'\s*"?([^\s";]+)')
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

    @functools.cached_property
    def _escapes(self) -> dict[int, str]:
        return {ord(mark): f"\\{mark}" for mark in f"\\{self.divider}{self.brackets}"}

    def spelled(self, parts: Sequence[str], indices: str = "") -> str:
        """The name of an object below the scopes `parts[:-1]`. For a bus bit, `indices` is like `[3]`."""
        name = self.divider.join([part.translate(self._escapes) for part in parts])
        if name[0] in '#"':
            name = f"\\{name}"
        return decoded(encoded(name + indices.translate(str.maketrans("[]", self.brackets))))


class Cursor:
    """Reads words and statements in turn."""

    def __init__(self, text: Text, language: str) -> None:
        self.text, self._code, self._language = text, text.code, language
        self.position = 0
        self.start = 0  # of the last word that `word` gave
        self.spelling = Spelling()

    def error(self, message: str) -> InputError:
        return self.text.error(message, self.start)

    def not_a_keyword(self, word: str) -> InputError:
        if not self._code[self.position :].strip() and self.start > 0:
            return self.text.cut_short(f"with {word[:40]}")
        return self.error(
            f"{encoded(word).decode(errors='replace')[:40]!r} does not start a statement of {self._language}"
        )

    def next_word(self) -> str:
        """Empty at the end of the file."""
        found = _WORD.search(self._code, self.position)
        if found is None:
            return ""
        self.start, self.position = found.span()
        return found[0]

    def word(self, within: str) -> str:
        if word := self.next_word():
            return word
        raise self.text.cut_short(f"inside {within}")

    def rest(self, within: str) -> list[str]:
        """The words up to the next semicolon, which is passed."""
        if self._code[self.start] == ";":
            return []
        end = self._code.find(";", self.position)
        if end < 0:
            raise self.text.cut_short(f"inside {within}")
        words, self.position = self._code[self.position : end].split(), end + 1
        return words

    def skip_block(self, name: str, within: str) -> str:
        """Pass `END name`, and give the code before it."""
        found = re.compile(rf"(?i:END)(?<![^\s;]...)\s+{re.escape(name)}(?!\S)").search(self._code, self.position)
        if found is None:
            raise self.text.cut_short(f"inside {within}")
        code, self.position = self._code[self.position : found.start()], found.end()
        return code

    def read_spelling(self, keyword: str) -> None:
        """After DIVIDERCHAR or BUSBITCHARS."""
        found = _CHARACTERS.match(self.text.original(self.position, self.position + 80))
        marks = found[1] if found else ""
        if len(marks) != (1 if keyword == "DIVIDERCHAR" else 2):
            raise self.error(f"{keyword} needs {'one character' if keyword == 'DIVIDERCHAR' else 'two'} in quotes")
        self.rest(keyword)
        self.spelling = replace(self.spelling, **{"divider" if keyword == "DIVIDERCHAR" else "brackets": marks})
