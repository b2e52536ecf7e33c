"""Read, analyse, size and write: the public API."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from vlsi_tct import summary
from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.design.rewrite import rewrite
from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.files import check_outputs, write_outputs
from vlsi_tct.inputs import FilePath, Inputs, Quantity, Sources, as_paths, as_words, measure, read_inputs, thread_count
from vlsi_tct.results import Analysis, Sizing, Step, Swap
from vlsi_tct.sizing.frozen import frozen_reasons
from vlsi_tct.sizing.settings import Settings
from vlsi_tct.timing.delay.loads import fixed_loads
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.graph.models import Family
from vlsi_tct.timing.timer import Timer

if TYPE_CHECKING:
    from vlsi_tct.sizing.choices import Choices
    from vlsi_tct.tct import Instance


class Design:
    """A netlist with its libraries and constraints, from `load`. Nothing changes it, so it can be used many times."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs


def load(
    netlist: FilePath | Iterable[FilePath],
    libs: FilePath | Iterable[FilePath],
    *,
    sdc: FilePath | None = None,
    period: Quantity | None = None,
    clock: str | None = None,
    top: str | None = None,
    spef: FilePath | None = None,
    defines: Iterable[str] = (),
    wire_cap: Quantity = 0.0,
) -> Design:
    """Read and link a design. Give `sdc`, or else `period` for one clock and zero port delays.

    A time or a capacitance is a number in ns or pF, or text with a unit. Raises `InputError` for bad input.
    """
    sources = Sources(
        netlists=as_paths(netlist),
        sdc=None if sdc is None else Path(sdc),
        period=period,
        clock=clock,
        top=top,
        spef=None if spef is None else Path(spef),
        defines=as_words(defines),
        wire_cap=wire_cap,
    )
    return Design(read_inputs(sources, as_paths(libs)))


def report(design: Design, *, paths: int = 5, threads: int | None = None) -> Analysis:
    """Time the design as it is, and trace the worst path to each of the `paths` worst endpoints."""
    inputs, warnings = design._inputs, Warnings()
    timer = build_timer(inputs, None, thread_count(threads), warnings)
    frozen = frozen_reasons(timer.circuit, inputs.classes, inputs.constraints.dont_touch, inputs.past_layout)
    return _analyse(inputs, timer, frozen, paths, warnings)


def optimize(
    design: Design,
    *,
    objective: Literal["area", "leakage"] = "area",
    method: Literal["auto", "tct"] = "auto",
    design_rules: Literal["repair", "keep"] = "repair",
    dont_use: Iterable[str] = (),
    dont_touch: Iterable[str] = (),
    margin: Quantity = 0.0,
    time_limit: float | None = None,
    effort: Literal["low", "normal", "high"] = "normal",
    threads: int | None = None,
    recovery: bool = True,
    same_footprint: bool = False,
    paths: int = 5,
    progress: Callable[[Step], None] | None = None,
) -> Sizing:
    """Pick the cheapest cells that meet the clock, or else the best slack found. The result is never worse.

    The arguments are the flags of `vlsi-tct optimize`. `progress` is called after each sweep, round and pass.
    """
    from vlsi_tct.sizing.stages import size  # only sizing pays for loading it

    inputs, warnings = design._inputs, Warnings()
    linked = inputs.design
    settings = Settings(
        objective=objective,
        dont_use=as_words(dont_use),
        dont_touch=as_words(dont_touch),
        method=method,
        design_rules=design_rules,
        effort=effort,
        margin=measure("the margin", margin, "s", linked.libraries[0]),
        time_limit=math.inf if time_limit is None else time_limit,
        threads=thread_count(threads),
        recovery=recovery,
        same_footprint=same_footprint,
    )
    timer, choices = _prepare(inputs, settings, warnings)
    analysis = _analyse(inputs, timer, choices.frozen, paths, warnings)
    outcome = size(timer, choices, settings, lambda step: progress(Step(**step._asdict())) if progress else None)
    decided = choices.cells(choices.state.picks)
    cells = decided[linked.instance_decision]
    return Sizing(
        **vars(analysis),
        objective=objective,
        method=method,
        margin_ns=settings.margin,
        after=summary.timing(timer, cells, inputs.classes, paths, outcome.explain),
        cost_floor=choices.floor,
        swaps=_swaps(inputs, cells),
        new_cells=tuple(sorted(linked.cells[cell].name for cell in np.setdiff1d(cells, linked.instance_cell))),
        roundings=tuple(summary.rounding(*done, choices.unit) for done in outcome.rounds),
        steps=tuple(Step(**step._asdict()) for step in outcome.steps),
        timed_out=outcome.timed_out,
        netlists=dict(zip(map(str, inputs.netlist.files), rewrite(inputs.netlist, linked, decided), strict=True)),
    )


