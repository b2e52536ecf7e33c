"""What the scripts of all dialects are made of."""

from __future__ import annotations

import re
from pathlib import Path

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.lefdef.syntax import encoded
from vlsi_tct.physical.changes import DefChanges
from vlsi_tct.results import Sizing

# DEF's orientations, as the databases of OpenROAD and Innovus call them.
ROTATIONS = {"N": "R0", "W": "R90", "S": "R180", "E": "R270", "FN": "MY", "FE": "MYR90", "FS": "MX", "FW": "MXR90"}


def word(text: str) -> str:
    """One Tcl word whose value is `text`, in ASCII. Its braces are balanced or escaped."""
    if not text.isascii():
        text = encoded(text).decode(errors="replace")  # a DEF's names hold a character for each byte
    if re.fullmatch(r"[ -~]*", text) and not re.search(r"[{}\\]", text):
        return f"{{{text}}}"
    return re.sub(r"(?a)[^\w/.]", lambda c: f"\\{c[0]}" if "!" <= c[0] <= "~" else f"\\u{ord(c[0]):04x}", text)


def command(name: str, *words: str | int) -> str:
    return " ".join([name, *(word(each) if isinstance(each, str) else str(each) for each in words)])


def procedures(name: str) -> str:
    """The text of one of the Tcl files beside this one. A script holds it, and so needs nothing installed."""
    return "\n" + Path(__file__).with_name(name).read_text(encoding="ascii")


def placed_changes(sizing: Sizing) -> DefChanges:
    changes: DefChanges | None = getattr(sizing.netlists, "def_changes", None)
    if changes is None:
        raise InputError("an ECO script for a placed design needs the result with the netlists that optimize gave it")
    return changes
