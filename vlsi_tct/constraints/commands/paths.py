"""The commands that say which paths are timed, and against what."""

from __future__ import annotations

from dataclasses import replace

from vlsi_tct.constraints.exception_list import is_empty
from vlsi_tct.constraints.points import TERMINAL_KINDS, THROUGH_KINDS, terminal_points, through_points
from vlsi_tct.constraints.queries.objects import (
    BLOCK,
    CELL,
    CLOCK,
    DESIGN,
    LIB_CELL,
    LIB_PIN,
    NET,
    PIN,
    PORT,
    STRIDE,
    Object,
)
from vlsi_tct.constraints.queries.patterns import Glob, NameList
from vlsi_tct.constraints.queries.tracing import end_pins, launching_pins, start_pins
from vlsi_tct.constraints.records import BOTH_EDGES, Derate, ExceptionKind, PathException, Points
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, edges_of, number, whole_number
from vlsi_tct.formats.liberty.records import ArcKind, Cell, Direction
from vlsi_tct.units import EARLY, FALL, LATE, RISE

COMMANDS = CommandTable()

_LISTS = " ".join(f"-{edge}{name}=" for name in ("from", "through", "to") for edge in ("", "rise_", "fall_"))
_PATHS = f"{_LISTS} -rise -fall -reset_path -comment="
_CASE_VALUES = {"0": 0, "zero": 0, "1": 1, "one": 1, "1'b0": 0, "1'b1": 1}
_CASE_EDGES = {"rise": RISE, "rising": RISE, "fall": FALL, "falling": FALL}


@COMMANDS.add(f"-setup -hold {_PATHS}")
def set_false_path(script: Script, args: Arguments) -> None:
    if not any(option.endswith(("from", "through", "to")) for option in args.given):
        raise CommandError("needs -from, -through or -to")
    _add(script, args, _exception(script, args, ExceptionKind.FALSE))


@COMMANDS.add(f"-ignore_clock_latency {_PATHS} delay")
def set_max_delay(script: Script, args: Arguments) -> None:
    exception = _exception(script, args, ExceptionKind.MAX_DELAY, script.time(args.words[0], "the delay"))
    if exception and exception.start:
        start = exception.start
        if outputs := frozenset(pin for pin in start.pins if _is_launched(script, (PIN, pin))):
            script.tcl.warn("delays from register outputs", "a delay -from a register's output counts from its clock")
            registers = Points(instances=frozenset(script.design.pin_instance[list(outputs)].tolist()))
            through = (Points(outputs, edges=start.edges), *exception.through)
            _add(script, args, replace(exception, start=registers, through=through))
            rest = replace(start, pins=start.pins - outputs)
            exception = None if is_empty(rest) else replace(exception, start=rest)
    _add(script, args, exception)


def _is_launched(script: Script, item: Object) -> bool:
    """Whether this is the output of a register, and no clock is defined there."""
    is_leaf_pin = item[0] == PIN and item[1] < script.design.first_port
    return is_leaf_pin and bool(launching_pins(script.design, item[1])) and not _is_terminal(script, item, True)


@COMMANDS.add(f"-setup -hold -start -end {_PATHS} multiplier")
def set_multicycle_path(script: Script, args: Arguments) -> None:
    args.one_of("-start", "-end")
    _add(
        script, args, _exception(script, args, ExceptionKind.MULTICYCLE, whole_number(args.words[0], "the multiplier"))
    )


@COMMANDS.add(f"-setup -hold {_LISTS} -rise -fall", "reset_path")
def unset_path_exceptions(script: Script, args: Arguments) -> None:
    if exception := _exception(script, args, ExceptionKind.FALSE):
        script.exceptions.reset(exception)


def _add(script: Script, args: Arguments, exception: PathException | None) -> None:
    if exception and "-reset_path" in args:
        script.exceptions.reset(exception)
    if exception:
        script.exceptions.add(exception)


