"""The flags for inputs and outputs: corners, repeated files, netlist folders; and faults of our own."""

import json
from pathlib import Path

import pytest
from cli_samples import LIB_FLAGS, LIBS, NESTED_TOP, STAGE, write_design

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.core.errors import InternalError

SPEF = """*SPEF "IEEE 1481-1998"
*DESIGN "stage"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER [ ]
*T_UNIT 1 NS
*C_UNIT 1 PF
*R_UNIT 1 OHM
*D_NET k {}
*END
"""


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, load in (("light", 0.001), ("heavy", 0.02), ("c=heavy", 0.02)):
        Path(f"{name}.spef").write_text(SPEF.format(load))
    return write_design(Path(), STAGE)


def timed(*flags):
    assert main(["report", *flags, "--json", "a.json"]) == 0
    return json.loads(Path("a.json").read_text())


def cornered(*flags):
    libs = ",".join(map(str, LIBS))
    return ["design.v", "--sdc", "design.sdc", "--corner", f"a={libs}", "--corner", f"b={libs}", *flags]


def test_a_spef_serves_its_corner_and_one_without_a_name_the_others(design, capsys):
    light, heavy = (timed(*design, "--spef", name)["before"]["wns_ns"] for name in ("light.spef", "c=heavy.spef"))
    capsys.readouterr()
    state = timed(*cornered("--spef", "b=heavy.spef", "--spef", "light.spef"))["before"]
    assert {name: corner["wns_ns"] for name, corner in state["corners"].items()} == {"a": light, "b": heavy}
    assert state["wns_ns"] == heavy < light and state["paths"][0]["corner"] == state["worst_corner"] == "b"
    assert " at corner b" in capsys.readouterr().out.splitlines()[0]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--spef", "heavy.spef", "--spef", "light.spef"], "light.spef is read and heavy.spef is not"),
        (["--spef", "a=heavy.spef", "--spef", "a=light.spef"], "light.spef is read and heavy.spef is not"),
        (["--spef", "heavy.spef", "--spef", "a=light.spef", "--spef", "b=light.spef"], "heavy.spef is not read"),
        (["--spef", "a=light.spef"], "no SPEF file is given for corner b"),
    ],
)
def test_no_input_file_is_dropped_in_silence(design, flags, said):
    assert any(said in warning for warning in timed(*cornered(*flags))["warnings"])


def test_a_spef_for_an_unknown_corner_is_refused(design, capsys):
    assert main(["report", *cornered("--spef", "slow=heavy.spef")]) == 2
    assert capsys.readouterr().err.endswith("heavy.spef: this SPEF file is for corner slow, but the corners are a, b\n")


def test_a_dialect_that_cannot_carry_edits_is_refused_before_anything_is_read(design, capsys):
    flags = ["--restructure=buffers", "--eco=eco.tcl", "--eco-dialect=innovus", "-o", "out.v"]
    assert main(["optimize", "absent.v", *design[1:], *flags]) == 2
    assert "innovus" in capsys.readouterr().err


def test_constraints_are_needed(design, capsys):
    assert main(["report", "design.v", *LIB_FLAGS]) == 2
    assert "--sdc" in capsys.readouterr().err


def test_any_outputs_may_be_dev_null(design):
    Path("top.v").write_text(NESTED_TOP)
    assert main(["optimize", "top.v", *design, "--method=tct", *(f"--{f}=/dev/null" for f in ("output", "json"))]) == 0


@pytest.mark.parametrize("error", [InternalError("the netlists differ"), IndexError("the netlists differ")])
def test_a_fault_of_our_own_has_its_own_status_and_writes_nothing(design, capsys, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("vlsi_tct.reports.data.as_json", fail)
    assert main(["optimize", *design, "--method=tct", "--strict", "-o", "out.v", "--json", "out.json"]) == 70
    shown = capsys.readouterr()
    assert "internal error: " in shown.err and "the netlists differ" in shown.err and "Timing" not in shown.out
    assert not list(Path().glob("out.*"))


def test_a_sweep_writes_the_netlist_of_each_point(design):
    flags = ["--from=80ps", "--to=120ps", "--points=2", "--method=tct", "--netlists=points", "--json=a.json"]
    assert main(["sweep", *design, *flags]) == 0
    points = json.loads(Path("a.json").read_text())["points"]
    assert len(list(Path("points").iterdir())) == len(points)
    for point in points:
        period = point["period_ns"]
        timing = vlsi_tct.report(vlsi_tct.load(f"points/{period:g}ns.v", LIBS, sdc="design.sdc", period=period)).before
        assert (timing.area, timing.wns_ns) == pytest.approx((point["area"], point["wns_ns"]), abs=1e-6)


def test_a_comparison_writes_each_row_and_overwrites_no_input(design):
    rival = STAGE.replace("NOR2_X1_R", "NOR2_X2_R")
    Path("input.v").write_text(rival)
    flags = ["--no-baselines", "--against=input.v", "--method=tct", "--netlists=.", "--json=a.json"]
    assert main(["compare", *design, *flags]) == 0
    assert (Path("input.v").read_text(), Path("input-2.v").read_text()) == (rival, STAGE)
    areas = [vlsi_tct.report(vlsi_tct.load(file, LIBS, period=1)).before.area for file in Path().glob("[iv]*-*.v")]
    assert sorted(areas) == sorted(row["figures"]["area"] for row in json.loads(Path("a.json").read_text())["entries"])
