"""What the commands of one running SDC script share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from vlsi_tct.constraints.clock_book import ClockBook
from vlsi_tct.constraints.queries.columns import Columns
from vlsi_tct.constraints.queries.finder import Finder
from vlsi_tct.constraints.queries.objects import (
    ARC,
    BLOCK,
    CELL,
    CLOCK,
    DESIGN,
    FAMILY,
    NET,
    PIN,
    PORT,
    Object,
    Objects,
)
from vlsi_tct.constraints.queries.patterns import Glob, NameList, Pattern
from vlsi_tct.constraints.queries.tracing import Walk
from vlsi_tct.constraints.records import Constraints, Place, Statement
from vlsi_tct.constraints.sides import Side
from vlsi_tct.constraints.tcl.interpreter import Command, CommandError, Interpreter
from vlsi_tct.constraints.tcl.options import Arguments, Syntax, number
from vlsi_tct.constraints.tcl.sources import MAX_NESTING
from vlsi_tct.constraints.wire_loads import WireLoadChoice
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.core.units import EARLY, LATE
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.records import Direction

_BACKSLASH = "\x01"  # stands in for one while Tcl splits a list


class Script:
    def __init__(self, design: LinkedDesign, warnings: Warnings, default_wire_load: bool, files: InputFiles) -> None:
        self.design = design
        self.tcl = Interpreter(warnings, len(design.pin_net), files)
        self.objects = Objects(design)
        self.finder = Finder(design)
        self.constraints = Constraints()  # what holds for both checks
        self.clocks = ClockBook(self.constraints)
        self.setup = Side(LATE, WireLoadChoice(design, default_wire_load))
        self.hold = Side(EARLY, WireLoadChoice(design, default_wire_load))
        self.analysis = "on_chip_variation"
        first = design.libraries[0]
        self.units = {"s": first.time_unit, "f": first.capacitance_unit, "ohm": first.resistance_unit}
        self.separator = "/"
        self.logic_values: dict[int, int] = {}  # by pin; case analysis overrides them
        self.last_miss = ""  # the latest complaint about a pattern, to explain an empty list
        self.named_outright: set[Object] = set()  # without a wildcard
        self.cell_groups: set[frozenset[int]] = set()  # told apart by queries since the last constraint on the netlist
        self.filtered: dict[object, Columns] = {}  # the lists of the latest filters, which the next may use again
        self._explained: set[Place] = set()  # the commands of whose empty lists a warning has told
        self._handed_out: dict[str, Object] = {}
        self._resolved: list[tuple[str, tuple[Object, ...]]] | None = None  # by the running command, if it constrains

    def time(self, text: str, what: str, least: float = float("-inf")) -> float:
        return number(text, what, least) * self.units["s"]

    def sides_of(self, args: Arguments, for_setup: str = "-max", for_hold: str = "-min") -> list[Side]:
        """The checks that a command is for: both, unless it has just one of the two options."""
        return [self.setup] * args.covers(for_setup, for_hold) + [self.hold] * args.covers(for_hold, for_setup)

    def handles(self, items: Iterable[Object]) -> list[str]:
        """A collection for Tcl, without repeats."""
        return list(dict.fromkeys(map(self.handle, items)))

    def handle(self, item: Object) -> str:
        """A collection of one."""
        word = f"{item[0]}@{item[1]}"
        self._handed_out[word] = item
        return word

    def words(self, text: str) -> list[Object | str]:
        """The objects and patterns in a list, however it is nested. Backslashes stay as they are."""
        found: list[Object | str] = []
        pending = [(text.replace("\\", _BACKSLASH), 0)]
        while pending:
            word, depth = pending.pop()
            if item := self._handed_out.get(word):
                found.append(item)
            elif (parts := self.tcl.split(word)) == (word,):
                found.append(word.replace(_BACKSLASH, "\\"))
            elif depth < MAX_NESTING:
                pending += [(part, depth + 1) for part in reversed(parts)]
            else:
                raise CommandError(f"a list is nested more than {MAX_NESTING} deep")
        return found

    def resolve(self, text: str, *kinds: str) -> list[Object]:
        """The objects in a list. A bare pattern stands for the first of `kinds` in which it matches."""
        item = self._handed_out.get(text)
        found = [item] if item and item[0] in kinds else self._resolve_words(text, kinds)
        if self._resolved is not None:
            self._resolved.append((text, tuple(self._with_ends(found) if ARC in kinds else found)))
        return found

    def _with_ends(self, items: list[Object]) -> list[Object]:
        """Each arc as its two pins, which keep their meaning outside this script."""
        arcs = self.objects.arcs
        return [end for item in items for end in (arcs[item[1]][:2] if item[0] == ARC else [item])]

    def run(self, name: str, handler: Handler, args: Arguments, words: Sequence[str], timed: bool) -> object:
        """Carry out a command that constrains, and note what it names."""
        resolved: list[tuple[str, tuple[Object, ...]]] = []
        self._resolved = resolved
        try:
            result = handler(self, args)
        finally:
            self._resolved = None
        # Finding the line is slow, and a file may load each net in a line of its own.
        is_one_load = name == "set_load" and len(resolved[0][1]) == 1
        place, mentions = Place() if is_one_load else self.tcl.place(), self.constraints.mentions
        if place not in self._explained and any(text in words and not items for text, items in resolved):
            self.tcl.warn("empty lists", f"{name} is given an empty list, and constrains nothing by it")
        if timed:
            mentions.statements.append(Statement(name, place, tuple(words), tuple(resolved)))
            if self.cell_groups and any(text in words and _may_be_in_netlist(items) for text, items in resolved):
                mentions.cell_groups |= self.cell_groups
                self.cell_groups.clear()
        return result

    def warn_of_empty_list(self, topic: str, message: str) -> None:
        self._explained.add(self.tcl.place())
        self.tcl.warn(topic, message)

    def _resolve_words(self, text: str, kinds: tuple[str, ...]) -> list[Object]:
        found = []
        for word in self.words(text):
            if isinstance(word, str):
                matches = next(filter(None, (self.find(kind, Glob(word)) for kind in kinds)), [])
                found += matches or self.missed(word, *kinds)
            elif FAMILY.get(word[0], word[0]) in kinds:
                found.append(word)
            else:
                raise CommandError(f"expected a {_either(kinds)}, not the {self.objects.describe(word)}")
        return list(dict.fromkeys(found))

    def find(self, kind: str, pattern: Pattern, hierarchical: bool = False, separator: str = "") -> list[Object]:
        if kind == ARC:  # which has no name
            return []
        if kind == CLOCK:
            numbers = list(self.clocks.numbers.values())
            return [(CLOCK, numbers[index]) for index in pattern.select(NameList(self.clocks.numbers))]
        separator, found = separator or self.separator, []
        if separator != "/" and isinstance(pattern, Glob):
            found = self.finder.find(kind, Glob(pattern.text.replace(separator, "/"), pattern.nocase), hierarchical)
        found = found or self.finder.find(kind, pattern, hierarchical)
        if kind in (CELL, PIN, NET):
            self.note_pattern(pattern, separator)
            if isinstance(pattern, Glob) and not pattern.is_wild:
                self.named_outright.update(found)
        return found

    def note_pattern(self, pattern: Pattern, separator: str = "/") -> None:
        if not isinstance(pattern, Glob):
            self.constraints.mentions.patterns.add((pattern.text, True))
        elif pattern.is_wild:
            self.constraints.mentions.patterns.add((pattern.text.replace(separator, "/"), False))

    def missed(self, pattern: str, *kinds: str) -> list[Object]:
        self.last_miss = f"no {_either(kinds)} matches {pattern[:200]}"
        self.warn_of_empty_list("patterns that match nothing", self.last_miss)
        return []

    def required(self, text: str, what: str, *kinds: str) -> list[Object]:
        """As `resolve`, where going on without the objects would leave paths untimed."""
        if found := self.resolve(text, *kinds):
            return found
        raise CommandError(f"{what} names no {_either(kinds)}" + (f" ({self.last_miss})" if self.last_miss else ""))

    def single(self, text: str, what: str, *kinds: str) -> Object:
        first, *others = self.required(text, what, *kinds)
        if others:
            both = " and ".join(self.objects.full_name(item) for item in (first, others[0]))
            raise CommandError(f"{what} takes one {_either(kinds)}, but {both} match")
        return first

    def clock_numbers(self, text: str) -> list[int]:
        return [number for _, number in self.resolve(text, CLOCK)]

    def reach(self, clock: int) -> dict[int, int]:
        """The pins that a clock reaches, as far as the next clock's."""
        clocks, known = self.constraints.clocks, self.clocks.reached
        if clock not in known:
            stops = {pin for other in clocks for pin in other.pins}
            known[clock] = Walk(self.design, forward=True).reach(clocks[clock].pins, stops)
        return known[clock]

    def clocks_at(self, pin: int) -> list[int]:
        return [clock for clock in self.clocks.numbers.values() if pin in self.reach(clock)]

    def masters(self, clock: int) -> list[int]:
        """The clocks from which this one could be generated, of those defined so far."""
        if (derivation := self.constraints.clocks[clock].derivation) is None:
            return []
        candidates = self.clocks_at(derivation.source) if derivation.master is None else [derivation.master]
        return [other for other in candidates if other != clock]

    def leaf_pins(self, items: Iterable[Object]) -> list[int]:
        return list(dict.fromkeys(pin for item in items for pin in self.objects.leaf_pins(item)))

    def pins(self, text: str) -> list[int]:
        return self.leaf_pins(self.resolve(text, PORT, PIN))

    def pins_within(self, items: Iterable[Object]) -> list[int]:
        """As `leaf_pins`, where a cell or a module stands for all the pins of its leaves."""
        first, pins = self.design.first_pin, []
        for item in items:
            if item[0] in (CELL, BLOCK, DESIGN):
                pins += [pin for leaf in self.objects.instances(item) for pin in range(first[leaf], first[leaf + 1])]
            else:
                pins += self.objects.leaf_pins(item)
        return pins

    def clocks_and_pins(self, text: str) -> tuple[list[int], list[int]]:
        items = self.resolve(text, CLOCK, PORT, PIN)
        return [index for kind, index in items if kind == CLOCK], self.leaf_pins(i for i in items if i[0] != CLOCK)

    def facing(self, items: Iterable[Object], direction: Direction) -> list[Object]:
        """`items` less the ports of the other direction, which draw a warning."""
        kept = []
        for item in items:
            if item[0] != PORT or self.objects.direction(item) in (direction, Direction.INOUT):
                kept.append(item)
            else:
                message = f"{self.objects.describe(item)} is not an {str(direction.name).lower()}, and is skipped"
                self.tcl.warn("ports of the wrong direction", message)
        return kept


