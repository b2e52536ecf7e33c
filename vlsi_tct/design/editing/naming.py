"""Names for the instances and wires that edits add."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from vlsi_tct.design.model import LinkedDesign

# For instances and for wires. The later ones are for constraints whose patterns match the earlier.
_STEMS = (("tct_g", "tct_n"), ("rs_u", "rs_w"), ("ZI", "ZW"), ("_K", "_J"))
_PROBES = 20  # so many numbers show whether a pattern matches a stem as such
_MOST_SKIPPED = 10_000  # names in a row; a constraint that matches so many cannot be dodged


class NewNames:
    """Names that no module of a design has, or ever had."""

    def __init__(self, design: LinkedDesign, is_matched: Callable[[str], bool], others: Iterable[str] = ()) -> None:
        """`is_matched` says whether a pattern of the constraints would find an object of some name.

        The `others` are taken too.
        """
        self._is_matched = is_matched
        modules = {**design.hierarchy.netlist.modules} | {
            body.module.name: body.module for body in design.hierarchy.bodies
        }
        self._taken = {*modules, *others}
        for module in modules.values():
            self._taken.update(module.names, module.wires, module.buses, module.parameters)
        self.instances, self.wires = (self._numbered(stems) for stems in zip(*_STEMS, strict=True))

    def _numbered(self, stems: Sequence[str]) -> Iterator[str]:
        stem = min(stems, key=lambda stem: sum(self._is_matched(f"{stem}{n}") for n in range(1, _PROBES)))
        skipped = 0
        for name in (f"{stem}{number}" for number in itertools.count(1)):
            if name in self._taken:
                continue
            if skipped < _MOST_SKIPPED:
                skipped = skipped + 1 if self._is_matched(name) else 0
            if skipped in (0, _MOST_SKIPPED):
                yield name
