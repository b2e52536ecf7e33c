"""The bundled libraries are current and plausible, and the bundled designs are what they claim to be."""

import re
import subprocess
import sys

import numpy as np
import pytest
from def_samples import lef_of, read
from liberty_samples import BUNDLED, ROOT, cells_of
from opensta import loading, run_sta
from placed_samples import LEF, PLACED_ALU, PLACED_COUNTER

from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import ArcKind
from vlsi_tct.verify.legality import illegalities

DESIGNS = ["counter", "alu", "mac"]


def run(*command, folder):
    """All that a program prints."""
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=True)
    return done.stdout + done.stderr


def test_the_libraries_are_what_the_generator_writes(tmp_path):
    run(sys.executable, ROOT / "libs" / "generate.py", tmp_path, folder=tmp_path)
    bundled = {path.name: path.read_text() for path in (ROOT / "libs").glob("*.lib")}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == bundled


def test_the_lef_is_what_the_generator_writes_and_agrees_with_the_areas(tmp_path):
    run(sys.executable, ROOT / "libs" / "generate_lef.py", tmp_path, folder=tmp_path)
    assert (tmp_path / "demo.lef").read_text() == LEF.read_text()
    for name, cell in cells_of(read_libraries(BUNDLED, Warnings())).items():
        assert lef_of().macros[name].width * lef_of().macros[name].height == pytest.approx(cell.area)


@pytest.mark.parametrize("placed", [PLACED_COUNTER, PLACED_ALU])
def test_the_placed_designs_are_legal(placed):
    _, placement = read(placed.netlist.read_bytes(), placed.def_file.read_bytes())
    assert illegalities(lef_of(), placement.floorplan.source) == []


def test_the_corners_have_the_same_cells_and_differ_in_speed():
    slow, typical, fast = (
        read_libraries([ROOT / f"libs/demo_rvt{corner}.lib"], Warnings())[0] for corner in ("_slow", "", "_fast")
    )
    assert slow.voltage < typical.voltage < fast.voltage
    for cells in zip(slow.cells, typical.cells, fast.cells, strict=True):
        assert len({(cell.name, cell.area, len(cell.hold_arcs), len(cell.power.internal)) for cell in cells}) == 1
        assert bool(cells[0].hold_arcs) == bool(cells[0].storage)
        for arcs in zip(*(cell.arcs for cell in cells), strict=True):
            delays = [(arc.delay[0] or arc.delay[1]).values for arc in arcs]
            assert (np.diff(delays, axis=0) < 0).all()


def test_low_vt_is_faster_and_leaks_more_and_load_slows_every_arc():
    warnings = Warnings()
    regular, low = read_libraries(BUNDLED, warnings)
    assert warnings.lines() == ()
    for slow, fast in zip(regular.cells, low.cells, strict=True):
        assert (slow.area, slow.name[:-1]) == (fast.area, fast.name[:-1])
        assert slow.leakage < fast.leakage
        for a, b in zip(slow.arcs, fast.arcs, strict=True):
            if a.kind not in (ArcKind.SETUP, ArcKind.RECOVERY):
                for ours, theirs in zip(filter(None, a.delay + a.slew), filter(None, b.delay + b.slew), strict=True):
                    assert (ours.values > theirs.values).all() and (np.diff(ours.values, axis=1) > 0).all()


def test_a_larger_drive_costs_more():
    cells = cells_of(read_libraries(BUNDLED[:1], Warnings()))
    for name, cell in cells.items():
        unit = cells[re.sub(r"_X\d", "_X1", name)]
        assert cell is unit or (cell.area > unit.area and cell.leakage > unit.leakage)


@pytest.mark.needs("yosys")
def test_yosys_reads_the_libraries_without_complaint():
    assert run("yosys", "-q", "-p", "read_liberty demo_rvt.lib demo_lvt.lib", folder=ROOT / "libs") == ""


@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize("name", DESIGNS)
def test_opensta_finds_only_a_clock_missed_by_a_few_per_cent(tmp_path, name):
    design = ROOT / "netlists" / name
    report = run_sta(
        tmp_path, loading(f"{design}.v", f"{design}.sdc", name) + "check_setup; report_worst_slack -digits 4"
    )
    slack = float(re.fullmatch(r"worst slack (?:max )?(\S+)\n", report)[1])
    period = float(re.search(r"-period (\S+)", design.with_suffix(".sdc").read_text())[1])
    assert 0.02 < -slack / period < 0.08
