"""`report`: the paths that it is asked for, hold, and what `--strict` judges."""

import json
import re
from pathlib import Path

import pytest
from cli_samples import COUNTER, COUNTER_FLAGS, COUNTER_SDC, LIBS, module, write_design
from opensta import time_design, worst_slack

from vlsi_tct.cli import main

RACE = module("DFF_X1_R r (.CK(ck), .D(a), .Q(y))")
RACE_SDC = """create_clock -period 1 ck
set_input_delay 0 -clock ck a
set_output_delay 0 -clock ck y
set_clock_uncertainty -hold 0.05 ck
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reported(*flags):
    assert main(["report", *flags, "--json", "a.json", "--report", "a.rpt"]) == 0
    return json.loads(Path("a.json").read_text()), Path("a.rpt").read_text()


@pytest.mark.needs("sta")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("--from load --from enable", "-from [get_ports {load enable}]"),
        ("--from g321 --to g335/D", "-from [get_cells g321] -to [get_pins g335/D]"),
        ("--through n274 --through g307/Y", "-through [get_nets n274] -through [get_pins g307/Y]"),
        (
            "--from clk --to count[12] --check hold",
            "-from [get_clocks clk] -to [get_ports {count[12]}] -path_delay min",
        ),
        ("--from down --check hold", "-from [get_ports down] -path_delay min"),
    ],
)
def test_a_query_gives_the_path_that_opensta_does(tmp_path, ours, theirs):
    sdc = COUNTER_SDC.read_text().replace("set_wire_load_model", "#")  # on which OpenSTA's versions differ
    document, text = reported(*write_design(tmp_path, COUNTER.read_text(), sdc), "--paths=1", *ours.split())
    netlist = tmp_path / "design.v"
    expected = time_design(netlist, "design.sdc", "counter", f"report_checks {theirs} -digits 4")
    gates, slack = r"[v^] +(\S+ \(\w+\))", r"(\S+) +slack \([MV]"
    assert re.findall(gates, text) == re.findall(gates, expected.partition("data arrival")[0]) != []
    for label in (slack, r"(\S+) +data arrival time", r"(\S+) +data required time"):
        assert float(re.search(label, text)[1]) == pytest.approx(float(re.search(label, expected)[1]), abs=2e-4)
    assert document["before"]["wns_ns"] == pytest.approx(worst_slack(netlist, "design.sdc", "counter"), abs=1e-4)


def test_a_query_without_a_path_says_so_and_a_wrong_name_is_refused(capsys):
    document, text = reported(*COUNTER_FLAGS, "--from=down", "--to=count*")
    assert document["query"]["paths"] == [] and "No constrained path was found." in text
    assert main(["report", *COUNTER_FLAGS, "--through=nobody"]) == 2
    assert "matches nobody" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("report --lib", 0),
        ("report --check=hold --lib", 1),
        ("report --corner", 1),
        ("optimize --lib", 0),
        ("optimize --hold=guard --lib", 1),
        ("optimize --corner", 1),
        ("optimize --hold=ignore --corner", 0),
    ],
)
def test_strict_fails_on_hold_only_where_that_was_asked_for(capsys, flags, status):
    write_design(Path(), RACE, RACE_SDC)
    command, *rest = flags.split()
    rest += ["typical=" * flags.endswith("corner") + str(LIBS[0]), *["-o", "out.v"] * (command == "optimize")]
    assert main([command, "design.v", "--sdc=design.sdc", "--strict", *rest]) == status
    assert capsys.readouterr().out.startswith("Timing MISSED on hold" if status else "Timing met")


def test_power_follows_the_activity_and_adds_up():
    low, high = (reported(*COUNTER_FLAGS, f"--activity={rate}") for rate in (0.1, 0.3))
    assert "0.3 transitions a period" in high[1]
    low, high = low[0]["before"], high[0]["before"]
    assert high["switching_w"] == pytest.approx(3 * low["switching_w"]) and high["internal_w"] > low["internal_w"] > 0
    assert high["power_w"] == pytest.approx(high["internal_w"] + high["switching_w"] + high["leakage_w"])
