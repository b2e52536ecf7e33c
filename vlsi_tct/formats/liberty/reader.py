"""Reading Liberty files into the records of `cells`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.formats.liberty.cells import read_cell
from vlsi_tct.formats.liberty.header import Header, read_header
from vlsi_tct.formats.liberty.records import Cell, Library, WireLoad
from vlsi_tct.formats.liberty.syntax import Group, read_groups, words


def read_libraries(paths: Sequence[Path], warnings: Warnings) -> tuple[Library, ...]:
    """The libraries in `paths`, in order. Of the cells that share a name, only the first is kept.

    Slews are converted to the first library's thresholds. Timing groups are read by `Cell.arcs`, which can
    therefore raise InputError too.
    """
    groups = [group for path in paths for group in _library_groups(path)]
    known: dict[str, Cell] = {}
    libraries = []
    for group in groups:
        header = read_header(group, groups[0], warnings)
        libraries.append(_library(header, _new_cells(header, known, warnings)))
    return tuple(libraries)


def _library_groups(path: Path) -> list[Group]:
    file = read_groups(path)
    if not (libraries := list(file.groups("library"))):
        raise InputError("this is not a Liberty file: it has no library group", path)
    for cell in file.groups("cell"):
        raise cell.error("it stands outside the library; there may be a '}' too many above it")
    return libraries


def _new_cells(header: Header, known: dict[str, Cell], warnings: Warnings) -> tuple[Cell, ...]:
    """The library's cells that are not yet in `known`, to which they are added."""
    cells = []
    for group in header.group.groups("cell"):
        if not group.name:
            raise group.error("it has no name")
        if first := known.get(group.name):
            message = f"cell {group.name} is defined again; the definition at {first.file}:{first.line} is used"
            warnings.add("cells defined twice", message, group.source.path, group.line)
        else:
            known[group.name] = read_cell(group, header)
            cells.append(known[group.name])
    return tuple(cells)


def _library(header: Header, cells: tuple[Cell, ...]) -> Library:
    group = header.group
    return Library(
        name=group.name,
        file=group.source.path,
        time_unit=header.time,
        capacitance_unit=header.capacitance,
        resistance_unit=header.resistance,
        cells=cells,
        wire_loads={model.name: _wire_load(model, header) for model in group.groups("wire_load", "wire_load_table")},
        wire_load_selections={table.name: _selection(table) for table in group.groups("wire_load_selection")},
        default_wire_load=group.text("default_wire_load") or None,
        default_wire_load_selection=group.text("default_wire_load_selection") or None,
        default_wire_load_mode=group.text("default_wire_load_mode") or None,
    )


def _wire_load(model: Group, header: Header) -> WireLoad:
    """A wire_load_table lists capacitances, which serve as lengths of unit capacitance."""
    is_table = model.kind == "wire_load_table"
    attribute = "fanout_capacitance" if is_table else "fanout_length"
    points = {}
    for text in model.repeated(attribute):
        if len(numbers := model.numbers(attribute, text).tolist()) < 2:
            raise model.error(f"{attribute} must hold a fanout and a value", attribute)
        points[numbers[0]] = numbers[1]
    lengths = tuple(sorted(points.items()))
    slope = model.number("slope", 0)
    if is_table and len(lengths) > 1:
        slope = (lengths[-1][1] - lengths[-2][1]) / (lengths[-1][0] - lengths[-2][0])
    capacitance = model.number("capacitance", float(is_table)) * header.k_factor(None, "wire_cap")
    return WireLoad(model.name, capacitance * header.capacitance, slope, lengths)


def _selection(table: Group) -> tuple[tuple[float, float, str], ...]:
    ranges = []
    for text in table.repeated("wire_load_from_area"):
        if len(fields := words(text)) != 3:
            raise table.error("wire_load_from_area must hold two areas and a model", "wire_load_from_area")
        least, most = table.numbers("wire_load_from_area", " ".join(fields[:2])).tolist()
        ranges.append((least, most, fields[2]))
    return tuple(sorted(ranges))
