"""`compare` and its baselines."""

import csv
import dataclasses
import json
import os
import random
import signal
import subprocess
import sys

import pytest
from cli_samples import (
    COUNTER,
    COUNTER_FLAGS,
    COUNTER_SDC,
    LIBS,
    NESTED_TOP,
    ODD,
    PROGRAM,
    ROOT,
    SDC,
    STAGE,
    load_counter,
    load_design,
    write_design,
)
from flow_samples import SLOW_LIB, TANGLED, TANGLED_SDC, figures_of

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.opt import periods
from vlsi_tct.studies.baselines import Baselines
from vlsi_tct.studies.flavours import flavours


def fake_yosys(folder, script):
    (folder / "bin").mkdir()
    (folder / "bin/yosys").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "bin/yosys").chmod(0o755)
    return f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"


def prove_equivalent(folder, first, second, top):
    libraries = "".join(f'read_liberty -ignore_miss_func "{lib}"; ' for lib in LIBS)
    script = "".join(
        f'{libraries}read_verilog "{path}"; hierarchy -top {top}; flatten; rename {top} {name}; design -stash {name}; '
        for name, path in (("a", first), ("b", second))
    )
    script += "design -copy-from a a; design -copy-from b b; async2sync; miter -equiv -flatten -make_assert a b both; "
    script += "sat -verify -prove-asserts -set-init-zero -seq 3 both"
    subprocess.run(["yosys", "-q", "-p", script], cwd=folder, check=True, timeout=120)


def test_the_period_search_finds_the_least_root():
    chance = random.Random(0)

    def slack(period):
        return min(ceiling, *(cycles * period - delay for cycles, delay in lines))

    for _ in range(3000):
        delays = [chance.choice([chance.uniform(0.05, 4), 1, 0.99995, 1.0004]) for _ in range(chance.randint(1, 3))]
        lines = [(chance.choice([0.25, 0.5, 1, 2]), delay) for delay in delays]
        ceiling = chance.choice([0, 0.01, 99])
        found = periods.least_root(slack, chance.uniform(0.3, 5))
        assert found == float(f"{found:.4g}")
        assert slack(found) >= 0 > slack(round(found - 10 ** -periods.decimals(0.99999 * found), 9))


@pytest.mark.parametrize("slack", [-1.0, 0.0, 1.0])
def test_a_slack_that_ignores_the_period_has_no_shortest(slack):
    assert periods.least_root(lambda _: slack, 1.0) is None


def test_flavours_are_read_off_the_cells():
    inputs = load_counter()._session
    cells = [dataclasses.replace(cell, library="one") for cell in inputs.design.cells]
    found = flavours(cells, inputs.classes)
    assert list(found) == ["R", "L"] and sum(map(len, found.values())) == len(cells)
    assert all(cells[index].name.endswith(f"_{label}") for label, members in found.items() for index in members)
    regular = len(found["R"])
    same_area = [dataclasses.replace(cell, area=1.0) for cell in cells[:regular]]
    assert flavours(same_area, inputs.classes[:regular]) == {"": set(range(regular))}


@pytest.mark.needs("yosys")
@pytest.mark.parametrize(("verilog", "sdc"), [(TANGLED, TANGLED_SDC), (ODD, SDC)], ids=["tangled", "odd"])
def test_resynthesis_keeps_the_function_and_the_constraints(tmp_path, verilog, sdc):
    inputs = load_design(tmp_path, verilog, sdc)._session
    baselines = dict(Baselines(inputs, {"dont_use": ["*_X1_L"]}, tmp_path, 60))
    result, _ = baselines["abc map, Vt L"]()
    prove_equivalent(tmp_path, "design.v", "resynthesised.v", inputs.design.top)
    assert set(result.warnings.lines()) <= set(inputs.warnings.lines())
    assert len(result.constraints.exceptions) == len(inputs.constraints.exceptions)
    used = {result.design.cells[cell].name for cell in result.design.decision_cell}
    assert any(name.endswith("_L") for name in used) and not any(name.endswith("_X1_L") for name in used)
    resized, _ = baselines["abc upsize/dnsize"]()
    classes = [[inputs.classes[cell] for cell in each.design.decision_cell] for each in (inputs, resized)]
    assert classes[0] == classes[1]


