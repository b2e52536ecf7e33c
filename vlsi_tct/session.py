"""A loaded design, with the bytes of its files. Edits give a new session, and leave the old one as it is."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vlsi_tct.arguments import as_count, measure
from vlsi_tct.constraints.mentions import matches_a_pattern, split_classes
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.constraints.renumbering import renumbered
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.constraints.simple import from_period, with_period
from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.core.threads import available_cores
from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.editing.applying import apply_edits
from vlsi_tct.design.editing.id_map import IdMap, inverse
from vlsi_tct.design.editing.naming import NewNames
from vlsi_tct.design.edits import Edits
from vlsi_tct.design.link import link
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Library
from vlsi_tct.formats.spef.reader import read_spef
from vlsi_tct.formats.verilog.reader import Netlist, read_netlist
from vlsi_tct.options import Sources
from vlsi_tct.physical.model import Placement
from vlsi_tct.power.sources import ActivitySource, read_activity
from vlsi_tct.wires.corners import Corner, corner_designs
from vlsi_tct.wires.parasitics import annotate
from vlsi_tct.wires.rc_trees import rc_trees

Libraries = Mapping[str, tuple[Library, ...]]  # by corner


def thread_count(threads: int | None) -> int:
    """More threads than cores would only wait for each other."""
    cores = available_cores()
    return cores if threads is None else min(as_count(threads, "the number of threads", 1), cores)


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """All that the files say, on the design as it is now."""

    sources: Sources
    input_files: InputFiles
    libraries: Libraries
    corners: tuple[Corner, ...]  # at least one; the first gives units and costs
    constraints: Constraints
    placement: Placement | None
    activity: ActivitySource
    wire_cap: float
    rc: bool  # whether wires are RC trees, or else lumped loads
    find_cell_classes: Callable[[], Sequence[int]]  # remembers its answer, for all the sessions that share the cells
    warnings: Warnings
    clock_scale: float = 1.0  # by which the clocks of `constraints` differ from those of `sources`

    @property
    def design(self) -> LinkedDesign:
        return self.corners[0].design

    @property
    def netlist(self) -> Netlist:
        """As it was read, without the edits."""
        return self.design.hierarchy.netlist

    @property
    def parasitics(self) -> Floats | None:
        return self.corners[0].parasitics

    @property
    def has_corners(self) -> bool:
        return self.sources.has_corners

    @functools.cached_property
    def classes(self) -> Sequence[int]:
        return split_classes(self.find_cell_classes(), self.constraints)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read, as it was named."""
        sources, files = self.sources, [source.path for source in self.netlist.sources]
        for library in (library for own in self.libraries.values() for library in own):
            files += [library.file, *(cell.file for cell in library.cells)]
        files += [*map(Path, self.constraints.files), *sources.spefs.values(), *sources.lefs]
        files += filter(None, (sources.def_file, sources.wire_rc, sources.saif, sources.vcd))
        return tuple(dict.fromkeys(files))

    @property
    def has_propagated_clock(self) -> bool:
        return bool(self.constraints.propagated_pins) or any(clock.propagated for clock in self.constraints.clocks)

    @property
    def is_post_layout(self) -> bool:
        return bool(self.sources.spefs) or self.has_propagated_clock

    def with_clocks_scaled(self, factor: float) -> Session:
        """Every period and waveform times `factor`. Port delays, latencies and max delays stay as they are."""
        constraints = self.constraints.with_clocks_scaled(factor)
        return dataclasses.replace(self, constraints=constraints, clock_scale=self.clock_scale * factor)

    def with_wire_load_of(self, other: Session) -> Session:
        hold = self.constraints.hold
        hold = hold and dataclasses.replace(hold, wire_load=other.constraints.for_hold().wire_load)
        constraints = dataclasses.replace(self.constraints, wire_load=other.constraints.wire_load, hold=hold)
        return dataclasses.replace(self, constraints=constraints)

    def resized(self, decision_cell: Ints) -> Session:
        """With other cells, each of the class of the old one."""
        designs = (dataclasses.replace(corner.design, decision_cell=decision_cell) for corner in self.corners)
        corners = (dataclasses.replace(c, design=design) for c, design in zip(self.corners, designs, strict=True))
        return dataclasses.replace(self, corners=tuple(corners))

    def edited(self, edits: Edits) -> Session:
        """Constraints, wires and activities follow their objects. No text is written or read."""
        names = NewNames(self.design, functools.partial(matches_a_pattern, self.constraints))
        design = apply_edits(self.design, edits.bodies, names)
        id_map = IdMap(self.design, design)
        designs = [design, *(_at_corner(design, corner.design) for corner in self.corners[1:])]
        return dataclasses.replace(
            self,
            corners=_corners(self.sources, self.input_files, designs, self.rc, Warnings()),
            constraints=renumbered(self.constraints, id_map),
            activity=self.activity.renumbered(inverse(id_map.nets, self.design.net_count)),
        )

    def with_netlist(self, texts: Sequence[bytes]) -> Session:
        """The design if its netlist files held `texts`. The constraints are run again, with fresh warnings."""
        return self._again(self.sources.netlists, texts)

    def with_netlist_files(self, netlists: Sequence[Path]) -> Session:
        """Like `with_netlist`, for another netlist of the same design."""
        return self._again(tuple(netlists), None)

    def _again(self, netlists: tuple[Path, ...], texts: Sequence[bytes] | None) -> Session:
        sources = dataclasses.replace(self.sources, netlists=netlists, top=self.design.top)
        again = _read_design(sources, self.input_files, self.libraries, texts, Warnings(), self)
        return again if self.clock_scale == 1 else again.with_clocks_scaled(self.clock_scale)


