"""The written DEF: what changes in its text, what does not, and that its record of changes is the whole story."""

import random

import pytest
from cli_samples import NESTED_TOP, STAGE
from def_samples import DEF, VERILOG, edited, lef_of, none_pinned, random_edits, read, read_back, replaced
from placed_samples import PLACED_COUNTER, place

from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import AddInstance, BodyEdits, Edits, Move, Reconnect, RemoveInstance, Resize
from vlsi_tct.formats.verilog.records import ONE
from vlsi_tct.physical.changes import PinChange
from vlsi_tct.physical.fillers import covered_fillers, with_fillers_kept
from vlsi_tct.physical.legalising import legalised
from vlsi_tct.physical.writing import written_def

FIRST, MIDDLE, LAST = range(3)
ROUTE_OF_N = "    + ROUTED metal2 ( 500 600 ) ( 1600 * )\n    NEW metal1 ( 1600 600 ) via12\n"


def after(make_edits, text=DEF, verilog=VERILOG, lef=None):
    design, placement = read(verilog, text, lef)
    design, outcome = edited(design, placement, make_edits(design, design.hierarchy.bodies[-1]))
    return read_back(design, outcome.placement)


def bit(body, name):
    return body.module.net(name).bits[0]


def buffer_before_last(design, body, origin=(3000, 0)):
    added = AddInstance(design.cell_index["BUF_X1_R"], (bit(body, "b"), body.bit_count), LAST, Move.BUFFER, origin)
    return Edits([BodyEdits(body, 1, reconnected=[Reconnect(LAST, 1, body.bit_count, Move.BUFFER)], added=[added])])


def without_middle(_, body):
    moved_pin = Reconnect(LAST, 0, bit(body, "n"), Move.BUFFER)
    return Edits([BodyEdits(body, reconnected=[moved_pin], removed=[RemoveInstance(MIDDLE, Move.BUFFER)])])


def larger_first(design, body):
    return Edits([BodyEdits(body, resized=[Resize(FIRST, design.cell_index["INV_X2_R"])])])


def test_without_edits_the_bytes_are_the_same():
    text, changes = after(lambda design, body: Edits())
    assert text == DEF and not changes


def test_a_swap_changes_one_word_and_drops_the_routes_to_its_pins():
    text, changes = after(larger_first)
    assert text == replaced(DEF, "INV_X1_R", "INV_X2_R", " + ROUTED metal2 ( 0 600 ) ( 300 * )", "", ROUTE_OF_N, "")
    assert [each.name for each in changes.swapped] == ["first"] and changes.unrouted_nets == ("a", "n")
    assert not (changes.moved or changes.pins or changes.supplies)


def test_a_move_to_another_row_flips_the_cell_and_keeps_its_mirror():
    text, _ = after(lambda design, body: Edits(moved={MIDDLE: (1030, 1100)}))
    assert text == replaced(DEF, "( 1000 0 ) FN", "( 1000 1250 ) S", ROUTE_OF_N, "")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_new_cell_gets_its_nets_and_supplies(newline):
    text, changes = after(buffer_before_last, DEF.replace("\n", newline))
    assert text == replaced(
        DEF,
        *("COMPONENTS 4", "COMPONENTS 5", "NETS 5", "NETS 6"),
        *("END COMPONENTS", "  - tct_g1 BUF_X1_R + SOURCE TIMING + PLACED ( 3000 0 ) N ;\nEND COMPONENTS"),
        *("- VDD", "- VDD ( tct_g1 VDD )"),
        *("- b ( PIN b ) ( last B ) + ROUTED metal2 ( 0 1800 ) ( 2300 * )", "- b ( tct_g1 A ) ( PIN b )"),
        *("END NETS", "  - tct_n1 ( last B ) ( tct_g1 Y ) + USE SIGNAL ;\nEND NETS"),
    ).replace("\n", newline)
    assert [each[:4] for each in changes.supplies] == [("tct_g1", "VDD", "", "VDD"), ("tct_g1", "VSS", "", "VSS")]


