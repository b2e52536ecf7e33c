"""Every input and option, declared once.

A field's declaration gives its flag, its help, its entry in the API's docstring and in the manual, and the check of its
value. Nothing slow is imported here, since `--help` reads this.
"""

# ruff: noqa: RUF009  (each call returns a dataclasses.field)

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from vlsi_tct.arguments import (
    EVERY_CORNER,
    Budget,
    Kind,
    Option,
    Quantity,
    as_budget,
    checked_fields,
    declared,
    group,
    measure,
)
from vlsi_tct.core.errors import InputError

if TYPE_CHECKING:
    from vlsi_tct.formats.liberty.records import Library

ONLY_CORNER = "default"  # the name of the corner that `--lib` gives
CHECKS = ("setup", "hold", "unconstrained")  # whose paths `report` can show
_Function = TypeVar("_Function", bound=Callable[..., Any])

_input, _placement, _wires = group("inputs"), group("placement"), group("wires")
_activity = group("activity, for power")


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The arguments of `load`."""

    netlists: tuple[Path, ...] = _input(
        "NETLIST", Kind.FILES, (), "gate-level Verilog, in one file or several", "netlist"
    )
    plain_libs: tuple[Path, ...] = _input(
        "--lib LIB", Kind.FILES, (), "Liberty files; the first gives the SDC's units", "libs"
    )
    corners: Mapping[str, tuple[Path, ...]] = _input(
        "--corner NAME=LIB[,LIB...]",
        Kind.FILES_BY_CORNER,
        {},
        "in place of --lib, the Liberty files of each named corner; the first gives units and costs",
        "corners",
    )
    sdcs: tuple[Path, ...] = _input("--sdc SDC", Kind.FILES, (), "the timing constraints, read in order as one script")
    period: Quantity | None = _input(
        "--period TIME",
        Kind.TEXT,
        None,
        "without --sdc, one clock and zero port delays; with it, the period that its fastest clock is scaled to",
    )
    clock: str | None = _input(
        "--clock NAME",
        Kind.TEXT,
        None,
        "what --period is for: a port (default: the only one that clocks registers), or a clock of the SDC",
    )
    top: str | None = _input(
        "--top NAME", Kind.TEXT, None, "the top module (default: the only one that nothing instantiates)"
    )
    defines: tuple[str, ...] = _input("--define NAME[=VALUE]", Kind.WORDS, (), "Verilog macros", "defines")

    lefs: tuple[Path, ...] = _placement(
        "--lef LEF",
        Kind.FILES,
        (),
        "the technology and the cells' shapes; without --def, they give a wire for each fanout",
        "lefs",
    )
    def_file: Path | None = _placement(
        "--def DEF", Kind.FILE, None, "the positions of the netlist's instances; needs --lef and --wire-rc", "def_file"
    )
    wire_rc: Path | None = _placement(
        "--wire-rc TCL",
        Kind.FILE,
        None,
        "the wires' resistance and capacitance, as OpenROAD's set_layer_rc and set_wire_rc; needs --lef",
    )

    spefs: Mapping[str, Path] = _wires(
        "--spef [NAME=]SPEF", Kind.FILE_BY_CORNER, {}, "parasitics, for every corner or for a named one"
    )
    delay_model: str = _wires(
        "--delay-model",
        ("auto", "lumped", "rc"),
        "auto",
        "a wire as one load or as an RC tree; auto is rc with --def, or if a SPEF file has resistors",
    )
    wire_cap: Quantity = _wires(
        "--wire-cap CAP", Kind.TEXT, 0.0, "wire capacitance for each fanout of a net, in place of a wire load model"
    )
    default_wire_load: bool = _wires(
        "--no-default-wire-load",
        Kind.SWITCH,
        True,
        "whether a library's default wire load model applies if the SDC names none; in a current OpenSTA it does not",
        "default_wire_load",
    )

    activity: float | None = _activity(
        "--activity RATE",
        Kind.NUMBER,
        None,
        "transitions a period, at every pin but the clocks' and those that a file names",
    )
    saif: Path | None = _activity("--saif FILE", Kind.FILE, None, "activities from a simulation, as SAIF")
    vcd: Path | None = _activity(
        "--vcd FILE", Kind.FILE, None, "the same as a value change dump, which wins over --saif"
    )

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Sources:
        """From the arguments of `load`, by name."""
        values = checked_fields(cls, given)
        if shared := values.get("spefs", {}).pop(EVERY_CORNER, None):
            values["spefs"] = dict.fromkeys(values.get("corners") or [ONLY_CORNER], shared) | values["spefs"]
        return cls(**values)

    def __post_init__(self) -> None:
        if self.corners and self.plain_libs:
            raise InputError("corners stand in place of libraries: give each corner all of its Liberty files")
        if not self.netlists or not all(self.libs.values()):
            raise InputError(
                f"give a netlist and at least one Liberty file{' for each corner' if self.corners else ''}"
            )
        if not self.sdcs and self.period is None:
            raise InputError("give either an SDC file or a period")
        if self.clock is not None and self.period is None:
            raise InputError("naming a clock goes with a period, not with an SDC file alone")
        for corner, spef in self.spefs.items():
            if corner not in self.libs:
                known = f"the corners are {', '.join(self.libs)}" if self.corners else "no corner is named"
                raise InputError(f"this SPEF file is for corner {corner}, but {known}", spef)
        if self.activity is not None and not 0 <= self.activity < math.inf:
            raise InputError(f"the activity must be zero or more transitions a period, not {self.activity:g}")
        self._check_placement()

    def _check_placement(self) -> None:
        needed = {"the cells' shapes (--lef)": self.lefs, "the wires' values (--wire-rc)": self.wire_rc}
        given = self.def_file or self.wire_rc or next(iter(self.lefs), None)
        if given and (missing := [what for what, files in needed.items() if not files]):
            raise InputError(f"to estimate wires from this file, also give {' and '.join(missing)}", given)
        if self.def_file and self.wire_cap:
            raise InputError(
                "positions give each net its wire, so a capacitance for each fanout (--wire-cap) has no use",
                self.def_file,
            )

    @property
    def libs(self) -> Mapping[str, tuple[Path, ...]]:
        """By corner."""
        return self.corners or {ONLY_CORNER: self.plain_libs}

    @property
    def has_corners(self) -> bool:
        """Whether the user named them."""
        return bool(self.corners)

    @property
    def sdc(self) -> Path | None:
        """The file to name in a message about the constraints as a whole."""
        return self.sdcs[0] if self.sdcs else None


_goal, _change, _search = group("goals"), group("what may change"), group("search")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `optimize`. Times are in ns."""

    objective: str = _goal(
        "--objective",
        ("area", "leakage", "power"),
        "area",
        "the cost to lower; power is internal, switching and leakage together",
    )
    margin: float = _goal("--margin TIME", Kind.TEXT, 0.0, "the setup slack to aim for")
    max_cost: Budget | None = _goal(
        "--max-cost VALUE",
        Kind.TEXT,
        None,
        "find the best timing within this cost: an area, a power such as 12uW, or a share of the input's such as 110%",
    )
    min_period: bool = _goal(
        "--min-period",
        Kind.SWITCH,
        False,
        "search for the shortest clock period that can be met, within --max-cost if given",
    )
    hold: str = _goal(
        "--hold",
        ("auto", "repair", "guard", "ignore"),
        "auto",
        "repair hold, only keep it from getting worse, or ignore it; auto repairs where a clock is propagated and "
        "--restructure allows new cells, and else guards it post-layout, or with --corner or --hold-margin",
    )
    hold_margin: float = _goal("--hold-margin TIME", Kind.TEXT, 0.0, "the hold slack to aim for")
    design_rules: str = _goal(
        "--design-rules", ("repair", "keep"), "repair", "repair the input's slew and load violations, or only add none"
    )
    recovery: bool = _goal(
        "--recovery",
        Kind.YES_OR_NO,
        True,
        "whether to lower the cost too, or to change only what timing and design rules need "
        "(default: lower it, unless both --def and --spef are given)",
    )

    restructure: str = _change(
        "--restructure",
        ("none", "buffers", "logic"),
        "none",
        "none only swaps cells; buffers also changes buffers and inverters, swaps symmetric pins and clones gates; "
        "logic also remaps small cones",
    )
    max_fanout: int | None = _change(
        "--max-fanout N",
        Kind.COUNT,
        None,
        "the most cell inputs on a net that restructuring makes (default: the SDC's or the library's limit, "
        "or else 10, and 32 with --def)",
        least=2,
    )
    max_changes: int | None = _change(
        "--max-changes N", Kind.COUNT, None, "the most instances to add, remove, move, resize or reconnect"
    )
    dont_use: tuple[str, ...] = _change("--dont-use GLOB", Kind.WORDS, (), "cells not to bring in")
    dont_touch: tuple[str, ...] = _change("--dont-touch GLOB", Kind.WORDS, (), "instances to leave alone")
    allow: tuple[str, ...] = _change(
        "--allow GLOB",
        Kind.WORDS,
        (),
        "delay cells that may come in as plain buffers, though the input does not use them",
    )
    same_footprint: bool = _change(
        "--same-footprint", Kind.SWITCH, False, "allow only swaps that leave a layout as it is, such as those of Vt"
    )

    method: str = _search(
        "--method",
        ("auto", "tct"),
        "auto",
        "auto sizes globally, then closes timing by the d/2 rounding; tct starts with that rounding",
    )
    effort: str = _search("--effort", ("normal", "low", "high"), "normal", "how long to search for a lower cost")
    time_limit: float = _search(
        "--time-limit SECONDS", Kind.SECONDS, math.inf, "end after this many seconds, with the best safe result so far"
    )
    bound: bool = _search(
        "--bound",
        Kind.SWITCH,
        False,
        "also give a lower bound on the cost of any sizing of the result, and on the period if that is missed",
    )
    threads: int = _search(
        "--threads N", Kind.COUNT, 1, "how many to use; the result does not depend on it (default: all cores)", least=1
    )

    @classmethod
    def checked(cls, given: Mapping[str, Any], sources: Sources, library: Library) -> Settings:
        """From the arguments of `optimize`, by name. `library` gives the unit of a bare time."""
        values = checked_fields(cls, given)
        for name in ("margin", "hold_margin"):
            values[name] = measure(f"the {name.replace('_', ' ')}", values.get(name, 0.0), "s", library)
        if "max_cost" in values:
            values["max_cost"] = as_budget(values["max_cost"], values.get("objective", cls.objective))
        values["recovery"] = bool(values.get("recovery", not (sources.def_file and sources.spefs)))
        return cls(**values)

    def __post_init__(self) -> None:
        if not self.time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {self.time_limit:g}")
        if self.hold_margin and self.hold == "ignore":
            raise InputError("a hold margin has no use where hold is ignored")


# What `compare` and `sweep` pass on to `optimize`. They choose the periods themselves, and each must be met exactly.
STUDY_SETTINGS = frozenset(declared(Settings)) - {"margin", "max_cost", "min_period", "max_changes", "bound", "threads"}


def documented(record: type) -> Callable[[_Function], _Function]:
    """Put the record's options into a function's docstring, in place of `{declared}`, with Python's names for flags."""
    names = {option.flag: option.argument for each in (Sources, Settings) for option in declared(each).values()}

    def entry(option: Option) -> str:
        about = re.sub(r"--[\w-]+", lambda flag: f"`{names[flag[0]]}`", option.about)
        return f"{option.argument}: {about[0].upper()}{about[1:]}."

    def document(function: _Function) -> _Function:
        lines = [
            line
            for option in declared(record).values()
            for line in textwrap.wrap(entry(option), 110, subsequent_indent="    ")
        ]
        function.__doc__ = re.sub(
            r"( *)\{declared\}", lambda at: textwrap.indent("\n".join(lines), at[1]), function.__doc__ or ""
        )
        return function

    return document
