"""Reports and studies of a placed design."""

import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest
from cli_samples import COUNTER, COUNTER_FLAGS, COUNTER_SDC, LIBS, ROOT

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.results import MAP_KINDS

DEF = ROOT / "netlists/counter.def"
FILES = {"lefs": ROOT / "libs/demo.lef", "wire_rc": ROOT / "libs/demo_rc.tcl"}
FLAGS = [*COUNTER_FLAGS, f"--lef={FILES['lefs']}", f"--wire-rc={FILES['wire_rc']}", f"--def={DEF}"]


def load(netlist=COUNTER, def_file=DEF, **options):
    return vlsi_tct.load(netlist, LIBS, sdc=COUNTER_SDC, def_file=def_file, **FILES, **options)


def components(text):
    """By name: the macro, x, y and orientation."""
    found = re.findall(r"(?m)^ *- (\S+) (\w+_[RL]) .*PLACED \( (\d+) (\d+) \) (\w+)", text.decode())
    return {name: (macro, int(x), int(y), orientation) for name, macro, x, y, orientation in found}


@pytest.fixture(scope="module")
def sizing():
    return vlsi_tct.optimize(load(), restructure="buffers", effort="low")


def kind_at(picture, x, y):
    left, bottom, right, _ = picture.box_um
    column, row = (int(distance * picture.columns / (right - left)) for distance in (x - left, y - bottom))
    return MAP_KINDS[picture.pixels[row * picture.columns + column]]


@pytest.mark.slow
def test_positions_displacement_and_the_map_are_those_of_the_written_def(sizing):
    old, new, change = components(DEF.read_bytes()), components(sizing.def_text), sizing.placement
    differing = {name: rest for name, (_, *rest) in new.items() if tuple(rest) != old.get(name, ())[1:]}
    assert {each.instance: [each.x, each.y, each.orientation] for each in change.positions} == differing != {}
    moves = {name: abs(new[name][1] - x) + abs(new[name][2] - y) for name, (_, x, y, _) in old.items() if name in new}
    moved = np.array([distance for distance in moves.values() if distance]) / change.units_per_um
    figures = (change.moved, change.mean_displacement_um, change.max_displacement_um)
    assert figures == pytest.approx((len(moved), moved.mean(), moved.max()))
    for name, (macro, x, y, _) in new.items():
        kind = "added" if name not in old else "resized" if macro != old[name][0] else None
        inside = (x / change.units_per_um + 0.15, y / change.units_per_um + 0.15)
        assert kind_at(sizing.placement_map, *inside) == (kind or ("moved" if moves[name] else "unchanged"))


@pytest.mark.slow
def test_the_written_files_give_the_reported_wires(tmp_path, sizing):
    vlsi_tct.write_netlist(sizing, tmp_path / "new.v")
    vlsi_tct.write_def(sizing, tmp_path / "new.def.gz")
    for again in (load(tmp_path / "new.v", tmp_path / "new.def.gz"), sizing):
        timing = vlsi_tct.report(again).before
        assert (timing.wire_length_um, timing.wns_ns) == pytest.approx(
            (sizing.after.wire_length_um, sizing.after.wns_ns)
        )
    document = json.loads(vlsi_tct.render(sizing, "json"))
    assert document["equivalence"] == "proved" and [edit["instance"] for edit in document["edits"]] == [
        e.instance for e in sizing.edits
    ]


def test_a_placement_is_not_written_over_an_input_or_without_one(tmp_path):
    (copy := tmp_path / "in.def").write_bytes(DEF.read_bytes())
    result = vlsi_tct.optimize(load(def_file=copy, period=2), method="tct", recovery=False)
    with pytest.raises(vlsi_tct.InputError, match="would overwrite an input"):
        vlsi_tct.write_def(result, copy)
    with pytest.raises(vlsi_tct.InputError, match="no placement"):
        vlsi_tct.write_def(dataclasses.replace(result, def_text=None), tmp_path / "out.def")


def test_wire_delays_add_up_and_vanish_with_lumped_loads():
    result, lumped = (vlsi_tct.report(load(delay_model=model), paths=1) for model in ("auto", "lumped"))
    points = result.before.paths[0].points
    gates = sum(point.delay_ns for point in points[1:] if point.is_driver)
    wires = sum(point.wire_delay_ns for point in points)
    assert wires > 0 and gates + wires == pytest.approx(points[-1].arrival_ns - points[0].arrival_ns)
    assert {kind_at(result.placement_map, *point.position_um) for point in points if point.cell} == {"unchanged"}
    assert b"Wire (ns)" in vlsi_tct.render(result) and b"Wire (ns)" not in vlsi_tct.render(lumped)


def test_the_picture_of_any_placement_is_small():
    result = vlsi_tct.report(load(), paths=1)
    assert len(result.placement_map.pixels) <= 800 * 800
    noise = np.random.default_rng(0).integers(len(MAP_KINDS), size=800 * 800, dtype=np.uint8).tobytes()
    picture = dataclasses.replace(result.placement_map, columns=800, pixels=noise)
    page = vlsi_tct.render(dataclasses.replace(result, placement_map=picture), "html")
    assert b"<h2>Placement</h2>" in page and len(page) < 1_500_000


@pytest.mark.slow
def test_a_study_writes_a_placement_for_each_row(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = [*FLAGS, "--method=tct", "-q", "--json=a.json"]
    assert main(["sweep", *flags, "--from=0.75", "--to=0.752", "--points=2", "--netlists=points"]) == 0
    point = json.loads(Path("a.json").read_text())["points"][0]
    timing = vlsi_tct.report(load("points/0.75ns.v", "points/0.75ns.def", period=0.75)).before
    assert (timing.wire_length_um, timing.wns_ns) == pytest.approx((point["wire_length_um"], point["wns_ns"]), abs=1e-6)
    assert main(["compare", *flags, "--no-baselines", "--netlists=rows"]) == 0
    figures = json.loads(Path("a.json").read_text())["entries"][1]["figures"]
    assert vlsi_tct.report(load("rows/vlsi-tct.v", "rows/vlsi-tct.def")).before.wns_ns == pytest.approx(
        figures["wns_ns"], abs=1e-6
    )


def test_an_instance_of_a_placed_design_says_that_it_ignores_room(tmp_path, capsys):
    assert main(["export-instance", *FLAGS, "-o", str(tmp_path / "instance.json")]) == 0
    assert "whether a wider cell has room" in capsys.readouterr().err
