"""Lookup tables of every shape and axis order, turned into one."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.formats.liberty.header import Header
from vlsi_tct.formats.liberty.records import LARGEST_VALUE, Table
from vlsi_tct.formats.liberty.syntax import Group

# Which of a Table's axes each template variable becomes.
_DELAY_AXES = {"input_net_transition": 0, "input_transition_time": 0, "total_output_net_capacitance": 1}
_CHECK_AXES = {"constrained_pin_transition": 0, "related_pin_transition": 1}
_OTHER_LOADS = ("related_out_total_output_net_capacitance", "equal_or_opposite_output_net_capacitance")
_VARIABLES = (("variable_1", "index_1"), ("variable_2", "index_2"), ("variable_3", "index_3"))
_UNUSED_AXIS = np.zeros(1)
_UNUSED_AXIS.flags.writeable = False


def read_table(table: Group, header: Header, unit: float) -> Table:
    """The table in internal units. Its values are multiplied by `unit`."""
    is_check = table.kind.endswith("constraint")
    places = _CHECK_AXES if is_check else _DELAY_AXES
    units = (header.slew, header.slew if is_check else header.capacitance)
    used: dict[int, NDArray[np.float64]] = {}  # by place, in the template's order
    others: dict[int, str] = {}  # by dimension
    shape: list[int] = []
    for variable, owner, index in _variables(table, header):
        place = places.get(variable)
        axis = _axis(owner, index, 1.0 if place is None else units[place], header)
        if place is None:
            others[len(shape)] = variable
        elif place in used:
            raise table.error(f"its template names {variable} twice")
        else:
            used[place] = axis
        shape.append(len(axis))
    values = _values(table, shape)
    if not float(np.abs(values).max()) * abs(unit) <= LARGEST_VALUE:
        raise table.error("its values are too large to be real", "values")
    values = values * unit
    for dimension, variable in others.items():
        values = _worst_along(values, dimension, variable, table, header)
    x, y = used.get(0, _UNUSED_AXIS), used.get(1, _UNUSED_AXIS)
    if list(used) == [1, 0]:
        return Table(x, y, np.ascontiguousarray(values.reshape(len(y), len(x)).T))
    return Table(x, y, values.reshape(len(x), len(y)))


def _template(table: Group, header: Header) -> Group | None:
    if table.kind.endswith("power") and table.name in header.power_templates:
        return header.power_templates[table.name]
    return header.templates.get(table.name)


def _variables(table: Group, header: Header) -> list[tuple[str, Group, str]]:
    """Each variable of the table's template, with the group and the attribute that hold its index."""
    template = _template(table, header)
    if template is None:
        if table.name in ("scalar", ""):
            return []
        raise table.error(f"the template {table.name!r} is not defined")
    return [
        (template.text(variable), table if index in table.attributes else template, index)
        for variable, index in _VARIABLES
        if variable in template.attributes
    ]


def _axis(owner: Group, index: str, unit: float, header: Header) -> NDArray[np.float64]:
    """Tables with the same index share one array."""
    if index not in owner.attributes:
        raise owner.error(f"{index} is given neither here nor in the table")
    key = (owner.attributes[index], unit)
    if (axis := header.axes.get(key)) is None:
        axis = owner.numbers(index)
        if not max(map(abs, axis.tolist()), default=0) * unit <= LARGEST_VALUE:
            raise owner.error(f"the numbers of {index} are too large to be real", index)
        axis = axis * unit
        steps = itertools.pairwise(axis.astype(np.float32).tolist())  # as the timer sees them
        if len(axis) == 0 or not all(high - low > 1 / LARGEST_VALUE for low, high in steps):
            raise owner.error(f"the numbers of {index} must rise", index)
        axis.flags.writeable = False
        header.axes[key] = axis
    return axis


def _values(table: Group, shape: list[int]) -> NDArray[np.float64]:
    if "values" not in table.attributes:
        raise table.error("it has no values")
    values = table.numbers("values")
    if len(values) != math.prod(shape):
        wanted = " by ".join(map(str, shape)) or "1"
        raise table.error(f"it has {len(values)} values, but its indices call for {wanted}", "values")
    rows = table.attributes["values"].count('"') // 2
    if len(shape) == 2 and min(shape) > 1 and rows == shape[1] != shape[0]:
        raise table.error(f"it has {rows} rows, but index_1 calls for {shape[0]}", "values")
    return values.reshape(shape or 1)


def _worst_along(
    values: NDArray[np.float64], dimension: int, variable: str, table: Group, header: Header
) -> NDArray[np.float64]:
    """Flatten an axis that the timer has no value for. That is exact if nothing varies along it."""
    if np.ptp(values, axis=dimension).any():
        if variable not in _OTHER_LOADS:
            raise table.error(f"the values vary with {variable}, which is not supported")
        template = _template(table, header) or table
        message = f"tables of template {table.name} vary with a second output's load; their largest values are used"
        header.warnings.add("templates with a second load", message, template.source.path, template.line)
    return values.max(axis=dimension, keepdims=True)
