"""The instances and cells that globs in flags stand for."""

from __future__ import annotations

from collections.abc import Iterable

from vlsi_tct.constraints.queries.finder import Finder
from vlsi_tct.constraints.queries.objects import LIB_CELL
from vlsi_tct.constraints.queries.patterns import Glob, NameList
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.model import LinkedDesign

_TOPIC = "patterns that match nothing"


def match_instances(design: LinkedDesign, globs: Iterable[str], warnings: Warnings) -> set[int]:
    """Globs are for full names, and `*` crosses levels. A hierarchical instance stands for all below it."""
    found: set[int] = set()
    if not (globs := list(globs)):
        return found
    scopes = design.names.scopes
    leaves = NameList(scope.full_name(name) for scope in scopes for name in scope.body.leaf_names)
    blocks = NameList(scope.path for scope in scopes[1:])
    for text in globs:
        glob = Glob(text.strip())
        instances, hierarchical = glob.select(leaves), glob.select(blocks)
        if not instances and not hierarchical:
            warnings.add(_TOPIC, f"no instance matches {text}")
        found.update(instances, *(design.names.scope_instances(scopes[index + 1]) for index in hierarchical))
    return found


def match_cells(design: LinkedDesign, globs: Iterable[str], warnings: Warnings) -> set[int]:
    """Globs are for `cell` or `library/cell`."""
    found: set[int] = set()
    for text in globs:
        cells = Finder(design).find(LIB_CELL, Glob(text.strip()))
        if not cells:
            warnings.add(_TOPIC, f"no library cell matches {text}")
        found.update(index for _, index in cells)
    return found
