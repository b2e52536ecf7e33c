"""The text, JSON, metrics, CSV and ECO reports."""

import csv
import dataclasses
import io
import json
import math
import re
import tkinter

import pytest
from cli_samples import NESTED_TOP, ODD, ODD_NAMES, STAGE, load_counter, load_design
from opensta import loading, run_sta, worst_slack

import vlsi_tct
from vlsi_tct import render
from vlsi_tct.results import Comparison, Entry, Figures, NetViolation, Rounding, Swap, Violation

ROUNDING = Rounding(jobs=7, paths=3, depth=5, lp_bound=0.0, cost=2.5, ratio=math.inf, guarantee=2.5)


@pytest.fixture(scope="module")
def sizing():
    return vlsi_tct.optimize(load_counter(), method="tct")


def with_after(sizing, **fields):
    return dataclasses.replace(sizing, after=dataclasses.replace(sizing.after, **fields))


def text(result):
    return render(result).decode()


def test_json_is_strict_and_holds_the_result(sizing):
    document = json.loads(
        render(dataclasses.replace(sizing, roundings=(ROUNDING,)), "json"), parse_constant=pytest.fail
    )
    assert document["schema_version"] == 1 and document["met"] == sizing.after.met
    for state in ("before", "after"):
        for key in ("wns_ns", "tns_ns", "area", "leakage_w", "slew_violations", "load_violations", "fanout_violations"):
            assert document[state][key] == getattr(getattr(sizing, state), key)
    assert document["roundings"] == [{**vars(ROUNDING), "ratio": None}]
    assert [tuple(swap.values()) for swap in document["swaps"]] == [
        (swap.instance, swap.old_cell, swap.new_cell) for swap in sizing.swaps
    ]
    assert sum(row["count"] for row in document["swaps_by_cell"]) == len(sizing.swaps) > 0
    assert json.loads(render(dataclasses.replace(sizing, swaps=()), "json"))["swaps"] == []


@pytest.mark.parametrize("format", ["text", "json", "html", "metrics", "opensta"])
def test_equal_inputs_give_equal_bytes(sizing, format):
    assert render(vlsi_tct.optimize(load_counter(), method="tct"), format) == render(sizing, format)


@pytest.mark.parametrize("format", ["csv", "png", "opensta", "yaml"])
def test_a_format_that_does_not_fit_is_refused(format):
    with pytest.raises(vlsi_tct.InputError, match=f"Analysis has no report in the format '{format}'"):
        render(vlsi_tct.report(load_counter()), format)


def test_the_verdict_comes_first_and_the_least_miss_is_a_miss(sizing):
    assert text(with_after(sizing, wns_ns=0.0)).startswith("Timing met: the worst slack is 0.0000 ns")
    missed = text(with_after(sizing, wns_ns=-2e-7, late_endpoints=1))
    assert missed.startswith("Timing MISSED: the worst slack is -2.0e-07 ns, with 1 violating endpoint ")
    short = dataclasses.replace(with_after(sizing, wns_ns=0.01), margin_ns=0.05, timed_out=True)
    assert "short of the margin" in text(short).splitlines()[0] and "time limit" in text(short).partition("\n\n")[0]


def test_what_the_verdict_leaves_out_stands_beside_it(sizing):
    counts = {"unconstrained_endpoints": 3, "unclocked_registers": 2, "nets": 10000, "annotated_nets": 9999}
    coverage = dataclasses.replace(sizing.coverage, frozen_cells={"dont_touch": 4}, **counts)
    head = text(dataclasses.replace(sizing, coverage=coverage)).partition("\n\n")[0]
    for words in ("Unconstrained endpoints: 3 of", "Unclocked registers: 2", "(dont_touch: 4)", "10,000 (99.9%)"):
        assert words in head


def test_a_path_has_a_row_for_each_gate_and_adds_up(sizing):
    path, old = sizing.after.paths[0], {swap.instance: swap.old_cell for swap in sizing.swaps}
    _, _, _, header, rule, *lines = text(sizing).split("\nPath 1 after optimising")[1].split("\n\n")[0].splitlines()
    spans = {header[slice(*dashes.span())].strip(): slice(*dashes.span()) for dashes in re.finditer("-+", rule)}
    rows = [{name: line[span].strip() for name, span in spans.items()} for line in lines]
    gates = [row for row in rows if row["Slew (ns)"]]
    instances = [row["Pin (cell)"].split()[0].partition("/")[0] for row in gates]
    assert instances == list(dict.fromkeys(point.pin.partition("/")[0] for point in path.points))
    assert [row["Changed"] for row in gates] == [f"* was {old[name]}" if name in old else "" for name in instances]
    assert all(row["Net"] and int(row["Fanout"]) for row in gates[:-1]) and set(instances) & set(old)
    split = [row["Pin (cell)"] for row in rows].index("data arrival time")
    arrival, required = (sum(float(row["Delay (ns)"] or 0) for row in part) for part in (rows[:split], rows[split:]))
    assert (arrival, required) == pytest.approx([float(rows[at]["Time (ns)"]) for at in (split, -2)], abs=1e-3)
    assert required - arrival == pytest.approx(sizing.after.wns_ns, abs=1e-3)


