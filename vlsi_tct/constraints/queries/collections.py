"""The commands that find objects, and those that work on collections."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from vlsi_tct.constraints.queries.arcs import arcs_at, arcs_within
from vlsi_tct.constraints.queries.columns import Columns, Comparison
from vlsi_tct.constraints.queries.filters import parse_filter
from vlsi_tct.constraints.queries.objects import (
    ARC,
    BLOCK,
    CELL,
    CLOCK,
    DESIGN,
    FAMILY,
    LIB,
    LIB_CELL,
    LIB_PIN,
    NET,
    PIN,
    PORT,
    STRIDE,
    Object,
)
from vlsi_tct.constraints.queries.patterns import Glob, Regexp
from vlsi_tct.constraints.queries.properties import OF_THE_CELL, Collection, canonical, comparable, property_of
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, whole_number
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.formats.liberty.records import Direction

COMMANDS = CommandTable(queries=True)

_GET = "-quiet -regexp -nocase -exact -filter="
_RELATED = f"{_GET} -hsc= -of_objects="
_ANY = (PORT, CELL, PIN, NET, CLOCK, LIB_CELL, LIB_PIN, LIB, DESIGN, ARC)
_LONG_LIST, _KEPT_LISTS = 200, 8
_RELATIVES = {
    PORT: (NET,),
    PIN: (CELL, NET),
    CELL: (PIN, NET, LIB_CELL),
    NET: (PIN, PORT, CELL),
    CLOCK: (PIN, PORT),
    LIB: (LIB_CELL,),
    LIB_CELL: (CELL, LIB_PIN),
    LIB_PIN: (LIB_CELL, PIN),
}


def _get(script: Script, args: Arguments, kind: str) -> list[str]:
    if "-filter" not in args:
        return script.handles(_unfiltered(script, args, kind))
    options = tuple(pair for pair in args.given.items() if pair[0] != "-filter")
    key = None if kind == CLOCK else (kind, options, tuple(args.words), script.finder.scope.index, script.separator)
    columns = _columns(script, key, lambda: _unfiltered(script, args, kind))
    kept = _filtered(script, columns, args.given["-filter"], args)
    if not kept and columns.items and "-quiet" not in args:
        script.missed(f"-filter {args.given['-filter']}", kind)
    return script.handles(kept)


def _unfiltered(script: Script, args: Arguments, kind: str) -> list[Object]:
    if "-of_objects" not in args:
        words = script.words(" ".join(args.words or "*"))
        return [item for word in words for item in _named(script, args, kind, word)]
    if args.words:
        raise CommandError("takes patterns or -of_objects, not both")
    sources = script.resolve(args.given["-of_objects"], *_RELATIVES[kind])
    if kind == CELL and (cells := frozenset(number for each, number in sources if each == LIB_CELL)):
        script.cell_groups.add(cells)
    return [item for source in sources for item in _related(script, source, kind, "-leaf" in args)]


def _named(script: Script, args: Arguments, kind: str, word: Object | str) -> list[Object]:
    if not isinstance(word, str):
        if FAMILY.get(word[0], word[0]) == kind:
            return [word]
        word = script.objects.full_name(word)
    nocase = "-nocase" in args
    regexp = "-regexp" in args and bool(args.words)
    pattern = Regexp(word, nocase, script.tcl.search) if regexp else Glob(word, nocase, "-exact" in args)
    found = script.find(kind, pattern, "-hierarchical" in args, args.given.get("-hsc", ""))
    return found if found or "-quiet" in args else script.missed(word, kind)


def _related(script: Script, source: Object, kind: str, leaf: bool) -> list[Object]:
    objects, design, family = script.objects, script.design, FAMILY.get(source[0], source[0])
    if kind == NET:
        return [net for pin in (objects.pins_of(source) if family == CELL else [source]) for net in objects.net_of(pin)]
    if kind == CLOCK:
        pins = objects.leaf_pins(source)
        clocks = script.clocks.numbers.values()
        return [(CLOCK, clock) for clock in clocks if not script.reach(clock).keys().isdisjoint(pins)]
    if family == NET or (family, kind) == (CELL, PIN):
        ends = objects.flat_pins(source[1]) if family == NET and (leaf or kind == PORT) else objects.pins_of(source)
        ends = [end for end in ends if (end[0] == PORT) == (kind == PORT)]
        return [objects.owner(end) for end in ends] if kind == CELL else ends
    if (family, kind) in ((PIN, CELL), (LIB_PIN, LIB_CELL)):
        return [objects.owner(source)]
    cell = objects.library_cell(objects.owner(source) if family == PIN else source)
    if cell is None:
        return []
    number = design.cell_index[cell.name]
    if kind == LIB_PIN:
        indices = [cell.pin_index[objects.name(source)]] if family == PIN else range(len(cell.pins))
        return [(LIB_PIN, number * STRIDE + index) for index in indices]
    if kind == CELL:
        return [(CELL, instance) for instance in (design.instance_cell == number).nonzero()[0].tolist()]
    return script.find(LIB, Glob(cell.library)) if kind == LIB else [(LIB_CELL, number)]


def _columns(script: Script, key: object, find: Callable[[], list[Object]]) -> Columns:
    """Scripts filter one long list again and again, so the latest few are kept under their `key`, unless it is None."""
    columns = script.filtered.pop(key, None) or Columns(find(), functools.partial(comparable, script))
    if key is not None and len(columns.items) >= _LONG_LIST:
        script.filtered[key] = columns
        if len(script.filtered) > _KEPT_LISTS:
            del script.filtered[next(iter(script.filtered))]
    return columns


def _filtered(script: Script, columns: Columns, expression: str, args: Arguments) -> list[Object]:
    test = parse_filter(expression, "-nocase" in args, script.tcl.search if "-regexp" in args else None)

    def passes(comparison: Comparison, rows: Ints) -> Bools:
        name = canonical(comparison.name)
        passing = columns.passes(comparison._replace(name=name), rows)
        if len(rows) and FAMILY.get(kind := columns.items[rows[0]][0], kind) in (CELL, PIN, NET):
            _note_dependence(script, comparison, name)
        return passing

    rows = np.arange(len(columns.items), dtype=np.int32)
    return [columns.items[row] for row in rows[test(passes, rows)].tolist()]


def _note_dependence(script: Script, comparison: Comparison, name: str) -> None:
    """What an edit of the netlist must keep clear of, for this comparison to find the same objects."""
    if name in ("name", "full_name") and comparison.pattern:
        script.note_pattern(comparison.pattern)
    elif name in OF_THE_CELL:
        cells = _columns(script, LIB_CELL, lambda: [(LIB_CELL, cell) for cell in range(len(script.design.cells))])
        passing = cells.passes(comparison._replace(name=name), np.arange(len(cells.items), dtype=np.int32))
        script.cell_groups.add(frozenset(np.flatnonzero(passing).tolist()))


@COMMANDS.add(f"{_RELATED} -hierarchical patterns*", "get_port")
def get_ports(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, PORT)


@COMMANDS.add(f"{_RELATED} -hierarchical -leaf patterns*", "get_pin")
def get_pins(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, PIN)


@COMMANDS.add(f"{_RELATED} -hierarchical -leaf patterns*", "get_cell")
def get_cells(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, CELL)


@COMMANDS.add(f"{_RELATED} -hierarchical patterns*", "get_net")
def get_nets(script: Script, args: Arguments) -> list[str] | str:
    if not args.given and len(args.words) == 1 and (bit := script.finder.plain_net(args.words[0])) is not None:
        script.named_outright.add((NET, bit))
        return script.handle((NET, bit))
    return _get(script, args, NET)


@COMMANDS.add(f"{_GET} -of_objects= -include_generated_clocks patterns*", "get_clock")
def get_clocks(script: Script, args: Arguments) -> list[str]:
    found = _get(script, args, CLOCK)
    if "-include_generated_clocks" not in args:
        return found
    family = script.clock_numbers(" ".join(found))
    for master in family:
        family += [
            clock
            for clock in script.clocks.numbers.values()
            if clock not in family and script.masters(clock) == [master]
        ]
    return script.handles((CLOCK, clock) for clock in family)


@COMMANDS.add(f"{_GET} patterns*", "get_generated_clock")
def get_generated_clocks(script: Script, args: Arguments) -> list[str]:
    found = script.clock_numbers(" ".join(_get(script, args, CLOCK)))
    return script.handles((CLOCK, clock) for clock in found if script.constraints.clocks[clock].derivation)


@COMMANDS.add(f"{_RELATED} patterns*", "get_lib")
def get_libs(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, LIB)


@COMMANDS.add(f"{_RELATED} patterns*", "get_lib_cell")
def get_lib_cells(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, LIB_CELL)


@COMMANDS.add(f"{_RELATED} patterns*", "get_lib_pin")
def get_lib_pins(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, LIB_PIN)


@COMMANDS.add(f"{_GET} -hierarchical patterns*", "get_design")
def get_designs(script: Script, args: Arguments) -> list[str]:
    return _get(script, args, DESIGN)


@COMMANDS.add("-from= -to= -of_objects= -filter= -quiet", "get_timing_arcs")
def get_timing_edges(script: Script, args: Arguments) -> list[str]:
    objects, ends = script.objects, [option for option in ("-from", "-to") if option in args]
    if ("-of_objects" in args) == bool(ends):
        raise CommandError("needs either -of_objects, or -from or -to")
    if ends:
        lists = [script.resolve(args.given[option], PIN, PORT, LIB_PIN) for option in ends]
        arcs = [arc for pin in lists[-1] for arc in arcs_at(objects, pin, leaving=ends[-1] == "-from")]
        sources = set(lists[0])
        arcs = [arc for arc in arcs if len(ends) == 1 or arc.source in sources]
    else:
        owners = script.resolve(args.given["-of_objects"], CELL, LIB_CELL)
        arcs = [arc for owner in owners for arc in arcs_within(objects, owner)]
    found = [objects.arc(arc) for arc in arcs]
    if "-filter" in args:
        return script.handles(_filtered(script, _columns(script, None, lambda: found), args.given["-filter"], args))
    return script.handles(found)


@COMMANDS.add("")
def all_clocks(script: Script, args: Arguments) -> list[str]:
    return script.handles((CLOCK, clock) for clock in script.clocks.numbers.values())


@COMMANDS.add("-no_clocks -exclude_clock_ports -clock= -edge_triggered -level_sensitive", "all_input")
def all_inputs(script: Script, args: Arguments) -> list[str]:
    ports = _ports(script, args, Direction.INPUT)
    if "-no_clocks" in args or "-exclude_clock_ports" in args:
        clocked = {pin for clock in script.constraints.clocks for pin in clock.pins}
        ports = [port for port in ports if port not in clocked]
    return script.handles((PORT, port) for port in ports)


@COMMANDS.add("-clock= -edge_triggered -level_sensitive", "all_output")
def all_outputs(script: Script, args: Arguments) -> list[str]:
    return script.handles((PORT, port) for port in _ports(script, args, Direction.OUTPUT))


def _ports(script: Script, args: Arguments, direction: Direction) -> list[int]:
    """The options select by the ports' delays, none of which is level-sensitive."""
    design = script.design
    ports = [port for port, way in enumerate(design.port_directions, design.first_port) if way & direction]
    delays = script.setup.input_delays if direction is Direction.INPUT else script.setup.output_delays
    if "-clock" in args:
        clocks = set(script.clock_numbers(args.given["-clock"]))
        ports = [port for port in ports if any(key[0] in clocks for key in delays.get(port, ()))]
    if "-edge_triggered" in args:
        return [port for port in ports if delays.get(port)]
    return [] if "-level_sensitive" in args else ports


