"""The plugin's step inside the real LibreLane, on a PDK made of the bundled libraries."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from cli_samples import COUNTER, LIBS, ROOT
from librelane.common import Path as View
from librelane.common.metrics import Metric
from librelane.config import Config
from librelane.flows import Flow
from librelane.state import DesignFormat, State
from librelane.steps import StepError

import vlsi_tct
from librelane_plugin_vlsi_tct import Optimize

CORNERS = {"nom_typ": LIBS, "max_typ": LIBS, "nom_slow": [ROOT / f"libs/demo_{vt}_slow.lib" for vt in ("rvt", "lvt")]}
CONSTRAINTS = {
    "OUTPUT_CAP_LOAD": 4,
    "MAX_FANOUT_CONSTRAINT": 8,
    "CLOCK_UNCERTAINTY_CONSTRAINT": 0.01,
    "CLOCK_TRANSITION_CONSTRAINT": 0.02,
    "TIME_DERATING_CONSTRAINT": 5,
    "IO_DELAY_CONSTRAINT": 10,
    "SYNTH_DRIVING_CELL": "BUF_X2_R/Y",
}
DESIGN = {
    "meta": {"version": 2, "flow": "Classic", "substituting_steps": {"+Yosys.Synthesis": "VlsiTct.Optimize"}},
    "DESIGN_NAME": "counter",
    "CLOCK_PORT": "clk",
    "CLOCK_PERIOD": 0.6,
}


@pytest.fixture
def run_step(tmp_path, monkeypatch):
    """Loads a design's configuration as LibreLane does, runs the step, and returns its state and our report."""
    (unused := tmp_path / "unused").touch()
    (tmp_path / "excluded").write_text("# too large\n*_X8_*\n")
    pdk = {
        **CONSTRAINTS,
        **dict.fromkeys(["VDD_PIN", "GND_PIN", "SCL_POWER_PINS", "SCL_GROUND_PINS", "PLACE_SITE"], "unused"),
        **dict.fromkeys(["FILL_CELLS", "DECAP_CELLS", "CELL_PAD_EXCLUDE", "RT_MIN_LAYER", "RT_MAX_LAYER"], "unused"),
        **dict.fromkeys(["SYNTH_TIEHI_CELL", "SYNTH_TIELO_CELL", "SYNTH_BUFFER_CELL"], "unused"),
        **dict.fromkeys(["CELL_LEFS", "CELL_GDS", "SYNTH_EXCLUDED_CELL_FILE"], unused),
        "STD_CELL_LIBRARY": "cells",
        "PRIMARY_GDSII_STREAMOUT_TOOL": "klayout",
        "TECH_LEFS": f"* {unused}",
        "PNR_EXCLUDED_CELL_FILE": tmp_path / "excluded",
        "DEFAULT_CORNER": "nom_typ",
        "STA_CORNERS": " ".join(reversed(CORNERS)),
        "LIB": " ".join(f'{name} "{rvt} {lvt}"' for name, (rvt, lvt) in CORNERS.items()),
    }
    (cells := tmp_path / "pdks/demo/libs.tech/librelane/cells").mkdir(parents=True)
    (cells.parent / "config.tcl").write_text("".join(f"set ::env({name}) {{{value}}}\n" for name, value in pdk.items()))
    (cells / "config.tcl").touch()
    monkeypatch.chdir(tmp_path)

    def run(**settings):
        (tmp_path / "config.json").write_text(json.dumps(DESIGN | settings))
        variables = Optimize.get_all_config_variables()
        config, _ = Config.load("config.json", variables, pdk="demo", pdk_root=str(tmp_path / "pdks"))
        state = Optimize(config, State({DesignFormat.NETLIST: View(COUNTER)})).start(step_dir=str(tmp_path / "step"))
        return state, json.loads((tmp_path / "step/vlsi-tct.json").read_text())

    return run


