"""Object queries, collections and the globs of flags."""

import fnmatch
import random

import pytest
from sdc_samples import CLOCKS, design_of, instances, opensta, run

from vlsi_tct.constraints.matching import match_cells, match_instances
from vlsi_tct.constraints.queries.patterns import Glob, NameList
from vlsi_tct.core.errors import Warnings

SHOW = "proc show {list} {set r {}; foreach o $list {lappend r [get_full_name $o]}; puts =[join [lsort $r]]}\n"

AS_OPENSTA = r"""
get_cells *
get_cells */*
get_cells s*g1
get_cells -hier *
get_cells -hier g1
get_cells -hier s/*
get_cells p/q
get_cells {p\/q}
get_cells {r[1] f?}
get_cells {r\[1\]}
get_cells {r[*]}
get_cells {g[0].*}
get_cells -regexp s/g.
get_cells -hsc @ s@g1
get_cells -filter "ref_name == sub" *
get_cells -hier -filter "ref_name =~ INV*" *
get_cells -of [get_nets q]
get_pins */A
get_pins s/*
get_pins s/v
get_pins s/t/g1/?
get_pins p/q/A
get_pins -hier */A
get_pins -hier A
get_pins -hier *g1*
get_pins -filter "direction == input" f1/*
get_pins -of [get_nets q]
get_pins -of [get_cells s]
get_nets s/*
get_nets -hier m
get_nets -of [get_pins s/g1/A]
get_nets -of [get_pins s/i]
get_ports d
get_ports c??
get_ports {d[*]}
get_ports {e[0]}
get_ports d[1]
get_ports -regexp c
get_ports -filter "direction == output" *
get_ports -of [get_nets y]
get_port clk
all_inputs
all_outputs
all_registers
all_registers -clock c -data_pins
all_registers -clock k -clock_pins
all_registers -fall_clock k
all_registers -rise_clock k
all_registers -level_sensitive
all_registers -edge_triggered -output_pins
all_registers -async_pins
""".strip().splitlines()


