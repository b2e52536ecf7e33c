"""What Yosys and ABC make of a design."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vlsi_tct.arguments import as_words
from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.core.arrays import Bools, Ints
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.records import WireLoad
from vlsi_tct.opt.permissions import FREE, frozen_reasons
from vlsi_tct.session import Session
from vlsi_tct.studies import gates
from vlsi_tct.studies.flavours import flavours
from vlsi_tct.studies.logic import BaselineError, Cutout, Logic, read_blif
from vlsi_tct.timing.scenes import build_scenes

Outcome = tuple[Session, float]  # and the seconds that the tools took
_RESIZE = "topo; stime -c; upsize -c; dnsize -c"
SCRIPTS = {
    "area": f"strash; dch; amap -m; buffer -c; {_RESIZE}",
    "map": f"strash; dch; map -B 0.9; topo; buffer -c; {_RESIZE}",
    "speed": f"strash; &get -n; {'&st; &dch; &nf; ' * 4}&put; buffer -c; {_RESIZE}",
}
_YOSYS_SCRIPT = (
    "read_liberty gates.lib; read_blif in.blif; flatten; delete c*; techmap; opt -purge; "
    "read_liberty -lib usable.lib; abc -liberty usable.lib -constr boundary -script script; opt_clean -purge; "
    "write_blif -gates -conn -noalias -impltf out.blif"
)


def find_yosys() -> str:
    if yosys := shutil.which("yosys"):
        return os.path.abspath(yosys)
    raise InputError(
        "Yosys is not on PATH. Install it with `apt install yosys`, `brew install yosys` or "
        "`conda install -c conda-forge yosys`, or leave out its baselines with --no-baselines"
    )


class Baselines:
    """Each baseline works in `folder`, and has `limit` seconds."""

    def __init__(self, session: Session, options: Mapping[str, Any], folder: Path, limit: float) -> None:
        self._session, self._folder, self._limit, self._yosys = session, folder, limit, find_yosys()
        design, constraints, unheard = session.design, session.constraints, Warnings()
        barred = constraints.dont_use | match_cells(design, as_words(options.get("dont_use", ())), unheard)
        kept = match_instances(design, as_words(options.get("dont_touch", ())), unheard)
        self._gates = {index for index, cell in enumerate(design.cells) if gates.is_gate(cell)}
        self._usable = {index for index in self._gates - barred if not design.cells[index].dont_use}
        self._free = frozen_reasons(session, build_scenes(session, unheard, hold=False)) == FREE
        self._free[design.instance_decision[list(kept)]] = False
        self._free &= np.isin(design.decision_cell, list(self._gates))

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Outcome]]]:
        """The name of each baseline, and a function that runs it."""
        design = self._session.design
        used, found = set(design.decision_cell[self._free].tolist()), flavours(design.cells, self._session.classes)
        alike = set().union(*(cells for cells in found.values() if cells & used))
        yield "abc upsize/dnsize", functools.partial(self.resize, (alike & self._usable) | used)
        for label, cells in found.items():
            for name, script in SCRIPTS.items() if cells & self._usable else ():
                title = f"abc {name}, Vt {label}" if label else f"abc {name}"
                yield title, functools.partial(self.resynthesise, script, cells & self._usable)

    def resize(self, cells: set[int]) -> Outcome:
        """Yosys would give ABC bare logic, so ABC is run by itself. Only swaps that we could make too are taken."""
        design, classes = self._session.design, self._session.classes
        names = (os.path.join(os.path.dirname(self._yosys), "yosys-abc"), "yosys-abc", "berkeley-abc", "abc")
        if (abc := next(filter(None, map(shutil.which, names)), None)) is None:
            raise BaselineError("yosys-abc is not on PATH")
        cutouts = self._prepare(self._free, cells)
        script = ["read_lib -w usable.lib", "read_constr boundary"]
        for model, cutout in _with_logic(cutouts).items():
            (self._folder / f"{model}.blif").write_text(cutout.blif(model))
            script += [f"read_blif {model}.blif", _RESIZE, f"write_blif {model}.out"]
        (self._folder / "script").write_text("\n".join([*script, ""]))
        outputs = [f"{model}.out" for model in _with_logic(cutouts)]
        models, seconds = self._run([os.path.abspath(abc), "-s", "-f", "script"], outputs)
        chosen = (swap for model, logic in models.items() for swap in cutouts[model].resized(logic).items())
        resized = design.decision_cell.copy()
        for decision, cell in chosen:
            if cell in self._usable and classes[cell] == classes[design.decision_cell[decision]]:
                resized[decision] = cell
        return self._session.resized(resized), seconds

    def resynthesise(self, script: str, cells: set[int]) -> Outcome:
        design = self._session.design
        free = self._free.copy()
        free[design.instance_decision[_named_instances(self._session)]] = False
        cutouts = self._prepare(free, cells)
        texts = {
            "gates.lib": gates.liberty(design.cells, set(design.decision_cell[free].tolist()), None),
            "in.blif": "".join(cutout.blif(model) for model, cutout in _with_logic(cutouts).items()),
            "script": f"{script}\n",
        }
        for name, text in texts.items():
            (self._folder / name).write_text(text)
        models, seconds = self._run([self._yosys, "-p", _YOSYS_SCRIPT], ["out.blif"])
        netlist = self._folder / "resynthesised.v"
        lines = (line for model, cutout in cutouts.items() for line in cutout.verilog(models.get(model, Logic())))
        netlist.write_text("\n".join([*lines, ""]), encoding="utf-8")
        return self._session.with_netlist_files([netlist]), seconds

    def _prepare(self, free: Bools, cells: set[int]) -> dict[str, Cutout]:
        design, constraints, wire_cap = self._session.design, self._session.constraints, self._session.wire_cap
        cutouts = {f"m{number}": Cutout(design, body, free) for number, body in enumerate(design.hierarchy.bodies)}
        if not _with_logic(cutouts):
            raise BaselineError("no gate is free: they are frozen, or the constraints or the SPEF name them")
        if (buffer := gates.least_buffer(design.cells, cells)) is None:
            raise BaselineError("ABC needs a buffer, and there is none that may be used")
        estimate = self._session.corners[0].wires.wire_load or constraints.wire_load
        wires = WireLoad("", wire_cap, 1.0, ((1.0, 1.0),)) if wire_cap else estimate
        (self._folder / "usable.lib").write_text(gates.liberty(design.cells, cells, wires))
        (self._folder / "boundary").write_text(gates.boundary(design.cells, buffer))
        return cutouts

    def _run(self, command: list[str], outputs: list[str]) -> tuple[dict[str, Logic], float]:
        paths, log, start = [self._folder / name for name in outputs], self._folder / "log", time.monotonic()
        for path in paths:
            path.unlink(missing_ok=True)
        try:
            status = _call(command, self._folder, log, self._limit)
        except subprocess.TimeoutExpired:
            raise BaselineError(f"ran out of time after {self._limit:g} s") from None
        except OSError as error:
            raise BaselineError(f"cannot run {command[0]}: {error.strerror}") from None
        seconds = time.monotonic() - start
        if status or not all(path.exists() for path in paths):
            lines = log.read_text(errors="replace").strip().splitlines()
            said = [line for line in lines if "error" in line.lower()] or lines or [f"exit status {status}"]
            raise BaselineError(f"{Path(command[0]).name} failed: {said[-1].strip()[:200]}")
        return read_blif("".join(path.read_text() for path in paths)), seconds


def _with_logic(cutouts: dict[str, Cutout]) -> dict[str, Cutout]:
    return {model: cutout for model, cutout in cutouts.items() if cutout.outputs}


def _call(command: list[str], folder: Path, log: Path, limit: float) -> int:
    """Yosys starts ABC, so the two join a process group. Its leader ends it when our pipe closes, even by a crash."""
    leading = ["/bin/sh", "-c", "read line; kill -9 0"]
    with subprocess.Popen(leading, stdin=subprocess.PIPE, process_group=0) as leader, log.open("wb") as output:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=folder,
            env={**os.environ, "TMPDIR": str(folder)},
            process_group=leader.pid,
            timeout=limit,
        ).returncode


def _named_instances(session: Session) -> Ints:
    """Those that a constraint or the SPEF refers to, itself or by a pin or a net. They must outlive resynthesis."""
    design, named = session.design, session.constraints.mentions
    is_named = np.zeros(design.net_count, bool)
    is_named[list(named.nets)] = True
    for corner in session.corners:
        is_named |= corner.wires.is_extracted
    owners = np.concatenate([design.pin_instance[list(named.pins)], design.pin_instance[is_named[design.pin_net]]])
    return np.union1d(owners[owners >= 0], list(named.instances)).astype(int)