@COMMANDS.add("example others", "::sdc::objects_like")
def _objects_like(script: Script, args: Arguments) -> list[str]:
    """For add_to_collection and append_to_collection, which are written in Tcl."""
    return script.handles(_pair(script, args)[1])


@COMMANDS.add("-intersect collection others", "delete_from_list")
def remove_from_collection(script: Script, args: Arguments) -> list[str]:
    items, others = _pair(script, args)
    listed = set(others)
    return script.handles(item for item in items if (item in listed) == ("-intersect" in args))


@COMMANDS.add("-order_dependent collection others")
def compare_collections(script: Script, args: Arguments) -> int:
    items, others = _pair(script, args)
    return int(items != others if "-order_dependent" in args else set(items) != set(others))


def _pair(script: Script, args: Arguments) -> tuple[list[Object], list[Object]]:
    """Bare names in the second collection are of the classes in the first."""
    items = script.resolve(args.words[0], *_ANY)
    present = {FAMILY.get(kind, kind) for kind, _ in items}
    return items, script.resolve(args.words[1], *sorted(_ANY, key=lambda kind: kind not in present))


@COMMANDS.add("collection")
def sizeof_collection(script: Script, args: Arguments) -> int:
    return len(script.words(args.words[0]))


@COMMANDS.add("collection")
def copy_collection(script: Script, args: Arguments) -> list[str]:
    return script.handles(script.resolve(args.words[0], *_ANY))