@pytest.mark.needs("sta")
def test_queries_find_what_opensta_finds(tmp_path, capfd):
    script = CLOCKS + SHOW + "".join(f"show [{query}]\n" for query in AS_OPENSTA)
    run(tmp_path, script)
    ours = dict(zip(AS_OPENSTA, capfd.readouterr().err.splitlines(), strict=True))
    theirs = dict(zip(AS_OPENSTA, opensta(tmp_path, script), strict=True))
    assert ours == theirs


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("get_cells {\\g[0].u }", "g[0].u"),
        ("get_cells -nocase F?", "f0 f1"),
        (r"get_ports -regexp {d\[0\]}", "d[0]"),
        ("get_cells -exact -quiet f*", ""),
        ("get_cells -regexp -hier {[fg]\\d}", "f0 f1 s/g1 s/t/g1"),
        ("get_cells [get_cells f0]", "f0"),
        ("get_cells [list [get_cells {f0 f1}] [list s/r f0]]", "f0 f1 s/r"),
        ("get_cells -hier -filter {is_sequential && !(name =~ f* || name == lat)}", "s/r"),
        ("get_cells -hier -filter {@is_hierarchical == true}", "s s/t"),
        ('get_cells -filter {ref_name != "INV_X1_R" and is_combinational and area > 0}', "cb r[1]"),
        ("get_cells -filter {undefined(area)}", "s"),
        ("get_cells -filter {is_buffer}", "cb"),
        ("get_cells -of [get_pins {f0/D s/i}]", "f0 s"),
        ("get_cells -of [get_lib_cells DFF_X1_R]", "f0 s/r"),
        ("get_pins -leaf -of [get_nets q]", "f0/Q r[1]/B s/g1/A"),
        ("get_pins -regexp {s/r/(D|Q)}", "s/r/D s/r/Q"),
        ("get_pins -hier {t/*}", "s/t/i s/t/o"),
        ("get_pins f1/* -filter {pin_direction == in && !is_clock_pin}", "f1/D f1/RN"),
        ("get_cells -filter {liberty_cell == BUF_X1_R || is_memory}", "cb"),
        ("get_pins f1/* -filter is_clock", "f1/CK"),
        ("get_pins f?/* -filter {clocks == k}", "f1/CK"),
        ("get_pins f1/* -filter {clock_domains == c}", "f1/D"),
        ("filter_collection [concat [get_ports a] [get_cells f0]] {object_class == port && is_port}", "a"),
        (
            "get_lib_pins demo_rvt/INV_X1_R/* -filter {drive_resistance > 0 && intrinsic_delay < 1}",
            "demo_rvt/INV_X1_R/Y",
        ),
        ("get_property [get_timing_edges -to cb/Y] from_pin", "cb/A"),
        ("get_nets w", "w[0] w[1]"),
        ("get_nets -of [get_cells f0]", "a c1 q"),
        ("get_nets [get_ports a]", "a"),
        ("get_lib_cells */TIEHI*", "demo_lvt/TIEHI_X1_L demo_rvt/TIEHI_X1_R"),
        ("get_lib_cells demo_lvt/TIEHI*", "demo_lvt/TIEHI_X1_L"),
        ("get_lib_cells -of [get_cells f0]", "demo_rvt/DFF_X1_R"),
        ("get_lib_pins */INV_X1_R/*", "demo_rvt/INV_X1_R/A demo_rvt/INV_X1_R/Y"),
        ("get_lib_pins -of [get_pins f0/D]", "demo_rvt/DFF_X1_R/D"),
        ("get_libs *lvt", "demo_lvt"),
        ("get_libs demo.db:demo_rvt", "demo_rvt"),
        ("get_designs *", "leaf sub top"),
        ("current_design", "top"),
        ("all_clocks", "c k v"),
        ("get_clocks -filter is_virtual", "v"),
        ("get_clocks -filter {period < 3}", "c"),
        ("get_clocks -of [get_pins f1/CK]", "k"),
        ("all_inputs -no_clocks", "a b d[0] d[1]"),
        ("set_input_delay 1 -clock v a; set_input_delay 1 -clock c b; all_inputs -clock v", "a"),
        ("all_registers -no_hierarchy -edge_triggered", "f0 f1"),
        ("all_registers -clock k -cells -data_pins", "f1 f1/D"),
        ("all_fanout -from f0/Q -endpoints_only", "e[0] f1/D lat/D s/r/D"),
        ("all_fanin -to {r[1]/Y} -startpoints_only", "b f0/CK"),
        ("all_fanin -to f1/D -only_cells", "f0 f1 s/g1 s/t/g1"),
        ("current_instance s; get_cells *", "s/g1 s/r s/t"),
        ("current_instance s/t; current_instance ..; get_nets m", "s/m"),
        ("current_instance s; current_instance; get_cells f0", "f0"),
        ("set_hierarchy_separator .; concat [get_pins s.t.g1.A] [get_cells {g[0].u}]", "g[0].u s/t/g1/A"),
        ("remove_from_collection [all_inputs] {c* d}", "a b"),
        ("remove_from_collection -intersect [all_inputs] [get_ports {a y}]", "a"),
        ("add_to_collection [get_ports a] {a y} -unique", "a y"),
        ("add_to_collection -unique [get_nets a] a", "a"),
        ("foreach_in_collection p [get_ports d] {append_to_collection r $p}; set r", "d[0] d[1]"),
        ("filter_collection -regexp [all_inputs] {name =~ c.*}", "ck2 clk"),
        ("index_collection [sort_collection -descending [all_outputs] name] 0", "z"),
        ("lreplace [all_inputs] 0 [lsearch [all_inputs] [get_ports {d[1]}]]", "d[0]"),
        ("get_property [get_clocks k] sources", "ck2"),
        ("create_generated_clock -name g -source cb/Y -divide_by 2 f0/Q; get_clocks -include_gen c", "c g"),
        ("create_generated_clock -name g -source cb/Y -divide_by 2 f0/Q; get_generated_clocks *", "g"),
    ],
)
def test_query(tmp_path, capfd, query, names):
    assert run(tmp_path, f"{CLOCKS}{SHOW}show [{query}]")[1] == []
    assert capfd.readouterr().err == f"={names}\n"


