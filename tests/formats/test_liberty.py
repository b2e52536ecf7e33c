"""What the Liberty reader makes of valid files, in the spellings that vendors use."""

import gzip
import math

import pytest
from liberty_samples import BANK, HEADER, INVERTER, MACRO, cells_of, content, library, read

from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import EARLY, FALL, LATE, RISE
from vlsi_tct.formats.liberty.records import ArcKind, Direction, Sense

PLAIN = library(INVERTER + MACRO + BANK)


def inverter(folder, old="", new="", header=HEADER):
    assert old in INVERTER
    return read(folder, library(INVERTER.replace(old, new, 1), header))[0].cells[0]


def arc_names(cell):
    return [(cell.pins[arc.source].name, cell.pins[arc.target].name, arc.kind) for arc in cell.arcs]


def test_a_plain_cell(tmp_path):
    cell = inverter(tmp_path)
    assert (cell.name, cell.line, cell.area, cell.leakage) == ("INV", 11, 2, pytest.approx(3e-9))
    assert [(pin.name, pin.direction) for pin in cell.pins] == [("A", Direction.INPUT), ("Y", Direction.OUTPUT)]
    (arc,) = cell.arcs
    assert (arc.source, arc.target, arc.kind, arc.sense) == (0, 1, ArcKind.COMBINATIONAL, Sense.NEGATIVE)
    assert arc.delay[RISE].values.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert arc.delay[FALL] is None


SPELLINGS = {
    "byte-order mark": lambda text: "\ufeff" + text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "Latin-1 comment": lambda text: ('/* \xa9 \xb5m " { */\n' + text).encode("latin-1"),
    "line comments": lambda text: text.replace(";\n", "; // don't \"}\n"),
    "comment in a statement": lambda text: text.replace(" : ", " /* ; */ : "),
    "unit case": lambda text: text.replace("1ns", "1NS").replace("pf", "pF").replace("1nW", "1nw"),
    "unit spelling": lambda text: text.replace('"1ns"', "1ns").replace("(1, pf)", '(1.000,"pf")'),
    "no semicolons": lambda text: text.replace(";", ""),
    "extra semicolons": lambda text: text.replace("}", "};").replace(";", ";;"),
    "one line": lambda text: text.replace("\\\n", "").replace("\n", " "),
    "no spaces": lambda text: text.replace(" ", ""),
    "brace below": lambda text: text.replace(") {", ")\n{"),
    "quoted names": lambda text: text.replace("(INV)", '( "INV" )').replace("(grid)", '("grid")'),
    "quoted values": lambda text: text.replace(": input;", ': "input";').replace("area : 2", 'area : "2"'),
    "bare expression": lambda text: text.replace('"!A"', "!( A ) "),
    "bare expression, no semicolon": lambda text: text.replace('"!A";', "(A)'"),
    "continued string": lambda text: text.replace('"!A"', '"!\\\n A"').replace("1, 2, 3", "1, 2, \\\n 3"),
    "space after backslash": lambda text: text.replace("\\\n", "\\  \n"),
    "rows without backslash": lambda text: text.replace("\\\n", "\n"),
    "one row": lambda text: text.replace('3", \\\n                  "4', "3, 4"),
    "bare numbers": lambda text: text.replace('("0.1, 0.5")', "(.1, +5e-1)"),
    "inferred sense": lambda text: text.replace("timing_sense : negative_unate;", ""),
    "arithmetic elsewhere": lambda text: text.replace("  time_unit", "VDD = 1.1; vomax : VDD + 0.3 ;\n time_unit"),
    "own attributes": lambda text: text.replace("area", 'define (a, cell, string); a : "x;{/*"; b (c) { d : 1 } area'),
    "bus naming style": lambda text: text.replace("D[1:0]", "D<1:0>").replace(HEADER, HEADER + STYLE),
}
STYLE = 'bus_naming_style : "%s<%d>";\n'


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(tmp_path, spelling):
    text = SPELLINGS[spelling](PLAIN)
    assert text != PLAIN
    assert content(read(tmp_path, text)) == content(read(tmp_path, PLAIN))


def test_an_included_file_is_read(tmp_path):
    (tmp_path / "my cells.inc").write_text(INVERTER)
    assert content(read(tmp_path, library('include_file ("my cells.inc");\n'))) == content(
        read(tmp_path, library(INVERTER))
    )


def test_buses(tmp_path):
    ram = cells_of(read(tmp_path, PLAIN))["RAM"]
    assert [ram.pins[pin].name for pin in ram.buses["D"]] == ["D[2]", "D[1]", "D[0]"]
    assert [ram.pins[pin].capacitance[LATE][RISE] for pin in ram.buses["D"]] == [0.1, 0.2, 0.2]
    assert (ram.port_order, ram.power_pins, ram.is_macro) == (("CK", "D", "Q"), {"VDD"}, True)
    checks = [("CK", f"D[{bit}]", ArcKind.SETUP) for bit in (2, 1, 0)]
    assert arc_names(ram) == checks + [(f"D[{bit}]", f"Q[{bit}]", ArcKind.COMBINATIONAL) for bit in (2, 1, 0)]
    assert ram.arcs[0].edge == FALL


