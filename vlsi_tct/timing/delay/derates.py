"""Which set_timing_derate applies to a cell or a net."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Constraints, Derate
from vlsi_tct.core.arrays import Floats


class Derates:
    def __init__(self, constraints: Constraints, net_count: int) -> None:
        # From the widest scope to the narrowest, so that the last match wins.
        self._derates = sorted(constraints.derates, key=lambda d: (d.instances is not None, d.cells is not None))
        self._net_derates = sorted(constraints.net_derates, key=lambda derate: derate.nets is not None)
        self._net_count = net_count
        self._general = tuple(index for index, derate in enumerate(self._derates) if derate.instances is None)
        self.by_instance: dict[int, tuple[int, ...]] = {}
        for index, derate in enumerate(self._derates):
            for instance in derate.instances or ():
                self.by_instance[instance] = (*self.by_instance.get(instance, ()), index)

    def factor(
        self, own: tuple[int, ...], cell: int, side: int, edge: int, *, clock: bool = False, check: bool = False
    ) -> float:
        """The factor for `cell` in an instance whose entry in `by_instance` is `own`.

        `edge` is the one at an arc's input, or that of a check's data.
        """
        for index in reversed(self._general + own):
            derate = self._derates[index]
            in_scope = derate.instances is not None or derate.cells is None or cell in derate.cells
            if in_scope and derate.check == check and edge in derate.edges and _applies(derate, side, clock):
                return derate.factor
        return 1.0

    def of_nets(self, side: int, *, clock: bool = False) -> Floats:
        """By net and edge, the factor for its wire and for what a driving cell adds."""
        factors = np.ones((self._net_count, 2))
        for derate in self._net_derates:
            for edge in derate.edges if _applies(derate, side, clock) else ():
                factors[slice(None) if derate.nets is None else list(derate.nets), edge] = derate.factor
        return factors


def _applies(derate: Derate, side: int, clock: bool) -> bool:
    return side in derate.corners and (derate.clock if clock else derate.data)
