"""A DEF is matched with its netlist, and gives the pins their positions."""

import dataclasses

import numpy as np
import pytest
from def_samples import DEF, VERILOG, lef_of, none_pinned, read, replaced
from placed_samples import LEF

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.physical.legalising import legalised
from vlsi_tct.physical.pins import pin_layers, pin_positions

NOT_THE_CIRCUIT = "the DEF is not the netlist's circuit: "
HIERARCHY = r"""module inner(i, o); input i; output o; wire n;
INV_X1_R \first[0] (.A(i), .Y(n)); BUF_X1_R \mid/dle (.A(n), .Y(o));
endmodule
module top(a, b, y); input a, b; output y; wire m, z;
inner u (.i(a), .o(m)); NAND2_X1_R last (.A(m), .B(b), .Y(z)); assign y = z;
endmodule
"""


def position(design, placement, pin):
    return pin_positions(design, placement)[design.names.find_pin(pin)].tolist()


def fixed_instances(design, placement):
    return [design.names.instance(instance) for instance in np.flatnonzero(placement.is_fixed)]


@pytest.mark.parametrize(
    ("orientation", "offset"),
    [
        ("N", [0.1, 0.5]),
        ("FN", [0.5, 0.5]),
        ("FS", [0.1, 0.75]),
        ("S", [0.5, 0.75]),
        ("W", [0.75, 0.1]),
        ("E", [0.5, 0.5]),
        ("FW", [0.5, 0.1]),
        ("FE", [0.75, 0.5]),
    ],
)
def test_a_pin_turns_with_its_cell(orientation, offset):
    """The cell is 0.6 wide and 1.25 high."""
    design, placement = read(text=replaced(DEF, "( 2000 1250 ) FS", f"( 2000 1000 ) {orientation}"))
    assert position(design, placement, "last/A") == pytest.approx(np.add([2, 1], offset))


def test_ports_layers_and_clock_nets():
    design, placement = read(text=replaced(DEF, "( last A ) ;", "( last A ) + USE CLOCK ;"))
    assert position(design, placement, "y") == [3.95, 1.8]
    layers = pin_layers(design, placement)[[design.names.find_pin(pin) for pin in ("a", "y", "last/Y")]]
    assert [list(lef_of().layers)[layer] for layer in layers] == ["metal3", "metal2", "metal1"]
    assert np.flatnonzero(placement.is_clock_net).tolist() == [design.names.find_net("m")]


@pytest.mark.parametrize(
    ("header", "first", "middle"),
    [
        ("", r"u/first\[0\]", r"u/mid\/dle"),
        ("", "u/first[0]", "u/mid/dle"),
        ('DIVIDERCHAR "|" ;', "u|first[0]", "u|mid/dle"),
    ],
)
def test_a_flat_def_fits_a_hierarchical_netlist(header, first, middle):
    design, placement = read(HIERARCHY, header + " " + replaced(DEF, "first", first, "middle", middle))
    assert position(design, placement, "u/mid/dle/A") == position(*read(), "middle/A")


@pytest.mark.parametrize("tie", ["", "  - one_ ( last B ) ;\n", "  - VDD ( last B ) ;\n"])
def test_a_constant_is_on_no_net_or_on_any_of_its_value(tie):
    design, placement = read(
        replaced(VERILOG, ".B(b)", ".B(1'b1)"), replaced(DEF, " ( last B )", "", "  - m ", tie + "  - m ")
    )
    assert fixed_instances(design, placement) == [] and not placement.is_fixed_net.any()


def test_supplies_may_be_ports_of_either_file_alone():
    verilog = replaced(VERILOG, "(a, b, y);", "(a, b, y, VDD); inout VDD;", ".Y(n)", ".Y(n), .VDD(VDD)")
    design, placement = read(verilog, replaced(DEF, "END PINS", "- VSS + NET VSS + SPECIAL ;\nEND PINS"))
    assert np.isfinite(pin_positions(design, placement)).all()


