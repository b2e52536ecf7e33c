"""Lookup tables of every shape and axis order, turned into one."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.formats.cells import Table
from vlsi_tct.formats.liberty_header import Header
from vlsi_tct.formats.liberty_syntax import Group

# Which of a Table's axes each template variable becomes.
_DELAY_AXES = {"input_net_transition": 0, "input_transition_time": 0, "total_output_net_capacitance": 1}
_CHECK_AXES = {"constrained_pin_transition": 0, "related_pin_transition": 1}
_VARIABLES = (("variable_1", "index_1"), ("variable_2", "index_2"), ("variable_3", "index_3"))
_UNUSED_AXIS = np.zeros(1)
_UNUSED_AXIS.flags.writeable = False


def read_table(table: Group, header: Header, unit: float) -> Table:
    """The table in internal units. Its values are multiplied by `unit`."""
    is_check = table.kind.endswith("constraint")
    places = _CHECK_AXES if is_check else _DELAY_AXES
    units = (header.slew, header.slew if is_check else header.capacitance)
    variables = _variables(table, header)
    axes = [_UNUSED_AXIS, _UNUSED_AXIS]
    shape, order = [], []
    for variable, owner, index in variables:
        place = places.get(variable)
        if place is not None and place in order:
            raise table.error(f"its template names {variable} twice")
        axis = _axis(owner, index, 1.0 if place is None else units[place], header)
        shape.append(len(axis))
        order.append(place)
        if place is not None:
            axes[place] = axis
    values = _values(table, shape) * unit
    if None in order:
        values = _without_other_axes(table, values.reshape(shape), [variable for variable, *_ in variables], order)
    x, y = axes
    if None in order[:2]:
        order = [place for place in order if place is not None]
    if order[:2] == [1, 0]:
        return Table(x, y, np.ascontiguousarray(values.reshape(len(y), len(x)).T))
    return Table(x, y, values.reshape(len(x), len(y)))


def _variables(table: Group, header: Header) -> list[tuple[str, Group, str]]:
    """Each variable of the table's template, with the group and the attribute that hold its index."""
    template = header.templates.get(table.name)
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
        axis = owner.numbers(index) * unit
        if len(axis) == 0 or not (axis[1:] > axis[:-1]).all():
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
    return values


def _without_other_axes(
    table: Group, values: NDArray[np.float64], variables: list[str], order: list[int | None]
) -> NDArray[np.float64]:
    """Drop the axes that the timer has no value for, which is exact only if nothing varies along them."""
    for dimension, place in enumerate(order):
        if place is None:
            if np.ptp(values, axis=dimension).any():
                raise table.error(f"the values vary with {variables[dimension]}, which is not supported")
            values = values.take([0], axis=dimension)
    return values