def _exception(script: Script, args: Arguments, kind: ExceptionKind, value: float = 0.0) -> PathException | None:
    """None if it is for hold only, or if one of its lists is empty."""
    if not args.covers("-setup", "-hold"):
        return None
    start, end = (_terminal(script, args, kind, name) for name in ("from", "to"))
    through = tuple(_through(script, option, text) for option, text in args.in_order if option.endswith("through"))
    if any(points and is_empty(points) for points in (start, *through, end)):
        script.tcl.warn("dropped exceptions", "this exception is dropped, because one of its lists is empty")
        return None
    return PathException(
        kind,
        script.tcl.place(),
        start,
        through,
        end,
        args.edges(),
        value,
        counts_launch_clock="-start" in args,
        ignore_clock_latency="-ignore_clock_latency" in args,
    )


def _terminal(script: Script, args: Arguments, kind: ExceptionKind, name: str) -> Points | None:
    lists = [(option, text) for option, text in args.in_order if option.endswith(name)]
    if not lists:
        return None
    option = args.one_of(f"-{name}", f"-rise_{name}", f"-fall_{name}") or ""
    items = [item for _, text in lists for item in script.resolve(text, *TERMINAL_KINDS)]
    strays = [item for item in items if not _is_terminal(script, item, name == "from")]
    if kind is ExceptionKind.MAX_DELAY and name == "from":
        strays = [item for item in strays if not _is_launched(script, item)]
    if stray := min(strays, key=lambda item: item[0] == PORT, default=None):
        verb = "starts" if name == "from" else "ends"
        message = f"{option}: no path {verb} at the {script.objects.describe(stray)}"
        if kind is ExceptionKind.MAX_DELAY and stray[0] != PORT:  # skipping it would hide a check
            raise CommandError(f"{message}, and cutting paths there is not supported; use -through")
        script.tcl.warn("points where no path starts or ends", message)
    return terminal_points(items, edges_of(option))


def _is_terminal(script: Script, item: Object, is_start: bool) -> bool:
    """Paths also start where a clock is defined, and end at the enables of the gates in its network."""
    (kind, index), objects = item, script.objects
    if kind == PORT:
        return objects.direction(item) != (Direction.OUTPUT if is_start else Direction.INPUT)
    if kind != PIN or (cell := objects.library_cell(owner := objects.owner(item))) is None:
        return kind in (CELL, CLOCK)
    first = int(script.design.first_pin[owner[1]])
    if index - first in (start_pins(cell) if is_start else end_pins(cell)):
        return True
    if is_start:
        return any(index in clock.pins for clock in script.constraints.clocks)
    inputs = {first + arc.source for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL}
    return index in inputs and any(map(script.clocks_at, inputs - {index}))


def _through(script: Script, option: str, text: str) -> Points:
    return through_points(script.objects, script.resolve(text, *THROUGH_KINDS), edges_of(option))


@COMMANDS.add("value pins")
def set_case_analysis(script: Script, args: Arguments) -> None:
    constraints, value = script.constraints, args.words[0].lower()
    if value not in _CASE_VALUES and value not in _CASE_EDGES:
        raise CommandError(f"the value must be 0, 1, zero, one, rising or falling, not {value[:80]!r}")
    for pin in _release(script, args.words[1]):
        if value in _CASE_VALUES:
            constraints.case_values[pin] = _CASE_VALUES[value]
        else:
            constraints.case_edges[pin] = _CASE_EDGES[value]


@COMMANDS.add("pins", "remove_case_analysis")
def unset_case_analysis(script: Script, args: Arguments) -> None:
    _release(script, args.words[0])


def _release(script: Script, text: str) -> list[int]:
    pins = script.pins(text)
    for pin in pins:
        script.constraints.case_values.pop(pin, None)
        script.constraints.case_edges.pop(pin, None)
    return pins


@COMMANDS.add("ports")
def set_logic_zero(script: Script, args: Arguments) -> None:
    script.logic_values.update(dict.fromkeys(script.pins(args.words[0]), 0))


@COMMANDS.add("ports")
def set_logic_one(script: Script, args: Arguments) -> None:
    script.logic_values.update(dict.fromkeys(script.pins(args.words[0]), 1))


