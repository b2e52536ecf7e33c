"""Reading a design's files once, for any number of analyses and sizings."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vlsi_tct import units
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.constraints.simple import from_period
from vlsi_tct.design import model
from vlsi_tct.design.equivalence import cell_classes
from vlsi_tct.design.link import link
from vlsi_tct.design.parasitics import annotate
from vlsi_tct.errors import InputError, Warnings
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Library
from vlsi_tct.formats.spef.reader import read_spef
from vlsi_tct.formats.verilog.reader import Netlist, read_netlist
from vlsi_tct.timing.layout import Array
from vlsi_tct.timing.threads import available_cores

FilePath = str | os.PathLike[str]
Quantity = float | str  # a number in ns or pF, or text such as "400ps"; bare text is in the first library's unit


def as_paths(files: FilePath | Iterable[FilePath]) -> tuple[Path, ...]:
    return (Path(files),) if isinstance(files, str | os.PathLike) else tuple(map(Path, files))


def as_words(words: Iterable[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(words)


def thread_count(threads: int | None) -> int:
    """More threads than cores would only wait for each other."""
    if threads is not None and threads < 1:
        raise InputError(f"the number of threads must be at least 1, not {threads}")
    return min(threads or available_cores(), available_cores())


def measure(name: str, value: Quantity, base: str, library: Library) -> float:
    """`value` in ns or pF, for a `base` of "s" or "f"."""
    try:
        bare = library.time_unit if base == "s" else library.capacitance_unit
        number = units.quantity(value, base, bare) if isinstance(value, str) else float(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 <= number < math.inf:
        raise InputError(f"{name} must be zero or more, not {value}")
    return number


@dataclass(frozen=True, kw_only=True)
class Sources:
    netlists: tuple[Path, ...]
    sdc: Path | None
    period: Quantity | None
    clock: str | None
    top: str | None
    spef: Path | None
    defines: tuple[str, ...]
    wire_cap: Quantity


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that the files say."""

    sources: Sources
    netlist: Netlist
    design: model.LinkedDesign
    constraints: Constraints
    parasitics: Array | None
    wire_cap: float
    warnings: Warnings

    @functools.cached_property
    def classes(self) -> Sequence[int]:
        return cell_classes(self.design.cells)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read."""
        files = [source.path for source in self.netlist.sources]
        for library in self.design.libraries:
            files += [library.file, *(cell.file for cell in library.cells)]
        return tuple(dict.fromkeys([*files, *map(Path, self.constraints.files), *filter(None, [self.sources.spef])]))

    @property
    def past_layout(self) -> bool:
        propagated = self.constraints.propagated_pins or any(clock.propagated for clock in self.constraints.clocks)
        return self.parasitics is not None or bool(propagated)

    def with_clocks_scaled(self, factor: float) -> Inputs:
        """Every period and waveform times `factor`. Port delays, latencies and max delays stay as they are."""
        clocks = [
            dataclasses.replace(c, period=c.period * factor, waveform=(c.waveform[0] * factor, c.waveform[1] * factor))
            for c in self.constraints.clocks
        ]
        return dataclasses.replace(self, constraints=dataclasses.replace(self.constraints, clocks=clocks))


def read_inputs(sources: Sources, libraries: Sequence[Path] | tuple[Library, ...]) -> Inputs:
    """`libraries` are files, or those of another design, which need not be read again."""
    if not sources.netlists or not libraries:
        raise InputError("give a netlist and at least one Liberty file")
    if (sources.sdc is None) == (sources.period is None):
        raise InputError("give either an SDC file or a period")
    if sources.clock is not None and sources.period is None:
        raise InputError("a clock port goes with a period, not with an SDC file")
    warnings = Warnings()
    known = tuple(library for library in libraries if isinstance(library, Library))
    known = known or read_libraries([path for path in libraries if isinstance(path, Path)], warnings)
    wire_cap = measure("the wire capacitance", sources.wire_cap, "f", known[0])
    netlist = read_netlist(sources.netlists, sources.defines, warnings)
    design = link(netlist, known, sources.top, warnings)
    if sources.sdc is not None:
        constraints = read_sdc(sources.sdc, design, warnings)
    elif period := measure("the period", sources.period or 0.0, "s", known[0]):
        constraints = from_period(design, period, sources.clock, warnings)
    else:
        raise InputError("the period must be more than zero")
    parasitics = annotate(design, read_spef(sources.spef, warnings), warnings) if sources.spef else None
    inputs = Inputs(sources, netlist, design, constraints, parasitics, wire_cap, warnings)
    _warn_of_limits(inputs)
    return inputs


def _warn_of_limits(inputs: Inputs) -> None:
    if inputs.past_layout:
        message = "this netlist is past layout, and hold is not checked: check it again after sizing"
        inputs.warnings.add("limits", f"{message}. Its delay cells are kept")
    if inputs.parasitics is None and not (inputs.constraints.wire_load or inputs.wire_cap):
        extent = "wires without a set_load" if inputs.constraints.net_load else "wires"
        message = f"with neither SPEF nor a wire load model, {extent} count for nothing"
        inputs.warnings.add("limits", f"{message}; --wire-cap gives each fanout a capacitance")