def test_the_text_stays_short_and_its_counts_match_its_rows(sizing):
    worst = (
        Violation(rule="slew", pin=f"g{n}/A", value=2, limit=1, reason="too weak", net=f"n{n}") for n in range(200)
    )
    nets = tuple(NetViolation(worst=each, driver="d/Y", cell="INV", pins=9) for each in worst)
    swaps = tuple(Swap(path=(f"g{n}",), old_cell=f"A{n % 500}", new_cell="B") for n in range(100_000))
    large = with_after(sizing, net_violations=nets, violating_nets={"slew": 700}, slew_violations=5000, paths=())
    report = text(dataclasses.replace(large, swaps=swaps, roundings=(ROUNDING,) * 300))
    assert len(report.splitlines()) < 160
    for title, total in (("Slew violations left", 700), ("Swaps by cell", 500)):
        block = report.partition(f"\n{title}: {total} ")[2].partition("\n\n")[0]
        *rows, more = block.rpartition("---\n")[2].splitlines()
        assert len(rows) + int(more.split()[2]) == total
    assert all(words in report for words in ("5,000 pins", "too weak", "hold for each round's model"))
    assert all(cell in report.partition("New cell types")[2] for cell in sizing.new_cells)


def test_metrics(sizing):
    met, missed = (json.loads(render(with_after(sizing, wns_ns=slack), "metrics")) for slack in (0.25, -0.25))
    assert (met["timing__setup__ws"], met["timing__setup__wns"], missed["timing__setup__wns"]) == (0.25, 0, -0.25)
    assert met["design__instance__area"] == sizing.after.area != sizing.before.area
    assert met["design__instance__count"] == sum(use.count for use in sizing.after.cells)


def test_names_stay_text_in_csv():
    names = [*ODD_NAMES, 'a,"b"\nc', "=1+1"]
    figures = Figures(period_ns=1, wns_ns=-0.5, tns_ns=-1, area=2, leakage_w=3, violations=0)
    entries = tuple(Entry(name=name, figures=figures) for name in names)
    table = render(Comparison(top="t", objective="area", period_ns=1, entries=entries, warnings=()), "csv").decode()
    rows = list(csv.DictReader(io.StringIO(table)))
    assert [row["name"] for row in rows] == [f"'{name}" if name in ("-m", "=1+1") else name for name in names]
    assert (rows[0]["wns_ns"], rows[0]["met"], rows[0]["seconds"]) == ("-0.5", "false", "")


@pytest.mark.needs("sta")
@pytest.mark.parametrize(("top", "verilog"), [("odd", ODD), ("nested", STAGE + NESTED_TOP)], ids=["odd", "nested"])
def test_the_eco_script_gives_the_slack_of_the_written_netlist(tmp_path, top, verilog):
    sizing = vlsi_tct.optimize(load_design(tmp_path, verilog), effort="low")
    vlsi_tct.write_netlist(sizing, tmp_path / "sized.v")
    (tmp_path / "eco.tcl").write_bytes(render(sizing, "opensta"))
    assert len(sizing.swaps) == sizing.coverage.instances
    changed = worst_slack(tmp_path / "design.v", "design.sdc", top, "source eco.tcl")
    assert changed == pytest.approx(worst_slack(tmp_path / "sized.v", "design.sdc", top), abs=1e-6)
    assert changed == pytest.approx(sizing.after.wns_ns, abs=1e-4)
    assert changed > worst_slack(tmp_path / "design.v", "design.sdc", top) + 0.01


@pytest.mark.needs("sta")
@pytest.mark.parametrize(("name", "cell", "said"), [("g9", "INV_X2_R", "called g9"), ("g3", "NOR2_X1_R", "change g3")])
def test_the_eco_script_stops_at_a_swap_that_fails(tmp_path, sizing, name, cell, said):
    load_design(tmp_path, STAGE)
    swaps = (Swap(path=(name,), old_cell="INV_X1_R", new_cell=cell),)
    (tmp_path / "eco.tcl").write_bytes(render(dataclasses.replace(sizing, swaps=swaps), "opensta"))
    assert said in run_sta(tmp_path, loading("design.v", "design.sdc", "stage") + "catch {source eco.tcl} e; puts $e")


@pytest.mark.parametrize("dialect", ["primetime", "innovus"])
def test_names_survive_tcl(sizing, dialect):
    names = [*ODD_NAMES, "caf\u00e9"]
    swaps = tuple(Swap(path=("u", name), old_cell="A", new_cell="B$1") for name in names)
    tcl = tkinter.Tcl()
    tcl.eval("proc size_cell {name cell} {lappend ::seen $name $cell}; proc get_cells {- names} {lindex $names 0}")
    tcl.eval("proc ecoChangeCell {- name -- cell} {size_cell $name $cell}; proc setEcoMode args {}")
    tcl.eval(render(dataclasses.replace(sizing, swaps=swaps), dialect).decode("ascii"))
    assert tcl.splitlist(tcl.eval("set seen")) == tuple(word for name in names for word in (f"u/{name}", "B$1"))
