"""The make fragments and the example flow, driven by real make."""

import json
import os
import shutil
import subprocess

import pytest
from cli_samples import LIBS, NESTED_TOP, ROOT, SDC, STAGE, shell_environment, write_design

pytestmark = pytest.mark.needs("make")
LIB_LIST = " ".join(lib.name for lib in LIBS)
MAKEFILE = f"""
TCT_NETLIST = design.v
TCT_LIBS = {LIB_LIST}
TCT_SDC = design.sdc
TCT_ENV = LOAD
TCT_FLAGS = --method tct
include $(shell vlsi-tct makefile)
"""
TARGETS = ["design.v", *(f"vlsi-tct.{end}" for end in ("eco.tcl", "rpt", "json", "html", "metrics.json"))]
# As in OpenROAD-flow-scripts, a step runs in a second make, which forgets the variables and reads config.mk again.
ORFS = """
include config.mk
export RESULTS_DIR = ./results/base
export REPORTS_DIR = ./reports/base
export LOG_DIR = ./logs/base
synth: $(RESULTS_DIR)/1_synth.odb
$(RESULTS_DIR)/1_2_yosys.v: design.v
	mkdir -p $(@D) && cp $< $@
$(RESULTS_DIR)/1_synth.odb: $(RESULTS_DIR)/1_2_yosys.v
	unset PRE_SYNTH_TCL; $(MAKE) do-1_synth
do-1_synth:
	ulimit -v 6000000; sta -no_splash -no_init -exit link.tcl > $(RESULTS_DIR)/1_synth.odb 2>&1
"""
ORFS_CONFIG = f"""
export DESIGN_NAME = nested
export LIB_FILES = {LIB_LIST}
export SDC_FILE = design.sdc
export DONT_USE_CELLS = *_X8_* d*
export SETUP_SLACK_MARGIN = 0.002
export PRE_SYNTH_TCL = mine.tcl
TCT_FLAGS = --method tct
"""
ORFS_LINK = """
foreach lib $::env(LIB_FILES) { read_liberty $lib }
read_verilog $::env(RESULTS_DIR)/1_2_yosys.v
link_design $::env(DESIGN_NAME)
source $::env(PRE_SYNTH_TCL)
set_delay_calculator lumped_cap
source $::env(SDC_FILE)
puts [sta::worst_slack -max]
"""


@pytest.fixture
def make(tmp_path):
    """Runs make in a folder with a design, and returns how often that ran the sizer."""
    write_design(tmp_path, STAGE + NESTED_TOP, "source more.sdc\n")
    (tmp_path / "more.sdc").write_text(SDC)
    (tmp_path / "Makefile").write_text(MAKEFILE)
    for lib in LIBS:
        shutil.copy(lib, tmp_path)
    environment = shell_environment(tmp_path)

    def run(*words, fails=False):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run(["make", *words], cwd=tmp_path, env=environment, timeout=900, **streams)
        run.output = done.stdout
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout.count("| tee ")

    return run


def existing(folder):
    return [name for name in TARGETS if (folder / name).exists()]


def test_it_runs_when_something_has_changed_and_only_then(tmp_path, make):
    assert make("-j2", *(f"sized/{name}" for name in reversed(TARGETS))) == 1
    assert existing(tmp_path / "sized") == TARGETS
    assert make() == make("-q") == 0
    for changed in ("design.sdc", "more.sdc"):
        os.utime(tmp_path / changed)
        assert (make(), make()) == (1, 0)
    settings = ["TCT_FLAGS=--method tct --objective leakage --dont-use '*_L'", "LOAD=it's #1"]
    assert (make("-n", settings[0]), make("-n", settings[1]), make()) == (1, 1, 0)
    assert (make(*settings), make(*settings), make("-n")) == (1, 0, 1)
    assert json.loads((tmp_path / "sized/vlsi-tct.json").read_text())["objective"] == "leakage"
    (tmp_path / "sized/vlsi-tct.html").unlink()
    assert make("-n", *settings) == 1
    make("vlsi-tct-clean")
    assert not os.listdir(tmp_path / "sized")