def test_one_line_puts_the_step_after_synthesis():
    flow = Flow.factory.get(DESIGN["meta"]["flow"]).Substitute(DESIGN["meta"]["substituting_steps"])
    steps = [step.id for step in flow.Steps]
    assert steps[steps.index("Yosys.Synthesis") + 1] == "VlsiTct.Optimize"
    theirs = {variable.name: variable for step in flow.Steps if step is not Optimize for variable in step.config_vars}
    assert all(theirs.get(variable.name, variable) == variable for variable in Optimize.config_vars)


def test_the_step_meets_the_flows_constraints_at_its_corners(run_step, monkeypatch):
    state, report = run_step(EXTRA_EXCLUDED_CELLS=["NAND*_L"])
    assert not report["before"]["met"] and report["met"] and not report["clocks"][0]["propagated"]
    assert list(report["after"]["corners"]) == ["nom_typ", "nom_slow"]
    new_cells = {swap["new_cell"] for swap in report["swaps"]}
    assert any(cell.endswith("_L") for cell in new_cells)
    assert not any("_X8_" in cell or (cell.startswith("NAND") and cell.endswith("_L")) for cell in new_cells)
    assert {name.partition("__corner:")[0] for name in state.metrics} <= Metric.by_name.keys()

    for name, value in {**CONSTRAINTS, **DESIGN, "OPENLANE_SDC_IDEAL_CLOCKS": 1}.items():
        monkeypatch.setenv(name, str(value))
    base_sdc = Path(sys.modules["librelane"].__file__).with_name("scripts") / "base.sdc"
    slow = vlsi_tct.report(vlsi_tct.load(str(state[DesignFormat.NETLIST]), CORNERS["nom_slow"], sdc=base_sdc)).before
    assert float(state.metrics["timing__setup__ws__corner:nom_slow"]) == pytest.approx(slow.wns_ns, abs=1e-6)
    assert float(state.metrics["design__instance__area"]) == pytest.approx(slow.area)
    assert state.metrics["design__max_fanout_violation__count"] == slow.fanout_violations > 0


def test_a_designs_own_sdc_gets_ideal_clocks_and_the_fanout_limit(run_step, tmp_path):
    sdc = "create_clock -period 0.2 [get_ports clk]\nset_propagated_clock [all_clocks]\n"
    sdc += "set_driving_cell -lib_cell $::env(SYNTH_DRIVING_CELL) -pin $::env(SYNTH_DRIVING_CELL_PIN) [all_inputs]\n"
    (tmp_path / "own.sdc").write_text(sdc + "set_load [expr $::env(SYNTH_CAP_LOAD) / 1000.0] [all_outputs]\n")
    settings = {"PNR_SDC_FILE": "dir::own.sdc", "RSZ_CORNERS": ["nom_typ"], "VLSI_TCT_FLAGS": ["--effort", "low"]}
    _, free = run_step(**settings)
    assert not free["clocks"][0]["propagated"] and free["before"]["fanout_violations"] > 0
    first, second, *_ = (swap["instance"] for swap in free["swaps"])
    _, kept = run_step(**settings, RSZ_DONT_TOUCH_RX=f"^(nothing|{first})$", RSZ_DONT_TOUCH_LIST=[second])
    assert kept["coverage"]["frozen_cells"] == {"dont_touch": 2}
    assert kept["swaps"] and not {swap["instance"] for swap in kept["swaps"]} & {first, second}


def test_restructuring_keeps_to_the_flows_fanout_limit(run_step):
    _, report = run_step(VLSI_TCT_RESTRUCTURE="buffers", RSZ_CORNERS=["nom_typ"], VLSI_TCT_FLAGS=["--effort", "low"])
    assert report["restructuring"]["max_fanout"] == 8
    assert report["after"]["fanout_violations"] < report["before"]["fanout_violations"]


def test_bad_input_stops_the_flow(run_step, tmp_path):
    (tmp_path / "own.sdc").write_text("create_clok\n")
    with pytest.raises(StepError):
        run_step(PNR_SDC_FILE="dir::own.sdc")
    assert "create_clok" in (tmp_path / "step/vlsitct-optimize.log").read_text()


def test_the_tool_itself_does_not_import_librelane():
    check = "import sys, vlsi_tct.cli, vlsi_tct.studies.comparing; sys.exit('librelane' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], env=os.environ, check=True)
