"""The plugin's step inside the real LibreLane, on a PDK made of the bundled libraries."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openroad
import pytest
from cli_samples import COUNTER, LIBS, ROOT
from librelane.common import Path as View
from librelane.common import Toolbox
from librelane.common.metrics import Metric
from librelane.config import Config
from librelane.flows import Flow
from librelane.state import DesignFormat, State
from librelane.steps import StepError
from openroad import PROGRAMS, STAND_IN, loading, printed, recorded, recording
from placed_samples import LEF, PLACED_ALU, PLACED_COUNTER

import vlsi_tct
from librelane_plugin_vlsi_tct import Optimize, RepairDesignPostGPL, ResizerTimingPostCTS
from vlsi_tct.export.eco.tcl import command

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
def make_step(tmp_path, monkeypatch):
    """Loads a design's configuration as LibreLane does, and makes a step of it."""
    (unused := tmp_path / "unused").touch()
    (tmp_path / "excluded").write_text("# too large\n*_X8_*\n")
    pdk = {
        **CONSTRAINTS,
        **{"VDD_PIN": "VDD", "GND_PIN": "VSS", "SCL_POWER_PINS": "VDD", "SCL_GROUND_PINS": "VSS", "PLACE_SITE": "core"},
        **{"RT_MIN_LAYER": "metal2", "RT_MAX_LAYER": "metal5", "DPL_CELL_PADDING": 0, "GRT_LAYER_ADJUSTMENTS": 0},
        **{"FILL_CELLS": "FILL*", "DECAP_CELLS": "unused", "CELL_PAD_EXCLUDE": "TAP"},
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

    def made(step, views, **settings):
        (tmp_path / "config.json").write_text(json.dumps(DESIGN | settings))
        variables = step.get_all_config_variables()
        config, _ = Config.load("config.json", variables, pdk="demo", pdk_root=str(tmp_path / "pdks"))
        return step(config, State({kind: View(path) for kind, path in views.items()}))

    return made


@pytest.fixture
def run_step(tmp_path, make_step):
    """Runs a step, and returns its state and our report."""

    def run(step=Optimize, views=None, **settings):
        views = views or {DesignFormat.NETLIST: COUNTER}
        state = make_step(step, views, **settings).start(step_dir=str(tmp_path / "step"))
        return state, json.loads((tmp_path / "step/vlsi-tct.json").read_text())

    return run


def test_one_line_puts_the_step_after_synthesis():
    flow = Flow.factory.get(DESIGN["meta"]["flow"]).Substitute(DESIGN["meta"]["substituting_steps"])
    steps = [step.id for step in flow.Steps]
    assert steps[steps.index("Yosys.Synthesis") + 1] == "VlsiTct.Optimize"
    theirs = {variable.name: variable for step in flow.Steps if step is not Optimize for variable in step.config_vars}
    assert all(theirs.get(variable.name, variable) == variable for variable in Optimize.config_vars)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_restructuring_keeps_to_the_flows_fanout_limit(run_step):
    _, report = run_step(VLSI_TCT_RESTRUCTURE="buffers", RSZ_CORNERS=["nom_typ"], VLSI_TCT_FLAGS=["--effort", "low"])
    assert report["restructuring"]["max_fanout"] == 8
    assert report["after"]["fanout_violations"] < report["before"]["fanout_violations"]


def test_bad_input_stops_the_flow(run_step, tmp_path):
    (tmp_path / "own.sdc").write_text("create_clok\n")
    with pytest.raises(StepError):
        run_step(PNR_SDC_FILE="dir::own.sdc")
    assert "create_clok" in (tmp_path / "step/vlsitct-optimize.log").read_text()


@pytest.mark.parametrize("step", [RepairDesignPostGPL, ResizerTimingPostCTS])
def test_one_line_puts_a_placed_step_in_the_place_of_openroads(step):
    classic, theirs = Flow.factory.get("Classic"), step.id.replace("VlsiTct", "OpenROAD")
    steps = classic.Substitute({theirs: step.id}).Steps
    assert [each.id for each in steps] == [each.id.replace(theirs, step.id) for each in classic.Steps]
    variables = {variable.name: variable for each in (*classic.Steps, Optimize) for variable in each.config_vars}
    assert all(variables.get(variable.name, variable) == variable for variable in step.config_vars)


@pytest.mark.parametrize(
    ("step", "repairs", "flags"),
    [
        (RepairDesignPostGPL, ["repair_design -slew_margin 20"], {"--hold=ignore", "--margin=0.060000ns"}),
        (ResizerTimingPostCTS, ["repair_timing -setup", "repair_timing -hold"], {"--hold-margin=0.100000ns"}),
    ],
)
def test_a_placed_step_runs_once_inside_librelanes_script(tmp_path, make_step, step, repairs, flags):
    made = make_step(step, {DesignFormat.ODB: tmp_path / "unused"}, VLSI_TCT_FLAGS=["--dont-touch", "a [b]"])
    made.step_dir, made.toolbox = str(tmp_path), Toolbox(str(tmp_path / "tools"))
    variables = made.prepare_env({}, made.state_in.result())
    assert all(repair.split()[0] in Path(variables["_VLSI_TCT_SCRIPT"]).read_text() for repair in repairs)
    (tmp_path / "theirs.tcl").write_text("\n".join(repairs))
    variables |= {"_VLSI_TCT_SCRIPT": "theirs.tcl", "_TCL_ENV_IN": "unused", **recording(tmp_path)}
    script = loading(STAND_IN, openroad.small_layout(tmp_path)) + command("source", made.get_script_path())
    output = openroad.run(STAND_IN, tmp_path, script, {name: str(value) for name, value in variables.items()})
    [words] = recorded(output)
    assert flags <= set(words) and words[-2:] == ["--dont-touch", "a [b]"]
    assert [call for call in printed(output, "call") if call.startswith("repair")] == repairs[-1:]


if "openroad" in PROGRAMS:

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("step", "placed", "settings"),
        [
            (RepairDesignPostGPL, PLACED_COUNTER, {"DESIGN_REPAIR_TIE_FANOUT": False}),
            (ResizerTimingPostCTS, PLACED_ALU, {"DESIGN_NAME": "alu", "CLOCK_PERIOD": 1.2}),
        ],
    )
    def test_a_placed_step_leaves_its_result_in_the_odb(tmp_path, run_step, step, placed, settings):
        script = f"read_lef {LEF}; read_def {placed.def_file}; write_db placed.odb"
        openroad.run("openroad", tmp_path, script)
        settings = settings | {"RSZ_CORNERS": ["nom_typ", "nom_slow"], "VLSI_TCT_FLAGS": ["--effort", "low"]}
        settings["LAYERS_RC"] = {"*": {f"metal{level}": {"res": 6e-3, "cap": 1.2e-4} for level in range(1, 6)}}
        state, report = run_step(step, {DesignFormat.ODB: tmp_path / "placed.odb"}, **settings)
        assert report["edits"] and report["met"] and set(report["after"]["corners"]) == {"nom_typ", "nom_slow"}
        added = {edit["instance"] for edit in report["edits"] if not edit["old_cell"]}
        script = f"read_db {state[DesignFormat.ODB]}; check_placement\n{openroad.PRINT_STATE}"
        assert added <= {line.split()[0] for line in openroad.state(openroad.run("openroad", tmp_path, script))}


def test_the_tool_itself_does_not_import_librelane():
    check = "import sys, vlsi_tct.cli, vlsi_tct.studies.comparing; sys.exit('librelane' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], env=os.environ, check=True)
