"""A script's text, made ready for Tcl, which keeps line numbers only for what it reads from a file."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import as_text

MAX_NESTING = 500
GO_ON = "\x02"  # the result of a piece that ran to its end and is not the last

_PIECE_LINES = 1000


def script_text(content: bytes, path: Path) -> str:
    text = as_text(content).replace("\r\n", "\n").replace("\r", "\n")
    _check_nesting(text, path)
    if "\x1a" in text.rstrip("\x1a\n"):
        raise InputError("a Ctrl-Z character would hide the rest of the file", path, _line_of(text, text.find("\x1a")))
    if text.endswith("\\") and not text[text.rfind("\n") + 1 :].lstrip().startswith("#"):
        raise InputError("the file ends in the middle of a command", path, _line_of(text, len(text)))
    return text


def _line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _check_nesting(text: str, path: Path) -> None:
    """Tcl's parser recurses on brackets and array subscripts, and would overflow the stack."""
    if text.count("[") + text.count("(") <= MAX_NESTING:
        return
    code = re.sub(r"(?m)^[ \t]*#.*", "", text) if "#" in text else text
    characters = np.frombuffer(re.sub(r"\\.", "", code).encode(), np.uint8)
    for opening, closing in (b"[]", b"()"):
        at = np.flatnonzero((characters == opening) | (characters == closing))
        depth = np.cumsum(np.where(characters[at] == opening, 1, -1))
        too_deep = at[depth - np.minimum(np.minimum.accumulate(depth), 0) > MAX_NESTING]
        if len(too_deep):
            line = int(np.count_nonzero(characters[: too_deep[0]] == ord("\n"))) + 1
            raise InputError(f"brackets are nested more than {MAX_NESTING} deep", path, line)


def pieces(text: str, is_complete: Callable[[str], bool]) -> Iterator[tuple[str, int]]:
    """Runs of whole commands, each with the number of lines before it.

    Tcl finds a command's line in time proportional to the length of its file, so a long one is read in pieces.
    """
    lines, start, size = text.split("\n"), 0, _PIECE_LINES
    while start + size < len(lines):
        stop = start + size
        while stop < len(lines) - 1 and lines[stop - 1].endswith("\\"):
            stop += 1
        piece = "\n".join(lines[start:stop]) + "\n"
        if is_complete(piece):
            yield f"{piece}::return {GO_ON}", start
            start, size = stop, _PIECE_LINES
        else:
            size = 2 * (stop - start)
    yield "\n".join(lines[start:]), start


@contextlib.contextmanager
def plain_file(path: Path, content: bytes) -> Iterator[str]:
    """A file that holds just `content`: `path` if it does, else a copy."""
    with contextlib.ExitStack() as stack:
        try:
            name = os.path.abspath(path)
            alike = name.isascii() and path.is_file() and path.stat().st_size == len(content)
            if not (alike and path.read_bytes() == content):
                name = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "plain.sdc")
                Path(name).write_bytes(content)
        except OSError as error:
            raise InputError(f"cannot make a temporary plain copy: {error.strerror}", path) from None
        yield name
