"""A loaded design, with the bytes of its files. Edits give a new session, and leave the old one as it is."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vlsi_tct.arguments import measure
from vlsi_tct.constraints.mentions import matches_a_pattern, split_classes
from vlsi_tct.constraints.records import Constraints
from vlsi_tct.constraints.renumbering import renumbered
from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.constraints.simple import from_period, with_period
from vlsi_tct.constraints.wire_rc import read_wire_rc
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.design.cell_classes import cell_classes
from vlsi_tct.design.editing.applying import apply_edits, wished_origins
from vlsi_tct.design.editing.id_map import IdMap, inverse
from vlsi_tct.design.editing.naming import NewNames
from vlsi_tct.design.edits import Edits
from vlsi_tct.design.link import link
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.lefdef.lef_reader import read_lef
from vlsi_tct.formats.lefdef.lef_records import Lef
from vlsi_tct.formats.liberty.corners import Libraries, LibraryJob
from vlsi_tct.formats.spef.reader import read_spef
from vlsi_tct.formats.verilog.reader import Netlist, read_netlist
from vlsi_tct.options import Sources
from vlsi_tct.physical import legalising
from vlsi_tct.physical.fillers import with_fillers_kept
from vlsi_tct.physical.model import Placement
from vlsi_tct.physical.reading import read_placement
from vlsi_tct.power.sources import ActivitySource, read_activity
from vlsi_tct.wires.corners import Corner, corner_designs
from vlsi_tct.wires.source import WireSource


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """All that the files say, on the design as it is now."""

    sources: Sources
    input_files: InputFiles
    libraries: Libraries
    design: LinkedDesign  # at the first corner, which gives units and costs
    constraints: Constraints
    placement: Placement | None
    wires: WireSource
    activity: ActivitySource
    wire_cap: float
    find_cell_classes: Callable[[], Sequence[int]]  # remembers its answer, for all the sessions that share the cells
    warnings: Warnings
    clock_scale: float = 1.0  # by which the clocks of `constraints` differ from those of `sources`
    is_pinned: Bools | None = None  # by instance, once the placement is legal: those that no other cell may shove

    @functools.cached_property
    def corners(self) -> tuple[Corner, ...]:
        """At least one, each with its wires."""
        return self.wires.corners(self.design, self.placement)

    def forget_wires(self) -> None:
        """Free the memory of `corners`."""
        vars(self).pop("corners", None)

    @property
    def rc(self) -> bool:
        """Whether wires are RC trees, or else lumped loads."""
        return self.wires.rc

    @property
    def netlist(self) -> Netlist:
        """As it was read, without the edits."""
        return self.design.hierarchy.netlist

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

    def legalised(self, is_pinned: Bools) -> Session:
        """A placed design, ready for edits."""
        assert self.placement is not None
        is_kept = self.design.decision_kept[self.design.instance_decision]
        is_kept[list(self.constraints.dont_touch)] = True
        placement = legalising.legalised(self.design, with_fillers_kept(self.placement, is_kept), is_pinned)
        return dataclasses.replace(self, placement=placement, is_pinned=is_pinned)

    def widths_that_fit(self, shoving: bool) -> Ints | None:
        """By instance, on a placed design: how wide it can be where it is."""
        if self.placement is None:
            return None
        assert self.is_pinned is not None
        return legalising.room_to_grow(self.design, self.placement, self.is_pinned, shoving)

    def resized(self, decision_cell: Ints) -> Session:
        """With other cells, each of the class of the old one. Raises `NoRoom` if a wider one finds no place."""
        design = dataclasses.replace(self.design, decision_cell=decision_cell)
        if self.placement is None:
            return dataclasses.replace(self, design=design)
        assert self.is_pinned is not None
        placement = _if_all_found_room(legalising.resized(self.design, design, self.placement, self.is_pinned))
        return dataclasses.replace(self, design=design, placement=placement)

    def edited(self, edits: Edits) -> Session:
        """Constraints, positions and activities follow their objects, with no text. May raise `NoRoom`."""
        in_def = self.placement.floorplan.local_names if self.placement else ()
        names = NewNames(self.design, functools.partial(matches_a_pattern, self.constraints), in_def)
        id_map = IdMap(self.design, apply_edits(self.design, edits.bodies, names))
        placement, is_pinned = self.placement, self.is_pinned
        if placement is not None:
            assert is_pinned is not None
            is_pinned = np.append(is_pinned, False)[id_map.instances]
            placement = _if_all_found_room(
                legalising.carried(id_map, placement, wished_origins(edits, id_map), is_pinned)
            )
        return dataclasses.replace(
            self,
            design=id_map.new,
            constraints=renumbered(self.constraints, id_map),
            placement=placement,
            is_pinned=is_pinned,
            activity=self.activity.renumbered(inverse(id_map.nets, self.design.net_count)),
        )

    def with_netlist(self, texts: Sequence[bytes], def_text: bytes | None = None) -> Session:
        """The design if its files held the text of an edited one. The constraints run again, with fresh warnings."""
        again = self._linked_again(self.sources.netlists, texts)
        if self.placement is None:
            return again
        assert def_text is not None and self.sources.def_file
        lef = self.placement.floorplan.lef
        placement = read_placement(again.design, lef, self.sources.def_file, again.warnings, def_text)
        return dataclasses.replace(again, placement=placement)

    def with_netlist_files(self, netlists: Sequence[Path]) -> Session:
        """The same for a netlist that another tool made of this one. A SPEF file is matched with it by name."""
        if self.placement is not None:
            raise InputError("another tool's netlist has no positions in this DEF", self.sources.def_file)
        again = self._linked_again(tuple(netlists), None)
        designs = corner_designs(again.design, self.libraries)
        wires = _read_wires(again.sources, self.input_files, designs, None, again.warnings)
        return dataclasses.replace(again, wires=wires)

    def _linked_again(self, netlists: tuple[Path, ...], texts: Sequence[bytes] | None) -> Session:
        sources, warnings = dataclasses.replace(self.sources, netlists=netlists, top=self.design.top), Warnings()
        design = _link(sources, self.input_files, self.libraries, texts, warnings)[0]
        constraints = _read_constraints(sources, self.input_files, design, warnings)
        has_same_cells = design.cell_index == self.design.cell_index
        return dataclasses.replace(
            self,
            sources=sources,
            design=design,
            constraints=constraints if self.clock_scale == 1 else constraints.with_clocks_scaled(self.clock_scale),
            activity=self.activity.on(design, warnings),
            find_cell_classes=self.find_cell_classes if has_same_cells else _class_finder(design),
            warnings=warnings,
            is_pinned=None,
        )


class NoRoom(Exception):
    """Some cells found no legal place. The message says which, and where."""

    def __init__(self, message: str, instances: Ints) -> None:
        super().__init__(message)
        self.instances = instances  # in the numbers of the design that was asked for


def _if_all_found_room(carried: legalising.Carried) -> Placement:
    if len(carried.no_room):
        raise NoRoom(carried.message, carried.no_room)
    return carried.placement


def _class_finder(design: LinkedDesign) -> Callable[[], Sequence[int]]:
    return functools.cache(functools.partial(cell_classes, design.cells))


def read_session(sources: Sources, library_job: LibraryJob | None = None) -> Session:
    """`library_job` is one that has already started on the libraries of `sources`."""
    (libraries, warnings), files = (library_job or LibraryJob(sources.libs)).result(), InputFiles()
    wire_cap = measure("the wire capacitance", sources.wire_cap, "f", next(iter(libraries.values()))[0])
    designs = _link(sources, files, libraries, None, warnings)
    design, placement = designs[0], None
    constraints = _read_constraints(sources, files, design, warnings)
    if sources.def_file:
        lef = _read_lef(sources, files, warnings)
        placement = read_placement(design, lef, sources.def_file, warnings, files.read(sources.def_file))
    session = Session(
        sources=sources,
        input_files=files,
        libraries=libraries,
        design=design,
        constraints=constraints,
        placement=placement,
        wires=_read_wires(sources, files, designs, placement, warnings),
        activity=read_activity(design, rate=sources.activity, saif=sources.saif, vcd=sources.vcd, warnings=warnings),
        wire_cap=wire_cap,
        find_cell_classes=_class_finder(design),
        warnings=warnings,
    )
    files.note(session.files)
    _warn_of_limits(session)
    return session


def _link(
    sources: Sources, files: InputFiles, libraries: Libraries, texts: Sequence[bytes] | None, warnings: Warnings
) -> list[LinkedDesign]:
    """At each corner."""
    netlist = read_netlist(sources.netlists, sources.defines, warnings, texts=texts, files=files)
    return corner_designs(link(netlist, next(iter(libraries.values())), sources.top, warnings), libraries)


def _read_lef(sources: Sources, files: InputFiles, warnings: Warnings) -> Lef:
    return files.recall("lef", functools.partial(read_lef, sources.lefs, warnings, files.read))


def _read_wires(
    sources: Sources,
    files: InputFiles,
    designs: Sequence[LinkedDesign],
    placement: Placement | None,
    warnings: Warnings,
) -> WireSource:
    spefs = {path: read_spef(path, warnings, files) for path in dict.fromkeys(sources.spefs.values())}
    lef, wire_rcs = None, {}
    if sources.wire_rc:
        lef = _read_lef(sources, files, warnings)
        wire_rcs = read_wire_rc(sources.wire_rc, lef, designs[0].libraries[0], list(sources.libs), warnings, files)
    return WireSource(
        dict(zip(sources.libs, designs, strict=True)),
        warnings,
        spefs={corner: spefs[path] for corner, path in sources.spefs.items()},
        placement=placement,
        lef=lef,
        wire_rcs=wire_rcs,
        delay_model=sources.delay_model,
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
    sources = session.sources
    if sources.spefs and (bare := [corner for corner in sources.libs if corner not in sources.spefs]):
        message = f"no SPEF file is given for corner {' or '.join(bare)}, whose wires are estimated"
        session.warnings.add("limits", message)
    has_estimate = session.constraints.wire_load or session.wire_cap or sources.wire_rc
    if session.corners[0].name not in sources.spefs and not has_estimate:
        extent = "wires without a set_load" if session.constraints.net_load else "wires"
        message = f"with neither SPEF nor a wire load model, {extent} count for nothing"
        session.warnings.add("limits", f"{message}; --lef and --wire-rc, or --wire-cap, give each fanout a wire")
