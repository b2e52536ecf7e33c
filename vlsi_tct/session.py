"""Reading a design's files once, for any number of analyses and sizings."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vlsi_tct.arguments import Quantity, as_count, measure
from vlsi_tct.constraints.mentions import split_classes
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.constraints.simple import from_period, with_period
from vlsi_tct.core.arrays import Floats
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.threads import available_cores
from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.link import link
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Library
from vlsi_tct.formats.spef.reader import read_spef
from vlsi_tct.formats.verilog.reader import Netlist, read_netlist
from vlsi_tct.power.sources import ActivitySource, read_activity
from vlsi_tct.wires.corners import Corner, corner_designs
from vlsi_tct.wires.parasitics import annotate
from vlsi_tct.wires.rc_trees import rc_trees

ONLY_CORNER = "default"  # the name of the corner that `--lib` gives
DELAY_MODELS = ("auto", "lumped", "rc")
Libraries = Mapping[str, tuple[Library, ...]]  # by corner


def thread_count(threads: int | None) -> int:
    """More threads than cores would only wait for each other."""
    cores = available_cores()
    return cores if threads is None else min(as_count(threads, "the number of threads", 1), cores)


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The arguments of `load`."""

    netlists: tuple[Path, ...]
    libs: Mapping[str, tuple[Path, ...]]  # by corner
    has_corners: bool = False  # whether the user named them
    sdcs: tuple[Path, ...] = ()
    period: Quantity | None = None
    clock: str | None = None
    top: str | None = None
    spefs: Mapping[str, Path] = dataclasses.field(default_factory=dict)  # by corner
    defines: tuple[str, ...] = ()
    wire_cap: Quantity = 0.0
    default_wire_load: bool = True
    delay_model: str = "auto"
    activity: float | None = None
    saif: Path | None = None
    vcd: Path | None = None

    def __post_init__(self) -> None:
        if not self.netlists or not self.libs or not all(self.libs.values()):
            raise InputError("give a netlist and at least one Liberty file" + " for each corner" * self.has_corners)
        if not self.sdcs and self.period is None:
            raise InputError("give either an SDC file or a period")
        if self.clock is not None and self.period is None:
            raise InputError("naming a clock goes with a period, not with an SDC file alone")
        for corner, spef in self.spefs.items():
            if corner not in self.libs:
                known = f"the corners are {', '.join(self.libs)}" if self.has_corners else "no corner is named"
                raise InputError(f"this SPEF file is for corner {corner}, but {known}", spef)
        if self.delay_model not in DELAY_MODELS:
            raise InputError(f"delay_model is {self.delay_model!r}, not one of {', '.join(DELAY_MODELS)}")
        if self.activity is not None and not 0 <= self.activity < math.inf:
            raise InputError(f"the activity must be zero or more transitions a period, not {self.activity:g}")

    @property
    def sdc(self) -> Path | None:
        """The file to name in a message about the constraints as a whole."""
        return self.sdcs[0] if self.sdcs else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """All that the files say."""

    sources: Sources
    libraries: Libraries
    netlist: Netlist
    design: LinkedDesign  # at the first corner, which gives units and costs
    corners_as_read: tuple[Corner, ...]
    constraints: Constraints
    wire_cap: float
    rc: bool  # whether wires are RC trees, or else lumped loads
    find_activity: Callable[[], ActivitySource]  # reads its files once, on the first call
    warnings: Warnings
    clock_scale: float = 1.0  # by which the clocks of `constraints` differ from those of `sources`

    @functools.cached_property
    def corners(self) -> tuple[Corner, ...]:
        """At least one. They follow `design`, which may have been replaced by one whose instances have other cells."""
        first, *others = self.corners_as_read
        cells = self.design.decision_cell
        return (
            dataclasses.replace(first, design=self.design),
            *(dataclasses.replace(c, design=dataclasses.replace(c.design, decision_cell=cells)) for c in others),
        )

    @property
    def parasitics(self) -> Floats | None:
        return self.corners[0].parasitics

    @property
    def activity(self) -> ActivitySource:
        return self.find_activity()

    @property
    def has_corners(self) -> bool:
        return self.sources.has_corners

    @functools.cached_property
    def classes(self) -> Sequence[int]:
        return split_classes(cell_classes(self.design.cells), self.constraints)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read."""
        files = [source.path for source in self.netlist.sources]
        for library in (library for own in self.libraries.values() for library in own):
            files += [library.file, *(cell.file for cell in library.cells)]
        files += [*map(Path, self.constraints.files), *self.sources.spefs.values()]
        return tuple(dict.fromkeys([*files, *filter(None, (self.sources.saif, self.sources.vcd))]))

    @property
    def is_post_layout(self) -> bool:
        propagated = self.constraints.propagated_pins or any(clock.propagated for clock in self.constraints.clocks)
        return bool(self.sources.spefs or propagated)

    def with_clocks_scaled(self, factor: float) -> Session:
        """Every period and waveform times `factor`. Port delays, latencies and max delays stay as they are."""
        constraints = self.constraints.with_clocks_scaled(factor)
        return dataclasses.replace(self, constraints=constraints, clock_scale=self.clock_scale * factor)

    def with_netlist(self, texts: Sequence[bytes]) -> Session:
        """The design if its netlist files held `texts`. All but the libraries is read again, with fresh warnings."""
        return self._again(self.sources.netlists, texts)

    def with_netlist_files(self, netlists: Sequence[Path]) -> Session:
        """Like `with_netlist`, for another netlist of the same design."""
        return self._again(tuple(netlists), None)

    def check_readable_again(self) -> None:
        """A pipe would be empty the second time, and its constraints would be lost."""
        sources = self.sources
        for path in (*map(Path, self.constraints.files), *sources.spefs.values(), sources.saif, sources.vcd):
            if path is not None and path.exists() and not (path.is_file() or path.is_char_device()):
                raise InputError("this must be read again for a changed netlist, so it cannot be a pipe", path)

    def _again(self, netlists: tuple[Path, ...], texts: Sequence[bytes] | None) -> Session:
        self.check_readable_again()
        sources = dataclasses.replace(self.sources, netlists=netlists, top=self.design.top)
        again = _read_design(sources, self.libraries, texts, Warnings())
        return again if self.clock_scale == 1 else again.with_clocks_scaled(self.clock_scale)


def read_session(sources: Sources) -> Session:
    warnings = Warnings()
    libraries = {corner: tuple(read_libraries(paths, warnings)) for corner, paths in sources.libs.items()}
    session = _read_design(sources, libraries, None, warnings)
    session.find_activity()  # a bad file is heard of at once
    return session


def _read_design(sources: Sources, libraries: Libraries, texts: Sequence[bytes] | None, warnings: Warnings) -> Session:
    first = next(iter(libraries.values()))
    wire_cap = measure("the wire capacitance", sources.wire_cap, "f", first[0])
    netlist = read_netlist(sources.netlists, sources.defines, warnings, texts=texts)
    designs = corner_designs(link(netlist, first, sources.top, warnings), libraries)
    constraints = _read_constraints(sources, designs[0], warnings)
    spefs = {path: read_spef(path, warnings) for path in dict.fromkeys(sources.spefs.values())}
    has_resistors = any(spef.has_resistors for spef in spefs.values())
    rc = has_resistors if sources.delay_model == "auto" else sources.delay_model == "rc"
    wires = {
        path: (annotate(designs[0], spef, warnings), rc_trees(designs[0], spef, warnings) if rc else None)
        for path, spef in spefs.items()
    }
    corners = tuple(
        Corner(name, design, *wires[sources.spefs[name]]) if name in sources.spefs else Corner(name, design)
        for name, design in zip(libraries, designs, strict=True)
    )
    activity: dict[str, Any] = {"rate": sources.activity, "saif": sources.saif, "vcd": sources.vcd}
    session = Session(
        sources=sources,
        libraries=libraries,
        netlist=netlist,
        design=designs[0],
        corners_as_read=corners,
        constraints=constraints,
        wire_cap=wire_cap,
        rc=rc,
        find_activity=functools.cache(functools.partial(read_activity, designs[0], **activity, warnings=warnings)),
        warnings=warnings,
    )
    _warn_of_limits(session)
    return session


def _read_constraints(sources: Sources, design: LinkedDesign, warnings: Warnings) -> Constraints:
    period = None if sources.period is None else measure("the period", sources.period, "s", design.libraries[0])
    if period == 0:
        raise InputError("the period must be more than zero")
    if period is not None and not sources.sdcs:
        return from_period(design, period, sources.clock, warnings, default_wire_load=sources.default_wire_load)
    constraints = read_sdc(sources.sdcs, design, warnings, default_wire_load=sources.default_wire_load)
    return constraints if period is None else with_period(constraints, period, sources.clock)


def _warn_of_limits(session: Session) -> None:
    if session.sources.spefs and (bare := [corner.name for corner in session.corners if corner.parasitics is None]):
        session.warnings.add(
            "limits", f"no SPEF file is given for corner {' or '.join(bare)}, whose wires are estimated"
        )
    if session.parasitics is None and not (session.constraints.wire_load or session.wire_cap):
        extent = "wires without a set_load" if session.constraints.net_load else "wires"
        message = f"with neither SPEF nor a wire load model, {extent} count for nothing"
        session.warnings.add("limits", f"{message}; --wire-cap gives each fanout a capacitance")
