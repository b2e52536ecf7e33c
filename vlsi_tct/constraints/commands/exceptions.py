"""The commands that make exceptions for paths."""

from __future__ import annotations

from dataclasses import replace

from vlsi_tct.constraints.exception_list import is_empty
from vlsi_tct.constraints.points import TERMINAL_KINDS, THROUGH_KINDS, terminal_points, through_points
from vlsi_tct.constraints.queries.objects import CELL, CLOCK, NET, PIN, PORT, Object
from vlsi_tct.constraints.queries.tracing import end_pins, start_pins
from vlsi_tct.constraints.records import ExceptionKind, PathException, Points
from vlsi_tct.constraints.script import CommandTable, Script
from vlsi_tct.constraints.sides import Side
from vlsi_tct.constraints.tcl.interpreter import CommandError
from vlsi_tct.constraints.tcl.options import Arguments, edges_of, whole_number
from vlsi_tct.formats.liberty.records import ArcKind, Direction

COMMANDS = CommandTable()

_LISTS = " ".join(f"-{edge}{name}=" for name in ("from", "through", "to") for edge in ("", "rise_", "fall_"))
_PATHS = f"{_LISTS} -rise -fall -reset_path -comment="
_DELAY = f"-ignore_clock_latency -probe {_PATHS} delay"
_DELAY_KINDS = (ExceptionKind.MAX_DELAY, ExceptionKind.MIN_DELAY)


@COMMANDS.add(f"-setup -hold {_PATHS}")
def set_false_path(script: Script, args: Arguments) -> None:
    _need_a_list(args)
    _add(args, _exception(script, args, ExceptionKind.FALSE), script.sides_of(args, "-setup", "-hold"))


@COMMANDS.add(f"-setup -hold {_PATHS} margin")
def set_path_margin(script: Script, args: Arguments) -> None:
    _need_a_list(args)
    exception = _exception(script, args, ExceptionKind.MARGIN, script.time(args.words[0], "the margin"))
    _add(args, exception, script.sides_of(args, "-setup", "-hold"))


@COMMANDS.add(_DELAY)
def set_max_delay(script: Script, args: Arguments) -> None:
    _set_delay(script, args, ExceptionKind.MAX_DELAY, script.setup)


@COMMANDS.add(_DELAY)
def set_min_delay(script: Script, args: Arguments) -> None:
    _set_delay(script, args, ExceptionKind.MIN_DELAY, script.hold)


def _set_delay(script: Script, args: Arguments, kind: ExceptionKind, side: Side) -> None:
    """As in OpenSTA, -reset_path clears both checks."""
    if exception := _exception(script, args, kind, script.time(args.words[0], "the delay")):
        for each in (script.setup, script.hold) if "-reset_path" in args else ():
            each.exceptions.reset(exception)
        side.exceptions.add(exception)


@COMMANDS.add(f"-setup -hold -start -end {_PATHS} multiplier")
def set_multicycle_path(script: Script, args: Arguments) -> None:
    clock, sides = args.one_of("-start", "-end"), script.sides_of(args, "-setup", "-hold")
    cycles = whole_number(args.words[0], "the multiplier")
    if (exception := _exception(script, args, ExceptionKind.MULTICYCLE, cycles)) is None:
        return
    exception = replace(exception, for_both=len(sides) == 2)
    for side in sides:
        if side is script.setup:
            _add(args, replace(exception, counts_launch_clock=clock == "-start"), [side])
        else:
            back = replace(exception, kind=ExceptionKind.HOLD_MULTICYCLE, counts_launch_clock=clock != "-end")
            _add(args, replace(back, value=0) if exception.for_both else back, [side])


@COMMANDS.add(f"-setup -hold {_LISTS} -rise -fall", "reset_path")
def unset_path_exceptions(script: Script, args: Arguments) -> None:
    if exception := _exception(script, args, None):
        for side in script.sides_of(args, "-setup", "-hold"):
            side.exceptions.reset(exception)


def inner_points(script: Script) -> tuple[dict[int, bool], dict[int, bool]]:
    """`Constraints.inner_starts` and `inner_ends`, from the delays. One without -to ends at data checks too."""
    starts: dict[int, bool] = {}
    ends: dict[int, bool] = {}
    exceptions = [*script.setup.exceptions, *script.hold.exceptions]
    for exception in exceptions:
        for found, points in ((starts, exception.start), (ends, exception.end)):
            for pin in points.pins if points and exception.kind in _DELAY_KINDS else ():
                if _is_inner(script, pin, found is starts):
                    found[pin] = found.get(pin, False) or not exception.probe
    if any(exception.kind in _DELAY_KINDS and not exception.end for exception in exceptions):
        checks = (*script.setup.data_checks.values(), *script.hold.data_checks.values())
        ends = {check.pin: False for check in checks if _is_inner(script, check.pin, False)} | ends
    return starts, ends