@pytest.mark.needs("yosys")
@pytest.mark.slow
def test_compare_shows_every_row_and_sizing_makes_none_worse(tmp_path):
    rival = tmp_path / "rival.v"
    rival.write_text(COUNTER.read_text().replace("_R ", "_L "))
    outputs = ["--json", str(tmp_path / "counter.json"), "--csv", str(tmp_path / "a.csv")]
    assert main(["compare", *COUNTER_FLAGS, "--against", str(rival), "--method", "tct", *outputs]) == 0
    entries = {entry["name"]: entry for entry in json.loads((tmp_path / "counter.json").read_text())["entries"]}
    scripts = [f"abc {script}, Vt {vt}" for vt in "RL" for script in ("area", "map", "speed")]
    names = [f"{name}{end}" for name in (str(rival), "abc upsize/dnsize", *scripts) for end in ("", " + vlsi-tct")]
    period = entries["vlsi-tct"]["sized_for_ns"]
    at_given = [f"{name} at {period:g} ns" for name in names[1::2]]
    assert list(entries) == ["input", "vlsi-tct", "input + vlsi-tct", *names, *at_given]
    for name in at_given:
        assert entries[name]["sized_for_ns"] == period
        assert entries[name]["figures"]["wns_ns"] >= min(0, entries[entries[name]["parent"]]["figures"]["wns_ns"])
    assert [row["name"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())] == list(entries)
    direct = vlsi_tct.report(vlsi_tct.load(rival, LIBS, sdc=COUNTER_SDC)).before
    assert entries[str(rival)]["figures"]["wns_ns"] == direct.wns_ns
    sized = vlsi_tct.optimize(load_counter(), design_rules="keep", method="tct").after
    assert entries["vlsi-tct"]["figures"]["wns_ns"] == pytest.approx(sized.wns_ns)
    assert entries["abc upsize/dnsize"]["figures"] != entries["input"]["figures"]
    for name in names[::2]:
        before, after = entries[name], entries[f"{name} + vlsi-tct"]
        assert after["shortest_period_ns"] <= after["sized_for_ns"] == before["shortest_period_ns"]
        assert after["figures"]["area"] <= before["figures"]["area"]
    command = [sys.executable, ROOT / "benchmarks/resynthesis.py", tmp_path / "counter.json"]
    assert subprocess.check_output(command, text=True).partition("\n\n")[0].count("| abc ") == 7


@pytest.mark.parametrize(
    ("script", "said"), [("echo 'ERROR: broken'; exit 1", "yosys failed: ERROR: broken"), ("sleep 60", "out of time")]
)
def test_a_baseline_that_fails_is_a_row(tmp_path, monkeypatch, script, said):
    monkeypatch.setenv("PATH", fake_yosys(tmp_path, script))
    limit = 0.1 if "sleep" in script else 60
    comparison = vlsi_tct.compare(load_design(tmp_path, STAGE), baseline_limit=limit, method="tct", dont_use=["*_L"])
    assert [said in entry.failure and not entry.figures for entry in comparison.entries if entry.failure][-3:] == [
        True
    ] * 3
    assert vlsi_tct.render(comparison).decode().count(said) >= 3


@pytest.mark.needs("yosys")
@pytest.mark.parametrize(
    ("sdc", "barred", "said"),
    [("set_load 0.001 [get_nets *]", ["*_L"], "no gate is free"), ("", ["*_L", "BUF*", "DLY*"], "needs a buffer")],
)
def test_a_baseline_that_cannot_run_says_why(tmp_path, sdc, barred, said):
    comparison = vlsi_tct.compare(load_design(tmp_path, STAGE, SDC + sdc), dont_use=barred, method="tct")
    assert said in [entry for entry in comparison.entries if not entry.parent][-1].failure


