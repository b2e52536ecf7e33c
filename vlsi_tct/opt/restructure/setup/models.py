"""Gathering the engine's models, each with its tables on one small grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vlsi_tct.core.arrays import Floats, Records, new_records
from vlsi_tct.formats.liberty.grids import resample
from vlsi_tct.formats.liberty.records import Table
from vlsi_tct.opt.restructure.state.constants import GRID, NONE, TABLE_SIZE
from vlsi_tct.opt.restructure.state.library import ModelPinRow, ModelRow
from vlsi_tct.timing.arrays import TableRow
from vlsi_tct.timing.delay.tables import Layer


class ArcKey(NamedTuple):
    place: int  # among the model's inputs
    input_edge: int
    output_edge: int


class InputPin(NamedTuple):
    load: tuple[float, float] = (0.0, 0.0)
    slew_limit: float = np.inf
    fanout: float = 1.0


def worst_layer(table: TableRow, pool: Floats) -> Layer:
    """The delay and slew of one of the timer's tables, derated, with the worst `when` state at each point."""
    start, rows, columns, layers, derate = table.item()
    numbers = pool[start : start + rows + columns + 2 * rows * columns * layers].astype(float)
    x, y = numbers[:rows], numbers[rows : rows + columns]
    by_layer = numbers[rows + columns :].reshape(rows, columns, layers, 2)
    values = by_layer.max(axis=2) if layers > 1 else by_layer[:, :, 0]
    return Table(x, y, values[:, :, 0] * derate), Table(x, y, values[:, :, 1])


def _axis(axes: Sequence[Floats]) -> Floats:
    """All their points if the grid has room for them, and else some of the longest's."""
    distinct = list({axis.tobytes(): axis for axis in axes}.values()) or [np.array([0.0, 1.0])]
    points = distinct[0] if len(distinct) == 1 else np.unique(np.concatenate(distinct))
    points = points if len(points) <= GRID else max(distinct, key=len)
    return points if len(points) <= GRID else points[np.linspace(0, len(points) - 1, GRID).round().astype(int)]


class ModelList:
    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []
        self._pins: list[InputPin] = []
        self._pin_tables: list[list[int]] = []
        self._tables: list[Floats] = []

    def add(self, pins: Sequence[InputPin], arcs: Mapping[ArcKey, Layer], **fields: Any) -> int:
        """`fields` are those of a `ModelRow`. Returns the model's number."""
        x, y = (_axis([getattr(delay, name) for delay, _ in arcs.values()]) for name in "xy")
        row: dict[str, Any] = dict.fromkeys(("slew_limit", "load_limit", "fanout_limit", "most_fanout"), np.inf)
        row |= {"family": NONE, "polarity": NONE}
        row |= {"inputs": len(pins), "first_pin": len(self._pins), **_axis_fields("slew", x), **_axis_fields("load", y)}
        tables = [[NONE] * 4 for _ in pins]
        for key, layer in arcs.items():
            tables[key.place][2 * key.output_edge + key.input_edge] = TABLE_SIZE * len(self._tables)
            grid = np.zeros((GRID, GRID, 2), np.float32)
            grid[: len(x), : len(y), 0], grid[: len(x), : len(y), 1] = (resample(table, x, y) for table in layer)
            self._tables.append(grid)
        self._pins += pins
        self._pin_tables += tables
        self.rows.append(row | fields)
        return len(self.rows) - 1

    def add_wire(self) -> int:
        """The model that passes a signal on as it is."""
        axis = np.array([0.0, 1.0])
        layer = Table(axis, axis, np.zeros((2, 2))), Table(axis, axis, np.array([[0.0, 0.0], [1.0, 1.0]]))
        return self.add([InputPin()], {ArcKey(0, edge, edge): layer for edge in range(2)})

    def arrays(self) -> tuple[Records[ModelRow], Records[ModelPinRow], Floats]:
        """The engine's models, model pins and tables."""
        models, pins = new_records(ModelRow, len(self.rows)), new_records(ModelPinRow, len(self._pins))
        for field in {field for row in self.rows for field in row}:
            models[field] = np.array([row.get(field, 0) for row in self.rows], models[field].dtype)
        pins["load"], pins["slew_limit"] = [pin.load for pin in self._pins], [pin.slew_limit for pin in self._pins]
        pins["tables"], pins["fanout"] = self._pin_tables, [pin.fanout for pin in self._pins]
        return models, pins, np.array(self._tables).ravel()


def _axis_fields(name: str, points: Floats) -> dict[str, Floats]:
    """The last point is left out, so that a search ends in the last segment."""
    starts, scales = np.full(GRID, np.inf), np.zeros(GRID)
    starts[: len(points) - 1], scales[: len(points) - 1] = points[:-1], 1 / np.diff(points)
    return {f"{name}s": starts, f"{name}_scales": scales}
