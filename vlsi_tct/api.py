"""Read, analyse, size and write: the public API."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from vlsi_tct import runs
from vlsi_tct.arguments import (
    FilePath,
    Files,
    Quantity,
    as_count,
    as_number,
    as_path,
    as_paths,
    as_words,
    measure,
    wrong_type,
)
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import check_outputs, write_outputs
from vlsi_tct.options import Settings
from vlsi_tct.results import Analysis, PathQuery, Sizing, Step
from vlsi_tct.session import ONLY_CORNER, Session, Sources, read_session, thread_count

if TYPE_CHECKING:
    from vlsi_tct.tct import Instance


class Design:
    """A netlist with its libraries and constraints, from `load`. Nothing changes it, so it can be used many times."""

    def __init__(self, session: Session) -> None:
        self._session = session


def load(
    netlist: Files,
    libs: Files = (),
    *,
    sdc: Files | None = None,
    period: Quantity | None = None,
    clock: str | None = None,
    top: str | None = None,
    spef: FilePath | Mapping[str, FilePath] | None = None,
    defines: Iterable[str] = (),
    wire_cap: Quantity = 0.0,
    corners: Mapping[str, Files] | None = None,
    delay_model: Literal["auto", "lumped", "rc"] = "auto",
    default_wire_load: bool = True,
    activity: float | None = None,
    saif: FilePath | None = None,
    vcd: FilePath | None = None,
) -> Design:
    """Read and link a design. Any file may be gzipped.

    A time or a capacitance is a number in ns or pF, or text with a unit, such as "400ps".

    Args:
        netlist: Gate-level Verilog, in one file or several.
        libs: The Liberty files of one corner. The first gives the units of the SDC.
        sdc: The constraints. Several files are read in order, as one script.
        period: Without `sdc`, the period of one clock, with zero port delays. With `sdc`, the period of its fastest
            clock; the others are scaled alike.
        clock: What `period` is for: without `sdc` a port, by default the only one that clocks registers; with `sdc`
            a clock, by default the fastest.
        top: The top module. By default the only one that nothing instantiates.
        spef: Parasitics: one file for every corner, or a file by the name of each corner.
        defines: Verilog macros, each "NAME" or "NAME=VALUE".
        wire_cap: The wire capacitance for each fanout of a net, in place of a wire load model.
        corners: In place of `libs`, the Liberty files by the name of each corner. The first gives units and costs.
        delay_model: Whether a wire is a "lumped" load or an "rc" tree. "auto" is "rc" if a SPEF file has resistors.
        default_wire_load: Whether a library's default wire load model applies when the SDC names none.
        activity: For power, the transitions a period at every pin but the clocks' and those that a file names.
        saif: A SAIF file of activities.
        vcd: A VCD file, which wins over `saif`. With none of the three, activities are propagated from the inputs.

    Raises:
        InputError: A file or a value cannot be used.
    """
    libraries = _libraries_by_corner(libs, corners)
    if spef is not None and not isinstance(spef, Mapping):
        spef = dict.fromkeys(libraries, spef)
    sources = Sources(
        netlists=as_paths(netlist, "netlist"),
        libs=libraries,
        has_corners=bool(corners),
        sdcs=() if sdc is None else as_paths(sdc, "sdc"),
        period=period,
        clock=clock,
        top=top,
        spefs={corner: as_path(file, "spef") for corner, file in (spef or {}).items()},
        defines=as_words(defines, "defines"),
        wire_cap=wire_cap,
        default_wire_load=default_wire_load,
        delay_model=delay_model,
        activity=None if activity is None else as_number(activity, "activity"),
        saif=None if saif is None else as_path(saif, "saif"),
        vcd=None if vcd is None else as_path(vcd, "vcd"),
    )
    return Design(read_session(sources))


def _libraries_by_corner(libs: Files, corners: Mapping[str, Files] | None) -> dict[str, tuple[Path, ...]]:
    files = as_paths(libs, "libs")
    if corners is not None and not (isinstance(corners, Mapping) and all(isinstance(key, str) for key in corners)):
        raise wrong_type("corners", 'Liberty files by name, as in {"slow": ["slow.lib"]}', corners)
    if corners and files:
        raise InputError("corners stand in place of libraries: give each corner all of its Liberty files")
    return {name: as_paths(own, f"corner {name}") for name, own in corners.items()} if corners else {ONLY_CORNER: files}


def session_of(design: Design | Sizing) -> Session:
    """Of a design, or of the netlist that a sizing made."""
    if isinstance(design, Sizing):
        if not isinstance(design.netlists, runs.Netlists):
            raise TypeError("a copied or unpickled result has no libraries: write its netlist, and load that")
        return design.netlists.origin.with_netlist(list(design.netlists.values()))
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
    check: Literal["setup", "hold"] = "setup",
) -> Analysis:
    """Time the design as it is.

    Args:
        design: From `load`, or the result of `optimize`.
        paths: The worst path is traced to each of this many of the worst endpoints.
        threads: How many to use. By default all cores.
        start: Ask for the paths from any of these clocks, ports, instances or pins. A name may hold wildcards.
        through: Ask for the paths through each of these pins, nets or instances, in order.
        end: Ask for the paths to any of these clocks, ports, instances or pins.
        check: Whether those paths are the latest, for "setup", or the earliest, for "hold".

    Returns:
        The figures of the whole design in `before`, and the paths that were asked for in `query`.
    """
    session = session_of(design)
    if check not in ("setup", "hold"):
        raise InputError(f"check is {check!r}, not one of setup, hold")
    names = {"start": as_words(start, "start"), "through": as_words(through, "through"), "end": as_words(end, "end")}
    query = PathQuery(check=check, paths=(), **names)
    return runs.analysis(session, query, as_count(paths, "the number of paths"), thread_count(threads))


def optimize(
    design: Design | Sizing,
    *,
    objective: Literal["area", "leakage", "power"] = "area",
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
    restructure: Literal["none", "buffers", "logic"] = "none",
    max_fanout: int | None = None,
    hold: Literal["auto", "guard", "ignore"] = "auto",
    allow: Iterable[str] = (),
    bound: bool = False,
) -> Sizing:
    """Find the cheapest netlist that meets the clock at every corner, or else the one with the best slack.

    The result is never worse than the input: no pin gains a slew or load violation, and negative slack does not grow.

    Args:
        design: From `load`, or the result of an earlier `optimize`.
        objective: The cost to lower. "power" is internal, switching and leakage power together.
        method: "auto" sizes globally, then closes timing by the d/2 rounding. "tct" starts with that rounding.
        design_rules: "repair" mends the input's slew and load violations; "keep" only adds none.
        dont_use: Patterns of the library cells not to bring in.
        dont_touch: Patterns of the instances to leave alone.
        margin: The slack to aim for, in ns or as text with a unit.
        time_limit: The seconds after which the best safe result so far is returned.
        effort: How long to search for a lower cost.
        threads: How many to use. By default all cores. The result does not depend on it.
        recovery: If false, change only what timing and design rules need.
        same_footprint: Allow only swaps that leave a layout as it is, such as those of Vt.
        paths: The worst path is traced to each of this many of the worst endpoints.
        progress: Called after each sweep, round and pass.
        restructure: "none" only swaps cells. "buffers" also changes buffers and inverters, swaps symmetric pins and
            clones gates. "logic" also remaps small cones.
        max_fanout: The most cell inputs on a net that restructuring makes. By default the SDC's or the library's
            limit, and else 10.
        hold: "guard" lets no endpoint's hold slack end below the lesser of zero and its own in the input. "auto" does
            so if the netlist is past layout or corners are named.
        allow: Patterns of the delay cells that may come in, though the input does not use them.
        bound: Also prove a lower bound on the cost of any sizing of the result, and on the period if that is missed.

    Raises:
        InputError: A value cannot be used, or no path is constrained.
    """
    session = session_of(design)
    if progress is not None and not callable(progress):
        raise wrong_type("progress", "a function that takes a Step", progress)
    settings = Settings(
        objective=objective,
        dont_use=as_words(dont_use, "dont_use"),
        dont_touch=as_words(dont_touch, "dont_touch"),
        method=method,
        design_rules=design_rules,
        effort=effort,
        margin=measure("the margin", margin, "s", session.design.libraries[0]),
        time_limit=math.inf if time_limit is None else as_number(time_limit, "time_limit"),
        threads=thread_count(threads),
        recovery=recovery,
        same_footprint=same_footprint,
        restructure=restructure,
        max_fanout=None if max_fanout is None else as_count(max_fanout, "the max fanout", 2),
        hold=hold,
        allow=as_words(allow, "allow"),
        bound=bound,
    )
    return runs.sizing(session, settings, as_count(paths, "the number of paths"), progress)


def write_netlist(sizing: Sizing, output: FilePath) -> None:
    """Write the netlist that `optimize` made, all or not at all.

    Args:
        sizing: The result of `optimize`.
        output: The file, which is compressed if its name ends in .gz. With several netlist files, an existing folder.
    """
    if not isinstance(sizing, Sizing):
        raise wrong_type("the first argument", "what vlsi_tct.optimize returns", sizing)
    sources = as_paths(list(sizing.netlists))
    targets = netlist_targets(sources, as_path(output, "output"))
    check_outputs(targets, sources)
    write_outputs(dict(zip(targets, sizing.netlists.values(), strict=True)))


def export_instance(
    design: Design,
    *,
    objective: str,
    dont_use: Iterable[str],
    dont_touch: Iterable[str],
    allow: Iterable[str] = (),
    same_footprint: bool,
    threads: int | None,
) -> tuple[Instance, dict[str, list[str]], tuple[str, ...]]:
    """The design's time-cost model, the cells that its options stand for, and the warnings."""
    from vlsi_tct.opt.sizing.time_cost_model import time_cost_model

    session, warnings = design._session, Warnings()
    settings = Settings(
        objective=objective,
        dont_use=as_words(dont_use),
        dont_touch=as_words(dont_touch),
        allow=as_words(allow),
        same_footprint=same_footprint,
        threads=thread_count(threads),
    )
    problem = runs.prepared(session, settings, warnings)
    if len(session.corners) > 1:
        warnings.add(
            "limits",
            f"an instance has one time for each option, so it describes corner {session.corners[0].name} alone",
        )
    if np.any(problem.choices.uses > 1):
        message = "each use of a module has jobs of its own, so a solution may give them cells that cannot all be had"
        warnings.add("limits", message)
    return *time_cost_model(problem.sizer()), runs.warning_lines(session, warnings)


def netlist_targets(sources: Sequence[Path], output: Path) -> list[Path]:
    if len(sources) == 1 or output == Path(os.devnull):
        return [output] * len(sources)
    return [output / source.name for source in sources]
