"""Sizing beside resynthesis and other tools, all judged by one timer under the same constraints."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Unpack

from vlsi_tct.errors import InputError
from vlsi_tct.flow import periods
from vlsi_tct.flow.baselines import Baselines, reread
from vlsi_tct.flow.logic import BaselineError
from vlsi_tct.inputs import FilePath, Inputs, as_paths
from vlsi_tct.pipeline import Design, report
from vlsi_tct.results import Comparison, Entry


def compare(
    design: Design,
    *,
    against: FilePath | Iterable[FilePath] = (),
    baselines: bool = True,
    baseline_limit: float = 600.0,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Unpack[periods.SizingOptions],
) -> Comparison:
    """Time the input, vlsi-tct's result, the `baselines` of Yosys and ABC, and the netlists in `against`.

    Each is then sized for the shortest period that it meets. A baseline gets `baseline_limit` seconds. Other arguments
    are those of `optimize`, but `design_rules` is "keep" by default, since no baseline pays for repairs.
    """
    inputs = design._inputs
    if not 0 <= baseline_limit < math.inf:
        raise InputError(f"the baselines' time limit must be zero or more seconds, not {baseline_limit:g}")
    options.setdefault("design_rules", "keep")
    table = _Table(inputs, threads, options, progress or (lambda _: None))
    rivals = {_name(path): reread(inputs, path) for path in as_paths(against)}
    with tempfile.TemporaryDirectory(prefix="vlsi-tct-") as folder:
        tools = Baselines(inputs, options, Path(folder), baseline_limit) if baselines else None
        table.add_input()
        for name, rival in rivals.items():
            table.add(name, rival, None)
        for name, run in tools or ():
            table.add_baseline(name, run)
    return Comparison(
        top=inputs.design.top,
        objective=options.get("objective", "area"),
        period_ns=table.period,
        entries=tuple(table.entries),
        warnings=tuple(table.warnings),
    )


def _name(rival: Path) -> str:
    """A file that is called "input" must not be taken for that row."""
    return str(rival) if rival.suffix or rival.is_absolute() else f"./{rival}"


class _Table:
    def __init__(
        self, inputs: Inputs, threads: int | None, options: periods.SizingOptions, progress: Callable[[str], None]
    ) -> None:
        self._inputs, self._threads, self._options, self._progress = inputs, threads, options, progress
        self.period = periods.given_period(inputs)
        self._analysis = report(Design(inputs), paths=0, threads=threads)
        self.entries: list[Entry] = []
        self.warnings = dict.fromkeys(self._analysis.warnings)

    def add_input(self) -> None:
        self.add("input", self._inputs, None)
        self.entries.insert(1, self._sized("vlsi-tct", "input", self._inputs, self.period))

    def add_baseline(self, name: str, run: Callable[[], tuple[Inputs, float]]) -> None:
        self._progress(name)
        try:
            self.add(name, *run())
        except (BaselineError, InputError) as error:
            self.entries.append(Entry(name=name, failure=str(error)))

    def add(self, name: str, inputs: Inputs, seconds: float | None) -> None:
        """A row for this netlist, and one for what sizing makes of it."""
        analysis, own = report(Design(inputs), paths=0, threads=self._threads), periods.shortest_period(inputs)
        self._warn(name, analysis.warnings)
        ours, theirs = (len(each.before.endpoint_slacks_ns) for each in (self._analysis, analysis))
        if ours != theirs:
            self._warn(name, [f"it has {theirs:,} constrained endpoints, where the input has {ours:,}"])
        figures = periods.figures(analysis.before, self.period)
        sized = self._sized(f"{name} + vlsi-tct", name, inputs, own or self.period)
        self.entries += [Entry(name=name, figures=figures, shortest_period_ns=own, seconds=seconds), sized]

    def _sized(self, name: str, parent: str, inputs: Inputs, period: float) -> Entry:
        self._progress(name)
        start = time.monotonic()
        sizing = periods.size_at(inputs, period, self._threads, self._options)
        seconds = time.monotonic() - start
        self._warn(parent, sizing.warnings)
        self._warn(name, ["the time limit cut the sizing short"] * sizing.timed_out)
        sized = periods.with_swaps(inputs, sizing)
        return Entry(
            name=name,
            parent=parent,
            sized_for_ns=period,
            figures=periods.figures_at(sized, self.period, self._threads),
            shortest_period_ns=periods.shortest_period(sized),
            seconds=seconds,
        )

    def _warn(self, name: str, warnings: Iterable[str]) -> None:
        fresh = [warning for warning in warnings if warning not in self.warnings]
        self.warnings.update(dict.fromkeys(fresh if name == "input" else (f"{name}: {text}" for text in fresh)))
