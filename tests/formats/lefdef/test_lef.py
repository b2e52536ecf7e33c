"""The LEF reader."""

import gzip
from pathlib import Path

import pytest

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.lefdef.lef_reader import read_lef
from vlsi_tct.formats.lefdef.lef_records import Layer, Site

TEXT = """VERSION 5.8 ; # MACRO in a comment; END
BUSBITCHARS "<>" ;
UNITS DATABASE MICRONS 2000 ; END UNITS
PROPERTYDEFINITIONS
  LAYER LEF58_TYPE STRING ;
END PROPERTYDEFINITIONS
LAYER m1
  TYPE ROUTING ; DIRECTION HORIZONTAL ;
  PROPERTY LEF58_SPACING "
    WIDTH 9 ; # END m1
  " ;
  SPACINGTABLE PARALLELRUNLENGTH 0 WIDTH 0 0.07 WIDTH 3 0.2 ;
  WIDTH 0.07;
  ACCURRENTDENSITY PEAK FREQUENCY 100 ; WIDTH 5 ; TABLEENTRIES 1 ;
  RESISTANCE RPERSQ 0.38 ; CAPACITANCE CPERSQDIST 7e-5 ; EDGECAPACITANCE 2e-5 ;
END m1
LAYER v1 TYPE CUT ; RESISTANCE 5 ; END v1
VIA via12 DEFAULT LAYER m1 ; RECT -1 -1 1 1 ; END via12
NONDEFAULTRULE wide LAYER m1 WIDTH 0.2 ; END m1 END wide
BEGINEXT "tag" anything ; at all
ENDEXT
SITE unit CLASS CORE ; SIZE 0.2 BY 1.4 ; END unit
MACRO GATE
  class core spacer ;
  ORIGIN 0.1 -0.2 ; SIZE 0.8 BY 1.4 ; SYMMETRY X Y ; SITE unit ;
  PIN A<1> DIRECTION INPUT ;
    PORT LAYER m1 ; RECT MASK 2 0.3 0.6 0.1 0.4 ; END
    PORT LAYER m1 ; POLYGON 0 0.2 0.5 0.2 0.5 0.3 0.1 0.3 0.1 0.9 0 0.9 ; VIA 0.2 0.5 via12 ; END
  END A<1>
  PIN VSS USE GROUND ; PORT LAYER m1 ; RECT ITERATE -0.1 0.1 0.1 0.3 DO 4 BY 1 STEP 0.2 0 ; END END VSS
  OBS LAYER m1 ; RECT 0 0 1 1 ; END
END GATE
END LIBRARY
"""


def read(text, warnings=None):
    return read_lef([Path("x.lef")], warnings or Warnings(), lambda _: text.encode("utf-8", "surrogateescape"))


@pytest.mark.parametrize("text", [TEXT, "\ufeff" + TEXT.replace("\n", "\r\n"), TEXT.replace("comment", 'caf\udce9 "')])
def test_layers_sites_and_macros(text):
    lef = read(text)
    assert list(lef.layers.values()) == [
        Layer("m1", "ROUTING", "HORIZONTAL", 0.07, 0.38, 7e-5, 2e-5),
        Layer("v1", "CUT", resistance=5),
    ]
    assert lef.sites == {"unit": Site("unit", False, 0.2, 1.4)}
    (gate,) = lef.macros.values()
    assert (gate.line, gate.kind, gate.subclass, gate.width, gate.height) == (23, "CORE", "SPACER", 0.8, 1.4)
    assert [shape.layer for shape in gate.pins["A[1]"].shapes] == ["m1", "m1", ""]
    corners = [value for shape in gate.pins["A[1]"].shapes + gate.pins["VSS"].shapes for value in shape[1:]]
    assert corners == pytest.approx([0.2, 0.2, 0.4, 0.4, 0.1, 0, 0.6, 0.7, 0.3, 0.3, 0.3, 0.3, 0, -0.1, 0.8, 0.1])
    assert gate.bottom_supply == "GROUND"


def test_the_first_macro_of_a_name_counts_and_a_different_one_is_mentioned(tmp_path):
    (tmp_path / "a.lef").write_bytes(gzip.compress(TEXT.encode()))
    (tmp_path / "b.lef").write_text(TEXT + TEXT.replace("SIZE 0.8", "SIZE 1.0"))
    warnings = Warnings()
    assert read_lef([tmp_path / "a.lef", tmp_path / "b.lef"], warnings).macros["GATE"].width == 0.8
    (line,) = warnings.lines()
    assert line.startswith(f"{tmp_path}/b.lef:56: macro GATE differs from its first definition, {tmp_path}/a.lef:23")


def test_a_file_cut_inside_a_macro_says_so():
    for end in range(TEXT.index("MACRO GATE") + 1, TEXT.index("END GATE") + len("END GATE")):
        with pytest.raises(InputError, match=r"x.lef:\d+: the file is cut short"):
            read(TEXT[:end])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SIZE 0.8 BY", "SIZE wide BY", "x.lef:25: the SIZE of macro GATE needs 2 numbers"),
        ("SIZE 0.8 BY", "SIZE nan BY", "x.lef:25: the SIZE of macro GATE needs 2 numbers"),
        ("SIZE 0.8 BY", "SIZE -1 BY", "x.lef:25: the SIZE of macro GATE is negative"),
        ("0.3 0.6 0.1 0.4", "0.3 0.6", "x.lef:27: a RECT of MACRO GATE needs 4 numbers"),
        ("END GATE", "END GAIT", "x.lef:32: MACRO GATE is closed by END GAIT"),
        ("END GATE", "MACRO NEXT", "x.lef:32: MACRO GATE has no END"),
        (" SIZE 0.2 BY 1.4 ;", "", "x.lef:22: site unit has no SIZE"),
        ("VERSION 5.8", "library (x) {", "x.lef:1: 'library' does not start a statement of LEF"),
        (TEXT, "# nothing\n", "x.lef:1: the LEF file is empty"),
    ],
)
def test_faults(old, new, message):
    with pytest.raises(InputError) as caught:
        read(TEXT.replace(old, new))
    assert str(caught.value).startswith(message)