@pytest.mark.parametrize(
    ("old", "new", "fixed"),
    [
        ("first INV_X1_R + PLACED", "first INV_X1_R + COVER", ["first"]),
        ("( 1000 0 ) FN", "( 1000 0 ) FN + HALO 0 0 200 0", ["middle"]),
        ("( last A ) ;", "( last A ) + FIXED metal2 ( 0 0 ) ( 9 * ) ;", ["middle", "last"]),
        ("END SPECIALNETS", "- a + ROUTED metal2 99 ( 0 0 ) ( 9 * ) ;\nEND SPECIALNETS", ["first"]),
        ("END NETS", "END NETS SCANCHAINS 1 ; - s + ORDERED middle ( IN A ) ( OUT Y ) ; END SCANCHAINS", ["middle"]),
        (
            "END NETS",
            "END NETS BLOCKAGES 1 ; - PLACEMENT + COMPONENT last RECT ( 0 0 ) ( 1 1 ) ; END BLOCKAGES",
            ["last"],
        ),
    ],
)
def test_what_holds_a_cell_in_place(old, new, fixed):
    assert fixed_instances(*read(text=replaced(DEF, old, new))) == fixed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("middle", "other"), f"top.def: {NOT_THE_CIRCUIT}it has no component for middle"),
        (
            ("BUF_X1_R", "BUF_X2_R"),
            f"top.def:10: {NOT_THE_CIRCUIT}middle is a BUF_X2_R here, but a BUF_X1_R in the netlist",
        ),
        (
            ("last", "other", "DESIGN top", "DESIGN gcd"),
            "no component for last (the DEF is of gcd, and the netlist of top)",
        ),
        (
            ("( last A )", "( last X )", "( last B )", "( last A )", "last X", "last B"),
            "joins middle/Y and last/B, which the",
        ),
        (
            (" ( last A )", ""),
            f"top.def:31: {NOT_THE_CIRCUIT}the netlist joins middle/Y and last/A, which the DEF does not",
        ),
        (("( middle Y ) ", "( middle Y ) ; - m2 "), "the netlist joins middle/Y and last/A, which the DEF does not"),
        (("( last A )", "( last A ) ( last B )"), "top.def:31: ( last B ) is on two nets, b and m"),
        (
            ("( last A )", "( last A ) ( last Z )"),
            "top.def:31: net m connects pin Z of last, which macro NAND2_X1_R lacks",
        ),
        (
            ("( last A )", "( last A ) ( ghost A )"),
            "top.def:31: net m connects ghost, which is not among the COMPONENTS",
        ),
        (
            ("tap TAP", "tap INV_X1_R", "( last A )", "( last A ) ( tap A )"),
            "pin A of tap is on net m, but the netlist has no",
        ),
        (("- b + NET", "- c + NET"), f"top.def:15: {NOT_THE_CIRCUIT}the netlist has no port c"),
        (("  - b + NET", "# b", "( PIN b ) ", ""), f"top.def: {NOT_THE_CIRCUIT}it has no pin for the port b"),
        (("DIRECTION OUTPUT", "DIRECTION INPUT"), "pin y is an INPUT, unlike the port"),
        (("tap TAP", "tap TUP"), "top.def:8: component tap is a TUP, for which no LEF file has a MACRO"),
        (("- tap TAP", "- first INV_X1_R"), "top.def:9: component first is defined twice"),
        (("+ PLACED ( 1000 0 ) FN", "+ UNPLACED"), "top.def:10: component middle is not placed"),
        ((" + PLACED ( 0 600 ) N", ""), "top.def:14: pin a is not placed"),
        (
            ("( 1000 0 ) FN", "( 1000 0 ) FN + REGION r"),
            "top.def:10: component middle is in region r, which is not among",
        ),
    ],
)
def test_a_def_that_does_not_fit_is_refused(changes, message):
    with pytest.raises(InputError) as caught:
        read(text=replaced(DEF, *changes))
    assert message in str(caught.value)


def test_a_constant_on_the_wrong_rail_is_refused():
    with pytest.raises(InputError, match="last/B is on VDD, but tied to 0 in the netlist"):
        read(replaced(VERILOG, ".B(b)", ".B(1'b0)"), replaced(DEF, " ( last B )", "", "( last VDD )", "( last B )"))


EDGES = """PROPERTYDEFINITIONS
LIBRARY LEF58_CELLEDGESPACINGTABLE STRING "CELLEDGESPACINGTABLE EDGETYPE a a 0.2 ;" ;
END PROPERTYDEFINITIONS
MACRO TAP SIZE 0.2 BY 1.25 ; PROPERTY LEF58_EDGETYPE "EDGETYPE BOTH a ;" ; PIN VDD USE POWER ; END VDD END TAP
"""


@pytest.mark.parametrize(
    ("changes", "lef", "message"),
    [
        (("ROW", "# ROW"), "", "top.def: the DEF has no ROW"),
        (("row1 core", "row1 other"), "", "top.def:6: row row1 has site other, which no LEF file defines"),
        (("FS DO 20 BY 1", "FS DO 1 BY 20"), "", "top.def:6: row row1 is vertical"),
        (("STEP 200", "STEP 400"), "", "top.def:5: row row0 has a STEP of 400, but its site core is 200 wide"),
        (("DO 20 BY", "DO 2000000000 BY"), "", "top.def: the rows are over the limit of 200,000,000 sites"),
        (("( last B )", "( * B )"), "", "top.def:26: net b connects signal pins by a wildcard"),
        (
            ("END NETS", "END NETS REGIONS 2 ; - r ( 0 0 ) ( 900 2500 ) ; - s ( 0 0 ) ( 900 1250 ) ; END REGIONS"),
            "",
            "top.def:33: regions r and s overlap",
        ),
        ((), EDGES, "first.lef:2: spacings between the edges of cells, such as TAP, are not kept"),
    ],
)
def test_some_floorplans_can_be_timed_but_not_edited(changes, lef, message):
    design, placement = read(text=replaced(DEF, *changes), lef=lef_of(lef))
    assert position(design, placement, "last/A") == pytest.approx([2.1, 2.0])
    with pytest.raises(InputError) as caught:
        legalised(design, placement, none_pinned(design))
    assert str(caught.value).startswith(message)


def test_a_cell_may_come_in_only_with_a_macro_that_has_its_pins_and_fits_the_rows():
    odd = "MACRO INV_X2_R SIZE 1 BY 1.25 ; PIN A END A END INV_X2_R\n"
    odd += "MACRO INV_X4_R SIZE 1 BY 1.3 ; PIN A END A PIN Y END Y END INV_X4_R"
    lef = lef_of(odd)
    lef = dataclasses.replace(lef, macros={name: macro for name, macro in lef.macros.items() if name != "INV_X8_R"})
    design, placement = read(lef=lef)
    barred = np.flatnonzero(~placement.floorplan.shapes["is_placeable"])
    assert [design.cells[cell].name for cell in barred] == ["INV_X2_R", "INV_X4_R", "INV_X8_R"]


def test_a_library_without_a_filler_of_one_site_is_mentioned():
    warnings = Warnings()
    read(lef=lef_of("MACRO FILL_X1 CLASS CORE SPACER ; SIZE 0.6 BY 1.25 ; END FILL_X1"), warnings=warnings)
    (line,) = warnings.lines()
    assert line.startswith(f"{LEF}:") and "no filler is narrower than FILL_X2" in line
