"""The rule that tells GNU make which files a netlist was made from."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from vlsi_tct.core.errors import InputError

# Make looks for = and ; before it expands a line, and again turns a tab in a target into a space. A call hides them.
_ANYWHERE = {"$": "$$", "=": "$(if ,,=)", ";": r"$(if ,,\;)", "\t": "$(if ,,\\\t)", **{c: f"\\{c}" for c in " #:*?["}}
_IN_PREREQUISITE = str.maketrans({**_ANYWHERE, "|": r"\|"})
_IN_TARGET = str.maketrans({**_ANYWHERE, "%": r"\%", "&": "$(if ,,&)"})
# A line break; a blank at the end; a home folder; an archive's member; a backslash that make would take for an escape.
_UNSPELLABLE = re.compile(r"[\n\r\v\f]|\s$|^~|\(.*\)$|\\(?!\w)|\\.*[*?\[]|[*?\[].*\\")
_ALWAYS = "vlsi-tct-always"


def check_target(target: Path) -> None:
    if _UNSPELLABLE.search(str(target)):
        raise InputError("make has no way to spell this name, so it cannot be the target of --depfile", target)


def warnings(sources: Sequence[Path]) -> list[str]:
    names = filter(_UNSPELLABLE.search, map(str, sources))
    return [f"make has no way to spell {name!r}, so the depfile has it make the netlist every time" for name in names]


def rule(target: Path, sources: Sequence[Path]) -> bytes:
    """Each source also gets an empty rule, so that make goes on when one is deleted."""
    made = str(target).translate(_IN_TARGET)
    names = dict.fromkeys(_ALWAYS if _UNSPELLABLE.search(name) else name for name in map(str, sources))
    lines = (f"{made}: {name.translate(_IN_PREREQUISITE)}\n{name.translate(_IN_TARGET)}:\n" for name in names)
    return os.fsencode("".join(lines))
