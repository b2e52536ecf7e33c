"""The fragment for OpenROAD-flow-scripts, on a stand-in with that flow's targets, variables and order of hooks."""

import os
import shlex

import pytest
from cli_samples import LIBS, ROOT
from flow_make import Make
from openroad import STAND_IN, STAND_IN_COMMAND, loading, printed, recorded, recording, small_layout

pytestmark = pytest.mark.needs("make")
FRAGMENT = ROOT / "vlsi_tct/integrations/orfs.mk"
WORDS = ["-f", "Makefile", "-f", str(FRAGMENT)]
# A step runs in a second make, which forgets the variables of the first, and reads config.mk again.
MAKEFILE = """
SHELL := /usr/bin/env bash
DESIGN_CONFIG ?= config.mk
include $(DESIGN_CONFIG)
export RESULTS_DIR = ./results
export REPORTS_DIR = ./reports
from_files := $(foreach name,$(.VARIABLES),$(if $(filter file,$(origin $(name))),$(filter-out .% SHELL,$(name))))
COMMAND_LINE_ARGS := $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
FILE_MAKEFILE ?= --file=$(firstword $(MAKEFILE_LIST))
arguments = $(foreach name,$(COMMAND_LINE_ARGS),'$(name)=$($(name))')
again = @unset $(from_files); $(MAKE) $(arguments) $(FILE_MAKEFILE)
define step
$(RESULTS_DIR)/$1.odb: $(if $2,$(RESULTS_DIR)/$2.odb)
	$$(again) do-$1
do-$1:
	@mkdir -p $(RESULTS_DIR) && STEP=$1 NAME=$3 ./openroad step.tcl && touch $(RESULTS_DIR)/$1.odb
endef
grt: $(RESULTS_DIR)/5_1_grt.odb
$(eval $(call step,1_synth,,$(if $(filter 1,$(SYNTH_USE_SYN)),NO_HOOKS,SYNTH)))
$(eval $(call step,2_1_floorplan,1_synth,FLOORPLAN))
$(eval $(call step,3_5_place_dp,2_1_floorplan,DETAIL_PLACE))
$(eval $(call step,4_1_cts,3_5_place_dp,CTS))
$(eval $(call step,5_1_grt,4_1_cts,GLOBAL_ROUTE))
block:
	$(again) DESIGN_CONFIG=block.mk do-4_1_cts
clean_synth clean_floorplan clean_place clean_cts clean_route:
	rm -f $(RESULTS_DIR)/*.odb
"""
CONFIG = """
export DONT_USE_CELLS = *_X8_*
export SETUP_SLACK_MARGIN = 0.002
export HOLD_SLACK_MARGIN = 0.003
export PRE_CTS_TCL = mine.tcl
TCT_FLAGS = --dont-touch 'a [b]*'
TCT_FLAGS_grt = --effort low
"""
STEP = """
source [expr {[string match {[12]*} $env(STEP)] ? "unplaced.tcl" : "placed.tcl"}]
proc env_var_or_empty {name} { expr {[info exists ::env($name)] ? $::env($name) : ""} }
proc env_var_exists_and_non_empty {name} { expr {[env_var_or_empty $name] ne ""} }
proc env_var_equals {name value} { expr {[env_var_or_empty $name] eq $value} }
proc source_env_var_if_exists {name} { if {[env_var_exists_and_non_empty $name]} { source $::env($name) } }
proc repair_timing {args} { puts "@did repair [concat $::env(STEP) $args]" }
proc repair_timing_helper {args} { repair_timing {*}$args }
proc repair_design_helper {} { puts "@also repair_design" }
proc recover_power_helper {} { puts "@also recover_power" }
unset -nocomplain env(SETUP_SLACK_MARGIN) env(HOLD_SLACK_MARGIN)
define_corners {*}[expr {[env_var_exists_and_non_empty CORNERS] ? $env(CORNERS) : "default"}]
if {[env_var_exists_and_non_empty HOLD_SLACK]} { set hold_slack $env(HOLD_SLACK) }
if {[env_var_exists_and_non_empty SLACK]} { set setup_slacks $env(SLACK) }
set has_routes [string match 5* $env(STEP)]
puts "@step $env(STEP)"
source_env_var_if_exists PRE_$env(NAME)_TCL
if {$env(STEP) eq "4_1_cts" && ![env_var_equals SKIP_CTS_REPAIR_TIMING 1]} { repair_timing_helper }
if {$env(STEP) eq "5_1_grt"} {
  if {![env_var_equals SKIP_INCREMENTAL_REPAIR 1]} {
    repair_design_helper
    repair_timing_helper
    if {[env_var_equals OPT_POST_GRT_WNS 1]} { repair_timing -setup }
  }
  if {![env_var_equals OPT_POST_GRT_WNS 1]} { recover_power_helper }
}
source_env_var_if_exists POST_$env(NAME)_TCL
"""


@pytest.fixture
def make(tmp_path):
    made = Make(tmp_path, MAKEFILE, recording(tmp_path))
    placed = small_layout(tmp_path)
    unplaced = placed._replace(def_file=None)
    texts = {"config.mk": CONFIG, "block.mk": "", "step.tcl": STEP}
    texts |= {"unplaced.tcl": loading(STAND_IN, unplaced), "placed.tcl": loading(STAND_IN, placed)}
    texts |= {f"{name}.tcl": f'puts "@did {name}"\n' for name in ("mine", "yours")}
    texts["openroad"] = f'#!/bin/sh\nexec {shlex.join(STAND_IN_COMMAND)} "$@"\n'
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "openroad").chmod(0o755)
    return made


