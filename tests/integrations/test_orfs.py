"""The fragment for OpenROAD-flow-scripts, on a stand-in with that flow's targets, variables and order of hooks."""

import json
import os

import pytest
from cli_samples import LIBS, ROOT
from flow_make import LIB_LIST, Make

pytestmark = pytest.mark.needs("make", "sta")
FRAGMENT = ROOT / "vlsi_tct/studies/orfs.mk"
# A step runs in a second make, which forgets the variables of the first, MAKEFLAGS too, and reads config.mk again.
MAKEFILE = """
STA ?= sta
SHELL := /usr/bin/env bash
.SHELLFLAGS := -o pipefail -c
MAKEFLAGS += --no-builtin-rules
include config.mk
export RESULTS_DIR = ./results/base
export REPORTS_DIR = ./reports/base
export LOG_DIR = ./logs/base
from_files := $(foreach name,$(.VARIABLES),$(if $(filter file,$(origin $(name))),$(filter-out .% SHELL,$(name))))
COMMAND_LINE_ARGS := $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
arguments = $(foreach name,$(COMMAND_LINE_ARGS),'$(name)=$($(name))')
again = @unset $(from_files); $(MAKE) $(arguments) --file=$(firstword $(MAKEFILE_LIST))
synth: $(RESULTS_DIR)/1_synth.odb
$(RESULTS_DIR)/1_2_yosys.v: design.v
	mkdir -p $(@D)/memories && cp $< $@
	$(if $(AUTO_MEMORIES),cp ram.lib $(@D)/memories; echo broken > $(@D)/memories/ram_pre_layout.lib)
$(RESULTS_DIR)/1_synth.odb: $(RESULTS_DIR)/1_2_yosys.v
	$(again) do-1_synth
do-1_synth:
	ulimit -v 6000000; $(STA) -no_splash -no_init -exit synth.tcl > $(RESULTS_DIR)/1_synth.odb 2>&1
clean_synth:
	rm -rf $(RESULTS_DIR)/1_* $(RESULTS_DIR)/memories $(LOG_DIR)/1_*
"""
CONFIG = f"""
export DESIGN_NAME = nested
export PLATFORM_DIR = platform
export LIB_FILES = {LIB_LIST}
export SDC_FILE = design.sdc
export DONT_USE_CELLS = *_X8_* d*
export SETUP_SLACK_MARGIN = 0.002
export MATCH_CELL_FOOTPRINT = 1
export PLATFORM_TCL = platform/start.tcl
export PRE_SYNTH_TCL = mine.tcl
TCT_FLAGS = --effort low
"""
SYNTH = """
source $::env(PLATFORM_TCL)
foreach lib $::env(LIB_FILES) { read_liberty $lib }
read_verilog $::env(RESULTS_DIR)/1_2_yosys.v
link_design $::env(DESIGN_NAME)
source $::env(SDC_FILE)
source $::env(PLATFORM_DIR)/derate.tcl
source $::env(PRE_SYNTH_TCL)
set_delay_calculator lumped_cap
puts [sta::worst_slack -max]
"""
RAM = """library (ram) { time_unit : "1ns"; capacitive_load_unit (1, pf);
cell (RAM) { area : 1000; pin (D) { direction : input; capacitance : 0.001; } } }
"""


@pytest.fixture
def make(tmp_path):
    (tmp_path / "platform").mkdir()
    texts = {"config.mk": CONFIG, "synth.tcl": SYNTH, "mine.tcl": "puts mine\n", "ram.lib": RAM}
    texts |= {"platform/start.tcl": "puts platform\n", "platform/derate.tcl": "set_timing_derate -late 1.1\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return Make(tmp_path, MAKEFILE)


def outcome(folder):
    """Our report, and the lines that the stand-in for OpenROAD printed."""
    report = json.loads((folder / "reports/base/vlsi-tct.json").read_text())
    return report, (folder / "results/base/1_synth.odb").read_text().splitlines()


@pytest.mark.parametrize("way", ["second file", "included"])
def test_swaps_and_a_restructured_netlist_reach_the_database(tmp_path, make, way):
    words = ["-f", "Makefile", "-f", str(FRAGMENT)] if way == "second file" else []
    if not words:
        (tmp_path / "Makefile").write_text(f"{MAKEFILE}include {FRAGMENT}\n")
    assert (make("-j2", *words), make("-q", *words)) == (1, 0)
    swapped, (*said, slack) = outcome(tmp_path)
    assert said == ["platform", "mine"] and float(slack) == pytest.approx(swapped["after"]["wns_ns"], abs=1e-4)
    assert swapped["after"]["area"] > swapped["before"]["area"] and swapped["margin_ns"] == 0.002
    assert not any("_X8_" in swap["new_cell"] for swap in swapped["swaps"])
    assert "Timing" in (tmp_path / "logs/base/1_2_vlsi-tct.log").read_text()

    (tmp_path / "yours.tcl").write_text("puts yours\n")
    assert make(*words, "PRE_SYNTH_TCL=yours.tcl") == 0
    assert outcome(tmp_path)[1] == ["platform", "yours", slack]

    assert (make(*words, "TCT_RESTRUCTURE=logic"), make("-q", *words, "TCT_RESTRUCTURE=logic")) == (1, 0)
    restructured, (first, reading, last, slack) = outcome(tmp_path)
    assert (first, last) == ("platform", "mine") and reading.endswith("vlsi-tct/1_2_yosys.v")
    assert float(slack) == pytest.approx(restructured["after"]["wns_ns"], abs=1e-4)
    assert restructured["after"]["wns_ns"] > swapped["after"]["wns_ns"] + 0.001

    make(*words, "clean_synth")
    assert [os.listdir(tmp_path / name / "base") for name in ("results", "reports", "logs")] == [[], [], []]


@pytest.mark.parametrize("corners", ["", "slow fast"])
def test_it_reads_the_libraries_that_the_flow_does(tmp_path, make, corners):
    netlist = tmp_path / "design.v"
    netlist.write_text(netlist.read_text().replace("BUF_X1_R last", "RAM ram (.D(m)); BUF_X1_R last"))
    settings = [f"CORNERS={corners}", f"SLOW_LIB_FILES={LIBS[0]}", f"FAST_LIB_FILES={LIBS[0]}", "AUTO_MEMORIES=1"]
    words = ["-f", "Makefile", "-f", str(FRAGMENT), *settings, "reports/base/vlsi-tct.json"]
    assert (make(*words), make(*words)) == (1, 0)
    report = json.loads((tmp_path / "reports/base/vlsi-tct.json").read_text())
    assert list(report["after"]["corners"]) == (corners.split() or ["default"]) and not report["hold_guarded"]
    assert report["after"]["area"] > 1000
    assert any(swap["new_cell"].endswith("_L") for swap in report["swaps"]) != bool(corners)


def test_what_cannot_work_stops_make(make):
    for setting in ("SYNTH_USE_SYN=1", "BLOCKS=alu"):
        make("-f", "Makefile", "-f", str(FRAGMENT), setting, fails=True)
        assert setting.partition("=")[0] in make.output
    make("-f", str(FRAGMENT), fails=True)
    assert "RESULTS_DIR is not set" in make.output
