"""Reading Liberty files into the records of `records`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.cells import read_cell
from vlsi_tct.formats.liberty.header import Header, read_header
from vlsi_tct.formats.liberty.records import LARGEST_VALUE, Cell, Library, WireLoad, WireTree
from vlsi_tct.formats.liberty.syntax import Group, read_groups, words


def read_libraries(paths: Sequence[Path], warnings: Warnings) -> tuple[Library, ...]:
    """The libraries in `paths`, in order. Of the cells that share a name, only the first is kept.

    Slews are converted to the first library's thresholds. Timing groups are read by `Cell.arcs`, which can
    therefore raise InputError too.
    """
    groups = [group for path in paths for group in _library_groups(path)]
    known: dict[str, Cell] = {}
    libraries, repeating = [], []
    for group in groups:
        header = read_header(group, groups[0], warnings)
        cells, is_repeat = _new_cells(header, known, warnings)
        libraries.append(_library(header, cells))
        repeating += [group] * is_repeat
    if repeating:
        _warn_of_repeats(repeating, warnings)
    return tuple(libraries)


def _library_groups(path: Path) -> list[Group]:
    file = read_groups(path)
    if not (libraries := list(file.groups("library"))):
        raise InputError("this is not a Liberty file: it has no library group", path)
    for cell in file.groups("cell"):
        raise cell.error("it stands outside the library; there may be a '}' too many above it")
    return libraries


def _new_cells(header: Header, known: dict[str, Cell], warnings: Warnings) -> tuple[tuple[Cell, ...], bool]:
    """The library's cells that are not yet in `known`, to which they are added, and whether most of them were."""
    cells, repeats = [], []
    for group in header.group.groups("cell"):
        if not group.name:
            raise group.error("it has no name")
        if first := known.get(group.name):
            repeats.append((first, group.source.path, group.line))
        else:
            known[group.name] = read_cell(group, header)
            cells.append(known[group.name])
    is_repeat = len(repeats) > max(len(cells), 1)
    for first, path, line in () if is_repeat else repeats:
        message = f"cell {first.name} is defined again; the definition at {first.file}:{first.line} is used"
        warnings.add("cells defined twice", message, path, line)
    return tuple(cells), is_repeat


def _warn_of_repeats(libraries: Sequence[Group], warnings: Warnings) -> None:
    names = ", ".join(library.name for library in libraries)
    subject = f"library {names} defines" if len(libraries) == 1 else f"libraries {names} define"
    message = (
        f"{subject} the cells of an earlier one again, and only the first definitions are timed; "
        "if these are corners, pass each as --corner NAME=LIB in place of --lib"
    )
    warnings.add("libraries that repeat another", message, libraries[0].source.path, libraries[0].line)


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
        voltage=header.voltage,
        wire_trees={own.name: _wire_tree(own) for own in group.groups("operating_conditions")},
        thresholds=header.thresholds,
    )


def _wire_tree(conditions: Group) -> WireTree:
    return next((tree for tree in WireTree if tree.value == conditions.text("tree_type")), WireTree.BALANCED)


def _wire_load(model: Group, header: Header) -> WireLoad:
    """A wire_load_table's capacitances serve as lengths of unit capacitance and of their mean resistance."""
    is_table = model.kind == "wire_load_table"
    attribute = "fanout_capacitance" if is_table else "fanout_length"
    lengths = _by_fanout(model, attribute)
    slope = model.number("slope", 0)
    capacitance = model.number("capacitance", float(is_table)) * header.k_factor(None, "wire_cap") * header.capacitance
    resistance = model.number("resistance", 0)
    if is_table and (total := sum(length for _, length in lengths)):
        resistances = _by_fanout(model, "fanout_resistance")
        resistance = sum(value for _, value in resistances) / max(len(resistances), 1) / (total / len(lengths))
    resistance *= header.k_factor(None, "wire_res") * header.resistance
    numbers = [("capacitance", capacitance), ("resistance", resistance), ("slope", slope)]
    numbers += [(attribute, length) for _, length in lengths]
    wrong = next((name for name, value in numbers if not 0 <= value <= LARGEST_VALUE), None)
    refusal = model.error(f"its {wrong} is negative, or too large to be real", wrong) if wrong else None
    if is_table and len(lengths) > 1:
        slope = (lengths[-1][1] - lengths[-2][1]) / (lengths[-1][0] - lengths[-2][0])
    return WireLoad(model.name, capacitance, slope, lengths, resistance, refusal)


def _by_fanout(model: Group, attribute: str) -> tuple[tuple[float, float], ...]:
    points = {}
    for text in model.repeated(attribute):
        if len(numbers := model.numbers(attribute, text).tolist()) < 2:
            raise model.error(f"{attribute} must hold a fanout and a value", attribute)
        points[numbers[0]] = numbers[1]
    return tuple(sorted(points.items()))


def _selection(table: Group) -> tuple[tuple[float, float, str], ...]:
    ranges = []
    for text in table.repeated("wire_load_from_area"):
        if len(fields := words(text)) != 3:
            raise table.error("wire_load_from_area must hold two areas and a model", "wire_load_from_area")
        least, most = table.numbers("wire_load_from_area", " ".join(fields[:2])).tolist()
        ranges.append((least, most, fields[2]))
    return tuple(sorted(ranges))