@COMMANDS.add("collection index last?")
def index_collection(script: Script, args: Arguments) -> list[str]:
    items = script.resolve(args.words[0], *_ANY)
    first, last = (whole_number(word, "the index", 0) for word in (args.words[1], args.words[-1]))
    return script.handles(items[first : last + 1])


@COMMANDS.add("-regexp -nocase collection expression")
def filter_collection(script: Script, args: Arguments) -> list[str]:
    text = args.words[0]
    key = text, script.finder.scope.index, script.separator, len(script.constraints.clocks)
    columns = _columns(script, key, lambda: script.resolve(text, *_ANY))
    return script.handles(_filtered(script, columns, args.words[1], args))


@COMMANDS.add("-descending collection properties")
def sort_collection(script: Script, args: Arguments) -> list[str]:
    def key(item: Object) -> list[tuple[float, str]]:
        values = (comparable(script, item, name) for name in args.words[1].split())
        return [(value, "") if isinstance(value, float) else (0.0, str(value)) for value in values]

    return script.handles(sorted(script.resolve(args.words[0], *_ANY), key=key, reverse="-descending" in args))


@COMMANDS.add("objects", "get_full_name", "query_objects")
def get_object_name(script: Script, args: Arguments) -> object:
    return _each(script.resolve(args.words[0], *_ANY), script.objects.full_name)


