"""Read, analyse, optimise and write: the public API."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from vlsi_tct import runs
from vlsi_tct.arguments import (
    FilePath,
    Files,
    Quantity,
    as_count,
    as_path,
    as_paths,
    as_words,
    thread_count,
    wrong_type,
)
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import check_outputs, write_outputs
from vlsi_tct.options import CHECKS, Settings, Sources, documented
from vlsi_tct.reports.summary.placement import with_positions
from vlsi_tct.reports.summary.unconstrained import longest_paths
from vlsi_tct.results import UNCONSTRAINED, Analysis, PathQuery, Sizing, Step
from vlsi_tct.session import Session, read_session

if TYPE_CHECKING:
    from vlsi_tct.tct import Instance


class Design:
    """A netlist with its libraries and constraints, from `load`. Nothing changes it, so it can be used many times."""

    def __init__(self, session: Session) -> None:
        self._session = session


@documented(Sources)
def load(
    netlist: Files,
    libs: Files = (),
    *,
    corners: Mapping[str, Files] | None = None,
    sdc: Files | None = None,
    period: Quantity | None = None,
    clock: str | None = None,
    top: str | None = None,
    defines: Iterable[str] = (),
    lefs: Files = (),
    def_file: FilePath | None = None,
    wire_rc: FilePath | None = None,
    spef: FilePath | Mapping[str, FilePath] | None = None,
    delay_model: Literal["auto", "lumped", "rc"] = "auto",
    wire_cap: Quantity = 0.0,
    default_wire_load: bool = True,
    activity: float | None = None,
    saif: FilePath | None = None,
    vcd: FilePath | None = None,
) -> Design:
    """Read and link a design. Any file may be gzipped.

    A time or a capacitance is a number in ns or pF, or text with a unit, such as "400ps".

    Args:
        {declared}

    Raises:
        InputError: A file or a value cannot be used.
    """
    return Design(read_session(Sources.checked(locals())))


def session_of(design: Design | Sizing) -> Session:
    """Of a design, or of the netlist that a sizing made."""
    if isinstance(design, Sizing):
        if not hasattr(design.netlists, "session"):
            raise TypeError("a copied or unpickled result has no libraries: write its netlist, and load that")
        return design.netlists.session
    if not isinstance(design, Design):
        raise wrong_type("the design", "what vlsi_tct.load(netlist, libs, sdc=...) or optimize returns", design)
    return design._session


def report(
    design: Design | Sizing,
    *,
    paths: int = 5,
    threads: int | None = None,
    start: Iterable[str] = (),
    through: Iterable[str] = (),
    end: Iterable[str] = (),
    check: Literal["setup", "hold", "unconstrained"] = "setup",
) -> Analysis:
    """Time the design as it is.

    Args:
        design: From `load`, or the result of `optimize`.
        paths: The worst path is traced to each of this many of the worst endpoints.
        threads: How many to use. By default all cores.
        start: Ask for the paths from any of these clocks, ports, instances or pins. A name may hold wildcards.
        through: Ask for the paths through each of these pins, nets or instances, in order.
        end: Ask for the paths to any of these clocks, ports, instances or pins.
        check: Whether those paths are the latest, for "setup"; the earliest, for "hold"; or the longest to
            endpoints that are "unconstrained".

    Returns:
        The figures of the whole design in `before`, and the paths that were asked for in `query`.
    """
    session = session_of(design)
    if check not in CHECKS:
        raise InputError(f"check is {check!r}, not one of {', '.join(CHECKS)}")
    names = {"start": as_words(start, "start"), "through": as_words(through, "through"), "end": as_words(end, "end")}
    query = PathQuery(check=check, paths=(), **names)
    count, threads = as_count(paths, "the number of paths"), thread_count(threads)
    if check == UNCONSTRAINED:
        result = runs.analysis(
            session, PathQuery(check="setup", start=(), through=(), end=(), paths=()), count, threads
        )
        query = dataclasses.replace(query, paths=longest_paths(session, result.coverage, query, count, threads))
        result = dataclasses.replace(result, query=query)
    else:
        result = runs.analysis(session, query, count, threads)
    return with_positions(result, session)


@documented(Settings)
def optimize(
    design: Design | Sizing,
    *,
    objective: Literal["area", "leakage", "power"] = "area",
    margin: Quantity = 0.0,
    max_cost: float | str | None = None,
    min_period: bool = False,
    hold: Literal["auto", "repair", "guard", "ignore"] = "auto",
    hold_margin: Quantity = 0.0,
    design_rules: Literal["repair", "keep"] = "repair",
    recovery: bool | None = None,
    restructure: Literal["none", "buffers", "logic"] = "none",
    max_fanout: int | None = None,
    max_changes: int | None = None,
    dont_use: Iterable[str] = (),
    dont_touch: Iterable[str] = (),
    allow: Iterable[str] = (),
    same_footprint: bool = False,
    method: Literal["auto", "tct"] = "auto",
    effort: Literal["low", "normal", "high"] = "normal",
    time_limit: float | None = None,
    bound: bool = False,
    threads: int | None = None,
    paths: int = 5,
    progress: Callable[[Step], None] | None = None,
) -> Sizing:
    """Find the cheapest netlist that meets the clock at every corner, or else the one with the best slack.

    The result is proved equivalent to the input, and adds no slew, load or fanout violation.

    Args:
        design: From `load`, or the result of an earlier `optimize`.
        {declared}
        paths: The worst path is traced to each of this many of the worst endpoints.
        progress: Called after each sweep, round and pass.

    Raises:
        InputError: A value cannot be used, or no path is constrained.
    """
    session = session_of(design)
    settings = _settings(session, locals())
    if progress is not None and not callable(progress):
        raise wrong_type("progress", "a function that takes a Step", progress)
    return runs.sizing(session, settings, as_count(paths, "the number of paths"), progress)


def _settings(session: Session, arguments: Mapping[str, Any]) -> Settings:
    resolved = {**arguments, "threads": thread_count(arguments.get("threads"))}
    return Settings.checked(resolved, session.sources, session.design.libraries[0])


def write_netlist(sizing: Sizing, output: FilePath) -> None:
    """Write the netlist that `optimize` made, all or not at all.

    Args:
        sizing: The result of `optimize`.
        output: The file, which is compressed if its name ends in .gz. With several netlist files, an existing folder.
    """
    inputs = _inputs_of(sizing)
    targets = netlist_targets(as_paths(list(sizing.netlists)), as_path(output, "output"))
    check_outputs(targets, inputs)  # two netlist files may have one name
    write_outputs(dict(zip(targets, sizing.netlists.values(), strict=True)), inputs)


def write_def(sizing: Sizing, output: FilePath) -> None:
    """Write the placement that `optimize` made, all or not at all.

    Args:
        sizing: The result of `optimize` on a design that was loaded with a `def_file`.
        output: The file, which is compressed if its name ends in .gz.
    """
    inputs, target = _inputs_of(sizing), as_path(output, "output")
    if sizing.def_text is None:
        raise InputError("this design has no placement to write: load it with a def_file", target)
    write_outputs({target: sizing.def_text}, inputs)


def _inputs_of(sizing: Sizing) -> tuple[Path, ...]:
    """The files that a result must not overwrite."""
    if not isinstance(sizing, Sizing):
        raise wrong_type("the first argument", "what vlsi_tct.optimize returns", sizing)
    if isinstance(sizing.netlists, runs.Netlists):
        return sizing.netlists.inputs
    return as_paths(list(sizing.netlists))


def export_instance(design: Design, **options: Any) -> tuple[Instance, dict[str, list[str]], tuple[str, ...]]:
    """The design's time-cost model, the cells that its options stand for, and the warnings."""
    from vlsi_tct.opt.sizing.time_cost_model import time_cost_model

    session, warnings = design._session, Warnings()
    settings = _settings(session, options)
    problem = runs.prepared(session, settings, warnings)
    if len(session.corners) > 1:
        warnings.add(
            "limits",
            f"an instance has one time for each option, so it describes corner {session.corners[0].name} alone",
        )
    if session.placement:
        warnings.add(
            "limits", "an instance has this placement's wires, but does not know whether a wider cell has room"
        )
    if np.any(problem.choices.uses > 1):
        message = "each use of a module has jobs of its own, so a solution may give them cells that cannot all be had"
        warnings.add("limits", message)
    return *time_cost_model(problem.sizer()), runs.warning_lines(session, warnings)


def netlist_targets(sources: Sequence[Path], output: Path) -> list[Path]:
    if len(sources) == 1 or output == Path(os.devnull):
        return [output] * len(sources)
    return [output / source.name for source in sources]