def _need_a_list(args: Arguments) -> None:
    if not any(option.endswith(("from", "through", "to")) for option in args.given):
        raise CommandError("needs -from, -through or -to")


def _add(args: Arguments, exception: PathException | None, sides: list[Side]) -> None:
    if exception:
        for side in sides:
            if "-reset_path" in args:
                side.exceptions.reset(exception)
            side.exceptions.add(exception)


def _exception(script: Script, args: Arguments, kind: ExceptionKind | None, value: float = 0.0) -> PathException | None:
    """None if one of its lists is empty. Without a `kind`, it only names paths."""
    start, end = (_terminal(script, args, kind, name) for name in ("from", "to"))
    lists = [(option, text) for option, text in args.in_order if option.endswith("through")]
    through = tuple(_through(script, kind, option, text) for option, text in lists)
    if any(points and is_empty(points) for points in (start, *through, end)):
        script.warn_of_empty_list("dropped exceptions", "this exception is dropped, because one of its lists is empty")
        return None
    return PathException(
        ExceptionKind.FALSE if kind is None else kind,
        script.tcl.place(),
        start,
        through,
        end,
        args.edges(),
        value,
        ignore_clock_latency="-ignore_clock_latency" in args,
        probe="-probe" in args,
    )


def _through(script: Script, kind: ExceptionKind | None, option: str, text: str) -> Points:
    """OpenSTA sees no path through a net from one hierarchical cell to another. So that is not relaxed here."""
    objects, items = script.objects, []
    for item in script.resolve(text, *THROUGH_KINDS):
        relaxes = item[0] == NET and kind in (ExceptionKind.FALSE, ExceptionKind.MULTICYCLE)
        if relaxes and (unseen := objects.loads_between_blocks(item[1])):
            message = f"{option}: as in OpenSTA, the {objects.describe(item)} does not stand for the paths between"
            script.tcl.warn("nets between blocks", f"{message} the hierarchical cells on it; name one of their pins")
            items += [(PIN, load) for load in objects.loads_past(item[1]) - unseen]
        else:
            items.append(item)
    return through_points(objects, items, edges_of(option))


def _terminal(script: Script, args: Arguments, kind: ExceptionKind | None, name: str) -> Points | None:
    lists = [(option, text) for option, text in args.in_order if option.endswith(name)]
    if not lists:
        return None
    option = args.one_of(f"-{name}", f"-rise_{name}", f"-fall_{name}") or ""
    items = [item for _, text in lists for item in script.resolve(text, *TERMINAL_KINDS)]
    strays = [item for item in items if kind is not None and not _is_terminal(script, item, name == "from")]
    if inner := [item for item in strays if item[0] == PIN and kind in _DELAY_KINDS]:
        strays = [item for item in strays if item[0] != PIN]
        if "-probe" not in args:
            message = f"{option}: paths through the {script.objects.describe(inner[0])} are cut there, and not timed"
            script.tcl.warn("paths cut by delays", f"{message} against their clocks; -probe would keep them")
    if strays:
        verb = "starts" if name == "from" else "ends"
        message = f"{option}: no path {verb} at the {script.objects.describe(strays[0])}"
        script.tcl.warn("points where no path starts or ends", message)
    return terminal_points(items, edges_of(option))


def _is_inner(script: Script, pin: int, is_start: bool) -> bool:
    """Whether this is a leaf's pin where no path starts, or where the library has no check."""
    design = script.design
    if pin >= design.first_port or (is_start and any(pin in clock.pins for clock in script.constraints.clocks)):
        return False
    instance = design.pin_instance.item(pin)
    cell = design.cells[design.instance_cell.item(instance)]
    return pin - design.first_pin.item(instance) not in (start_pins(cell) if is_start else end_pins(cell))


def _is_terminal(script: Script, item: Object, is_start: bool) -> bool:
    """Paths also start at an input delay, and end at an output delay, a data check or the enable of a clock gate."""
    (kind, index), objects = item, script.objects
    if kind == PORT:
        return objects.direction(item) != (Direction.OUTPUT if is_start else Direction.INPUT)
    if kind != PIN or (cell := objects.library_cell(owner := objects.owner(item))) is None:
        return kind in (CELL, CLOCK)
    sides = script.setup, script.hold
    if not _is_inner(script, index, is_start):
        return True
    if is_start:
        return any(index in side.input_delays for side in sides)
    if any(index in side.output_delays or any(key[2] == index for key in side.data_checks) for side in sides):
        return True
    first = int(script.design.first_pin[owner[1]])
    inputs = {first + arc.source for arc in cell.arcs if arc.kind is ArcKind.COMBINATIONAL}
    return index in inputs and any(map(script.clocks_at, inputs - {index}))