@COMMANDS.add("ports")
def set_logic_dc(script: Script, args: Arguments) -> None:
    for pin in script.pins(args.words[0]):
        script.logic_values.pop(pin, None)


@COMMANDS.add("-from= -to= -restore objects")
def set_disable_timing(script: Script, args: Arguments) -> None:
    _disable(script, args, "-restore" not in args)


@COMMANDS.add("-from= -to= objects", "remove_disable_timing")
def unset_disable_timing(script: Script, args: Arguments) -> None:
    _disable(script, args, False)


def _disable(script: Script, args: Arguments, disable: bool) -> None:
    constraints, objects = script.constraints, script.objects
    change = set.update if disable else set.difference_update
    for item in script.resolve(args.words[0], CELL, PORT, PIN, LIB_CELL, LIB_PIN):
        kind, index = item
        if cell := objects.library_cell(item):
            sources, targets = (_cell_pins(script, cell, args.given.get(option)) for option in ("-from", "-to"))
            table = constraints.disabled_instance_arcs if kind == CELL else constraints.disabled_cell_arcs
            change(table.setdefault(index, set()), {(source, target) for source in sources for target in targets})
        elif kind == BLOCK or "-from" in args or "-to" in args:
            raise CommandError(f"arcs belong to leaf cells and library cells, not to the {objects.describe(item)}")
        elif kind == LIB_PIN:
            arcs = {(index % STRIDE, None), (None, index % STRIDE)}
            change(constraints.disabled_cell_arcs.setdefault(index // STRIDE, set()), arcs)
        else:
            change(constraints.disabled_pins, objects.leaf_pins(item))


def _cell_pins(script: Script, cell: Cell, text: str | None) -> list[int | None]:
    if text is None:
        return [None]
    names = NameList(pin.name for pin in cell.pins)
    found: list[int | None] = []
    for word in script.words(text):
        pattern = word if isinstance(word, str) else script.objects.name(word)
        if not (matches := names.with_buses(Glob(pattern))):
            script.missed(pattern, f"pin of {cell.name}")
        found += matches
    return found


@COMMANDS.add(
    "-early -late -min -max -rise -fall -clock -data -cell_delay -cell_check -net_delay -static -dynamic -increment"
    " factor objects?"
)
def set_timing_derate(script: Script, args: Arguments) -> None:
    args.refuse("-increment")
    factor = number(args.words[0], "the factor", 0)
    items = script.resolve(args.words[1], CELL, LIB_CELL, NET, DESIGN) if len(args.words) > 1 else [(DESIGN, 0)]
    items = [item for item in items if item[0] != NET]  # wires have no delay to scale
    checks = [False] * ("-cell_delay" in args or not ("-cell_check" in args or "-net_delay" in args))
    checks += [True] * ("-cell_check" in args)
    if not (items and checks and args.covers("-max", "-min") and args.covers("-static", "-dynamic")):
        return
    if args.edges() != BOTH_EDGES:
        args.refuse("-rise", "-fall")
    corners = (EARLY,) * args.covers("-early", "-late") + (LATE,) * args.covers("-late", "-early")
    parts = [item for item in items if item[0] != LIB_CELL and item != (DESIGN, 0)]
    instances = frozenset(leaf for item in parts for leaf in script.objects.instances(item))
    cells = frozenset(index for kind, index in items if kind == LIB_CELL)
    scopes: list[tuple[frozenset[int] | None, frozenset[int] | None]] = [(None, None)] * ((DESIGN, 0) in items)
    scopes += [(instances, None)] * bool(instances)
    scopes += [(None, cells)] * bool(cells)
    on_clock, on_data = args.covers("-clock", "-data"), args.covers("-data", "-clock")
    script.constraints.derates += [
        Derate(factor, corners, on_clock, on_data, check, *scope) for check in checks for scope in scopes
    ]


@COMMANDS.add("", "reset_timing_derate")
def unset_timing_derate(script: Script, args: Arguments) -> None:
    script.constraints.derates.clear()
