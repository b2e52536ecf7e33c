"""The make fragment and the example flow, driven by real make."""

import json
import os
import shutil

import pytest
from cli_samples import NESTED_TOP, ROOT, SDC, STAGE
from flow_make import LIB_LIST, Make
from placed_samples import LEF, WIRE_RC, place

pytestmark = pytest.mark.needs("make")
MAKEFILE = f"""
TCT_NETLIST = design.v
TCT_LIBS = {LIB_LIST}
TCT_SDC = design.sdc
TCT_ENV = LOAD
TCT_FLAGS = --method tct
include $(shell vlsi-tct makefile)
"""
TARGETS = ["design.v", *(f"vlsi-tct.{end}" for end in ("eco.tcl", "rpt", "json", "html", "metrics.json"))]


@pytest.fixture
def make(tmp_path):
    return Make(tmp_path, MAKEFILE)


def existing(folder):
    return [name for name in TARGETS if (folder / name).exists()]


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_placed_design_gets_a_new_def_and_a_script_for_openroad(tmp_path, make):
    place(tmp_path, tmp_path / "design.v")
    settings = ["TCT_DEF=placed.def", f"TCT_LEFS={LEF}", f"TCT_WIRE_RC={WIRE_RC}"]
    assert (make(*settings, "sized/placed.def"), make(*settings)) == (1, 0)
    swap = json.loads((tmp_path / "sized/vlsi-tct.json").read_text())["swaps"][0]
    assert swap["new_cell"] in (tmp_path / "sized/placed.def").read_text()
    assert "\nunits 1000\n" in (tmp_path / "sized/vlsi-tct.eco.tcl").read_text()
    os.utime(tmp_path / "placed.def")
    assert make("-n", *settings) == 1
    make(*settings, "TCT_DEF=sized/placed.def", fails=True)
    assert "holds the input DEF" in make.output


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("TCT_DIR=.", "holds the input"),
        ("TCT_LIBS=", "set TCT_LIBS"),
        ("TCT_LIBS= TCT_CORNERS=slow", "set TCT_LIBS_slow"),
        ("TCT_CORNERS=slow TCT_LIBS_slow=demo_rvt.lib", "in place of TCT_LIBS"),
    ],
)
def test_bad_settings_stop_make(tmp_path, make, setting, message):
    assert make(*setting.split(), fails=True) == 0 and message in make.output
    assert (tmp_path / "design.v").exists()


@pytest.mark.slow
def test_two_designs_one_of_them_in_two_files(tmp_path, make):
    (tmp_path / "stage.v").write_text(STAGE)
    (tmp_path / "top.v").write_text(NESTED_TOP)
    second = "TCT_NETLIST = top.v stage.v\nTCT_DIR = other\ninclude $(shell vlsi-tct makefile)\n"
    (tmp_path / "Makefile").write_text(MAKEFILE + second)
    assert (make("-j2"), make()) == (2, 0)
    parts = "".join((tmp_path / "other" / name).read_text() for name in ("stage.v", "top.v"))
    assert parts == (tmp_path / "sized/design.v").read_text() != STAGE + NESTED_TOP


@pytest.mark.slow
def test_corners_and_the_other_inputs_become_flags_and_prerequisites(tmp_path, make):
    settings = ["TCT_LIBS=", "TCT_CORNERS=a b", f"TCT_LIBS_a={LIB_LIST}", f"TCT_LIBS_b={LIB_LIST}"]
    (tmp_path / "last.sdc").write_text("create_clock -name clk -period 0.25\n")
    assert make(*settings, "TCT_SDC=design.sdc last.sdc") == 1
    report = json.loads((tmp_path / "sized/vlsi-tct.json").read_text())
    assert list(report["after"]["corners"]) == ["a", "b"] and report["clocks"][0]["period_ns"] == 0.25
    for setting, flag in [("TCT_SPEF_b", "--spef b=new"), ("TCT_VCD", "--vcd new"), ("TCT_SAIF", "--saif new")]:
        make("-n", *settings, f"{setting}=new", fails=True)
        (tmp_path / "new").touch()
        assert make("-n", *settings, f"{setting}=new") == 1 and flag in make.output
        (tmp_path / "new").unlink()
    for value, mode in [("1", "logic"), ("0", "none"), ("buffers", "buffers")]:
        assert make("-n", f"TCT_RESTRUCTURE={value}") == 1 and f"--restructure {mode} " in make.output


@pytest.mark.slow
@pytest.mark.needs("yosys", "sta")
def test_the_example_flow(tmp_path, make):
    shutil.copytree(ROOT / "examples/flow", tmp_path / "flow", ignore=shutil.ignore_patterns("build"))
    words = ("-C", "flow", "LIB_DIR=..")
    assert make("-j2", *words) == 1
    assert "Equivalence successfully proven" in make.output and "OpenSTA: timing met" in make.output
    assert json.loads((tmp_path / "flow/build/sized/vlsi-tct.json").read_text())["restructuring"]["moves"]
    sized = tmp_path / "flow/build/sized/checksum.v"
    good = sized.read_text()
    sized.write_text(good.replace("NAND2_", "NOR2_", 1))
    make(*words, "build/equivalence.log", fails=True)
    shutil.copy(tmp_path / "flow/build/checksum.v", sized)
    make(*words, "build/opensta.log", fails=True)
    assert "OpenSTA: timing MISSED" in make.output
