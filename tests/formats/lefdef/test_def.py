"""The DEF reader, and the geometry of what it reads."""

import random
from pathlib import Path

import pytest
from def_samples import DEF, ODD_LEF, lef_of, replaced

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.lefdef.def_reader import read_def
from vlsi_tct.formats.lefdef.def_records import ORIENTATIONS, Box, Component, Status, Wiring
from vlsi_tct.formats.lefdef.geometry import covered_boxes, polygon_boxes
from vlsi_tct.formats.lefdef.syntax import Spelling

OTHER_SECTIONS = """HISTORY it's "unbalanced # and odd ;
PROPERTYDEFINITIONS COMPONENT note STRING "END PROPERTYDEFINITIONS" ; END PROPERTYDEFINITIONS
TRACKS X 100 DO 20 STEP 200 LAYER metal1 ;
VIAS 1 ; - via12 + RECT metal1 ( -30 -30 ) ( 30 30 ) ; END VIAS
COMPONENTS 4"""


def read(text, warnings=None):
    return read_def(Path("x.def"), warnings or Warnings(), text.encode())


def content(found):
    """All but the places in the text."""
    rows, pins = ([each[:-1] for each in items] for items in (found.rows, found.pins))
    return found.units, found.die, rows, pins, [each[:-2] for each in (*found.components, *found.nets)]


def test_statements():
    found = read(DEF)
    assert [row[:-1] for row in found.rows][1] == ("row1", "core", 0, 1250, ORIENTATIONS.index("FS"), 20, 1, 200)
    first = found.components[1]
    assert first[:6] == ("first", "INV_X1_R", Status.PLACED, 200, 0, 0)
    assert DEF[first.start : first.end] == "- first INV_X1_R + PLACED ( 200 0 ) N ;"
    assert [(pin.layer, pin.centre) for pin in found.pins][1:] == [("metal3", (0, 1800)), ("metal2", (3950, 1800))]
    nets = {net.name: net[1:6] for net in found.nets}
    assert nets["VSS"] == (True, "GROUND", Wiring.NONE, ("*",), ("VSS",))
    assert nets["n"] == (False, "SIGNAL", Wiring.ROUTED, ("first", "middle"), ("Y", "A"))


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + DEF.replace("\n", "\r\n"),
        DEF.replace("\n", "\r"),
        DEF.replace(" + USE", "\n\t+ USE").replace(" ;\n", "\n ;\n").rstrip(),
        DEF.replace(" ;\n", ";\n"),
        replaced(DEF, "COMPONENTS 4", OTHER_SECTIONS),
        replaced(DEF, "( first Y )", "( first Y + SYNTHESIZED )", "  - m ", "  - MUSTJOIN ( last A ) ;\n  - m "),
        replaced(DEF, "+ PLACED ( 1000 0 ) FN", '+ SOURCE TIMING + placed ( 1000.0 0 ) FN + PROPERTY a "b ;"'),
        replaced(
            DEF, "+ LAYER metal2 ( -30 0 )", "+ PORT + LAYER metal1 ( 0 0 ) ( 9 9 ) + PORT + LAYER metal2 ( -30 0 )"
        ),
    ],
)
def test_other_ways_to_write_the_same(text):
    assert content(read(text)) == content(read(DEF))


def test_a_file_cut_anywhere_says_so():
    text = replaced(DEF, "routed ; + FIXED", "routed")
    for end in range(len("VERSION"), len(text.rstrip())):
        with pytest.raises(InputError, match=r"x.def:\d+: the file is cut short"):
            read(text[:end])


def test_a_damaged_file_is_read_or_refused():
    rng, words, refused = random.Random(0), DEF.replace("\n", " \n").split(" "), 0
    for _ in range(600):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(["", "(", ";", "+", "-", "*", "9" * 30, "1e999.", '"', "END"])
        try:
            read(" ".join(damaged))
        except InputError:
            refused += 1
    assert refused > 200


def test_a_wrong_count_is_mentioned():
    warnings = Warnings()
    read(DEF.replace("NETS 5", "NETS 7"), warnings)
    assert warnings.lines() == ("x.def:24: NETS says 7, but has 5 statements",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("( 1000 0 ) FN", "( 1000 ) FN", "x.def:10: cannot read this statement of COMPONENTS: middle BUF_X1_R"),
        ("( 1000 0 ) FN ;", "( 1000 0 ) FN + WEIGHT 1", "x.def:10: cannot read this statement of COMPONENTS: middle"),
        ("( 1000 0 )", "( 99999999999 0 )", "x.def:10: cannot read this statement of COMPONENTS (99999999999 is over"),
        ("( middle Y )", "( middle )", "x.def:31: cannot read this statement of NETS: m ( middle )"),
        ("0 1250 FS", "0 1250 UP", "x.def:6: cannot read this ROW: row1"),
        ("MICRONS 1000", "MICRONS 0", "x.def:3: UNITS must be from 1 to 100,000"),
        ("UNITS DISTANCE MICRONS 1000 ;", "", "x.def: the DEF has no UNITS DISTANCE MICRONS"),
        ("END PINS", "END NETS", "x.def:17: END PINS is expected here, not END NETS"),
        ("VERSION 5.8", "module top", "x.def:1: 'module' does not start a statement of DEF"),
        ("END DESIGN\n", "END DESIGN\nDESIGN other ;", "x.def:35: there is text after END DESIGN"),
    ],
)
def test_faults(old, new, message):
    with pytest.raises(InputError) as caught:
        read(replaced(DEF, old, new))
    assert str(caught.value).startswith(message)


def test_names_are_spelled_with_the_files_own_characters():
    spelling = Spelling("|", "<>")
    assert spelling.spelled(["u<0>", "a|b[1]"], "[3]") == r"u\<0\>|a\|b[1]<3>"
    assert spelling.plain(r"u\<0\>|a\|b[1]<3>") == "u<0>/a|b[1][3]"


def test_a_polygon_is_cut_into_boxes():
    cup = [(0, 0), (30, 0), (30, 20), (20, 20), (20, 10), (10, 10), (10, 20), (0, 20)]
    assert polygon_boxes(cup) == [(0, 0, 30, 10), (0, 10, 10, 20), (20, 10, 30, 20)]
    assert polygon_boxes([(0, 0), (30, 0), (10, 20)]) == [(0, 0, 30, 20)]


@pytest.mark.parametrize(
    ("orientation", "box"),
    [
        ("N", (-1, -2, 2103, 1404)),
        ("S", (-3, -4, 2101, 1402)),
        ("FN", (-3, -2, 2101, 1404)),
        ("FS", (-1, -4, 2103, 1402)),
        ("W", (-4, -1, 1402, 2103)),
        ("E", (-2, -3, 1404, 2101)),
        ("FW", (-2, -1, 1404, 2103)),
        ("FE", (-4, -3, 1402, 2101)),
    ],
)
def test_a_halo_turns_with_its_macro(orientation, box):
    component = Component("ram", "BLOCK", Status.FIXED, 0, 0, ORIENTATIONS.index(orientation), 0, 0)
    assert covered_boxes(component, lef_of(ODD_LEF).macros["BLOCK"], 1000, Box(1, 2, 3, 4)) == [box]