def write_netlist(sizing: Sizing, output: FilePath) -> None:
    """Write the resized netlist, all or not at all. With several netlist files, `output` is an existing folder."""
    sources = as_paths(sizing.netlists)
    targets = netlist_targets(sources, Path(output))
    check_outputs(targets, sources)
    write_outputs(dict(zip(targets, sizing.netlists.values(), strict=True)))


def export_instance(
    design: Design,
    *,
    objective: str,
    dont_use: Iterable[str],
    dont_touch: Iterable[str],
    same_footprint: bool,
    threads: int | None,
) -> tuple[Instance, dict[str, list[str]], tuple[str, ...]]:
    """The design's time-cost model, the cells that its options stand for, and the warnings."""
    from vlsi_tct.sizing.export import time_cost_model
    from vlsi_tct.sizing.sizer import Sizer

    inputs, warnings = design._inputs, Warnings()
    settings = Settings(
        objective=objective,
        dont_use=as_words(dont_use),
        dont_touch=as_words(dont_touch),
        same_footprint=same_footprint,
        threads=thread_count(threads),
    )
    timer, choices = _prepare(inputs, settings, warnings)
    if np.any(choices.uses > 1):
        message = "each use of a module has jobs of its own, so a solution may give them cells that cannot all be had"
        warnings.add("limits", message)
    return *time_cost_model(Sizer(timer, choices, settings, lambda _: None)), _warning_lines(inputs, warnings)


def netlist_targets(sources: Sequence[Path], output: Path) -> list[Path]:
    return [output] if len(sources) == 1 else [output / source.name for source in sources]


def build_timer(inputs: Inputs, families: Sequence[Family] | None, threads: int, warnings: Warnings) -> Timer:
    """A timer for the design as it was read. Without `families`, no cell can be swapped."""
    design, constraints = inputs.design, inputs.constraints
    loads = fixed_loads(design, constraints, inputs.parasitics, inputs.wire_cap)
    families = families or [(cell,) for cell in range(len(design.cells))]
    timer = Timer(Circuit(design, constraints, families, loads, warnings), threads)
    if not np.isfinite(timer.end_slacks()).any():
        advice = "no clock is defined" if not constraints.clocks else "no clock or delay applies to any path"
        raise InputError(
            f"design {design.top} has no constrained endpoint: {advice}", inputs.sources.sdc or design.file
        )
    return timer


def _prepare(inputs: Inputs, settings: Settings, warnings: Warnings) -> tuple[Timer, Choices]:
    from vlsi_tct.sizing.choices import Choices, find_families

    design, constraints = inputs.design, inputs.constraints
    barred = constraints.dont_use | match_cells(design, settings.dont_use, warnings)
    kept = constraints.dont_touch | match_instances(design, settings.dont_touch, warnings)
    timer = build_timer(inputs, find_families(design, inputs.classes, barred), settings.threads, warnings)
    choices = Choices(timer, frozen_reasons(timer.circuit, inputs.classes, kept, inputs.past_layout), barred, settings)
    if not any(map(choices.cell_cost, design.cells)):
        warnings.add("limits", f"no cell has any {settings.objective}, so there is none to save")
    return timer, choices


def _analyse(inputs: Inputs, timer: Timer, frozen: np.ndarray, paths: int, warnings: Warnings) -> Analysis:
    if paths < 0:
        raise InputError(f"the number of paths must be zero or more, not {paths}")
    return Analysis(
        top=inputs.design.top,
        clocks=summary.clock_infos(timer.circuit),
        coverage=summary.coverage(timer, frozen, inputs.parasitics),
        before=summary.timing(timer, inputs.design.instance_cell, inputs.classes, paths),
        warnings=_warning_lines(inputs, warnings),
    )


def _warning_lines(inputs: Inputs, warnings: Warnings) -> tuple[str, ...]:
    return (*inputs.warnings.lines(), *warnings.lines())


def _swaps(inputs: Inputs, cells: np.ndarray) -> tuple[Swap, ...]:
    design = inputs.design
    changed = np.flatnonzero(cells != design.instance_cell)
    rows = zip(changed.tolist(), design.instance_cell[changed].tolist(), cells[changed].tolist(), strict=True)
    return tuple(
        Swap(path=design.names.instance_parts(i), old_cell=design.cells[old].name, new_cell=design.cells[new].name)
        for i, old, new in rows
    )
