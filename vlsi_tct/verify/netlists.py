"""Comparing two netlists that are given as files."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from vlsi_tct.arguments import Files, as_paths, as_words
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.verify.equivalence import Equivalence, prove_designs


def equiv(old: Files, new: Files, libs: Files, *, top: str | None = None, defines: Iterable[str] = ()) -> Equivalence:
    """Prove two gate-level netlists equivalent, or find a pattern for which they differ.

    Ports pair off by name. Registers, macros, three-state cells and the gates of loops pair off by name, or by the
    nets that they drive, and the logic between them is compared. So a retimed netlist differs.

    Args:
        old: One netlist, in one file or several.
        new: The other.
        libs: The Liberty files of both.
        top: The top module of both. By default the only one in each that nothing instantiates.
        defines: Verilog macros, each "NAME" or "NAME=VALUE".

    Raises:
        InputError: A file cannot be used.
    """
    netlists, macros = (as_paths(old, "old"), as_paths(new, "new")), as_words(defines, "defines")
    if not (paths := as_paths(libs, "libs")):
        raise InputError("give at least one Liberty file")
    warnings = Warnings()
    libraries = read_libraries(paths, warnings)
    first, second = (link(read_netlist(files, macros, warnings), libraries, top, warnings) for files in netlists)
    return dataclasses.replace(prove_designs(first, second), warnings=warnings.lines())
