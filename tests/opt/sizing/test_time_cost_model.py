"""`export-instance`."""

import json

import networkx as nx
import pytest
from cli_samples import COUNTER_FLAGS, load_counter, write_design

import vlsi_tct
from vlsi_tct import tct
from vlsi_tct.cli import main

CHAIN = """module top(ck, a, y); input ck, a; output y;
BUF_X1_R b0 (.A(a), .Y(n)); {} r (.{}(ck), .D(n), .Q(q)); BUF_X1_R b1 (.A(q), .Y(y)); endmodule
"""
SDC = "create_clock -name c -period 1 ck\nset_input_delay 0.1 -clock c a\nset_output_delay 0.2 -clock c y\n"


def export(folder, flags):
    status = main(["export-instance", *flags, "-o", str(folder / "i.json"), "--cells", str(folder / "cells.json")])
    assert status == 0
    return json.loads((folder / "i.json").read_text()), json.loads((folder / "cells.json").read_text())


def length_as_given(instance):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(("", job, options[0][0]) for job, options in instance["jobs"].items())
    graph.add_weighted_edges_from((a, b, instance["jobs"][b][0][0]) for a, b in instance["precedence"])
    return nx.dag_longest_path_length(graph)


def test_the_model_errs_late_and_can_be_solved(tmp_path):
    instance, cells = export(tmp_path, COUNTER_FLAGS)
    before = vlsi_tct.report(load_counter()).before
    assert (
        before.wns_ns - 0.3 * instance["deadline"] < instance["deadline"] - length_as_given(instance) <= before.wns_ns
    )
    assert sum(options[0][1] for options in instance["jobs"].values()) == pytest.approx(before.area)
    assert all(len(instance["jobs"][job]) == len(set(names)) for job, names in cells.items())
    assert main(["solve", str(tmp_path / "i.json")]) in (0, 1)


def test_registers_part_the_paths(tmp_path):
    flags = write_design(tmp_path, CHAIN.format("DFF_X1_R", "CK"), SDC)
    instance, cells = export(tmp_path, [*flags, "--dont-use", "*_L", "--dont-touch", "b1"])
    assert sorted(map(tuple, instance["precedence"])) == [
        ("a (start)", "b0"), ("b0", "r/D (end)"), ("b1", "y (end)"), ("r", "b1"), ("r/CK (start)", "r"),
    ]  # fmt: skip
    assert (instance["deadline"], instance["jobs"]["a (start)"]) == (1, [[0.1, 0]])
    assert instance["jobs"]["y (end)"][0][0] == pytest.approx(0.2)
    assert cells["b1"] == ["BUF_X1_R"] and cells["r"] == ["DFF_X1_R", "DFF_X2_R", "DFF_X4_R"]
    assert tct.solve(tct.Instance.from_json(json.dumps(instance))).cost == sum(
        o[0][1] for o in instance["jobs"].values()
    )


@pytest.mark.parametrize(
    ("register", "extra", "reason"),
    [
        (("LAT_X1_R", "G"), "", "latches borrow"),
        (("DFFN_X1_R", "CK"), "", "several clocks or clock edges"),
        (("DFF_X1_R", "CK"), "set_multicycle_path 2 -to y", "different times, from 1 to 2 ns"),
    ],
)
def test_what_one_deadline_cannot_describe_is_refused(tmp_path, capsys, register, extra, reason):
    flags = write_design(tmp_path, CHAIN.format(*register), SDC + extra)
    assert main(["export-instance", *flags, "-o", str(tmp_path / "i.json")]) == 2
    assert reason in capsys.readouterr().err and not (tmp_path / "i.json").exists()