def test_a_failure_leaves_no_stale_target(tmp_path, make):
    make()
    (tmp_path / "more.sdc").write_text("create_clok\n")
    assert make("-j2", fails=True) == 1 and "create_clok" in make.output
    assert existing(tmp_path / "sized") == []
    (tmp_path / "more.sdc").unlink()
    (tmp_path / "design.sdc").write_text(SDC)
    assert make("TCT_FLAGS=--strict --method tct", fails=True) == 1
    assert existing(tmp_path / "sized") == TARGETS[2:]
    assert make("-n", "TCT_FLAGS=--strict --method tct", "sized/vlsi-tct.rpt") == 1


@pytest.mark.parametrize(("setting", "message"), [("TCT_DIR=.", "holds the input"), ("TCT_LIBS=", "set TCT_LIBS")])
def test_bad_settings_stop_make(tmp_path, make, setting, message):
    assert make(setting, fails=True) == 0 and message in make.output
    assert (tmp_path / "design.v").exists()


def test_two_designs_one_of_them_in_two_files(tmp_path, make):
    (tmp_path / "stage.v").write_text(STAGE)
    (tmp_path / "top.v").write_text(NESTED_TOP)
    second = "TCT_NETLIST = top.v stage.v\nTCT_DIR = other\ninclude $(shell vlsi-tct makefile)\n"
    (tmp_path / "Makefile").write_text(MAKEFILE + second)
    assert (make("-j2"), make()) == (2, 0)
    parts = "".join((tmp_path / "other" / name).read_text() for name in ("stage.v", "top.v"))
    assert parts == (tmp_path / "sized/design.v").read_text() != STAGE + NESTED_TOP


@pytest.mark.needs("sta")
@pytest.mark.parametrize("way", ["second file", "included"])
def test_the_orfs_fragment_on_a_stand_in(tmp_path, make, way):
    path = subprocess.check_output([tmp_path / "bin/vlsi-tct", "makefile", "--orfs"], text=True).strip()
    words = ["-f", "Makefile", "-f", path] if way == "second file" else []
    makefile = ORFS if words else f"{ORFS}include {path}\n"
    texts = {"Makefile": makefile, "config.mk": ORFS_CONFIG, "link.tcl": ORFS_LINK, "mine.tcl": "puts mine\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert (make("-j2", *words), make("-q", *words)) == (1, 0)
    report = json.loads((tmp_path / "reports/base/vlsi-tct.json").read_text())
    said, slack = (tmp_path / "results/base/1_synth.odb").read_text().split()
    assert said == "mine" and float(slack) == pytest.approx(report["after"]["wns_ns"], abs=1e-4)
    assert report["after"]["wns_ns"] > report["before"]["wns_ns"] + 0.01 and report["margin_ns"] == 0.002
    assert not any("_X8_" in swap["new_cell"] for swap in report["swaps"])
    assert "Timing" in (tmp_path / "logs/base/1_2_vlsi-tct.log").read_text()
    (tmp_path / "yours.tcl").write_text("puts yours\n")
    assert make(*words, "PRE_SYNTH_TCL=yours.tcl") == 0
    assert (tmp_path / "results/base/1_synth.odb").read_text().split() == ["yours", slack]
    make("-n", *words, "MATCH_CELL_FOOTPRINT=1")
    assert "--same-footprint" in make.output
    make(*words, "SYNTH_USE_SYN=1", fails=True)
    make("-f", path, fails=True)
    assert "RESULTS_DIR is not set" in make.output


@pytest.mark.needs("yosys", "sta")
def test_the_example_flow(tmp_path, make):
    shutil.copytree(ROOT / "examples/flow", tmp_path / "flow", ignore=shutil.ignore_patterns("build"))
    words = ("-C", "flow", "LIB_DIR=..")
    assert make("-j2", *words) == 1
    assert "Equivalence successfully proven" in make.output and "OpenSTA: timing met" in make.output
    sized = tmp_path / "flow/build/sized/checksum.v"
    good = sized.read_text()
    sized.write_text(good.replace("NAND2_", "NOR2_", 1))
    make(*words, "build/equivalence.log", fails=True)
    sized.write_text(good.replace("_L ", "_R "))
    make(*words, "build/opensta.log", fails=True)
    assert "OpenSTA: timing MISSED" in make.output