def test_related_bus_pins_reach_every_bit(tmp_path):
    (ram,) = read(tmp_path, library(MACRO.replace('related_pin : "D"', 'related_bus_pins : "D"')))[0].cells
    reached = {(source, target) for source, target, kind in arc_names(ram) if kind is ArcKind.COMBINATIONAL}
    assert reached == {(f"D[{i}]", f"Q[{j}]") for i in range(3) for j in range(3)}


def test_a_register_bank_is_taken_apart(tmp_path):
    bank = cells_of(read(tmp_path, PLAIN))["DFF2"]
    stored = {storage.variables[0]: storage.data[1] for storage in bank.storage}
    assert {pin.name: stored[pin.function[1]] for pin in bank.pins if pin.function} == {"Q0": "D0", "Q1": "D1"}
    assert arc_names(bank) == [("CK", "Q0", ArcKind.LAUNCH), ("CK", "Q1", ArcKind.LAUNCH)]


def test_pin_capacitance_goes_from_general_to_particular(tmp_path):
    cell = inverter(tmp_path, "capacitance : 0.002;", "rise_capacitance_range (1, 3); capacitance : 2;")
    assert (cell.pins[0].capacitance[EARLY], cell.pins[0].capacitance[LATE]) == ((1, 2), (3, 2))


def test_library_defaults(tmp_path):
    defaults = "default_input_pin_cap : 7; default_max_transition : 0.4; default_max_capacitance : 0.3;\n"
    a, y = inverter(tmp_path, "capacitance : 0.002;", "", HEADER + defaults).pins
    assert (a.capacitance[LATE], a.max_transition, a.max_capacitance) == ((7, 7), 0.4, math.inf)
    assert (y.capacitance[LATE], y.max_transition, y.max_capacitance) == ((0, 0), 0.4, 0.3)


@pytest.mark.parametrize(
    ("groups", "nanowatts"),
    [
        (["value : 1;", 'when : ""; value : 2;', 'when : "A"; value : 90;'], 3),
        (['when : "A"; value : 1;', 'when : "A"; value : 2;', 'when : "!A"; value : 7;'], 5),
        ([], 0),
    ],
)
def test_leakage_without_a_total(tmp_path, groups, nanowatts):
    cell = inverter(tmp_path, "cell_leakage_power : 3;", "".join(f"leakage_power () {{ {g} }}" for g in groups))
    assert cell.leakage == pytest.approx(nanowatts * 1e-9)


@pytest.mark.parametrize(
    ("attribute", "reason"),
    [
        ("pad_cell", "pad cell"),
        ("is_isolation_cell", "isolation cell"),
        ("is_level_shifter", "level shifter"),
        ("always_on", "always-on cell"),
        ("dont_touch", "dont_touch"),
    ],
)
def test_special_cells(tmp_path, attribute, reason):
    assert inverter(tmp_path, "area", f"{attribute} : true; area").special == reason
    assert inverter(tmp_path, "area", f"{attribute} : false; area").special is None


def test_the_first_definition_of_a_cell_counts(tmp_path):
    warnings = Warnings()
    first, second = read(tmp_path, PLAIN, library(INVERTER.replace("area : 2", "area : 9")), warnings=warnings)
    assert (first.cells[0].area, second.cells) == (2, ())
    assert warnings.lines() == (
        f"{second.file}:11: cell INV is defined again; the definition at {first.file}:11 is used",
    )


def test_a_missing_unit_is_warned_of(tmp_path):
    warnings = Warnings()
    (found,) = read(tmp_path, PLAIN.replace("capacitive_load_unit (1, pf);", ""), warnings=warnings)
    assert warnings.lines() == (f"{found.file}:1: library sample has no capacitive_load_unit; 1pF is assumed",)


def test_wire_load_models(tmp_path):
    body = """
      wire_load (w) { capacitance : 2; slope : 3; fanout_length (2, 5); fanout_length (1, 4); }
      wire_load_selection (by_area) { wire_load_from_area (0, 100, "w"); }
      default_wire_load : w; default_wire_load_mode : top;
    """
    (found,) = read(tmp_path, library(body, HEADER.replace("pf", "ff")))
    model = found.wire_loads["w"]
    assert (model.capacitance, model.slope, model.lengths) == (pytest.approx(0.002), 3, ((1, 4), (2, 5)))
    assert found.wire_load_selections == {"by_area": ((0, 100, "w"),)}
    assert (found.default_wire_load, found.default_wire_load_mode) == ("w", "top")
