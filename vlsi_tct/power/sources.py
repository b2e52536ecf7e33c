"""The activities that the user gives, with those of SAIF and VCD files put on the design's nets."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vlsi_tct.core.arrays import Floats, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.formats.activity.records import Recording, ScopePath
from vlsi_tct.formats.activity.saif import read_saif
from vlsi_tct.formats.activity.vcd import read_vcd
from vlsi_tct.formats.liberty.records import Direction


@dataclass(frozen=True, eq=False)
class Annotation:
    """What one file says of some of the design's nets."""

    kind: str  # "saif" or "vcd"
    recording: Recording
    nets: Ints
    density: Floats
    duty: Floats

    @property
    def file(self) -> Path:
        return self.recording.file


@dataclass(frozen=True, eq=False)
class ActivitySource:
    rate: float | None = None  # transitions in a period, for every net but the clocks' that no file names
    annotations: tuple[Annotation, ...] = ()  # a later one wins

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(annotation.file for annotation in self.annotations)

    def on(self, design: LinkedDesign, warnings: Warnings) -> ActivitySource:
        """What the same files say of another netlist of the design."""
        return ActivitySource(
            self.rate, tuple(_annotate(design, each.kind, each.recording, warnings) for each in self.annotations)
        )

    def renumbered(self, new_nets: Ints) -> ActivitySource:
        """`new_nets` has the new number of each net, which is negative if the net is gone."""

        def moved(old: Annotation) -> Annotation:
            stays = new_nets[old.nets] >= 0
            return Annotation(old.kind, old.recording, new_nets[old.nets][stays], old.density[stays], old.duty[stays])

        return ActivitySource(self.rate, tuple(map(moved, self.annotations)))


def read_activity(
    design: LinkedDesign,
    *,
    rate: float | None = None,
    saif: Path | None = None,
    vcd: Path | None = None,
    warnings: Warnings,
) -> ActivitySource:
    files = (("saif", saif, read_saif), ("vcd", vcd, read_vcd))
    return ActivitySource(
        rate, tuple(_annotate(design, kind, read(path), warnings) for kind, path, read in files if path)
    )


def _annotate(design: LinkedDesign, kind: str, recording: Recording, warnings: Warnings) -> Annotation:
    """A net takes the activity of its own name, or else that of one of its pins."""
    root, names = _design_scope(design, recording, warnings), design.names
    by_name: dict[int, int] = {}
    by_pin: dict[int, int] = {}
    for path, signals in recording.scopes.items():
        if path[: len(root)] != root:
            continue
        inside = "/".join(path[len(root) :])
        if (instance := names.find_instance(inside)) is not None:
            index, first = design.cells[design.instance_cell[instance]].pin_index, design.first_pin[instance]
            by_pin.update((design.pin_net[first + index[name]], signals[name]) for name in signals if name in index)
            continue
        for name, signal in signals.items():
            if (net := names.find_net(f"{inside}/{name}" if inside else name)) is not None:
                by_name[net] = signal
    found = by_pin | by_name
    if not found:
        raise _no_match(design, recording)
    inputs = design.pin_net[design.first_port :][design.pin_role[design.first_port :] == Direction.OUTPUT].tolist()
    if 2 * (known := sum(net in found for net in inputs)) < len(inputs):
        message = f"scope {'/'.join(root)} has only {known} of the {len(inputs)} inputs of design {design.top}"
        warnings.add("activity files", f"{message}; is it of another design?", recording.file)
    nets, chosen = np.fromiter(found, np.int64), np.fromiter(found.values(), np.int64)
    return Annotation(kind, recording, nets, recording.density[chosen], recording.duty[chosen])


def _design_scope(design: LinkedDesign, recording: Recording, warnings: Warnings) -> ScopePath:
    """The scope that has the most of the top module's nets and instances."""
    top = design.names.scopes[0]
    scores = Counter({path: sum(name in top.nets for name in signals) for path, signals in recording.scopes.items()})
    for path in {inner[:depth] for inner in recording.scopes for depth in range(1, len(inner) + 1)}:
        if path[-1] in top.instances or path[-1] in top.children:
            scores[path[:-1]] += 1
    most = max(scores.values(), default=0)
    if not most:
        raise _no_match(design, recording)
    best, *others = sorted(
        (path for path, score in scores.items() if score == most), key=lambda path: (-len(path), path)
    )
    if rivals := [path for path in others if path != best[: len(path)]]:
        message = f"scopes {'/'.join(best)} and {'/'.join(rivals[0])} fit {design.top} equally; the first is used"
        warnings.add("activity files", message, recording.file)
    return best


def _no_match(design: LinkedDesign, recording: Recording) -> InputError:
    listed = ", ".join("/".join(path) or "the outermost" for path in sorted(recording.scopes, key=len)[:3])
    has = f"its scopes, such as {listed}," if listed else "its scopes"
    return InputError(f"none of {has} has a port, a net or a pin of design {design.top}", recording.file)