def test_a_removed_cell_leaves_its_nets_supplies_and_group():
    grouped = replaced(DEF, "END DESIGN", "GROUPS 1 ;\n  - all first middle last ;\nEND GROUPS\nEND DESIGN")
    text, changes = after(without_middle, grouped)
    assert text == replaced(
        grouped,
        *("COMPONENTS 4", "COMPONENTS 3", "NETS 5", "NETS 4", "first middle", "first", ROUTE_OF_N, ""),
        *("  - middle BUF_X1_R + PLACED ( 1000 0 ) FN ;\n", "", "    ( middle VDD )\n", ""),
        *("( first Y ) ( middle A )", "( last A ) ( first Y )", "  - m ( middle Y ) ( last A ) ;\n", ""),
    )
    assert (changes.removed, changes.removed_nets) == (("middle",), ("m",))
    assert PinChange("middle", "Y", "m", "", -1) in changes.pins


@pytest.mark.parametrize("make_edits", [buffer_before_last, without_middle, larger_first])
@pytest.mark.parametrize("spacing", [(" ;", ";"), ("\n", " "), (" ", "\n"), (" (", " # a note ( x y ) ;\n(")])
def test_the_layout_of_the_text_does_not_matter(make_edits, spacing):
    plain = replaced(DEF, " # the driver; not + PLACED ( 0 0 ) S", "", '"routed ; + FIXED"', '"routed"')
    assert after(make_edits, plain.replace(*spacing))[1] == after(make_edits, plain)[1]


def test_a_new_net_avoids_a_name_that_only_the_def_has():
    assert after(buffer_before_last, replaced(DEF, "- m ", "- tct_n1 "))[1].added_nets == ("tct_n1_1",)


def test_a_new_cell_joins_the_fence_of_its_neighbour_and_takes_its_supply():
    fence = "REGIONS 1 ; - high ( 0 1250 ) ( 4000 2500 ) + TYPE FENCE ; END REGIONS\nCOMPONENTS 4"
    two_supplies = ("( last VDD ) +", "+", "SPECIALNETS 2 ;", "SPECIALNETS 3 ; - HIGH ( last VDD ) + USE POWER ;")
    fenced = replaced(DEF, "COMPONENTS 4", fence, *two_supplies)
    by_group = replaced(fenced, "END DESIGN", "GROUPS 1 ; - domain last + REGION high ; END GROUPS END DESIGN")
    text, _ = after(lambda design, body: buffer_before_last(design, body, (0, 0)), by_group)
    assert all(part in text for part in ("( 0 1250 ) FS ;", "- domain tct_g1 last +", "- HIGH ( tct_g1 VDD )"))
    text, _ = after(buffer_before_last, replaced(fenced, "( 2000 1250 ) FS", "( 2000 1250 ) FS + REGION high"))
    assert "( 3000 1250 ) FS + REGION high ;" in text


def test_a_swap_to_a_macro_with_other_supplies_exchanges_them():
    macro = "MACRO INV_X2_R SIZE 0.6 BY 1.25 ; PIN A END A PIN Y END Y PIN VSS USE GROUND ; END VSS END INV_X2_R"
    assert "- VDD ( tap VDD )\n" in after(larger_first, lef=lef_of(macro))[0]


def test_a_new_pin_on_a_constant_joins_the_net_of_that_constant():
    def clone(design, body):
        return Edits([BodyEdits(body, added=[AddInstance(design.cell_index["INV_X1_R"], (ONE, -1), LAST, Move.CLONE)])])

    tied = replaced(DEF, " ( last B )", "", "NETS 5 ;", "NETS 6 ; - one_ ( last B ) ;")
    text, changes = after(clone, tied, replaced(VERILOG, ".B(b)", ".B(1'b1)"))
    assert "- one_ ( tct_g1 A ) ( last B ) ;" in text and not changes.added_nets