@COMMANDS.add("objects")
def get_name(script: Script, args: Arguments) -> object:
    return _each(script.resolve(args.words[0], *_ANY), script.objects.name)


@COMMANDS.add("-object_type= -quiet objects property")
def get_property(script: Script, args: Arguments) -> object:
    return _values(script, args, "-object_type", {True: "1", False: "0"})


@COMMANDS.add("-class= -quiet objects attribute")
def get_attribute(script: Script, args: Arguments) -> object:
    spelling: dict[object, str] = {True: "true", False: "false"}
    if args.words[1].endswith("direction"):
        spelling.update({"input": "in", "output": "out"})
    return _values(script, args, "-class", spelling)


def _values(script: Script, args: Arguments, class_option: str, spelling: dict[object, str]) -> object:
    def value(item: Object) -> object:
        found = property_of(script, item, args.words[1])
        if isinstance(found, Collection):
            return script.handles(found)
        return spelling.get(found, found) if isinstance(found, bool | str) else "" if found is None else found

    kind = args.given.get(class_option, "").replace("instance", CELL)
    if kind and kind not in _ANY:
        raise CommandError(f"{class_option} must be one of: {' '.join(_ANY)}")
    return _each(script.resolve(args.words[0], *([kind] if kind else _ANY)), value)


def _each(items: list[Object], value: Callable[[Object], object]) -> object:
    """One object gives its bare value, so that brackets in a name are not quoted."""
    return value(items[0]) if len(items) == 1 else [value(item) for item in items]


@COMMANDS.add("name?")
def current_design(script: Script, args: Arguments) -> list[str]:
    top = script.design.top
    for word in script.words(args.words[0]) if args.words else ():
        name = word if isinstance(word, str) else script.objects.name(word)
        if name != top and script.find(DESIGN, Glob(name, exact=True)):
            raise CommandError(f"{name} is a module inside {top}; constraints must be written for the top")
        if name != top:
            script.tcl.warn("other designs", f"these constraints are for {name}, but the design is {top}")
    return script.handles([(DESIGN, 0)])


@COMMANDS.add("instance?")
def current_instance(script: Script, args: Arguments) -> str:
    finder, scopes = script.finder, script.design.names.scopes
    path = args.words[0].strip() if args.words else ""
    if not path:
        finder.scope = scopes[0]
    while path == ".." or path.startswith("../"):
        finder.scope, path = finder.scope.parent or finder.scope, path[3:]
    if path not in ("", "."):
        kind, number = item = script.single(path, "the argument", CELL)
        if kind != BLOCK:
            raise CommandError(f"the {script.objects.describe(item)} is not hierarchical")
        finder.scope = scopes[number]
    return finder.scope.path
