"""Sizing and restructuring beside resynthesis and other tools, all judged by one timer under the same constraints."""

from __future__ import annotations

import dataclasses
import math
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from vlsi_tct.api import Design, report, session_of
from vlsi_tct.arguments import FilePath, as_number, as_paths
from vlsi_tct.core.errors import InputError
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.opt.periods import given_period, shortest_period
from vlsi_tct.results import Comparison, Entry, Sizing
from vlsi_tct.session import Session
from vlsi_tct.studies import periods
from vlsi_tct.studies.baselines import Baselines
from vlsi_tct.studies.logic import BaselineError

_INPUT = "input"


def compare(
    design: Design | Sizing,
    *,
    against: FilePath | Iterable[FilePath] = (),
    baselines: bool = True,
    baseline_limit: float = 600.0,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Comparison:
    """Time the input, vlsi-tct's result and other tools' netlists, and size each of them.

    Every netlist is sized, by swaps alone, for the shortest period that it meets and for the given one. With
    `restructure`, the input is also restructured for each of those periods.

    Args:
        design: From `load`, or the result of `optimize`.
        against: Other tools' netlists of this design.
        baselines: Whether to resynthesise the design with Yosys and ABC.
        baseline_limit: The seconds that each baseline gets.
        threads: How many to use. By default all cores.
        progress: Called with the name of each row as work on it starts.
        options: Those of `optimize`, but `design_rules` is "keep" by default, since no baseline pays for repairs.

    Returns:
        A row for each netlist, with its text.
    """
    session = session_of(design)
    periods.check_options(options)
    if not 0 <= as_number(baseline_limit, "baseline_limit") < math.inf:
        raise InputError(f"the baselines' time limit must be zero or more seconds, not {baseline_limit:g}")
    against = as_paths(against, "against")
    check_rivals(session.sources.def_file, baselines or bool(against))
    options.setdefault("design_rules", "keep")
    table = _Table(session, threads, options, progress or (lambda _: None))
    rivals = {_name(path): session.with_netlist_files([path]) for path in against}
    with tempfile.TemporaryDirectory(prefix="vlsi-tct-") as folder:
        tools = Baselines(session, options, Path(folder), baseline_limit) if baselines else None
        first = list(table.restructured([table.period]))  # a bad option is heard of before the baselines run
        table.add_input()
        for name, rival in rivals.items():
            table.add(name, rival, None)
        for name, run in tools or ():
            table.add_baseline(name, run)
    entries = (*table.entries, *table.at_given_period, *first, *table.restructured(table.targets))
    return Comparison(
        top=session.design.top,
        objective=options.get("objective", "area"),
        period_ns=table.period,
        entries=entries,
        warnings=tuple(table.warnings),
    )


def check_rivals(def_file: Path | None, has_rivals: bool) -> None:
    if def_file and has_rivals:
        raise InputError(
            "another tool's netlist has no positions in this placement: compare without --def, or with --no-baselines "
            "and no --against; or time its own placement with vlsi-tct report",
            def_file,
        )


def _name(rival: Path) -> str:
    """A file that is called "input" must not be taken for that row."""
    return str(rival) if rival.suffix or rival.is_absolute() else f"./{rival}"


class _Netlist(NamedTuple):
    name: str
    session: Session


class _Table:
    def __init__(
        self, session: Session, threads: int | None, options: dict[str, Any], progress: Callable[[str], None]
    ) -> None:
        self._input, self._threads, self._options, self._progress = (
            _Netlist(_INPUT, session),
            threads,
            options,
            progress,
        )
        self._restructure = options.get("restructure", "none")
        self._swaps = options.copy()
        if self._restructure != "none":
            self._swaps.update({"restructure": "none", "max_fanout": None})
        self.period = given_period(session)
        self._analysis = report(Design(session), paths=0, threads=threads)
        self.entries: list[Entry] = []
        self.at_given_period: list[Entry] = []
        self.warnings = dict.fromkeys(self._analysis.warnings)

    @property
    def targets(self) -> list[float]:
        """The periods other than the given one that the netlists meet as they came, longest first."""
        found = {entry.shortest_period_ns for entry in self.entries if not entry.parent}
        return sorted((period for period in found if period and period != self.period), reverse=True)

    def add_input(self) -> None:
        self.add(*self._input, None)
        self.entries.insert(1, dataclasses.replace(self.at_given_period.pop(), name="vlsi-tct"))

    def add_baseline(self, name: str, run: Callable[[], tuple[Session, float]]) -> None:
        self._progress(name)
        try:
            self.add(name, *run())
        except (BaselineError, InputError) as error:
            self.entries.append(Entry(name=name, failure=str(error)))

    def add(self, name: str, session: Session, seconds: float | None) -> None:
        """A row for this netlist, and one for what swaps make of it at its own period and at the given one."""
        analysis, own = report(Design(session), paths=0, threads=self._threads), shortest_period(session)
        self._warn(name, analysis.warnings)
        ours, theirs = (len(each.before.endpoint_slacks) for each in (self._analysis, analysis))
        if ours != theirs:
            self._warn(name, [f"it has {theirs:,} constrained endpoints, where the input has {ours:,}"])
        texts = netlist_texts(session.design)
        entry = Entry(
            name=name,
            figures=periods.figures(analysis.before, self.period),
            shortest_period_ns=own,
            seconds=seconds,
            netlists=dict(zip(map(str, session.netlist.files), texts, strict=True)),
        )
        netlist, given = _Netlist(name, session), f"{name} + vlsi-tct at {self.period:g} ns"
        sized = self._sized(f"{name} + vlsi-tct", netlist, own or self.period, self._swaps)
        if sized.sized_for_ns == self.period:
            self.at_given_period.append(dataclasses.replace(sized, name=given))
        else:
            self.at_given_period.append(self._sized(given, netlist, self.period, self._swaps))
        self.entries += [entry, sized]

    def restructured(self, targets: Iterable[float]) -> Iterator[Entry]:
        """If that was asked for, a row for the input restructured at each period."""
        for period in targets if self._restructure != "none" else ():
            name = f"vlsi-tct {self._restructure}" + ("" if period == self.period else f" at {period:g} ns")
            yield self._sized(name, self._input, period, self._options)

    def _sized(self, name: str, parent: _Netlist, period: float, options: dict[str, Any]) -> Entry:
        self._progress(name)
        start = time.monotonic()
        sizing = periods.size_at(parent.session, period, self._threads, options)
        seconds = time.monotonic() - start
        self._warn(parent.name, sizing.warnings)
        if sizing.timed_out:
            self._warn(name, ["the time limit cut the sizing short"])
        result = periods.result_of(parent.session, sizing)
        return Entry(
            name=name,
            parent=parent.name,
            sized_for_ns=period,
            figures=periods.figures_at(result, self.period, self._threads),
            shortest_period_ns=shortest_period(result),
            seconds=seconds,
            restructure=options.get("restructure", "none"),
            **periods.files_of(sizing),
        )

    def _warn(self, name: str, warnings: Iterable[str]) -> None:
        fresh = [warning for warning in warnings if warning not in self.warnings]
        self.warnings.update(dict.fromkeys(fresh if name == _INPUT else (f"{name}: {text}" for text in fresh)))
