"""Which set_timing_derate applies to a cell."""

from __future__ import annotations

from collections.abc import Sequence

from vlsi_tct.constraints.records import Derate


class Derates:
    def __init__(self, derates: Sequence[Derate]) -> None:
        # From the widest scope to the narrowest, so that the last match wins.
        self._derates = sorted(derates, key=lambda derate: (derate.instances is not None, derate.cells is not None))
        self.by_instance: dict[int, tuple[int, ...]] = {}
        for index, derate in enumerate(self._derates):
            for instance in derate.instances or ():
                self.by_instance[instance] = (*self.by_instance.get(instance, ()), index)

    def factor(self, own: tuple[int, ...], cell: int, corner: int, *, clock: bool, check: bool = False) -> float:
        """The factor for `cell` (-1 for a port's driver) in an instance whose entry in `by_instance` is `own`."""
        factor = 1.0
        for index, derate in enumerate(self._derates):
            in_scope = index in own if derate.instances is not None else derate.cells is None or cell in derate.cells
            on_path = derate.clock if clock else derate.data
            if in_scope and on_path and derate.check == check and corner in derate.corners:
                factor = derate.factor
        return factor
