"""What constraints single out, and whether an edit changes their meaning."""

import pytest
from sdc_samples import CLOCKS, NETLIST, design_of, instances, pins, quiet, run

from vlsi_tct.constraints.mentions import changed_meaning, matches_a_pattern, split_classes
from vlsi_tct.constraints.points import find_points
from vlsi_tct.constraints.records import Points
from vlsi_tct.core.errors import InputError
from vlsi_tct.design.cell_classes import cell_classes

BUFFERED = NETLIST.replace(".A(l), .Y(z));", ".A(x), .Y(z));\n  BUF_X1_R fix1 (.A(l), .Y(x));")


def test_mentions(tmp_path):
    script = """set_false_path -hold -through [get_pins s/o] -to [get_pins f?/D]; set_timing_derate 1.1 [get_cells c?]
        set_load 1 [get_nets {w[0]}]; group_path -through [get_nets l]; set all [get_cells *]"""
    mentions = quiet(tmp_path, script).mentions
    assert (mentions.pins, mentions.instances) == (pins("f0/D f1/D"), instances("cb ci"))
    assert mentions.nets == set(map(design_of().names.find_net, ["n", "w[0]", "l"]))


@pytest.mark.parametrize(
    ("query", "matches"),
    [
        ("get_pins f*/D", True),
        ("get_cells -regexp {f.x\\d|f0}", True),
        ("get_pins -hierarchical -filter {full_name =~ *1/A}", True),
        ("get_pins */D", False),
        ("get_cells f?", False),
    ],
)
def test_new_names_and_wildcards(tmp_path, query, matches):
    assert matches_a_pattern(quiet(tmp_path, f"set_false_path -through [{query}]"), "fix1") == matches


@pytest.mark.parametrize(
    ("script", "change"),
    [
        ("set_false_path -from [get_clocks c] -through [get_pins s/g1/A] -to [all_outputs]", None),
        ("set_dont_touch [get_cells f*]", None),
        ("set_false_path -through [get_cells f*]", "x.sdc:2: set_false_path: now also names the cell fix1"),
        ("set_false_path -through [get_pins -of [get_nets l]]", "now also names the pin fix1/A"),
        ("set_load [sizeof_collection [get_cells *]] [all_outputs]", "its values are not the same as before"),
        ("if {[sizeof_collection [get_cells f*]] == 2} {set_false_path -to y}", "other commands run than before"),
    ],
)
def test_a_change_of_meaning_is_found(tmp_path, script, change):
    sides = [(design, run(tmp_path, CLOCKS + script, design)[0]) for design in (design_of(), design_of(BUFFERED))]
    found = changed_meaning(*sides[0], *sides[1])
    assert found.endswith(change) if change else found is None


@pytest.mark.parametrize(
    ("script", "alike"),
    [
        ("set_false_path -through [get_cells -filter {ref_name =~ INV*}]", True),
        ("set_false_path -through [get_cells -filter {liberty_cell == INV_X1_R}]", False),
        ("set_false_path -through [get_cells -of_objects [get_lib_cells INV_X1_R]]", False),
        ("set_dont_touch [get_cells -filter {ref_name == INV_X1_R}]; set_load 1 y", True),
    ],
)
def test_no_swap_changes_what_a_filter_finds(tmp_path, script, alike):
    design = design_of()
    classes = split_classes(cell_classes(design.cells), quiet(tmp_path, script))
    small, large, fast = (classes[design.cell_index[name]] for name in ("INV_X1_R", "INV_X2_R", "INV_X2_L"))
    assert (small == large, large == fast) == (alike, True)


def test_points_for_path_queries(tmp_path):
    design, found = design_of(), quiet(tmp_path, "")
    assert find_points(design, found, ["k", "f0/Q", "s/t"], "from") == Points(
        pins("f0/Q f0/CK"), instances("s/t/g1"), {1}
    )
    assert find_points(design, found, ["cb", "s/o"], "through") == Points(pins("cb/Y f1/D"))
    with pytest.raises(InputError, match="--to: no clock, cell, port or pin matches q"):
        find_points(design, found, ["y", "q"], "to")