def _may_be_in_netlist(items: Sequence[Object]) -> bool:
    return not items or any(FAMILY.get(kind, kind) in (CELL, PIN, NET) for kind, _ in items)


def _either(kinds: Sequence[str]) -> str:
    *most, last = (kind.replace("_", " ") for kind in kinds)
    return f"{', '.join(most)} or {last}" if most else last


Handler = Callable[[Script, Arguments], object]


class CommandTable:
    """A module's commands. `@table.add(usage, *aliases)` enters a function under its own name, if public."""

    def __init__(self, *, queries: bool = False, timed: bool = True, faults_warn: str = "") -> None:
        self._queries = queries  # they only find objects, and constrain nothing
        self._timed = timed  # else it does no harm if they come to name other objects in an edited netlist
        self._faults_warn = faults_warn  # if given, what to say in place of stopping at an error
        self._entries: dict[str, tuple[Syntax, Handler]] = {}

    def add(self, usage: str, *aliases: str) -> Callable[[Handler], Handler]:
        def enter(handler: Handler) -> Handler:
            names = [name for name in (handler.__name__, *aliases) if not name.startswith("_")]
            self._entries.update(dict.fromkeys(names, (Syntax(usage), handler)))
            return handler

        return enter

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def bound_to(self, script: Script) -> dict[str, Command]:
        def bind(name: str, syntax: Syntax, handler: Handler) -> Command:
            def constrain(words: Sequence[str]) -> object:
                try:
                    return script.run(name, handler, syntax.parse(words), words, self._timed)
                except CommandError as error:
                    if not self._faults_warn:
                        raise
                    script.tcl.warn("skipped commands", f"{name}: {error}; {self._faults_warn}")
                    return None

            return (lambda words: handler(script, syntax.parse(words))) if self._queries else constrain

        return {name: bind(name, *entry) for name, entry in self._entries.items()}
