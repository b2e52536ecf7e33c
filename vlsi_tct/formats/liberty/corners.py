"""The libraries of all corners. A fork can read them while the program still loads its own code."""

from __future__ import annotations

import contextlib
import mmap
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.forks import Job
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Library

Libraries = Mapping[str, tuple[Library, ...]]  # by corner

_MOST_BYTES = 20 << 20  # of files for a fork. Handing over larger ones can take longer than the fork saves


class LibraryJob(Job[tuple[Libraries, Warnings]]):
    """Its libraries add to its warnings later too, as their tables are read."""

    def __init__(self, files: Mapping[str, Sequence[Path]], threads: int = 1) -> None:
        self._files, self._is_awaited = files, mmap.mmap(-1, 1)  # a flag that a fork shares
        super().__init__(self._read, threads if _suits_a_fork([p for paths in files.values() for p in paths]) else 1)

    def result(self) -> tuple[Libraries, Warnings]:
        self._is_awaited[0] = True
        return super().result()

    def _read(self) -> tuple[Libraries, Warnings]:
        warnings = Warnings()
        libraries = {corner: read_libraries(paths, warnings) for corner, paths in self._files.items()}
        with warnings.as_errors():
            for library in (library for own in libraries.values() for library in own):
                self._read_arcs_ahead(library)
        return libraries, warnings

    def _read_arcs_ahead(self, library: Library) -> None:
        """Of the gates, while nobody waits. A faulty one stays unread, so that only a run that needs it is told."""
        for cell in library.cells:
            if not (self._is_awaited[0] or cell.storage or cell.special or cell.dont_use):
                with contextlib.suppress(InputError):
                    _ = cell.arcs


def _suits_a_fork(paths: Sequence[Path]) -> bool:
    """No pipe does: if the fork fails, the files are read again."""
    return all(map(os.path.isfile, paths)) and sum(map(os.path.getsize, paths)) <= _MOST_BYTES