def runs(make):
    """By stage, the words that vlsi-tct was run with."""
    return {os.path.basename(os.path.dirname(words[1])): words for words in recorded(make.output)}


@pytest.mark.parametrize("way", ["second file", "included"])
def test_it_stands_for_the_flows_repairs_and_runs_again_when_a_setting_changes(tmp_path, make, way):
    words = WORDS if way == "second file" else []
    if not words:
        (tmp_path / "Makefile").write_text(f"{MAKEFILE}include {FRAGMENT}\n")
    make("-j2", *words)
    assert list(runs(make)) == ["cts", "grt"] and printed(make.output, "did") == ["mine"]
    cts, grt = runs(make).values()
    assert {"--margin=0.060000ns", "--hold-margin=0.003000ns"} <= set(cts) and "--margin=0.002000ns" in grt
    assert cts[-4:] == ["--restructure", "logic", "--dont-touch", "a [b]*"] and grt[-2:] == ["--effort", "low"]
    assert "*/INV_X8_R" in (tmp_path / "results/vlsi-tct/cts/protected.sdc").read_text()
    make("-q", *words, "results/5_1_grt.odb")

    make(*words, "TCT_FLAGS_grt=--strict")
    assert printed(make.output, "step") == ["5_1_grt"]
    make(*words, "TCT_STAGES=cts")
    assert printed(make.output, "did") == ["repair 5_1_grt"] and not runs(make)
    make(*words, "clean_cts", "clean_route")
    assert os.listdir(tmp_path / "results") == os.listdir(tmp_path / "reports") == []


@pytest.mark.parametrize(("own_synthesis", "step"), [(0, "1_synth"), (1, "2_1_floorplan")])
def test_a_step_alone_runs_its_stage_and_the_users_hook(make, own_synthesis, step):
    hooks = [f"{name}_TCL=yours.tcl" for name in ("POST_SYNTH", "PRE_FLOORPLAN", "POST_DETAIL_PLACE")]
    make(*WORDS, *hooks, "TCT_STAGES=synth place", f"SYNTH_USE_SYN={own_synthesis}", f"do-{step}", "do-3_5_place_dp")
    assert printed(make.output, "did") == ["yours", "yours"]
    synth, placed = runs(make)["synth"], runs(make)["place"]
    assert "none" in synth and "logic" in placed and "--hold=ignore" in set(synth) & set(placed)
    assert [any(word.startswith(flag) for word in synth) for flag in ("--lef", "--wire-rc", "--def")] == [1, 1, 0]


def test_the_flow_still_repairs_what_vlsi_tct_may_not_or_did_not(make):
    make(*WORDS, "TCT_RESTRUCTURE=0", "do-4_1_cts")
    assert printed(make.output, "did") == ["mine", "repair 4_1_cts"] and "none" in runs(make)["cts"]
    make(*WORDS, "HOLD_SLACK=0.001", "do-4_1_cts")
    assert printed(make.output, "did") == ["mine", "repair 4_1_cts -hold"]


@pytest.mark.parametrize("last_repair", [0, 1])
def test_the_flows_skips_hold_for_its_own_repairs_and_not_for_our_stages(make, last_repair):
    settings = ["SKIP_CTS_REPAIR_TIMING=1", "SKIP_INCREMENTAL_REPAIR=1", f"OPT_POST_GRT_WNS={last_repair}"]
    make(*settings, "do-4_1_cts", "do-5_1_grt")
    plain = printed(make.output, "did"), printed(make.output, "also")
    make(*WORDS, *settings, "TCT_RESTRUCTURE=0", "HOLD_SLACK=0.001", "do-4_1_cts", "do-5_1_grt")
    assert list(runs(make)) == ["cts", "grt"]
    assert (printed(make.output, "did"), printed(make.output, "also")) == plain


@pytest.mark.parametrize(("stages", "slack", "is_capped"), [("cts grt", -1, 1), ("cts grt", -0.1, 0), ("grt", -1, 0)])
def test_a_clock_that_stayed_out_of_reach_gets_little_more_cost_after_routing(make, stages, slack, is_capped):
    make(*WORDS, f"TCT_STAGES={stages}", f"SLACK={slack}", "do-5_1_grt")
    assert runs(make)["grt"].count("--max-cost=101%") == is_capped


def test_a_block_has_its_own_hooks_and_settings(make):
    make(*WORDS, "block")
    assert not printed(make.output, "did") and "--dont-touch" not in runs(make)["cts"]


def test_each_corner_has_the_flows_libraries(tmp_path, make):
    (memories := tmp_path / "results/memories").mkdir(parents=True)
    for name in "ram.lib", "ram_pre_layout.lib":
        (memories / name).touch()
    settings = ["CORNERS=slow fast", f"SLOW_LIB_FILES={LIBS[0]}", f"FAST_LIB_FILES={LIBS[1]}", "AUTO_MEMORIES=1"]
    make(*WORDS, *settings, "do-4_1_cts")
    files = [
        f"{name}={lib}" for name, own in (("slow", LIBS[0]), ("fast", LIBS[1])) for lib in (own, memories / "ram.lib")
    ]
    assert [word.removeprefix("--corner=") for word in runs(make)["cts"] if word.startswith("--corner")] == files


def test_what_cannot_work_stops_make(make):
    make(*WORDS, "TCT_STAGES=route", fails=True)
    assert "TCT_STAGES has route" in make.output
    make("-f", str(FRAGMENT), fails=True)
    assert "RESULTS_DIR is not set" in make.output
    make(*WORDS, "VLSI_TCT=false", fails=True)
    assert "vlsi-tct failed" in make.output and printed(make.output, "step")[-1] == "4_1_cts"
