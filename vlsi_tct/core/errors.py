"""How the package says that an input is wrong, or doubtful."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from os import PathLike

_WARNINGS_PER_TOPIC = 20


def _located(message: str, file: str | PathLike[str] | None, line: int | None) -> str:
    if file is None:
        return message
    return f"{file}: {message}" if line is None else f"{file}:{line}: {message}"


class InputError(ValueError):
    """A file or an argument cannot be used. The text starts with the file and line, where they are known."""

    def __init__(self, message: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(_located(message, file, line))
        self.file = None if file is None else str(file)
        self.line = line


class InternalError(RuntimeError):
    """A fault of this package that one of its own checks caught. No result comes of such a run."""


class Warnings:
    """Collects warnings. A topic that repeats is cut short with a count, so that it cannot bury the others."""

    def __init__(self) -> None:
        self._kept: dict[str, None] = {}
        self._seen: Counter[str] = Counter()
        self._are_errors = False

    def add(self, topic: str, message: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        """Record `message`. `topic` names its kind in the plural, such as "patterns that match nothing"."""
        if self._are_errors:
            raise InputError(message, file, line)
        text = _located(message, file, line)
        if text not in self._kept:
            self._seen[topic] += 1
            if self._seen[topic] <= _WARNINGS_PER_TOPIC:
                self._kept[text] = None

    @contextlib.contextmanager
    def as_errors(self) -> Iterator[None]:
        """Inside the block, a warning is raised in place of being recorded."""
        self._are_errors = True
        try:
            yield
        finally:
            self._are_errors = False

    def lines(self) -> tuple[str, ...]:
        cut = {topic: count - _WARNINGS_PER_TOPIC for topic, count in self._seen.items()}
        return (*self._kept, *(f"{count} more {topic}" for topic, count in cut.items() if count > 0))