@pytest.mark.parametrize(
    ("query", "printed"),
    [
        ("sizeof_collection [all_inputs]", "6"),
        ("sizeof_collection [get_ports -quiet nothing]", "0"),
        ("get_object_name [get_cells {r[1]}]", "r[1]"),
        ("get_object_name [get_cells {r[1] f0}]", "{r[1]} f0"),
        ("get_name [get_cells s/t/g1]", "g1"),
        ("get_property [get_clocks c] period", "2.0"),
        ("set_units -time ps; get_attribute [get_clocks c] waveform", "0.0 1000.0"),
        ("create_generated_clock -name g -source clk -divide_by 3 f0/Q; get_property g period", "6.0"),
        ("get_property -object_type port a direction", "input"),
        ("get_attribute [get_ports a] direction", "in"),
        ("get_attribute [get_cells {f0 cb}] is_sequential", "true false"),
        ("compare_collections [get_ports {a b}] [get_ports {b a}]", "0"),
        ("expr {max(1, 7 / 2)}", "3"),
    ],
)
def test_value(tmp_path, capfd, query, printed):
    run(tmp_path, f"{CLOCKS}puts [{query}]")
    assert capfd.readouterr().err == printed + "\n"


def test_a_pattern_that_matches_nothing_warns_with_its_line(tmp_path):
    script = "get_ports {a nope}\nget_cells -quiet nope\n\nset_load 1 gone*\nget_cells -filter {ref_name == X}"
    assert run(tmp_path, script)[1] == [
        "x.sdc:1: no port matches nope",
        "x.sdc:4: no port or net matches gone*",
        "x.sdc:5: no cell matches -filter ref_name == X",
    ]


def test_indexed_globs_agree_with_fnmatch():
    rng = random.Random(1)
    names = ["".join(rng.choices("ab/[]", k=rng.randint(1, 6))) for _ in range(400)]
    indexed = NameList(names)
    for _ in range(500):
        text = "".join(rng.choices("ab/[]**?", k=rng.randint(1, 6)))
        plain = text.replace("[", "[[]")
        assert Glob(text).select(indexed) == [at for at, name in enumerate(names) if fnmatch.fnmatchcase(name, plain)]


def test_many_stars_do_not_explode():
    assert not Glob("*a" * 40 + "b").matches("a" * 200)


@pytest.mark.parametrize(
    ("glob", "names"),
    [("s", "s/g1 s/r s/t/g1"), ("s/t", "s/t/g1"), ("*g1", "s/g1 s/t/g1"), ("r[1]", "r[1]"), ("p/q", "p/q")],
)
def test_instance_globs(glob, names):
    assert match_instances(design_of(), [glob], Warnings()) == instances(names)


def test_cell_globs_and_their_warnings():
    design, warnings = design_of(), Warnings()
    found = match_cells(design, ["TIELO*", "demo_lvt/DLY_X1*", "demo_lvt/INV_X1_R", "INV_X[12]_R"], warnings)
    assert {design.cells[cell].name for cell in found} == {"TIELO_X1_L", "TIELO_X1_R", "DLY_X1_L"}
    assert match_instances(design, ["f[01]"], warnings) == set()
    assert warnings.lines() == (
        "no library cell matches demo_lvt/INV_X1_R",
        "no library cell matches INV_X[12]_R",
        "no instance matches f[01]",
    )


def test_filters_on_a_long_list_find_what_a_plain_search_does(tmp_path):
    rng = random.Random(0)
    names = sorted({"".join(rng.choices("abc", k=7)) for _ in range(400)})
    cells = "".join(f"INV_X{1 + len(set(name)) % 2}_R {name} (.A(i));" for name in names)
    design = design_of(f"module top (i); input i; {cells} endmodule")
    globs = ["".join(rng.choices("aabbc**?", k=rng.randint(2, 5))) + rng.choice(("*", "*/A")) for _ in range(60)]
    query = "get_pins -quiet -hierarchical -filter {{full_name =~ {} && direction != output}}"
    script = "".join(f"set_max_capacitance 1 [{query.format(glob)}]\n" for glob in globs)
    statements = run(tmp_path, script, design)[0].mentions.statements
    found = [[design.names.pin(pin) for _, pin in each.objects[0][1]] for each in statements]
    assert found == [fnmatch.filter([f"{name}/A" for name in names], glob) for glob in globs]
    assert sum(map(bool, found)) > 30