def test_a_signal_stops_yosys_and_removes_its_folder(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (scratch := tmp_path / "scratch").mkdir()
    environment = {**os.environ, "PATH": fake_yosys(tmp_path, f"sleep 100 > '{pipe}'"), "TMPDIR": str(scratch)}
    command = [*PROGRAM, "compare", *write_design(tmp_path, STAGE), "--method", "tct"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process, open(pipe) as reader:
        process.terminate()
        assert reader.read() == ""  # it ends only when the fake's child has gone
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == -signal.SIGTERM and not os.listdir(scratch)


def test_a_missing_yosys_says_how_to_install_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["compare", *COUNTER_FLAGS]) == 2
    assert "apt install yosys" in capsys.readouterr().err
    assert main(["compare", *COUNTER_FLAGS, "--no-baselines", "--method", "tct"]) == 0


def test_a_rival_with_other_endpoints_is_warned_of(tmp_path):
    (tmp_path / "rival.v").write_text(STAGE.replace("y);", "y, k);", 1).replace("y; wire n, m, k", "y, k; wire n, m"))
    comparison = vlsi_tct.compare(
        load_design(tmp_path, STAGE), against=tmp_path / "rival.v", baselines=False, method="tct"
    )
    assert comparison.warnings[-1].endswith("rival.v: it has 2 constrained endpoints, where the input has 1")


@pytest.mark.slow
def test_restructured_rows_follow_those_of_swaps_and_every_netlist_has_its_rows_figures(tmp_path):
    design = load_design(tmp_path, STAGE + NESTED_TOP, SDC.replace("0.01\n", "0.12\n", 1))
    (rival := tmp_path / "rival.v").write_text((STAGE + NESTED_TOP).replace("_R ", "_L "))
    options = {"against": rival, "baselines": False, "effort": "low"}
    swaps = vlsi_tct.compare(design, **options).entries
    comparison = vlsi_tct.compare(design, restructure="logic", max_fanout=4, **options)
    entries = comparison.entries
    assert entries[: len(swaps)] == swaps and all(entry.restructure == "none" for entry in swaps)
    own = [entry.shortest_period_ns for entry in swaps if not entry.parent]
    restructured = entries[len(swaps) :]
    assert [(e.restructure, e.sized_for_ns) for e in restructured] == [("logic", period) for period in (0.12, *own)]
    assert restructured[1].figures.area < swaps[2].figures.area and restructured[1].shortest_period_ns <= own[0]
    for entry in entries:
        assert figures_of(tmp_path, entry.netlists, sdc=tmp_path / "design.sdc") == pytest.approx(
            (entry.figures.wns_ns, entry.figures.area)
        )
    (report := tmp_path / "nested.json").write_bytes(vlsi_tct.render(comparison, "json"))
    table = subprocess.check_output([sys.executable, ROOT / "benchmarks/resynthesis.py", report], text=True)
    assert f"| {restructured[1].figures.area / swaps[0].figures.area:.3f} |" in table and "loses to: none" in table


@pytest.mark.needs("yosys")
@pytest.mark.slow
def test_the_netlists_of_the_baselines_are_those_that_were_timed_at_every_corner(tmp_path):
    write_design(tmp_path, STAGE + NESTED_TOP, SDC.replace("0.01\n", "0.12\n", 1))
    conditions = {"sdc": tmp_path / "design.sdc", "corners": {"typical": LIBS[0], "slow": SLOW_LIB}}
    comparison = vlsi_tct.compare(vlsi_tct.load(tmp_path / "design.v", **conditions), effort="low", objective="power")
    assert len({entry.figures.area for entry in comparison.entries if not entry.parent}) > 2
    for entry in comparison.entries:
        figures = entry.figures
        assert figures_of(tmp_path, entry.netlists, **conditions) == pytest.approx((figures.wns_ns, figures.area))
        assert figures.worst_corner == "slow" and figures.hold_wns_ns > 0 and figures.power_w > figures.leakage_w
        assert figures_of(tmp_path, entry.netlists, period=entry.shortest_period_ns, **conditions)[0] >= 0
