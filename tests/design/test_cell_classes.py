"""Which cells share a class, which are delay cells, and which share a layout."""

import itertools
import random

import pytest
from liberty_samples import BUNDLED, cells_of, library, read

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.cell_classes import cell_classes, same_footprint, slow_buffers
from vlsi_tct.formats.liberty.reader import read_libraries

GATE = 'pin (A, B) { direction : input; } pin (Y) { direction : output; function : "A & !B"; }'
FLOP = """ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; clear : "R"; preset : "S"; clear_preset_var1 : L; }
    pin (CK, D, R, S) { direction : input; } pin (Q) { direction : output; function : "IQ"; }"""
CLOCK_GATE = """clock_gating_integrated_cell : latch_posedge;
    statetable ("CK E", "M") { table : "L L : - : L, L H : - : H, H - : - : N"; }
    pin (CK, E) { direction : input; } pin (M) { direction : internal; internal_node : M; }
    pin (GCK) { direction : output; state_function : "CK * M"; }"""


def cells_from(folder, bodies):
    return read(folder, library("".join(f"cell (C{i}) {{ {body} }}\n" for i, body in enumerate(bodies))))[0].cells


def interchangeable(folder, a, b):
    return cell_classes(cells_from(folder, [a, b])) == [0, 0]


@pytest.fixture(scope="module")
def bundled():
    return cells_of(read_libraries(BUNDLED, Warnings()))


def test_bundled_classes_are_the_families(bundled):
    families = [name.partition("_")[0].replace("DLY", "BUF") for name in bundled]
    classes = cell_classes(list(bundled.values()))
    assert len(set(zip(families, classes, strict=True))) == len(set(families)) == len(set(classes))


def test_classes_follow_the_truth_table(tmp_path):
    """Each function of three inputs is written as a sum of products and as a product of sums."""
    rng, rows = random.Random(0), list(itertools.product((0, 1), repeat=3))

    def terms(truth, value, inner, outer):
        chosen = [row for number, row in enumerate(rows) if truth >> number & 1 == value]
        literals = [["!" * (bit != value) + pin for pin, bit in zip("ABC", row, strict=True)] for row in chosen]
        return outer.join(f"({inner.join(rng.sample(term, 3))})" for term in literals)

    functions = [terms(truth, *form) for truth in range(1, 255) for form in ((1, "&", "|"), (0, "+", " "))]
    bodies = [GATE.replace("A, B", "A, B, C").replace("A & !B", function) for function in functions]
    assert cell_classes(cells_from(tmp_path, bodies)) == [number // 2 for number in range(508)]


@pytest.mark.parametrize(
    ("body", "old", "new"),
    [
        (GATE, "A & !B", "(B + A')'"),
        (GATE, "A, B", "B, A"),
        (GATE, "pin (A", "dont_use : true; area : 5; pin (A"),
        (FLOP, "IQ", "STATE"),
        (CLOCK_GATE, "M", "NODE"),
    ],
)
def test_what_does_not_part_two_cells(tmp_path, body, old, new):
    assert interchangeable(tmp_path, body, body.replace(old, new))


@pytest.mark.parametrize(
    ("body", "old", "new"),
    [
        (GATE, "A & !B", "B & !A"),
        (GATE, "(Y)", "(Z)"),
        (GATE, "output;", "inout;"),
        (GATE, "output;", 'output; three_state : "B";'),
        (GATE, "output;", "output; driver_type : open_drain;"),
        (GATE, "pin (A", "pg_pin (VNW) { pg_type : nwell; } pin (A"),
        (FLOP, ': "CK"', ': "!CK"'),
        (FLOP, ': "IQ"', ': "IQN"'),
        (FLOP, "(IQ, IQN)", "(IQN, IQ)"),
        (FLOP, 'clear : "R"; preset : "S"', 'clear : "S"; preset : "R"'),
        (FLOP, "var1 : L", "var1 : H"),
        (FLOP, 'ff (IQ, IQN) { clocked_on : "CK"; next_state', 'latch (IQ, IQN) { enable : "CK"; data_in'),
        (FLOP, "ff (", "retention_cell : kept; ff ("),
        (CLOCK_GATE, "L H : - : H", "L H : - : L"),
        (CLOCK_GATE, '"CK E"', '"E CK"'),
        (CLOCK_GATE, "CK * M", "CK + M"),
    ],
)
def test_what_parts_two_cells(tmp_path, body, old, new):
    assert not interchangeable(tmp_path, body, body.replace(old, new))


@pytest.mark.parametrize(
    "body",
    [
        GATE.replace('function : "A & !B";', ""),
        GATE.replace("!B", "!B & UNDECLARED"),
        GATE.replace("A, B", "A, B, SLEEP"),
        "is_isolation_cell : true;" + GATE,
        "is_macro_cell : true;" + GATE,
        "area : 1;",
    ],
    ids=["no function", "unknown name", "unexplained input", "special", "macro", "no pins"],
)
def test_a_cell_that_is_special_or_not_fully_described_stands_alone(tmp_path, body):
    assert not interchangeable(tmp_path, body, body)


def test_bundled_delay_cells(bundled):
    cells = list(bundled.values())
    found = slow_buffers(cells, range(len(cells)))
    assert {cells[index].name for index in found} == {name for name in bundled if name.startswith("DLY")}
    assert slow_buffers(cells, [0]) == set()


def buffer(area=1, leakage=1, capacitance=0.001, intrinsic=0.05, resistance=5):
    values = ", ".join(str(intrinsic + resistance * load) for load in (0.01, 0.02, 0.04))
    return f"""area : {area}; cell_leakage_power : {leakage};
        pin (A) {{ direction : input; capacitance : {capacitance}; }}
        pin (Y) {{ direction : output; function : "A";
            timing () {{ related_pin : A; cell_rise (grid) {{ values ("{values}", "{values}"); }} }} }}"""


@pytest.mark.parametrize(
    ("rival", "is_delay_cell"),
    [
        ({}, True),
        ({"area": 3}, False),
        ({"intrinsic": 0.1}, False),
        ({"leakage": 10}, False),
        ({"capacitance": 0.003}, False),
        ({"resistance": 8, "intrinsic": 0.04}, False),
        ({"leakage": 10, "capacitance": 0.003, "intrinsic": 0.02}, True),
    ],
    ids=str,
)
def test_a_delay_cell_is_slow_for_no_gain(tmp_path, rival, is_delay_cell):
    cells = cells_from(tmp_path, [buffer(area=2, intrinsic=0.13), buffer(**rival)])
    assert slow_buffers(cells, [0, 1]) == ({0} if is_delay_cell else set())


def test_same_footprint(bundled, tmp_path):
    assert same_footprint(bundled["INV_X2_R"], bundled["INV_X2_L"])
    assert not same_footprint(bundled["INV_X2_R"], bundled["INV_X4_R"])
    a, b, unnamed = cells_from(tmp_path, ["cell_footprint : a;", "cell_footprint : b;", ""])
    assert (same_footprint(a, b), same_footprint(a, unnamed)) == (False, True)