@pytest.mark.parametrize("in_netlist", [False, True])
def test_only_the_fillers_that_a_cell_covers_are_removed(in_netlist):
    fillers = "- f1 FILL_X1 + PLACED ( 600 0 ) N ;\n- f2 FILL_X1 + PLACED ( 800 0 ) N ;\nEND COMPONENTS"
    filled = replaced(
        DEF, "COMPONENTS 4", "COMPONENTS 6", "END COMPONENTS", fillers, "( tap VDD )", "( f1 VDD ) ( f2 VDD )"
    )
    verilog = replaced(VERILOG, "endmodule", "FILL_X1 f1 (); FILL_X1 f2 ();\nendmodule") if in_netlist else VERILOG
    design, placement = read(verilog, filled)
    design, outcome = edited(design, placement, larger_first(design, design.hierarchy.bodies[-1]))
    covered = [RemoveInstance(leaf, Move.FILLER) for leaf in covered_fillers(design, outcome.placement).tolist()]
    design, outcome = edited(
        design, outcome.placement, Edits([BodyEdits(design.hierarchy.bodies[-1], removed=covered)])
    )
    text, changes = read_back(design, outcome.placement)
    assert len(covered) == in_netlist and (changes.removed, changes.removed_fillers) == ((), ("f1",))
    assert "f1" not in text and text.count("f2") == 2


def test_a_moved_cell_that_is_tied_to_a_rail_loses_that_route_but_the_rail_stays():
    tie = "NETS 6 ; - VDD ( last B ) + ROUTED metal2 ( 2300 1250 ) ( * 1800 ) ;"
    tied = replaced(DEF, " ( last B )", "", "NETS 5 ;", tie)
    text, _ = after(lambda design, body: Edits(moved={LAST: (0, 1250)}), tied, replaced(VERILOG, "(b)", "(1'b1)"))
    assert "- VDD ( last B ) ;" in text and "+ USE POWER + ROUTED metal1 160" in text


def test_a_filler_that_lay_under_a_cell_in_the_input_is_removed():
    filled = replaced(DEF, "COMPONENTS 4 ;", "COMPONENTS 5 ;\n- f FILL_X1 + PLACED ( 200 0 ) N ;")
    assert after(lambda design, body: Edits(), filled)[0] == DEF


def test_a_filler_that_is_kept_is_in_the_way():
    filled = replaced(DEF, "COMPONENTS 4 ;", "COMPONENTS 5 ; - f FILL_X1 + PLACED ( 600 0 ) N ;")
    design, placement = read(replaced(VERILOG, "endmodule", "FILL_X1 f ();\nendmodule"), filled)
    placement = with_fillers_kept(placement, ~none_pinned(design))
    design, outcome = edited(design, placement, larger_first(design, design.hierarchy.bodies[-1]))
    _, changes = read_back(design, outcome.placement)
    assert changes.removed_fillers == () and changes.moved[0].name == "first"


def replayed(source, changes):
    """The components and the connections that come of carrying the changes out one by one."""
    components, pins = database(source)
    nets = {net.name for net in source.nets if not net.is_special} | set(changes.added_nets)
    for change in changes.pins:
        assert pins.pop(change[:2], "") == change.old_net
        pins |= {change[:2]: change.new_net} if change.new_net else {}
    for name in changes.removed + changes.removed_fillers:
        del components[name]
    components |= {each.name: each[1:5] for each in changes.added + changes.swapped + changes.moved}
    assert nets - set(changes.removed_nets) >= set(pins.values())
    return components, pins


def database(source):
    nets = [net for net in source.nets if not net.is_special]
    pins = {pin: net.name for net in nets for pin in zip(net.components, net.pins, strict=True)}
    return {each.name: (each.macro, each.x, each.y, each.orientation) for each in source.components}, pins


@pytest.mark.parametrize("seed", range(6))
def test_random_edits_give_the_netlists_circuit_and_a_complete_record(tmp_path, seed):
    placed, rng = PLACED_COUNTER, random.Random(seed)
    if seed % 2:
        once = replaced(STAGE + NESTED_TOP, "stage u0", "twin u0") + STAGE.replace("stage", "twin")
        (tmp_path / "nested.v").write_text(once)
        placed = place(tmp_path, tmp_path / "nested.v", utilisation=0.2, fillers=True)
    design, placement = read(placed.netlist.read_bytes(), placed.def_file.read_bytes())
    assert legalised(design, placement, none_pinned(design)) is placement
    for _ in range(6):
        design, outcome = edited(design, placement, random_edits(rng, design, placement, 30))
        placement = outcome.placement
        assert outcome.message == ""
    text, changes = read_back(design, placement)
    assert written_def(design, placement).content == text.encode() and changes.pins and changes.moved
    from_text = read(netlist_texts(design)[0], text)[1].floorplan.source
    assert replayed(placement.floorplan.source, changes) == database(from_text)
