"""Runs of every feature on small samples. As a program, this does the jobs that its arguments name."""

from __future__ import annotations

import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vlsi_tct import tct
from vlsi_tct.api import Design, load, optimize, report
from vlsi_tct.cli.compiling import sample
from vlsi_tct.core.jit.linking import FORESEEN, compile_foreseen
from vlsi_tct.tct.names import COVER_METHODS, METHODS, ROUNDINGS
from vlsi_tct.tct.paths import cover_paths
from vlsi_tct.verify.netlists import equiv
from vlsi_tct.wires.steiner.wide import spanning_parents


def _design(folder: Path, *more_sdc: str, **options: Any) -> Design:
    libs = () if "corners" in options else folder / "typical.lib"
    return load(folder / "sample.v", libs, sdc=[folder / name for name in ("sample.sdc", *more_sdc)], **options)


def _sizing(folder: Path) -> None:
    optimize(_design(folder), threads=1)
    optimize(_design(folder, "limits.sdc"), threads=1)


def _rounding(_: Path) -> None:
    cover_paths([[(2.0, 1.0), (1.0, 2.0)]] * 3, [0, 1, 1], [([0, 1], 3.0), ([0, 2], 3.0)])


def _closure(folder: Path) -> None:
    optimize(_design(folder), method="tct", effort="low", threads=1)


def _restructuring(folder: Path) -> None:
    optimize(_design(folder, "limits.sdc"), restructure="logic", effort="low", threads=1)


def _placed(folder: Path, *more_sdc: str) -> Design:
    return _design(
        folder, *more_sdc, lefs=folder / "sample.lef", def_file=folder / "sample.def", wire_rc=folder / "sample_rc.tcl"
    )


def _placement(folder: Path) -> None:
    optimize(_placed(folder), effort="low", threads=1)
    spanning_parents(np.arange(8.0).reshape(4, 2))  # which only a net of thousands of pins needs


def _hold_repair(folder: Path) -> None:
    optimize(_placed(folder, "layout.sdc", "hold.sdc"), restructure="buffers", hold="repair", effort="low", threads=1)


def _proof(folder: Path) -> None:
    (folder / "other.v").write_text((folder / "sample.v").read_text().replace("NAND1", "NOR1"))
    equiv(folder / "sample.v", folder / "other.v", folder / "typical.lib")


def _signoff(folder: Path) -> None:
    corners = {name: folder / f"{name}.lib" for name in ("typical", "slow")}
    design = _design(folder, "layout.sdc", corners=corners, spef=folder / "sample.spef")
    report(design, threads=1, through=["g1_1/A"], check="hold")
    optimize(design, objective="power", effort="low", threads=1)


def _bound(folder: Path) -> None:
    optimize(_design(folder), effort="low", bound=True, threads=1)


def _tradeoff(_: Path) -> None:
    instance = tct.gap_instance(4, 3)
    tct.hull_lp(instance)
    for method in METHODS:
        tct.solve(instance, method=method)
    for rounding in ROUNDINGS:
        tct.solve(instance, method="lp-rounding", rounding=rounding)
    for method in COVER_METHODS:
        tct.cover_lp(instance, method=method, eps=0.5)


JOBS: dict[str, Callable[[Path], None]] = {  # the longest first
    "restructuring": _restructuring,
    "sizing": _sizing,
    "tradeoff solvers": _tradeoff,
    "corners, hold, wires and power": _signoff,
    "the bound": _bound,
    "placement": _placement,
    "the proof": _proof,
    "the rounding": _rounding,
    "closure": _closure,
    "hold repair": _hold_repair,  # last, as it waits for the kernels of restructuring
}


def run(name: str) -> None:
    if name == FORESEEN:  # by the process that started this one
        compile_foreseen(*pickle.load(sys.stdin.buffer))
        return
    with tempfile.TemporaryDirectory(prefix="vlsi-tct-") as folder:
        for file, text in sample.files().items():
            Path(folder, file).write_text(text)
        JOBS[name](Path(folder))


if __name__ == "__main__":
    for job in sys.argv[1:]:
        run(job)
