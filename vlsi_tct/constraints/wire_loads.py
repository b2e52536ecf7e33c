"""Which wire load model is in force."""

from __future__ import annotations

import numpy as np

from vlsi_tct.constraints.records import Place
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Library, WireLoad


class WireLoadChoice:
    """One model serves the whole design: SDC's, else the first library's default, else its selection by area."""

    def __init__(self, design: LinkedDesign, use_default: bool = True) -> None:
        self._design = design
        self._use_default = use_default
        self.mode = design.libraries[0].default_wire_load_mode or "top"
        self.model: WireLoad | None = None
        self.selection: tuple[Library, str] | None = None
        self.local: list[tuple[str, WireLoad, Place]] = []  # set on a part of the design

    def finish(self, warnings: Warnings) -> WireLoad | None:
        model = self.model or self._unasked(warnings)
        for part, other, place in self.local:
            if other != model and self.mode != "top":
                message = f"set_wire_load_model: {other.name} for the {part} alone is not supported"
                raise InputError(f"{message}; one model serves the whole design", *place)
            if other != model:
                warnings.add("wire load models", f"the model of the {part} does not count in mode top", *place)
        return model

    def by_area(self, library: Library, selection: str) -> WireLoad | None:
        design = self._design
        area = np.array([cell.area for cell in design.cells])[design.instance_cell].sum()
        rows = sorted(library.wire_load_selections.get(selection, ()))
        return library.wire_loads.get(next((row for row in rows if area < row[1]), rows[-1])[2]) if rows else None

    def _unasked(self, warnings: Warnings) -> WireLoad | None:
        first = self._design.libraries[0]
        if self.selection is None and not self._use_default:
            return None
        if self.selection is None and (default := first.wire_loads.get(first.default_wire_load or "")):
            return default
        only = next(iter(first.wire_load_selections)) if len(first.wire_load_selections) == 1 else ""
        model = self.by_area(*(self.selection or (first, first.default_wire_load_selection or only)))
        if model and self.mode != "top" and len(self._design.hierarchy.bodies) > 1:
            message = f"wire load model {model.name}, chosen by the whole design's area, also serves inside its modules"
            warnings.add("wire load models", message)
        return model
