"""The results of `compare` and `sweep`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One netlist, timed at one period. A period is that of the fastest clock; the others are scaled with it."""

    period_ns: float
    wns_ns: float
    tns_ns: float
    hold_wns_ns: float | None = None
    worst_corner: str = ""  # empty if there is only one
    area: float
    leakage_w: float
    power_w: float = 0.0
    wire_length_um: float | None = None
    violations: int  # of slew and load limits
    cost_bound: float | None = None  # as in `Sizing`
    netlists: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)  # of a sweep's point
    def_text: bytes | None = field(default=None, repr=False, compare=False)  # likewise, on a placed design

    @property
    def met(self) -> bool:
        """Whether setup is met at this period."""
        return self.wns_ns >= 0


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row of a comparison. A tool that gave no netlist has a `failure`, and no figures."""

    name: str
    parent: str = ""  # the entry whose netlist vlsi-tct optimised to get this one
    restructure: str = "none"  # what vlsi-tct was allowed, beyond swaps
    sized_for_ns: float | None = None  # the period that it was optimised for
    shortest_period_ns: float | None = None  # that this netlist meets; none if the period does not decide that
    figures: Figures | None = None  # with the clocks as they were given
    seconds: float | None = field(default=None, compare=False)  # of this step alone, if it was run here
    failure: str = ""
    netlists: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)  # the text, by file
    def_text: bytes | None = field(default=None, repr=False, compare=False)  # of a placed design that was optimised


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The result of `compare`."""

    top: str
    objective: str
    period_ns: float  # as the constraints give it
    entries: tuple[Entry, ...]  # the input, then vlsi-tct with the clocks as they were given, then the rest
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The result of `sweep`."""

    top: str
    objective: str
    period_ns: float  # as the constraints give it
    input: Figures  # at the shortest period that it meets, if there is one
    points: tuple[Figures, ...]  # the input optimised for each period, shortest first
    shortest_period_ns: float | None  # of the points that meet timing
    warnings: tuple[str, ...]
    period_bound_ns: float | None = None  # with `--bound`: no sizing of the input meets a shorter period
    bound_note: str = ""
    restructure: str = "none"  # unless it is "none", each point's bound holds for that point's structure alone