def _at_corner(design: LinkedDesign, corner: LinkedDesign) -> LinkedDesign:
    return dataclasses.replace(design, libraries=corner.libraries, cells=corner.cells)


def read_session(sources: Sources) -> Session:
    warnings = Warnings()
    libraries = {corner: tuple(read_libraries(paths, warnings)) for corner, paths in sources.libs.items()}
    return _read_design(sources, InputFiles(), libraries, None, warnings)


def _read_design(
    sources: Sources,
    files: InputFiles,
    libraries: Libraries,
    texts: Sequence[bytes] | None,
    warnings: Warnings,
    earlier: Session | None = None,
) -> Session:
    first = next(iter(libraries.values()))
    wire_cap = measure("the wire capacitance", sources.wire_cap, "f", first[0])
    netlist = read_netlist(sources.netlists, sources.defines, warnings, texts=texts)
    designs = corner_designs(link(netlist, first, sources.top, warnings), libraries)
    design, constraints = designs[0], _read_constraints(sources, files, designs[0], warnings)
    spefs = [
        files.recall(("spef", path), functools.partial(read_spef, path, warnings)) for path in sources.spefs.values()
    ]
    rc = any(spef.has_resistors for spef in spefs) if sources.delay_model == "auto" else sources.delay_model == "rc"
    has_same_cells = earlier is not None and earlier.design.cell_index == design.cell_index
    session = Session(
        sources=sources,
        input_files=files,
        libraries=libraries,
        corners=_corners(sources, files, designs, rc, warnings),
        constraints=constraints,
        placement=None,
        activity=earlier.activity.on(design, warnings)
        if earlier
        else read_activity(design, rate=sources.activity, saif=sources.saif, vcd=sources.vcd, warnings=warnings),
        wire_cap=wire_cap,
        rc=rc,
        find_cell_classes=earlier.find_cell_classes
        if earlier and has_same_cells
        else functools.cache(functools.partial(cell_classes, design.cells)),
        warnings=warnings,
    )
    files.note(session.files)
    _warn_of_limits(session)
    return session


def _corners(
    sources: Sources, files: InputFiles, designs: Sequence[LinkedDesign], rc: bool, warnings: Warnings
) -> tuple[Corner, ...]:
    spefs = {
        path: files.recall(("spef", path), functools.partial(read_spef, path, warnings))
        for path in sources.spefs.values()
    }
    wires = {
        path: (annotate(designs[0], spef, warnings), rc_trees(designs[0], spef, warnings) if rc else None)
        for path, spef in spefs.items()
    }
    return tuple(
        Corner(name, design, *wires[sources.spefs[name]]) if name in sources.spefs else Corner(name, design)
        for name, design in zip(sources.libs, designs, strict=True)
    )


def _read_constraints(sources: Sources, files: InputFiles, design: LinkedDesign, warnings: Warnings) -> Constraints:
    period = None if sources.period is None else measure("the period", sources.period, "s", design.libraries[0])
    if period == 0:
        raise InputError("the period must be more than zero")
    if period is not None and not sources.sdcs:
        return from_period(design, period, sources.clock, warnings, default_wire_load=sources.default_wire_load)
    constraints = read_sdc(sources.sdcs, design, warnings, default_wire_load=sources.default_wire_load, files=files)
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
